//! The shaded body that shows where the shopper's clothes are erased and the garment does not cover.

use fitroom_capture::{Side, Vec2};
use fitroom_db::Part;

use super::envelope::Envelope;
use super::relief::{creases, fingers, hand_swell, muscle};
use super::skyline::Skyline;
use super::surface::{BodySurface, CONTACT_REACH, mixed};
use crate::maths::{bounds, lerp, nearest_on_segment, right_of, smoothstep};
use crate::mirror::shopper::observation::CUFF_SLANT;
use crate::mirror::warp::settling::hunch::{bow, rise};
use crate::person::{
    AVERAGE_SHOULDER, BodyEstimate, CROSS_SECTIONS, Cuff, Figure, HIP_LEVEL, NECK_RADIUS, Sidelight,
    cross_section_level,
};

/// A slate grey that is nobody's skin.
pub const PLAIN_COLOUR: [f32; 3] = [100.0, 102.0, 112.0];
const SHOULDER_RADIUS: f32 = 0.1;
/// The shoulders slope from the nape to each arm, and thicken on the way to a raised one.
const YOKE_RADII: [f32; 2] = [0.075, 0.1];
/// The tracked joints lie this far above the middle of a shoulder.
const JOINT_RISE: f32 = 0.02;
pub const NAPE_LEVEL: f32 = -0.13;
/// Parts run together within these distances at a shoulder, at the neck and in a bent hinge.
const SHOULDER_FILLET: f32 = 0.06;
const NECK_FILLET: f32 = 0.08;
const HINGE_FILLET: f32 = 0.035;
const NECK_RADII: [f32; 2] = [0.95 * NECK_RADIUS, 1.25 * NECK_RADIUS];
/// Between these sines of the yaw, the back under a garment with sleeves comes to fall this much more steeply.
const PROFILES: [f32; 2] = [0.55, 0.85];
const PROFILE_SLOPE: f32 = 0.7;
/// The neck runs this far on into the skull, and narrows to this share there.
const INTO_SKULL: f32 = 0.1;
const NECK_TAPER: f32 = 0.78;
/// The neckband lies at this level beside the neck, and dips by these at the throat and at the nape.
const NECKBAND_LEVEL: f32 = -0.245;
const NECKBAND_DIPS: [f32; 2] = [0.03, 0.045];
/// The throat ends this share of the way from the jaw to the middle of the skull: from the front, and from behind.
const THROAT_SHARES: [f32; 2] = [0.4, -0.1];
const THROAT_RADIUS: f32 = 0.06;
/// Under an arm that is raised: its cosine with the trunk runs from the first of these to the second.
const ARMPIT_FILLET: f32 = 0.16;
const RAISED: [f32; 2] = [0.92, 0.55];
const FOLDS_RAD: [f32; 2] = [0.9, 1.9];
const HINGE_REACH: f32 = 0.28;
const WIDEST_LIMB: f32 = 0.3;
const OVERRUN: f32 = 0.2;
const LIFTED_OVERRUN: f32 = 0.06;
/// A limb has its full width this far below where a cuff begins to wrap it.
const TUCK: f32 = 0.13;
const HAND_LENGTH: f32 = 0.22;
/// Their skin's mean colour is already shaded, and would be twice.
const SKIN_GAIN: f32 = 1.08;
/// A leg runs on past its ankle: under a skirt, which hides that from the tracker, and in trousers.
const LEG_OVERRUNS: [f32; 2] = [0.32, 0.16];
/// The level at which an arm begins: a low one, and a raised one, which would otherwise leave a notch in the armpit.
const ARM_ROOTS: [f32; 2] = [0.07, -0.07];
/// Where skin may begin: on an arm, and at mid-thigh.
const SLEEVE_LEVEL: f32 = 0.12;
const SHORTS_LEVEL: f32 = 0.45;
/// The trunk's levels at which the top meets the bottom, and at which it ends between the legs.
pub const WAIST_LEVEL: f32 = 0.9;
const CROTCH_LEVEL: f32 = 1.15;
/// There it lies in the shade of the thighs: in full up to the first x, and not at all from the second.
const GROIN_SHADE: f32 = 0.74;
const GROIN_WIDTHS: [f32; 2] = [0.04, 0.16];

