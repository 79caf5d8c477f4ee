//! Paints an outfit on a shopper, back to front.

use fitroom_capture::{Frame, Side, Vec2};
use fitroom_db::Part;

use super::base_layer::capsules::ShapedLayer;
use super::base_layer::skyline;
use super::canvas::{Canvas, PaintStyle};
use super::knees::light_knees;
use super::look::{Appearance, end_level, has_sleeves};
use super::occlusion::{self, Occluder};
use super::paint_order::{PaintStage, PaintStep, strokes};
use super::sewing::gusset::{sew_crotch, sew_gusset, sew_shoulder_seam, sew_sides};
use super::sewing::short_sleeve;
use super::sewing::shoulder_trim::{trim_nape, trim_shoulders};
use super::sleeve_shadow::cast_sleeve_shadow;
use crate::maths::smoothstep;
use crate::mirror::Wearable;
use crate::mirror::options::Feature;
use crate::mirror::shopper::observation::Shopper;
use crate::mirror::warp::backing;
use crate::mirror::warp::layer::Layer;
use crate::mirror::warp::settling::lap::{flexion, seatedness};
use crate::mirror::warp::settling::outside::Outside;
use crate::mirror::warp::texture::SHADOW_SPREAD;
use crate::person::{Grid, gain_between};

/// A sleeve's lining lies in the shade of its arm.
const UNDERARM_SHADE: f32 = 0.78;

