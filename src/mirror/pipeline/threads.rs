//! Source, tracking, selection, labelling and drawing, each a thread, joined by bounded channels.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Duration;

use anyhow::{Result, anyhow};
use crossbeam_channel::{Receiver, RecvTimeoutError, bounded};
use fitroom_capture::source::SourceSpec;
use fitroom_capture::tracking::Tracker;

use super::channels::{Outlet, Shared, Shown};
use super::governor::{Governor, LagSample};
use super::report::Report;
use super::settings::{Outfit, Pace, PipelineSettings};
use super::stages;
use crate::mirror::dresser::FrameDresser;
use crate::mirror::shopper::reading::ShopperReader;
use crate::parallel::{give_way, lock};

/// A stage panicked or stalled, which is no fault of the source.
#[derive(Debug)]
pub(crate) struct StageFault(pub String);

impl std::fmt::Display for StageFault {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(&self.0)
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
    pub fn start(spec: &SourceSpec, tracker: Tracker, outfit: Outfit, settings: PipelineSettings) -> Result<Self> {
        let mut spec = spec.clone();
        spec.real_time |= settings.pace == Pace::Live;
        let mut dresser = FrameDresser::new(&settings.without);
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
    pub(crate) fn level(&self) -> usize {
        self.shared.level.load(Ordering::Relaxed)
    }

    /// The processor time that each stage has had so far.
    pub(crate) fn busy(&self) -> std::collections::BTreeMap<&'static str, Duration> {
        self.shared.report().busy.clone()
    }

    /// Counts a frame that was shown, and steers by its lag.
    fn count(&self, shown: &Shown, governor: &mut Governor) {
        let lag = shown.arrived.elapsed();
        if self.shared.settings.pace == Pace::Live {
            let sample = LagSample { index: shown.frame.index, time_s: shown.frame.time_s, lag_s: lag.as_secs_f64() };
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
