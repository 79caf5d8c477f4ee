//! After the turn: closes the loop, sets the model upright, and aligns every kept frame to the whole of it.

use std::f32::consts::TAU;

use anyhow::Result;
use fitroom_capture::{Snapshot, Vec3};
use nalgebra::{Isometry3, Matrix3, UnitQuaternion, Vector6};
use rayon::prelude::*;

use super::deformation::{Deformation, DeformationCoefficients};
use super::depth_view::{DepthView, DepthWindow, Surfel};
use super::icp::{self, FLEXIBLE, PosePrior};
use super::segmentation::Stand;
use super::tsdf::Tsdf;
use super::verdict::Quality;

/// Each round aligns all frames to a model that is fused from at most this many of them, by one patch in so many.
const ROUNDS: [(usize, usize); 2] = [(34, 3), (60, 1)];
/// This many views are held at once.
const BATCH: usize = 8;
const SAMPLES: usize = 6000;
/// The frames this near the start make the model that the end of the turn must meet.
const START_RAD: f32 = 0.5;

/// A frame that is kept.
pub struct Keyframe {
    pub shot: DepthWindow,
    /// What it is aligned by.
    patches: Vec<Surfel>,
    pub warp: Deformation,
    pub sector: usize,
    pub turned_rad: f32,
    /// Its place in the trajectory.
    pub frame: usize,
    /// Only some frames keep theirs.
    pub snapshot: Option<Snapshot>,
}

impl Keyframe {
    pub fn of(view: &DepthView, warp: Deformation, sector: usize, turned_rad: f32, frame: usize) -> Self {
        Self { shot: view.shot.clone(), patches: view.sample(SAMPLES), warp, sector, turned_rad, frame, snapshot: None }
    }
}

/// A person turns and shuffles. On a known floor they neither tilt nor rise, and the flex takes their leaning.
pub fn standing(warp: Deformation, stand: &Stand, turn_sigma_rad: f32, coefficient_sigma_m: f32) -> PosePrior {
    const SHUFFLE_SIGMA_M: f32 = 0.02;
    const RISE_SIGMA_M: f32 = 0.005;
    const TILT_SIGMA_RAD: f32 = 0.03;
    const RISE_ON_FLOOR_SIGMA_M: f32 = 0.001;
    const TILT_ON_FLOOR_SIGMA_RAD: f32 = 0.002;
    let mut warp = warp;
    let mut sigmas =
        Vector6::new(SHUFFLE_SIGMA_M, RISE_SIGMA_M, SHUFFLE_SIGMA_M, TILT_SIGMA_RAD, turn_sigma_rad, TILT_SIGMA_RAD);
    if stand.has_floor {
        let tilt = UnitQuaternion::rotation_between(&(warp.model_from_camera.rotation * stand.up), &Vec3::y());
        warp.model_from_camera.append_rotation_mut(&tilt.unwrap_or_default());
        warp.model_from_camera.translation.y -= warp.model_from_camera.transform_point(&stand.base_m.into()).y;
        sigmas[1] = RISE_ON_FLOOR_SIGMA_M;
        sigmas[3] = TILT_ON_FLOOR_SIGMA_RAD;
        sigmas[5] = TILT_ON_FLOOR_SIGMA_RAD;
    }
    PosePrior { warp, pivot_m: Vec3::zeros(), sigmas, coefficient_sigma_m }
}

pub fn fused<'a>(keys: impl Iterator<Item = &'a Keyframe>, voxel_m: f32, with_colour: bool) -> Result<Tsdf> {
    let mut volume = Tsdf::new(voxel_m);
    for batch in Vec::from_iter(keys).chunks(BATCH) {
        crate::stop::check()?;
        let views: Vec<DepthView> = batch.par_iter().map(|key| DepthView::of(key.shot.clone())).collect();
        let placed: Vec<_> = views.par_iter().zip(batch).map(|(view, key)| volume.place(view, &key.warp)).collect();
        volume.fuse_all(&placed, with_colour);
    }
    Ok(volume)
}

/// By one of its patches in every `stride`.
pub fn aligned(key: &Keyframe, stand: &Stand, volume: &Tsdf, stride: usize) -> (Deformation, icp::IcpFit) {
    const TURN_SIGMA_RAD: f32 = 0.05;
    icp::to_model::<FLEXIBLE>(
        &Vec::from_iter(key.patches.iter().step_by(stride).copied()),
        volume,
        key.warp,
        &standing(key.warp, stand, TURN_SIGMA_RAD, 1.0),
    )
}

