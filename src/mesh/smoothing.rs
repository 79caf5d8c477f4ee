//! Removes noise from a mesh, and bends patches to continue the surface round them.

use fitroom_capture::Vec3;

use super::triangle_mesh::Mesh;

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
}

/// Taubin's smoothing, which steps back out after each step in and so does not shrink the mesh.
pub fn denoise(mesh: &mut Mesh, rounds: usize) {
    smooth(mesh, &[0.5, -0.52].repeat(rounds));
}

/// Moves each point these shares of the way to the middle of its neighbours, one after another.
pub fn smooth(mesh: &mut Mesh, shares: &[f32]) {
    let rings = Rings::of(mesh);
    for &share in shares {
        mesh.points = (0..mesh.points.len())
            .map(|n| mesh.points[n] + rings.pull(&mesh.points, n) * share / rings.round(n).len().max(1) as f32)
            .collect();
    }
}

/// Moves the free points to where the surface bends least, by conjugate gradients. Over more than about `span` edges
/// from a fixed point they keep their places.
pub fn fair(mesh: &mut Mesh, is_free: &[bool], span: f32) {
    let rings = Rings::of(mesh);
    let count = mesh.points.len();
    let free: Vec<usize> = (0..count).filter(|&n| is_free[n]).collect();
    let bent: Vec<usize> = (0..count).filter(|&n| is_free[n] || rings.round(n).any(|other| is_free[other])).collect();
    let mut pulls = vec![Vec3::zeros(); count];
    let mut moved = vec![Vec3::zeros(); count];
    let holding = span.powi(-4);
    let mut bending = |points: &[Vec3]| -> Vec<Vec3> {
        bent.iter().for_each(|&n| pulls[n] = rings.pull(points, n));
        free.iter().map(|&n| rings.pull(&pulls, n)).collect()
    };
    let dot = |a: &[Vec3], b: &[Vec3]| a.iter().zip(b).map(|(a, b)| f64::from(a.dot(b))).sum::<f64>() as f32 + 1e-20;
    let mut residuals: Vec<Vec3> = bending(&mesh.points).into_iter().map(|force| -force).collect();
    let mut directions = residuals.clone();
    let mut left = dot(&residuals, &residuals);
    for _ in 0..500 {
        free.iter().zip(&directions).for_each(|(&n, direction)| moved[n] = *direction);
        let forces: Vec<Vec3> = bending(&moved)
            .into_iter()
            .zip(&directions)
            .map(|(force, direction)| force + direction * holding)
            .collect();
        let step = left / dot(&directions, &forces);
        free.iter().zip(&directions).for_each(|(&n, direction)| mesh.points[n] += direction * step);
        residuals.iter_mut().zip(forces).for_each(|(residual, force)| *residual -= force * step);
        let kept = dot(&residuals, &residuals) / left;
        left *= kept;
        directions
            .iter_mut()
            .zip(&residuals)
            .for_each(|(direction, residual)| *direction = residual + *direction * kept);
        if left < 1e-9 * free.len() as f32 {
            break;
        }
    }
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
