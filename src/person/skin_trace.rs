//! Where bare skin lies across a limb or the neck. The labels place it better than the skeleton does.

use fitroom_capture::Vec2;
use fitroom_db::Part;

use super::body_estimate::BodyEstimate;
use super::labels::{Class, Labels};
use crate::maths::{lerp, quantile, smoothstep};

const SECTION_LENGTH: f32 = 0.05;
/// Each section is sampled in this many steps each way.
const STEPS: i32 = 26;
const STEP: f32 = 0.01;
/// Skin further than this from where the limb is expected is another's.
const MOST_OFF: f32 = 0.1;
/// Widths of skin, as shares of the limb's: from the first pair it is bare, and from the second joined to other skin.
const BARE_WIDTHS: [f32; 2] = [0.35, 0.6];
const JOINED_WIDTHS: [f32; 2] = [1.6, 2.0];
/// The nearer hand of someone who has turned shows its back, and may be wider by this factor.
const NEAR_HAND_WIDTH: f32 = 1.4;
/// Skin with cloth this near on both sides shows through a slit.
const SLIT_EDGE: f32 = 0.03;
/// How far from a hinge its bend spoils the sections, for each squared radian.
const HINGE_REACH: f32 = 0.12;
/// A trace runs this far on into the hand or the foot, which a long cuff may hide.
const OVERRUN: f32 = 0.35;
/// Skin this near a hand is no thigh's.
const HAND_REACH: f32 = 0.2;
/// Nor is skin this near the other hand an arm's own outline.
const OTHER_HAND: f32 = 0.16;
/// A hand or a foot may begin this far above its tracked joint.
const JOINT_ERROR: f32 = 0.15;
/// The trunk's levels between which the neck is looked for, and its usual half-width.
const NECK_LEVELS: [f32; 2] = [-0.42, -0.2];
pub const NECK_RADIUS: f32 = 0.1;

#[derive(Clone, Copy)]
struct Section {
    /// The chart's x of both edges.
    span: [f32; 2],
    /// From 0 to 1, how surely it is bare, and how surely the span is its own outline too.
    bare: f32,
    sureness: f32,
}

impl Section {
    fn of_limb(body: &BodyEstimate, labels: &Labels, limb: Part, level: f32, is_under_skirt: bool) -> Self {
        /// The hinge's reach is scaled by these on the upper and the lower bone, and fades in over the third.
        const UPPER_REACH_SCALE: f32 = 2.0;
        const LOWER_REACH_SCALE: f32 = 0.3;
        const HINGE_FADE: f32 = 0.1;
        let bones = body.figure.limb(limb);
        let (centre_px, across_px) = bones.row_px(level);
        let share = |class: Class, x: f32| labels.at(class, centre_px + across_px * x);
        let is_end = level > bones.length() - JOINT_ERROR;
        let is_thigh = limb.is_leg() && level < bones.lengths[0] + JOINT_ERROR;
        let skin_at = |x: f32| match limb.is_arm() {
            // The parser takes some hands for faces.
            true => share(Class::Skin, x) + f32::from(is_end) * share(Class::Face, x),
            false if is_thigh && !body.figure.is_clear_of_hands(centre_px + across_px * x, HAND_REACH) => 0.0,
            false => share(Class::Skin, x) + f32::from(is_end && is_under_skirt) * share(Class::Accessory, x),
        };
        let is_near_hand = is_end && body.figure.further_arm() == Some(limb.twin());
        let own = Self::across(body.edges(limb, level), if is_near_hand { NEAR_HAND_WIDTH } else { 1.0 }, skin_at);
        let beside = [own.span[0] - SLIT_EDGE, own.span[1] + SLIT_EDGE];
        if limb.is_leg() && !is_end && beside.iter().all(|&x| share(Class::Clothes, x) > 0.5) {
            return Self { bare: 0.0, sureness: 0.0, ..own };
        }
        if limb.is_arm() && !is_end && body.figure.hand_distance(limb.side().other(), centre_px) < OTHER_HAND {
            return Self { sureness: 0.0, ..own };
        }
        // Inside a bend, and on the upper bone of a folded limb, a section also meets the other bone.
        let reach = HINGE_REACH
            * bones.bend_rad.abs().powi(2)
            * if level < bones.lengths[0] { UPPER_REACH_SCALE } else { LOWER_REACH_SCALE };
        Self { sureness: own.sureness * smoothstep((level - bones.lengths[0]).abs() - reach, -HINGE_FADE, 0.0), ..own }
    }

