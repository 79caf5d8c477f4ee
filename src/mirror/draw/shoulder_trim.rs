//! Trims a light top to the shopper's own shoulders. It lies on them, so whatever stands higher than their clothes did
//! is a fold of the model's, cloth that was made up under hair, or an error of the tracked joints.

use fitroom_capture::Vec2;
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

/// Cuts away the cloth round the shoulders where `gap` is positive.
fn trim(canvas: &mut Canvas, figure: &Figure, gap: impl Fn(Vec2) -> f32) {
    let (low_px, high_px) = bounds(Part::ARMS.map(|arm| figure.limb(arm).joints_px[0]));
    let (window, margin_px) = (canvas.window, REACH * figure.torso_px);
    for at in window.cells_within((low_px.add_scalar(-margin_px), high_px.add_scalar(margin_px))) {
        if canvas.cloth[at][3] > 0 {
            let cut = to_byte(0.5 + gap(window.to_px(at.0, at.1)) * figure.torso_px / EDGE_PX);
            canvas.cloth[at] = canvas.cloth[at].map(|value| blend(value, 0, cut));
        }
    }
}

/// `share` runs from 0 to 1.
pub fn trim_shoulders(canvas: &mut Canvas, figure: &Figure, outside: &Outside, share: f32) {
    trim(canvas, figure, |point_px| {
        let distance = outside.distance_px(point_px) / figure.torso_px;
        if distance == 0.0 {
            return -REACH;
        }
        let free = ramp(figure.to_chart(Part::Trunk, point_px).y, FREE_LEVELS[0], FREE_LEVELS[1]);
        let ease = lerp(EASES[0], EASES[1], free) + REACH * (1.0 - share);
        (distance - ease).min(off_yoke(figure, point_px) - YOKE)
    });
}

/// Rounds off a collar that would jut out behind the neck of someone who has turned, where the model's back bore it.
/// Their own silhouette cannot bound it, since hair or a hood lies there. `share` runs from 0 to 1.
pub fn trim_nape(canvas: &mut Canvas, figure: &Figure, share: f32) {
    /// Cloth may lie this far from the yoke, and from a line behind the neck.
    const MOST_OFF_YOKE: f32 = 0.125;
    const NECK: f32 = 0.13;
    let backward = -figure.yaw_rad.sin().signum();
    trim(canvas, figure, |point_px| {
        let chart = figure.to_chart(Part::Trunk, point_px);
        let slack = REACH * (1.0 - share) + REACH * ramp(chart.y, FREE_LEVELS[0], FREE_LEVELS[1]);
        let behind_neck = backward * chart.x * figure.breadth - NECK;
        behind_neck.min(off_yoke(figure, point_px) - MOST_OFF_YOKE) - slack
    });
}
