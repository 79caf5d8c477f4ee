//! Fits the shape model to a human mesh, then rigs that mesh with the model's weights (Hu et al., section 5.2).
//!
//! Nothing is assumed of the mesh's axes or pose: several first guesses are each improved, and the best is finished.

mod cloud;
mod extremities;
mod gap;
mod gauss_newton;
mod guesses;
mod icp;
mod kabsch;
mod repose;
mod skirt;
mod stated;
mod under_clothes;
mod wrap;

use anyhow::{Result, ensure};
use fitroom_capture::Vec3;
use rayon::prelude::*;

use super::Rigged;
use super::shape::Model;
use super::skeleton::{Frames, HEAD, HIPS, NECK, Paired, SPINE, UPPER_CHEST, joints_of};
use crate::mesh::Mesh;
use crate::mesh::axes::{Axis, Hints, Placement, UNITS, nearest_unit};
use cloud::Cloud;
pub(crate) use gap::Cover;
use gauss_newton::FitState;
use icp::Matcher;
pub use kabsch::rigid_alignment;
pub use repose::repose;
pub(crate) use stated::Stated;
pub(crate) use under_clothes::ModelFit;
pub use wrap::transfer;

/// The skin of an average adult.
const USUAL_AREA_M2: f32 = 1.75;
/// A mesh that the best fit leaves further off than this is no body.
const FARTHEST_M: f32 = 0.02;
/// Unless all that is too far off is a skirt.
const FARTHEST_IN_SKIRT_M: f32 = 0.09;

#[non_exhaustive]
pub struct Fitted {
    /// The mesh itself, in metres with Y up and facing +Z.
    pub body: Rigged,
    /// What the file's units and axes were taken to be.
    pub placement: Placement,
    pub shape: Vec<f32>,
    /// The model's own mesh, wrapped on to the body.
    pub registered: Mesh,
    /// The mean distance from the body's surface to the shaped and posed model, and to `registered`.
    pub model_distance_m: f32,
    pub registered_distance_m: f32,
}

fn search(model: &Model, mesh: &Mesh) -> Result<FitState> {
    if mesh.triangles == model.triangles {
        return Ok(guesses::registered(model, mesh));
    }
    let (own, target) = rayon::join(|| Cloud::of(&model.body(&[]).mesh), || Cloud::of(mesh));
    let matcher = Matcher { model, own: &own, target: &target };
    let improved = guesses::all(&matcher).into_par_iter().with_max_len(1).map(|guess| matcher.rough(guess));
    let tried: Vec<_> = improved.map(|state| (matcher.misfit(&state), state)).collect();
    crate::stop::check()?;
    let best =
        tried.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map_or_else(|| FitState::mean(model), |best| best.1);
    Ok(matcher.fine(best))
}

/// Files have Y or Z up unless the body plainly says otherwise; one that is kicking or bowing says little.
fn axes_of(state: &FitState, model: &Model, hints: Hints) -> (Axis, Axis) {
    /// Head starts for the usual axes, added to their cosines with the body's own.
    const Y_UP_BONUS: f32 = 0.45;
    const Z_UP_BONUS: f32 = 0.2;
    const USUAL_FACING_BONUS: f32 = 0.5;
    let frames = state.frames(model);
    let joints = joints_of(&frames);
    let legs = Paired::Foot.both().map(|foot| (joints[HIPS] - joints[foot]).normalize());
    let upward = ((joints[NECK] - joints[HIPS]).normalize() + (legs[0] + legs[1]) / 2.0).normalize();
    let is_free = |axis: &Axis| hints.facing.is_none_or(|facing| facing.0.dot(&axis.0) == 0.0);
    let lean = |axis: &Axis| axis.0.dot(&upward) + axis.0.dot(&Vec3::new(0.0, Y_UP_BONUS, Z_UP_BONUS));
    let up = hints
        .up
        .or_else(|| Axis::all().filter(is_free).max_by(|a, b| lean(a).total_cmp(&lean(b))))
        .unwrap_or(Axis(Vec3::y()));
    let usual = if up.0.z == 0.0 { Vec3::z() } else { -Vec3::y() * up.0.z };
    let forward = [HIPS, UPPER_CHEST, HEAD].map(|bone| frames[bone].rotation * Vec3::z()).iter().sum::<Vec3>() / 3.0
        + USUAL_FACING_BONUS * usual;
    let sideways = Axis::all().filter(|axis| axis.0.dot(&up.0) == 0.0);
    (
        up,
        hints
            .facing
            .or_else(|| sideways.max_by(|a, b| a.0.dot(&forward).total_cmp(&b.0.dot(&forward))))
            .unwrap_or(Axis(Vec3::z())),
    )
}

