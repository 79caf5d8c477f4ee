//! Garment frames drawn with no shopper: alone, or on a mannequin.

use anyhow::Result;
use fitroom_capture::picture::Rgb;
use fitroom_capture::{Joint, Vec2};
use fitroom_db::{Details, Garment, Part, Sheet};

use super::base_layer::capsules::{BaseLayer, PLAIN_COLOUR};
use super::canvas::Canvas;
use super::look::Appearance;
use super::shading::Shading;
use crate::maths::{bounds, mix, smoothstep};
use crate::mirror::warp::layer::Layer;
use crate::mirror::warp::panel_fit::fit;
use crate::mirror::warp::ready_frame::{ReadyFrame, WarpTarget};
use crate::mirror::warp::settling::seams::hang_straight;
use crate::mirror::warp::texture::ClothTexture;
use crate::mirror::warp::{Support, WarpOptions};
use crate::person::{BodyEstimate, Cuff, Figure, NECK_RADIUS, standing};

/// The mannequin's girth in standard deviations, and its build: broader than most models, so that the warp shows.
const MANNEQUIN_GIRTH: f32 = 1.0;
const MANNEQUIN_BUILD: f32 = 1.05;
/// The share of a picture's side that stays empty round what is drawn.
const MARGIN: f32 = 0.04;

fn over(ground: &Rgb, layers: &[Layer]) -> Rgb {
    let mut picture = ground.clone();
    let canvas = Canvas::of_layers(layers, ground.size());
    canvas.composite(&Shading::even(canvas.window), &mut picture);
    picture
}

/// Draws a straightened garment frame in the pose of `figure`, with nobody inside it.
pub fn draw_empty(ground: &Rgb, sheet: &Sheet, details: &Details, figure: &Figure) -> Rgb {
    let panels = &details.layout.panels;
    let shrink = ((panels[0].texels_per_torso / figure.torso_px) as usize).clamp(1, 4);
    let cloths = Vec::from_iter(panels.iter().map(|panel| ClothTexture::of_panel(sheet, panel, details.kind, shrink)));
    let layers =
        panels.iter().zip(&cloths).map(|(panel, cloth)| fit(cloth, details.kind, panel, panel.part, figure, None));
    over(ground, &Vec::from_iter(layers))
}

fn ready(garment: &Garment, frame: usize, torso_px: f32) -> Result<ReadyFrame> {
    let record = &garment.frames[frame];
    let picture = garment.sheets.picture(frame, &garment.details.layout)?;
    Ok(ReadyFrame::new(picture, &garment.details, &(record.skeleton.clone(), record.torso_px), torso_px, None))
}

/// The scale and then the shift that put the cloth and some other points in the middle of a picture.
fn framing(layers: &[Layer], others_px: &[Vec2], ground: &Rgb) -> (f32, Vec2) {
    /// Added to each side of what is framed.
    const PADDING_PX: f32 = 8.0;
    let cloth_px = layers.iter().flat_map(|layer| {
        let is_cloth =
            |vertex: &&crate::mirror::warp::layer::Vertex| !layer.cloth.is_empty_between(vertex.texel, vertex.texel);
        layer.mesh.pixels().iter().filter(is_cloth).map(|vertex| vertex.px)
    });
    let (low, high) = bounds(cloth_px.chain(others_px.iter().copied()));
    let size = Vec2::new(ground.width() as f32, ground.height() as f32);
    let scale = (1.0 - 2.0 * MARGIN) * size.component_div(&(high - low).add_scalar(PADDING_PX)).min();
    (scale, size / 2.0 - (low + high) / 2.0 * scale)
}

/// One frame in the model's own pose, as large as the ground holds it.
pub fn draw_alone(ground: &Rgb, garment: &Garment, frame: usize) -> Result<Rgb> {
    /// The cloth is made ready for a picture that is this many torso lengths high.
    const ALONE_HEIGHT: f32 = 1.8;
    let record = &garment.frames[frame];
    let ready = ready(garment, frame, ground.height() as f32 / ALONE_HEIGHT)?;
    let layers = ready.layers(&garment.details, WarpTarget::Place(&record.skeleton, record.torso_px));
    let (scale, shift_px) = framing(&layers, &[], ground);
    Ok(over(ground, &Vec::from_iter(layers.iter().map(|layer| layer.moved(|px| px * scale + shift_px)))))
}

