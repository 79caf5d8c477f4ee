//! Where the trunk's cloth runs on behind arms, hair and other things.

use fitroom_capture::Vec2;
use fitroom_capture::picture::{Grey, Plane};
use fitroom_db::{Kind, Part};

use super::cutting_table::CuttingTable;
use super::neck_opening::depths_in_cloth;
use super::symmetry::{Mirror, reflected_px};
use crate::inpaint::diffuse;
use crate::maths::{lerp, quantile, smoothed, smoothstep};
use crate::person::{BodyEstimate, HIP_LEVEL};

const FIRST_LEVEL: f32 = -0.3;
const ROW_STEP: f32 = 0.035;
const ROWS: usize = 96;
const COLUMNS: usize = 64;
/// How far a side seam that never shows stands off the body.
const EASE: f32 = 0.02;
/// How far a seam lies at most behind the edge of what hides it.
const MOST_HIDDEN: f32 = 0.2;
const ARMPIT_LEVEL: f32 = 0.3;
const FOREARM_LEVEL: f32 = 0.6;
/// A waist that is hidden is continued up to this level.
const WAIST_LEVEL: f32 = 0.84;
/// How firmly the other side of the body says what a hidden cell is.
const MIRROR_FIRMNESS: f32 = 0.15;
/// And another frame: of the shoulders, and of the cloth below, which swings.
const HINT_FIRMNESSES: [f32; 2] = [0.4, 0.03];

/// Cloth that the front has above this level runs over the shoulders, so the back has it too.
const CREST_LEVEL: f32 = -0.02;

/// From this cosine of the yaw the front shows. Only a back has straps that meet in the middle and part again above.
const LEAST_FACING: f32 = 0.2;

/// A row has cloth if that reaches the first x from the spine, and a side of its own from the second.
const LEAST_CLOTH_X: f32 = 0.1;
const LEAST_SIDE_X: f32 = 0.15;
/// A cell with less of a sleeve than this may be the trunk's.
const MOST_SLEEVE_SHARE: f32 = 0.3;

/// The trunk's cloth of another frame, on this one's cells.
pub enum Hint {
    /// From the same direction.
    Alike(Plane<f32>),
    /// From the front, where this frame is from the side or from behind.
    Front(Plane<f32>),
}

/// A hidden seam runs in by at most this much for each unit up: on a skirt, and on the seat of trousers.
const STEEPEST_SEAMS: [f32; 2] = [0.55, 0.3];
/// And by this much for each unit down, since cloth hangs.
const STEEPEST_HANG: f32 = 0.15;
/// It lies at most this far outside the hull of what shows: on a top, which arms overlap, and on a bottom. Long
/// sleeves can hide a whole side.
const BEYOND_HULL: [f32; 2] = [0.035, 0.008];
/// A skirt begins below this level, and bulges by at most this beyond a straight line.
const HIGHEST_WAIST: f32 = 0.55;
const SKIRT_BULGE: f32 = 0.012;
/// Where a dress is usually narrowest.
const NARROWEST_LEVEL: f32 = 0.7;
/// Where a seam is hidden, it decides the outline for this far inwards.
const SEAM_BAND: f32 = 0.09;

/// The most that the trunk can cover.
pub struct TrunkOutline {
    /// For each side and row, how far from the spine its seam lies.
    seams: [Vec<f32>; 2],
    /// Likewise, from 0 where the seam shows to 1 where it is made up.
    made_up: [Vec<f32>; 2],
    /// `None` for a garment that hangs from the shoulders.
    waist_level: Option<f32>,
    /// For each column, the level of the hem.
    hem: Vec<f32>,
}

fn row_of(level: f32) -> f32 {
    ((level - FIRST_LEVEL) / ROW_STEP).clamp(0.0, ROWS as f32 - 1.001)
}

fn column_of(x: f32) -> f32 {
    (x / ROW_STEP + COLUMNS as f32 / 2.0).clamp(0.0, COLUMNS as f32 - 1.001)
}

fn level_of(row: usize) -> f32 {
    FIRST_LEVEL + row as f32 * ROW_STEP
}

