//! Lets a sleeve or a trouser leg down, or takes it up, to the hand or the foot that the labels show.

use fitroom_capture::{Joint, Vec2};

use crate::maths::{lerp, right_of, smoothstep};
use crate::mirror::composite::base_layer::envelope::row_ends_px;
use crate::mirror::shopper::observation::Shopper;
use crate::mirror::warp::layer::Layer;
use crate::person::Class;

/// The labels are followed along a limb in steps of this length.
const STEP: f32 = 0.015;

/// Takes a trouser leg up off the shoe, and lets cloth down to the end of the shopper's own. `strength` runs from 0 to
/// 1.
pub fn fit_length(layer: &mut Layer, shopper: &Shopper, strength: f32) {
    if layer.part.is_leg() {
        lengthen(layer, shopper, -strength * excess_over_shoe(layer, shopper));
    }
    lengthen(layer, shopper, strength * shortfall(layer, shopper));
    if layer.part.is_leg() {
        reach_foot(layer, shopper, strength);
        lengthen(layer, shopper, -strength * excess_over_sole(layer, shopper).unwrap_or(0.0));
    } else {
        lengthen(layer, shopper, -strength * excess_over_hand(layer, shopper));
    }
}

/// How far a long sleeve would swallow the hand of a bare arm. The tracker can put a wrist on the fingers.
fn excess_over_hand(layer: &Layer, shopper: &Shopper) -> f32 {
    /// This much of a hand shows, less what a forearm that points at the camera hides.
    const HAND_LENGTH: f32 = 0.15;
    /// Skin is followed from this far above the wrist, at these distances beside the bone.
    const REACH: f32 = 0.24;
    const BESIDE: [f32; 5] = [-0.08, -0.04, 0.0, 0.04, 0.08];
    const MOST_TAKEN_UP: f32 = 0.3;
    /// A larger share of skin than this counts as the hand or the arm.
    const LEAST_SKIN_SHARE: f32 = 0.4;
    let limb = shopper.estimate.figure.limb(layer.part);
    let torso_px = shopper.body.figure.torso_px;
    let is_hidden = shopper.arms_behind[layer.part.side() as usize][1];
    let is_bare = shopper.bare_arm_share(layer.part, limb.length() - REACH) > 0.5;
    if is_hidden || !is_bare || layer.end_level < limb.length() - REACH {
        return 0.0;
    }
    let along_px = limb.directions[1] * torso_px;
    let is_skin = |past: &f32| {
        let points_px = BESIDE.map(|x| limb.joints_px[2] + along_px * *past + right_of(along_px) * x);
        points_px.iter().any(|&at| {
            !shopper.view.contains(shopper.labels.grid.to_cell(at))
                || shopper.labels.at(Class::Skin, at) > LEAST_SKIN_SHARE
        })
    };
    let places = (0..(2.0 * REACH / STEP) as usize).map(|n| n as f32 * STEP - REACH * limb.foreshortening(1));
    let Some(tips) = places.skip_while(|past| !is_skin(past)).take_while(is_skin).last() else { return 0.0 };
    let past_wrist = |point_px: Vec2| (point_px - limb.joints_px[2]).dot(&limb.directions[1]) / torso_px;
    let cuff = row_ends_px(layer).last().map_or(0.0, |[first_px, last_px]| past_wrist(first_px.lerp(&last_px, 0.5)));
    (cuff + HAND_LENGTH * limb.foreshortening(1) - tips).clamp(0.0, MOST_TAKEN_UP)
}

/// The ends of the last row in which a trouser leg has most of its width. A hem slants, so its lowest corner says
/// little.
fn cuff_px(layer: &Layer, torso_px: f32) -> Option<[Vec2; 2]> {
    const LEAST_SHARE: f32 = 0.7;
    /// The width is taken from this many rows above the end.
    const ROWS: usize = 6;
    const LEAST_WIDTH: f32 = 0.1;
    let rows_px = Vec::from_iter(row_ends_px(layer));
    let width_px = |[first, last]: &[Vec2; 2]| (last - first).norm();
    let widest_px = rows_px.iter().rev().take(ROWS).map(width_px).fold(0.0, f32::max);
    rows_px.into_iter().rfind(|row| width_px(row) > (LEAST_SHARE * widest_px).max(LEAST_WIDTH * torso_px))
}

