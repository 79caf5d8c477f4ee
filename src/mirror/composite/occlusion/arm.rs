//! An arm, which lies over the cloth of the trunk and under that of its own sleeve.

use fitroom_capture::{Frame, Side, Vec2};
use fitroom_db::Part;

use super::occluder::{HAND_REACHES, Occluder, WRIST, patch};
use crate::maths::{lerp, nearest_on_segment, smoothstep};
use crate::mirror::composite::base_layer::capsules::ShapedLayer;
use crate::mirror::shopper::observation::{CUFF_SLANT, Shopper};
use crate::person::Class;

/// As [`HAND_REACHES`]. At rest an arm is found better.
const ARM_REACHES: [f32; 2] = [0.12, 0.03];
/// A bent arm often points at the camera, and is looked for this many times further.
const BENT_REACH: f32 = 2.1;
/// Skin beside an arm is the neckline's unless the neck is this much further off.
const NECKLINE: f32 = 0.02;
/// A smaller share of skin is noise.
const FAINTEST_SKIN: f32 = 0.02;
const SLEEVE_EASE: f32 = 0.015;
const THINNEST_ARM: f32 = 0.055;
const WIDEST_ARM: f32 = 0.12;
/// Skin counts less from the first distance outside a bare arm's smoothed outline, and not at all from the second.
const OUTLINE_ERRORS: [f32; 2] = [0.012, 0.025];
/// A sleeveless garment's shoulder lies over the top of the arm. Between these levels the arm comes out from under it.
const ARMHOLE_LEVELS: [f32; 2] = [0.05, 0.42];
/// How far beyond the arm's inner edge cloth ends below the armhole, and what its top adds to that.
const ARMHOLE_GAPS: [f32; 2] = [0.02, -0.175];
/// An arm that is before the cloth begins at this level, above its joint.
const SHOULDER_CAP: f32 = -0.1;
/// Distances of an arm's bone beside the trunk: from the first it begins to lie before that, and from the second it
/// does.
const INLAND: [f32; 2] = [0.0, -0.05];
const HIGHEST_ARMHOLE: f32 = 0.2;
const LOWEST_ARMHOLE: f32 = 0.8;
const STRAIGHT_RAD: f32 = 0.6;
const FOLDED_RAD: f32 = 1.7;

/// One arm in one frame.
struct Arm<'a> {
    shopper: &'a Shopper,
    base_layer: &'a ShapedLayer<'a>,
    part: Part,
    /// Of the garment's sleeve.
    sleeve_end: f32,
    /// The level at which it begins, and those between which it comes out from under the garment's shoulder.
    start: f32,
    armhole: [f32; 2],
    /// The sign of its chart's x on the trunk's side.
    inward: f32,
    /// How far beside it its skin is looked for.
    reach: f32,
    /// Below a sleeve of their own, no skin is the chest's or the shoulder's.
    has_own_sleeve: bool,
}

