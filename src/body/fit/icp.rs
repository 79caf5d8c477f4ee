//! Improves a guess by pairing each surface with the nearest like-facing points of the other.

use fitroom_capture::Vec3;
use rayon::prelude::*;

use super::cloud::Cloud;
use super::gauss_newton::{FitState, Term};
use crate::body::shape::Model;
use crate::mesh::{AabbTree, Mesh};

/// Neighbouring samples err alike, so however many there are they count as this many independent ones.
const INDEPENDENT: f32 = 700.0;

#[derive(Clone, Copy)]
pub struct Matcher<'a> {
    pub model: &'a Model,
    /// Of the mean body.
    pub own: &'a Cloud,
    pub target: &'a Cloud,
}

struct Pair {
    point: usize,
    target_m: Vec3,
    /// Between the two surfaces' normals.
    normal: Vec3,
    agreement: f32,
}

impl Matcher<'_> {
    /// `count` pairs from the target to the model, then as many the other way.
    fn pairs(&self, mesh: &Mesh, count: usize, detour_m: f32) -> Vec<Pair> {
        const MODEL_POINTS_PER_PAIR: usize = 4;
        let normals = mesh.normals();
        let theirs = &self.target.samples;
        let ours: Vec<usize> =
            self.own.samples.iter().take(MODEL_POINTS_PER_PAIR * count).map(|sample| sample.corner).collect();
        let cost = |point: usize, n: usize| {
            (mesh.points[point] - theirs[n].point).norm_squared()
                + detour_m.powi(2) * (1.0 - normals[point].dot(&theirs[n].normal))
        };
        let inward = || {
            let tree = AabbTree::of_points(ours.iter().map(|&point| mesh.points[point]));
            let nearest = |n: usize| Some((ours[tree.nearest(theirs[n].point, f32::MAX, |k| cost(ours[k], n))?.0], n));
            (0..count.min(theirs.len())).into_par_iter().with_min_len(200).filter_map(nearest).collect::<Vec<_>>()
        };
        let outward = || {
            let nearest = |&point: &usize| {
                Some((point, self.target.tree.nearest(mesh.points[point], f32::MAX, |n| cost(point, n))?.0))
            };
            Vec::from_iter(ours.iter().take(count).filter_map(nearest))
        };
        let (inward, outward) = rayon::join(inward, outward);
        // The mean normal makes the distance exact for two points of one sphere, however far apart they are.
        let pair = |(point, n): (usize, usize)| {
            let normal = (normals[point] + theirs[n].normal).try_normalize(1e-3).unwrap_or_default();
            Pair { point, target_m: theirs[n].point, normal, agreement: normals[point].dot(&theirs[n].normal) }
        };
        inward.into_iter().chain(outward).map(pair).collect()
    }

    /// Pairs further apart than about `reach_m` count for little.
    fn improve(&self, state: &mut FitState, count: usize, reach_m: f32) {
        /// A surface that faces another way seems further off, by this much more than the reach.
        const LEAST_DETOUR_M: f32 = 0.02;

        const SAMPLE_SPACING_M: f32 = 0.015;
        /// What a squared offset along the surface counts for, against one across it.
        const ASIDE_WEIGHT: f32 = 0.3;
        /// A pair that lies further aside than this also pulls point to point, with a share of its weight.
        const POINT_TO_POINT_FROM_M: f32 = 0.01;
        const POINT_TO_POINT_SHARE: f32 = 0.5;
        let posed = state.posed(self.model);
        let pairs = self.pairs(&posed.mesh, count, LEAST_DETOUR_M + reach_m);
        let mut terms = Vec::new();
        for Pair { point, target_m, normal, agreement } in pairs {
            let offset_m = posed.mesh.points[point] - target_m;
            // Samples lie this far apart, so less sideways offset says nothing.
            let aside_m = ((offset_m - normal * offset_m.dot(&normal)).norm() - SAMPLE_SPACING_M).max(0.0);
            let trust = agreement.max(0.0)
                / (1.0 + (offset_m.dot(&normal).powi(2) + ASIDE_WEIGHT * aside_m.powi(2)) / reach_m.powi(2));
            let weight = (trust * INDEPENDENT / (2 * count) as f32).sqrt() / reach_m;
            terms.push(Term { points: vec![point], target_m, direction: normal * weight });
            if aside_m > POINT_TO_POINT_FROM_M {
                terms.push(Term {
                    points: vec![point],
                    target_m,
                    direction: offset_m.normalize() * POINT_TO_POINT_SHARE * weight,
                });
            }
        }
        state.step(self.model, &posed, &terms);
    }

    pub fn rough(&self, mut state: FitState) -> FitState {
        const ROUGH_ROUNDS: i32 = 14;
        const ROUGH_PAIRS: usize = 400;
        const ROUGH_REACH_M: f32 = 0.1;
        const ROUGH_REACH_DECAY: f32 = 0.87;
        (0..ROUGH_ROUNDS)
            .for_each(|round| self.improve(&mut state, ROUGH_PAIRS, ROUGH_REACH_M * ROUGH_REACH_DECAY.powi(round)));
        state
    }

    pub fn fine(&self, mut state: FitState) -> FitState {
        const FINE_ROUNDS: i32 = 24;
        const SPARSE_ROUNDS: i32 = 16;
        const SPARSE_PAIRS: usize = 1200;
        const DENSE_PAIRS: usize = 3000;
        const FINE_REACH_M: f32 = 0.025;
        const FINE_REACH_DECAY: f32 = 0.88;
        const LEAST_REACH_M: f32 = 0.006;
        (0..FINE_ROUNDS).for_each(|round| {
            self.improve(
                &mut state,
                if round < SPARSE_ROUNDS { SPARSE_PAIRS } else { DENSE_PAIRS },
                (FINE_REACH_M * FINE_REACH_DECAY.powi(round)).max(LEAST_REACH_M),
            )
        });
        state
    }

    /// Lower is better. A strained pose counts against a fit, which is what tells front from back.
    pub fn misfit(&self, state: &FitState) -> f32 {
        const MISFIT_PAIRS: usize = 500;
        const MISFIT_DETOUR_M: f32 = 0.03;
        const MOST_APART_M: f32 = 0.2;
        /// The distances that normals at a right angle, and one unit of the priors' squares, count as.
        const DISAGREEMENT_COST_M: f32 = 0.02;
        const PRIOR_COST_M: f32 = 2e-5;
        let mesh = state.mesh(self.model);
        let pairs = self.pairs(&mesh, MISFIT_PAIRS, MISFIT_DETOUR_M);
        let apart_m = pairs.iter().map(|pair| {
            (mesh.points[pair.point] - pair.target_m).norm().min(MOST_APART_M)
                + DISAGREEMENT_COST_M * (1.0 - pair.agreement)
        });
        let unlikely =
            state.strain(&self.model.shaped_m(&[]).1) + state.shape.iter().map(|weight| weight * weight).sum::<f32>();
        apart_m.sum::<f32>() / pairs.len().max(1) as f32 + PRIOR_COST_M * unlikely
    }
}