    /// The run of skin that is nearest to the `expected` span. It may be wider by a factor of `leeway`.
    fn across(expected: [f32; 2], leeway: f32, skin_at: impl Fn(f32) -> f32) -> Self {
        let centre = expected[0].midpoint(expected[1]);
        let line =
            Vec::from_iter((-STEPS..=STEPS).map(|step| centre + step as f32 * STEP).map(|x| (x, skin_at(x) > 0.5)));
        let runs = line.chunk_by(|a, b| a.1 == b.1).filter(|run| run[0].1 && run.len() > 2);
        let spans = runs.map(|run| [run[0].0 - STEP / 2.0, run[run.len() - 1].0 + STEP / 2.0]);
        let off = |[low, high]: &[f32; 2]| (low - centre).max(centre - high);
        let Some(span) = spans.filter(|span| off(span) < MOST_OFF).min_by(|a, b| off(a).total_cmp(&off(b))) else {
            return Self { span: expected, bare: 0.0, sureness: 0.0 };
        };
        let width = (span[1] - span[0]) / (expected[1] - expected[0]);
        let bare = smoothstep(width, BARE_WIDTHS[0], BARE_WIDTHS[1]);
        Self { span, bare, sureness: bare * smoothstep(width / leeway, JOINED_WIDTHS[1], JOINED_WIDTHS[0]) }
    }
}

/// Where skin comes out of the shopper's own clothes.
#[derive(Clone, Copy, Default)]
pub struct Cuff {
    pub level: f32,
    /// The chart's x of the skin's edges there.
    pub span: [f32; 2],
    /// From 0 where none was found to 1.
    pub sureness: f32,
}

impl Cuff {
    /// The mean of sections, each with its level and weight.
    fn mean(weighted: impl Iterator<Item = (Section, f32, f32)>) -> Self {
        /// A cuff counts from this sum of weights.
        const LEAST_WEIGHT: f32 = 0.2;
        let sums =
            weighted.map(|(own, level, weight)| nalgebra::Vector4::new(level, own.span[0], own.span[1], 1.0) * weight);
        let sum: nalgebra::Vector4<f32> = sums.sum();
        let mean = sum / sum.w.max(1e-6);
        Self { level: mean.x, span: [mean.y, mean.z], sureness: smoothstep(sum.w, LEAST_WEIGHT, 1.0) }
    }

    /// The tracked head is little more than the face, so the skull's middle is taken from the labels.
    fn under_skull(body: &BodyEstimate, labels: &Labels) -> Self {
        /// The neck ends this far below the eyes.
        const DROP: f32 = 0.02;
        /// The head is sampled in steps this many times as long, and the neck follows this share of its offset.
        const HEAD_STEP_SCALE: f32 = 1.3;
        const LEAN_SHARE: f32 = 0.95;
        let figure = &body.figure;
        let eyes = figure.to_trunk_chart(figure.head_px[0]);
        let on_head = |x: f32| {
            let point_px = figure.to_px(Part::Trunk, Vec2::new(x / figure.breadth, eyes.y));
            Vec2::new(x, 1.0)
                * [Class::Hair, Class::Face, Class::Skin].map(|class| labels.at(class, point_px)).iter().sum::<f32>()
        };
        let face_x = eyes.x * figure.breadth;
        let sum = (-STEPS..=STEPS).map(|step| on_head(face_x + HEAD_STEP_SCALE * STEP * step as f32)).sum::<Vec2>()
            + Vec2::new(face_x, 1.0);
        // It leans from the shoulders towards the skull.
        let middle = LEAN_SHARE * sum.x / sum.y;
        Self {
            level: (eyes.y + DROP).min(NECK_LEVELS[1]),
            span: [middle - NECK_RADIUS, middle + NECK_RADIUS],
            sureness: 0.0,
        }
    }

