//! Chooses a garment frame for each of the shopper's frames: nearest motions first, then the cheapest path through
//! them.

use std::sync::Arc;

use fitroom_capture::Skeleton;

use super::dynamic_programming::{Costs, PathFinder};
use crate::mirror::Wearable;
use crate::mirror::query::motion_vector::{History, Query};
use crate::mirror::query::nearest_neighbours::MotionIndex;

/// The paper's N.
pub const CANDIDATES: usize = 75;

/// A garment frame to show.
#[derive(Clone)]
pub struct Choice {
    pub garment: Arc<Wearable>,
    pub frame: usize,
}

/// The choices for one garment on one person.
pub struct Selector {
    garment: Arc<Wearable>,
    history: History,
    path: PathFinder,
    smooth: bool,
}

impl Selector {
    /// Without `smooth`, each frame takes its nearest motion.
    pub fn new(garment: Arc<Wearable>, smooth: bool) -> Self {
        Self { garment, history: History::default(), path: PathFinder::default(), smooth }
    }

    /// Adds the shopper's next frame to the buffer.
    pub fn push(&mut self, skeleton: &Skeleton, time_s: f64) {
        let index = &self.garment.index;
        let query = self.history.push(skeleton, time_s, self.garment.details.kind);
        let mut candidates = index.nearest(&query, if self.smooth { CANDIDATES } else { 1 });
        if self.smooth {
            // The way on along the current clip is often not among the nearest.
            for frame in self.path.tips().into_iter().flat_map(|tip| index.neighbours(tip)) {
                if candidates.iter().all(|candidate| candidate.frame != frame) {
                    candidates.push(index.candidate(&query, frame));
                }
            }
        }
        self.path.push(candidates, &Transitions { index, query: &query });
    }

    /// How many frames are buffered.
    pub fn undecided(&self) -> usize {
        self.path.len()
    }

    /// Settles the oldest buffered frame.
    pub fn decide(&mut self) -> Option<Choice> {
        self.path.decide().map(|frame| self.choice(frame))
    }

    /// The best frame for the oldest buffered one so far, without settling it.
    pub fn peek(&self) -> Option<Choice> {
        self.path.best_path().first().map(|&frame| self.choice(frame))
    }

    fn choice(&self, frame: usize) -> Choice {
        Choice { garment: self.garment.clone(), frame }
    }
}

struct Transitions<'a> {
    index: &'a MotionIndex,
    query: &'a Query,
}

impl Costs for Transitions<'_> {
    /// The paper's λS, recalibrated: a jump must gain about 0.08 in pose distance on each of eleven frames.
    fn step(&self, from: usize, to: usize) -> f32 {
        /// Any jump costs the first, and the second for each unit by which its frames differ.
        const JUMP_COST: f32 = 0.6;
        const DIFFERENCE_COST: f32 = 1.5;
        if self.index.are_neighbours(from, to) {
            0.0
        } else {
            JUMP_COST + DIFFERENCE_COST * self.index.difference(self.query, from, to)
        }
    }
}
