//! One run of a sensor's driver, in a child process.

use std::io::{self, BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, bounded};
use tempfile::TempDir;

use super::DRIVER_COMMAND;
use super::child::STOP_TIME;
use super::device::Device;
use super::driver_log::DriverLog;
use super::wire::{self, Message};
use crate::mains;
use crate::source::SourceSpec;

pub struct Driver {
    process: Child,
    pub messages: Receiver<Message>,
    log: Arc<Mutex<DriverLog>>,
    log_reader: JoinHandle<()>,
    _working_folder: Option<TempDir>,
}

fn locked(log: &Mutex<DriverLog>) -> MutexGuard<'_, DriverLog> {
    log.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Orbbec's SDK broadcasts to find sensors, unless a file in its working folder says not to. It has no other switch
/// that acts before it starts.
fn orbbec_folder(searches_network: bool) -> io::Result<TempDir> {
    let folder = tempfile::Builder::new().prefix("fitroom-driver-").tempdir()?;
    let log = "<Log><FileLogLevel>5</FileLogLevel></Log>";
    let device = format!("<Device><EnumerateNetDevice>{searches_network}</EnumerateNetDevice></Device>");
    std::fs::write(folder.path().join("OrbbecSDKConfig.xml"), format!("<Config>{log}{device}</Config>\n"))?;
    Ok(folder)
}

/// A path that holds in any working folder. A bare program's name is left to the search path.
fn anchored(path: &Path, is_program: bool) -> io::Result<PathBuf> {
    match is_program && path.components().count() == 1 {
        true => Ok(path.to_owned()),
        false => std::path::absolute(Path::new(".").join(path)),
    }
}

impl Driver {
    pub fn start(device: &Device, spec: &SourceSpec) -> io::Result<Self> {
        let mut command = Command::new(anchored(&spec.driver, true)?);
        command.arg0("fitroom").arg(DRIVER_COMMAND).arg("--").arg(&spec.name).arg(anchored(&spec.libraries, false)?);
        command.envs(spec.mains_hz.map(|hz| (mains::VARIABLE, hz.to_string())));
        let working_folder = match device {
            Device::Kinect2(_) => None,
            Device::K4a(_) => Some(orbbec_folder(false)?),
            Device::K4aOnNetwork(_) => Some(orbbec_folder(true)?),
        };
        if let Some(folder) = &working_folder {
            command.current_dir(folder);
        }
        // In a group of its own, so that Ctrl-C reaches only us.
        let mut process =
            command.process_group(0).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        let (pipe, logged) = process.stdout.take().zip(process.stderr.take()).expect("both are piped");
        crate::ffmpeg::widen(&pipe);
        let mut pipe = BufReader::new(pipe);
        let (sender, messages) = bounded(4);
        std::thread::spawn(move || {
            std::iter::from_fn(|| wire::read(&mut pipe)).try_for_each(|message| sender.send(message).ok())
        });
        let log = Arc::<Mutex<DriverLog>>::default();
        let kept = log.clone();
        let lines = BufReader::new(logged).split(b'\n').map_while(io::Result::ok);
        let log_reader =
            std::thread::spawn(move || lines.for_each(|line| locked(&kept).push(&String::from_utf8_lossy(&line))));
        Ok(Self { process, messages, log, log_reader, _working_folder: working_folder })
    }

    pub fn log(&self) -> MutexGuard<'_, DriverLog> {
        locked(&self.log)
    }

    fn ends_within(process: &mut Child, time: Duration) -> bool {
        let deadline = Instant::now() + time;
        while matches!(process.try_wait(), Ok(None)) && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(5));
        }
        !matches!(process.try_wait(), Ok(None))
    }

    /// Asks it to stop, and then insists. Returns the cause that its library logged.
    pub fn end(self) -> Option<String> {
        let Self { mut process, messages, log, log_reader, _working_folder } = self;
        drop(process.stdin.take());
        drop(messages);
        if !Self::ends_within(&mut process, STOP_TIME) {
            let _ = process.kill();
        }
        if Self::ends_within(&mut process, STOP_TIME) {
            let _ = log_reader.join();
        } else {
            // Stuck in the kernel, as USB can be. It is reaped whenever it comes out.
            std::thread::spawn(move || process.wait());
        }
        locked(&log).cause()
    }
}
