//! Labels each pixel as hair, skin, face, clothes or accessory, with MediaPipe's multiclass selfie segmenter.

use std::path::Path;

use anyhow::Result;
use fitroom_capture::Vec2;
use fitroom_capture::picture::{Grey, Plane, Rgb};
use fitroom_capture::tracking::{Network, Sides};
use fitroom_db::Part;

use super::body::Body;
use super::grid::Grid;
use super::labels::{Class, Labels};
use crate::maths::{bounds, smoothstep, to_byte};

pub const PARSER_FILE: &str = "parser.onnx";
/// The network's sides are multiples of this, and its time grows with the count of such blocks.
const BLOCK_PX: usize = 64;
/// Backdrop comes first in its output.
const OUTPUTS: usize = Class::COUNT + 1;
const TILE_BLOCKS: usize = 20;
/// In taller views the network loses sight of where plain cloth belongs.
const MOST_ROWS: usize = 5;
/// Where a tile and the whole view both see a cell, the tile's share.
const TILE_SHARE: f32 = 0.75;

/// The network where it is installed, and otherwise the skeleton's prior.
pub struct Parser {
    network: Option<Network>,
}

/// RGB from -1 to 1, as both networks take it.
pub(super) fn tensor(colour: &Rgb) -> Vec<f32> {
    colour.bytes().iter().map(|&value| f32::from(value) / 127.5 - 1.0).collect()
}

/// The columns and rows of at most `most` blocks that stretch a view the least and waste the fewest.
fn blocks_for((width, height): (usize, usize), most: usize) -> (usize, usize) {
    let cost = |&(columns, rows): &(usize, usize)| {
        let stretch = (columns * height) as f32 / (rows * width) as f32;
        stretch.ln().abs() - ((columns * rows) as f32).ln()
    };
    let shapes =
        (2..=most / 2).flat_map(|columns| (2..=(most / columns).min(MOST_ROWS)).map(move |rows| (columns, rows)));
    shapes.min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or((2, 2))
}

fn softmax(logits: &[f32]) -> [u8; Class::COUNT] {
    /// A class this far below the highest logit has less than a thousandth of its weight.
    const NEGLIGIBLE_LOGIT: f32 = -7.0;
    let highest = logits.iter().copied().fold(f32::MIN, f32::max);
    let weights: [f32; OUTPUTS] = std::array::from_fn(|n| match logits[n] - highest {
        ..NEGLIGIBLE_LOGIT => 0.0,
        below => below.exp(),
    });
    let total: f32 = weights.iter().sum();
    std::array::from_fn(|class| to_byte(weights[class + 1] / total))
}

impl Body {
    /// The corners of a box that holds the person with their hair and a wide skirt.
    pub(crate) fn bounds_px(&self) -> (Vec2, Vec2) {
        /// A skirt reaches this far to each side at the level of the knees.
        const SKIRT_HALF_WIDTH: f32 = 0.9;
        const KNEE_LEVEL: f32 = 1.8;
        /// The margins round the joints.
        const SIDE_MARGIN: f32 = 0.33;
        const TOP_MARGIN: f32 = 0.45;
        const BOTTOM_MARGIN: f32 = 0.25;
        let torso_px = self.figure.torso_px;
        let (low, high) = bounds(self.skeleton.0.iter().map(|joint| joint.px));
        let knees_px = self.figure.to_px(Part::Trunk, Vec2::new(0.0, KNEE_LEVEL));
        let skirt_px = Vec2::x() * SKIRT_HALF_WIDTH * torso_px;
        let low = (low - Vec2::new(SIDE_MARGIN, TOP_MARGIN) * torso_px).inf(&(knees_px - skirt_px));
        let high = (high + Vec2::new(SIDE_MARGIN, BOTTOM_MARGIN) * torso_px).sup(&(knees_px + skirt_px));
        (low, high)
    }
}

impl Parser {
    /// A damaged file is an error; a missing one is not.
    pub fn load(assets: &Path) -> Result<Self> {
        let is_installed = assets.join(PARSER_FILE).exists();
        Ok(Self { network: is_installed.then(|| Network::open(assets, PARSER_FILE, Sides::Free)).transpose()? })
    }

    pub fn without_network() -> Self {
        Self { network: None }
    }

    pub fn has_network(&self) -> bool {
        self.network.is_some()
    }

