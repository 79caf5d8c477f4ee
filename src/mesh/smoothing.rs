//! Taubin smoothing, which removes noise, and biharmonic fairing, which bends patches to continue the surface round them.

use fitroom_capture::Vec3;

use super::triangle_mesh::Mesh;
use crate::conjugate_gradients::{self, Limits};

#[doc(hidden)]
pub use crate::released::mesh_smoothing::*;

/// Lambda and mu of Taubin 1995: a step in, and a slightly larger step out.
pub(crate) const TAUBIN_SHARES: [f32; 2] = [0.5, -0.52];
const MOST_FAIRING_ITERATIONS: usize = 500;
/// Fairing ends below this squared force on each free point, in the mesh's own units.
const FAIR_ERROR: f32 = 1e-9;

/// A patch that stops short with less than this share of its first squared force looks no different.
const VISIBLE_ERROR_SHARE: f32 = 1e-4;

/// Each point's neighbours.
pub struct Rings {
    starts: Vec<u32>,
    neighbours: Vec<u32>,
}

impl Rings {
    pub fn of(mesh: &Mesh) -> Self {
        let edges = mesh.edges();
        let mut starts = vec![0; mesh.points.len() + 1];
        edges.iter().flatten().for_each(|&point| starts[point as usize] += 1);
        (1..starts.len()).for_each(|n| starts[n] += starts[n - 1]);
        let mut neighbours = vec![0; 2 * edges.len()];
        for [from, to] in edges.into_iter().flat_map(|[a, b]| [[a, b], [b, a]]) {
            starts[from as usize] -= 1;
            neighbours[starts[from as usize] as usize] = to;
        }
        Self { starts, neighbours }
    }

    #[inline]
    pub fn round(&self, point: usize) -> impl ExactSizeIterator<Item = usize> + Clone {
        self.neighbours[self.starts[point] as usize..self.starts[point + 1] as usize]
            .iter()
            .map(|&other| other as usize)
    }

    /// The sum of the steps from a point to its neighbours.
    #[inline]
    fn pull(&self, points: &[Vec3], point: usize) -> Vec3 {
        self.round(point).map(|other| points[other] - points[point]).sum()
    }

    /// [`smooth`], for points whose neighbours are known.
    pub(crate) fn smooth(&self, points: &mut Vec<Vec3>, shares: &[f32]) {
        for &share in shares {
            let moved = |n: usize| points[n] + self.pull(points, n) * share / self.round(n).len().max(1) as f32;
            *points = (0..points.len()).map(moved).collect();
        }
    }

    /// [`fair`], for points whose neighbours are known.
    pub(crate) fn fair(&self, points: &mut [Vec3], is_free: &[bool], span: f32) {
        let count = points.len();
        let free: Vec<usize> = (0..count).filter(|&n| is_free[n]).collect();
        let bent: Vec<usize> =
            (0..count).filter(|&n| is_free[n] || self.round(n).any(|other| is_free[other])).collect();
        let mut pulls = vec![Vec3::zeros(); count];
        let mut moved = vec![Vec3::zeros(); count];
        let holding = span.powi(-4);
        let mut bending = |points: &[Vec3]| -> Vec<Vec3> {
            bent.iter().for_each(|&n| pulls[n] = self.pull(points, n));
            free.iter().map(|&n| self.pull(&pulls, n)).collect()
        };
        let residuals = Vec::from_iter(bending(points).into_iter().map(|force| -force));
        let forces = |directions: &[Vec3]| {
            free.iter().zip(directions).for_each(|(&n, direction)| moved[n] = *direction);
            bending(&moved).into_iter().zip(directions).map(|(force, direction)| force + direction * holding).collect()
        };
        let mut faired = Vec::from_iter(free.iter().map(|&n| points[n]));
        let limits = Limits {
            most_iterations: MOST_FAIRING_ITERATIONS,
            error: FAIR_ERROR * free.len() as f32,
            error_share: 0.0,
        };
        let solved = conjugate_gradients::solve(&mut faired, residuals, forces, <[Vec3]>::to_vec, &limits);
        if let Some(short) = solved.err().filter(|short| short.error_share > VISIBLE_ERROR_SHARE) {
            tracing::warn!(short.error_share, "a patch is not quite faired");
        }
        free.iter().zip(faired).for_each(|(&n, point)| points[n] = point);
    }
}

/// Moves each point these shares of the way to the middle of its neighbours, one after another.
pub fn smooth(mesh: &mut Mesh, shares: &[f32]) {
    Rings::of(mesh).smooth(&mut mesh.points, shares);
}

/// Moves the free points to where the surface bends least, by conjugate gradients. Over more than about `span` edges
/// from a fixed point they keep their places.
pub fn fair(mesh: &mut Mesh, is_free: &[bool], span: f32) {
    Rings::of(mesh).fair(&mut mesh.points, is_free, span);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flattened_cap_gets_its_curve_back() {
        let mut ball = Mesh::sphere(Vec3::zeros(), 20.0, 60);
        let is_free: Vec<bool> = ball.points.iter().map(|point| point.x > 17.0).collect();
        ball.points.iter_mut().for_each(|point| point.x = point.x.min(17.0));
        fair(&mut ball, &is_free, 100.0);
        assert!((ball.bounds().1.x - 20.0).abs() < 0.4, "{}", ball.bounds().1.x);
    }
}
