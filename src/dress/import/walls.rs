//! Cloth that was modelled with a thickness has two walls. Fitting and simulation need one.

use std::collections::VecDeque;

use fitroom_capture::Vec3;
use nalgebra::Vector4;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::maths::quantile;
use crate::mesh::repair::{repair, sides};
use crate::mesh::{Material, Mesh, Surface, connected_components};

/// Walls further apart than this are padding, or two garments.
const THICKEST_M: f32 = 0.008;
const THINNEST_M: f32 = 5e-5;
const PARALLEL_COSINE: f32 = 0.8;
/// With less of its area doubled, a garment only has pockets, prints and facings.
const LEAST_DOUBLED_SHARE: f32 = 0.7;
/// One in this many triangles is tried first, since most garments have one wall.
const FIRST_STRIDE: usize = 23;

/// Of a triangle that has another close behind it.
#[derive(Clone, Copy)]
struct Backed {
    /// Its unit normal on the free side.
    free: Vec3,
    thickness_m: f32,
    /// Whether the free side looks out of the garment.
    sees_out: bool,
}

fn backed(mesh: &Mesh, surface: &Surface, pieces: &[usize], triangle: usize) -> Option<Backed> {
    let centre_m = centre_m(mesh, triangle);
    let normal = mesh.area_normal(triangle).try_normalize(1e-20)?;
    let piece_of = |triangle: usize| pieces[mesh.triangles[triangle][0] as usize];
    let behind = |free: Vec3| {
        let thickness_m = surface.cast(centre_m - free * THINNEST_M, -free, THICKEST_M)? + THINNEST_M;
        let other = surface.nearest(centre_m - free * thickness_m)?;
        (other.normal.dot(&free).abs() > PARALLEL_COSINE).then_some((free, thickness_m, piece_of(other.triangle)))
    };
    // A pocket may lie nearer than a wall's own twin.
    let distance_m = |own: &(Vec3, f32, usize)| own.1 + THICKEST_M * f32::from(own.2 != piece_of(triangle));
    let twins = [normal, -normal].into_iter().filter_map(behind);
    let (free, thickness_m, _) = twins.min_by(|a, b| distance_m(a).total_cmp(&distance_m(b)))?;
    Some(Backed { free, thickness_m, sees_out: surface.cast(centre_m + free * THINNEST_M, free, f32::MAX).is_none() })
}

/// For each triangle, whether it is of the outer wall. Each smooth stretch of a wall votes as one.
fn outer_wall(mesh: &Mesh, backs: &[Option<Backed>]) -> Vec<bool> {
    /// An inner wall sees out only through the openings, and an outer one is hidden only by other parts.
    const LEAST_SEEING_SHARE: f32 = 0.4;
    /// A smaller stretch is a crease, or lies hidden in one.
    const LEAST_STRETCH_M2: f32 = 0.003;
    let sides = sides(mesh);
    let pairs = Vec::from_iter(sides.windows(2).filter(|two| two[0].0 == two[1].0).map(|two| [two[0].1, two[1].1]));
    let is_smooth =
        |[a, b]: &[u32; 2]| backs[*a as usize].zip(backs[*b as usize]).is_some_and(|(a, b)| a.free.dot(&b.free) > 0.5);
    let stretches = connected_components(backs.len(), pairs.iter().copied().filter(is_smooth));
    let mut votes = vec![0.0; backs.len()];
    let mut areas_m2 = vec![0.0; backs.len()];
    for (n, back) in backs.iter().enumerate().filter_map(|(n, back)| Some((n, back.as_ref()?))) {
        areas_m2[stretches[n]] += mesh.area_normal(n).norm();
        votes[stretches[n]] += mesh.area_normal(n).norm() * (f32::from(back.sees_out) - LEAST_SEEING_SHARE);
    }
    let mut sides_of = Vec::from_iter(
        (0..backs.len()).map(|n| (areas_m2[stretches[n]] > LEAST_STRETCH_M2).then(|| votes[stretches[n]] > 0.0)),
    );
    // The rest go with the nearest that are known.
    let mut neighbours = vec![Vec::new(); backs.len()];
    for [a, b] in pairs.into_iter().map(|pair| pair.map(|n| n as usize)) {
        neighbours[a].push(b);
        neighbours[b].push(a);
    }
    let mut known = VecDeque::from_iter((0..backs.len()).filter(|&n| sides_of[n].is_some()));
    while let Some(n) = known.pop_front() {
        for &other in &neighbours[n] {
            if sides_of[other].is_none() {
                sides_of[other] = sides_of[n];
                known.push_back(other);
            }
        }
    }
    Vec::from_iter(sides_of.into_iter().map(|is_outer| is_outer.unwrap_or(true)))
}

