use fitroom_capture::tracking::OneEuro;
use fitroom_capture::{Joint, Mask, Side, Skeleton, Vec2};
use nalgebra::Vector1;

use crate::maths::right_of;

const STEP: f32 = 0.015;
const STEPS_EACH_WAY: i32 = 48;

/// Moves knees and ankles on to the legs that the silhouette shows.
///
/// On wide, dark trousers the network tends to put both legs in the gap between them.
#[derive(Default)]
pub struct Stance {
    shifts: [[OneEuro<1>; 2]; 2],
}

/// Where the silhouette's runs begin and end along a line, in torso lengths from its centre.
fn runs(mask: &Mask, centre_px: Vec2, unit_px: Vec2) -> Vec<[f32; 2]> {
    let line: Vec<(f32, bool)> = (-STEPS_EACH_WAY..=STEPS_EACH_WAY)
        .map(|n| n as f32 * STEP)
        .map(|at| (at, mask.at(centre_px + unit_px * at) > 0.5))
        .collect();
    line.chunk_by(|a, b| a.1 == b.1)
        .filter(|run| run[0].1 && run.len() > 4)
        .map(|run| [run[0].0, run[run.len() - 1].0])
        .collect()
}

impl Stance {
    pub fn correct(&mut self, skeleton: &mut Skeleton, mask: &Mask, torso_px: f32, elapsed_s: f32) {
        let across = right_of(
            (skeleton.middle(Joint::Ankle).px - skeleton.middle(Joint::Hip).px)
                .try_normalize(1e-3)
                .unwrap_or(Vec2::y()),
        );
        let place = |skeleton: &Skeleton, pair: fn(Side) -> Joint| {
            (skeleton[pair(Side::Left)].px - skeleton.middle(pair).px).dot(&across) / torso_px
        };
        for (pair, filters) in [Joint::Knee, Joint::Ankle].into_iter().zip(&mut self.shifts) {
            let (middle, left_at) = (skeleton.middle(pair), place(skeleton, pair));
            // Joints that lie together take their order from the hips.
            let left_run = usize::from(left_at + 0.5 * place(skeleton, Joint::Hip) > 0.0);
            let runs = runs(mask, middle.px, across * torso_px);
            for (side, filter) in Side::BOTH.into_iter().zip(filters) {
                let (at, run) = if side == Side::Left { (left_at, left_run) } else { (-left_at, 1 - left_run) };
                let shift = match runs.get(run) {
                    Some([low, high]) if runs.len() == 2 && middle.confidence > 0.32 => {
                        at.clamp(low + 0.35 * (high - low), high - 0.35 * (high - low)) - at
                    }
                    _ => 0.0,
                };
                skeleton[pair(side)].px +=
                    across * torso_px * filter.smooth(Vector1::new(shift), elapsed_s, 1.0, 0.5).x;
            }
        }
    }
}
