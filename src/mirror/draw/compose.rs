//! Draws an outfit on a shopper, back to front.

use std::ops::Range;

use fitroom_capture::{Frame, Side, Vec2};
use fitroom_db::Part;

use super::backdrop::Backdrop;
use super::canvas::{Brush, Canvas, SOLID, Sliver};
use super::fit::Layer;
use super::occluders;
use super::shopper::Shopper;
use super::solid::Drawing;
use super::worn::Worn;
use crate::maths::ramp;
use crate::mirror::Feature;
use crate::mirror::body::gain_between;

/// Slivers with less spread than this are far from the cloth.
const FAR: u8 = 90;

pub struct Scene<'a> {
    pub frame: &'a Frame,
    pub shopper: &'a Shopper,
    pub backdrop: &'a Backdrop,
    /// Innermost first.
    pub outfit: &'a [Worn],
    /// Where a garment has one, it is drawn in place of its frame.
    pub drawings: &'a [Option<Drawing>],

    pub without: &'a [Feature],
}

enum Content<'a> {
    /// The trunk, or one bone's share of a limb.
    Rows(&'a Layer, Range<usize>),
    Drawing(&'a Drawing),
}

struct Piece<'a> {
    worn: &'a Worn,
    content: Content<'a>,
    /// Pieces are drawn by stage, then by this within a stage.
    order: (Stage, f32),
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Stage {
    ArmsBehind,
    Body,
    UpperArms,
    /// After the head, which only a forearm can cover.
    Forearms,
}

impl Scene<'_> {
    fn has(&self, feature: Feature) -> bool {
        !self.without.contains(&feature)
    }

    fn drawing(&self, place: usize) -> Option<&Drawing> {
        self.drawings.get(place)?.as_ref()
    }

    /// Also returns the area of the first garment's trunk layer, in squared torso lengths.
    pub fn draw(&self, canvas: &mut Canvas) -> f32 {
        let body = &self.shopper.body;
        let layers: Vec<Vec<Layer>> = self
            .outfit
            .iter()
            .enumerate()
            .map(|(place, worn)| match self.drawing(place) {
                Some(_) => Vec::new(),
                None => worn.layers(body, self.has(Feature::Warp), self.has(Feature::Size)),
            })
            .collect();
        let sleeve_ends = Part::ARMS.map(|arm| {
            self.drawings
                .iter()
                .flatten()
                .map(|own| own.sleeve_ends[arm.side() as usize])
                .fold(sleeve_end(&layers, arm), f32::max)
        });
        let mut pieces = self.pieces(&layers);
        pieces.sort_by(|a, b| a.order.partial_cmp(&b.order).unwrap_or(std::cmp::Ordering::Equal));
        let (under_head, over_head) = pieces.split_at(pieces.partition_point(|piece| piece.order.0 < Stage::Forearms));
        let shadow_px = if self.has(Feature::Light) { 0.025 * body.figure.torso_px } else { 0.0 };
        let occludes = self.has(Feature::Occlusion);

        self.paint(canvas, under_head, sleeve_ends);
        if occludes && self.outfit.iter().any(|worn| worn.garment.details.kind.covers_chest()) {
            occluders::head(self.frame, self.shopper).inspect(|head| canvas.restore(head, shadow_px));
        }
        self.paint(canvas, over_head, sleeve_ends);
        for side in Side::BOTH.into_iter().filter(|_| occludes) {
            occluders::arm(self.frame, self.shopper, side, sleeve_ends).inspect(|arm| canvas.restore(arm, shadow_px));
        }
        if occludes {
            occluders::foreground(self.frame, self.shopper).inspect(|thing| canvas.restore(thing, 0.0));
        }
        let trunk = layers.first().and_then(|layers| layers.iter().find(|layer| layer.part == Part::Trunk));
        trunk.map_or(0.0, |trunk| trunk.area_px(&self.outfit[0].cloth) / body.figure.torso_px.powi(2))
    }

    fn pieces<'a>(&'a self, layers: &'a [Vec<Layer>]) -> Vec<Piece<'a>> {
        let figure = &self.shopper.body.figure;
        let mut pieces = Vec::new();
        for (place, (worn, own)) in self.outfit.iter().zip(layers).enumerate() {
            for stage in [Stage::Body, Stage::Forearms] {
                pieces.extend(self.drawing(place).map(|drawing| Piece {
                    worn,
                    content: Content::Drawing(drawing),
                    order: (stage, place as f32 + 0.9),
                }));
            }
            for layer in own {
                let (part, last_row) = (layer.part, layer.mesh.height() - 1);
                let mut add = |rows: Range<usize>, order: (Stage, f32)| {
                    pieces.push(Piece { worn, content: Content::Rows(layer, rows), order })
                };
                if part == Part::Trunk {
                    add(0..last_row, (Stage::Body, place as f32 + 0.9));
                } else if part.is_leg() {
                    add(
                        0..last_row,
                        (Stage::Body, place as f32 + 0.4 - 0.3 * figure.limb(part).behind_m[0].clamp(-1.0, 1.0)),
                    );
                } else if layer.end_level > sleeve_end(&layers[place + 1..], part) {
                    let (limb, behind) = (figure.limb(part), self.shopper.arms_behind[part.side() as usize]);
                    for (bone, rows) in [0..layer.hinge_row, layer.hinge_row..last_row].into_iter().enumerate() {
                        let stage =
                            if behind[bone] { Stage::ArmsBehind } else { [Stage::UpperArms, Stage::Forearms][bone] };
                        add(rows, (stage, place as f32 * 1e-3 - limb.behind_m[bone]));
                    }
                }
            }
        }
        pieces
    }

    fn paint(&self, canvas: &mut Canvas, pieces: &[Piece], sleeve_ends: [f32; 2]) {
        let (lit, body) = (self.has(Feature::Light), &self.shopper.body);
        let mut slivers = Vec::new();
        for Piece { worn, content, order } in pieces {
            let gain =
                if lit { gain_between(&worn.garment.details.lighting, &self.shopper.lighting) } else { [1.0; 3] };
            let mut brush =
                Brush { cloth: &worn.cloth, gain, wearer: Some(&body.mask), bound: None, casts_shadow: lit };
            match content {
                Content::Drawing(drawing) => {
                    canvas.paint_drawing(drawing, &brush, order.0 == Stage::Forearms, &mut slivers)
                }
                Content::Rows(layer, rows) => {
                    let hangs_free = layer.part == Part::Trunk && worn.garment.details.kind.can_flare();
                    brush.bound = (!hangs_free && self.has(Feature::Cover)).then_some(&self.shopper.vicinity);
                    canvas.paint(layer, rows.clone(), &brush, &mut slivers);
                }
            }
        }
        if self.has(Feature::Cover) {
            self.cover(canvas, &slivers, sleeve_ends);
        }
    }

    /// Where the shopper still sticks out, the nearest cloth spreads over them. Further out, where spread cloth would
    /// spoil the cut, the room takes their place if it has been seen.
    fn cover(&self, canvas: &mut Canvas, slivers: &[Sliver], sleeve_ends: [f32; 2]) {
        let body = &self.shopper.body;
        // Claims are costly and smooth, so neighbouring pixels of a row share one.
        let block = (body.figure.torso_px / 80.0) as u16 + 1;
        let mut last = (None, 0.0);
        for near in [true, false] {
            for sliver in slivers.iter().rev().filter(|sliver| (sliver.spread > FAR) == near) {
                if canvas.matte[(sliver.x.into(), sliver.y.into())] > SOLID {
                    continue;
                }
                let (point_px, key) =
                    (Vec2::new(sliver.x.into(), sliver.y.into()), Some((sliver.part, sliver.x / block, sliver.y)));
                if last.0 != key {
                    last = (key, self.claim(sliver.part, sleeve_ends, point_px));
                }
                // Generous at the edge, or a rim of the shopper's own clothes would stay.
                let share = last.1 * ramp(sliver.spread.into(), 5.0, 40.0) * ramp(sliver.wearer.into(), 35.0, 135.0);
                let room =
                    (!near && body.gap(sliver.part, point_px) > 0.03).then(|| self.backdrop.at(point_px)).flatten();
                canvas.underlay(sliver, room, share);
            }
        }
    }

    /// From 0 where a pixel of the shopper belongs to something that `part` must not spread over, to 1.
    fn claim(&self, part: Part, sleeve_ends: [f32; 2], point_px: Vec2) -> f32 {
        let (body, figure) = (&self.shopper.body, &self.shopper.body.figure);
        let mut rival_gap = figure.head_gap(point_px);
        for (arm, sleeve_end) in Part::ARMS.into_iter().zip(sleeve_ends).filter(|&(arm, _)| arm != part) {
            let chart = figure.to_chart(arm, point_px);
            if chart.y > sleeve_end.max(0.15) {
                rival_gap = rival_gap.min(body.outline.gap(arm, chart));
            }
            rival_gap = rival_gap.min(figure.hand_distance(arm.side(), point_px) - 0.07);
        }
        if part.is_arm() {
            rival_gap = [Part::Trunk, Part::LeftLeg, Part::RightLeg]
                .into_iter()
                .fold(rival_gap, |gap, other| gap.min(body.gap(other, point_px)));
        }
        ramp(rival_gap - 0.5 * body.gap(part, point_px).clamp(0.0, 0.08), -0.015, 0.005)
    }
}

/// The level of `arm` that the longest of some garments' sleeves reaches.
fn sleeve_end(layers: &[Vec<Layer>], arm: Part) -> f32 {
    layers.iter().flatten().filter(|layer| layer.part == arm).map(|layer| layer.end_level).fold(0.0, f32::max)
}