fn fits_above_hips(target: &Mesh, fitted: &Mesh, frames: &Frames) -> bool {
    let joints_m = joints_of(frames);
    let [target, fitted] = [target, fitted].map(|mesh| {
        let mut upper = mesh.clone();
        upper.keep_triangles(|n| (mesh.corners(n)[0] - joints_m[SPINE]).dot(&(joints_m[NECK] - joints_m[HIPS])) > 0.0);
        upper
    });
    !target.triangles.is_empty()
        && wrap::mean_distance_m(&target, &fitted).max(wrap::mean_distance_m(&fitted, &target)) < FARTHEST_M
}

/// The state and its mean distance from the target. A standing body that fits ill is tried again with its skirt drawn in.
fn nearest_fit(model: &Model, target: &Mesh, up: Option<Axis>) -> Result<(FitState, f32)> {
    let judged = |state: FitState| {
        let fitted = state.mesh(model);
        let (inward_m, outward_m) =
            rayon::join(|| wrap::mean_distance_m(target, &fitted), || wrap::mean_distance_m(&fitted, target));
        let distance_m = inward_m.max(outward_m / 2.0);
        let is_in_skirt = || distance_m < FARTHEST_IN_SKIRT_M && fits_above_hips(target, &fitted, &state.frames(model));
        ensure!(
            distance_m < FARTHEST_M || is_in_skirt(),
            "this does not look like a whole human body: the best fit lies {:.0} mm from it",
            1000.0 * distance_m
        );
        Ok((state, distance_m))
    };
    judged(search(model, target)?).or_else(|refusal| {
        let Some(Axis(up)) = up else { return Err(refusal) };
        judged(search(model, &skirt::drawn_in(target, up))?).map_err(|_| refusal)
    })
}

/// `mesh` is in its file's own units and axes.
pub fn fit(model: &Model, mut mesh: Mesh, hints: Hints) -> Result<Fitted> {
    /// A known unit is taken if it is within this factor of the one that the area suggests.
    const UNIT_TOLERANCE: f32 = 1.55;

    const SMALLEST_BODY_M: f32 = 0.6;
    const LARGEST_BODY_M: f32 = 3.2;
    let unit_m =
        hints.unit_m.unwrap_or_else(|| nearest_unit(&UNITS, (USUAL_AREA_M2 / mesh.area()).sqrt(), UNIT_TOLERANCE));
    let (low, high) = mesh.bounds();
    let size_m = (high - low).max() * unit_m;
    ensure!(
        (SMALLEST_BODY_M..LARGEST_BODY_M).contains(&size_m),
        "this is no human body: it is {size_m:.2} m across; if it is one, check --units"
    );
    // Searched near the origin, where single precision is fine enough.
    let centre_m = (low + high) / 2.0 * unit_m;
    let mut target = Mesh::new("", mesh.points.clone(), mesh.triangles.clone());
    target.points.iter_mut().for_each(|point| *point = *point * unit_m - centre_m);
    let (state, model_distance_m) = nearest_fit(model, &target, hints.up)?;
    let mut registered = state.mesh(model);
    let influences = if target.triangles == model.triangles {
        registered.points.clone_from(&target.points);
        model.influences.clone()
    } else {
        wrap::wrap(&mut registered, &target);
        wrap::transfer(&registered, &model.influences, &target)
    };
    let registered_distance_m = wrap::mean_distance_m(&target, &registered);
    let (up, facing) = axes_of(&state, model, hints);
    let placement = Placement { unit_m, up, facing };
    let ours_from_search = placement.ours_from_file() * nalgebra::Translation3::from(centre_m);
    placement.apply(&mut mesh);
    mesh.name = "body".to_owned();
    registered.points.iter_mut().for_each(|point| *point = placement.ours_from_file() * (*point + centre_m));
    let body = Rigged { mesh, bind: state.frames(model).map(|frame| ours_from_search * frame), influences };
    Ok(Fitted { body, placement, shape: state.shape, registered, model_distance_m, registered_distance_m })
}
