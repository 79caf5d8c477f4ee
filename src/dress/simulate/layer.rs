//! One garment of a drape: its cloth, and how freely each part of it moves.

use fitroom_capture::Vec3;
use nalgebra::{Isometry3, Rotation3};
use rayon::prelude::*;

use crate::body::skeleton::{HIPS, NECK};
use crate::body::{Rigged, Skinning};
use crate::cloth::untangle::{LAYER_GAP_M, Lie, Trails, Under};
use crate::cloth::{ClothStep, Collider, Contact, Fabric, Facing, Touch, Trail, XpbdCloth};
use crate::dress::fit::skin_weights::Hang;
use crate::dress::{Binding, DrapeMode, MeshGarment};
use crate::maths::{lerp, smoothstep};
use crate::mesh::Influence;

/// A contact as it is before a step, and where it touches if that is the body.
pub type Found = (Contact, Option<Touch>);

#[derive(Clone)]
pub struct DrapeLayer {
    pub fabric: Fabric,
    pub hang: Hang,
    pub rest_m: Vec<Vec3>,
    pub points_m: Vec<Vec3>,
    /// Made in the first step, when it is known what lies under it.
    pub trails: Option<Trails>,
    pub node_trails: Vec<Trail>,
    pub binding: Option<Binding>,
    pub cloth: XpbdCloth,
    /// These are for each node.
    pub anchors_m: Vec<Vec3>,
    pub influences: Vec<Influence>,
    pub leashes_m: Vec<f32>,
    clearances_m: Vec<f32>,
    physical: Vec<f32>,
    pub turns: Vec<Rotation3<f32>>,
}

/// Hu's equation 9.
fn physical_weight(gaps_m: impl Iterator<Item = f32> + Clone) -> f32 {
    let least = gaps_m.clone().fold(f32::MAX, f32::min);
    let most = gaps_m.clone().fold(0.0, f32::max);
    let mean = gaps_m.clone().sum::<f32>() / gaps_m.count().max(1) as f32;
    ((mean - least) / (most - least + 1e-6)).clamp(0.0, 0.5)
}

