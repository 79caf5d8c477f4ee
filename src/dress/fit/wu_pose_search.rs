//! Searches for the pose in which a skeleton runs down the middle of a garment (Wu et al., sections 3.2 to 3.4).

use std::cell::Cell;

use fitroom_capture::{Side, Vec3};
use rayon::prelude::*;

use crate::body::skeleton::Paired::{self, *};
use crate::body::skeleton::{HIPS, Joints, Pose, joints_of, middle, outward, turn_between};
use crate::body::{Rigged, Rotation};
use crate::dress::import::shape_analysis::GarmentShape;
use crate::mesh::section::cut;
use crate::mesh::{AabbTree, Mesh, Surface};

const CELL_M: f32 = 0.012;
const SAMPLES: usize = 8;
const ROUNDS: i32 = 4;

/// How the nearest vertex to a sample is found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lookup {
    /// A grid whose cells remember it.
    Grid,
    /// The paper's scan of all vertices, to compare with.
    Scan,
}

struct Vertex {
    point_m: Vec3,
    outward: Vec3,
    is_on_rim: bool,
}

pub struct Search {
    vertices: Vec<Vertex>,
    tree: AabbTree,
    /// One more than each cell's nearest vertex, or 0 until that is asked for.
    cells: Vec<Cell<u32>>,
    corner_m: Vec3,
    counts: nalgebra::Vector3<usize>,
    lookup: Lookup,
    outline: GarmentShape,
}

/// The vertices that can be seen from outside, each with the normal that points there.
fn outer_vertices(mesh: &Mesh) -> Vec<Vertex> {
    /// How far the rays from a vertex are tilted to the front and the back.
    const RAY_TILTS: [f32; 3] = [0.0, 1.2, -1.2];
    let ((surface, normals), rim) = rayon::join(|| (Surface::new(mesh), mesh.normals()), || mesh.rim());
    let outer = |n: usize| {
        let escapes = |ray: Vec3| surface.cast(mesh.points[n] + ray * 1e-3, ray, 2.0).is_none();
        let is_seen = |normal: &Vec3| {
            RAY_TILTS.into_iter().any(|tilt| escapes(normal + Vec3::z() * tilt * (1.0 - normal.z.abs())))
        };
        let outward = [normals[n], -normals[n]].into_iter().find(is_seen)?;
        Some(Vertex { point_m: mesh.points[n], outward, is_on_rim: rim[n] })
    };
    (0..mesh.points.len()).into_par_iter().filter_map(outer).collect()
}

/// The best of some candidates, and of equals the first.
fn best<T: Copy>(start: T, candidates: impl Iterator<Item = T>, score: impl Fn(T) -> f32) -> T {
    candidates
        .fold((start, score(start)), |best, other| {
            Some((other, score(other))).filter(|other| other.1 > best.1).unwrap_or(best)
        })
        .0
}

/// A square of offsets from -1 to 1.
fn square(side: i32) -> impl Iterator<Item = (f32, f32)> + Clone {
    (-side..=side).flat_map(move |a| (-side..=side).map(move |b| (a as f32 / side as f32, b as f32 / side as f32)))
}

/// The middle of a body's trunk at a height.
fn trunk_centre_m(body: &Rigged, trunk: &[u32], y: f32) -> Vec3 {
    let section = cut(&body.mesh, trunk, Vec3::y() * y, Vec3::y());
    let (back, front) =
        section.iter().fold((f32::MAX, f32::MIN), |(back, front), point| (back.min(point.z), front.max(point.z)));
    let hips_m = body.joints_m()[HIPS];
    Vec3::new(hips_m.x, y, if section.is_empty() { hips_m.z } else { (back + front) / 2.0 })
}

impl Search {
    /// The garment is in metres, with Y up, facing +Z.
    pub fn new(garment: &Mesh, lookup: Lookup) -> Self {
        const GRID_MARGIN_M: f32 = 0.1;
        const MOST_CELLS_ACROSS: usize = 300;
        let (vertices, outline) = rayon::join(|| outer_vertices(garment), || GarmentShape::of(garment));
        let corner_m = outline.low.add_scalar(-GRID_MARGIN_M);
        let counts =
            (outline.high - corner_m).map(|m| (((m + GRID_MARGIN_M) / CELL_M) as usize).min(MOST_CELLS_ACROSS) + 1);
        let tree = AabbTree::of_points(vertices.iter().map(|vertex| vertex.point_m));
        Self { cells: vec![Cell::new(0); counts.product()], vertices, tree, corner_m, counts, lookup, outline }
    }

