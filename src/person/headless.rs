//! Finds a model whose head is out of the picture, as in a shop's photo of trousers. The pose network needs a face to
//! start from and mixes up legs without one, so the parser's silhouette places the joints.

use anyhow::Result;
use fitroom_capture::picture::{Grey, Rgb};
use fitroom_capture::tracking::{Person, Tracker};
use fitroom_capture::{Joint, Landmark, Mask, Side, Skeleton, Vec2, Vec3};

use super::figure::AVERAGE_SHOULDER;
use super::labels::{Class, Labels};
use crate::maths::quantile;

/// Levels of the trunk on a standing person.
const WAISTBAND_LEVEL: f32 = 0.8;
const CROTCH_LEVEL: f32 = 1.25;
const SOLE_LEVEL: f32 = 2.81;
/// The width of clothed hips, and of shoulders with their arms.
const HIPS_WIDTH: f32 = 0.7;
const SHOULDERS_WIDTH: f32 = 0.88;
/// This quantile of the rows' widths stands for the widest.
const WIDEST_QUANTILE: f32 = 0.8;

type Pair = fn(Side) -> Joint;

/// Someone standing with their arms a little out, 100 pixels to the torso, turned by `yaw_rad`.
pub fn standing(yaw_rad: f32) -> Skeleton {
    // Each joint's distance beside the spine, and its level.
    let joints: [(Pair, f32, f32); 11] = [
        (Joint::Ear, 0.15, -0.5),
        (Joint::Eye, 0.06, -0.52),
        (Joint::Mouth, 0.04, -0.38),
        (Joint::Shoulder, AVERAGE_SHOULDER, 0.0),
        (Joint::Elbow, 0.52, 0.52),
        (Joint::Wrist, 0.66, 1.0),
        (Joint::Index, 0.7, 1.15),
        (Joint::Pinky, 0.7, 1.15),
        (Joint::Hip, 0.18, 1.0),
        (Joint::Knee, 0.2, 1.8),
        (Joint::Ankle, 0.22, 2.55),
    ];
    let (sin, cos) = yaw_rad.sin_cos();
    let mut skeleton = Skeleton::default();
    for ((pair, x, y), side) in joints.into_iter().flat_map(|joint| Side::BOTH.map(|side| (joint, side))) {
        let x = if side == Side::Left { x } else { -x };
        let m = Vec3::new(x * cos, y - 1.0, x * sin) * Skeleton::TORSO_M;
        skeleton[pair(side)] = Landmark { px: Vec2::new(x * cos, y) * 100.0, m, confidence: 1.0 };
    }
    skeleton
}

/// The same from the front, with the middle of the shoulders at a pixel.
#[cfg(test)]
pub fn standing_at(neck_px: Vec2) -> Skeleton {
    let mut skeleton = standing(0.0);
    skeleton.0.iter_mut().for_each(|joint| joint.px += neck_px);
    skeleton
}

/// As [`standing`] from the front, but with both thighs reaching out to the picture's right.
#[cfg(test)]
pub fn sitting_sideways() -> Skeleton {
    let mut skeleton = standing(0.0);
    for side in Side::BOTH {
        skeleton[Joint::Knee(side)].px = skeleton[Joint::Hip(side)].px + Vec2::x() * 80.0;
        skeleton[Joint::Ankle(side)].px = skeleton[Joint::Knee(side)].px + Vec2::y() * 75.0;
    }
    skeleton
}

/// The first and last column of each run in a row, the widest first.
fn runs(plane: &Grey, row: f32) -> Vec<[f32; 2]> {
    let mut runs = Vec::new();
    let mut start = 0;
    for run in plane.row((row as usize).min(plane.height() - 1)).chunk_by(|a, b| (*a > 127) == (*b > 127)) {
        if run[0] > 127 && run.len() > 2 {
            runs.push([start as f32, (start + run.len() - 1) as f32]);
        }
        start += run.len();
    }
    runs.sort_by(|a, b| (b[1] - b[0]).total_cmp(&(a[1] - a[0])));
    runs
}

fn width(plane: &Grey, row: usize) -> f32 {
    runs(plane, row as f32).first().map_or(0.0, |run| run[1] - run[0])
}

