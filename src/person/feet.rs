//! Finds where each leg enters its foot. The tracker only guesses at an ankle that clothes hide: it puts it too high,
//! and under a long skirt often puts both on one foot.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Grey;
use fitroom_db::Part;

use super::{BodyEstimate, Class, Labels};
use crate::maths::{bounds, smoothstep};

/// Feet are looked for this far beside the ankles, and this far above and below each.
const REACH: f32 = 0.55;
const HEIGHTS: [f32; 2] = [0.06, 0.45];
const HAND_REACH: f32 = 0.2;
const LEAST_AREA: f32 = 0.0025;
/// A leg enters its foot within this of the top.
const INSTEP: f32 = 0.05;
/// An instep wider than this is two feet side by side.
const WIDEST_INSTEP: f32 = 0.21;
/// A foot that does not show lies at most this far beside the one that does.
const HIDDEN_FOOT: f32 = 0.04;
/// A foot within the first of these beside an ankle is its own, and one beyond the second is not: in trousers, which show
/// the tracker the legs, and under a skirt.
const OFFSETS: [[f32; 2]; 2] = [[0.09, 0.16], [0.4, 0.5]];
/// The same below it.
const DROPS: [[f32; 2]; 2] = [[0.2, 0.3], [0.33, 0.43]];
/// Ankles that are tracked together say nothing of their order, so the hips count for this much.
const HIPS_SAY: f32 = 0.5;
/// The way across from a shin to a foot is sampled at this level, in this many steps.
const SHIN_LEVEL: f32 = 1.25;
const STEPS: usize = 12;
/// The cosines between a shin and the vertical, between which a foot comes to lie below it.
const STANDING: [f32; 2] = [0.55, 0.75];

/// Where a leg ends.
#[derive(Clone, Copy, Default)]
pub struct Footing {
    /// From the middle of its tracked ankle. It is never upwards, since a boot or a bare shin begins higher.
    pub shift_px: Vec2,
    /// From 0 where no foot was found to 1.
    pub sureness: f32,
}

/// The middles of the insteps of up to two feet, from left to right. `is_foot` tells a cell's shares of skin and shoe.
fn insteps_px(body: &BodyEstimate, labels: &Labels, ankles_px: [Vec2; 2], is_foot: fn(u8, u8) -> bool) -> Vec<Vec2> {
    let grid = labels.grid;
    let torso_px = body.figure.torso_px;
    let (low_px, high_px) = bounds(ankles_px);
    let [above_px, below_px] = HEIGHTS.map(|height| Vec2::new(REACH, height) * torso_px);
    let [columns, rows] = grid.ranges_within((low_px - above_px, high_px + below_px));
    if columns.is_empty() || rows.is_empty() {
        return Vec::new();
    }
    let to_px = |x: usize, y: usize| grid.to_px(columns.start + x, rows.start + y);
    let is_low = |point_px: Vec2| {
        let [left_px, right_px] = ankles_px.map(|ankle_px| point_px - ankle_px);
        let nearer_px = if left_px.x.abs() < right_px.x.abs() { left_px } else { right_px };
        nearer_px.y > -above_px.y && body.figure.is_clear_of_hands(point_px, HAND_REACH)
    };
    let feet = Grey::from_fn(columns.len(), rows.len(), |x, y| {
        let at = (columns.start + x, rows.start + y);
        255 * u8::from(is_foot(labels[Class::Skin][at], labels[Class::Accessory][at]) && is_low(to_px(x, y)))
    });
    // A strap, a heel's reflection and a skirt's trim are thin.
    let (regions, areas) = feet.opened(1.0).regions();
    let cells_per_torso = torso_px / grid.step_px as f32;
    let mut largest =
        Vec::from_iter((1..areas.len()).filter(|&n| areas[n] as f32 > LEAST_AREA * cells_per_torso.powi(2)));
    largest.sort_by_key(|&region| std::cmp::Reverse(areas[region]));
    let instep = |&region: &usize| {
        let is_own = move |&own: &i32| own as usize == region;
        let ends_px = |y: usize| {
            Some(
                [regions.row(y).iter().position(is_own)?, regions.row(y).iter().rposition(is_own)?]
                    .map(|x| to_px(x, y)),
            )
        };
        bounds((0..rows.len()).filter_map(ends_px).take((INSTEP * cells_per_torso).max(1.0) as usize).flatten())
    };
    let boxes_px = Vec::from_iter(largest.iter().take(2).map(instep));
    let along_top = |(low_px, high_px): (Vec2, Vec2), share: f32| low_px + Vec2::x() * share * (high_px - low_px).x;
    let mut insteps_px = match boxes_px[..] {
        [only] if (only.1 - only.0).x > WIDEST_INSTEP * torso_px => vec![along_top(only, 0.25), along_top(only, 0.75)],
        _ => boxes_px.iter().map(|&own| along_top(own, 0.5)).collect(),
    };
    insteps_px.sort_by(|a, b| a.x.total_cmp(&b.x));
    insteps_px
}