    fn nearest(&self, point_m: Vec3) -> Option<&Vertex> {
        if self.lookup == Lookup::Scan {
            let apart = self.vertices.iter().map(|vertex| ((vertex.point_m - point_m).norm_squared(), vertex));
            return apart.reduce(|best, other| if other.0 < best.0 { other } else { best }).map(|best| best.1);
        }
        let at = ((point_m - self.corner_m) / CELL_M).zip_map(&self.counts, |at, count| (at as usize).min(count - 1));
        let cell = &self.cells[(at.z * self.counts.y + at.y) * self.counts.x + at.x];
        if cell.get() == 0 {
            let centre_m = self.corner_m + at.map(|at| (at as f32 + 0.5) * CELL_M);
            cell.set(
                self.tree.nearest(centre_m, f32::MAX, |n| (self.vertices[n].point_m - centre_m).norm_squared())?.0
                    as u32
                    + 1,
            );
        }
        self.vertices.get(cell.get() as usize - 1)
    }

    /// Wu's signed distance, positive inside; and whether the point lies past an opening rather than past the cloth.
    fn signed_m(&self, point_m: Vec3) -> (f32, bool) {
        /// A point lies past a rim if its offset has less than this cosine with the normal.
        const PAST_RIM_COSINE: f32 = 0.6;
        self.nearest(point_m).map_or((0.0, true), |vertex| {
            let offset = vertex.point_m - point_m;
            let slant = offset.dot(&vertex.outward);
            (offset.norm().copysign(slant), vertex.is_on_rim && slant.abs() < PAST_RIM_COSINE * offset.norm())
        })
    }

    /// A limb scores up to where it leaves the garment, and pays for leaving it through the cloth.
    fn limb_score(&self, joints_m: &[Vec3], pair: Paired, side: f32) -> f32 {
        /// An arm within this many half breadths of the axis is in the trunk.
        const TRUNK_HALF_BREADTHS: f32 = 1.05;
        /// What a sample in the wrong part costs, and what leaving through the cloth does.
        const WRONG_PART_COST_M: f32 = 0.03;
        const PIERCING_COST_M: f32 = 0.03;
        /// Depth inside the garment scores only up to these.
        const MOST_ARM_DEPTH_M: f32 = 0.06;
        const MOST_LEG_DEPTH_M: f32 = 0.09;
        let mut score = 0.0;
        let is_arm = pair == UpperArm;
        let mut has_entered = false;
        for n in SAMPLES / 4..(joints_m.len() - 1) * SAMPLES {
            let point_m =
                joints_m[n / SAMPLES].lerp(&joints_m[n / SAMPLES + 1], (n % SAMPLES + 1) as f32 / SAMPLES as f32);
            let (inside_m, is_past_rim) = self.signed_m(point_m);
            let across_m = side * (point_m.x - self.outline.axis.x);
            match inside_m > 0.0 && !is_past_rim {
                // The trunk is roomy, but no place for an arm; nor is one trouser leg for both.
                true if across_m < if is_arm { TRUNK_HALF_BREADTHS * self.outline.half_breadth } else { 0.0 } => {
                    score -= if n > SAMPLES / 2 { WRONG_PART_COST_M } else { 0.0 }
                }
                true => {
                    (score, has_entered) =
                        (score + inside_m.min(if is_arm { MOST_ARM_DEPTH_M } else { MOST_LEG_DEPTH_M }), true)
                }
                false if !has_entered && n < SAMPLES / 2 => {}
                false => return score - if is_past_rim { 0.0 } else { PIERCING_COST_M },
            }
        }
        score
    }

