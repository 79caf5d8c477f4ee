//! Fits a top and a bottom to each other where they overlap, so that the inner one does not jut out beside the outer.

use fitroom_capture::Vec2;
use fitroom_db::Part;

use super::lap::seatedness;
use crate::maths::{lerp, quantile, smoothstep};
use crate::mirror::composite::base_layer::envelope::{CLEARANCE, HEM, column_tops_px, reach_at, row_ends};
use crate::mirror::warp::layer::Layer;
use crate::person::Figure;

/// Draws a bottom in under the `top` that hangs over it, so that no corner of its waist juts out beside that.
pub fn tuck_under(bottom: &mut [Layer], top: &Layer, figure: &Figure) {
    /// Cloth comes free over this length below the hem, and is squeezed to no less than this share.
    const RELEASE: f32 = 0.5;
    const TIGHTEST: f32 = 0.8;
    /// The two are compared in this many rows from the hem up, this far apart.
    const COMPARED_ROWS: i32 = 6;
    const ROW_STEP: f32 = 0.06;
    let Some(seat) = bottom.iter().find(|layer| layer.part == Part::Trunk) else { return };
    let [inner, outer] = [seat, top].map(|layer| Vec::from_iter(row_ends(layer, figure)));
    let ratios = [0, 1].map(|side| {
        let ratio = |level: f32| {
            Some((reach_at(&outer, level.min(top.end_level - HEM), side)? - CLEARANCE) / reach_at(&inner, level, side)?)
        };
        (0..COMPARED_ROWS).filter_map(|n| ratio(top.end_level - ROW_STEP * n as f32)).fold(1.0, f32::min).max(TIGHTEST)
    });
    // Thighs that are raised reach out from under the top.
    let upright = 1.0 - seatedness(figure);
    for vertex in bottom.iter_mut().flat_map(|layer| layer.mesh.pixels_mut()) {
        let chart = figure.to_chart(Part::Trunk, vertex.px);
        let squeeze =
            upright * (1.0 - ratios[usize::from(chart.x > 0.0)]) * smoothstep(chart.y - top.end_level, RELEASE, 0.0);
        let squeezed = chart.x.abs() * (1.0 - squeeze);
        // Well above the hem it cannot show at all.
        let most = reach_at(&outer, chart.y, usize::from(chart.x > 0.0)).map_or(squeezed, |reach| reach - CLEARANCE);
        let hidden = lerp(squeezed, squeezed.min(most), smoothstep(top.end_level - chart.y, HEM, 2.0 * HEM));
        vertex.px += figure.row_px(Part::Trunk, chart.y).1 * (hidden.copysign(chart.x) - chart.x);
    }
}

/// The level at which a waistband runs whole from side to side. The model's top often hid a part of it.
pub fn waist_level(seat: &Layer, figure: &Figure) -> Option<f32> {
    /// This share of the columns reach it, but it lies no further than the second below the middle one.
    const SHARE: f32 = 0.85;
    const DEEPEST: f32 = 0.07;
    /// Beyond this share of the width, columns begin on the hips.
    const BAND_SHARE: f32 = 0.75;
    let tops = Vec::from_iter(column_tops_px(seat).map(|top_px| figure.to_trunk_chart(top_px)));
    let [first, last] = [tops.first()?.x, tops.last()?.x];
    let is_band = |top: &&Vec2| (top.x - first.midpoint(last)).abs() < BAND_SHARE * (last - first).abs() / 2.0;
    let [middle, low] = [0.5, SHARE].map(|share| quantile(tops.iter().filter(is_band).map(|top| top.y), share));
    Some(low?.min(middle? + DEEPEST))
}

