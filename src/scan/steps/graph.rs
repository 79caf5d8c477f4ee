//! An embedded deformation graph on one view (Sumner et al. 2007). Its distances run along the surface, so a leg moves
//! without the other and an arm without the trunk.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fitroom_capture::Vec3;
use fitroom_capture::picture::Plane;
use nalgebra::{Isometry3, UnitQuaternion};

use crate::mesh::connected_components;
use crate::scan::depth_view::{Surfel, step_m};

pub const CARRIERS: usize = 4;
const SPACING_M: f32 = 0.07;
const REACH_M: f32 = 2.0 * SPACING_M;

/// Nodes and weights that sum to 1, or to 0 where there is no surface.
pub type Carriers = [(u32, f32); CARRIERS];

pub struct Node {
    pub rest_m: Vec3,
    pub place_m: Vec3,
    pub turn: UnitQuaternion<f32>,
}

pub struct Link {
    pub nodes: [usize; 2],
    /// Otherwise it only keeps a piece that something hides the root of from drifting.
    pub is_on_surface: bool,
}

pub struct Graph {
    /// In the model's axes.
    pub nodes: Vec<Node>,
    pub links: Vec<Link>,
    /// For each patch of the view.
    pub carriers: Plane<Carriers>,
    pub model_from_camera: Isometry3<f32>,
}

impl Node {
    pub fn carried_m(&self, rest_m: Vec3) -> Vec3 {
        self.place_m + self.turn * (rest_m - self.rest_m)
    }
}

/// Gives `visit` each patch within reach of a seed along the surface, with its distance.
fn flood(patches: &Plane<Surfel>, seed: usize, mut visit: impl FnMut(usize, f32)) {
    let (width, height) = patches.size();
    let mut done = rustc_hash::FxHashSet::default();
    // Positive floats sort as their bits do.
    let mut front = BinaryHeap::from([Reverse((0, seed))]);
    while let Some(Reverse((bits, n))) = front.pop() {
        if !done.insert(n) {
            continue;
        }
        let from_m = patches.pixels()[n].point_m;
        visit(n, f32::from_bits(bits));
        let round = (0..9).map(|k| ((n % width + k % 3).wrapping_sub(1), (n / width + k / 3).wrapping_sub(1)));
        for (x, y) in round.filter(|&(x, y)| x < width && y < height && !done.contains(&(y * width + x))) {
            let step = patches[(x, y)].point_m - from_m;
            let reached_m = f32::from_bits(bits) + step.norm();
            if step.z.abs() < step_m(from_m.z) && reached_m < REACH_M {
                front.push(Reverse((reached_m.to_bits(), y * width + x)));
            }
        }
    }
}

/// From each node of a smaller piece to the nearest of the largest.
fn tethers(nodes: &[Node], pairs: &[[u32; 2]]) -> Vec<Link> {
    let pieces = connected_components(nodes.len(), pairs.iter().copied());
    let largest = pieces.iter().copied().max_by_key(|&piece| pieces.iter().filter(|&&own| own == piece).count());
    let tether = |n: usize| {
        let apart_m = |other: &usize| (nodes[*other].rest_m - nodes[n].rest_m).norm();
        let nearest = (0..nodes.len())
            .filter(|&other| Some(pieces[other]) == largest)
            .min_by(|a, b| apart_m(a).total_cmp(&apart_m(b)))?;
        Some(Link { nodes: [nearest, n], is_on_surface: false })
    };
    (0..nodes.len()).filter(|&n| Some(pieces[n]) != largest).filter_map(tether).collect()
}

impl Graph {
    pub fn on(patches: &Plane<Surfel>, model_from_camera: Isometry3<f32>) -> Self {
        let mut nodes = Vec::new();
        let mut nearest = patches.map(|_| [(0, REACH_M); CARRIERS]);
        for (seed, patch) in patches.pixels().iter().enumerate().filter(|(_, patch)| patch.normal != Vec3::zeros()) {
            if nearest.pixels()[seed][0].1 < SPACING_M {
                continue;
            }
            flood(patches, seed, |n, apart_m| {
                let own = &mut nearest.pixels_mut()[n];
                if apart_m < own[CARRIERS - 1].1 {
                    own[CARRIERS - 1] = (nodes.len() as u32, apart_m);
                    own.sort_by(|a, b| a.1.total_cmp(&b.1));
                }
            });
            let rest_m = model_from_camera.transform_point(&patch.point_m.into()).coords;
            nodes.push(Node { rest_m, place_m: rest_m, turn: UnitQuaternion::identity() });
        }
        let shared = nearest.pixels().iter().filter(|own| own[1].1 < REACH_M);
        let mut pairs = Vec::from_iter(shared.map(|own| [own[0].0.min(own[1].0), own[0].0.max(own[1].0)]));
        pairs.sort_unstable();
        pairs.dedup();
        let mut links = tethers(&nodes, &pairs);
        links.extend(pairs.iter().map(|pair| Link { nodes: pair.map(|n| n as usize), is_on_surface: true }));
        let carriers = nearest.map(|own| {
            let weights = own.map(|(node, apart_m)| (node, (1.0 - apart_m / REACH_M).powi(2)));
            let sum: f32 = weights.iter().map(|one| one.1).sum();
            weights.map(|(node, weight)| (node, weight / sum.max(1e-12)))
        });
        Self { nodes, links, carriers, model_from_camera }
    }

    /// From the camera's axes to the model's, bent. The carriers must not be empty.
    pub fn bent(&self, patch: Surfel, carriers: &Carriers) -> Surfel {
        let rest_m = self.model_from_camera.transform_point(&patch.point_m.into()).coords;
        let point_m = carriers.iter().map(|&(node, weight)| self.nodes[node as usize].carried_m(rest_m) * weight).sum();
        Surfel {
            point_m,
            normal: self.nodes[carriers[0].0 as usize].turn * (self.model_from_camera.rotation * patch.normal),
        }
    }
}
