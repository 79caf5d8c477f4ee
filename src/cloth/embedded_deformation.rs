//! The vertices of a garment that are simulated, and how they carry the rest (after Sumner et al. 2007).

use fitroom_capture::Vec3;
use nalgebra::{Matrix3, Rotation3};
use rayon::prelude::*;

use super::Facing;
use crate::mesh::{AabbTree, Mesh, connected_components};

const CARRIERS: usize = 6;

#[derive(Clone)]
pub struct Net {
    pub spacing_m: f32,
    /// The vertex that each node is.
    pub vertices: Vec<usize>,
    /// For each vertex, its nearest node.
    pub owners: Vec<u32>,
    pub links: Vec<[u32; 2]>,
    pub neighbours: Vec<Vec<u32>>,
    pub areas_m2: Vec<f32>,
    /// For each vertex, nodes and weights that sum to 1.
    carriers: Vec<[(u32, f32); CARRIERS]>,
}

/// Cloth that lies close and faces one way moves as one, whatever its pieces: that keeps pockets and belts on.
fn is_together(a: Facing, b: Facing) -> bool {
    const TOGETHER_COSINE: f32 = 0.2;
    a.zones & b.zones != 0 && a.outward.dot(&b.outward) > TOGETHER_COSINE
}

/// The nodes' vertices, and each vertex's node. Hems come first, so that they lie on the net.
fn choose(mesh: &Mesh, facings: &[Facing], spacing_m: f32) -> (Vec<usize>, Vec<u32>) {
    let tree = AabbTree::of_points(mesh.points.iter().copied());
    let rim = mesh.rim();
    let mut vertices = Vec::new();
    let mut owners = vec![(spacing_m, u32::MAX); mesh.points.len()];
    let mut order = Vec::from_iter(0..mesh.points.len());
    order.sort_by_key(|&n| !rim[n]);
    for seed in order {
        if owners[seed].1 != u32::MAX {
            continue;
        }
        owners[seed] = (0.0, vertices.len() as u32);
        tree.near(mesh.points[seed], spacing_m, |other| {
            let apart_m = (mesh.points[other] - mesh.points[seed]).norm();
            if apart_m < owners[other].0 && is_together(facings[seed], facings[other]) {
                owners[other] = (apart_m, vertices.len() as u32);
            }
        });
        vertices.push(seed);
    }
    (vertices, owners.into_iter().map(|owner| owner.1).collect())
}

/// Links that sew each node of a small, loose piece to the nearest of a large one.
fn stitches(nodes_m: &[Vec3], links: &[[u32; 2]]) -> Vec<[u32; 2]> {
    /// A piece with under one in so many of the largest one's nodes is small.
    const SMALL_ONE_IN: i32 = 8;
    let pieces = connected_components(nodes_m.len(), links.iter().copied());
    let mut sizes = vec![0; nodes_m.len()];
    pieces.iter().for_each(|&piece| sizes[piece] += 1);
    let largest = sizes.iter().copied().max().unwrap_or(0);
    let (small, large): (Vec<usize>, Vec<usize>) =
        (0..nodes_m.len()).partition(|&n| SMALL_ONE_IN * sizes[pieces[n]] < largest);
    let tree = AabbTree::of_points(large.iter().map(|&n| nodes_m[n]));
    let stitch = |&n: &usize| {
        let nearest = tree.nearest(nodes_m[n], f32::MAX, |k| (nodes_m[large[k]] - nodes_m[n]).norm_squared());
        nearest.map(|(k, _)| [n as u32, large[k] as u32])
    };
    small.iter().filter_map(stitch).collect()
}

