//! Keeps a live mirror at the camera's rate on a slow machine. It lowers the networks' rates first, then the size that
//! the picture is worked on in, and goes back up when there is time to spare.

use crate::mirror::shopper::budget::Budget;

/// One step of the ladder.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Effort {
    /// Of the pose network's usual rate.
    pub key_rate_share: f64,
    pub labels: Budget,
    /// Whether a frame of at least [`FEWEST_ROWS_HALVED`] is worked on at half its size.
    pub halves_frames: bool,
    pub description: &'static str,
}

pub const FEWEST_ROWS_HALVED: usize = 1080;

const SLOWER: Budget = Budget { parser_slowness: 2.0, ..Budget::FULL };
const SLOWEST: Budget = Budget { parser_slowness: 4.0, finds_fingers: false, ..Budget::FULL };

/// From the most work to the least.
pub const EFFORTS: [Effort; 5] = [
    Effort { key_rate_share: 1.0, labels: Budget::FULL, halves_frames: false, description: "full quality" },
    Effort { key_rate_share: 0.65, labels: SLOWER, halves_frames: false, description: "the networks run less often" },
    Effort {
        key_rate_share: 0.5,
        labels: SLOWEST,
        halves_frames: false,
        description: "the networks run seldom, and fingers are found by colour",
    },
    Effort {
        key_rate_share: 0.5,
        labels: Budget { cells_per_torso: 62.0, ..SLOWEST },
        halves_frames: false,
        description: "the networks run seldom, and edges are coarser",
    },
    Effort {
        key_rate_share: 0.5,
        labels: Budget { cells_per_torso: 50.0, ..SLOWEST },
        halves_frames: true,
        description: "the networks run seldom, and the picture has half its size",
    },
];

/// A faster camera's surplus frames may be dropped.
const SHORTEST_FRAME_S: f64 = 1.0 / 30.0;
/// Frames are judged together over this long.
const WINDOW_S: f64 = 0.5;
/// The mean lag in frames: above the first the queues are filling, and below the second there is time to spare.
const LAGS: [f64; 2] = [1.9, 1.4];
/// Losing more than this share of the frames is strain too.
const MOST_LOST: f64 = 0.1;
/// Fewer strained windows may be a visit beginning, or a garment being loaded.
const STRAINED_WINDOWS: usize = 3;
/// Calm windows before a step up: at first, and at the most. Each step down doubles it.
const PATIENCES: [usize; 2] = [10, 1200];

/// One dressed frame that was shown.
#[derive(Clone, Copy)]
pub struct LagSample {
    /// In its source.
    pub index: usize,
    pub time_s: f64,
    pub lag_s: f64,
}

pub struct Governor {
    level: usize,
    /// The frame before the window, and the sum and count of the lags in it.
    start: Option<LagSample>,
    lags_s: f64,
    shown: usize,
    strained_windows: usize,
    calm_windows: usize,
    patience: usize,
}

impl Default for Governor {
    fn default() -> Self {
        Self {
            level: 0,
            start: None,
            lags_s: 0.0,
            shown: 0,
            strained_windows: 0,
            calm_windows: 0,
            patience: PATIENCES[0],
        }
    }
}

impl Governor {
    /// An index into [`EFFORTS`].
    pub fn level(&self) -> usize {
        self.level
    }

    /// Takes `None` for a frame with nobody dressed, which says nothing of the load.
    pub fn observe(&mut self, sample: Option<LagSample>) {
        let Some((sample, start)) = sample.zip(self.start).filter(|(now, start)| now.index > start.index) else {
            return self.begin_window(sample);
        };
        self.lags_s += sample.lag_s;
        self.shown += 1;
        let elapsed_s = sample.time_s - start.time_s;
        if elapsed_s < WINDOW_S {
            return;
        }
        let frame_s = (elapsed_s / (sample.index - start.index) as f64).max(SHORTEST_FRAME_S);
        let lag = self.lags_s / self.shown as f64 / frame_s;
        let lost = 1.0 - self.shown as f64 * frame_s / elapsed_s;
        self.judge(lag > LAGS[0] || lost > MOST_LOST, lag < LAGS[1]);
        self.begin_window(Some(sample));
    }

    fn begin_window(&mut self, start: Option<LagSample>) {
        self.start = start;
        self.lags_s = 0.0;
        self.shown = 0;
    }

    fn judge(&mut self, is_strained: bool, is_prompt: bool) {
        self.strained_windows = if is_strained { self.strained_windows + 1 } else { 0 };
        self.calm_windows = if is_prompt && !is_strained { self.calm_windows + 1 } else { 0 };
        if self.strained_windows >= STRAINED_WINDOWS && self.level + 1 < EFFORTS.len() {
            self.level += 1;
            self.strained_windows = 0;
            self.patience = (2 * self.patience).min(PATIENCES[1]);
        } else if self.calm_windows >= self.patience && self.level > 0 {
            self.level -= 1;
            self.calm_windows = 0;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The level at each frame of a camera, on a machine whose lag at each level is given. It shows one frame in `stride`.
    fn levels(governor: &mut Governor, rate_hz: f64, frames: usize, stride: usize, lags_ms: [f64; 5]) -> Vec<usize> {
        let step = |index: usize| {
            let lag_s = lags_ms[governor.level()] / 1000.0;
            governor.observe(Some(LagSample { index, time_s: index as f64 / rate_hz, lag_s }));
            governor.level()
        };
        (0..frames).step_by(stride).map(step).collect()
    }

    #[test]
    fn it_settles_on_the_best_level_that_keeps_up_and_recovers_when_the_machine_does() {
        let mut governor = Governor::default();
        let slow = levels(&mut governor, 30.0, 900, 1, [120.0, 80.0, 55.0, 45.0, 30.0]);
        assert!(slow.is_sorted() && slow[100..].iter().all(|&level| level == 2), "{slow:?}");
        assert_eq!(levels(&mut governor, 30.0, 3000, 1, [30.0; 5]).last(), Some(&0));
    }

    #[test]
    fn it_tries_a_level_that_fails_ever_more_seldom() {
        let history = levels(&mut Governor::default(), 30.0, 108_000, 1, [90.0, 30.0, 30.0, 30.0, 30.0]);
        assert!(history.iter().all(|&level| level < 2));
        assert!(history.windows(2).filter(|pair| pair[1] < pair[0]).count() < 12);
    }

    #[test]
    fn lost_frames_are_strain_unless_they_are_a_fast_cameras_surplus() {
        let last =
            |rate_hz: f64, stride: usize| levels(&mut Governor::default(), rate_hz, 600, stride, [50.0; 5]).pop();
        assert_eq!([last(30.0, 2), last(60.0, 2), last(10.0, 1)], [Some(4), Some(0), Some(0)]);
    }
}
