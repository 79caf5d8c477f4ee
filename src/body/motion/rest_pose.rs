//! Finds a standing pose for a skeleton that does not stand when nothing is turned.
//!
//! Some writers lay every offset along one axis of its joint, so the file has no rest pose at all. Where a bone points
//! is then taken from its offset. How it is twisted about that, which offsets cannot say, is taken from the motion:
//! elbows and knees bend one way, and other joints twist as much to one side as to the other.

use std::f32::consts::FRAC_PI_2;

use fitroom_capture::{Side, Vec3};
use nalgebra::{Isometry3, Quaternion};

use super::Bvh;
use crate::body::Rotation;
use crate::body::skeleton::Paired::{self, *};
use crate::body::skeleton::{BONES, CHEST, HEAD, HIPS, NECK, SPINE, UPPER_CHEST, outward, turn_between, upright};

type Look = Vec<Isometry3<f32>>;

/// No back, collar or foot is turned by this much on average, and no thigh by the second.
const MOST_MEAN_TURN_RAD: f32 = 0.9;
const MOST_MEAN_THIGH_TURN_RAD: f32 = 2.3;

fn mean(turns: impl Iterator<Item = Rotation>) -> Rotation {
    let add = |sum: Quaternion<f32>, turn: Rotation| if sum.dot(&turn) < 0.0 { sum - *turn } else { sum + *turn };
    Rotation::try_new(turns.fold(Quaternion::default(), add), 1e-9).unwrap_or_default()
}

fn mean_turn_rad(bvh: &Bvh, looks: &[Look], joint: usize) -> f32 {
    let turn = |parent: usize| mean(looks.iter().map(|look| look[parent].rotation.inverse() * look[joint].rotation));
    bvh.joints[joint].parent.map_or(0.0, |parent| turn(parent).angle())
}

/// Joints in which to look for limbs: those at rest, or if the offsets lie along one axis, the motion's most spread.
pub fn recognisable(bvh: &Bvh) -> Vec<Vec3> {
    const LOOKS: usize = 30;
    const LEAST_AXIS_SHARE: f32 = 0.7;
    const FEWEST_TURNED: usize = 4;
    let rest = bvh.rest();
    let looks = bvh.looks(LOOKS);
    let extents: Vec3 =
        bvh.joints.iter().zip(&rest).filter_map(|(joint, place)| Some((place - rest[joint.parent?]).abs())).sum();
    let turned = (0..rest.len()).filter(|&joint| mean_turn_rad(bvh, &looks, joint) > MOST_MEAN_TURN_RAD).count();
    if extents.max() < LEAST_AXIS_SHARE * extents.sum() || turned < FEWEST_TURNED {
        return rest;
    }
    let places = looks.iter().map(|look| Vec::from_iter(look.iter().map(|frame| frame.translation.vector)));
    let spread = |places: &Vec<Vec3>| {
        let middle = places.iter().sum::<Vec3>() / places.len() as f32;
        places.iter().map(|place| (place - middle).norm_squared()).sum::<f32>()
    };
    places.max_by(|a, b| spread(a).total_cmp(&spread(b))).unwrap_or(rest)
}

struct Skeleton<'a> {
    bvh: &'a Bvh,
    joints: &'a [Option<usize>; BONES],
    looks: &'a [Look],
}

