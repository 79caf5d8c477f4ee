//! Garments in motion: skinned, bound, simulated, or Hu's blend of skinning and simulation.

use fitroom_capture::Vec3;
use nalgebra::{Isometry3, Rotation3};
use rayon::prelude::*;

use super::binding::Binding;
use super::hang::{Hang, body_collider};
use super::outfit::Garment;
use crate::body::skeleton::{Pose, joints_of};
use crate::body::{Rigged, Skinning};
use crate::cloth::untangle::{LAYER_GAP_M, Lie, Under};
use crate::cloth::{Cloth, Collider, Contact, Fabric, Facing, Step, Touch};
use crate::maths::{lerp, ramp};
use crate::mesh::Influence;

/// Contacts are found once a step, so a limb may go only this far in one.
const STRIDE_M: f32 = 0.09;
const MOST_STEPS: f32 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    Skinning,
    Binding,
    Simulation,
    Blend,
}

/// A node, what it touches (0 for the body, then each layer), where, and how far it stays from that.
type Found = (usize, usize, Touch, f32);

#[derive(Clone)]
struct Layer {
    fabric: Fabric,
    hang: Hang,
    rest_m: Vec<Vec3>,
    points_m: Vec<Vec3>,
    hints: Vec<usize>,
    binding: Option<Binding>,
    cloth: Cloth,
    /// These are for each node.
    anchors_m: Vec<Vec3>,
    influences: Vec<Influence>,
    leashes_m: Vec<f32>,
    clearances_m: Vec<f32>,
    physical: Vec<f32>,
    turns: Vec<Rotation3<f32>>,
}

/// Hu's equation 9.
fn physical_weight(gaps_m: impl Iterator<Item = f32> + Clone) -> f32 {
    let (least, most) = (gaps_m.clone().fold(f32::MAX, f32::min), gaps_m.clone().fold(0.0, f32::max));
    let mean = gaps_m.clone().sum::<f32>() / gaps_m.count().max(1) as f32;
    ((mean - least) / (most - least + 1e-6)).clamp(0.0, 0.5)
}

impl Layer {
    fn new(body: &Rigged, collider: &Collider, garment: &Garment, cut_m: &[Vec3], mode: Mode) -> Self {
        let (mesh, mut hang) = (&garment.mesh, Hang::new(body, collider, &garment.mesh, garment.kind));
        if garment.influences.len() == mesh.points.len() {
            hang.influences.clone_from(&garment.influences);
        }
        let (net, bands, least_m) = (&hang.net, hang.bands(mesh, &body.joints_m()), hang.least_gaps_m());
        let (gaps_m, skirt, nodes) = (net.pick(&hang.gaps_m), net.pick(&hang.skirt), 0..net.vertices.len());
        let [upper, lower] = [false, true].map(|is_skirt| {
            physical_weight(nodes.clone().filter(|&n| (skirt[n] > 0.5) == is_skirt).map(|n| gaps_m[n].max(0.0)))
        });
        let leash = |n: usize| match mode {
            _ if bands[n] => 0.0,
            Mode::Simulation => f32::MAX,
            _ => 0.006 + 1.5 * gaps_m[n].max(0.0) + 0.6 * skirt[n].powi(2),
        };
        // At Hu's limit of a half, a skirt would still split half way; so its lower part's weight counts from there.
        let physical = |n: usize| {
            if mode == Mode::Simulation { 1.0 } else { lerp(upper, (0.6 + lower).min(1.0), ramp(skirt[n], 0.0, 1.0)) }
        };
        Self {
            fabric: garment.fabric,
            binding: (mode == Mode::Binding).then(|| Binding::to_limbs(collider, &mesh.points, &hang.facings)),
            cloth: Cloth::new(net, net.pick(cut_m), net.pick(&mesh.points), &garment.fabric),
            anchors_m: net.pick(&mesh.points),
            influences: net.pick(&hang.influences),
            leashes_m: nodes.clone().map(leash).collect(),
            clearances_m: nodes.clone().map(|n| 0.003 + (gaps_m[n] - least_m[n]).min(0.008)).collect(),
            physical: nodes.clone().map(physical).collect(),
            turns: vec![Rotation3::identity(); nodes.len()],
            rest_m: mesh.points.clone(),
            points_m: mesh.points.clone(),
            hints: vec![usize::MAX; mesh.points.len()],
            hang,
        }
    }

