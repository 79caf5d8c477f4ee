//! Approximate nearest neighbours among motion vectors, under weights that change with every query.
//!
//! Trees and graphs are built for one metric. Footage offers another structure: neighbouring frames are alike, so
//! short runs have tight bounding boxes. The distance between two motions' mean poses never exceeds the distance
//! between the motions, so boxes are visited nearest first until none can beat the candidates by more than a factor
//! (the stopping rule of Arya et al. 1998).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fitroom_db::FrameRecord;

use super::motion_vector::{DIMENSIONS, PoseVector, Query, TAP_S, TAP_WEIGHTS, TAPS, facing, mean_of, pose_vector};
use crate::maths::{lerp, smoothstep};

const RUN: usize = 16;
/// Squared distances within this factor of the last candidate's are not worth finding.
const SLACK: f32 = 1.1;
/// Frames of one clip at most this far apart may follow each other for free.
const FREE_STEP: usize = 4;
/// A frame that is nearly all filled in counts as this many times further away, and one that is wholly so, or torn, as
/// the second. They are factors, so footage still finds itself.
const FLAW_FACTOR: f32 = 4.0;
const TORN_FACTOR: f32 = 10.0;
/// The factor applies to no more of a distance than this, or a whole front would be shown in place of a mended back.
const MOST_FLAWED_DISTANCE: f32 = 0.3;
/// Added for each unit by which two facings differ now. In a quick turn, a frame with the same past would be stretched
/// to another width.
const STRETCH: f32 = 1.0;
/// Added to the distance between a front and a back. A neckline on the wrong side is worse than any twist.
const REVERSAL: f32 = 2.5;
/// It counts in full from this product of the two facings, which two half turns reach.
const FULL_REVERSAL: f32 = 0.45;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Candidate {
    pub frame: usize,
    pub distance: f32,
}

pub struct MotionIndex {
    clips: Vec<u32>,
    poses: Vec<PoseVector>,
    /// What each frame's distances are multiplied by; at least 1.
    flaws: Vec<f32>,
    /// The frames that make up each frame's motion vector.
    taps: Vec<[u32; TAPS]>,
    means: Vec<PoseVector>,
    boxes: Vec<(PoseVector, PoseVector)>,
}

/// The weighted sum of squares of `difference`, in eight lanes that the compiler vectorises.
#[inline]
fn weighted_squares(weights: &PoseVector, difference: impl Fn(usize) -> f32) -> f32 {
    let mut lanes = [0.0; 8];
    for start in (0..DIMENSIONS).step_by(8) {
        for (lane, sum) in lanes.iter_mut().enumerate() {
            let value = difference(start + lane);
            *sum += weights[start + lane] * value * value;
        }
    }
    ((lanes[0] + lanes[4]) + (lanes[2] + lanes[6])) + ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7]))
}

#[inline]
fn squared_distance(weights: &PoseVector, a: &PoseVector, b: &PoseVector) -> f32 {
    weighted_squares(weights, |n| a[n] - b[n])
}

impl MotionIndex {
    pub fn new(frames: &[FrameRecord]) -> Self {
        let poses: Vec<PoseVector> = frames.iter().map(|frame| pose_vector(&frame.skeleton)).collect();
        let flaw = |frame: &FrameRecord| match frame.filled_share {
            share @ ..1.0 => lerp(1.0, FLAW_FACTOR, share.max(0.0)),
            _ => TORN_FACTOR,
        };
        let flaws = frames.iter().map(flaw).collect();
        let taps_of = |newest: usize| {
            let mut frame = newest;
            std::array::from_fn(|tap| {
                let wanted_s = f64::from(frames[newest].time_s) - (tap as f64 - 0.5) * TAP_S;
                while frame > newest.saturating_sub(64)
                    && frames[frame - 1].clip == frames[newest].clip
                    && f64::from(frames[frame].time_s) > wanted_s
                {
                    frame -= 1;
                }
                frame as u32
            })
        };
        let taps: Vec<[u32; TAPS]> = (0..frames.len()).map(taps_of).collect();
        let means: Vec<PoseVector> =
            taps.iter().map(|taps| mean_of(taps.iter().map(|&frame| &poses[frame as usize]))).collect();
        let extreme = |run: &[PoseVector], pick: fn(f32, f32) -> f32| {
            std::array::from_fn(|n| run.iter().map(|mean| mean[n]).fold(run[0][n], pick))
        };
        let boxes = means.chunks(RUN).map(|run| (extreme(run, f32::min), extreme(run, f32::max))).collect();
        Self { clips: frames.iter().map(|frame| frame.clip).collect(), poses, flaws, taps, means, boxes }
    }

