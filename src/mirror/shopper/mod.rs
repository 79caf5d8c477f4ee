//! Reads the shopper from each frame: their labels, their body, and what their visit has taught.

pub(crate) mod budget;
mod hips;
mod joint_speeds;
mod labelling;
mod learned;
pub(crate) mod observation;
pub(crate) mod reading;
pub(crate) mod replaced;
mod shoulder_line;
pub(crate) mod visit;
