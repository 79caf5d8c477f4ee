//! Finds the feet below a long skirt. The tracker only guesses at the legs that it hides, and often puts both on one
//! foot.

use fitroom_capture::Vec2;
use fitroom_db::Part;

use super::body_estimate::BodyEstimate;
use super::labels::{Class, Labels};
use crate::maths::ramp;

/// Feet are looked for this far beside the middle of the ankles, and this far above and below it.
const REACH: f32 = 0.65;
const HEIGHTS: [f32; 2] = [0.06, 0.45];
const LEAST_AREA: f32 = 0.0025;
/// A leg enters its foot within this of the top.
const INSTEP: f32 = 0.05;
/// An instep wider than this is two feet side by side.
const WIDEST_INSTEP: f32 = 0.21;
const MOST_SHIFT: f32 = 0.4;
/// Ankles that are tracked together say nothing of their order, so the hips count for this much.
const HIPS_SAY: f32 = 0.5;
/// Cloth at all these x and levels of the trunk's chart is a long skirt.
const SKIRT_COLUMNS: [f32; 3] = [-0.1, 0.0, 0.1];
const SKIRT_LEVELS: [f32; 3] = [1.9, 2.1, 2.3];
/// Differences in the ankles' heights: up to the first both feet are down, and from the second one is lifted.
const LIFTS: [f32; 2] = [0.2, 0.35];

/// The picture's x of the insteps of up to two feet, from left to right. `is_foot` tells a cell's shares of skin and
/// shoe.
fn insteps_px(labels: &Labels, ankles_px: Vec2, torso_px: f32, is_foot: fn(u8, u8) -> bool) -> Vec<f32> {
    let corner_px = |x: f32, y: f32| ankles_px + Vec2::new(x, y) * torso_px;
    let [columns, rows] = labels.grid.ranges_within((corner_px(-REACH, -HEIGHTS[0]), corner_px(REACH, HEIGHTS[1])));
    if columns.is_empty() || rows.is_empty() {
        return Vec::new();
    }
    let part = |class: Class| labels[class].crop(columns.start, rows.start, columns.len(), rows.len());
    let feet = part(Class::Skin).zip(&part(Class::Accessory), |skin, shoe| 255 * u8::from(is_foot(skin, shoe)));
    let (regions, areas) = feet.regions();
    let cells_per_torso = torso_px / labels.grid.step_px as f32;
    let mut largest =
        Vec::from_iter((1..areas.len()).filter(|&n| areas[n] as f32 > LEAST_AREA * cells_per_torso.powi(2)));
    largest.sort_by_key(|&region| std::cmp::Reverse(areas[region]));
    let instep = |&region: &usize| {
        let is_own = move |&own: &i32| own as usize == region;
        let tops = (0..rows.len())
            .filter_map(|y| Some([regions.row(y).iter().position(is_own)?, regions.row(y).iter().rposition(is_own)?]));
        let spans = tops.take((INSTEP * cells_per_torso).max(1.0) as usize);
        let span = spans.reduce(|all, own| [all[0].min(own[0]), all[1].max(own[1])])?;
        Some(span.map(|x| labels.grid.to_px(columns.start + x, 0).x))
    };
    let spans_px = Vec::from_iter(largest.iter().take(2).filter_map(instep));
    let mut insteps_px = match spans_px[..] {
        [[low, high]] if high - low > WIDEST_INSTEP * torso_px => {
            vec![(3.0 * low + high) / 4.0, (low + 3.0 * high) / 4.0]
        }
        _ => spans_px.iter().map(|[low, high]| low.midpoint(*high)).collect(),
    };
    insteps_px.sort_by(f32::total_cmp);
    insteps_px
}

