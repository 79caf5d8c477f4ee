//! Trims a light top to the shopper's own shoulders. It lies on them, so whatever stands higher than their clothes did
//! is a fold of the model's, cloth that was made up under hair, or an error of the tracked joints.

use fitroom_db::Part;

use super::base_layer::off_yoke;
use super::canvas::{Canvas, blend};
use super::outside::Outside;
use super::shoulder_seam::EDGE_PX;
use crate::maths::{bounds, lerp, ramp, to_byte};
use crate::person::Figure;

/// Cloth may stand this far off the silhouette: on top of the shoulders, and where it hangs free.
const EASES: [f32; 2] = [0.031, 0.16];
/// It comes free between these distances below the line of the shoulders.
const FREE_LEVELS: [f32; 2] = [0.0, 0.5];
/// The networks lose a shoulder of the wall's colour, so cloth this near to the yoke stays.
const YOKE: f32 = 0.06;
const REACH: f32 = 0.4;

/// `share` runs from 0 to 1.
pub fn trim_shoulders(canvas: &mut Canvas, figure: &Figure, outside: &Outside, share: f32) {
    let (low_px, high_px) = bounds(Part::ARMS.map(|arm| figure.limb(arm).joints_px[0]));
    let (window, margin_px) = (canvas.window, REACH * figure.torso_px);
    for at in window.cells_within((low_px.add_scalar(-margin_px), high_px.add_scalar(margin_px))) {
        if canvas.cloth[at][3] == 0 {
            continue;
        }
        let point_px = window.to_px(at.0, at.1);
        let distance_px = outside.distance_px(point_px);
        if distance_px + EDGE_PX < EASES[0] * figure.torso_px {
            continue;
        }
        let free = ramp(figure.to_chart(Part::Trunk, point_px).y, FREE_LEVELS[0], FREE_LEVELS[1]);
        let ease = lerp(EASES[0], EASES[1], free) + REACH * (1.0 - share);
        let gap_px = (distance_px - ease * figure.torso_px).min((off_yoke(figure, point_px) - YOKE) * figure.torso_px);
        canvas.cloth[at] = canvas.cloth[at].map(|value| blend(value, 0, to_byte(0.5 + gap_px / EDGE_PX)));
    }
}
