//! The borders of a panel: a clean outline, colour beyond it, and how far the cloth may spread.

use fitroom_capture::Vec2;
use fitroom_capture::picture::{Grey, Plane, Rgb, fill_unknown};
use fitroom_db::{Kind, Panel, Part};

use super::pattern::shoulder_line;
use crate::maths::{from_byte, mix, quantile, ramp, to_byte};

/// How far beyond its outline cloth may spread to cover the wearer.
pub const SPREAD: f32 = 0.16;

/// The same stretch of chart with at most `texels_per_torso`, so that resizing maps one panel on to the other.
pub fn coarse(panel: &Panel, texels_per_torso: f32) -> Panel {
    let scale = (texels_per_torso / panel.texels_per_torso).min(1.0);
    let [width, height] = [panel.width, panel.height].map(|texels| ((texels as f32 * scale).round() as usize).max(2));
    let origin = panel.origin.add_scalar((0.5 / scale - 0.5) / panel.texels_per_torso);
    Panel { width, height, origin, texels_per_torso: panel.texels_per_torso * scale, ..*panel }
}

/// Fades a limb out round its joint, where it lies on the trunk.
pub fn root_fade(part: Part, chart: Vec2) -> f32 {
    match part {
        Part::Trunk => 1.0,
        _ if part.is_leg() => ramp(chart.y, -0.02, 0.08),
        _ if chart.y < 0.0 => ramp(Vec2::new(0.75 * chart.x, chart.y).norm() * ramp(chart.y, 0.0, -0.04), 0.12, 0.05),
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

/// Replaces every colour that is not `trusted` by a continuation of the trusted ones, so that no backdrop, skin or
/// hair shows at an edge or where the cloth spreads. Near trusted cloth, its pattern is mirrored outwards.
pub fn continue_colour(colour: &Rgb, trusted: &Grey, texels_per_torso: f32) -> Rgb {
    let (width, height) = colour.size();
    let weighted = colour.zip(trusted, |[r, g, b], trust| if trust > 127 { [r, g, b, 255] } else { [0; 4] });
    let coarse =
        weighted.crop(0, 0, width / 4 * 4, height / 4 * 4).resized(width / 4, height / 4).map(|[r, g, b, weight]| {
            let scale = 255.0 / f32::from(weight.max(1));
            [
                f32::from(r) * scale,
                f32::from(g) * scale,
                f32::from(b) * scale,
                if weight > 50 { from_byte(weight) } else { 0.0 },
            ]
        });
    let smooth: Rgb = fill_unknown(&coarse).map(|[r, g, b, _]| [r as u8, g as u8, b as u8]).resized(width, height);
    let mut filled = smooth.clone();
    let farthest = (SPREAD * texels_per_torso) as usize;
    for y in 0..height {
        let known = |x: usize| x < width && trusted[(x, y)] > 127;
        for edge in (0..width).filter(|&x| known(x) && !(known(x + 1) && known(x.wrapping_sub(1)))) {
            for step in [-1, 1] {
                let pairs = (1..farthest as isize)
                    .map(|n| (n, edge.wrapping_add_signed(step * n), edge.wrapping_add_signed(-step * n)));
                for (n, to, from) in pairs.take_while(|&(_, to, from)| to < width && !known(to) && known(from)) {
                    filled[(to, y)] = mix(
                        smooth[(to, y)],
                        colour[(from, y)],
                        0.85 * ramp(n as f32, farthest as f32, 0.3 * farthest as f32),
                    );
                }
            }
        }
    }
    let trust = trusted.blurred(0.8);
    filled.update(|x, y, pixel| match trust[(x, y)] {
        255 => *pixel = colour[(x, y)],
        trust @ 128.. => *pixel = mix(*pixel, colour[(x, y)], 2.0 * from_byte(trust) - 1.0),
        _ => {}
    });
    filled
}

/// How freely cloth spreads to each texel: sideways and over the shoulders, never past a hem, cuff or neckline.
pub fn spread(alpha: &Grey, fine: &Panel, kind: Kind, has_sleeves: bool) -> Grey {
    let panel = &coarse(fine, 64.0);
    let alpha = alpha.resized(panel.width, panel.height);
    let widths: Vec<f32> =
        (0..panel.height).map(|y| alpha.row(y).iter().filter(|&&value| value > 127).count() as f32).collect();
    let usual = quantile(widths.iter().copied().filter(|&width| width > 0.0), 0.5).unwrap_or(1.0);
    let is_full = |y: &usize| widths[*y] > 0.45 * usual;
    let [first, last] = [(0..panel.height).find(is_full), (0..panel.height).rfind(is_full)]
        .map(|y| panel.to_chart(0, y.unwrap_or(0)).y);
    let distance: Plane<f32> = alpha.distance_outside_px();
    let spread = Grey::from_fn(panel.width, panel.height, |x, y| {
        let (chart, near) = (panel.to_chart(x, y), 1.0 - distance[(x, y)] / (SPREAD * panel.texels_per_torso));
        if near <= 0.0 {
            return 0;
        }
        let top = match panel.part {
            Part::Trunk if !kind.covers_chest() => ramp(chart.y, first, first + 0.04),
            Part::Trunk if has_sleeves => ramp(chart.x.abs(), 0.15, 0.22).max(ramp(chart.y, 0.45, 0.5)),
            Part::Trunk => ramp(chart.y, 0.3, 0.45),
            part if part.is_arm() => ramp(chart.y, -0.15, -0.05),
            _ => ramp(chart.y, 0.0, 0.1),
        };
        let under_neck =
            if panel.part == Part::Trunk { ramp(chart.y - shoulder_line(chart.x), -0.12, -0.08) } else { 1.0 };
        to_byte(near * top * under_neck * ramp(chart.y, last, last - 0.03))
    });
    // In steps of 8, which compress well and do not show.
    spread.resized(fine.width, fine.height).map(|value| value & 0xf8)
}
