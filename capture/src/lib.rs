//! Frames, skeletons, where frames come from, and tracking.

mod capture;
mod error;
mod ffmpeg;
mod frame;
pub mod mains;
mod mask;
pub mod picture;
pub mod recording;
pub mod sensor;
pub mod simd;
mod skeleton;
mod snapshot;
pub mod source;
pub mod staged;
pub mod text;
pub mod tracking;
mod video_writer;

pub use capture::{Capture, Colour, Mounting};
pub use error::{Error, Result};
pub use frame::{Depth, DepthFrame, Frame};
pub use mask::Mask;
pub use skeleton::{Joint, Landmark, Side, Skeleton};
pub use snapshot::Snapshot;
pub use video_writer::VideoWriter;

/// A point or offset in a picture. Pixel `(i, j)` has its centre at `(i, j)`; y points down.
pub type Vec2 = nalgebra::Vector2<f32>;
/// A point or offset in camera axes: x right, y down, z away from the camera.
pub type Vec3 = nalgebra::Vector3<f32>;
