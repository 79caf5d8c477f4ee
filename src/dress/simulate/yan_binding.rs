//! Coat-to-mesh binding (Yan et al., section 4), which carries a garment with any deforming body mesh.

use fitroom_capture::Vec3;
use rayon::prelude::*;

use crate::cloth::{Collider, Facing};
use crate::mesh::{AabbTree, Mesh, nearest_weights};

const TRIANGLES: usize = 4;
/// A triangle counts if it is no more than this further off than the nearest.
const RANGE_M: f32 = 0.006;

#[derive(Clone, Copy, Default)]
struct Tie {
    /// Its place in [`Binding::triangles`].
    triangle: u32,
    weight: f32,
    /// Along two edges and the normal, times the weight.
    place: Vec3,
}

#[derive(Clone)]
pub struct Binding {
    triangles: Vec<[u32; 3]>,
    ties: Vec<[Tie; TRIANGLES]>,
}

/// A corner, two edges, and a normal whose length grows with the root of the area.
#[inline]
fn frame([a, b, c]: [Vec3; 3]) -> [Vec3; 4] {
    let normal = (b - a).cross(&(c - a));
    [a, b - a, c - a, normal / (normal.norm().sqrt() + 1e-12)]
}

impl Binding {
    /// Each point goes with its nearest triangles that `accepts` takes for it, or with the nearest of all.
    pub fn with(body: &Mesh, points_m: &[Vec3], accepts: impl Fn(usize, usize) -> bool + Sync) -> Self {
        /// A triangle carries a point up to this many of its breadths away; one this broad carries any.
        const MOST_BREADTHS: f32 = 12.0;
        const STEADY_BREADTH_M: f32 = 0.006;
        let boxes = (0..body.triangles.len()).map(|n| body.box_of(n));
        let tree = AabbTree::new(&Vec::from_iter(boxes));
        let tie = |(n, &point): (usize, &Vec3)| {
            let apart_m = |triangle: usize, is_fussy: bool| {
                let [a, b, c] = body.corners(triangle);
                let weights = nearest_weights(body.corners(triangle), point);
                let apart_m = (a * weights.x + b * weights.y + c * weights.z - point).norm();
                // A sliver's normal is too unsteady to carry a point far.
                let breadth_m =
                    2.0 * body.area_normal(triangle).norm() / (b - a).norm().max((c - a).norm()).max((c - b).norm());
                let is_fit = breadth_m > 1e-7
                    && (!is_fussy
                        || accepts(n, triangle) && breadth_m > (apart_m / MOST_BREADTHS).min(STEADY_BREADTH_M));
                if is_fit { apart_m } else { f32::MAX }
            };
            let nearest = |is_fussy: bool| {
                Some((tree.nearest(point, f32::MAX, |k| apart_m(k, is_fussy).powi(2))?.1.sqrt(), is_fussy))
            };
            let mut near = Vec::new();
            let mut ties = [Tie::default(); TRIANGLES];
            if let Some((least_m, is_fussy)) = nearest(true).or_else(|| nearest(false)) {
                tree.near(point, least_m + RANGE_M, |k| {
                    near.extend(Some((apart_m(k, is_fussy), k)).filter(|one| one.0 < least_m + RANGE_M))
                });
            }
            near.sort_by(|a, b| a.0.total_cmp(&b.0));
            near.truncate(TRIANGLES);
            let sum: f32 = near.iter().map(|one| 1.0 / one.0.max(1e-3)).sum();
            for (tie, (apart_m, triangle)) in ties.iter_mut().zip(near) {
                let [corner, axes @ ..] = frame(body.corners(triangle));
                let weight = 1.0 / apart_m.max(1e-3) / sum;
                let place = nalgebra::Matrix3::from_columns(&axes).cast::<f64>().try_inverse().unwrap_or_default()
                    * (point - corner).cast();
                *tie = Tie { triangle: triangle as u32, weight, place: place.cast() * weight };
            }
            ties
        };
        let mut ties: Vec<[Tie; TRIANGLES]> = points_m.par_iter().enumerate().map(tie).collect();
        let mut used = Vec::from_iter(ties.iter().flatten().map(|tie| tie.triangle));
        used.sort_unstable();
        used.dedup();
        ties.iter_mut()
            .flatten()
            .for_each(|tie| tie.triangle = used.partition_point(|&other| other < tie.triangle) as u32);
        Self { triangles: used.iter().map(|&n| body.triangles[n as usize]).collect(), ties }
    }

    /// For a body with no skeleton: triangles that face the other way from the cloth are of another limb.
    pub fn new(body: &Mesh, garment: &Mesh) -> Self {
        let normals = garment.normals();
        Self::with(body, &garment.points, |point, triangle| body.area_normal(triangle).dot(&normals[point]) > 0.0)
    }

    pub(crate) fn to_limbs(body: &Collider, points_m: &[Vec3], facings: &[Facing]) -> Self {
        Self::with(body.mesh(), points_m, |point, triangle| body.bears(triangle, facings[point]))
    }

    /// Where the garment's points go when the body's are here.
    pub fn follow(&self, body_m: &[Vec3]) -> Vec<Vec3> {
        let frames = Vec::from_iter(self.triangles.iter().map(|triangle| frame(triangle.map(|n| body_m[n as usize]))));
        let by = |&Tie { triangle, weight, place }: &Tie| {
            let [corner, u, v, normal] = &frames[triangle as usize];
            corner * weight + (u * place.x + v * place.y + normal * place.z)
        };
        self.ties.iter().map(|ties| ties.iter().map(by).sum()).collect()
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::Isometry3;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 12, rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]
        #[test]
        fn it_follows_rigid_motions_and_growth_exactly(turn in [-3.0f32..3.0, -3.0f32..3.0, -3.0f32..3.0], scale in 0.5f32..2.0) {
            let body = Mesh::sphere(Vec3::y(), 0.15, 24);
            let coat = Mesh::sphere(Vec3::y() * 1.01, 0.19, 17);
            let moved = |point: &Vec3| Isometry3::new(Vec3::x(), turn.into()).transform_point(&(point * scale).into()).coords;
            let followed = Binding::new(&body, &coat).follow(&Vec::from_iter(body.points.iter().map(moved)));
            prop_assert!(followed.iter().zip(&coat.points).all(|(now, was)| (now - moved(was)).norm() < 1e-5));
        }
    }
}
