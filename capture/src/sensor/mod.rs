//! Depth sensors. Their drivers hang and crash, so each runs in a child process that a supervisor restarts.

mod child;
mod clock;
mod device;
mod driver;
mod driver_log;
mod failure;
mod k4a;
mod kinect2;
mod pairer;
mod parent_pipe;
mod supervisor;
mod wire;

pub use child::run_driver;
pub use device::Device;
pub use kinect2::{SHIM_FILE, SHIM_SOURCES};
pub(crate) use supervisor::Supervisor;

/// The command of the fitroom binary that calls [`run_driver`].
pub const DRIVER_COMMAND: &str = "sensor-driver";
