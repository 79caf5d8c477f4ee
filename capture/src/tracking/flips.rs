//! Undoes the pose network's brief swaps of left and right, and of front and back.

use crate::{Joint, Side, Skeleton};

type Pair = fn(Side) -> Joint;

const UPPER: &[Pair] = &[Joint::Shoulder, Joint::Elbow, Joint::Wrist, Joint::Pinky, Joint::Index, Joint::Thumb];
const LOWER: &[Pair] = &[Joint::Hip, Joint::Knee, Joint::Ankle, Joint::Heel, Joint::FootIndex];
/// A swap that lasts longer than this is the network correcting itself: from a front, and from a back. It often takes a
/// back for a front, and seldom the reverse.
const LONGEST_FLIPS_S: [f64; 2] = [0.3, 1.0];
/// Spans, in torso lengths, from which the shoulders and the hips show which way they face.
const SQUARE_SHOULDERS: f32 = 0.25;
const SQUARE_HIPS: f32 = 0.08;

/// Undoes the network's brief swaps of left and right, in the upper and lower body apart.
#[derive(Default)]
pub struct FlipGuard {
    previous: Option<Skeleton>,
    flipped_since_s: [Option<f64>; 2],
}

/// Whether some pairs of joints lie where they did `before`, but with their sides changed.
fn is_swapped(now: &Skeleton, before: &Skeleton, pairs: &[Pair]) -> bool {
    /// In torso lengths.
    const SWAP_MARGIN: f32 = 0.6;
    let travel_px = |swapped: bool| -> f32 {
        let sides = Side::BOTH.map(|side| (side, if swapped { side.other() } else { side }));
        let moves = pairs[..3].iter().flat_map(|pair| sides.map(|(side, was)| (pair(side), pair(was))));
        moves.map(|(joint, was)| (now[joint].px - before[was].px).norm()).sum()
    };
    // The margin leaves profiles alone, where both sides lie together.
    2.0 * travel_px(true) + SWAP_MARGIN * before.torso_px() <= travel_px(false)
}

fn swap_sides(skeleton: &mut Skeleton, pairs: &[Pair]) {
    pairs.iter().for_each(|pair| skeleton.0.swap(pair(Side::Left).index(), pair(Side::Right).index()));
}

/// Makes a back of a front with the same outline.
pub fn turn_round(skeleton: &mut Skeleton) {
    [UPPER, LOWER].into_iter().for_each(|pairs| swap_sides(skeleton, pairs));
    skeleton.0.iter_mut().for_each(|joint| joint.m.z = -joint.m.z);
}

/// Whether the hips face the other way than the shoulders do, which no spine allows.
fn is_wrung(skeleton: &Skeleton) -> bool {
    let line = |pair: Pair| (skeleton[pair(Side::Left)].px - skeleton[pair(Side::Right)].px) / skeleton.torso_px();
    let shoulders = line(Joint::Shoulder);
    shoulders.norm() > SQUARE_SHOULDERS && line(Joint::Hip).dot(&shoulders.normalize()) < -SQUARE_HIPS
}

impl FlipGuard {
    pub fn mend(&mut self, skeleton: &mut Skeleton, time_s: f64) {
        if let Some(previous) = &self.previous {
            let longest_s = LONGEST_FLIPS_S[usize::from(previous.yaw_rad().cos() < 0.0)];
            for (pairs, since_s) in [UPPER, LOWER].into_iter().zip(&mut self.flipped_since_s) {
                if !is_swapped(skeleton, previous, pairs) {
                    *since_s = None;
                } else if time_s - *since_s.get_or_insert(time_s) < longest_s {
                    swap_sides(skeleton, pairs);
                }
            }
        }
        if is_wrung(skeleton) {
            swap_sides(skeleton, LOWER);
        }
    }

    /// The next skeleton is compared with this one.
    pub fn believe(&mut self, skeleton: &Skeleton) {
        self.previous = Some(skeleton.clone());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Vec2;

    fn facing(left_x: f32) -> Skeleton {
        let mut skeleton = Skeleton::default();
        for (pairs, y) in [(UPPER, 0.0), (LOWER, 100.0)] {
            for pair in pairs {
                skeleton[pair(Side::Left)].px = Vec2::new(left_x, y);
                skeleton[pair(Side::Right)].px = Vec2::new(-left_x, y);
            }
        }
        skeleton
    }

    fn left_shoulder_after(xs: &[f32]) -> f32 {
        let mut guard = FlipGuard::default();
        let mut last = Skeleton::default();
        for (n, &x) in xs.iter().enumerate() {
            last = facing(x);
            guard.mend(&mut last, n as f64 / 10.0);
            guard.believe(&last);
        }
        last[Joint::Shoulder(Side::Left)].px.x
    }

    #[test]
    fn a_brief_flip_is_undone_but_a_lasting_one_and_a_turn_are_kept() {
        assert_eq!(left_shoulder_after(&[30., 30., -30., -30.]), 30.0);
        assert_eq!(left_shoulder_after(&[30., -30., -30., -30., -30., -30., -30., -30.]), -30.0);
        assert_eq!(left_shoulder_after(&[30., 18., 5., -5., -18., -30.]), -30.0);
    }

    #[test]
    fn hips_that_face_away_from_the_shoulders_are_turned_round() {
        let mut skeleton = facing(30.0);
        swap_sides(&mut skeleton, LOWER);
        FlipGuard::default().mend(&mut skeleton, 0.0);
        assert_eq!(skeleton, facing(30.0));
    }

    #[test]
    fn a_back_outlasts_a_flip_that_a_front_gives_way_to() {
        let is_held = |left_x: f32| {
            let [mut before, mut flipped] = [left_x, -left_x].map(facing);
            for skeleton in [&mut before, &mut flipped] {
                skeleton.0.iter_mut().for_each(|joint| joint.m = (joint.px / 200.0).push(0.0));
            }
            let mut guard = FlipGuard::default();
            guard.believe(&before);
            let mended = |n: u8| {
                let mut seen = flipped.clone();
                guard.mend(&mut seen, f64::from(n) / 10.0);
                guard.believe(&seen);
                seen == before
            };
            (0..8).map(mended).collect::<Vec<_>>()[7]
        };
        assert_eq!([30.0, -30.0].map(is_held), [false, true]);
    }
}
