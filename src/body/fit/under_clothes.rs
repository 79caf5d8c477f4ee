//! The body under a scan's clothes, after Zhang et al. 2017: it lies inside the scan, and touches it in as many places
//! as a likely body can. Cloth is expected to rest on what faces up.

use anyhow::Result;
use fitroom_capture::{Vec2, Vec3};
use rayon::prelude::*;

use super::cloud::Cloud;
use super::gap::{Cover, Gap};
use super::gauss_newton::{FitState, Term};
use super::icp::Matcher;
use super::stated::Stated;
use crate::body::Rigged;
use crate::body::shape::Model;
use crate::body::skeleton::{NECK, Paired, Pose, SPINE};
use crate::body::tape::{Measurement, measure};
use crate::mesh::sampling::samples;
use crate::mesh::{AabbTree, Mesh, Surface};

const SAMPLES: usize = 2500;
/// How much further a surface that faces the other way seems.
const DETOUR_M: f32 = 0.03;
const LEAST_AGREEMENT: f32 = 0.3;
/// A camera sees what faces it by more than this cosine.
const LEAST_SEEN_COSINE: f32 = 0.25;

/// The shape model, shaped and posed for one scan.
pub struct ModelFit<'a> {
    model: &'a Model,
    state: FitState,
    scan: &'a Mesh,
    surface: Surface<'a>,
    floor_m: f32,
    /// Spread evenly over the body.
    points: Vec<usize>,
}

impl<'a> ModelFit<'a> {
    /// On the scan's surface, as if it were skin. Its `shape` is found again unless it is given.
    pub fn on_surface(model: &'a Model, scan: &'a Rigged, shape: Option<Vec<f32>>) -> Self {
        let state = match shape {
            Some(shape) => FitState { pose: scan.pose(), shape },
            None => {
                let (own, target) = rayon::join(|| Cloud::of(&model.body(&[]).mesh), || Cloud::of(&scan.mesh));
                let start = FitState { pose: scan.pose(), ..FitState::mean(model) };
                Matcher { model, own: &own, target: &target }.fine(start)
            }
        };
        Self::new(model, state, &scan.mesh)
    }

    /// On what one camera at +Z saw of a standing person, with Y up. `pose` is a first guess, wherever its hips are.
    /// With `has_floor`, they stand on y = 0.
    pub fn on_view(model: &'a Model, seen: &'a Mesh, pose: Pose, has_floor: bool) -> Self {
        let (own, target) = rayon::join(|| Cloud::of(&model.body(&[]).mesh), || Cloud::of(seen));
        let mut state = FitState { pose, ..FitState::mean(model) };
        let mesh = state.mesh(model);
        let normals = mesh.normals();
        let own = own.only(|sample| normals[sample.corner].z > LEAST_SEEN_COSINE);
        let middle = |points: Vec<Vec3>| points.iter().sum::<Vec3>() / points.len().max(1) as f32;
        let mut shift_m = middle(target.samples.iter().map(|sample| sample.point).collect())
            - middle(own.samples.iter().map(|sample| mesh.points[sample.corner]).collect());
        // The feet may be out of the picture, and the head seldom is.
        shift_m.y = seen.bounds().1.y - mesh.bounds().1.y;
        state.pose.hips_m += shift_m;
        let matcher = Matcher { model, own: &own, target: &target };
        Self {
            floor_m: if has_floor { 0.0 } else { f32::MIN },
            ..Self::new(model, matcher.fine(matcher.rough(state)), seen)
        }
    }

    fn new(model: &'a Model, state: FitState, scan: &'a Mesh) -> Self {
        let points = Vec::from_iter(samples(&model.body(&[]).mesh, SAMPLES).iter().map(|sample| sample.corner));
        Self { model, state, scan, surface: Surface::new(scan), floor_m: scan.bounds().0.y, points }
    }

