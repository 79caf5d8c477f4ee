//! Brings a collar or a pair of straps to the wearer's own neck and shoulders. The joints alone put them beside a neck
//! that leans, and leave straps short of shoulders that slope more than the model's.

use fitroom_capture::Vec2;
use fitroom_db::{Part, Piece};

use super::noise::{beyond_noise, is_cloth};
use super::support::{SHOULDER_COLUMNS, Support};
use crate::maths::{lerp, right_of, smoothstep};
use crate::person::{BodyEstimate, Figure};

/// The top of each side is looked for between these x of the chart and these levels, in steps of this size.
const COLUMNS: [f32; 2] = [0.06, 0.3];
const LEVELS: [f32; 2] = [-0.32, 0.0];
const STEP: f32 = 0.01;
/// Cloth within this of the highest counts as the top too, so that its place does not hop along a level seam.
const TOP_DEPTH: f32 = 0.025;
/// Tops from the first level up are a hood's, and from the second down no shoulder's. Between, they count in full.
const TIP_LEVELS: [[f32; 2]; 2] = [[-0.31, -0.26], [-0.02, -0.06]];
const MOST_SHIFT: f32 = 0.05;
/// The share of their shoulders' extra breadth that a wearer's neck has.
const NECK_GROWTH: f32 = 0.3;
/// A garment with no cloth here hangs on straps. They end this far below the shoulders' line, and are moved at most so.
const SHOULDER: Vec2 = Vec2::new(0.3, -0.02);
const STRAP_SLACK: f32 = 0.032;
const MOST_SLOPING: f32 = 0.05;
const MOST_LIFT: f32 = 0.09;
const WIDEST_COLLAR: f32 = 0.28;
/// Cloth follows a tip less and less, until it is this far from it.
const REACH: f32 = 0.34;

/// The highest cloth on one side of the neck.
#[derive(Clone, Copy)]
pub struct Tip {
    /// On the model, and how far it is moved on the wearer.
    pub filmed_px: Vec2,
    shift_px: Vec2,
}

pub fn has_straps(trunk: &Piece, model: &Figure) -> bool {
    [-SHOULDER.x, SHOULDER.x].iter().all(|&x| !is_cloth(trunk, model.to_px(Part::Trunk, Vec2::new(x, SHOULDER.y))))
}

pub fn covers_throat(trunk: &Piece, model: &Figure) -> bool {
    is_cloth(trunk, model.to_px(Part::Trunk, Vec2::y() * SHOULDER.y))
}

pub fn steps([from, to]: [f32; 2]) -> impl Iterator<Item = f32> {
    (0..((to - from) / STEP) as usize).map(move |n| from + n as f32 * STEP)
}

/// In the model's chart. `outward` is the sign of the side's x.
fn highest_cloth(trunk: &Piece, model: &Figure, outward: f32) -> Option<Vec2> {
    let top = |x: f32| {
        steps(LEVELS)
            .map(|level| Vec2::new(outward * x, level))
            .find(|&at| is_cloth(trunk, model.to_px(Part::Trunk, at)))
    };
    crest(steps(COLUMNS).filter_map(top))
}

/// The highest place along the `tops` of some cloth.
pub fn crest(tops: impl Iterator<Item = Vec2>) -> Option<Vec2> {
    let tops = Vec::from_iter(tops);
    let highest = tops.iter().map(|top| top.y).reduce(f32::min)?;
    let weight = |top: &Vec2| smoothstep(top.y - highest, TOP_DEPTH, 0.0);
    Some(tops.iter().map(|top| top * weight(top)).sum::<Vec2>() / tops.iter().map(weight).sum::<f32>())
}

/// The level of the top of the wearer's shoulder at an x of their chart. Their own clothes may stand higher, but no
/// lower.
fn shoulder_level(support: &Support, x: f32) -> f32 {
    let lower =
        |column: usize| Some(support.shoulder_levels[column]? - BodyEstimate::shoulder_line(SHOULDER_COLUMNS[column]));
    // The labels lose a shoulder of the wall's colour, but seldom both.
    let seen = [1, 2].into_iter().filter_map(lower).reduce(f32::min).unwrap_or(0.0);
    BodyEstimate::shoulder_line(x) + seen.clamp(STRAP_SLACK, MOST_SLOPING)
}

