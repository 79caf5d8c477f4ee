//! Source, tracking, selection, labelling and drawing, each a thread, joined by bounded channels.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use crossbeam_channel::{Receiver, RecvTimeoutError, SendTimeoutError, Sender, TrySendError, bounded};
use fitroom_capture::Frame;
use fitroom_capture::source::SourceSpec;
use fitroom_capture::tracking::Tracker;

use super::governor::{EFFORTS, Effort, Governor, Sample};
use super::report::Report;
use super::stages;
use crate::mirror::draw::{Dressed, Dresser, ShopperReader};
use crate::mirror::{Feature, Mode, Underneath, Wearable};
use crate::parallel::{give_way, lock, thread_time};

/// A live stage that takes this long over one frame is given up.
const STALL: Duration = Duration::from_secs(8);

/// A stage panicked or stalled, which is no fault of the source.
#[derive(Debug)]
pub(super) struct StageFault(pub String);

impl std::fmt::Display for StageFault {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// Innermost first.
pub type Outfit = Vec<Arc<Wearable>>;

pub(super) fn is_same_outfit(a: &Outfit, b: &Outfit) -> bool {
    a.iter().map(Arc::as_ptr).eq(b.iter().map(Arc::as_ptr))
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pace {
    /// Every frame, as fast as it can go, with the same pixels on every run.
    Replay,
    /// In real time. A stage that is behind loses its oldest frame.
    Live,
}

#[derive(Clone)]
#[non_exhaustive]
pub struct Settings {
    pub pace: Pace,
    /// Frames that selection looks ahead. Replay holds pictures back by as many; live, only the cloth's folds lag.
    pub lookahead: usize,
    pub without: Vec<Feature>,
    pub mode: Mode,
    pub underneath: Underneath,
    /// The height of a screen that cannot grow. Much taller frames are shrunk to it before any work is done on them.
    pub screen_height_px: Option<usize>,
}

impl Settings {
    pub fn new(pace: Pace) -> Self {
        use crate::mirror::select::{LIVE_LOOKAHEAD, REPLAY_LOOKAHEAD};
        Self {
            pace,
            lookahead: if pace == Pace::Replay { REPLAY_LOOKAHEAD } else { LIVE_LOOKAHEAD },
            without: Vec::new(),
            mode: Mode::Auto,
            underneath: Underneath::default(),
            screen_height_px: None,
        }
    }
}

/// A frame on its way, with what the stages have added to it.
pub struct Shown<T = Dressed> {
    pub frame: Frame,
    pub result: T,
    /// When the frame came in.
    pub(super) arrived: Instant,
}

/// What the stages have in common.
pub(super) struct Shared {
    pub settings: Settings,
    pub outfit: Mutex<Outfit>,
    report: Mutex<Report>,
    stopping: AtomicBool,
    /// An index into [`EFFORTS`]. Replay stays at 0.
    level: AtomicUsize,
    /// Asks the tracker to choose anew whom to follow.
    pub must_look_again: AtomicBool,
    /// Since when each stage that is at work has been.
    at_work: Mutex<std::collections::BTreeMap<&'static str, Instant>>,
}

impl Shared {
    pub fn is_running(&self) -> bool {
        !self.stopping.load(Ordering::Relaxed)
    }

    pub fn effort(&self) -> Effort {
        EFFORTS[self.level.load(Ordering::Relaxed)]
    }

    fn stalled(&self) -> Option<&'static str> {
        let at_work = lock(&self.at_work);
        at_work
            .iter()
            .find(|(_, since)| self.settings.pace == Pace::Live && since.elapsed() > STALL)
            .map(|(stage, _)| *stage)
    }

    pub fn report(&self) -> MutexGuard<'_, Report> {
        lock(&self.report)
    }

    pub fn timed<T>(&self, stage: &'static str, work: impl FnOnce() -> T) -> T {
        let before = thread_time();
        lock(&self.at_work).insert(stage, Instant::now());
        let result = work();
        lock(&self.at_work).remove(stage);
        self.report().add_busy(stage, thread_time() - before);
        result
    }
}

/// The sending end of a channel between stages.
pub(super) struct Outlet<T> {
    sender: Sender<T>,
    /// To take the oldest item back out.
    receiver: Receiver<T>,
    shared: Arc<Shared>,
}

impl<T> Outlet<T> {
    /// Returns whether the pipeline still runs.
    pub fn send(&self, mut item: T) -> bool {
        while self.shared.is_running() {
            item = match self.shared.settings.pace {
                Pace::Replay => match self.sender.send_timeout(item, Duration::from_millis(50)) {
                    Err(SendTimeoutError::Timeout(item)) => item,
                    sent => return sent.is_ok(),
                },
                Pace::Live => match self.sender.try_send(item) {
                    Err(TrySendError::Full(item)) => {
                        self.shared.report().frames_dropped += usize::from(self.receiver.try_recv().is_ok());
                        item
                    }
                    sent => return sent.is_ok(),
                },
            };
        }
        false
    }
}

pub struct Pipeline {
    output: Receiver<Shown>,
    shared: Arc<Shared>,
    stages: Vec<JoinHandle<Result<()>>>,
    expected_frames: Option<usize>,
}

struct Builder {
    shared: Arc<Shared>,
    stages: Vec<JoinHandle<Result<()>>>,
}

