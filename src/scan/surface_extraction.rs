//! From the volume to a clean, light mesh.

use anyhow::{Result, ensure};
use fitroom_capture::Vec3;
use nalgebra::Vector4;
use rustc_hash::FxHashMap;

use super::dome::Dome;
use super::marching_cubes::march;
use super::segmentation::CLEARANCE_M;
use super::tsdf::{Cursor, Tsdf, VOXELS, Voxel, VoxelIndex, corner, floor};
use super::verdict::Quality;
use crate::maths::{lerp, smoothstep};
use crate::mesh::smoothing::{Rings, TAUBIN_SHARES};
use crate::mesh::winding_number::WindingNumbers;
use crate::mesh::{CLAY, Mesh, decimate};

/// About two square-on looks from two metres. A voxel with less is too noisy to keep.
const LEAST_WEIGHT: f32 = 0.4;
/// One round of Taubin's smoothing, then plain steps. Fusion swells what is sharply curved, and those shrink just that.
const SHRINKING_SHARES: [f32; 5] = [TAUBIN_SHARES[0], TAUBIN_SHARES[1], 0.7, 0.7, 0.7];
/// A point with a less trusted voxel at a corner of its cell counts as guessed.
const LEAST_TRUST: f32 = 0.9;
/// Guessed points up to this far above the floor's clearance are the soles.
const SOLE_M: f32 = 0.007;
/// Holes are bent over about this distance from their edges, so large ones, as below a half-length scan, stay flat.
const FAIRING_SPAN_M: f32 = 0.05;

/// What was seen, in voxels, less the crumbs that noise leaves.
fn seen_surface(volume: &Tsdf, least: f32) -> Result<Mesh> {
    /// Marching starts from the voxels that lie at most this deep inside.
    const SEED_DEPTH_VOXELS: f32 = 0.6;
    const CRUMB_TRIANGLES: usize = 150;
    let cells = volume.blocks.iter().flat_map(|block| {
        let is_near = |&slot: &usize| {
            block.weight[slot] > least && (-SEED_DEPTH_VOXELS * volume.voxel_m..0.0).contains(&block.distance_m[slot])
        };
        (0..VOXELS).filter(is_near).map(|slot| block.voxel(slot))
    });
    let mut cursor = Cursor::on(volume);
    let mut mesh = march(cells, |voxel| cursor.voxel(voxel).filter(|own| own.weight > least).map(|own| own.distance_m));
    mesh.keep_pieces(|triangles, _| triangles > CRUMB_TRIANGLES);
    ensure!(!mesh.triangles.is_empty(), "too little was seen to make a surface");
    Ok(mesh)
}

/// Points with no colour of their own take their neighbours'. There are no colours if none was seen.
fn colours(points: &[Vec3], rings: &Rings, volume: &Tsdf) -> Vec<[u8; 3]> {
    let own = |point: &Vec3| {
        let colours = (0..8)
            .filter_map(|n| volume.find(floor(*point) + corner(n)))
            .map(|(block, slot)| block.colour[slot].map(f32::from));
        colours.map(|[r, g, b, count]| Vector4::new(r, g, b, 1.0) * count).sum::<Vector4<f32>>()
    };
    let mut colours = Vec::from_iter(points.iter().map(own));
    let mut front: std::collections::VecDeque<usize> = (0..colours.len())
        .filter(|&n| colours[n].w > 0.0 && rings.round(n).any(|other| colours[other].w == 0.0))
        .collect();
    while let Some(n) = front.pop_front() {
        for other in rings.round(n).filter(|&other| colours[other].w == 0.0).collect::<Vec<_>>() {
            colours[other] = rings.round(other).map(|n| colours[n] / colours[n].w.max(1e-9)).sum();
            front.push_back(other);
        }
    }
    if !colours.iter().any(|sum| sum.w > 0.0) {
        return Vec::new();
    }
    let mean =
        |sum: &Vector4<f32>| if sum.w > 0.0 { (sum.xyz() / sum.w).map(|shade| shade as u8).into() } else { CLAY };
    colours.iter().map(mean).collect()
}

/// Colours a mesh from where its points are now, while `reshape` moves them.
fn paint_while<T: Send>(mesh: &mut Mesh, volume: &Tsdf, reshape: impl FnOnce(&mut Mesh, &Rings) -> T + Send) -> T {
    let rings = Rings::of(mesh);
    let points = mesh.points.clone();
    let (result, colours) = rayon::join(|| reshape(mesh, &rings), || colours(&points, &rings, volume));
    mesh.colours = colours;
    result
}

/// How far a voxel's own distance counts against a guess.
fn trust(voxel: Voxel, least: f32) -> f32 {
    /// Trust grows between these multiples of the least weight.
    const NO_TRUST_MULTIPLE: f32 = 0.5;
    const FULL_TRUST_MULTIPLE: f32 = 1.5;
    smoothstep(voxel.weight, NO_TRUST_MULTIPLE * least, FULL_TRUST_MULTIPLE * least)
}

