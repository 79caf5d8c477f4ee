//! How much of a garment lies inside its body.

use fitroom_capture::Vec3;
use rayon::prelude::*;

use crate::mesh::{Mesh, Surface};

const DEPTH_M: f32 = 0.002;
/// Three rays, so that one hole in a scan does not decide. None runs along an axis.
const RAYS: [[f32; 3]; 3] = [[0.1, 0.05, 0.9937], [-0.07, 0.1, -0.9925], [0.9925, 0.1, 0.07]];
const MOST_CROSSINGS: usize = 16;
const STEP_M: f32 = 1e-5;

/// Whether a ray leaves the body more often than it enters. That holds too where a limb is sunk into the trunk.
fn leaves(surface: &Surface, mut point_m: Vec3, ray: Vec3) -> bool {
    let mut depth = 0.0;
    for _ in 0..MOST_CROSSINGS {
        let Some(along_m) = surface.cast(point_m, ray, f32::MAX) else { break };
        depth += surface.nearest(point_m + ray * along_m).map_or(0.0, |near| near.normal.dot(&ray).signum());
        point_m += ray * (along_m + STEP_M);
    }
    depth > 0.0
}

/// The share of some points that lie over 2 mm inside a body.
pub fn inside_share(body: &Mesh, points_m: &[Vec3]) -> f32 {
    let surface = Surface::new(body);
    let is_inside = |&&point_m: &&Vec3| {
        let is_left = |n: usize| leaves(&surface, point_m, RAYS[n].into());
        let first = is_left(0);
        let is_within = if first == is_left(1) { first } else { is_left(2) };
        is_within && surface.nearest(point_m).is_some_and(|near| (near.point - point_m).norm() > DEPTH_M)
    };
    points_m.par_iter().filter(is_inside).count() as f32 / points_m.len().max(1) as f32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_in_either_of_two_spheres_that_overlap_is_inside() {
        let both = Mesh::joined(&[Mesh::sphere(Vec3::zeros(), 0.2, 60), Mesh::sphere(Vec3::x() * 0.3, 0.2, 60)]);
        let line_m = Vec::from_iter((0..200).map(|n| Vec3::new(-0.3475 + 0.005 * n as f32, 0.001, 0.0)));
        assert!((inside_share(&both, &line_m) - 0.7).abs() < 0.006);
    }
}
