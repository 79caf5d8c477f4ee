//! Nearest points and rays on a mesh, as triangles and barycentric weights.

use fitroom_capture::Vec3;

use super::aabb_tree::AabbTree;
use super::triangle_mesh::Mesh;

pub struct Surface<'a> {
    mesh: &'a Mesh,
    tree: AabbTree,
    normals: Vec<Vec3>,
}

#[derive(Clone, Copy)]
pub struct Nearest {
    pub triangle: usize,
    /// Of the triangle's corners.
    pub weights: Vec3,
    pub point: Vec3,
    pub normal: Vec3,
}

/// The corner weights of the point of a triangle that is nearest to `point`.
#[inline]
pub fn nearest_weights([a, b, c]: [Vec3; 3], point: Vec3) -> Vec3 {
    let ab = b - a;
    let ac = c - a;
    let ap = point - a;
    let along_ab = ab.dot(&ap);
    let along_ac = ac.dot(&ap);
    let [bb, bc, cc] = [ab.dot(&ab), ab.dot(&ac), ac.dot(&ac)];
    let v = cc * along_ab - bc * along_ac;
    let w = bb * along_ac - bc * along_ab;
    let whole = bb * cc - bc * bc;
    if v > 0.0 && w > 0.0 && v + w < whole {
        return Vec3::new(whole - v - w, v, w) / whole;
    }
    // On each edge: the share of the way along it, and the squared distance less that from `a`.
    let on_edge = |along: f32, squared: f32, start: f32| {
        let share = (along / (squared + 1e-30)).clamp(0.0, 1.0);
        (start + share * (share * squared - 2.0 * along), share)
    };
    let across = on_edge(along_ac - along_ab + bb - bc, bb + cc - 2.0 * bc, bb - 2.0 * along_ab);
    match (on_edge(along_ab, bb, 0.0), across, on_edge(along_ac, cc, 0.0)) {
        (ab, bc, ac) if ab.0 <= bc.0 && ab.0 <= ac.0 => Vec3::new(1.0 - ab.1, ab.1, 0.0),
        (_, bc, ac) if bc.0 <= ac.0 => Vec3::new(0.0, 1.0 - bc.1, bc.1),
        (_, _, ac) => Vec3::new(1.0 - ac.1, 0.0, ac.1),
    }
}

/// How far along a ray it meets a triangle, from either side.
pub fn crossing([a, b, c]: [Vec3; 3], origin: Vec3, ray: Vec3) -> Option<f32> {
    let across = ray.cross(&(c - a));
    let offset = origin - a;
    let scale = 1.0 / across.dot(&(b - a));
    let turned = offset.cross(&(b - a));
    let u = offset.dot(&across) * scale;
    let v = ray.dot(&turned) * scale;
    let along = (c - a).dot(&turned) * scale;
    // A little generous, so that a ray along an edge does not slip between its two triangles.
    (u >= -1e-4 && v >= -1e-4 && u + v <= 1.0002 && along > 0.0).then_some(along)
}

impl<'a> Surface<'a> {
    pub fn new(mesh: &'a Mesh) -> Self {
        let triangles = 0..mesh.triangles.len();
        let normals = triangles.clone().map(|n| mesh.area_normal(n).try_normalize(1e-30).unwrap_or_default()).collect();
        Self { mesh, tree: AabbTree::new(&triangles.map(|n| mesh.box_of(n)).collect::<Vec<_>>()), normals }
    }

    fn on(&self, triangle: usize, point: Vec3) -> Nearest {
        let corners = self.mesh.corners(triangle);
        let weights = nearest_weights(corners, point);
        let point = corners[0] * weights.x + corners[1] * weights.y + corners[2] * weights.z;
        Nearest { triangle, weights, point, normal: self.normals[triangle] }
    }

    pub fn nearest(&self, point: Vec3) -> Option<Nearest> {
        self.nearest_facing(point, Vec3::zeros(), 0.0)
    }

    /// The nearest point, where a surface that faces away from `normal` counts as `detour` further off.
    pub fn nearest_facing(&self, point: Vec3, normal: Vec3, detour: f32) -> Option<Nearest> {
        /// The detour sets in as the cosine between the normals falls below this.
        const FACING_COSINE: f32 = 0.3;
        let cost = |n: usize| {
            (self.on(n, point).point - point).norm_squared()
                + (detour * (FACING_COSINE - self.normals[n].dot(&normal)).clamp(0.0, 1.0)).powi(2)
        };
        self.tree.nearest(point, f32::MAX, cost).map(|(triangle, _)| self.on(triangle, point))
    }

    /// How far along a ray the first surface lies, if before `limit`.
    pub fn cast(&self, origin: Vec3, ray: Vec3, limit: f32) -> Option<f32> {
        let inverse = ray.map(|step| 1.0 / if step.abs() < 1e-12 { 1e-12 } else { step });
        let entry = |(low, high): &(Vec3, Vec3)| {
            let a = (low - origin).component_mul(&inverse);
            let b = (high - origin).component_mul(&inverse);
            let enters = a.inf(&b).max().max(0.0);
            let leaves = a.sup(&b).min();
            if enters <= leaves { enters } else { f32::MAX }
        };
        self.tree
            .best(limit, entry, |n| crossing(self.mesh.corners(n), origin, ray).unwrap_or(f32::MAX))
            .map(|hit| hit.1)
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, rngs::StdRng};

    use super::*;

    #[test]
    fn distances_and_rays_match_a_sphere() {
        let sphere = Mesh::sphere(Vec3::zeros(), 1.0, 40);
        let mut random = StdRng::seed_from_u64(1);
        let surface = Surface::new(&sphere);
        for _ in 0..300 {
            let point = Vec3::from_fn(|_, _| random.random_range(-1.5..1.5));
            let found = surface.nearest(point).unwrap();
            assert!(((found.point - point).norm() - (point.norm() - 1.0).abs()).abs() < 2e-3);
            let by_scan = (0..sphere.triangles.len())
                .map(|n| (surface.on(n, point).point - point).norm())
                .fold(f32::MAX, f32::min);
            assert!(((found.point - point).norm() - by_scan).abs() < 1e-6 && found.normal.dot(&point) > 0.0);
            assert!((surface.cast(point.normalize() * 3.0, -point.normalize(), 9.0).unwrap() - 2.0).abs() < 2e-3);
            assert!(surface.cast(point.normalize() * 3.0, point, 9.0).is_none());
        }
    }
}
