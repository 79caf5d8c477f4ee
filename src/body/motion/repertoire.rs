//! What people do before a mirror: turn, raise their arms and step.

use std::f32::consts::TAU;

use fitroom_capture::{Side, Vec3};

use crate::body::Rotation;
use crate::body::skeleton::Paired::*;
use crate::body::skeleton::{BONES, Joints, Pose, end_of, turn_between};
use crate::maths::{lerp, smoothstep};

const KEY_S: f32 = 1.0;
/// In degrees: the turn; each arm's lift to the side; the arms' lift forward; the elbows' bend; the length of the steps.
#[rustfmt::skip]
const KEYS: [[f32; 6]; 21] = [
    [0., 14., 14., 0., 12., 0.], [0., 45., 45., 0., 10., 0.], [0., 88., 88., 0., 8., 0.], [0., 135., 135., 0., 20., 0.],
    [0., 110., 16., 0., 15., 0.], [0., 16., 110., 0., 15., 0.], [0., 40., 40., -10., 80., 0.], [0., 16., 16., 55., 45., 0.],
    [0., 14., 14., 0., 15., 22.], [40., 14., 14., 0., 20., 22.], [45., 60., 60., 0., 15., 0.], [-45., 60., 60., 0., 15., 0.],
    [-40., 14., 14., 0., 15., 20.], [0., 18., 18., 0., 12., 8.], [90., 16., 16., 0., 12., 14.], [180., 18., 18., 0., 12., 8.],
    [180., 85., 85., 0., 10., 0.], [200., 18., 18., 0., 12., 8.], [270., 16., 16., 0., 12., 14.], [360., 22., 22., 0., 12., 6.],
    [360., 14., 14., 0., 12., 0.],
];
pub const REPERTOIRE_S: f32 = KEY_S * (KEYS.len() - 1) as f32;

/// The pose at a time, with the hips at the origin.
pub fn repertoire(rest_m: &Joints, time_s: f32) -> Pose {
    const STRIDE_HZ: f32 = 0.9;
    const LEG_SPLAY_RAD: f32 = 0.04;
    /// The knee bends by this multiple of the stride, ahead of it in phase. Thigh and shin share the bend.
    const KNEE_PER_STRIDE: f32 = 1.8;
    const KNEE_PHASE_RAD: f32 = 0.4;
    const THIGH_BEND_SHARE: f32 = 0.3;
    const SHIN_BEND_SHARE: f32 = 0.7;
    /// The collar takes a share of the arm's lift from where that is at rest.
    const COLLAR_SHARE: f32 = 0.18;
    const REST_LIFT_RAD: f32 = 0.7;
    /// The arm swings against the leg by this share.
    const ARM_SWING_SHARE: f32 = 0.6;
    let key = (time_s / KEY_S).clamp(0.0, KEYS.len() as f32 - 1.001);
    let [yaw, left, right, forward, elbow, stride] = std::array::from_fn(|n| {
        lerp(KEYS[key as usize][n], KEYS[key as usize + 1][n], smoothstep(key.fract(), 0.0, 1.0)).to_radians()
    });
    let mut whole = [Rotation::identity(); BONES];
    for (side, sign, lift) in [(Side::Left, 1.0, left), (Side::Right, -1.0, right)] {
        let swing = sign * stride * (TAU * STRIDE_HZ * time_s).sin();
        let ahead = |by: f32, along: Vec3| along * by.cos() + Vec3::z() * by.sin();
        let arm = Vec3::new(sign * lift.sin(), -lift.cos(), 0.0);
        let leg = Vec3::new(sign * LEG_SPLAY_RAD, -1.0, 0.0);
        let knee = KNEE_PER_STRIDE * stride * (sign * (TAU * STRIDE_HZ * time_s + KNEE_PHASE_RAD).cos()).max(0.0);
        whole[Collar.on(side)] = Rotation::from_scaled_axis(Vec3::z() * sign * COLLAR_SHARE * (lift - REST_LIFT_RAD));
        let reach = forward - ARM_SWING_SHARE * swing;
        for (pair, along) in [
            (UpperArm, ahead(reach, arm)),
            (Forearm, ahead(reach + elbow, arm)),
            (Thigh, ahead(swing + THIGH_BEND_SHARE * knee, leg)),
            (Shin, ahead(swing - SHIN_BEND_SHARE * knee, leg)),
        ] {
            let bone = pair.on(side);
            let inherited = if pair == Thigh { whole[0] } else { whole[pair.on(side) - 1] };
            whole[bone] = turn_between(inherited * (rest_m[end_of(bone)] - rest_m[bone]), along) * inherited;
        }
        whole[Hand.on(side)] = whole[Forearm.on(side)];
    }
    Pose::from_whole_turns(Vec3::zeros(), &whole.map(|turn| Rotation::from_scaled_axis(Vec3::y() * yaw) * turn))
}
