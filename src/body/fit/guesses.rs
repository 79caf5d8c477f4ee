//! First guesses at where a body is and how it is posed.

use fitroom_capture::{Side, Vec3};
use nalgebra::{Isometry3, Matrix3};
use rayon::prelude::*;

use super::extremities::{self, ENDS, End};
use super::gauss_newton::{FitState, Term};
use super::icp::Matcher;
use super::kabsch::rigid_alignment;
use crate::body::Rotation;
use crate::body::shape::Model;
use crate::body::skeleton::{Paired, upright};
use crate::mesh::Mesh;
use crate::mesh::axes::Axis;
use crate::mesh::sampling::SurfaceSample;

/// How far the arms are raised from the model's: hanging, as they are, and level.
const ARM_LIFTS_RAD: [f32; 3] = [-0.5, 0.0, 0.85];
const STANDING_KEPT: usize = 2;

fn centre(points: impl ExactSizeIterator<Item = Vec3>) -> Vec3 {
    let count = points.len() as f32;
    points.sum::<Vec3>() / count
}

/// The state that brings sets of the model's points to their places.
fn pinned(model: &Model, pins: &[(Vec<usize>, Vec3)], sigma_m: f32) -> FitState {
    /// The pins' doubt in each step, as a multiple of `sigma_m`.
    const LOOSENESS_SCHEDULE: [f32; 12] = [8.0, 6.0, 4.0, 4.0, 3.0, 2.0, 2.0, 1.0, 1.0, 1.0, 1.0, 1.0];
    let mut state = FitState::mean(model);
    let points = state.mesh(model).points;
    let (from, to): (Vec<Vec3>, Vec<Vec3>) =
        pins.iter().map(|(set, place)| (centre(set.iter().map(|&n| points[n])), *place)).unzip();
    state = state.moved(&rigid_alignment(&from, &to));
    // Loose at first, so that the pose moves before the shape does.
    for looseness in LOOSENESS_SCHEDULE {
        let terms: Vec<Term> =
            pins.iter().flat_map(|(set, place)| Term::pin(set, *place, looseness * sigma_m)).collect();
        state.step(model, &state.posed(model), &terms);
    }
    state
}

/// For a mesh with the model's own triangles, whose every point is known.
pub fn registered(model: &Model, mesh: &Mesh) -> FitState {
    const VERTEX_PINS: usize = 1200;
    const VERTEX_SIGMA_M: f32 = 0.004;
    let pins: Vec<_> = crate::mesh::sampling::samples(mesh, VERTEX_PINS)
        .iter()
        .map(|sample| (vec![sample.corner], mesh.points[sample.corner]))
        .collect();
    pinned(model, &pins, VERTEX_SIGMA_M)
}

/// From the ends of the limbs, for each way that left and right could be. These need limbs that do not touch.
fn by_extremities(&Matcher { model, own, target }: &Matcher) -> Vec<FitState> {
    /// Parts of the directions in which the model's hands and feet lie furthest out.
    const HAND_DOWNWARD: f32 = 0.2;
    const HAND_FORWARD: f32 = 0.5;
    const FOOT_OUTWARD: f32 = 0.3;
    const FOOT_FORWARD: f32 = 0.7;

    const MOST_LANDMARK_POINTS: usize = 40;
    const LANDMARK_SIGMA_M: f32 = 0.025;
    let outward = [
        Vec3::y(),
        Vec3::new(1.0, -HAND_DOWNWARD, HAND_FORWARD),
        Vec3::new(-1.0, -HAND_DOWNWARD, HAND_FORWARD),
        Vec3::new(FOOT_OUTWARD, -1.0, FOOT_FORWARD),
        Vec3::new(-FOOT_OUTWARD, -1.0, FOOT_FORWARD),
    ];
    let own_ends: [End; ENDS] = outward.map(|direction| End::furthest_along(own, direction));
    let Some((ends, scale)) = extremities::find(target, &own_ends) else { return Vec::new() };
    let own_sets = extremities::landmarks(&own_ends, 1.0);
    let guess = |order: [usize; ENDS]| {
        let sets = own_sets
            .iter()
            .zip(extremities::landmarks(&order.map(|n| ends[n].clone()), scale))
            .filter(|(a, b)| !a.is_empty() && !b.is_empty());
        let pin = |(ours, theirs): (&Vec<usize>, Vec<usize>)| {
            let corners = ours
                .iter()
                .step_by(ours.len().div_ceil(MOST_LANDMARK_POINTS))
                .map(|&n| own.samples[n].corner)
                .collect();
            (corners, centre(theirs.iter().map(|&n| target.samples[n].point)))
        };
        Some(sets.map(pin).collect::<Vec<_>>())
            .filter(|pins| pins.len() > 3)
            .map(|pins| pinned(model, &pins, LANDMARK_SIGMA_M))
    };
    [[0, 1, 2, 3, 4], [0, 2, 1, 4, 3], [0, 2, 1, 3, 4], [0, 1, 2, 4, 3]].into_par_iter().filter_map(guess).collect()
}