/// Lays the last frame of the turn on the first ones, and shares out the difference along the way.
fn close_loop(keys: &mut [Keyframe], stand: &Stand, voxel_m: f32) -> Result<Option<f32>> {
    /// The share of the last frame that must lie on the first ones for the loop to close.
    const LEAST_MATCHED_SHARE: f32 = 0.5;
    /// The gap's turn counts as the shift that it makes at this radius.
    const BODY_RADIUS_M: f32 = 0.3;
    let Some(last) = keys
        .iter()
        .max_by(|a, b| a.turned_rad.abs().total_cmp(&b.turned_rad.abs()))
        .filter(|key| key.turned_rad.abs() > TAU - START_RAD)
    else {
        return Ok(None);
    };
    let end_rad = last.turned_rad;
    let start = fused(keys.iter().filter(|key| key.turned_rad.abs() < START_RAD), voxel_m, false)?;
    let (met, agreement) = aligned(last, stand, &start, 1);
    let gap = met.model_from_camera * last.warp.model_from_camera.inverse();
    for key in keys.iter_mut().filter(|_| agreement.matched > LEAST_MATCHED_SHARE) {
        key.warp.model_from_camera = Isometry3::identity().lerp_slerp(&gap, (key.turned_rad / end_rad).clamp(0.0, 1.0))
            * key.warp.model_from_camera;
    }
    Ok(Some(if agreement.matched > LEAST_MATCHED_SHARE {
        gap.translation.vector.norm() + BODY_RADIUS_M * gap.rotation.angle()
    } else {
        f32::INFINITY
    }))
}

/// The model starts as the person stood in the first frame. This makes it their mean posture, about an upright axis.
fn level(keys: &mut [Keyframe], stand: &Stand, has_gone_round: bool) {
    const POWER_ITERATIONS: usize = 8;
    let count = keys.len() as f32;
    let mean_turn: Matrix3<f32> =
        keys.iter().map(|key| key.warp.model_from_camera.rotation.to_rotation_matrix().into_inner() / count).sum();
    // The one direction that turning leaves alone is the axis.
    let up = if has_gone_round {
        (0..POWER_ITERATIONS).fold(Vec3::y(), |up, _| (mean_turn * mean_turn.tr_mul(&up)).normalize())
    } else {
        mean_turn * stand.up
    };
    let mut motion = Isometry3::from_parts(
        Vec3::zeros().into(),
        UnitQuaternion::rotation_between(&up, &Vec3::y()).unwrap_or_default(),
    );
    motion.translation.y = -keys
        .iter()
        .map(|key| (motion * key.warp.model_from_camera).transform_point(&stand.base_m.into()).y)
        .sum::<f32>()
        / count;
    let mean_flex_m: DeformationCoefficients = keys.iter().map(|key| key.warp.coefficients_m / count).sum();
    keys.iter_mut().for_each(|key| {
        key.warp = Deformation {
            model_from_camera: motion * key.warp.model_from_camera,
            coefficients_m: key.warp.coefficients_m - mean_flex_m,
        }
    });
}

/// The largest angle round the person from which no frame was kept.
pub fn widest_gap_rad(keys: &[Keyframe]) -> f32 {
    let mut angles: Vec<f32> = keys.iter().map(|key| key.turned_rad.rem_euclid(TAU)).collect();
    angles.sort_by(f32::total_cmp);
    angles.extend(angles.first().map(|first| first + TAU));
    angles.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f32::max)
}

/// Returns the final volume, with colour, in place of the `rough` one.
pub fn refine(keys: &mut [Keyframe], stand: &Stand, rough: Tsdf, quality: &mut Quality) -> Result<Tsdf> {
    /// With no gap as wide as this, the person has gone round.
    const WIDEST_GAP_RAD: f32 = 2.0;
    let voxel_m = rough.voxel_m;
    let gap_rad = widest_gap_rad(keys);
    drop(rough);
    quality.unseen_deg = gap_rad.to_degrees();
    quality.loop_gap_m = close_loop(keys, stand, voxel_m)?;
    for (most_keys, stride) in ROUNDS {
        level(keys, stand, gap_rad < WIDEST_GAP_RAD);
        let volume = fused(keys.iter().step_by(keys.len().div_ceil(most_keys)), voxel_m, false)?;
        let found: Vec<_> = keys.par_iter().map(|key| aligned(key, stand, &volume, stride)).collect();
        quality.matched_share = found.iter().map(|one| one.1.matched).sum::<f32>() / found.len() as f32;
        keys.iter_mut().zip(found).for_each(|(key, (warp, _))| key.warp = warp);
    }
    level(keys, stand, gap_rad < WIDEST_GAP_RAD);
    fused(keys.iter(), voxel_m, true)
}