/// The left leg's and the right one's. `trousers` says from 0 to 1 how surely their clothes follow their legs.
pub fn footings(body: &BodyEstimate, labels: &Labels, trousers: f32) -> [Footing; 2] {
    let figure = &body.figure;
    let ankles_px = Part::LEGS.map(|leg| body.middle_px(leg, figure.limb(leg).length()));
    // A sheer hem and a glossy floor pass for shoes, and never for skin.
    let bare_px = insteps_px(body, labels, ankles_px, |skin, _| skin > 127);
    let shod_px = || insteps_px(body, labels, ankles_px, |skin, shoe| skin.saturating_add(shoe) > 127);
    let feet_px = if bare_px.len() == 2 { bare_px } else { shod_px() };
    let [left_hip_px, right_hip_px] = Part::LEGS.map(|leg| figure.limb(leg).joints_px[0]);
    let order_px = ankles_px[0] - ankles_px[1] + (1.0 - trousers) * HIPS_SAY * (left_hip_px - right_hip_px);
    let own_px = match feet_px[..] {
        [first, second] if order_px.x < 0.0 => [Some(first), Some(second)],
        [first, second] => [Some(second), Some(first)],
        // The other foot is behind it, or under a hem. A leg that a skirt hides is put behind it, or it would end in mid-air.
        [only] => {
            let nearer = usize::from((only - ankles_px[1]).norm() < (only - ankles_px[0]).norm());
            let most_px = HIDDEN_FOOT * figure.torso_px;
            let behind_px = only + Vec2::x() * (ankles_px[1 - nearer].x - only.x).clamp(-most_px, most_px);
            std::array::from_fn(|side| if side == nearer { Some(only) } else { (trousers < 0.5).then_some(behind_px) })
        }
        _ => [None; 2],
    };
    std::array::from_fn(|side| {
        let Some(foot_px) = own_px[side] else { return Footing::default() };
        let offset_px = foot_px - ankles_px[side];
        // Even in trousers the tracker can put both legs on one foot.
        let is_on_other = own_px[1 - side].is_some_and(|other_px| {
            let are_apart = (other_px - foot_px).x.abs() > WIDEST_INSTEP * figure.torso_px;
            are_apart && (other_px - ankles_px[side]).x.abs() < offset_px.x.abs()
        });
        // A shin with the room between it and that foot is a leg of its own.
        let shin_px = figure.limb(Part::LEGS[side]).axis_px(SHIN_LEVEL);
        let is_person = |n: usize| {
            let point_px = shin_px + Vec2::x() * (foot_px - shin_px).x * n as f32 / STEPS as f32;
            Class::ALL.iter().map(|&class| labels.at(class, point_px)).sum::<f32>() > 0.5
        };
        let stands_apart = is_person(0) && !(1..=STEPS).all(is_person);
        let trousers = if is_on_other { 0.0 } else { trousers.max(f32::from(stands_apart)) };
        let [[near, far], [high, low]] = [OFFSETS, DROPS].map(|limits| limits[usize::from(trousers < 0.5)]);
        let standing = smoothstep(figure.limb(Part::LEGS[side]).directions[1].y, STANDING[0], STANDING[1]);
        let sureness = standing
            * smoothstep(offset_px.x.abs() / figure.torso_px, far, near)
            * smoothstep(offset_px.y / figure.torso_px, low, high);
        // Seen from above, the top of a shoe is its toe, so trousers say better where the leg runs.
        Footing { shift_px: Vec2::new((1.0 - trousers) * offset_px.x, offset_px.y.max(0.0)) * sureness, sureness }
    })
}

