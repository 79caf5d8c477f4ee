//! A person from another tracker's joints.

use fitroom_calibration::Camera;

use super::{GivenJoints, Metric, Person};
use crate::picture::Grey;
use crate::{Joint, Landmark, Mask, Side, Skeleton, Vec2};

/// A body of rounded limbs, for when the picture shows nobody at the joints.
fn mannequin(skeleton: &Skeleton, torso_px: f32, size: (usize, usize)) -> Mask {
    /// The radius of each part, in torso lengths.
    const HEAD_RADIUS: f32 = 0.19;
    const NECK_RADIUS: f32 = 0.11;
    const TRUNK_RADIUS: f32 = 0.3;
    const SHOULDER_RADIUS: f32 = 0.09;
    const UPPER_ARM_RADIUS: f32 = 0.1;
    const FOREARM_RADIUS: f32 = 0.075;
    const THIGH_RADIUS: f32 = 0.15;
    const SHIN_RADIUS: f32 = 0.11;
    /// The trunk's axis runs between these shares of the way from shoulders to hips.
    const SPINE_SHARES: [f32; 2] = [0.2, 0.9];
    /// The mask has this many cells along the picture's longer side.
    const MASK_SIDE_CELLS: f32 = 240.0;
    let mut limbs = vec![(skeleton[Joint::Nose].px, skeleton.middle(Joint::Mouth).px, HEAD_RADIUS)];
    limbs.push((skeleton.middle(Joint::Shoulder).px, skeleton[Joint::Nose].px, NECK_RADIUS));
    let spine =
        SPINE_SHARES.map(|level| skeleton.middle(Joint::Shoulder).px.lerp(&skeleton.middle(Joint::Hip).px, level));
    limbs.push((spine[0], spine[1], TRUNK_RADIUS));
    for side in Side::BOTH {
        let bones = [
            (Joint::Shoulder(side), Joint::Shoulder(side.other()), SHOULDER_RADIUS),
            (Joint::Shoulder(side), Joint::Elbow(side), UPPER_ARM_RADIUS),
            (Joint::Elbow(side), Joint::Index(side), FOREARM_RADIUS),
            (Joint::Hip(side), Joint::Knee(side), THIGH_RADIUS),
            (Joint::Knee(side), Joint::Ankle(side), SHIN_RADIUS),
        ];
        limbs.extend(bones.map(|(from, to, radius)| (skeleton[from].px, skeleton[to].px, radius)));
    }
    let px_per_cell = size.0.max(size.1) as f32 / MASK_SIDE_CELLS;
    let cover = |x: usize, y: usize| {
        let gaps_px = limbs.iter().map(|&(from, to, radius)| {
            let offset = Vec2::new(x as f32, y as f32) * px_per_cell - from;
            let bone = to - from;
            (offset - bone * (offset.dot(&bone) / (bone.norm_squared() + 1e-3)).clamp(0.0, 1.0)).norm()
                - radius * torso_px
        });
        (127.5 - 128.0 * gaps_px.fold(f32::MAX, f32::min) / px_per_cell) as u8
    };
    let [width, height] = [size.0, size.1].map(|side| (side as f32 / px_per_cell) as usize + 2);
    Mask { cells: Grey::from_fn(width, height, cover), origin_px: Vec2::zeros(), px_per_cell }
}

/// `seen` is whom the networks found; their mask is used if they stand where the joints are.
pub fn person(joints: &GivenJoints, camera: &Camera, seen: Option<Person>) -> Person {
    /// No torso counts as shorter than this.
    const SHORTEST_TORSO_M: f32 = 0.1;
    /// The two trackers have the same person if their necks are within this many torso lengths.
    const MOST_NECK_OFFSET: f32 = 0.4;
    let middle = |pair: fn(Side) -> Joint| {
        Side::BOTH.map(|side| joints[pair(side).index()].0 / 2.0).into_iter().sum::<crate::Vec3>()
    };
    let hips_m = middle(Joint::Hip);
    let torso_m = (middle(Joint::Shoulder) - middle(Joint::Hip)).norm().max(SHORTEST_TORSO_M);
    let skeleton = Skeleton(joints.map(|(point_m, confidence)| Landmark {
        px: camera.project(point_m),
        m: (point_m - hips_m) * (Skeleton::TORSO_M / torso_m),
        confidence,
    }));
    let torso_px = skeleton.torso_px();
    let neck_px = skeleton.middle(Joint::Shoulder).px;
    let seen =
        seen.filter(|seen| (seen.skeleton.middle(Joint::Shoulder).px - neck_px).norm() < MOST_NECK_OFFSET * torso_px);
    let metric = Some(Metric { joints_m: joints.iter().map(|joint| joint.0).collect(), torso_m });
    let (mask, is_key) =
        seen.map_or_else(|| (mannequin(&skeleton, torso_px, camera.size), false), |seen| (seen.mask, seen.is_key));
    Person { id: 0, skeleton, torso_px, mask, is_key, metric }
}
