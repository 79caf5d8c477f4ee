//! The parts of the station that work the sensor and the store, and the state that they share.

mod carousel;
pub(crate) mod carousel_loader;
pub mod config;
pub(super) mod hub;
pub(crate) mod job_runner;
pub(super) mod jobs;
pub(super) mod links;
pub(super) mod log;
mod measured;
pub(super) mod metrics;
pub(super) mod panics;
pub(super) mod rail;
pub(super) mod remote;
pub(super) mod retention;
mod scanned_person;
pub(super) mod sensor_news;
pub(crate) mod setup;
mod shop_floor;
pub(crate) mod sizing;
pub(crate) mod supervision;
pub(super) mod tag_reader;
mod tasks;
pub(crate) mod worker;

pub use config::Config;
pub use setup::token;

#[doc(hidden)]
pub use crate::released::station_daemon::*;
