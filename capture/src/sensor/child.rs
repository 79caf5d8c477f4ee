//! The driver's side of the pipe.

use std::io::Read;
use std::path::Path;
use std::sync::atomic::Ordering;
use std::time::Duration;

use rustix::process::{Signal, getpid, kill_process};

use super::device::Device;
use super::parent_pipe::{ParentPipe, STOPPING};
use super::wire::Message;
use super::{k4a, kinect2};

/// How long a sensor may take to stop in good order.
pub const STOP_TIME: Duration = Duration::from_millis(700);

/// Streams a sensor to standard output until standard input closes, as it does when the supervisor stops or dies.
pub fn run_driver(device: &Device, libraries: &Path) -> std::io::Result<()> {
    // Both libraries log to standard output, so that is pointed at standard error.
    let mut line = ParentPipe(rustix::io::dup(std::io::stdout())?.into());
    rustix::stdio::dup2_stdout(std::io::stderr())?;
    std::thread::spawn(|| {
        let _ = std::io::stdin().read(&mut [0]);
        STOPPING.store(true, Ordering::Relaxed);
        std::thread::sleep(STOP_TIME);
        // A hung `stop` must not outlive us and hold the sensor. `exit` could wait on the same locks.
        kill_process(getpid(), Signal::KILL)
    });
    let ended = match device {
        Device::Kinect2(serial) => kinect2::stream(serial, libraries, &mut line),
        Device::K4a(index) | Device::K4aOnNetwork(index) => k4a::stream(*index, libraries, &mut line),
    };
    ended.unwrap_or_else(|failure| line.send(Message::Failed(failure)));
    Ok(())
}
