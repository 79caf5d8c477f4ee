//! Keeps a sensor's driver running: whatever ends or stalls it, another is started.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam_channel::RecvTimeoutError;

use super::device::Device;
use super::driver::Driver;
use super::failure::Failure;
use super::pairer::Pairer;
use super::wire::Message;
use crate::source::feed::Feed;
use crate::source::mailbox::{Inbox, Outbox, mailbox};
use crate::source::{About, SourceSpec};
use crate::{Capture, Error, Result};

/// A Kinect v2 resets itself when opened, and may then poll for five seconds.
const START_TIME: Duration = Duration::from_secs(12);
/// An unplugged Kinect v2 gives no sign but silence. Its streams take a moment to begin.
const SILENCE: Duration = Duration::from_millis(1500);
const FIRST_SILENCE: Duration = Duration::from_secs(3);
/// A stream is well while its last picture is younger than this.
const FRESH: Duration = Duration::from_millis(400);
/// How often the watch looks whether it is to stop.
const POLL_S: f64 = 0.05;
/// The wait before a restart doubles from the first to the second.
const BACK_OFF: [Duration; 2] = [Duration::from_millis(100), Duration::from_millis(1600)];

#[derive(Default)]
struct Shared {
    stopping: AtomicBool,
    restarts: AtomicUsize,
    lost_pictures: AtomicUsize,
    dropped_frames: AtomicUsize,
}

/// The supervising thread.
struct Watch {
    device: Device,
    spec: SourceSpec,
    shared: Arc<Shared>,
    outbox: Outbox,
    /// When the first frame came, and the count and last time of all so far.
    epoch: Option<Instant>,
    given: (usize, f64),
    /// What the operator was last told is wrong.
    trouble: Option<String>,
}

impl Watch {
    fn give(&self, item: Result<Capture>) {
        self.shared.dropped_frames.fetch_add(self.outbox.post(item), Relaxed);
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
        let started = Instant::now();
        let now_s = || started.elapsed().as_secs_f64();
        while !self.shared.stopping.load(Relaxed) {
            let wait_s = pairer.due_s().map_or(POLL_S, |due_s| (due_s - now_s()).clamp(0.0, POLL_S));
            match driver.messages.recv_timeout(Duration::from_secs_f64(wait_s)) {
                Ok(Message::Started(given)) => {
                    let unusable = |cause| Failure::Passing(format!("the sensor's calibration is unusable: {cause}"));
                    given.check().map_err(unusable)?;
                    calibration = Some(Arc::from(given));
                    deadlines = [Instant::now() + FIRST_SILENCE; 3];
                }
                Ok(Message::Colour(taken_s, colour)) => {
                    deadlines[0] = Instant::now() + SILENCE;
                    pairer.colour(taken_s, now_s(), colour);
                }
                Ok(Message::Depth(taken_s, depth_mm)) => {
                    deadlines[1] = Instant::now() + SILENCE;
                    pairer.depth(taken_s, now_s(), depth_mm);
                }
                Ok(Message::Lost(count)) => drop(self.shared.lost_pictures.fetch_add(count, Relaxed)),
                Ok(Message::Failed(failure)) => return Err(failure),
                Err(RecvTimeoutError::Disconnected) => return Err(Failure::Passing("the driver crashed".to_owned())),
                Err(RecvTimeoutError::Timeout) => {}
            }
            while let Some(capture) = pairer.next(now_s()) {
                deadlines[2] = Instant::now() + SILENCE;
                self.give_frame(Capture { calibration: calibration.clone(), ..capture }, &mut shift_s);
            }
            // One stream can go on for a while after the other has failed.
            if deadlines.iter().all(|&deadline| deadline > Instant::now() + SILENCE - FRESH) && shift_s.is_some() {
                driver.log().forgive();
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
            let (outcome, logged) = match Driver::start(&self.device, &self.spec) {
                Ok(driver) => (self.follow(&driver), driver.end()),
                Err(cause) => (Err(Failure::Passing(format!("cannot start the driver: {cause}"))), None),
            };
            let cause = match outcome {
                Ok(()) => return,
                Err(Failure::Lasting(cause)) => return self.give(Err(Error::file(&self.spec.name, cause))),
                Err(Failure::Passing(cause)) => cause,
            };
            let logged = logged.map(|logged| format!(" (its library said: {logged})")).unwrap_or_default();
            let cause = cause + &logged;
            if self.trouble.replace(cause.clone()).as_ref() != Some(&cause) {
                (self.spec.notify)(&format!("{}: {cause}; trying again", self.spec.name.display()));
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
    inbox: Inbox,
    watch: Option<JoinHandle<()>>,
}

impl Supervisor {
    pub fn start(device: Device, spec: &SourceSpec) -> Self {
        let shared = Arc::<Shared>::default();
        let (outbox, inbox) = mailbox();
        let format = if matches!(device, Device::Kinect2(_)) { "Kinect v2" } else { "Azure Kinect or Femto" };
        let watch = Watch {
            device,
            spec: spec.clone(),
            shared: shared.clone(),
            outbox,
            epoch: None,
            given: (0, 0.0),
            trouble: None,
        };
        Self { format, shared, inbox, watch: Some(std::thread::spawn(|| watch.run())) }
    }
}

impl Feed for Supervisor {
    fn next_capture(&mut self) -> Result<Option<Capture>> {
        self.inbox.take()
    }

    fn wait(&mut self, patience: Duration) -> bool {
        self.inbox.wait(patience)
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
