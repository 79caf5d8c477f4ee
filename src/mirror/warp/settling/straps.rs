//! Brings the straps of a sleeveless top to the middle. A model who stands a little turned shows them to one side, by
//! more than the tracker's yaw says. Keeps its armholes off the arms, where they would pass for cap sleeves.

use fitroom_db::Part;

use crate::maths::{lerp, quantile, smoothstep};
use crate::mirror::composite::base_layer::envelope::row_ends;
use crate::mirror::warp::layer::Layer;
use crate::person::{BodyEstimate, Figure, NECK_RADIUS};

/// Between these levels the outline of the cloth is that of its armholes.
const ARMHOLE_LEVELS: std::ops::Range<f32> = 0.0..0.24;
/// Cloth that lies further to one side than the first may be cut so, and from the second it is.
const OFFSETS: [f32; 2] = [0.14, 0.2];
/// The shift dies away between these levels. At the top, which already lies round the neck, this share of it is left.
const LOWER_FADE: [f32; 2] = [0.9, 0.3];
const UPPER_FADE: [f32; 2] = [-0.22, 0.0];
const TOP_SHARE: f32 = 0.2;

/// The outline stays. `strength` runs from 0 to 1.
pub fn centre_straps(trunk: &mut Layer, body: &BodyEstimate, strength: f32) {
    let figure = &body.figure;
    let rows = row_ends(trunk, figure).filter(|[first, _]| ARMHOLE_LEVELS.contains(&first.y));
    let Some(offset) = quantile(rows.map(|[first, last]| first.x.midpoint(last.x)), 0.5) else { return };
    let shift = -offset * strength * smoothstep(offset.abs(), OFFSETS[1], OFFSETS[0]);
    for vertex in trunk.mesh.pixels_mut() {
        let chart = figure.to_trunk_chart(vertex.px);
        let across = body.across(Part::Trunk, chart).1;
        let share = lerp(TOP_SHARE, 1.0, smoothstep(chart.y, UPPER_FADE[0], UPPER_FADE[1]))
            * smoothstep(chart.y, LOWER_FADE[0], LOWER_FADE[1])
            * (1.0 - across * across).max(0.0);
        vertex.px += figure.row_px(Part::Trunk, chart.y).1 * shift * share;
    }
}

/// Draws in each armhole that lies beyond its shoulder. `strength` runs from 0 to 1.
pub fn clear_arms(trunk: &mut Layer, figure: &Figure, strength: f32) {
    /// Cloth may reach this far past the joint, and is moved by at most the second.
    const OVERHANG: f32 = 0.005;
    const MOST_SHIFT: f32 = 0.1;
    /// Cosines of the yaw, between which the shoulders come to lie on the outline.
    const SQUARE: [f32; 2] = [0.8, 0.93];
    const FADE: [f32; 2] = [0.65, 0.15];
    let strength = strength * smoothstep(figure.yaw_rad.cos().abs(), SQUARE[0], SQUARE[1]);
    let rows = Vec::from_iter(row_ends(trunk, figure).filter(|[first, _]| ARMHOLE_LEVELS.contains(&first.y)));
    let joints = Part::ARMS.map(|arm| figure.to_trunk_chart(figure.limb(arm).joints_px[0]).x);
    let sides = [-1.0, 1.0].map(|outward: f32| {
        let reach = quantile(rows.iter().map(|[first, last]| (outward * first.x).max(outward * last.x)), 0.5)?;
        let excess = reach - (outward * joints[0]).max(outward * joints[1]) - OVERHANG;
        (excess > 0.0 && reach > NECK_RADIUS).then_some((reach, excess.min(MOST_SHIFT)))
    });
    for vertex in trunk.mesh.pixels_mut() {
        let chart = figure.to_trunk_chart(vertex.px);
        let Some((reach, excess)) = sides[usize::from(chart.x > 0.0)] else { continue };
        let share = smoothstep(chart.x.abs(), 0.0, reach) * smoothstep(chart.y, FADE[0], FADE[1]);
        vertex.px -= figure.row_px(Part::Trunk, chart.y).1 * (excess * share * strength).copysign(chart.x);
    }
}

#[cfg(test)]
mod tests {
    use fitroom_capture::Vec2;

    use super::*;
    use crate::mirror::warp::texture::ClothTexture;
    use crate::person::standing;

    #[test]
    fn a_racer_back_comes_to_the_spine_and_a_single_strap_stays_on_its_shoulder() {
        let body = BodyEstimate::of_girth(Figure::new(&standing(0.0), 100.0, 1.0), 0.0);
        let cloth = ClothTexture::plain();
        let [racer_px, single_px] = [9.0, 24.0].map(|x| {
            let mut strap = Layer::filling(&cloth, Vec2::new(x - 4.0, 0.0), Vec2::new(x + 4.0, 24.0));
            centre_straps(&mut strap, &body, 1.0);
            strap.mesh[(10, 10)].px.x
        });
        assert!(racer_px.abs() < 1.5 && single_px == 24.0, "{racer_px} {single_px}");
    }

    #[test]
    fn an_armhole_comes_in_to_the_shoulder_and_the_waist_keeps_its_width() {
        let figure = Figure::new(&standing(0.0), 100.0, 1.0);
        let cloth = ClothTexture::plain();
        let joint_px = figure.limb(Part::LeftArm).joints_px[0].x;
        let half_widths_px = |half_px: f32| {
            let mut trunk = Layer::filling(&cloth, Vec2::new(-half_px, 0.0), Vec2::new(half_px, 110.0));
            clear_arms(&mut trunk, &figure, 1.0);
            let (width, height) = trunk.mesh.size();
            [1, height - 1].map(|y| trunk.mesh[(width - 1, y)].px.x - joint_px)
        };
        let [armhole, waist] = half_widths_px(joint_px + 7.0);
        assert!(armhole.abs() < 2.0 && (waist - 7.0).abs() < 0.01, "{armhole} {waist}");
        assert!(half_widths_px(joint_px - 7.0).iter().all(|own| (own + 7.0).abs() < 0.01));
    }
}
