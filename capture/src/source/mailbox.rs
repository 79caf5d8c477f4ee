//! Hands a live feed's captures to their reader. When the reader is behind, the oldest is dropped.

use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, TrySendError, bounded};

use crate::{Capture, Result};

const MOST_WAITING: usize = 4;

pub(crate) struct Outbox {
    captures: Sender<Result<Capture>>,
    /// To take the oldest capture back out.
    oldest: Receiver<Result<Capture>>,
}

pub(crate) struct Inbox {
    captures: Receiver<Result<Capture>>,
    ready: Option<Result<Capture>>,
}

pub(crate) fn mailbox() -> (Outbox, Inbox) {
    let (sender, captures) = bounded(MOST_WAITING);
    (Outbox { captures: sender, oldest: captures.clone() }, Inbox { captures, ready: None })
}

impl Outbox {
    /// Returns how many captures were dropped to make room.
    pub fn post(&self, mut item: Result<Capture>) -> usize {
        let mut dropped = 0;
        while let Err(TrySendError::Full(back)) = self.captures.try_send(item) {
            dropped += usize::from(self.oldest.try_recv().is_ok());
            item = back;
        }
        dropped
    }
}

impl Inbox {
    /// `None` once the feed has ended.
    pub fn take(&mut self) -> Result<Option<Capture>> {
        self.ready.take().or_else(|| self.captures.recv().ok()).transpose()
    }

    /// Whether [`Inbox::take`] will return at once.
    pub fn wait(&mut self, patience: Duration) -> bool {
        if self.ready.is_none() {
            match self.captures.recv_timeout(patience) {
                Err(RecvTimeoutError::Timeout) => return false,
                received => self.ready = received.ok(),
            }
        }
        true
    }

    /// Another inbox, for what comes from now on. A failure that waits is not lost.
    pub fn resumed(&self) -> Self {
        Self { captures: self.captures.clone(), ready: self.captures.try_iter().find(Result::is_err) }
    }
}
