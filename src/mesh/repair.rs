//! Welds split seams and turns triangles outwards.

use fitroom_capture::Vec3;
use serde::Serialize;

use super::AabbTree;
use super::triangle_mesh::Mesh;

/// Points nearer to each other than this share of the mesh's size are one.
const WELD_SHARE: f32 = 5e-6;

#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Repairs {
    pub points_welded: usize,
    pub triangles_flipped: usize,
    pub triangles_dropped: usize,
    pub pieces: usize,
    /// Edges with one triangle, which a closed mesh has none of.
    pub open_edges: usize,
    /// For each point, its place in the file.
    #[serde(skip)]
    pub(super) origins: Vec<usize>,
}

/// Each side of each triangle as its edge, the triangle, and whether it runs from the lower point; sorted by edge.
pub fn sides(mesh: &Mesh) -> Vec<([u32; 2], u32, bool)> {
    let of = |(n, &[a, b, c]): (usize, &[u32; 3])| {
        [[a, b], [b, c], [c, a]].map(|[from, to]| ([from.min(to), from.max(to)], n as u32, from < to))
    };
    super::sorting::by_point(mesh.triangles.iter().enumerate().flat_map(of), |side| side.0[0])
}

fn kept<T: Copy>(items: &[T], places: &[usize]) -> Vec<T> {
    places.iter().filter_map(|&place| items.get(place).copied()).collect()
}

/// Only points on open edges are joined: surfaces that merely touch stay apart.
fn weld(mesh: &mut Mesh, repairs: &mut Repairs) {
    let mut open: Vec<u32> =
        sides(mesh).chunk_by(|a, b| a.0 == b.0).filter(|run| run.len() == 1).flat_map(|run| run[0].0).collect();
    open.sort_unstable();
    open.dedup();
    let (low, high) =
        super::aabb_tree::bounds(mesh.triangles.iter().flatten().map(|&point| mesh.points[point as usize]));
    let radius = WELD_SHARE * (high - low).max();
    let place = |n: usize| mesh.points[open[n] as usize];
    let tree = AabbTree::of_points((0..open.len()).map(place));
    let mut joined = Vec::from_iter(0..mesh.points.len() as u32);
    for n in 0..open.len() {
        if joined[open[n] as usize] == open[n] {
            tree.near(place(n), radius, |other| {
                if other > n
                    && joined[open[other] as usize] == open[other]
                    && (place(other) - place(n)).norm() <= radius
                {
                    joined[open[other] as usize] = open[n];
                    repairs.points_welded += 1;
                }
            });
        }
    }
    mesh.triangles.iter_mut().flatten().for_each(|point| *point = joined[*point as usize]);
}

/// Drops triangles with a repeated point, and then points that no triangle uses.
pub fn compact(mesh: &mut Mesh, repairs: &mut Repairs) {
    let sound: Vec<usize> = (0..mesh.triangles.len())
        .filter(|&n| matches!(mesh.triangles[n], [a, b, c] if a != b && b != c && c != a))
        .collect();
    repairs.triangles_dropped = mesh.triangles.len() - sound.len();
    (mesh.triangles, mesh.uvs, mesh.material_of) =
        (kept(&mesh.triangles, &sound), kept(&mesh.uvs, &sound), kept(&mesh.material_of, &sound));
    let mut renamed = vec![u32::MAX; mesh.points.len()];
    mesh.triangles.iter().flatten().for_each(|&point| renamed[point as usize] = 0);
    repairs.origins = (0..renamed.len()).filter(|&point| renamed[point] == 0).collect();
    repairs.origins.iter().enumerate().for_each(|(new, &old)| renamed[old] = new as u32);
    mesh.triangles.iter_mut().flatten().for_each(|point| *point = renamed[*point as usize]);
    mesh.points = kept(&mesh.points, &repairs.origins);
    mesh.colours = kept(&mesh.colours, &repairs.origins);
}

