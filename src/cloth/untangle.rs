//! Removes both kinds of penetration: cloth that is inside what it covers, and what it covers poking through it.

use fitroom_capture::Vec3;
use rayon::prelude::*;

use super::{Collider, Facing};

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

impl Under<'_> {
    /// Where a vertex must go to be outside of its own limb and the layers on that.
    pub fn lifted(&self, mut point_m: Vec3, facing: Facing, clearance_m: f32, hint: &mut usize) -> Vec3 {
        let mut is_near = false;
        if let Some(touch) = self.body.beneath(point_m, facing, self.reach_m, *hint) {
            (*hint, is_near) = (touch.triangle, true);
            point_m += touch.normal * (clearance_m - touch.gap_m).max(0.0);
        }
        for layer in self.layers {
            let reach_m = self.reach_m * if is_near { 0.5 } else { 0.7 };
            if let Some(touch) = layer.beneath(point_m, facing, reach_m, usize::MAX) {
                point_m += touch.normal * (clearance_m.max(LAYER_GAP_M) - touch.gap_m).max(0.0);
            }
        }
        point_m
    }

    /// Where it must go to be outside of every limb. Between two that touch there may be no such place.
    pub fn freed(&self, mut point_m: Vec3, hint: usize) -> Vec3 {
        for _ in 0..6 {
            match self.body.nearest(point_m, self.reach_m, hint) {
                Some(touch) if touch.gap_m < 0.0 => point_m += touch.normal * (0.0004 - touch.gap_m),
                _ => break,
            }
        }
        point_m
    }

    /// How far each vertex must move so that nothing shows through its triangles. `outside` is the garment's own.
    pub fn covering(&self, outside: &Collider) -> Vec<Vec3> {
        let mut pushes = vec![Vec3::zeros(); outside.mesh().points.len()];
        for under in [self.body].iter().chain(self.layers) {
            let poke = |n: usize| {
                let (point_m, facing) = under.probe(n);
                let touch = outside.beneath(point_m, facing, 0.2 * self.reach_m, usize::MAX)?;
                let is_over = touch.weights.min() > 0.0 || touch.gap_m > 0.0005;
                (is_over && touch.gap_m > -0.0015 && touch.normal.dot(&facing.outward) > 0.3).then_some(touch)
            };
            let pokes: Vec<_> = (0..under.probe_count()).into_par_iter().with_min_len(512).filter_map(poke).collect();
            for touch in pokes {
                for (&corner, weight) in outside.mesh().triangles[touch.triangle].iter().zip(&touch.weights) {
                    let push = touch.normal * (touch.gap_m + 0.0015) * (weight / touch.weights.norm_squared());
                    let most = &mut pushes[corner as usize];
                    *most = if push.norm_squared() > most.norm_squared() { push } else { *most };
                }
            }
        }
        pushes
    }

    /// One pass over a garment, whose `outside` is left where the garment then is.
    pub fn push_out(&self, points_m: &mut [Vec3], lie: Lie, outside: &mut Collider, hints: &mut [usize]) {
        let each = points_m.par_iter_mut().zip(&mut *hints).zip(lie.facings).zip(lie.clearances_m).with_min_len(256);
        each.for_each(|(((point, hint), &facing), &clearance_m)| {
            *point = self.lifted(*point, facing, clearance_m, hint)
        });
        outside.move_to(points_m);
        let each = points_m.par_iter_mut().zip(self.covering(outside)).zip(&*hints).with_min_len(256);
        each.for_each(|((point, push), &hint)| *point = self.freed(*point + push, hint));
        outside.move_to(points_m);
    }
}