    /// The body with its readings. One that was left bent inside wide clothes is stood upright first.
    pub fn measured(&self) -> Result<(Rigged, Vec<(&'static str, Measurement)>)> {
        let measured = |body: Rigged| measure(&body).map(|readings| (body, readings));
        measured(self.body()).or_else(|_| measured(self.model.body(&self.state.shape)))
    }

    /// The share of the waist that `covers`, one for each point of the scan, call cloth.
    pub fn clothed_waist_share(&self, covers: &[Cover]) -> f32 {
        let gaps = self.gaps(&self.state.mesh(self.model), covers);
        let waist = gaps.iter().filter(|gap| self.bone_of(gap.point) == SPINE && gap.cover != Cover::Unknown);
        waist.clone().filter(|gap| gap.cover == Cover::Cloth).count() as f32 / waist.count().max(1) as f32
    }

    pub fn body(&self) -> Rigged {
        let influences = self.model.influences.clone();
        Rigged { mesh: self.state.mesh(self.model), bind: self.state.frames(self.model), influences }
    }

    pub fn shape(&self) -> &[f32] {
        &self.state.shape
    }

    fn bone_of(&self, point: usize) -> usize {
        self.model.influences[point][0].0.into()
    }

    /// Whether a point is where clothes nearly always are: on the trunk or a thigh.
    fn is_dressed(&self, point: usize) -> bool {
        let bone = self.bone_of(point);
        bone < NECK || matches!(Paired::of(bone), Some(Paired::Collar | Paired::Thigh))
    }

    fn gaps(&self, mesh: &Mesh, covers: &[Cover]) -> Vec<Gap> {
        const FOLDS_REACH_M: f32 = 0.06;
        /// A point that lies further aside than it lies across, by more than this, is beside the scan's edge.
        const SQUARE_SLACK_M: f32 = 0.005;
        let normals = mesh.normals();
        let gap = |&point: &usize| {
            let near = self.surface.nearest_facing(mesh.points[point], normals[point], DETOUR_M)?;
            let offset_m = near.point - mesh.points[point];
            let normal = (near.normal + normals[point]).try_normalize(1e-3)?;
            let width_m = offset_m.dot(&normal);
            let is_square = (offset_m - normal * width_m).norm() < SQUARE_SLACK_M + width_m.abs();
            let cover = covers.get(self.scan.triangles[near.triangle][0] as usize).copied().unwrap_or_default();
            let folding_rad = near.normal.angle(&normals[point]);
            (is_square && near.normal.dot(&normals[point]) > LEAST_AGREEMENT).then_some(Gap {
                point,
                on_scan_m: near.point,
                normal,
                width_m,
                cover,
                folding_rad,
            })
        };
        let gaps: Vec<Gap> = self.points.par_iter().filter_map(gap).collect();
        let tree = AabbTree::of_points(gaps.iter().map(|gap| gap.on_scan_m));
        let smoothed = |gap: &Gap| {
            let mut sum = Vec2::zeros();
            tree.near(gap.on_scan_m, FOLDS_REACH_M, |n| {
                let is_near = (gaps[n].on_scan_m - gap.on_scan_m).norm() < FOLDS_REACH_M;
                sum += Vec2::new(gaps[n].folding_rad, 1.0) * f32::from(is_near);
            });
            Gap { folding_rad: sum.x / sum.y.max(1.0), ..*gap }
        };
        gaps.par_iter().map(smoothed).collect()
    }

    /// The mean distance between the model and the scan, over the trunk and the thighs. Folds and hems make it large.
    pub fn misfit_m(&self) -> f32 {
        const MOST_M: f32 = 0.02;
        let gaps = self.gaps(&self.state.mesh(self.model), &[]);
        let widths_m = Vec::from_iter(
            gaps.iter().filter(|gap| self.is_dressed(gap.point)).map(|gap| gap.width_m.abs().min(MOST_M)),
        );
        widths_m.iter().sum::<f32>() / widths_m.len().max(1) as f32
    }

    /// Keeps the feet from sinking through the floor, as they would to fill long trousers.
    fn floor_terms(&self, mesh: &Mesh) -> Vec<Term> {
        const FLOOR_SIGMA_M: f32 = 0.005;
        let floor_m = self.floor_m;
        let sunk = self.points.iter().filter(|&&point| mesh.points[point].y < floor_m);
        let term = |&point: &usize| Term {
            points: vec![point],
            target_m: Vec3::y() * floor_m,
            direction: Vec3::y() / FLOOR_SIGMA_M,
        };
        Vec::from_iter(sunk.map(term))
    }

    /// Shrinks the model from the surface into the clothes. `covers` has one for each point of the scan, or none.
    pub fn go_under(&mut self, covers: &[Cover], stated: Stated) {
        const ROUNDS: usize = 16;
        const BARE_MISFIT_M: f32 = 0.002;
        /// Neighbouring samples err alike, so they count as this many independent ones.
        const INDEPENDENT: f32 = 500.0;
        let looseness_m = (self.misfit_m() - BARE_MISFIT_M).max(0.0);
        for round in 0..ROUNDS {
            let posed = self.state.posed(self.model);
            let strictness = (2.0 * (round + 1) as f32 / ROUNDS as f32).min(1.0);
            let term =
                |gap: &Gap| gap.term(self.bone_of(gap.point), looseness_m, strictness, INDEPENDENT / SAMPLES as f32);
            let mut terms = Vec::from_iter(self.gaps(&posed.mesh, covers).iter().map(term));
            terms.extend(self.floor_terms(&posed.mesh));
            let shape_terms = stated.terms(self.model, &self.state.shape);
            self.state.step_with(self.model, &posed, &terms, &shape_terms);
        }
    }
}
