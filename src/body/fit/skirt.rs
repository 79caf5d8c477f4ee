//! A very full skirt has more surface than its wearer, and leads every first guess astray.

use fitroom_capture::Vec3;

use crate::maths::smoothstep;
use crate::mesh::Mesh;

/// A standing person's mesh with all below the waist drawn in to about the width of their hips.
pub fn drawn_in(mesh: &Mesh, up: Vec3) -> Mesh {
    /// Shares of the stature: the head begins at the first, and the drawing in grows between the others.
    const HEAD_LEVEL: f32 = 0.9;
    const LEVELS: [f32; 2] = [0.6, 0.52];
    const RADIUS_SHARE: f32 = 0.085;
    let heights_m = || mesh.points.iter().map(|point| point.dot(&up));
    let floor_m = heights_m().fold(f32::MAX, f32::min);
    let stature_m = heights_m().fold(f32::MIN, f32::max) - floor_m;
    let level = |point: &Vec3| (point.dot(&up) - floor_m) / stature_m;
    let head = Vec::from_iter(mesh.points.iter().filter(|point| level(point) > HEAD_LEVEL));
    let axis_m = head.iter().copied().sum::<Vec3>() / head.len().max(1) as f32;
    let drawn = |point: &Vec3| {
        let outward_m = point - axis_m - up * (point - axis_m).dot(&up);
        let excess_m = outward_m - outward_m.cap_magnitude(RADIUS_SHARE * stature_m);
        point - excess_m * smoothstep(level(point), LEVELS[0], LEVELS[1])
    };
    Mesh::new("", mesh.points.iter().map(drawn).collect(), mesh.triangles.clone())
}
