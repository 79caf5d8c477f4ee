//! The hem of a new top, from under which the shopper's own trousers or skirt come out.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Grey;
use fitroom_db::Part;

use crate::maths::{lerp, smoothstep};
use crate::mirror::composite::base_layer::capsules::WAIST_LEVEL;
use crate::mirror::shopper::observation::Shopper;
use crate::mirror::warp::settling::lap::seatedness;
use crate::person::HIP_LEVEL;

/// It is looked for down to this level of the trunk, and this far beside the spine.
const LOWEST_LEVEL: f32 = 1.9;
const REACH: f32 = 0.6;
/// A top that ends above this level leaves the waist to the base layer.
const CROPPED_LEVEL: f32 = 0.72;
/// In profile an arm hides its middle, and it shows at some of these x.
const BESIDE_ARM: [f32; 4] = [-0.2, -0.13, 0.13, 0.2];
/// Its corners lie this far above its middle, and its sides are followed from the second height.
const CORNER_HEIGHTS: [f32; 2] = [0.05, 0.25];
/// A side that steps in by more cells than this from row to row has ended, or a hand hides it.
const STEEPEST_SIDE: f32 = 1.5;
/// What comes out widens by the first of these for each unit down, and by the second along a thigh that swings out, until
/// it is this far beside the hem.
const WIDENINGS: [f32; 2] = [0.55, 2.0];
const WIDEST_SLANT: f32 = 0.16;
/// No top is narrower than the hips less this share of them on each side.
const HIP_MARGIN: f32 = 0.15;
/// From this much of a lap there is no slant.
const SEATED: f32 = 0.15;
/// The sines by which a thigh begins to swing out, and does in full.
const SPREAD: [f32; 2] = [0.45, 0.65];

/// All in cells of the labels' grid.
pub struct Hem {
    pub row: usize,
    /// Whether the top ends above the waist. The base layer's own waist then stands for its hem.
    pub is_cropped: bool,
    /// From the first row down to the corners, the columns between which the top lies.
    pub first_row: usize,
    sides: Vec<[f32; 2]>,
    widest_slant: f32,
    /// On the picture's left and right.
    widenings: [f32; 2],
}

impl Hem {
    /// `coverage` is the outfit's. A hem that is out of the picture is taken to lie at its edge.
    pub fn of(shopper: &Shopper, coverage: &Grey) -> Option<Self> {
        let cell = |level: f32| shopper.labels.grid.to_cell(shopper.body.figure.to_px(Part::Trunk, Vec2::y() * level));
        let mut hem = Self::find(coverage, cell(HIP_LEVEL).x, cell(LOWEST_LEVEL).y, shopper.cells_per_torso())?;
        let waist_row = cell(WAIST_LEVEL).y as usize;
        if (hem.row as f32) < cell(CROPPED_LEVEL).y {
            let sides = vec![[0.0, coverage.width() as f32]];
            return Some(Self { row: waist_row, is_cropped: true, first_row: waist_row, sides, ..hem });
        }
        let body = &shopper.estimate;
        let hips_px =
            body.edges(Part::Trunk, HIP_LEVEL).map(|x| body.figure.to_px(Part::Trunk, Vec2::new(x, HIP_LEVEL)));
        let [first, last] = hips_px.map(|at| shopper.labels.grid.to_cell(at).x);
        hem.go_round([lerp(first, last, HIP_MARGIN), lerp(last, first, HIP_MARGIN)]);
        // Raised thighs do reach out beside a hem.
        let figure = &shopper.estimate.figure;
        let upright = smoothstep(seatedness(figure), SEATED, 0.0);
        let widening = |outward: f32| {
            let spread = Part::LEGS.map(|leg| outward * figure.limb(leg).directions[0].x);
            lerp(WIDENINGS[0], WIDENINGS[1], smoothstep(spread[0].max(spread[1]), SPREAD[0], SPREAD[1]))
        };
        Some(Self { widest_slant: upright * hem.widest_slant, widenings: [-1.0, 1.0].map(widening), ..hem })
    }

