//! Edge collapse by quadric error (Garland and Heckbert 1997). A closed manifold stays one, and borders stay put.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fitroom_capture::Vec3;
use nalgebra::Matrix4;

use super::Mesh;

/// A difference of this much in colour, out of 255, costs as much as the whole tolerance.
const SHADE_STEP: f32 = 24.0;

struct Collapser<'a> {
    mesh: &'a mut Mesh,
    /// Each point's squared distance to the planes that it stands for, and their number.
    quadrics: Vec<(Matrix4<f64>, f32)>,
    triangles_at: Vec<Vec<u32>>,
    /// Counts a point's changes, so that stale entries of the queue are known.
    versions: Vec<u32>,
    tolerance: f32,
    longest: f32,
}

impl Collapser<'_> {
    fn neighbours(&self, point: u32) -> Vec<u32> {
        let mut found: Vec<u32> = self.triangles_at[point as usize]
            .iter()
            .flat_map(|&n| self.mesh.triangles[n as usize])
            .filter(|&other| other != point)
            .collect();
        found.sort_unstable();
        found.dedup();
        found
    }

    /// The cost as a share of what is allowed, and the best of the edge's ends and middle.
    fn judge(&self, [a, b]: [usize; 2]) -> (f32, Vec3) {
        let (quadric, planes) = (self.quadrics[a].0 + self.quadrics[b].0, self.quadrics[a].1 + self.quadrics[b].1);
        let (from, to) = (self.mesh.points[a], self.mesh.points[b]);
        let error = |place: Vec3| {
            place.push(1.0).cast().dot(&(quadric * place.push(1.0).cast())).max(0.0) as f32
                / planes
                / self.tolerance.powi(2)
        };
        let (cost, place) = [from, to].into_iter().map(|place| (error(place) + 0.05, place)).fold(
            (error((from + to) / 2.0), (from + to) / 2.0),
            |best, other| if other.0 < best.0 { other } else { best },
        );
        let shades = self
            .mesh
            .colours
            .get(a)
            .zip(self.mesh.colours.get(b))
            .map_or(0, |(a, b)| (0..3).map(|c| a[c].abs_diff(b[c])).max().unwrap_or(0));
        (
            cost + (f32::from(shades) / SHADE_STEP).powi(2) + 2.0 * (from - to).norm_squared() / self.longest.powi(2),
            place,
        )
    }

    fn is_allowed(&self, [a, b]: [u32; 2], place: Vec3) -> bool {
        let [round_a, round_b] = [a, b].map(|point| self.neighbours(point));
        let is_inner = |point: u32, round: &[u32]| round.len() == self.triangles_at[point as usize].len();
        let keeps_facing = |&n: &u32| {
            let triangle = self.mesh.triangles[n as usize];
            let [p, q, r] =
                triangle.map(|point| if point == a || point == b { place } else { self.mesh.points[point as usize] });
            let (before, after) = (self.mesh.area_normal(n as usize), (q - p).cross(&(r - p)));
            triangle.contains(&a) && triangle.contains(&b) || after.dot(&before) > 0.3 * after.norm() * before.norm()
        };
        is_inner(a, &round_a)
            && is_inner(b, &round_b)
            && round_a.len() + round_b.len() > 6
            && round_a.iter().filter(|point| round_b.contains(point)).count() == 2
            && [a, b].iter().all(|&point| self.triangles_at[point as usize].iter().all(keeps_facing))
    }

    fn collapse(&mut self, [a, b]: [u32; 2], place: Vec3) {
        for n in std::mem::take(&mut self.triangles_at[b as usize]) {
            let triangle = &mut self.mesh.triangles[n as usize];
            if triangle.contains(&a) {
                triangle.iter().for_each(|&point| self.triangles_at[point as usize].retain(|&other| other != n));
            } else {
                self.triangles_at[a as usize].push(n);
            }
            triangle.iter_mut().filter(|point| **point == b).for_each(|point| *point = a);
        }
        let (a, b) = (a as usize, b as usize);
        (self.mesh.points[a], self.quadrics[a]) =
            (place, (self.quadrics[a].0 + self.quadrics[b].0, self.quadrics[a].1 + self.quadrics[b].1));
        if let Some(&other) = self.mesh.colours.get(b) {
            self.mesh.colours[a].iter_mut().zip(other).for_each(|(shade, other)| *shade = shade.midpoint(other));
        }
        (self.versions[a], self.versions[b]) = (self.versions[a] + 1, self.versions[b] + 1);
    }

    /// Positive floats sort as their bits do.
    fn entry(&self, edge: [u32; 2]) -> Option<Reverse<(u32, [u32; 2], u32)>> {
        let [a, b] = edge.map(|point| point as usize);
        Some(self.judge([a, b]).0)
            .filter(|&cost| cost < 1.0)
            .map(|cost| Reverse((cost.to_bits(), edge, self.versions[a] + self.versions[b])))
    }
}

/// Collapses edges while the surface stays within about `tolerance` and no edge passes about `longest`. The mesh may
/// have colours, but no texture.
pub fn decimate(mesh: &mut Mesh, tolerance: f32, longest: f32) {
    let (count, edges) = (mesh.points.len(), mesh.edges());
    let (mut quadrics, mut triangles_at) = (vec![(Matrix4::zeros(), 0.0); count], vec![Vec::new(); count]);
    for (n, triangle) in mesh.triangles.iter().enumerate() {
        let normal = mesh.area_normal(n).cast::<f64>().try_normalize(1e-30).unwrap_or_default();
        let plane = normal.push(-normal.dot(&mesh.corners(n)[0].cast()));
        for &point in triangle {
            quadrics[point as usize] =
                (quadrics[point as usize].0 + plane * plane.transpose(), quadrics[point as usize].1 + 1.0);
            triangles_at[point as usize].push(n as u32);
        }
    }
    let mut collapser = Collapser { mesh, quadrics, triangles_at, versions: vec![0; count], tolerance, longest };
    let mut queue: BinaryHeap<_> = edges.into_iter().filter_map(|edge| collapser.entry(edge)).collect();
    while let Some(Reverse((_, [a, b], version))) = queue.pop() {
        if version != collapser.versions[a as usize] + collapser.versions[b as usize] {
            continue;
        }
        let place = collapser.judge([a as usize, b as usize]).1;
        if collapser.is_allowed([a, b], place) {
            collapser.collapse([a, b], place);
            queue.extend(collapser.neighbours(a).into_iter().filter_map(|other| collapser.entry([a, other])));
        }
    }
    super::repair::compact(mesh, &mut Default::default());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sphere_stays_closed_and_within_the_tolerance() {
        let mut ball = Mesh::sphere(Vec3::x(), 0.3, 120);
        let before = ball.triangles.len();
        decimate(&mut ball, 3e-4, 0.05);
        assert!(
            ball.triangles.len() < before / 4 && ball.points.len() + ball.triangles.len() == 2 + ball.edges().len()
        );
        assert!(
            (0..ball.triangles.len())
                .all(|n| ((ball.corners(n).iter().sum::<Vec3>() / 3.0 - Vec3::x()).norm() - 0.3).abs() < 1e-3)
        );
    }
}
