//! Lets cloth out to the shopper's hips, where their own trousers or skirt show them. Hands hide hips from the
//! silhouette, so the body that is estimated from it is often too narrow there.

use fitroom_capture::Vec2;
use fitroom_db::Part;

use crate::maths::{catch_up, lerp, smoothstep};
use crate::mirror::composite::base_layer::envelope::{reach_at, row_ends};
use crate::mirror::warp::layer::Layer;
use crate::mirror::warp::settling::lap::{facing_lap, flexion};
use crate::person::{BareSkin, BodyEstimate, Class, Figure, HIP_LEVEL, Labels, OwnClothes};

/// The trunk is measured at this many levels, of which the last few are the hips'.
const ROWS: usize = 7;
const HIP_ROWS: usize = 2;
const FIRST_LEVEL: f32 = 0.4;
const SPACING: f32 = 0.15;
/// They count for at most this much more than the body.
const MOST_FULLNESS: f32 = 0.15;
/// Broad hips go with a broad waist, which lies at least this far inside their own top.
const TOP_EASE: f32 = 0.04;
const HIGHEST_HEM: f32 = 0.75;
/// A top with sleeves that ends below the first of these may be a coat, and from the second hides the hips.
const COAT_HEMS: [f32; 2] = [1.0, 1.12];
/// A skirt that widens by more than the first of these from row to row stands off them, and from the second says
/// nothing.
const FLARES: [f32; 2] = [0.035, 0.06];
/// Cosines between a thigh and the trunk: up to the first the rows do not cross the hips, and from the second they do.
const UPRIGHT: [f32; 2] = [0.75, 0.88];
/// Cosines of the yaw: up to the first, cloth is too narrow in the picture to be let out, and from the second it is in
/// full.
const SQUARE: [f32; 2] = [0.35, 0.7];
/// From row to row they narrow by at most this much.
const STEEPEST_TAPER: f32 = 0.015;
/// Going up from the thighs, they widen by at most this much.
const STEEPEST_SWELL: f32 = 0.02;
const SETTLE_S: f32 = 0.25;
/// Cloth is let out by at most this factor, and has its own width again this far above and below the rows.
const MOST_LET_OUT: f32 = 1.3;
const RELEASES: [f32; 2] = [0.3, 0.7];
/// Each row keeps this share of what the one below is let out by, since cloth hangs straight.
const HANG: f32 = 0.7;
/// A hem is seldom level, so its last rows are too short to measure.
const HEM: f32 = 0.07;

fn level_of(row: usize) -> f32 {
    FIRST_LEVEL + row as f32 * SPACING
}

/// For each side and row, how far their own bottom reaches beyond the estimated body.
#[derive(Clone, Default)]
pub struct Hips {
    fullness: [[f32; ROWS]; 2],
    /// From 0 where that bottom stands off them to 1 where it fits.
    snugness: f32,
}

/// What one frame shows.
pub struct HipsView<'a> {
    pub body: &'a BodyEstimate,
    pub labels: &'a Labels,
    pub own_clothes: &'a OwnClothes,
    pub bare: &'a BareSkin,
}

impl HipsView<'_> {
    /// For each row and one more. Below the hem of their top, hips run on behind a hand. `upright` runs from 0 to 1.
    fn reaches(&self, side: usize, hem_level: f32, upright: f32) -> [f32; ROWS + 1] {
        let mut rows: [(f32, bool); ROWS + 1] = std::array::from_fn(|row| self.reach(level_of(row), side));
        // What is much wider than the thighs below it is a jacket.
        let mut most = f32::MAX;
        for (reach, is_open) in rows.iter_mut().rev() {
            *reach = lerp(*reach, reach.min(most), upright);
            most = if *is_open { *reach } else { most } + STEEPEST_SWELL;
        }
        let mut reach = 0.0f32;
        std::array::from_fn(|row| {
            let above = if hem_level.max(HIP_LEVEL) < level_of(row) { reach - STEEPEST_TAPER } else { 0.0 };
            reach = rows[row].0.max(above);
            reach
        })
    }

    /// See [`Hips::snugness`].
    fn snugness(&self, reaches: &[[f32; ROWS + 1]; 2]) -> f32 {
        /// A sleeve that ends less than this below the elbow is short.
        const BELOW_ELBOW: f32 = 0.15;
        let flare = reaches.map(|rows| (rows[ROWS] - rows[ROWS - 2]) / 2.0);
        // A coat of the trousers' colour has no hem to tell it by, but it has sleeves.
        let is_short_sleeved =
            |arm: Part| self.bare.arm_from(arm) < self.body.figure.limb(arm).lengths[0] + BELOW_ELBOW;
        let is_coatless = Part::ARMS.into_iter().all(is_short_sleeved);
        let is_short =
            self.own_clothes.known_hem_level().map_or(0.0, |level| smoothstep(level, COAT_HEMS[1], COAT_HEMS[0]));
        is_short.max(f32::from(is_coatless)) * smoothstep(flare[0].midpoint(flare[1]), FLARES[1], FLARES[0])
    }

    /// How far from the spine clothes reach, up to the room, skin or a sleeve; and whether it is the room.
    fn reach(&self, level: f32, side: usize) -> (f32, bool) {
        const STRIDE: f32 = 0.01;
        const FIRST: f32 = 0.22;
        /// A row is followed for at most this many strides, while its share of clothes is above the second.
        const MOST_STRIDES: i32 = 50;
        const FAINTEST_SHARE: f32 = 0.1;
        /// Its end is open if every class has a smaller share than this beyond it.
        const OPEN_SHARE: f32 = 0.2;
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
            let clothes = if is_sleeve(point_px) { 0.0 } else { self.labels.at(Class::Clothes, point_px) };
            (clothes, self.labels.at(Class::Skin, point_px))
        };
        let shares = (0..MOST_STRIDES).map(|n| share(FIRST + n as f32 * STRIDE));
        // From the side, a bare arm hangs in the middle of them.
        let is_turned = figure.yaw_rad.cos().abs() < SQUARE[1];
        let shares =
            Vec::from_iter(shares.take_while(|(clothes, skin)| clothes + f32::from(is_turned) * skin > FAINTEST_SHARE));
        let clothed = shares.iter().rposition(|(clothes, _)| *clothes > 0.5).unwrap_or(0);
        let reach =
            FIRST + STRIDE * (clothed as f32 + shares.iter().skip(clothed).map(|(clothes, _)| clothes).sum::<f32>());
        let beyond_px = figure.to_px(Part::Trunk, Vec2::new([-1.0, 1.0][side] * (reach + 3.0 * STRIDE), level));
        (reach, !shares.is_empty() && Class::ALL.iter().all(|&class| self.labels.at(class, beyond_px) < OPEN_SHARE))
    }
}