/// How far across the end of each leg must move to stand in its foot. 0 where no long skirt hides the legs.
pub fn shifts_to_feet(body: &BodyEstimate, labels: &Labels) -> [f32; 2] {
    let figure = &body.figure;
    let end_px = |leg: Part| {
        let level = figure.limb(leg).length();
        let [low, high] = body.edges(leg, level);
        figure.to_px(leg, Vec2::new(low.midpoint(high), level))
    };
    let ends_px = Part::LEGS.map(end_px);
    let is_covered = |x: f32, level: f32| {
        let point_px = figure.to_px(Part::Trunk, Vec2::new(x, level));
        // A leg may show in a slit.
        labels.at(Class::Clothes, point_px) + labels.at(Class::Skin, point_px)
    };
    let between_legs = SKIRT_LEVELS.into_iter().flat_map(|level| SKIRT_COLUMNS.map(|x| is_covered(x, level)));
    let is_skirt = between_legs.fold(1.0, f32::min);
    let sureness = is_skirt * ramp((ends_px[0].y - ends_px[1].y).abs() / figure.torso_px, LIFTS[1], LIFTS[0]);
    if sureness == 0.0 {
        return [0.0; 2];
    }
    // A sheer hem and a glossy floor pass for shoes, and never for skin.
    let find = |is_foot| insteps_px(labels, ends_px[0].lerp(&ends_px[1], 0.5), figure.torso_px, is_foot);
    let bare_px = find(|skin, _| skin > 127);
    let feet_px = if bare_px.is_empty() { find(|_, shoe| shoe > 127) } else { bare_px };
    let [left_hip_px, right_hip_px] = Part::LEGS.map(|leg| figure.limb(leg).joints_px[0]);
    let is_left_first = (ends_px[0] - ends_px[1] + HIPS_SAY * (left_hip_px - right_hip_px)).x < 0.0;
    let off_px = |leg: usize, foot_px: f32| foot_px - ends_px[leg].x;
    let shifts_px = match feet_px[..] {
        [first, second] if is_left_first => [off_px(0, first), off_px(1, second)],
        [first, second] => [off_px(0, second), off_px(1, first)],
        // The other foot is behind it, or under the hem.
        [only] if off_px(0, only).abs() < off_px(1, only).abs() => [off_px(0, only), 0.0],
        [only] => [0.0, off_px(1, only)],
        _ => [0.0; 2],
    };
    shifts_px.map(|shift_px| sureness * (shift_px / figure.torso_px).clamp(-MOST_SHIFT, MOST_SHIFT))
}

#[cfg(test)]
mod tests {
    use fitroom_capture::{Joint, Side};

    use super::*;
    use crate::person::{Figure, Grid, standing_at};

    /// Of someone whose ankles are both tracked at x = 120, with feet at some x.
    fn shifts(feet_px: &[f32], wears_skirt: bool) -> [f32; 2] {
        let mut skeleton = standing_at(Vec2::new(100.0, 20.0));
        Side::BOTH.into_iter().for_each(|side| skeleton[Joint::Ankle(side)].px.x = 120.0);
        let body = BodyEstimate::of_girth(Figure::new(&skeleton, 100.0, 1.0), 0.0);
        let labels = Labels::from_fn(Grid::whole((200, 330), 1), |at| {
            let is_foot = (285.0..305.0).contains(&at.y) && feet_px.iter().any(|x| (at.x - x).abs() < 6.0);
            [0.0, f32::from(is_foot), 0.0, f32::from(wears_skirt && at.y < 285.0), 0.0]
        });
        shifts_to_feet(&body, &labels)
    }

    #[test]
    fn each_leg_under_a_skirt_gets_a_foot_of_its_own() {
        let is_near = |found: [f32; 2], truth: [f32; 2]| (Vec2::from(found) - Vec2::from(truth)).amax() < 0.015;
        // The left leg is on the picture's right.
        assert!(is_near(shifts(&[90.0, 124.0], true), [0.04, -0.3]), "{:?}", shifts(&[90.0, 124.0], true));
        assert_eq!(shifts(&[], true), [0.0; 2]);
        assert_eq!(shifts(&[90.0, 124.0], false), [0.0; 2]);
    }
}
