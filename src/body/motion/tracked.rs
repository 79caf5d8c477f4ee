//! Poses from a tracker's joints.

use fitroom_capture::{Joint, Landmark, Side, Skeleton, Vec3};

use crate::body::Rotation;
use crate::body::skeleton::Paired::{self, *};
use crate::body::skeleton::{
    BONES, Frames, HEAD, HIPS, Joints, PARENTS, Pose, UPPER_CHEST, joints_of, middle, turn_between, upright,
};
use crate::maths::smoothstep;

type JointPair = fn(Side) -> Joint;

/// The bone that starts at each of the tracker's joints.
pub const TRACKED: [(Paired, JointPair); 6] = [
    (UpperArm, Joint::Shoulder),
    (Forearm, Joint::Elbow),
    (Hand, Joint::Wrist),
    (Thigh, Joint::Hip),
    (Shin, Joint::Knee),
    (Foot, Joint::Ankle),
];

/// From a camera's axes to a mesh's, for someone who faces it.
pub fn facing_camera(point: Vec3) -> Vec3 {
    Vec3::new(point.x, -point.y, -point.z)
}

/// The pose whose bones point as a skeleton's do, with the hips at the origin. A network guesses depth poorly, so
/// the trunk's and the legs' is believed by `depth_trust`, from 0 to 1.
pub fn tracked_pose(rest_m: &Joints, skeleton: &Skeleton, depth_trust: f32) -> Pose {
    /// What the shoulders' line counts for in the hips' direction.
    const SHOULDERS_WEIGHT: f32 = 0.3;
    /// The shares of their sideways tilt that the hips and the chest are given.
    const HIPS_TILT_SHARE: f32 = 0.4;
    const CHEST_TILT_SHARE: f32 = 0.6;
    /// A leg's bone goes from hanging straight down to as it is seen between these confidences.
    const UNSEEN_CONFIDENCE: f32 = 0.05;
    const SEEN_CONFIDENCE: f32 = 0.4;
    const LEG_BONE_M: f32 = 0.4;
    /// The share of the arm's turn that the collar takes.
    const COLLAR_SHARE: f32 = 0.15;
    let at = |joint: Joint| facing_camera(skeleton[joint].m);
    let across = |pair: fn(Side) -> Joint| at(pair(Side::Left)) - at(pair(Side::Right));
    let doubted = |along: Vec3| Vec3::new(along.x, along.y, along.z * depth_trust);
    let up = doubted(facing_camera(skeleton.middle(Joint::Shoulder).m - skeleton.middle(Joint::Hip).m))
        .try_normalize(1e-4)
        .unwrap_or(Vec3::y());
    let at_rest = upright(middle(rest_m, UpperArm) - middle(rest_m, Thigh), Vec3::z()).inverse();
    let frame = |left: Vec3, tilt: f32| {
        let square = upright(up, left.cross(&up));
        turn_between(square * Vec3::x(), left).powf(tilt) * square * at_rest
    };
    let hips = frame(across(Joint::Hip) + SHOULDERS_WEIGHT * across(Joint::Shoulder), HIPS_TILT_SHARE);
    let chest = frame(across(Joint::Shoulder), CHEST_TILT_SHARE);
    let mut whole = [hips; BONES];
    // Half of a lean is in the spine, so a skirt does not tip as far as the chest.
    whole[HIPS] = turn_between(up, Vec3::y()).powf(0.5 * smoothstep(up.y, 0.0, 0.5)) * hips;
    for bone in 1..BONES {
        let inherited = whole[PARENTS[bone]];
        let side = if bone < Collar.on(Side::Right) { Side::Left } else { Side::Right };
        let link = TRACKED.windows(2).find(|pair| Paired::of(bone) == Some(pair[0].0) && pair[0].0 != Hand);
        whole[bone] = match (link, Paired::of(bone)) {
            (Some([(pair, from), (_, to)]), _) => {
                let own = inherited * (rest_m[bone + 1] - rest_m[bone]);
                let seen = at(to(side)) - at(from(side));
                // Legs out of the picture most likely go straight down.
                let stood = Vec3::new(0.0, -LEG_BONE_M, 0.0).lerp(
                    &doubted(seen),
                    smoothstep(skeleton[to(side)].confidence, UNSEEN_CONFIDENCE, SEEN_CONFIDENCE),
                );
                turn_between(own, if matches!(pair, Thigh | Shin) { stood } else { seen }) * inherited
            }
            (_, Some(Foot)) => upright(Vec3::y(), hips * Vec3::z()),
            (_, Some(Collar)) => {
                let arm = inherited * (rest_m[bone + 2] - rest_m[bone + 1]);
                turn_between(arm, at(Joint::Elbow(side)) - at(Joint::Shoulder(side))).powf(COLLAR_SHARE) * inherited
            }
            _ if (HIPS..=HEAD).contains(&bone) => {
                hips * (hips.inverse() * chest).powf((bone as f32 / UPPER_CHEST as f32).min(1.0))
            }
            _ => inherited,
        };
    }
    Pose::from_whole_turns(Vec3::zeros(), &whole.map(|turn| Rotation::new_normalize(turn.into_inner())))
}

