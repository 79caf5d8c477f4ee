//! A fill that is quick enough for every frame: floors and shelves run on across a person, and door frames down.

use fitroom_capture::Vec3;
use fitroom_capture::picture::{Grey, Plane, Rgb};

use crate::maths::{colour_difference, colour_vector, floor_byte, from_byte, lerp, mix, quantile, smoothstep, to_byte};

/// Detail is what differs from a blur of this many pixels. No more than the second is copied, so things are not
/// doubled.
const DETAIL_SIGMA_PX: f32 = 2.5;
const MOST_DETAIL: f32 = 14.0;
/// A side's colour is the mean of this many pixels.
const SIDE_PX: usize = 3;
/// Grain that is mirrored from fewer pixels than the first would be a check pattern. From the second it counts in full.
const GRAIN_SIDES_PX: [f32; 2] = [6.0, 14.0];

/// Blurred colours that differ by less than this are of one surface.
const SAME_SURFACE: f32 = 16.0;
/// Ends that differ by the first of these may be of two surfaces, and by the second are. They then meet within this
/// share of the run, where the shopper will hide that.
const OTHER_SURFACE: [f32; 2] = [25.0, 60.0];
const MEETING_SHARE: f32 = 0.03;
/// Ends that differ by less than this are as good as alike.
const ALIKE: f32 = 6.0;
/// The usual colour is taken from one pixel in this many.
const SAMPLE_STEP: usize = 61;
/// Rooms have more level lines than upright ones.
const COLUMN_HANDICAP: f32 = 1.5;

/// How little a line can be trusted between two ends.
fn doubt(ends: [[u8; 3]; 2], length: f32) -> f32 {
    (f32::from(colour_difference(ends[0], ends[1])).min(OTHER_SURFACE[1]) + ALIKE) * length
}

/// How far along a run the first place lies that is about as well hidden as any. With none it is the middle.
fn first_hidden(cover: impl Iterator<Item = u8>) -> f32 {
    const LEAST_SHARE: f32 = 0.6;
    let cover = Vec::from_iter(cover.map(f32::from));
    let least = LEAST_SHARE * cover.iter().copied().fold(1.0, f32::max);
    let peak = cover.windows(2).position(|pair| pair[0] >= least && pair[1] <= pair[0]);
    peak.map_or(cover.len() as f32 / 2.0, |peak| peak as f32 + 0.5)
}

/// Takes a column's own ends in place of the rows' wherever those are nearer or more alike.
fn mix_in_columns(filled: &mut Rgb, colour: &Rgb, known: &Grey, row_doubts: &Plane<f32>) {
    let mut tops = vec![None::<usize>; known.width()];
    for y in 0..known.height() {
        for (x, top) in tops.iter_mut().enumerate().filter(|&(x, _)| known[(x, y)] > 0) {
            let Some(above) = top.replace(y).filter(|above| above + 1 < y) else { continue };
            let ends = [colour[(x, above)], colour[(x, y)]];
            let own_doubt = (COLUMN_HANDICAP * doubt(ends, (y - above) as f32)).powi(3);
            for row in above + 1..y {
                let row_doubt = row_doubts[(x, row)].powi(3);
                let along = mix(ends[0], ends[1], smoothstep(row as f32, above as f32, y as f32));
                filled[(x, row)] = mix(filled[(x, row)], along, row_doubt / (row_doubt + own_doubt));
            }
        }
    }
}

