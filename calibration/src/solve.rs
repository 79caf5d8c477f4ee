//! Cameras from views of a checkerboard, by OpenCV's implementation of Zhang's method.

use opencv::calib3d;
use opencv::core::{Mat, Point2f, Point3f, Size, Vector};
use opencv::prelude::*;

use crate::matrices::{camera_from, matrices_of, numbers_of};
use crate::{Board, Camera, Pose, Result, Vec2, Vec3, fail};

const FEWEST_VIEWS: usize = 3;

/// The board's corners in one picture.
pub type View = Vec<Vec2>;

#[non_exhaustive]
pub struct Solved {
    pub camera: Camera,
    /// Between the corners found and where the camera puts them.
    pub rms_px: f32,
    pub rms_of_views_px: Vec<f32>,
    /// One standard deviation.
    pub focal_doubt_px: f32,
}

#[non_exhaustive]
pub struct SolvedPair {
    pub cameras: [Solved; 2],
    pub second_from_first: Pose,
    pub rms_px: f32,
}

fn board_points_m(board: &Board, views: usize) -> Vector<Vector<Point3f>> {
    let (across, down) = board.corners;
    let corner = |n: usize| Point3f::new((n % across) as f32, (n / across) as f32, 0.0) * board.square_m;
    (0..views).map(|_| (0..across * down).map(corner).collect()).collect()
}

fn points_px(views: &[View]) -> Vector<Vector<Point2f>> {
    views.iter().map(|view| view.iter().map(|corner| Point2f::new(corner.x, corner.y)).collect()).collect()
}

fn cv_size((width, height): (usize, usize)) -> Size {
    Size::new(width as i32, height as i32)
}

/// The board's normal in camera axes, from its rotation vector.
fn normal(turn: &Mat) -> Result<Vec3> {
    Ok(nalgebra::Rotation3::new(Vec3::from_vec(numbers_of(turn)?)) * Vec3::z())
}

pub fn camera(board: &Board, size: (usize, usize), views: &[View]) -> Result<Solved> {
    /// Boards are parallel above this cosine, which is about 10 degrees.
    const PARALLEL_COSINE: f32 = 0.985;
    if views.len() < FEWEST_VIEWS {
        let (across, down) = board.corners;
        let found = views.len();
        return fail(format!(
            "a board of {across}x{down} inner corners was found in {found} pictures, and {FEWEST_VIEWS} are needed; check --corners"
        ));
    }
    let [mut matrix, mut lens, mut doubts, mut unused, mut errors] = std::array::from_fn(|_| Mat::default());
    let mut turns = Vector::<Mat>::new();
    let mut shifts = Vector::<Mat>::new();
    let rms_px = calib3d::calibrate_camera_extended_def(
        &board_points_m(board, views.len()),
        &points_px(views),
        cv_size(size),
        &mut matrix,
        &mut lens,
        &mut turns,
        &mut shifts,
        &mut doubts,
        &mut unused,
        &mut errors,
    )? as f32;
    let normals = turns.iter().map(|turn| normal(&turn)).collect::<Result<Vec<_>>>()?;
    // Parallel views fit any focal length equally well.
    if normals.iter().all(|a| normals.iter().all(|b| a.dot(b).abs() > PARALLEL_COSINE)) {
        return fail(
            "the board faces the same way in every picture; tilt it by 20 to 45 degrees in several directions",
        );
    }
    let focal_doubt_px = numbers_of(&doubts)?.first().copied().unwrap_or(f32::NAN);
    Ok(Solved {
        camera: camera_from(size, &matrix, &lens)?,
        rms_px,
        rms_of_views_px: numbers_of(&errors)?,
        focal_doubt_px,
    })
}

/// `views` holds, for each moment, what each camera found. Lenses come from all views, the pose from the shared ones.
pub fn pair(board: &Board, sizes: [(usize, usize); 2], views: &[[Option<View>; 2]]) -> Result<SolvedPair> {
    /// The solver ends after this many steps, or at a change this small.
    const MOST_ITERATIONS: i32 = 100;
    const LEAST_CHANGE: f64 = 1e-7;
    /// Pairs with a larger error do not show the same moments.
    const MOST_PAIR_RMS_PX: f32 = 5.0;
    let own = |n: usize| camera(board, sizes[n], &views.iter().filter_map(|both| both[n].clone()).collect::<Vec<_>>());
    let cameras = [own(0)?, own(1)?];
    let (first, mut second): (Vec<View>, Vec<View>) =
        views.iter().filter_map(|[a, b]| a.clone().zip(b.clone())).unzip();
    if first.len() < FEWEST_VIEWS {
        return fail(format!("both cameras saw the board in {} pairs, and {FEWEST_VIEWS} are needed", first.len()));
    }
    // A board looks alike when turned by half, so the two cameras may have counted it from opposite ends.
    let diagonal = |view: &View| view[view.len() - 1] - view[0];
    first.iter().zip(&mut second).filter(|(a, b)| diagonal(a).dot(&diagonal(b)) < 0.0).for_each(|(_, b)| b.reverse());
    let [mut matrix_a, mut lens_a] = matrices_of(&cameras[0].camera)?;
    let [mut matrix_b, mut lens_b] = matrices_of(&cameras[1].camera)?;
    let [mut turn, mut shift, mut essential, mut fundamental] = std::array::from_fn(|_| Mat::default());
    let rms_px = calib3d::stereo_calibrate(
        &board_points_m(board, first.len()),
        &points_px(&first),
        &points_px(&second),
        &mut matrix_a,
        &mut lens_a,
        &mut matrix_b,
        &mut lens_b,
        cv_size(sizes[0]),
        &mut turn,
        &mut shift,
        &mut essential,
        &mut fundamental,
        calib3d::CALIB_FIX_INTRINSIC,
        opencv::core::TermCriteria::new(3, MOST_ITERATIONS, LEAST_CHANGE)?,
    )? as f32;
    if turn.empty() || rms_px.is_nan() || rms_px > MOST_PAIR_RMS_PX {
        return fail(format!(
            "the pairs disagree by {rms_px:.0} pixels; each pair must show the board at the same moment"
        ));
    }
    Ok(SolvedPair { cameras, second_from_first: crate::matrices::pose_from(&turn, &shift)?, rms_px })
}
