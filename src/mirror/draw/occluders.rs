//! The parts of the shopper that stay in front of the garment. The labels say what a pixel is, and the skeleton and
//! depth say whose it is.

use fitroom_capture::picture::Grey;
use fitroom_capture::{Frame, Joint, Side, Vec2};
use fitroom_db::Part;

use super::base_layer::ShapedLayer;
use super::shopper::Shopper;
use crate::maths::{bounds, from_byte, lerp, nearest_on_segment, ramp, steepened, to_byte};
use crate::person::{Class, Grid};

/// Hands and arms are tracked poorly, so their skin is looked for this far from them; but where the body beside them
/// is bare too, only as far as the second. At rest an arm is found better.
const HAND_REACHES: [f32; 2] = [0.22, 0.11];
const ARM_REACHES: [f32; 2] = [0.12, 0.03];
/// A bent arm often points at the camera, and is looked for this many times further.
const BENT_REACH: f32 = 2.1;
/// Skin beside an arm is the neckline's unless the neck is this much further off.
const NECKLINE: f32 = 0.02;
const SLEEVE_EASE: f32 = 0.015;
/// A speck is nowhere thicker than twice this.
const SPECK: f32 = 0.022;
const THINNEST_ARM: f32 = 0.055;
const WIDEST_ARM: f32 = 0.12;
/// Skin counts less from the first distance outside a bare arm's smoothed outline, and not at all from the second.
const OUTLINE_ERRORS: [f32; 2] = [0.012, 0.025];
/// That outline is not known this near the wrist.
const WRIST: f32 = 0.06;
/// What a hand holds lies within this of it.
const HELD_REACH: f32 = 0.4;
/// Skin this far above a sleeve's end shows that the forearm is bare.
const FOREARM_LOOK_BACK: f32 = 0.13;
/// Skin this far beyond the tracked wrist shows that the wrist is not tracked too far down.
const KNUCKLES: f32 = 0.2;
/// A sleeve may lie this far over the hand.
const LONGEST_CUFF: f32 = 0.07;
/// A sleeveless garment's shoulder lies over the top of the arm. Between these levels the arm comes out from under it.
const ARMHOLE_LEVELS: [f32; 2] = [0.05, 0.42];

const LOWEST_ARMHOLE: f32 = 0.8;
/// The shares, out of 255, between which cover rises.
const SKIN_EDGE: [f32; 2] = [92.0, 208.0];
const FEATHERED_EDGE: [f32; 2] = [45.0, 215.0];
const SOFT_EDGE: [f32; 2] = [60.0, 175.0];
/// The edge of a hand in full blur is softened over this distance.
const MOST_FEATHER: f32 = 0.02;

pub struct Occluder {
    pub grid: Grid,
    pub cover: Grey,
    pub casts_shadow: bool,
}

/// Evaluates `cover` on the labels' cells within `margin` of some points, where they hold any of `classes`, or
/// everywhere if those are none. It gets each cell's share of any class.
fn patch(
    frame: &Frame,
    shopper: &Shopper,
    points_px: &[Vec2],
    margin: f32,
    classes: &[Class],
    cover: impl Fn(Vec2, &dyn Fn(Class) -> f32) -> f32,
) -> Occluder {
    let labels = &shopper.labels;
    let (low, high) = bounds(points_px.iter().copied());
    let margin_px = Vec2::repeat(margin * shopper.body.figure.torso_px);
    let grid = Grid::covering((low - margin_px, high + margin_px), labels.grid.step_px, frame.colour.size());
    let left = (grid.left_px / grid.step_px).wrapping_sub(labels.grid.left_px / grid.step_px);
    let top = (grid.top_px / grid.step_px).wrapping_sub(labels.grid.top_px / grid.step_px);
    let cover = grid.plane(|(x, y), point_px| match (left.wrapping_add(x), top.wrapping_add(y)) {
        at if at.0 >= labels.grid.width || at.1 >= labels.grid.height => 0,
        at if !classes.is_empty() && classes.iter().all(|&class| labels[class][at] < 12) => 0,
        at => to_byte(cover(point_px, &|class| from_byte(labels[class][at]))),
    });
    Occluder { grid, cover, casts_shadow: true }
}

