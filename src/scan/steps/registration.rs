//! Bends all views at once until they lie on each other (after Li et al. 2013, "3D self-portraits"). Each stays as rigid
//! as it can, and the few links that must give way, at the joints, are let go.

use std::ops::Range;

use anyhow::Result;
use fitroom_capture::Vec3;
use nalgebra::{Matrix3, UnitQuaternion};
use rayon::prelude::*;

use super::graph::{Carriers, Graph, Link};
use crate::conjugate_gradients::{Limits, solve};
use crate::mesh::AabbTree;
use crate::scan::depth_view::{DepthView, Surfel};

/// Of each view, in each round.
const SAMPLES: usize = 900;
/// Views whose directions have a lower cosine than this see nothing in common.
const LEAST_VIEW_COSINE: f32 = -0.25;
const LEAST_AGREEMENT: f32 = 0.6;

/// An unknown, and how a residual changes with it.
type Slope = (u32, Vec3);
/// Gives a number for a row's slopes and its residual.
type Factor<'a> = dyn Fn(&[Slope], f32) -> f32 + Sync + 'a;

/// The rows of a sparse least-squares problem. Each node has two unknowns, its shift and its turn, and so has each view.
#[derive(Default)]
struct Rows {
    slopes: Vec<Slope>,
    /// Each row's slopes, and its residual.
    rows: Vec<(Range<usize>, f32)>,
}

/// One view's patches as they now lie.
struct Cloud<'a> {
    graph: &'a Graph,
    patches: Vec<(Surfel, &'a Carriers)>,
    tree: AabbTree,
    /// The place of the view's own unknowns. Its nodes' follow.
    first: usize,
    towards_camera: Vec3,
}

impl Rows {
    fn add(&mut self, slopes: impl IntoIterator<Item = (usize, Vec3)>, residual: f32, weight: f32) {
        let start = self.slopes.len();
        self.slopes.extend(slopes.into_iter().map(|(unknown, slope)| (unknown as u32, slope * weight)));
        self.rows.push((start..self.slopes.len(), residual * weight));
    }

    /// The sum over the rows of their slopes, each times what `factor` gives for them and its residual.
    fn gathered(&self, count: usize, factor: impl Fn(&[Slope], f32) -> f32) -> Vec<Vec3> {
        let mut sums = vec![Vec3::zeros(); count];
        for (range, residual) in &self.rows {
            let slopes = &self.slopes[range.clone()];
            let factor = factor(slopes, *residual);
            slopes.iter().for_each(|&(unknown, slope)| sums[unknown as usize] += slope * factor);
        }
        sums
    }
}

fn least_squares(parts: &[Rows], count: usize) -> Vec<Vec3> {
    const MOST_ITERATIONS: usize = 60;
    const DAMPING: f32 = 10.0;
    let total = |factor: &Factor| {
        let each: Vec<Vec<Vec3>> = parts.par_iter().map(|rows| rows.gathered(count, factor)).collect();
        Vec::from_iter((0..count).map(|n| each.iter().map(|sums| sums[n]).sum::<Vec3>()))
    };
    let mut blocks = vec![Matrix3::identity() * DAMPING; count];
    parts
        .iter()
        .flat_map(|rows| &rows.slopes)
        .for_each(|&(unknown, slope)| blocks[unknown as usize] += slope * slope.transpose());
    let inverses = Vec::from_iter(blocks.iter().map(|block| block.try_inverse().unwrap_or_default()));
    let multiply = |values: &[Vec3]| {
        let products =
            total(&|slopes, _| slopes.iter().map(|(unknown, slope)| slope.dot(&values[*unknown as usize])).sum());
        products.iter().zip(values).map(|(product, value)| product + value * DAMPING).collect()
    };
    let precondition = |values: &[Vec3]| inverses.iter().zip(values).map(|(inverse, value)| inverse * value).collect();
    let mut steps = vec![Vec3::zeros(); count];
    let limits = Limits { most_iterations: MOST_ITERATIONS, error: 0.0, error_share: 1e-4 };
    // What one round leaves undone, the next takes up.
    let _ = solve(&mut steps, total(&|_, residual| -residual), multiply, precondition, &limits);
    steps
}