/// Skin that is drawn for an arm of theirs, where their clothes may have hidden it.
#[derive(Clone, Copy)]
pub struct StandIn {
    pub colour: [f32; 3],
    /// Otherwise their own hand shows, and it ends there.
    pub has_hand: bool,
}

pub struct BaseLayer<'a> {
    pub body: &'a BodyEstimate,
    pub top_colour: [f32; 3],
    pub bottom_colour: [f32; 3],
    /// For the neck, the arms and the legs below mid-thigh, if they are to be bare.
    pub skin_colour: Option<[f32; 3]>,
    /// Whether each bone of each arm is behind the trunk.
    pub arms_behind: [[bool; 2]; 2],
    /// For each part, the level down to which a garment wraps it, so that it cannot show beside the cloth.
    pub wrapped_to: [f32; Part::ALL.len()],
    /// For each limb, the level from which its own skin shows, and needs no stand-in.
    pub bare_from: [f32; 4],
    pub stand_ins: [Option<StandIn>; 2],
    /// From 0 to 1, how surely their own clothes follow their legs.
    pub trousers: f32,
    pub neck: Cuff,
    /// Of the skin above its neckband, which a hood or a high collar hid.
    pub neck_colour: Option<[f32; 3]>,
    pub envelope: Envelope,
    pub skyline: Skyline,
    pub sidelight: Sidelight,
    /// The width of an anti-aliased edge.
    pub edge: f32,
}

/// How far a bow lifts the nape.
pub fn nape_rise(figure: &Figure) -> f32 {
    bow(figure) * rise(Vec2::y() * NAPE_LEVEL)
}

/// The lines that run from the nape to the middle of each shoulder.
#[derive(Clone, Copy)]
pub struct Yoke {
    nape_px: Vec2,
    shoulders_px: [Vec2; 2],
    torso_px: f32,
}

impl Yoke {
    pub fn of(figure: &Figure) -> Self {
        let down_px = figure.down * figure.torso_px;
        Self {
            nape_px: figure.to_px(Part::Trunk, Vec2::y() * NAPE_LEVEL) - down_px * nape_rise(figure),
            shoulders_px: Part::ARMS.map(|arm| figure.limb(arm).joints_px[0] + down_px * JOINT_RISE),
            torso_px: figure.torso_px,
        }
    }

    #[inline]
    pub fn distance(&self, point_px: Vec2) -> f32 {
        let squared =
            |side: usize| nearest_on_segment(point_px, self.nape_px, self.shoulders_px[side]).1.norm_squared();
        squared(0).min(squared(1)).sqrt() / self.torso_px
    }
}

fn raised_share(figure: &Figure, arm: Part) -> f32 {
    smoothstep(figure.limb(arm).directions[0].dot(&figure.down), RAISED[0], RAISED[1])
}

