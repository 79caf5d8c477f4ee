//! The scanning booth: runs a scan, shows its progress, and turns it into a measured, rigged body.

pub(crate) mod glance;
mod measuring;
pub(crate) mod screen;
pub(crate) mod session;

pub(crate) use glance::{Glance, measure_glances};
pub(crate) use measuring::fit_and_assess;
pub use measuring::{MeasuredScan, fit_and_measure};
pub use screen::BoothScreen;
pub use session::{Booth, Scanned};
