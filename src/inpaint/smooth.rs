//! Fills holes by harmonic interpolation.

use fitroom_capture::picture::{Grey, Plane, Rgb, fill_unknown};

use crate::maths::{floor_byte, from_byte};

/// Replaces the colours that are not `known` by a smooth continuation of those that are.
pub fn extend_colour(colour: &Rgb, known: &Grey) -> Rgb {
    let weighted = colour.zip(known, |[r, g, b], known| if known > 127 { [r, g, b, 255] } else { [0; 4] });
    let (width, height) = colour.size();
    let (columns, rows) = (width.div_ceil(2), height.div_ceil(2));
    let half = weighted.box_means((0, 0), (2, 2), (columns, rows)).map(|[r, g, b, weight]| {
        let scale = 255.0 / f32::from(weight.max(1));
        [f32::from(r) * scale, f32::from(g) * scale, f32::from(b) * scale, from_byte(weight)]
    });
    let filled = fill_unknown(&half)
        .map(|[r, g, b, _]| [floor_byte(r + 0.5), floor_byte(g + 0.5), floor_byte(b + 0.5)])
        .resized(2 * columns, 2 * rows);
    filled
        .crop(0, 0, width, height)
        .zip(&weighted, |filled, [r, g, b, known]| if known > 0 { [r, g, b] } else { filled })
}

/// The harmonic interpolation of a value. Each cell holds one, and how firmly it is held, from 0 to 1.
pub fn diffuse(held: &Plane<[f32; 2]>) -> Plane<f32> {
    /// Pull and push give the broad shape; these only smooth its blocks away.
    const SWEEPS: usize = 24;
    let mut values = fill_unknown(&held.map(|[value, firmness]| [value, 0.0, 0.0, firmness])).map(|cell| cell[0]);
    let (width, height) = held.size();
    let free =
        Vec::from_iter((0..width * height).filter(|&n| held.pixels()[n][1] < 1.0).map(|n| (n % width, n / width)));
    for &(x, y) in std::iter::repeat_n(&free, SWEEPS).flatten() {
        let around = [(x.max(1) - 1, y), ((x + 1).min(width - 1), y), (x, y.max(1) - 1), (x, (y + 1).min(height - 1))];
        let mean = around.iter().map(|&at| values[at]).sum::<f32>() / 4.0;
        let [value, firmness] = held[(x, y)];
        values[(x, y)] = mean + firmness * (value - mean);
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plane_is_continued_across_a_hole() {
        let truth = |x: usize, y: usize| 0.02 * x as f32 + 0.01 * y as f32;
        let is_hole = |x: usize, y: usize| (13..22).contains(&x) && (9..20).contains(&y);
        let values =
            diffuse(&Plane::from_fn(40, 30, |x, y| if is_hole(x, y) { [9.0, 0.0] } else { [truth(x, y), 1.0] }));
        assert!((0..1200).all(|n| (values[(n % 40, n / 40)] - truth(n % 40, n / 40)).abs() < 0.005));
    }
}
