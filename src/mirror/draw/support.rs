//! What a garment rests on and must go round: the shopper's shoulders, their body, and the clothes beneath it.

use fitroom_capture::Vec2;
use fitroom_db::Part;

use super::envelope::{CLEARANCE, reach_at, row_ends};
use super::layer::Layer;
use super::shopper::Shopper;
use crate::maths::lerp;
use crate::mirror::warp::{SHOULDER_COLUMNS, Support};
use crate::person::{Body, BodyEstimate, Class, Figure, Labels, station_level};

/// Each station keeps this share of what the one below is let out by, up to the waist.
const TAPER: f32 = 0.75;
const WAIST_STATION: usize = 2;
/// The top of a shoulder is looked for between these levels, in steps of this size.
const SHOULDER_LEVELS: [f32; 2] = [-0.24, 0.0];
const STEP: f32 = 0.005;
/// What stands less than this below the usual line is a hood or a pad, and goes with their clothes.
const LEAST_SLOPING: f32 = 0.035;
/// Later views of the shoulders count for less and less, until they rest on this many.
const MOST_VIEWS: f32 = 60.0;

/// The level of the top of the shoulders in each of [`SHOULDER_COLUMNS`], learned over a visit.
#[derive(Clone, Default)]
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
        let highest = SHOULDER_COLUMNS.map(|x| BodyEstimate::shoulder_line(x) + LEAST_SLOPING);
        std::array::from_fn(|n| (self.views[n] > 0.0).then_some(self.levels[n].max(highest[n])))
    }
}

impl Support {
    pub(super) fn of_shopper(shopper: &Shopper) -> Self {
        let mut support = Self::of_body(&shopper.estimate);
        support.shoulder_levels = shopper.learned.shoulder_line.levels();
        support.neck_x = Some(shopper.neck.span[0].midpoint(shopper.neck.span[1]));
        support
    }

    /// Adds a garment that the next one goes over.
    pub(super) fn add(&mut self, layers: &[Layer], figure: &Figure) {
        for layer in layers.iter().filter(|layer| layer.part == Part::Trunk) {
            let rows = Vec::from_iter(row_ends(layer, figure));
            self.take_in(&rows);
        }
    }

    /// Takes in the ends of a trunk's rows. Cloth hangs to them from above.
    fn take_in(&mut self, rows: &[[Vec2; 2]]) {
        for (side, outward) in [(0, -1.0), (1, 1.0)] {
            let mut growth = 0.0f32;
            for (station, span) in self.spans.iter_mut().enumerate().skip(WAIST_STATION).rev() {
                let reach = reach_at(rows, station_level(Part::Trunk, station), side);
                growth = (TAPER * growth).max(reach.map_or(0.0, |reach| reach + CLEARANCE - outward * span[side]));
                span[side] += outward * growth;
            }
        }
    }
}
