//! What the lap of someone who sits or squats does to the cloth on their trunk.

use fitroom_capture::Vec2;
use fitroom_db::Part;

use crate::maths::{lerp, right_of, smoothstep};
use crate::mirror::composite::base_layer::envelope::row_ends_px;
use crate::mirror::warp::layer::Layer;
use crate::person::{BodyEstimate, Figure};

/// Sines between the thighs and the trunk: from the first they make a lap, and from the second in full.
const FLEXIONS: [f32; 2] = [0.35, 0.8];
/// The trunk's levels at which cloth meets the lap: behind, and in front.
const CREASE_LEVELS: [f32; 2] = [1.2, 0.8];
/// Cloth gathers from this level down.
const GATHERING_LEVEL: f32 = 0.4;

/// Of what stands further than this before the belly, this share is taken in.
const EASE: f32 = 0.02;
const JUT_TAKEN: f32 = 0.85;

/// From 0 for someone who stands to 1 for thighs that reach out to the picture's right, and -1 to its left.
pub fn flexion(figure: &Figure) -> f32 {
    /// Between these shares of its length in the picture, a thigh's direction comes to count.
    const SHOWN_FROM_SHARE: f32 = 0.25;
    const SHOWN_TO_SHARE: f32 = 0.45;
    let thighs: Vec2 = Part::LEGS.map(|leg| figure.limb(leg).directions[0]).iter().sum();
    let sine = thighs.dot(&right_of(figure.down)) / 2.0;
    let length = Part::LEGS.map(|leg| figure.limb(leg).foreshortening(0)).into_iter().fold(1.0, f32::min);
    // A thigh that points at the camera has no direction to speak of.
    smoothstep(sine.abs(), FLEXIONS[0], FLEXIONS[1]).copysign(sine)
        * smoothstep(length, SHOWN_FROM_SHARE, SHOWN_TO_SHARE)
}

/// From 0 for someone who stands to 1 for thighs that point at the camera.
pub fn facing_lap(figure: &Figure) -> f32 {
    /// How far the knees lie below the hips.
    const DROPS: [f32; 2] = [0.45, 0.28];
    /// Between these cosines of the yaw, they come to face the camera.
    const FACING_FROM: f32 = 0.75;
    const FACING_TO: f32 = 0.9;
    let drop = |leg: Part| {
        let [hip_px, knee_px, _] = figure.limb(leg).joints_px;
        let is_seen = figure.limb(leg).confidence[1] > 0.5;
        if is_seen { (knee_px - hip_px).y / figure.torso_px } else { 1.0 }
    };
    let drop = drop(Part::LeftLeg).midpoint(drop(Part::RightLeg));
    smoothstep(drop, DROPS[0], DROPS[1])
        * smoothstep(figure.yaw_rad.cos(), FACING_FROM, FACING_TO)
        * (1.0 - flexion(figure).abs())
}

/// From 0 for someone who stands to 1 for a lap, whichever way it points.
pub fn seatedness(figure: &Figure) -> f32 {
    flexion(figure).abs().max(facing_lap(figure))
}

/// Lifts a hem on to thighs that point at the camera. It sags between them. `strength` runs from 0 to 1.
pub fn rest_on_lap(trunk: &mut Layer, body: &BodyEstimate, strength: f32) {
    /// The hem's level on the thighs, and between them.
    const HEM_LEVELS: [f32; 2] = [0.9, 0.98];
    /// Beyond the trunk's outline the hem rises on, to this many times its rise there.
    const MOST_RISE: f32 = 1.5;
    if strength == 0.0 || trunk.end_level <= HEM_LEVELS[0] {
        return;
    }
    let figure = &body.figure;
    let down_px = figure.to_px(Part::Trunk, Vec2::y()) - figure.to_px(Part::Trunk, Vec2::zeros());
    let lowest =
        row_ends_px(trunk).flatten().map(|end_px| figure.to_chart(Part::Trunk, end_px).y).fold(HEM_LEVELS[0], f32::max);
    for vertex in trunk.mesh.pixels_mut() {
        let chart = figure.to_chart(Part::Trunk, vertex.px);
        let across = body.across(Part::Trunk, chart).1;
        let hem_level = lerp(HEM_LEVELS[1], HEM_LEVELS[0], across.powi(2).min(MOST_RISE));
        let gathered = (lowest - hem_level).max(0.0) / (lowest - GATHERING_LEVEL);
        vertex.px -= down_px * strength * gathered * (chart.y - GATHERING_LEVEL).max(0.0);
    }
}