#[cfg(test)]
mod tests {
    use fitroom_capture::{Joint, Side};

    use super::super::Figure;
    use super::super::Grid;
    use super::super::standing_at;
    use super::*;

    /// Where the legs end of someone whose ankles are both tracked at x = 120, with feet from y = 285 at some x.
    fn ends_px(feet_px: &[f32], trousers: f32) -> [Vec2; 2] {
        let mut skeleton = standing_at(Vec2::new(100.0, 20.0));
        Side::BOTH.into_iter().for_each(|side| skeleton[Joint::Ankle(side)].px = Vec2::new(120.0, 275.0));
        let mut body = BodyEstimate::of_girth(Figure::new(&skeleton, 100.0, 1.0), 0.0);
        let labels = Labels::from_fn(Grid::whole((200, 330), 1), |at| {
            let is_foot = (285.0..305.0).contains(&at.y) && feet_px.iter().any(|x| (at.x - x).abs() < 6.0);
            [0.0, f32::from(is_foot), 0.0, f32::from(at.y < 285.0), 0.0]
        });
        for (leg, footing) in Part::LEGS.into_iter().zip(footings(&body, &labels, trousers)) {
            body.figure.move_end(leg, footing.shift_px, 0.5);
        }
        Part::LEGS.map(|leg| body.figure.limb(leg).joints_px[2])
    }

    #[test]
    fn each_leg_under_a_skirt_reaches_a_foot_of_its_own() {
        let is_near =
            |found: [Vec2; 2], truth: [[f32; 2]; 2]| (0..2).all(|n| (found[n] - Vec2::from(truth[n])).norm() < 1.5);
        // The left leg is on the picture's right.
        assert!(is_near(ends_px(&[90.0, 124.0], 0.0), [[124.0, 285.0], [90.0, 285.0]]));
        assert!(is_near(ends_px(&[], 0.0), [[120.0, 275.0]; 2]));
        assert!(is_near(ends_px(&[90.0, 121.0], 1.0), [[120.0, 285.0], [90.0, 285.0]]));
        // Trousers show the tracker the legs, so a foot that far off is someone else's.
        assert!(is_near(ends_px(&[85.0], 1.0), [[120.0, 275.0]; 2]));
    }

    #[test]
    fn a_leg_that_stands_apart_is_not_drawn_to_the_other_foot() {
        let body = BodyEstimate::of_girth(Figure::new(&standing_at(Vec2::new(100.0, 20.0)), 100.0, 1.0), 0.0);
        let ankle_px = body.figure.limb(Part::LeftLeg).joints_px[2];
        let shift_px = |is_skirt: bool| {
            let labels = Labels::from_fn(Grid::whole((200, 330), 1), |at| {
                let off = at - ankle_px;
                let is_foot = (5.0..25.0).contains(&off.y) && (off.x - 30.0).abs() < 6.0;
                let is_cloth = off.y < 5.0 && (is_skirt || !(10.0..20.0).contains(&off.x));
                [0.0, f32::from(is_foot), 0.0, f32::from(is_cloth), 0.0]
            });
            footings(&body, &labels, 0.0)[0].shift_px.x.round()
        };
        assert_eq!([shift_px(true), shift_px(false)], [30.0, 0.0]);
    }

    #[test]
    fn under_a_skirt_a_leg_without_a_foot_goes_behind_the_one_that_shows() {
        let ends_px = ends_px(&[100.0], 0.0);
        assert!(ends_px.iter().all(|end_px| (end_px - Vec2::new(100.0, 285.0)).norm() < 5.5), "{ends_px:?}");
    }
}
