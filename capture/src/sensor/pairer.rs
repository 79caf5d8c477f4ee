//! Joins a live sensor's two streams by their timestamps, so that frames come at the rate of the faster one.
//!
//! Either stream can be decoded later than the other. Colour never waits for depth that is known to be late: that depth
//! goes with a later frame, which says when it was taken. Depth does wait for late colour, since the mirror has nothing
//! new to show without it.

use std::collections::VecDeque;

use crate::picture::Plane;
use crate::{Capture, Colour};

/// Pictures this near in time belong to one moment.
const SAME_S: f64 = 0.02;
/// How long one picture of a moment waits for the other, beyond when that is expected.
const PATIENCE_S: f64 = 0.025;
/// Older pictures are not repeated, and nothing waits longer. Depth at 5 Hz that is 0.3 s late gets this old.
const STALE_S: f64 = 0.6;

struct Timed<T> {
    /// By the sensor's clock.
    taken_s: f64,
    /// By ours.
    arrived_s: f64,
    picture: T,
}

struct Stream<T> {
    waiting: VecDeque<Timed<T>>,
    /// What the next frame shows.
    current: Option<Timed<T>>,
    /// From the last picture's taking to its arrival. The clocks differ, so only two streams' difference means anything.
    latency_s: Option<f64>,
}

impl<T> Default for Stream<T> {
    fn default() -> Self {
        Self { waiting: VecDeque::new(), current: None, latency_s: None }
    }
}

impl<T> Stream<T> {
    fn push(&mut self, taken_s: f64, arrived_s: f64, picture: T) {
        self.latency_s = Some(arrived_s - taken_s);
        self.waiting.push_back(Timed { taken_s, arrived_s, picture });
    }

    /// Moves on to the newest picture of the moment `time_s` or before.
    fn advance_to(&mut self, time_s: f64) {
        while self.waiting.front().is_some_and(|next| next.taken_s <= time_s + SAME_S) {
            self.current = self.waiting.pop_front();
        }
    }

    fn fresh_at(&self, time_s: f64) -> Option<&Timed<T>> {
        self.current.as_ref().filter(|current| (time_s - current.taken_s).abs() < STALE_S)
    }
}

#[derive(Default)]
pub struct Pairer {
    colour: Stream<Colour>,
    depth: Stream<Plane<u16>>,
    given_s: Option<f64>,
}

impl Pairer {
    pub fn colour(&mut self, taken_s: f64, now_s: f64, colour: Colour) {
        self.colour.push(taken_s, now_s, colour);
        self.settle(taken_s);
    }

    pub fn depth(&mut self, taken_s: f64, now_s: f64, depth_mm: Plane<u16>) {
        self.depth.push(taken_s, now_s, depth_mm);
        self.settle(taken_s);
    }

    /// A picture whose moment has gone only serves the next ones. One from long before means that the clock has leapt.
    fn settle(&mut self, taken_s: f64) {
        const LEAP_S: f64 = 2.0;
        self.given_s.take_if(|given_s| *given_s - taken_s > LEAP_S);
        if let Some(given_s) = self.given_s {
            self.colour.advance_to(given_s);
            self.depth.advance_to(given_s);
        }
    }

    /// The next moment's time, and when to stop waiting for the rest of it, by our clock.
    fn next_moment(&self) -> Option<(f64, f64)> {
        let depth_lag_s = self.depth.latency_s.zip(self.colour.latency_s).map_or(0.0, |(depth, colour)| depth - colour);
        match (self.colour.waiting.front(), self.depth.waiting.front()) {
            (Some(colour), Some(depth)) => Some((colour.taken_s.min(depth.taken_s), f64::MIN)),
            (Some(colour), None) if depth_lag_s > PATIENCE_S => Some((colour.taken_s, f64::MIN)),
            (Some(colour), None) => Some((colour.taken_s, colour.arrived_s + PATIENCE_S)),
            (None, Some(depth)) => {
                Some((depth.taken_s, depth.arrived_s + PATIENCE_S + (-depth_lag_s).clamp(0.0, STALE_S)))
            }
            (None, None) => None,
        }
    }

    /// When [`Pairer::next`] will have a frame if nothing more comes.
    pub fn due_s(&self) -> Option<f64> {
        self.next_moment().map(|(_, due_s)| due_s)
    }