/// For each row, the furthest that a straight line between any two rows of cloth reaches.
fn hull(cloth: &[f32]) -> Vec<f32> {
    let mut corners: Vec<Vec2> = Vec::new();
    for point in (0..ROWS).filter(|&row| cloth[row] > LEAST_CLOTH_X).map(|row| Vec2::new(row as f32, cloth[row])) {
        while matches!(corners[..], [.., before, last] if (last - before).perp(&(point - last)) >= 0.0) {
            corners.pop();
        }
        corners.push(point);
    }
    let between = |row: usize| {
        let pair = corners.windows(2).find(|pair| (pair[0].x..=pair[1].x).contains(&(row as f32)))?;
        Some(lerp(pair[0].y, pair[1].y, (row as f32 - pair[0].x) / (pair[1].x - pair[0].x)))
    };
    (0..ROWS).map(|row| between(row).unwrap_or(cloth[row])).collect()
}

/// One side's seam: as it shows, and between those places as far off the body as they are. Also gives how far each row
/// is made up. `cover` holds where whatever lies beside the cloth begins and ends.
fn seam(table: &CuttingTable, side: usize, cloth: &[f32], cover: &[[f32; 2]]) -> (Vec<f32>, Vec<f32>) {
    /// A seam shows if this much is clear beside it, in torso lengths.
    const OPEN_GAP: f32 = 0.03;
    /// The quantile of the rows' eases that is the usual one.
    const USUAL_EASE_QUANTILE: f32 = 0.8;
    /// Above where a seam first shows, its ease returns to `EASE` from this level at the lowest, to this far above the
    /// armpit.
    const EASE_BLEND_LEVEL: f32 = 0.8;
    const ARMPIT_MARGIN: f32 = 0.01;
    /// An edge further inside the body than this, in torso lengths, does not bound the seam.
    const DEEPEST_EDGE: f32 = 0.1;
    /// The shares of hidden rows nearby between which a row comes to be made up.
    const SHOWN_SHARE: f32 = 0.05;
    const MADE_UP_SHARE: f32 = 0.35;
    let body = table.body;
    let kind = table.kind;
    let on_body = |row: usize| body.edges(Part::Trunk, level_of(row))[side].abs();
    // A seam shows where nothing that could hide it begins just beside it.
    let is_open = |row: usize| cloth[row] > LEAST_CLOTH_X && cover[row][0] > cloth[row] + OPEN_GAP;
    let shows = |&row: &usize| level_of(row) > ARMPIT_LEVEL && (row - 1..(row + 2).min(ROWS)).all(is_open);
    let ease = |row: usize| cloth[row] - on_body(row);
    // Cloth that shows up to an arm all the way down seldom runs far behind it.
    let eases = (0..ROWS).filter(|&row| level_of(row) > ARMPIT_LEVEL && cloth[row] > LEAST_SIDE_X).map(ease);
    let unseen_ease = quantile(eases, USUAL_EASE_QUANTILE).map_or(EASE, |usual| (usual + EASE).min(EASE));
    // A skirt's flare begins at the waist, and says nothing of the bodice.
    let flares = |below: usize| kind.can_flare() && level_of(below) > HIP_LEVEL;
    let guess = |row: usize| match ((0..=row).rfind(shows), (row..ROWS).find(shows)) {
        (Some(above), Some(below)) => {
            let start = if flares(below) { above.max(row_of(NARROWEST_LEVEL) as usize) } else { above };
            // Halfway between following the body and running straight.
            let share = row.saturating_sub(start) as f32 / (below - start).max(1) as f32;
            let straight = lerp(on_body(start.min(row)) + ease(above), cloth[below], share);
            (lerp(ease(above), ease(below), share) + straight - on_body(row)) / 2.0
        }
        (Some(above), None) => ease(above),
        (None, Some(below)) if flares(below) => {
            let share = (level_of(row) - NARROWEST_LEVEL) / (level_of(below) - NARROWEST_LEVEL);
            lerp(unseen_ease, ease(below), share.max(0.0))
        }
        (None, Some(below)) => lerp(
            ease(below),
            EASE,
            smoothstep(level_of(row), level_of(below).min(EASE_BLEND_LEVEL), ARMPIT_LEVEL - ARMPIT_MARGIN),
        ),
        (None, None) => unseen_ease,
    };
    let reach = |row: usize| match level_of(row) {
        ..ARMPIT_LEVEL => {
            on_body(row) * body.taper(level_of(row))
                + lerp(2.0 * EASE, guess(row), smoothstep(level_of(row), 0.0, ARMPIT_LEVEL))
        }
        _ if cloth[row] > LEAST_SIDE_X => (on_body(row) + guess(row)).clamp(cloth[row], cloth[row] + MOST_HIDDEN),
        _ => on_body(row) + guess(row),
    };
    let is_hidden = |row: usize| level_of(row) > ARMPIT_LEVEL - ROW_STEP && cloth[row] > LEAST_CLOTH_X && !is_open(row);
    let rough = smoothed(&Vec::from_iter((0..ROWS).map(reach)), 3);
    let hull = hull(cloth);
    let beyond_hull = match kind {
        Kind::Shirt | Kind::Coat | Kind::Suit => MOST_HIDDEN,
        _ => BEYOND_HULL[usize::from(!kind.covers_chest())],
    };
    // It leaves what shows without a step: a notch where a hand lay, or a flap under an armhole.
    let evened = |row: usize| {
        let apart = |other: usize| ROW_STEP * row.abs_diff(other) as f32;
        let slope =
            |other: usize| if other < row { STEEPEST_HANG } else { STEEPEST_SEAMS[usize::from(kind.has_legs())] };
        let by_hull = rough[row].min(hull[row] + beyond_hull);
        let wrapping = (0..ROWS).filter(|&other| level_of(other) > ARMPIT_LEVEL - 3.0 * ROW_STEP);
        let most = wrapping.clone().filter(|&other| is_open(other) && cloth[other] > on_body(other) - DEEPEST_EDGE);
        let most = most.map(|other| cloth[other] + STEEPEST_SEAMS[0] * apart(other)).fold(by_hull, f32::min);
        wrapping
            .filter(|&other| {
                other >= row || is_open(other) || (beyond_hull < MOST_HIDDEN && level_of(other) > FOREARM_LEVEL)
            })
            .map(|other| cloth[other] - slope(other) * apart(other))
            .fold(most, f32::max)
    };
    let backdrop = |row: usize| cover[row][1].max(cloth[row]);
    // Below the waist a skirt falls straight from where it last showed to where it shows again.
    let straight = |row: usize| {
        let above = (0..row).rfind(|&other| is_open(other))?;
        let below = (row..ROWS).find(|&other| is_open(other))?;
        let line = lerp(cloth[above], cloth[below], (row - above) as f32 / (below - above) as f32);
        (kind.can_flare() && level_of(above) > HIGHEST_WAIST && cloth[below] > cloth[above])
            .then_some(cloth[row].max(line + SKIRT_BULGE))
    };
    let most = |row: usize| straight(row).unwrap_or(f32::MAX).min(backdrop(row));
    let seam =
        Vec::from_iter((0..ROWS).map(|row| if is_hidden(row) { evened(row).min(most(row)) } else { rough[row] }));
    let hidden = Vec::from_iter((0..ROWS).map(|row| f32::from(is_hidden(row))));
    let made_up = smoothed(&hidden, 2).into_iter().map(|share| smoothstep(share, SHOWN_SHARE, MADE_UP_SHARE));
    let below_armpit = made_up.enumerate().map(|(row, share)| share * f32::from(level_of(row) > ARMPIT_LEVEL));
    let smooth = smoothed(&seam, 2);
    // Smoothing must not carry the shoulder's width down past the armhole.
    let near_armpit = |row: usize| level_of(row) < ARMPIT_LEVEL + 3.0 * ROW_STEP;
    let seam = Vec::from_iter((0..ROWS).map(|row| if near_armpit(row) { seam[row] } else { smooth[row] }));
    (seam, below_armpit.collect())
}

