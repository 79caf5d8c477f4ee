//! The pictures on the targets, the hint's hand and the idle screen's outline.

use fitroom_capture::Vec2;
use fitroom_capture::picture::{Grey, Rgb};

use super::Word;
use super::gesture::Button;
use crate::maths::{nearest_on_segment, to_byte};
use crate::render::shapes::{Ink, arc, disc, panel, stroke};

type Line = &'static [[f32; 2]];

/// In hundredths of a target's radius.
#[rustfmt::skip]
fn lines(word: Word) -> &'static [Line] {
    match word {
        Word::Previous => &[&[[12., -36.], [-22., 0.], [12., 36.]]],
        Word::Next => &[&[[-12., -36.], [22., 0.], [-12., 36.]]],
        Word::Close => &[&[[-28., -28.], [28., 28.]], &[[28., -28.], [-28., 28.]]],
        Word::Keep => &[&[[-34., 2.], [-10., 26.], [34., -24.]]],
        Word::Photo => &[&[[-46., -24.], [-22., -24.], [-13., -38.], [13., -38.], [22., -24.], [46., -24.], [46., 36.], [-46., 36.], [-46., -24.]]],
        Word::Compare => &[&[[-42., -34.], [42., -34.], [42., 34.], [-42., 34.], [-42., -34.]], &[[0., -46.], [0., 46.]]],
        Word::Send => &[&[[-24., -44.], [24., -44.], [24., 44.], [-24., 44.], [-24., -44.]], &[[-4., 28.], [4., 28.]]],
        Word::Reveal => &[&[[-36., -26.], [36., -26.]], &[[-36., 0.], [36., 0.]], &[[-36., 26.], [10., 26.]]],
        Word::Scan => &[&[[-34., 8.], [0., -16.], [34., 8.]], &[[0., -16.], [0., 14.], [-16., 48.]], &[[0., 14.], [16., 48.]]],
        _ => &[],
    }
}

pub fn icon(picture: &mut Rgb, button: Button, centre_px: Vec2, radius_px: f32, ink: Ink) {
    let at = |point: &[f32; 2]| centre_px + Vec2::from(*point) * radius_px / 100.0;
    let width_px = 0.09 * radius_px;
    let Button::Word(word) = button else {
        for corner in [[-22.0, -22.0], [22.0, -22.0], [-22.0, 22.0], [22.0, 22.0]] {
            panel(picture, at(&corner), Vec2::repeat(0.16 * radius_px), 0.05 * radius_px, ink);
        }
        return;
    };
    lines(word).iter().for_each(|line| stroke(picture, &Vec::from_iter(line.iter().map(at)), width_px, ink));
    match word {
        Word::Photo => arc(picture, at(&[0.0, 5.0]), 0.16 * radius_px, width_px, 1.0, ink),
        Word::Scan => disc(picture, at(&[0.0, -38.0]), 0.13 * radius_px, ink),
        Word::Colour => {
            for (place, colour) in
                [([0.0, -22.0], [240, 90, 90]), ([-23.0, 17.0], [250, 200, 70]), ([23.0, 17.0], [80, 160, 240])]
            {
                disc(picture, at(&place), 0.2 * radius_px, (colour, 1.0));
            }
        }
        _ => {}
    }
}

/// An open hand with a dark edge, about twice as tall as `size_px`.
pub fn hand(picture: &mut Rgb, centre_px: Vec2, size_px: f32, opacity: f32) {
    const FINGERS: [[f32; 4]; 5] = [
        [-0.3, 0.0, -0.36, -0.68],
        [-0.1, 0.0, -0.12, -0.8],
        [0.1, 0.0, 0.13, -0.72],
        [0.3, 0.05, 0.38, -0.5],
        [-0.25, 0.42, -0.68, 0.02],
    ];
    let at = |x: f32, y: f32| centre_px + Vec2::new(x, y) * size_px;
    for (grown_px, ink) in [(0.04 * size_px, ([20; 3], opacity)), (0.0, ([255; 3], opacity))] {
        FINGERS
            .iter()
            .for_each(|&[a, b, c, d]| stroke(picture, &[at(a, b), at(c, d)], 0.19 * size_px + 2.0 * grown_px, ink));
        panel(picture, at(0.0, 0.2), Vec2::repeat(0.4 * size_px + grown_px), 0.26 * size_px, ink);
    }
}

/// The glowing outline of a standing person.
pub fn outline(height: usize) -> Grey {
    // One side's limbs, in heights: from, to and radius.
    const LIMBS: [[f32; 5]; 8] = [
        [0.0, 0.075, 0.0, 0.095, 0.052],
        [0.0, 0.12, 0.0, 0.2, 0.024],
        [0.0, 0.225, 0.095, 0.235, 0.034],
        [0.025, 0.26, 0.02, 0.5, 0.066],
        [0.105, 0.24, 0.15, 0.385, 0.028],
        [0.15, 0.385, 0.185, 0.545, 0.022],
        [0.05, 0.52, 0.06, 0.73, 0.043],
        [0.06, 0.73, 0.066, 0.945, 0.03],
    ];
    Grey::from_fn(height / 2, height, |x, y| {
        let point = Vec2::new((x as f32 / height as f32 - 0.25).abs(), y as f32 / height as f32);
        let nearness = |&[a, b, c, d, radius]: &[f32; 5]| {
            ((radius - nearest_on_segment(point, Vec2::new(a, b), Vec2::new(c, d)).1.norm()) / 0.005).exp()
        };
        // A soft minimum rounds the joins.
        let outside = -0.005 * LIMBS.iter().map(nearness).sum::<f32>().ln();
        let line = ((0.0028 - outside.abs()) * height as f32 + 0.5).clamp(0.0, 1.0);
        to_byte(line.max(0.25 * (-outside.abs() / 0.006).exp()).max(0.14 * f32::from(outside < 0.0)))
    })
}
