use serde::{Deserialize, Serialize};

use crate::{Vec2, Vec3};

/// The person's own left or right, not the picture's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
}

impl Side {
    pub const BOTH: [Side; 2] = [Side::Left, Side::Right];

    pub fn other(self) -> Side {
        Self::BOTH[1 - self as usize]
    }
}

/// One of BlazePose's 33 joints.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Joint {
    Nose,
    EyeInner(Side),
    Eye(Side),
    EyeOuter(Side),
    Ear(Side),
    Mouth(Side),
    Shoulder(Side),
    Elbow(Side),
    Wrist(Side),
    Pinky(Side),
    Index(Side),
    Thumb(Side),
    Hip(Side),
    Knee(Side),
    Ankle(Side),
    Heel(Side),
    FootIndex(Side),
}

impl Joint {
    pub const COUNT: usize = 33;

    /// In the network's order.
    #[rustfmt::skip]
    pub const NAMES: [&str; Self::COUNT] = [
        "nose", "left_eye_inner", "left_eye", "left_eye_outer", "right_eye_inner", "right_eye", "right_eye_outer",
        "left_ear", "right_ear", "mouth_left", "mouth_right", "left_shoulder", "right_shoulder", "left_elbow",
        "right_elbow", "left_wrist", "right_wrist", "left_pinky", "right_pinky", "left_index", "right_index",
        "left_thumb", "right_thumb", "left_hip", "right_hip", "left_knee", "right_knee", "left_ankle", "right_ankle",
        "left_heel", "right_heel", "left_foot_index", "right_foot_index",
    ];

