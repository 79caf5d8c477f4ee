//! One dressed picture: the outfit is painted on a canvas, the shopper's own clothes are erased, and the two are joined.

use fitroom_capture::picture::Grey;
use fitroom_capture::{Frame, Vec2};
use fitroom_db::{Lighting, Part};

use super::base_layer::capsules::{BaseLayer, PLAIN_COLOUR, StandIn};
use super::base_layer::envelope::{Envelope, cuff_span, fill_armholes};
use super::base_layer::skyline::Skyline;
use super::canvas::{Canvas, blend};
use super::dressed::DressedFrame;
use super::erasing::mask::Eraser;
use super::erasing::own_top::{overhang, own_top};
use super::look::{Appearance, end_level};
use super::retouch::{cast_shadow, clear_fringe};
use super::room::memory::Room;
use super::scene::Scene;
use super::sewing::short_sleeve;
use super::shading::Shading;
use super::smear::{smear_hair_ends, smear_hands};
use super::specks::specks;
use super::strands::part_strands;
use crate::maths::{bounds, to_byte};
use crate::mirror::mesh_mode::drawing::Drawing;
use crate::mirror::options::{Feature, Underneath};
use crate::mirror::shopper::observation::Shopper;
use crate::mirror::warp::worn::{Laid, Worn};
use crate::person::{BodyEstimate, Class, Grid, gain_between};

/// The light in which the base layer has its own colour.
const STUDIO: Lighting = Lighting { white: [0.85; 3], certainty: 1.0 };
/// The last of a sleeve or trouser leg is left out of what it wraps, since a cuff is seldom square.
const CUFF: f32 = 0.1;
const CHEST_LEVEL: f32 = 0.4;
/// The base layer fades out over this many cells each way, which places its edge more finely than a cell.
const BASE_EDGE_CELLS: f32 = 1.15;

pub struct Sitting<'a> {
    pub frame: &'a Frame,
    pub shopper: &'a Shopper,
    pub room: &'a Room,
    /// Innermost first, both.
    pub outfit: &'a [Worn],
    pub laid: &'a [Laid<'a>],
    pub without: &'a [Feature],
    pub underneath: Underneath,
}