/// The row where the lower garment begins: under a bare midriff, or where the colour changes most.
fn waistband_row(view: &Rgb, clothes: &Grey, top: usize, bottom: usize) -> Option<usize> {
    /// Its full width is this quantile of its upper rows, and it begins where it has this share of that.
    const FULL_WIDTH_QUANTILE: f32 = 0.9;
    const WAISTBAND_WIDTH_SHARE: f32 = 0.6;
    /// A seam changes the mean colour by more than this.
    const LEAST_SEAM_CONTRAST: f32 = 40.0;
    let upper = top..top + (bottom - top) / 4;
    let full = quantile(upper.clone().map(|row| width(clothes, row)), FULL_WIDTH_QUANTILE)?;
    let first = upper.clone().find(|&row| width(clothes, row) > WAISTBAND_WIDTH_SHARE * full)?;
    let mean = |row: usize| {
        let [low, high] = runs(clothes, row as f32).first().map_or([0, 0], |run| run.map(|at| at as usize));
        let colours =
            view.row(row.min(view.height() - 1))[low..=high].iter().map(|pixel| Vec3::from(pixel.map(f32::from)));
        colours.sum::<Vec3>() / (high - low + 1) as f32
    };
    let changes = (first + 3..upper.end).map(|row| (row, (mean(row - 2) - mean(row + 2)).norm()));
    let seam = changes
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .filter(|&(_, change)| change > LEAST_SEAM_CONTRAST && first < top + 3);
    Some(seam.map_or(first, |(row, _)| row))
}

/// The middles of both legs in a row, from the picture's left.
fn legs_at(person: &Grey, row: f32, torso: f32) -> Option<[f32; 2]> {
    /// Half the width of a leg, in torso lengths.
    const LEG_RADIUS: f32 = 0.09;
    let runs = runs(person, row);
    let middle = |run: &[f32; 2]| (run[0] + run[1]) / 2.0;
    let [low, high] = *runs.first()?;
    let second = runs.get(1).filter(|other| other[1] - other[0] > 0.5 * (high - low));
    let inset = (0.25 * (high - low)).max((0.5 * (high - low)).min(LEG_RADIUS * torso));
    Some(second.map_or([low + inset, high - inset], |other| {
        [middle(&runs[0]).min(middle(other)), middle(&runs[0]).max(middle(other))]
    }))
}

/// A skeleton in the labels' cells, and its torso's length.
fn legs(
    view: &Rgb,
    labels: &Labels,
    person: &Grey,
    [top, bottom]: [usize; 2],
    yaw_rad: f32,
) -> Option<(Skeleton, f32)> {
    /// The seat is measured this far above the crotch, and the legs at these levels.
    const SEAT_RISE: f32 = 0.12;
    const KNEE_LEVEL: f32 = 1.8;
    const ANKLE_LEVEL: f32 = 2.45;
    /// That of a joint which the silhouette does not show.
    const GUESSED_CONFIDENCE: f32 = 0.3;
    let clothes = &labels[Class::Clothes];
    let waistband = waistband_row(view, clothes, top, bottom)?;
    let widest =
        quantile((waistband..waistband + (bottom - waistband) / 4).map(|row| width(clothes, row)), WIDEST_QUANTILE)?;
    let by_length = (bottom - waistband) as f32 / (SOLE_LEVEL - WAISTBAND_LEVEL);
    let has_feet = bottom + 2 < person.height();
    let torso = if has_feet { by_length } else { by_length.max(widest / HIPS_WIDTH) };
    let row_at = |level: f32| waistband as f32 + (level - WAISTBAND_LEVEL) * torso;
    let [low, high] = *runs(clothes, row_at(1.0)).first()?;
    let [seat_low, seat_high] = runs(clothes, row_at(CROTCH_LEVEL - SEAT_RISE)).first().copied().unwrap_or([low, high]);
    let neck = Vec2::new((low + high + seat_low + seat_high) / 4.0, row_at(0.0));
    let mut skeleton = standing(yaw_rad);
    for joint in &mut skeleton.0 {
        joint.px = neck + joint.px * torso / 100.0;
        joint.confidence = GUESSED_CONFIDENCE;
    }
    let sides = if yaw_rad.cos() >= 0.0 { [Side::Right, Side::Left] } else { Side::BOTH };
    sides.iter().for_each(|&side| skeleton[Joint::Hip(side)].confidence = 1.0);
    for (pair, level) in [(Joint::Knee as Pair, KNEE_LEVEL), (Joint::Ankle, ANKLE_LEVEL)] {
        let found = legs_at(person, row_at(level), torso).filter(|_| row_at(level) < bottom as f32);
        for (side, x) in sides.into_iter().zip(found.into_iter().flatten()) {
            skeleton[pair(side)].px.x = x;
            skeleton[pair(side)].confidence = 1.0;
        }
    }
    Some((skeleton, torso))
}

