//! Finds the cheapest path through each frame's candidates by buffered dynamic programming (Zhou et al. 2012, equation 1).

use std::collections::VecDeque;

use crate::mirror::query::nearest_neighbours::Candidate;

/// However short the buffer, paths are compared over this many frames, as if the newest pose were held. Otherwise a
/// live mirror could never earn back a jump.
const HORIZON: usize = super::dynamic_programming::REPLAY_LOOKAHEAD + 1;

pub trait Costs {
    /// Of showing garment frame `to` right after `from`. Zero for neighbours.
    fn step(&self, from: usize, to: usize) -> f32;
}

struct Column {
    candidates: Vec<Candidate>,
    /// For each candidate, the cost of coming from each candidate of the column before.
    steps: Vec<f32>,
}

#[derive(Default)]
pub struct PathFinder {
    columns: VecDeque<Column>,
    /// The last settled frame, and its place in its column.
    settled: Option<(usize, usize)>,
    /// The frames of the newest column, which stay known after it is settled.
    newest: Vec<usize>,
    /// The last frame of the best path as last solved.
    tip: Option<usize>,
}

impl PathFinder {
    pub fn len(&self) -> usize {
        self.columns.len()
    }

    /// `candidates` must not be empty.
    pub fn push(&mut self, candidates: Vec<Candidate>, costs: &impl Costs) {
        let steps =
            candidates.iter().flat_map(|to| self.newest.iter().map(|&from| costs.step(from, to.frame))).collect();
        self.newest = candidates.iter().map(|candidate| candidate.frame).collect();
        self.columns.push_back(Column { candidates, steps });
    }

    /// The frames whose neighbours the next column should offer: the best path's end, and the frame on show.
    pub fn tips(&self) -> Vec<usize> {
        let nearest = || self.newest.first().copied();
        self.tip.or_else(nearest).into_iter().chain(self.settled.map(|(frame, _)| frame)).collect()
    }

    /// For each column, the place of the cheapest path's candidate.
    fn solve(&self) -> Vec<usize> {
        let mut totals: Vec<Vec<f32>> = Vec::with_capacity(self.len());
        for (n, column) in self.columns.iter().enumerate() {
            let held = if n + 1 == self.len() { HORIZON.saturating_sub(n).max(1) as f32 } else { 1.0 };
            let arrive = |place: usize| match (totals.last(), self.settled) {
                (Some(before), _) => least_sum(before, column.steps_to(place)),
                (None, Some((_, from))) => column.steps_to(place)[from],
                (None, None) => 0.0,
            };
            totals.push(
                column.candidates.iter().enumerate().map(|(place, one)| arrive(place) + held * one.distance).collect(),
            );
        }
        let mut places = vec![0; self.len()];
        for n in (0..self.len()).rev() {
            let onward = |place: usize| self.columns.get(n + 1).map_or(0.0, |next| next.steps_to(places[n + 1])[place]);
            let cost = |place: &usize| totals[n][*place] + onward(*place);
            places[n] = (0..totals[n].len()).min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(0);
        }
        places
    }

    fn frames_at(&self, places: &[usize]) -> Vec<usize> {
        self.columns.iter().zip(places).map(|(column, &place)| column.candidates[place].frame).collect()
    }

    /// The cheapest frames for the buffered columns, oldest first.
    pub fn best_path(&self) -> Vec<usize> {
        self.frames_at(&self.solve())
    }

    /// Settles the oldest column on the cheapest path.
    pub fn decide(&mut self) -> Option<usize> {
        let places = self.solve();
        let frames = self.frames_at(&places);
        self.columns.pop_front()?;
        self.settled = Some((frames[0], places[0]));
        self.tip = frames.last().copied();
        Some(frames[0])
    }
}

impl Column {
    fn steps_to(&self, place: usize) -> &[f32] {
        let before = self.steps.len() / self.candidates.len();
        &self.steps[place * before..][..before]
    }
}

/// The least of `a[n] + b[n]`, in lanes that the compiler vectorises.
fn least_sum(a: &[f32], b: &[f32]) -> f32 {
    let least = |least: f32, sum: f32| if sum < least { sum } else { least };
    let (a, a_rest) = a.as_chunks::<8>();
    let (b, b_rest) = b.as_chunks::<8>();
    let lanes =
        a.iter().zip(b).fold([f32::INFINITY; 8], |lanes, (a, b)| std::array::from_fn(|n| least(lanes[n], a[n] + b[n])));
    a_rest.iter().zip(b_rest).map(|(a, b)| a + b).chain(lanes).fold(f32::INFINITY, least)
}

/// The paper's M, and the most that is allowed.
pub const REPLAY_LOOKAHEAD: usize = 10;
pub const LIVE_LOOKAHEAD: usize = 2;

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, rngs::StdRng};

    use super::*;

    struct Gaps;

    impl Costs for Gaps {
        fn step(&self, from: usize, to: usize) -> f32 {
            if from.abs_diff(to) <= 4 { 0.0 } else { 0.5 + from.abs_diff(to) as f32 / 31.0 }
        }
    }

    fn exhaustive(from: Option<usize>, columns: &[Vec<Candidate>], depth: usize) -> (f32, usize) {
        let Some((column, later)) = columns.split_first() else { return (0.0, 0) };
        let held = if later.is_empty() { (HORIZON - depth) as f32 } else { 1.0 };
        let through = |one: &Candidate| {
            let step = from.map_or(0.0, |from| Gaps.step(from, one.frame));
            (step + held * one.distance + exhaustive(Some(one.frame), later, depth + 1).0, one.frame)
        };
        column.iter().map(through).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
    }

    #[test]
    fn every_decision_matches_exhaustive_search() {
        let mut random = StdRng::seed_from_u64(7);
        for lookahead in (0..4).cycle().take(40) {
            let mut column = || -> Vec<Candidate> {
                let count = random.random_range(1..12);
                (0..count).map(|_| Candidate { frame: random.random_range(0..40), distance: random.random() }).collect()
            };
            let columns: Vec<_> = (0..8).map(|_| column()).collect();
            let mut finder = PathFinder::default();
            let mut settled = None;
            columns[..lookahead].iter().for_each(|column| finder.push(column.clone(), &Gaps));
            for n in 0..8 {
                columns.get(n + lookahead).into_iter().for_each(|column| finder.push(column.clone(), &Gaps));
                let expected = exhaustive(settled, &columns[n..(n + lookahead + 1).min(8)], 0).1;
                settled = finder.decide();
                assert_eq!(settled, Some(expected));
            }
            assert_eq!(finder.decide(), None);
        }
    }
}
