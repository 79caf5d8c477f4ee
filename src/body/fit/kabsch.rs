//! The rigid motion between two sets of paired points, by the singular value decomposition (Kabsch 1976).

use fitroom_capture::Vec3;
use nalgebra::{Isometry3, Matrix3, Rotation3};

/// The rigid motion that brings points nearest to their partners.
pub fn rigid_alignment(from: &[Vec3], to: &[Vec3]) -> Isometry3<f32> {
    let [start, end] = [from, to].map(|points| points.iter().sum::<Vec3>() / points.len() as f32);
    let spread: Matrix3<f32> = from.iter().zip(to).map(|(a, b)| (b - end) * (a - start).transpose()).sum();
    let axes = spread.try_svd(true, true, 1e-7, 200).and_then(|svd| svd.u.zip(svd.v_t));
    let turn = axes.map_or(Matrix3::identity(), |(u, v_t)| {
        u * Matrix3::from_diagonal(&Vec3::new(1.0, 1.0, (u * v_t).determinant().signum())) * v_t
    });
    Isometry3::from_parts((end - turn * start).into(), Rotation3::from_matrix_unchecked(turn).into())
}
