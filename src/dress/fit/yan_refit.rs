//! Refitting (Yan et al., section 3.3): a garment made on one body is resized to another with the same triangles, and
//! keeps its ease.

use fitroom_capture::Vec3;
use nalgebra::Rotation3;
use rayon::prelude::*;

use super::skin_weights::{Hang, body_collider};
use crate::body::Rigged;
use crate::dress::outfit::MeshGarment;
use crate::dress::simulate::yan_binding::Binding;
use crate::maths::smoothstep;
use crate::mesh::{Mesh, Surface};

pub struct Refitter<'a> {
    reference: &'a Rigged,
    garment: &'a MeshGarment,
    hang: Hang,
    /// Of the nodes.
    binding: Binding,
}

fn height_m(points_m: &[Vec3]) -> f32 {
    points_m.iter().map(|point| point.y).fold(f32::MIN, f32::max)
        - points_m.iter().map(|point| point.y).fold(f32::MAX, f32::min)
}

impl<'a> Refitter<'a> {
    /// The garment is on `reference`, which stands at rest.
    pub fn new(reference: &'a Rigged, garment: &'a MeshGarment) -> Self {
        let collider = body_collider(reference);
        let hang = Hang::new(reference, &collider, &garment.mesh, garment.kind);
        let binding = Binding::to_limbs(&collider, &hang.net.pick(&garment.mesh.points), &hang.net.pick(&hang.facings));
        Self { reference, garment, hang, binding }
    }

    /// The garment's points for the reference's points at `body_m`. A few may still lie just inside.
    pub fn fitted_m(&self, body_m: &[Vec3]) -> Vec<Vec3> {
        /// How strongly a node follows the skin, against 1 for each neighbour. Touching adds to it within a gap.
        const LOOSE_HOLD: f32 = 0.03;
        const TOUCHING_HOLD: f32 = 0.5;
        const LEAST_HOLD: f32 = 0.002;
        const TOUCHING_GAP_M: f32 = 0.02;
        /// A skirt lets go of the skin between these gaps.
        const SKIRT_HELD_GAP_M: f32 = 0.005;
        const SKIRT_FREE_GAP_M: f32 = 0.04;
        /// A node keeps a share of its gap up to a limit, and at least room for the cloth under it.
        const KEPT_GAP_SHARE: f32 = 0.8;
        const MOST_KEPT_GAP_M: f32 = 0.012;
        const LEAST_EASE_M: f32 = 0.002;
        const MOST_THICKNESS_M: f32 = 0.008;

        const CONTACT_ROUNDS: usize = 5;
        const SWEEPS_PER_ROUND: usize = 12;
        const SKIN_REACH_M: f32 = 0.06;
        let Hang { net, facings, gaps_m, skirt, .. } = &self.hang;
        let scale = height_m(body_m) / height_m(&self.reference.mesh.points);
        let mut collider = body_collider(self.reference);
        collider.move_to(body_m);
        let scaled_m = Vec::from_iter(net.vertices.iter().map(|&n| self.garment.mesh.points[n] * scale));
        let wanted_m = Vec::from_iter(self.binding.follow(body_m).iter().zip(&scaled_m).map(|(to, from)| to - from));
        // Only cloth that touches must follow the skin. The rest spans hollows, and hangs from what is above.
        let holds = Vec::from_iter(net.vertices.iter().map(|&n| {
            (LOOSE_HOLD + TOUCHING_HOLD * smoothstep(gaps_m[n], TOUCHING_GAP_M, 0.0))
                * (1.0 - skirt[n] * smoothstep(gaps_m[n], SKIRT_HELD_GAP_M, SKIRT_FREE_GAP_M))
                + LEAST_HOLD
        }));
        let eases_m = Vec::from_iter(net.vertices.iter().zip(self.hang.least_gaps_m()).map(|(&n, least_m)| {
            (KEPT_GAP_SHARE * gaps_m[n])
                .min(MOST_KEPT_GAP_M)
                .max(LEAST_EASE_M + (gaps_m[n] - least_m).min(MOST_THICKNESS_M))
        }));
        let mut moves_m = wanted_m.clone();
        let mut hints = vec![usize::MAX; wanted_m.len()];
        for _ in 0..CONTACT_ROUNDS {
            let find = |(node, hint): (usize, &mut usize)| {
                let touch = collider.beneath(
                    scaled_m[node] + moves_m[node],
                    facings[net.vertices[node]],
                    SKIN_REACH_M,
                    *hint,
                )?;
                *hint = touch.triangle;
                Some(collider.plane(&touch))
            };
            let planes: Vec<Option<(Vec3, Vec3)>> = hints.par_iter_mut().enumerate().map(find).collect();
            for node in (0..SWEEPS_PER_ROUND).flat_map(|_| 0..planes.len()) {
                let round = &net.neighbours[node];
                let sum: Vec3 = round.iter().map(|&other| moves_m[other as usize]).sum();
                moves_m[node] = (sum + wanted_m[node] * holds[node]) / (round.len() as f32 + holds[node]);
                if let Some((skin_m, normal)) = planes[node] {
                    let lift_m = eases_m[node] - (scaled_m[node] + moves_m[node] - skin_m).dot(&normal);
                    moves_m[node] += normal * lift_m.max(0.0);
                }
            }
        }
        let nodes_m = Vec::from_iter(scaled_m.iter().zip(moves_m).map(|(from, by)| from + by));
        net.carry(&self.garment.mesh.points, &nodes_m, &mut vec![Rotation3::identity(); nodes_m.len()])
    }

