//! Puts a short sleeve round an arm that lies otherwise than the model's did. A photo shows only the part of it that
//! stands clear of the trunk, with a slanting cuff, and that wedge would swing out as a spike.

use fitroom_capture::Vec2;
use fitroom_db::Piece;

use crate::maths::{lerp, right_of, smoothed};
use crate::mirror::warp::noise::is_cloth;
use crate::person::Limb;

/// Cloth is looked for this far beside the bone, and this far beyond the level at which the garment's sleeves end.
const WIDEST: f32 = 0.26;
const LONGEST_OVERRUN: f32 = 0.16;
/// A column that ends above this level is the shoulder's.
const SHORTEST: f32 = 0.06;
const FEWEST_COLUMNS: usize = 6;
const KNOTS: usize = 7;
/// Cloth is stretched within these factors, along the arm and across it.
const STRETCHES: [f32; 2] = [0.7, 1.9];
/// It stands at least this far off the arm.
const LEAST_EASE: f32 = 0.012;

/// A filmed sleeve, in the chart of the model's upper arm.
#[derive(Clone, Copy)]
pub struct Tube {
    span: [f32; 2],
    /// The cuff's level at evenly spaced x of the span.
    cuff_levels: [f32; KNOTS],
}

impl Tube {
    pub fn of(sleeve: &Piece, arm: &Limb, torso_px: f32) -> Option<Self> {
        let across_px = right_of(arm.directions[0]) * torso_px;
        let steps = |from: f32, to: f32| (0..((to - from) / STEP) as usize).map(move |n| from + n as f32 * STEP);
        let end = |x: f32| {
            let is_on = |level: &f32| {
                is_cloth(sleeve, arm.joints_px[0].lerp(&arm.joints_px[1], level / arm.lengths[0]) + across_px * x)
            };
            steps(SHORTEST, sleeve.end_level + LONGEST_OVERRUN).rfind(is_on).map(|level| Vec2::new(x, level))
        };
        let ends = Vec::from_iter(steps(-WIDEST, WIDEST).filter_map(end));
        if ends.len() < FEWEST_COLUMNS {
            return None;
        }
        let levels = smoothed(&Vec::from_iter(ends.iter().map(|end| end.y)), 1);
        let cuff_levels = std::array::from_fn(|knot| levels[knot * (levels.len() - 1) / (KNOTS - 1)]);
        Some(Self { span: [ends[0].x, ends[ends.len() - 1].x], cuff_levels })
    }

    pub fn width(&self) -> f32 {
        self.span[1] - self.span[0]
    }

    /// How much longer the cloth at an x must be for a square cuff at `end_level`.
    pub fn stretch(&self, x: f32, end_level: f32) -> f32 {
        let [low, high] = self.span;
        let place = ((x - low) / (high - low)).clamp(0.0, 1.0) * (KNOTS as f32 - 1.001);
        let own = lerp(self.cuff_levels[place as usize], self.cuff_levels[place as usize + 1], place.fract());
        (end_level / own.max(SHORTEST)).clamp(STRETCHES[0], STRETCHES[1])
    }

    /// Where an x goes, so that the sleeve keeps its ease and goes round the wearer. Both arms are given by their edges.
    pub fn across(&self, x: f32, models: [f32; 2], wearers: [f32; 2]) -> f32 {
        let [own, model, wearer] = [self.span, models, wearers].map(|[low, high]| high - low);
        let wanted = wearer + (own - model).max(2.0 * LEAST_EASE);
        let off_middle = x - lerp(self.span[0], self.span[1], 0.5);
        wearers[0].midpoint(wearers[1]) + off_middle * (wanted / own).clamp(STRETCHES[0], STRETCHES[1])
    }
}

/// Cloth is looked for in steps of this size.
pub(super) const STEP: f32 = 0.01;

#[cfg(test)]
mod tests {
    use crate::person::Figure;
    use fitroom_capture::picture::Plane;
    use fitroom_db::Part;

    use super::*;
    use crate::person::standing_at;

    #[test]
    fn a_wedge_gets_a_square_cuff_and_goes_round_the_wearer() {
        let figure = Figure::new(&standing_at(Vec2::new(100.0, 50.0)), 100.0, 1.0);
        let arm = figure.limb(Part::LeftArm);
        let cuff_level = |x: f32| 0.3 + x;
        let texture = Plane::from_fn(200, 120, |x, y| {
            let chart = arm.to_bone_chart(0, Vec2::new(x as f32, y as f32));
            [255 * u8::from((0.0..0.12).contains(&chart.x) && chart.y < cuff_level(chart.x)); 4]
        });
        let sleeve = Piece { part: Part::LeftArm, corner_px: [0, 0], end_level: 0.4, texture };
        let tube = Tube::of(&sleeve, arm, 100.0).unwrap();
        for x in [0.02, 0.06, 0.1] {
            assert!((cuff_level(x) * tube.stretch(x, 0.4) - 0.4).abs() < 0.03, "{x}");
        }
        let [inner, outer] = [0.0, 0.12].map(|x| tube.across(x, [-0.08, 0.08], [-0.08, 0.08]));
        assert!(inner < -0.08 && outer > 0.08, "{inner} {outer}");
    }
}