impl Occluder {
    /// Smooths noisy labels into a clean, anti-aliased edge.
    fn tidied(mut self) -> Self {
        self.cover = steepened(&self.cover.blurred(0.8), SOFT_EDGE);
        self
    }

    /// Softens what the labels leave ragged, but not the edge of skin, which is known more finely than a cell.
    fn tidied_beside_skin(mut self, shopper: &Shopper) -> Self {
        let labels = &shopper.labels;
        let soft = steepened(&self.cover.blurred(0.8), SKIN_EDGE);
        let near = self.cover.dilated(1.0);
        let bare = self.grid.plane(|at, point_px| match near[at] {
            0 => 0,
            _ => to_byte(labels.at(Class::Skin, point_px) + labels.at(Class::Face, point_px)),
        });
        let others = self.cover.zip(&bare, u8::saturating_sub).dilated(1.0).zip(&soft, u8::min);
        self.cover = self.cover.zip(&bare, u8::min).zip(&others, u8::max);
        self
    }

    /// Lets the cloth through the edges of a hand or an arm as far as that moves, as its blur let their own clothes through.
    fn feathered(mut self, shopper: &Shopper, side: Side) -> Self {
        let cells_per_torso = shopper.body.figure.torso_px / self.grid.step_px as f32;
        let sigma_cells = MOST_FEATHER * shopper.hand_motions[side as usize] * cells_per_torso;
        if sigma_cells > 0.5 {
            let soft = steepened(&self.cover.blurred(sigma_cells), FEATHERED_EDGE);
            self.cover = self.cover.zip(&soft, u8::min);
        }
        self
    }

    /// Keeps the regions that are no specks and touch a place where `is_root` holds, with their soft edges.
    fn rooted(mut self, torso_px: f32, is_root: impl Fn(Vec2) -> bool) -> Self {
        let cores = self.cover.eroded(SPECK * torso_px / self.grid.step_px as f32);
        let kept =
            self.cover.regions_holding(|x, y| cores[(x, y)] > 127 && is_root(self.grid.to_px(x, y))).dilated(2.0);
        self.cover = self.cover.zip(&kept, u8::min);
        self
    }
}

/// From 0 to 1, how surely depth puts a pixel before the trunk.
fn measured_in_front(frame: &Frame, shopper: &Shopper, point_px: Vec2) -> f32 {
    let depths_m = frame.fresh_depth().and_then(|depth| depth.at_m(point_px)).zip(shopper.trunk_depth_m);
    depths_m.map_or(0.0, |(m, trunk_m)| ramp(trunk_m - m, 0.07, 0.12))
}