/// Smooths a closed mesh, which is in voxels, and bends its filled holes. Returns the share of its points that are guessed.
fn fair_holes(mesh: &mut Mesh, rings: &Rings, volume: &Tsdf, least: f32, has_floor: bool) -> f32 {
    let voxel_m = volume.voxel_m;
    rings.smooth(&mut mesh.points, &SHRINKING_SHARES);
    let mut cursor = Cursor::on(volume);
    let mut is_doubtful = |voxel: VoxelIndex| cursor.voxel(voxel).map_or(0.0, |own| trust(own, least)) < LEAST_TRUST;
    let is_guessed =
        Vec::from_iter(mesh.points.iter().map(|&point| (0..8).any(|n| is_doubtful(floor(point) + corner(n)))));
    let is_sole = |n: usize| has_floor && is_guessed[n] && mesh.points[n].y * voxel_m < CLEARANCE_M + SOLE_M;
    let is_free = Vec::from_iter((0..is_guessed.len()).map(|n| is_guessed[n] && !is_sole(n)));
    let soles = Vec::from_iter((0..is_guessed.len()).filter(|&n| is_sole(n)));
    rings.fair(&mut mesh.points, &is_free, FAIRING_SPAN_M / voxel_m);
    super::crown::round(mesh, &is_guessed, voxel_m);
    rings.smooth(&mut mesh.points, &TAUBIN_SHARES);
    soles.into_iter().for_each(|n| mesh.points[n].y = 0.0);
    is_guessed.iter().filter(|&&is_guessed| is_guessed).count() as f32 / is_guessed.len().max(1) as f32
}

fn lighten(mut mesh: Mesh, voxel_m: f32) -> Mesh {
    const DECIMATION_ERROR_VOXELS: f32 = 0.08;
    const LONGEST_EDGE_VOXELS: f32 = 6.0;
    mesh.points.iter_mut().for_each(|point| *point *= voxel_m);
    mesh.name = "body".to_owned();
    // Edges stay short enough to bend when the body is posed.
    decimate(&mut mesh, DECIMATION_ERROR_VOXELS * voxel_m, LONGEST_EDGE_VOXELS * voxel_m);
    mesh
}

/// The surface as it was seen.
pub fn open(volume: &Tsdf) -> Result<Mesh> {
    /// A scene keeps voxels with this share of the least weight.
    const SCENE_WEIGHT_SHARE: f32 = 0.25;
    let mut mesh = seen_surface(volume, SCENE_WEIGHT_SHARE * LEAST_WEIGHT)?;
    paint_while(&mut mesh, volume, |mesh, rings| rings.smooth(&mut mesh.points, &TAUBIN_SHARES.repeat(2)));
    Ok(Mesh { name: "scene".to_owned(), ..lighten(mesh, volume.voxel_m) })
}

/// One closed surface. Notes in `quality` what of it was not seen.
///
/// Holes are first closed where the seen surface's winding number is a half, which is right in its topology but
/// flat. They are then bent to continue the curvature round them.
pub fn closed(volume: &Tsdf, has_floor: bool, quality: &mut Quality) -> Result<Mesh> {
    /// In a short scan, the least weight is this share of the greatest.
    const SHORT_SCAN_WEIGHT_SHARE: f32 = 0.1;
    /// What lies this far beyond the seen surface's box is outside.
    const MARGIN_VOXELS: f32 = 12.0;
    /// The guessed distance changes by this much from a winding number of 0 to one of 1.
    const WINDING_SPAN_VOXELS: f32 = 4.0;

    const SOFTENING_VOXELS: f32 = 0.6;
    const SEED_STRIDE: usize = 50;
    /// A piece with under one in so many of the largest one's triangles is dropped.
    const CRUMB_ONE_IN: usize = 20;
    let most = volume.blocks.iter().flat_map(|block| block.weight.iter().copied()).fold(0.0, f32::max);
    let least = LEAST_WEIGHT.min(SHORT_SCAN_WEIGHT_SHARE * most);
    let voxel_m = volume.voxel_m;
    let seen = seen_surface(volume, least)?;
    let winding = WindingNumbers::new(&seen, SOFTENING_VOXELS);
    let (low, high) = seen.bounds();
    let dome = Dome::over(&seen, &winding, voxel_m);
    quality.is_crown_guessed = dome.is_some();
    let mut cache = FxHashMap::default();
    let mut cursor = Cursor::on(volume);
    let field = |voxel: VoxelIndex| {
        let own = cursor.voxel(voxel).unwrap_or_default();
        let point = voxel.cast::<f32>();
        let trust = trust(own, least);
        let seen_m = own.distance_m;
        let guess_m = |point: Vec3| {
            if (low - point).max().max((point - high).max()) > MARGIN_VOXELS {
                voxel_m
            } else {
                WINDING_SPAN_VOXELS * voxel_m * (0.5 - winding.at(point))
            }
        };
        let distance_m = if trust == 1.0 {
            seen_m
        } else {
            *cache.entry(voxel).or_insert_with(|| lerp(guess_m(point), seen_m, trust))
        };
        Some(dome.as_ref().map_or(distance_m, |dome| dome.mended(point, distance_m, voxel_m)))
    };
    let mut mesh = march(seen.points.iter().step_by(SEED_STRIDE).map(|&point| floor(point)), field);
    mesh.keep_pieces(|triangles, most| CRUMB_ONE_IN * triangles > most);
    quality.filled_share =
        paint_while(&mut mesh, volume, |mesh, rings| fair_holes(mesh, rings, volume, least, has_floor));
    let mut mesh = lighten(mesh, voxel_m);
    mesh.points.iter_mut().filter(|_| has_floor).for_each(|point| point.y = point.y.max(0.0));
    ensure!(!mesh.triangles.is_empty(), "too little was seen to make a surface");
    Ok(mesh)
}
