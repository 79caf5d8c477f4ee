//! A hand, which stays in front of the garment.

use fitroom_capture::{Frame, Side, Vec2};
use fitroom_db::Part;

use super::occluder::{HAND_REACHES, Occluder, WRIST, patch};
use crate::maths::{lerp, smoothstep};
use crate::mirror::shopper::observation::Shopper;
use crate::person::Class;

/// What a hand holds lies within this of it.
const HELD_REACH: f32 = 0.4;
/// Skin this far above a sleeve's end shows that the forearm is bare.
const FOREARM_LOOK_BACK: f32 = 0.13;
/// Skin this far beyond the tracked wrist shows that the wrist is not tracked too far down.
const KNUCKLES: f32 = 0.2;
/// A sleeve may lie this far over the hand.
const LONGEST_CUFF: f32 = 0.07;
/// A forearm that shows less than this share of its length points at the camera, or away.
const POINTING: f32 = 0.45;
const FIST_RADIUS: f32 = 0.11;

/// From 0 to 1, how surely depth puts a pixel before the trunk.
fn measured_in_front(frame: &Frame, shopper: &Shopper, point_px: Vec2) -> f32 {
    /// Between these distances before the trunk, a pixel comes to count as in front.
    const IN_FRONT_FROM_M: f32 = 0.07;
    const IN_FRONT_TO_M: f32 = 0.12;
    let depths_m = frame.fresh_depth().and_then(|depth| depth.at_m(point_px)).zip(shopper.trunk_depth_m);
    depths_m.map_or(0.0, |(m, trunk_m)| smoothstep(trunk_m - m, IN_FRONT_FROM_M, IN_FRONT_TO_M))
}

fn shows_whole_hand(frame: &Frame, shopper: &Shopper, side: Side) -> bool {
    let figure = &shopper.body.figure;
    let [wrist_px, tips_px] = figure.hands_px[side as usize];
    let direction = (tips_px - wrist_px).try_normalize(1e-3).unwrap_or_default();
    let knuckles_px = wrist_px + direction * KNUCKLES * figure.torso_px;
    !frame.colour.contains(knuckles_px) || shopper.labels.at(Class::Skin, knuckles_px) > 0.5
}

/// The parser takes a chair behind a hand for something in it.
fn is_furniture(shopper: &Shopper, point_px: Vec2) -> bool {
    /// Below this share of the silhouette, a pixel is off the shopper.
    const OFF_BODY_SHARE: f32 = 0.3;
    let colour = shopper.view.nearest(shopper.labels.grid.to_cell(point_px));
    shopper.body.mask.at(point_px) < OFF_BODY_SHARE && shopper.learned.tables.is_like_room(colour)
}

/// Whether skin at a pixel may be their neck's or an upper arm's.
fn is_by_other_skin(shopper: &Shopper, side: Side, point_px: Vec2) -> bool {
    /// The neck is a guess, so it counts for less against a hand whose bones are not known than against one whose are.
    const NECK_REACHES: [f32; 2] = [0.0, 0.05];
    /// The rim of their neckline is remembered as the top, for about this far.
    const RIM: f32 = 0.045;
    let is_found = !shopper.hand_bones[side as usize].is_empty();
    let is_neck = shopper.neck_gap(point_px) < NECK_REACHES[usize::from(is_found)];
    let above_px = point_px - shopper.body.figure.down * RIM * shopper.body.figure.torso_px;
    let is_over_top = || [point_px, above_px].into_iter().all(|at| shopper.is_top_at(at));
    (is_neck && !is_over_top()) || shopper.is_bare_upper_arm(point_px)
}

/// From 0 to 1, how surely a pixel is on a hand or its wrist: by the hand network, or else by the pose network.
fn on_bones(shopper: &Shopper, side: Side, point_px: Vec2) -> f32 {
    const GAPS: [f32; 2] = [0.026, 0.04];
    const WRIST_RADIUS: f32 = 0.04;
    const HAND_RADIUS: f32 = 0.065;
    let figure = &shopper.body.figure;
    let bones = &shopper.hand_bones[side as usize];
    let gaps = bones.iter().map(|bone| bone.gap(point_px, figure.torso_px));
    let off_wrist = (point_px - figure.hands_px[side as usize][0]).norm() / figure.torso_px - WRIST_RADIUS;
    let gap = gaps.reduce(f32::min).unwrap_or_else(|| figure.hand_distance(side, point_px) - HAND_RADIUS);
    smoothstep(gap.min(off_wrist), GAPS[1], GAPS[0])
}