impl BaseLayer<'_> {
    /// How much darker it is where it meets their own skin.
    pub fn hem_shade(&self) -> f32 {
        /// The share of its brightness that it loses there, if it is no skin itself.
        const HEM_SHADE: f32 = 0.25;
        if self.skin_colour.is_some() { 0.0 } else { HEM_SHADE }
    }

    /// Of what shows inside a collar, beside the neck.
    pub fn nape_colour(&self) -> [f32; 3] {
        /// The share of its brightness that the body keeps inside a collar.
        const NAPE_SHADE: f32 = 0.8;
        self.skin_colour.unwrap_or(self.top_colour).map(|value| NAPE_SHADE * value)
    }

    fn bare(&self, clothed: [f32; 3], beyond: f32) -> [f32; 3] {
        self.skin_colour.map_or(clothed, |skin| mixed(clothed, skin, smoothstep(beyond, -self.edge, self.edge)))
    }

    /// With the neck, and with the tops of `arms` grown into it.
    fn trunk(&self, point_px: Vec2, yoke: &Yoke, arms: [Option<BodySurface>; 2]) -> Option<BodySurface> {
        /// The trunk is worked out to this far below the crotch.
        const CROTCH_MARGIN: f32 = 0.15;
        /// The shoulders' slope. Under sleeves it steepens between these x of the chart.
        const SHOULDER_SLOPE: f32 = 0.36;
        const SLEEVED_SLOPE: f32 = 0.75;
        const STEEPENING_FROM_X: f32 = 0.14;
        const STEEPENING_TO_X: f32 = 0.3;
        /// The two slopes meet this far above level 0, in a peak that is rounded over this x.
        const PEAK_HEIGHT: f32 = 0.195;
        const PEAK_ROUNDING: f32 = 0.05;
        /// The trunk has this share of its roundness at the shoulders, and all of it from this level.
        const SHOULDER_ROUNDNESS: f32 = 0.3;
        const ROUND_LEVEL: f32 = 0.4;
        /// The chest's normal tilts up by at most this sine, between these heights above the shoulders' outline.
        const MOST_CHEST_LEAN: f32 = 0.8;
        const LEAN_FROM: f32 = -0.4;
        const LEAN_TO: f32 = 0.1;
        /// The neckline is an ellipse of this half-width and aspect ratio, about a point this far above level 0.
        const NECKLINE_RADIUS: f32 = 0.15;
        const NECKLINE_ASPECT: f32 = 1.1;
        const NECKLINE_HEIGHT: f32 = 0.2;
        /// The groin's shade sets in between these distances below the crotch.
        const GROIN_FROM: f32 = -0.2;
        const GROIN_TO: f32 = 0.02;
        /// The trunk fades into the legs over this distance either side of the crotch, and ends there.
        const CROTCH_FADE: f32 = 0.1;
        /// The yoke lies above this level.
        const LOWEST_YOKE_LEVEL: f32 = 0.2;
        /// The shoulder's fillet gives way to the armpit's over this distance either side of level 0.
        const FILLET_BLEND: f32 = 0.05;
        let figure = &self.body.figure;
        let chart = figure.to_chart(Part::Trunk, point_px);
        let (beside, across) = self.body.across(Part::Trunk, chart);
        let is_in_trousers = Part::LEGS.iter().all(|&leg| self.wrapped_to[leg as usize] > 0.0) && chart.y > HIP_LEVEL;
        if chart.y > CROTCH_LEVEL + CROTCH_MARGIN || beside > WIDEST_LIMB || is_in_trousers {
            return None;
        }
        // Under a garment with sleeves the shoulders drop away, so that they never show above it.
        let has_sleeves = Part::ARMS.iter().any(|&arm| self.wrapped_to[arm as usize] > 0.0);
        let slope = match has_sleeves {
            true => {
                let on_back = smoothstep(-chart.x.signum() * figure.yaw_rad.sin(), PROFILES[0], PROFILES[1]);
                lerp(SHOULDER_SLOPE, SLEEVED_SLOPE, smoothstep(chart.x.abs(), STEEPENING_FROM_X, STEEPENING_TO_X))
                    + PROFILE_SLOPE * on_back
            }
            false => SHOULDER_SLOPE,
        };
        let above = slope * chart.x.hypot(PEAK_ROUNDING) - PEAK_HEIGHT - chart.y;
        let [low, high] = self.body.edges(Part::Trunk, chart.y);
        let beside = beside + (1.0 - self.body.taper(chart.y)) * (high - low) / 2.0;
        let corner = Vec2::new(beside * figure.breadth, above).add_scalar(SHOULDER_RADIUS);
        let rounded = corner.sup(&Vec2::zeros()).norm() + corner.max().min(0.0) - SHOULDER_RADIUS;
        let across = across.clamp(-1.0, 1.0) * lerp(SHOULDER_ROUNDNESS, 1.0, smoothstep(chart.y, 0.0, ROUND_LEVEL));
        // The chest leans back towards the shoulders.
        let upward = MOST_CHEST_LEAN * smoothstep(above, LEAN_FROM, LEAN_TO) * (1.0 - across * across).sqrt();
        let below = chart.y - CROTCH_LEVEL + 0.5 * chart.x.abs();
        let beyond_neckline =
            NECKLINE_RADIUS - Vec2::new(chart.x, NECKLINE_ASPECT * (chart.y + NECKLINE_HEIGHT).max(0.0)).norm();
        let clothed =
            mixed(self.top_colour, self.bottom_colour, smoothstep(chart.y - WAIST_LEVEL, -self.edge, self.edge));
        let in_groin =
            smoothstep(below, GROIN_FROM, GROIN_TO) * smoothstep(chart.x.abs(), GROIN_WIDTHS[1], GROIN_WIDTHS[0]);
        let mut trunk = BodySurface {
            gap: rounded.max(below - CROTCH_FADE),
            slope: right_of(figure.down) * across - figure.down * upward,
            colour: self.bare(clothed, beyond_neckline).map(|value| value * lerp(1.0, GROIN_SHADE, in_groin)),
            fade: smoothstep(below, -CROTCH_FADE, CROTCH_FADE),
        };
        if !has_sleeves && chart.y < LOWEST_YOKE_LEVEL {
            let raised = raised_share(figure, Part::LeftArm).midpoint(raised_share(figure, Part::RightArm));
            let radius =
                lerp(YOKE_RADII[0], YOKE_RADII[1], raised * smoothstep(chart.x.abs(), NECK_RADIUS, AVERAGE_SHOULDER));
            trunk.gap = trunk.gap.min(yoke.distance(point_px) - radius);
        }
        trunk.gap = trunk.gap.max(self.skyline.gap(chart));
        for arm in
            Part::ARMS.into_iter().filter(|&arm| !has_sleeves && chart.y < 0.5 && raised_share(figure, arm) > 0.0)
        {
            trunk.gap = trunk.fused(self.armpit(arm, point_px, trunk.colour), HINGE_FILLET).gap;
        }
        for (part, arm) in Part::ARMS.into_iter().zip(arms) {
            let Some(arm) = arm.filter(|arm| arm.fade > 0.0) else { continue };
            let raised = raised_share(figure, part);
            let fillet =
                lerp(SHOULDER_FILLET, ARMPIT_FILLET, raised * smoothstep(chart.y, -FILLET_BLEND, FILLET_BLEND));
            let fused = trunk.fused(arm, fillet * arm.fade);
            trunk = BodySurface { slope: trunk.slope.lerp(&fused.slope, arm.fade), fade: trunk.fade, ..fused };
        }
        trunk.colour = self.collared(trunk.colour, chart);
        let neck = (chart.y < 0.0).then(|| self.neck(point_px, chart));
        Some(neck.map_or(trunk, |neck| trunk.fused(neck, NECK_FILLET)))
    }

    /// The muscles that run from the ribs to a raised arm. Without them its armpit would cut up into the shoulder.
    fn armpit(&self, arm: Part, point_px: Vec2, colour: [f32; 3]) -> BodySurface {
        /// They are this thick, and run from the first level of the arm to the second of the trunk.
        const RADIUS: f32 = 0.085;
        const LEVELS: [f32; 2] = [0.13, 0.3];
        let figure = &self.body.figure;
        let on_arm_px = self.body.middle_px(arm, LEVELS[0] * raised_share(figure, arm));
        let side = usize::from(figure.to_chart(Part::Trunk, on_arm_px).x > 0.0);
        let edge = self.body.edges(Part::Trunk, LEVELS[1])[side];
        let on_ribs_px =
            figure.to_px(Part::Trunk, Vec2::new(edge - (RADIUS / figure.breadth).copysign(edge), LEVELS[1]));
        BodySurface::rod(nearest_on_segment(point_px, on_arm_px, on_ribs_px).1 / figure.torso_px, RADIUS, colour, 0.0)
    }

    /// A colour below the neckband, and skin above it.
    fn collared(&self, colour: [f32; 3], chart: Vec2) -> [f32; 3] {
        let Some(skin) = self.neck_colour.filter(|_| chart.y < NECKBAND_LEVEL / 2.0) else { return colour };
        let figure = &self.body.figure;
        let beside = chart.x * figure.breadth - self.neck.span[0].midpoint(self.neck.span[1]);
        let across = (beside / NECK_RADII[1]).clamp(-1.0, 1.0);
        let (sin, cos) = figure.yaw_rad.sin_cos();
        let frontward = (1.0 - across * across) * cos.max(0.0) + across * sin;
        let dip = NECKBAND_DIPS[0] * frontward + NECKBAND_DIPS[1] * (-cos).max(0.0);
        let above = NECKBAND_LEVEL + dip - chart.y;
        mixed(colour, skin.map(|value| SKIN_GAIN * value), smoothstep(above, -self.edge, self.edge))
    }

    /// `chart` is the pixel's on the trunk.
    fn neck(&self, point_px: Vec2, chart: Vec2) -> BodySurface {
        /// The neck grows from this level of the trunk.
        const NECK_ROOT_LEVEL: f32 = -0.1;
        /// Between these levels the jaw's shadow sets in, which leaves this share of the brightness.
        const JAW_SHADOW_FROM: f32 = -0.18;
        const JAW_SHADOW_TO: f32 = -0.33;
        const JAW_SHADE: f32 = 0.75;
        let figure = &self.body.figure;
        let level = chart.y;
        let Cuff { level: cuff_level, span: [low, high], .. } = self.neck;
        let root_px = figure.to_px(Part::Trunk, Vec2::new(0.0, NECK_ROOT_LEVEL));
        let top_px = figure.to_px(Part::Trunk, Vec2::new(low.midpoint(high) / figure.breadth, cuff_level));
        let across = right_of(figure.down);
        let root_px = root_px + across * (top_px - root_px).dot(&across) / 2.0;
        let radius = ((high - low) / 2.0).clamp(NECK_RADII[0], NECK_RADII[1]);
        // It runs on into the skull, or its round end would leave notches beside their own neck.
        let skull_px = top_px - figure.down * INTO_SKULL * figure.torso_px;
        let [lower, upper] = [root_px, skull_px].map(|end_px| nearest_on_segment(point_px, top_px, end_px).1);
        let offset = if lower.norm() < upper.norm() { lower } else { upper } / figure.torso_px;
        // Beside their own it would show as a dark line.
        let faces = smoothstep(figure.yaw_rad.cos(), -0.5, 0.5);
        let in_skull = smoothstep(cuff_level - level, -INTO_SKULL / 2.0, INTO_SKULL / 2.0);
        let radius = radius * lerp(1.0, NECK_TAPER, in_skull * faces);
        // It lies in the shadow of the jaw.
        let colour = self.collared(self.bare(self.top_colour, 1.0), chart);
        let in_shadow = smoothstep(level, JAW_SHADOW_FROM, JAW_SHADOW_TO) * faces;
        let colour = colour.map(|value| value * lerp(1.0, JAW_SHADE, in_shadow));
        // A hood hides what joins the neck to the jaw.
        let throat_px = figure.head_px[1].lerp(&figure.head_px[0], lerp(THROAT_SHARES[1], THROAT_SHARES[0], faces));
        let off_throat = nearest_on_segment(point_px, top_px.lerp(&root_px, 0.5), throat_px).1 / figure.torso_px;
        BodySurface::rod(offset, radius, colour, 0.0)
            .fused(BodySurface::rod(off_throat, THROAT_RADIUS, colour, 0.0), HINGE_FILLET)
    }

    /// A limb's two bones, less what needs no base layer. The second runs on into the hand or the shoe.
    fn capsules(&self, part: Part) -> impl Iterator<Item = Capsule> {
        let figure = &self.body.figure;
        let limb = figure.limb(part);
        let first_level =
            if part.is_arm() { lerp(ARM_ROOTS[0], ARM_ROOTS[1], raised_share(figure, part)) } else { 0.0 };
        let overrun = match part.is_arm() {
            // Before the body, a forearm that ran on would show beyond its hand.
            true => lerp(OVERRUN, LIFTED_OVERRUN, smoothstep(limb.bend_rad.abs(), FOLDS_RAD[0], FOLDS_RAD[1])),
            false => lerp(LEG_OVERRUNS[0], LEG_OVERRUNS[1], self.trousers),
        };
        let skin = self.stand_ins[part.side() as usize].filter(|_| part.is_arm());
        let overrun = skin.map_or(overrun, |skin| if skin.has_hand { HAND_LENGTH } else { LIFTED_OVERRUN });
        let bare_level = self.bare_from[part as usize - 1];
        let last_level = match bare_level {
            _ if skin.is_some() => limb.length() + overrun,
            // Behind a folded forearm their sleeve may hide the whole upper arm.
            level if part.is_arm() && level < limb.lengths[0] && limb.bend_rad.abs() > FOLDS_RAD[1] => limb.lengths[0],
            // Beside bare skin it would show as a scrap.
            level if level < limb.length() && part.is_leg() => level + CUFF_SLANT,
            level if level < limb.length() => {
                level + CUFF_SLANT * (1.0 + smoothstep(limb.length() - level, OVERRUN, 0.0))
            }
            level => (level + 2.0 * CUFF_SLANT).min(limb.length() + overrun),
        };
        let slant = CUFF_SLANT * f32::from(bare_level < limb.lengths[0]);
        let skin_level = (bare_level + slant).clamp(SLEEVE_LEVEL, limb.length());
        let bones = [[first_level, limb.lengths[0]], [limb.lengths[0], limb.length() + overrun]];
        // Without a turn an upper arm grows out of the shoulder, and would otherwise look like a doll's.
        let is_further = figure.further_arm() == Some(part);
        let shown = move |(bone, [from, to]): (usize, [f32; 2])| {
            let ends_px = [from, to].map(|level| limb.axis_px(level));
            let (low_px, high_px) = bounds(ends_px);
            let edges =
                (0..CROSS_SECTIONS).flat_map(|section| self.body.edges(part, cross_section_level(part, section)));
            let margin_px = (edges.map(f32::abs).fold(0.0, f32::max) + CONTACT_REACH) * figure.torso_px;
            let shown_levels = [self.wrapped_to[part as usize], last_level];
            (shown_levels[0] < to && from < shown_levels[1]).then(|| Capsule {
                part,
                levels: [from, to],
                shown_levels,
                ends_px,
                margin_px,
                right: right_of(limb.directions[bone]),
                bounds_px: (low_px.add_scalar(-margin_px), high_px.add_scalar(margin_px)),
                folded: smoothstep(limb.bend_rad.abs(), FOLDS_RAD[0], FOLDS_RAD[1]),
                skin: skin.map(|skin| (skin_level, skin.colour)),
                is_behind: part.is_leg() || (self.arms_behind[part.side() as usize][bone] && (bone == 1 || is_further)),
            })
        };
        bones.into_iter().enumerate().filter_map(shown)
    }

    #[inline]
    fn limb(&self, capsule: &Capsule, point_px: Vec2) -> Option<BodySurface> {
        let (low_px, high_px) = capsule.bounds_px;
        let is_outside =
            point_px.x < low_px.x || point_px.x > high_px.x || point_px.y < low_px.y || point_px.y > high_px.y;
        if is_outside { None } else { self.limb_near(capsule, point_px) }
    }

    fn limb_near(&self, capsule: &Capsule, point_px: Vec2) -> Option<BodySurface> {
        /// Going up an arm, it fades into the trunk between these levels.
        const ARM_FADE_FROM: f32 = 0.36;
        const ARM_FADE_TO: f32 = 0.1;
        let (share, offset_px) = nearest_on_segment(point_px, capsule.ends_px[0], capsule.ends_px[1]);
        if offset_px.norm_squared() > capsule.margin_px.powi(2) {
            return None;
        }
        let level = lerp(capsule.levels[0], capsule.levels[1], share);
        let [low, high] = self.body.edges(capsule.part, level);
        // The two bones of a folded limb would be shifted apart, and leave a knob at the hinge.
        let off_hinge = (level - self.body.figure.limb(capsule.part).lengths[0]).abs();
        let shift = low.midpoint(high) * (1.0 - capsule.folded * smoothstep(off_hinge, HINGE_REACH, 0.0));
        let offset = offset_px / self.body.figure.torso_px - capsule.right * shift;
        // It narrows inside a cuff, or its corners would stand out beside that.
        let tucked = match capsule.shown_levels[0] {
            ..=0.0 => 1.0,
            wrapped_to => smoothstep(level - wrapped_to, -TUCK, TUCK),
        };
        let hand = capsule.skin.map_or(1.0, |_| hand_swell(level));
        let radius = (high - low) / 2.0 * muscle(capsule.part, level) * tucked * hand;
        if offset.norm() - radius > CONTACT_REACH || level < capsule.shown_levels[0] || level > capsule.shown_levels[1]
        {
            return None;
        }
        let (colour, fade) = match capsule.part.is_leg() {
            true => (self.bare(self.bottom_colour, level - SHORTS_LEVEL), 0.0),
            false => (self.bare(self.top_colour, level - SLEEVE_LEVEL), smoothstep(level, ARM_FADE_FROM, ARM_FADE_TO)),
        };
        if let Some((_, skin)) = capsule.skin.filter(|(bare_level, _)| level > *bare_level) {
            let grooves = fingers(level, offset.dot(&capsule.right) / radius);
            return Some(BodySurface::rod(offset, radius, skin.map(|value| value * (SKIN_GAIN + grooves)), fade));
        }
        let is_creased = self.skin_colour.is_none() && capsule.folded < 1.0;
        let crease = if is_creased {
            (1.0 - capsule.folded) * creases(capsule.part, level, offset.dot(&capsule.right) / radius)
        } else {
            0.0
        };
        Some(BodySurface::rod(offset, radius, colour.map(|value| value * (1.0 + crease)), fade))
    }

    pub fn shaped(&self) -> ShapedLayer<'_> {
        let limbs = [Part::LeftLeg, Part::RightLeg, Part::LeftArm, Part::RightArm];
        ShapedLayer {
            layer: self,
            yoke: Yoke::of(&self.body.figure),
            limbs: limbs.map(|limb| self.capsules(limb).collect()),
        }
    }
}

