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
    let on_body = points_px.filter(|&point| colour.contains(point) && body.mask.at(point) > 0.9);
    on_body.for_each(|point| palette.add(colour.nearest(point)));
}

/// Adds the colours between two levels of a part, away from hands and from arms that cross it.
pub fn sample_part(palette: &mut ColourHistogram, colour: &Rgb, body: &Body, part: Part, levels: Range<f32>) {
    let figure = &body.figure;
    let outline = &body.outline;
    let columns = if part == Part::Trunk { 24 } else { 5 };
    let rows = ((levels.end - levels.start) * 40.0) as usize;
    let points = (0..columns * rows).map(|n| {
        // Slanted, so that the grid cannot fall in step with stripes.
        let across = (n as f32 * 0.618_034).fract() * 2.0 - 1.0;
        let along = n as f32 / (columns * rows) as f32;
        let level = levels.start + along * (levels.end - levels.start);
        figure.to_px(part, Vec2::new(0.8 * across * outline.reach(part, level, usize::from(across > 0.0)), level))
    });
    let clear = points.filter(|&point| {
        Part::ARMS
            .into_iter()
            .all(|arm| figure.hand_distance(arm.side(), point) > 0.2 && (arm == part || body.gap(arm, point) > 0.02))
            && figure.head_gap(point) > 0.05
    });
    sample(palette, colour, body, clear);
}

/// Adds the colours of a band round the silhouette, clear of its uncertain edge.
pub fn sample_backdrop(palette: &mut ColourHistogram, colour: &Rgb, body: &Body) {
    let mask = &body.mask;
    let torso_px = body.figure.torso_px;
    let steps = [Vec2::zeros(), Vec2::x(), -Vec2::x(), Vec2::y(), -Vec2::y()];
    let near = |point: Vec2, reach: f32| steps.iter().any(|step| mask.at(point + step * reach * torso_px) > 0.2);
    let size = Vec2::new(mask.cells.width() as f32, mask.cells.height() as f32) * mask.px_per_cell;
    for n in 0..1500 {
        let point = mask.origin_px + size.component_mul(&Vec2::new((n as f32 * 0.618_034).fract(), n as f32 / 1500.0));
        if colour.contains(point) && !near(point, 0.025) && near(point, 0.2) {
            palette.add(colour.nearest(point));
        }
    }
}

impl Colours {
    pub fn learn(&mut self, colour: &Rgb, body: &Body) {
        let figure = &body.figure;
        let skeleton = &body.skeleton;
        let [skull_px, jaw_px] = figure.head_px;
        let radius_px = figure.head_radius * figure.torso_px;
        let up = (skull_px - jaw_px - figure.down * 0.2 * radius_px).try_normalize(1e-3).unwrap_or(-figure.down);
        let clear = |point: &Vec2| {
            Part::ARMS
                .into_iter()
                .all(|arm| body.gap(arm, *point) > 0.0 && figure.hand_distance(arm.side(), *point) > 0.12)
        };
        if figure.yaw_rad.cos() > 0.2 {
            let cheeks_px = skeleton[Joint::Nose].px.lerp(&skeleton.middle(Joint::Ear).px, 0.25);
            let neck_px = jaw_px.lerp(&skeleton.middle(Joint::Shoulder).px, 0.3);
            let face = disc(80).map(|at| cheeks_px + at * 0.55 * radius_px);
            sample(
                &mut self.face,
                colour,
                body,
                face.chain(disc(24).map(|at| neck_px + at * 0.25 * radius_px)).filter(clear),
            );
        }
        let crown = disc(120)
            .map(|at| skull_px + (up * (1.05 + 0.3 * at.y - 0.5 * at.x * at.x) + right_of(up) * at.x) * radius_px);
        // Long hair is darker where it hangs beside the jaw. Without it these points miss the person.
        let beside = disc(80)
            .map(|at| jaw_px + (up * 0.35 * at.y + right_of(up) * (0.25 * at.x + 1.05f32.copysign(at.x))) * radius_px);
        sample(&mut self.hair, colour, body, crown.chain(beside).filter(clear));
        for side in Side::BOTH.into_iter().filter(|&side| skeleton[Joint::Index(side)].confidence > 0.6) {
            let [wrist_px, tips_px] = figure.hands_px[side as usize];
            sample(
                &mut self.hands,
                colour,
                body,
                disc(24).map(|at| wrist_px.lerp(&tips_px, 0.5) + at * 0.035 * figure.torso_px),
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