impl Builder {
    fn stage<T: Send + 'static>(
        &mut self,
        name: &str,
        live_niceness: i32,
        run: impl FnOnce(&Shared, &Outlet<T>) -> Result<()> + Send + 'static,
    ) -> Result<Receiver<T>> {
        // Replay has room to even out key frames; live, every waiting frame is lag.
        let (sender, receiver) = bounded(if self.shared.settings.pace == Pace::Replay { 4 } else { 1 });
        let outlet = Outlet { sender, receiver: receiver.clone(), shared: self.shared.clone() };
        let niceness = if self.shared.settings.pace == Pace::Live { live_niceness } else { 0 };
        let work = move || {
            give_way(niceness);
            run(&outlet.shared, &outlet)
        };
        self.stages.push(std::thread::Builder::new().name(name.to_owned()).spawn(work)?);
        Ok(receiver)
    }
}

impl Pipeline {
    pub fn start(spec: &SourceSpec, tracker: Tracker, outfit: Outfit, settings: Settings) -> Result<Self> {
        let mut spec = spec.clone();
        spec.real_time |= settings.pace == Pace::Live;
        let mut dresser = Dresser::new(&settings.without);
        dresser.mode = settings.mode;
        dresser.underneath = settings.underneath;
        let reader = ShopperReader::load(tracker.assets(), settings.pace == Pace::Live)?;
        let source = spec.open()?;
        let expected_frames = source.about().expected_frames;
        let shared = Arc::new(Shared {
            settings,
            outfit: Mutex::new(outfit),
            report: Mutex::default(),
            stopping: AtomicBool::new(false),
            level: AtomicUsize::new(0),
            must_look_again: AtomicBool::new(false),
            at_work: Mutex::default(),
        });
        let mut builder = Builder { shared: shared.clone(), stages: Vec::new() };
        // The earlier stages give way to the later ones, whose frames are older.
        let frames = builder.stage("source", 4, move |shared, out| stages::read(shared, source, out))?;
        let people = builder.stage("track", 4, move |shared, out| stages::track(shared, tracker, &frames, out))?;
        let choices = builder.stage("select", 4, move |shared, out| stages::select(shared, &people, out))?;
        let labelled = builder.stage("label", 2, move |shared, out| stages::label(shared, reader, &choices, out))?;
        let output = builder.stage("draw", 0, move |shared, out| stages::draw(shared, dresser, &labelled, out))?;
        Ok(Self { output, shared, stages: builder.stages, expected_frames })
    }

    pub fn expected_frames(&self) -> Option<usize> {
        self.expected_frames
    }

    pub fn frames_dropped(&self) -> usize {
        self.shared.report().frames_dropped
    }

    /// How far a live mirror has lowered its effort to keep up; 0 is full quality.
    pub(super) fn level(&self) -> usize {
        self.shared.level.load(Ordering::Relaxed)
    }

    /// The processor time that each stage has had so far.
    pub(super) fn busy(&self) -> std::collections::BTreeMap<&'static str, Duration> {
        self.shared.report().busy.clone()
    }

    /// Counts a frame that was shown, and steers by its lag.
    fn count(&self, shown: &Shown, governor: &mut Governor) {
        let lag = shown.arrived.elapsed();
        if self.shared.settings.pace == Pace::Live {
            let sample = Sample { index: shown.frame.index, time_s: shown.frame.time_s, lag_s: lag.as_secs_f64() };
            governor.observe((!shown.result.worn.is_empty()).then_some(sample));
            if self.shared.level.swap(governor.level(), Ordering::Relaxed) != governor.level() {
                tracing::info!(level = governor.level(), now = self.shared.effort().description, "the effort changed");
            }
        }
        let mut report = self.shared.report();
        report.frames += 1;
        report.frames_by_level[self.level()] += 1;
        report.add_lag(lag);
    }

    /// Lets go of whoever is followed, for the most prominent person in view.
    pub fn look_again(&self) {
        self.shared.must_look_again.store(true, Ordering::Relaxed);
    }

    /// Changes the outfit from the next frame on.
    pub fn wear(&self, outfit: Outfit) {
        *lock(&self.shared.outfit) = outfit;
    }

    /// Gives `show` each dressed frame, or `None` after 8 ms without one, until it returns false or the source ends.
    pub fn run(mut self, mut show: impl FnMut(&Self, Option<&mut Shown>) -> Result<bool>) -> Result<Report> {
        let mut governor = Governor::default();
        loop {
            let mut shown = match self.output.recv_timeout(Duration::from_millis(8)) {
                Err(RecvTimeoutError::Disconnected) => break,
                received => received.ok(),
            };
            let goes_on = self.shared.timed("output", || show(&self, shown.as_mut()))?;
            shown.inspect(|shown| self.count(shown, &mut governor));
            if !goes_on || self.shared.stalled().is_some() {
                break;
            }
        }
        self.stop()?;
        Ok(std::mem::take(&mut self.shared.report()))
    }

    /// Returns the error that ended a stage, if one did.
    fn stop(&mut self) -> Result<()> {
        self.shared.stopping.store(true, Ordering::Relaxed);
        while !self.stages.iter().all(JoinHandle::is_finished) {
            if let Some(stage) = self.shared.stalled() {
                // A thread cannot be killed. It ends by itself if it ever comes back.
                self.stages.clear();
                return Err(anyhow!(StageFault(format!("the {stage} stage stalled"))));
            }
            std::thread::sleep(Duration::from_millis(2));
        }
        let ends: Vec<_> = self
            .stages
            .drain(..)
            .map(|stage| {
                stage.join().unwrap_or_else(|_| Err(anyhow!(StageFault("a stage stopped unexpectedly".to_owned()))))
            })
            .collect();
        ends.into_iter().collect()
    }
}

impl Drop for Pipeline {
    fn drop(&mut self) {
        let _ = self.stop();
    }
}