    /// Yan's last step: both kinds of penetration are removed.
    pub fn pushed_out(&self, points_m: Vec<Vec3>, body: &Rigged) -> Mesh {
        let mut mesh = self.garment.mesh.moved_to(points_m);
        super::layering::lift(&mut mesh, &self.hang, &body_collider(body), &[], 0);
        mesh
    }
}

/// Whether a mesh lies on a body as something made on it does: close, and hardly anywhere deep inside.
pub fn is_made_on(mesh: &Mesh, body: &Rigged) -> bool {
    const GAP_SAMPLES: usize = 600;
    /// Only a stray share may lie this deep inside, or this far off above the upper chest.
    const STRAY_SHARE: f32 = 0.01;
    const DEEP_INSIDE_M: f32 = 0.012;
    const FAR_OFF_M: f32 = 0.09;
    /// Of a band along the top, this share must lie close.
    const TOP_BAND_M: f32 = 0.12;
    const CLOSE_SHARE: f32 = 0.75;
    const CLOSE_M: f32 = 0.035;

    const LEAST_AREA_M2: f32 = 0.04;
    const MOST_AREA_M2: f32 = 12.0;
    let surface = Surface::new(&body.mesh);
    let shoulders_m = body.joints_m()[crate::body::skeleton::UPPER_CHEST].y;
    let gap = |sample: &crate::mesh::sampling::SurfaceSample| {
        let near = surface.nearest(sample.point)?;
        Some((
            sample.point.y,
            (sample.point - near.point).norm().copysign((sample.point - near.point).dot(&near.normal)),
        ))
    };
    let gaps = Vec::from_iter(crate::mesh::sampling::samples(mesh, GAP_SAMPLES).iter().filter_map(gap));
    let share = |holds: &dyn Fn(&(f32, f32)) -> bool| {
        gaps.iter().filter(|gap| holds(gap)).count() as f32 / gaps.len().max(1) as f32
    };
    let top_m = mesh.bounds().1.y;
    // Whatever flares below, a garment's top lies on the body.
    share(&|gap| gap.1 < -DEEP_INSIDE_M) < STRAY_SHARE
        && share(&|gap| gap.0 > shoulders_m && gap.1 > FAR_OFF_M) < STRAY_SHARE
        && share(&|gap| gap.0 > top_m - TOP_BAND_M && gap.1 < CLOSE_M)
            > CLOSE_SHARE * share(&|gap| gap.0 > top_m - TOP_BAND_M)
        && (LEAST_AREA_M2..MOST_AREA_M2).contains(&mesh.area())
}
