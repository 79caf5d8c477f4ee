//! Small changes to what stays of the shopper, where it meets the outfit.

use fitroom_capture::for_packets;
use fitroom_capture::picture::{Grey, Rgb};
use fitroom_capture::simd::{Lanes, Packet};

use super::canvas::{Canvas, blend, darkened};
use crate::maths::steepened;
use crate::mirror::shopper::observation::Shopper;
use crate::mirror::warp::texture::{SHADOW_DROP, SHADOW_SPREAD};
use crate::person::{Class, Grid};

/// Takes the colour of their own clothes out of the edges of skin and hair, near where those clothes are `hidden`.
pub fn clear_fringe(shopper: &Shopper, hidden: &Grey, picture: &mut Rgb) {
    const REACH: f32 = 0.05;
    /// Shares of a cell that are in front or hidden.
    const REPLACED: [f32; 2] = [150.0, 230.0];
    let grid = shopper.labels.grid;
    let fringe = &shopper.fringe;
    let near = hidden.dilated(REACH * shopper.body.figure.torso_px / grid.step_px as f32);
    // Where the far side of an edge stays, so does the mix.
    let front = shopper.labels.sum(&[Class::Skin, Class::Face, Class::Hair]);
    let near = near.zip(&steepened(&front.zip(hidden, u8::saturating_add), REPLACED), u8::min);
    grid.enlarge_where(&fringe.share.zip(&near, u8::min), [&fringe.colour], Grid::whole(picture.size(), 1), |row| {
        let pixels = row.of_mut(picture);
        let [skin] = row.values;
        for_packets!(pixels.len(), |lanes, x| {
            let cleared = lanes.rgb(&pixels[x..]).blend(lanes.rgb(&skin[x..]), lanes.grey(&row.shares[x..]));
            cleared.store_rgb(&mut pixels[x..]);
        });
    });
}

/// Darkens the shopper beside the outfit's edges, but not what is in front of it. `person` is on the labels' grid.
pub fn cast_shadow(shopper: &Shopper, canvas: &Canvas, coverage: &Grey, person: &Grey, picture: &mut Rgb) {
    let grid = shopper.labels.grid;
    let coarse = shopper.coarse_grid;
    let cells_per_torso = shopper.body.figure.torso_px / coarse.step_px as f32;
    let spread_cells = SHADOW_SPREAD * cells_per_torso;
    let in_front = canvas.hidden(&coarse).dilated(spread_cells).blurred(spread_cells / 2.0);
    let soft = coverage
        .resized(coarse.width, coarse.height)
        .blurred(spread_cells)
        .zip(&in_front, |soft, in_front| blend(soft, 0, in_front))
        .resized(grid.width, grid.height);
    let drop = (SHADOW_DROP * shopper.body.figure.torso_px) as usize / grid.step_px;
    let in_front = shopper.labels.sum(&[Class::Hair, Class::Face]);
    let lit = person.zip(&in_front, u8::saturating_sub);
    let shadow = soft.padded(drop).crop(drop, 0, grid.width, grid.height).zip(&lit, |soft, lit| blend(0, soft, lit));
    let shadow = shadow.zip(&coverage.eroded(1.0), |shadow, covered| if covered == 255 { 0 } else { shadow });
    grid.enlarge_where::<u8, 0>(&shadow, [], Grid::whole(picture.size(), 1), |row| {
        let pixels = row.of_mut(picture);
        for_packets!(pixels.len(), |lanes, x| {
            darkened(lanes, lanes.rgb(&pixels[x..]), lanes.grey(&row.shares[x..])).store_rgb(&mut pixels[x..]);
        });
    });
}
