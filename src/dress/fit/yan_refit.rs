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
        let Hang { net, facings, gaps_m, skirt, .. } = &self.hang;
        let scale = height_m(body_m) / height_m(&self.reference.mesh.points);
        let mut collider = body_collider(self.reference);
        collider.move_to(body_m);
        let scaled_m = Vec::from_iter(net.vertices.iter().map(|&n| self.garment.mesh.points[n] * scale));
        let wanted_m = Vec::from_iter(self.binding.follow(body_m).iter().zip(&scaled_m).map(|(to, from)| to - from));
        // Only cloth that touches must follow the skin. The rest spans hollows, and hangs from what is above.
        let holds = Vec::from_iter(net.vertices.iter().map(|&n| {
            (0.03 + 0.5 * smoothstep(gaps_m[n], 0.02, 0.0)) * (1.0 - skirt[n] * smoothstep(gaps_m[n], 0.005, 0.04))
                + 0.002
        }));
        let eases_m = Vec::from_iter(
            net.vertices
                .iter()
                .zip(self.hang.least_gaps_m())
                .map(|(&n, least_m)| (0.8 * gaps_m[n]).min(0.012).max(0.002 + (gaps_m[n] - least_m).min(0.008))),
        );
        let mut moves_m = wanted_m.clone();
        let mut hints = vec![usize::MAX; wanted_m.len()];
        for _ in 0..5 {
            let find = |(node, hint): (usize, &mut usize)| {
                let touch =
                    collider.beneath(scaled_m[node] + moves_m[node], facings[net.vertices[node]], 0.06, *hint)?;
                *hint = touch.triangle;
                Some(collider.plane(&touch))
            };
            let planes: Vec<Option<(Vec3, Vec3)>> = hints.par_iter_mut().enumerate().map(find).collect();
            for node in (0..12).flat_map(|_| 0..planes.len()) {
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
    let surface = Surface::new(&body.mesh);
    let shoulders_m = body.joints_m()[crate::body::skeleton::UPPER_CHEST].y;
    let gap = |sample: &crate::mesh::sampling::SurfaceSample| {
        let near = surface.nearest(sample.point)?;
        Some((
            sample.point.y,
            (sample.point - near.point).norm().copysign((sample.point - near.point).dot(&near.normal)),
        ))
    };
    let gaps = Vec::from_iter(crate::mesh::sampling::samples(mesh, 600).iter().filter_map(gap));
    let share = |holds: &dyn Fn(&(f32, f32)) -> bool| {
        gaps.iter().filter(|gap| holds(gap)).count() as f32 / gaps.len().max(1) as f32
    };
    let top_m = mesh.bounds().1.y;
    // Whatever flares below, a garment's top lies on the body.
    share(&|gap| gap.1 < -0.012) < 0.01
        && share(&|gap| gap.0 > shoulders_m && gap.1 > 0.09) < 0.01
        && share(&|gap| gap.0 > top_m - 0.12 && gap.1 < 0.035) > 0.75 * share(&|gap| gap.0 > top_m - 0.12)
        && (0.04..12.0).contains(&mesh.area())
}
