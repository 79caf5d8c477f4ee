//! Measures how blurred a hand's edge is. A fast hand is sharp in a bright room, and its fingers should then stay so.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Rgb;

use super::{Class, Labels};
use crate::maths::{catch_up, colour_difference, lerp, quantile, smoothstep};

/// An edge is measured over this many cells each way, if its ends differ by this much.
const REACH_CELLS: usize = 4;
const LEAST_CONTRAST: u8 = 35;
/// The share of that contrast that one step makes: from the first an edge is sharp, and up to the second a blur.
const STEPS: [f32; 2] = [0.5, 0.33];
/// The same, as shares of the step that the hand has at rest. Soft footage blurs a still hand too.
const STEP_SHARES: [f32; 2] = [0.88, 0.62];
const SETTLE_S: f32 = 0.5;
/// Edges that run along the motion stay sharp, so the softer ones count.
const SOFTER: f32 = 0.3;
const FEWEST_EDGES: usize = 10;

/// Follows one hand.
#[derive(Default)]
pub struct HandBlur {
    step_at_rest: Option<f32>,
}

impl HandBlur {
    /// From 0 to 1, how blurred the skin in a box may be. `view` is the picture on the labels' grid. `rested_s` is how
    /// long the hand has been at rest since the last frame.
    pub fn measure(&mut self, labels: &Labels, view: &Rgb, box_px: (Vec2, Vec2), rested_s: f32) -> f32 {
        let Some(step) = edge_step(labels, view, box_px) else { return 1.0 };
        if rested_s > 0.0 {
            self.step_at_rest = Some(lerp(self.step_at_rest.unwrap_or(step), step, catch_up(rested_s, SETTLE_S)));
        }
        let by_rest =
            self.step_at_rest.map_or(1.0, |at_rest| smoothstep(step / at_rest, STEP_SHARES[0], STEP_SHARES[1]));
        smoothstep(step, STEPS[0], STEPS[1]).min(by_rest)
    }
}

/// The share of the contrast across the skin's edge that its steepest step makes.
fn edge_step(labels: &Labels, view: &Rgb, box_px: (Vec2, Vec2)) -> Option<f32> {
    let is_skin = |at: (usize, usize)| labels[Class::Skin][at] > 127;
    let is_inside = |&(x, y): &(usize, usize)| {
        x.min(y) >= REACH_CELLS && x + REACH_CELLS < view.width() && y + REACH_CELLS < view.height()
    };
    let sharpness = |(x, y): (usize, usize), (right, down): (usize, usize)| {
        let cell = |n: usize| (x + n * right - REACH_CELLS * right, y + n * down - REACH_CELLS * down);

        // Whole blocks, so that the line crosses the edge and does not run along it.
        let is_edge = is_skin((x, y)) != is_skin((x + right, y + down))
            && is_skin(cell(REACH_CELLS - 2)) != is_skin(cell(REACH_CELLS + 3));
        let contrast = is_edge.then(|| colour_difference(view[cell(0)], view[cell(2 * REACH_CELLS)]))?;
        let steps = (0..2 * REACH_CELLS).map(|n| colour_difference(view[cell(n)], view[cell(n + 1)]));
        (contrast > LEAST_CONTRAST).then(|| f32::from(steps.max().unwrap_or(0)) / f32::from(contrast))
    };
    let cells = labels.grid.cells_within(box_px).filter(is_inside);
    let edges = Vec::from_iter(cells.flat_map(|at| [(1, 0), (0, 1)].map(|way| sharpness(at, way))).flatten());
    let is_measured = edges.len() >= FEWEST_EDGES;
    quantile(edges, SOFTER).filter(|_| is_measured)
}

#[cfg(test)]
mod tests {
    use super::super::Grid;
    use super::*;
    use crate::maths::mix;

    #[test]
    fn a_sharp_edge_is_no_blur_and_a_ramp_is_unless_the_hand_had_it_at_rest() {
        let grid = Grid::whole((40, 40), 1);
        let labels = Labels::from_fn(grid, |at| [0.0, f32::from(at.x > 20.0), 0.0, f32::from(at.x <= 20.0), 0.0]);
        let mut hand = HandBlur::default();
        let mut blur = |half_width_px: f32, rested_s: f32| {
            let share = |x: f32| (0.5 + (x - 20.5) / (2.0 * half_width_px)).clamp(0.0, 1.0);
            let view = grid.plane(|_, at| mix([20; 3], [200, 150, 130], share(at.x)));
            hand.measure(&labels, &view, grid.bounds_px(), rested_s)
        };
        assert_eq!([blur(0.7, 0.0), blur(2.0, 0.0)], [0.0, 1.0]);
        blur(2.0, 0.03);
        assert_eq!([blur(2.0, 0.0), blur(4.0, 0.0)], [0.0, 1.0]);
    }
}
