//! What passes between the stages, and what they have in common.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, SendTimeoutError, Sender, TrySendError};
use fitroom_capture::Frame;

use super::governor::{EFFORTS, Effort};
use super::report::Report;
use super::settings::{Outfit, Pace, PipelineSettings};
use crate::mirror::composite::dressed::DressedFrame;
use crate::parallel::{lock, thread_time};

/// A live stage that takes this long over one frame is given up.
const STALL: Duration = Duration::from_secs(8);

/// A frame on its way, with what the stages have added to it.
pub struct Shown<T = DressedFrame> {
    pub frame: Frame,
    pub result: T,
    /// When the frame came in.
    pub(crate) arrived: Instant,
}

/// What the stages have in common.
pub(crate) struct Shared {
    pub settings: PipelineSettings,
    pub outfit: Mutex<Outfit>,
    pub(super) report: Mutex<Report>,
    pub(super) stopping: AtomicBool,
    /// An index into [`EFFORTS`]. Replay stays at 0.
    pub(super) level: AtomicUsize,
    /// Asks the tracker to choose anew whom to follow.
    pub must_look_again: AtomicBool,
    /// Since when each stage that is at work has been.
    pub(super) at_work: Mutex<std::collections::BTreeMap<&'static str, Instant>>,
}

impl Shared {
    pub fn is_running(&self) -> bool {
        !self.stopping.load(Ordering::Relaxed)
    }

    pub fn effort(&self) -> Effort {
        EFFORTS[self.level.load(Ordering::Relaxed)]
    }

    pub(super) fn stalled(&self) -> Option<&'static str> {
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
pub(crate) struct Outlet<T> {
    pub(super) sender: Sender<T>,
    /// To take the oldest item back out.
    pub(super) receiver: Receiver<T>,
    pub(super) shared: Arc<Shared>,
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
