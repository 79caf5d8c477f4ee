//! Finds a garment on an even backdrop by its outline, where its colour is no help: white cloth on white.

use fitroom_capture::picture::{Grey, Rgb};

use crate::maths::quantile;

/// An edge is where a pixel differs from its blurred self, which a soft shadow's do not.
const BLUR_SIGMA_PX: f32 = 2.0;
/// In levels of 255, and as a multiple of the backdrop's own grain.
const LEAST_EDGE: f32 = 1.2;
const GRAIN_FACTOR: f32 = 2.0;
const GRAIN_QUANTILE: f32 = 0.9;
/// A backdrop with more grain than this is not even.
const MOST_GRAIN: f32 = 2.0;
const BORDER_SHARE: f32 = 0.03;
/// Gaps in the outline up to twice this are bridged.
const BRIDGE_PX: f32 = 2.0;
/// How far the mark of an edge reaches out over the backdrop, and how many pixels of that are trimmed at most.
const HALO_PX: usize = 7;
/// A pixel in the halo is backdrop if it is within this many levels of the backdrop beside it.
const SAME_LEVELS: f32 = 3.0;

/// All that no flood from the border reaches. `None` on an uneven backdrop.
pub fn enclosed(colour: &Rgb) -> Option<Grey> {
    let (width, height) = colour.size();
    let grey = colour.map(|pixel| pixel.into_iter().map(f32::from).sum::<f32>() / 3.0);
    let edges = grey.zip(&grey.blurred(BLUR_SIGMA_PX), |own, blurred| (own - blurred).abs());
    let margin = (BORDER_SHARE * width.min(height) as f32).ceil() as usize;
    let is_border = |x: usize, y: usize| x.min(width - 1 - x).min(y).min(height - 1 - y) < margin;
    let border = (0..width * height).filter(|n| is_border(n % width, n / width));
    let grain = quantile(border.map(|n| edges.pixels()[n]), GRAIN_QUANTILE).filter(|&grain| grain <= MOST_GRAIN)?;
    let walls = edges.map(|edge| 255 * u8::from(edge > LEAST_EDGE.max(GRAIN_FACTOR * grain))).dilated(BRIDGE_PX);
    let flooded = walls.map(|wall| 255 - wall).regions_holding(is_border);
    // The flood goes on into the halo for as long as the backdrop does, and takes its level along.
    let mut levels = grey.zip(&flooded, |level, flood| (flood > 0).then_some(level));
    for _ in 0..HALO_PX {
        let before = levels.clone();
        levels.update(|x, y, level| {
            let beside = [(x.wrapping_sub(1), y), (x + 1, y), (x, y.wrapping_sub(1)), (x, y + 1)];
            let mut beside = beside.into_iter().filter(|at| at.0 < width && at.1 < height).filter_map(|at| before[at]);
            *level = level.or_else(|| beside.find(|other| (other - grey[(x, y)]).abs() < SAME_LEVELS));
        });
    }
    Some(levels.map(|level| 255 * u8::from(level.is_none())))
}