/// The skeleton that a tracker would find in a parallel view from +Z, with the origin at pixel (0, 0).
pub fn seen_skeleton(frames: &Frames, px_per_m: f32) -> Skeleton {
    /// The face's landmarks, from the head's joint.
    const NOSE_UP_M: f32 = 0.02;
    const NOSE_AHEAD_M: f32 = 0.11;
    const EYE_ASIDE_M: f32 = 0.03;
    const EYE_UP_M: f32 = 0.05;
    const EYE_AHEAD_M: f32 = 0.09;
    const EAR_ASIDE_M: f32 = 0.075;
    const EAR_UP_M: f32 = 0.03;
    const MOUTH_ASIDE_M: f32 = 0.025;
    const MOUTH_DOWN_M: f32 = 0.02;
    const MOUTH_AHEAD_M: f32 = 0.09;
    /// How far the knuckles lie beyond the wrist, as a share of the forearm.
    const KNUCKLES_SHARE: f32 = 0.35;
    let joints_m = joints_of(frames);
    let hips_m = middle(&joints_m, Thigh);
    let scale = Skeleton::TORSO_M / (middle(&joints_m, UpperArm) - hips_m).norm();
    let mark = |point_m: Vec3| Landmark {
        px: facing_camera(point_m).xy() * px_per_m,
        m: facing_camera(point_m - hips_m) * scale,
        confidence: 1.0,
    };
    let on_head = |x: f32, y: f32, z: f32| mark(joints_m[HEAD] + frames[HEAD].rotation * Vec3::new(x, y, z));
    let mut skeleton = Skeleton([on_head(0.0, NOSE_UP_M, NOSE_AHEAD_M); Joint::COUNT]);
    for (side, sign) in Side::BOTH.into_iter().zip([1.0, -1.0]) {
        TRACKED.iter().for_each(|(pair, joint)| skeleton[joint(side)] = mark(joints_m[pair.on(side)]));
        let knuckles = mark(joints_m[Hand.on(side)].lerp(&joints_m[Forearm.on(side)], -KNUCKLES_SHARE));
        [Joint::Index, Joint::Pinky, Joint::Thumb]
            .map(|joint| joint(side))
            .into_iter()
            .for_each(|joint| skeleton[joint] = knuckles);
        [Joint::EyeInner, Joint::Eye, Joint::EyeOuter]
            .map(|joint| joint(side))
            .into_iter()
            .for_each(|eye| skeleton[eye] = on_head(EYE_ASIDE_M * sign, EYE_UP_M, EYE_AHEAD_M));
        skeleton[Joint::Ear(side)] = on_head(EAR_ASIDE_M * sign, EAR_UP_M, 0.0);
        skeleton[Joint::Mouth(side)] = on_head(MOUTH_ASIDE_M * sign, -MOUTH_DOWN_M, MOUTH_AHEAD_M);
        skeleton[Joint::Heel(side)] = skeleton[Joint::Ankle(side)];
        skeleton[Joint::FootIndex(side)] = mark(joints_m[Toes.on(side)]);
    }
    skeleton
}
