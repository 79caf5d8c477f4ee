//! Leads each forearm to its hand. The hand network places a wrist much better than the pose network does.

use fitroom_capture::Vec2;
use fitroom_capture::tracking::Hand;
use fitroom_db::Part;

use super::figure::Figure;
use crate::maths::{catch_up, ramp};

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
                offset * ramp(hand.presence, PRESENCES[0], PRESENCES[1]) * ramp(offset.norm(), OFFSETS[1], OFFSETS[0])
            });
            *shift = shift.lerp(&seen, share);
        }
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
    use super::*;
    use crate::person::standing;

    #[test]
    fn a_wrist_goes_to_a_sure_hand_nearby_and_to_no_other() {
        let figure = Figure::new(&standing(0.0), 100.0, 1.0);
        let wrist_px = figure.limb(Part::LeftArm).joints_px[2];
        let moved_px = |offset_px: f32, presence: f32| {
            let hand = Hand { wrist_px: wrist_px + Vec2::x() * offset_px, fingers_px: Default::default(), presence };
            let (mut shifts, mut led) = (WristShifts::default(), figure.clone());
            shifts.follow(&figure, &[Some(hand), None], 0.0);
            shifts.apply(&mut led, 1.0);
            (led.limb(Part::LeftArm).joints_px[2] - wrist_px).x.round()
        };
        assert_eq!([moved_px(9.0, 0.9), moved_px(9.0, 0.58), moved_px(30.0, 0.9)], [9.0, 0.0, 0.0]);
    }
}