/// `placed` maps the model's pixels to the wearer's.
pub fn tips(
    trunk: &Piece,
    [model, wearer]: [&BodyEstimate; 2],
    placed: impl Fn(Vec2) -> Vec2,
    support: &Support,
) -> Option<[Tip; 2]> {
    /// Between these cosines of the yaw, a figure comes to count as square to the camera.
    const SQUARE_FROM: f32 = 0.6;
    const SQUARE_TO: f32 = 0.85;
    let neck_x = support.neck_x?;
    let strength = support.strength;
    let model = &model.figure;
    let wearer = &wearer.figure;
    let filmed = [highest_cloth(trunk, model, -1.0)?, highest_cloth(trunk, model, 1.0)?];
    let is_tip = |top: Vec2| TIP_LEVELS.iter().map(|[none, full]| smoothstep(top.y, *none, *full)).product::<f32>();
    let is_square = |figure: &Figure| smoothstep(figure.yaw_rad.cos().abs(), SQUARE_FROM, SQUARE_TO);
    let strength = strength * is_tip(filmed[0]).min(is_tip(filmed[1])) * is_square(model);
    let filmed_px = filmed.map(|top| model.to_px(Part::Trunk, top));
    let worn = filmed_px.map(|point_px| wearer.to_trunk_chart(placed(point_px)));
    let shift = (neck_x - wearer.breadth * worn[0].x.midpoint(worn[1].x)).clamp(-MOST_SHIFT, MOST_SHIFT);
    // Necks differ less than shoulders do.
    let widening = (wearer.breadth * (worn[1].x - worn[0].x) - model.breadth * (filmed[1].x - filmed[0].x)) / 2.0;
    let narrowing = (1.0 - NECK_GROWTH) * widening.clamp(0.0, MOST_SHIFT);
    // A halter's collar stands above the shoulders. The straps of a racer back part well below them.
    let is_halter = covers_throat(trunk, model) && (model.faces_camera() || filmed[1].x - filmed[0].x < WIDEST_COLLAR);
    let most_drop = if is_halter { 0.0 } else { MOST_LIFT };
    let hangs_on_straps = f32::from(has_straps(trunk, model));
    Some([(0, -1.0), (1, 1.0)].map(|(side, outward)| {
        let across = shift * is_square(wearer).max(1.0 - hangs_on_straps) - outward * narrowing * is_square(wearer);
        let shortfall = worn[side].y - shoulder_level(support, worn[side].x + across);
        let lift = hangs_on_straps * shortfall.clamp(-most_drop, MOST_LIFT);
        let offset = right_of(wearer.down) * beyond_noise(across) - wearer.down * beyond_noise(lift);
        Tip { filmed_px: filmed_px[side], shift_px: offset * strength * wearer.torso_px }
    }))
}

/// How far cloth at a place from -1 to 1 across the shoulders slides in a turn of this sine, which leaves them a
/// `narrowing` share of their width. A collar is round, so it keeps its width and its dip goes to the front.
pub fn collar_slide(across: f32, turn: f32, narrowing: f32) -> f32 {
    /// As shares of the shoulders.
    const RADIUS: f32 = 0.4;
    const WIDEST: f32 = 0.85;
    /// The collar keeps its width in full from this sine of the turn.
    const FULL_TURN: f32 = 0.3;
    /// In profile the near tip loses this share of its squared radius, and the dip lies at this share of the radius.
    const TIP_FORESHORTENING: f32 = 0.6;
    const DIP_SHARE: f32 = 0.9;
    let radius = lerp(RADIUS, (RADIUS / narrowing).clamp(RADIUS, WIDEST), smoothstep(turn.abs(), 0.0, FULL_TURN));
    let near_tip = -radius * (1.0 - TIP_FORESHORTENING * turn * turn).sqrt();
    let knots =
        [[-1.0, -1.0], [-RADIUS, near_tip], [0.0, DIP_SHARE * radius * turn.abs()], [RADIUS, radius], [1.0, 1.0]];
    let own = across * turn.signum();
    let Some([from, to]) = knots.windows(2).find(|pair| (pair[0][0]..pair[1][0]).contains(&own)) else { return 0.0 };
    (lerp(from[1], to[1], (own - from[0]) / (to[0] - from[0])) - own) * turn.signum()
}

/// How far the cloth at a pixel of a model of this scale follows the tips.
pub fn shift_px(tips: &[Tip; 2], point_px: Vec2, torso_px: f32) -> Vec2 {
    let weights = tips.map(|tip| smoothstep((point_px - tip.filmed_px).norm() / torso_px, REACH, 0.0));
    (tips[0].shift_px * weights[0] + tips[1].shift_px * weights[1]) / (weights[0] + weights[1]).max(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_collar_keeps_its_width_in_a_turn_and_never_folds() {
        let places = || (-20..=20).map(|n| n as f32 / 20.0);
        assert!(places().all(|across| collar_slide(across, 0.0, 1.0).abs() < 1e-6));
        for turn in [-1.0, -0.5, 0.5, 1.0] {
            let slid = |across: f32| across + collar_slide(across, turn, 0.5);
            assert!(places().zip(places().skip(1)).all(|(left, right)| slid(left) < slid(right)), "{turn}");
            // On shoulders of half the width, it has four fifths of its own at least.
            assert!(0.5 * (slid(0.4) - slid(-0.4)) > 0.8 * 0.8, "{turn}");
            assert!(slid(0.0) * turn > 0.0);
        }
    }
}
