//! Cuts through a mesh, and a taut tape round them.

use fitroom_capture::{Vec2, Vec3};

pub use super::surface::crossing;
use super::triangle_mesh::Mesh;

/// Where the edges of some triangles pass through a plane.
pub fn cut(mesh: &Mesh, triangles: &[u32], origin: Vec3, normal: Vec3) -> Vec<Vec3> {
    let mut points = Vec::new();
    let level = normal.dot(&origin);
    for &triangle in triangles {
        let corners = mesh.corners(triangle as usize);
        let heights = corners.map(|corner| corner.dot(&normal) - level);
        if (heights[0] > 0.0) == (heights[1] > 0.0) && (heights[0] > 0.0) == (heights[2] > 0.0) {
            continue;
        }
        let crossed = [(0, 1), (1, 2), (2, 0)].into_iter().filter(|&(a, b)| (heights[a] > 0.0) != (heights[b] > 0.0));
        points.extend(crossed.map(|(a, b)| corners[a].lerp(&corners[b], heights[a] / (heights[a] - heights[b]))));
    }
    points
}

/// The convex hull of points in a plane, anticlockwise about its normal. It ends where it began.
pub fn taut(mut points: Vec<Vec3>, normal: Vec3) -> Vec<Vec3> {
    let across = normal.cross(&Vec3::ith(normal.iamin(), 1.0));
    let along = normal.cross(&across);
    let flat = |point: &Vec3| Vec2::new(point.dot(&across), point.dot(&along));
    points.sort_by(|a, b| flat(a).x.total_cmp(&flat(b).x).then(flat(a).y.total_cmp(&flat(b).y)));
    // Andrew's monotone chain: one side, then the other.
    let side = |points: &mut dyn Iterator<Item = &Vec3>| {
        let mut chain: Vec<Vec3> = Vec::new();
        for point in points {
            while matches!(&chain[..], [.., a, b] if (flat(b) - flat(a)).perp(&(flat(point) - flat(a))) <= 0.0) {
                chain.pop();
            }
            chain.push(*point);
        }
        chain
    };
    side(&mut points.iter()).into_iter().chain(side(&mut points.iter().rev()).into_iter().skip(1)).collect()
}

pub fn length(path: &[Vec3]) -> f32 {
    path.windows(2).map(|pair| (pair[1] - pair[0]).norm()).sum()
}

#[cfg(test)]
mod tests {
    use std::f32::consts::TAU;

    use super::*;

    #[test]
    fn a_tape_round_two_balls_bridges_the_gap() {
        let normal = Vec3::new(0.0, 0.6, 0.8);
        let rings = [-1.0, 1.0].map(|x| {
            let ball = Mesh::sphere(Vec3::x() * x, 0.5, 60);
            cut(&ball, &Vec::from_iter(0..ball.triangles.len() as u32), normal * 0.3, normal)
        });
        assert!((length(&taut(rings[0].clone(), normal)) - TAU * 0.4).abs() < 0.004);
        assert!((length(&taut(rings.concat(), normal)) - TAU * 0.4 - 4.0).abs() < 0.004);
    }
}