impl Hips {
    /// `elapsed_s` is `None` in a visit's first frame.
    pub fn learn(&mut self, view: &HipsView, elapsed_s: Option<f32>) {
        /// A row is not their bottom's from this far above the hem, and is in full from this far below it.
        const ABOVE_HEM: f32 = 0.1;
        const BELOW_HEM: f32 = 0.05;
        let HipsView { body, own_clothes, .. } = view;
        let share = elapsed_s.map_or(1.0, |elapsed_s| catch_up(elapsed_s, SETTLE_S));
        let lowest_thigh = Part::LEGS.map(|leg| body.figure.limb(leg).directions[0].dot(&body.figure.down));
        let upright = smoothstep(lowest_thigh[0].min(lowest_thigh[1]), UPRIGHT[0], UPRIGHT[1]);
        let flexion = flexion(&body.figure);
        let hem_level = own_clothes.known_hem_level().unwrap_or(0.0).max(HIGHEST_HEM);
        let reaches = [0, 1].map(|side| view.reaches(side, hem_level, upright));
        self.snugness = lerp(self.snugness, upright * view.snugness(&reaches), share);
        let beyond = |side: usize, row: usize| reaches[side][row] - body.edges(Part::Trunk, level_of(row))[side].abs();
        // Above the hem of their own top or coat, the outline is not their bottom's.
        let is_bottom = |row: usize| smoothstep(hem_level, level_of(row) + ABOVE_HEM, level_of(row) - BELOW_HEM);
        let at_hips = (ROWS - HIP_ROWS..ROWS).map(|row| beyond(0, row).midpoint(beyond(1, row)) * is_bottom(row));
        let hip_fullness = self.snugness * at_hips.fold(f32::MAX, f32::min).max(0.0);
        for (side, rows) in self.fullness.iter_mut().enumerate() {
            // A lap is no part of the hips.
            let most = MOST_FULLNESS
                * (1.0 - ([-1.0, 1.0][side] * flexion).max(0.0).sqrt())
                * (1.0 - facing_lap(&body.figure));
            for (row, fullness) in rows.iter_mut().enumerate() {
                let in_top = (beyond(side, row) - TOP_EASE).min(hip_fullness);
                let seen = lerp(in_top, beyond(side, row), is_bottom(row)).clamp(-MOST_FULLNESS, most);
                *fullness = lerp(*fullness, seen, share);
            }
        }
    }

    /// What a side of the estimated body lacks at a level. Cloth also goes over their own bottom if that `stays`.
    pub fn fullness(&self, stays: bool, side: usize, level: f32) -> f32 {
        between_rows(&self.fullness[side], level).max(0.0) * held(level) * if stays { 1.0 } else { self.snugness }
    }

    /// How far from the spine cloth must reach to go round them.
    pub fn reach(&self, body: &BodyEstimate, bottom_stays: bool, side: usize, level: f32) -> f32 {
        body.edges(Part::Trunk, level)[side].abs() + self.fullness(bottom_stays, side, level)
    }

    /// Lets one garment's layers out. `strength` runs from 0 to 1.
    pub fn gird(&self, layers: &mut [Layer], body: &BodyEstimate, bottom_stays: bool, strength: f32) {
        let needed = |side: usize, level: f32| self.reach(body, bottom_stays, side, level);
        let squareness = smoothstep(body.figure.yaw_rad.cos().abs(), SQUARE[0], SQUARE[1]);
        let_out(layers, &body.figure, needed, strength * squareness.max(f32::from(bottom_stays)));
    }
}