    fn facing(&self, vertex: usize) -> Facing {
        let facing = self.hang.facings[vertex];
        Facing { outward: self.turns[self.hang.net.owners[vertex] as usize] * facing.outward, ..facing }
    }

    /// What each node may meet in the next step: other limbs, its own, and the layers on that.
    fn probe(&self, body: &Collider, lower: &[Collider], stride_m: f32) -> Vec<Found> {
        let find = |(node, &vertex): (usize, &usize)| {
            let (point_m, facing, clearance_m) =
                (self.cloth.nodes_m[node], self.facing(vertex), self.clearances_m[node]);
            let reach_m = 0.025 + stride_m.min(self.leashes_m[node]);
            let pressing = body
                .against(point_m, facing, 0.025)
                .filter(|touch| touch.gap_m > -0.008 && self.leashes_m[node] > 0.03);
            let own = body.beneath(point_m, facing, reach_m + 0.02, self.hints[vertex]);
            let layers = lower.iter().enumerate().filter_map(move |(n, layer)| {
                Some((
                    node,
                    n + 1,
                    layer.beneath(point_m, facing, reach_m.min(0.04), usize::MAX)?,
                    clearance_m + LAYER_GAP_M,
                ))
            });
            let pressing = pressing.map(|touch| (node, 0, touch, 0.002));
            pressing.into_iter().chain(own.map(|touch| (node, 0, touch, clearance_m))).chain(layers)
        };
        self.hang.net.vertices.par_iter().enumerate().with_min_len(128).flat_map_iter(find).collect()
    }

    /// Moves the nodes, and has them carry the vertices.
    fn simulate(&mut self, motions: &[Isometry3<f32>], contacts: &[Contact], duration_s: f32, floor_m: f32) {
        let guides_m = Skinning::DualQuaternion.apply(&self.anchors_m, &self.influences, motions);
        self.cloth.step(&Step { duration_s, guides_m: &guides_m, leashes_m: &self.leashes_m, contacts, floor_m });
        let blend = |n: usize| guides_m[n].lerp(&self.cloth.nodes_m[n], self.physical[n]);
        self.points_m =
            self.hang.net.carry(&self.rest_m, &Vec::from_iter((0..guides_m.len()).map(blend)), &mut self.turns);
    }
}

#[derive(Clone)]
pub struct Drape {
    body: Rigged,
    mode: Mode,
    pub skinning: Skinning,
    /// Without one, cloth stops level with the body's lowest point.
    pub floor_m: Option<f32>,
    pose: Pose,
    collider: Collider,
    layers: Vec<Layer>,
    /// For each layer.
    outsides: Vec<Collider>,
}

impl Drape {
    /// The garments are on the body as it is bound. `cuts_m` may give each one's points when nothing stretches it.
    pub fn new(body: &Rigged, garments: &[Garment], cuts_m: &[Vec<Vec3>], mode: Mode) -> Self {
        let collider = body_collider(body);
        let layer = |(n, garment): (usize, &Garment)| {
            Layer::new(body, &collider, garment, cuts_m.get(n).unwrap_or(&garment.mesh.points), mode)
        };
        let layers = Vec::from_iter(garments.iter().enumerate().map(layer));
        let outsides = layers.iter().zip(garments).map(|(layer, garment)| layer.hang.outside(&garment.mesh)).collect();
        Self {
            body: body.clone(),
            mode,
            skinning: Skinning::DualQuaternion,
            floor_m: None,
            pose: body.pose(),
            collider,
            layers,
            outsides,
        }
    }

    /// Adds the garments of another on a body with the same triangles, outermost. [`Drape::reshape`] must follow.
    pub fn stack(&mut self, outer: Self) {
        self.layers.extend(outer.layers);
        self.outsides.extend(outer.outsides);
    }

