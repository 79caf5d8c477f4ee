//! Samples the colours of a person's face, hands, hair and parts, and of the backdrop, at places that their pose gives.

use std::ops::Range;

use fitroom_capture::picture::Rgb;
use fitroom_capture::{Joint, Side, Vec2};
use fitroom_db::Part;

use super::body::Body;
use super::colour_histogram::ColourHistogram;
use crate::maths::right_of;

/// The colours of one person and what is behind them, learned from the person alone: no skin tone is built in.
#[derive(Default)]
pub struct Colours {
    pub face: ColourHistogram,
    pub hands: ColourHistogram,
    pub hair: ColourHistogram,
    pub backdrop: ColourHistogram,
}

/// Evenly spread points of the unit disc.
fn disc(count: usize) -> impl Iterator<Item = Vec2> {
    const GOLDEN_ANGLE_RAD: f32 = 2.399_963;
    (0..count).map(move |n| {
        let (sin, cos) = (n as f32 * GOLDEN_ANGLE_RAD).sin_cos();
        Vec2::new(cos, sin) * ((n as f32 + 0.5) / count as f32).sqrt()
    })
}

fn sample(palette: &mut ColourHistogram, colour: &Rgb, body: &Body, points_px: impl Iterator<Item = Vec2>) {
    /// A point is on the person where the mask is above this.
    const SURE_MASK: f32 = 0.9;
    let on_body = points_px.filter(|&point| colour.contains(point) && body.mask.at(point) > SURE_MASK);
    on_body.for_each(|point| palette.add(colour.nearest(point)));
}

/// Adds the colours between two levels of a part, away from hands and from arms that cross it.
pub fn sample_part(palette: &mut ColourHistogram, colour: &Rgb, body: &Body, part: Part, levels: Range<f32>) {
    /// Samples across the trunk and across a limb, and rows of them to a torso length.
    const TRUNK_COLUMNS: usize = 24;
    const LIMB_COLUMNS: usize = 5;
    const ROWS_PER_TORSO: f32 = 40.0;
    /// Samples reach this share of the way to the outline.
    const REACH_SHARE: f32 = 0.8;
    /// They keep this far from hands, from other arms and from the head.
    const HAND_CLEARANCE: f32 = 0.2;
    const ARM_CLEARANCE: f32 = 0.02;
    const HEAD_CLEARANCE: f32 = 0.05;
    let figure = &body.figure;
    let outline = &body.outline;
    let columns = if part == Part::Trunk { TRUNK_COLUMNS } else { LIMB_COLUMNS };
    let rows = ((levels.end - levels.start) * ROWS_PER_TORSO) as usize;
    let points = (0..columns * rows).map(|n| {
        // Slanted, so that the grid cannot fall in step with stripes.
        let across = (n as f32 * 0.618_034).fract() * 2.0 - 1.0;
        let along = n as f32 / (columns * rows) as f32;
        let level = levels.start + along * (levels.end - levels.start);
        figure
            .to_px(part, Vec2::new(REACH_SHARE * across * outline.reach(part, level, usize::from(across > 0.0)), level))
    });
    let clear = points.filter(|&point| {
        Part::ARMS.into_iter().all(|arm| {
            figure.hand_distance(arm.side(), point) > HAND_CLEARANCE
                && (arm == part || body.gap(arm, point) > ARM_CLEARANCE)
        }) && figure.head_gap(point) > HEAD_CLEARANCE
    });
    sample(palette, colour, body, clear);
}

/// Adds the colours of a band round the silhouette, clear of its uncertain edge.
pub fn sample_backdrop(palette: &mut ColourHistogram, colour: &Rgb, body: &Body) {
    /// The band lies between these distances from where the mask is above the third.
    const BAND_START: f32 = 0.025;
    const BAND_END: f32 = 0.2;
    const FAINT_MASK: f32 = 0.2;
    let mask = &body.mask;
    let torso_px = body.figure.torso_px;
    let steps = [Vec2::zeros(), Vec2::x(), -Vec2::x(), Vec2::y(), -Vec2::y()];
    let near = |point: Vec2, reach: f32| steps.iter().any(|step| mask.at(point + step * reach * torso_px) > FAINT_MASK);
    let size = Vec2::new(mask.cells.width() as f32, mask.cells.height() as f32) * mask.px_per_cell;
    for n in 0..1500 {
        let point = mask.origin_px + size.component_mul(&Vec2::new((n as f32 * 0.618_034).fract(), n as f32 / 1500.0));
        if colour.contains(point) && !near(point, BAND_START) && near(point, BAND_END) {
            palette.add(colour.nearest(point));
        }
    }
}

