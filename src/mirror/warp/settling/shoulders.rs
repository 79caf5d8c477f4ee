//! Lays a garment's shoulder seams along the wearer's shoulders. A model who turns, shrugs or has a hand on the
//! hip leaves them square or lopsided, and the joints alone carry that over to everyone.

use fitroom_capture::Vec2;
use fitroom_db::Part;

use super::hunch::bow;
use crate::maths::{lerp, smoothstep};
use crate::mirror::composite::base_layer::envelope::column_tops_px;
use crate::mirror::warp::layer::Layer;
use crate::mirror::warp::{SHOULDER_COLUMNS, Support};
use crate::person::{BodyEstimate, Figure};

/// Cosines of the yaw: from the first the shoulders show side by side, and from the second in full.
const SQUARE: [f32; 2] = [0.6, 0.85];
/// The seam is measured at these x of the chart, from the cloth within about this of each.
const COLUMNS: [f32; 3] = [0.2, 0.27, 0.34];
const SPREAD: f32 = 0.04;
/// A top that is further than this below the shoulder is a neckline's, and one further than the second above it a hood's.
const GAPS: [f32; 2] = [0.11, -0.13];
const GAP_SOFTNESS: f32 = 0.04;
const MOST_SHIFT: f32 = 0.06;
/// Shoulders lie between these distances below the usual line, and at the second where they have not been seen.
const SLOPINGS: [f32; 3] = [0.0, 0.025, 0.05];
/// Cloth follows less and less: towards the neck, beyond the shoulder, and downwards.
const INNER_FADE: [f32; 2] = [0.04, 0.18];
const OUTER_FADE: [f32; 2] = [0.62, 0.38];
const LOWER_FADE: [f32; 2] = [0.4, -0.05];

/// How far the wearer's shoulders lie below the usual line.
fn sloping(support: &Support) -> f32 {
    let seen = SHOULDER_COLUMNS.into_iter().zip(support.shoulder_levels);
    let seen = Vec::from_iter(seen.filter_map(|(x, level)| Some(level? - BodyEstimate::shoulder_line(x))));
    let mean = (seen.iter().sum::<f32>() + SLOPINGS[1]) / (seen.len() + 1) as f32;
    mean.clamp(SLOPINGS[0], SLOPINGS[2])
}

/// How far cloth must sink at an x. `tops` holds the x of each column and how far its top is below the shoulder.
fn sinking(tops: &[Vec2], x: f32) -> f32 {
    /// Where there is less weight than this, there is no seam to move.
    const LEAST_WEIGHT: f32 = 0.05;
    let weighted = tops.iter().map(|top| {
        let is_seam =
            smoothstep(top.y, GAPS[0], GAPS[0] - GAP_SOFTNESS) * smoothstep(top.y, GAPS[1], GAPS[1] + GAP_SOFTNESS);
        Vec2::new(-top.y, 1.0) * is_seam * (-((top.x - x) / SPREAD).powi(2)).exp()
    });
    let sum: Vec2 = weighted.sum();
    (sum.x / (sum.y + LEAST_WEIGHT)).clamp(-MOST_SHIFT, MOST_SHIFT)
}

/// `strength` runs from 0 to 1.
pub fn rest_on_shoulders(layers: &mut [Layer], figure: &Figure, support: &Support, strength: f32) {
    let strength = strength * smoothstep(figure.yaw_rad.cos().abs(), SQUARE[0], SQUARE[1]) * (1.0 - bow(figure));
    let Some(trunk) = layers.iter().find(|layer| layer.part == Part::Trunk && strength > 0.0) else { return };
    let sloping = sloping(support);
    let below = |top: Vec2| Vec2::new(top.x, top.y - BodyEstimate::shoulder_line(top.x) - sloping);
    let tops = Vec::from_iter(column_tops_px(trunk).map(|top_px| below(figure.to_trunk_chart(top_px))));
    // Straps have been brought to the shoulders already.
    let is_seamed =
        |outward: f32| tops.iter().any(|top| outward * top.x > COLUMNS[1] + SPREAD / 2.0 && top.y < GAPS[0]);
    let has_sleeves = layers.iter().any(|layer| layer.part.is_arm());
    let has_seams = has_sleeves || (is_seamed(-1.0) && is_seamed(1.0));
    if !has_seams {
        return;
    }
    // With no sleeve to hide it, the shoulder would stand above a seam that sinks.
    let most = if has_sleeves { MOST_SHIFT } else { 0.0 };
    let sinkings = [-1.0, 1.0].map(|outward| COLUMNS.map(|x| sinking(&tops, outward * x).min(most)));
    let down_px = figure.down * figure.torso_px * strength;
    for vertex in layers.iter_mut().filter(|layer| !layer.is_lining).flat_map(|layer| layer.mesh.pixels_mut()) {
        let chart = figure.to_trunk_chart(vertex.px);
        let [inner, middle, outer] = sinkings[usize::from(chart.x > 0.0)];
        let x = chart.x.abs();
        let sinking = lerp(
            lerp(inner, middle, smoothstep(x, COLUMNS[0], COLUMNS[1])),
            outer,
            smoothstep(x, COLUMNS[1], COLUMNS[2]),
        );
        let share = smoothstep(x, INNER_FADE[0], INNER_FADE[1])
            * smoothstep(x, OUTER_FADE[0], OUTER_FADE[1])
            * smoothstep(chart.y, LOWER_FADE[0], LOWER_FADE[1]);
        vertex.px += down_px * sinking * share;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mirror::warp::texture::ClothTexture;
    use crate::person::standing;

    #[test]
    fn a_shrugged_seam_comes_level_with_the_other_and_the_hem_stays() {
        let body = BodyEstimate::of_girth(Figure::new(&standing(0.0), 100.0, 1.0), 0.0);
        let cloth = ClothTexture::plain();
        let level = Layer::filling(&cloth, Vec2::new(-40.0, 0.0), Vec2::new(40.0, 100.0));
        let trunk = level.moved(|px| {
            let top_px = 100.0 * BodyEstimate::shoulder_line(px.x / 100.0) + if px.x > 0.0 { -2.0 } else { 4.0 };
            px + Vec2::y() * top_px * (1.0 - px.y / 100.0)
        });
        let tilt_px = |trunk: &Layer| trunk.mesh[(3, 0)].px.y - trunk.mesh[(trunk.mesh.width() - 4, 0)].px.y;
        let mut layers = [trunk.clone(), Layer { part: Part::LeftArm, ..level }];
        rest_on_shoulders(&mut layers, &body.figure, &Support::of_body(&body), 1.0);
        assert!(tilt_px(&trunk) > 5.9 && tilt_px(&layers[0]).abs() < 1.0, "{}", tilt_px(&layers[0]));
        let hem = (3, trunk.mesh.height() - 1);
        assert_eq!(layers[0].mesh[hem].px, trunk.mesh[hem].px);
    }
}
