//! Keeps a sensor's driver running: whatever ends or stalls it, another is started.

use std::io::{BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, TrySendError, bounded};

use super::DRIVER_COMMAND;
use super::child::STOP_TIME;
use super::device::Device;
use super::failure::Failure;
use super::pairer::Pairer;
use super::wire::{self, Message};
use crate::source::feed::Feed;
use crate::source::{About, SourceSpec};
use crate::{Capture, Error, Result};

/// A Kinect v2 resets itself when opened, and may then poll for five seconds.
const START_TIME: Duration = Duration::from_secs(12);
/// An unplugged Kinect v2 gives no sign but silence. Its streams take a moment to begin.
const SILENCE: Duration = Duration::from_millis(1500);
const FIRST_SILENCE: Duration = Duration::from_secs(3);
/// How long one picture of a moment waits for the other.
const PAIR_TIME: Duration = Duration::from_millis(25);
/// The wait before a restart doubles from the first to the second.
const BACK_OFF: [Duration; 2] = [Duration::from_millis(100), Duration::from_millis(1600)];

#[derive(Default)]
struct Shared {
    stopping: AtomicBool,
    restarts: AtomicUsize,
    lost_pictures: AtomicUsize,
    dropped_frames: AtomicUsize,
}

/// One run of the driver.
struct Driver {
    process: Child,
    messages: Receiver<Message>,
    /// Gives the last line that the driver's library logged.
    log: JoinHandle<String>,
}

impl Driver {
    fn start(spec: &SourceSpec) -> std::io::Result<Self> {
        let mut command = Command::new(&spec.driver);
        command.arg0("fitroom").arg(DRIVER_COMMAND).arg("--").arg(&spec.name).arg(&spec.libraries);
        // In a group of its own, so that Ctrl-C reaches only us.
        let mut process =
            command.process_group(0).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        let (pipe, log) = process.stdout.take().zip(process.stderr.take()).expect("both are piped");
        crate::ffmpeg::widen(&pipe);
        let mut pipe = BufReader::new(pipe);
        let (sender, messages) = bounded(4);
        std::thread::spawn(move || {
            std::iter::from_fn(|| wire::read(&mut pipe)).try_for_each(|message| sender.send(message).ok())
        });
        let lines = BufReader::new(log).split(b'\n').map_while(std::io::Result::ok);
        let log = std::thread::spawn(|| {
            String::from_utf8_lossy(&lines.filter(|line| !line.is_empty()).last().unwrap_or_default()).into_owned()
        });
        Ok(Self { process, messages, log })
    }

    /// Asks it to stop, and then insists. Returns its last logged line.
    fn end(mut self) -> String {
        drop((self.process.stdin.take(), self.messages));
        let mut has_ended_within = |time: Duration, kill: bool| {
            let deadline = Instant::now() + time;
            if kill {
                let _ = self.process.kill();
            }
            while matches!(self.process.try_wait(), Ok(None)) && Instant::now() < deadline {
                std::thread::sleep(Duration::from_millis(5));
            }
            !matches!(self.process.try_wait(), Ok(None))
        };
        if has_ended_within(STOP_TIME, false) || has_ended_within(STOP_TIME, true) {
            return self.log.join().unwrap_or_default();
        }
        // Stuck in the kernel, as USB can be. It is reaped whenever it comes out.
        std::thread::spawn(move || self.process.wait());
        String::new()
    }
}

/// The supervising thread.
struct Watch {
    spec: SourceSpec,
    shared: Arc<Shared>,
    captures: Sender<Result<Capture>>,
    /// To take the oldest capture back out.
    oldest: Receiver<Result<Capture>>,
    /// When the first frame came, and the count and last time of all so far.
    epoch: Option<Instant>,
    given: (usize, f64),
    /// What the operator was last told is wrong.
    trouble: Option<String>,
}

impl Watch {
    fn give(&self, mut item: Result<Capture>) {
        while let Err(TrySendError::Full(back)) = self.captures.try_send(item) {
            self.shared.dropped_frames.fetch_add(self.oldest.try_recv().is_ok().into(), Relaxed);
            item = back;
        }
    }

    /// Each run of the driver has a clock of its own, which `shift_s` joins to ours. So it does if that clock leaps.
    fn give_frame(&mut self, mut capture: Capture, shift_s: &mut Option<f64>) {
        let now_s = self.epoch.get_or_insert(capture.arrived).elapsed().as_secs_f64();
        let follows = |shift_s: &f64| (1e-4..5.0).contains(&(capture.time_s + shift_s - self.given.1));
        let resumed_s = if self.given.0 == 0 { 0.0 } else { now_s.max(self.given.1 + 1.0 / 30.0) };
        capture.time_s += *shift_s.insert(shift_s.filter(follows).unwrap_or(resumed_s - capture.time_s));
        capture.index = self.given.0;
        self.given = (capture.index + 1, capture.time_s);
        if self.trouble.take().is_some() {
            (self.spec.notify)(&format!("{}: frames are flowing", self.spec.name.display()));
        }
        self.give(Ok(capture));
    }