impl Colours {
    pub fn learn(&mut self, colour: &Rgb, body: &Body) {
        /// The head's axis is drawn towards the trunk's by this many radii of the skull.
        const UPRIGHT_PULL: f32 = 0.2;
        /// Samples of the head keep this far from the hands.
        const HEAD_TO_HAND: f32 = 0.12;
        /// The face shows above this cosine of the yaw.
        const LEAST_FACING: f32 = 0.2;
        /// The cheeks lie this share of the way from nose to ears, and the neck this share from jaw to shoulders.
        const CHEEKS_SHARE: f32 = 0.25;
        const NECK_SHARE: f32 = 0.3;
        /// The patches on the face and the neck, in radii of the skull.
        const FACE_RADIUS: f32 = 0.55;
        const NECK_RADIUS: f32 = 0.25;
        /// The arched patch on the crown, in radii of the skull.
        const CROWN_HEIGHT: f32 = 1.05;
        const CROWN_HALF_THICKNESS: f32 = 0.3;
        /// The patches beside the jaw, in radii of the skull.
        const LOCK_OFFSET: f32 = 1.05;
        const LOCK_HALF_WIDTH: f32 = 0.25;
        const LOCK_HALF_HEIGHT: f32 = 0.35;
        /// A hand that is tracked more surely than this is sampled within this many torso lengths of its middle.
        const LEAST_HAND_CONFIDENCE: f32 = 0.6;
        const PALM_RADIUS: f32 = 0.035;
        /// The counts of samples in each patch.
        const FACE_SAMPLES: usize = 80;
        const NECK_SAMPLES: usize = 24;
        const CROWN_SAMPLES: usize = 120;
        const LOCK_SAMPLES: usize = 80;
        const PALM_SAMPLES: usize = 24;
        let figure = &body.figure;
        let skeleton = &body.skeleton;
        let [skull_px, jaw_px] = figure.head_px;
        let radius_px = figure.head_radius * figure.torso_px;
        let up =
            (skull_px - jaw_px - figure.down * UPRIGHT_PULL * radius_px).try_normalize(1e-3).unwrap_or(-figure.down);
        let clear = |point: &Vec2| {
            Part::ARMS
                .into_iter()
                .all(|arm| body.gap(arm, *point) > 0.0 && figure.hand_distance(arm.side(), *point) > HEAD_TO_HAND)
        };
        if figure.yaw_rad.cos() > LEAST_FACING {
            let cheeks_px = skeleton[Joint::Nose].px.lerp(&skeleton.middle(Joint::Ear).px, CHEEKS_SHARE);
            let neck_px = jaw_px.lerp(&skeleton.middle(Joint::Shoulder).px, NECK_SHARE);
            let face = disc(FACE_SAMPLES).map(|at| cheeks_px + at * FACE_RADIUS * radius_px);
            sample(
                &mut self.face,
                colour,
                body,
                face.chain(disc(NECK_SAMPLES).map(|at| neck_px + at * NECK_RADIUS * radius_px)).filter(clear),
            );
        }
        let crown = disc(CROWN_SAMPLES).map(|at| {
            skull_px
                + (up * (CROWN_HEIGHT + CROWN_HALF_THICKNESS * at.y - 0.5 * at.x * at.x) + right_of(up) * at.x)
                    * radius_px
        });
        // Long hair is darker where it hangs beside the jaw. Without it these points miss the person.
        let beside = disc(LOCK_SAMPLES).map(|at| {
            jaw_px
                + (up * LOCK_HALF_HEIGHT * at.y + right_of(up) * (LOCK_HALF_WIDTH * at.x + LOCK_OFFSET.copysign(at.x)))
                    * radius_px
        });
        sample(&mut self.hair, colour, body, crown.chain(beside).filter(clear));
        for side in
            Side::BOTH.into_iter().filter(|&side| skeleton[Joint::Index(side)].confidence > LEAST_HAND_CONFIDENCE)
        {
            let [wrist_px, tips_px] = figure.hands_px[side as usize];
            sample(
                &mut self.hands,
                colour,
                body,
                disc(PALM_SAMPLES).map(|at| wrist_px.lerp(&tips_px, 0.5) + at * PALM_RADIUS * figure.torso_px),
            );
        }
        sample_backdrop(&mut self.backdrop, colour, body);
    }

    pub fn fade(&mut self, kept: f32) {
        [&mut self.face, &mut self.hands, &mut self.hair, &mut self.backdrop]
            .into_iter()
            .for_each(|palette| palette.fade(kept));
    }
}