fn has_long_sleeve(garment: &Wearable, arm: Part) -> bool {
    const WRIST_LEVEL: f32 = 0.95;
    garment.details.layout.panel(arm).is_some_and(|panel| panel.to_chart(0, panel.height - 1).y > WRIST_LEVEL)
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
        looks: &[Appearance],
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
                Side::BOTH.map(|side| occlusion::arm(frame, shopper, base_layer, side, sleeve_ends[side as usize]));
            let forearms =
                Side::BOTH.map(|side| occlusion::forearm(frame, shopper, base_layer, side, sleeve_ends[side as usize]));
            let hands = Side::BOTH.map(|side| occlusion::hand(frame, shopper, side, sleeve_ends));
            scene.occluders = [
                arms.into(),
                forearms.into_iter().flatten().chain([occlusion::head(frame, shopper)]).collect(),
                hands
                    .into_iter()
                    .chain(occlusion::bags(frame, shopper))
                    .chain(occlusion::foreground(frame, shopper))
                    .collect(),
            ];
        }
        scene
    }

    fn has(&self, feature: Feature) -> bool {
        !self.without.contains(&feature)
    }

    pub fn paint(&self, looks: &[Appearance], window: Grid) -> Canvas {
        let mut strokes = strokes(looks, self.shopper).into_iter().peekable();
        let mut canvas = Canvas::new(window);
        let shadow_px = if self.has(Feature::Light) { SHADOW_SPREAD * self.shopper.body.figure.torso_px } else { 0.0 };
        for (last, occluders) in
            [PaintStage::Body, PaintStage::UpperArms, PaintStage::Forearms].into_iter().zip(&self.occluders)
        {
            while let Some(stroke) = strokes.next_if(|stroke| stroke.stage <= last) {
                self.paint_stroke(&mut canvas, &stroke, looks[stroke.place]);
            }
            match last {
                PaintStage::Body => self.finish_body(&mut canvas, looks),
                PaintStage::UpperArms => self.finish_shoulders(&mut canvas, looks),
                _ => {}
            }
            for Occluder { grid, cover, shadow } in occluders {
                canvas.cut_out(grid, cover, shadow_px * f32::from(*shadow > 0.0), *shadow);
            }
        }
        canvas
    }

    /// `look` is its garment's.
    fn paint_stroke(&self, canvas: &mut Canvas, stroke: &PaintStep, look: Appearance) {
        let brush = self.brush(stroke);
        match (stroke.layer, look) {
            // It goes over the shadow that the near side has cast, and then under that side.
            (Some((layer, _)), Appearance::Layers([near, ..])) if layer.is_far_side() => {
                canvas.paint(layer, None, &PaintStyle { casts_shadow: false, ..brush });
                canvas.paint(near, None, &PaintStyle { casts_shadow: false, opacity: 1.0, ..brush });
            }
            (Some((layer, Some(0))), _) if layer.tailoring.share > 0.0 => {
                short_sleeve::paint(canvas, layer, &self.shopper.fitted, stroke.stage <= PaintStage::Body, &brush)
            }
            (Some((trunk, _)), _) if trunk.part == Part::Trunk && trunk.tailoring.share > 0.0 => {
                canvas.paint(trunk, None, &brush);
                match self.garments[stroke.place].details.kind.has_legs() {
                    true => self.finish_trousers(canvas, look, trunk, &brush),
                    false => self.finish_top(canvas, look, trunk),
                }
            }
            (Some((layer, bone)), _) => {
                if stroke.stage == PaintStage::Forearms && brush.casts_shadow {
                    cast_sleeve_shadow(canvas, &self.shopper.estimate, layer.part, layer.end_level, brush.opacity);
                }
                canvas.paint(layer, bone, &brush)
            }
            (None, Appearance::Mesh(drawing)) => {
                canvas.paint_drawing(drawing, &brush, stroke.stage == PaintStage::Forearms)
            }
            (None, Appearance::Layers(_)) => {}
        }
    }

    /// After every trunk and leg has been painted.
    fn finish_body(&self, canvas: &mut Canvas, looks: &[Appearance]) {
        let figure = &self.shopper.estimate.figure;
        canvas.soften_folds();
        if looks.iter().any(Appearance::has_far_side) {
            sew_shoulder_seam(canvas, figure);
            if !has_sleeves(looks) {
                trim_nape(canvas, figure, backing::share(figure));
            }
        }
    }

    /// After the sleeves have been painted down to the elbows.
    fn finish_shoulders(&self, canvas: &mut Canvas, looks: &[Appearance]) {
        let figure = &self.shopper.estimate.figure;
        if self.has(Feature::Warp) && has_sleeves(looks) {
            let seams = skyline::seam_starts(looks.iter().flat_map(|look| look.layers()), figure);
            for arm in Part::ARMS {
                sew_gusset(canvas, figure, arm, end_level(looks, arm), seams);
            }
        }
        self.trim(canvas, looks);
    }

    /// After its `trunk` has been painted. A far side or a long sleeve behind that would be sewn to it.
    fn finish_top(&self, canvas: &mut Canvas, look: Appearance, trunk: &Layer) {
        let body = &self.shopper.estimate;
        let sleeve_end = Part::ARMS.map(|arm| look.end_level(arm)).into_iter().fold(0.0, f32::max);
        if !look.has_far_side() && sleeve_end < body.figure.limb(Part::LeftArm).lengths[0] {
            sew_sides(canvas, body, trunk, sleeve_end > 0.0);
        }
    }

    /// After their `seat` has been painted over the legs.
    fn finish_trousers(&self, canvas: &mut Canvas, look: Appearance, seat: &Layer, brush: &PaintStyle) {
        /// Between these flexions the nearer thigh comes to lie before the seat.
        const FLEXIONS: [f32; 2] = [0.3, 0.7];
        let body = &self.shopper.estimate;
        sew_crotch(canvas, &body.figure, seat);
        let opacity = seat.tailoring.share * smoothstep(flexion(&body.figure).abs(), FLEXIONS[0], FLEXIONS[1]);
        let depth_m = |leg: Part| body.figure.limb(leg).behind_m[0];
        let is_nearer = |layer: &&Layer| layer.part.is_leg() && depth_m(layer.part) < depth_m(layer.part.twin());
        for leg in look.layers().iter().rev().filter(is_nearer).filter(|_| opacity > 0.0) {
            canvas.paint(leg, None, &PaintStyle { opacity, ..*brush });
        }
        let strength = seat.tailoring.share * seatedness(&body.figure);
        if strength > 0.0 && self.has(Feature::Light) {
            light_knees(canvas, body, strength);
        }
    }

    /// If the outermost top is tailored.
    fn trim(&self, canvas: &mut Canvas, looks: &[Appearance]) {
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

    fn brush(&self, stroke: &PaintStep) -> PaintStyle {
        /// Between these shares of its bone on the shopper, a sleeve or a trouser leg comes to show.
        const SHOWN_FROM_SHARE: f32 = 0.1;
        const SHOWN_TO_SHARE: f32 = 0.3;
        let mut brush = PaintStyle::PLAIN;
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
            brush.opacity = smoothstep(
                self.shopper.share_on_person(self.frame, layer.part, bone),
                SHOWN_FROM_SHARE,
                SHOWN_TO_SHARE,
            );
        }
        brush
    }
}