/// Gathers the trunk of a top into the waistband of the `seat` that is worn over it.
pub fn tuck_into(top: &mut Layer, seat: &Layer, waist_level: f32, figure: &Figure) {
    /// Cloth is gathered over this length above the band, and to no less than this share.
    const GATHERING: f32 = 0.45;
    const TIGHTEST: f32 = 0.6;
    /// A narrow top is drawn out to the band by up to this factor, or that would stand beside it as a shelf.
    const WIDEST: f32 = 1.2;
    /// The band is measured this far below its top, and the shirt's tail ends about this far inside it.
    const BAND: f32 = 0.05;
    const TAIL: f32 = 0.16;
    /// Below the band, the tail narrows by this for each unit down.
    const TAIL_TAPER: f32 = 0.5;
    let [inner, outer] = [&*top, seat].map(|layer| Vec::from_iter(row_ends(layer, figure)));
    let held = smoothstep(top.end_level - waist_level, -BAND, BAND);
    let bands = [0, 1].map(|side| (1..4).find_map(|n| reach_at(&outer, waist_level + n as f32 * BAND, side)));
    let last_level = top.end_level - HEM;
    let ratio_at = |chart: Vec2| {
        let side = usize::from(chart.x > 0.0);
        let own = reach_at(&inner, chart.y.max(waist_level).min(last_level), side);
        bands[side].zip(own).map_or(1.0, |(band, own)| ((band - CLEARANCE) / own).clamp(TIGHTEST, WIDEST))
    };
    for vertex in top.mesh.pixels_mut() {
        let chart = figure.to_trunk_chart(vertex.px);
        let inside = (chart.y - waist_level).max(0.0);
        let gathered = held * smoothstep(waist_level - chart.y, GATHERING, 0.0);
        let sunk = TAIL * (inside / TAIL).tanh();
        let ratio = lerp(1.0, ratio_at(chart), gathered) * (1.0 - TAIL_TAPER * sunk);
        let most = bands[usize::from(chart.x > 0.0)].unwrap_or(f32::MAX) - 2.0 * CLEARANCE;
        let reach = chart.x.abs() * ratio;
        let reach = lerp(reach, reach.min(most), smoothstep(inside, 0.0, BAND));
        let tucked = Vec2::new(reach.copysign(chart.x), chart.y - inside + sunk);
        vertex.px += figure.to_px(Part::Trunk, tucked) - figure.to_px(Part::Trunk, chart);
    }
    top.end_level = top.end_level.min(waist_level + TAIL);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mirror::warp::texture::ClothTexture;
    use crate::person::standing;

    #[test]
    fn a_long_wide_top_ends_inside_the_waistband_and_a_cropped_one_hangs_free() {
        let figure = Figure::new(&standing(0.0), 100.0, 1.0);
        let cloth = ClothTexture::plain();
        let seat = Layer::filling(&cloth, Vec2::new(-28.0, 80.0), Vec2::new(28.0, 125.0));
        let [long, cropped] = [150.0, 60.0].map(|hem_px| {
            let mut top = Layer::filling(&cloth, Vec2::new(-35.0, 0.0), Vec2::new(35.0, hem_px));
            tuck_into(&mut top, &seat, waist_level(&seat, &figure).unwrap(), &figure);
            Vec::from_iter(top.mesh.pixels().iter().map(|vertex| vertex.px))
        });
        assert!(long.iter().filter(|px| px.y > 80.0).all(|px| px.x.abs() < 28.1 && px.y < 125.0));
        assert_eq!(long[0], Vec2::new(-35.0, 0.0));
        assert_eq!(cropped.last(), Some(&Vec2::new(35.0, 60.0)));
    }

    #[test]
    fn a_waistband_with_a_step_is_whole_below_it() {
        let figure = Figure::new(&standing(0.0), 100.0, 1.0);
        let cloth = ClothTexture::plain();
        let even = Layer::filling(&cloth, Vec2::new(-28.0, 80.0), Vec2::new(28.0, 125.0));
        let stepped = even.moved(|px| px + Vec2::y() * 5.0 * f32::from(px.x > 5.0));
        let [even, stepped] = [even, stepped].map(|seat| waist_level(&seat, &figure).unwrap());
        assert!((even - 0.8).abs() < 0.005 && (stepped - 0.85).abs() < 0.005, "{even} {stepped}");
    }
}