impl<'a> Arm<'a> {
    fn new(shopper: &'a Shopper, base_layer: &'a ShapedLayer, part: Part, sleeve_end: f32) -> Self {
        /// Between these cosines with the way to the neck, an arm comes to reach across the chest.
        const ACROSS_FROM: f32 = 0.05;
        const ACROSS_TO: f32 = 0.35;
        /// Between these sines of the yaw, they come to be seen from the side.
        const TURNED_FROM: f32 = 0.45;
        const TURNED_TO: f32 = 0.75;
        /// Between these speeds they come to count as moving, and between these bends the arm as bent.
        const MOVING_FROM_PER_S: f32 = 0.1;
        const MOVING_TO_PER_S: f32 = 0.6;
        const BENT_FROM_RAD: f32 = 0.7;
        const BENT_TO_RAD: f32 = 1.3;
        /// The arm begins this far above the end of its sleeve.
        const UNDER_SLEEVE: f32 = 0.04;
        /// The share of the reach that is left at rest.
        const RESTING_REACH_SHARE: f32 = 0.65;
        let figure = &shopper.estimate.figure;
        let limb = figure.limb(part);
        // From the side, and when it reaches across the chest, the whole arm is before the cloth.
        let across_chest = smoothstep(figure.inwardness(limb), ACROSS_FROM, ACROSS_TO);
        let turned = smoothstep(figure.yaw_rad.sin().abs(), TURNED_FROM, TURNED_TO);
        let has_own_sleeve =
            shopper.bare_arm_share(part, ARMHOLE_LEVELS[0]) < 0.5 || shopper.skin_on(part).cuff().sureness > 0.5;
        let [moving, bent] = [
            smoothstep(shopper.speed_per_s, MOVING_FROM_PER_S, MOVING_TO_PER_S),
            smoothstep(limb.bend_rad.abs(), BENT_FROM_RAD, BENT_TO_RAD),
        ];
        // The base layer comes out slowly, and is wholly out where their own skin begins, or it would notch the
        // garment.
        let armhole_end = match shopper.loses_sleeves && has_own_sleeve {
            true => shopper.own_sleeve_end(part).clamp(HIGHEST_ARMHOLE, LOWEST_ARMHOLE),
            false => ARMHOLE_LEVELS[1],
        };
        // A bent forearm lies wholly before the cloth.
        let armhole_end = lerp(armhole_end, armhole_end.min(limb.lengths[0]), bent);
        // So is one that hangs inside the trunk's outline, or it would be an island in the cloth.
        let off_trunk =
            shopper.estimate.across(Part::Trunk, figure.to_chart(Part::Trunk, limb.axis_px(ARMHOLE_LEVELS[1]))).0;
        let before_cloth = across_chest.max(turned).max(smoothstep(off_trunk, INLAND[0], INLAND[1]));
        let armhole_top = lerp(ARMHOLE_LEVELS[0], SHOULDER_CAP, before_cloth);
        Self {
            shopper,
            base_layer,
            part,
            sleeve_end,
            // It begins under the sleeve, so that no other cloth shows at the cuff.
            start: if sleeve_end > 0.0 {
                (sleeve_end - UNDER_SLEEVE).clamp(ARMHOLE_LEVELS[0], limb.length())
            } else {
                armhole_top
            },
            armhole: [armhole_top, lerp(armhole_end, HIGHEST_ARMHOLE, before_cloth)],
            inward: (figure.to_px(Part::Trunk, Vec2::y() * ARMHOLE_LEVELS[1]) - limb.joints_px[0])
                .dot(&limb.row_px(0.0).1)
                .signum(),
            reach: ARM_REACHES[0] * lerp(RESTING_REACH_SHARE, 1.0, moving).max(BENT_REACH * bent),
            has_own_sleeve,
        }
    }

    /// Whether skin at a pixel, which lies `gap` beside the arm, may be its own.
    fn reaches(&self, point_px: Vec2, gap: f32) -> bool {
        if gap > self.reach {
            return false;
        }
        let may_be_neck = gap > self.shopper.neck_gap(point_px) - NECKLINE;
        let bare_body = self.shopper.bare_body_share(point_px).max(f32::from(may_be_neck));
        gap < lerp(self.reach, ARM_REACHES[1], bare_body) || (!may_be_neck && self.shopper.is_top_at(point_px))
    }

    /// Whether a pixel is well past the wrist of a hand that shows. The base layer runs on there only to meet that
    /// hand.
    fn is_beyond_hand(&self, point_px: Vec2) -> bool {
        /// The base layer runs this many times [`WRIST`] past the wrist: on a straight arm, and on a bent one.
        const STRAIGHT_OVERRUN_WRISTS: f32 = 3.0;
        const BENT_OVERRUN_WRISTS: f32 = 1.5;
        let figure = &self.shopper.estimate.figure;
        let limb = figure.limb(self.part);
        let past_wrist = (point_px - limb.joints_px[2]).dot(&limb.directions[1]) / figure.torso_px;
        let is_on_forearm = limb.to_chart(point_px).y > limb.lengths[0];
        // A long cuff on a hanging arm reaches further.
        let reach = WRIST
            * lerp(
                STRAIGHT_OVERRUN_WRISTS,
                BENT_OVERRUN_WRISTS,
                smoothstep(limb.bend_rad.abs(), STRAIGHT_RAD, 2.0 * STRAIGHT_RAD),
            );
        is_on_forearm && past_wrist > reach && !self.shopper.lacks_hands[self.part.side() as usize]
    }

    /// Inside a folded elbow, what lies nearer to the forearm's bone but off its base layer is still the upper arm.
    fn to_chart(&self, point_px: Vec2) -> Vec2 {
        let limb = self.shopper.estimate.figure.limb(self.part);
        let chart = limb.to_chart(point_px);
        let on_upper = limb.to_bone_chart(0, point_px);
        let is_upper = self.shopper.loses_sleeves
            && limb.bend_rad.abs() > FOLDED_RAD
            && self.shopper.fitted.across(self.part, on_upper).0 < 0.0
            && self.shopper.labels.at(Class::Skin, point_px) < 0.5;
        if is_upper { on_upper } else { chart }
    }

