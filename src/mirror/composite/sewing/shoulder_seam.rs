//! Cuts and fills painted cloth to a straight seam that runs from the neck into the head of a sleeve. What stands above
//! that is a fold of the model's shrug, or was made up under their hair.

use fitroom_capture::Vec2;
use fitroom_db::Part;

use crate::maths::{lerp, quantile, right_of, smoothstep, square, to_byte};
use crate::mirror::composite::canvas::{Canvas, blend};
use crate::mirror::composite::edge::{EDGE_PX, coverage, spacing_px};
use crate::person::Figure;

/// The seam is measured between these distances from the spine. Inside the first, a collar may rise from it.
const COLUMNS: [f32; 2] = [0.14, 0.27];
const STEP: f32 = 0.005;
/// For each unit across it rises by between the first two of these. Cloth that rises by the second pair is a hood.
const SLOPES: [f32; 2] = [0.3, 0.6];
const HOOD_SLOPES: [f32; 2] = [0.95, 1.25];
/// Cloth inside the highest, and further than this below it, is the neckline's.
const DEEPEST: f32 = 0.01;
/// Cloth is cut up to this far from the middle of the sleeve's head, and down to the second below it.
const REACH: f32 = 0.25;
const DEPTH: f32 = 0.08;
/// It may stray this far from the seam: when tailored in full, and when not at all.
const SLACKS: [f32; 2] = [0.002, 0.15];
/// A dip is filled with the cloth that lies this far below.
const PATCH: f32 = 0.025;

pub struct SleeveHead<'a> {
    pub middle_px: Vec2,
    pub radius: f32,
    /// How far a pixel lies outside the sleeve.
    pub gap: &'a dyn Fn(Vec2) -> f32,
}

/// `share` runs from 0 to 1.
pub fn straighten_seam(canvas: &mut Canvas, head: &SleeveHead, figure: &Figure, share: f32) {
    let head_x = figure.to_chart(Part::Trunk, head.middle_px).x;
    let inward_of = |x: f32| (head_x.abs() - x) * figure.breadth;
    // Places are from the head's middle: towards the neck, and up.
    let axes = [-head_x.signum() * right_of(figure.down), -figure.down];
    let window = canvas.window;
    let cloth_at = |canvas: &Canvas, place: Vec2| {
        let texel = head.middle_px + (axes[0] * place.x + axes[1] * place.y) * figure.torso_px - window.corner_px();
        if canvas.cloth.contains(texel) { canvas.cloth.nearest(texel) } else { [0; 4] }
    };
    let top = |x: f32| {
        let mut places = (0..(REACH / STEP) as usize).map(|n| Vec2::new(inward_of(x), REACH - n as f32 * STEP));
        places.find(|&place| cloth_at(canvas, place)[3] > 127)
    };
    let columns = (0..((COLUMNS[1] - COLUMNS[0]) / STEP) as usize).map(|n| COLUMNS[0] + n as f32 * STEP);
    let mut tops = Vec::from_iter(columns.filter_map(top).filter(|top| top.x > head.radius / 2.0));
    let highest = tops.iter().map(|top| top.y).fold(0.0, f32::max);
    let Some(tip) = tops.iter().copied().find(|top| top.y > highest - DEEPEST) else { return };
    tops.retain(|top| top.x <= tip.x);
    let tangent_rad = |top: &Vec2| top.y.atan2(top.x) - (head.radius / top.norm()).min(1.0).asin();
    let slope = quantile(tops.iter().map(tangent_rad), 0.5).unwrap_or(0.0).tan();
    let slack = lerp(SLACKS[1], SLACKS[0], share * smoothstep(slope, HOOD_SLOPES[1], HOOD_SLOPES[0]));
    let normal = Vec2::new(-slope.clamp(SLOPES[0], SLOPES[1]), 1.0).normalize();
    let beyond = |gap: f32| to_byte(0.5 + gap * figure.torso_px / EDGE_PX);
    let place_of = |point_px: Vec2| {
        let offset = (point_px - head.middle_px) / figure.torso_px;
        Vec2::new(axes[0].dot(&offset), axes[1].dot(&offset))
    };
    let is_on_seam = |place: Vec2| place.perp(&normal) > 0.0 && place.x > -head.radius;
    let over_seam = |place: Vec2| place.dot(&normal) - head.radius;
    let Some(area) = window.within(square(head.middle_px, REACH * figure.torso_px)) else { return };
    let kept = coverage(area, figure.torso_px, |point_px| {
        let place = place_of(point_px);
        let gap = match is_on_seam(place) {
            true => over_seam(place) - 2.0 * (place.x - inward_of(COLUMNS[0])).max(0.0),
            false => (head.gap)(point_px) - REACH * smoothstep(-place.y, DEPTH / 2.0, DEPTH),
        };
        if place.y > -DEPTH { gap - slack } else { -REACH }
    });
    let dips = area.interpolated(spacing_px(figure.torso_px), |point_px| {
        let place = place_of(point_px);
        255 * u8::from(place.y > -PATCH && over_seam(place) < PATCH)
    });
    dips.for_each_above(0, |cell| {
        let at = window.cell_of(&area, cell);
        let pixel = canvas.cloth[at];
        if pixel[3] == 255 {
            return;
        }
        let place = place_of(window.to_px(at.0, at.1));
        if is_on_seam(place) && place.x < tip.x && place.y > 0.0 && over_seam(place) < 0.0 {
            let mut patches = [1.0, 2.0].into_iter().map(|steps| cloth_at(canvas, place - Vec2::y() * steps * PATCH));
            let lack =
                (255 - beyond(over_seam(place) + slack)).saturating_sub(pixel[3]).saturating_sub(canvas.hidden[at]);
            let patch = patches.find(|patch| patch[3] == 255).unwrap_or_default();
            canvas.cloth[at] = std::array::from_fn(|c| pixel[c].saturating_add(blend(0, patch[c], lack)));
        }
    });
    canvas.keep(area, &kept);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::person::Grid;
    use crate::person::standing_at;

    #[test]
    fn a_knob_is_cut_from_a_seam_and_a_dip_is_filled_except_on_the_model() {
        let figure = Figure::new(&standing_at(Vec2::new(20.0, 80.0)), 200.0, 1.0);
        let middle_px = Vec2::new(20.0 + 0.36 * 200.0 * figure.breadth, 88.0);
        let gap = |point_px: Vec2| (point_px - middle_px).norm() / 200.0 - 0.085;
        let seam_px = |x: f32| 69.0 - 0.5 * (middle_px.x - x);
        let [knob_x, dip_x] = [10.0, 24.0].map(|inward| middle_px.x - inward);
        let covers = |share: f32| {
            let mut canvas = Canvas::new(Grid::whole((160, 160), 1));
            canvas.cloth.update(|x, y, pixel| {
                let [knob, dip] = [knob_x, dip_x].map(|at| 6.0 * f32::from((x as f32 - at).abs() < 2.5));
                *pixel = [255 * u8::from((x as f32) < middle_px.x && y as f32 > seam_px(x as f32) - knob + dip); 4];
            });
            straighten_seam(&mut canvas, &SleeveHead { middle_px, radius: 0.085, gap: &gap }, &figure, share);
            [(knob_x, -4.0), (dip_x, 4.0)].map(|(x, depth)| canvas.cloth.nearest(Vec2::new(x, seam_px(x) + depth))[3])
        };
        assert_eq!([covers(0.0), covers(1.0)], [[255, 0], [0, 255]]);
    }
}
