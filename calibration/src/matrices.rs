//! Cameras and poses as OpenCV's matrices, and back.

use opencv::core::{self, Mat};
use opencv::prelude::*;

use crate::{Camera, Pose, Result, Vec3, fail};

pub(crate) fn numbers_of(matrix: &Mat) -> Result<Vec<f32>> {
    let mut single = Mat::default();
    matrix.convert_to_def(&mut single, core::CV_32F)?;
    Ok(single.data_typed::<f32>()?.to_vec())
}

pub(super) fn matrix_of(rows: i32, numbers: &[f32]) -> Result<Mat> {
    // By way of the shortest decimal, so that the file shows no digits that were never measured.
    let doubles: Vec<f64> = numbers.iter().map(|number| number.to_string().parse().unwrap_or(f64::NAN)).collect();
    Ok(Mat::new_rows_cols_with_data(rows, numbers.len() as i32 / rows, &doubles)?.try_clone()?)
}

/// The camera matrix and the distortion coefficients.
pub(crate) fn matrices_of(camera: &Camera) -> Result<[Mat; 2]> {
    let [fx, fy] = camera.focal_px.into();
    let [cx, cy] = camera.centre_px.into();
    let terms = if camera.distortion[5..] == [0.0; 3] { 5 } else { 8 };
    Ok([matrix_of(3, &[fx, 0.0, cx, 0.0, fy, cy, 0.0, 0.0, 1.0])?, matrix_of(1, &camera.distortion[..terms])?])
}

pub(crate) fn camera_from(size: (usize, usize), matrix: &Mat, lens: &Mat) -> Result<Camera> {
    let [fx, _, cx, _, fy, cy, _, _, _] = numbers_of(matrix)?[..] else { return fail("a camera matrix must be 3x3") };
    let mut camera = Camera::pinhole(size, [fx, fy, cx, cy]);
    let terms = if lens.empty() { Vec::new() } else { numbers_of(lens)? };
    if terms.iter().skip(8).any(|&term| term != 0.0) {
        return fail("thin-prism and tilt distortion are not supported; use at most 8 coefficients");
    }
    camera.distortion.iter_mut().zip(terms).for_each(|(slot, term)| *slot = term);
    camera.check().map(|()| camera)
}

pub(crate) fn pose_from(turn: &Mat, shift: &Mat) -> Result<Pose> {
    match (numbers_of(turn)?.try_into(), <[f32; 3]>::try_from(numbers_of(shift)?)) {
        (Ok(rotation), Ok(shift)) => Ok(Pose { rotation, translation_m: Vec3::from(shift) }),
        _ => fail("R must be 3x3 and T must have 3 numbers"),
    }
}
