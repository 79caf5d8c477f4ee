//! Anti-aliased shapes at full size, from their signed distances on a coarse lattice.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Grey;

use crate::maths::floor_byte;
use crate::person::Grid;

/// The width of the anti-aliased edge of a seam and of its sleeve.
pub const EDGE_PX: f32 = 1.3;
/// Shapes are round enough to be worked out at no more than this many places to a torso length.
const SAMPLES_PER_TORSO: f32 = 70.0;
/// Distances are stored up to this many spacings on either side of an edge.
const RANGE: f32 = 2.0;

/// The pixels between the places at which a smooth shape is worked out.
pub fn spacing_px(torso_px: f32) -> usize {
    /// The widest spacing, however large the shopper is.
    const WIDEST_SPACING_PX: usize = 16;
    ((torso_px / SAMPLES_PER_TORSO) as usize).clamp(1, WIDEST_SPACING_PX)
}

/// How much of each pixel of a `window` lies where `gap`, in torso lengths, is negative.
pub fn coverage(window: Grid, torso_px: f32, gap: impl Fn(Vec2) -> f32) -> Grey {
    let spacing_px = spacing_px(torso_px);
    let steps_per_px = 127.0 / (RANGE * spacing_px as f32);
    let depths =
        window.interpolated(spacing_px, |point_px| floor_byte(128.5 - gap(point_px) * torso_px * steps_per_px));
    let gain = (255.0 / (EDGE_PX * steps_per_px)).round() as i16;
    depths.map(|depth| (128 + (i16::from(depth) - 128) * gain).clamp(0, 255) as u8)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_disc_has_its_area_and_a_thin_edge_at_any_size() {
        for torso_px in [60.0, 200.0, 520.0] {
            let window = Grid::whole((torso_px as usize / 2, torso_px as usize / 2), 1);
            let gap = |point_px: Vec2| (point_px / torso_px).add_scalar(-0.25).norm() - 0.2;
            let disc = coverage(window, torso_px, gap);
            window.plane(|at, point_px| {
                let exact = (0.5 - gap(point_px) * torso_px / EDGE_PX).clamp(0.0, 1.0);
                assert!((f32::from(disc[at]) / 255.0 - exact).abs() < 0.15, "{torso_px} {at:?}");
            });
        }
    }
}
