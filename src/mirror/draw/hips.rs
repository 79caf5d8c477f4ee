//! Lets cloth out to the shopper's hips, where their own trousers or skirt show them. Hands hide hips from the
//! silhouette, so the body that is estimated from it is often too narrow there.

use fitroom_capture::Vec2;
use fitroom_db::Part;

use super::envelope::{reach_at, row_ends};
use super::layer::Layer;
use crate::maths::{catch_up, lerp, ramp};
use crate::person::{BareSkin, BodyEstimate, Class, Figure, Labels, OwnClothes};

/// Hips are measured at this many levels of the trunk.
const ROWS: usize = 4;
const FIRST_LEVEL: f32 = 0.85;
const SPACING: f32 = 0.15;
/// They count for at most this much more than the body.
const MOST_FULLNESS: f32 = 0.15;
/// A skirt that widens by more than the first of these from row to row stands off them, and from the second says nothing.
const FLARES: [f32; 2] = [0.035, 0.06];
/// Cosines between a thigh and the trunk: up to the first the rows do not cross the hips, and from the second they do.
const UPRIGHT: [f32; 2] = [0.75, 0.88];
/// From row to row they narrow by at most this much.
const STEEPEST_TAPER: f32 = 0.015;
const SETTLE_S: f32 = 0.25;
/// Cloth is let out by at most this factor, and has its own width again this far above and below the rows.
const MOST_LET_OUT: f32 = 1.3;
const RELEASES: [f32; 2] = [0.65, 0.7];
/// Each row keeps this share of what the one below is let out by, since cloth hangs straight.
const HANG: f32 = 0.85;
/// A hem is seldom level, so its last rows are too short to measure.
const HEM: f32 = 0.07;

fn level_of(row: usize) -> f32 {
    FIRST_LEVEL + row as f32 * SPACING
}

/// For each side and row, how far their own bottom reaches beyond the estimated body.
#[derive(Default)]
pub struct Hips {
    fullness: [[f32; ROWS]; 2],
    /// From 0 where that bottom stands off them to 1 where it fits.
    snugness: f32,
}

/// What one frame shows.
pub struct View<'a> {
    pub body: &'a BodyEstimate,
    pub labels: &'a Labels,
    pub own_clothes: &'a OwnClothes,
    pub bare: &'a BareSkin,
}

impl View<'_> {
    /// How far from the spine clothes reach, up to the room, skin or a sleeve.
    fn reach(&self, level: f32, side: usize) -> f32 {
        const STRIDE: f32 = 0.01;
        const FIRST: f32 = 0.22;
        let figure = &self.body.figure;
        let is_sleeve = |point_px: Vec2| {
            Part::ARMS.into_iter().any(|arm| {
                let chart = figure.to_chart(arm, point_px);
                chart.y < self.bare.arm_from(arm).min(figure.limb(arm).length() - 1e-3)
                    && self.body.across(arm, chart).0 < 0.0
            })
        };
        let share = |x: f32| {
            let point_px = figure.to_px(Part::Trunk, Vec2::new([-x, x][side], level));
            if is_sleeve(point_px) { 0.0 } else { self.labels.at(Class::Clothes, point_px) }
        };
        let shares = (0..50).map(|n| share(FIRST + n as f32 * STRIDE));
        FIRST + STRIDE * shares.take_while(|&share| share > 0.1).sum::<f32>()
    }
}