/// One hand with its fingers, and what it holds. `sleeve_ends` holds the level that cloth reaches on each arm.
pub fn hand(frame: &Frame, shopper: &Shopper, side: Side, sleeve_ends: [f32; 2]) -> Occluder {
    /// Beyond this many times the nearer of [`HAND_REACHES`], skin may be any arm's.
    const OFF_HAND_REACHES: f32 = 1.5;
    /// An arm with a larger share of skin than this is bare.
    const BARE_SHARE: f32 = 0.3;
    /// Between these gaps from the trunk's outline, a pixel comes to lie on the chest.
    const CHEST_FROM_GAP: f32 = -0.08;
    const CHEST_TO_GAP: f32 = -0.16;
    /// What is held, and skin, count in full within these shares of their reaches.
    const HELD_CORE_SHARE: f32 = 0.9;
    const SKIN_CORE_SHARE: f32 = 0.85;
    /// Between these gaps from the head, skin comes to count as the face's.
    const FACE_FROM_GAP: f32 = 0.2;
    const FACE_TO_GAP: f32 = 0.1;
    /// The patch is rooted within this share of a hand's reach.
    const ROOT_SHARE: f32 = 0.7;
    let figure = &shopper.body.figure;
    let is_behind = shopper.arms_behind[side as usize][1];
    let is_whole = shows_whole_hand(frame, shopper, side);

    // Where their own sleeve ends near the wrist, skin beyond it is the hand, unless a whole hand follows the wrist.
    let is_sleeved = |arm: Part, point_px: Vec2, hand_distance: f32| {
        let limb = figure.limb(arm);
        let sleeve_end = sleeve_ends[arm.side() as usize];
        // A forearm that points at the camera lies behind its hand, and so does its sleeve.
        let is_pointing = limb.foreshortening(1) < POINTING && limb.behind_m[1] < 0.0;
        if arm.side() == side && is_pointing && hand_distance < FIST_RADIUS {
            return false;
        }
        let is_wrist_true = is_whole && arm.side() == side;
        let past_wrist = (point_px - limb.joints_px[2]).dot(&limb.directions[1]) / figure.torso_px;
        if is_wrist_true && (0.0..(sleeve_end - limb.length()).min(LONGEST_CUFF)).contains(&past_wrist) {
            return true;
        }
        let chart = limb.to_chart(point_px);
        let end = sleeve_end.min(limb.length() - 1e-3);
        // Folded arms hide each hand under the other's forearm, unless the hand network finds it on top.
        let is_folded_over = || {
            let is_hand = !shopper.hand_bones[side as usize].is_empty() && on_bones(shopper, side, point_px) > 0.5;
            let is_other = arm.side() != side && !shopper.arms_behind[arm.side() as usize][1];
            is_other && !is_hand && chart.y < end - WRIST && shopper.estimate.across(arm, chart).0 < WRIST
        };
        if end > limb.lengths[0] + WRIST && is_folded_over() && shopper.bare_arm_share(arm, chart.y) > 0.5 {
            return true;
        }
        let is_on_arm = chart.y < end
            && chart.x.abs() <= hand_distance + 1e-3
            && ((arm.side() == side && end > limb.lengths[0]) || hand_distance > OFF_HAND_REACHES * HAND_REACHES[1]);
        let is_bare = |level: f32| shopper.bare_arm_share(arm, level - FOREARM_LOOK_BACK) > BARE_SHARE;
        // What lies over their own sleeve is not that arm's skin.
        if arm.side() != side && chart.y < shopper.learned.sleeves.bare_from(arm) - WRIST {
            return false;
        }
        is_on_arm && (is_wrist_true || is_bare(chart.y) || is_bare(end))
    };
    let cover = |point_px: Vec2, share: &dyn Fn(Class) -> f32| {
        let distance = figure.hand_distance(side, point_px);
        // On the chest, a badge or a print passes for one.
        let held_reach = lerp(
            HELD_REACH,
            HAND_REACHES[1],
            smoothstep(shopper.body.gap(Part::Trunk, point_px), CHEST_FROM_GAP, CHEST_TO_GAP),
        );
        let held = share(Class::Accessory) * smoothstep(distance, held_reach, HELD_CORE_SHARE * held_reach);
        let held = if held > 0.0 && (is_behind || is_furniture(shopper, point_px)) { 0.0 } else { held };
        // A hand that is ahead of its bones is known by the top that it hides.
        let is_over_top =
            || distance < HELD_REACH && shopper.is_top_at(point_px) && !shopper.is_bare_upper_arm(point_px);
        if (distance > HAND_REACHES[0] && !is_over_top())
            || Part::ARMS.into_iter().any(|arm| is_sleeved(arm, point_px, distance))
        {
            return held;
        }
        let bare =
            shopper.bare_body_share(point_px).max(smoothstep(figure.head_gap(point_px), FACE_FROM_GAP, FACE_TO_GAP));
        let is_far = distance > SKIN_CORE_SHARE * HAND_REACHES[1];
        let reach = if is_far && is_over_top() { HELD_REACH } else { lerp(HAND_REACHES[0], HAND_REACHES[1], bare) };
        let skin = if (is_behind && bare > 0.5) || shopper.is_beyond_body(side) {
            0.0
        } else {
            (share(Class::Skin) + share(Class::Face)) * smoothstep(distance, reach, SKIN_CORE_SHARE * reach)
        };
        // Fingers that the hand network has found may reach further.
        let is_found = !is_behind && !shopper.hand_bones[side as usize].is_empty();
        let skin = if is_found && skin < share(Class::Skin) {
            skin.max(share(Class::Skin) * on_bones(shopper, side, point_px))
        } else {
            skin
        };
        let skin = if skin > 0.0 && is_by_other_skin(shopper, side, point_px) {
            skin * on_bones(shopper, side, point_px)
        } else {
            skin
        };
        (held + skin).max(measured_in_front(frame, shopper, point_px))
    };
    // Depth can put anything in front.
    let classes = [Class::Skin, Class::Face, Class::Accessory, Class::Clothes];
    let classes = &classes[..3 + usize::from(shopper.trunk_depth_m.is_some())];
    let hand =
        patch(frame, shopper, &figure.hands_px[side as usize], HELD_REACH, classes, cover).tidied_beside_skin(shopper);
    // What is held touches skin, or a glove on the bones.
    let is_root = |point_px: Vec2| {
        let skin = shopper.labels.at(Class::Skin, point_px) + shopper.labels.at(Class::Face, point_px);
        figure.hand_distance(side, point_px) < ROOT_SHARE * HAND_REACHES[usize::from(skin < 0.5)]
    };
    hand.rooted(figure.torso_px, is_root).feathered(shopper, side)
}
