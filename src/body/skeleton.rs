//! The one skeleton that every body has. At rest the body stands in an A pose and no bone is turned.

use fitroom_capture::{Side, Vec3};
use nalgebra::Isometry3;

use super::Rotation;

/// The nodes that turn. The rest only mark where the last bones end.
pub const BONES: usize = 22;
pub const NODES: usize = 27;

pub const HIPS: usize = 0;
pub const SPINE: usize = 1;
pub const CHEST: usize = 2;
pub const UPPER_CHEST: usize = 3;
pub const NECK: usize = 4;
pub const HEAD: usize = 5;
pub const HEAD_END: usize = 22;

/// A bone that each side has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Paired {
    Collar,
    UpperArm,
    Forearm,
    Hand,
    Thigh,
    Shin,
    Foot,
    Toes,
}

impl Paired {
    pub const fn on(self, side: Side) -> usize {
        6 + 8 * side as usize + self as usize
    }

    pub fn both(self) -> [usize; 2] {
        Side::BOTH.map(|side| self.on(side))
    }

    pub fn of(bone: usize) -> Option<Self> {
        use Paired::*;
        (6..BONES).contains(&bone).then(|| [Collar, UpperArm, Forearm, Hand, Thigh, Shin, Foot, Toes][(bone - 6) % 8])
    }
}

#[rustfmt::skip]
pub const NAMES: [&str; NODES] = [
    "hips", "spine", "chest", "upper_chest", "neck", "head",
    "left_collar", "left_upper_arm", "left_forearm", "left_hand", "left_thigh", "left_shin", "left_foot", "left_toes",
    "right_collar", "right_upper_arm", "right_forearm", "right_hand", "right_thigh", "right_shin", "right_foot", "right_toes",
    "head_end", "left_hand_end", "left_toes_end", "right_hand_end", "right_toes_end",
];

/// The hips are their own parent.
pub const PARENTS: [usize; NODES] =
    [0, 0, 1, 2, 3, 4, 3, 6, 7, 8, 0, 10, 11, 12, 3, 14, 15, 16, 0, 18, 19, 20, 5, 9, 13, 17, 21];

/// The node at which a bone ends.
pub fn end_of(bone: usize) -> usize {
    (1..NODES).find(|&node| PARENTS[node] == bone).unwrap_or(bone)
}

/// A node and its ancestors, up to the hips.
pub fn lineage(node: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(node), |&node| (node != HIPS).then_some(PARENTS[node]))
}

pub type Joints = [Vec3; NODES];
/// Each node's place and turn.
pub type Frames = [Isometry3<f32>; NODES];

pub fn joints_of(frames: &Frames) -> Joints {
    frames.map(|frame| frame.translation.vector)
}

/// From the middle of a body at rest towards one side.
pub(crate) fn outward(side: Side) -> Vec3 {
    if side == Side::Left { Vec3::x() } else { -Vec3::x() }
}

pub fn middle(joints: &Joints, pair: Paired) -> Vec3 {
    pair.both().map(|node| joints[node] / 2.0).into_iter().sum()
}

#[derive(Clone, Default)]
pub struct Pose {
    pub hips_m: Vec3,
    /// Each from its parent.
    pub turns: [Rotation; BONES],
}

impl Pose {
    /// From each bone's whole turn.
    pub fn from_whole_turns(hips_m: Vec3, whole: &[Rotation; BONES]) -> Self {
        Self {
            hips_m,
            turns: std::array::from_fn(|bone| {
                if bone == HIPS { whole[HIPS] } else { whole[PARENTS[bone]].inverse() * whole[bone] }
            }),
        }
    }

    /// A share of the way to another pose.
    pub fn towards(&self, other: &Self, share: f32) -> Self {
        let turn = |bone: usize| self.turns[bone] * (self.turns[bone].inverse() * other.turns[bone]).powf(share);
        Self { hips_m: self.hips_m.lerp(&other.hips_m, share), turns: std::array::from_fn(turn) }
    }

    pub fn frames(&self, rest_m: &Joints) -> Frames {
        let mut frames = [Isometry3::from_parts(self.hips_m.into(), self.turns[HIPS]); NODES];
        for (node, &parent) in PARENTS.iter().enumerate().skip(1) {
            let turn = self.turns.get(node).copied().unwrap_or_default();
            frames[node] = frames[parent] * Isometry3::from_parts((rest_m[node] - rest_m[parent]).into(), turn);
        }
        frames
    }
}

/// The shortest turn from one direction to another; none if either has no length.
pub fn turn_between(from: Vec3, to: Vec3) -> Rotation {
    let about_face =
        || Rotation::from_scaled_axis(from.cross(&Vec3::ith(from.iamin(), 1.0)).normalize() * std::f32::consts::PI);
    Rotation::rotation_between(&from, &to).unwrap_or_else(about_face)
}

/// The turn that takes +Y to `up`, and +Z as near to `forward` as it then can.
pub fn upright(up: Vec3, forward: Vec3) -> Rotation {
    match up.cross(&forward).try_normalize(1e-9) {
        Some(left) => Rotation::face_towards(&left.cross(&up), &up),
        None => turn_between(Vec3::y(), up),
    }
}
