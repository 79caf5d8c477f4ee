//! Smooths joints and masks over time.

use nalgebra::{SVector, Vector1};

use super::crop::affine;
use crate::picture::Grey;
use crate::{Joint, Mask, Side, Skeleton, Vec2};

/// The 1€ filter (Casiez et al. 2012): a low-pass that opens with speed, so it is steady at rest and prompt in motion.
#[derive(Clone, Copy, Default)]
pub struct OneEuro<const N: usize> {
    /// The value and its smoothed velocity.
    state: Option<(SVector<f32, N>, SVector<f32, N>)>,
}

fn step_share(cutoff_hz: f32, elapsed_s: f32) -> f32 {
    1.0 - (-std::f32::consts::TAU * cutoff_hz * elapsed_s).exp()
}

impl<const N: usize> OneEuro<N> {
    /// The cutoff is `rest_hz` at rest and grows with the square of speed, by 1 Hz at `brisk_per_s`.
    /// The square keeps it shut for noise, where the paper's linear rule lets some through.
    pub fn smooth(&mut self, raw: SVector<f32, N>, elapsed_s: f32, rest_hz: f32, brisk_per_s: f32) -> SVector<f32, N> {
        self.smooth_led(raw, SVector::zeros(), elapsed_s, [rest_hz, brisk_per_s])
    }

    /// The same, from a value that has first been moved on by a step that was `foreseen`.
    fn smooth_led(
        &mut self,
        raw: SVector<f32, N>,
        foreseen: SVector<f32, N>,
        elapsed_s: f32,
        [rest_hz, brisk_per_s]: [f32; 2],
    ) -> SVector<f32, N> {
        /// The velocity is smoothed at this cutoff.
        const VELOCITY_HZ: f32 = 3.0;
        let elapsed_s = elapsed_s.max(1e-3);
        let (value, velocity) = self.state.get_or_insert((raw, SVector::zeros()));
        *velocity = velocity.lerp(&((raw - *value) / elapsed_s), step_share(VELOCITY_HZ, elapsed_s));
        // The step is part of the speed, so that the filter stays open.
        *value += foreseen;
        *value = value.lerp(&raw, step_share(rest_hz + (velocity.norm() / brisk_per_s).powi(2), elapsed_s));
        *value
    }
}

/// A joint's pace is smoothed at this cutoff. Up to the second, in torso lengths, it is noise; from twice that it counts.
const PACE_HZ: f32 = 2.0;
const LEAST_PACE_PER_S: f32 = 0.15;
/// The whole of it would overshoot where a joint stops.
const LEAD_SHARE: f32 = 0.7;
const LONGEST_LEAD_S: f32 = 0.1;

/// Predicts where a joint will be in the next frame, so that the filter need only smooth what is left. A low-pass
/// alone trails a joint that moves steadily, and the cloth would trail with it.
#[derive(Clone, Copy, Default)]
struct Lead {
    last_px: Option<Vec2>,
    pace_px_per_s: Vec2,
}

impl Lead {
    /// How far to move the filter on before it takes in `raw_px`.
    fn step_px(&mut self, raw_px: Vec2, elapsed_s: f32, torso_px: f32) -> Vec2 {
        let seen_px_per_s = (raw_px - self.last_px.replace(raw_px).unwrap_or(raw_px)) / elapsed_s.max(1e-3);
        self.pace_px_per_s = self.pace_px_per_s.lerp(&seen_px_per_s, step_share(PACE_HZ, elapsed_s));
        let pace_per_s = self.pace_px_per_s.norm() / torso_px;
        let share = (pace_per_s / LEAST_PACE_PER_S - 1.0).clamp(0.0, 1.0);
        self.pace_px_per_s * (LEAD_SHARE * share * elapsed_s.min(LONGEST_LEAD_S))
    }
}

/// Clothes hide these joints, so the network's guess at their height hops, most of all in a turn. Each is steadied by
/// its drop below the shoulders, which changes only in a bend.
const HIDDEN: [fn(Side) -> Joint; 2] = [Joint::Hip, Joint::Knee];
const DROP_REST_HZ: f32 = 0.3;
const DROP_BRISK_PER_S: f32 = 1.3;

