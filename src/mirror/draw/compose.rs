//! Paints an outfit on a shopper, back to front.

use fitroom_capture::{Frame, Side, Vec2};
use fitroom_db::Part;

use super::backing;
use super::base_layer::ShapedLayer;
use super::canvas::{Brush, Canvas};
use super::cloth::SHADOW_SPREAD;
use super::gusset::{sew_crotch, sew_gusset, sew_shoulder_seam, sew_sides};
use super::knees::light_knees;
use super::lap::{flexion, seatedness};
use super::layer::Layer;
use super::occluders::{self, Occluder};
use super::outside::Outside;
use super::shopper::Shopper;
use super::short_sleeve;
use super::shoulder_trim::{trim_nape, trim_shoulders};
use super::skyline;
use super::sleeve_shadow::cast_sleeve_shadow;
use super::solid::Drawing;
use crate::maths::ramp;
use crate::mirror::{Feature, Wearable};
use crate::person::{Grid, gain_between};

/// A trouser leg's lining lies just behind it, and so before the further leg.
const LINING_DEPTH_M: f32 = 0.01;

/// A sleeve's lining lies in the shade of its arm.
const UNDERARM_SHADE: f32 = 0.78;

/// How one garment is drawn in this picture.
#[derive(Clone, Copy)]
pub enum Look<'a> {
    Layers(&'a [Layer<'a>]),
    Mesh(&'a Drawing),
}

impl<'a> Look<'a> {
    fn layers(self) -> &'a [Layer<'a>] {
        if let Look::Layers(layers) = self { layers } else { &[] }
    }

    /// The level of a limb that the cloth reaches; 0 where there is none.
    pub fn end_level(&self, limb: Part) -> f32 {
        match self {
            Look::Layers(layers) => layers.iter().find(|layer| layer.part == limb).map_or(0.0, |layer| layer.end_level),
            Look::Mesh(drawing) if limb.is_arm() => drawing.sleeve_ends[limb.side() as usize],
            Look::Mesh(_) => 0.0,
        }
    }

    fn has_far_side(&self) -> bool {
        self.layers().iter().any(Layer::is_far_side)
    }
}

pub fn end_level(looks: &[Look], limb: Part) -> f32 {
    looks.iter().map(|look| look.end_level(limb)).fold(0.0, f32::max)
}

fn has_sleeves(looks: &[Look]) -> bool {
    Part::ARMS.into_iter().any(|arm| end_level(looks, arm) != 0.0)
}

fn has_long_sleeve(garment: &Wearable, arm: Part) -> bool {
    const WRIST_LEVEL: f32 = 0.95;
    garment.details.layout.panel(arm).is_some_and(|panel| panel.to_chart(0, panel.height - 1).y > WRIST_LEVEL)
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Stage {
    ArmsBehind,
    Body,
    /// After the shopper's own arms, which lie over the body's cloth and under the sleeves.
    UpperArms,
    /// After the head, which only a forearm can cover.
    Forearms,
}

struct Stroke<'a> {
    stage: Stage,
    /// The order within the stage.
    rank: f32,
    /// The garment's place in the outfit.
    place: usize,
    /// A layer, and perhaps only one bone's share of it. `None` for a mesh's drawing.
    layer: Option<(&'a Layer<'a>, Option<usize>)>,
}

pub struct Scene<'a> {
    frame: &'a Frame,
    shopper: &'a Shopper,
    /// Innermost first.
    garments: &'a [&'a Wearable],
    without: &'a [Feature],
    /// What is cut out of the cloth after the body's, the upper arms' and the forearms' stages.
    occluders: [Vec<Occluder>; 3],
}

