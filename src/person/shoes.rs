//! Gives a foot its shoe where the parser has taken that for more of the trousers, as with black on black or in a kick.

use fitroom_capture::{Joint, Side, Skeleton, Vec2};
use fitroom_db::Part;

use super::{Class, Figure, Labels};
use crate::maths::{from_byte, nearest_on_segment, ramp, square, to_byte};

/// A shoe lies within this of the line between heel and toes, and between these heights reaches up to the ankle.
const REACH: f32 = 0.17;
const HEIGHTS: [f32; 2] = [0.12, 0.22];
/// Shares of the foot's cells that are shoe or skin: up to the first it is lost, and from the second found.
const FOUND_SHARES: [f32; 2] = [0.3, 0.45];
/// Clothes that reach this far beside a shin on both sides are a skirt, which may hide the foot.
const SKIRT_HALF_WIDTH: f32 = 0.2;
const SHIN_LEVEL: f32 = 1.3;
const LEAST_CONFIDENCE: f32 = 0.35;

impl Labels {
    /// `trousers` says from 0 to 1 how surely their clothes follow their legs.
    pub fn restore_shoes(&mut self, skeleton: &Skeleton, figure: &Figure, trousers: f32) {
        let is_in_skirt = |leg: Part| {
            let beside = |x: f32| self.at(Class::Clothes, figure.to_px(leg, Vec2::new(x, SHIN_LEVEL))) > 0.5;
            beside(-SKIRT_HALF_WIDTH) && beside(SKIRT_HALF_WIDTH)
        };
        let is_free = trousers.max(f32::from(!Part::LEGS.into_iter().any(is_in_skirt)));
        Side::BOTH.into_iter().for_each(|side| self.restore_shoe(skeleton, figure, side, is_free));
    }

    fn restore_shoe(&mut self, skeleton: &Skeleton, figure: &Figure, side: Side, strength: f32) {
        let [heel, toes] = [Joint::Heel, Joint::FootIndex].map(|pair| skeleton[pair(side)]);
        if heel.confidence.max(toes.confidence) < LEAST_CONFIDENCE || strength == 0.0 {
            return;
        }
        let (grid, torso_px) = (self.grid, figure.torso_px);
        let is_near = |&(x, y): &(usize, usize)| {
            let person: u32 = self.planes.iter().map(|plane| u32::from(plane[(x, y)])).sum();
            person > 60 && nearest_on_segment(grid.to_px(x, y), heel.px, toes.px).1.norm() < REACH * torso_px
        };
        let around_px = square(heel.px.lerp(&toes.px, 0.5), 2.0 * REACH * torso_px);
        let near = Vec::from_iter(grid.cells_within(around_px).filter(is_near));
        let leg = figure.limb(Part::LEGS[side as usize]);
        let shin = leg.directions[1];
        let along = |(x, y): (usize, usize)| grid.to_px(x, y).dot(&shin) / torso_px;
        let Some(sole) = near.iter().map(|&at| along(at)).reduce(f32::max) else { return };
        let top = (leg.joints_px[2].dot(&shin) / torso_px).max(sole - HEIGHTS[1]).min(sole - HEIGHTS[0]);
        let foot = Vec::from_iter(near.into_iter().filter(|&at| along(at) > top));
        let found = foot.iter().map(|&at| from_byte(self[Class::Skin][at].saturating_add(self[Class::Accessory][at])));
        let lost = strength * ramp(found.sum::<f32>() / foot.len().max(1) as f32, FOUND_SHARES[1], FOUND_SHARES[0]);
        let [.., clothes, accessory] = &mut self.planes;
        for at in foot {
            let moved = to_byte(lost * from_byte(clothes[at]));
            clothes[at] -= moved;
            accessory[at] = accessory[at].saturating_add(moved);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::person::{Grid, standing_at};

    /// The share of shoe at the left heel and at the shin above it, in clothes of this half-width down to the floor.
    fn shoe_shares(half_width_px: f32) -> [f32; 2] {
        let mut skeleton = standing_at(Vec2::new(100.0, 20.0));
        for side in Side::BOTH {
            for pair in [Joint::Heel, Joint::FootIndex] {
                skeleton[pair(side)] = skeleton[Joint::Ankle(side)];
                skeleton[pair(side)].px.y += 10.0;
            }
        }
        let is_clothed = |at: Vec2| at.y < 290.0 && ((at.x - 100.0).abs() - 22.0).abs() < half_width_px;
        let mut labels =
            Labels::from_fn(Grid::whole((200, 320), 1), |at| [0.0, 0.0, 0.0, f32::from(is_clothed(at)), 0.0]);
        labels.restore_shoes(&skeleton, &Figure::new(&skeleton, 100.0, 1.0), 0.0);
        [285.0, 265.0].map(|y| labels.at(Class::Accessory, Vec2::new(122.0, y)))
    }

    #[test]
    fn a_leg_that_is_clothes_to_the_floor_ends_in_a_shoe_and_a_gown_does_not() {
        assert_eq!(shoe_shares(8.0), [1.0, 0.0]);
        assert_eq!(shoe_shares(30.0), [0.0, 0.0]);
    }
}
