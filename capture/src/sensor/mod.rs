//! Depth sensors. Their drivers hang and crash, so each runs in a child process that a supervisor restarts.

mod child;
mod clock;
mod k4a;
mod kinect2;
mod pairer;
mod supervisor;
mod wire;

use std::path::Path;

use crate::{Error, Result};
pub use child::run_driver;
pub use kinect2::{SHIM_FILE, SHIM_SOURCES};
pub(crate) use supervisor::Supervisor;

/// The command of the fitroom binary that calls [`run_driver`].
pub const DRIVER_COMMAND: &str = "sensor-driver";

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// By serial number, since the order of devices changes. Empty for the first.
    Kinect2(String),
    /// An Azure Kinect or Orbbec Femto, by index.
    K4a(u32),
}

impl Device {
    /// `None` for a name that is no sensor's.
    pub fn parse(name: &str) -> Result<Option<Self>> {
        match name.split_once(':').unwrap_or((name, "")) {
            ("kinect2", serial) => Ok(Some(Self::Kinect2(serial.to_owned()))),
            ("k4a", "") => Ok(Some(Self::K4a(0))),
            ("k4a", index) => index
                .parse()
                .map(|index| Some(Self::K4a(index)))
                .map_err(|_| Error::file(name, "the index must be a number, as in k4a:0")),
            _ => Ok(None),
        }
    }

    /// Loads the driver's library without touching any sensor. An error says how to get it.
    pub fn check_library(&self, libraries: &Path) -> std::result::Result<(), String> {
        match self {
            Self::Kinect2(_) => kinect2::load(libraries).map(drop),
            Self::K4a(_) => k4a::Api::load(libraries).map(drop),
        }
    }
}

/// Why a driver stopped.
#[derive(Debug, serde::Serialize, serde::Deserialize)]
enum Failure {
    /// Trying again cannot help.
    Lasting(String),
    Passing(String),
}

/// A library's error with its causes, which hold the loader's own words.
fn explain(error: &dyn std::error::Error) -> String {
    error.source().map_or_else(|| error.to_string(), explain)
}
