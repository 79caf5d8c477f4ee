//! Articulated ICP that stays inside (Hu et al., section 6.1): one scan is posed to lie within the next.

use fitroom_capture::Vec3;
use nalgebra::{Isometry3, Translation3};

use super::cloud::Cloud;
use super::gauss_newton::{FitState, Term};
use super::icp::Matcher;
use crate::body::Rigged;
use crate::body::shape::Model;
use crate::body::skeleton::{Frames, joints_of};
use crate::mesh::{Mesh, Surface};

/// The middle of a standing figure, on the floor. The head fixes it, as no garment moves that.
fn footing_m(cloud: &Cloud) -> Vec3 {
    const HEAD_BAND_M: f32 = 0.2;
    const FEET_BAND_M: f32 = 0.08;
    let (low, high) = cloud
        .samples
        .iter()
        .fold((f32::MAX, f32::MIN), |(low, high), sample| (low.min(sample.point.y), high.max(sample.point.y)));
    let ends = cloud
        .samples
        .iter()
        .map(|sample| sample.point)
        .filter(|point| point.y > high - HEAD_BAND_M || point.y < low + FEET_BAND_M);
    let mean_m = ends.clone().sum::<Vec3>() / ends.count().max(1) as f32;
    Vec3::new(mean_m.x, low, mean_m.z)
}

/// Each sample's offset from the outer surface and that surface's normal, where one faces its way.
fn offsets(mesh: &Mesh, cloud: &Cloud, count: usize, outer: &Surface) -> Vec<(usize, Vec3, Vec3)> {
    /// How much further a surface that faces the other way seems.
    const DETOUR_M: f32 = 0.05;
    /// The least cosine between the normals of a pair.
    const LEAST_AGREEMENT: f32 = 0.3;
    use rayon::prelude::*;
    let normals = mesh.normals();
    let offset = |sample: &crate::mesh::sampling::SurfaceSample| {
        let near = outer.nearest_facing(mesh.points[sample.corner], normals[sample.corner], DETOUR_M)?;
        (near.normal.dot(&normals[sample.corner]) > LEAST_AGREEMENT)
            .then(|| (sample.corner, mesh.points[sample.corner] - near.point, near.normal))
    };
    cloud.samples.par_iter().take(count).filter_map(offset).collect()
}

/// Where `inner` must put its bones to lie in `outer`, which shows the same person with more on; and the share of it
/// that then sticks out by over a centimetre. Both stand upright.
pub fn repose(inner: &Rigged, outer: &Mesh) -> (Frames, f32) {
    /// The misfit of the start that is not turned counts for only this share.
    const UNTURNED_MISFIT_SHARE: f32 = 0.85;

    const ROUNDS: i32 = 24;
    const SAMPLES: usize = 3000;
    const FIRST_SIGMA_M: f32 = 0.02;
    const SIGMA_DECAY: f32 = 0.85;
    const LEAST_SIGMA_M: f32 = 0.0025;
    /// A sample's trust halves this far aside of its partner, and this far outside.
    const ASIDE_SCALE_M: f32 = 0.02;
    const OUTSIDE_SCALE_SIGMAS: f32 = 4.0;
    /// The weight with which what is well inside asks to be centred.
    const CENTRING_WEIGHT: f32 = 0.02;
    /// The weight of each sample against the prior on the pose.
    const SAMPLE_WEIGHT: f32 = 0.3;

    const STICKING_OUT_M: f32 = 0.01;
    let model = Model::of_one(inner);
    let own = Cloud::of(&inner.mesh);
    let target = Cloud::of(outer);
    let surface = Surface::new(outer);
    let matcher = Matcher { model: &model, own: &own, target: &target };
    let start = |yaw_rad: f32| {
        FitState::mean(&model).moved(
            &(Translation3::from(footing_m(&target))
                * Isometry3::rotation(Vec3::y() * yaw_rad)
                * Translation3::from(-footing_m(&own))),
        )
    };
    let mut starts = Vec::from_iter(
        (0..12)
            .map(|n| start(n as f32 * std::f32::consts::TAU / 12.0))
            .enumerate()
            .map(|(n, state)| (matcher.misfit(&state) * if n == 0 { UNTURNED_MISFIT_SHARE } else { 1.0 }, state)),
    );
    starts.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut state = matcher.rough(starts.swap_remove(0).1);
    for round in 0..ROUNDS {
        let posed = state.posed(&model);
        let sigma_m = (FIRST_SIGMA_M * SIGMA_DECAY.powi(round)).max(LEAST_SIGMA_M);
        let term = |(point, offset_m, normal): (usize, Vec3, Vec3)| {
            // What sticks out must go in. What is well inside is under the new garment, and only asks to be centred.
            let out_m = offset_m.dot(&normal);
            let aside = offset_m.cross(&normal).norm() / ASIDE_SCALE_M;
            let trust = if out_m > 0.0 {
                1.0 / (1.0 + (out_m / (OUTSIDE_SCALE_SIGMAS * sigma_m)).powi(2))
            } else {
                (1.0 + (out_m / sigma_m).powi(2)).powi(-2) + CENTRING_WEIGHT * sigma_m / (sigma_m - out_m)
            };
            Term {
                points: vec![point],
                target_m: posed.mesh.points[point] - offset_m,
                direction: normal * (SAMPLE_WEIGHT * trust / (1.0 + aside * aside)).sqrt() / sigma_m,
            }
        };
        let terms = Vec::from_iter(offsets(&posed.mesh, &own, SAMPLES, &surface).into_iter().map(term));
        state.step(&model, &posed, &terms);
    }
    let inside = offsets(&state.mesh(&model), &own, SAMPLES, &surface)
        .iter()
        .filter(|(_, offset_m, normal)| offset_m.dot(normal) < STICKING_OUT_M)
        .count();
    let frames = state.frames(&model);
    let joints_m = joints_of(&inner.bind);
    let moved = std::array::from_fn(|node| frames[node] * Translation3::from(-joints_m[node]) * inner.bind[node]);
    (moved, 1.0 - inside as f32 / own.samples.len().clamp(1, SAMPLES) as f32)
}
