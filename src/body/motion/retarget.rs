//! Poses a body as a motion file's skeleton is posed, whatever its rest pose, axes and units.

use fitroom_capture::{Side, Vec3};
use nalgebra::Isometry3;

use super::rest_pose::standing_turns;
use super::{Bvh, Mapping};
use crate::body::skeleton::Paired::{self, *};
use crate::body::skeleton::{BONES, HIPS, Joints, PARENTS, Pose, end_of, middle, turn_between, upright};
use crate::body::{Rigged, Rotation, Skinning};
use crate::maths::{quantile, smoothstep};
use crate::mesh::axes::Axis;

/// The motion is looked at this often to find its floor and its flat feet.
const LOOKS: usize = 300;
/// Captured floors are uneven by this much. A foot lower than the first is planted; above the second it is as captured.
const PLANTED_M: [f32; 2] = [0.035, 0.1];

type SourcePose = Vec<Isometry3<f32>>;

/// Makes each joint's turn one from the standing pose.
fn turn_from(standing: &[Rotation], pose: &mut SourcePose) {
    pose.iter_mut().zip(standing).for_each(|(frame, turn)| frame.rotation *= turn.inverse());
}

pub struct Retargeter<'a> {
    bvh: &'a Bvh,
    /// Each joint's whole turn when the file's skeleton stands. Empty where it stands with nothing turned.
    standing: Vec<Rotation>,
    body: &'a Rigged,
    joints: [Option<usize>; BONES],
    rest_m: Joints,
    /// Turns each of our bones from its rest to the file's.
    source_from_rest: [Rotation; BONES],
    /// The file's world as ours: Y up, and starting at the origin facing +Z.
    ours_from_source: Rotation,
    start: Vec3,
    m_per_unit: f32,
    /// The joints that can touch the floor, and the height of each when it does.
    soles: Vec<(usize, f32)>,
}

impl<'a> Retargeter<'a> {
    pub fn new(bvh: &'a Bvh, mapping: &Mapping, body: &'a Rigged) -> Self {
        /// The head start of the rest pose's up, against the figure's mean direction.
        const REST_UP_BONUS: f32 = 0.4;
        /// The share of the motion in which an ankle is lowest counts as planted.
        const PLANTED_QUANTILE: f32 = 0.35;

        const MOST_SOLE_TILT_RAD: f32 = 0.7;
        const FLOOR_QUANTILE: f32 = 0.25;
        let joints = mapping.0;
        let rest_m = body.rest_m();
        let mut looks = bvh.looks(LOOKS);
        let standing = standing_turns(bvh, &joints, &looks).unwrap_or_default();
        let rest = if standing.is_empty() { bvh.rest() } else { bvh.turned(&standing) };
        looks.iter_mut().for_each(|look| turn_from(&standing, look));
        let joint = |bone: usize| joints[bone].unwrap_or(0);
        let at_rest = |bone: usize| rest[joints[bone].unwrap_or(0)];
        let between = |pair: Paired, place: &dyn Fn(usize) -> Vec3| pair.both().map(place).iter().sum::<Vec3>() / 2.0;
        let across = |pair: Paired| at_rest(pair.on(Side::Left)) - at_rest(pair.on(Side::Right));
        let rest_up = Axis::nearest(between(UpperArm, &at_rest) - between(Foot, &at_rest)).0;
        let trunk = upright(rest_up, (across(UpperArm) + across(Thigh)).cross(&rest_up));
        let stature = |pose: &SourcePose| {
            between(UpperArm, &|bone| pose[joint(bone)].translation.vector)
                - between(Foot, &|bone| pose[joint(bone)].translation.vector)
        };
        // The file's world has the rest pose's up unless the figure plainly stands along another axis throughout.
        let up = Axis::nearest(
            looks.iter().map(|pose| stature(pose).normalize()).sum::<Vec3>() / LOOKS as f32 + REST_UP_BONUS * rest_up,
        )
        .0;
        let ours_from_source = upright(up, looks[0][joint(HIPS)].rotation * trunk * Vec3::z()).inverse();
        let leg = |place: &dyn Fn(usize) -> Vec3| {
            [Thigh.both(), Shin.both()]
                .concat()
                .into_iter()
                .map(|bone| (place(bone + 1) - place(bone)).norm())
                .sum::<f32>()
        };
        let height = |pose: &SourcePose, joint: usize| pose[joint].translation.vector.dot(&up);
        let floor =
            |joint: usize, share: f32| quantile(looks.iter().map(|pose| height(pose, joint)), share).unwrap_or(0.0);

        let mut source_from_rest = [trunk; BONES];
        for bone in 1..BONES {
            let inherited = source_from_rest[PARENTS[bone]];
            let along = rest_m[end_of(bone)] - rest_m[bone];
            source_from_rest[bone] = match Paired::of(bone) {
                Some(UpperArm | Forearm | Thigh | Shin) => {
                    turn_between(inherited * along, at_rest(bone + 1) - at_rest(bone)) * inherited
                }
                Some(Foot) => {
                    // Skeletons differ in where their toes lie, so the foot is set by how it stands when it is planted.
                    let ankle = joint(bone);
                    let lowish = floor(joint(bone), PLANTED_QUANTILE);
                    let sole_up: Vec3 = looks
                        .iter()
                        .filter(|pose| height(pose, ankle) <= lowish)
                        .map(|pose| pose[ankle].rotation.inverse() * up)
                        .sum();
                    let is_believed = sole_up.angle(&(inherited * Vec3::y())) < MOST_SOLE_TILT_RAD;
                    if is_believed { turn_between(inherited * Vec3::y(), sole_up) * inherited } else { inherited }
                }
                _ => inherited,
            };
        }
        let soles = [Foot, Toes].into_iter().flat_map(|pair| {
            let touching: Vec<usize> = pair.both().into_iter().filter_map(|bone| joints[bone]).collect();
            let lowest = quantile(
                looks.iter().map(|pose| touching.iter().map(|&joint| height(pose, joint)).fold(f32::MAX, f32::min)),
                FLOOR_QUANTILE,
            );
            touching.into_iter().map(move |joint| (joint, lowest.unwrap_or(0.0)))
        });
        let start = between(Thigh, &|bone| looks[0][joint(bone)].translation.vector);
        let m_per_unit = leg(&|bone| rest_m[bone]) / leg(&at_rest);
        Self {
            bvh,
            standing,
            body,
            joints,
            rest_m,
            source_from_rest,
            ours_from_source,
            start,
            m_per_unit,
            soles: soles.collect(),
        }
    }