impl Skeleton<'_> {
    fn joint(&self, bone: usize) -> usize {
        self.joints[bone].unwrap_or(0)
    }

    fn stands_at_rest(&self) -> bool {
        let rest = self.bvh.rest();
        let place = |bone: usize| rest[self.joint(bone)];
        let middle = |pair: Paired| pair.both().map(place).iter().sum::<Vec3>() / 2.0;
        let across = |pair: Paired| place(pair.on(Side::Left)) - place(pair.on(Side::Right));
        let down = middle(Thigh) - middle(UpperArm);
        let is_shaped =
            Thigh.both().iter().all(|&thigh| (place(thigh + 2) - place(thigh)).angle(&down) < 0.8 * FRAC_PI_2)
                && across(Thigh).angle(&across(UpperArm)) < 0.5 * FRAC_PI_2;
        let turn_rad = |bone: usize| self.joints[bone].map_or(0.0, |joint| mean_turn_rad(self.bvh, self.looks, joint));
        let mut steady = [[SPINE, CHEST], [UPPER_CHEST; 2], Collar.both(), Foot.both()].into_iter().flatten();
        is_shaped
            && steady.all(|bone| turn_rad(bone) < MOST_MEAN_TURN_RAD)
            && Thigh.both().into_iter().all(|bone| turn_rad(bone) < MOST_MEAN_THIGH_TURN_RAD)
    }

    /// The mean of a direction that each look gives, in a joint's own axes.
    fn seen_from(&self, joint: usize, direction: impl Fn(&dyn Fn(usize) -> Vec3) -> Vec3) -> Vec3 {
        let own = |look: &Look| look[joint].rotation.inverse() * direction(&|other| look[other].translation.vector);
        self.looks.iter().map(own).sum::<Vec3>() / self.looks.len() as f32
    }

    /// For each joint of the trunk and the limbs: the joint that it points at, and which way that is in a T pose.
    fn aims(&self) -> Vec<Option<(usize, Vec3)>> {
        let mut aims = vec![None; self.bvh.joints.len()];
        let rest = self.bvh.rest();
        let mut chain = |from: usize, to: usize, way: Vec3| {
            let mut target = to;
            let mut below = to;
            for joint in
                self.bvh.lineage(to).skip(1).take_while(|&joint| self.bvh.lineage(joint).any(|own| own == from))
            {
                // Joints that share a place all point at the next one that does not.
                target = if rest[below] == rest[joint] { target } else { below };
                aims[joint] = Some((target, way));
                below = joint;
            }
        };
        let top = [HEAD, NECK, UPPER_CHEST, CHEST, SPINE].into_iter().find_map(|bone| self.joints[bone]).unwrap_or(0);
        chain(self.joint(HIPS), top, Vec3::y());
        for side in Side::BOTH {
            chain(self.joint(UpperArm.on(side)), self.joint(Hand.on(side)), outward(side));
            chain(self.joint(Thigh.on(side)), self.joint(Foot.on(side)), -Vec3::y());
        }
        aims
    }

    /// For an upper arm or a thigh whose limb bends enough to tell: the way that it bends, and that way in a T pose.
    fn bend(&self, joint: usize) -> Option<(Vec3, Vec3)> {
        const LEAST_MEAN_SINE: f32 = 0.15;
        let bone =
            [UpperArm, Thigh].into_iter().flat_map(Paired::both).find(|&bone| self.joints[bone] == Some(joint))?;
        let way = self.seen_from(joint, |place| {
            let [root, middle, end] = [bone, bone + 1, bone + 2].map(|bone| place(self.joint(bone)));
            let upper = (middle - root).normalize();
            let lower = (end - middle).normalize();
            lower - upper * upper.dot(&lower)
        });
        (way.norm() > LEAST_MEAN_SINE)
            .then_some((way, if Paired::of(bone) == Some(Thigh) { -Vec3::z() } else { Vec3::z() }))
    }

    fn t_pose(&self) -> Vec<Rotation> {
        let hips = self.joint(HIPS);
        let aims = self.aims();
        let mut whole = Vec::<Rotation>::new();
        for (joint, aim) in aims.into_iter().enumerate() {
            let aim = aim.map(|(target, way)| (self.seen_from(joint, |place| place(target) - place(joint)), way));
            let aim = aim.filter(|(along, _)| along.norm() > 0.0);
            let parent = self.bvh.joints[joint].parent;
            // Its turn if its parent stood still.
            let from_parent = |look: &Look| match parent {
                Some(parent) => whole[parent] * look[parent].rotation.inverse() * look[joint].rotation,
                None => look[joint].rotation,
            };
            whole.push(match (aim, self.bend(joint)) {
                (Some((up, _)), _) if joint == hips => {
                    let [left, right] = Thigh.both().map(|bone| self.joint(bone));
                    upright(up, self.seen_from(joint, |place| place(left) - place(right)).cross(&up)).inverse()
                }
                (Some((along, way)), Some((bend, usual))) => upright(way, usual) * upright(along, bend).inverse(),
                (Some((along, way)), None) => {
                    mean(self.looks.iter().map(from_parent).map(|turn| turn_between(turn * along, way) * turn))
                }
                (None, _) => mean(self.looks.iter().map(from_parent)),
            });
        }
        whole
    }
}

/// Each joint's whole turn when the skeleton stands. `None` where that is no turn at all.
pub fn standing_turns(bvh: &Bvh, joints: &[Option<usize>; BONES], looks: &[Look]) -> Option<Vec<Rotation>> {
    let skeleton = Skeleton { bvh, joints, looks };
    (!skeleton.stands_at_rest()).then(|| skeleton.t_pose())
}
