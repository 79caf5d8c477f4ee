//! A scan's colours at the camera's own resolution.

mod atlas;
mod projection;
mod shot;

pub use atlas::Atlas;
pub use projection::project;
pub use shot::{ColourShot, cropped};