    /// Of the file's last frame.
    pub fn length_s(&self) -> f32 {
        self.bvh.frame_s * (self.bvh.frame_count() - 1) as f32
    }

    fn place(&self, source: &SourcePose, bone: usize) -> Vec3 {
        self.ours_from_source
            * (source[self.joints[bone].unwrap_or(0)].translation.vector - self.start)
            * self.m_per_unit
    }

    pub fn pose(&self, time_s: f32, skinning: Skinning) -> Pose {
        /// The share of the arm's turn that the collar takes.
        const COLLAR_SHARE: f32 = 0.15;
        let mut source = self.bvh.at(time_s);
        turn_from(&self.standing, &mut source);
        let mut whole = [Rotation::identity(); BONES];
        for bone in 0..BONES {
            let own = |joint: usize| self.ours_from_source * source[joint].rotation * self.source_from_rest[bone];
            whole[bone] = self.joints[bone].map_or(whole[PARENTS[bone]], own);
            if matches!(Paired::of(bone), Some(UpperArm | Forearm | Thigh | Shin)) {
                // Twist bones and moving offsets bend a limb that its first joint's turn says nothing of.
                let along = whole[bone] * (self.rest_m[bone + 1] - self.rest_m[bone]);
                whole[bone] =
                    turn_between(along, self.place(&source, bone + 1) - self.place(&source, bone)) * whole[bone];
            }
        }
        for collar in Collar.both() {
            // A shoulder follows its arm a little, which files leave out. Without that, lowered arms look shrugged.
            let along = self.rest_m[collar + 2] - self.rest_m[collar + 1];
            whole[collar] =
                turn_between(whole[collar] * along, whole[collar + 1] * along).powf(COLLAR_SHARE) * whole[collar];
        }
        let pelvis_m = Thigh.both().map(|bone| self.place(&source, bone)).iter().sum::<Vec3>() / 2.0;
        let mut pose = Pose::from_whole_turns(pelvis_m - whole[HIPS] * middle(&self.rest_m, Thigh), &whole);
        let clearance =
            |&(joint, floor): &(usize, f32)| (self.ours_from_source * source[joint].translation.vector).y - floor;
        let clearance_m = self.soles.iter().map(clearance).fold(f32::MAX, f32::min) * self.m_per_unit;
        // Our legs have other proportions, so the height comes from the skin itself.
        let points_m = self.body.posed_points_m(&pose, skinning);
        let is_foot = |bone: u16| matches!(Paired::of(bone.into()), Some(Foot | Toes));
        let lowest_m = points_m.iter().map(|point| point.y).fold(f32::MAX, f32::min);
        let sole_m = points_m
            .iter()
            .zip(&self.body.influences)
            .filter(|(_, four)| is_foot(four[0].0))
            .map(|(point, _)| point.y)
            .fold(f32::MAX, f32::min);
        pose.hips_m.y += (clearance_m * smoothstep(clearance_m, PLANTED_M[0], PLANTED_M[1]) - sole_m).max(-lowest_m);
        pose
    }
}
