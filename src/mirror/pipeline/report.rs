//! The figures of one run. Its size does not grow with the run's length.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::governor::EFFORTS;

/// Lag is counted in bins of one millisecond, up to this.
const LONGEST_LAG_MS: usize = 2000;

pub struct Report {
    started: Instant,
    pub frames: usize,
    pub(crate) frames_dropped: usize,
    pub(crate) frames_with_person: usize,
    pub(crate) frames_dressed: usize,
    pub(crate) key_frames: usize,
    pub(crate) frames_in_3d: usize,
    pub(crate) jumps: usize,
    pub(crate) change_at_jumps: f64,
    pub(crate) frames_by_level: [usize; EFFORTS.len()],
    pub(crate) busy: BTreeMap<&'static str, Duration>,
    lags_ms: Vec<usize>,
}

impl Default for Report {
    fn default() -> Self {
        Self {
            started: Instant::now(),
            frames: 0,
            frames_dropped: 0,
            frames_with_person: 0,
            frames_dressed: 0,
            key_frames: 0,
            frames_in_3d: 0,
            jumps: 0,
            change_at_jumps: 0.0,
            frames_by_level: Default::default(),
            busy: BTreeMap::new(),
            lags_ms: vec![0; LONGEST_LAG_MS + 1],
        }
    }
}

fn rounded(value: f64) -> f64 {
    (value * 1000.0).round() / 1000.0
}

impl Report {
    pub(crate) fn add_busy(&mut self, stage: &'static str, time: Duration) {
        *self.busy.entry(stage).or_default() += time;
    }

    pub(crate) fn add_lag(&mut self, lag: Duration) {
        self.lags_ms[(lag.as_micros().div_ceil(1000) as usize).min(LONGEST_LAG_MS)] += 1;
    }

    fn lag_ms(&self, share: f64) -> Option<usize> {
        let mut left = self.lags_ms.iter().sum::<usize>() as f64 * share;
        self.lags_ms.iter().position(|&count| {
            left -= count as f64;
            count > 0 && left <= 0.0
        })
    }

    pub fn frames_with_person(&self) -> usize {
        self.frames_with_person
    }

    /// Someone who is too small in the picture, or is tracked badly, is not dressed.
    pub fn frames_dressed(&self) -> usize {
        self.frames_dressed
    }

    pub fn frames_per_s(&self) -> f64 {
        self.frames as f64 / self.started.elapsed().as_secs_f64()
    }

    pub fn to_json(&self) -> Value {
        let per_frame_ms = |time: &Duration| rounded(time.as_secs_f64() * 1000.0 / self.frames.max(1) as f64);
        json!({
            "frames": self.frames,
            "frames_dropped": self.frames_dropped,
            "frames_with_person": self.frames_with_person,
            "frames_dressed": self.frames_dressed,
            "key_frames": self.key_frames,
            "frames_by_level": self.frames_by_level,
            "frames_in_3d": self.frames_in_3d,
            "frames_per_s": rounded(self.frames_per_s()),
            "stage_ms_per_frame": self.busy.iter().map(|(stage, time)| (*stage, per_frame_ms(time))).collect::<BTreeMap<_, _>>(),
            "lag_ms": { "median": self.lag_ms(0.5), "p95": self.lag_ms(0.95), "max": self.lag_ms(1.0) },
            "jumps": self.jumps,
            "mean_change_at_jumps": rounded(self.change_at_jumps / self.jumps.max(1) as f64),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_of_a_known_spread() {
        let mut report = Report::default();
        assert_eq!(report.lag_ms(0.95), None);
        (1..=100).for_each(|ms| report.add_lag(Duration::from_millis(ms)));
        assert_eq!([0.5, 0.95, 1.0].map(|share| report.lag_ms(share)), [Some(50), Some(95), Some(100)]);
    }
}
