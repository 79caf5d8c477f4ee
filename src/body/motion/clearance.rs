//! Keeps arms out of a trunk that is broader than the actor's was, so that cloth has room between them.

use fitroom_capture::{Side, Vec2, Vec3};

use crate::body::skeleton::Paired::{self, *};
use crate::body::skeleton::{HIPS, Joints, PARENTS, Pose, UPPER_CHEST, joints_of, middle};
use crate::body::{Rigged, Rotation, Skinning};
use crate::maths::smoothstep;

const LEVELS: usize = 12;
/// Half an arm, and some cloth.
const MARGIN_M: f32 = 0.045;

pub struct Clearance {
    rest_m: Joints,
    /// From mid-thigh to the armpits, in the hips' frame: the corners of the trunk's box, across and in depth.
    boxes_m: [(Vec2, Vec2); LEVELS],
    heights_m: [f32; 2],
}

impl Clearance {
    pub fn of(body: &Rigged) -> Self {
        const MID_THIGH_BELOW_HIP_M: f32 = 0.2;
        const ARMPIT_BELOW_SHOULDER_M: f32 = 0.12;
        let rest_m = body.rest_m();
        let heights_m =
            [middle(&rest_m, Thigh).y - MID_THIGH_BELOW_HIP_M, middle(&rest_m, UpperArm).y - ARMPIT_BELOW_SHOULDER_M];
        let mut boxes_m = [(Vec2::zeros(), Vec2::zeros()); LEVELS];
        for (point, four) in body.posed_points_m(&Pose::default(), Skinning::Linear).iter().zip(&body.influences) {
            let level = (point.y - heights_m[0]) / (heights_m[1] - heights_m[0]) * LEVELS as f32;
            if (0.0..LEVELS as f32).contains(&level)
                && !matches!(Paired::of(four[0].0.into()), Some(UpperArm | Forearm | Hand))
            {
                let (low, high) = &mut boxes_m[level as usize];
                *low = low.inf(&point.xz());
                *high = high.sup(&point.xz());
            }
        }
        Self { rest_m, boxes_m, heights_m }
    }

    /// The way out of the trunk's ellipse for a point in the hips' frame; zero outside.
    fn way_out_m(&self, point_m: Vec3) -> Vec3 {
        /// A point deeper than this share of the ellipse's radius is pushed as if it lay there.
        const LEAST_RADIUS_SHARE: f32 = 0.4;
        /// The push fades out below the lowest level, and to either side of the highest.
        const LOWER_FADE_M: f32 = 0.1;
        const UPPER_FADE_M: f32 = 0.05;
        let level = ((point_m.y - self.heights_m[0]) / (self.heights_m[1] - self.heights_m[0]) * LEVELS as f32 - 0.5)
            .clamp(0.0, LEVELS as f32 - 1.001);
        let [(low, high), (next_low, next_high)] = [0, 1].map(|n| self.boxes_m[level as usize + n]);
        let (low, high) = (low.lerp(&next_low, level.fract()), high.lerp(&next_high, level.fract()));
        let offset_m = point_m.xz() - (low + high) / 2.0;
        let out_m = offset_m
            * (1.0 / offset_m.component_div(&((high - low) / 2.0).add_scalar(MARGIN_M)).norm().max(LEAST_RADIUS_SHARE)
                - 1.0)
                .max(0.0);
        Vec3::new(out_m.x, 0.0, out_m.y)
            * smoothstep(point_m.y, self.heights_m[0] - LOWER_FADE_M, self.heights_m[0])
            * smoothstep(point_m.y, self.heights_m[1] + UPPER_FADE_M, self.heights_m[1] - UPPER_FADE_M)
    }

    /// The pose with each arm turned at the shoulder by as little as frees it.
    pub fn applied(&self, mut pose: Pose) -> Pose {
        const ROUNDS: usize = 6;
        const LEAST_LEVER_SQUARED_M2: f32 = 0.04;
        /// Near the shoulder the trunk turns as the chest does, and far from it as the hips do.
        const WITH_CHEST_M: f32 = 0.25;
        const WITH_HIPS_M: f32 = 0.45;
        /// The points that are kept clear, from 0 at the elbow to 1 at the wrist.
        const FOREARM_SHARES: [f32; 4] = [0.0, 0.5, 1.0, 1.35];
        /// Each round makes this share of the turns that the points ask for, up to a limit.
        const STEP_SHARE: f32 = 0.35;
        const MOST_STEP_RAD: f32 = 0.1;
        for arm in (0..ROUNDS).flat_map(|_| Side::BOTH.map(|side| UpperArm.on(side))) {
            let frames = pose.frames(&self.rest_m);
            let joints_m = joints_of(&frames);
            let way_out = |bone: usize, point_m: Vec3| {
                frames[bone].rotation
                    * self.way_out_m(frames[bone].inverse_transform_point(&point_m.into()).coords + self.rest_m[bone])
            };
            let turn = |point_m: Vec3| {
                let lever_m = point_m - joints_m[arm];
                let upper = smoothstep((point_m - joints_m[arm]).norm(), WITH_HIPS_M, WITH_CHEST_M);
                lever_m.cross(&way_out(HIPS, point_m).lerp(&way_out(UPPER_CHEST, point_m), upper))
                    / lever_m.norm_squared().max(LEAST_LEVER_SQUARED_M2)
            };
            let points_m = FOREARM_SHARES.map(|share| joints_m[arm + 1].lerp(&joints_m[arm + 2], share));
            let sum: Vec3 = points_m.into_iter().map(turn).sum();
            let parent = frames[PARENTS[arm]].rotation;
            pose.turns[arm] =
                Rotation::from_scaled_axis(parent.inverse() * (STEP_SHARE * sum).cap_magnitude(MOST_STEP_RAD))
                    * pose.turns[arm];
        }
        pose
    }
}