    fn cover(&self, point_px: Vec2, share: &dyn Fn(Class) -> f32) -> f32 {
        /// What clothes the arm shows from this far above the end of the new sleeve.
        const CUFF_OVERLAP: f32 = 0.03;
        /// An arm behind the trunk begins to show at this gap from its outline.
        const EMERGING_GAP: f32 = -0.04;
        let Self { shopper, part, .. } = *self;
        let limb = shopper.estimate.figure.limb(part);
        let chart = self.to_chart(point_px);
        let gap = shopper.estimate.across(part, chart).0;
        let above_joint = (limb.joints_px[0] - point_px).dot(&limb.directions[0]) / shopper.estimate.figure.torso_px;
        let level = if chart.y == 0.0 { -above_joint } else { chart.y };
        let is_forearm = chart.y > limb.lengths[0];
        let is_behind = shopper.arms_behind[part.side() as usize][usize::from(is_forearm)];
        // What their own top hid of a straight arm, the garment hides too.
        let is_half_hidden = shopper.bare.hidden_arm == Some(part)
            && shopper.own_sleeve_end(part) < limb.lengths[0] + CUFF_SLANT
            && limb.bend_rad.abs() < STRAIGHT_RAD;
        let sleeve = || match shopper.loses_sleeves {
            _ if is_behind || is_half_hidden || chart.y <= self.sleeve_end - CUFF_OVERLAP => 0.0,
            _ if self.is_beyond_hand(point_px) => 0.0,
            true => self.base_layer.arm_cover(part.side(), point_px) * (1.0 - share(Class::Hair)),
            false => share(Class::Clothes) * shopper.sleeve_share(part, point_px, SLEEVE_EASE),
        };
        if level < self.start || !self.reaches(point_px, gap) {
            // A stand-in for a hand lies beyond the bones.
            return if is_forearm && shopper.loses_sleeves { sleeve() } else { 0.0 };
        }
        let in_armhole = ((self.armhole[1] - level) / (self.armhole[1] - self.armhole[0])).max(0.0);
        // It comes out from its outer side, or it would make an island in cloth that reaches beyond it.
        let [low, high] = if shopper.loses_sleeves { &shopper.fitted } else { &shopper.estimate }.edges(part, chart.y);
        let inner_gap = self.inward * (chart.x - low.midpoint(high)) - (high - low) / 2.0;
        let is_under_shoulder = in_armhole > 0.0 && inner_gap > ARMHOLE_GAPS[0] + ARMHOLE_GAPS[1] * in_armhole;
        if is_under_shoulder && !self.has_own_sleeve {
            return 0.0;
        }
        let skin = share(Class::Skin) + share(Class::Accessory) * f32::from(gap < ARM_REACHES[1]);
        // A tan belt or strap that touches the arm passes for more of it.
        let beside_skin = shopper.skin_on(part).gap(chart).filter(|_| chart.y < limb.length() - WRIST);
        let skin = skin * beside_skin.map_or(1.0, |gap| smoothstep(gap, OUTLINE_ERRORS[1], OUTLINE_ERRORS[0]));
        if is_behind && shopper.is_beyond_body(part.side()) {
            return 0.0;
        }
        if is_behind {
            let beside_trunk = smoothstep(shopper.body.gap(Part::Trunk, point_px), EMERGING_GAP, 0.0);
            return skin * beside_trunk.max(1.0 - shopper.bare_body_share(point_px));
        }
        if is_under_shoulder { skin } else { skin + sleeve() }
    }
}

/// One arm beyond its sleeve, which ends at `sleeve_end`: its skin, or where it is clothed, their own sleeve or the
/// `base_layer` that takes its place.
pub fn arm(frame: &Frame, shopper: &Shopper, base_layer: &ShapedLayer, side: Side, sleeve_end: f32) -> Occluder {
    let estimate = &shopper.estimate;
    let part = Part::ARMS[side as usize];
    let limb = estimate.figure.limb(part);
    let arm = Arm::new(shopper, base_layer, part, sleeve_end);
    let bare_px = [arm.start, arm.start.max(limb.lengths[0]), limb.length()].map(|level| limb.axis_px(level));
    let margin = (WIDEST_ARM + arm.reach).max(HAND_REACHES[0] + THINNEST_ARM);
    let is_clothed = sleeve_end < shopper.bare.arm_from(part).min(limb.length());
    let classes: &[Class] = if is_clothed { &[] } else { &[Class::Skin, Class::Accessory] };
    // A forearm that is led to its hand may lie nearer to the upper arm's bone than to its own.
    let cover = |point_px: Vec2, share: &dyn Fn(Class) -> f32| {
        let has_skin = share(Class::Skin) + share(Class::Accessory) > FAINTEST_SKIN;
        let may_be_sleeve = || match shopper.loses_sleeves {
            true => base_layer.arm_cover(side, point_px) > 0.0,
            false => share(Class::Clothes) > 0.0,
        };
        if !has_skin && !may_be_sleeve() {
            return 0.0;
        }
        let folded = if shopper.loses_sleeves { base_layer.folded_forearm_cover(side, point_px) } else { 0.0 };
        arm.cover(point_px, share).max(folded * (1.0 - share(Class::Hair)))
    };
    let mut occluder = patch(frame, shopper, &bare_px, margin, classes, cover).tidied_beside_skin(shopper);
    // A belt or a bare midriff beside it is no part of it.
    let radius_cells = THINNEST_ARM / 2.0 * shopper.cells_per_torso();
    occluder.cover = occluder.cover.zip(&occluder.cover.eroded(radius_cells).dilated(radius_cells + 2.0), u8::min);
    let is_root = |point_px: Vec2| estimate.limb_gap(part, point_px) < 0.0 && shopper.neckline_share(point_px) == 0.0;
    occluder.rooted(estimate.figure.torso_px, is_root).feathered(shopper, side)
}