/// One frame on another body in another pose, which faces the same way as the model.
pub fn draw_on_mannequin(ground: &Rgb, garment: &Garment, frame: usize) -> Result<Rgb> {
    /// The cloth is made ready for a picture that is this many torso lengths high.
    const MANNEQUIN_HEIGHT: f32 = 2.4;
    /// The picture takes in this much above the eyes or the hips, at the mannequin's own scale.
    const HEADROOM_PX: f32 = 22.0;
    /// The mannequin is this many times lighter than the plain base layer.
    const MANNEQUIN_GAIN: f32 = 1.85;
    /// Its neck ends at this level, and its limbs begin this far inside their cuffs.
    const NECK_LEVEL: f32 = -0.4;
    const CUFF_OVERLAP: f32 = 0.1;
    /// Its head has this brightness at the rim, and gains the second by this gap inside that.
    const HEAD_RIM_LIGHT: f32 = 0.75;
    const HEAD_FRONT_LIGHT: f32 = 0.3;
    const HEAD_LIT_GAP: f32 = -0.12;
    let mut skeleton = standing(garment.frames[frame].skeleton.yaw_rad());
    let ready = ready(garment, frame, ground.height() as f32 / MANNEQUIN_HEIGHT)?;
    let body = BodyEstimate::of_girth(Figure::new(&skeleton, 100.0, MANNEQUIN_BUILD), MANNEQUIN_GIRTH);
    let mut layers = ready.layers(
        &garment.details,
        WarpTarget::Body(&body, WarpOptions { size: None, support: Some(Support::of_body(&body)), lies_flat: false }),
    );
    hang_straight(&mut layers, garment.details.kind, &body.figure, 1.0);
    let landmark = if garment.details.kind.covers_chest() { Joint::Eye } else { Joint::Hip };
    let (scale, shift_px) = framing(&layers, &[skeleton.middle(landmark).px - Vec2::y() * HEADROOM_PX], ground);
    skeleton.0.iter_mut().for_each(|joint| joint.px = joint.px * scale + shift_px);
    let body = BodyEstimate::of_girth(Figure::new(&skeleton, 100.0 * scale, MANNEQUIN_BUILD), MANNEQUIN_GIRTH);
    let colour = PLAIN_COLOUR.map(|value| MANNEQUIN_GAIN * value);
    let mannequin = BaseLayer {
        stand_ins: [None; 2],
        trousers: 0.0,
        neck: Cuff { level: NECK_LEVEL, span: [-NECK_RADIUS, NECK_RADIUS], sureness: 1.0 },
        neck_colour: None,
        sidelight: Default::default(),
        envelope: Default::default(),
        skyline: Default::default(),
        body: &body,
        top_colour: colour,
        bottom_colour: colour,
        skin_colour: None,
        arms_behind: [[false; 2]; 2],
        wrapped_to: Part::ALL.map(|part| Appearance::Layers(&layers).end_level(part) - CUFF_OVERLAP),
        bare_from: [f32::MAX; 4],
        edge: 1.0 / body.figure.torso_px,
    };
    let shaped = mannequin.shaped();
    let mut picture = ground.clone();
    picture.update(|x, y, pixel| {
        let point_px = Vec2::new(x as f32, y as f32);
        let (shaded, cover) = shaped.at(point_px);
        let gap = body.figure.head_gap(point_px);
        let head = colour
            .map(|value| (value * (HEAD_RIM_LIGHT + HEAD_FRONT_LIGHT * smoothstep(gap, 0.0, HEAD_LIT_GAP))) as u8);
        *pixel = mix(
            mix(*pixel, shaded.map(|value| value as u8), cover),
            head,
            smoothstep(gap, mannequin.edge, -mannequin.edge),
        );
    });
    Ok(over(&picture, &Vec::from_iter(layers.iter().map(|layer| layer.moved(|px| px * scale + shift_px)))))
}