fn centre_m(mesh: &Mesh, triangle: usize) -> Vec3 {
    mesh.corners(triangle).iter().sum::<Vec3>() / 3.0
}

/// The outer wall, and whatever it does not cover: the cloth's cut edges, which close the seams, and stitches.
fn with_edges(mesh: &Mesh, backs: &[Option<Backed>], is_outer: &[bool], thickness_m: f32) -> Vec<bool> {
    const COVERING_THICKNESSES: f32 = 2.0;
    let mut outer = Mesh::new("", mesh.points.clone(), mesh.triangles.clone());
    outer.keep_triangles(|n| is_outer[n]);
    let surface = Surface::new(&outer);
    let is_covered = |n: usize| {
        let reach_m = COVERING_THICKNESSES * thickness_m;
        backs[n].is_some_and(|back| {
            surface.cast(centre_m(mesh, n), -back.free, reach_m.max(back.thickness_m) + THINNEST_M).is_some()
        })
    };
    (0..backs.len()).into_par_iter().map(|n| is_outer[n] || !is_covered(n)).collect()
}

/// For each vertex, the way that the outer wall faces round it. All pieces share it, so that no seam opens.
fn smooth_frees(mesh: &Mesh, backs: &[Option<Backed>], is_outer: &[bool]) -> Vec<Vec3> {
    const CELL_M: f32 = 0.02;
    let corners = |point_m: Vec3| {
        let low = (point_m / CELL_M).map(f32::floor);
        (0..8).map(move |n| low + Vec3::from_fn(|axis, _| (n >> axis & 1) as f32)).map(move |corner| {
            (corner.map(|at| at as i32), (point_m / CELL_M - corner).map(|apart| 1.0 - apart.abs()).product())
        })
    };
    let mut sums = FxHashMap::<_, Vector4<f32>>::default();
    for (n, back) in backs.iter().enumerate().filter_map(|(n, back)| Some((n, back.filter(|_| is_outer[n])?))) {
        for (corner, share) in corners(centre_m(mesh, n)) {
            *sums.entry(corner).or_default() += back.free.push(1.0) * share * mesh.area_normal(n).norm();
        }
    }
    let free = |&point_m: &Vec3| {
        let sum: Vector4<f32> = corners(point_m).filter_map(|(corner, share)| Some(sums.get(&corner)? * share)).sum();
        sum.xyz() / (sum.w + 1e-12)
    };
    mesh.points.par_iter().map(free).collect()
}

/// Keeps the outer wall, which has the looks, and moves it to where the inner one was, which has the fit. Returns the
/// thickness, or `None` for a garment of one wall. The mesh is in metres.
pub fn keep_one_wall(mesh: &mut Mesh) -> Option<f32> {
    let surface = Surface::new(mesh);
    let pieces = mesh.pieces();
    let doubled = |n: usize| {
        mesh.area_normal(n).norm() * (f32::from(backed(mesh, &surface, &pieces, n).is_some()) - LEAST_DOUBLED_SHARE)
    };
    // The lining under lace is there to be seen.
    if (0..mesh.triangles.len()).step_by(FIRST_STRIDE).map(doubled).sum::<f32>() < 0.0
        || mesh.materials.iter().any(Material::is_see_through) && mesh.materials.len() > 1
    {
        return None;
    }
    let backs: Vec<_> = (0..mesh.triangles.len()).into_par_iter().map(|n| backed(mesh, &surface, &pieces, n)).collect();
    let thickness_m = quantile(backs.iter().flatten().map(|back| back.thickness_m), 0.5)?;
    let is_outer = outer_wall(mesh, &backs);
    let kept_m2: f32 = (0..backs.len()).filter(|&n| is_outer[n]).map(|n| mesh.area_normal(n).norm()).sum();
    // If this is not about half, the walls were not told apart.
    if !(0.35..0.7).contains(&(kept_m2 / mesh.area())) {
        return None;
    }
    let is_kept = with_edges(mesh, &backs, &is_outer, thickness_m);
    let frees = smooth_frees(mesh, &backs, &is_outer);
    mesh.points.iter_mut().zip(frees).for_each(|(point, free)| *point -= free * thickness_m);
    mesh.keep_triangles(|n| is_kept[n]);
    repair(mesh);
    Some(thickness_m)
}
