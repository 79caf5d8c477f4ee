//! Finds the specks that are left of a garment where an arm or hair has cut it up.

use fitroom_capture::picture::{Grey, Regions};

/// A speck is smaller than a square of this side.
const LARGEST_SIDE: f32 = 0.085;
const LEAST_COVER: u8 = 60;

/// The small islands of an outfit's `coverage`. Those that lie mostly on the shopper's `clothes` are left, since they
/// show between fingers.
pub fn specks(coverage: &Grey, clothes: &Grey, cells_per_torso: f32) -> Grey {
    let most_cells = (LARGEST_SIDE * cells_per_torso).powi(2);
    let is_clothed = |at| f32::from(clothes[at] > 127);
    Regions::above(coverage, LEAST_COVER).small_and_outvoted(most_cells, is_clothed, 0.5).dilated(2.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_island_on_skin_is_a_speck_and_one_on_their_top_is_not() {
        let is_island = |x: usize, y: usize| (50..54).contains(&y) && (x % 30).abs_diff(15) < 3;
        let coverage = Grey::from_fn(60, 60, |x, y| 255 * u8::from(y < 30 || is_island(x, y)));
        let clothes = Grey::from_fn(60, 60, |x, y| 255 * u8::from(x > 30 && y > 30));
        let found = specks(&coverage, &clothes, 100.0);
        assert_eq!([(15, 52), (45, 52), (15, 10)].map(|at| found[at]), [255, 0, 0]);
    }
}