fn between_rows(rows: &[f32; ROWS], level: f32) -> f32 {
    let place = ((level - FIRST_LEVEL) / SPACING).clamp(0.0, ROWS as f32 - 1.001);
    lerp(rows[place as usize], rows[place as usize + 1], place.fract())
}

/// From 0 at the shoulders to 1 at the first row.
fn held(level: f32) -> f32 {
    smoothstep(FIRST_LEVEL - level, RELEASES[0], 0.0)
}

/// `needed` gives how far from the spine cloth must reach at a side and a level.
fn let_out(layers: &mut [Layer], figure: &Figure, needed: impl Fn(usize, f32) -> f32, strength: f32) {
    /// Cloth is measured at these offsets from each row, as shares of [`SPACING`].
    const NEARBY_OFFSETS: [f32; 3] = [-0.4, 0.0, 0.4];
    let has_legs = layers.iter().any(|layer| layer.part.is_leg());
    let Some(trunk) = layers.iter().find(|layer| layer.part == Part::Trunk) else { return };
    let hem_level = if has_legs { f32::MAX } else { trunk.end_level - HEM };
    let round_hips = layers.iter().filter(|layer| !layer.part.is_arm() && !layer.is_lining);
    let outlines = Vec::from_iter(round_hips.map(|layer| Vec::from_iter(row_ends(layer, figure))));
    let ratios = [0, 1].map(|side| {
        // At each row, how far the cloth reaches and how much more it needs.
        let mut rows: [Option<(f32, f32)>; ROWS] = std::array::from_fn(|row| {
            let level = level_of(row);
            // The widest nearby counts, or cloth beside a notch would be let out too far.
            let nearby = NEARBY_OFFSETS.map(|offset| level.min(hem_level) + offset * SPACING);
            let reaches = outlines.iter().flat_map(|rows| nearby.map(|level| reach_at(rows, level, side))).flatten();
            let reach = reaches.reduce(f32::max).filter(|_| level < hem_level + SPACING)?;
            let wanted = needed(side, level.min(hem_level));
            // Cloth that lacks much more has an opening there.
            (wanted < MOST_LET_OUT.powi(2) * reach).then_some((reach, (wanted - reach).max(0.0)))
        });
        for row in (1..ROWS).rev() {
            if let [Some((reach, lack)), Some((reach_below, lack_below))] = &mut rows[row - 1..=row] {
                *lack = lack.max((HANG * *lack_below).min(*reach_below + *lack_below - *reach));
            }
        }
        // Beyond its ends it goes on as it was let out there.
        let ratio = |(reach, lack): (f32, f32)| (1.0 + lack / reach).min(MOST_LET_OUT);
        let mut last = rows.into_iter().flatten().next().map_or(1.0, ratio);
        rows.map(|row| {
            last = row.map_or(last, ratio);
            last
        })
    });
    for vertex in layers.iter_mut().filter(|layer| !layer.part.is_arm()).flat_map(|layer| layer.mesh.pixels_mut()) {
        let chart = figure.to_trunk_chart(vertex.px);
        let ratio = between_rows(&ratios[usize::from(chart.x > 0.0)], chart.y);
        let on_legs = if has_legs { smoothstep(chart.y - level_of(ROWS - 1), RELEASES[1], 0.0) } else { 1.0 };
        vertex.px +=
            figure.row_px(Part::Trunk, chart.y).1 * chart.x * (ratio - 1.0) * held(chart.y) * on_legs * strength;
    }
}

#[cfg(test)]
mod tests {
    use fitroom_capture::picture::Plane;
    use fitroom_db::{Kind, Piece};

    use super::*;
    use crate::mirror::warp::Warp;
    use crate::mirror::warp::WarpOptions;
    use crate::mirror::warp::texture::ClothTexture;
    use crate::person::standing_at;

    #[test]
    fn a_top_is_let_out_to_one_full_hip_and_keeps_its_shoulders_and_its_other_side() {
        let body = BodyEstimate::of_girth(Figure::new(&standing_at(Vec2::new(100.0, 50.0)), 100.0, 1.0), 0.0);
        let texture = Plane::filled(71, 160, [255; 4]);
        let top = Piece { part: Part::Trunk, corner_px: [65, 30], end_level: 1.4, texture };
        let cloth = ClothTexture::of_piece(&top, 100.0, Kind::Vest, 1);
        let warp = Warp::new(&body, &body, &top, Kind::Vest, WarpOptions::default());
        let mut layers = [Layer::warped(&top, &cloth, Part::Trunk, &warp, 100.0, false)];
        let_out(&mut layers, &body.figure, |side, level| if side == 1 && level > 0.9 { 0.42 } else { 0.3 }, 1.0);
        let rows = Vec::from_iter(row_ends(&layers[0], &body.figure));
        for (level, side, expected) in [(1.15, 1, 0.42), (1.15, 0, 0.35), (0.0, 1, 0.35)] {
            let reach = reach_at(&rows, level, side).unwrap();
            assert!((reach - expected).abs() < 0.006, "{level} {side} {reach}");
        }
    }
}
