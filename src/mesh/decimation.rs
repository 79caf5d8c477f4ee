//! Edge collapse by quadric error (Garland and Heckbert 1997). A closed manifold stays one, and borders stay put.
//!
//! In place of a priority queue it sweeps the points in order under a rising ceiling of cost, which stays in the cache.

use fitroom_capture::Vec3;
use nalgebra::{SVector, Vector3};

use super::Repairs;
use super::triangle_mesh::Mesh;

/// A difference of this much in colour, out of 255, costs as much as the whole tolerance.
const SHADE_STEP: f32 = 24.0;
/// The most that a collapse may cost in each sweep, as a share of what is allowed.
const CEILINGS: [f32; 13] = [0.015, 0.03, 0.06, 0.1, 0.16, 0.24, 0.34, 0.47, 0.62, 0.8, 1.0, 1.0, 1.0];
/// A mesh with more points than this has that many of the sweeps done in two halves.
const FEWEST_POINTS_HALVED: usize = 10_000;
const SWEEPS_APART: usize = 9;
/// An edge's end costs this much more than its middle, which keeps triangles even.
const END_COST: f32 = 0.05;
/// A triangle's normal may turn until this cosine.
const LEAST_FACING: f32 = 0.3;
/// A point with more triangles than this stays as it is.
const WIDEST_FAN: usize = 15;

/// The sum of the squared distances to some planes: the ten terms of a symmetric 4x4 matrix, and the planes' number.
#[derive(Clone, Copy, Default)]
struct Quadric(SVector<f64, 11>);

impl Quadric {
    fn of_plane(normal: Vector3<f64>, offset: f64) -> Self {
        let [a, b, c] = normal.into();
        let d = offset;
        let cross_terms = [a * b, a * c, b * c, a * d, b * d, c * d].map(|term| 2.0 * term);
        let [ab, ac, bc, ad, bd, cd] = cross_terms;
        Self([a * a, b * b, c * c, ab, ac, bc, ad, bd, cd, d * d, 1.0].into())
    }

    #[inline]
    fn sum_at(&self, place: Vec3) -> f32 {
        let [x, y, z] = place.cast::<f64>().into();
        let [xx, yy, zz, xy, xz, yz, along_x, along_y, along_z, constant, _] = self.0.into();
        (x * (xx * x + xy * y + xz * z + along_x) + y * (yy * y + yz * z + along_y) + z * (zz * z + along_z) + constant)
            as f32
    }

    fn planes(&self) -> f32 {
        self.0[10] as f32
    }
}

/// A short list that needs no allocation.
#[derive(Clone, Copy, Default)]
struct Few {
    items: [u32; WIDEST_FAN],
    count: u32,
}

impl Few {
    fn as_slice(&self) -> &[u32] {
        &self.items[..self.count as usize]
    }

    /// Returns whether there was room.
    fn push(&mut self, item: u32) -> bool {
        let Some(slot) = self.items.get_mut(self.count as usize) else { return false };
        *slot = item;
        self.count += 1;
        true
    }

    fn remove(&mut self, item: u32) {
        if let Some(place) = self.as_slice().iter().position(|&other| other == item) {
            self.count -= 1;
            self.items[place] = self.items[self.count as usize];
        }
    }
}

struct Collapser<'a> {
    mesh: &'a mut Mesh,
    quadrics: Vec<Quadric>,
    /// The triangles at each point.
    fans: Vec<Few>,
    /// Whether a point is still there, with triangles all round it that face one way.
    is_free: Vec<bool>,
    /// No edge of a point costs less than this.
    least_costs: Vec<f32>,
    tolerance: f32,
    longest: f32,
}

impl<'a> Collapser<'a> {
    fn new(mesh: &'a mut Mesh, quadrics: Vec<Quadric>, [tolerance, longest]: [f32; 2]) -> Self {
        let count = mesh.points.len();
        let mut fans = vec![Few::default(); count];
        let mut is_free = vec![true; count];
        for (n, triangle) in mesh.triangles.iter().enumerate() {
            for point in triangle.map(|point| point as usize) {
                is_free[point] &= fans[point].push(n as u32);
            }
        }
        let mut collapser = Self { mesh, quadrics, fans, is_free, least_costs: vec![0.0; count], tolerance, longest };
        (0..count).for_each(|point| collapser.is_free[point] &= collapser.is_inner(point as u32));
        collapser
    }

    /// The corner that lies this many places after a point in each of its triangles.
    #[inline]
    fn corners_after(&self, point: u32, places: usize) -> Few {
        let mut corners = self.fans[point as usize];
        for slot in &mut corners.items[..corners.count as usize] {
            let triangle = self.mesh.triangles[*slot as usize];
            let own = usize::from(triangle[1] == point) + 2 * usize::from(triangle[2] == point);
            *slot = triangle[(own + places) % 3];
        }
        corners
    }

    /// Of a free point.
    fn neighbours(&self, point: u32) -> Few {
        self.corners_after(point, 1)
    }