    pub fn frame_count(&self) -> usize {
        self.poses.len()
    }

    fn squared_motion_distance(&self, query: &Query, frame: usize) -> f32 {
        let taps = self.taps[frame].iter().zip(&query.taps).zip(TAP_WEIGHTS);
        let squares = taps.map(|((&tap, wanted), weight)| {
            weight * squared_distance(&query.weights, wanted, &self.poses[tap as usize])
        });
        let distance = squares.sum::<f32>().sqrt();
        let flaw = (self.flaws[frame] - 1.0) * distance.min(MOST_FLAWED_DISTANCE);
        let [wanted, filmed] = [&query.taps[0], &self.poses[frame]].map(facing);
        let reversal = smoothstep(-wanted * filmed, 0.0, FULL_REVERSAL);
        (distance + flaw + STRETCH * (wanted - filmed).abs() + REVERSAL * reversal).powi(2)
    }

    /// One frame with its exact distance.
    pub fn candidate(&self, query: &Query, frame: usize) -> Candidate {
        Candidate { frame, distance: self.squared_motion_distance(query, frame).sqrt() }
    }

    /// About the `count` nearest frames, nearest first.
    pub fn nearest(&self, query: &Query, count: usize) -> Vec<Candidate> {
        // Distances are never negative, so their bit patterns sort as they do.
        let bound = |(run, (low, high)): (usize, &(PoseVector, PoseVector))| {
            let outside = |n: usize| {
                let below = low[n] - query.mean[n];
                let above = query.mean[n] - high[n];
                0.5 * (below + below.abs() + above + above.abs())
            };
            Reverse((weighted_squares(&query.weights, outside).to_bits(), run))
        };
        let mut runs: BinaryHeap<_> = self.boxes.iter().enumerate().map(bound).collect();
        let mut best: BinaryHeap<(u32, usize)> = BinaryHeap::with_capacity(count + 1);
        let mut worst = f32::INFINITY;
        while let Some(Reverse((_, run))) =
            runs.pop().filter(|Reverse((bound, _))| f32::from_bits(*bound) * SLACK < worst)
        {
            for frame in run * RUN..((run + 1) * RUN).min(self.frame_count()) {
                if squared_distance(&query.weights, &query.mean, &self.means[frame]) < worst {
                    best.push((self.squared_motion_distance(query, frame).to_bits(), frame));
                    if best.len() > count {
                        best.pop();
                        worst = best.peek().map_or(0.0, |&(bits, _)| f32::from_bits(bits));
                    }
                }
            }
        }
        best.into_sorted_vec()
            .into_iter()
            .map(|(bits, frame)| Candidate { frame, distance: f32::from_bits(bits).sqrt() })
            .collect()
    }

    /// The distance between two frames' motions, by their mean poses.
    pub fn difference(&self, query: &Query, from: usize, to: usize) -> f32 {
        squared_distance(&query.weights, &self.means[from], &self.means[to]).sqrt()
    }

    /// What a frame's distances are multiplied by, for the cloth that was made up in it.
    pub(crate) fn flaw(&self, frame: usize) -> f32 {
        self.flaws[frame]
    }