impl DrapeLayer {
    pub fn new(
        body: &Rigged,
        collider: &Collider,
        garment: &MeshGarment,
        cut_m: &[Vec3],
        mode: DrapeMode,
        spacing_m: f32,
    ) -> Self {
        /// A leash grows with the node's gap, and with the square of how much it is of a skirt.
        const LEAST_LEASH_M: f32 = 0.006;
        const LEASH_PER_GAP: f32 = 1.5;
        const SKIRT_LEASH_M: f32 = 0.6;

        /// A hood lies this near the neck's base, and this far off the skin.
        const HOOD_DROP_M: f32 = 0.03;
        const HOOD_REACH_M: f32 = 0.24;
        const HOOD_GAP_M: f32 = 0.025;
        const LEAST_SKIRT_PHYSICAL_WEIGHT: f32 = 0.6;
        /// A node clears the skin by this much, and by the thickness of the cloth under it.
        const CLEARANCE_M: f32 = 0.003;
        const MOST_THICKNESS_M: f32 = 0.008;
        let mesh = &garment.mesh;
        let mut hang = Hang::with_spacing(body, collider, &garment.mesh, garment.kind, spacing_m);
        if garment.influences.len() == mesh.points.len() {
            hang.influences.clone_from(&garment.influences);
        }
        let net = &hang.net;
        let bands = hang.bands(mesh, &body.joints_m());
        let least_m = hang.least_gaps_m();
        let gaps_m = net.pick(&hang.gaps_m);
        let skirt = net.pick(&hang.skirt);
        let nodes = 0..net.vertices.len();
        let [upper, lower] = [false, true].map(|is_skirt| {
            physical_weight(nodes.clone().filter(|&n| (skirt[n] > 0.5) == is_skirt).map(|n| gaps_m[n].max(0.0)))
        });
        let joints_m = body.joints_m();
        let up = (joints_m[NECK] - joints_m[HIPS]).normalize();
        // A hood or a collar is held up by seams and linings that the net does not have.
        let is_standing = |n: usize| {
            let from_neck_m = mesh.points[net.vertices[n]] - joints_m[NECK];
            from_neck_m.dot(&up) > -HOOD_DROP_M && from_neck_m.norm() < HOOD_REACH_M && gaps_m[n] > HOOD_GAP_M
        };
        let leash = |n: usize| match mode {
            _ if bands[n] => 0.0,
            _ if is_standing(n) => LEAST_LEASH_M,
            DrapeMode::Simulation => f32::MAX,
            _ => LEAST_LEASH_M + LEASH_PER_GAP * gaps_m[n].max(0.0) + SKIRT_LEASH_M * skirt[n].powi(2),
        };
        // At Hu's limit of a half, a skirt would still split half way; so its lower part's weight counts from there.
        let physical = |n: usize| {
            if mode == DrapeMode::Simulation {
                1.0
            } else {
                lerp(upper, (LEAST_SKIRT_PHYSICAL_WEIGHT + lower).min(1.0), smoothstep(skirt[n], 0.0, 1.0))
            }
        };
        Self {
            fabric: garment.fabric,
            binding: (mode == DrapeMode::Binding).then(|| Binding::to_limbs(collider, &mesh.points, &hang.facings)),
            cloth: XpbdCloth::new(net, net.pick(cut_m), net.pick(&mesh.points), &garment.fabric),
            anchors_m: net.pick(&mesh.points),
            influences: net.pick(&hang.influences),
            leashes_m: nodes.clone().map(leash).collect(),
            clearances_m: nodes.clone().map(|n| CLEARANCE_M + (gaps_m[n] - least_m[n]).min(MOST_THICKNESS_M)).collect(),
            physical: nodes.clone().map(physical).collect(),
            turns: vec![Rotation3::identity(); nodes.len()],
            rest_m: mesh.points.clone(),
            points_m: mesh.points.clone(),
            trails: None,
            node_trails: Vec::new(),
            hang,
        }
    }

    pub fn facing(&self, vertex: usize) -> Facing {
        let facing = self.hang.facings[vertex];
        Facing { outward: self.turns[self.hang.net.owners[vertex] as usize] * facing.outward, ..facing }
    }

    /// What each node may meet in the next step: other limbs, its own, and the layers on that.
    pub fn probe(&mut self, body: &Collider, lower: &[Collider], stride_m: f32) -> Vec<Found> {
        /// Another limb presses only on nodes with a longer leash than this, that are near it and not deep inside.
        const PRESSED_LEASH_M: f32 = 0.06;
        const PRESSING_REACH_M: f32 = 0.02;
        const MOST_PRESSED_DEPTH_M: f32 = 0.008;
        const PRESSED_CLEARANCE_M: f32 = 0.002;

        const CONTACT_REACH_M: f32 = 0.045;
        let mut trails = std::mem::take(&mut self.node_trails);
        trails.resize(self.leashes_m.len() * (1 + lower.len()), Trail::NONE);
        let find = |mut found: Vec<Found>, (node, trails): (usize, &mut [Trail])| {
            let vertex = self.hang.net.vertices[node];
            let leash_m = self.leashes_m[node];
            let point_m = self.cloth.nodes_m[node];
            let facing = self.facing(vertex);
            let clearance_m = self.clearances_m[node];
            let contact = |under: &Collider, touch: &Touch, clearance_m: f32| Contact {
                node,
                planes: [under.plane(touch); 2],
                clearance_m,
            };
            let pressing =
                (leash_m > PRESSED_LEASH_M).then(|| body.against(point_m, facing, PRESSING_REACH_M)).flatten();
            found.extend(
                pressing
                    .filter(|touch| touch.gap_m > -MOST_PRESSED_DEPTH_M)
                    .map(|touch| (contact(body, &touch, PRESSED_CLEARANCE_M), Some(touch))),
            );
            let mut is_near_leg = false;
            for (n, (under, trail)) in [body].into_iter().chain(lower).zip(trails).enumerate() {
                let reach_m = CONTACT_REACH_M
                    + if n == 0 || is_near_leg && self.hang.skirt[vertex] > 0.5 { stride_m.min(leash_m) } else { 0.0 };
                // Either leg may come at a skirt, so it cannot just follow one.
                if self.hang.skirt[vertex] > 0.5 && (n == 0 || is_near_leg) {
                    trail.search_now();
                }
                let clearance_m = clearance_m + if n == 0 { 0.0 } else { LAYER_GAP_M };
                let touch = under.follow(point_m, facing, reach_m, trail);
                is_near_leg |= n == 0 && touch.is_some();
                found.extend(touch.map(|touch| (contact(under, &touch, clearance_m), (n == 0).then_some(touch))));
            }
            found
        };
        let found: Vec<Vec<Found>> =
            trails.par_chunks_mut(1 + lower.len()).enumerate().with_min_len(128).fold(Vec::new, find).collect();
        self.node_trails = trails;
        found.concat()
    }