/// Fills each run of a row or a column that is not `known` between the colours at its ends. The grain of up to
/// `sample_px` beside it is mirrored inwards. A pixel is `aspect` times as wide as it is high.
/// `cover` says how well each pixel will be hidden.
pub fn extend_lines(colour: &Rgb, known: &Grey, cover: &Grey, sample_px: usize, aspect: f32) -> Rgb {
    /// A pixel counts as known above this, out of 255.
    const SURELY_KNOWN: u8 = 240;
    /// The blur that evens out the filled rows.
    const STREAK_SIGMA_PX: f32 = 1.5;
    let (width, height) = colour.size();
    let known = known.map(|known| if known > SURELY_KNOWN { 255 } else { 0 });
    let masked =
        colour.zip(&known, |[r, g, b], known| if known > 0 { [r, g, b, 255] } else { [0; 4] }).blurred(DETAIL_SIGMA_PX);
    let smooth = |at: (usize, usize)| {
        let [r, g, b, weight] = masked[at];
        colour_vector([r, g, b]) * 255.0 / f32::from(weight.max(1))
    };
    let samples = || colour.pixels().iter().zip(known.pixels()).step_by(SAMPLE_STEP).filter(|(_, known)| **known > 0);
    let usual = Vec3::from_fn(|c, _| quantile(samples().map(|(pixel, _)| f32::from(pixel[c])), 0.5).unwrap_or(0.0));
    let mut filled: Rgb = Plane::zeroed(width, height);
    let mut doubts = Plane::filled(width, height, 0.0);
    let mut agreements = Grey::zeroed(width, height);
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
                let mut nearest = None;
                // A thing further off would be smeared across, and its edge mirrored.
                let mut is_alike =
                    |x: usize| (smooth((x, y)) - *nearest.get_or_insert_with(|| smooth((x, y)))).amax() < SAME_SURFACE;
                Vec::from_iter(columns.take_while(|&x| known[(x, y)] > 0 && is_alike(x)).take(sample_px.max(1)))
            };
            let sides = [beside(&mut (0..columns.start).rev()), beside(&mut (columns.end..width))];
            let mean = |side: &Vec<usize>| {
                let nearest = &side[..side.len().min(SIDE_PX)];
                (!side.is_empty()).then(|| {
                    nearest.iter().map(|&x| colour_vector(colour[(x, y)])).sum::<Vec3>() / nearest.len() as f32
                })
            };
            let above = colour_vector(filled[(columns.start, y.saturating_sub(1))]);
            let ends = [mean(&sides[0]).or(mean(&sides[1])), mean(&sides[1]).or(mean(&sides[0]))]
                .map(|end| end.unwrap_or(above));
            let is_open = sides.iter().any(Vec::is_empty);
            let compared =
                if is_open { [[0; 3], [40; 3]] } else { ends.map(|end| end.map(|value| value as u8).into()) };
            let contrast =
                |x: usize| colour_difference(colour[(x, y.saturating_sub(2))], colour[(x, (y + 2).min(height - 1))]);
            let on_edge = sides.iter().map(|side| side.first().map_or(0, |&x| contrast(x))).min().unwrap_or(0);
            agreements.row_mut(y)[columns.clone()].fill(to_byte(smoothstep(
                on_edge.into(),
                SAME_SURFACE,
                2.0 * SAME_SURFACE,
            )));
            doubts.row_mut(y)[columns.clone()].fill(doubt(compared, aspect * run.len() as f32));
            let unlikeness = smoothstep((ends[0] - ends[1]).amax(), OTHER_SURFACE[0], OTHER_SURFACE[1]);
            let length = run.len() as f32;
            let covers = cover.row(y)[columns.clone()].iter().copied();
            // Furniture ends as soon as it can, and the wall runs on.
            let hidden = match (ends[0] - usual).norm() > (ends[1] - usual).norm() {
                true => first_hidden(covers),
                false => length - first_hidden(covers.rev()),
            };
            let meeting = lerp(length / 2.0, hidden, unlikeness);
            let blend = lerp(length / 2.0, (MEETING_SHARE * length).max(1.0), unlikeness);
            for (n, pixel) in filled.row_mut(y)[columns.clone()].iter_mut().enumerate() {
                let mixed = ends[0].lerp(&ends[1], smoothstep(n as i32 as f32 + 0.5, meeting - blend, meeting + blend));
                *pixel = [floor_byte(mixed.x + 0.5), floor_byte(mixed.y + 0.5), floor_byte(mixed.z + 0.5)];
            }
            // Each side's grain runs to and fro.
            let mirrored = |side: &[usize]| {
                let strength = smoothstep(side.len() as f32 * aspect, GRAIN_SIDES_PX[0], GRAIN_SIDES_PX[1]);
                let detail = |&x: &usize| {
                    let detail = colour_vector(colour[(x, y)]) - smooth((x, y));
                    [0, 1, 2].map(|c| (strength * detail[c].clamp(-MOST_DETAIL, MOST_DETAIL)) as i8)
                };
                let details = Vec::from_iter(side.iter().map(detail));
                details.clone().into_iter().chain(details.into_iter().rev()).collect::<Vec<_>>()
            };
            let (first, second) = grain.row_mut(y)[columns].split_at_mut((meeting.ceil() as usize).min(run.len()));
            first.iter_mut().zip(mirrored(&sides[0]).iter().cycle()).for_each(|(own, detail)| *own = *detail);
            second.iter_mut().rev().zip(mirrored(&sides[1]).iter().cycle()).for_each(|(own, detail)| *own = *detail);
        }
    }
    mix_in_columns(&mut filled, colour, &known, &doubts);
    // Rows that were filled alone would show as streaks, but an edge that both ends agree on stays sharp.
    let mut evened = filled.blurred(STREAK_SIGMA_PX);
    agreements.for_each_above(0, |at| evened[at] = mix(evened[at], filled[at], from_byte(agreements[at])));
    evened.zip(&grain, |pixel, grain| [0, 1, 2].map(|c| pixel[c].saturating_add_signed(grain[c])))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_door_frame_runs_on_behind_an_arm() {
        let room = |x: usize| if x < 33 { [200, 210, 220] } else { [90, 60, 40] };
        let known = Grey::from_fn(80, 60, |x, y| if (10..70).contains(&x) && (22..38).contains(&y) { 0 } else { 255 });
        let colour = Rgb::from_fn(80, 60, |x, y| if known[(x, y)] > 0 { room(x) } else { [255, 0, 0] });
        let filled = extend_lines(&colour, &known, &known, 8, 1.0);
        assert!([15, 27, 39, 60].iter().all(|&x| colour_difference(filled[(x, 30)], room(x)) <= 4));
    }

    #[test]
    fn a_horizon_runs_on_behind_a_post() {
        let room = |y: usize| if y < 30 { [200, 210, 220] } else { [90, 60, 40] };
        let known = Grey::from_fn(80, 60, |x, _| if (25..55).contains(&x) { 0 } else { 255 });
        let colour = Rgb::from_fn(80, 60, |x, y| if known[(x, y)] > 0 { room(y) } else { [255, 0, 0] });
        let filled = extend_lines(&colour, &known, &known, 12, 1.0);
        assert!([5, 24, 36, 55].iter().all(|&y| colour_difference(filled[(40, y)], room(y)) <= 3));
    }

    #[test]
    fn a_cupboard_and_a_door_do_not_fade_into_each_other() {
        let room = |x: usize| if x < 40 { [20, 30, 60] } else { [210, 200, 180] };
        let known = Grey::from_fn(80, 20, |x, _| if (10..70).contains(&x) { 0 } else { 255 });
        let filled = extend_lines(&Rgb::from_fn(80, 20, |x, _| room(x)), &known, &known, 8, 1.0);
        assert!([15, 29, 50, 64].iter().all(|&x| colour_difference(filled[(x, 10)], room(x)) <= 3));
        let leg = Grey::from_fn(80, 20, |x, _| 255 * u8::from((55..57).contains(&x)));
        let filled = extend_lines(&Rgb::from_fn(80, 20, |x, _| room(x)), &known, &leg, 8, 1.0);
        assert!(
            colour_difference(filled[(50, 10)], room(0)) <= 3 && colour_difference(filled[(62, 10)], room(79)) <= 3
        );
    }
}
