//! Human bodies: the shape model, the tape measure, rigs and motion.

pub(crate) mod assessment;
mod doubts;
pub mod fit;
mod heat_weights;
pub mod motion;
mod rig;
pub mod shape;
pub mod skeleton;
pub mod tape;
pub(crate) mod texts;

pub use heat_weights::heat_influences;
pub use rig::{Rigged, Skinning, heaviest};

#[doc(hidden)]
pub use crate::released::body::*;

pub type Rotation = nalgebra::UnitQuaternion<f32>;
