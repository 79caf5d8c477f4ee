//! The back of someone who bows towards the camera, which rises behind their head.

use fitroom_capture::Vec2;
use fitroom_db::Part;

use crate::maths::smoothstep;
use crate::mirror::warp::layer::Layer;
use crate::person::Figure;

/// Lengths of the spine in the picture: from the first they begin to bow, and at the second they do in full.
const SPINE_LENGTHS: [f32; 2] = [0.96, 0.6];
/// The same for how far their jaw is below their shoulders.
const JAW_DROPS: [f32; 2] = [-0.34, -0.05];
/// The back then rises this far, over this half-width, and draws cloth along down to this level.
const HEIGHT: f32 = 0.17;
const HALF_WIDTH: f32 = 0.5;
const LOWEST_LEVEL: f32 = 0.3;

/// From 0 for someone upright to 1.
pub fn bow(figure: &Figure) -> f32 {
    let spine_px = figure.to_px(Part::Trunk, Vec2::y()) - figure.to_px(Part::Trunk, Vec2::zeros());
    // Their head then hangs before their shoulders, as it does not when they lean back.
    let jaw_drop = (figure.head_px[1] - figure.to_px(Part::Trunk, Vec2::zeros())).dot(&figure.down) / figure.torso_px;
    smoothstep(spine_px.norm() / figure.torso_px, SPINE_LENGTHS[0], SPINE_LENGTHS[1])
        * smoothstep(jaw_drop, JAW_DROPS[0], JAW_DROPS[1])
}

/// How far a full bow lifts a point of the trunk's chart.
pub fn rise(chart: Vec2) -> f32 {
    /// From this level up, cloth is lifted in full.
    const TOP_LEVEL: f32 = -0.15;
    HEIGHT * (1.0 - (chart.x / HALF_WIDTH).powi(2)).max(0.0) * smoothstep(chart.y, LOWEST_LEVEL, TOP_LEVEL)
}

/// Draws a garment's shoulders up over the back. `strength` runs from 0 to 1.
pub fn hunch(layers: &mut [Layer], figure: &Figure, strength: f32) {
    let lift_px = -figure.down * strength * bow(figure) * figure.torso_px;
    for vertex in layers.iter_mut().flat_map(|layer| layer.mesh.pixels_mut()).filter(|_| lift_px != Vec2::zeros()) {
        vertex.px += lift_px * rise(figure.to_chart(Part::Trunk, vertex.px));
    }
}

#[cfg(test)]
mod tests {
    use fitroom_capture::{Joint, Side};

    use super::*;
    use crate::person::standing;

    #[test]
    fn a_short_spine_is_a_bow_only_if_the_head_hangs() {
        let bow_with = |hips_px: f32, mouth_px: f32| {
            let mut skeleton = standing(0.0);
            for side in Side::BOTH {
                skeleton[Joint::Hip(side)].px.y = hips_px;
                skeleton[Joint::Mouth(side)].px.y = mouth_px;
            }
            bow(&Figure::new(&skeleton, 100.0, 1.0))
        };
        assert_eq!([bow_with(100.0, -38.0), bow_with(55.0, -38.0), bow_with(55.0, 10.0)], [0.0, 0.0, 1.0]);
    }
}
