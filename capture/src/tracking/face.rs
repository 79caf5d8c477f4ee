//! Tells a face from the hair at the back of a head. The network finds a face in either, and a front below it.

use crate::picture::{Rgb, luma};
use crate::{Joint, Skeleton, Vec2};

/// Cosines of the yaw: from the first the network claims a front, and from the second a square one.
const FRONTS: [f32; 2] = [0.3, 0.85];
/// A front is first doubted from this cosine. Nearer to a profile, a bowed face lies in the shadow of its hair.
const DOUBTFUL_FRONT: f32 = 0.6;
/// The face is sampled this many torso lengths apart, round the nose.
const SPACING: f32 = 0.02;
/// Hair has less than this share of the face's luma.
const HAIR_SHARE: f32 = 0.6;
/// The share of a new sight of the face in its remembered luma.
const LEARNING_RATE: f32 = 0.2;
/// What lasts longer than this is a change of light, or a mask that they have put on.
const LONGEST_DOUBT_S: f64 = 2.0;

#[derive(Default)]
pub struct FaceGuard {
    luma: Option<f32>,
    has_turned: bool,
    doubted_since_s: Option<f64>,
}

fn face_luma(colour: &Rgb, skeleton: &Skeleton) -> Option<f32> {
    let offsets = (0..25_u8).map(|n| Vec2::new(f32::from(n % 5), f32::from(n / 5)).add_scalar(-2.0));
    let points_px = offsets.map(|offset| skeleton[Joint::Nose].px + offset * SPACING * skeleton.torso_px());
    let lumas = points_px.map(|at| colour.contains(at).then(|| f32::from(luma(colour.nearest(at))) / 25.0));
    lumas.sum()
}

impl FaceGuard {
    /// Whether someone who had turned aside is `seen` from the front, but with hair where their face should be.
    pub fn is_false_front(&mut self, colour: &Rgb, seen: &Skeleton, time_s: f64) -> bool {
        let frontness = seen.yaw_rad().cos();
        if frontness < FRONTS[0] {
            self.has_turned = true;
            self.doubted_since_s = None;
            return false;
        }
        let Some(now) = face_luma(colour, seen) else { return false };
        let is_doubtful = self.has_turned && (frontness > DOUBTFUL_FRONT || self.doubted_since_s.is_some());
        let is_hair = is_doubtful && self.luma.is_some_and(|face| now < HAIR_SHARE * face);
        if is_hair && (time_s - *self.doubted_since_s.get_or_insert(time_s)).abs() < LONGEST_DOUBT_S {
            return true;
        }
        if frontness > FRONTS[1] {
            self.has_turned = false;
            self.luma = Some(self.luma.map_or(now, |face| face + LEARNING_RATE * (now - face)));
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Side, Vec3};

    /// Of each step of a yaw and the luma of the head, a tenth of a second apart.
    fn verdicts(steps: &[(f32, u8)]) -> Vec<bool> {
        let mut guard = FaceGuard::default();
        let verdict = |(n, &(yaw_rad, luma)): (usize, &(f32, u8))| {
            let mut skeleton = Skeleton::default();
            skeleton[Joint::Nose].px = Vec2::new(20.0, 20.0);
            for (side, way) in Side::BOTH.into_iter().zip([1.0, -1.0]) {
                for (joint, y) in [(Joint::Shoulder(side), 50.0), (Joint::Hip(side), 150.0)] {
                    skeleton[joint].px = Vec2::new(20.0, y);
                    skeleton[joint].m = Vec3::new(way * yaw_rad.cos(), y / 200.0, way * yaw_rad.sin());
                }
            }
            guard.is_false_front(&Rgb::filled(40, 40, [luma; 3]), &skeleton, n as f64 / 10.0)
        };
        steps.iter().enumerate().map(verdict).collect()
    }

    #[test]
    fn a_front_with_hair_for_a_face_is_false_only_after_a_turn() {
        for (face, hair) in [(200, 70), (70, 25)] {
            assert_eq!(verdicts(&[(0.0, face), (1.5, face), (0.0, hair), (0.0, face)]), [false, false, true, false]);
            assert_eq!(verdicts(&[(0.0, face), (0.0, hair)]), [false; 2]);
        }
    }

    #[test]
    fn a_face_that_stays_dark_is_believed_in_the_end() {
        let verdicts = verdicts(&[&[(0.0, 200), (1.5, 200)][..], &[(0.0, 60); 30]].concat());
        assert!(verdicts[15] && !verdicts[25..].contains(&true), "{verdicts:?}");
    }

    #[test]
    fn a_dark_face_near_a_profile_is_believed() {
        assert_eq!(verdicts(&[(0.0, 200), (1.5, 200), (1.2, 60)]), [false; 3]);
    }
}
