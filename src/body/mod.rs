//! Human bodies: the shape model, the tape measure, rigs and motion.

pub mod fit;
mod heat_weights;
pub mod motion;
mod rig;
pub mod shape;
pub mod skeleton;
pub mod tape;

pub use heat_weights::heat_influences;
pub use rig::{Rigged, Skinning, heaviest};

pub type Turn = nalgebra::UnitQuaternion<f32>;
