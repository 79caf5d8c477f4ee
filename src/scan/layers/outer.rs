//! The outside of a scan, and its remeshing.

use fitroom_capture::Vec3;
use rayon::prelude::*;

use crate::maths::to_byte;
use crate::mesh::sampling::samples;
use crate::mesh::{CLAY, Mesh, Surface, remesh};

const CELL_M: f32 = 0.012;

/// The triangles that can be seen from outside, turned that way. A sensor's scan has no others; an export may.
pub fn visible(scan: &Mesh) -> Mesh {
    /// Rays leave from just off a triangle, along its normal and tilted from it.
    const RAY_TILT: f32 = 0.9;
    const RAY_OFFSET_M: f32 = 2e-4;
    const RAY_REACH_M: f32 = 50.0;
    if scan.border().is_empty() && scan.pieces().iter().all(|&piece| piece == 0) {
        return scan.clone();
    }
    let surface = Surface::new(scan);
    let is_seen = |n: usize, side: f32| {
        let centre_m = scan.corners(n).iter().sum::<Vec3>() / 3.0;
        let normal = scan.area_normal(n).normalize() * side;
        let rays = [Vec3::zeros(), Vec3::z(), -Vec3::z(), Vec3::x(), -Vec3::x()]
            .map(|tilt| normal + RAY_TILT * Vec3::new(tilt.x, 0.0, tilt.z));
        rays.into_iter().any(|ray| surface.cast(centre_m + normal * RAY_OFFSET_M, ray, RAY_REACH_M).is_none())
    };
    let sides: Vec<Option<f32>> = (0..scan.triangles.len())
        .into_par_iter()
        .map(|n| [1.0, -1.0].into_iter().find(|&side| is_seen(n, side)))
        .collect();
    let mut mesh = scan.clone();
    for n in (0..sides.len()).filter(|&n| sides[n] == Some(-1.0)) {
        mesh.triangles[n].swap(1, 2);
        mesh.uvs.get_mut(n).into_iter().for_each(|uvs| uvs.swap(1, 2));
    }
    mesh.keep_triangles(|n| sides[n].is_some());
    mesh
}

pub fn has_colour(mesh: &Mesh) -> bool {
    !mesh.colours.is_empty() || mesh.materials.iter().any(|own| own.colour != CLAY || own.texture.is_some())
}

pub fn remeshed(scan: &Mesh) -> Mesh {
    const DEEPEST_INSIDE_M: f32 = 0.3;
    const SEEDS: usize = 400;
    const CRUMB_TRIANGLES: usize = 200;
    let surface = Surface::new(scan);
    let normals = scan.normals();
    let outside_m = |point_m: Vec3| {
        let Some(near) = surface.nearest(point_m) else { return 1.0 };
        let smooth: Vec3 = (0..3).map(|k| normals[scan.triangles[near.triangle][k] as usize] * near.weights[k]).sum();
        let offset_m = point_m - near.point;
        let normal = if near.weights.min() > 0.0 { near.normal } else { smooth };
        // Nothing is believed far from the scan, so that a hole in it does not grow a sheet without end.
        (offset_m.norm().copysign(offset_m.dot(&normal))).max(offset_m.norm() - DEEPEST_INSIDE_M)
    };
    let mut mesh = remesh::quads(samples(scan, SEEDS).iter().map(|sample| sample.point), CELL_M, outside_m);
    let nearest: Vec<_> = mesh.points.par_iter().filter_map(|&point| surface.nearest(point)).collect();
    if has_colour(scan) {
        mesh.colours =
            nearest.iter().map(|near| scan.colour_at(near.triangle, near.weights).map(to_byte).into()).collect();
    }
    let is_on = |n: &u32| (nearest[*n as usize].point - mesh.points[*n as usize]).norm() < CELL_M;
    let kept = Vec::from_iter(mesh.triangles.chunks(2).map(|quad| quad.iter().flatten().all(is_on)));
    mesh.keep_triangles(|n| kept[n / 2]);
    mesh.keep_pieces(|triangles, _| triangles > CRUMB_TRIANGLES);
    mesh
}
