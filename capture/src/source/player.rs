use std::time::{Duration, Instant};

use super::Developer;
use super::feed::{About, Feed};
use super::spec::SourceSpec;
use crate::tracking::Known;
use crate::{Capture, DepthFrame, Error, Frame, Result};

/// An open source: the asked-for part of it, as often and as fast as asked.
pub struct Source {
    spec: SourceSpec,
    feed: Box<dyn Feed>,
    is_live: bool,
    developer: Developer,
    rounds_done: usize,
    /// The first and last capture of this round, by index and time in the file.
    round: Option<[(usize, f64); 2]>,
    /// What earlier rounds add to each index and time.
    earlier: (usize, f64),
    /// When the first frame was given out, and its time.
    clock: Option<(Instant, f64)>,
}

impl Source {
    pub(super) fn open(spec: &SourceSpec) -> Result<Self> {
        let mut feed = spec.feed()?;
        feed.skip_towards(spec.frames.start, spec.start_s);
        let is_live = feed.about().is_live;
        let developer = Developer::new(spec);
        Ok(Self {
            spec: spec.clone(),
            feed,
            is_live,
            developer,
            rounds_done: 0,
            round: None,
            earlier: (0, 0.0),
            clock: None,
        })
    }

    pub fn about(&self) -> About {
        let mut about = self.feed.about();
        let end = about.expected_frames.unwrap_or(usize::MAX).min(self.spec.frames.end);
        let once = (end < usize::MAX).then(|| end.saturating_sub(self.spec.frames.start));
        about.expected_frames =
            once.and_then(|frames| frames.checked_mul(self.spec.rounds)).filter(|&all| all < usize::MAX);
        about
    }

    /// Whether frames arrive at their own pace and never end.
    pub fn is_live(&self) -> bool {
        self.is_live
    }

    /// Waits, as long as `goes_on` says, until the next capture will not block on an absent sensor. False if it gave up.
    pub fn wait_while(&mut self, goes_on: impl Fn() -> bool) -> bool {
        /// How often `goes_on` is asked.
        const POLL_MS: u64 = 50;
        while goes_on() {
            if self.is_through() || self.feed.wait(Duration::from_millis(POLL_MS)) {
                return true;
            }
        }
        false
    }

    fn is_through(&self) -> bool {
        self.round.is_some_and(|[_, last]| last.0 + 1 >= self.spec.frames.end)
    }

    fn next_in_round(&mut self) -> Result<Option<Capture>> {
        while !self.is_through() {
            let Some(capture) = self.feed.next_capture()? else { break };
            if capture.index >= self.spec.frames.end {
                break;
            }
            if capture.index >= self.spec.frames.start && capture.time_s >= self.spec.start_s {
                let place = (capture.index, capture.time_s);
                self.round.get_or_insert([place; 2])[1] = place;
                return Ok(Some(capture));
            }
        }
        if self.round.is_some() {
            return Ok(None);
        }
        let SourceSpec { name, frames, start_s, .. } = &self.spec;
        let wanted = if *start_s > 0.0 { format!("at {start_s} s or later") } else { frames.start.to_string() };
        let held = self.feed.about().expected_frames.map(|count| format!(" among its {count}")).unwrap_or_default();
        Err(Error::file(name, format!("there is no frame {wanted}{held}")))
    }

    /// The next moment as the sensor gave it; `None` at the end.
    pub fn next_capture(&mut self) -> Result<Option<Capture>> {
        /// A round of one frame is played at this rate.
        const STILL_FPS: f64 = 30.0;
        let Some(mut capture) = self.next_in_round()? else {
            self.developer.damage.check_at_end()?;
            self.rounds_done += 1;
            let Some([first, last]) = self.round.filter(|_| self.rounds_done < self.spec.rounds && !self.is_live)
            else {
                return Ok(None);
            };
            let steps = last.0 - first.0;
            let length_s =
                if steps == 0 { 1.0 / STILL_FPS } else { (last.1 - first.1) * (steps + 1) as f64 / steps as f64 };
            let earlier = (self.earlier.0 + steps + 1, self.earlier.1 + length_s);
            *self = Self { rounds_done: self.rounds_done, earlier, clock: self.clock, ..Self::open(&self.spec)? };
            return self.next_capture();
        };
        capture.index += self.earlier.0;
        capture.time_s += self.earlier.1;
        self.remount(&mut capture);
        if self.spec.real_time && !self.is_live {
            let (started, first_s) = *self.clock.get_or_insert((Instant::now(), capture.time_s));
            // A file stands in for a camera: a frame counts as in when it is due, even if decoding is late.
            capture.arrived = started + Duration::from_secs_f64((capture.time_s - first_s).clamp(0.0, 1e9));
            std::thread::sleep(capture.arrived.saturating_duration_since(Instant::now()).min(Duration::from_secs(1)));
        }
        Ok(Some(capture))
    }

    fn remount(&self, capture: &mut Capture) {
        let own = capture.mounting;
        capture.mounting.mirrored = self.spec.mirrored.unwrap_or(own.mirrored);
        capture.mounting.quarter_turns = self.spec.quarter_turns.unwrap_or(own.quarter_turns);
        // A stored person lies in the picture as it was turned then.
        if self.spec.retrack || (capture.mounting != own && !matches!(capture.known, Known::Joints(_))) {
            capture.known = Known::Nothing;
        }
    }

    pub fn develop(&mut self, capture: Capture) -> Result<Frame> {
        self.developer.develop(capture)
    }

    /// As [`Developer::develop_depth`].
    pub fn develop_depth(&mut self, capture: Capture) -> Result<Option<DepthFrame>> {
        self.developer.develop_depth(capture)
    }

    /// As [`Developer::develop_or_skip`].
    pub fn develop_or_skip(&mut self, capture: Capture) -> Result<Option<Frame>> {
        self.developer.develop_or_skip(capture)
    }

    /// How many damaged pictures have been skipped in this round.
    pub fn damaged(&self) -> usize {
        self.developer.damaged()
    }

    /// `None` at the end. Damaged pictures are skipped.
    pub fn next_frame(&mut self) -> Result<Option<Frame>> {
        while let Some(capture) = self.next_capture()? {
            if let Some(frame) = self.develop_or_skip(capture)? {
                return Ok(Some(frame));
            }
        }
        Ok(None)
    }
}
