//! Skin weights by heat diffusion (Baran and Popović 2007): each bone warms the skin that is nearest to it and can see
//! it, and the heat spreads over the surface.

use fitroom_capture::Vec3;
use nalgebra::SVector;

use super::rig::heaviest;
use super::skeleton::{BONES, HEAD, Joints, Paired, end_of};
use crate::conjugate_gradients::{self, Limits, Unknown};
use crate::mesh::{Influence, Mesh, Surface};

/// One temperature for each bone, so that all are solved together.
type Heats = SVector<f32, BONES>;

const LIMITS: Limits = Limits { most_iterations: 1500, error: 0.0, error_share: 1e-7 };

impl Unknown<BONES> for Heats {
    fn dot(a: &[Self], b: &[Self]) -> Self {
        a.iter().zip(b).map(|(a, b)| a.component_mul(b)).sum()
    }

    fn scaled(self, factors: &Self) -> Self {
        self.component_mul(factors)
    }
}

/// The point of a bone that is nearest to a point of skin.
fn on_bone(joints_m: &Joints, bone: usize, point_m: Vec3) -> Vec3 {
    /// Where the jaw ends, in lengths of the head's bone.
    const JAW_FORWARD: f32 = 0.8;
    const JAW_DOWNWARD: f32 = 0.3;
    let start = joints_m[bone];
    let along = joints_m[end_of(bone)] - joints_m[bone];
    let on =
        |along: Vec3| start + along * ((point_m - start).dot(&along) / (along.norm_squared() + 1e-12)).clamp(0.0, 1.0);
    // The head has a jaw too, or the lower face would follow the neck.
    let [left, right] = Paired::UpperArm.both().map(|arm| joints_m[arm]);
    let jaw = (left - right)
        .try_normalize(1e-6)
        .filter(|_| bone == HEAD)
        .map(|left| on(left.cross(&along) * JAW_FORWARD - along * JAW_DOWNWARD));
    jaw.filter(|jaw| (jaw - point_m).norm() < (on(along) - point_m).norm()).unwrap_or(on(along))
}

/// For each point, how fast heat passes to it from its nearest bones, and their shares.
fn sources(mesh: &Mesh, joints_m: &Joints) -> Vec<(f32, Heats)> {
    /// A bone is seen if this share of the way from it is clear. A hidden one passes a share of its heat.
    const CLEAR_SHARE: f32 = 0.97;
    const HIDDEN_HEAT_SHARE: f32 = 1e-3;
    /// Bones within this factor of the nearest one's distance share its heat.
    const TIE_RATIO: f32 = 1.0001;
    let surface = Surface::new(mesh);
    let source = |&point_m: &Vec3| {
        let distances_m = Heats::from_fn(|bone, _| (on_bone(joints_m, bone, point_m) - point_m).norm().max(1e-3));
        let (bone, nearest_m) = distances_m.argmin();
        let from_bone = on_bone(joints_m, bone, point_m);
        // A piece that sees no bone, such as an eye, must still get some heat.
        let passing =
            if surface.cast(from_bone, point_m - from_bone, CLEAR_SHARE).is_none() { 1.0 } else { HIDDEN_HEAT_SHARE };
        let shares = distances_m.map(|m| f32::from(m < nearest_m * TIE_RATIO));
        (passing / nearest_m.powi(2), shares / shares.sum())
    };
    mesh.points.iter().map(source).collect()
}

