//! How far a pixel lies outside the shopper's silhouette.

use fitroom_capture::Vec2;
use fitroom_capture::picture::{Grey, Plane};

use crate::person::Grid;

/// Distances are smoothed over this much of a torso length, so that cloth does not copy the silhouette's notches.
const SMOOTHING: f32 = 0.04;
/// They are known this many cells beyond the grid, which ends close beside the shopper.
const BORDER_CELLS: usize = 20;

pub struct Outside {
    grid: Grid,
    /// Of the grid's cells and their border.
    distances_px: Plane<[f32; 1]>,
}

impl Outside {
    /// From the height `hanging_px` down, whatever lies below the silhouette counts as inside.
    pub fn of(silhouette: &Grey, grid: Grid, torso_px: f32, hanging_px: Option<Vec2>) -> Self {
        let nearest = |at: usize, count: usize| at.saturating_sub(BORDER_CELLS).min(count - 1);
        let mut inside = Plane::from_fn(grid.width + 2 * BORDER_CELLS, grid.height + 2 * BORDER_CELLS, |x, y| {
            silhouette[(nearest(x, grid.width), nearest(y, grid.height))]
        });
        let first_row = hanging_px.map_or(inside.height(), |at_px| BORDER_CELLS + grid.to_cell(at_px).y as usize);
        for y in first_row..inside.height() {
            (0..inside.width()).for_each(|x| inside[(x, y)] = inside[(x, y)].max(inside[(x, y - 1)]));
        }
        let step_px = grid.step_px as f32;
        let distances = inside.distance_outside_px().blurred(SMOOTHING * torso_px / step_px);
        Self { grid, distances_px: distances.map(|cells| [cells * step_px]) }
    }

    fn to_cell(&self, point_px: Vec2) -> Vec2 {
        let last = Vec2::new(self.distances_px.width() as f32, self.distances_px.height() as f32).add_scalar(-2.0);
        self.grid.to_cell(point_px).add_scalar(BORDER_CELLS as f32).inf(&last).sup(&Vec2::repeat(1.0))
    }

    pub fn distance_px(&self, point_px: Vec2) -> f32 {
        self.distances_px.sample(self.to_cell(point_px))[0]
    }

    /// The way out. It has unit length except close to the silhouette.
    pub fn slope(&self, point_px: Vec2) -> Vec2 {
        let (cell, at) = (self.to_cell(point_px), |cell: Vec2| self.distances_px.sample(cell)[0]);
        Vec2::from([Vec2::x(), Vec2::y()].map(|step| at(cell + step) - at(cell - step)))
            / (2.0 * self.grid.step_px as f32)
    }
}
