//! The borders of a panel.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Grey;
use fitroom_db::{Panel, Part};

use crate::maths::smoothstep;

/// Fades a limb out round its joint, where it lies on the trunk.
pub fn root_fade(part: Part, chart: Vec2) -> f32 {
    match part {
        Part::Trunk => 1.0,
        _ if part.is_leg() => smoothstep(chart.y, -0.02, 0.08),
        _ if chart.y < 0.0 => {
            smoothstep(Vec2::new(0.75 * chart.x, chart.y).norm() * smoothstep(chart.y, 0.0, -0.04), 0.12, 0.05)
        }
        _ => 1.0,
    }
}

/// One piece without pinholes, threads or a ragged edge. Wide fades are left as they are.
pub fn clean_outline(alpha: &Grey, panel: &Panel) -> Grey {
    let radius = 0.012 * panel.texels_per_torso;
    let smooth = alpha.closed(radius).opened(radius);
    let body = smooth.largest_region();
    let (holes, areas) = body.map(|value| 255 - value).regions();
    let small = (0.12 * panel.texels_per_torso).powi(2) as usize;
    let is_pinhole =
        holes.map(|label| if label > 0 && areas[label as usize] < small { 255 } else { 0 }).dilated(radius);
    let kept = smooth.zip(&body.dilated(0.06 * panel.texels_per_torso), u8::min).zip(&is_pinhole, u8::max);
    let (labels, _) = kept.regions();
    // Islands go, with their soft rims.
    let islands = labels
        .zip(&body, |label, body| if label > 0 && body == 0 { 255 } else { 0 })
        .zip(&is_pinhole, u8::saturating_sub);
    kept.zip(&islands.opened(1.0).dilated(2.0), u8::saturating_sub).blurred(0.004 * panel.texels_per_torso)
}