    /// One run of the network on `view`, which shows the area of `grid` at any size. `None` without the network.
    pub fn run(&mut self, view: &Rgb, grid: Grid, most_blocks: usize) -> Result<Option<Labels>> {
        let Some(network) = &mut self.network else { return Ok(None) };
        let (columns, rows) = blocks_for(view.size(), most_blocks);
        let input = view.resized(columns * BLOCK_PX, rows * BLOCK_PX);
        let (width, height) = input.size();
        let [logits] = network.run([1, height, width, 3], &tensor(&input), [("logits", OUTPUTS * width * height)])?;
        let shares = Plane::from_fn(width, height, |x, y| softmax(&logits[OUTPUTS * (y * width + x)..][..OUTPUTS]));
        let plane = |class: usize| shares.map(|cell| cell[class]).resized(grid.width, grid.height);
        Ok(Some(Labels { grid, planes: std::array::from_fn(plane) }))
    }

    /// Sharpens labels by closer tiles that run down a box.
    pub fn sharpen(&mut self, labels: &mut Labels, colour: &Rgb, (low, high): (Vec2, Vec2)) -> Result<()> {
        /// A box more than this many times as tall as wide has two tiles, which overlap between these shares of its
        /// height.
        const TALLEST_ASPECT: f32 = 1.7;
        const OVERLAP_START_SHARE: f32 = 0.4;
        const OVERLAP_END_SHARE: f32 = 0.6;
        let grid = labels.grid;
        let (low, high) = (low.sup(&grid.bounds_px().0), high.inf(&grid.bounds_px().1));
        let size = high - low;
        let shares: &[[f32; 2]] = if size.y > TALLEST_ASPECT * size.x {
            &[[0.0, OVERLAP_END_SHARE], [OVERLAP_START_SHARE, 1.0]]
        } else {
            &[[0.0, 1.0]]
        };
        for [from, to] in shares {
            let corners = (Vec2::new(low.x, low.y + from * size.y), Vec2::new(high.x, low.y + to * size.y));
            let tile = Grid::covering(corners, grid.step_px, colour.size());
            if let Some(close) = self.run(&tile.refined(tile.step_px).sample(colour), tile, TILE_BLOCKS)? {
                let close = close.on(grid);
                let weights = tile_weights(&tile, &grid).zip(&dropped_cloth(labels, &close, &tile), u8::saturating_sub);
                // From close by, dark shoes pass for more of the trousers.
                let weights = weights.zip(&labels[Class::Accessory], u8::saturating_sub);
                labels.mix_in(&close, &weights);
            }
        }
        Ok(())
    }
}

/// Where a close look has lost broad cloth that the whole view had, with a wide border.
fn dropped_cloth(whole: &Labels, close: &Labels, tile: &Grid) -> Grey {
    /// Broad cloth has a radius of this share of the tile's longer side, and its border is this many radii wide.
    const RADIUS_SHARE: f32 = 0.015;
    const BORDER_RADII: f32 = 6.0;
    /// Cloth is lost where its share has fallen by more than this, out of 255.
    const LEAST_LOSS: u8 = 50;
    let radius = RADIUS_SHARE * tile.width.max(tile.height) as f32;
    let (low, high) = tile.bounds_px();
    let lost = whole.grid.plane(|at, point_px| {
        let is_in_tile = (point_px - low).min() > 0.0 && (high - point_px).min() > 0.0;
        255 * u8::from(is_in_tile && whole[Class::Clothes][at].saturating_sub(close[Class::Clothes][at]) > LEAST_LOSS)
    });
    lost.eroded(radius).dilated(BORDER_RADII * radius).blurred(radius)
}

/// A tile fades out towards those of its edges that cut through the grid, where it lacks context.
fn tile_weights(tile: &Grid, grid: &Grid) -> Grey {
    const FADE: f32 = 0.1;
    let (low, high) = tile.bounds_px();
    let (outer_low, outer_high) = grid.bounds_px();
    let fade =
        |gap_px: f32, is_shared: bool| if is_shared { 1.0 } else { smoothstep(gap_px, 0.0, FADE * (high - low).min()) };
    grid.plane(|_, point_px| {
        let along = |axis: usize| {
            fade(point_px[axis] - low[axis], low[axis] <= outer_low[axis])
                * fade(high[axis] - point_px[axis], high[axis] >= outer_high[axis])
        };
        to_byte(TILE_SHARE * along(0) * along(1))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_follow_the_views_shape_within_the_budget() {
        assert_eq!([(300, 600), (640, 600), (5000, 10)].map(|size| blocks_for(size, 9)), [(2, 4), (3, 3), (4, 2)]);
    }
}