/// The hem as it shows, and straight on where it does not. With none showing it lies at `usual_level`.
fn hem(table: &CuttingTable, own: &Grey, sleeves: &Plane<f32>, usual_level: f32) -> Vec<f32> {
    /// A lower edge this far above the hem is a slit's or an armhole's.
    const MOST_RISE: f32 = 0.3;
    /// A hem shows if this many cells below it are clear.
    const OPEN_CELLS: usize = 4;
    let mut shown = [None::<f32>; COLUMNS];
    for (x, y) in (0..own.height().saturating_sub(OPEN_CELLS)).flat_map(|y| (0..own.width()).map(move |x| (x, y))) {
        let chart = table.charts[(x, y)];
        let is_open = |below: usize| {
            !table.is_hidden[(x, y + below)]
                && (sleeves[(x, y + below)] < MOST_SLEEVE_SHARE || table.cloth[(x, y + below)] < 0.5)
        };
        if own[(x, y)] > 0 && own[(x, y + 1)] == 0 && chart.y > usual_level - MOST_RISE && (1..=OPEN_CELLS).all(is_open)
        {
            let slot = &mut shown[(column_of(chart.x) + 0.5) as usize];
            *slot = Some(slot.map_or(chart.y, |level| level.max(chart.y)));
        }
    }
    let known = |column: usize| shown[column].map(|level| (column as f32, level));
    let guess = |column: usize| match ((0..=column).rev().find_map(known), (column..COLUMNS).find_map(known)) {
        (Some(left), Some(right)) => lerp(left.1, right.1, (column as f32 - left.0) / (right.0 - left.0).max(1.0)),
        (left, right) => left.or(right).map_or(usual_level, |nearest| nearest.1),
    };
    smoothed(&Vec::from_iter((0..COLUMNS).map(guess)), 2)
}