    /// Passes frames on until something is wrong, or we are told to stop.
    fn follow(&mut self, driver: &Driver) -> std::result::Result<(), Failure> {
        let mut pairer = Pairer::default();
        let mut calibration = None;
        let mut shift_s = None;
        // When each of colour, depth and whole frames is overdue.
        let mut deadlines = [Instant::now() + START_TIME; 3];
        while !self.shared.stopping.load(Relaxed) {
            let capture =
                match driver.messages.recv_timeout(if pairer.is_waiting() { PAIR_TIME } else { 2 * PAIR_TIME }) {
                    Ok(Message::Started(started)) => {
                        started.check().map_err(|cause| {
                            Failure::Passing(format!("the sensor's calibration is unusable: {cause}"))
                        })?;
                        calibration = Some(Arc::from(started));
                        deadlines = [Instant::now() + FIRST_SILENCE; 3];
                        None
                    }
                    Ok(Message::Colour(time_s, colour)) => {
                        deadlines[0] = Instant::now() + SILENCE;
                        pairer.colour(time_s, colour)
                    }
                    Ok(Message::Depth(time_s, depth_mm)) => {
                        deadlines[1] = Instant::now() + SILENCE;
                        pairer.depth(time_s, depth_mm)
                    }
                    Ok(Message::Lost(count)) => {
                        self.shared.lost_pictures.fetch_add(count, Relaxed);
                        None
                    }
                    Ok(Message::Failed(failure)) => return Err(failure),
                    Err(RecvTimeoutError::Disconnected) => {
                        return Err(Failure::Passing("the driver crashed".to_owned()));
                    }
                    Err(RecvTimeoutError::Timeout) => pairer.close(),
                };
            if let Some(capture) = capture {
                deadlines[2] = Instant::now() + SILENCE;
                self.give_frame(Capture { calibration: calibration.clone(), ..capture }, &mut shift_s);
            }
            if deadlines.iter().any(|&deadline| deadline < Instant::now()) {
                return Err(Failure::Passing(
                    if calibration.is_some() { "the sensor fell silent" } else { "the driver hung while starting" }
                        .to_owned(),
                ));
            }
        }
        Ok(())
    }

    fn run(mut self) {
        let mut back_off = BACK_OFF[0];
        while !self.shared.stopping.load(Relaxed) {
            let frames_before = self.given.0;
            let (outcome, logged) = match Driver::start(&self.spec) {
                Ok(driver) => (self.follow(&driver), driver.end()),
                Err(cause) => (Err(Failure::Passing(format!("cannot start the driver: {cause}"))), String::new()),
            };
            let cause = match outcome {
                Ok(()) => return,
                Err(Failure::Lasting(cause)) => return self.give(Err(Error::file(&self.spec.name, cause))),
                Err(Failure::Passing(cause)) => cause,
            };
            if self.trouble.replace(cause.clone()).as_ref() != Some(&cause) {
                let logged = if logged.is_empty() { logged } else { format!(" (its library said: {logged})") };
                (self.spec.notify)(&format!("{}: {cause}{logged}; trying again", self.spec.name.display()));
            }
            self.shared.restarts.fetch_add(1, Relaxed);
            back_off = if self.given.0 > frames_before + 30 { BACK_OFF[0] } else { (2 * back_off).min(BACK_OFF[1]) };
            std::thread::park_timeout(back_off);
        }
    }
}

pub struct Supervisor {
    format: &'static str,
    shared: Arc<Shared>,
    captures: Receiver<Result<Capture>>,
    ready: Option<Result<Capture>>,
    watch: Option<JoinHandle<()>>,
}

impl Supervisor {
    pub fn start(device: Device, spec: &SourceSpec) -> Self {
        let shared = Arc::<Shared>::default();
        let (sender, captures) = bounded(4);
        let watch = Watch {
            spec: spec.clone(),
            shared: shared.clone(),
            captures: sender,
            oldest: captures.clone(),
            epoch: None,
            given: (0, 0.0),
            trouble: None,
        };
        let format = if matches!(device, Device::Kinect2(_)) { "Kinect v2" } else { "Azure Kinect or Femto" };
        Self { format, shared, captures, ready: None, watch: Some(std::thread::spawn(|| watch.run())) }
    }
}

impl Feed for Supervisor {
    fn next_capture(&mut self) -> Result<Option<Capture>> {
        self.ready.take().or_else(|| self.captures.recv().ok()).transpose()
    }

    fn wait(&mut self, patience: Duration) -> bool {
        if self.ready.is_none() {
            match self.captures.recv_timeout(patience) {
                Err(RecvTimeoutError::Timeout) => return false,
                received => self.ready = received.ok(),
            }
        }
        true
    }

    fn about(&self) -> About {
        let Shared { restarts, lost_pictures, dropped_frames, .. } = &*self.shared;
        let counts = [
            (restarts, "restarts of the driver"),
            (lost_pictures, "pictures lost in the sensor or its driver"),
            (dropped_frames, "frames dropped because this machine fell behind"),
        ];
        let notes = counts
            .iter()
            .filter(|(count, _)| count.load(Relaxed) > 0)
            .map(|(count, what)| format!("{what}: {}", count.load(Relaxed)));
        About { is_live: true, notes: notes.collect(), ..About::new(self.format, None) }
    }
}

impl Drop for Supervisor {
    fn drop(&mut self) {
        self.shared.stopping.store(true, Relaxed);
        if let Some(watch) = self.watch.take() {
            watch.thread().unpark();
            let _ = watch.join();
        }
    }
}
