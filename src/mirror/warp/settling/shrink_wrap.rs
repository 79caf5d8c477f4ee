//! Draws cloth in towards the shopper's silhouette where its own outline means little: when it was filmed from another
//! side, in profile, where a small error of the tracker's yaw is a large one of width, and over bent hips or a bowed
//! back.

use fitroom_capture::Vec2;
use fitroom_db::{Kind, Part};

use super::hunch::bow;
use super::lap::{facing_lap, flexion};
use super::outside::Outside;
use crate::maths::{lerp, smoothstep};
use crate::mirror::shopper::observation::Shopper;
use crate::mirror::warp::layer::Layer;
use crate::mirror::warp::ready_frame::ReadyFrame;

/// Sines of the turn from model to wearer, and of the wearer's own yaw: from the first it begins, at the second it is full.
const TURNS: [f32; 2] = [0.35, 0.7];
const PROFILES: [f32; 2] = [0.55, 0.8];
/// Cloth then stands no further off than this, or than it stood off the model.
const MOST_EASE: f32 = 0.03;
/// From the side that it was filmed from, a top may stand this much further off.
const SLACK: f32 = 0.03;
/// Between these levels a skirt comes free.
const SKIRT_LEVELS: [f32; 2] = [0.7, 1.1];

/// `most_strength` runs from 0 to 1.
pub fn shrink_wrap(layers: &mut [Layer], kind: Kind, ready: &ReadyFrame, shopper: &Shopper, most_strength: f32) {
    let figure = &shopper.body.figure;
    let grid = shopper.coarse_grid;
    let turned = smoothstep((figure.yaw_rad - ready.yaw_rad()).sin().abs(), TURNS[0], TURNS[1]);
    let flexed = flexion(figure).abs().max(facing_lap(figure) * f32::from(kind.can_flare()));
    let strength = most_strength
        * turned.max(smoothstep(figure.yaw_rad.sin().abs(), PROFILES[0], PROFILES[1])).max(flexed).max(bow(figure));
    // However they stand, the body that a top hangs on is no wider than their silhouette.
    let is_bounded = kind.covers_chest() && !kind.can_flare();
    if most_strength == 0.0 || (strength == 0.0 && !is_bounded) {
        return;
    }
    // Seen from the front, elbows stand out above a lap.
    let waist_level = lerp(SKIRT_LEVELS[0], SKIRT_LEVELS[1], facing_lap(figure));
    let hanging_px = (kind.can_flare() && flexed > 0.0).then(|| figure.to_px(Part::Trunk, Vec2::y() * waist_level));
    let outside = Outside::of(&shopper.coarse_silhouette, grid, figure.torso_px, hanging_px);
    let ease = MOST_EASE.max(ready.ease());
    for layer in layers {
        let (most, strength) = match is_bounded && layer.part == Part::Trunk {
            true => (ease + SLACK * (1.0 - strength / most_strength), most_strength),
            false => (ease, strength),
        };
        let most_px = most * figure.torso_px;
        for vertex in layer.mesh.pixels_mut() {
            let level = figure.to_chart(Part::Trunk, vertex.px).y;
            let held =
                if kind.can_flare() { smoothstep(level, SKIRT_LEVELS[1], SKIRT_LEVELS[0]).max(flexed) } else { 1.0 };
            let distance_px = outside.distance_px(vertex.px);
            let excess_px = distance_px - most_px * (distance_px / most_px).tanh();
            vertex.px -= outside.slope(vertex.px) * excess_px * held * strength;
        }
    }
}
