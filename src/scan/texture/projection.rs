//! Paints an atlas from colour pictures, in two bands (after Baumberg 2002). Detail comes from the one or two pictures
//! that face a point best. Brightness comes from all that see it, which evens out exposure and hides the seams.

use fitroom_capture::{Vec2, Vec3};
use nalgebra::SVector;
use rayon::prelude::*;

use super::{Atlas, ColourShot};
use crate::maths::{quantile, smoothstep};
use crate::mesh::Mesh;
use crate::mesh::smoothing::Rings;

/// One picture's account of one point of the mesh.
#[derive(Clone, Copy)]
struct Sight {
    point_px: Vec2,
    weight: f32,
    colour: Vec3,
}

/// Each value becomes the mean of itself and its neighbours, `rounds` times.
fn spread<const N: usize>(rings: &Rings, values: Vec<SVector<f32, N>>, rounds: usize) -> Vec<SVector<f32, N>> {
    let mean = |values: &[SVector<f32, N>], n: usize| {
        rings.round(n).fold(values[n], |sum, other| sum + values[other]) / (1 + rings.round(n).len()) as f32
    };
    (0..rounds).fold(values, |values, _| (0..values.len()).map(|n| mean(&values, n)).collect())
}

/// For each picture and point, the factors that bring the picture's colours round there to those of all pictures.
fn gains(rings: &Rings, sights: &[Vec<Sight>]) -> Vec<Vec<Vec3>> {
    const ROUNDS: usize = 8;
    /// Keeps the ratio of two dark colours near 1.
    const DARK_LEVEL: f32 = 2.0;
    let mean_at = |n: usize| {
        let sum = sights.iter().map(|own| own[n].colour.push(1.0) * own[n].weight.powi(2)).sum::<SVector<f32, 4>>();
        sum.xyz() / sum.w.max(1e-9)
    };
    let means: Vec<Vec3> = (0..sights[0].len()).into_par_iter().map(mean_at).collect();
    let of_picture = |own: &Vec<Sight>| {
        let pair = |(sight, mean): (&Sight, &Vec3)| {
            SVector::<f32, 6>::from_iterator(
                mean.iter().chain(&sight.colour).map(|level| sight.weight * (level + DARK_LEVEL)),
            )
        };
        let gain =
            |sums: SVector<f32, 6>| Vec3::from_fn(|channel, _| (sums[channel] + 1e-6) / (sums[3 + channel] + 1e-6));
        spread(rings, own.iter().zip(&means).map(pair).collect(), ROUNDS).into_iter().map(gain).collect()
    };
    sights.par_iter().map(of_picture).collect()
}

/// For each picture and point, its share of the detail. Those of a point sum to less than 1 where none sees it well.
fn shares(sights: &[Vec<Sight>]) -> Vec<Vec<f32>> {
    /// A picture counts from this share of the best one's weight.
    const RIVAL_SHARE: f32 = 0.94;
    const SURE_WEIGHT: f32 = 0.3;
    let mut shares = vec![vec![0.0; sights[0].len()]; sights.len()];
    for n in 0..sights[0].len() {
        let best = sights.iter().map(|own| own[n].weight).fold(1e-6, f32::max);
        let share = |own: &Vec<Sight>| smoothstep(own[n].weight / best, RIVAL_SHARE, 1.0);
        let scale = smoothstep(best, 0.0, SURE_WEIGHT) / sights.iter().map(share).sum::<f32>().max(1e-6);
        shares.iter_mut().zip(sights).for_each(|(shares, own)| shares[n] = scale * share(own));
    }
    shares
}

/// The length on the mesh that a pixel spans, where it is seen squarely.
fn pixel_m(mesh: &Mesh, sights: &[Vec<Sight>]) -> Option<f32> {
    const SQUARE_WEIGHT: f32 = 0.9;
    const STRIDE: usize = 5;
    let span_m = |own: &Vec<Sight>, &[a, b, _]: &[u32; 3]| {
        let [a, b] = [a, b].map(|n| n as usize);
        (own[a].weight.min(own[b].weight) > SQUARE_WEIGHT)
            .then(|| (mesh.points[a] - mesh.points[b]).norm() / (own[a].point_px - own[b].point_px).norm())
    };
    let spans_m =
        sights.iter().flat_map(|own| mesh.triangles.iter().step_by(STRIDE).filter_map(|three| span_m(own, three)));
    quantile(spans_m.filter(|m| m.is_finite()), 0.5)
}

/// What no picture shows keeps the colours of the mesh's points. `None` if none shows any of it.
pub fn project(mesh: &Mesh, shots: &[ColourShot]) -> Option<Atlas> {
    const NORMAL_ROUNDS: usize = 4;
    let rings = Rings::of(mesh);
    let normals = spread(&rings, mesh.normals(), NORMAL_ROUNDS);
    let sights_of = |shot: &ColourShot| {
        let sight = |(&point_m, normal): (&Vec3, &Vec3)| {
            let (point_px, weight) = shot.see(point_m, normal.try_normalize(1e-6).unwrap_or_default());
            let colour = if weight > 0.0 { shot.snapshot.picture.sample(point_px).into() } else { Vec3::zeros() };
            Sight { point_px, weight, colour }
        };
        mesh.points.iter().zip(&normals).map(sight).collect()
    };
    let sights: Vec<Vec<Sight>> = shots.par_iter().map(sights_of).collect();
    let texel_m = pixel_m(mesh, &sights)?;
    let (gains, shares) = rayon::join(|| gains(&rings, &sights), || shares(&sights));
    let is_used = |shot: usize, corners: &[u32; 3]| corners.iter().any(|&n| shares[shot][n as usize] > 0.0);
    let used: Vec<Vec<usize>> = mesh
        .triangles
        .par_iter()
        .map(|corners| (0..shots.len()).filter(|&shot| is_used(shot, corners)).collect())
        .collect();
    let colour_at = |triangle: usize, weights: Vec3| {
        let corners = mesh.triangles[triangle].map(|n| n as usize);
        let mut colour = Vec3::zeros();
        let mut unseen = 1.0;
        for &shot in &used[triangle] {
            let share = weights.dot(&Vec3::from(corners.map(|n| shares[shot][n])));
            let point_px: Vec2 = (0..3).map(|k| sights[shot][corners[k]].point_px * weights[k]).sum();
            let gain: Vec3 = (0..3).map(|k| gains[shot][corners[k]] * weights[k]).sum();
            colour += Vec3::from(shots[shot].snapshot.picture.sample(point_px)).component_mul(&gain) * (share / 255.0);
            unseen -= share;
        }
        if unseen > 1e-3 { colour + mesh.colour_at(triangle, weights) * unseen } else { colour }
    };
    Some(Atlas::bake(mesh, texel_m, colour_at))
}