    fn is_inner(&self, point: u32) -> bool {
        let [next, previous] = [1, 2].map(|places| self.corners_after(point, places));
        let is_once_in =
            |corners: &Few, other: &u32| corners.as_slice().iter().filter(|own| *own == other).count() == 1;
        next.as_slice().iter().all(|other| *other != point && is_once_in(&next, other) && is_once_in(&previous, other))
    }

    /// The part of an edge's cost that needs no quadric.
    #[inline]
    fn stretch_cost(&self, a: usize, b: usize) -> f32 {
        let shades = match (self.mesh.colours.get(a), self.mesh.colours.get(b)) {
            (Some(&a), Some(&b)) => f32::from(crate::maths::colour_difference(a, b)) / SHADE_STEP,
            _ => 0.0,
        };
        shades * shades + 2.0 * (self.mesh.points[a] - self.mesh.points[b]).norm_squared() / self.longest.powi(2)
    }

    /// The rest of it, at the best of the edge's ends and middle, and that place.
    #[inline]
    fn error_cost(&self, a: usize, b: usize) -> (f32, Vec3) {
        let quadric = Quadric(self.quadrics[a].0 + self.quadrics[b].0);
        let scale = 1.0 / (quadric.planes() * self.tolerance.powi(2));
        let cost_at = |place: Vec3| quadric.sum_at(place).max(0.0) * scale;
        let [from, to] = [self.mesh.points[a], self.mesh.points[b]];
        let middle = (from + to) / 2.0;
        let mut best = (cost_at(middle), middle);
        for end in [from, to] {
            if best.0 > END_COST && cost_at(end) + END_COST < best.0 {
                best = (cost_at(end) + END_COST, end);
            }
        }
        best
    }

    fn is_allowed(&self, [a, b]: [u32; 2], round_a: &[u32], place: Vec3) -> bool {
        let round_b = self.neighbours(b);
        let keeps_facing = |&n: &u32| {
            let triangle = self.mesh.triangles[n as usize];
            if triangle.contains(&a) && triangle.contains(&b) {
                return true;
            }
            let moved = |point: u32| if point == a || point == b { place } else { self.mesh.points[point as usize] };
            let [p, q, r] = [moved(triangle[0]), moved(triangle[1]), moved(triangle[2])];
            let before = self.mesh.area_normal(n as usize);
            let after = (q - p).cross(&(r - p));
            after.dot(&before) > LEAST_FACING * after.norm() * before.norm()
        };
        (7..=WIDEST_FAN + 4).contains(&(round_a.len() + round_b.as_slice().len()))
            && round_a.iter().filter(|point| round_b.as_slice().contains(point)).count() == 2
            && [a, b].iter().all(|&point| self.fans[point as usize].as_slice().iter().all(keeps_facing))
    }

    fn collapse(&mut self, [a, b]: [u32; 2], place: Vec3) {
        let fan = std::mem::take(&mut self.fans[b as usize]);
        let mut moved = Few::default();
        for &n in fan.as_slice() {
            let triangle = &mut self.mesh.triangles[n as usize];
            if triangle.contains(&a) {
                triangle.iter().for_each(|&point| self.fans[point as usize].remove(n));
            } else {
                moved.push(n);
            }
            triangle.iter_mut().filter(|point| **point == b).for_each(|point| *point = a);
        }
        for &n in moved.as_slice() {
            self.fans[a as usize].push(n);
        }
        for &point in self.neighbours(a).as_slice().iter().chain([&a]) {
            self.least_costs[point as usize] = 0.0;
        }
        let a = a as usize;
        let b = b as usize;
        self.mesh.points[a] = place;
        self.quadrics[a] = Quadric(self.quadrics[a].0 + self.quadrics[b].0);
        self.is_free[b] = false;
        if let Some(&other) = self.mesh.colours.get(b) {
            self.mesh.colours[a].iter_mut().zip(other).for_each(|(shade, other)| *shade = shade.midpoint(other));
        }
    }

    /// Collapses the cheapest edge of a point that is allowed, if that costs less than the `ceiling`.
    fn thin(&mut self, a: usize, ceiling: f32) {
        let round = self.neighbours(a as u32);
        let mut cheap = [(0.0, 0, Vec3::zeros()); WIDEST_FAN];
        let mut count = 0;
        let mut least_cost = f32::MAX;
        for b in round.as_slice().iter().map(|&b| b as usize).filter(|&b| self.is_free[b]) {
            let mut cost = self.stretch_cost(a, b);
            if cost < ceiling {
                let (error, place) = self.error_cost(a, b);
                cost += error;
                cheap[count] = (cost, b as u32, place);
                count += usize::from(cost < ceiling);
            }
            least_cost = least_cost.min(cost);
        }
        self.least_costs[a] = least_cost;
        cheap[..count].sort_unstable_by(|first, second| first.0.total_cmp(&second.0));
        let allowed =
            cheap[..count].iter().find(|&&(_, b, place)| self.is_allowed([a as u32, b], round.as_slice(), place));
        if let Some(&(_, b, place)) = allowed {
            self.collapse([a as u32, b], place);
        }
    }
}

