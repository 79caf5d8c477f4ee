//! The solid that a sample garment encloses, and the distances that it is cut by.
//!
//! A level runs from 0 at the hip joints to 1 at the shoulder joints.

use std::f32::consts::TAU;

use fitroom_capture::picture::Plane;
use fitroom_capture::{Side, Vec2, Vec3};

use crate::body::Rigged;
use crate::body::skeleton::Paired::{self, *};
use crate::body::skeleton::{HEAD, Joints, NECK, middle};
use crate::maths::{lerp, smoothstep};
use crate::mesh::section::{cut, taut};

const SECTORS: usize = 96;
const STEP_M: f32 = 0.01;

#[derive(Clone, Copy)]
pub struct Cut {
    pub ease_m: f32,
    /// How fast cloth may come back in below a bulge: 0 hangs straight.
    pub taper: f32,
    /// How fast it widens below a level, and how fast its folds deepen.
    pub flare: f32,
    pub flare_level: f32,
    pub flutes: f32,
    /// Its length and its ease.
    pub sleeve: Option<(f32, f32)>,
    pub has_legs: bool,
}

/// Radii round an upright line, by sector and by step down from `top_m`.
struct Tube {
    centres_m: Vec<Vec3>,
    radii_m: Plane<f32>,
}

impl Tube {
    fn round(body: &Rigged, triangles: &[u32], centres_m: Vec<Vec3>, taper: impl Fn(f32) -> f32) -> Self {
        let mut radii_m = Plane::filled(SECTORS, centres_m.len(), 0.0);
        for (step, centre_m) in centres_m.iter().enumerate() {
            let hull = taut(cut(&body.mesh, triangles, *centre_m, Vec3::y()), Vec3::y());
            for sector in 0..SECTORS {
                let ray = Vec2::from(<[f32; 2]>::from((TAU * sector as f32 / SECTORS as f32).sin_cos()));
                let crossing = |pair: &[Vec3]| {
                    let [a, b] = [pair[0], pair[1]].map(|point| (point - centre_m).xz());
                    (a.perp(&ray) * b.perp(&ray) <= 0.0).then(|| a.perp(&b) / (ray.perp(&(b - a)) + 1e-12))
                };
                let hanging_m = if step > 0 { radii_m[(sector, step - 1)] - taper(centre_m.y) * STEP_M } else { 0.0 };
                radii_m[(sector, step)] = hull.windows(2).filter_map(crossing).fold(hanging_m, f32::max).min(0.4);
            }
        }
        // Cloth spans small hollows, up and down as well as round.
        for _ in 0..14 {
            let at = |sector: usize, step: usize| radii_m[(sector % SECTORS, step.min(centres_m.len() - 1))];
            let mean =
                |x: usize, y: usize| (at(x + 1, y) + at(x + SECTORS - 1, y) + at(x, y + 1) + at(x, y.max(1) - 1)) / 4.0;
            radii_m = Plane::from_fn(SECTORS, centres_m.len(), |x, y| mean(x, y).max(at(x, y) - 0.0004));
        }
        Self { centres_m, radii_m }
    }

    /// The angle from the front, and the distance from the line.
    fn polar(&self, point_m: Vec3) -> (f32, f32, f32) {
        let step = ((self.centres_m[0].y - point_m.y) / STEP_M).clamp(0.0, self.centres_m.len() as f32 - 1.001);
        let offset_m =
            (point_m - self.centres_m[step as usize].lerp(&self.centres_m[step as usize + 1], step.fract())).xz();
        (offset_m.x.atan2(offset_m.y), offset_m.norm(), step)
    }

    fn outside_m(&self, point_m: Vec3) -> f32 {
        let (angle_rad, radius_m, step) = self.polar(point_m);
        let sector = (angle_rad / TAU + 1.0) * SECTORS as f32;
        let at = |step: f32| {
            let row = (step.max(0.0) as usize).min(self.centres_m.len() - 2);
            let down = step.max(0.0).fract();
            let [a, b] = [0, 1]
                .map(|next| (sector as usize + next) % SECTORS)
                .map(|x| lerp(self.radii_m[(x, row)], self.radii_m[(x, row + 1)], down));
            lerp(a, b, sector.fract())
        };
        (radius_m - at(step)) / 1f32.hypot((at(step + 1.0) - at(step - 1.0)) / (2.0 * STEP_M))
    }
}

fn smooth_least(a: f32, b: f32, blend_m: f32) -> f32 {
    a.min(b) - (blend_m - (a - b).abs()).max(0.0).powi(2) / (4.0 * blend_m)
}

pub struct SampleSolid {
    cut: Cut,
    joints_m: Joints,
    trunk: Tube,
    /// The left one.
    leg: Tube,
    pub ankle_m: f32,
}

fn on_left(point_m: Vec3) -> Vec3 {
    Vec3::new(point_m.x.abs(), point_m.y, point_m.z)
}

