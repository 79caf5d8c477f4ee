//! A driver's pipe to the program that started it.

use std::fs::File;
use std::sync::atomic::{AtomicBool, Ordering};

use super::wire::{self, Message};

/// Set once the driver should end.
pub static STOPPING: AtomicBool = AtomicBool::new(false);

/// A driver's line to its supervisor.
pub struct ParentPipe(pub(super) File);

impl ParentPipe {
    pub fn send(&mut self, message: Message) {
        if wire::write(&mut self.0, message).is_err() {
            STOPPING.store(true, Ordering::Relaxed);
        }
    }

    pub fn is_open(&self) -> bool {
        !STOPPING.load(Ordering::Relaxed)
    }
}
