//! The last few colour pictures, among which late depth finds the one of its own moment.

use std::collections::VecDeque;

use crate::Colour;

/// Colour further than this from its depth would smear a moving surface. In dim light pictures are exposed for longer
/// and come less often, so the second is allowed then.
const SAME_MOMENT_S: [f64; 2] = [0.02, 0.04];
/// The share of the time between two pictures that belongs to the nearer, with some room for uneven clocks.
const NEARER_SHARE: f64 = 0.6;
/// Depth that is later than this gets no colour.
const LONGEST_S: f64 = 0.7;
const MOST_PICTURES: usize = 24;

#[derive(Default)]
pub(super) struct ColourHistory {
    /// Oldest first, each with when it was taken.
    pictures: VecDeque<(f64, Colour)>,
    last_step_s: f64,
}

impl ColourHistory {
    pub fn push(&mut self, taken_s: f64, colour: Colour) {
        if let Some(step_s) = self.pictures.back().map(|(last_s, _)| taken_s - last_s) {
            if step_s.abs() < 1e-4 {
                return;
            }
            self.last_step_s = step_s;
        }
        self.pictures.retain(|(old_s, _)| (0.0..LONGEST_S).contains(&(taken_s - old_s)));
        self.pictures.push_back((taken_s, colour));
        if self.pictures.len() > MOST_PICTURES {
            self.pictures.pop_front();
        }
    }

    /// The nearest picture, and whether it is of the same moment. Depth comes in order, so older ones are forgotten.
    pub fn nearest(&mut self, depth_s: f64) -> Option<(Colour, bool)> {
        let apart_s = |picture: &(f64, Colour)| (picture.0 - depth_s).abs();
        while self.pictures.get(1).is_some_and(|next| apart_s(next) < apart_s(&self.pictures[0])) {
            self.pictures.pop_front();
        }
        let nearest = self.pictures.front()?;
        let tolerance_s = (NEARER_SHARE * self.last_step_s).clamp(SAME_MOMENT_S[0], SAME_MOMENT_S[1]);
        Some((nearest.1.clone(), apart_s(nearest) < tolerance_s))
    }
}
