//! Brings each row of a neckline to the middle of the chest. A model seldom stands as square as the tracker says, and
//! leaves it lopsided.

use fitroom_capture::Vec2;
use fitroom_db::{Part, Piece};

use super::neckline::{Tip, crest, steps};
use super::noise::{beyond_noise, is_cloth};
use crate::maths::{lerp, right_of, smoothstep};
use crate::person::{AVERAGE_SHOULDER, Figure};

/// Above these levels a neckline is a collar, and below them an open front.
const DIP_LEVELS: std::ops::Range<f32> = 0.02..0.4;
const HIGHEST_LEVEL: f32 = -0.3;
/// A neckline that lies further to one side is cut so.
const MOST_SHIFT: f32 = 0.08;
/// It is measured in this many rows, from below its tips to its dip, and up to this far to each side.
const ROWS: usize = 6;
const WIDEST: f32 = 0.35;
/// As a share of the shoulders.
const MOST_OPEN: f32 = 0.6;
/// Cosines of the wearer's yaw, between which the dip comes to lie in the middle.
const FACING: [f32; 2] = [0.85, 0.97];
/// Cloth follows the dip less and less, until it is this far below it.
const REACH: f32 = 0.6;

#[derive(Clone, Copy)]
pub struct Centring {
    /// In the model's chart: of the neckline's tips, and of its dip.
    levels: [f32; 2],
    /// In evenly spaced rows between those.
    shifts: [f32; ROWS],
}

/// In the model's chart, the bottom of the neckline between two x.
fn dip(trunk: &Piece, model: &Figure, span: [f32; 2]) -> Option<Vec2> {
    let upturned = |chart: Vec2| Vec2::new(chart.x, -chart.y);
    let top = |x: f32| {
        let mut points = steps([HIGHEST_LEVEL, DIP_LEVELS.end]).map(|level| Vec2::new(x, level));
        points.find(|&at| is_cloth(trunk, model.to_px(Part::Trunk, at))).map(upturned)
    };
    let tops: Vec<Vec2> = steps(span).map(top).collect::<Option<_>>()?;
    crest(tops.into_iter()).map(upturned).filter(|dip| DIP_LEVELS.contains(&dip.y))
}

impl Centring {
    /// `placed` maps the model's pixels to the wearer's, and `strength` runs from 0 to 1.
    pub fn of(
        trunk: &Piece,
        [model, wearer]: [&Figure; 2],
        tips: &[Tip; 2],
        placed: impl Fn(Vec2) -> Vec2,
        strength: f32,
    ) -> Option<Self> {
        let strength = strength * smoothstep(wearer.yaw_rad.cos(), FACING[0], FACING[1]);
        let [left, right] = tips.map(|tip| model.to_chart(Part::Trunk, tip.filmed_px));
        let dip = (strength > 0.0 && model.faces_camera()).then(|| dip(trunk, model, [left.x, right.x]))??;
        let middle_px = placed(tips[0].filmed_px).lerp(&placed(tips[1].filmed_px), 0.5);
        let levels = [left.y.max(right.y), dip.y];
        let shift = |row: usize| {
            let level = lerp(levels[0], levels[1], row as f32 / (ROWS - 1) as f32);
            let at_px = |x: f32| model.to_px(Part::Trunk, Vec2::new(x, level));
            let side = |way: f32| steps([0.0, WIDEST]).map(|x| dip.x + way * x).find(|&x| is_cloth(trunk, at_px(x)));
            let Some((low, high)) = side(-1.0).zip(side(1.0)) else { return 0.0 };
            let own_px = placed(at_px(low)).lerp(&placed(at_px(high)), 0.5);
            let offset = (middle_px - own_px).dot(&right_of(wearer.down)) / wearer.torso_px;
            // The slide dies away towards the outline, and so moves the sides of a wide opening less.
            let reached = 1.0 - ((high - low) / (2.0 * AVERAGE_SHOULDER)).min(MOST_OPEN).powi(2);
            beyond_noise(offset.clamp(-MOST_SHIFT, MOST_SHIFT)) * strength / (wearer.breadth * reached)
        };
        Some(Self { levels, shifts: std::array::from_fn(shift) })
    }

    /// How far the middle of the cloth moves at a level of the model's chart.
    pub fn shift(&self, level: f32) -> f32 {
        let [top, dip] = self.levels;
        let place = ((level - top) / (dip - top)).clamp(0.0, 0.999) * (ROWS - 1) as f32;
        let shift = lerp(self.shifts[place as usize], self.shifts[place as usize + 1], place.fract());
        shift * smoothstep(level - dip, REACH, 0.0)
    }
}

#[cfg(test)]
mod tests {
    use fitroom_capture::picture::Plane;
    use fitroom_db::Kind;

    use super::super::support::Support;
    use super::super::trunk::Warp;
    use super::super::trunk::WarpOptions;
    use super::*;
    use crate::person::BodyEstimate;
    use crate::person::standing_at;

    #[test]
    fn a_lopsided_v_comes_to_the_middle_except_on_its_model() {
        let body = BodyEstimate::of_girth(Figure::new(&standing_at(Vec2::new(100.0, 50.0)), 100.0, 1.0), 0.0);
        let dip_px = Vec2::new(108.0, 70.0);
        let is_cloth =
            |x: f32, y: f32| y > 35.0 && y > dip_px.y - 35.0 * ((dip_px.x - x) / 26.0).max((x - dip_px.x) / 10.0);
        let texture = Plane::from_fn(128, 160, |x, y| [255 * u8::from(x > 72 && is_cloth(x as f32, y as f32)); 4]);
        let top = Piece { part: Part::Trunk, corner_px: [0, 0], end_level: 1.1, texture };
        let worn_px = |strength: f32, point_px: Vec2| {
            let support = Some(Support { neck_x: Some(0.0), strength, ..Support::of_body(&body) });
            Warp::new(&body, &body, &top, Kind::Vest, WarpOptions { support, ..WarpOptions::default() })
                .trunk_px(point_px)
        };
        assert!((worn_px(1.0, dip_px).x - 100.0).abs() < 2.5, "{}", worn_px(1.0, dip_px));
        assert!((worn_px(0.0, dip_px) - dip_px).norm() < 0.1);
    }
}