/// One arm beyond its sleeve, which ends at `sleeve_end`: its skin, or where it is clothed, their own
/// sleeve or the `base_layer` that takes its place.
pub fn arm(frame: &Frame, shopper: &Shopper, base_layer: &ShapedLayer, side: Side, sleeve_end: f32) -> Occluder {
    let (estimate, part) = (&shopper.estimate, Part::ARMS[side as usize]);
    let limb = estimate.figure.limb(part);
    // It begins under the sleeve, so that no other cloth shows at the cuff.
    let start = (sleeve_end - 0.04).max(ARMHOLE_LEVELS[0]).min(limb.length());
    let bare_px = [start, start.max(limb.lengths[0]), limb.length()].map(|level| limb.axis_px(level));
    let behind = shopper.arms_behind[side as usize];
    // From the side, and when it reaches across the chest, the whole arm is before the cloth.
    let inward = (estimate.figure.to_px(Part::Trunk, Vec2::zeros()) - limb.joints_px[0]).try_normalize(1e-3);
    let across_chest = ramp(inward.map_or(0.0, |inward| inward.dot(&limb.directions[0])), 0.05, 0.35);
    let turned = ramp(estimate.figure.yaw_rad.sin().abs(), 0.45, 0.75);
    // The base layer comes out slowly, or it would notch the side of the garment.
    let own_sleeve_end = f32::from(shopper.loses_sleeves) * shopper.own_sleeve_end(part).min(LOWEST_ARMHOLE);
    let armhole_end = lerp(ARMHOLE_LEVELS[1].max(own_sleeve_end), ARMHOLE_LEVELS[0] + 0.08, across_chest.max(turned));
    let [moving, bent] = [ramp(shopper.speed_per_s, 0.1, 0.6), ramp(limb.bend_rad.abs(), 0.7, 1.3)];
    let reach = ARM_REACHES[0] * lerp(0.65, 1.0, moving).max(BENT_REACH * bent);
    // Below a sleeve of their own, no skin is the chest's or the shoulder's.
    let has_own_sleeve =
        shopper.bare_arm_share(part, ARMHOLE_LEVELS[0]) < 0.5 || shopper.skin_on(part).cuff().sureness > 0.5;
    let cover = |point_px: Vec2, share: &dyn Fn(Class) -> f32| {
        let chart = limb.to_chart(point_px);
        let gap = estimate.across(part, chart).0;
        let is_before_cloth = chart.y > sleeve_end - 0.03 && !behind[usize::from(chart.y > limb.lengths[0])];
        let base = if shopper.loses_sleeves && is_before_cloth { base_layer.arm_cover(side, point_px) } else { 0.0 };
        // A stand-in for a hand lies beyond the bones.
        let stand_in = base * f32::from(chart.y > limb.lengths[0]);
        let is_near = || {
            let may_be_neck = gap > shopper.neck_gap(point_px) - NECKLINE;
            let bare_body = shopper.bare_body_share(point_px).max(f32::from(may_be_neck));
            gap < lerp(reach, ARM_REACHES[1], bare_body) || (gap < reach && shopper.is_top_at(point_px))
        };
        if chart.y < start || gap > reach || !is_near() {
            return stand_in;
        }
        let in_armhole = ramp(chart.y, armhole_end, ARMHOLE_LEVELS[0]);
        let is_under_shoulder = in_armhole > 0.0 && gap > 0.02 - 0.14 * in_armhole;
        if is_under_shoulder && !has_own_sleeve {
            return 0.0;
        }
        let skin = share(Class::Skin) + share(Class::Accessory) * f32::from(gap < ARM_REACHES[1]);
        // A tan belt or strap that touches the arm passes for more of it.
        let beside_skin = shopper.skin_on(part).gap(chart).filter(|_| chart.y < limb.length() - WRIST);
        let skin = skin * beside_skin.map_or(1.0, |gap| ramp(gap, OUTLINE_ERRORS[1], OUTLINE_ERRORS[0]));
        if behind[usize::from(chart.y > limb.lengths[0])] {
            return skin
                * ramp(shopper.body.gap(Part::Trunk, point_px), -0.04, 0.0)
                    .max(1.0 - shopper.bare_body_share(point_px));
        }
        let sleeve = match shopper.loses_sleeves {
            _ if is_under_shoulder || !is_before_cloth => 0.0,
            true => base * (1.0 - share(Class::Hair)),
            false => share(Class::Clothes) * shopper.sleeve_share(part, point_px, SLEEVE_EASE),
        };
        skin + sleeve
    };
    // A belt or a bare midriff beside it is no part of it.
    let classes = [Class::Skin, Class::Accessory];
    let is_clothed = sleeve_end < shopper.bare.arm_from(part).min(limb.length());
    let radius_cells = THINNEST_ARM / 2.0 * estimate.figure.torso_px / shopper.labels.grid.step_px as f32;
    let mut arm = patch(
        frame,
        shopper,
        &bare_px,
        (WIDEST_ARM + reach).max(HAND_REACHES[0] + THINNEST_ARM),
        if is_clothed { &[] } else { &classes },
        cover,
    )
    .tidied_beside_skin(shopper);
    arm.cover = arm.cover.zip(&arm.cover.eroded(radius_cells).dilated(radius_cells + 2.0), u8::min);
    arm.rooted(estimate.figure.torso_px, |point_px| {
        estimate.limb_gap(part, point_px) < 0.0 && shopper.neckline_share(point_px) == 0.0
    })
    .feathered(shopper, side)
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
    const FOLDED_RAD: f32 = 1.7;
    const REACH: f32 = 0.1;
    let figure = &shopper.body.figure;
    let [own, other] = [side, side.other()].map(|side| figure.limb(Part::ARMS[side as usize]));
    let is_near = |point_px: &Vec2| other.to_chart(*point_px).x.abs() < NEAR;
    let is_across = own.joints_px[1..].iter().any(is_near) && own.behind_m[1] < other.behind_m[0];
    let is_folded = own.bend_rad.abs() > FOLDED_RAD && own.behind_m[1] < own.behind_m[0];
    if !(is_across || is_folded) || sleeve_end == 0.0 || sleeve_end > own.lengths[0] {
        return None;
    }
    let arm = Part::ARMS[side as usize];
    let clothed = f32::from(shopper.bare.arm_from(arm) > own.lengths[0] + 2.0 * WRIST);
    let ends_px = [own.axis_px(own.lengths[0] + 0.05), own.joints_px[2]];
    let cover = |point_px: Vec2, share: &dyn Fn(Class) -> f32| {
        let distance = nearest_on_segment(point_px, ends_px[0], ends_px[1]).1.norm() / figure.torso_px;
        let [low, high] = shopper.fitted.edges(arm, own.length() - own.lengths[1] / 2.0);
        let mut is_inside = ramp(distance - (high - low) / 2.0, 0.005, -0.015);
        if shopper.loses_sleeves {
            is_inside = is_inside.min(base_layer.arm_cover(side, point_px));
        }
        share(Class::Skin) * ramp(distance, 1.2 * REACH, REACH) + share(Class::Clothes) * is_inside * clothed
    };
    let forearm =
        patch(frame, shopper, &ends_px, 1.3 * REACH, &[Class::Skin, Class::Clothes], cover).tidied_beside_skin(shopper);
    let forearm = forearm.rooted(figure.torso_px, |point_px| shopper.neckline_share(point_px) == 0.0);
    Some(Occluder { casts_shadow: false, ..forearm })
}

