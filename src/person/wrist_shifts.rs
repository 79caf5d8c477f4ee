//! Leads each forearm to its hand. The hand network places a wrist much better than the pose network does.

use fitroom_capture::Vec2;
use fitroom_capture::tracking::Hand;
use fitroom_db::Part;

use super::{Class, Figure, Labels};
use crate::maths::{catch_up, smoothstep, square};

/// From the first presence a hand counts, and from the second in full.
const PRESENCES: [f32; 2] = [0.6, 0.85];
/// A wrist up to the first of these off is the same one, and from the second the other hand's.
const OFFSETS: [f32; 2] = [0.13, 0.2];
const SETTLE_S: f32 = 0.06;

/// From each tracked wrist to the true one.
#[derive(Clone, Copy, Default)]
pub struct WristShifts([Vec2; 2]);

impl WristShifts {
    /// `hands` are the left and the right one, where found.
    pub fn follow(&mut self, figure: &Figure, hands: &[Option<Hand>; 2], elapsed_s: f32) {
        let share = if elapsed_s > 0.0 { catch_up(elapsed_s, SETTLE_S) } else { 1.0 };
        for ((shift, hand), arm) in self.0.iter_mut().zip(hands).zip(Part::ARMS) {
            let seen = hand.as_ref().map_or(Vec2::zeros(), |hand| {
                let offset = (hand.wrist_px - figure.limb(arm).joints_px[2]) / figure.torso_px;
                offset
                    * smoothstep(hand.presence, PRESENCES[0], PRESENCES[1])
                    * smoothstep(offset.norm(), OFFSETS[1], OFFSETS[0])
            });
            *shift = shift.lerp(&seen, share);
        }
    }

    /// Leads a wrist that the hand network has not placed on to skin beyond it. In a bulky sleeve it is tracked too high.
    /// Says whether there is any.
    pub fn reach_skin(&mut self, figure: &Figure, arm: Part, labels: &Labels) -> bool {
        /// Skin is looked for from the first of these past the wrist to the second, and this far beside the forearm's line.
        const DISTANCES: std::ops::Range<f32> = 0.1..0.34;
        const WIDEST: f32 = 0.12;
        const LEAST_AREA: f32 = 0.003;
        /// The wrist lies this far before the middle of what is found.
        const HALF_HAND: f32 = 0.08;
        let grid = labels.grid;
        let limb = figure.limb(arm);
        let cells = grid.cells_within(square(limb.joints_px[2], DISTANCES.end * figure.torso_px));
        let offsets = cells
            .filter(|&at| labels[Class::Skin][at] > 127)
            .map(|(x, y)| (grid.to_px(x, y) - limb.joints_px[2]) / figure.torso_px);
        let is_ahead = |offset: &Vec2| {
            DISTANCES.contains(&offset.dot(&limb.directions[1])) && offset.perp(&limb.directions[1]).abs() < WIDEST
        };
        let ahead = Vec::from_iter(offsets.filter(is_ahead));
        let is_found = ahead.len() as f32 > LEAST_AREA * (figure.torso_px / grid.step_px as f32).powi(2);
        if is_found {
            self.0[arm.side() as usize] =
                ahead.iter().sum::<Vec2>() / ahead.len() as f32 - limb.directions[1] * HALF_HAND;
        }
        is_found
    }

    /// Moves a figure's wrists a `share` of the way.
    pub fn apply(&self, figure: &mut Figure, share: f32) {
        for (arm, shift) in Part::ARMS.into_iter().zip(self.0) {
            figure.move_end(arm, shift * share * figure.torso_px, 0.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::Grid;
    use super::super::standing;
    use super::super::standing_at;
    use super::*;

    #[test]
    fn a_wrist_goes_to_a_sure_hand_nearby_and_to_no_other() {
        let figure = Figure::new(&standing(0.0), 100.0, 1.0);
        let wrist_px = figure.limb(Part::LeftArm).joints_px[2];
        let moved_px = |offset_px: f32, presence: f32| {
            let hand = Hand { wrist_px: wrist_px + Vec2::x() * offset_px, fingers_px: Default::default(), presence };
            let mut shifts = WristShifts::default();
            let mut led = figure.clone();
            shifts.follow(&figure, &[Some(hand), None], 0.0);
            shifts.apply(&mut led, 1.0);
            (led.limb(Part::LeftArm).joints_px[2] - wrist_px).x.round()
        };
        assert_eq!([moved_px(9.0, 0.9), moved_px(9.0, 0.58), moved_px(30.0, 0.9)], [9.0, 0.0, 0.0]);
    }

    #[test]
    fn a_wrist_goes_on_to_skin_ahead_of_it_and_not_to_skin_beside_it() {
        let figure = Figure::new(&standing_at(Vec2::new(60.0, 20.0)), 100.0, 1.0);
        let wrist_px = figure.limb(Part::LeftArm).joints_px[2];
        let moved_px = |offset_px: Vec2| {
            let skin = |at: Vec2| f32::from((at - wrist_px - offset_px).norm() < 5.0);
            let labels = Labels::from_fn(Grid::whole((160, 200), 1), |at| [0.0, skin(at), 0.0, 0.0, 0.0]);
            let mut shifts = WristShifts::default();
            let mut led = figure.clone();
            shifts.reach_skin(&figure, Part::LeftArm, &labels);
            shifts.apply(&mut led, 1.0);
            (led.limb(Part::LeftArm).joints_px[2] - wrist_px).y.round()
        };
        assert_eq!([Vec2::y(), Vec2::x()].map(|way| moved_px(way * 25.0)), [17.0, 0.0]);
    }
}
