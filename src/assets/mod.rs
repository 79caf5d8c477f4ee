//! The runtime, models and demo clip that fitroom downloads, and the checks of a machine.

mod doctor;
mod install;
mod kinect2;
mod manifest;

pub use doctor::{Finding, examine};
pub use install::{Installer, ModelSource, install};
pub use kinect2::install_kinect2;
pub use manifest::{DEMO_CLIP, Set, sha256};