/// 0 where covered cloth on the shoulders would jut out over bare skin, as the mirror image of a bow does, and 1 elsewhere.
fn supported(table: &CuttingTable, is_covered: &Plane<bool>, likely: &Plane<f32>) -> Plane<f32> {
    /// Cloth may lean out by a cell in this many rows.
    const ROWS_PER_CELL: usize = 3;
    /// The softness of the edge of what is supported.
    const SUPPORT_SIGMA_CELLS: f32 = 0.8;
    let (width, height) = is_covered.size();
    let mut supported = table.cloth.zip(likely, |cloth, likely| f32::from(cloth.max(likely) > 0.5));
    for y in (0..height.saturating_sub(1)).rev() {
        let lean = usize::from(y.is_multiple_of(ROWS_PER_CELL));
        for x in (0..width).filter(|&x| is_covered[(x, y)] && table.charts[(x, y)].y < 0.0) {
            let below = &supported.row(y + 1)[x.saturating_sub(lean)..(x + lean + 1).min(width)];
            supported[(x, y)] = below.iter().copied().fold(0.0, f32::max);
        }
    }
    supported
        .zip(is_covered, |supported, is_covered| if is_covered { supported } else { 1.0 })
        .blurred(SUPPORT_SIGMA_CELLS)
}

impl TrunkOutline {
    /// `sleeves` holds each cell's share of either sleeve.
    pub fn find(table: &CuttingTable, sleeves: &Plane<f32>, hem_level: f32) -> Self {
        /// The trunk's cloth is what joins cloth within this x of the spine.
        const CORE_HALF_WIDTH: f32 = 0.25;
        /// A cover may begin this far inside the cloth's edge, in torso lengths.
        const COVER_OVERLAP: f32 = 0.02;
        /// The garment begins at the first row that is wider than this, in torso lengths.
        const NARROWEST_WAIST: f32 = 0.3;
        let cells = || (0..table.grid.height).flat_map(|y| (0..table.grid.width).map(move |x| (x, y)));
        let slot = |at| (usize::from(table.charts[at].x > 0.0), (row_of(table.charts[at].y) + 0.5) as usize);
        let mut cloth = [[0.0f32; ROWS]; 2];
        // Without the rims and scraps that the sleeves leave.
        let own = table
            .cloth
            .zip(sleeves, |cloth, sleeve| 255 * u8::from(cloth > 0.5 && sleeve < MOST_SLEEVE_SHARE))
            .opened(2.0);
        // A loose hem may show again beyond a bare forearm.
        let beside_arm = table.grid.plane(|at, _| {
            255 * u8::from(
                table.charts[at].y > FOREARM_LEVEL
                    && (table.is_hidden[at] || table.cloth[at] > 0.5 && sleeves[at] < MOST_SLEEVE_SHARE),
            )
        });
        let joined = own
            .zip(&beside_arm, u8::max)
            .regions_holding(|x, y| own[(x, y)] > 0 && table.charts[(x, y)].x.abs() < CORE_HALF_WIDTH);
        let own = own.zip(&joined, u8::min);
        for at in cells().filter(|&at| own[at] > 0) {
            let (side, row) = slot(at);
            cloth[side][row] = cloth[side][row].max(table.charts[at].x.abs());
        }
        let mut cover = [[[f32::MAX, 0.0f32]; ROWS]; 2];
        // The opening also takes the corners off the trunk's own edge.
        let with_edge = own.dilated(1.0);
        let is_other =
            |at: (usize, usize)| if sleeves[at] < MOST_SLEEVE_SHARE { with_edge[at] == 0 } else { own[at] == 0 };
        for at in cells().filter(|&at| table.is_hidden[at] || (table.cloth[at] > 0.5 && is_other(at))) {
            let (side, row) = slot(at);
            let x = table.charts[at].x.abs();
            if x > cloth[side][row] - COVER_OVERLAP {
                let [near, far] = cover[side][row];
                cover[side][row] = [near.min(x), far.max(x)];
            }
        }
        let first_level =
            (0..ROWS).find(|&row| cloth[0][row] + cloth[1][row] > NARROWEST_WAIST).map_or(WAIST_LEVEL, level_of);
        let [left, right] = [0, 1].map(|side| seam(table, side, &cloth[side], &cover[side]));
        Self {
            seams: [left.0, right.0],
            made_up: [left.1, right.1],
            waist_level: (!table.kind.covers_chest()).then_some((first_level + ROW_STEP).min(WAIST_LEVEL)),
            hem: hem(table, &own, sleeves, hem_level),
        }
    }