    /// Turns a limb's two bones, each over a cap of directions, within the limits of its joints.
    fn turn_limb(&self, pose: &mut Pose, rest_m: &Joints, (pair, side): (Paired, Side), spread: f32) {
        /// The joints' limits: the outward and upward parts of the first bone's direction, and the second's bend.
        const LEAST_ARM_OUTWARD: f32 = 0.2;
        const MOST_ARM_UPWARD: f32 = 0.5;
        const MOST_ELBOW_RAD: f32 = 1.3;
        const LEAST_LEG_OUTWARD: f32 = -0.08;
        const MOST_LEG_UPWARD: f32 = -0.75;
        const MOST_KNEE_RAD: f32 = 0.6;

        const STRAIN_COST_M_PER_RAD: f32 = 0.02;
        /// The steps to each side of a cap's middle, and the second bone's share of the first one's spread.
        const LIMB_STEPS: i32 = 18;
        const SECOND_SPREAD_SHARE: f32 = 0.7;
        let bone = pair.on(side);
        let sign = if side == Side::Left { 1.0 } else { -1.0 };
        let frames = pose.frames(rest_m);
        let joints_m = joints_of(&frames);
        let trunk = frames[HIPS].rotation;
        let [upper, lower] = [bone, bone + 1].map(|bone| joints_m[bone + 1] - joints_m[bone]);
        let tilted = |along: Vec3, (a, b): (f32, f32), by: f32| {
            let across = along.cross(&Vec3::z()).normalize();
            Rotation::from_scaled_axis((across * a + across.cross(&along).normalize() * b) * by)
        };
        let score = |(first, second): (Rotation, Rotation)| {
            let upper = first * upper;
            let lower = first * second * lower;
            let [own, at_rest] =
                [trunk.inverse() * upper, rest_m[bone + 1] - rest_m[bone]].map(|along| along.normalize());
            let bend = upper.angle(&lower);
            let is_arm = pair == UpperArm;
            let is_free = if is_arm {
                sign * own.x > LEAST_ARM_OUTWARD && own.y < MOST_ARM_UPWARD && bend < MOST_ELBOW_RAD
            } else {
                sign * own.x > LEAST_LEG_OUTWARD && own.y < MOST_LEG_UPWARD && bend < MOST_KNEE_RAD
            };
            let strain = own.angle(&at_rest)
                + lower.angle(&(turn_between(at_rest, own) * (rest_m[bone + 2] - rest_m[bone + 1])));
            let limb = [joints_m[bone], joints_m[bone] + upper, joints_m[bone] + upper + lower];
            if is_free { self.limb_score(&limb, pair, sign) - STRAIN_COST_M_PER_RAD * strain } else { f32::MIN }
        };
        // The second bone is tried both as it is and straight, since a bent one can hide a straight sleeve.
        let seconds = [Rotation::identity(), turn_between(lower, upper)];
        let firsts =
            square(LIMB_STEPS).flat_map(|offset| seconds.map(|second| (tilted(upper, offset, spread), second)));
        let (first, second) = best((Rotation::identity(), Rotation::identity()), firsts, score);
        let (_, second) = best(
            (first, second),
            square(LIMB_STEPS)
                .map(|offset| (first, tilted(second * lower, offset, SECOND_SPREAD_SHARE * spread) * second)),
            score,
        );
        let whole = [first * frames[bone].rotation, first * second * frames[bone + 1].rotation];
        pose.turns[bone + 1] = whole[0].inverse() * whole[1];
        pose.turns[bone] = pose.turns[bone] * frames[bone].rotation.inverse() * whole[0];
    }

    /// Swings and bends each leg only as far as it must to lie inside a skirt, which may have been modelled mid-stride.
    pub fn thread_legs(&self, pose: &mut Pose, rest_m: &Joints) {
        const ENOUGH_DEPTH_M: f32 = 0.035;
        const STRAIN_COST_M_PER_RAD: f32 = 0.06;
        /// Forwards, outwards, and at the knee.
        const STEP_RAD: [f32; 3] = [0.05, 0.04, 0.1];
        let frames = pose.frames(rest_m);
        let joints_m = joints_of(&frames);
        for side in Side::BOTH {
            let thigh = Thigh.on(side);
            let turns = |steps: [i32; 3]| {
                let [swing, spread, bend] = [0, 1, 2].map(|n| steps[n] as f32 * STEP_RAD[n]);
                let first = Rotation::from_scaled_axis(Vec3::new(-swing, 0.0, outward(side).x * spread));
                (first, Rotation::from_scaled_axis(Vec3::x() * bend))
            };
            let score = |steps: [i32; 3]| {
                let (first, second) = turns(steps);
                let knee_m = joints_m[thigh] + first * (joints_m[thigh + 1] - joints_m[thigh]);
                let ankle_m = knee_m + first * second * (joints_m[thigh + 2] - joints_m[thigh + 1]);
                let along = |n: usize| (n + 1) as f32 / SAMPLES as f32;
                let samples_m = (0..SAMPLES)
                    .flat_map(|n| [joints_m[thigh].lerp(&knee_m, along(n)), knee_m.lerp(&ankle_m, along(n))]);
                let depth_m = |point_m: Vec3| match self.signed_m(point_m) {
                    _ if point_m.y < self.outline.low.y => ENOUGH_DEPTH_M,
                    (_, true) => ENOUGH_DEPTH_M,
                    (inside_m, false) => inside_m.min(ENOUGH_DEPTH_M),
                };
                samples_m.map(depth_m).sum::<f32>() - STRAIN_COST_M_PER_RAD * (first.angle() + second.angle())
            };
            let candidates = (-5..=12)
                .flat_map(|swing| (0..=6).flat_map(move |spread| (0..=8).map(move |bend| [swing, spread, bend])));
            let (first, second) = turns(best([0; 3], candidates, score));
            let whole = [first * frames[thigh].rotation, first * second * frames[thigh + 1].rotation];
            pose.turns[thigh + 1] = whole[0].inverse() * whole[1];
            pose.turns[thigh] = frames[HIPS].rotation.inverse() * whole[0];
        }
    }