/// Brings a cuff round its ankle, and down on to a foot that it all but reaches. One that stays short says so in its
/// end level.
fn reach_foot(layer: &mut Layer, shopper: &Shopper, strength: f32) {
    /// Cloth that ends the first of these above the ankle is meant to, and cloth within the second is not.
    const GAPS: [f32; 2] = [0.24, 0.16];
    /// The leg bends towards its foot from these levels: under a skirt, and in trousers, which show where the knee is.
    const BENDS_FROM: [f32; 2] = [0.4, 0.85];
    let limb = shopper.estimate.figure.limb(layer.part);
    let torso_px = shopper.body.figure.torso_px;
    let Some([first_px, last_px]) = cuff_px(layer, torso_px) else { return };
    let middle_px = first_px.lerp(&last_px, 0.5);
    let gap = (limb.joints_px[2] - middle_px).dot(&limb.directions[1]) / torso_px;
    if gap > 2.0 * GAPS[0] {
        return;
    }
    let strength = strength * shopper.footings[layer.part.side() as usize].sureness;
    let level = limb.length() - gap.max(0.0);
    let across = right_of(limb.directions[1]);
    let off = (shopper.fitted.middle_px(layer.part, level) - middle_px).dot(&across) / torso_px;
    let [low, high] = shopper.fitted.edges(layer.part, level);
    let slack = shopper.trousers * (((last_px - first_px).norm() / torso_px - (high - low)) / 2.0).max(0.0);
    let first_level = lerp(BENDS_FROM[0], BENDS_FROM[1], shopper.trousers);
    let shift_px = across * strength * (off - off.max(-slack).min(slack)) * torso_px;
    for vertex in layer.mesh.pixels_mut() {
        let share = (limb.to_chart(vertex.px).y - first_level) / (level - first_level);
        vertex.px += shift_px * share.clamp(0.0, 1.0);
    }
    if gap > 0.0 {
        let extra = gap * strength * smoothstep(gap, GAPS[0], GAPS[1]);
        lengthen(layer, shopper, extra);
        layer.end_level = layer.end_level.min(level + extra);
    }
}

/// Stretches the cloth on a limb's second bone.
fn lengthen(layer: &mut Layer, shopper: &Shopper, extra: f32) {
    let limb = shopper.estimate.figure.limb(layer.part);
    let extra_px = limb.directions[1] * extra * shopper.body.figure.torso_px;
    for vertex in layer.mesh.pixels_mut().iter_mut().filter(|vertex| vertex.is_beyond_hinge && extra != 0.0) {
        vertex.px += extra_px * ((limb.to_chart(vertex.px).y - limb.lengths[0]) / limb.lengths[1]).max(0.0);
    }
    layer.end_level += extra;
}

/// How far a full-length sleeve or trouser leg ends above the shopper's own. Clothes hide a wrist or an ankle from the
/// tracker, which then puts it too high.
fn shortfall(layer: &Layer, shopper: &Shopper) -> f32 {
    /// Cloth that ends the first of these short of the joint is meant to, and cloth within the second is not.
    const SHORTFALLS: [f32; 2] = [0.14, 0.05];
    const MOST_LET_DOWN: f32 = 0.16;
    /// Their own cloth ends where its share falls to this.
    const FAINTEST_SHARE: f32 = 0.1;
    let limb = shopper.estimate.figure.limb(layer.part);
    let is_full_length = smoothstep(limb.length() - layer.end_level, SHORTFALLS[0], SHORTFALLS[1]);
    if is_full_length == 0.0 {
        return 0.0;
    }
    let [low, high] = shopper.fitted.edges(layer.part, limb.length());
    let clothed = |level: f32| {
        let (centre_px, across_px) = limb.row_px(level);
        let points_px = [0.25, 0.5, 0.75].map(|share| centre_px + across_px * lerp(low, high, share));
        points_px.map(|at| shopper.labels.at(Class::Clothes, at)).iter().sum::<f32>() / 3.0
    };
    let shares = (0..(MOST_LET_DOWN / STEP) as usize).map(|n| clothed(layer.end_level + (n as f32 - 1.0) * STEP));
    is_full_length * STEP * shares.take_while(|&share| share > FAINTEST_SHARE).sum::<f32>()
}