    /// Changes the body's shape and each garment's points on it, at far less cost than starting anew. The cloth is
    /// left at rest where skinning puts it in `pose`.
    pub fn reshape(&mut self, body: Rigged, garments_m: Vec<Vec<Vec3>>, pose: &Pose) {
        let motions = body.motions(pose);
        self.collider.move_to(&self.skinning.apply(&body.mesh.points, &body.influences, &motions));
        for ((layer, outside), rest_m) in self.layers.iter_mut().zip(&mut self.outsides).zip(garments_m) {
            layer.anchors_m = layer.hang.net.pick(&rest_m);
            let nodes_m = Skinning::DualQuaternion.apply(&layer.anchors_m, &layer.influences, &motions);
            layer.turns = layer.influences.iter().map(|four| motions[usize::from(four[0].0)].rotation.into()).collect();
            layer.points_m = layer.hang.net.carry(&rest_m, &nodes_m, &mut layer.turns);
            outside.move_to(&layer.points_m);
            (layer.cloth, layer.rest_m) =
                (Cloth::new(&layer.hang.net, layer.anchors_m.clone(), nodes_m, &layer.fabric), rest_m);
        }
        (self.body, self.pose) = (body, pose.clone());
    }

    /// The way that each vertex of a garment now faces.
    pub fn outward(&self, n: usize) -> impl Iterator<Item = Vec3> {
        (0..self.layers[n].rest_m.len()).map(move |vertex| self.layers[n].facing(vertex).outward)
    }

    pub fn set_forces(&mut self, gravity: f32, damping_per_s: f32) {
        self.layers
            .iter_mut()
            .for_each(|layer| (layer.cloth.gravity, layer.cloth.damping_per_s) = (gravity, damping_per_s));
    }

    pub fn body_m(&self) -> &[Vec3] {
        &self.collider.mesh().points
    }

    pub fn garment_m(&self, n: usize) -> &[Vec3] {
        &self.layers[n].points_m
    }

    pub(super) fn hang(&self, n: usize) -> &Hang {
        &self.layers[n].hang
    }

    /// One step, in which the body's points go to `body_m` and its bones make `motions` from where they are bound.
    pub(super) fn step(&mut self, body_m: &[Vec3], motions: &[Isometry3<f32>], duration_s: f32, is_shown: bool) {
        let is_simulated = matches!(self.mode, Mode::Simulation | Mode::Blend);
        let stride_m =
            body_m.iter().zip(self.body_m()).map(|(to, from)| (to - from).norm_squared()).fold(0.0, f32::max).sqrt();
        let plane = |body: &Collider, outsides: &[Collider], (_, surface, touch, _): &Found| {
            if *surface == 0 { body.plane(touch) } else { outsides[surface - 1].plane(touch) }
        };
        let probe = |(n, layer): (usize, &Layer)| {
            let found =
                if is_simulated { layer.probe(&self.collider, &self.outsides[..n], stride_m) } else { Vec::new() };
            Vec::from_iter(found.into_iter().map(|found| (plane(&self.collider, &self.outsides, &found), found)))
        };
        let found = Vec::from_iter(self.layers.iter().enumerate().map(probe));
        self.collider.move_to(body_m);
        let floor_m =
            self.floor_m.unwrap_or_else(|| body_m.iter().map(|point| point.y).fold(f32::MAX, f32::min)) + 0.004;
        for (n, (layer, found)) in self.layers.iter_mut().zip(found).enumerate() {
            let contact = |(from, found): ((Vec3, Vec3), Found)| Contact {
                node: found.0,
                planes: [from, plane(&self.collider, &self.outsides, &found)],
                clearance_m: found.3,
            };
            if is_simulated {
                layer.simulate(motions, &Vec::from_iter(found.into_iter().map(contact)), duration_s, floor_m);
            } else if let Some(binding) = &layer.binding {
                layer.points_m = binding.follow(body_m);
                layer.turns =
                    layer.influences.iter().map(|four| motions[usize::from(four[0].0)].rotation.into()).collect();
            } else {
                layer.points_m = self.skinning.apply(&layer.rest_m, &layer.hang.influences, motions);
                continue;
            }
            let (lower, own) = self.outsides.split_at_mut(n);
            if is_shown {
                let facings = Vec::from_iter((0..layer.rest_m.len()).map(|vertex| layer.facing(vertex)));
                let (lie, layers) = (Lie { facings: &facings, ..layer.hang.lie() }, Vec::from_iter(&*lower));
                Under { body: &self.collider, layers: &layers, reach_m: 0.045 }.push_out(
                    &mut layer.points_m,
                    lie,
                    &mut own[0],
                    &mut layer.hints,
                );
            } else {
                own[0].move_to(&layer.points_m);
            }
        }
    }