    /// A frame that is due, with the newest picture of a stream that it lacks. Its index is left to the caller.
    pub fn next(&mut self, now_s: f64) -> Option<Capture> {
        loop {
            let (time_s, _) = self.next_moment().filter(|&(_, due_s)| due_s <= now_s)?;
            self.colour.advance_to(time_s);
            self.depth.advance_to(time_s);
            // Before the first depth picture a frame would pass for one of a plain camera.
            let Some(colour) = self.colour.fresh_at(time_s).filter(|_| self.depth.current.is_some()) else { continue };
            let depth = self.depth.fresh_at(time_s);
            self.given_s = Some(time_s);
            return Some(Capture {
                depth_mm: depth.map(|depth| depth.picture.clone()),
                offsets_s: [colour.taken_s - time_s, depth.map_or(0.0, |depth| depth.taken_s - time_s)],
                ..Capture::new(0, time_s, colour.picture.clone())
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TICKS: usize = 90;

    struct Given {
        /// The numbers of the frame, its colour and its depth.
        ticks: [usize; 3],
        at_ms: usize,
    }

    fn taken_ms(tick: usize) -> usize {
        tick * 100 / 3
    }

    /// The frames after the first second, of streams that each send every so many pictures so many milliseconds late.
    fn play(colour: (usize, usize), depth: (usize, usize)) -> Vec<Given> {
        let mut pairer = Pairer::default();
        let mut given = Vec::new();
        for at_ms in 0..4000 {
            let now_s = 70.0 + at_ms as f64 / 1e3;
            let arriving = |(every, late_ms): (usize, usize)| {
                (0..TICKS).step_by(every).filter(move |&tick| taken_ms(tick) + late_ms == at_ms)
            };
            arriving(colour).for_each(|tick| pairer.colour(tick as f64 / 30.0, now_s, Colour::blank((1, 1))));
            arriving(depth).for_each(|tick| pairer.depth(tick as f64 / 30.0 + 0.004, now_s, Plane::filled(1, 1, 1)));
            while let Some(frame) = pairer.next(now_s) {
                assert!(frame.depth_mm.is_some());
                let [colour_s, depth_s] = frame.offsets_s;
                let ticks =
                    [0.0, colour_s, depth_s].map(|offset_s| ((frame.time_s + offset_s) * 30.0).round() as usize);
                given.extend((ticks[0] >= 30).then_some(Given { ticks, at_ms }));
            }
        }
        given
    }

    #[test]
    fn prompt_streams_pair_in_either_order_and_a_sparse_one_does_not_slow_the_other() {
        for (colour_ms, depth_ms) in [(0, 10), (10, 0)] {
            let ticks = |every| Vec::from_iter(play((every, colour_ms), (1, depth_ms)).iter().map(|frame| frame.ticks));
            assert_eq!(ticks(1), Vec::from_iter((30..TICKS).map(|tick| [tick; 3])));
            assert_eq!(ticks(2), Vec::from_iter((30..TICKS).map(|tick| [tick, tick / 2 * 2, tick])));
        }
    }

    #[test]
    fn late_depth_delays_no_colour_and_is_all_passed_on() {
        for (late_ms, every) in [30, 150, 300].into_iter().flat_map(|late_ms| [1, 3, 6].map(|every| (late_ms, every))) {
            let given = play((1, 0), (every, late_ms));
            assert_eq!(given.len(), TICKS - 30);
            assert!(given.iter().all(|frame| frame.at_ms == taken_ms(frame.ticks[1])), "{late_ms} {every}");
            let is_passed_on = |tick| given.iter().any(|frame| frame.ticks[2] == tick);
            assert!((30..TICKS - 12).step_by(every).all(is_passed_on), "{late_ms} {every}");
        }
    }

    #[test]
    fn late_colour_is_shown_as_it_comes_with_the_depth_of_its_moment() {
        for late_ms in [30, 80, 200] {
            let given = play((1, late_ms), (1, 0));
            assert_eq!(given.len(), TICKS - 30);
            for Given { ticks, at_ms } in given {
                assert_eq!((ticks, at_ms), ([ticks[0]; 3], taken_ms(ticks[0]) + late_ms));
            }
        }
    }
}
