//! Continues a dark band, such as a scarf's tail or a placket, up under the hair that hides its top. Patch synthesis
//! fills that with the garment's main print, and would leave the band as a patch with a square end.

use fitroom_capture::picture::{Grey, Plane, Rgb, luma};

use crate::maths::{from_byte, lerp, quantile, smoothstep};

/// A print is averaged over this distance, and the shadow of hair reaches the second.
const SMOOTHING: f32 = 0.02;
const SHADOW: f32 = 0.03;
/// Shares of a row's usual brightness: from the first down a band may begin, and from the second it does.
const SHADES: [f32; 2] = [0.8, 0.6];
/// The quantile of a row that is its usual brightness.
const USUAL: f32 = 0.8;
/// A row says what is usual if this much of it shows.
const NARROWEST_ROW: f32 = 0.25;

/// The brightness of the cloth that is `seen`, averaged.
fn smooth_lumas(colour: &Rgb, seen: &Grey, torso_px: f32) -> Plane<f32> {
    let weighted = colour.zip(seen, |pixel, seen| [f32::from(luma(pixel)) * from_byte(seen), from_byte(seen)]);
    weighted.blurred(SMOOTHING * torso_px).map(|[sum, weight]| sum / weight.max(1e-3))
}

/// Darkens the `hole` above each band of the `known` cloth. Only a hole with no known cloth above it counts.
pub fn continue_bands(colour: &mut Rgb, hole: &Grey, known: &Grey, torso_px: f32) {
    let clear = known.zip(&hole.dilated(SHADOW * torso_px), u8::saturating_sub);
    let [shown, filled] = [&clear, hole].map(|seen| smooth_lumas(colour, seen, torso_px));
    let (width, height) = colour.size();
    let top_rows = Vec::from_iter((0..width).map(|x| (0..height).find(|&y| clear[(x, y)] > 0)));
    // How surely each column ends in a band, and its brightness there.
    let band = |x: usize| {
        let y = top_rows[x]?;
        let rows = y..(y + (SHADOW * torso_px) as usize + 1).min(height);
        let own = quantile(rows.map(|y| shown[(x, y)]), 0.5)?;
        let row = Vec::from_iter((0..width).filter(|&x| clear[(x, y)] > 0).map(|x| shown[(x, y)]));
        let is_wide = row.len() as f32 > NARROWEST_ROW * torso_px;
        let usual = quantile(row, USUAL).filter(|_| is_wide)?;
        Some((y, smoothstep(own / usual.max(1.0), SHADES[0], SHADES[1]), own))
    };
    let bands = Vec::from_iter((0..width).map(band));
    let gains = Plane::from_fn(width, height, |x, y| match bands[x] {
        Some((top, sureness, own)) if y < top && hole[(x, y)] > 0 => {
            lerp(1.0, (own / filled[(x, y)].max(1.0)).min(1.0), sureness)
        }
        _ => 1.0,
    });
    let gains = gains.blurred(SMOOTHING * torso_px / 3.0);
    colour.update(|x, y, pixel| {
        let gain = if hole[(x, y)] > 0 { gains[(x, y)] } else { 1.0 };
        *pixel = pixel.map(|value| (f32::from(value) * gain) as u8);
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dark_tail_runs_on_up_a_pale_back_and_a_dark_skirt_does_not() {
        let filled_above = |is_dark: fn(usize) -> bool| {
            let mut colour = Rgb::from_fn(60, 100, |x, y| if y >= 50 && is_dark(x) { [30; 3] } else { [180; 3] });
            let hole = Grey::from_fn(60, 100, |_, y| 255 * u8::from(y < 50));
            continue_bands(&mut colour, &hole, &hole.map(|hole| 255 - hole), 100.0);
            [20, 50].map(|x| colour[(x, 20)][0] > 100)
        };
        assert_eq!(filled_above(|x| (12..28).contains(&x)), [false, true]);
        assert_eq!(filled_above(|_| true), [true, true]);
    }
}