impl<'a> Cloud<'a> {
    fn of(view: &DepthView, graph: &'a Graph, first: usize) -> Self {
        /// Depth is poor where a surface is seen at a lower cosine than this.
        const GRAZING_COSINE: f32 = 0.25;
        let all = view.patches.pixels().iter().zip(graph.carriers.pixels());
        let usable = all.filter(|(patch, _)| -patch.normal.dot(&patch.point_m) > GRAZING_COSINE * patch.point_m.norm());
        let patches = Vec::from_iter(usable.map(|(patch, carriers)| (graph.bent(*patch, carriers), carriers)));
        let tree = AabbTree::of_points(patches.iter().map(|patch| patch.0.point_m));
        Self { graph, patches, tree, first, towards_camera: graph.model_from_camera.rotation * -Vec3::z() }
    }

    /// How a point that one node carries moves along a direction, with the node's shift and with its turn.
    fn node_slopes(&self, node: usize, point_m: Vec3, direction: Vec3) -> [(usize, Vec3); 2] {
        let lever_m = point_m - self.graph.nodes[node].place_m;
        [(self.first + 2 + 2 * node, direction), (self.first + 3 + 2 * node, lever_m.cross(&direction))]
    }

    fn view_slopes(&self, point_m: Vec3, direction: Vec3) -> [(usize, Vec3); 2] {
        [(self.first, direction), (self.first + 1, point_m.cross(&direction))]
    }

    fn slopes(&self, patch: usize, direction: Vec3) -> impl Iterator<Item = (usize, Vec3)> {
        let (Surfel { point_m, .. }, carriers) = self.patches[patch];
        let of_node = move |&(node, weight): &(u32, f32)| self.node_slopes(node as usize, point_m, direction * weight);
        carriers.iter().filter(|one| one.1 > 0.0).flat_map(of_node).chain(self.view_slopes(point_m, direction))
    }

    /// Pairs that are much further apart than `reach_m` count for little.
    fn pair_with(&self, other: &Self, round: usize, reach_m: f32, rows: &mut Rows) {
        const PATCH_SPACING_M: f32 = 0.012;
        const LEAST_FACING_COSINE: f32 = 0.1;
        /// Shares of the reach: how far aside a pair may lie, and what counts as noise.
        const ASIDE_SHARE: f32 = 0.5;
        const REACH_NOISE_SHARE: f32 = 0.25;
        const NOISE_M: f32 = 0.004;
        let stride = self.patches.len().div_ceil(SAMPLES).max(1);
        for (n, (own, _)) in self.patches.iter().enumerate().skip(round % stride).step_by(stride) {
            if own.normal.dot(&other.towards_camera) < LEAST_FACING_COSINE {
                continue;
            }
            let cost = |k: usize| {
                let theirs = other.patches[k].0;
                (theirs.point_m - own.point_m).norm_squared() + reach_m.powi(2) * (1.0 - theirs.normal.dot(&own.normal))
            };
            let Some((k, _)) = other.tree.nearest(own.point_m, (PATCH_SPACING_M + 2.0 * reach_m).powi(2), cost) else {
                continue;
            };
            let theirs = other.patches[k].0;
            let normal = (own.normal + theirs.normal).normalize();
            let offset_m = own.point_m - theirs.point_m;
            let across_m = offset_m.dot(&normal);
            // A pair that lies side by side is at the edge of what the other view saw.
            let aside_m = (offset_m - normal * across_m).norm();
            if own.normal.dot(&theirs.normal) > LEAST_AGREEMENT && aside_m < PATCH_SPACING_M + ASIDE_SHARE * reach_m {
                let weight = 1.0 / ((NOISE_M + REACH_NOISE_SHARE * reach_m).powi(2) + across_m.powi(2)).sqrt();
                rows.add(self.slopes(n, normal).chain(other.slopes(k, -normal)), across_m, weight);
            }
        }
    }