    /// How far a point of the chart is outside the nearer side seam.
    pub fn side_gap(&self, chart: Vec2) -> f32 {
        let seam = &self.seams[usize::from(chart.x > 0.0)];
        let row = row_of(chart.y);
        chart.x.abs() - lerp(seam[row as usize], seam[row as usize + 1], row.fract())
    }

    /// From 0 to 1, how far the seam decides at a point of the chart, whatever the picture shows there.
    pub fn seam_share(&self, chart: Vec2) -> f32 {
        let made_up = &self.made_up[usize::from(chart.x > 0.0)];
        let row = row_of(chart.y);
        let is_in_band = self.side_gap(chart) > -SEAM_BAND && self.waist_level.is_none_or(|waist| chart.y > waist);
        f32::from(is_in_band) * lerp(made_up[row as usize], made_up[row as usize + 1], row.fract())
    }

    fn hem_gap(&self, chart: Vec2) -> f32 {
        let column = column_of(chart.x);
        chart.y - lerp(self.hem[column as usize], self.hem[column as usize + 1], column.fract())
    }

    fn gap(&self, chart: Vec2) -> f32 {
        /// The neck is an ellipse in the trunk's chart: its half width, its width over its height, and its centre's
        /// rise above level 0.
        const NECK_HALF_WIDTH: f32 = 0.12;
        const NECK_ASPECT: f32 = 1.2;
        const NECK_RISE: f32 = 0.24;
        let beyond_collar = NECK_HALF_WIDTH - Vec2::new(chart.x, NECK_ASPECT * (chart.y + NECK_RISE).max(0.0)).norm();
        let top_gap = self
            .waist_level
            .map_or((BodyEstimate::shoulder_line(chart.x) - chart.y).max(beyond_collar), |waist| waist - chart.y);
        self.side_gap(chart).max(top_gap).max(self.hem_gap(chart))
    }

