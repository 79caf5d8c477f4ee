//! What stands before the sensor. The room has Y up and its origin on the floor under the subject, who starts facing +Z.

use std::f32::consts::TAU;

use fitroom_capture::Vec3;
use nalgebra::{Isometry3, Point3};

use super::settings::SimulationSettings;
use crate::body::motion::Retargeter;
use crate::body::skeleton::{Joints, joints_of};
use crate::body::{Rigged, Skinning};
use crate::maths::smoothstep;
use crate::mesh::Mesh;

pub const TURNTABLE_HEIGHT_M: f32 = 0.05;
pub const TURNTABLE_RADIUS_M: f32 = 0.4;
const SEGMENTS: u32 = 48;

pub enum Subject<'a> {
    /// In metres with Y up. It makes this many turns anticlockwise, seen from above.
    Turning(&'a Mesh, f32),
    Moving(&'a Rigged, &'a Retargeter<'a>),
}

pub struct Moment {
    /// In the room.
    pub mesh: Mesh,
    pub turntable: Option<Mesh>,
    /// For each triangle, its bone, or 0 for a mesh with none.
    pub parts: Vec<u8>,
    /// Without the sway.
    pub world_from_subject: Isometry3<f32>,
    pub joints_m: Option<Joints>,
}

/// A dark disc with a pale wedge, by which its turning shows.
fn turntable(world_from_table: &Isometry3<f32>) -> Mesh {
    let rim = |n: u32| {
        let angle = (n / 3) as f32 * TAU / SEGMENTS as f32;
        let (radius, height) = [(0.0, 1.0), (1.0, 1.0), (1.0, 0.0)][n as usize % 3];
        (world_from_table
            * Point3::new(
                radius * TURNTABLE_RADIUS_M * angle.sin(),
                height * TURNTABLE_HEIGHT_M,
                radius * TURNTABLE_RADIUS_M * angle.cos(),
            ))
        .coords
    };
    let wedge = |n: u32| {
        [[0, 1, 4], [1, 2, 5], [1, 5, 4]].map(|corners| corners.map(|corner| (3 * n + corner) % (3 * SEGMENTS)))
    };
    let mut disc =
        Mesh::new("turntable", (0..3 * SEGMENTS).map(rim).collect(), (0..SEGMENTS).flat_map(wedge).collect());
    disc.colours = (0..3 * SEGMENTS).map(|n| if n < 6 { [200; 3] } else { [70, 72, 78] }).collect();
    disc
}

/// People sway about their ankles, slowly and without a beat. This reaches 1 at most.
fn sway(time_s: f32, seed: u64) -> Vec3 {
    /// Two waves sway a person sideways, and two forwards. Their phases lie a golden angle apart.
    const GOLDEN_ANGLE_RAD: f32 = 2.4;
    const SLOW_SIDEWAYS_SHARE: f32 = 0.4;
    const SLOW_SIDEWAYS_HZ: f32 = 0.17;
    const FAST_SIDEWAYS_SHARE: f32 = 0.2;
    const FAST_SIDEWAYS_HZ: f32 = 0.41;
    const SLOW_FORWARD_SHARE: f32 = 0.55;
    const SLOW_FORWARD_HZ: f32 = 0.11;
    const FAST_FORWARD_SHARE: f32 = 0.25;
    const FAST_FORWARD_HZ: f32 = 0.31;
    let wave =
        |hz: f32, phase: u64| (TAU * hz * time_s + (seed.wrapping_add(phase) % 1000) as f32 * GOLDEN_ANGLE_RAD).sin();
    Vec3::new(
        SLOW_SIDEWAYS_SHARE * wave(SLOW_SIDEWAYS_HZ, 1) + FAST_SIDEWAYS_SHARE * wave(FAST_SIDEWAYS_HZ, 2),
        0.0,
        SLOW_FORWARD_SHARE * wave(SLOW_FORWARD_HZ, 3) + FAST_FORWARD_SHARE * wave(FAST_FORWARD_HZ, 4),
    )
}

/// How far a point of a standing person moves as they breathe and their arms drift. It lies from between their feet.
fn fidget(point_m: Vec3, height_m: f32, time_s: f32, seed: u64) -> Vec3 {
    /// Levels are shares of the stature.
    const SHOULDER_LEVEL: f32 = 0.81;
    const FINGERTIP_LEVEL: f32 = 0.38;
    const CHEST_LEVEL: f32 = 0.69;
    const CHEST_LEVEL_SPREAD: f32 = 0.08;
    /// Distances to the side: of the shoulder, of where the arm sets in, and of where the breath fades out.
    const SHOULDER_ASIDE_M: f32 = 0.17;
    const NO_ARM_M: f32 = 0.19;
    const FULL_ARM_M: f32 = 0.3;
    const FULL_BREATH_M: f32 = 0.12;
    const NO_BREATH_M: f32 = 0.22;
    /// The arms drift faster than the body sways, by this ratio.
    const DRIFT_RATIO: f32 = 1.3;
    const ARM_LENGTH_M: f32 = 0.65;
    /// The chest swells from a line behind its middle, and less to the sides.
    const BREATH_HZ: f32 = 0.25;
    const SPINE_BEHIND_M: f32 = 0.08;
    const CHEST_DEPTH_M: f32 = 0.2;
    const SIDEWAYS_BREATH_SHARE: f32 = 0.4;
    let level = point_m.y / height_m;
    let side = u64::from(point_m.x > 0.0);
    let from_shoulder = point_m - Vec3::new(SHOULDER_ASIDE_M.copysign(point_m.x), SHOULDER_LEVEL * height_m, 0.0);
    let is_arm = smoothstep(point_m.x.abs(), NO_ARM_M, FULL_ARM_M) * f32::from(level > FINGERTIP_LEVEL);
    let turn = sway(DRIFT_RATIO * time_s, seed.wrapping_add(10 + 7 * side))
        + Vec3::y() * sway(time_s, seed.wrapping_add(30 + side)).z;
    let breath = (TAU * BREATH_HZ * time_s).sin()
        * (-((level - CHEST_LEVEL) / CHEST_LEVEL_SPREAD).powi(2)).exp()
        * smoothstep(point_m.x.abs(), NO_BREATH_M, FULL_BREATH_M);
    turn.cross(&from_shoulder) * is_arm / ARM_LENGTH_M
        + Vec3::new(SIDEWAYS_BREATH_SHARE * point_m.x, 0.0, point_m.z + SPINE_BEHIND_M) / CHEST_DEPTH_M * breath / 3.0
}

impl Subject<'_> {
    pub fn mesh(&self) -> &Mesh {
        match self {
            Self::Turning(mesh, _) => mesh,
            Self::Moving(body, _) => &body.mesh,
        }
    }

    pub fn at(&self, frame: usize, settings: &SimulationSettings) -> Moment {
        let time_s = frame as f32 / settings.fps;
        let mut moment = match self {
            Self::Turning(mesh, turns) => {
                let (low, high) = mesh.bounds();
                let turn = Isometry3::rotation(Vec3::y() * TAU * *turns * frame as f32 / settings.frames as f32);
                let world_from_subject = turn
                    * Isometry3::translation(
                        -(low.x + high.x) / 2.0,
                        TURNTABLE_HEIGHT_M - low.y,
                        -(low.z + high.z) / 2.0,
                    );
                let mut placed = Mesh::clone(mesh);
                let feet_m = Vec3::new((low.x + high.x) / 2.0, low.y, (low.z + high.z) / 2.0);
                for point in &mut placed.points {
                    let moved_m = *point
                        + fidget(*point - feet_m, high.y - low.y + 1e-6, time_s, settings.seed) * settings.fidget_m;
                    *point = (world_from_subject * Point3::from(moved_m)).coords;
                }
                Moment {
                    parts: vec![0; mesh.triangles.len()],
                    mesh: placed,
                    turntable: Some(turntable(&turn)),
                    world_from_subject,
                    joints_m: None,
                }
            }
            Self::Moving(body, motion) => {
                let pose = motion.pose(time_s, Skinning::DualQuaternion);
                let mesh = body.posed(&pose, Skinning::DualQuaternion);
                let joints_m = Some(joints_of(&pose.frames(&body.rest_m())));
                Moment {
                    mesh,
                    turntable: None,
                    parts: body.parts(),
                    world_from_subject: Isometry3::identity(),
                    joints_m,
                }
            }
        };
        let (low, high) = moment.mesh.bounds();
        let lean = moment.world_from_subject.rotation * sway(time_s, settings.seed) * settings.sway_m
            / (high.y - low.y).max(0.01);
        moment
            .mesh
            .points
            .iter_mut()
            .chain(moment.joints_m.iter_mut().flatten())
            .for_each(|point| *point += lean * (point.y - low.y));
        moment
    }
}
