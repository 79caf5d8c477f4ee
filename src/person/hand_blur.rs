//! Measures how blurred a hand's edge is. A fast hand is sharp in a bright room, and its fingers should then stay so.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Rgb;

use super::{Class, Labels};
use crate::maths::{colour_difference, quantile, ramp};

/// An edge is measured over this many cells each way, if its ends differ by this much.
const REACH_CELLS: usize = 4;
const LEAST_CONTRAST: u8 = 35;
/// The share of that contrast that one step makes: from the first an edge is sharp, and up to the second a blur.
const STEPS: [f32; 2] = [0.5, 0.33];
/// Edges that run along the motion stay sharp, so the softer ones count.
const SOFTER: f32 = 0.3;
const FEWEST_EDGES: usize = 10;

/// From 0 to 1, how blurred the skin in a box may be. `view` is the picture on the labels' grid.
pub fn edge_blur(labels: &Labels, view: &Rgb, box_px: (Vec2, Vec2)) -> f32 {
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
    quantile(edges, SOFTER).filter(|_| is_measured).map_or(1.0, |step| ramp(step, STEPS[0], STEPS[1]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::maths::mix;
    use crate::person::Grid;

    #[test]
    fn a_sharp_edge_is_no_blur_and_a_ramp_is() {
        let grid = Grid::whole((40, 40), 1);
        let labels = Labels::from_fn(grid, |at| [0.0, f32::from(at.x > 20.0), 0.0, f32::from(at.x <= 20.0), 0.0]);
        let blur = |half_width_px: f32| {
            let share = |x: f32| (0.5 + (x - 20.5) / (2.0 * half_width_px)).clamp(0.0, 1.0);
            edge_blur(&labels, &grid.plane(|_, at| mix([20; 3], [200, 150, 130], share(at.x))), grid.bounds_px())
        };
        assert_eq!([blur(0.7), blur(4.0)], [0.0, 1.0]);
    }
}
