//! A fill that is quick enough for every frame: floors, shelves and horizons run on across a person.

use fitroom_capture::Vec3;
use fitroom_capture::picture::{Grey, Plane, Rgb};

use crate::maths::ramp;

/// Detail is what differs from a blur of this many pixels. No more than the second is copied, so things are not doubled.
const DETAIL_SIGMA_PX: f32 = 2.5;
const MOST_DETAIL: f32 = 14.0;
/// A side's colour is the mean of this many pixels.
const SIDE_PX: usize = 4;

/// Fills each run of a row that is not `known` between the colours at its ends. The grain of up to `sample_px` beside
/// it is mirrored inwards.
pub fn extend_rows(colour: &Rgb, known: &Grey, sample_px: usize) -> Rgb {
    let (width, height) = colour.size();
    let to_vector = |pixel: [u8; 3]| Vec3::from(pixel.map(f32::from));
    let known = known.map(|known| if known > 240 { 255 } else { 0 });
    let masked =
        colour.zip(&known, |[r, g, b], known| if known > 0 { [r, g, b, 255] } else { [0; 4] }).blurred(DETAIL_SIGMA_PX);
    let smooth = |at: (usize, usize)| {
        let [r, g, b, weight] = masked[at];
        to_vector([r, g, b]) * 255.0 / f32::from(weight.max(1))
    };
    let mut filled: Rgb = Plane::zeroed(width, height);
    let mut grain = Plane::filled(width, height, [0i8; 3]);
    for y in 0..height {
        let mut start = 0;
        for run in known.row(y).chunk_by(|a, b| a == b) {
            let columns = start..start + run.len();
            start = columns.end;
            if run[0] > 0 {
                filled.row_mut(y)[columns.clone()].copy_from_slice(&colour.row(y)[columns]);
                continue;
            }
            let beside = |columns: &mut dyn Iterator<Item = usize>| {
                Vec::from_iter(columns.take_while(|&x| known[(x, y)] > 0).take(sample_px.max(1)))
            };
            let sides = [beside(&mut (0..columns.start).rev()), beside(&mut (columns.end..width))];
            let mean = |side: &Vec<usize>| {
                let nearest = &side[..side.len().min(SIDE_PX)];
                (!side.is_empty())
                    .then(|| nearest.iter().map(|&x| to_vector(colour[(x, y)])).sum::<Vec3>() / nearest.len() as f32)
            };
            let above = to_vector(filled[(columns.start, y.saturating_sub(1))]);
            let ends = [mean(&sides[0]).or(mean(&sides[1])), mean(&sides[1]).or(mean(&sides[0]))]
                .map(|end| end.unwrap_or(above));
            for (n, x) in columns.clone().enumerate() {
                let (side, depth) = if 2 * n < run.len() { (&sides[0], n) } else { (&sides[1], run.len() - 1 - n) };
                filled[(x, y)] = ends[0]
                    .lerp(&ends[1], ramp(n as f32 + 0.5, 0.0, run.len() as f32))
                    .map(|value| (value + 0.5) as u8)
                    .into();
                if side.len() > SIDE_PX {
                    let fold = depth % (2 * side.len());
                    let from = (side[fold.min(2 * side.len() - 1 - fold)], y);
                    grain[(x, y)] = (to_vector(colour[from]) - smooth(from))
                        .map(|value| value.clamp(-MOST_DETAIL, MOST_DETAIL) as i8)
                        .into();
                }
            }
        }
    }
    // Rows that were filled alone would show as streaks.
    filled.blurred(1.5).zip(&grain, |pixel, grain| [0, 1, 2].map(|c| pixel[c].saturating_add_signed(grain[c])))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_horizon_runs_on_behind_a_post() {
        let room = |y: usize| if y < 30 { [200, 210, 220] } else { [90, 60, 40] };
        let known = Grey::from_fn(80, 60, |x, _| if (25..55).contains(&x) { 0 } else { 255 });
        let colour = Rgb::from_fn(80, 60, |x, y| if known[(x, y)] > 0 { room(y) } else { [255, 0, 0] });
        let filled = extend_rows(&colour, &known, 12);
        assert!([5, 24, 36, 55].iter().all(|&y| crate::maths::colour_difference(filled[(40, y)], room(y)) <= 3));
    }
}
