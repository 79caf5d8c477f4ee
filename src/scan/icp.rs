//! Point-to-plane ICP: roughly against another view, and then against the model's distance field itself, which spares
//! a ray cast (Bylow et al. 2013).

use fitroom_capture::Vec3;
use nalgebra::{Isometry3, SMatrix, SVector, Translation3};

use super::deformation::{DEFORMATION_MODES, Deformation, DeformationBasis, DeformationCoefficients, spreads_m};
use super::depth_view::{DepthView, Surfel};
use super::tsdf::Tsdf;

pub const RIGID: usize = 6;
pub const FLEXIBLE: usize = RIGID + DEFORMATION_MODES;
/// Neighbouring pixels err alike, so however many there are they count as this many independent ones.
const INDEPENDENT: f32 = 600.0;

/// What is expected of a frame before it is looked at. Turns are about `pivot_m`, in the model's axes.
#[derive(Clone, Copy)]
pub struct PosePrior {
    pub warp: Deformation,
    pub pivot_m: Vec3,
    /// The doubt in the shift along each axis and in the turn about it.
    pub sigmas: SVector<f32, RIGID>,
    /// How far each flex may have changed.
    pub coefficient_sigma_m: f32,
}

#[derive(Clone, Copy, Default)]
pub struct IcpFit {
    /// The share of the view that lies on the model.
    pub matched: f32,
    pub rms_m: f32,
}

/// Normal equations in shift, turn and flex.
struct NormalEquations<const N: usize>(SMatrix<f32, N, N>, SVector<f32, N>);

impl<const N: usize> NormalEquations<N> {
    fn new() -> Self {
        Self(SMatrix::zeros(), SVector::zeros())
    }

    /// `lever_m` is the point from the pivot, `offset_m` its distance along `normal`, and `flexes` how far each flex moves
    /// it that way.
    #[inline]
    fn add(&mut self, lever_m: Vec3, normal: Vec3, flexes: &[f32], offset_m: f32, weight: f32) {
        let mut row = SVector::<f32, N>::zeros();
        row.fixed_rows_mut::<3>(0).copy_from(&normal);
        row.fixed_rows_mut::<3>(3).copy_from(&lever_m.cross(&normal));
        row.as_mut_slice()[RIGID..].copy_from_slice(&flexes[..N - RIGID]);
        // Most flexes leave any one point alone.
        for (column, &factor) in self.0.data.0.iter_mut().zip(&row).filter(|(_, factor)| **factor != 0.0) {
            let factor = weight * factor;
            column.iter_mut().zip(&row.data.0[0]).for_each(|(sum, other)| *sum += factor * other);
        }
        self.1 += row * (weight * offset_m);
    }

    /// Moves `warp` by the solution, and says how far that was.
    fn solve(mut self, warp: &mut Deformation, expected: &PosePrior) -> f32 {
        let pivot = Translation3::from(expected.pivot_m);
        let off = pivot.inverse() * warp.model_from_camera * expected.warp.model_from_camera.inverse() * pivot;
        let mut pull = |n: usize, off: f32, doubt: f32| {
            self.0[(n, n)] += doubt.powi(-2);
            self.1[n] += off * doubt.powi(-2);
        };
        off.translation
            .vector
            .iter()
            .chain(&off.rotation.scaled_axis())
            .enumerate()
            .for_each(|(n, &off)| pull(n, off, expected.sigmas[n]));
        for (n, &spread_m) in spreads_m().iter().enumerate().take(N - RIGID) {
            pull(RIGID + n, warp.coefficients_m[n], spread_m);
            pull(RIGID + n, warp.coefficients_m[n] - expected.warp.coefficients_m[n], expected.coefficient_sigma_m);
        }
        let solution = self.0.cast::<f64>().cholesky().map(|normal| -normal.solve(&self.1.cast()).cast::<f32>());
        let Some(step) = solution.filter(|step| step.norm().is_finite()) else { return 0.0 };
        let motion = Isometry3::new(step.fixed_rows::<3>(0).into(), step.fixed_rows::<3>(3).into());
        warp.model_from_camera = pivot * motion * pivot.inverse() * warp.model_from_camera;
        warp.model_from_camera.rotation.renormalize();
        warp.coefficients_m += DeformationCoefficients::from_fn(|n, _| step.get(RIGID + n).copied().unwrap_or(0.0));
        step.amax()
    }
}

/// Depth is noisier further off.
#[inline]
fn noise_m(z_m: f32) -> f32 {
    const LEAST_NOISE_M: f32 = 0.0018;
    const NOISE_PER_DEPTH_SQUARED: f32 = 0.0005;
    LEAST_NOISE_M + NOISE_PER_DEPTH_SQUARED * z_m * z_m
}

