//! Even meshes of quads from a signed distance (Gibson's surface nets), and clean cuts through them.

use fitroom_capture::Vec3;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::smoothing::Rings;
use super::triangle_mesh::Mesh;

type Cell = nalgebra::Vector3<i32>;

const MOST_CELLS: usize = 1_000_000;
/// A cut this near to a point moves the point, and so makes no sliver.
const SNAP: f32 = 0.25;

/// The surface where `field` is zero, as far as it is joined to the seeds. `field` is negative inside.
pub fn quads(seeds: impl IntoIterator<Item = Vec3>, cell_m: f32, field: impl Fn(Vec3) -> f32 + Sync) -> Mesh {
    /// Each round moves a point towards its neighbours' middle, and then back on to the surface.
    const RELAXING_ROUNDS: usize = 3;
    const RELAXING_SHARE: f32 = 0.7;
    const MOST_PROJECTION_CELLS: f32 = 0.4;
    let corner = |n: i32| Cell::new(n & 1, n >> 1 & 1, n >> 2);
    let mut values = FxHashMap::<Cell, f32>::default();
    let mut vertices = FxHashMap::<Cell, u32>::default();
    let mut waiting = Vec::from_iter(seeds.into_iter().map(|seed| seed.map(|m| (m / cell_m).floor() as i32)));
    let mut mesh = Mesh { has_quads: true, ..Mesh::default() };
    let mut cells = Vec::new();
    while let Some(cell) = waiting.pop().filter(|_| cells.len() < MOST_CELLS) {
        if vertices.contains_key(&cell) {
            continue;
        }
        let own: [f32; 8] = std::array::from_fn(|n| {
            *values.entry(cell + corner(n as i32)).or_insert_with_key(|at| field(at.cast() * cell_m))
        });
        let edges =
            (0..8).flat_map(|a| [1, 2, 4].map(|bit| (a, a | bit))).filter(|&(a, b)| (own[a] < 0.0) != (own[b] < 0.0));
        let crossing =
            |(a, b): (usize, usize)| corner(a as i32).cast().lerp(&corner(b as i32).cast(), own[a] / (own[a] - own[b]));
        let count = edges.clone().count();
        if count == 0 {
            continue;
        }
        vertices.insert(cell, cells.len() as u32);
        cells.push(cell);
        mesh.points.push((cell.cast() + edges.clone().map(crossing).sum::<Vec3>() / count as f32) * cell_m);
        for (a, axis) in
            edges.flat_map(|(a, b)| (0..3).filter(move |axis| a ^ b != 1 << axis).map(move |axis| (a, axis)))
        {
            waiting.push(cell + Cell::ith(axis, 2 * (a as i32 >> axis & 1) - 1));
        }
    }
    for (cell, axis) in cells.iter().flat_map(|cell| (0..3).map(move |axis| (cell, axis))) {
        let [along, u, v] = [0, 1, 2].map(|n| Cell::ith((axis + n) % 3, 1));
        let ring = [Cell::zeros(), u, u + v, v].map(|back| vertices.get(&(cell - back)).copied());
        if let ([Some(a), Some(b), Some(c), Some(d)], true) =
            (ring, (values[cell] < 0.0) != (values[&(cell + along)] < 0.0))
        {
            mesh.triangles.extend(if values[cell] < 0.0 { [[a, b, c], [a, c, d]] } else { [[a, d, c], [a, c, b]] });
        }
    }
    mesh.keep_triangles(|_| true);
    let rings = Rings::of(&mesh);
    for _ in 0..RELAXING_ROUNDS {
        let relaxed = |(n, normal): (usize, Vec3)| {
            let middle = rings.round(n).map(|other| mesh.points[other]).sum::<Vec3>() / rings.round(n).len() as f32;
            let point = mesh.points[n].lerp(&middle, RELAXING_SHARE);
            point - normal * field(point).clamp(-MOST_PROJECTION_CELLS * cell_m, MOST_PROJECTION_CELLS * cell_m)
        };
        mesh.points = mesh.normals().into_par_iter().enumerate().map(relaxed).collect();
    }
    mesh
}

/// Cuts the triangles along the line where `values` are zero, and says of each whether it is on the positive side.
/// The mesh must have no texture points yet.
pub fn divide(mesh: &mut Mesh, mut values: Vec<f32>) -> Vec<bool> {
    let mut edges = mesh.edges();
    edges.retain(|&[a, b]| values[a as usize] * values[b as usize] < 0.0);
    let rim = mesh.rim();
    for [a, b] in edges.iter().flat_map(|&[a, b]| [[a, b], [b, a]]).map(|edge| edge.map(|n| n as usize)) {
        let share = values[a] / (values[a] - values[b]);
        if share > 0.0 && share < SNAP && (!rim[a] || rim[b]) {
            mesh.points[a] = mesh.points[a].lerp(&mesh.points[b], share);
            values[a] = 0.0;
        }
    }
    let mut made = FxHashMap::default();
    let mut sides = Vec::new();
    let materials = std::mem::take(&mut mesh.material_of);
    for (n, triangle) in std::mem::take(&mut mesh.triangles).into_iter().enumerate() {
        let own = triangle.map(|point| values[point as usize]);
        let mut halves = [Vec::new(), Vec::new()];
        for (k, next) in [(0, 1), (1, 2), (2, 0)] {
            [own[k] <= 0.0, own[k] >= 0.0]
                .into_iter()
                .zip(&mut halves)
                .filter(|half| half.0)
                .for_each(|half| half.1.push(triangle[k]));
            if own[k] * own[next] < 0.0 {
                let a = triangle[k] as usize;
                let b = triangle[next] as usize;
                let share = own[k] / (own[k] - own[next]);
                let point = *made.entry((a.min(b), a.max(b))).or_insert_with(|| {
                    mesh.points.push(mesh.points[a].lerp(&mesh.points[b], share));
                    mesh.colours
                        .extend(mesh.colours.get(a).map(|&colour| crate::maths::mix(colour, mesh.colours[b], share)));
                    mesh.points.len() as u32 - 1
                });
                halves.iter_mut().for_each(|half| half.push(point));
            }
        }
        for (side, half) in halves.iter().enumerate().take(if own == [0.0; 3] { 1 } else { 2 }) {
            for k in 2..half.len() {
                mesh.triangles.push([half[0], half[k - 1], half[k]]);
                mesh.material_of.extend(materials.get(n));
                sides.push(side == 1);
            }
        }
    }
    sides
}

#[cfg(test)]
mod tests {
    use std::f32::consts::PI;

    use super::*;

    #[test]
    fn a_ball_is_closed_and_true_and_its_cap_has_the_area_that_archimedes_found() {
        let mut ball = quads([Vec3::x() * 0.2], 0.013, |point| point.norm() - 0.2);
        assert!(ball.border().is_empty() && (ball.volume() / (PI * 0.032 / 3.0) - 1.0).abs() < 0.01);
        let heights = ball.points.iter().map(|point| point.dot(&Vec3::new(0.6, 0.8, 0.0)) - 0.07).collect();
        let sides = divide(&mut ball, heights);
        assert!(ball.border().is_empty());
        ball.keep_triangles(|n| sides[n]);
        assert!((ball.area() / (2.0 * PI * 0.2 * 0.13) - 1.0).abs() < 0.01);
        assert!(
            ball.border()
                .iter()
                .flatten()
                .all(|&n| (ball.points[n as usize].dot(&Vec3::new(0.6, 0.8, 0.0)) - 0.07).abs() < 1e-5)
        );
    }
}