/// How far a trouser leg falls below where real cloth would break on the shoe.
fn excess_over_shoe(layer: &Layer, shopper: &Shopper) -> f32 {
    /// This much of the shoe shows above the heel, and the cloth may always fall the second below the ankle.
    const SHOE_HEIGHT: f32 = 0.04;
    const LEAST_FALL: f32 = 0.04;
    const MOST_TAKEN_UP: f32 = 0.2;
    /// Between these confidences, the tracked heel comes to be believed.
    const HEEL_TRUST_FROM: f32 = 0.3;
    const HEEL_TRUST_TO: f32 = 0.5;
    let limb = shopper.estimate.figure.limb(layer.part);
    let torso_px = shopper.body.figure.torso_px;
    let below_ankle = |point_px: Vec2| (point_px - limb.joints_px[2]).dot(&limb.directions[1]) / torso_px;
    let lowest = row_ends_px(layer).last().map_or(0.0, |[first, last]| below_ankle(first.lerp(&last, 0.5)));
    let heel = shopper.body.skeleton[Joint::Heel(layer.part.side())];
    let excess = lowest - (below_ankle(heel.px) - SHOE_HEIGHT).max(LEAST_FALL);
    smoothstep(heel.confidence, HEEL_TRUST_FROM, HEEL_TRUST_TO) * excess.clamp(0.0, MOST_TAKEN_UP)
}

/// How far a trouser leg hides the foot that the labels show below it. The tracker can put an ankle on the floor.
fn excess_over_sole(layer: &Layer, shopper: &Shopper) -> Option<f32> {
    /// This much of a foot shows above its sole.
    const FOOT_HEIGHT: f32 = 0.085;
    /// And a foot under a long skirt shows from this far below its hem, since the floor may mirror its sole.
    const BREAK: f32 = 0.045;
    /// The sole is looked for this far above and below the cuff.
    const REACH: f32 = 0.16;
    let limb = shopper.estimate.figure.limb(layer.part);
    let torso_px = shopper.body.figure.torso_px;
    let reaches_ankle = limb.length() - layer.end_level < REACH;
    let [first_px, last_px] = reaches_ankle.then(|| cuff_px(layer, torso_px))??;
    let is_foot = |below: &f32| {
        let points_px =
            [0.25, 0.5, 0.75].map(|share| first_px.lerp(&last_px, share) + limb.directions[1] * *below * torso_px);
        points_px.iter().any(|&at| shopper.labels.at(Class::Accessory, at) + shopper.labels.at(Class::Skin, at) > 0.5)
    };
    let steps = (REACH / STEP) as i32;
    let sole = (-steps..=steps).rev().map(|n| n as f32 * STEP).find(is_foot)?;
    let is_skirt = |below: &f32| {
        let point_px = first_px.lerp(&last_px, 0.5) + limb.directions[1] * *below * torso_px;
        shopper.trousers < 0.5 && shopper.labels.at(Class::Clothes, point_px) > 0.5
    };
    let hem = (-steps..=steps).rev().map(|n| n as f32 * STEP).find(is_skirt);
    // A ribbed cuff is narrower than the leg, and hangs below where that ends.
    let end_px = row_ends_px(layer).last().map_or(first_px, |[first_px, last_px]| first_px.lerp(&last_px, 0.5));
    let rib = (end_px - first_px.lerp(&last_px, 0.5)).dot(&limb.directions[1]) / torso_px;
    Some((FOOT_HEIGHT - sole).max(hem.map_or(0.0, |hem| rib - hem - BREAK)).clamp(0.0, REACH))
}