fn crease_level(body: &BodyEstimate, chart: Vec2, flexion: f32) -> f32 {
    /// The crease rises on for a little beyond the body's edge, where loose cloth lies.
    const FOREMOST: f32 = 1.15;
    let across = body.across(Part::Trunk, chart).1 * flexion.signum();
    let frontness = ((1.0 + across) / 2.0).clamp(0.0, FOREMOST);
    lerp(CREASE_LEVELS[0], CREASE_LEVELS[1], frontness * frontness)
}

/// The level at which the cloth at a point of the trunk's chart would lie if it had not ridden up.
#[inline]
pub fn level_at_rest(body: &BodyEstimate, chart: Vec2, flexion: f32) -> f32 {
    if flexion == 0.0 {
        return chart.y;
    }
    let crease_level = crease_level(body, chart, flexion);
    chart.y + flexion.abs() * (CREASE_LEVELS[0] - crease_level) * smoothstep(chart.y, GATHERING_LEVEL, crease_level)
}

/// Gathers a hem up into the crease of the hips. `flexion` is signed as [`flexion`] is.
pub fn ride_up(trunk: &mut Layer, body: &BodyEstimate, flexion: f32) {
    let hem_level = trunk.end_level.min(CREASE_LEVELS[0]);
    if flexion == 0.0 || hem_level <= CREASE_LEVELS[1] {
        return;
    }
    let figure = &body.figure;
    let down_px = figure.to_px(Part::Trunk, Vec2::y()) - figure.to_px(Part::Trunk, Vec2::zeros());
    for vertex in trunk.mesh.pixels_mut() {
        let chart = figure.to_chart(Part::Trunk, vertex.px);
        let gathered = (hem_level - crease_level(body, chart, flexion)).max(0.0) / (hem_level - GATHERING_LEVEL);
        vertex.px -= down_px * flexion.abs() * gathered * (chart.y - GATHERING_LEVEL).max(0.0);
        // The warp lets it follow the thighs, which no longer hold it out.
        let front = body.edges(Part::Trunk, CREASE_LEVELS[1])[usize::from(flexion > 0.0)].abs() + EASE;
        let jut =
            (chart.x * flexion.signum() - front).max(0.0) * smoothstep(chart.y, GATHERING_LEVEL, CREASE_LEVELS[1]);
        vertex.px -= figure.row_px(Part::Trunk, GATHERING_LEVEL).1 * JUT_TAKEN * jut * flexion;
    }
}

#[cfg(test)]
mod tests {
    use fitroom_capture::{Joint, Side};

    use super::*;
    use crate::mirror::warp::texture::ClothTexture;
    use crate::person::sitting_sideways;
    use crate::person::standing;

    #[test]
    fn a_hem_rides_up_on_the_lap_and_stays_low_behind() {
        assert_eq!(flexion(&Figure::new(&standing(0.0), 100.0, 1.0)), 0.0);
        let body = BodyEstimate::of_girth(Figure::new(&sitting_sideways(), 100.0, 1.0), 0.0);
        let cloth = ClothTexture::plain();
        let mut top = Layer::filling(&cloth, Vec2::new(-34.0, 30.0), Vec2::new(34.0, 115.0));
        ride_up(&mut top, &body, flexion(&body.figure));
        let [chest_px, behind_px, lap_px] = [(20, 0), (0, 20), (20, 20)].map(|at| top.mesh[at].px);
        assert!(chest_px.y == 30.0 && behind_px.y == 115.0, "{chest_px} {behind_px}");
        // The top of the thighs is a thigh's radius above the hips.
        assert!((76.0..88.0).contains(&lap_px.y), "{lap_px}");
    }

    #[test]
    fn a_hem_rests_on_thighs_that_point_at_the_camera_and_sags_between_them() {
        let mut skeleton = standing(0.0);
        assert_eq!(facing_lap(&Figure::new(&skeleton, 100.0, 1.0)), 0.0);
        Side::BOTH.into_iter().for_each(|side| skeleton[Joint::Knee(side)].px.y = 115.0);
        let body = BodyEstimate::of_girth(Figure::new(&skeleton, 100.0, 1.0), 0.0);
        let cloth = ClothTexture::plain();
        let mut top = Layer::filling(&cloth, Vec2::new(-34.0, 30.0), Vec2::new(34.0, 125.0));
        rest_on_lap(&mut top, &body, facing_lap(&body.figure));
        let [chest, side, middle] = [(0, 0), (0, 20), (10, 20)].map(|at| top.mesh[at].px.y);
        assert!(chest == 30.0 && side + 4.0 < middle && middle < 100.0, "{chest} {side} {middle}");
    }
}