/// Sweeps a mesh, whose points have these quadrics. Gives the quadrics of the points that are left, and their old numbers.
fn sweep(mesh: &mut Mesh, quadrics: Vec<Quadric>, ceilings: &[f32], limits: [f32; 2]) -> Vec<(Quadric, usize)> {
    let mut points = Vec::from_iter(0..mesh.points.len());
    let mut collapser = Collapser::new(mesh, quadrics, limits);
    for &ceiling in ceilings {
        points.retain(|&point| collapser.is_free[point]);
        for &point in &points {
            if collapser.is_free[point] && collapser.least_costs[point] < ceiling {
                collapser.thin(point, ceiling);
            }
        }
    }
    let quadrics = collapser.quadrics;
    let mut repairs = Repairs::default();
    super::repair::compact(mesh, &mut repairs);
    repairs.origins.into_iter().map(|origin| (quadrics[origin], origin)).collect()
}

fn quadrics_of(mesh: &Mesh) -> Vec<Quadric> {
    let mut quadrics = vec![Quadric::default(); mesh.points.len()];
    for (n, triangle) in mesh.triangles.iter().enumerate() {
        let normal = mesh.area_normal(n).cast::<f64>().try_normalize(1e-30).unwrap_or_default();
        let plane = Quadric::of_plane(normal, -normal.dot(&mesh.points[triangle[0] as usize].cast()));
        triangle.iter().for_each(|&point| quadrics[point as usize].0 += plane.0);
    }
    quadrics
}

/// Does the first sweeps on both halves of a mesh side by side. The seam is a border of each, and so stays put.
fn sweep_halves(mesh: &mut Mesh, limits: [f32; 2]) -> Vec<Quadric> {
    let (low, high) = mesh.bounds();
    let axis = (high - low).imax();
    let middle = crate::maths::quantile(mesh.points.iter().step_by(17).map(|point| point[axis]), 0.5).unwrap_or(0.0);
    let thinned = |is_upper: bool| {
        let mut half = mesh.clone();
        let origins = half.keep_triangles(|n| (mesh.points[mesh.triangles[n][0] as usize][axis] > middle) == is_upper);
        let quadrics = quadrics_of(&half);
        let left = sweep(&mut half, quadrics, &CEILINGS[..SWEEPS_APART], limits);
        (half, Vec::from_iter(left.into_iter().map(|(quadric, own)| (quadric, origins[own]))))
    };
    let halves = rayon::join(|| thinned(false), || thinned(true));
    let mut numbers = vec![None; mesh.points.len()];
    let mut quadrics = Vec::new();
    mesh.points.clear();
    mesh.colours.clear();
    mesh.triangles.clear();
    for (half, left) in [halves.0, halves.1] {
        let join = |(own, (quadric, origin)): (usize, (Quadric, usize))| {
            let number = *numbers[origin].get_or_insert_with(|| {
                mesh.points.push(half.points[own]);
                mesh.colours.extend(half.colours.get(own));
                quadrics.push(Quadric::default());
                quadrics.len() - 1
            });
            quadrics[number].0 += quadric.0;
            number as u32
        };
        let joined = Vec::from_iter(left.into_iter().enumerate().map(join));
        mesh.triangles.extend(half.triangles.iter().map(|triangle| triangle.map(|own| joined[own as usize])));
    }
    quadrics
}

/// Collapses edges while the surface stays within about `tolerance` and no edge passes about `longest`. The mesh may
/// have colours, but no texture.
pub fn decimate(mesh: &mut Mesh, tolerance: f32, longest: f32) {
    let limits = [tolerance, longest];
    if mesh.points.len() > FEWEST_POINTS_HALVED && mesh.material_of.is_empty() && mesh.uvs.is_empty() {
        let quadrics = sweep_halves(mesh, limits);
        // The seam has yet to catch up.
        sweep(mesh, quadrics, &CEILINGS[SWEEPS_APART - 3..], limits);
    } else {
        sweep(mesh, quadrics_of(mesh), &CEILINGS, limits);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sphere_stays_closed_and_within_the_tolerance() {
        [70, 200].into_iter().for_each(check_sphere);
    }

    fn check_sphere(rings: u32) {
        let mut ball = Mesh::sphere(Vec3::x(), 0.3, rings);
        let before = ball.triangles.len();
        decimate(&mut ball, 3e-4, 0.05);
        assert!(
            ball.triangles.len() < before / 2 && ball.points.len() + ball.triangles.len() == 2 + ball.edges().len()
        );
        assert!(
            (0..ball.triangles.len())
                .all(|n| ((ball.corners(n).iter().sum::<Vec3>() / 3.0 - Vec3::x()).norm() - 0.3).abs() < 1e-3)
        );
    }
}
