//! What a garment rests on and must go round: the shopper's shoulders, their body, and the clothes beneath it.

use fitroom_capture::Vec2;
use fitroom_db::Part;

use super::envelope::{CLEARANCE, reach_at, row_ends};
use super::layer::Layer;
use super::shopper::Shopper;
use crate::maths::{lerp, ramp};
use crate::mirror::warp::{SHOULDER_COLUMNS, Support};
use crate::person::{Body, Class, Figure, Labels, STATIONS, station_level};

/// A top is let out by at most this much for the shopper's own trousers or skirt.
const MOST_OVER_OWN: f32 = 0.13;
/// The lowest station stands for their bottom down to this level.
const THIGH_LEVEL: f32 = 1.3;
/// Each station keeps this share of what the one below is let out by, up to the waist.
const TAPER: f32 = 0.75;
const WAIST_STATION: usize = 2;
/// The top of a shoulder is looked for between these levels, in steps of this size.
const SHOULDER_LEVELS: [f32; 2] = [-0.24, 0.0];
const STEP: f32 = 0.005;
/// Later views of the shoulders count for less and less, until they rest on this many.
const MOST_VIEWS: f32 = 60.0;

/// The level of the top of the shoulders in each of [`SHOULDER_COLUMNS`], learned over a visit.
#[derive(Default)]
pub struct ShoulderLine {
    levels: [f32; SHOULDER_COLUMNS.len()],
    views: [f32; SHOULDER_COLUMNS.len()],
}

impl ShoulderLine {
    pub fn learn(&mut self, body: &Body, labels: &Labels) {
        let figure = &body.figure;
        let is_lowered = |arm: Part| figure.limb(arm).directions[0].dot(&figure.down) > 0.5;
        if figure.yaw_rad.cos().abs() < 0.85 || !Part::ARMS.into_iter().all(is_lowered) {
            return;
        }
        for (n, x) in SHOULDER_COLUMNS.into_iter().enumerate() {
            let share = |level: f32, class: Class| labels.at(class, figure.to_px(Part::Trunk, Vec2::new(x, level)));
            let mut levels =
                (0..).map(|n| SHOULDER_LEVELS[1] - n as f32 * STEP).take_while(|&at| at > SHOULDER_LEVELS[0]);
            let top = levels.find(|&level| share(level, Class::Clothes) + share(level, Class::Skin) < 0.5);
            let is_open = |level: &f32| *level < SHOULDER_LEVELS[1] && share(level - 0.01, Class::Hair) < 0.2;
            if let Some(level) = top.filter(is_open) {
                self.views[n] = (self.views[n] + 1.0).min(MOST_VIEWS);
                self.levels[n] = lerp(self.levels[n], level, 1.0 / self.views[n]);
            }
        }
    }

    fn levels(&self) -> [Option<f32>; SHOULDER_COLUMNS.len()] {
        std::array::from_fn(|n| (self.views[n] > 0.0).then_some(self.levels[n]))
    }
}

/// How far from the spine their own clothes reach at the top of a thigh. Hands hide that from the silhouette.
fn clothes_reach(shopper: &Shopper, side: usize) -> f32 {
    const STRIDE: f32 = 0.01;
    const FIRST: f32 = 0.2;
    let figure = &shopper.body.figure;
    let reach = |level: f32| {
        let along = (0..45).map(|n| FIRST + n as f32 * STRIDE);
        let shares = along
            .map(|x| shopper.labels.at(Class::Clothes, figure.to_px(Part::Trunk, Vec2::new([-x, x][side], level))));
        FIRST + STRIDE * shares.take_while(|&share| share > 0.1).sum::<f32>()
    };
    [-0.06, -0.03, 0.0, 0.03].map(|offset| reach(THIGH_LEVEL + offset)).iter().sum::<f32>() / 4.0
}

impl Support {
    /// `keeps_bottom` says that their own trousers or skirt stay on.
    pub(super) fn of_shopper(shopper: &Shopper, keeps_bottom: bool) -> Self {
        let mut support = Self::of_body(&shopper.estimate);
        support.shoulder_levels = shopper.visit.shoulder_line.levels();
        support.neck_x = Some(shopper.neck.span[0].midpoint(shopper.neck.span[1]));
        let own_hem_level = shopper.own_clothes().known_hem_level();
        let bottom = |station: usize, side: usize| {
            let level = station_level(Part::Trunk, station);
            let body = shopper.estimate.edges(Part::Trunk, level)[side].abs();
            let is_lowest = station + 1 == STATIONS;
            let reach = shopper.body.outline.reach(Part::Trunk, level, side);
            let (level, reach) =
                if is_lowest { (THIGH_LEVEL, reach.max(clothes_reach(shopper, side))) } else { (level, reach) };
            let ease = (reach - body).min(MOST_OVER_OWN);
            // Above the hem of their own top or coat, the silhouette is not their bottom's.
            keeps_bottom.then(|| body + ease * ramp(own_hem_level, level + 0.1, level - 0.05))
        };
        support.widen(bottom);
        support
    }

    /// Adds a garment that the next one goes over.
    pub(super) fn add(&mut self, layers: &[Layer], figure: &Figure) {
        for layer in layers.iter().filter(|layer| layer.part == Part::Trunk) {
            let rows = Vec::from_iter(row_ends(layer, figure));
            self.widen(|station, side| Some(reach_at(&rows, station_level(Part::Trunk, station), side)? + CLEARANCE));
        }
    }

    /// Takes in something that reaches this far from the spine at a station and a side. Cloth hangs to it from above.
    fn widen(&mut self, reach: impl Fn(usize, usize) -> Option<f32>) {
        for (side, outward) in [(0, -1.0), (1, 1.0)] {
            let mut growth = 0.0f32;
            for (station, span) in self.spans.iter_mut().enumerate().skip(WAIST_STATION).rev() {
                growth = (TAPER * growth).max(reach(station, side).map_or(0.0, |reach| reach - outward * span[side]));
                span[side] += outward * growth;
            }
        }
    }
}
