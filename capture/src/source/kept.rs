//! Keeps a live feed open between its readers, since opening a sensor resets USB and can take seconds.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crossbeam_channel::{Receiver, bounded};

use super::feed::{About, Feed};
use super::mailbox::{Inbox, mailbox};
use crate::{Capture, Result};

/// How often the thread looks whether it is to stop.
const POLL: Duration = Duration::from_millis(50);
/// Longer than a driver takes to stop in good order.
const CLOSING_TIME: Duration = Duration::from_secs(2);

/// A feed, and the thread that drains it whether or not anyone reads.
struct Pump {
    about: About,
    inbox: Inbox,
    is_stopping: Arc<AtomicBool>,
    /// Disconnects once the feed is closed.
    closed: Receiver<()>,
}

impl Pump {
    fn start(mut feed: Box<dyn Feed>) -> Self {
        let (outbox, inbox) = mailbox();
        let (closing, closed) = bounded::<()>(0);
        let pump = Self { about: feed.about(), inbox, is_stopping: Arc::default(), closed };
        let is_stopping = pump.is_stopping.clone();
        std::thread::spawn(move || {
            while !is_stopping.load(Ordering::Relaxed) {
                if !feed.wait(POLL) {
                    continue;
                }
                let Some(item) = feed.next_capture().transpose() else { break };
                is_stopping.fetch_or(item.is_err(), Ordering::Relaxed);
                outbox.post(item);
            }
            drop(feed);
            drop(closing);
        });
        pump
    }
}

impl Drop for Pump {
    fn drop(&mut self) {
        self.is_stopping.store(true, Ordering::Relaxed);
        let _ = self.closed.recv_timeout(CLOSING_TIME);
    }
}

/// Shared by the copies of a source's description.
#[derive(Clone, Default)]
pub(super) struct Keeper(Arc<Mutex<Option<Pump>>>);

impl std::fmt::Debug for Keeper {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("Keeper")
    }
}

impl Keeper {
    fn pump(&self) -> MutexGuard<'_, Option<Pump>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The feed that is open, from its next frame on. If there is none, or it has failed, `open` gives another.
    pub fn lend(&self, open: impl FnOnce() -> Result<Box<dyn Feed>>) -> Result<Box<dyn Feed>> {
        let mut kept = self.pump();
        kept.take_if(|pump| pump.is_stopping.load(Ordering::Relaxed));
        let pump = match &mut *kept {
            Some(pump) => pump,
            None => match open()? {
                feed if feed.about().is_live => kept.insert(Pump::start(feed)),
                file => return Ok(file),
            },
        };
        Ok(Box::new(Loan { about: pump.about.clone(), inbox: pump.inbox.resumed(), first: None }))
    }

    pub fn close(&self) {
        self.pump().take();
    }
}

/// One reader's turn, whose frames count from 0 as if the sensor had just been opened.
struct Loan {
    about: About,
    inbox: Inbox,
    /// The index and time of its first capture.
    first: Option<(usize, f64)>,
}

impl Feed for Loan {
    fn next_capture(&mut self) -> Result<Option<Capture>> {
        Ok(self.inbox.take()?.map(|capture| {
            let (first_index, first_s) = *self.first.get_or_insert((capture.index, capture.time_s));
            Capture { index: capture.index - first_index, time_s: capture.time_s - first_s, ..capture }
        }))
    }

    fn wait(&mut self, patience: Duration) -> bool {
        self.inbox.wait(patience)
    }

    fn about(&self) -> About {
        self.about.clone()
    }
}