    /// Position in [`Joint::NAMES`].
    pub const fn index(self) -> usize {
        match self {
            Joint::Nose => 0,
            Joint::EyeInner(side) => 1 + 3 * side as usize,
            Joint::Eye(side) => 2 + 3 * side as usize,
            Joint::EyeOuter(side) => 3 + 3 * side as usize,
            Joint::Ear(side) => 7 + side as usize,
            Joint::Mouth(side) => 9 + side as usize,
            Joint::Shoulder(side) => 11 + side as usize,
            Joint::Elbow(side) => 13 + side as usize,
            Joint::Wrist(side) => 15 + side as usize,
            Joint::Pinky(side) => 17 + side as usize,
            Joint::Index(side) => 19 + side as usize,
            Joint::Thumb(side) => 21 + side as usize,
            Joint::Hip(side) => 23 + side as usize,
            Joint::Knee(side) => 25 + side as usize,
            Joint::Ankle(side) => 27 + side as usize,
            Joint::Heel(side) => 29 + side as usize,
            Joint::FootIndex(side) => 31 + side as usize,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Landmark {
    pub px: Vec2,
    /// Metres from the middle of the hips in camera axes, for a person of average size.
    pub m: Vec3,
    /// From 0 to 1. Low for joints that are hidden or out of frame, whose positions are guesses.
    pub confidence: f32,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Skeleton(pub [Landmark; Joint::COUNT]);

impl Default for Skeleton {
    fn default() -> Self {
        Self([Landmark::default(); Joint::COUNT])
    }
}

impl std::ops::Index<Joint> for Skeleton {
    type Output = Landmark;

    fn index(&self, joint: Joint) -> &Landmark {
        &self.0[joint.index()]
    }
}

impl std::ops::IndexMut<Joint> for Skeleton {
    fn index_mut(&mut self, joint: Joint) -> &mut Landmark {
        &mut self.0[joint.index()]
    }
}

impl Skeleton {
    /// From shoulders to hips, in the person of average size whom [`Landmark::m`] describes.
    pub const TORSO_M: f32 = 0.5;

    /// Halfway between a left and right joint, such as `Joint::Hip`.
    pub fn middle(&self, pair: fn(Side) -> Joint) -> Landmark {
        let [left, right] = Side::BOTH.map(|side| self[pair(side)]);
        Landmark {
            px: (left.px + right.px) / 2.0,
            m: (left.m + right.m) / 2.0,
            confidence: (left.confidence + right.confidence) / 2.0,
        }
    }

    /// The person's scale: the length that their torso, shoulders to hips, has when upright.
    ///
    /// Shoulder width collapses in profile and the drawn torso in a bow, so this compares bones in the picture
    /// with the same bones in metres, each foreshortened alike.
    pub fn torso_px(&self) -> f32 {
        let neck = self.middle(Joint::Shoulder);
        let pelvis = self.middle(Joint::Hip);
        let mut bones =
            vec![(neck, pelvis, 4.0), (self[Joint::Shoulder(Side::Left)], self[Joint::Shoulder(Side::Right)], 1.0)];
        for side in Side::BOTH {
            for (from, to) in [(Joint::Hip(side), Joint::Knee(side)), (Joint::Knee(side), Joint::Ankle(side))] {
                bones.push((self[from], self[to], 0.5 * self[to].confidence.powi(2)));
            }
        }
        let mut px_m = 0.0;
        let mut m_m = 1e-6;
        for (from, to, weight) in bones {
            let drawn_m = (to.m - from.m).xy().norm();
            px_m += weight * drawn_m * (to.px - from.px).norm();
            m_m += weight * drawn_m * drawn_m;
        }
        (Self::TORSO_M * px_m / m_m).max((pelvis.px - neck.px).norm() * 0.9).max(4.0)
    }

    /// How far the person has turned: 0 facing the camera, positive towards the picture's right, ±π facing away.
    pub fn yaw_rad(&self) -> f32 {
        let across = |pair: fn(Side) -> Joint| self[pair(Side::Left)].m - self[pair(Side::Right)].m;
        let leftward = across(Joint::Shoulder) + across(Joint::Hip);
        let down = (self.middle(Joint::Hip).px - self.middle(Joint::Shoulder).px).try_normalize(1e-3);
        let down = down.unwrap_or(Vec2::y());
        leftward.z.atan2(leftward.x * down.y - leftward.y * down.x)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn standing(yaw_rad: f32, bow_rad: f32, px_per_m: f32) -> Skeleton {
        let turn = nalgebra::Rotation3::from_axis_angle(&Vec3::y_axis(), -yaw_rad);
        let mut skeleton = Skeleton::default();
        for (side, x) in [(Side::Left, 1.0), (Side::Right, -1.0)] {
            let shoulder = Vec3::new(0.17 * x, -0.5 * bow_rad.cos(), -0.5 * bow_rad.sin());
            for (joint, body_m) in [(Joint::Shoulder(side), shoulder), (Joint::Hip(side), Vec3::new(0.1 * x, 0., 0.))] {
                let m = turn * body_m;
                skeleton[joint] = Landmark { px: m.xy() * px_per_m, m, confidence: 1.0 };
            }
        }
        skeleton
    }

    #[test]
    fn scale_holds_in_profile_and_in_a_bow() {
        for (yaw, bow) in [(0.0, 0.0), (1.57, 0.0), (0.0, 1.0), (3.0, 0.5)] {
            assert!((standing(yaw, bow, 300.0).torso_px() - 150.0).abs() < 0.5);
        }
    }

    #[test]
    fn yaw_is_recovered_all_the_way_round() {
        for yaw in [-3.0, -1.5, 0.0, 0.7, 2.5] {
            assert!((standing(yaw, 0.0, 300.0).yaw_rad() - yaw).abs() < 1e-3);
        }
    }

    #[test]
    fn names_match_indices() {
        assert_eq!(Joint::NAMES[Joint::Eye(Side::Right).index()], "right_eye");
        assert_eq!(Joint::NAMES[Joint::Wrist(Side::Left).index()], "left_wrist");
        assert_eq!(Joint::NAMES[Joint::FootIndex(Side::Right).index()], "right_foot_index");
    }
}
