//! How fast each part of the shopper moves, which says how far its blur reaches.

use fitroom_capture::Vec2;
use fitroom_db::Part;

use crate::maths::{catch_up, lerp, nearest_on_segment, quantile};
use crate::person::Figure;

/// A camera that repeats a frame repeats its blur too, so a joint keeps its speed for about this long.
const COAST_S: f32 = 0.04;
const SHORTEST_FRAME_S: f32 = 0.01;

/// In the order of [`Part::ALL`]'s limbs, each from its root to its end.
type Joints = [[Vec2; 3]; 4];

/// Velocities are in torso lengths a second.
#[derive(Clone, Default)]
pub struct JointSpeeds {
    last_px: Option<Joints>,
    velocities_per_s: Joints,
    speed_per_s: f32,
}

impl JointSpeeds {
    pub fn follow(&mut self, figure: &Figure, elapsed_s: f32) {
        /// The shopper's speed is this quantile of their joints'.
        const SPEED_QUANTILE: f32 = 0.7;
        let now_px: Joints = std::array::from_fn(|n| figure.limb(Part::ALL[1 + n]).joints_px);
        let Some(before_px) = self.last_px.replace(now_px) else { return };
        let elapsed_s = elapsed_s.max(SHORTEST_FRAME_S);
        let moves_px = now_px.as_flattened().iter().zip(before_px.as_flattened()).map(|(now, before)| now - before);
        let seen = Vec::from_iter(moves_px.map(|move_px| move_px / figure.torso_px / elapsed_s));
        self.speed_per_s = quantile(seen.iter().map(Vec2::norm), SPEED_QUANTILE).unwrap_or(0.0);
        for (kept, seen) in self.velocities_per_s.as_flattened_mut().iter_mut().zip(seen) {
            let coasted = *kept * (1.0 - catch_up(elapsed_s, COAST_S));
            *kept = if seen.norm() > coasted.norm() { seen } else { coasted };
        }
    }

    /// The speed of most of their joints.
    pub fn speed_per_s(&self) -> f32 {
        self.speed_per_s
    }

    pub fn wrist_velocities_per_s(&self) -> [Vec2; 2] {
        Part::ARMS.map(|arm| self.velocities_per_s[arm as usize - 1][2])
    }

    /// The speed of the limb that is nearest to a pixel, there.
    pub fn speed_at_per_s(&self, point_px: Vec2) -> f32 {
        let limbs = self.last_px.iter().flatten().zip(&self.velocities_per_s);
        let bones = limbs.flat_map(|(joints_px, velocities)| joints_px.windows(2).zip(velocities.windows(2)));
        let speeds = bones.map(|(ends_px, velocities)| {
            let (share, offset_px) = nearest_on_segment(point_px, ends_px[0], ends_px[1]);
            (offset_px.norm_squared(), lerp(velocities[0].norm(), velocities[1].norm(), share))
        });
        speeds.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |(_, speed)| speed)
    }
}

#[cfg(test)]
mod tests {
    use fitroom_capture::{Joint, Side};

    use super::*;
    use crate::person::standing;

    #[test]
    fn a_kick_is_fast_at_its_own_ankle_alone() {
        let mut skeleton = standing(0.0);
        let mut motion = JointSpeeds::default();
        motion.follow(&Figure::new(&skeleton, 100.0, 1.0), 0.0);
        skeleton[Joint::Ankle(Side::Left)].px.x += 20.0;
        let figure = Figure::new(&skeleton, 100.0, 1.0);
        motion.follow(&figure, 0.1);
        let [kicking, standing] = Part::LEGS.map(|leg| motion.speed_at_per_s(figure.limb(leg).joints_px[2]));
        assert!((kicking - 2.0).abs() < 0.01 && standing == 0.0 && motion.speed_per_s() == 0.0, "{kicking}");
    }
}
