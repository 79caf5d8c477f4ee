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
        let mut inside = silhouette.padded(BORDER_CELLS);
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
        let cell = self.to_cell(point_px);
        let at = |cell: Vec2| self.distances_px.sample(cell)[0];
        Vec2::from([Vec2::x(), Vec2::y()].map(|step| at(cell + step) - at(cell - step)))
            / (2.0 * self.grid.step_px as f32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MIDDLE_PX: Vec2 = Vec2::new(100.0, 100.0);

    fn outside_disc(hanging_px: Option<Vec2>) -> Outside {
        let grid = Grid::whole((200, 200), 4);
        let disc = grid.plane(|_, at| 255 * u8::from((at - MIDDLE_PX).norm() < 60.0));
        Outside::of(&disc, grid, 100.0, hanging_px)
    }

    #[test]
    fn distances_and_slopes_are_those_of_a_disc_also_beyond_the_grid() {
        let outside = outside_disc(None);
        for (turn, radius_px) in (0..12).flat_map(|n| [80.0, 130.0].map(|radius_px| (n as f32 * 0.5, radius_px))) {
            let way = Vec2::new(turn.cos(), turn.sin());
            let point_px = MIDDLE_PX + way * radius_px;
            assert!((outside.distance_px(point_px) - (radius_px - 60.0)).abs() < 5.0, "{turn} {radius_px}");
            assert!((outside.slope(point_px) - way).norm() < 0.3, "{turn} {radius_px}");
        }
        assert_eq!(outside.distance_px(MIDDLE_PX), 0.0);
    }

    #[test]
    fn what_hangs_below_a_silhouette_is_inside_it() {
        let outside = outside_disc(Some(MIDDLE_PX));
        assert_eq!(outside.distance_px(Vec2::new(100.0, 190.0)), 0.0);
        assert!(outside.distance_px(Vec2::new(100.0, 10.0)) > 25.0);
    }
}
