//! Pose vectors and motion vectors.

use std::collections::VecDeque;

use fitroom_capture::{Joint, Landmark, Side, Skeleton, Vec3};
use fitroom_db::Kind;

/// Eleven bones of three numbers, and padding to a whole number of SIMD lanes.
pub const DIMENSIONS: usize = 40;
/// A motion vector is the pose now and at ten earlier times. Later times would add lag.
pub const TAPS: usize = 11;
/// By time rather than by frame, so that footage and camera may differ in rate.
pub(crate) const TAP_S: f64 = 1.0 / 30.0;
/// Recent taps count for more. They sum to 1.
pub(crate) const TAP_WEIGHTS: [f32; TAPS] = [0.2, 0.16, 0.13, 0.11, 0.09, 0.08, 0.06, 0.05, 0.05, 0.04, 0.03];

pub type PoseVector = [f32; DIMENSIONS];

/// The shoulder line, the hip line, the spine, both arms and both legs.
fn bones(skeleton: &Skeleton) -> [[Landmark; 2]; 11] {
    let across = |pair: fn(Side) -> Joint| Side::BOTH.map(|side| skeleton[pair(side)]);
    let along = |from: fn(Side) -> Joint, to: fn(Side) -> Joint| {
        Side::BOTH.map(|side| [skeleton[from(side)], skeleton[to(side)]])
    };
    let [a, b] = along(Joint::Shoulder, Joint::Elbow);
    let [c, d] = along(Joint::Elbow, Joint::Wrist);
    let [e, f] = along(Joint::Hip, Joint::Knee);
    let [g, h] = along(Joint::Knee, Joint::Ankle);
    let spine = [skeleton.middle(Joint::Shoulder), skeleton.middle(Joint::Hip)];
    [across(Joint::Shoulder), across(Joint::Hip), spine, a, b, c, d, e, f, g, h]
}

/// Each bone's direction, so that neither size, build nor place in the picture matters.
pub fn pose_vector(skeleton: &Skeleton) -> PoseVector {
    let mut pose = [0.0; DIMENSIONS];
    for (slot, [from, to]) in pose.chunks_exact_mut(3).zip(bones(skeleton)) {
        slot.copy_from_slice((to.m - from.m).try_normalize(1e-4).unwrap_or(Vec3::zeros()).as_slice());
    }
    pose
}

/// Of one sign from the front and of the other from behind, and 0 in profile.
pub(crate) fn facing(pose: &PoseVector) -> f32 {
    // How far the shoulder line runs across the picture.
    pose[0]
}

fn weights(skeleton: &Skeleton, kind: Kind) -> PoseVector {
    /// The weight of a limb's or the spine's depth, as a share of that of its other axes.
    const DEPTH_WEIGHT: f32 = 0.2;
    // Shoulder line, hip line, spine, upper arms, forearms, thighs, shins.
    let groups: [f32; 7] = match kind {
        Kind::Vest => [4.0, 1.0, 1.0, 0.1, 0.0, 0.0, 0.0],
        Kind::TShirt => [4.0, 1.0, 1.0, 0.6, 0.0, 0.0, 0.0],
        Kind::Shirt => [4.0, 1.0, 1.0, 0.6, 0.2, 0.0, 0.0],
        Kind::Coat => [4.0, 1.0, 1.0, 0.6, 0.2, 0.2, 0.0],
        Kind::Shorts | Kind::Skirt => [1.0, 4.0, 0.5, 0.0, 0.0, 1.0, 0.0],
        Kind::Trousers => [1.0, 4.0, 0.5, 0.0, 0.0, 1.0, 0.5],
        Kind::Dress => [4.0, 2.0, 1.0, 0.3, 0.1, 0.6, 0.1],
        Kind::Suit => [4.0, 2.0, 1.0, 0.6, 0.2, 0.6, 0.3],
    };
    let mut weights = [0.0; DIMENSIONS];
    for (bone, (slot, [_, to])) in weights.chunks_exact_mut(3).zip(bones(skeleton)).enumerate() {
        let weight = if bone < 3 { groups[bone] } else { groups[3 + (bone - 3) / 2] * to.confidence.clamp(0.0, 1.0) };
        // Depth from one camera is poor, except in the lines that tell which way the person faces.
        slot.copy_from_slice(&[weight, weight, if bone < 2 { weight } else { DEPTH_WEIGHT * weight }]);
    }
    let total: f32 = weights.iter().step_by(3).sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
    weights
}

/// The weighted RMS difference between two poses' bone directions, which is about an angle in radians.
pub fn pose_distance(model: &Skeleton, shopper: &Skeleton, kind: Kind) -> f32 {
    let a = pose_vector(model);
    let b = pose_vector(shopper);
    let weights = weights(shopper, kind);
    (0..DIMENSIONS).map(|n| weights[n] * (a[n] - b[n]).powi(2)).sum::<f32>().sqrt()
}

/// The shopper's motion vector, and how much each number of a pose counts.
pub struct Query {
    pub(crate) taps: [PoseVector; TAPS],
    pub(crate) mean: PoseVector,
    pub(crate) weights: PoseVector,
}

pub(crate) fn mean_of<'a>(taps: impl Iterator<Item = &'a PoseVector>) -> PoseVector {
    taps.zip(TAP_WEIGHTS)
        .fold([0.0; DIMENSIONS], |sum, (pose, weight)| std::array::from_fn(|n| sum[n] + weight * pose[n]))
}

/// The shopper's recent poses.
#[derive(Default)]
pub struct History {
    poses: VecDeque<(f64, PoseVector)>,
}

impl History {
    pub fn push(&mut self, skeleton: &Skeleton, time_s: f64, kind: Kind) -> Query {
        self.poses.push_front((time_s, pose_vector(skeleton)));
        self.poses.truncate(64);
        let taps = std::array::from_fn(|tap| {
            let wanted_s = time_s - (tap as f64 - 0.5) * TAP_S;
            let found = self.poses.iter().position(|&(time_s, _)| time_s <= wanted_s);
            self.poses[found.unwrap_or(self.poses.len() - 1)].1
        });
        Query { mean: mean_of(taps.iter()), taps, weights: weights(skeleton, kind) }
    }
}