pub struct SkeletonSmoother {
    drops: [[OneEuro<1>; 2]; HIDDEN.len()],
    joints: [(OneEuro<2>, OneEuro<3>, OneEuro<1>); Joint::COUNT],
    leads: [Lead; Joint::COUNT],
    log_scale: OneEuro<1>,
    last_s: Option<f64>,
}

impl Default for SkeletonSmoother {
    fn default() -> Self {
        Self {
            drops: Default::default(),
            joints: [Default::default(); Joint::COUNT],
            leads: [Lead::default(); Joint::COUNT],
            log_scale: OneEuro::default(),
            last_s: None,
        }
    }
}

impl SkeletonSmoother {
    /// The steady skeleton and its scale, as [`Skeleton::torso_px`].
    pub fn smooth(&mut self, raw: &Skeleton, time_s: f64) -> (Skeleton, f32) {
        /// The filters of the scale's logarithm, and of each confidence.
        const SCALE_REST_HZ: f32 = 0.1;
        const SCALE_BRISK_PER_S: f32 = 2.0;
        const CONFIDENCE_REST_HZ: f32 = 2.0;
        const CONFIDENCE_BRISK_PER_S: f32 = 10.0;
        /// The filters of each joint: in the picture, with speed in torso lengths, and in space.
        const PICTURE_REST_HZ: f32 = 0.2;
        const PICTURE_BRISK_PER_S: f32 = 0.4;
        const SPACE_REST_HZ: f32 = 0.4;
        const SPACE_BRISK_M_PER_S: f32 = 0.9;
        /// Those speeds are multiplied by the first for a guessed joint, and by the second less for a sure one.
        const MOST_DOUBT: f32 = 2.5;
        const DOUBT_PER_CONFIDENCE: f32 = 1.5;
        let elapsed_s = (time_s - self.last_s.replace(time_s).unwrap_or(time_s)) as f32;
        let torso_px = self
            .log_scale
            .smooth(Vector1::new(raw.torso_px().ln()), elapsed_s, SCALE_REST_HZ, SCALE_BRISK_PER_S)
            .x
            .exp();
        let mut steady = raw.clone();
        for ((joint, (px, m, confidence)), lead) in steady.0.iter_mut().zip(&mut self.joints).zip(&mut self.leads) {
            joint.confidence = confidence
                .smooth(Vector1::new(joint.confidence), elapsed_s, CONFIDENCE_REST_HZ, CONFIDENCE_BRISK_PER_S)
                .x;
            // A guessed joint wanders, so it must move faster to be believed.
            let doubt = MOST_DOUBT - DOUBT_PER_CONFIDENCE * joint.confidence;
            let step_px = lead.step_px(joint.px, elapsed_s, doubt * torso_px);
            joint.px =
                px.smooth_led(joint.px, step_px, elapsed_s, [PICTURE_REST_HZ, PICTURE_BRISK_PER_S * doubt * torso_px]);
            joint.m = m.smooth(joint.m, elapsed_s, SPACE_REST_HZ, SPACE_BRISK_M_PER_S * doubt);
        }
        let [raw_neck_px, neck_px] = [raw, &steady].map(|skeleton| skeleton.middle(Joint::Shoulder).px.y);
        for (pair, filters) in HIDDEN.into_iter().zip(&mut self.drops) {
            for (side, filter) in Side::BOTH.into_iter().zip(filters) {
                let drop_px = Vector1::new(raw[pair(side)].px.y - raw_neck_px);
                let drop_px = filter.smooth(drop_px, elapsed_s, DROP_REST_HZ, DROP_BRISK_PER_S * torso_px);
                steady[pair(side)].px.y = neck_px + drop_px.x;
            }
        }
        (steady, torso_px)
    }
}

/// Averages the mask over time wherever the picture has not changed.
#[derive(Default)]
pub struct MaskSmoother {
    previous: Option<(Mask, Grey)>,
}