impl<'a> Scene<'a> {
    /// `looks` gives the sleeves' lengths.
    pub fn new(
        frame: &'a Frame,
        shopper: &'a Shopper,
        garments: &'a [&'a Wearable],
        without: &'a [Feature],
        looks: &[Look],
        base_layer: &ShapedLayer,
    ) -> Self {
        let mut scene = Self { frame, shopper, garments, without, occluders: Default::default() };
        if scene.has(Feature::Occlusion) {
            let sleeve_ends = Part::ARMS.map(|arm| match end_level(looks, arm) {
                // Where the model's body hid a sleeve, the trunk's cloth stands in for it.
                0.0 if garments.iter().any(|garment| has_long_sleeve(garment, arm)) => {
                    shopper.body.figure.limb(arm).length()
                }
                end => end,
            });
            let arms =
                Side::BOTH.map(|side| occluders::arm(frame, shopper, base_layer, side, sleeve_ends[side as usize]));
            let forearms =
                Side::BOTH.map(|side| occluders::forearm(frame, shopper, base_layer, side, sleeve_ends[side as usize]));
            let hands = Side::BOTH.map(|side| occluders::hand(frame, shopper, side, sleeve_ends));
            scene.occluders = [
                arms.into(),
                forearms.into_iter().flatten().chain([occluders::head(frame, shopper)]).collect(),
                hands
                    .into_iter()
                    .chain(occluders::bags(frame, shopper))
                    .chain(occluders::foreground(frame, shopper))
                    .collect(),
            ];
        }
        scene
    }

    fn has(&self, feature: Feature) -> bool {
        !self.without.contains(&feature)
    }

    pub fn paint(&self, looks: &[Look], window: Grid) -> Canvas {
        let mut strokes = self.strokes(looks);
        strokes.sort_by(|a, b| (a.stage, a.rank).partial_cmp(&(b.stage, b.rank)).unwrap_or(std::cmp::Ordering::Equal));
        let mut strokes = strokes.into_iter().peekable();
        let mut canvas = Canvas::new(window);
        let shadow_px = if self.has(Feature::Light) { SHADOW_SPREAD * self.shopper.body.figure.torso_px } else { 0.0 };
        for (last, occluders) in [Stage::Body, Stage::UpperArms, Stage::Forearms].into_iter().zip(&self.occluders) {
            while let Some(stroke) = strokes.next_if(|stroke| stroke.stage <= last) {
                let brush = self.brush(&stroke);
                match (stroke.layer, looks[stroke.place]) {
                    // It goes over the shadow that the near side has cast, and then under that side.
                    (Some((layer, _)), Look::Layers([near, ..])) if layer.is_far_side() => {
                        canvas.paint(layer, None, &Brush { casts_shadow: false, ..brush });
                        canvas.paint(near, None, &Brush { casts_shadow: false, opacity: 1.0, ..brush });
                    }
                    (Some((layer, Some(0))), _) if layer.tailoring.share > 0.0 => {
                        let is_behind = stroke.stage <= Stage::Body;
                        short_sleeve::paint(&mut canvas, layer, &self.shopper.fitted, is_behind, &brush)
                    }
                    (Some((trunk, _)), _) if trunk.part == Part::Trunk && trunk.tailoring.share > 0.0 => {
                        canvas.paint(trunk, None, &brush);
                        match self.garments[stroke.place].details.kind.has_legs() {
                            true => self.finish_trousers(&mut canvas, looks[stroke.place], trunk, &brush),
                            false => self.finish_top(&mut canvas, looks[stroke.place], trunk),
                        }
                    }
                    (Some((layer, bone)), _) => {
                        if stroke.stage == Stage::Forearms && brush.casts_shadow {
                            cast_sleeve_shadow(
                                &mut canvas,
                                &self.shopper.estimate,
                                layer.part,
                                layer.end_level,
                                brush.opacity,
                            );
                        }
                        canvas.paint(layer, bone, &brush)
                    }
                    (None, Look::Mesh(drawing)) => {
                        canvas.paint_drawing(drawing, &brush, stroke.stage == Stage::Forearms)
                    }
                    (None, Look::Layers(_)) => {}
                }
            }

            if last == Stage::Body {
                canvas.soften_folds();
            }
            if last == Stage::Body && looks.iter().any(Look::has_far_side) {
                let figure = &self.shopper.estimate.figure;
                sew_shoulder_seam(&mut canvas, figure);
                if !has_sleeves(looks) {
                    trim_nape(&mut canvas, figure, backing::share(figure));
                }
            }
            if last == Stage::UpperArms && self.has(Feature::Warp) && has_sleeves(looks) {
                let figure = &self.shopper.estimate.figure;
                let seams = skyline::seam_starts(looks.iter().flat_map(|look| look.layers()), figure);
                for arm in Part::ARMS {
                    sew_gusset(&mut canvas, figure, arm, end_level(looks, arm), seams);
                }
            }
            if last == Stage::UpperArms {
                self.trim(&mut canvas, looks);
            }
            for Occluder { grid, cover, shadow } in occluders {
                canvas.cut_out(grid, cover, shadow_px * f32::from(*shadow > 0.0), *shadow);
            }
        }
        canvas
    }

    /// After its `trunk` has been painted. A far side or a long sleeve behind that would be sewn to it.
    fn finish_top(&self, canvas: &mut Canvas, look: Look, trunk: &Layer) {
        let body = &self.shopper.estimate;
        let sleeve_end = Part::ARMS.map(|arm| look.end_level(arm)).into_iter().fold(0.0, f32::max);
        if !look.has_far_side() && sleeve_end < body.figure.limb(Part::LeftArm).lengths[0] {
            sew_sides(canvas, body, trunk, sleeve_end > 0.0);
        }
    }

    /// After their `seat` has been painted over the legs.
    fn finish_trousers(&self, canvas: &mut Canvas, look: Look, seat: &Layer, brush: &Brush) {
        /// Between these flexions the nearer thigh comes to lie before the seat.
        const FLEXIONS: [f32; 2] = [0.3, 0.7];
        let body = &self.shopper.estimate;
        sew_crotch(canvas, &body.figure, seat);
        let opacity = seat.tailoring.share * ramp(flexion(&body.figure).abs(), FLEXIONS[0], FLEXIONS[1]);
        let depth_m = |leg: Part| body.figure.limb(leg).behind_m[0];
        let is_nearer = |layer: &&Layer| layer.part.is_leg() && depth_m(layer.part) < depth_m(layer.part.twin());
        for leg in look.layers().iter().rev().filter(is_nearer).filter(|_| opacity > 0.0) {
            canvas.paint(leg, None, &Brush { opacity, ..*brush });
        }
        let strength = seat.tailoring.share * seatedness(&body.figure);
        if strength > 0.0 && self.has(Feature::Light) {
            light_knees(canvas, body, strength);
        }
    }

    /// If the outermost top is tailored.
    fn trim(&self, canvas: &mut Canvas, looks: &[Look]) {
        let top = self.garments.iter().zip(looks).rfind(|(garment, _)| garment.details.kind.covers_chest());
        let trunk = top.and_then(|(_, look)| look.layers().iter().find(|layer| layer.part == Part::Trunk));
        let is_top = top.is_some_and(|(garment, _)| garment.details.kind.is_top());
        let Some(share) = trunk.map(|trunk| trunk.tailoring.share).filter(|share| is_top && *share > 0.0) else {
            return;
        };
        let Shopper { coarse_silhouette, coarse_grid, body, .. } = self.shopper;
        let outside = Outside::of(coarse_silhouette, *coarse_grid, body.figure.torso_px, None);
        trim_shoulders(canvas, &body.figure, &outside, has_sleeves(looks), share);
    }

    fn brush(&self, stroke: &Stroke) -> Brush {
        let mut brush = Brush::PLAIN;
        if self.has(Feature::Light) {
            brush.gain = gain_between(&self.garments[stroke.place].details.lighting, &self.shopper.lighting);
            brush.casts_shadow = true;
        }
        if stroke.layer.is_some_and(|(layer, _)| layer.is_lining && layer.part.is_arm()) {
            brush.gain = brush.gain.map(|gain| UNDERARM_SHADE * gain);
        }
        let figure = &self.shopper.body.figure;
        let waist_level = stroke.layer.and_then(|(layer, _)| layer.tailoring.waist_level);
        brush.ceiling = waist_level.map(|level| (figure.to_px(Part::Trunk, Vec2::y() * level), figure.down));
        brush.opacity = 1.0 - stroke.layer.map_or(0.0, |(layer, _)| layer.tailoring.sheerness);
        // A mistracked arm would leave its sleeve in mid-air.
        if let Some((layer, Some(bone))) = stroke.layer.filter(|_| self.has(Feature::Warp)) {
            brush.opacity = ramp(self.shopper.share_on_person(self.frame, layer.part, bone), 0.1, 0.3);
        }
        brush
    }

    fn strokes<'b>(&self, looks: &[Look<'b>]) -> Vec<Stroke<'b>> {
        let figure = &self.shopper.body.figure;
        let mut strokes = Vec::new();
        for (place, look) in looks.iter().enumerate() {
            let mut add = |stage: Stage, rank: f32, layer| strokes.push(Stroke { stage, rank, place, layer });
            let on_top = place as f32 + 0.9;
            let Look::Layers(layers) = look else {
                [Stage::Body, Stage::Forearms].into_iter().for_each(|stage| add(stage, on_top, None));
                continue;
            };
            for layer in *layers {
                if layer.part == Part::Trunk {
                    add(Stage::Body, on_top, Some((layer, None)));
                    continue;
                }
                // A tailored sleeve is a whole tube, and its lining would show as a dark seam.
                let is_tube = |own: &Layer| own.part == layer.part && own.tailoring.share == 1.0;
                if layer.is_lining && layer.part.is_arm() && layers.iter().any(is_tube) {
                    continue;
                }
                let behind_m = figure.limb(layer.part).behind_m;
                if layer.part.is_leg() {
                    let depth_m = behind_m[0].clamp(-1.0, 1.0) + LINING_DEPTH_M * f32::from(layer.is_lining);
                    add(Stage::Body, place as f32 + 0.4 - 0.3 * depth_m, Some((layer, None)));
                } else if layer.end_level > end_level(&looks[place + 1..], layer.part) {
                    let limb = figure.limb(layer.part);
                    let is_short = layer.end_level < limb.lengths[0];
                    let is_beside = self.shopper.estimate.limb_gap(Part::Trunk, limb.joints_px[1]) > 0.0;
                    for (bone, stage) in [Stage::UpperArms, Stage::Forearms].into_iter().enumerate() {
                        // Without a turn a sleeve grows out of the shoulder, and lies in no shadow of it.
                        let is_set_in = (is_short || (bone == 0 && is_beside)) && figure.further_arm().is_none();
                        let is_behind = self.shopper.arms_behind[layer.part.side() as usize][bone] && !is_set_in;
                        let depth_m = behind_m[bone] + f32::from(layer.is_lining);
                        let (stage, rank) = match is_behind || layer.is_lining {
                            // It slips under the trunk's cloth, whose shadow would show as a dark seam.
                            true if bone == 0 && layer.tailoring.share == 1.0 => (Stage::Body, on_top + 0.05),
                            true => (Stage::ArmsBehind, place as f32 * 1e-3 - depth_m),
                            false => (stage, place as f32 * 1e-3 - depth_m),
                        };
                        add(stage, rank, Some((layer, Some(bone))));
                    }
                }
            }
        }
        strokes
    }
}