impl SampleSolid {
    pub fn new(body: &Rigged, cut: Cut) -> Self {
        let joints_m = body.joints_m();
        let parts = body.parts();
        let triangles = |is_in: &dyn Fn(usize, Vec3) -> bool| {
            Vec::from_iter(
                (0..parts.len() as u32).filter(|&n| is_in(parts[n as usize].into(), body.mesh.corners(n as usize)[0])),
            )
        };
        let is_trunk =
            |bone: usize, _| bone != HEAD && !matches!(Paired::of(bone), Some(UpperArm | Forearm | Hand | Foot | Toes));
        let [hip_m, _, ankle_m] = [Thigh, Shin, Foot].map(|pair| joints_m[pair.on(Side::Left)]);
        let levels =
            |top_m: f32| (0..((top_m - ankle_m.y + 0.05) / STEP_M) as usize).map(move |n| top_m - STEP_M * n as f32);
        let centres_m = levels(joints_m[NECK].y + 0.04).map(|y| {
            Vec3::new(
                0.0,
                y,
                lerp(hip_m.z + 0.01, joints_m[NECK].z + 0.012, smoothstep(y, hip_m.y + 0.3, joints_m[NECK].y)),
            )
        });
        let taper = |y: f32| if y < hip_m.y && !cut.has_legs { 0.0 } else { cut.taper };
        let trunk = Tube::round(body, &triangles(&is_trunk), centres_m.collect(), taper);
        let centres_m = levels(hip_m.y + 0.1)
            .map(|y| hip_m.lerp(&ankle_m, (hip_m.y - y) / (hip_m.y - ankle_m.y)) + Vec3::z() * 0.005);
        let leg = Tube::round(
            body,
            &triangles(&|bone, point| is_trunk(bone, point) && point.x > 0.0),
            centres_m.collect(),
            |y| 0.03 + 0.2 * smoothstep(y, hip_m.y - 0.3, hip_m.y - 0.1),
        );
        Self { cut, joints_m, trunk, leg, ankle_m: ankle_m.y }
    }

    pub fn level_m(&self, level: f32) -> f32 {
        lerp(middle(&self.joints_m, Thigh).y, middle(&self.joints_m, UpperArm).y, level)
    }

    /// The way along the nearer arm from its shoulder, and the offset from there.
    fn on_arm(&self, point_m: Vec3) -> (f32, Vec3) {
        let [shoulder, elbow, wrist] = [UpperArm, Forearm, Hand].map(|pair| self.joints_m[pair.on(Side::Left)]);
        let point_m = on_left(point_m);
        let on = |from: Vec3, to: Vec3, beyond_m: f32| {
            let along_m = (point_m - from).dot(&(to - from).normalize()).clamp(0.0, (to - from).norm() + beyond_m);
            (along_m, point_m - from - (to - from).normalize() * along_m)
        };
        let upper = on(shoulder, elbow, 0.0);
        let lower = on(elbow, wrist, 0.2);
        if upper.1.norm() <= lower.1.norm() { upper } else { (lower.0 + (elbow - shoulder).norm(), lower.1) }
    }

    /// Sleeves are cut for an arm of half a metre, and scale with it.
    fn arm_scale(&self) -> f32 {
        [UpperArm, Forearm]
            .map(|pair| pair.on(Side::Left))
            .map(|bone| (self.joints_m[bone + 1] - self.joints_m[bone]).norm())
            .iter()
            .sum::<f32>()
            / 0.45
    }

    fn sleeve_m(&self, point_m: Vec3) -> f32 {
        let (Some((length_m, ease_m)), (along_m, offset_m)) = (self.cut.sleeve, self.on_arm(point_m)) else {
            return 1.0;
        };
        let share = along_m / self.arm_scale() / 0.45;
        let folds_m = 0.0022
            * (70.0 * along_m + 45.0 * offset_m.z + 30.0 * offset_m.y).sin()
            * smoothstep((share - 0.62).abs(), 0.35, 0.1);
        let radius_m =
            lerp(0.047, 0.027, share.min(1.0)) + ease_m * (0.3 + 0.7 * smoothstep(share, 0.0, 0.2)) + folds_m;
        (offset_m.norm() - radius_m).max(along_m - length_m * self.arm_scale())
    }

    fn trunk_m(&self, point_m: Vec3) -> f32 {
        let Cut { ease_m, flare, flare_level, flutes, .. } = self.cut;
        let (angle_rad, ..) = self.trunk.polar(point_m);
        let fall_m = (self.level_m(if flare > 0.0 { flare_level } else { 0.65 }) - point_m.y).max(0.0);
        let wave =
            (13.0 * angle_rad + 1.6 * (3.0 * angle_rad).sin() + 0.9 * (5.0 * angle_rad + 4.0 * fall_m).cos()).sin();
        // The legs stand wide apart, so the sides need less flare than the front and back.
        let spread_m = fall_m * (flare * (1.0 - 0.6 * angle_rad.sin().powi(2)) + flutes * wave);
        (self.trunk.outside_m(point_m)
            - ease_m * (1.0 - 0.5 * smoothstep(point_m.y, self.level_m(0.8), self.level_m(1.05)))
            - spread_m)
            .max(point_m.y - self.joints_m[NECK].y - 0.04)
    }