/// The best of a body standing along each axis, facing each way, with its arms at several heights.
fn standing(matcher: &Matcher) -> Vec<FitState> {
    /// These turns straighten the model's elbows and close its legs.
    const FOREARM_PITCH_RAD: f32 = 0.4;
    const FOREARM_YAW_RAD: f32 = 0.35;
    const THIGH_ROLL_RAD: f32 = -0.07;
    let Matcher { model, own, target } = matcher;
    let mut tried = Vec::new();
    let middle = centre(target.samples.iter().map(|sample| sample.point));
    let spread: Matrix3<f32> =
        target.samples.iter().map(|SurfaceSample { point, .. }| (point - middle) * (point - middle).transpose()).sum();
    for lift_rad in ARM_LIFTS_RAD {
        let mut state = FitState::mean(model);
        for (side, sign) in [(Side::Left, 1.0), (Side::Right, -1.0)] {
            state.pose.turns[Paired::UpperArm.on(side)] = Rotation::from_scaled_axis(Vec3::z() * sign * lift_rad);
            state.pose.turns[Paired::Forearm.on(side)] =
                Rotation::from_scaled_axis(Vec3::new(FOREARM_PITCH_RAD, FOREARM_YAW_RAD * sign, 0.0));
            state.pose.turns[Paired::Thigh.on(side)] = Rotation::from_scaled_axis(Vec3::z() * sign * THIGH_ROLL_RAD);
        }
        let points = state.mesh(model).points;
        let own_middle = centre(own.samples.iter().map(|sample| points[sample.corner]));
        for Axis(up) in Axis::all() {
            // A body is thinnest from front to back.
            let level = Matrix3::identity() - up * up.transpose();
            let axes = (level * spread * level + up * up.transpose() * spread.trace()).symmetric_eigen();
            for sign in [1.0, -1.0] {
                let turn = upright(up, axes.eigenvectors.column(axes.eigenvalues.imin()) * sign);
                let placed = state.clone().moved(&Isometry3::from_parts((middle - turn * own_middle).into(), turn));
                tried.push(placed);
            }
        }
    }
    let mut tried: Vec<_> = tried.into_par_iter().map(|state| (matcher.misfit(&state), state)).collect();
    tried.sort_by(|a, b| a.0.total_cmp(&b.0));
    // Front and back are too alike to tell before fitting.
    let best = tried.into_iter().take(STANDING_KEPT).map(|(_, state)| state);
    let about = |state: &FitState| {
        let up = state.pose.turns[0] * Vec3::y();
        state
            .clone()
            .moved(&Isometry3::rotation_wrt_point(Rotation::from_scaled_axis(up * std::f32::consts::PI), middle.into()))
    };
    best.flat_map(|state| [about(&state), state]).collect()
}

pub fn all(matcher: &Matcher) -> Vec<FitState> {
    let (by_ends, upright) = rayon::join(|| by_extremities(matcher), || standing(matcher));
    [by_ends, upright].concat()
}
