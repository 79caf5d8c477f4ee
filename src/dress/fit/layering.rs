//! Puts still garments outside of the body and of each other, smoothly.

use fitroom_capture::Vec3;
use rayon::prelude::*;

use super::skin_weights::{Hang, body_collider, relax};
use crate::cloth::untangle::{LAYER_GAP_M, Under};
use crate::cloth::{Collider, Net, Trail};
use crate::dress::outfit::MeshOutfit;
use crate::mesh::{Mesh, Surface};

/// A smooth movement that gives each vertex about as much as it needs.
fn spread(net: &Net, needs_m: &[Vec3]) -> Vec<Vec3> {
    const SMOOTHING_ROUNDS: usize = 3;
    const SMOOTHING_SHARE: f32 = 0.6;
    /// Smoothing leaves each node at least this share of what it needs.
    const KEPT_SHARE: f32 = 0.8;
    let mut most = vec![Vec3::zeros(); net.vertices.len()];
    for (&node, need) in net.owners.iter().zip(needs_m) {
        let most = &mut most[node as usize];
        *most = if need.norm_squared() > most.norm_squared() { *need } else { *most };
    }
    let mut smooth = most.clone();
    for _ in 0..SMOOTHING_ROUNDS {
        relax(net, &mut smooth, 1, |_| SMOOTHING_SHARE);
        smooth
            .iter_mut()
            .zip(&most)
            .filter(|(smooth, most)| smooth.norm() < KEPT_SHARE * most.norm())
            .for_each(|(smooth, most)| *smooth = most * KEPT_SHARE);
    }
    net.spread(&smooth)
}

/// Returns the garment's outside.
pub(crate) fn lift(mesh: &mut Mesh, hang: &Hang, body: &Collider, layers: &[&Collider], rounds: usize) -> Collider {
    const LIFT_REACH_M: f32 = 0.08;
    let under = Under { body, layers, reach_m: LIFT_REACH_M };
    let mut outside = hang.outside(mesh);
    for _ in 0..rounds {
        let mut trails = under.trails(mesh.points.len());
        let need = |(n, (covering, trails)): (usize, (Vec3, &mut [Trail]))| {
            let lifting = under.lifted(mesh.points[n], hang.facings[n], hang.clearances_m[n], trails) - mesh.points[n];
            if lifting.norm() > covering.norm() { lifting } else { covering }
        };
        let each =
            under.covering(&outside, &mut trails).into_par_iter().zip(trails.vertices.par_chunks_mut(1 + layers.len()));
        let needs_m: Vec<Vec3> = each.enumerate().map(need).collect();
        mesh.points.iter_mut().zip(spread(&hang.net, &needs_m)).for_each(|(point, push)| *point += push);
        outside.move_to(&mesh.points);
    }
    for _ in 0..rounds.clamp(1, 3) {
        under.push_out(&mut mesh.points, hang.lie(), &mut outside, &mut under.trails(hang.facings.len()), |_| true);
    }
    outside.move_to(&mesh.points);
    outside
}

/// Presses a garment in where it would stand out through the next, as a shirt is tucked into trousers.
fn tuck(mesh: &mut Mesh, hang: &Hang, body: &Collider, outer: &Mesh) {
    const TUCK_ROUNDS: usize = 3;
    const TUCK_REACH_M: f32 = 0.3;
    const LEAST_TUCKED_GAP_M: f32 = 0.004;
    /// The ray to the outer garment starts this far under the skin.
    const RAY_DEPTH_M: f32 = 0.01;
    let surface = Surface::new(outer);
    for _ in 0..TUCK_ROUNDS {
        let need = |n: usize| {
            let touch = body.beneath(mesh.points[n], hang.facings[n], TUCK_REACH_M, usize::MAX)?;
            let (skin_m, _) = body.plane(&touch);
            let ray = (mesh.points[n] - skin_m).try_normalize(1e-4).filter(|_| touch.gap_m > 0.0)?;
            let gap_m = (mesh.points[n] - skin_m).norm();
            let room_m =
                surface.cast(skin_m - ray * RAY_DEPTH_M, ray, gap_m + RAY_DEPTH_M + 2.0 * LAYER_GAP_M)? - RAY_DEPTH_M;
            Some(ray * ((room_m - 2.0 * LAYER_GAP_M).max(LEAST_TUCKED_GAP_M) - gap_m).min(0.0))
        };
        let needs_m: Vec<Vec3> = (0..mesh.points.len()).into_par_iter().map(|n| need(n).unwrap_or_default()).collect();
        mesh.points.iter_mut().zip(spread(&hang.net, &needs_m)).for_each(|(point, push)| *point += push);
    }
}

/// Removes every penetration, and gives skin weights to the garments that have none.
pub fn layered(mut outfit: MeshOutfit) -> MeshOutfit {
    const LIFT_ROUNDS: usize = 4;
    let body = body_collider(&outfit.body);
    let mut outsides = Vec::new();
    for n in 0..outfit.garments.len() {
        let Some((garment, outer)) = outfit.garments[n..].split_first_mut() else { break };
        let hang = Hang::new(&outfit.body, &body, &garment.mesh, garment.kind);
        outer.iter().for_each(|outer| tuck(&mut garment.mesh, &hang, &body, &outer.mesh));
        let outside = lift(&mut garment.mesh, &hang, &body, &Vec::from_iter(&outsides), LIFT_ROUNDS);
        outsides.push(outside);
        if garment.influences.is_empty() {
            garment.influences = hang.influences;
        }
    }
    outfit
}

/// The garment with skin weights from the body that it is on.
pub fn with_weights(body: &crate::body::Rigged, garment: crate::dress::MeshGarment) -> crate::dress::MeshGarment {
    crate::dress::MeshGarment {
        influences: Hang::new(body, &body_collider(body), &garment.mesh, garment.kind).influences,
        ..garment
    }
}
