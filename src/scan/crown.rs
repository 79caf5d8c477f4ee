//! A sensor at waist height never sees the top of the head. Stature depends on it, so it is continued towards the ellipsoid
//! that best fits the skull round it.

use fitroom_capture::Vec3;
use nalgebra::{SMatrix, SVector};

use crate::mesh::Mesh;

/// The fit uses what was seen this far below the top, which is above the brows.
const BAND_M: f32 = 0.06;
/// A hat, a bun or a raised hand fits worse than this, and is left as it is.
const MOST_MISFIT_M: f32 = 0.003;
const MOST_LIFT_M: f32 = 0.03;
/// Skulls are flatter on top than an ellipsoid, so the surface goes only this much of the way to it.
const LIFT_SHARE: f32 = 0.55;

type Terms = SVector<f64, 7>;

fn terms(point_m: Vec3) -> Terms {
    let [x, y, z] = (point_m * 10.0).into();
    SVector::<f32, 7>::from([x * x, y * y, z * z, x * z, x, y, z]).cast()
}

/// `mesh` is in units of `unit_m`, with Y up.
pub fn round(mesh: &mut Mesh, is_guessed: &[bool], unit_m: f32) {
    /// The ellipsoid is fitted about a point this far below the top.
    const CENTRE_DEPTH_M: f32 = 0.08;

    const M_PER_FORM_UNIT: f32 = 0.04;
    const LEAST_SEEN_POINTS: usize = 100;
    const LIFT_STEPS: usize = 20;
    let top_m = mesh.bounds().1.y * unit_m;
    let near: Vec<usize> = (0..mesh.points.len()).filter(|&n| mesh.points[n].y * unit_m > top_m - BAND_M).collect();
    let mut centre_m = near.iter().map(|&n| mesh.points[n]).sum::<Vec3>() * unit_m / near.len() as f32;
    centre_m.y = top_m - CENTRE_DEPTH_M;
    let seen: Vec<Vec3> =
        near.iter().filter(|&&n| !is_guessed[n]).map(|&n| mesh.points[n] * unit_m - centre_m).collect();
    let normal: SMatrix<f64, 7, 7> = seen.iter().map(|&point| terms(point) * terms(point).transpose()).sum();
    let Some(solver) = (normal + SMatrix::identity() * 1e-6).cholesky() else { return };
    let shape = solver.solve(&seen.iter().map(|&point| terms(point)).sum());
    // Near the surface the form grows by about 1 in 4 cm.
    let outside_m = |point_m: Vec3| M_PER_FORM_UNIT * (terms(point_m).dot(&shape) - 1.0) as f32;
    if seen.len() < LEAST_SEEN_POINTS
        || seen.iter().map(|&point| outside_m(point).abs()).sum::<f32>() > MOST_MISFIT_M * seen.len() as f32
    {
        return;
    }
    for &n in near.iter().filter(|&&n| is_guessed[n]) {
        let start_m = mesh.points[n] * unit_m - centre_m;
        let lift_m = (0..LIFT_STEPS).fold(0.0, |lift_m: f32, _| {
            (lift_m - 0.5 * outside_m(start_m + Vec3::y() * lift_m)).clamp(0.0, MOST_LIFT_M)
        });
        mesh.points[n].y += LIFT_SHARE * lift_m / unit_m;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_off_egg_rises_towards_its_true_height() {
        let mut egg = Mesh::sphere(Vec3::zeros(), 1.0, 80);
        egg.points.iter_mut().for_each(|point| point.component_mul_assign(&Vec3::new(0.075, 0.09, 0.1)));
        let is_guessed: Vec<bool> = egg.points.iter().map(|point| point.y > 0.072).collect();
        egg.points.iter_mut().for_each(|point| point.y = point.y.min(0.072));
        round(&mut egg, &is_guessed, 1.0);
        assert!((egg.bounds().1.y - 0.072 - LIFT_SHARE * 0.018).abs() < 5e-4);
    }
}