/// Whether a silhouette ends in two legs, or in one thin pair, rather than in hips.
fn has_legs(person: &Grey, [top, bottom]: [usize; 2]) -> bool {
    /// A second leg has more than this share of the first one's width, at this many of these shares of the height.
    const SECOND_LEG_SHARE: f32 = 0.6;
    const FEWEST_SPLIT_ROWS: usize = 3;
    const LEG_ROW_SHARES: [f32; 4] = [0.6, 0.7, 0.8, 0.9];
    let height = (bottom - top) as f32;
    let is_split = |share: &f32| {
        let runs = runs(person, top as f32 + share * height);
        runs.get(1).is_some_and(|second| second[1] - second[0] > SECOND_LEG_SHARE * (runs[0][1] - runs[0][0]))
    };
    bottom + 2 < person.height() || LEG_ROW_SHARES.iter().filter(|share| is_split(share)).count() >= FEWEST_SPLIT_ROWS
}

/// `labels` are of the whole picture. `None` where they show nobody who runs out of its top.
pub fn find_headless(tracker: &mut Tracker, colour: &Rgb, labels: &Labels, yaw_rad: f32) -> Result<Option<Person>> {
    /// A person is more than this many rows tall.
    const FEWEST_ROWS: usize = 30;
    /// Shares of the upper body's width: a neck has less than the first, and the shoulders more than the second.
    const NECK_WIDTH_SHARE: f32 = 0.55;
    const SHOULDERS_WIDTH_SHARE: f32 = 0.8;
    /// The pose network's crop reaches up to this level, and it must find the shoulders within this of the guess.
    const ABOVE_HEAD_LEVEL: f32 = -0.8;
    const MOST_SHOULDER_ERROR: f32 = 0.3;
    let grid = labels.grid;
    let person = labels.person().largest_region();
    let filled = || (0..person.height()).filter(|&row| width(&person, row) > 0.0);
    let Some(rows) = filled().next().zip(filled().next_back()).filter(|&(top, bottom)| bottom > top + FEWEST_ROWS)
    else {
        return Ok(None);
    };
    let rows = <[usize; 2]>::from(rows);
    let to_px = |cell: Vec2| grid.to_px(0, 0) + cell * grid.step_px as f32;
    let height = rows[1] - rows[0];
    let upper_width =
        quantile((rows[0]..rows[0] + height / 3).map(|row| width(&person, row)), WIDEST_QUANTILE).unwrap_or(1.0);
    let has_neck = width(&person, rows[0] + 1) < NECK_WIDTH_SHARE * upper_width;
    if !has_neck && has_legs(&person, rows) {
        let found = legs(&grid.sample(colour), labels, &person, rows, yaw_rad);
        let mask = Mask { cells: labels.person(), origin_px: grid.to_px(0, 0), px_per_cell: grid.step_px as f32 };
        return Ok(found.map(|(mut skeleton, torso)| {
            skeleton.0.iter_mut().for_each(|joint| joint.px = to_px(joint.px));
            Person::new(skeleton, torso * grid.step_px as f32, mask)
        }));
    }
    let shoulders = (rows[0]..rows[1])
        .find(|&row| width(&person, row) > SHOULDERS_WIDTH_SHARE * upper_width)
        .unwrap_or(rows[0]) as f32;
    let Some(&[low, high]) = runs(&person, shoulders).first() else { return Ok(None) };
    let torso = upper_width / SHOULDERS_WIDTH;
    let at_level = |level: f32| to_px(Vec2::new((low + high) / 2.0, shoulders + level * torso));
    let found = tracker.find_around(colour, at_level(1.0), at_level(ABOVE_HEAD_LEVEL))?;
    Ok(found.filter(|found| {
        (found.skeleton.middle(Joint::Shoulder).px - at_level(0.0)).norm() < MOST_SHOULDER_ERROR * found.torso_px
    }))
}