    fn hold_together(&self, rows: &mut Rows) {
        /// A link's bend counts as the shift that it makes at this distance.
        const LEVER_M: f32 = 0.06;
        /// A strain beyond the first of these costs only in proportion, in units of the second.
        const YIELD_M: f32 = 0.001;
        const STRAIN_SCALE_M: f32 = 0.004;
        const TETHER_SHARE: f32 = 0.1;
        let nodes = &self.graph.nodes;
        for &Link { nodes: [a, b], is_on_surface } in &self.graph.links {
            let middle_m = (nodes[a].rest_m + nodes[b].rest_m) / 2.0;
            let [by_a, by_b] = [a, b].map(|node| nodes[node].carried_m(middle_m));
            let bend_rad = (nodes[a].turn / nodes[b].turn).scaled_axis();
            let strain_m = (by_a - by_b).norm().hypot(LEVER_M * bend_rad.norm());
            let firmness = if is_on_surface { 1.0 } else { TETHER_SHARE };
            let weight = firmness / (STRAIN_SCALE_M * (YIELD_M + strain_m)).sqrt();
            for axis in [Vec3::x(), Vec3::y(), Vec3::z()] {
                let slopes = self.node_slopes(a, by_a, axis).into_iter().chain(self.node_slopes(b, by_b, -axis));
                rows.add(slopes, (by_a - by_b).dot(&axis), weight);
                let slopes = [(self.first + 3 + 2 * a, axis), (self.first + 3 + 2 * b, -axis)];
                rows.add(slopes, bend_rad.dot(&axis), weight * LEVER_M);
            }
        }
    }

    /// A person keeps their height, and the whole must not drift.
    fn anchor(&self, rows: &mut Rows) {
        const SIGMAS_M: [f32; 3] = [0.3, 0.02, 0.3];
        for (n, node) in self.graph.nodes.iter().enumerate() {
            for (axis, sigma_m) in SIGMAS_M.into_iter().enumerate() {
                let direction = Vec3::ith(axis, 1.0);
                let slopes =
                    self.view_slopes(node.place_m, direction).into_iter().chain([(self.first + 2 + 2 * n, direction)]);
                rows.add(slopes, (node.place_m - node.rest_m)[axis], 1.0 / sigma_m);
            }
        }
    }
}

fn take_step(graph: &mut Graph, steps: &[Vec3]) {
    let whole = UnitQuaternion::new(steps[1]);
    for (node, own) in graph.nodes.iter_mut().zip(steps[2..].chunks(2)) {
        node.place_m = whole * (node.place_m + own[0]) + steps[0];
        node.turn = whole * UnitQuaternion::new(own[1]) * node.turn;
        node.turn.renormalize();
    }
}

pub fn register(views: &[&DepthView], graphs: &mut [Graph]) -> Result<()> {
    const ROUNDS: usize = 24;
    /// The reach shrinks from the first of these to the second.
    const REACHES_M: [f32; 2] = [0.07, 0.008];
    let mut firsts = vec![0];
    graphs.iter().for_each(|graph| firsts.push(firsts[firsts.len() - 1] + 2 + 2 * graph.nodes.len()));
    for round in 0..ROUNDS {
        crate::stop::check()?;
        let done = round as f32 / (ROUNDS - 1) as f32;
        let reach_m = REACHES_M[0] * (REACHES_M[1] / REACHES_M[0]).powf(done);
        let clouds: Vec<Cloud> =
            (0..views.len()).into_par_iter().map(|n| Cloud::of(views[n], &graphs[n], firsts[n])).collect();
        let rows_of = |own: &Cloud| {
            let mut rows = Rows::default();
            let overlaps = |other: &&Cloud| {
                other.first != own.first && other.towards_camera.dot(&own.towards_camera) > LEAST_VIEW_COSINE
            };
            clouds.iter().filter(overlaps).for_each(|other| own.pair_with(other, round, reach_m, &mut rows));
            own.hold_together(&mut rows);
            own.anchor(&mut rows);
            rows
        };
        let parts: Vec<Rows> = clouds.par_iter().map(rows_of).collect();
        let steps = least_squares(&parts, firsts[views.len()]);
        if steps.iter().all(|step| step.norm().is_finite()) {
            graphs
                .iter_mut()
                .zip(firsts.windows(2))
                .for_each(|(graph, ends)| take_step(graph, &steps[ends[0]..ends[1]]));
        }
    }
    Ok(())
}