/// Lays `patches` on another view by projection, which reaches much further than the distance field does.
pub fn to_view(
    patches: &[Surfel],
    (other, other_warp): (&DepthView, &Deformation),
    expected: &PosePrior,
) -> Deformation {
    /// The reach of each iteration.
    const REACHES_M: [f32; 8] = [0.15, 0.12, 0.08, 0.06, 0.04, 0.03, 0.02, 0.02];
    const NEAREST_M: f32 = 0.1;
    /// A pair lies within this many reaches, and its normals have at least this cosine.
    const MOST_REACHES: f32 = 1.5;
    const LEAST_VIEW_AGREEMENT: f32 = 0.5;
    /// This share of the reach counts as noise.
    const REACH_NOISE_SHARE: f32 = 0.2;
    let mut warp = expected.warp;
    let model_from_other = other_warp.model_from_camera;
    for reach_m in REACHES_M {
        let mut equations = NormalEquations::<RIGID>::new();
        let other_from_camera = model_from_other.inv_mul(&warp.model_from_camera);
        for patch in patches {
            let point_m = other_from_camera.transform_point(&patch.point_m.into()).coords;
            let half_px = other.shot.project(point_m).add_scalar(-0.5) / 2.0;
            let partner = if point_m.z > NEAREST_M && other.patches.contains(half_px) {
                other.patches.nearest(half_px)
            } else {
                continue;
            };
            if (point_m - partner.point_m).norm() < reach_m * MOST_REACHES
                && partner.normal.dot(&(other_from_camera.rotation * patch.normal)) > LEAST_VIEW_AGREEMENT
            {
                let offset_m = (point_m - partner.point_m).dot(&partner.normal);
                let weight = INDEPENDENT
                    / patches.len() as f32
                    / ((noise_m(point_m.z) + REACH_NOISE_SHARE * reach_m).powi(2) + offset_m * offset_m);
                let lever_m = model_from_other.transform_point(&point_m.into()).coords - expected.pivot_m;
                equations.add(lever_m, model_from_other.rotation * partner.normal, &[], offset_m, weight);
            }
        }
        equations.solve(&mut warp, expected);
    }
    warp
}

/// Lays `patches` on the model, starting from `warp`. `N` is [`RIGID`] or [`FLEXIBLE`].
pub fn to_model<const N: usize>(
    patches: &[Surfel],
    volume: &Tsdf,
    mut warp: Deformation,
    expected: &PosePrior,
) -> (Deformation, IcpFit) {
    const MOST_ITERATIONS: usize = 8;
    const LEAST_GRADIENT: f32 = 0.3;
    /// The least cosine between a patch's normal and the model's.
    const LEAST_MODEL_AGREEMENT: f32 = 0.4;
    /// This share of a voxel counts as noise.
    const VOXEL_NOISE_SHARE: f32 = 0.05;
    /// A patch within this many standard deviations lies on the model.
    const MATCHED_SIGMAS: f32 = 2.5;
    /// A step smaller than this, in metres and radians, is the last.
    const CONVERGED_STEP: f32 = 3e-4;
    let mut agreement = IcpFit::default();
    for _ in 0..MOST_ITERATIONS {
        let mut equations = NormalEquations::<N>::new();
        let mut matched = 0.0;
        let mut squares = 0.0;
        for patch in patches {
            let rigid_m = warp.model_from_camera.transform_point(&patch.point_m.into()).coords;
            let moves = (N > RIGID).then(|| DeformationBasis::at(rigid_m));
            let point_m = moves.map_or(rigid_m, |moves| rigid_m + moves.shift_m(&warp.coefficients_m));
            let Some((offset_m, gradient)) = volume.sample(point_m) else { continue };
            let Some(normal) = gradient
                .try_normalize(LEAST_GRADIENT)
                .filter(|normal| normal.dot(&(warp.model_from_camera.rotation * patch.normal)) > LEAST_MODEL_AGREEMENT)
            else {
                continue;
            };
            let noise_m = noise_m(patch.point_m.z) + VOXEL_NOISE_SHARE * volume.voxel_m;
            equations.add(
                rigid_m - expected.pivot_m,
                normal,
                moves.map_or(DeformationCoefficients::zeros(), |moves| moves.along(normal)).as_slice(),
                offset_m,
                INDEPENDENT / patches.len() as f32 / (noise_m * noise_m + 0.5 * offset_m * offset_m),
            );
            if offset_m.abs() < MATCHED_SIGMAS * noise_m {
                matched += 1.0;
                squares += offset_m * offset_m;
            }
        }
        agreement =
            IcpFit { matched: matched / patches.len().max(1) as f32, rms_m: (squares / f32::max(matched, 1.0)).sqrt() };
        if equations.solve(&mut warp, expected) < CONVERGED_STEP {
            break;
        }
    }
    (warp, agreement)
}
