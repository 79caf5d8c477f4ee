//! Brings the straps of a sleeveless top to the middle. A model who stands a little turned shows them to one side, by
//! more than the tracker's yaw says.

use fitroom_db::Part;

use super::envelope::row_ends;
use super::layer::Layer;
use crate::maths::{lerp, quantile, ramp};
use crate::person::BodyEstimate;

/// Between these levels the outline of the cloth is that of its armholes.
const ARMHOLE_LEVELS: std::ops::Range<f32> = 0.0..0.24;
/// Cloth that lies further to one side than the first may be cut so, and from the second it is.
const OFFSETS: [f32; 2] = [0.14, 0.2];
/// The shift dies away between these levels. At the top, which already lies round the neck, this share of it is left.
const LOWER_FADE: [f32; 2] = [0.9, 0.3];
const UPPER_FADE: [f32; 2] = [-0.22, 0.0];
const TOP_SHARE: f32 = 0.2;

/// The outline stays. `strength` runs from 0 to 1.
pub fn centre_straps(trunk: &mut Layer, body: &BodyEstimate, strength: f32) {
    let figure = &body.figure;
    let rows = row_ends(trunk, figure).filter(|[first, _]| ARMHOLE_LEVELS.contains(&first.y));
    let Some(offset) = quantile(rows.map(|[first, last]| first.x.midpoint(last.x)), 0.5) else { return };
    let shift = -offset * strength * ramp(offset.abs(), OFFSETS[1], OFFSETS[0]);
    for vertex in trunk.mesh.pixels_mut() {
        let chart = figure.to_trunk_chart(vertex.px);
        let across = body.across(Part::Trunk, chart).1;
        let share = lerp(TOP_SHARE, 1.0, ramp(chart.y, UPPER_FADE[0], UPPER_FADE[1]))
            * ramp(chart.y, LOWER_FADE[0], LOWER_FADE[1])
            * (1.0 - across * across).max(0.0);
        vertex.px += figure.row_px(Part::Trunk, chart.y).1 * shift * share;
    }
}

#[cfg(test)]
mod tests {
    use fitroom_capture::Vec2;

    use super::super::cloth::Cloth;
    use super::*;
    use crate::person::{Figure, standing};

    #[test]
    fn a_racer_back_comes_to_the_spine_and_a_single_strap_stays_on_its_shoulder() {
        let body = BodyEstimate::of_girth(Figure::new(&standing(0.0), 100.0, 1.0), 0.0);
        let cloth = Cloth::plain();
        let [racer_px, single_px] = [9.0, 24.0].map(|x| {
            let mut strap = Layer::filling(&cloth, Vec2::new(x - 4.0, 0.0), Vec2::new(x + 4.0, 24.0));
            centre_straps(&mut strap, &body, 1.0);
            strap.mesh[(10, 10)].px.x
        });
        assert!(racer_px.abs() < 1.5 && single_px == 24.0, "{racer_px} {single_px}");
    }
}
