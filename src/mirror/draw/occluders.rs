//! The parts of the shopper that stay in front of the garment.
//!
//! The skeleton says roughly where they are and colour, mask and depth say exactly, each as log-odds. Where colour
//! cannot tell, as with dark skin on a dark top, the skeleton's shape stands.

use fitroom_capture::picture::Grey;
use fitroom_capture::{Frame, Joint, Mask, Side, Vec2};
use fitroom_db::Part;

use super::shopper::Shopper;
use crate::maths::{belief, bounds, ramp, to_byte};

const CELLS_PER_TORSO: f32 = 100.0;
const HAND_RADIUS: f32 = 0.06;
/// Fingers spread and are tracked poorly, so a hand's colour is looked for this far out.
const HAND_SEARCH: f32 = 0.22;

/// Evaluates `coverage` on a grid over the part of the frame within `margin` of some points.
fn patch(
    frame: &Frame,
    torso_px: f32,
    points_px: &[Vec2],
    margin: f32,
    coverage: impl Fn(Vec2, [u8; 3]) -> f32,
) -> Option<Mask> {
    let (low, high) = bounds(points_px.iter().copied());
    let last = Vec2::new(frame.colour.width() as f32, frame.colour.height() as f32).add_scalar(-1.0);
    let px_per_cell = (torso_px / CELLS_PER_TORSO).round().max(1.0);
    // On a fixed lattice, so that a still hand is sampled at the same pixels in every frame.
    let origin_px =
        (low.add_scalar(-margin * torso_px).sup(&Vec2::zeros()) / px_per_cell).map(f32::floor) * px_per_cell;
    let size = (high.add_scalar(margin * torso_px).inf(&last) - origin_px) / px_per_cell;
    (size.min() > 2.0).then(|| {
        let cells = Grey::from_fn(size.x as usize + 2, size.y as usize + 2, |x, y| {
            let point_px = origin_px + Vec2::new(x as f32, y as f32) * px_per_cell;
            to_byte(coverage(point_px, frame.colour.nearest(point_px)))
        });
        Mask { cells, origin_px, px_per_cell }
    })
}

/// Keeps the regions that touch a place where `is_root` holds, with their soft edges.
fn rooted(mask: &Mask, is_root: impl Fn(Vec2) -> bool) -> Grey {
    mask.cells.zip(&mask.cells.regions_holding(|x, y| is_root(mask.cell_to_px(x, y))).dilated(1.0), u8::min)
}

/// Smooths a noisy verdict into a clean, anti-aliased edge.
fn tidy(cells: &Grey) -> Grey {
    let steepened: [u8; 256] = std::array::from_fn(|value| to_byte(ramp(value as f32, 95.0, 235.0)));
    cells.blurred(1.1).map(|value| steepened[usize::from(value)])
}

fn in_front_odds(frame: &Frame, shopper: &Shopper, point_px: Vec2) -> f32 {
    match frame.fresh_depth().and_then(|depth| depth.at_m(point_px)).zip(shopper.trunk_depth_m) {
        // A hand may rest on the body, so being level with it says little against one.
        Some((m, trunk_m)) => ((trunk_m - m - 0.07) / 0.012).clamp(-1.0, 7.0),
        _ => 0.0,
    }
}

/// One hand, and its arm beyond the sleeve. `sleeve_ends` holds the level that cloth reaches on each arm.
pub fn arm(frame: &Frame, shopper: &Shopper, side: Side, sleeve_ends: [f32; 2]) -> Option<Mask> {
    let (body, evidence) = (&shopper.body, &shopper.evidence);
    let (figure, part) = (&body.figure, Part::ARMS[side as usize]);
    let (limb, sleeve_end) = (figure.limb(part), sleeve_ends[side as usize].min(figure.limb(part).length()));
    // A sleeveless garment's shoulder lies over the top of the arm.
    let start = sleeve_end.max(0.2);
    let bare = [start, start.max(limb.lengths[0]), limb.length()].map(|level| limb.axis_px(level));
    let tips_px = figure.hands_px[side as usize][1];
    let behind = shopper.arms_behind[side as usize];
    let is_bare = start < limb.length() - 0.02;
    let coverage = |point_px: Vec2, colour: [u8; 3]| {
        let (person, hand_distance) = (body.mask.at(point_px), figure.hand_distance(side, point_px));
        if hand_distance > HAND_SEARCH && (!is_bare || person == 0.0) {
            return 0.0;
        }
        let in_front = in_front_odds(frame, shopper, point_px) - 3.0 * (1.0 - person);
        let hand = 0.6 - 24.0 * (hand_distance - HAND_RADIUS).max(-0.04) + evidence.hand.of(colour).clamp(-6.0, 5.5);
        if !is_bare && hand + in_front < -2.5 {
            return 0.0;
        }
        let chart = limb.to_chart(point_px);
        let arm_gap = if is_bare && chart.y >= start { body.outline.gap(part, chart) } else { 1.0 };
        let arm = (-45.0 * arm_gap - 0.5).min(3.0) + evidence.arm.of(colour).clamp(-4.5, 4.0);
        let odds = hand.max(arm) + in_front - if behind[usize::from(chart.y > limb.lengths[0])] { 3.5 } else { 0.0 };
        // Skin that a sleeve should cover stays covered.
        let sleeved =
            |chart: Vec2, end: f32| chart.y < end.min(limb.length() - 1e-3) && chart.x.abs() <= hand_distance + 1e-3;
        let under_other = || {
            arm_gap > 0.0
                && hand_distance > HAND_RADIUS
                && sleeved(figure.to_chart(part.twin(), point_px), sleeve_ends[side.other() as usize])
        };
        if odds < -2.5 || sleeved(chart, sleeve_end) || under_other() { 0.0 } else { belief(odds) }
    };
    let mut mask = patch(frame, figure.torso_px, &[bare[0], bare[1], bare[2], tips_px], HAND_SEARCH, coverage)?;
    mask.cells = tidy(&mask.cells);
    mask.cells =
        rooted(&mask, |point_px| figure.hand_distance(side, point_px) < 0.09 || body.gap(part, point_px) < -0.03);
    Some(mask)
}