    fn find(coverage: &Grey, middle_x: f32, lowest_y: f32, cells_per_torso: f32) -> Option<Self> {
        let is_cloth = |x: usize, y: usize| coverage.nearest(Vec2::new(x as f32, y as f32)) > 127;
        let last_row = (lowest_y as usize).min(coverage.height());
        let bottom = |x: f32| (0..last_row).rfind(|&y| is_cloth((middle_x + x * cells_per_torso) as usize, y));
        let beside = BESIDE_ARM.into_iter().filter_map(bottom).max();
        let row =
            bottom(0.0).max(beside.map(|row| row.saturating_sub((CORNER_HEIGHTS[0] * cells_per_torso) as usize)))?;
        let [corner_row, first_row] =
            CORNER_HEIGHTS.map(|height| row.saturating_sub((height * cells_per_torso) as usize));
        let [first, last] = [-REACH, REACH].map(|reach| (middle_x + reach * cells_per_torso) as usize);
        let mut span = [middle_x; 2];
        let follow = |y: usize| {
            let ends = [(first..last).find(|&x| is_cloth(x, y)), (first..last).rfind(|&x| is_cloth(x, y))];
            for ((side, end), inward) in span.iter_mut().zip(ends).zip([1.0, -1.0]) {
                *side = end.map(|x| x as f32).filter(|x| inward * (x - *side) < STEEPEST_SIDE).unwrap_or(*side);
            }
            span
        };
        let sides = (first_row..=corner_row).map(follow).collect();
        Some(Self {
            row,
            is_cropped: false,
            first_row,
            sides,
            widest_slant: WIDEST_SLANT * cells_per_torso,
            widenings: [WIDENINGS[0]; 2],
        })
    }

    /// An arm may hide a whole side of the top, but their hips between these columns make no shelf.
    fn go_round(&mut self, [left, right]: [f32; 2]) {
        self.sides.iter_mut().for_each(|[first, last]| (*first, *last) = (first.min(left), last.max(right)));
    }

    /// From 0 to 1, how surely their own clothes in a cell would make a shelf beside the hem.
    #[inline]
    pub fn shelf_share(&self, (x, y): (usize, usize)) -> f32 {
        let row = y.saturating_sub(self.first_row);
        let corner = self.sides.len() - 1;
        let [first, last] = self.sides[row.min(corner)];
        let (beside, side) = if (x as f32) < first { (first - x as f32, 0) } else { (x as f32 - last, 1) };
        (beside.min(self.widest_slant) - self.widenings[side] * row.saturating_sub(corner) as f32).clamp(0.0, 1.0)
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
    }

    #[test]
    fn a_hem_is_found_beside_an_arm_that_hides_its_middle() {
        let is_arm = |x: usize, y: usize| x.abs_diff(100) < 9 && y > 10;
        let top = Grey::from_fn(200, 200, |x, y| 255 * u8::from(x.abs_diff(100) < 24 && y <= 120 && !is_arm(x, y)));
        assert!((114..=120).contains(&Hem::find(&top, 100.0, 190.0, 100.0).unwrap().row));
    }

    #[test]
    fn nothing_of_their_own_shows_beside_a_top_that_tapers_or_that_leaves_the_picture() {
        let top = Grey::from_fn(200, 200, |x, y| 255 * u8::from((y / 2..=150).contains(&x) && y <= 140));
        let tapered = Hem::find(&top, 100.0, 190.0, 100.0).unwrap();
        assert_eq!([(62, 130), (66, 130)].map(|at| tapered.shelf_share(at)), [1.0, 0.0]);
        let cropped = Hem::find(&top.crop(0, 0, 200, 120), 100.0, 190.0, 100.0).unwrap();
        assert_eq!(cropped.shelf_share((156, 118)), 1.0);
    }

    #[test]
    fn their_hips_stay_where_an_arm_hides_one_side_of_the_top() {
        let top = Grey::from_fn(200, 200, |x, y| {
            255 * u8::from((if y < 60 { 70 } else { 99 }..=130).contains(&x) && y <= 100)
        });
        let mut hem = Hem::find(&top, 100.0, 190.0, 100.0).unwrap();
        hem.go_round([78.0, 122.0]);
        assert_eq!([(80, 98), (70, 98)].map(|at| hem.shelf_share(at)), [0.0, 1.0]);
    }
}
