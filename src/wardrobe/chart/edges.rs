//! The borders of a panel.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Grey;
use fitroom_db::{Panel, Part};

use crate::maths::smoothstep;

/// Fades a limb out round its joint, where it lies on the trunk.
pub fn root_fade(part: Part, chart: Vec2) -> f32 {
    /// The levels between which a leg fades in.
    const LEG_CLEAR_LEVEL: f32 = -0.02;
    const LEG_SOLID_LEVEL: f32 = 0.08;
    /// Above its joint an arm keeps an elliptical cap: its height over its width, the level from which it applies in
    /// full, and its radii in torso lengths.
    const CAP_ASPECT: f32 = 0.75;
    const CAP_LEVEL: f32 = -0.04;
    const CAP_CLEAR_RADIUS: f32 = 0.12;
    const CAP_SOLID_RADIUS: f32 = 0.05;
    match part {
        Part::Trunk => 1.0,
        _ if part.is_leg() => smoothstep(chart.y, LEG_CLEAR_LEVEL, LEG_SOLID_LEVEL),
        _ if chart.y < 0.0 => smoothstep(
            Vec2::new(CAP_ASPECT * chart.x, chart.y).norm() * smoothstep(chart.y, 0.0, CAP_LEVEL),
            CAP_CLEAR_RADIUS,
            CAP_SOLID_RADIUS,
        ),
        _ => 1.0,
    }
}

/// One piece without pinholes, threads or a ragged edge. Wide fades are left as they are.
pub fn clean_outline(alpha: &Grey, panel: &Panel) -> Grey {
    /// In torso lengths: the smoothing, the side of the largest pinhole, the reach of a fade, and the final blur.
    const SMOOTHING_RADIUS: f32 = 0.012;
    const PINHOLE_SIDE: f32 = 0.12;
    const FADE_REACH: f32 = 0.06;
    const EDGE_SIGMA: f32 = 0.004;
    let radius = SMOOTHING_RADIUS * panel.texels_per_torso;
    let smooth = alpha.closed(radius).opened(radius);
    let body = smooth.largest_region();
    let (holes, areas) = body.map(|value| 255 - value).regions();
    let small = (PINHOLE_SIDE * panel.texels_per_torso).powi(2) as usize;
    let is_pinhole =
        holes.map(|label| if label > 0 && areas[label as usize] < small { 255 } else { 0 }).dilated(radius);
    let kept = smooth.zip(&body.dilated(FADE_REACH * panel.texels_per_torso), u8::min).zip(&is_pinhole, u8::max);
    let (labels, _) = kept.regions();
    // Islands go, with their soft rims.
    let islands = labels
        .zip(&body, |label, body| if label > 0 && body == 0 { 255 } else { 0 })
        .zip(&is_pinhole, u8::saturating_sub);
    kept.zip(&islands.opened(1.0).dilated(2.0), u8::saturating_sub).blurred(EDGE_SIGMA * panel.texels_per_torso)
}
