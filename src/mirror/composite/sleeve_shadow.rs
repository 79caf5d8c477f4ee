//! The shadow of a long sleeve on the cloth that it crosses. It was filmed beside the trunk, and would merge with it.

use fitroom_db::Part;

use super::canvas::{Canvas, darken};
use crate::maths::{bounds, nearest_on_segment, smoothstep, to_byte};
use crate::mirror::warp::texture::{SHADOW_DROP, SHADOW_SPREAD};
use crate::person::BodyEstimate;

/// The forearm stands clear of the body between these bends of the elbow.
const BENDS_RAD: [f32; 2] = [0.5, 1.1];
/// The shadow sets in between these shares of the way from the elbow to the cuff.
const ONSET: [f32; 2] = [0.1, 0.45];
const EASE: f32 = 0.02;
const DEPTH: f32 = 0.75;

/// Before the forearm's part of a sleeve that ends at `end_level` is painted. `strength` runs from 0 to 1.
pub fn cast_sleeve_shadow(canvas: &mut Canvas, body: &BodyEstimate, arm: Part, end_level: f32, strength: f32) {
    let limb = body.figure.limb(arm);
    let torso_px = body.figure.torso_px;
    let strength = strength * smoothstep(limb.bend_rad.abs(), BENDS_RAD[0], BENDS_RAD[1]);
    if strength == 0.0 || end_level <= limb.lengths[0] {
        return;
    }
    let drop_px = body.figure.down * SHADOW_DROP * torso_px;
    let [elbow_px, cuff_px] = [limb.joints_px[1], limb.axis_px(end_level.min(limb.length()))].map(|at| at + drop_px);
    let [low, high] = body.edges(arm, limb.lengths[0].midpoint(end_level));
    let radius = (high - low) / 2.0 + EASE;
    let reach = radius + 2.0 * SHADOW_SPREAD;
    let window = canvas.window;
    let (low_px, high_px) = bounds([elbow_px, cuff_px]);
    for at in window.cells_within((low_px.add_scalar(-reach * torso_px), high_px.add_scalar(reach * torso_px))) {
        let (share, offset_px) = nearest_on_segment(window.to_px(at.0, at.1), elbow_px, cuff_px);
        let near = smoothstep(offset_px.norm() / torso_px, reach, radius - SHADOW_SPREAD);
        darken(&mut canvas.cloth[at], to_byte(DEPTH * strength * near * smoothstep(share, ONSET[0], ONSET[1])));
    }
}

#[cfg(test)]
mod tests {
    use fitroom_capture::{Joint, Side, Vec2};

    use super::*;
    use crate::person::Figure;
    use crate::person::Grid;
    use crate::person::standing_at;

    #[test]
    fn only_a_long_sleeve_on_a_bent_arm_darkens_the_cloth_near_it() {
        let shades = |wrist_px: Vec2, end_level: f32| {
            let mut skeleton = standing_at(Vec2::new(100.0, 20.0));
            skeleton[Joint::Wrist(Side::Left)].px = wrist_px;
            let body = BodyEstimate::of_girth(Figure::new(&skeleton, 100.0, 1.0), 0.0);
            let mut canvas = Canvas::new(Grid::whole((200, 160), 1));
            canvas.cloth.update(|_, _, pixel| *pixel = [200, 200, 200, 255]);
            cast_sleeve_shadow(&mut canvas, &body, Part::LeftArm, end_level, 1.0);
            [wrist_px + Vec2::y() * 8.0, Vec2::new(60.0, 140.0)].map(|at| canvas.cloth.nearest(at)[0] < 190)
        };
        let [folded_px, hanging_px] = [Vec2::new(105.0, 72.0), Vec2::new(166.0, 120.0)];
        assert_eq!(shades(folded_px, 1.05), [true, false]);
        assert_eq!(shades(folded_px, 0.3), [false; 2]);
        assert_eq!(shades(hanging_px, 1.05), [false; 2]);
    }
}
