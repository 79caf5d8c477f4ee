//! What each kind of source must give.

use std::time::Duration;

use crate::{Capture, Result};

/// What a source says of itself.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct About {
    pub format: &'static str,
    /// Roughly, for progress bars.
    pub expected_frames: Option<usize>,
    /// Whether frames arrive at their own pace and never end.
    pub is_live: bool,
    /// The time of the first frame by the source's own clock, where that means something to other tools.
    pub epoch_s: f64,
    /// What was assumed or found amiss, so far.
    pub notes: Vec<String>,
}

impl About {
    pub(crate) fn new(format: &'static str, expected_frames: Option<usize>) -> Self {
        Self { format, expected_frames, is_live: false, epoch_s: 0.0, notes: Vec::new() }
    }
}

/// A stream of captures, in order of time.
pub(crate) trait Feed: Send {
    /// `None` at the end.
    fn next_capture(&mut self) -> Result<Option<Capture>>;

    fn about(&self) -> About;

    /// Skips as much as is cheap of what comes before both frame `index` and `time_s`.
    fn skip_towards(&mut self, _index: usize, _time_s: f64) {}

    /// Whether a capture is there within `patience`. Only a sensor, which may be unplugged, says no.
    fn wait(&mut self, _patience: Duration) -> bool {
        true
    }
}