    /// Negative inside.
    pub fn outside_m(&self, point_m: Vec3) -> f32 {
        let closed_m = self.ankle_m - 0.02 - point_m.y;
        if !self.cut.has_legs {
            return smooth_least(self.trunk_m(point_m), self.sleeve_m(point_m), 0.012).max(closed_m);
        }
        let below_m = self.level_m(-0.21) - point_m.y;
        let folds_m = 0.002
            * (55.0 * point_m.y + 3.0 * self.leg.polar(on_left(point_m)).0.sin()).sin()
            * smoothstep(below_m, 0.2, 0.6);
        let leg_m =
            (self.leg.outside_m(on_left(point_m)) - self.cut.ease_m - 0.004 * smoothstep(below_m, 0.0, 0.2) - folds_m)
                .max(0.003 + (0.2 * below_m).min(0.01) - point_m.x.abs());
        let seat_m = -smooth_least(-self.trunk_m(point_m), -below_m - 0.35 * self.ahead_m(point_m).abs(), 0.03);
        smooth_least(leg_m.max(point_m.y - self.level_m(0.05)), seat_m, 0.008).max(closed_m)
    }

    /// Negative on a sleeve.
    pub fn off_sleeve_m(&self, point_m: Vec3) -> f32 {
        let by_seam_m = self.joints_m[UpperArm.on(Side::Left)].x - 0.01 - point_m.x.abs();
        (self.sleeve_m(point_m) - self.trunk_m(point_m)).max(by_seam_m)
    }

    /// Sleeves count as high above any hem.
    pub fn above_m(&self, point_m: Vec3, level: f32) -> f32 {
        (point_m.y - self.level_m(level)).max(-self.off_sleeve_m(point_m) - 0.02).min(if level > 0.3 {
            point_m.y - self.level_m(level)
        } else {
            1.0
        })
    }

    pub fn ahead_m(&self, point_m: Vec3) -> f32 {
        let (angle_rad, radius_m, _) = self.trunk.polar(point_m);
        radius_m * angle_rad.cos()
    }

    pub fn off_cuff_m(&self, point_m: Vec3, length_m: f32) -> f32 {
        (length_m * self.arm_scale() - self.on_arm(point_m).0).max(4.0 * self.off_sleeve_m(point_m))
    }

    /// From the edge of a neck hole that is so wide to each side and reaches so far forward.
    pub fn off_neck_m(&self, point_m: Vec3, across_m: f32, forward_m: f32) -> f32 {
        let offset_m = point_m - self.joints_m[NECK];
        let depth = offset_m.z / if offset_m.z > 0.0 { forward_m } else { 0.62 * across_m };
        let low = (-offset_m.y - 0.3 * forward_m).max(0.0) / forward_m;
        ((Vec3::new(offset_m.x / across_m, depth, low).norm() - 1.0) * across_m).max(self.level_m(0.7) - point_m.y)
    }

    /// Where a point lies on flat cloth, in metres. `near_m` says which panel, so that no triangle spans a seam.
    pub fn flat_m(&self, point_m: Vec3, near_m: Vec3) -> Vec2 {
        let from_middle = |angle_rad: f32, near_rad: f32| {
            let middle_rad = if near_rad.cos() < 0.0 { TAU / 2.0 } else { 0.0 };
            (angle_rad - middle_rad + TAU / 2.0).rem_euclid(TAU) - TAU / 2.0
        };
        if self.off_sleeve_m(near_m) < 0.0 {
            let round_rad = |point_m: Vec3| {
                Some(self.on_arm(point_m).1).map_or(0.0, |offset| (0.75 * offset.x + 0.66 * offset.y).atan2(offset.z))
            };
            let [shoulder, wrist] = [UpperArm, Hand].map(|pair| self.joints_m[pair.on(Side::Left)]);
            return Vec2::new(
                0.055 * from_middle(round_rad(point_m), round_rad(near_m)),
                (on_left(point_m) - shoulder).dot(&(wrist - shoulder).normalize()),
            );
        }
        let [(angle_rad, _, step), (near_rad, ..)] = [point_m, near_m].map(|point| self.trunk.polar(point));
        let radius_m = 0.14 + 0.8 * self.cut.flare * (self.level_m(self.cut.flare_level) - point_m.y).max(0.0);
        // Over the shoulders the cloth runs level, so it is laid on as a flat sheet from the front and the back.
        let yoke = smoothstep(point_m.y, self.level_m(0.6), self.level_m(0.95));
        let across_m =
            lerp(radius_m * from_middle(angle_rad, near_rad), 1.15 * point_m.x * near_rad.cos().signum(), yoke);
        Vec2::new(across_m, step * STEP_M + yoke * 0.6 * (self.ahead_m(point_m).abs().min(0.09) - 0.09))
    }
}