/// A forearm that lies over a short sleeve, its own or the other arm's. `None` where it is nowhere near one.
pub fn forearm(
    frame: &Frame,
    shopper: &Shopper,
    base_layer: &ShapedLayer,
    side: Side,
    sleeve_end: f32,
) -> Option<Occluder> {
    const NEAR: f32 = 0.3;
    const REACH: f32 = 0.1;
    /// At the wrist.
    const TIGHT_REACH: f32 = 0.058;
    /// The forearm begins this far below the elbow.
    const BELOW_ELBOW: f32 = 0.05;
    /// Between these gaps from its outline, cloth comes to count as its own.
    const OUTSIDE_GAP: f32 = 0.005;
    const INSIDE_GAP: f32 = -0.015;
    /// Skin fades out by this many times its reach, and the patch ends at the second.
    const FADE_REACHES: f32 = 1.2;
    const PATCH_REACHES: f32 = 1.3;
    /// The middle counts in full within this share of [`THINNEST_ARM`].
    const CORE_SHARE: f32 = 0.7;
    let figure = &shopper.body.figure;
    let [own, other] = [side, side.other()].map(|side| figure.limb(Part::ARMS[side as usize]));
    let is_near = |point_px: &Vec2| other.to_chart(*point_px).x.abs() < NEAR;
    let is_across = own.joints_px[1..].iter().any(is_near) && own.behind_m[1] < other.behind_m[0];
    let is_folded = own.bend_rad.abs() > FOLDED_RAD && own.behind_m[1] < own.behind_m[0];
    let is_behind = shopper.arms_behind[side as usize][1];
    if is_behind || !(is_across || is_folded) || sleeve_end == 0.0 || sleeve_end > own.lengths[0] {
        return None;
    }
    let arm = Part::ARMS[side as usize];
    let clothed = f32::from(shopper.bare.arm_from(arm) > own.lengths[0] + 2.0 * WRIST);
    let ends_px = [own.axis_px(own.lengths[0] + BELOW_ELBOW), own.joints_px[2]];
    let cover = |point_px: Vec2, share: &dyn Fn(Class) -> f32| {
        let (along, offset_px) = nearest_on_segment(point_px, ends_px[0], ends_px[1]);
        let distance = offset_px.norm() / figure.torso_px;
        let [low, high] = shopper.fitted.edges(arm, own.length() - own.lengths[1] / 2.0);
        let mut is_inside = smoothstep(distance - (high - low) / 2.0, OUTSIDE_GAP, INSIDE_GAP);
        if shopper.loses_sleeves {
            is_inside = is_inside.min(base_layer.arm_cover(side, point_px));
        }
        // A bare upper arm behind it has the same colours, so there only its own width counts.
        let reach = if shopper.is_bare_upper_arm(point_px) { lerp(REACH, TIGHT_REACH, along) } else { REACH };
        let skin = share(Class::Skin) * smoothstep(distance, FADE_REACHES * reach, reach);
        // The labels lose a fast forearm, and its middle is no sleeve even so.
        let middle = (1.0 - clothed)
            * (1.0 - share(Class::Clothes))
            * smoothstep(distance, THINNEST_ARM, CORE_SHARE * THINNEST_ARM);
        skin.max(middle) + share(Class::Clothes) * is_inside * clothed
    };
    let forearm = patch(frame, shopper, &ends_px, PATCH_REACHES * REACH, &[], cover).tidied_beside_skin(shopper);
    let forearm = forearm.rooted(figure.torso_px, |point_px| shopper.neckline_share(point_px) == 0.0);
    Some(Occluder { shadow: 0.0, ..forearm })
}
