//! Carries the trunk and the knees between key frames at their own pace. Optical flow follows the cloth, which is plain
//! there, and in a turn slides past the joints. They would stand still in one frame and jump in the next.

use crate::{Joint, Side, Skeleton, Vec2};

const HEAVY: [fn(Side) -> Joint; 3] = [Joint::Shoulder, Joint::Hip, Joint::Knee];
/// A pace is the mean over about this long, and is not kept up for longer than the second.
const MEMORY_S: f32 = 0.07;
const LONGEST_COAST_S: f32 = 0.1;
/// Flow may change it by this many torso lengths a second, and by the second more for each second since the key frame.
const MOST_CHANGE_PER_S: f32 = 0.1;
const MOST_ACCELERATION_PER_S2: f32 = 6.0;

/// The joints at the last key frame, and their pace.
pub struct Momentum {
    key: Skeleton,
    key_s: f64,
    paces_px_per_s: [Vec2; Joint::COUNT],
}

impl Momentum {
    pub fn at_rest(key: &Skeleton, key_s: f64) -> Self {
        Self { key: key.clone(), key_s, paces_px_per_s: [Vec2::zeros(); Joint::COUNT] }
    }

    /// Takes in the next key frame.
    pub fn learn(&mut self, key: &Skeleton, key_s: f64) {
        let elapsed_s = ((key_s - self.key_s).abs() as f32).max(1e-3);
        let share = 1.0 - (-elapsed_s / MEMORY_S).exp();
        for (pace, (now, before)) in self.paces_px_per_s.iter_mut().zip(key.0.iter().zip(&self.key.0)) {
            *pace = pace.lerp(&((now.px - before.px) / elapsed_s), share);
        }
        self.key = key.clone();
        self.key_s = key_s;
    }

    pub fn has_fast_hand(&self) -> bool {
        /// In torso lengths.
        const FAST_PER_S: f32 = 1.5;
        let pace_px_per_s = |side: Side| self.paces_px_per_s[Joint::Wrist(side).index()].norm();
        Side::BOTH.into_iter().any(|side| pace_px_per_s(side) > FAST_PER_S * self.key.torso_px())
    }

    /// Holds joints that flow has `carried` near to where their pace takes them.
    pub fn restrain(&self, carried: &mut Skeleton, time_s: f64) {
        let elapsed_s = (time_s - self.key_s).abs() as f32;
        let slack_px = (MOST_CHANGE_PER_S + MOST_ACCELERATION_PER_S2 * elapsed_s) * elapsed_s * self.key.torso_px();
        for joint in HEAVY.into_iter().flat_map(|pair| Side::BOTH.map(pair)) {
            let coasted_px = self.key[joint].px + self.paces_px_per_s[joint.index()] * elapsed_s.min(LONGEST_COAST_S);
            carried[joint].px = coasted_px + (carried[joint].px - coasted_px).cap_magnitude(slack_px);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A torso of 100 pixels whose joints all lie at this x.
    fn at(x_px: f32) -> Skeleton {
        let mut skeleton = Skeleton::default();
        for side in Side::BOTH {
            for (pair, y) in HEAVY.into_iter().zip([0.0, 1.0, 1.8]) {
                skeleton[pair(side)].px = Vec2::new(x_px, 100.0 * y);
                skeleton[pair(side)].m.y = Skeleton::TORSO_M * y;
            }
        }
        skeleton
    }

    #[test]
    fn a_hand_is_fast_only_while_it_moves_briskly() {
        let mut momentum = Momentum::at_rest(&at(0.0), 0.0);
        let mut key = at(0.0);
        let paces = [(1, 3.0), (2, 25.0), (3, 0.0)].map(|(number, step_px)| {
            key[Joint::Wrist(Side::Left)].px.y += step_px;
            momentum.learn(&key, f64::from(number) / 15.0);
            momentum.has_fast_hand()
        });
        assert_eq!(paces, [false, true, false]);
    }

    #[test]
    fn a_knee_keeps_its_pace_whether_flow_stalls_or_bolts_and_follows_flow_that_agrees() {
        let mut momentum = Momentum::at_rest(&at(0.0), 0.0);
        (1..=6).for_each(|key| momentum.learn(&at(10.0 * key as f32), f64::from(key) / 15.0));
        let knee_after = |flow_px: f32| {
            let mut carried = at(60.0 + flow_px);
            momentum.restrain(&mut carried, 6.5 / 15.0);
            carried[Joint::Knee(Side::Left)].px.x
        };
        assert!([0.0, 30.0].into_iter().all(|flow_px| (knee_after(flow_px) - 65.0).abs() < 1.1));
        assert!((knee_after(5.5) - 65.5).abs() < 1e-3);
    }
}