    /// Its span is in torso lengths from the spine. Under a hood or a scarf it is guessed from the skull.
    pub fn of_neck(body: &BodyEstimate, labels: &Labels) -> Self {
        const ROWS: usize = 8;
        /// A neckline shows only a part of the neck, so the widest rows count the most.
        const WIDTH_POWER: i32 = 6;
        /// A row has a weight of 1 at this many radii of the neck, and counts as at most this many times as wide.
        const FULL_WIDTH_RADII: f32 = 1.6;
        const MOST_WIDTH_RATIO: f32 = 1.3;
        let figure = &body.figure;
        let head_x = figure.to_trunk_chart(figure.head_px[0]).x * figure.breadth;
        let row = |n: usize| {
            let level = lerp(NECK_LEVELS[0], NECK_LEVELS[1], n as f32 / (ROWS - 1) as f32);
            let skin_at =
                |x: f32| labels.at(Class::Skin, figure.to_px(Part::Trunk, Vec2::new(x / figure.breadth, level)));
            let own = Section::across([-NECK_RADIUS, NECK_RADIUS].map(|x| x + head_x / 2.0), 1.0, skin_at);
            let width = (own.span[1] - own.span[0]) / (FULL_WIDTH_RADII * NECK_RADIUS);
            (own, level, own.sureness * width.min(MOST_WIDTH_RATIO).powi(WIDTH_POWER))
        };
        let seen = Self::mean((0..ROWS).map(row));
        let guessed = Self::under_skull(body, labels);
        let span = [0, 1].map(|side| lerp(guessed.span[side], seen.span[side], seen.sureness));
        Self { level: lerp(guessed.level, seen.level, seen.sureness), span, ..seen }
    }
}

/// One limb's skin, from its root to its end.
pub struct SkinTrace {
    sections: Vec<Section>,
    /// Each section's span, less whatever juts from it.
    steady_spans: Vec<[f32; 2]>,
    is_leg: bool,
}

impl SkinTrace {
    /// With `is_under_skirt` a shoe counts as the leg's skin, since nothing else says where that leg is.
    pub fn along(body: &BodyEstimate, labels: &Labels, limb: Part, is_under_skirt: bool) -> Self {
        // Further below trousers, skin is a pale sole.
        let overrun = if limb.is_leg() && !is_under_skirt { JOINT_ERROR } else { OVERRUN };
        let count = ((body.figure.limb(limb).length() + overrun) / SECTION_LENGTH) as usize;
        let section = |n: usize| Section::of_limb(body, labels, limb, n as f32 * SECTION_LENGTH, is_under_skirt);
        let sections = Vec::from_iter((0..=count).map(section));
        let median = |n: usize, side: usize| quantile(around(&sections, n).iter().map(|own| own.span[side]), 0.5);
        let steady_spans = (0..sections.len()).map(|n| [0, 1].map(|side| median(n, side).unwrap_or(0.0))).collect();
        Self { sections, steady_spans, is_leg: limb.is_leg() }
    }

    fn index(&self, level: f32) -> usize {
        ((level / SECTION_LENGTH + 0.5) as usize).min(self.sections.len() - 1)
    }

    /// The level from which a leg is bare down to where a shoe or a sock may begin.
    pub fn bare_from(&self) -> Option<f32> {
        const SHIN_LEVEL: f32 = 1.2;
        let clothed = self.sections[..=self.index(SHIN_LEVEL)].iter().rposition(|own| own.bare < 0.5);
        Some(clothed.map_or(0.0, |section| (section + 1) as f32 * SECTION_LENGTH))
            .filter(|&level| level < SHIN_LEVEL - 2.0 * SECTION_LENGTH)
    }

    pub fn is_bare(&self, level: f32) -> bool {
        self.sections[self.index(level)].bare > 0.5
    }

    /// The x of the bare limb's sides at a level. `None` where its outline is not known.
    pub fn span(&self, level: f32) -> Option<[f32; 2]> {
        /// This many of the sections round a level must be sure.
        const FEWEST_SURE: usize = 3;
        let n = self.index(level);
        let sure = around(&self.sections, n).iter().filter(|own| own.sureness > 0.5).count();
        (sure >= FEWEST_SURE && around(&self.sections, n).iter().all(|own| own.bare > 0.5))
            .then_some(self.steady_spans[n])
    }

