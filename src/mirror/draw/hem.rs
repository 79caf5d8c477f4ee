//! The hem of a new top, from under which the shopper's own trousers or skirt come out.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Grey;
use fitroom_db::Part;

use super::lap::{facing_lap, flexion};
use super::shopper::Shopper;
use crate::maths::ramp;
use crate::person::HIP_LEVEL;

/// It is looked for down to this level of the trunk, and this far beside the spine.
const LOWEST_LEVEL: f32 = 1.9;
const REACH: f32 = 0.6;
/// Its corners lie this far above its middle. A hand may hide one, so cloth up to the second height counts too.
const CORNER_HEIGHTS: [f32; 2] = [0.05, 0.2];
/// What comes out widens by this much for each unit down, until it is this far beside the hem.
const WIDENING: f32 = 0.55;
const WIDEST_SLANT: f32 = 0.16;
/// From this much of a lap there is no slant.
const SEATED: f32 = 0.15;

/// All in cells of the labels' grid.
pub struct Hem {
    pub row: usize,
    corner_row: f32,
    columns: [f32; 2],
    widest_slant: f32,
}

impl Hem {
    /// `coverage` is the outfit's. `None` where the hem is out of the picture.
    pub fn of(shopper: &Shopper, coverage: &Grey) -> Option<Self> {
        let cell = |level: f32| shopper.labels.grid.to_cell(shopper.body.figure.to_px(Part::Trunk, Vec2::y() * level));
        let hem = Self::find(coverage, cell(HIP_LEVEL).x, cell(LOWEST_LEVEL).y, shopper.cells_per_torso())?;
        // Raised thighs do reach out beside a hem.
        let figure = &shopper.estimate.figure;
        let upright = ramp(flexion(figure).abs().max(facing_lap(figure)), SEATED, 0.0);
        Some(Self { widest_slant: upright * hem.widest_slant, ..hem })
    }

    fn find(coverage: &Grey, middle_x: f32, lowest_y: f32, cells_per_torso: f32) -> Option<Self> {
        let is_cloth = |x: usize, y: usize| coverage.nearest(Vec2::new(x as f32, y as f32)) > 127;
        let last_row = (lowest_y as usize).min(coverage.height());
        let row = (0..last_row).rfind(|&y| is_cloth(middle_x as usize, y)).filter(|&y| y + 1 < coverage.height())?;
        let [corner_row, top_row] =
            CORNER_HEIGHTS.map(|height| row.saturating_sub((height * cells_per_torso) as usize));
        let [first, last] = [-REACH, REACH].map(|reach| (middle_x + reach * cells_per_torso) as usize);
        let mut columns = (first..last).filter(|&x| (top_row..=corner_row).any(|y| is_cloth(x, y)));
        let columns = [columns.next()?, columns.next_back()?].map(|x| x as f32);
        Some(Self { row, corner_row: corner_row as f32, columns, widest_slant: WIDEST_SLANT * cells_per_torso })
    }

    /// From 0 to 1, how surely their own clothes in a cell would make a shelf beside the hem.
    #[inline]
    pub fn shelf_share(&self, (x, y): (usize, usize)) -> f32 {
        let beside = (self.columns[0] - x as f32).max(x as f32 - self.columns[1]).min(self.widest_slant);
        (beside - WIDENING * (y as f32 - self.corner_row).max(0.0)).clamp(0.0, 1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_skirt_widens_from_the_corners_of_a_hem_even_where_a_hand_hides_one() {
        let is_hand = |x: usize, y: usize| x > 120 && y > 90;
        let top = Grey::from_fn(200, 200, |x, y| 255 * u8::from((70..=130).contains(&x) && y <= 100 && !is_hand(x, y)));
        let hem = Hem::find(&top, 100.0, 190.0, 100.0).unwrap();
        let shelves =
            [(128, 98), (136, 90), (136, 100), (136, 110), (64, 100), (190, 130)].map(|at| hem.shelf_share(at));
        assert_eq!(shelves, [0.0, 1.0, 1.0, 0.0, 1.0, 0.0]);
        assert!(Hem::find(&top.crop(0, 0, 200, 80), 100.0, 190.0, 100.0).is_none());
    }
}