    fn travel(&mut self, pose: &Pose, duration_s: f32, is_shown: bool) {
        let (rest_m, from) = (self.body.rest_m(), std::mem::replace(&mut self.pose, pose.clone()));
        let [before, after] = [&from, pose].map(|pose| joints_of(&pose.frames(&rest_m)));
        let stride_m = before.iter().zip(after).map(|(from, to)| (to - from).norm()).fold(0.0, f32::max);
        let is_simulated = matches!(self.mode, Mode::Simulation | Mode::Blend);
        let steps = if is_simulated {
            (stride_m / STRIDE_M).ceil().clamp(1.0, MOST_STEPS.max(duration_s.min(1.0) * 60.0)) as usize
        } else {
            1
        };
        for step in 1..=steps {
            let motions = self.body.motions(&from.towards(pose, step as f32 / steps as f32));
            let body_m = self.skinning.apply(&self.body.mesh.points, &self.body.influences, &motions);
            self.step(&body_m, &motions, duration_s / steps as f32, is_shown && step == steps);
        }
    }

    pub fn advance(&mut self, pose: &Pose, duration_s: f32) {
        self.travel(pose, duration_s, true);
    }

    /// Goes to a pose however far, slowly, and lets the cloth come to rest there.
    pub fn settle(&mut self, pose: &Pose) {
        let from = self.pose.clone();
        let turn_rad = from.turns.iter().zip(&pose.turns).map(|(a, b)| a.angle_to(b)).fold(0.0, f32::max);
        let (frames, damping_per_s) =
            (4 + (10.0 * turn_rad) as usize, self.layers.first().map_or(0.0, |layer| layer.cloth.damping_per_s));
        let gravity = self.layers.first().map_or(1.0, |layer| layer.cloth.gravity);
        // The journey over the floor is made at once, so that nothing trails behind.
        let shift_m = pose.hips_m - from.hips_m;
        self.shift(shift_m);
        let from = self.pose.clone();
        self.set_forces(gravity, 12.0);
        for frame in 1..=frames + 10 {
            self.travel(&from.towards(pose, ramp(frame as f32, 0.0, frames as f32)), 1.0 / 30.0, frame == frames + 10);
        }
        self.set_forces(gravity, damping_per_s);
    }

    /// Gives the garments their points as they are now, with more care over penetration than a frame has time for.
    pub(super) fn polish(mut self, garments: &mut [Garment]) {
        for (n, garment) in garments.iter_mut().enumerate() {
            let layer = &mut self.layers[n];
            layer.hang.facings = (0..layer.rest_m.len()).map(|vertex| layer.facing(vertex)).collect();
            garment.mesh.points.clone_from(&layer.points_m);
            self.outsides[n] = super::layering::lift(
                &mut garment.mesh,
                &layer.hang,
                &self.collider,
                &Vec::from_iter(&self.outsides[..n]),
                2,
            );
        }
    }

    fn shift(&mut self, shift_m: Vec3) {
        self.pose.hips_m += shift_m;
        for collider in self.outsides.iter_mut().chain([&mut self.collider]) {
            collider.move_to(&Vec::from_iter(collider.mesh().points.iter().map(|point| point + shift_m)));
        }
        self.layers.iter_mut().for_each(|layer| layer.cloth.shift(shift_m));
    }
}