impl Net {
    /// No two nodes of one surface are nearer than `spacing_m`.
    pub fn new(mesh: &Mesh, facings: &[Facing], spacing_m: f32) -> Self {
        /// A node carries the vertices within this many spacings.
        const CARRYING_SPACINGS: f32 = 1.6;
        let (vertices, owners) = choose(mesh, facings, spacing_m);
        let nodes_m = Vec::from_iter(vertices.iter().map(|&n| mesh.points[n]));
        let between = |edge: [u32; 2]| edge.map(|point| owners[point as usize]);
        let mut links = Vec::from_iter(
            mesh.edges().into_iter().map(between).filter(|[a, b]| a != b).map(|[a, b]| [a.min(b), a.max(b)]),
        );
        links.sort_unstable();
        links.dedup();
        links.extend(stitches(&nodes_m, &links));
        let mut neighbours = vec![Vec::new(); vertices.len()];
        let mut areas_m2 = vec![1e-9; vertices.len()];
        links.iter().flat_map(|&[a, b]| [[a, b], [b, a]]).for_each(|[a, b]| neighbours[a as usize].push(b));
        for (n, triangle) in mesh.triangles.iter().enumerate() {
            triangle
                .iter()
                .for_each(|&point| areas_m2[owners[point as usize] as usize] += mesh.area_normal(n).norm() / 3.0);
        }
        let carry = |(point, &owner): (&Vec3, &u32)| {
            let weight = |node: u32| {
                (1.0 - (nodes_m[node as usize] - point).norm_squared() / (CARRYING_SPACINGS * spacing_m).powi(2))
                    .max(0.0)
                    .powi(3)
            };
            let mut near =
                Vec::from_iter([owner].iter().chain(&neighbours[owner as usize]).map(|&node| (node, weight(node))));
            near.sort_by(|a, b| b.1.total_cmp(&a.1));
            near.resize(CARRIERS, (owner, 0.0));
            let sum: f32 = near.iter().map(|one| one.1).sum();
            std::array::from_fn(|n| (near[n].0, near[n].1 / sum))
        };
        let carriers = mesh.points.par_iter().zip(&owners).map(carry).collect();
        Self { spacing_m, vertices, owners, links, neighbours, areas_m2, carriers }
    }

    /// The nodes' entries of a list that has one for each vertex.
    pub fn pick<T: Copy>(&self, values: &[T]) -> Vec<T> {
        self.vertices.iter().map(|&n| values[n]).collect()
    }

    /// A value for each vertex, from one for each node.
    pub fn spread<T: Copy + std::ops::Mul<f32, Output = T> + std::iter::Sum>(&self, values: &[T]) -> Vec<T> {
        self.carriers.iter().map(|six| six.iter().map(|&(node, weight)| values[node as usize] * weight).sum()).collect()
    }

    /// Where the vertices go when the nodes do. `turns` holds each node's turn from `rest_m`: a guess, which is improved.
    pub fn carry(&self, rest_m: &[Vec3], nodes_m: &[Vec3], turns: &mut [Rotation3<f32>]) -> Vec<Vec3> {
        const TURN_ITERATIONS: usize = 3;
        const OVER_RELAXATION: f32 = 1.3;
        /// The map is drawn towards the pure turn by this share of the neighbours' spread.
        const RIGIDITY_SHARE: f32 = 0.12;
        let motion = |(n, turn): (usize, &mut Rotation3<f32>)| {
            let from_m = rest_m[self.vertices[n]];
            let mut before = Matrix3::zeros();
            let mut after = Matrix3::zeros();
            for &other in &self.neighbours[n] {
                let was = rest_m[self.vertices[other as usize]] - from_m;
                before += was * was.transpose();
                after += (nodes_m[other as usize] - nodes_m[n]) * was.transpose();
            }
            // Müller et al. 2016: a torque turns the guess towards the nearest rotation.
            for _ in 0..TURN_ITERATIONS {
                let torque: Vec3 = (0..3).map(|k| turn.matrix().column(k).cross(&after.column(k))).sum();
                let half = torque / (2.0 * turn.matrix().dot(&after).abs().max(0.5 * before.trace()) + 1e-12)
                    * OVER_RELAXATION;
                let step = nalgebra::UnitQuaternion::from_quaternion(nalgebra::Quaternion::from_parts(1.0, half));
                *turn = step.to_rotation_matrix() * *turn;
            }
            *turn = Rotation3::from_matrix_unchecked(
                turn.matrix() * (Matrix3::identity() * 1.5 - turn.matrix().tr_mul(turn.matrix()) * 0.5),
            );
            // The neighbours say nothing of the direction across the cloth, which only turns.
            let doubt = RIGIDITY_SHARE * before.trace() + 1e-9;
            let inverse = (before + Matrix3::identity() * doubt).try_inverse().unwrap_or_default();
            let map = (after + turn.matrix() * doubt) * inverse;
            (map, nodes_m[n] - map * from_m)
        };
        let motions: Vec<(Matrix3<f32>, Vec3)> =
            turns.par_iter_mut().enumerate().with_min_len(256).map(motion).collect();
        let place = |(point, six): (&Vec3, &[(u32, f32); CARRIERS])| {
            let by =
                |&(node, weight): &(u32, f32)| (motions[node as usize].0 * point + motions[node as usize].1) * weight;
            six.iter().take_while(|one| one.1 > 0.0).map(by).sum()
        };
        rest_m.par_iter().zip(&self.carriers).with_min_len(1024).map(place).collect()
    }
}