fn shows_whole_hand(frame: &Frame, shopper: &Shopper, side: Side) -> bool {
    let figure = &shopper.body.figure;
    let [wrist_px, tips_px] = figure.hands_px[side as usize];
    let direction = (tips_px - wrist_px).try_normalize(1e-3).unwrap_or_default();
    let knuckles_px = wrist_px + direction * KNUCKLES * figure.torso_px;
    !frame.colour.contains(knuckles_px) || shopper.labels.at(Class::Skin, knuckles_px) > 0.5
}

/// One hand with its fingers, and what it holds. `sleeve_ends` holds the level that cloth reaches on each arm.
pub fn hand(frame: &Frame, shopper: &Shopper, side: Side, sleeve_ends: [f32; 2]) -> Occluder {
    let figure = &shopper.body.figure;
    let is_behind = shopper.arms_behind[side as usize][1];
    let is_whole = shows_whole_hand(frame, shopper, side);

    // Where their own sleeve ends near the wrist, skin beyond it is the hand, unless a whole hand follows the wrist.
    let is_sleeved = |arm: Part, point_px: Vec2, hand_distance: f32| {
        let (limb, sleeve_end) = (figure.limb(arm), sleeve_ends[arm.side() as usize]);
        let is_wrist_true = is_whole && arm.side() == side;
        let past_wrist = (point_px - limb.joints_px[2]).dot(&limb.directions[1]) / figure.torso_px;
        if is_wrist_true && (0.0..(sleeve_end - limb.length()).min(LONGEST_CUFF)).contains(&past_wrist) {
            return true;
        }
        let chart = limb.to_chart(point_px);
        let end = sleeve_end.min(limb.length() - 1e-3);
        let is_on_arm = chart.y < end
            && chart.x.abs() <= hand_distance + 1e-3
            && ((arm.side() == side && end > limb.lengths[0]) || hand_distance > 1.5 * HAND_REACHES[1]);
        let is_bare = |level: f32| shopper.bare_arm_share(arm, level - FOREARM_LOOK_BACK) > 0.3;
        // What lies over their own sleeve is not that arm's skin.
        if arm.side() != side && chart.y < shopper.visit.sleeves.bare_from(arm) - WRIST {
            return false;
        }
        is_on_arm && (is_wrist_true || is_bare(chart.y) || is_bare(end))
    };
    let cover = |point_px: Vec2, share: &dyn Fn(Class) -> f32| {
        let distance = figure.hand_distance(side, point_px);
        // On the chest, a badge or a print passes for one.
        let held_reach = lerp(HELD_REACH, HAND_REACHES[1], ramp(shopper.body.gap(Part::Trunk, point_px), -0.08, -0.16));
        let held = share(Class::Accessory) * ramp(distance, held_reach, 0.9 * held_reach);
        // A hand that is ahead of its bones is known by the top that it hides.
        let is_over_top =
            || distance < HELD_REACH && shopper.is_top_at(point_px) && !shopper.is_bare_upper_arm(point_px);
        if (distance > HAND_REACHES[0] && !is_over_top())
            || Part::ARMS.into_iter().any(|arm| is_sleeved(arm, point_px, distance))
        {
            return held;
        }
        let bare = shopper.bare_body_share(point_px).max(ramp(figure.head_gap(point_px), 0.2, 0.1));
        let is_far = distance > 0.85 * HAND_REACHES[1];
        let reach = if is_far && is_over_top() { HELD_REACH } else { lerp(HAND_REACHES[0], HAND_REACHES[1], bare) };
        let skin = if is_behind && bare > 0.5 {
            0.0
        } else {
            (share(Class::Skin) + share(Class::Face)) * ramp(distance, reach, 0.85 * reach)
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
        figure.hand_distance(side, point_px) < 0.7 * HAND_REACHES[usize::from(skin < 0.5)]
    };
    hand.rooted(figure.torso_px, is_root).feathered(shopper, side)
}

/// The face, hair that hangs from the head, and whatever is worn on it.
pub fn head(frame: &Frame, shopper: &Shopper) -> Occluder {
    let figure = &shopper.body.figure;
    let lowest_px = figure.to_px(Part::Trunk, Vec2::new(0.0, 0.5));
    let cover = |point_px: Vec2, share: &dyn Fn(Class) -> f32| match figure.head_gap(point_px) {
        gap @ ..0.15 => {
            let headwear = shopper.headwear_share(point_px);
            let worn =
                share(Class::Clothes) * headwear + share(Class::Accessory) * headwear.max(shopper.mask_share(point_px));
            share(Class::Hair) + share(Class::Face) + worn + share(Class::Skin) * ramp(gap, -0.03, -0.06)
        }
        _ => share(Class::Hair),
    };
    let head = patch(frame, shopper, &[figure.head_px[0], lowest_px], 0.5, &Class::ALL, cover).tidied();
    head.rooted(figure.torso_px, |point_px| figure.head_gap(point_px) < 0.05)
}

/// The bags that they carry, whether in a hand or on a strap.
pub fn bags(frame: &Frame, shopper: &Shopper) -> Option<Occluder> {
    /// A belt or a badge is thinner than twice this, and goes under the garment.
    const THINNEST: f32 = 0.075;
    let (grid, all) = (shopper.coarse_grid, shopper.coarse_bags.as_ref()?);
    let cores = all.eroded(THINNEST * shopper.body.figure.torso_px / grid.step_px as f32);
    let bags = all.regions_holding(|x, y| cores[(x, y)] > 0).dilated(1.0);
    let (low_px, high_px) = grid.around(&bags, 0, 1)?.bounds_px();
    let cover = |point_px: Vec2, share: &dyn Fn(Class) -> f32| {
        from_byte(bags.nearest(grid.to_cell(point_px))) * share(Class::Accessory)
    };
    Some(patch(frame, shopper, &[low_px, high_px], 0.0, &[Class::Accessory], cover).tidied())
}

/// Whatever is well in front of the shopper and is not their own limb: a bag, a rail, someone passing.
pub fn foreground(frame: &Frame, shopper: &Shopper) -> Option<Occluder> {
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
    let (low, high) = bounds(Some(found).filter(|found| found.len() > 1)?);
    let margin_px = Vec2::repeat(0.3 * figure.torso_px);
    let grid = Grid::covering(
        (low - margin_px, high + margin_px),
        Grid::step_for(figure.torso_px, 100.0),
        frame.colour.size(),
    );
    // Smoothed well, since depth edges are ragged.
    let cover = grid.plane(|_, point_px| 255 * u8::from(is_foreign(point_px))).closed(2.0).blurred(2.0).dilated(1.0);
    Some(Occluder { grid, cover, casts_shadow: false }.tidied())
}
