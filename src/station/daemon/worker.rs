//! The thread that works the sensor, and its restarts.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use super::hub::Hub;
use super::metrics::SENSOR_RESTARTS;
use super::panics::unpanicked;
use super::shop_floor::{ShopFloor, attend};
use super::tasks;
use crate::mirror::pipeline::threads::StageFault;
use crate::station::kiosk::Kiosk;
use crate::stop;

/// Longer than building a scan's model takes on a slow machine.
const SILENCE: Duration = Duration::from_secs(90);
/// A stuck thread keeps its memory, so after this many the process ends and its service manager starts another.
const MOST_ABANDONED: usize = 3;
/// The wait after a failure doubles from the first to the second.
const BACK_OFF: [Duration; 2] = [Duration::from_millis(200), Duration::from_secs(3)];

pub struct Worker {
    thread: JoinHandle<()>,
    is_dismissed: Arc<AtomicBool>,
    abandoned: usize,
}

fn work(hub: &Hub, is_dismissed: &AtomicBool) {
    let is_wanted = || !stop::requested() && !is_dismissed.load(Ordering::Relaxed);
    let mut floor = ShopFloor { kiosk: Kiosk::new(hub.config.words.clone()), measured: None, scanned: None };
    let mut back_off = BACK_OFF[0];
    while is_wanted() {
        let mut state = hub.state();
        let orders = state.orders;
        let mode = state.mode;
        let task = state.task.start();
        let started = Instant::now();
        state.heartbeat = started;
        state.is_held = false;
        state.is_on_task = task.is_some();
        drop(state);
        let goes_on = || is_wanted() && hub.state().orders == orders;
        if let Some(task) = task {
            let error =
                unpanicked(|| tasks::run(hub, &mut floor, task, &goes_on)).err().map(|cause| format!("{cause:#}"));
            tracing::info!(error, "a recording, scan or check ended");
            let mut state = hub.state();
            state.task_error = error;
            state.task.finish();
            continue;
        }
        let outcome = unpanicked(|| attend(hub, &mut floor, mode, &goes_on));
        hub.remote.end();
        floor.kiosk.reset();
        floor.measured = None;
        hub.state().offers_result = false;
        let Err(cause) = outcome else { continue };
        if cause.is::<StageFault>() { &hub.metrics.stage_restarts } else { &*SENSOR_RESTARTS }.inc();
        let cause = format!("{cause:#}");
        // A sensor that stays away is logged once.
        if hub.state().trouble.replace(cause.clone()).as_ref() != Some(&cause) {
            tracing::error!(cause, "the picture stopped; trying again");
        }
        back_off = if started.elapsed() > BACK_OFF[1] { BACK_OFF[0] } else { (2 * back_off).min(BACK_OFF[1]) };
        let failed = Instant::now();
        while goes_on() && failed.elapsed() < back_off {
            std::thread::sleep(Duration::from_millis(20));
        }
    }
}

impl Worker {
    pub fn start(hub: &Arc<Hub>) -> Result<Self> {
        let hub = hub.clone();
        let is_dismissed = Arc::<AtomicBool>::default();
        let own = is_dismissed.clone();
        hub.state().heartbeat = Instant::now();
        Ok(Self {
            thread: std::thread::Builder::new().name("floor".to_owned()).spawn(move || work(&hub, &own))?,
            is_dismissed,
            abandoned: 0,
        })
    }

    /// Starts another if this one has died or fallen silent.
    pub fn revive(&mut self, hub: &Arc<Hub>) -> Result<()> {
        if !stop::requested() && (self.thread.is_finished() || hub.state().heartbeat.elapsed() > SILENCE) {
            ensure!(self.abandoned < MOST_ABANDONED, "the sensor's thread keeps stalling");
            tracing::error!("the sensor's thread stalled; starting another");
            hub.metrics.stage_restarts.inc();
            self.is_dismissed.store(true, Ordering::Relaxed);
            let mode = hub.state().mode;
            hub.switch(mode);
            *self = Self { abandoned: self.abandoned + 1, ..Self::start(hub)? };
        }
        Ok(())
    }

    pub fn wait(&self, patience: Duration) {
        let started = Instant::now();
        while !self.thread.is_finished() && started.elapsed() < patience {
            std::thread::sleep(Duration::from_millis(10));
        }
    }
}
