//! Camera models, depth-to-colour registration, checkerboards and the floor.
//!
//! Camera axes are x right, y down and z forward. Pixel `(i, j)` has its centre at `(i, j)`.

pub mod azure;
mod board;
mod camera;
mod floor;
mod kinect2;
mod matrices;
mod registration;
mod rig;
pub mod solve;
pub mod yaml;
mod yaml_fields;

pub use board::Board;
pub use camera::Camera;
pub use floor::Floor;
pub use kinect2::Kinect2Factory;
pub use registration::Registration;
pub use rig::{Calibration, DepthCamera, Link, Pose};

pub type Vec2 = nalgebra::Vector2<f32>;
pub type Vec3 = nalgebra::Vector3<f32>;

/// Why a calibration could not be read or made. Callers add the file's name.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

pub type Result<T> = std::result::Result<T, Error>;

impl From<opencv::Error> for Error {
    fn from(cause: opencv::Error) -> Self {
        // OpenCV's message starts with the path of its own source file.
        Self(
            cause.message.rsplit("error: ").next().unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" "),
        )
    }
}

fn fail<T>(cause: impl Into<String>) -> Result<T> {
    Err(Error(cause.into()))
}
