//! Small changes to what stays of the shopper, where it meets the outfit.

use fitroom_capture::picture::{Grey, Rgb};

use super::canvas::{Canvas, blend, darken};
use super::cloth::{SHADOW_DROP, SHADOW_SPREAD};
use super::shopper::Shopper;
use crate::maths::{from_byte, mix, steepened};
use crate::person::Class;

/// Takes the colour of their own clothes out of the edges of skin and hair, near where those clothes are `hidden`.
pub fn clear_fringe(shopper: &Shopper, hidden: &Grey, picture: &mut Rgb) {
    const REACH: f32 = 0.05;
    /// Shares of a cell that are in front or hidden.
    const REPLACED: [f32; 2] = [150.0, 230.0];
    let (grid, fringe) = (shopper.labels.grid, &shopper.fringe);
    let near = hidden.dilated(REACH * shopper.body.figure.torso_px / grid.step_px as f32);
    // Where the far side of an edge stays, so does the mix.
    let front = shopper.labels.sum(&[Class::Skin, Class::Face, Class::Hair]);
    let near = near.zip(&steepened(&front.zip(hidden, u8::saturating_add), REPLACED), u8::min);
    grid.enlarge_where(&fringe.share.zip(&near, u8::min), [&fringe.colour], picture, |pixel, _, share, [skin]| {
        *pixel = mix(*pixel, skin, from_byte(share));
    });
}

/// Darkens the shopper beside the outfit's edges, but not what is in front of it. `person` is on the labels' grid.
pub fn cast_shadow(shopper: &Shopper, canvas: &Canvas, coverage: &Grey, person: &Grey, picture: &mut Rgb) {
    let (grid, coarse) = (shopper.labels.grid, shopper.coarse_grid);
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
    let shadow = Grey::from_fn(grid.width, grid.height, |x, y| {
        blend(0, soft[(x, y.saturating_sub(drop))], person[(x, y)].saturating_sub(in_front[(x, y)]))
    });
    let shadow = shadow.zip(&coverage.eroded(1.0), |shadow, covered| if covered == 255 { 0 } else { shadow });
    grid.enlarge_where::<u8, 0>(&shadow, [], picture, |pixel, _, shadow, []| darken(pixel, shadow));
}