    pub fn are_neighbours(&self, a: usize, b: usize) -> bool {
        a.abs_diff(b) <= FREE_STEP && self.clips[a] == self.clips[b]
    }

    /// The frames that may follow `frame` for free, itself included.
    pub fn neighbours(&self, frame: usize) -> impl Iterator<Item = usize> {
        let around = frame.saturating_sub(FREE_STEP)..(frame + FREE_STEP + 1).min(self.frame_count());
        around.filter(move |&other| self.are_neighbours(frame, other))
    }
}

#[cfg(test)]
mod tests {
    use fitroom_capture::{Skeleton, Vec3};
    use fitroom_db::Kind;
    use rand::{Rng, SeedableRng, rngs::StdRng};

    use super::super::motion_vector::History;
    use super::*;
    use crate::mirror::path::selector::CANDIDATES;
    use crate::person::standing;

    fn wandering(count: usize, seed: u64) -> Vec<FrameRecord> {
        let mut random = StdRng::seed_from_u64(seed);
        let waves: Vec<f32> = (0..99).map(|_| random.random_range(0.2..2.0)).collect();
        let frame = |n: usize| {
            let mut skeleton = Skeleton::default();
            let time_s = n as f32 / 25.0;
            for (j, joint) in skeleton.0.iter_mut().enumerate() {
                joint.m = Vec3::from_fn(|axis, _| (waves[3 * j + axis] * time_s + j as f32).sin());
                joint.confidence = 0.5 + 0.5 * (time_s + j as f32).sin();
            }
            FrameRecord { clip: n as u32 / 500, time_s, skeleton, torso_px: 100.0, filled_share: 0.0 }
        };
        (0..count).map(frame).collect()
    }

    #[test]
    fn recall_against_an_exact_scan_is_at_least_98_percent() {
        let index = MotionIndex::new(&wandering(4000, 1));
        let mut history = History::default();
        let mut found = 0;
        for (n, frame) in wandering(90, 2).iter().enumerate() {
            let query = history.push(&frame.skeleton, frame.time_s.into(), Kind::ALL[n % 9]);
            let mut exact: Vec<_> = (0..4000).map(|frame| index.candidate(&query, frame)).collect();
            exact.sort_by(|a, b| a.distance.total_cmp(&b.distance));
            found += index.nearest(&query, CANDIDATES).iter().filter(|one| exact[..CANDIDATES].contains(one)).count();
        }
        assert!(found as f32 >= 0.98 * (90 * CANDIDATES) as f32, "{found}");
    }

    #[test]
    fn footage_finds_itself() {
        let frames = wandering(300, 3);
        let index = MotionIndex::new(&frames);
        let mut history = History::default();
        for (n, frame) in frames.iter().enumerate() {
            let query = history.push(&frame.skeleton, frame.time_s.into(), Kind::Suit);
            assert_eq!(index.nearest(&query, 1)[0].frame, n);
        }
    }

    #[test]
    fn neighbours_stop_at_four_frames_and_at_the_end_of_a_clip() {
        let index = MotionIndex::new(&wandering(600, 4));
        assert_eq!(index.neighbours(498).collect::<Vec<_>>(), [494, 495, 496, 497, 498, 499]);
    }

    #[test]
    fn a_front_is_not_shown_on_a_back_though_it_is_nearer_than_a_slanted_back() {
        let photo = |(clip, yaw_rad): (u32, f32)| FrameRecord {
            clip,
            time_s: 0.0,
            skeleton: standing(yaw_rad),
            torso_px: 100.0,
            filled_share: 0.0,
        };
        let index = MotionIndex::new(&[(0, 0.0), (1, 2.1)].map(photo));
        let nearest =
            |yaw_rad: f32| index.nearest(&History::default().push(&standing(yaw_rad), 0.0, Kind::Vest), 1)[0].frame;
        assert_eq!([-1.4, -1.9].map(nearest), [0, 1]);
    }
}
