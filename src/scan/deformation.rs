//! How a frame lies on the model: a rigid motion, and the few ways in which a standing person fails to be rigid.

use fitroom_capture::Vec3;
use nalgebra::{Isometry3, SVector};

use crate::maths::smoothstep;

/// Leaning and bowing in x and z, a breath, and a shift of whatever sticks out to each of four sides.
pub const DEFORMATION_MODES: usize = 17;
pub type DeformationCoefficients = SVector<f32, DEFORMATION_MODES>;

/// How far each flex goes in someone who tries to stand still.
pub fn spreads_m() -> DeformationCoefficients {
    /// Of leaning and of bowing, each in x and z, and of breathing.
    const TRUNK_SPREADS_M: [f32; 5] = [0.02, 0.02, 0.006, 0.006, 0.003];
    const SIDE_SPREAD_M: f32 = 0.006;
    DeformationCoefficients::from_fn(|n, _| TRUNK_SPREADS_M.get(n).copied().unwrap_or(SIDE_SPREAD_M))
}

/// How the flexes move one point of the model, whose origin is under the person's middle.
#[derive(Clone, Copy)]
pub struct DeformationBasis {
    lean: f32,
    bow: f32,
    breath: Vec3,
    /// The share that it takes of each side's shift.
    sides: [f32; 4],
}

impl DeformationBasis {
    #[inline]
    pub fn at(point_m: Vec3) -> Self {
        const USUAL_STATURE_M: f32 = 1.7;
        /// The breath is full near the chest's height, and fades out above and below it.
        const CHEST_HEIGHT_M: f32 = 1.17;
        const BREATH_FULL_M: f32 = 0.08;
        const BREATH_NONE_M: f32 = 0.27;
        /// It moves skin at the chest's radius by its coefficient, and fades out towards the arms.
        const CHEST_RADIUS_M: f32 = 0.15;
        const BREATH_FULL_RADIUS_M: f32 = 0.2;
        const BREATH_NONE_RADIUS_M: f32 = 0.3;
        /// A side's shift sets in between these heights, and grows with the reach beyond the trunk.
        const KNEE_HEIGHT_M: f32 = 0.45;
        const THIGH_HEIGHT_M: f32 = 0.65;
        const TRUNK_RADIUS_M: f32 = 0.2;
        const SIDE_SHARE_PER_M: f32 = 2.5;
        let height = point_m.y / USUAL_STATURE_M;
        let outward = Vec3::new(point_m.x, 0.0, point_m.z);
        let on_chest = smoothstep((point_m.y - CHEST_HEIGHT_M).abs(), BREATH_NONE_M, BREATH_FULL_M);
        let above_knees = smoothstep(point_m.y, KNEE_HEIGHT_M, THIGH_HEIGHT_M);
        let side = |reach_m: f32| (reach_m - TRUNK_RADIUS_M).max(0.0) * SIDE_SHARE_PER_M * above_knees;
        Self {
            lean: height,
            bow: height * (height - 1.0) * 4.0,
            breath: if on_chest > 0.0 {
                outward
                    * (on_chest * smoothstep(outward.norm(), BREATH_NONE_RADIUS_M, BREATH_FULL_RADIUS_M)
                        / CHEST_RADIUS_M)
            } else {
                Vec3::zeros()
            },
            sides: [side(point_m.x), side(-point_m.x), side(point_m.z), side(-point_m.z)],
        }
    }

    #[inline]
    pub fn shift_m(&self, coefficients_m: &DeformationCoefficients) -> Vec3 {
        let sway = |first: usize| self.lean * coefficients_m[first] + self.bow * coefficients_m[first + 2];
        let mut shift_m = Vec3::new(sway(0), 0.0, sway(1)) + self.breath * coefficients_m[4];
        for (side, &share) in self.sides.iter().enumerate() {
            shift_m += coefficients_m.fixed_rows::<3>(5 + 3 * side) * share;
        }
        shift_m
    }

    /// How far each flex moves it along a direction.
    #[inline]
    pub fn along(&self, direction: Vec3) -> DeformationCoefficients {
        let mut slopes = DeformationCoefficients::zeros();
        let [x, _, z] = direction.into();
        slopes.as_mut_slice()[..5].copy_from_slice(&[
            self.lean * x,
            self.lean * z,
            self.bow * x,
            self.bow * z,
            self.breath.dot(&direction),
        ]);
        for (side, &share) in self.sides.iter().enumerate() {
            slopes.fixed_rows_mut::<3>(5 + 3 * side).copy_from(&(direction * share));
        }
        slopes
    }
}

#[derive(Clone, Copy, Default)]
pub struct Deformation {
    pub model_from_camera: Isometry3<f32>,
    /// Added after the rigid motion.
    pub coefficients_m: DeformationCoefficients,
}

// It is too large to copy for every point.
#[allow(clippy::wrong_self_convention)]
impl Deformation {
    #[inline]
    fn shift_m(&self, point_m: Vec3) -> Vec3 {
        if self.coefficients_m[0] == 0.0 {
            Vec3::zeros()
        } else {
            DeformationBasis::at(point_m).shift_m(&self.coefficients_m)
        }
    }

    #[inline]
    pub fn to_model(&self, point_m: Vec3) -> Vec3 {
        let rigid_m = self.model_from_camera.transform_point(&point_m.into()).coords;
        rigid_m + self.shift_m(rigid_m)
    }

    /// The flex is small and smooth, so undoing it where it ends is near enough.
    #[inline]
    pub fn to_camera(&self, point_m: Vec3) -> Vec3 {
        self.model_from_camera.inverse_transform_point(&(point_m - self.shift_m(point_m)).into()).coords
    }

    /// Where the camera stands round the model: 0 in front.
    pub fn yaw_rad(&self) -> f32 {
        let backward = self.model_from_camera.rotation * -Vec3::z();
        backward.x.atan2(backward.z)
    }
}
