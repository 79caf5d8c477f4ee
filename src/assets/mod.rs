//! The runtime, models and demo clip that fitroom downloads, and the checks of a machine.

mod doctor;
mod install;
mod manifest;

pub use doctor::{Finding, examine};
pub use install::install;
pub use manifest::{DEMO_CLIP, Set};