impl MaskSmoother {
    /// `view` is the frame on the mask's grid.
    pub fn smooth(&mut self, mut mask: Mask, view: Grey) -> Mask {
        /// The change of luma is blurred by this much, and up to the second it is noise.
        const CHANGE_SIGMA_CELLS: f32 = 1.5;
        const NOISE_LUMA: u8 = 4;
        /// The new mask's share, out of 256, where nothing changes, and what each level of luma adds to it.
        const STILL_SHARE: i32 = 40;
        const SHARE_PER_LUMA: i32 = 20;
        if let Some((old, old_view)) = &self.previous {
            let old_from_new =
                affine(|cell| (mask.origin_px + cell * mask.px_per_cell - old.origin_px) / old.px_per_cell);
            let (width, height) = view.size();
            let change = view
                .zip(&old_view.warped(&old_from_new, width, height), u8::abs_diff)
                .dilated(1.0)
                .blurred(CHANGE_SIGMA_CELLS);
            let before = old.cells.warped(&old_from_new, width, height);
            for ((now, &before), &change) in
                mask.cells.pixels_mut().iter_mut().zip(before.pixels()).zip(change.pixels())
            {
                let share = (STILL_SHARE + SHARE_PER_LUMA * i32::from(change.saturating_sub(NOISE_LUMA))).min(256);
                *now = (i32::from(before) + (((i32::from(*now) - i32::from(before)) * share + 128) >> 8)) as u8;
            }
        }
        self.previous = Some((mask.clone(), view));
        mask
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, rngs::StdRng};

    use super::*;

    fn follow(path: impl Fn(f32) -> f32, noise_px: f32) -> Vec<f32> {
        let mut filter = OneEuro::default();
        let mut random = StdRng::seed_from_u64(1);
        let mut seen = |n: i32| Vector1::new(path(n as f32 / 30.0) + random.random_range(-noise_px..=noise_px));
        (0..90).map(|n| filter.smooth(seen(n), 1.0 / 30.0, 0.2, 80.0).x).collect()
    }

    #[test]
    fn removes_jitter_at_rest() {
        let steps: f32 = follow(|_| 0.0, 2.0)[30..].windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum();
        assert!(steps / 59.0 < 0.15, "{steps}");
    }

    #[test]
    fn lags_under_a_third_of_a_frame_in_motion() {
        let behind_px = 89.0 * 10.0 - follow(|time_s| 300.0 * time_s, 0.0)[89];
        assert!((0.0..3.3).contains(&behind_px), "{behind_px}");
    }

    #[test]
    fn hips_that_hop_as_someone_walks_past_stay_level_and_a_jump_takes_them_along() {
        let hips_after = |jump_px: f32, hop_px: f32| {
            let mut smoother = SkeletonSmoother::default();
            let pose = |n: u8| {
                let mut skeleton = Skeleton::default();
                let is_last = f32::from(n == 20);
                for side in Side::BOTH {
                    let shoulder_px = crate::Vec2::new(5.0 * f32::from(n), -jump_px * is_last);
                    skeleton[Joint::Shoulder(side)].px = shoulder_px;
                    skeleton[Joint::Hip(side)].px = shoulder_px + crate::Vec2::y() * (100.0 + hop_px * is_last);
                    skeleton[Joint::Hip(side)].m.y = Skeleton::TORSO_M;
                }
                smoother.smooth(&skeleton, f64::from(n) / 30.0).0[Joint::Hip(Side::Left)].px.y
            };
            (0..=20).map(pose).collect::<Vec<_>>()[20]
        };
        assert!((hips_after(0.0, 5.0) - 100.0).abs() < 1.0, "{}", hips_after(0.0, 5.0));
        assert!((hips_after(20.0, 0.0) - 80.0).abs() < 2.0, "{}", hips_after(20.0, 0.0));
    }

    #[test]
    fn the_lead_cuts_how_far_a_steadily_moving_joint_trails() {
        const TORSO_PX: f32 = 400.0;
        let trail_px = |pace_px: f32, leads: bool| {
            let mut filter = OneEuro::<2>::default();
            let mut lead = Lead::default();
            let frames = (0..60).map(|n| {
                let raw_px = Vec2::x() * pace_px * n as f32;
                let step_px = lead.step_px(raw_px, 1.0 / 30.0, TORSO_PX) * f32::from(leads);
                (raw_px - filter.smooth_led(raw_px, step_px, 1.0 / 30.0, [0.2, 0.4 * TORSO_PX])).x
            });
            frames.fold(0.0, |_, last| last)
        };
        for pace_px in [5.0, 12.0, 30.0] {
            assert!((0.0..0.7 * trail_px(pace_px, false)).contains(&trail_px(pace_px, true)), "{pace_px}");
        }
    }
}
