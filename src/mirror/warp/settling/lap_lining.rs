//! Lines trousers over thighs that point at the camera. Their bones then have no length to lay cloth along, but cloth
//! is taut there, so the shopper's own outline is the garment's too.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Plane;
use fitroom_db::Part;

use crate::maths::{lerp, smoothed, smoothstep};
use crate::mirror::composite::base_layer::envelope::row_ends_texels_at;
use crate::mirror::shopper::observation::Shopper;
use crate::mirror::warp::layer::{Layer, Vertex};
use crate::person::Class;

const ROWS: usize = 16;
/// The lap begins at this level of the trunk, and the lining ends this far below the knee.
const LAP_LEVEL: f32 = 0.82;
const BELOW_KNEE: f32 = 0.3;
/// A thigh reaches at most this far beside its bones, and this far past the middle of the two.
const WIDEST: f32 = 0.3;
const OVERLAP: f32 = 0.04;
const STEP: f32 = 0.01;
/// The shares of the leg's rows that the lining is cut from.
const CLOTH_SHARES: [f32; 2] = [0.2, 0.55];
/// It leaves out this share of the cloth at each side, whose outline would be ragged when it is stretched.
const INSET: f32 = 0.15;
/// Between these strengths it grows to its full width.
const STRENGTHS: [f32; 2] = [0.05, 0.6];

/// The picture's x of both edges of the shopper's own leg, from a point on it.
fn own_span_px(shopper: &Shopper, on_leg_px: Vec2, between_px: f32) -> [f32; 2] {
    /// The leg ends where its share falls to this.
    const FAINTEST_SHARE: f32 = 0.2;
    let torso_px = shopper.body.figure.torso_px;
    [-1.0, 1.0].map(|way| {
        let inward = way * (between_px - on_leg_px.x) / torso_px;
        let farthest = if inward > 0.0 { (inward + OVERLAP).min(WIDEST) } else { WIDEST };
        let along_px =
            (0..(farthest / STEP) as usize).map(|n| on_leg_px + Vec2::x() * way * n as f32 * STEP * torso_px);
        let shares = along_px.map(|at| shopper.body.mask.at(at).min(1.0 - shopper.labels.at(Class::Skin, at)));
        on_leg_px.x + way * STEP * torso_px * shares.take_while(|&share| share > FAINTEST_SHARE).sum::<f32>()
    })
}

/// What lies beneath a trouser `leg`. `strength` runs from 0 to 1.
pub fn lap_lining<'a>(leg: &Layer<'a>, shopper: &Shopper, strength: f32) -> Option<Layer<'a>> {
    /// It narrows to this share of its width at the end, from this share of its length.
    const END_WIDTH_SHARE: f32 = 0.6;
    const TAPER_FROM_SHARE: f32 = 0.7;
    let figure = &shopper.body.figure;
    let limb = figure.limb(leg.part);
    let last_level = (limb.lengths[0] + BELOW_KNEE).min(leg.end_level - BELOW_KNEE / 2.0);
    let [top_px, bottom_px] = [figure.to_px(Part::Trunk, Vec2::y() * LAP_LEVEL), limb.axis_px(last_level)];
    if strength <= STRENGTHS[0] || bottom_px.y <= top_px.y {
        return None;
    }
    let between_px = Part::LEGS.map(|leg| figure.limb(leg).joints_px[0].x).iter().sum::<f32>() / 2.0;
    let first_px = Vec2::new(limb.joints_px[0].x, top_px.y);
    let shares = (0..ROWS).map(|row| row as f32 / (ROWS - 1) as f32);
    let axis_px = Vec::from_iter(shares.clone().map(|share| first_px.lerp(&bottom_px, share)));
    let spans_px = Vec::from_iter(axis_px.iter().map(|&at| own_span_px(shopper, at, between_px)));
    let edges_px = [0, 1].map(|side| smoothed(&Vec::from_iter(spans_px.iter().map(|span| span[side])), 1));
    let mut vertices = Vec::new();
    for (row, share) in shares.enumerate() {
        let texel_y = lerp(CLOTH_SHARES[0], CLOTH_SHARES[1], share) * leg.cloth.texture.height() as f32;
        let [first, last] = row_ends_texels_at(leg, texel_y)?;
        // It runs out into the shin, or it would end in a step.
        let width = smoothstep(strength, STRENGTHS[0], STRENGTHS[1])
            * lerp(END_WIDTH_SHARE, 1.0, smoothstep(share, 1.0, TAPER_FROM_SHARE));
        let [low_px, high_px] = [0, 1].map(|side| lerp(axis_px[row].x, edges_px[side][row], width));
        vertices.extend([0.0, 1.0].map(|across| Vertex {
            px: Vec2::new(lerp(low_px, high_px, across), axis_px[row].y),
            texel: Vec2::new(lerp(first, last, lerp(INSET, 1.0 - INSET, across)), texel_y),
            is_beyond_hinge: false,
        }));
    }
    Some(Layer { mesh: Plane::from_pixels(2, ROWS, vertices)?, is_lining: true, ..*leg })
}
