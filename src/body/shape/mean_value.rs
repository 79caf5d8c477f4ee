//! Mean value coordinates, which carry joints along with a body's surface.

use fitroom_capture::Vec3;
use nalgebra::Vector3;

use crate::mesh::Mesh;

/// Weights of a mesh's points that give back `point` exactly, and vary smoothly inside a closed mesh (Ju, Schaefer and
/// Warren 2005).
pub fn coordinates(mesh: &Mesh, point: Vec3) -> Vec<f32> {
    let offsets: Vec<Vector3<f64>> = mesh.points.iter().map(|corner| (corner - point).cast()).collect();
    let mut weights = vec![0.0f64; offsets.len()];
    for triangle in &mesh.triangles {
        let corners = triangle.map(|n| offsets[n as usize]);
        let sides = [0, 1, 2].map(|n| (corners[(n + 1) % 3], corners[(n + 2) % 3]));
        let normals = sides.map(|(a, b)| a.cross(&b).try_normalize(1e-30).unwrap_or_default());
        // The integral of the outward normal over the triangle's image on the unit sphere.
        let mean: Vector3<f64> = (0..3)
            .map(|n| normals[n] * sides[n].0.cross(&sides[n].1).norm().atan2(sides[n].0.dot(&sides[n].1)) / 2.0)
            .sum();
        // A triangle seen edge on adds nothing.
        if (0..3).all(|n| normals[n].dot(&corners[n]).abs() > 1e-9) {
            (0..3).for_each(|n| weights[triangle[n] as usize] += normals[n].dot(&mean) / normals[n].dot(&corners[n]));
        }
    }
    let sum: f64 = weights.iter().sum();
    weights.into_iter().map(|weight| (weight / sum) as f32).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_follows_any_affine_change_of_a_concave_mesh() {
        let mut peanut = Mesh::sphere(Vec3::zeros(), 1.0, 20);
        peanut.points.iter_mut().for_each(|point| {
            *point = point.component_mul(&Vec3::new(0.3 + point.y.powi(2), 1.0, 0.3 + point.y.powi(2)))
        });
        let (point, change) = (Vec3::new(0.2, 0.6, -0.1), |point: &Vec3| {
            Vec3::new(2.0 * point.x + point.y, point.z - 1.0, 0.5 * point.y)
        });
        let moved: Vec3 = coordinates(&peanut, point)
            .iter()
            .zip(&peanut.points)
            .map(|(weight, corner)| change(corner) * *weight)
            .sum();
        assert!((moved - change(&point)).norm() < 1e-5);
    }
}
