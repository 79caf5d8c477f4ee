//! Where a limb touched the trunk or another limb, a scan has one surface for both. Moving them apart draws that out
//! into a web, through which no cloth can pass. The fitted model's surface is put in its place.

use fitroom_capture::Vec3;
use rayon::prelude::*;

use crate::body::skeleton::BONES;
use crate::body::{Rigged, heaviest};
use crate::maths::{lerp, smoothstep, to_byte};
use crate::mesh::sampling::samples;
use crate::mesh::winding_number::WindingNumbers;
use crate::mesh::{AabbTree, Mesh, Nearest, Surface, remesh};

/// Skin does not stretch by this factor and this length. With more area than the third, it is a web.
const WEB_STRETCH: f32 = 3.0;
const WEB_GAIN_M: f32 = 0.025;
const LEAST_WEB_M2: f32 = 0.015;
/// Round a web, all that stretches by this much goes too.
const MARGIN_STRETCH: f32 = 1.6;
const MARGIN_GAIN_M: f32 = 0.004;
/// From the edge of what goes, the model's surface gives way to the scan's between these distances.
const BLEND_M: [f32; 2] = [0.01, 0.045];
const CELL_M: f32 = 0.006;
const SEEDS: usize = 400;

fn is_stretched(scanned: &Mesh, moved: &Mesh, triangle: usize, factor: f32, gain_m: f32) -> bool {
    let [before, after] = [scanned, moved].map(|mesh| mesh.corners(triangle));
    (0..3).any(|n| {
        let [before_m, after_m] = [before, after].map(|corners| (corners[n] - corners[(n + 1) % 3]).norm());
        after_m > (factor * before_m).max(before_m + gain_m)
    })
}

/// A mesh as a signed distance.
struct Field<'a> {
    mesh: &'a Mesh,
    surface: Surface<'a>,
    normals: Vec<Vec3>,
}

impl<'a> Field<'a> {
    fn of(mesh: &'a Mesh) -> Self {
        Self { mesh, surface: Surface::new(mesh), normals: mesh.normals() }
    }

    /// Each corner's point and weight.
    fn corners(&self, near: &Nearest) -> [(usize, f32); 3] {
        [0, 1, 2].map(|n| (self.mesh.triangles[near.triangle][n] as usize, near.weights[n]))
    }

    fn outside_m(&self, point_m: Vec3) -> Option<(f32, Nearest)> {
        let near = self.surface.nearest(point_m)?;
        let normal: Vec3 = self.corners(&near).iter().map(|&(point, weight)| self.normals[point] * weight).sum();
        let offset_m = point_m - near.point;
        Some((offset_m.norm().copysign(offset_m.dot(&normal)), near))
    }
}

/// The body at rest with its limbs apart, or `None` if it has no webs. `scanned` is its mesh in the pose that it was
/// scanned in, and `model` the fitted model at rest.
pub fn parted(scanned: &Mesh, rest: &Rigged, model: &Rigged) -> Option<Rigged> {
    let triangles = 0..scanned.triangles.len();
    let webs = triangles.clone().filter(|&n| is_stretched(scanned, &rest.mesh, n, WEB_STRETCH, WEB_GAIN_M));
    if webs.map(|n| rest.mesh.area_normal(n).norm()).sum::<f32>() < LEAST_WEB_M2 {
        return None;
    }
    let goes =
        Vec::from_iter(triangles.clone().map(|n| is_stretched(scanned, &rest.mesh, n, MARGIN_STRETCH, MARGIN_GAIN_M)));
    let gone_m = Vec::from_iter(triangles.filter(|&n| goes[n]).flat_map(|n| scanned.corners(n)));
    let tree = AabbTree::of_points(gone_m.iter().copied());
    let model_share = |point_m: Vec3| {
        let nearest = tree.nearest(point_m, BLEND_M[1].powi(2), |n| (gone_m[n] - point_m).norm_squared());
        nearest.map_or(0.0, |(_, squared_m2)| smoothstep(squared_m2.sqrt(), BLEND_M[1], BLEND_M[0]))
    };
    let mut kept = rest.mesh.clone();
    let origins = kept.keep_triangles(|n| !goes[n]);
    let shares = Vec::from_iter(origins.iter().map(|&point| model_share(scanned.points[point])));
    let [scan, whole] = [&kept, &model.mesh].map(Field::of);
    let winding = WindingNumbers::new(&rest.mesh, CELL_M / 2.0);
    let outside_m = |point_m: Vec3| {
        let (by_normal_m, near) = scan.outside_m(point_m)?;
        // Beyond a thin edge, such as a jacket's, the nearest normal tells the side wrongly, and a sheet would grow.
        let is_inside = if by_normal_m.abs() < CELL_M / 2.0 { by_normal_m < 0.0 } else { winding.at(point_m) > 0.5 };
        let scan_m = if is_inside { -by_normal_m.abs() } else { by_normal_m.abs() };
        let share: f32 = scan.corners(&near).iter().map(|&(point, weight)| shares[point] * weight).sum();
        Some(if share > 0.0 { lerp(scan_m, whole.outside_m(point_m)?.0, share) } else { scan_m })
    };
    let seeds = samples(&kept, SEEDS).into_iter().map(|sample| sample.point);
    let mut mesh = remesh::quads(seeds, CELL_M, |point_m| outside_m(point_m).unwrap_or(1.0));
    mesh.keep_pieces(|triangles, most| triangles == most);
    mesh.name.clone_from(&scanned.name);
    let colour = |&point_m: &Vec3| {
        scan.surface.nearest(point_m).map(|near| kept.colour_at(near.triangle, near.weights).map(to_byte).into())
    };
    mesh.colours = mesh.points.par_iter().map(colour).collect::<Option<_>>()?;
    let influence = |&point_m: &Vec3| {
        let mut weights = [0.0; BONES];
        for (point, share) in whole.corners(&whole.surface.nearest(point_m)?) {
            model.influences[point].iter().for_each(|&(bone, weight)| weights[usize::from(bone)] += share * weight);
        }
        Some(heaviest(&weights))
    };
    let influences = mesh.points.par_iter().map(influence).collect::<Option<_>>()?;
    (!mesh.triangles.is_empty()).then_some(Rigged { mesh, bind: rest.bind, influences })
}
