//! Counts a source's damaged pictures. An Azure Kinect sends one now and then, so only a long run of them is a failure.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};

use super::spec::SourceSpec;
use crate::picture::Rgb;
use crate::{Colour, Error, Result};

/// Two seconds of a sensor.
const LONGEST_RUN: usize = 60;

static IN_PROCESS: AtomicU64 = AtomicU64::new(0);

/// How many damaged pictures this process has skipped, in all of its sources.
pub fn damaged_pictures() -> u64 {
    IN_PROCESS.load(Ordering::Relaxed)
}

pub(super) struct DamageTally {
    name: PathBuf,
    notify: fn(&str),
    pub damaged: usize,
    in_a_row: usize,
    has_seen_good: bool,
}

impl DamageTally {
    pub fn new(spec: &SourceSpec) -> Self {
        Self { name: spec.name.clone(), notify: spec.notify, damaged: 0, in_a_row: 0, has_seen_good: false }
    }

    /// `None` for a picture that is to be skipped.
    pub fn decode(&mut self, colour: Colour, index: usize) -> Result<Option<Rgb>> {
        if let Some(pixels) = colour.into_pixels() {
            self.in_a_row = 0;
            self.has_seen_good = true;
            return Ok(Some(pixels));
        }
        self.damaged += 1;
        self.in_a_row += 1;
        IN_PROCESS.fetch_add(1, Ordering::Relaxed);
        if self.in_a_row >= LONGEST_RUN {
            return Err(Error::file(
                &self.name,
                format!("{LONGEST_RUN} pictures in a row are damaged, up to frame {index}"),
            ));
        }
        if self.damaged == 1 {
            (self.notify)(&format!("{}: the picture of frame {index} is damaged, and is skipped", self.name.display()));
        }
        Ok(None)
    }

    /// A source that ends before a long run could be counted must still have had a picture.
    pub fn check_at_end(&self) -> Result<()> {
        match self.damaged > 0 && !self.has_seen_good {
            true => Err(Error::file(&self.name, "every picture is damaged")),
            false => Ok(()),
        }
    }
}

impl Drop for DamageTally {
    fn drop(&mut self) {
        if self.damaged > 1 {
            (self.notify)(&format!("{}: {} damaged pictures were skipped", self.name.display(), self.damaged));
        }
    }
}
