use serde::{Deserialize, Serialize};

use crate::{Joint, Mask, Skeleton, Vec3};

/// The tracked person in one frame.
#[derive(Clone)]
#[non_exhaustive]
pub struct Person {
    /// Changes when someone else takes over.
    pub id: u64,
    pub skeleton: Skeleton,
    /// [`Skeleton::torso_px`], smoothed.
    pub torso_px: f32,
    pub mask: Mask,
    /// Whether the networks ran on this frame.
    pub is_key: bool,
    /// Where the source has depth.
    pub metric: Option<Metric>,
}

impl Person {
    /// Someone who was found by other means than tracking.
    pub fn new(skeleton: Skeleton, torso_px: f32, mask: Mask) -> Self {
        Self { id: 0, skeleton, torso_px, mask, is_key: true, metric: None }
    }
}

/// A person's true size and place.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Metric {
    /// In the colour camera's axes, in the order of [`Joint::NAMES`].
    pub joints_m: Vec<Vec3>,
    /// The length that [`Person::torso_px`] stands for.
    pub torso_m: f32,
}

impl std::ops::Index<Joint> for Metric {
    type Output = Vec3;

    fn index(&self, joint: Joint) -> &Vec3 {
        &self.joints_m[joint.index()]
    }
}

/// Joints in camera axes, each with its confidence, from another tracker.
pub type GivenJoints = [(Vec3, f32); Joint::COUNT];

/// What a source says of the person in a frame.
#[derive(Clone)]
#[non_exhaustive]
pub enum Known {
    /// The frame must be tracked.
    Nothing,
    Nobody,
    Person(Box<Person>),
    Joints(Box<GivenJoints>),
}
