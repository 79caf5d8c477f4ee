//! Seen from behind with the face in profile, a person leaves the network unsure which way they stand. For a frame or
//! two it then draws their shoulders together or spins their trunk, though their silhouette is as before.

use crate::{Joint, Mask, Side, Skeleton};

/// A lapse that lasts longer than this is the network correcting itself.
const LONGEST_LAPSE_S: f64 = 0.45;
/// More than these between two key frames is a lapse, unless the silhouette has changed by more than the last.
const MOST_NARROWING: f32 = 0.07;
const MOST_TURN_RAD: f32 = 0.5;
const MOST_STILL_CHANGE: f32 = 0.05;
/// In a true turn the silhouette narrows by more than this share of what the shoulders do.
const TRUE_NARROWING: f32 = 0.35;
/// The cosine of the yaw below which their back is turned so squarely that a true turn hardly narrows it.
const BACK_TURNED: f32 = -0.8;
/// The silhouette is measured this far from the shoulders to the hips, in this many steps each way.
const CHEST_SHARE: f32 = 0.15;
const STEPS: i32 = 70;
const STEP: f32 = 0.01;

struct Trunk {
    skeleton: Skeleton,
    /// Of the silhouette across the chest, in torso lengths.
    width: f32,
    time_s: f64,
}

#[derive(Default)]
pub struct LapseGuard {
    believed: Option<Trunk>,
}

fn span_px(skeleton: &Skeleton) -> f32 {
    (skeleton[Joint::Shoulder(Side::Left)].px - skeleton[Joint::Shoulder(Side::Right)].px).norm()
}

fn chest_width(skeleton: &Skeleton, mask: &Mask) -> f32 {
    let chest_px = skeleton.middle(Joint::Shoulder).px.lerp(&skeleton.middle(Joint::Hip).px, CHEST_SHARE);
    let step_px = crate::Vec2::x() * STEP * skeleton.torso_px();
    STEP * (-STEPS..=STEPS).map(|step| mask.at(chest_px + step_px * step as f32)).sum::<f32>()
}

impl LapseGuard {
    pub fn is_lapse(&mut self, skeleton: &Skeleton, mask: &Mask, time_s: f64) -> bool {
        let is_lapse = self.believed.as_ref().is_some_and(|before| {
            let narrowing = (span_px(&before.skeleton) - span_px(skeleton)) / before.skeleton.torso_px();
            let is_spun = (skeleton.yaw_rad() - before.skeleton.yaw_rad()).cos() < MOST_TURN_RAD.cos();
            let change = (chest_width(&before.skeleton, mask) - before.width).abs();
            before.skeleton.yaw_rad().cos() < BACK_TURNED
                && (time_s - before.time_s).abs() < LONGEST_LAPSE_S
                && (narrowing > MOST_NARROWING || is_spun)
                && change < MOST_STILL_CHANGE.max(TRUE_NARROWING * narrowing)
        });
        if !is_lapse {
            self.believed = Some(Trunk { skeleton: skeleton.clone(), width: chest_width(skeleton, mask), time_s });
        }
        is_lapse
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::picture::Grey;
    use crate::{Vec2, Vec3};

    /// Each view is the half-span of the shoulders and the half-width of the silhouette, ten a second.
    fn lapses(facing: f32, views_px: &[[f32; 2]]) -> Vec<bool> {
        let mut guard = LapseGuard::default();
        let judge = |(n, &[shoulder_px, edge_px]): (usize, &[f32; 2])| {
            let mut skeleton = Skeleton::default();
            for (side, x) in [(Side::Left, facing), (Side::Right, -facing)] {
                for (joint, y) in [(Joint::Shoulder(side), 0.0), (Joint::Hip(side), 1.0)] {
                    skeleton[joint].px = Vec2::new(100.0 + x * shoulder_px, 30.0 + 100.0 * y);
                    skeleton[joint].m = Vec3::new(x * shoulder_px / 200.0, y / 2.0, 0.0);
                }
            }
            let cells = Grey::from_fn(200, 200, |x, _| 255 * u8::from((x as f32 - 100.0).abs() < edge_px));
            guard.is_lapse(&skeleton, &Mask { cells, origin_px: Vec2::zeros(), px_per_cell: 1.0 }, n as f64 / 10.0)
        };
        views_px.iter().enumerate().map(judge).collect()
    }

    #[test]
    fn shoulders_that_close_inside_a_still_back_are_doubted_for_a_while_and_a_turn_is_not() {
        let [wide, closed] = [[33.0, 42.0], [15.0, 42.0]];
        assert_eq!(lapses(-1.0, &[wide, closed, wide]), [false, true, false]);
        assert_eq!(lapses(-1.0, &[wide, closed, closed, closed, closed, closed])[4..], [true, false]);
        assert_eq!(lapses(-1.0, &[wide, [25.0, 36.0], [15.0, 29.0]]), [false; 3]);
        assert_eq!(lapses(-1.0, &[wide, [10.0, 38.0]]), [false, true]);
        assert_eq!(lapses(1.0, &[wide, closed]), [false; 2]);
    }
}
