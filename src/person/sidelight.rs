//! From which side a person is lit. Clothes are mostly alike on both sides, so what differs between the two is the light.

use fitroom_capture::Vec2;
use fitroom_capture::picture::{Rgb, luma};
use fitroom_db::Part;

use super::body_estimate::BodyEstimate;
use super::labels::{Class, Labels};
use crate::maths::{catch_up, lerp, quantile};

/// The two sides are compared at these shares of the way from the middle to the edge, in this many rows of the trunk.
const COLUMNS: [f32; 3] = [0.45, 0.6, 0.75];
const ROWS: usize = 14;
const LEVELS: [f32; 2] = [0.0, 0.8];
const FEWEST_PAIRS: usize = 12;
/// Added to both lumas, so that the noise of black cloth is no light.
const FLOOR_LUMA: f32 = 12.0;
/// A top of two colours would pass for a strong light, so this is the most that is believed.
const STRONGEST: f32 = 0.11;
const SETTLE_S: f32 = 1.5;

/// The logarithm of how much brighter the trunk's edge on the picture's right is than its middle.
#[derive(Clone, Copy, Default)]
pub struct Sidelight(pub f32);

impl Sidelight {
    /// `view` is the picture on the labels' grid.
    pub fn learn(&mut self, body: &BodyEstimate, labels: &Labels, view: &Rgb, elapsed_s: f32) {
        /// Only cells with more than this share of clothes are compared.
        const SURE_CLOTHES: f32 = 0.8;
        let slope = |(row, column): (usize, f32)| {
            let level = lerp(LEVELS[0], LEVELS[1], row as f32 / (ROWS - 1) as f32);
            let [low, high] = body.edges(Part::Trunk, level);
            let [left, right] = [-column, column].map(|across| {
                let point_px = body.figure.to_px(Part::Trunk, Vec2::new(lerp(low, high, (1.0 + across) / 2.0), level));
                let brightness = f32::from(luma(view.nearest(labels.grid.to_cell(point_px)))) + FLOOR_LUMA;
                (labels.at(Class::Clothes, point_px) > SURE_CLOTHES).then_some(brightness)
            });
            Some((right? / left?).ln() / (2.0 * column))
        };
        let slopes = Vec::from_iter((0..ROWS).flat_map(|row| COLUMNS.map(|column| (row, column))).filter_map(slope));
        let is_enough = slopes.len() >= FEWEST_PAIRS;
        if let Some(seen) = quantile(slopes, 0.5).filter(|_| is_enough) {
            self.0 = lerp(self.0, seen.clamp(-STRONGEST, STRONGEST), catch_up(elapsed_s, SETTLE_S));
        }
    }

    /// The gain at an x of the trunk's chart. The lit side hardly gains, since pale cloth would glow.
    #[inline]
    pub fn gain(self, x: f32) -> f32 {
        const HALF_WIDTH: f32 = 0.34;
        /// The whole trunk is dimmed by this share of the light's strength.
        const DIMMING_SHARE: f32 = 0.6;
        1.0 + self.0 * (x / HALF_WIDTH).clamp(-1.0, 1.0) - DIMMING_SHARE * self.0.abs()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::person::{Figure, Grid, standing_at};

    #[test]
    fn finds_a_lamp_to_one_side_and_no_light_in_a_logo() {
        let skeleton = standing_at(Vec2::new(100.0, 60.0));
        let body = BodyEstimate::of_girth(Figure::new(&skeleton, 100.0, 1.0), 0.0);
        let labels = Labels::from_fn(Grid::whole((200, 240), 1), |_| [0.0, 0.0, 0.0, 1.0, 0.0]);
        let [low, high] = body.edges(Part::Trunk, 0.4);
        for truth in [-0.1f32, 0.0, 0.06] {
            let view = labels.grid.plane(|_, at| {
                let is_logo = (at - Vec2::new(118.0, 85.0)).amax() < 10.0;
                let lit = (truth * (at.x - 100.0) / (50.0 * (high - low))).exp();
                [(if is_logo { 240.0 } else { 140.0 } * lit) as u8; 3]
            });
            let mut sidelight = Sidelight::default();
            sidelight.learn(&body, &labels, &view, f32::MAX);
            assert!((sidelight.0 - truth).abs() < 0.02, "{truth} {}", sidelight.0);
        }
    }
}