impl Sitting<'_> {
    /// The pixels that any cloth may reach.
    fn window(&self, drawings: &[Option<Drawing>]) -> Grid {
        let layers =
            self.laid.iter().flat_map(|laid| laid.layers.iter().chain(laid.leaving.iter().flat_map(|left| &left.0)));
        let corners = drawings.iter().flatten().flat_map(|drawing| {
            let size = Vec2::new(drawing.cloth.width() as f32, drawing.cloth.height() as f32);
            [drawing.origin_px, drawing.origin_px + size / drawing.texels_per_px]
        });
        let sleeves = layers.clone().filter(|layer| layer.part.is_arm() && layer.tailoring.share > 0.0);
        let sleeves = sleeves.flat_map(|layer| <[Vec2; 2]>::from(short_sleeve::bounds_px(layer, &self.shopper.fitted)));
        let vertices = layers.flat_map(|layer| layer.mesh.pixels()).map(|vertex| vertex.px);
        let (low, high) = bounds(vertices.chain(corners).chain(sleeves));
        Grid::covering((low, high.add_scalar(1.0)), 1, self.frame.colour.size())
    }

    /// The outfit, with frames that are being left and meshes that are being faded in mixed in.
    fn paint(&self, frames: &[Appearance], base_layer: &BaseLayer, mesh_share: f32) -> Canvas {
        let draw = |worn: &Worn| worn.draped.as_ref()?.draw(&self.shopper.body, self.frame.colour.size());
        let drawings = Vec::from_iter(self.outfit.iter().map(draw));
        let meshes = Vec::from_iter(
            drawings.iter().zip(frames).map(|(drawing, &look)| drawing.as_ref().map_or(look, Appearance::Mesh)),
        );
        let garments = Vec::from_iter(self.outfit.iter().map(|worn| &*worn.garment));
        let scene = Scene::new(
            self.frame,
            self.shopper,
            &garments,
            self.without,
            if mesh_share > 0.5 { &meshes } else { frames },
            &base_layer.shaped(),
        );
        let window = self.window(&drawings);
        if mesh_share >= 1.0 {
            return scene.paint(&meshes, window);
        }
        let mut canvas = scene.paint(frames, window);
        let transitions = self.laid.iter().filter_map(|laid| Some(laid.leaving.as_ref()?.1));
        if let Some(transition) = transitions.min_by(|a, b| a.progress.total_cmp(&b.progress)) {
            let left = self
                .laid
                .iter()
                .map(|laid| Appearance::Layers(laid.leaving.as_ref().map_or(&laid.layers, |left| &left.0)));
            canvas.mix_in(&scene.paint(&Vec::from_iter(left), window), |x_px| transition.left_share(x_px));
        }
        if mesh_share > 0.0 {
            canvas.mix_in(&scene.paint(&meshes, window), |_| mesh_share);
        }
        canvas
    }

    /// The body that shows, with each limb inside the cuff that it comes out of.
    fn body(&self, frames: &[Appearance], mesh_share: f32) -> BodyEstimate {
        let mut body = self.shopper.fitted.clone();
        let fullness =
            |side: usize, level: f32| self.shopper.learned.hips.fullness(!self.shopper.replaced.bottom, side, level);
        // A mesh is fitted to the estimate alone.
        body.fill_out(|side, level| (1.0 - mesh_share) * fullness(side, level));
        if Part::ARMS.iter().all(|&arm| end_level(frames, arm) == 0.0) {
            fill_armholes(&mut body, self.laid.iter().flat_map(Laid::outlining));
        }
        let limbs = self.laid.iter().flat_map(|laid| &laid.layers).filter(|layer| layer.part != Part::Trunk);
        for layer in limbs.filter(|layer| !layer.is_lining && layer.end_level >= end_level(frames, layer.part)) {
            if let Some(span) = cuff_span(layer, &body.figure).filter(|_| layer.tailoring.share < 0.5) {
                body.pass_through(layer.part, layer.end_level, span);
            }
        }
        body
    }

    fn base_layer<'b>(&self, body: &'b BodyEstimate, frames: &[Appearance]) -> BaseLayer<'b> {
        let shopper = self.shopper;
        let replaced = shopper.replaced;
        let gain = gain_between(&STUDIO, &shopper.lighting);
        let plain = std::array::from_fn(|c| PLAIN_COLOUR[c] * gain[c]);
        BaseLayer {
            body,
            top_colour: plain,
            // Trousers that stay run on up to the waist, where a long coat hid them.
            bottom_colour: shopper.own_clothes().bottom_colour().filter(|_| !replaced.bottom).unwrap_or(plain),
            skin_colour: shopper.skin_colour().filter(|_| self.underneath == Underneath::Skin),
            arms_behind: shopper.arms_behind,
            wrapped_to: Part::ALL.map(|part| if part == Part::Trunk { 0.0 } else { end_level(frames, part) - CUFF }),
            bare_from: [1, 2, 3, 4].map(|n| match Part::ALL[n] {
                // Their own sleeves stay with their top.
                arm if arm.is_arm() && !replaced.top => 0.0,
                arm if arm.is_arm() => shopper.own_sleeve_end(arm),
                leg => shopper.own_hem_end(leg),
            }),
            stand_ins: Part::ARMS.map(|arm| {
                let has_hand = shopper.lacks_hands[arm.side() as usize];
                let is_hidden = has_hand || shopper.bare.hidden_arm == Some(arm);
                shopper.skin_colour().filter(|_| is_hidden && replaced.top).map(|colour| StandIn { colour, has_hand })
            }),
            trousers: shopper.trousers,
            neck: shopper.neck,
            neck_colour: shopper.learned.tables.complexion(),
            envelope: Envelope::of(self.laid.iter().flat_map(Laid::outlining), &shopper.estimate.figure),
            skyline: Skyline::of(self.laid.iter().flat_map(Laid::outlining), &shopper.estimate.figure),
            sidelight: shopper.learned.sidelight,
            edge: BASE_EDGE_CELLS * shopper.labels.grid.step_px as f32 / shopper.body.figure.torso_px,
        }
    }

    /// The light from the side.
    fn shading(&self, window: Grid) -> Shading {
        if self.without.contains(&Feature::Light) {
            return Shading::even(window);
        }
        let (chest_px, across_px) = self.shopper.body.figure.row_px(Part::Trunk, CHEST_LEVEL);
        Shading::across(window, chest_px, across_px, |x| self.shopper.learned.sidelight.gain(x))
    }

    /// Fills in the picture, which holds the frame, and its matte and trunk area.
    pub fn draw(&self, mesh_share: f32, opacity: f32, dressed: &mut DressedFrame) {
        let shopper = self.shopper;
        let grid = shopper.labels.grid;
        let frames = Vec::from_iter(self.laid.iter().map(|laid| Appearance::Layers(&laid.layers)));
        let body = self.body(&frames, mesh_share);
        let base_layer = self.base_layer(&body, &frames);
        let mut canvas = self.paint(&frames, &base_layer, mesh_share);
        let mut coverage = canvas.coverage(&grid);
        if !self.without.contains(&Feature::Occlusion) {
            let specks = specks(&coverage, &shopper.labels[Class::Clothes], shopper.cells_per_torso());
            canvas.cut_out(&grid, &specks, 0.0, 0.0);
            coverage = coverage.zip(&specks, u8::saturating_sub);
        }
        let replaced = shopper.replaced;
        let is_all_replaced = replaced.top && replaced.bottom && !replaced.only_coat;

        let top = (!is_all_replaced).then(|| own_top(shopper, &coverage));
        if let Some(top) = top.as_ref().filter(|_| !replaced.top && !self.without.contains(&Feature::Occlusion)) {
            canvas.cut_out(&grid, &overhang(shopper, top, &coverage), 0.0, 0.0);
            coverage = canvas.coverage(&grid);
        }
        let underlay = (self.underneath != Underneath::Own).then(|| {
            let hidden = &canvas.hidden(&grid);
            Eraser { shopper, room: self.room, base_layer, coverage: &coverage, hidden, own_top: top.as_ref() }
                .underlay()
        });
        let hidden = underlay.as_ref().map_or(coverage.clone(), |underlay| underlay.erased.zip(&coverage, u8::max));
        clear_fringe(shopper, &hidden, &mut dressed.picture);
        underlay.iter().for_each(|underlay| underlay.apply(&grid, self.room, &mut dressed.picture));
        if !self.without.contains(&Feature::Light) {
            let person = underlay.as_ref().map_or(&shopper.person, |underlay| &underlay.person);
            cast_shadow(shopper, &canvas, &coverage, person, &mut dressed.picture);
        }
        dressed.matte = canvas.composite(&self.shading(canvas.window), &mut dressed.picture);
        if !self.without.contains(&Feature::Occlusion) {
            smear_hair_ends(shopper, &hidden, &mut dressed.picture);
            part_strands(shopper, &hidden, &self.frame.colour, &mut dressed.picture);
            smear_hands(shopper, &hidden, &mut dressed.picture);
        }
        if opacity < 1.0 {
            fade(dressed.picture.pixels_mut().as_flattened_mut(), self.frame.colour.bytes(), opacity);
            let none = Grey::zeroed(dressed.matte.width(), dressed.matte.height());
            fade(dressed.matte.pixels_mut(), none.bytes(), opacity);
        }
        let trunk = self.laid.first().and_then(|laid| laid.outlining().find(|layer| layer.part == Part::Trunk));
        dressed.trunk_area = trunk.map_or(0.0, |trunk| trunk.area_px() / shopper.body.figure.torso_px.powi(2));
    }
}

fn fade(painted: &mut [u8], original: &[u8], opacity: f32) {
    let share = to_byte(opacity);
    painted.iter_mut().zip(original).for_each(|(value, &original)| *value = blend(original, *value, share));
}