    /// How far a point of the chart lies beside that.
    pub fn gap(&self, chart: Vec2) -> Option<f32> {
        self.span(chart.y).map(|[low, high]| (low - chart.x).max(chart.x - high))
    }

    /// The end of a sleeve or a trouser leg, measured just beyond it, since a cuff is seldom square. A foot
    /// soon juts out, so there it is measured sooner.
    pub fn cuff(&self) -> Cuff {
        let beyond_cloth = self.sections.windows(4).enumerate().map(|(n, own)| {
            let weight = (1.0 - own[0].bare) * own[1].bare.max(own[3].bare) * own[2].sureness;
            let sooner = if self.is_leg { own[1].sureness / 2.0 } else { 0.0 };
            let span = [0, 1].map(|side| lerp(own[2].span[side], own[1].span[side], sooner));
            (Section { span, ..own[2] }, ((n + 2) as f32 - sooner) * SECTION_LENGTH, weight)
        });
        Cuff::mean(beyond_cloth)
    }
}

fn around(sections: &[Section], n: usize) -> &[Section] {
    &sections[n.saturating_sub(2)..(n + 3).min(sections.len())]
}

#[cfg(test)]
mod tests {
    use super::super::Figure;
    use super::super::Grid;
    use super::super::standing_at;
    use super::*;

    #[test]
    fn finds_a_forearm_that_lies_beside_its_bones_and_leaves_out_a_belt() {
        let skeleton = standing_at(Vec2::new(100.0, 60.0));
        let body = BodyEstimate::of_girth(Figure::new(&skeleton, 100.0, 1.0), 0.0);
        let labels = Labels::from_fn(Grid::whole((200, 240), 1), |point_px| {
            let chart = body.figure.to_chart(Part::LeftArm, point_px);
            let low = if (0.82..0.88).contains(&chart.y) { -0.12 } else { -0.02 };
            [0.0, f32::from(chart.y > 0.6 && (low..0.1).contains(&chart.x)), 0.0, 0.0, 0.0]
        });
        let trace = SkinTrace::along(&body, &labels, Part::LeftArm, false);
        let Cuff { level, span, sureness } = trace.cuff();
        assert!((0.6..0.75).contains(&level) && sureness == 1.0, "{level} {sureness}");
        assert!((span[0] + 0.02).abs() < 0.012 && (span[1] - 0.1).abs() < 0.012, "{span:?}");
        assert!(trace.gap(Vec2::new(-0.09, 0.85)) > Some(0.05) && trace.gap(Vec2::new(0.04, 0.85)) < Some(0.0));
    }

    #[test]
    fn a_leg_in_a_slit_is_not_bare_and_a_shoe_below_the_hem_shows_where_it_is() {
        let body = BodyEstimate::of_girth(Figure::new(&standing_at(Vec2::new(100.0, 60.0)), 100.0, 1.0), 0.0);
        let ankle_px = body.figure.limb(Part::LeftLeg).joints_px[2];
        let labels = Labels::from_fn(Grid::whole((200, 360), 1), |at| {
            let is_skirt = at.y < ankle_px.y + 7.0;
            let is_slit = at.y > 220.0 && at.y < 290.0 && body.figure.to_chart(Part::LeftLeg, at).x.abs() < 0.05;
            let is_shoe = !is_skirt && (at.x - ankle_px.x - 9.0).abs() < 6.0;
            [0.0, f32::from(is_slit), 0.0, f32::from(is_skirt && !is_slit), f32::from(is_shoe)]
        });
        let trace = SkinTrace::along(&body, &labels, Part::LeftLeg, true);
        let Cuff { level, span: [low, high], .. } = trace.cuff();
        assert!((level - 1.675).abs() < 0.03 && (low.midpoint(high) - 0.09).abs() < 0.015, "{level} {low} {high}");
        assert_eq!(trace.bare_from(), None);
    }
}
