//! Joins a live sensor's two streams by their timestamps, so that frames come at the rate of the faster one.

use crate::picture::Plane;
use crate::{Capture, Colour};

/// Pictures this near in time belong to one moment.
const SAME_S: f64 = 0.02;
/// Older pictures are not repeated.
const STALE_S: f64 = 0.25;

#[derive(Default)]
pub struct Pairer {
    colour: Option<(f64, Colour)>,
    depth: Option<(f64, Plane<u16>)>,
    /// The moment that has one of its pictures and waits for the other.
    open_s: Option<f64>,
    given_s: Option<f64>,
}

impl Pairer {
    /// Whether a moment waits. The caller ends the wait with [`Pairer::close`] when nothing comes.
    pub fn is_waiting(&self) -> bool {
        self.open_s.is_some()
    }

    /// The waiting moment, with the newest picture of the stream that it lacks. Its index is left to the caller.
    pub fn close(&mut self) -> Option<Capture> {
        let time_s = self.open_s.take()?;
        let (colour_s, colour) = self.colour.as_ref().filter(|colour| time_s - colour.0 < STALE_S)?;
        let depth = self.depth.as_ref().filter(|depth| time_s - depth.0 < STALE_S);
        // Before the first depth picture a frame would pass for one of a plain camera.
        self.depth.as_ref()?;
        self.given_s = Some(time_s);
        let offsets_s = [colour_s - time_s, depth.map_or(0.0, |depth| depth.0 - time_s)];
        Some(Capture {
            depth_mm: depth.map(|depth| depth.1.clone()),
            offsets_s,
            ..Capture::new(0, time_s, colour.clone())
        })
    }

    fn arrive(&mut self, time_s: f64, keep: impl FnOnce(&mut Self)) -> Option<Capture> {
        let overtaken = self.open_s.is_some_and(|open_s| time_s > open_s + SAME_S).then(|| self.close()).flatten();
        keep(self);
        match self.open_s {
            Some(open_s) if (time_s - open_s).abs() <= SAME_S => return self.close(),
            // A picture from before the last frame, as slow depth is, only serves the next ones.
            None if self.given_s.is_none_or(|given_s| time_s > given_s + SAME_S) => self.open_s = Some(time_s),
            _ => {}
        }
        overtaken
    }

    pub fn colour(&mut self, time_s: f64, colour: Colour) -> Option<Capture> {
        self.arrive(time_s, |pairer| pairer.colour = Some((time_s, colour)))
    }

    pub fn depth(&mut self, time_s: f64, depth_mm: Plane<u16>) -> Option<Capture> {
        self.arrive(time_s, |pairer| pairer.depth = Some((time_s, depth_mm)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The frame, colour and depth numbers of the frames that some arrivals give; negative numbers are depth.
    fn frames(arrivals: &[i32]) -> Vec<[i32; 3]> {
        let mut pairer = Pairer::default();
        let mut given: Vec<Capture> = Vec::new();
        for &n in arrivals {
            let time_s = f64::from(n.abs()) / 30.0;
            given.extend(if n > 0 {
                pairer.colour(time_s, Colour::blank((1, 1)))
            } else {
                pairer.depth(time_s + 0.006, Plane::filled(1, 1, 1))
            });
        }
        given.extend(pairer.close());
        given
            .iter()
            .map(|frame| {
                [0.0, frame.offsets_s[0], frame.offsets_s[1]]
                    .map(|offset_s| ((frame.time_s + offset_s) * 30.0).round() as i32)
            })
            .collect()
    }

    #[test]
    fn either_order_pairs_and_a_slow_stream_does_not_slow_the_other() {
        assert_eq!(frames(&[1, -1, -2, 2]), [[1, 1, 1], [2, 2, 2]]);
        assert_eq!(frames(&[1, -1, -2, -3, 3, -4]), [[1, 1, 1], [2, 1, 2], [3, 3, 3], [4, 3, 4]]);
        assert_eq!(frames(&[1, 2, 3, -1, 4, 5, 6, -4, 7]), [[3, 3, 1], [4, 4, 1], [5, 5, 1], [6, 6, 4], [7, 7, 4]]);
    }
}
