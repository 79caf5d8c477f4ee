//! Tests that tell a real difference, or real cloth, from noise.

use fitroom_capture::Vec2;
use fitroom_db::Piece;

use crate::maths::smoothstep;

/// Differences of outline smaller than this are the noise of estimating it; from three times this they count in full.
const DEAD_ZONE: f32 = 0.007;

pub(super) fn beyond_noise(difference: f32) -> f32 {
    difference * smoothstep(difference.abs(), DEAD_ZONE, 3.0 * DEAD_ZONE)
}

pub(super) fn is_cloth(piece: &Piece, point_px: Vec2) -> bool {
    let texel = point_px - Vec2::from(piece.corner_px.map(|at| at as f32));
    piece.texture.contains(texel) && piece.texture.nearest(texel)[3] > 127
}
