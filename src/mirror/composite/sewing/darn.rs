//! Closes small gaps in painted cloth, in the colours of the cloth round them.

use fitroom_capture::picture::{Grey, Rgb};
use fitroom_capture::simd::{Lanes, Packet};
use fitroom_capture::{Vec2, for_packets};

use crate::inpaint::extend_colour;
use crate::maths::square;
use crate::mirror::composite::canvas::Canvas;
use crate::person::Grid;

const CELLS_PER_TORSO: f32 = 64.0;
/// Cloth is looked at up to twice this far beyond the reach.
const LONGEST_LOOK: f32 = 0.05;

/// Where to darn. Lengths are in units of `torso_px`.
pub struct Darn<'a> {
    pub middle_px: Vec2,
    pub torso_px: f32,
    /// How far from the middle gaps are looked for.
    pub reach: f32,
    /// Gaps narrower than twice this are closed.
    pub radius: f32,
    /// Whether cloth may be added at a pixel.
    pub is_allowed: &'a dyn Fn(Vec2) -> bool,
}

/// The cells that a disc of this radius cannot reach. Beyond the plane there is no cloth.
fn gaps(alpha: &Grey, radius_cells: f32) -> Grey {
    const LEAST_LACK: u8 = 30;
    let border = radius_cells as usize + 2;
    let mut padded = Grey::zeroed(alpha.width() + 2 * border, alpha.height() + 2 * border);
    padded.paste(alpha, border, border);
    // A wide closing would use a square, which fits into any step.
    let centres = padded.dilated_by_disc(radius_cells).map(|near| 255 * u8::from(near <= 127));
    let reached = centres.dilated_by_disc(radius_cells).crop(border, border, alpha.width(), alpha.height());
    reached.zip(alpha, |reached, own| 255 * u8::from(reached == 0 && 255 - own > LEAST_LACK))
}

pub fn darn(canvas: &mut Canvas, Darn { middle_px, torso_px, reach, radius, is_allowed }: Darn) {
    /// Cloth with an alpha above this has a pure colour.
    const PURE_ALPHA: u8 = 250;
    /// The blurs of the edges of the darned area and of its seam.
    const GAP_SIGMA_CELLS: f32 = 0.7;
    const SEAM_SIGMA_CELLS: f32 = 0.6;
    if radius == 0.0 {
        return;
    }
    let corner_px = canvas.window.corner_px();
    let area_px = square(middle_px - corner_px, (reach + 2.0 * radius.min(LONGEST_LOOK)) * torso_px);
    let grid = Grid::covering(area_px, Grid::step_for(torso_px, CELLS_PER_TORSO), canvas.cloth.size());
    let cells = grid.sample(&canvas.cloth);
    let alpha = cells.map(|cell| cell[3]);
    let gaps = gaps(&alpha, radius * torso_px / grid.step_px as f32);
    let is_darned = |point_px: Vec2| (point_px - middle_px).norm() < reach * torso_px && is_allowed(point_px);
    let gaps = grid.plane_where(&gaps, |_, point_px| 255 * u8::from(is_darned(point_px + corner_px)));
    let Some(tight) = grid.around(&gaps, 0, 4) else { return };
    let [gaps, alpha] = [&gaps, &alpha].map(|plane| tight.resample(plane, &grid));
    let colours = tight.resample(&cells, &grid).map(|[r, g, b, _]| [r, g, b]);
    let by_gaps = gaps.dilated(1.0);
    let darned = gaps.zip(&alpha, u8::max);
    let is_pure = alpha.map(|alpha| 255 * u8::from(alpha > PURE_ALPHA)).zip(&by_gaps, u8::saturating_sub);
    let colours = extend_colour(&colours, &is_pure);
    let cover = darned.blurred(1.0).zip(&gaps.dilated(2.0).blurred(GAP_SIGMA_CELLS), u8::min);
    // The cloth's old edge has some of its backdrop's colour, and would show as a line.
    let seam = by_gaps.zip(&darned.eroded(1.0), u8::min).blurred(SEAM_SIGMA_CELLS);
    lay(canvas, tight, &colours, &cover, &seam);
}

/// Lays `colours` under the cloth by their `cover`, and over it along the `seam`. `grid` lies in the canvas's own
/// pixels. Nothing is laid where cloth has been cut out.
fn lay(canvas: &mut Canvas, grid: Grid, colours: &Rgb, cover: &Grey, seam: &Grey) {
    /// The half-width of the edge's ramp in cover, out of 255, on cells of one pixel.
    const EDGE_HALF_WIDTH: f32 = 110.0;
    let edge = EDGE_HALF_WIDTH / grid.step_px as f32;
    let wanted = cover.zip(seam, u8::max);
    let covering = colours.zip(cover, |[r, g, b], cover| [r, g, b, cover]);
    let seam = seam.map(|share| [share, share, share, 0]);
    grid.enlarge_where(&wanted, [&covering, &seam], Grid::whole(canvas.cloth.size(), 1), |row| {
        let pixels = row.of_mut(&mut canvas.cloth);
        let hidden = row.of(&canvas.hidden);
        let [covering, seam] = row.values;
        for_packets!(pixels.len(), |lanes, x| {
            let none = lanes.splat([0; 4]);
            let covering = lanes.rgba(&covering[x..]);
            let colour = covering.saturating_add(lanes.splat([0, 0, 0, 255]));
            let cloth = lanes.rgba(&pixels[x..]);
            let cover = covering.alpha_smoothstep([127.5 - edge, 127.5 + edge]);
            let added = cover.saturating_sub(cloth.alpha()).saturating_sub(lanes.grey(&hidden[x..]));
            let darned = cloth.saturating_add(none.blend(colour, added));
            darned.blend(none.blend(colour, darned.alpha()), lanes.rgba(&seam[x..])).store_rgba(&mut pixels[x..]);
        });
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_radius_finds_a_gap_beside_a_block_and_a_wide_one_finds_its_slit() {
        let is_block = |x: usize, y: usize| (10..30).contains(&x) && (10..30).contains(&y);
        let alpha = Grey::from_fn(40, 40, |x, y| 255 * u8::from(is_block(x, y) && x != 20));
        for radius_cells in [1e-9, 1e-3, 0.4, 0.6, 2.0, 15.0] {
            let gaps = gaps(&alpha, radius_cells);
            assert!((0..40 * 40).all(|n| gaps[(n % 40, n / 40)] == 0 || is_block(n % 40, n / 40)), "{radius_cells}");
            assert!(radius_cells < 2.0 || gaps[(20, 20)] == 255);
        }
    }
}