/// One bone of a limb.
struct Capsule {
    part: Part,
    /// Of its ends, and between which the base layer shows.
    levels: [f32; 2],
    shown_levels: [f32; 2],
    ends_px: [Vec2; 2],
    /// How far from its axis it has any effect.
    margin_px: f32,
    right: Vec2,
    bounds_px: (Vec2, Vec2),
    is_behind: bool,
    /// The level from which it is bare, and its colour there.
    skin: Option<(f32, [f32; 3])>,
    /// From 0 for a straight limb to 1 where its bones lie over each other.
    folded: f32,
}

/// A base layer with its limbs laid out, ready to be asked for many pixels.
pub struct ShapedLayer<'a> {
    layer: &'a BaseLayer<'a>,
    yoke: Yoke,
    /// The legs, and then the arms.
    limbs: [Vec<Capsule>; 4],
}

impl ShapedLayer<'_> {
    /// A limb's two bones as one, and whether the nearer is behind the trunk.
    #[inline]
    fn limb(&self, capsules: &[Capsule], point_px: Vec2) -> Option<(BodySurface, bool)> {
        /// Between these bends a hinge's fillet grows to its full size.
        const FILLET_FROM_RAD: f32 = 0.3;
        const FILLET_TO_RAD: f32 = 1.5;
        let bone = |n: usize| Some((self.layer.limb(capsules.get(n)?, point_px)?, capsules[n].is_behind));
        let first = bone(0);
        let second = bone(1);
        let Some((first, second)) = first.zip(second) else { return first.or(second) };
        let (nearer, is_behind) = if first.0.gap < second.0.gap { first } else { second };
        let bend_rad = self.layer.body.figure.limb(capsules[0].part).bend_rad.abs();
        let blended =
            first.0.fused(second.0, lerp(1e-3, HINGE_FILLET, smoothstep(bend_rad, FILLET_FROM_RAD, FILLET_TO_RAD)));
        Some((BodySurface { slope: blended.slope, ..nearer }, is_behind))
    }

    /// A folded forearm once more, so that it stands out from the upper arm.
    fn forearm(&self, capsules: &[Capsule], point_px: Vec2) -> Option<BodySurface> {
        /// It grows out of the upper arm between these distances from the elbow.
        const REACHES: [f32; 2] = [0.08, 0.24];
        let [_, forearm] = capsules else { return None };
        let surface = (forearm.folded > 0.0 && !forearm.is_behind).then(|| self.layer.limb(forearm, point_px))??;
        let off_elbow = (point_px - forearm.ends_px[0]).norm() / self.layer.body.figure.torso_px;
        Some(BodySurface { fade: 1.0 - forearm.folded * smoothstep(off_elbow, REACHES[0], REACHES[1]), ..surface })
    }

    fn cover(&self, capsules: &[Capsule], point_px: Vec2) -> f32 {
        self.limb(capsules, point_px).map_or(0.0, |(limb, _)| smoothstep(limb.gap, 0.0, -2.0 * self.layer.edge))
    }

    /// How much of a pixel an arm covers.
    pub fn arm_cover(&self, side: Side, point_px: Vec2) -> f32 {
        self.cover(&self.limbs[2 + side as usize], point_px)
    }

    pub fn has_arm_at(&self, point_px: Vec2) -> bool {
        Side::BOTH.into_iter().any(|side| self.arm_cover(side, point_px) > 0.0)
    }

    /// The same for an arm that is not behind the body.
    pub fn has_near_arm_at(&self, point_px: Vec2) -> bool {
        let is_near = |side: &Side| !self.layer.arms_behind[*side as usize][1];
        Side::BOTH.into_iter().filter(is_near).any(|side| self.arm_cover(side, point_px) > 0.0)
    }

    /// How much of a pixel a forearm covers that is folded before the body.
    pub fn folded_forearm_cover(&self, side: Side, point_px: Vec2) -> f32 {
        match &self.limbs[2 + side as usize][..] {
            [_, forearm] if forearm.folded > 0.5 && !forearm.is_behind => {
                self.cover(std::slice::from_ref(forearm), point_px)
            }
            _ => 0.0,
        }
    }

    /// Its colour at a pixel, and its coverage from 0 to 1.
    pub fn at(&self, point_px: Vec2) -> ([f32; 3], f32) {
        let limb = |n: usize| self.limb(&self.limbs[n], point_px);
        let mut limbs = [limb(0), limb(1), limb(2), limb(3)];
        let arm = |n: usize| limbs[n].map(|(arm, _)| arm);
        let mut trunk = self.layer.trunk(point_px, &self.yoke, [arm(2), arm(3)]);
        if trunk.is_none() && limbs.iter().all(Option::is_none) {
            return ([0.0; 3], 0.0);
        }
        let chart = self.layer.body.figure.to_chart(Part::Trunk, point_px);
        limbs[..2].iter_mut().flatten().for_each(|(leg, _)| leg.gap = self.layer.envelope.leg_gap(chart, leg.gap));
        trunk.iter_mut().for_each(|trunk| trunk.gap = trunk.gap.max(self.layer.envelope.gap(chart)));
        let trunk = trunk.filter(|trunk| trunk.gap < self.layer.edge);
        let mut painted = ([0.0; 3], 0.0);
        let mut paint = |surface: &BodySurface| painted = surface.paint(painted, self.layer.edge);
        limbs.iter().flatten().filter(|limb| limb.1).for_each(|limb| paint(&limb.0));
        trunk.iter().for_each(&mut paint);
        limbs.iter().flatten().filter(|limb| !limb.1).for_each(|limb| paint(&limb.0));
        self.limbs[2..].iter().filter_map(|capsules| self.forearm(capsules, point_px)).for_each(|arm| paint(&arm));
        let gain = self.layer.sidelight.gain(chart.x);
        (painted.0.map(|value| value * gain), painted.1)
    }
}