    /// The pose of a body at rest, once it is raised by `lift_m` to the garment's level. Only the limbs named turn.
    pub fn run(&self, body: &Rigged, lift_m: f32, limbs: &[Paired]) -> Pose {
        /// The trunk's samples keep this far from the garment's ends and the shoulders, and span at least this much.
        const END_MARGIN_M: f32 = 0.03;
        const LEAST_SPAN_M: f32 = 0.02;
        /// The costs of a sample's distance outside, of the trunk's squared tilt, and of its shift to a side.
        const OUTSIDE_WEIGHT: f32 = 3.0;
        const TILT_COST_M_PER_RAD2: f32 = 2.0;
        const SIDEWAYS_WEIGHT: f32 = 4.0;
        /// How far the first round searches each way, and the share of that which each next round keeps.
        const SHIFT_SPREAD_M: f32 = 0.06;
        const TILT_SPREAD_RAD: f32 = 0.12;
        const ARM_SPREAD_RAD: f32 = 1.1;
        const LEG_SPREAD_RAD: f32 = 0.4;
        const SPREAD_DECAY: f32 = 0.45;
        /// The steps to each side in the trunk's searches.
        const SHIFT_STEPS: i32 = 16;
        const TILT_STEPS: i32 = 10;
        let rest_m = body.rest_m();
        let joints_m = body.joints_m();
        let parts = body.parts();
        let trunk = Vec::from_iter(
            (0..parts.len() as u32)
                .filter(|&n| !matches!(Paired::of(parts[n as usize].into()), Some(UpperArm | Forearm | Hand))),
        );
        let hips_m = middle(&joints_m, Thigh).y;
        let shoulders_m = middle(&joints_m, UpperArm).y;
        let top_m = (self.outline.high.y - lift_m - END_MARGIN_M).min(shoulders_m - END_MARGIN_M);
        let bottom_m = (self.outline.low.y - lift_m + END_MARGIN_M).max(hips_m).min(top_m - LEAST_SPAN_M);
        // The spine lies near the back, so the samples are the middles of the trunk instead.
        let spine_m =
            Vec::from_iter((0..=15).map(|n| {
                trunk_centre_m(body, &trunk, bottom_m + (top_m - bottom_m) * n as f32 / 15.0) - joints_m[HIPS]
            }));
        let centre_m = spine_m.iter().sum::<Vec3>() / spine_m.len() as f32;
        let start_m = Vec3::new(self.outline.axis.x, joints_m[HIPS].y + lift_m + centre_m.y, self.outline.axis.z);
        let score = |(place_m, turn): (Vec3, Rotation)| {
            let signed = spine_m.iter().map(|sample| self.signed_m(place_m + turn * (sample - centre_m)).0);
            signed.map(|m| if m > 0.0 { m } else { OUTSIDE_WEIGHT * m }).sum::<f32>()
                - TILT_COST_M_PER_RAD2 * turn.angle().powi(2)
                - SIDEWAYS_WEIGHT * (place_m.x - start_m.x).abs()
        };
        let mut placed = (start_m, Rotation::identity());
        let mut pose = Pose::default();
        for spread in (0..ROUNDS).map(|round| SPREAD_DECAY.powi(round)) {
            let (place_m, turn) = placed;
            placed = best(
                placed,
                square(SHIFT_STEPS)
                    .map(|(x, z)| (place_m + Vec3::new(0.5 * x, 0.0, z) * SHIFT_SPREAD_M * spread, turn)),
                score,
            );
            let place_m = placed.0;
            placed = best(
                placed,
                square(TILT_STEPS).map(|(x, z)| {
                    (place_m, Rotation::from_scaled_axis(Vec3::new(x, 0.0, z) * TILT_SPREAD_RAD * spread) * turn)
                }),
                score,
            );
            pose.hips_m = placed.0 - placed.1 * centre_m;
            pose.turns[HIPS] = placed.1;
            for limb in limbs.iter().flat_map(|&pair| Side::BOTH.map(|side| (pair, side))) {
                self.turn_limb(
                    &mut pose,
                    &rest_m,
                    limb,
                    spread * if limb.0 == UpperArm { ARM_SPREAD_RAD } else { LEG_SPREAD_RAD },
                );
            }
        }
        pose
    }
}
