//! Fits a close, cropped trouser leg to the wearer's own. It would otherwise keep the model's knee, and end beside the
//! calf that comes out of it.

use crate::maths::{lerp, quantile, smoothed, smoothstep};
use crate::mirror::composite::base_layer::envelope::{HEM, edge_at, row_ends_px};
use crate::mirror::composite::base_layer::relief::muscle;
use crate::mirror::warp::layer::Layer;
use crate::person::{BodyEstimate, Limb};

/// Cloth that stands up to the first of these off each side of the leg is close, and from the second it hangs free.
const EASES: [f32; 2] = [0.025, 0.045];
const THICKNESS: f32 = 0.004;
/// It leaves the seat between these levels.
const ROOT_LEVELS: [f32; 2] = [0.35, 0.65];
/// It is cropped from the first distance above the ankle, and surely from the second.
const CROPS: [f32; 2] = [0.12, 0.22];
const SPACING: f32 = 0.05;
/// No row is scaled beyond these factors.
const SCALES: [f32; 2] = [0.75, 1.45];

/// Lets a trouser leg out until its cuff goes round a bare leg, whose sides lie at these x there. `strength` runs from
/// 0 to 1.
pub fn go_round_leg(layer: &mut Layer, limb: &Limb, [low, high]: [f32; 2], strength: f32) {
    const MOST_LET_OUT: f32 = 0.07;
    /// That dies away over this length above the cuff.
    const REACH: f32 = 0.6;
    let rows = Vec::from_iter(row_ends_px(layer).map(|ends_px| ends_px.map(|end_px| limb.to_chart(end_px))));
    let level = layer.end_level - HEM;
    let [Some(first), Some(last)] = [0, 1].map(|side| edge_at(&rows, level, side)) else { return };
    let cuff = [first.min(last), first.max(last)];
    let shifts =
        [(low - THICKNESS - cuff[0]).clamp(-MOST_LET_OUT, 0.0), (high + THICKNESS - cuff[1]).clamp(0.0, MOST_LET_OUT)];
    for vertex in layer.mesh.pixels_mut() {
        let chart = limb.to_chart(vertex.px);
        let across = ((chart.x - cuff[0]) / (cuff[1] - cuff[0]).max(1e-3)).clamp(0.0, 1.0);
        let share = strength * smoothstep(level - chart.y, REACH, 0.0);
        vertex.px += limb.row_px(chart.y).1 * lerp(shifts[0], shifts[1], across) * share;
    }
}

/// `strength` runs from 0 to 1.
pub fn hug_leg(layer: &mut Layer, body: &BodyEstimate, strength: f32) {
    /// The cloth is judged by this quantile of its rows' eases.
    const EASE_QUANTILE: f32 = 0.6;
    let part = layer.part;
    let limb = body.figure.limb(layer.part);
    let strength = strength * smoothstep(limb.length() - layer.end_level, CROPS[0], CROPS[1]);
    if strength == 0.0 {
        return;
    }
    let rows = Vec::from_iter(row_ends_px(layer).map(|ends_px| ends_px.map(|end_px| limb.to_chart(end_px))));
    // A hem slants, so the last rows are too short to measure.
    let last_level = layer.end_level - HEM;
    let cloth_at = |level: f32, side: usize| edge_at(&rows, level.max(ROOT_LEVELS[0]).min(last_level), side);
    let levels = Vec::from_iter((0..=(layer.end_level / SPACING) as usize + 1).map(|n| n as f32 * SPACING));
    let side = |side: usize| levels.iter().map(|&level| cloth_at(level, side)).collect::<Option<Vec<f32>>>();
    let [Some(firsts), Some(lasts)] = [0, 1].map(|own| side(own).map(|xs| smoothed(&xs, 1))) else { return };
    let leg_at = |level: f32| {
        let [low, high] = body.edges(part, level);
        [low.midpoint(high), (high - low) / 2.0 * muscle(part, level) + THICKNESS]
    };
    let eases = (0..levels.len()).map(|n| (lasts[n] - firsts[n]).abs() / 2.0 - leg_at(levels[n])[1]);
    let strength = strength * smoothstep(quantile(eases, EASE_QUANTILE).unwrap_or(0.0), EASES[1], EASES[0]);
    for vertex in layer.mesh.pixels_mut() {
        let chart = limb.to_chart(vertex.px);
        let place = (chart.y / SPACING).clamp(0.0, levels.len() as f32 - 1.001);
        let [first, last] = [&firsts, &lasts].map(|xs| lerp(xs[place as usize], xs[place as usize + 1], place.fract()));
        let [middle, radius] = leg_at(chart.y);
        let scale = (2.0 * radius / (last - first).abs().max(1e-3)).clamp(SCALES[0], SCALES[1]);
        let shift = middle + scale * (chart.x - first.midpoint(last)) - chart.x;
        vertex.px += limb.row_px(chart.y).1 * shift * strength * smoothstep(chart.y, ROOT_LEVELS[0], ROOT_LEVELS[1]);
    }
}

#[cfg(test)]
mod tests {
    use fitroom_capture::Vec2;
    use fitroom_db::Part;

    use super::*;
    use crate::mirror::composite::base_layer::envelope::cuff_span;
    use crate::mirror::warp::texture::ClothTexture;
    use crate::person::Figure;
    use crate::person::standing;

    #[test]
    fn a_close_cuff_comes_round_the_calf_and_a_wide_one_stays() {
        let body = BodyEstimate::of_girth(Figure::new(&standing(0.0), 100.0, 1.0), 0.0);
        let cloth = ClothTexture::plain();
        let offset = |half_width_px: f32, strength: f32| {
            let [top_px, cuff_px] = [0.1, 1.1].map(|level| body.figure.to_px(Part::LeftLeg, Vec2::new(0.05, level)));
            let leg = Layer::filling(&cloth, top_px - Vec2::x() * half_width_px, cuff_px + Vec2::x() * half_width_px);
            let mut leg = Layer { part: Part::LeftLeg, end_level: 1.1, ..leg };
            hug_leg(&mut leg, &body, strength);
            let [low, high] = cuff_span(&leg, &body.figure).unwrap();
            low.midpoint(high)
        };
        assert!(offset(10.0, 0.0) > 0.03 && offset(10.0, 1.0).abs() < 0.005, "{}", offset(10.0, 1.0));
        assert_eq!(offset(22.0, 1.0), offset(22.0, 0.0));
    }

    #[test]
    fn a_cuff_is_let_out_only_on_the_side_where_a_bare_calf_sticks_out() {
        let figure = Figure::new(&standing(0.0), 100.0, 1.0);
        let cloth = ClothTexture::plain();
        let [top_px, cuff_px] = [0.1, 1.1].map(|level| figure.to_px(Part::LeftLeg, Vec2::y() * level));
        let leg = Layer::filling(&cloth, top_px - Vec2::x() * 10.0, cuff_px + Vec2::x() * 10.0);
        let mut leg = Layer { part: Part::LeftLeg, end_level: 1.1, ..leg };
        let before = cuff_span(&leg, &figure).unwrap();
        go_round_leg(&mut leg, figure.limb(Part::LeftLeg), [before[0] + 0.04, before[1] + 0.04], 1.0);
        let after = cuff_span(&leg, &figure).unwrap();
        assert!(
            (after[0] - before[0]).abs() < 0.003 && (after[1] - before[1] - 0.044).abs() < 0.008,
            "{before:?} {after:?}"
        );
    }
}