/// Solves (L + AH) w = AH p by conjugate gradients, with the cotangent Laplacian L and the points' areas A.
pub fn heat_influences(mesh: &Mesh, joints_m: &Joints) -> Vec<Influence> {
    const LEAST_CONDUCTANCE: f32 = 1e-3;
    const MOST_CONDUCTANCE: f32 = 20.0;
    let edges = mesh.edges();
    let sources = sources(mesh, joints_m);
    let mut conductances = vec![0.0f32; edges.len()];
    let mut losses = vec![1e-9f32; mesh.points.len()];
    for (n, triangle) in mesh.triangles.iter().enumerate() {
        let corners = mesh.corners(n);
        let area = mesh.area_normal(n).norm().max(1e-12);
        for (at, a, b) in [(0, 1, 2), (1, 2, 0), (2, 0, 1)] {
            let edge =
                edges.partition_point(|&edge| edge < [triangle[a].min(triangle[b]), triangle[a].max(triangle[b])]);
            conductances[edge] += (corners[a] - corners[at]).dot(&(corners[b] - corners[at])) / (4.0 * area);
            losses[triangle[at] as usize] += area / 3.0 * sources[triangle[at] as usize].0;
        }
    }
    // Obtuse triangles would conduct backwards, and slivers without limit.
    conductances
        .iter_mut()
        .for_each(|conductance| *conductance = conductance.clamp(LEAST_CONDUCTANCE, MOST_CONDUCTANCE));
    let apply = |heats: &[Heats]| {
        let mut flows: Vec<Heats> = heats.iter().zip(&losses).map(|(heat, loss)| heat * *loss).collect();
        for (&[a, b], &conductance) in edges.iter().zip(&conductances) {
            let flow = (heats[a as usize] - heats[b as usize]) * conductance;
            flows[a as usize] += flow;
            flows[b as usize] -= flow;
        }
        flows
    };
    let mut diagonal = losses.clone();
    edges
        .iter()
        .zip(&conductances)
        .for_each(|(edge, conductance)| edge.iter().for_each(|&point| diagonal[point as usize] += conductance));
    let jacobi = |residuals: &[Heats]| {
        residuals.iter().zip(&diagonal).map(|(residual, own)| residual / *own).collect::<Vec<_>>()
    };
    let mut heats: Vec<Heats> = sources.iter().map(|source| source.1).collect();
    let residuals: Vec<Heats> =
        apply(&heats).iter().zip(&heats).zip(&losses).map(|((flow, heat), loss)| heat * *loss - flow).collect();
    if let Err(short) = conjugate_gradients::solve(&mut heats, residuals, apply, jacobi, &LIMITS) {
        tracing::warn!(short.error_share, "the skin weights have not converged");
    }
    heats.into_iter().map(|heat| heaviest(&heat.into())).collect()
}

#[cfg(test)]
mod tests {
    use super::super::skeleton::CHEST;
    use super::super::skeleton::HIPS;
    use super::super::skeleton::NODES;
    use super::super::skeleton::SPINE;
    use super::*;

    #[test]
    fn on_a_tube_the_heat_falls_off_exponentially_with_its_radius() {
        const RADIUS_M: f32 = 0.05;
        let point = |n: u32| {
            Vec3::new(
                RADIUS_M * (n as f32 * std::f32::consts::TAU / 24.0).cos(),
                (n / 24) as f32 * 0.005,
                RADIUS_M * (n as f32 * std::f32::consts::TAU / 24.0).sin(),
            )
        };
        let quad = |n: u32| {
            let next = n - n % 24 + (n + 1) % 24;
            [[n, n + 24, next], [next, n + 24, next + 24]]
        };
        let tube = Mesh::new("tube", (0..24 * 201).map(point).collect(), (0..24 * 200).flat_map(quad).collect());
        let mut joints_m = [Vec3::y() * 9.0; NODES];
        joints_m[HIPS] = Vec3::zeros();
        joints_m[SPINE] = Vec3::y() * 0.5;
        joints_m[CHEST] = Vec3::y() * 2.0;
        let influences = heat_influences(&tube, &joints_m);
        for ring in [105, 110, 120] {
            let hips = influences[24 * ring][1];
            let expected = 0.5 * (-(ring as f32 * 0.005 - 0.5) / RADIUS_M).exp();
            assert!(usize::from(hips.0) == HIPS && (hips.1 - expected).abs() < 0.01, "{hips:?} {expected}");
        }
    }
}
