//! The figures on scans, against the meshes and paths that they were made from.

use std::path::Path;

use fitroom::body::fit::rigid_alignment;
use fitroom::maths::quantile;
use fitroom::mesh::sampling::samples;
use fitroom::mesh::{Mesh, Surface, read};
use fitroom_capture::Vec3;
use nalgebra::{Isometry3, Quaternion, UnitQuaternion};

use super::Shop;
use super::bodies::measured;

pub const LARGE_GIRTHS: [&str; 6] = ["chest", "underbust", "waist", "abdomen", "hip", "thigh"];
pub const SMALL: [&str; 12] = [
    "height",
    "head",
    "neck",
    "knee",
    "calf",
    "ankle",
    "upper_arm",
    "forearm",
    "wrist",
    "chest_depth",
    "waist_breadth",
    "hip_breadth",
];

pub fn mesh(shop: &Shop, name: &str) -> Mesh {
    read(&shop.path(name)).unwrap().mesh
}

/// The slide and the turn on the floor that bring a scan to the truth. Nothing fixes those; its height, tilt and size
/// stay as they are.
pub fn alignment(scan: &Mesh, truth: &Mesh) -> Isometry3<f32> {
    let surface = Surface::new(truth);
    let [ours, theirs] = [scan, truth].map(Mesh::bounds);
    let shift = (theirs.0 + theirs.1 - ours.0 - ours.1) / 2.0;
    let samples = samples(scan, 3000);
    let mut motion = Isometry3::translation(shift.x, theirs.0.y, shift.z);
    let level = |points: &[Vec3]| {
        points.iter().flat_map(|point| [-1.0, 1.0].map(|y| Vec3::new(point.x, y, point.z))).collect::<Vec<_>>()
    };
    for _ in 0..40 {
        let points = Vec::from_iter(samples.iter().map(|sample| motion.transform_point(&sample.point.into()).coords));
        let nearest: Vec<Vec3> = points.iter().map(|&point| surface.nearest(point).unwrap().point).collect();
        motion = rigid_alignment(&level(&points), &level(&nearest)) * motion;
    }
    motion
}

/// The mean and the 95th percentile of the distance from a scan to the truth, in millimetres.
pub fn surface_error_mm(scan: &Mesh, truth: &Mesh) -> [f32; 2] {
    let surface = Surface::new(truth);
    let motion = alignment(scan, truth);
    let points = samples(scan, 3000).into_iter().map(|sample| motion.transform_point(&sample.point.into()).coords);
    let errors: Vec<f32> =
        points.map(|point| 1000.0 * (surface.nearest(point).unwrap().point - point).norm()).collect();
    [errors.iter().sum::<f32>() / errors.len() as f32, quantile(errors, 0.95).unwrap()]
}

/// For the large girths and for the rest: each one's name, and the scan's figure less the true mesh's in millimetres.
pub fn tape_differences_mm(shop: &Shop, report: &str, truth: &str) -> [Vec<(&'static str, f64)>; 2] {
    let ours = shop.json(report);
    let theirs = measured(shop, truth);
    let difference = |name: &&'static str| {
        let [ours, theirs] = [&ours["measurements"], &theirs]
            .map(|figures| figures[format!("{name}_cm")].as_f64().unwrap_or_else(|| panic!("{ours}")));
        (*name, 10.0 * (ours - theirs))
    };
    [&LARGE_GIRTHS[..], &SMALL].map(|names| names.iter().map(difference).collect())
}

pub fn mean_absolute(differences: &[(&str, f64)]) -> f64 {
    differences.iter().map(|difference| difference.1.abs()).sum::<f64>() / differences.len() as f64
}

pub fn trajectory(path: &Path) -> Vec<(f64, Isometry3<f32>)> {
    let pose = |line: &str| {
        let numbers: Vec<f64> = line.split_whitespace().map(|word| word.parse().unwrap()).collect();
        let [x, y, z, i, j, k, w] = std::array::from_fn(|n| numbers[n + 1] as f32);
        (
            numbers[0],
            Isometry3::from_parts([x, y, z].into(), UnitQuaternion::from_quaternion(Quaternion::new(w, i, j, k))),
        )
    };
    std::fs::read_to_string(path).unwrap().lines().filter(|line| !line.starts_with('#')).map(pose).collect()
}

/// The number of poses; the RMS error of place in centimetres after the best rigid fit (ATE); and of rotation in
/// degrees, from the first pose on.
pub fn trajectory_error(found: &Path, truth: &Path) -> (usize, f32, f32) {
    let found = trajectory(found);
    let truth = trajectory(truth);
    let at = |time_s: f64| truth.iter().min_by(|a, b| (a.0 - time_s).abs().total_cmp(&(b.0 - time_s).abs())).unwrap().1;
    let pairs: Vec<[Isometry3<f32>; 2]> = found.iter().map(|&(time_s, pose)| [pose, at(time_s)]).collect();
    let [ours, theirs] = [0, 1].map(|side| pairs.iter().map(|pair| pair[side].translation.vector).collect::<Vec<_>>());
    let fit = rigid_alignment(&ours, &theirs);
    let start = pairs[0][1] * pairs[0][0].inverse();
    let rms = |error: &dyn Fn(&[Isometry3<f32>; 2]) -> f32| {
        (pairs.iter().map(|pair| error(pair).powi(2)).sum::<f32>() / pairs.len() as f32).sqrt()
    };
    let place_cm = rms(&|[ours, theirs]| 100.0 * ((fit * ours).translation.vector - theirs.translation.vector).norm());
    (pairs.len(), place_cm, rms(&|[ours, theirs]| (start * ours).rotation.angle_to(&theirs.rotation).to_degrees()))
}
