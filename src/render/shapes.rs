//! Flat shapes with smooth edges, for what is drawn over a picture.

use std::f32::consts::TAU;

use fitroom_capture::Vec2;
use fitroom_capture::picture::Rgb;

use crate::maths::{bounds, mix, nearest_on_segment};

/// A colour and its opacity.
pub type Ink = ([u8; 3], f32);

/// Inks the pixels of a box at which `outside_px` is negative.
#[inline]
fn fill(picture: &mut Rgb, (low, high): (Vec2, Vec2), (colour, opacity): Ink, outside_px: impl Fn(Vec2) -> f32) {
    let (width, height) = picture.size();
    for y in (low.y - 1.0) as usize..((high.y + 2.0) as usize).min(height) {
        let row = picture.row_mut(y).iter_mut().enumerate();
        for (x, pixel) in row.take(((high.x + 2.0) as usize).min(width)).skip((low.x - 1.0) as usize) {
            let cover = (0.5 - outside_px(Vec2::new(x as f32, y as f32))).min(1.0);
            if cover > 0.0 {
                *pixel = mix(*pixel, colour, cover * opacity);
            }
        }
    }
}

fn off_rounded_px(point_px: Vec2, centre_px: Vec2, half_px: Vec2, radius_px: f32) -> f32 {
    let past = ((point_px - centre_px).abs() - half_px).add_scalar(radius_px);
    if past.x > 0.0 && past.y > 0.0 { past.norm() - radius_px } else { past.x.max(past.y) - radius_px }
}

/// A rectangle with round corners, by its middle and half its size.
pub fn panel(picture: &mut Rgb, centre_px: Vec2, half_px: Vec2, radius_px: f32, ink: Ink) {
    fill(picture, (centre_px - half_px, centre_px + half_px), ink, |point| {
        off_rounded_px(point, centre_px, half_px, radius_px)
    });
}

pub fn disc(picture: &mut Rgb, centre_px: Vec2, radius_px: f32, ink: Ink) {
    panel(picture, centre_px, Vec2::repeat(radius_px), radius_px, ink);
}

/// A share of a ring, clockwise from the top.
pub fn arc(picture: &mut Rgb, centre_px: Vec2, radius_px: f32, width_px: f32, share: f32, ink: Ink) {
    let reach_px = Vec2::repeat(radius_px + width_px);
    fill(picture, (centre_px - reach_px, centre_px + reach_px), ink, |point| {
        let offset = point - centre_px;
        let off_ring_px = (offset.norm() - radius_px).abs() - width_px / 2.0;
        if off_ring_px > 1.0 || share >= 1.0 {
            return off_ring_px;
        }
        off_ring_px.max((offset.x.atan2(-offset.y).rem_euclid(TAU) - share * TAU) * radius_px)
    });
}

/// Lines through some points, with round ends.
pub fn stroke(picture: &mut Rgb, points_px: &[Vec2], width_px: f32, ink: Ink) {
    let (low, high) = bounds(points_px.iter().copied());
    fill(picture, (low.add_scalar(-width_px), high.add_scalar(width_px)), ink, |point| {
        let squares = points_px.windows(2).map(|ends| nearest_on_segment(point, ends[0], ends[1]).1.norm_squared());
        squares.fold(f32::MAX, f32::min).sqrt() - width_px / 2.0
    });
}

/// Another picture, with round corners.
pub fn inset(picture: &mut Rgb, other: &Rgb, centre_px: Vec2, radius_px: f32) {
    let half_px = Vec2::new(other.width() as f32, other.height() as f32) / 2.0;
    let corner = (centre_px - half_px).map(|at| at.round() as isize);
    for (x, y) in (0..other.height()).flat_map(|y| (0..other.width()).map(move |x| (x, y))) {
        let at = (x.wrapping_add_signed(corner.x), y.wrapping_add_signed(corner.y));
        if at.0 < picture.width() && at.1 < picture.height() {
            let cover = 0.5 - off_rounded_px(Vec2::new(x as f32 + 0.5, y as f32 + 0.5), half_px, half_px, radius_px);
            picture[at] = if cover >= 1.0 { other[(x, y)] } else { mix(picture[at], other[(x, y)], cover.max(0.0)) };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shapes_have_their_analytic_areas() {
        let area = |draw: &dyn Fn(&mut Rgb)| {
            let mut picture = Rgb::zeroed(100, 100);
            draw(&mut picture);
            picture.pixels().iter().map(|pixel| f32::from(pixel[0]) / 255.0).sum::<f32>()
        };
        let middle = Vec2::new(50.3, 49.6);
        let white = ([255; 3], 1.0);
        for (found, wanted) in [
            (area(&|picture| disc(picture, middle, 30.0, white)), TAU / 2.0 * 900.0),
            (area(&|picture| arc(picture, middle, 40.0, 6.0, 0.75, white)), 0.75 * TAU * 240.0),
            (
                area(&|picture| stroke(picture, &[middle, middle + Vec2::new(30.0, 40.0)], 8.0, white)),
                400.0 + TAU * 8.0,
            ),
            (area(&|picture| disc(picture, Vec2::repeat(-0.5), 30.0, white)), TAU / 8.0 * 900.0),
        ] {
            assert!((found / wanted - 1.0).abs() < 0.01, "{found} {wanted}");
        }
    }
}