    pub fn turn_with(&mut self, motions: &[Isometry3<f32>]) {
        self.turns = self.influences.iter().map(|four| motions[usize::from(four[0].0)].rotation.into()).collect();
    }

    pub fn push_out(&mut self, under: Under, outside: &mut Collider) {
        /// Another limb crowds a node within the net's spacing and this much more.
        const CROWDING_MARGIN_M: f32 = 0.008;
        let facings = Vec::from_iter((0..self.rest_m.len()).map(|vertex| self.facing(vertex)));
        let net = &self.hang.net;
        let is_crowded = |&vertex: &usize| {
            let zones = if self.hang.skirt[vertex] > 0.0 { 0 } else { facings[vertex].zones };
            under.body.is_crowded(
                self.points_m[vertex],
                Facing { zones, ..facings[vertex] },
                CROWDING_MARGIN_M + net.spacing_m,
            )
        };
        let crowded: Vec<bool> = net.vertices.par_iter().with_min_len(128).map(is_crowded).collect();
        let lie = Lie { facings: &facings, ..self.hang.lie() };
        let trails = self.trails.get_or_insert_with(|| under.trails(facings.len()));
        under.push_out(&mut self.points_m, lie, outside, trails, |vertex| crowded[net.owners[vertex] as usize]);
    }

    /// Moves the nodes, and has them carry the vertices.
    pub fn simulate(
        &mut self,
        motions: &[Isometry3<f32>],
        (body, found): (&Collider, &[Found]),
        duration_s: f32,
        floor_m: f32,
    ) {
        let guides_m = Skinning::DualQuaternion.apply(&self.anchors_m, &self.influences, motions);
        // A lower layer is taken to move as the node's guide does, so that all layers can be solved at once.
        // Under a skirt it moves as the leg does, which is the body's contact just before it.
        let mut leg = (usize::MAX, Vec3::zeros());
        let ended = |&(mut contact, touch): &Found| {
            let (point_m, normal) = contact.planes[0];
            let node = contact.node;
            let stride_m = if leg.0 == node { leg.1 } else { guides_m[node] - self.cloth.guide_m(node) };
            contact.planes[1] = touch.map_or((point_m + stride_m, normal), |touch| body.plane(&touch));
            if touch.is_some() && self.hang.skirt[self.hang.net.vertices[node]] > 0.5 {
                leg = (node, contact.planes[1].0 - point_m);
            }
            contact
        };
        let contacts = Vec::from_iter(found.iter().map(ended));
        self.cloth.step(&ClothStep {
            duration_s,
            guides_m: &guides_m,
            leashes_m: &self.leashes_m,
            contacts: &contacts,
            floor_m,
        });
        let blend = |n: usize| guides_m[n].lerp(&self.cloth.nodes_m[n], self.physical[n]);
        self.points_m =
            self.hang.net.carry(&self.rest_m, &Vec::from_iter((0..guides_m.len()).map(blend)), &mut self.turns);
    }
}
