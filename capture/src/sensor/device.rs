//! Which sensor a name stands for.

use std::path::Path;

use crate::{Error, Result};

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// By serial number, since the order of devices changes. Empty for the first.
    Kinect2(String),
    /// An Azure Kinect or Orbbec Femto, by index.
    K4a(u32),
    /// The same, where Orbbec's library may also search the network for it.
    K4aOnNetwork(u32),
}

impl Device {
    /// `None` for a name that is no sensor's.
    pub fn parse(name: &str) -> Result<Option<Self>> {
        let index = |text: &str| match text {
            "" => Ok(0),
            _ => text.parse().map_err(|_| Error::file(name, "the index must be a number, as in k4a:0")),
        };
        match name.split_once(':').unwrap_or((name, "")) {
            ("kinect2", serial) => Ok(Some(Self::Kinect2(serial.to_owned()))),
            ("k4a", text) => Ok(Some(Self::K4a(index(text)?))),
            ("k4a-net", text) => Ok(Some(Self::K4aOnNetwork(index(text)?))),
            _ => Ok(None),
        }
    }

    /// Loads the driver's library without touching any sensor. An error says how to get it.
    pub fn check_library(&self, libraries: &Path) -> std::result::Result<(), String> {
        match self {
            Self::Kinect2(_) => super::kinect2::load(libraries).map(drop),
            Self::K4a(_) | Self::K4aOnNetwork(_) => super::k4a::Api::load(libraries).map(drop),
        }
    }
}
