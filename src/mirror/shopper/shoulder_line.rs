//! The top of the shopper's shoulders, learned over their visit.

use fitroom_capture::Vec2;
use fitroom_db::Part;

use crate::maths::lerp;
use crate::mirror::warp::SHOULDER_COLUMNS;
use crate::person::{Body, BodyEstimate, Class, Labels};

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
        /// Shoulders are learned only from this cosine of the yaw.
        const SQUARE_COSINE: f32 = 0.85;
        /// A top counts if the share of hair this far above it is below the second.
        const ABOVE_TOP: f32 = 0.01;
        const MOST_HAIR_SHARE: f32 = 0.2;
        let figure = &body.figure;
        let is_lowered = |arm: Part| figure.limb(arm).directions[0].dot(&figure.down) > 0.5;
        if figure.yaw_rad.cos().abs() < SQUARE_COSINE || !Part::ARMS.into_iter().all(is_lowered) {
            return;
        }
        for (n, x) in SHOULDER_COLUMNS.into_iter().enumerate() {
            let share = |level: f32, class: Class| labels.at(class, figure.to_px(Part::Trunk, Vec2::new(x, level)));
            let mut levels =
                (0..).map(|n| SHOULDER_LEVELS[1] - n as f32 * STEP).take_while(|&at| at > SHOULDER_LEVELS[0]);
            let top = levels.find(|&level| share(level, Class::Clothes) + share(level, Class::Skin) < 0.5);
            let is_open =
                |level: &f32| *level < SHOULDER_LEVELS[1] && share(level - ABOVE_TOP, Class::Hair) < MOST_HAIR_SHARE;
            if let Some(level) = top.filter(is_open) {
                self.views[n] = (self.views[n] + 1.0).min(MOST_VIEWS);
                self.levels[n] = lerp(self.levels[n], level, 1.0 / self.views[n]);
            }
        }
    }

    pub(crate) fn levels(&self) -> [Option<f32>; SHOULDER_COLUMNS.len()] {
        let highest = SHOULDER_COLUMNS.map(|x| BodyEstimate::shoulder_line(x) + LEAST_SLOPING);
        std::array::from_fn(|n| (self.views[n] > 0.0).then_some(self.levels[n].max(highest[n])))
    }
}
