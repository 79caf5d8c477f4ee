//! Parts shoes from trousers by the bones of the feet. The parser takes either for more of the other, as with black on
//! black or in a kick.

use fitroom_capture::picture::Rgb;
use fitroom_capture::{Joint, Side, Skeleton, Vec2};
use fitroom_db::Part;

use super::{Class, Figure, Labels};
use crate::maths::{bounds, colour_difference, from_byte, nearest_on_segment, quantile, smoothstep, square, to_byte};

/// A shoe lies within this of the line between heel and toes, and between these heights reaches up to the ankle.
const REACH: f32 = 0.17;
const HEIGHTS: [f32; 2] = [0.12, 0.22];
/// Shares of the foot's cells that are shoe or skin: up to the first it is lost, and from the second found.
const FOUND_SHARES: [f32; 2] = [0.42, 0.5];
/// Clothes that reach this far beside a shin on both sides are a skirt, which may hide the foot.
const SKIRT_HALF_WIDTH: f32 = 0.2;
const SHIN_LEVEL: f32 = 1.3;
/// A foot this far above the other heel is level with that leg's shin.
const LEAST_RISE: f32 = 0.04;
/// In trousers.
const SHIN_RADIUS: f32 = 0.15;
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

    /// Gives the clothes the corners of a cuff that has fallen on a shoe. A shoe widens from the ankle downwards, so what
    /// stands out beside its top in the colour of the shin is none of it. Nor is a hem above a bare foot. `view` is the
    /// picture on their grid.
    pub fn trim_shoe(&mut self, skeleton: &Skeleton, figure: &Figure, leg: Part, view: &Rgb) {
        const ANKLE_RADIUS: f32 = 0.065;
        /// A shoe's top is looked for within this of the ankle.
        const SEARCH: f32 = 0.3;
        /// It widens by this times the square of the depth below its top.
        const FLARE: f32 = 30.0;
        const DIFFERENCES: [f32; 2] = [20.0, 32.0];
        const SMALLEST_HEM: f32 = 0.04;
        /// What has skin at one of these depths below it, and none above, is a hem.
        const BARE_FOOT_DEPTHS: [f32; 4] = [0.025, 0.05, 0.09, 0.13];
        /// This quantile of the depths of a hem's cells is its lower edge.
        const HEM_QUANTILE: f32 = 0.9;
        let grid = self.grid;
        let limb = figure.limb(leg);
        let shin_px = limb.axis_px(SHIN_LEVEL);
        if self.at(Class::Clothes, shin_px) < 0.5 {
            return;
        }
        let cloth = view.nearest(grid.to_cell(shin_px));
        // How far a cell is beside a shin, and below its ankle.
        let place = |leg: Part, (x, y): (usize, usize)| {
            let limb = figure.limb(leg);
            let offset = (grid.to_px(x, y) - limb.joints_px[2]) / figure.torso_px;
            Vec2::new(offset.perp(&limb.directions[1]).abs(), offset.dot(&limb.directions[1]))
        };
        let around = grid.cells_within(square(limb.joints_px[2], SEARCH * figure.torso_px));
        let is_own =
            |&at: &(usize, usize)| self[Class::Accessory][at] > 0 && place(leg, at).x <= place(leg.twin(), at).x;
        let shoe = Vec::from_iter(around.filter(is_own));
        let middle = shoe.iter().filter(|&&at| self[Class::Accessory][at] > 127).map(|&at| place(leg, at));
        let Some(top) = middle.filter(|own| own.x < ANKLE_RADIUS).map(|own| own.y).reduce(f32::min) else { return };
        let toes_px = skeleton[Joint::FootIndex(leg.side())].px;
        let is_on_foot = |point_px: Vec2| {
            nearest_on_segment(point_px, limb.joints_px[2], toes_px).1.norm() < ANKLE_RADIUS * figure.torso_px
        };
        let is_over_bare_foot = |&&(x, y): &&(usize, usize)| {
            let is_skin =
                |down: f32| self.at(Class::Skin, grid.to_px(x, y) + limb.directions[1] * down * figure.torso_px) > 0.5;
            let is_cloth = f32::from(colour_difference(view[(x, y)], cloth)) < DIFFERENCES[0];
            is_cloth && BARE_FOOT_DEPTHS.into_iter().any(is_skin) && !is_skin(-BARE_FOOT_DEPTHS[1])
        };
        let hem = Vec::from_iter(shoe.iter().filter(is_over_bare_foot).map(|&at| place(leg, at).y));
        let is_broad = hem.len() as f32 > (SMALLEST_HEM * figure.torso_px / grid.step_px as f32).powi(2);
        let hem_depth =
            quantile(hem, HEM_QUANTILE).filter(|_| is_broad).map_or(f32::MIN, |depth| depth + BARE_FOOT_DEPTHS[0]);
        for at in shoe {
            let own = place(leg, at);
            let depth = (own.y - top).max(0.0);
            let is_beside = own.x > ANKLE_RADIUS + FLARE * depth.powi(2) && !is_on_foot(grid.to_px(at.0, at.1));
            let likeness = smoothstep(colour_difference(view[at], cloth).into(), DIFFERENCES[1], DIFFERENCES[0]);
            let is_hem = own.y <= hem_depth;
            self.give_to_clothes(Class::Accessory, at, to_byte(f32::from(is_beside || is_hem) * likeness));
        }
    }

    fn restore_shoe(&mut self, skeleton: &Skeleton, figure: &Figure, side: Side, strength: f32) {
        /// A cell of a foot has more of the person than this, out of 255.
        const LEAST_PERSON: u32 = 60;
        let [heel, toes] = [Joint::Heel, Joint::FootIndex].map(|pair| skeleton[pair(side)]);
        if heel.confidence.max(toes.confidence) < LEAST_CONFIDENCE || strength == 0.0 {
            return;
        }
        let grid = self.grid;
        let torso_px = figure.torso_px;
        let other_leg = Part::LEGS[side.other() as usize];
        let on_other = figure.to_chart(other_leg, heel.px.lerp(&toes.px, 0.5));
        let rise = (skeleton[Joint::Heel(side.other())].px.y - heel.px.y.max(toes.px.y)) / torso_px;
        let may_be_behind = (on_other.y < SHIN_LEVEL || rise > LEAST_RISE) && on_other.x.abs() < REACH;
        // Then only what stands out beside that leg is surely its own.
        let is_beside = |point_px: Vec2| figure.to_chart(other_leg, point_px).x.abs() > SHIN_RADIUS;
        let other_px = [Joint::Heel, Joint::FootIndex].map(|pair| skeleton[pair(side.other())].px);
        let is_near = |&(x, y): &(usize, usize)| {
            let point_px = grid.to_px(x, y);
            let own_px = nearest_on_segment(point_px, heel.px, toes.px).1.norm();
            own_px < REACH * torso_px
                && self.planes.iter().map(|plane| u32::from(plane[(x, y)])).sum::<u32>() > LEAST_PERSON
                // One shoe that is restored must not pass for the other.
                && own_px < nearest_on_segment(point_px, other_px[0], other_px[1]).1.norm()
                && (!may_be_behind || is_beside(point_px))
        };
        let (low_px, high_px) = bounds([heel.px, toes.px]);
        let margin_px = REACH * torso_px + grid.step_px as f32;
        let around_px = (low_px.add_scalar(-margin_px), high_px.add_scalar(margin_px));
        let near = Vec::from_iter(grid.cells_within(around_px).filter(is_near));
        let leg = figure.limb(Part::LEGS[side as usize]);
        let shin = leg.directions[1];
        let along = |(x, y): (usize, usize)| grid.to_px(x, y).dot(&shin) / torso_px;
        let Some(sole) = near.iter().map(|&at| along(at)).reduce(f32::max) else { return };
        let top = (leg.joints_px[2].dot(&shin) / torso_px).max(sole - HEIGHTS[1]).min(sole - HEIGHTS[0]);
        let foot = Vec::from_iter(near.into_iter().filter(|&at| along(at) > top));
        let found = foot.iter().map(|&at| from_byte(self[Class::Skin][at].saturating_add(self[Class::Accessory][at])));
        let lost =
            strength * smoothstep(found.sum::<f32>() / foot.len().max(1) as f32, FOUND_SHARES[1], FOUND_SHARES[0]);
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
    use super::super::Grid;
    use super::super::standing_at;
    use super::*;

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
    fn the_corner_of_a_cuff_leaves_a_shoe_unless_it_has_a_colour_of_its_own() {
        let mut skeleton = standing_at(Vec2::new(100.0, 20.0));
        let ankle_px = skeleton[Joint::Ankle(Side::Left)].px;
        skeleton[Joint::FootIndex(Side::Left)].px = ankle_px + Vec2::y() * 20.0;
        let grid = Grid::whole((200, 320), 1);
        let shoe_shares = |shoe_colour: [u8; 3]| {
            let is_shoe = |at: Vec2| at.y > ankle_px.y;
            let mut labels =
                Labels::from_fn(grid, |at| [0.0, 0.0, 0.0, f32::from(!is_shoe(at)), f32::from(is_shoe(at))]);
            let view = grid.plane(|_, at| if is_shoe(at) { shoe_colour } else { [20; 3] });
            labels.trim_shoe(&skeleton, &Figure::new(&skeleton, 100.0, 1.0), Part::LeftLeg, &view);
            [2.0, 15.0].map(|depth_px| labels.at(Class::Accessory, ankle_px + Vec2::new(13.0, depth_px)))
        };
        assert_eq!([[20; 3], [200; 3]].map(shoe_shares), [[0.0, 1.0], [1.0, 1.0]]);
    }

    #[test]
    fn a_leg_that_is_clothes_to_the_floor_ends_in_a_shoe_and_a_gown_does_not() {
        assert_eq!(shoe_shares(8.0), [1.0, 0.0]);
        assert_eq!(shoe_shares(30.0), [0.0, 0.0]);
    }
}
