//! Keeps a hanging upper arm far enough out that it does not sink into the chest, with cloth between the two.

use fitroom_capture::{Side, Vec3};

use crate::body::skeleton::Paired::{self, *};
use crate::body::skeleton::{Joints, PARENTS, Pose, UPPER_CHEST, outward, turn_between};
use crate::body::{Rigged, Rotation, Skinning};
use crate::maths::smoothstep;
use crate::mesh::{Influence, Surface};

/// Two layers of cloth.
const GAP_M: f32 = 0.008;
/// Nearer to the shoulder than this share of the upper arm, skin folds instead.
const FOLDING_SHARE: f32 = 0.42;
const STEP_RAD: f32 = 0.02;
const MOST_STEPS: usize = 24;
/// An arm passes before or behind the chest once it has swung by this much. It is free from the second on.
const SWING_RAD: [f32; 2] = [0.6, 1.1];

pub struct Armpits {
    rest_m: Joints,
    /// For each side, from straight down.
    least_spread_rad: [f32; 2],
}

fn hanging(side: Side, spread_rad: f32) -> Vec3 {
    outward(side) * spread_rad.sin() - Vec3::y() * spread_rad.cos()
}

impl Armpits {
    pub fn of(body: &Rigged) -> Self {
        const MOST_POINTS: usize = 300;
        let rest_m = body.rest_m();
        let mut trunk = body.posed(&Pose::default(), Skinning::Linear);
        let points_m = trunk.points.clone();
        let parts = body.parts();
        trunk.keep_triangles(|n| !matches!(Paired::of(parts[n].into()), Some(UpperArm | Forearm | Hand)));
        let surface = Surface::new(&trunk);
        let least_spread = |side: Side| {
            let arm = UpperArm.on(side);
            let along_m = rest_m[arm + 1] - rest_m[arm];
            let offset = |(point_m, four): (&Vec3, &Influence)| {
                let offset_m = point_m - rest_m[arm];
                (usize::from(four[0].0) == arm && offset_m.dot(&along_m) > FOLDING_SHARE * along_m.norm_squared())
                    .then_some(offset_m)
            };
            let offsets_m = Vec::from_iter(points_m.iter().zip(&body.influences).filter_map(offset));
            let is_clear = |&spread_rad: &f32| {
                let turn = turn_between(along_m, hanging(side, spread_rad));
                offsets_m.iter().step_by(offsets_m.len().div_ceil(MOST_POINTS).max(1)).all(|offset_m| {
                    let point_m = rest_m[arm] + turn * offset_m;
                    let is_far = |gap_m: Vec3, normal: Vec3| gap_m.dot(&normal) > 0.0 && gap_m.norm() > GAP_M;
                    surface.nearest(point_m).is_none_or(|near| is_far(point_m - near.point, near.normal))
                })
            };
            (0..MOST_STEPS).map(|n| STEP_RAD * n as f32).find(is_clear).unwrap_or(STEP_RAD * MOST_STEPS as f32)
        };
        Self { rest_m, least_spread_rad: Side::BOTH.map(least_spread) }
    }

    /// The pose with each hanging arm at least as far out as it must be, and `extra_rad` more.
    pub fn opened(&self, mut pose: Pose, extra_rad: f32) -> Pose {
        let frames = pose.frames(&self.rest_m);
        let chest = frames[UPPER_CHEST].rotation;
        for side in Side::BOTH {
            let arm = UpperArm.on(side);
            let along = chest.inverse() * (frames[arm + 1].translation.vector - frames[arm].translation.vector);
            let swing_rad = along.z.abs().atan2(-along.y);
            let spread_rad = outward(side).dot(&along).atan2(along.yz().norm());
            let lack_rad = (self.least_spread_rad[side as usize] + extra_rad - spread_rad).max(0.0);
            let Some(axis) = along.cross(&outward(side)).try_normalize(1e-6) else { continue };
            let turn = chest * axis * lack_rad * smoothstep(swing_rad, SWING_RAD[1], SWING_RAD[0]);
            pose.turns[arm] =
                Rotation::from_scaled_axis(frames[PARENTS[arm]].rotation.inverse() * turn) * pose.turns[arm];
        }
        pose
    }
}
