use nalgebra::Matrix3;
use serde::{Deserialize, Serialize};

use crate::{Camera, Kinect2Factory, Result, Vec3, fail};

/// A rigid motion.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pose {
    /// Row by row.
    pub rotation: [f32; 9],
    pub translation_m: Vec3,
}

impl Pose {
    pub fn matrix(&self) -> Matrix3<f32> {
        Matrix3::from_row_slice(&self.rotation)
    }

    pub fn angle_deg(&self) -> f32 {
        let matrix = self.matrix();
        let sine = (matrix - matrix.transpose()).norm() / 8f32.sqrt();
        sine.atan2((matrix.trace() - 1.0) / 2.0).to_degrees()
    }
}

/// How depth pixels find their place in the colour picture.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Link {
    ColourFromDepth(Pose),
    Kinect2(Box<Kinect2Factory>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DepthCamera {
    pub camera: Camera,
    pub link: Link,
}

/// The cameras of one sensor.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Calibration {
    pub colour: Camera,
    /// `None` where there is no depth, or it is already aligned with the colour.
    pub depth: Option<DepthCamera>,
}

impl From<Camera> for Calibration {
    fn from(colour: Camera) -> Self {
        Self { colour, depth: None }
    }
}

impl Calibration {
    pub fn rigid(depth: Camera, colour: Camera, colour_from_depth: Pose) -> Self {
        Self { colour, depth: Some(DepthCamera { camera: depth, link: Link::ColourFromDepth(colour_from_depth) }) }
    }

    /// The camera that the depth pictures belong to.
    pub fn depth_camera(&self) -> &Camera {
        self.depth.as_ref().map_or(&self.colour, |depth| &depth.camera)
    }

    /// Refuses numbers that no sensor has.
    pub fn check(&self) -> Result<()> {
        self.colour.check()?;
        self.depth_camera().check()?;
        let Some(DepthCamera { link: Link::ColourFromDepth(pose), .. }) = &self.depth else { return Ok(()) };
        let skew = (pose.matrix().tr_mul(&pose.matrix()) - Matrix3::identity()).norm();
        let apart_m = pose.translation_m.norm();
        if !(0.0..0.01).contains(&skew) || pose.matrix().determinant() < 0.0 {
            return fail("the rotation between the cameras is not a rotation");
        }
        if !(0.0..1.0).contains(&apart_m) {
            return fail(format!("the cameras are {apart_m:.1} m apart; the translation must be in metres"));
        }
        Ok(())
    }
}

impl Kinect2Factory {
    /// For the pictures after they have been flipped the right way round.
    pub fn calibration(&self) -> Calibration {
        let [fx, fy, cx, cy, ..] = self.colour;
        let mut depth = self.mirrored_ir();
        // libfreenect2's points take pixel centres to lie at +0.5.
        depth.centre_px.add_scalar_mut(-0.5);
        Calibration {
            colour: Camera::pinhole(Self::COLOUR_SIZE, [fx, fy, cx, cy]).flipped(),
            depth: Some(DepthCamera { camera: depth.flipped(), link: Link::Kinect2(Box::new(*self)) }),
        }
    }
}
