//! Marching cubes that follows the surface from cell to cell. Its table is derived by walking round each cell's faces,
//! so neighbours always agree and every edge of the result has exactly two triangles, or one where the field ends.

use std::sync::LazyLock;

use fitroom_capture::Vec3;
use rustc_hash::FxHashMap;

use super::tsdf::{VoxelIndex, corner};
use crate::mesh::Mesh;

/// Each face's corners, anticlockwise from outside. Faces 2n and 2n + 1 are the low and high ones of axis n.
const FACES: [[usize; 4]; 6] = [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]];

/// An edge of the cell, from its inside corner to its outside one.
type Edge = (usize, usize);

/// For each set of inside corners, the polygons that cut them off.
static POLYGONS: LazyLock<Vec<Vec<Vec<Edge>>>> = LazyLock::new(|| (0..256).map(polygons).collect());

fn polygons(inside: usize) -> Vec<Vec<Edge>> {
    let is_in = |corner: usize| inside >> corner & 1 == 1;
    let mut links = Vec::<(Edge, Edge)>::new();
    for face in FACES {
        let at = |n: usize| face[n % 4];
        // Each run of inside corners is cut off from where it begins to where it ends.
        for start in (0..4).filter(|&n| !is_in(at(n)) && is_in(at(n + 1))) {
            let end = (start + 1..start + 5).find(|&n| !is_in(at(n + 1))).unwrap_or(start);
            links.push(((at(start + 1), at(start)), (at(end), at(end + 1))));
        }
    }
    let mut found = Vec::new();
    while let Some((first, mut next)) = links.pop() {
        let mut polygon = vec![first];
        while let Some(place) = links.iter().position(|link| link.0 == next) {
            polygon.push(next);
            next = links.swap_remove(place).1;
        }
        found.push(polygon);
    }
    found
}

const NO_POINT: u32 = u32::MAX;
/// Marks are kept in bricks of four cells to a side.
const BRICK_CELLS: usize = 64;

#[derive(Clone, Copy)]
struct Mark {
    is_visited: bool,
    /// On the three edges that run from the cell's first corner.
    points: [u32; 3],
}

/// What is known of each cell. Neighbours mostly share a brick, and so one look into the table.
#[derive(Default)]
struct Marks {
    starts: FxHashMap<VoxelIndex, usize>,
    last: Option<(VoxelIndex, usize)>,
    marks: Vec<Mark>,
}

impl Marks {
    #[inline]
    fn at(&mut self, cell: VoxelIndex) -> &mut Mark {
        let brick = VoxelIndex::new(cell.x >> 2, cell.y >> 2, cell.z >> 2);
        let start = match self.last {
            Some((last, start)) if last == brick => start,
            _ => *self.starts.entry(brick).or_insert_with(|| {
                self.marks.extend([Mark { is_visited: false, points: [NO_POINT; 3] }; BRICK_CELLS]);
                self.marks.len() - BRICK_CELLS
            }),
        };
        self.last = Some((brick, start));
        &mut self.marks[start + (cell.x & 3 | (cell.y & 3) << 2 | (cell.z & 3) << 4) as usize]
    }

    /// Returns whether it is the first visit.
    fn visit(&mut self, cell: VoxelIndex) -> bool {
        !std::mem::replace(&mut self.at(cell).is_visited, true)
    }
}

/// The surface where `field` is zero, as far as it is joined to the `seeds` cells, in voxels. `field` is negative
/// inside, and `None` where it is unknown.
pub fn march(seeds: impl IntoIterator<Item = VoxelIndex>, mut field: impl FnMut(VoxelIndex) -> Option<f32>) -> Mesh {
    /// How far along its edge a point may lie.
    const LEAST_EDGE_SHARE: f32 = 0.02;
    const MOST_EDGE_SHARE: f32 = 0.98;
    let mut marks = Marks::default();
    let mut waiting = Vec::from_iter(seeds.into_iter().filter(|&cell| marks.visit(cell)));
    let mut mesh = Mesh::default();
    let mut ring = Vec::new();
    while let Some(cell) = waiting.pop() {
        let mut values = [0.0; 8];
        if (0..8).try_for_each(|n| field(cell + corner(n)).map(|value| values[n] = value)).is_none() {
            continue;
        }
        let inside = (0..8).filter(|&n| values[n] < 0.0).map(|n| 1 << n).sum::<usize>();
        for polygon in &POLYGONS[inside] {
            let mut point_on = |&(a, b): &Edge| {
                let point = &mut marks.at(cell + corner(a.min(b))).points[(a ^ b) / 2];
                if *point == NO_POINT {
                    // Kept off the corners, where two points would fall together.
                    let share = (values[a] / (values[a] - values[b])).clamp(LEAST_EDGE_SHARE, MOST_EDGE_SHARE);
                    *point = mesh.points.len() as u32;
                    mesh.points.push((cell + corner(a)).cast::<f32>().lerp(&(cell + corner(b)).cast(), share));
                }
                *point
            };
            ring.clear();
            ring.extend(polygon.iter().map(&mut point_on));
            // A diagonal of a larger polygon could lie in a face, where the neighbour might use it too.
            if ring.len() > 5 {
                mesh.points.push(ring.iter().map(|&n| mesh.points[n as usize]).sum::<Vec3>() / ring.len() as f32);
                ring.push(ring[0]);
                ring.insert(0, mesh.points.len() as u32 - 1);
            }
            mesh.triangles.extend((2..ring.len()).map(|n| [ring[0], ring[n - 1], ring[n]]));
        }
        for (n, face) in FACES.iter().enumerate() {
            let next = cell + VoxelIndex::ith(n / 2, 2 * (n as i32 % 2) - 1);
            if face.iter().any(|&corner| inside >> corner & 1 != inside >> face[0] & 1) && marks.visit(next) {
                waiting.push(next);
            }
        }
    }
    mesh
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, rngs::StdRng};

    use rustc_hash::FxHashSet;

    use super::*;

    #[test]
    fn a_ball_has_its_volume_and_pure_noise_still_gives_closed_manifolds() {
        let ball = march([VoxelIndex::new(11, 0, 0)], |voxel| Some(voxel.cast::<f32>().norm() - 11.5));
        assert!((ball.volume() / (4.18879 * 11.5f32.powi(3)) - 1.0).abs() < 0.01);
        let mut random = StdRng::seed_from_u64(1);
        let noise: Vec<f32> = (0..1000).map(|_| random.random_range(-1.0..1.0)).collect();
        let field = |at: VoxelIndex| {
            Some(if at.iter().all(|at| (0..10).contains(at)) {
                noise[(at.x + 10 * at.y + 100 * at.z) as usize]
            } else {
                1.0
            })
        };
        let foam = march((0..1000).map(|n| VoxelIndex::new(n % 10, n / 10 % 10, n / 100)), field);
        let sides: Vec<[u32; 2]> = foam.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]).collect();
        let unique = FxHashSet::from_iter(sides.iter().copied());
        assert!(
            sides.len() > 3000 && unique.len() == sides.len() && sides.iter().all(|&[a, b]| unique.contains(&[b, a]))
        );
    }
}
