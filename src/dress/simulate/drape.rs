//! Garments in motion: skinned, bound, simulated, or a blend of skinning and simulation (Hu et al., section 7.1).

use fitroom_capture::Vec3;
use nalgebra::Isometry3;
use rayon::prelude::*;

use super::layer::{DrapeLayer, Found};
use super::mode::DrapeMode;
use crate::body::skeleton::{Pose, joints_of};
use crate::body::{Rigged, Skinning};
use crate::cloth::untangle::Under;
use crate::cloth::{Collider, XpbdCloth};
use crate::dress::fit::skin_weights::{Hang, SPACING_M, body_collider};
use crate::dress::outfit::MeshGarment;
use crate::maths::smoothstep;

/// Contacts are found once a step, so a limb may go only this far in one.
const STRIDE_M: f32 = 0.11;
const MOST_STEPS: f32 = 3.0;

#[derive(Clone)]
pub struct Drape {
    body: Rigged,
    mode: DrapeMode,
    pub skinning: Skinning,
    /// Without one, cloth stops level with the body's lowest point.
    pub floor_m: Option<f32>,
    pose: Pose,
    collider: Collider,
    layers: Vec<DrapeLayer>,
    /// For each layer.
    outsides: Vec<Collider>,
}

impl Drape {
    /// The garments are on the body as it is bound. `cuts_m` may give each one's points when nothing stretches it.
    pub fn new(body: &Rigged, garments: &[MeshGarment], cuts_m: &[Vec<Vec3>], mode: DrapeMode) -> Self {
        Self::with_spacing(body, garments, cuts_m, mode, SPACING_M)
    }