impl Hips {
    /// `elapsed_s` is `None` in a visit's first frame.
    pub fn learn(&mut self, view: &View, elapsed_s: Option<f32>) {
        let View { body, own_clothes, bare, .. } = view;
        let share = elapsed_s.map_or(1.0, |elapsed_s| catch_up(elapsed_s, SETTLE_S));
        let lowest_thigh = Part::LEGS.map(|leg| body.figure.limb(leg).directions[0].dot(&body.figure.down));
        let upright = ramp(lowest_thigh[0].min(lowest_thigh[1]), UPRIGHT[0], UPRIGHT[1]);
        let reaches: [[f32; ROWS + 1]; 2] = [0, 1].map(|side| {
            let mut reach = 0.0f32;
            // They run on behind a hand.
            std::array::from_fn(|row| {
                let above =
                    if own_clothes.known_hem_level() < level_of(row) - SPACING { reach - STEEPEST_TAPER } else { 0.0 };
                reach = view.reach(level_of(row), side).max(above);
                reach
            })
        });
        for (side, rows) in self.fullness.iter_mut().enumerate() {
            for (row, fullness) in rows.iter_mut().enumerate() {
                let level = level_of(row);
                let beyond = reaches[side][row] - body.edges(Part::Trunk, level)[side].abs();
                // Above the hem of their own top or coat, the outline is not their bottom's.
                let is_bottom = ramp(own_clothes.known_hem_level(), level + 0.1, level - 0.05);
                *fullness = lerp(
                    *fullness,
                    beyond.clamp(-MOST_FULLNESS, MOST_FULLNESS).min(upright * is_bottom * MOST_FULLNESS),
                    share,
                );
            }
        }
        let flare = reaches.map(|rows| (rows[ROWS] - rows[ROWS - 2]) / 2.0);
        // A coat of the trousers' colour has no hem to tell it by, but it has sleeves.
        let is_coatless =
            Part::ARMS.into_iter().all(|arm| bare.arm_from(arm) < body.figure.limb(arm).lengths[0] + 0.15);
        let is_known = own_clothes.distinctness.max(f32::from(is_coatless));
        self.snugness = lerp(self.snugness, is_known * ramp(flare[0].midpoint(flare[1]), FLARES[1], FLARES[0]), share);
    }

    /// How far cloth must reach at a side and a row. It goes over their own bottom if that `stays`.
    fn needed(&self, body: &BodyEstimate, stays: bool, side: usize, row: usize) -> f32 {
        let fullness = self.fullness[side][row].max(0.0) * if stays { 1.0 } else { self.snugness };
        body.edges(Part::Trunk, level_of(row))[side].abs() + fullness
    }

    /// Lets one garment's layers out. `strength` runs from 0 to 1.
    pub fn gird(&self, layers: &mut [Layer], body: &BodyEstimate, bottom_stays: bool, strength: f32) {
        let needed = |side: usize, row: usize| self.needed(body, bottom_stays, side, row);
        let_out(layers, &body.figure, needed, strength);
    }
}

fn let_out(layers: &mut [Layer], figure: &Figure, needed: impl Fn(usize, usize) -> f32, strength: f32) {
    let has_legs = layers.iter().any(|layer| layer.part.is_leg());
    let Some(trunk) = layers.iter().find(|layer| layer.part == Part::Trunk) else { return };
    let hem_level = if has_legs { f32::MAX } else { trunk.end_level - HEM };
    let round_hips = layers.iter().filter(|layer| !layer.part.is_arm());
    let outlines = Vec::from_iter(round_hips.map(|layer| Vec::from_iter(row_ends(layer, figure))));
    let ratios = [0, 1].map(|side| {
        let mut ratio = 1.0;
        let mut rows: [f32; ROWS] = std::array::from_fn(|row| {
            let level = level_of(row);
            let reaches = outlines.iter().filter_map(|rows| reach_at(rows, level.min(hem_level), side));
            let reach = reaches.reduce(f32::max).filter(|_| level < hem_level + SPACING);
            let wanted =
                lerp(needed(side, row), needed(side, row.saturating_sub(1)), (level - hem_level).max(0.0) / SPACING);
            // Cloth that lacks much more has an opening there. Below its hem it hangs on as it was let out above.
            let own = reach.map(|reach| wanted / reach).filter(|&own| own < MOST_LET_OUT.powi(2));
            ratio = own.map_or(ratio, |own| own.clamp(1.0, MOST_LET_OUT));
            ratio
        });
        (1..ROWS).rev().for_each(|row| rows[row - 1] = rows[row - 1].max(lerp(1.0, rows[row], HANG)));
        rows
    });
    for vertex in layers.iter_mut().filter(|layer| !layer.part.is_arm()).flat_map(|layer| layer.mesh.pixels_mut()) {
        let chart = figure.to_trunk_chart(vertex.px);
        let place = ((chart.y - FIRST_LEVEL) / SPACING).clamp(0.0, ROWS as f32 - 1.001);
        let rows = &ratios[usize::from(chart.x > 0.0)];
        let ratio = lerp(rows[place as usize], rows[place as usize + 1], place.fract());
        let held = ramp(FIRST_LEVEL - chart.y, RELEASES[0], 0.0)
            * if has_legs { ramp(chart.y - level_of(ROWS - 1), RELEASES[1], 0.0) } else { 1.0 };
        vertex.px += figure.row_px(Part::Trunk, chart.y).1 * chart.x * (ratio - 1.0) * held * strength;
    }
}
