//! Searches for the pose in which a skeleton runs down the middle of a garment (Wu et al., sections 3.2 to 3.4).

use std::cell::Cell;

use fitroom_capture::{Side, Vec3};
use rayon::prelude::*;

use crate::body::skeleton::Paired::{self, *};
use crate::body::skeleton::{HIPS, Joints, Pose, joints_of, middle, turn_between};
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
    let ((surface, normals), rim) = rayon::join(|| (Surface::new(mesh), mesh.normals()), || mesh.rim());
    let outer = |n: usize| {
        let escapes = |ray: Vec3| surface.cast(mesh.points[n] + ray * 1e-3, ray, 2.0).is_none();
        let is_seen = |normal: &Vec3| {
            [0.0, 1.2, -1.2].into_iter().any(|tilt| escapes(normal + Vec3::z() * tilt * (1.0 - normal.z.abs())))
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
        let (vertices, outline) = rayon::join(|| outer_vertices(garment), || GarmentShape::of(garment));
        let corner_m = outline.low.add_scalar(-0.1);
        let counts = (outline.high - corner_m).map(|m| (((m + 0.1) / CELL_M) as usize).min(300) + 1);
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
        self.nearest(point_m).map_or((0.0, true), |vertex| {
            let offset = vertex.point_m - point_m;
            let slant = offset.dot(&vertex.outward);
            (offset.norm().copysign(slant), vertex.is_on_rim && slant.abs() < 0.6 * offset.norm())
        })
    }

    /// A limb scores up to where it leaves the garment, and pays for leaving it through the cloth.
    fn limb_score(&self, joints_m: &[Vec3], pair: Paired, side: f32) -> f32 {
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
                true if across_m < if is_arm { 1.05 * self.outline.half_breadth } else { 0.0 } => {
                    score -= if n > SAMPLES / 2 { 0.03 } else { 0.0 }
                }
                true => (score, has_entered) = (score + inside_m.min(if is_arm { 0.06 } else { 0.09 }), true),
                false if !has_entered && n < SAMPLES / 2 => {}
                false => return score - if is_past_rim { 0.0 } else { 0.03 },
            }
        }
        score
    }

    /// Turns a limb's two bones, each over a cap of directions, within the limits of its joints.
    fn turn_limb(&self, pose: &mut Pose, rest_m: &Joints, (pair, side): (Paired, Side), spread: f32) {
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
                sign * own.x > 0.2 && own.y < 0.5 && bend < 1.3
            } else {
                sign * own.x > -0.08 && own.y < -0.75 && bend < 0.6
            };
            let strain = own.angle(&at_rest)
                + lower.angle(&(turn_between(at_rest, own) * (rest_m[bone + 2] - rest_m[bone + 1])));
            let limb = [joints_m[bone], joints_m[bone] + upper, joints_m[bone] + upper + lower];
            if is_free { self.limb_score(&limb, pair, sign) - 0.02 * strain } else { f32::MIN }
        };
        // The second bone is tried both as it is and straight, since a bent one can hide a straight sleeve.
        let seconds = [Rotation::identity(), turn_between(lower, upper)];
        let firsts = square(18).flat_map(|offset| seconds.map(|second| (tilted(upper, offset, spread), second)));
        let (first, second) = best((Rotation::identity(), Rotation::identity()), firsts, score);
        let (_, second) = best(
            (first, second),
            square(18).map(|offset| (first, tilted(second * lower, offset, 0.7 * spread) * second)),
            score,
        );
        let whole = [first * frames[bone].rotation, first * second * frames[bone + 1].rotation];
        pose.turns[bone + 1] = whole[0].inverse() * whole[1];
        pose.turns[bone] = pose.turns[bone] * frames[bone].rotation.inverse() * whole[0];
    }

    /// The pose of a body at rest, once it is raised by `lift_m` to the garment's level. Only the limbs named turn.
    pub fn run(&self, body: &Rigged, lift_m: f32, limbs: &[Paired]) -> Pose {
        let rest_m = body.rest_m();
        let joints_m = body.joints_m();
        let parts = body.parts();
        let trunk = Vec::from_iter(
            (0..parts.len() as u32)
                .filter(|&n| !matches!(Paired::of(parts[n as usize].into()), Some(UpperArm | Forearm | Hand))),
        );
        let hips_m = middle(&joints_m, Thigh).y;
        let shoulders_m = middle(&joints_m, UpperArm).y;
        let top_m = (self.outline.high.y - lift_m - 0.03).min(shoulders_m - 0.03);
        let bottom_m = (self.outline.low.y - lift_m + 0.03).max(hips_m).min(top_m - 0.02);
        // The spine lies near the back, so the samples are the middles of the trunk instead.
        let spine_m =
            Vec::from_iter((0..=15).map(|n| {
                trunk_centre_m(body, &trunk, bottom_m + (top_m - bottom_m) * n as f32 / 15.0) - joints_m[HIPS]
            }));
        let centre_m = spine_m.iter().sum::<Vec3>() / spine_m.len() as f32;
        let start_m = Vec3::new(self.outline.axis.x, joints_m[HIPS].y + lift_m + centre_m.y, self.outline.axis.z);
        let score = |(place_m, turn): (Vec3, Rotation)| {
            let signed = spine_m.iter().map(|sample| self.signed_m(place_m + turn * (sample - centre_m)).0);
            signed.map(|m| if m > 0.0 { m } else { 3.0 * m }).sum::<f32>()
                - 2.0 * turn.angle().powi(2)
                - 4.0 * (place_m.x - start_m.x).abs()
        };
        let mut placed = (start_m, Rotation::identity());
        let mut pose = Pose::default();
        for spread in (0..ROUNDS).map(|round| 0.45f32.powi(round)) {
            let (place_m, turn) = placed;
            placed = best(
                placed,
                square(16).map(|(x, z)| (place_m + Vec3::new(0.5 * x, 0.0, z) * 0.06 * spread, turn)),
                score,
            );
            let place_m = placed.0;
            placed = best(
                placed,
                square(10)
                    .map(|(x, z)| (place_m, Rotation::from_scaled_axis(Vec3::new(x, 0.0, z) * 0.12 * spread) * turn)),
                score,
            );
            pose.hips_m = placed.0 - placed.1 * centre_m;
            pose.turns[HIPS] = placed.1;
            for limb in limbs.iter().flat_map(|&pair| Side::BOTH.map(|side| (pair, side))) {
                self.turn_limb(&mut pose, &rest_m, limb, spread * if limb.0 == UpperArm { 1.1 } else { 0.4 });
            }
        }
        pose
    }
}