/// The face, the chin, and hair that hangs from the head.
pub fn head(frame: &Frame, shopper: &Shopper) -> Option<Mask> {
    let (body, evidence) = (&shopper.body, &shopper.evidence);
    let figure = &body.figure;
    let lowest_px = figure.to_px(Part::Trunk, Vec2::new(0.0, if figure.faces_camera() { 0.15 } else { 0.4 }));
    let coverage = |point_px: Vec2, colour: [u8; 3]| {
        let (gap, hair) = (figure.head_gap(point_px), evidence.hair.of(colour));
        if gap > 0.07 && hair < 0.0 {
            return 0.0;
        }
        let face = (-60.0 * gap).min(6.0) + evidence.face.of(colour).max(hair).clamp(-3.0, 1.5);
        let hanging = hair.min(5.0) - 1.0 - 1.5 * gap;
        if face.max(hanging) < -2.5 {
            0.0
        } else {
            belief(face.max(hanging)) * ramp(body.mask.at(point_px), 0.0, 0.4).max(ramp(gap, 0.0, -0.03))
        }
    };
    let mut mask = patch(frame, figure.torso_px, &[figure.head_px[0], figure.head_px[1], lowest_px], 0.36, coverage)?;
    let cells_per_torso = figure.torso_px / mask.px_per_cell;
    // Opening drops cords and lanyards of the hair's colour.
    mask.cells = tidy(&mask.cells.closed(0.012 * cells_per_torso)).opened(0.012 * cells_per_torso);
    mask.cells = rooted(&mask, |point_px| figure.head_gap(point_px) < -0.04);
    Some(mask)
}

/// Whatever is well in front of the shopper and is not their own limb: a bag, a rail, someone passing.
pub fn foreground(frame: &Frame, shopper: &Shopper) -> Option<Mask> {
    const CLEAR_M: f32 = 0.3;
    let (body, depth, trunk_m) = (&shopper.body, frame.fresh_depth()?, shopper.trunk_depth_m?);
    let (metric, figure) = (body.metric.as_ref()?, &body.figure);
    let nearest_m = |joints: &[fn(Side) -> Joint], side: Side| {
        joints.iter().map(|joint| metric[joint(side)].z).fold(trunk_m, f32::min)
    };
    let arms_m = Side::BOTH.map(|side| nearest_m(&[Joint::Elbow, Joint::Wrist, Joint::Index], side));
    let legs_m = Side::BOTH.map(|side| nearest_m(&[Joint::Knee, Joint::Ankle], side));
    let is_near = |point_px: Vec2| depth.at_m(point_px).filter(|&m| m < trunk_m - CLEAR_M);
    let is_foreign = |point_px: Vec2| {
        let Some(m) = is_near(point_px) else { return false };
        let mut limbs = Part::ARMS.into_iter().zip(arms_m).chain(Part::LEGS.into_iter().zip(legs_m));
        !limbs.any(|(part, limb_m)| m > limb_m - CLEAR_M && body.gap(part, point_px) < 0.2)
    };
    // Most frames have nothing there, which a coarse look shows at a hundredth of the cost.
    let (mask, step) = (&body.mask, 0.1 * figure.torso_px / body.mask.px_per_cell);
    let cells = |count: usize| (0..count).step_by(step.max(1.0) as usize);
    let coarse = cells(mask.cells.height()).flat_map(|y| cells(mask.cells.width()).map(move |x| mask.cell_to_px(x, y)));
    // The floor before the feet is near too, but hides nothing.
    let over_body = |point_px: &Vec2| {
        Part::ALL.iter().any(|&part| body.gap(part, *point_px) < 0.15)
            && figure.to_chart(Part::Trunk, *point_px).y < 2.3
    };
    let found: Vec<Vec2> = coarse.filter(|&point_px| is_foreign(point_px)).filter(over_body).collect();
    let coverage = |point_px: Vec2, _| f32::from(is_foreign(point_px));
    let mut mask = patch(frame, figure.torso_px, Some(&found).filter(|found| found.len() > 1)?, 0.3, coverage)?;
    // Smoothed well, since depth edges are ragged.
    mask.cells = tidy(&mask.cells.closed(2.0).blurred(2.0).dilated(1.0));
    Some(mask)
}
