//! Removes both kinds of penetration: cloth that is inside what it covers, and what it covers poking through it.

use fitroom_capture::Vec3;
use rayon::prelude::*;

use super::{Collider, Facing, Trail};

/// Between a garment and the one under it.
pub const LAYER_GAP_M: f32 = 0.0025;

/// What lies under a garment, and how deep in it to look.
#[derive(Clone, Copy)]
pub struct Under<'a> {
    pub body: &'a Collider,
    pub layers: &'a [&'a Collider],
    pub reach_m: f32,
}

/// A garment's vertices as they lie on the body.
#[derive(Clone, Copy)]
pub struct Lie<'a> {
    pub facings: &'a [Facing],
    pub clearances_m: &'a [f32],
}

/// What one frame's pass remembers for the next. A new one searches everything.
#[derive(Clone)]
pub struct Trails {
    /// For each vertex: over the body, and then over each layer.
    pub vertices: Vec<Trail>,
    /// For the body and then each layer, where each of its probes lies under the garment.
    probes: Vec<Vec<Trail>>,
}

impl Under<'_> {
    fn surfaces(&self) -> impl Iterator<Item = &Collider> {
        [self.body].into_iter().chain(self.layers.iter().copied())
    }

    pub fn trails(&self, vertices: usize) -> Trails {
        let probes = self.surfaces().map(|under| vec![Trail::NONE; under.probe_count()]).collect();
        Trails { vertices: vec![Trail::NONE; vertices * (1 + self.layers.len())], probes }
    }

    /// Where a vertex must go to be outside of its own limb and the layers on that.
    pub fn lifted(&self, mut point_m: Vec3, facing: Facing, clearance_m: f32, trails: &mut [Trail]) -> Vec3 {
        /// Layers are searched to this share of the body's reach.
        const LAYER_REACH_SHARE: f32 = 0.6;
        for (n, (under, trail)) in self.surfaces().zip(trails).enumerate() {
            let (reach_m, clearance_m) = if n == 0 {
                (self.reach_m, clearance_m)
            } else {
                (LAYER_REACH_SHARE * self.reach_m, clearance_m.max(LAYER_GAP_M))
            };
            if let Some(touch) = under.follow(point_m, facing, reach_m, trail) {
                point_m += touch.normal * (clearance_m - touch.gap_m).max(0.0);
            }
        }
        point_m
    }

    /// Where it must go to be outside of every limb. Between two that touch there may be no such place.
    pub fn freed(&self, mut point_m: Vec3, hint: usize) -> Vec3 {
        const MOST_PUSHES: usize = 6;
        const FREED_GAP_M: f32 = 0.0004;
        for _ in 0..MOST_PUSHES {
            match self.body.nearest(point_m, self.reach_m, hint) {
                Some(touch) if touch.gap_m < 0.0 => point_m += touch.normal * (FREED_GAP_M - touch.gap_m),
                _ => break,
            }
        }
        point_m
    }

    /// How far each vertex must move so that nothing shows through its triangles. `outside` is the garment's own.
    pub fn covering(&self, outside: &Collider, trails: &mut Trails) -> Vec<Vec3> {
        /// Shares of the reach: how far a probe looks for the garment, and how far it may poke through.
        const PROBE_REACH_SHARE: f32 = 0.4;
        const MOST_POKE_SHARE: f32 = 0.2;
        /// At a triangle's edge, a probe counts only if it pokes through by this much.
        const LEAST_EDGE_POKE_M: f32 = 0.0005;
        /// The garment stays this far over each probe that faces its way.
        const COVER_M: f32 = 0.0015;
        const LEAST_FACING_COSINE: f32 = 0.3;
        let mut pushes = vec![Vec3::zeros(); outside.mesh().points.len()];
        for (under, trails) in self.surfaces().zip(&mut trails.probes) {
            let poke = |(n, trail): (usize, &mut Trail)| {
                let (point_m, facing) = under.probe(n);
                let touch = outside
                    .follow(point_m, facing, PROBE_REACH_SHARE * self.reach_m, trail)
                    .filter(|touch| touch.gap_m < MOST_POKE_SHARE * self.reach_m)?;
                let is_over = touch.weights.min() > 0.0 || touch.gap_m > LEAST_EDGE_POKE_M;
                (is_over && touch.gap_m > -COVER_M && touch.normal.dot(&facing.outward) > LEAST_FACING_COSINE)
                    .then_some(touch)
            };
            let pokes: Vec<_> = trails.par_iter_mut().enumerate().with_min_len(512).filter_map(poke).collect();
            for touch in pokes {
                for (&corner, weight) in outside.mesh().triangles[touch.triangle].iter().zip(&touch.weights) {
                    let push = touch.normal * (touch.gap_m + COVER_M) * (weight / touch.weights.norm_squared());
                    let most = &mut pushes[corner as usize];
                    *most = if push.norm_squared() > most.norm_squared() { push } else { *most };
                }
            }
        }
        pushes
    }

    /// One pass over a garment, whose `outside` is left where the garment then is. A crowded vertex has another limb near.
    pub fn push_out(
        &self,
        points_m: &mut [Vec3],
        lie: Lie,
        outside: &mut Collider,
        trails: &mut Trails,
        is_crowded: impl Fn(usize) -> bool + Sync,
    ) {
        let stride = 1 + self.layers.len();
        let each =
            points_m.par_iter_mut().zip(trails.vertices.par_chunks_mut(stride)).zip(lie.facings).zip(lie.clearances_m);
        each.with_min_len(256).for_each(|(((point, trails), &facing), &clearance_m)| {
            *point = self.lifted(*point, facing, clearance_m, trails)
        });
        outside.move_to(points_m);
        let each = points_m.par_iter_mut().zip(self.covering(outside, trails)).zip(trails.vertices.par_chunks(stride));
        each.enumerate().with_min_len(256).for_each(|(n, ((point, push), trails))| {
            *point = if is_crowded(n) || push != Vec3::zeros() {
                self.freed(*point + push, trails[0].hint())
            } else {
                *point
            };
        });
        outside.nudge_to(points_m);
    }
}
