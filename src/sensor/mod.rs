//! Runs that work a sensor for its own sake: recording, inspecting, checking, and gathering views for calibration.

pub mod calibration_views;
pub(crate) mod checkup;
pub mod inspection;
pub(crate) mod recorder;

pub use recorder::{Recorded, Recorder};
