//! How a frame lies on the model: a rigid motion, and the few ways in which a standing person fails to be rigid.

use fitroom_capture::Vec3;
use nalgebra::{Isometry3, SVector};

use crate::maths::ramp;

/// Leaning and bowing in x and z, a breath, and a shift of whatever sticks out to each of four sides.
pub const FLEXES: usize = 17;
pub type Flex = SVector<f32, FLEXES>;

/// How far each flex goes in someone who tries to stand still.
pub fn spreads_m() -> Flex {
    Flex::from_fn(|n, _| [0.02, 0.02, 0.006, 0.006, 0.003].get(n).copied().unwrap_or(0.006))
}

/// How far each flex moves a point of the model, whose origin is under the person's middle.
#[inline]
pub fn moves(point_m: Vec3) -> [Vec3; FLEXES] {
    let (mut moves, height) = ([Vec3::zeros(); FLEXES], point_m.y / 1.7);
    let [lean, bow] = [height, height * (height - 1.0) * 4.0];
    moves[..4].copy_from_slice(&[Vec3::x() * lean, Vec3::z() * lean, Vec3::x() * bow, Vec3::z() * bow]);
    let outward = Vec3::new(point_m.x, 0.0, point_m.z);
    moves[4] = outward / 0.15 * ramp((point_m.y - 1.17).abs(), 0.27, 0.08) * ramp(outward.norm(), 0.3, 0.2);
    for (side, reach_m) in [point_m.x, -point_m.x, point_m.z, -point_m.z].into_iter().enumerate() {
        let share = (reach_m - 0.2).max(0.0) / 0.4 * ramp(point_m.y, 0.45, 0.65);
        (0..3).for_each(|axis| moves[5 + 3 * side + axis][axis] = share);
    }
    moves
}

#[derive(Clone, Copy, Default)]
pub struct Warp {
    pub model_from_camera: Isometry3<f32>,
    /// Added after the rigid motion.
    pub flex_m: Flex,
}

impl Warp {
    #[inline]
    fn shift_m(&self, point_m: Vec3) -> Vec3 {
        if self.flex_m[0] == 0.0 {
            Vec3::zeros()
        } else {
            moves(point_m).iter().zip(&self.flex_m).map(|(step, weight)| step * *weight).sum()
        }
    }

    #[inline]
    pub fn to_model(self, point_m: Vec3) -> Vec3 {
        let rigid_m = self.model_from_camera.transform_point(&point_m.into()).coords;
        rigid_m + self.shift_m(rigid_m)
    }

    /// The flex is small and smooth, so undoing it where it ends is near enough.
    pub fn to_camera(self, point_m: Vec3) -> Vec3 {
        self.model_from_camera.inverse_transform_point(&(point_m - self.shift_m(point_m)).into()).coords
    }

    /// Where the camera stands round the model: 0 in front.
    pub fn yaw_rad(&self) -> f32 {
        let backward = self.model_from_camera.rotation * -Vec3::z();
        backward.x.atan2(backward.z)
    }
}