    /// Each cell's share of cloth, with the covered ones continued from those that show.
    pub fn likely_cloth(&self, table: &CuttingTable, is_covered: &Plane<bool>, hint: Option<&Hint>) -> Plane<f32> {
        /// A cell with less cloth than this says nothing unless it is this many torso lengths inside the outline.
        const SOLID_CLOTH_SHARE: f32 = 0.9;
        const OUTLINE_RIM: f32 = 0.03;
        /// Half the softness of the outline, in torso lengths.
        const OUTLINE_SOFTNESS: f32 = 0.035;
        let mirror = (!matches!(hint, Some(Hint::Alike(_)))).then(|| Mirror::of(table)).flatten();
        let mirrored = |at: (usize, usize)| {
            let cell = table.grid.to_cell(mirror.as_ref()?.twin_px(table.grid.to_px(at.0, at.1)));
            let is_known = table.charts[at].y < ARMPIT_LEVEL && !table.is_hidden.nearest(cell);
            is_known.then(|| [table.cloth.nearest(cell), MIRROR_FIRMNESS])
        };
        let hinted = |at: (usize, usize)| match hint? {
            Hint::Alike(cloth) => Some([cloth[at], HINT_FIRMNESSES[usize::from(table.charts[at].y > ARMPIT_LEVEL)]]),
            Hint::Front(cloth) => {
                let behind_px = reflected_px(&table.body.figure, table.grid.to_px(at.0, at.1));
                let is_crest = table.charts[at].y < CREST_LEVEL && cloth.nearest(table.grid.to_cell(behind_px)) > 0.5;
                is_crest.then_some([1.0, HINT_FIRMNESSES[0]])
            }
        };
        let gaps = table.charts.map(|chart| self.gap(chart));
        let held = table.grid.plane(|at, _| match is_covered[at] {
            true if gaps[at] > 0.0 => [0.0; 2],
            true => mirrored(at).or_else(|| hinted(at)).unwrap_or([0.0; 2]),
            // What lies beyond a seam or a hem says nothing of what lies within it.
            false if table.cloth[at] < SOLID_CLOTH_SHARE && gaps[at] > -OUTLINE_RIM => [0.0; 2],
            false => [table.cloth[at], 1.0],
        });
        let mut spread = diffuse(&held);
        if table.body.figure.yaw_rad.cos() > LEAST_FACING {
            if table.kind.covers_chest() {
                let depths = depths_in_cloth(&table.cloth, is_covered, &table.charts);
                spread = spread.zip(&depths, |spread, depth| spread.max(smoothstep(depth, -ROW_STEP, ROW_STEP)));
            }
            spread = spread.zip(&supported(table, is_covered, &spread), f32::min);
        }
        table.grid.plane(|at, _| {
            let cloth = (0.5 + 2.0 * (spread[at] - 0.5)).clamp(0.0, 1.0);
            cloth.max(self.seam_share(table.charts[at])).min(smoothstep(gaps[at], OUTLINE_SOFTNESS, -OUTLINE_SOFTNESS))
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, rngs::StdRng};

    use super::*;

    #[test]
    fn the_hull_matches_a_search_of_all_pairs() {
        let mut random = StdRng::seed_from_u64(4);
        let cloth = Vec::from_iter((0..ROWS).map(|_| random.random_range(0.2..0.6)));
        for (row, reach) in hull(&cloth).into_iter().enumerate() {
            let pairs = (0..row).flat_map(|above| (row + 1..ROWS).map(move |below| (above, below)));
            let lines = pairs.map(|(a, b)| lerp(cloth[a], cloth[b], (row - a) as f32 / (b - a) as f32));
            assert!((reach - lines.fold(cloth[row], f32::max)).abs() < 1e-5, "{row}");
        }
    }
}
