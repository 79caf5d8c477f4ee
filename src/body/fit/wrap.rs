//! Closes the last millimetres between the fitted model and the mesh, and hands the model's weights over.

use fitroom_capture::Vec3;
use nalgebra::Vector4;
use rayon::prelude::*;

use crate::body::rig::heaviest;
use crate::body::skeleton::BONES;
use crate::mesh::sampling::samples;
use crate::mesh::{Influence, Mesh, Surface};

/// How much further a surface that faces the other way seems.
const DETOUR_M: f32 = 0.04;

pub fn mean_distance_m(from: &Mesh, to: &Mesh) -> f32 {
    const DISTANCE_SAMPLES: usize = 4000;
    let surface = Surface::new(to);
    let samples = samples(from, DISTANCE_SAMPLES);
    samples.iter().filter_map(|sample| Some((surface.nearest(sample.point)?.point - sample.point).norm())).sum::<f32>()
        / samples.len() as f32
}

/// Each value becomes the mean of itself and its neighbours, `rounds` times.
fn spread<const N: usize>(values: &mut Vec<nalgebra::SVector<f32, N>>, edges: &[[u32; 2]], rounds: usize) {
    let mut counts = vec![1.0f32; values.len()];
    edges.iter().flatten().for_each(|&point| counts[point as usize] += 1.0);
    for _ in 0..rounds {
        let mut sums = values.clone();
        for &[a, b] in edges {
            sums[a as usize] += values[b as usize];
            sums[b as usize] += values[a as usize];
        }
        sums.iter_mut().zip(&counts).for_each(|(sum, count)| *sum /= *count);
        *values = sums;
    }
}

/// Moves the model's points towards the target by ever less smooth offsets. Over a hole they follow their neighbours.
pub fn wrap(model: &mut Mesh, target: &Mesh) {
    /// The rounds of smoothing in each pass.
    const SMOOTHING_SCHEDULE: [usize; 4] = [60, 20, 6, 2];
    /// The scale of the Geman-McClure weight on an offset.
    const OFFSET_SCALE_M: f32 = 0.015;
    /// The weight with which a point stays where it is.
    const STAYING_WEIGHT: f32 = 0.02;
    let surface = Surface::new(target);
    let edges = model.edges();
    for rounds in SMOOTHING_SCHEDULE {
        let pull = |(point, normal): (&Vec3, Vec3)| {
            let Some(found) = surface.nearest_facing(*point, normal, DETOUR_M) else { return Vector4::zeros() };
            let offset = found.point - point;
            let trust = found.normal.dot(&normal).max(0.0).powi(2)
                / (1.0 + offset.norm_squared() / OFFSET_SCALE_M.powi(2)).powi(2);
            (normal * offset.dot(&normal)).push(1.0) * trust
        };
        let mut pulls: Vec<Vector4<f32>> = model.points.par_iter().zip(model.normals()).map(pull).collect();
        spread(&mut pulls, &edges, rounds);
        model.points.iter_mut().zip(pulls).for_each(|(point, pull)| *point += pull.xyz() / (pull.w + STAYING_WEIGHT));
    }
}

/// The weights at the nearest like-facing point of the model, for each point of the target.
pub fn transfer(model: &Mesh, influences: &[Influence], target: &Mesh) -> Vec<Influence> {
    let surface = Surface::new(model);
    let edges = target.edges();
    let mut normals = target.normals();
    spread(&mut normals, &edges, 2);
    let weights_at = |(point, normal): (&Vec3, Vec3)| {
        let mut weights = nalgebra::SVector::<f32, BONES>::zeros();
        if let Some(found) = surface.nearest_facing(*point, normal, DETOUR_M) {
            for (corner, share) in model.triangles[found.triangle].iter().zip(&found.weights) {
                influences[*corner as usize]
                    .iter()
                    .for_each(|&(bone, weight)| weights[usize::from(bone)] += share * weight);
            }
        }
        weights
    };
    let mut weights: Vec<_> = target.points.par_iter().zip(normals).map(weights_at).collect();
    // Once, so that a point that found the wrong limb does not tear the mesh.
    spread(&mut weights, &edges, 1);
    weights.into_iter().map(|weights| heaviest(&weights.into())).collect()
}