    /// The cloth is simulated on a net with this spacing.
    pub(crate) fn with_spacing(
        body: &Rigged,
        garments: &[MeshGarment],
        cuts_m: &[Vec<Vec3>],
        mode: DrapeMode,
        spacing_m: f32,
    ) -> Self {
        let collider = body_collider(body);
        let layer = |(n, garment): (usize, &MeshGarment)| {
            DrapeLayer::new(body, &collider, garment, cuts_m.get(n).unwrap_or(&garment.mesh.points), mode, spacing_m)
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

    /// Changes the body's shape and each garment's points on it, at far less cost than starting anew. With a `pose`,
    /// the cloth is left at rest where skinning puts it there; without, it stays where it is.
    pub(crate) fn reshape(&mut self, body: Rigged, garments_m: Vec<Vec<Vec3>>, pose: Option<&Pose>) {
        pose.inspect(|pose| self.pose.clone_from(pose));
        let motions = body.motions(&self.pose);
        self.collider.move_to(&self.skinning.apply(&body.mesh.points, &body.influences, &motions));
        for (layer, rest_m) in self.layers.iter_mut().zip(garments_m) {
            layer.anchors_m = layer.hang.net.pick(&rest_m);
            let mut nodes_m = std::mem::take(&mut layer.cloth.nodes_m);
            if pose.is_some() {
                nodes_m = Skinning::DualQuaternion.apply(&layer.anchors_m, &layer.influences, &motions);
                layer.turn_with(&motions);
                (layer.trails, layer.node_trails) = Default::default();
            }
            layer.cloth = XpbdCloth::new(&layer.hang.net, layer.anchors_m.clone(), nodes_m, &layer.fabric);
            layer.rest_m = rest_m;
        }
        self.body = body;
    }

    /// Keeps the cloth near the shape that it was made in, where poses are too rough to be trusted with it.
    pub(crate) fn tame(&mut self, leash_m: f32, share: f32) {
        const TAME_SUBSTEPS_PER_S: f32 = 300.0;
        const TAME_DAMPING_PER_S: f32 = 6.0;
        for layer in &mut self.layers {
            layer.leashes_m.iter_mut().for_each(|own_m| *own_m = own_m.min(leash_m));
            layer.cloth.recall(share);
            layer.cloth.substep_s = 1.0 / TAME_SUBSTEPS_PER_S;
            layer.cloth.damping_per_s = TAME_DAMPING_PER_S;
        }
    }

    /// The way that each vertex of a garment now faces.
    pub(crate) fn outward(&self, n: usize) -> impl Iterator<Item = Vec3> {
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

    pub(crate) fn hang(&self, n: usize) -> &Hang {
        &self.layers[n].hang
    }

    /// One step, in which the body's points go to `body_m` and its bones make `motions` from where they are bound.
    pub(crate) fn step(&mut self, body_m: &[Vec3], motions: &[Isometry3<f32>], duration_s: f32, is_shown: bool) {
        const FLOOR_CLEARANCE_M: f32 = 0.004;
        const PUSH_OUT_REACH_M: f32 = 0.04;
        let Self { collider, layers, outsides, mode, skinning, floor_m, .. } = self;
        let is_simulated = matches!(mode, DrapeMode::Simulation | DrapeMode::Blend);
        let stride_m = body_m
            .iter()
            .zip(&collider.mesh().points)
            .map(|(to, from)| (to - from).norm_squared())
            .fold(0.0, f32::max)
            .sqrt();
        let probe = |(n, layer): (usize, &mut DrapeLayer)| {
            if is_simulated { layer.probe(collider, &outsides[..n], stride_m) } else { Vec::new() }
        };
        let found: Vec<Vec<Found>> = layers.par_iter_mut().enumerate().map(probe).collect();
        collider.move_to(body_m);
        let floor_m =
            floor_m.unwrap_or_else(|| body_m.iter().map(|point| point.y).fold(f32::MAX, f32::min)) + FLOOR_CLEARANCE_M;
        let count = layers.len();
        layers.par_iter_mut().zip(found).zip(&mut *outsides).enumerate().for_each(|(n, ((layer, found), outside))| {
            if is_simulated {
                layer.simulate(motions, (collider, &found), duration_s, floor_m);
            } else if let Some(binding) = &layer.binding {
                layer.points_m = binding.follow(body_m);
                layer.turn_with(motions);
            } else {
                layer.points_m = skinning.apply(&layer.rest_m, &layer.hang.influences, motions);
            }
            if !is_shown && n + 1 < count {
                outside.move_to(&layer.points_m);
            }
        });
        for (n, layer) in layers.iter_mut().enumerate().filter(|_| is_shown && *mode != DrapeMode::Skinning) {
            let (lower, own) = outsides.split_at_mut(n);
            layer.push_out(
                Under { body: collider, layers: &Vec::from_iter(&*lower), reach_m: PUSH_OUT_REACH_M },
                &mut own[0],
            );
        }
    }

    /// Penetration is removed only from what `is_shown` with the body.
    pub(crate) fn travel(&mut self, pose: &Pose, duration_s: f32, is_shown: bool) {
        let rest_m = self.body.rest_m();
        let from = std::mem::replace(&mut self.pose, pose.clone());
        let [before, after] = [&from, pose].map(|pose| joints_of(&pose.frames(&rest_m)));
        let stride_m = before.iter().zip(after).map(|(from, to)| (to - from).norm()).fold(0.0, f32::max);
        let is_simulated = matches!(self.mode, DrapeMode::Simulation | DrapeMode::Blend);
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
        const LEAST_MOVING_FRAMES: usize = 4;
        const FRAMES_PER_RAD: f32 = 10.0;
        const RESTING_FRAMES: usize = 10;
        const SETTLING_FPS: f32 = 30.0;
        const SETTLING_DAMPING_PER_S: f32 = 12.0;
        let from = self.pose.clone();
        let turn_rad = from.turns.iter().zip(&pose.turns).map(|(a, b)| a.angle_to(b)).fold(0.0, f32::max);
        let frames = LEAST_MOVING_FRAMES + (FRAMES_PER_RAD * turn_rad) as usize;
        let damping_per_s = self.layers.first().map_or(0.0, |layer| layer.cloth.damping_per_s);
        let gravity = self.layers.first().map_or(1.0, |layer| layer.cloth.gravity);
        // The journey over the floor is made at once, so that nothing trails behind.
        let shift_m = pose.hips_m - from.hips_m;
        self.shift(shift_m);
        let from = self.pose.clone();
        self.set_forces(gravity, SETTLING_DAMPING_PER_S);
        for frame in 1..=frames + RESTING_FRAMES {
            self.travel(
                &from.towards(pose, smoothstep(frame as f32, 0.0, frames as f32)),
                1.0 / SETTLING_FPS,
                frame == frames + RESTING_FRAMES,
            );
        }
        self.set_forces(gravity, damping_per_s);
    }

    /// Gives the garments their points as they are now, with more care over penetration than a frame has time for.
    pub(crate) fn polish(mut self, garments: &mut [MeshGarment]) {
        for (n, garment) in garments.iter_mut().enumerate() {
            let layer = &mut self.layers[n];
            layer.hang.facings = (0..layer.rest_m.len()).map(|vertex| layer.facing(vertex)).collect();
            garment.mesh.points.clone_from(&layer.points_m);
            self.outsides[n] = crate::dress::fit::layering::lift(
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