/// Whether a piece, with `flips` applied, faces inwards. A piece too flat to tell keeps what most of it had.
fn is_inside_out(mesh: &Mesh, piece: &[usize], flips: &[Option<bool>]) -> bool {
    /// A piece wraps round if its normals sum to less than this share of its area.
    const WRAPPING_SHARE: f32 = 0.3;
    /// It is flat if three times its volume, over its area to the power of 1.5, is less than this.
    const FLAT_RATIO: f32 = 0.01;
    let area_normal = |n: usize| mesh.area_normal(n) * if flips[n] == Some(true) { -1.0 } else { 1.0 };
    let middle = |n: usize| mesh.corners(n).iter().sum::<Vec3>() / 3.0;
    let area = piece.iter().map(|&n| area_normal(n).norm()).sum::<f32>();
    let centre = piece.iter().map(|&n| middle(n) * area_normal(n).norm()).sum::<Vec3>() / area;
    let outwards: f32 = piece.iter().map(|&n| area_normal(n).dot(&(middle(n) - centre))).sum();
    // Only a piece that wraps right round has normals that cancel; a pocket or a collar does not.
    let wraps = piece.iter().map(|&n| area_normal(n)).sum::<Vec3>().norm() < WRAPPING_SHARE * area;
    if wraps && outwards.abs() > FLAT_RATIO * area.powf(1.5) {
        outwards < 0.0
    } else {
        2 * piece.iter().filter(|&&n| flips[n] == Some(true)).count() > piece.len()
    }
}

fn orient(mesh: &mut Mesh, repairs: &mut Repairs) {
    // For each triangle, its neighbours and whether they disagree with it.
    let mut neighbours = vec![[None; 3]; mesh.triangles.len()];
    for run in sides(mesh).chunk_by(|a, b| a.0 == b.0) {
        repairs.open_edges += usize::from(run.len() == 1);
        if let [a, b] = run {
            for (from, to) in [(a.1, b.1), (b.1, a.1)] {
                if let Some(free) = neighbours[from as usize].iter_mut().find(|slot| slot.is_none()) {
                    *free = Some((to, a.2 == b.2));
                }
            }
        }
    }
    let mut flips = vec![None; mesh.triangles.len()];
    for seed in 0..flips.len() {
        if flips[seed].is_some() {
            continue;
        }
        let mut piece = vec![seed];
        let mut done = 0;
        flips[seed] = Some(false);
        while let Some(&n) = piece.get(done) {
            for (other, disagrees) in
                neighbours[n].into_iter().flatten().map(|(other, disagrees)| (other as usize, disagrees))
            {
                if flips[other].is_none() {
                    flips[other] = flips[n].map(|flip| flip != disagrees);
                    piece.push(other);
                }
            }
            done += 1;
        }
        let inside_out = is_inside_out(mesh, &piece, &flips);
        for n in piece.into_iter().filter(|&n| flips[n] != Some(inside_out)) {
            mesh.triangles[n].swap(1, 2);
            mesh.uvs.get_mut(n).into_iter().for_each(|uvs| uvs.swap(1, 2));
            repairs.triangles_flipped += 1;
        }
        repairs.pieces += 1;
    }
}

pub fn repair(mesh: &mut Mesh) -> Repairs {
    let mut repairs = Repairs::default();
    weld(mesh, &mut repairs);
    compact(mesh, &mut repairs);
    orient(mesh, &mut repairs);
    repairs
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, rngs::StdRng};

    use super::*;

    #[test]
    fn loose_triangles_of_mixed_winding_become_the_sphere_again() {
        let sphere = Mesh::sphere(Vec3::repeat(3.0), 1.0, 30);
        let mut random = StdRng::seed_from_u64(1);
        let points = (0..sphere.triangles.len()).flat_map(|n| sphere.corners(n)).collect();
        let triangles = (0..sphere.triangles.len() as u32)
            .map(|n| if random.random_bool(0.7) { [0, 2, 1] } else { [0, 1, 2] }.map(|k| 3 * n + k));
        let mut soup = Mesh::new("soup", points, triangles.collect());
        let repairs = repair(&mut soup);
        assert_eq!((soup.points.len(), repairs.pieces, repairs.open_edges), (2 + 60 * 29, 1, 0));
        assert!((soup.volume() - 4.18879).abs() < 0.03 && (soup.area() - 12.566).abs() < 0.05);
    }
}
