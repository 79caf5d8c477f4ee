//! Lets a top's side seams hang straight. Cloth that is let out at the chest and at the hips spans the waist between
//! them, and would otherwise pinch it and flare at the hem. Nor does a hem stand further out than its cut and the
//! hips hold it.

use fitroom_capture::Vec2;
use fitroom_db::{Kind, Part};

use crate::maths::lerp;
use crate::mirror::composite::base_layer::envelope::{row_ends, row_ends_texels};
use crate::mirror::warp::layer::Layer;
use crate::person::Figure;

/// A seam hangs from the armpit.
const ARMPIT_LEVEL: f32 = 0.35;
/// A hem is seldom level, so its last rows are too short to measure.
const HEM: f32 = 0.04;
const MOST_SLACK: f32 = 0.1;

/// How far each value lies below the straight lines between any two that flank it. Each is a level and a value.
fn below_hull(points: &[Vec2]) -> Vec<f32> {
    let below = |(n, point): (usize, &Vec2)| {
        let chords = points[..n].iter().flat_map(|upper| points[n + 1..].iter().map(move |lower| (upper, lower)));
        let height = |(upper, lower): (&Vec2, &Vec2)| {
            lerp(upper.y, lower.y, ((point.x - upper.x) / (lower.x - upper.x).max(1e-3)).clamp(0.0, 1.0))
        };
        chords.map(height).fold(point.y, f32::max) - point.y
    };
    points.iter().enumerate().map(below).collect()
}

/// Each row of a top below the armpits: its ends in the trunk's chart, and in the texture.
fn seam_rows(trunk: &Layer, figure: &Figure) -> Vec<([Vec2; 2], [f32; 2])> {
    let is_seam = |(laid, _): &([Vec2; 2], _)| {
        laid.iter().all(|end| end.y > ARMPIT_LEVEL) && laid.iter().any(|end| end.y < trunk.end_level - HEM)
    };
    row_ends(trunk, figure).zip(row_ends_texels(trunk)).filter(is_seam).collect()
}

/// Takes in a top that stands off the hips by more than it flares from the chest. That ease is only an error of the
/// model's tracked hips. `needed` gives how far cloth must reach at a side and a level, and `strength` runs from 0 to 1.
pub fn take_in(layers: &mut [Layer], kind: Kind, figure: &Figure, needed: impl Fn(usize, f32) -> f32, strength: f32) {
    const EASE: f32 = 0.022;
    const TIGHTEST: f32 = 0.78;
    /// The chest is measured in this many rows.
    const CHEST_ROWS: usize = 2;
    let Some(trunk) = layers.iter_mut().find(|layer| kind.is_top() && layer.part == Part::Trunk) else { return };
    let rows = seam_rows(trunk, figure);
    let Some((chest, below)) = rows.split_at_checked(CHEST_ROWS) else { return };
    let chest_width: f32 = chest.iter().map(|([first, last], _)| last.x - first.x).sum();
    let chest_texels: f32 = chest.iter().map(|(_, [first, last])| last - first).sum();
    let seams = [0, 1].map(|side| {
        let mut seam = vec![Vec2::new(chest[0].0[side].y, 1.0)];
        for (laid, [first, last]) in below {
            let by_cut = (last - first) * chest_width / chest_texels.max(1.0) / 2.0;
            let most = by_cut.max(needed(side, laid[side].y) + EASE);
            seam.push(Vec2::new(laid[side].y, (most / laid[side].x.abs().max(most)).max(TIGHTEST)));
        }
        // The last row may be a corner of the hem, so cloth goes on as it was taken in above.
        let last_ratio = seam.iter().rev().take(2).map(|knot| knot.y).fold(1.0, f32::min);
        seam.pop_if(|knot| knot.y > last_ratio);
        seam.push(Vec2::new(f32::MAX, last_ratio));
        seam
    });
    widen(trunk, figure, &seams.map(|seam| Vec::from_iter(seam.iter().map(|knot| knot - Vec2::y()))), strength);
}

/// Widens each side by a share of its reach. Each knot of a side is a level and the share there.
fn widen(trunk: &mut Layer, figure: &Figure, sides: &[Vec<Vec2>; 2], strength: f32) {
    for vertex in trunk.mesh.pixels_mut() {
        let chart = figure.to_trunk_chart(vertex.px);
        let growth = along(&sides[usize::from(chart.x > 0.0)], chart.y).unwrap_or(0.0);
        vertex.px += figure.row_px(Part::Trunk, chart.y).1 * chart.x * growth * strength;
    }
}

/// The value at a level, between knots that are each a level and a value.
fn along(knots: &[Vec2], level: f32) -> Option<f32> {
    let [above, below] = knots.windows(2).find(|pair| (pair[0].x..pair[1].x).contains(&level))? else { return None };
    Some(lerp(above.y, below.y, (level - above.x) / (below.x - above.x)))
}

/// `strength` runs from 0 to 1.
pub fn hang_straight(layers: &mut [Layer], kind: Kind, figure: &Figure, strength: f32) {
    let Some(trunk) = layers.iter_mut().find(|layer| kind.is_top() && layer.part == Part::Trunk) else { return };
    let rows = seam_rows(trunk, figure);
    let laid_width: f32 = rows.iter().map(|([first, last], _)| last.x - first.x).sum();
    let filmed_width: f32 = rows.iter().map(|(_, [first, last])| last - first).sum();
    if rows.len() < 3 || laid_width <= 0.0 || filmed_width <= 0.0 {
        return;
    }
    let seams = [(0, -1.0), (1, 1.0)].map(|(side, outward)| {
        // The seam keeps the curve that it was filmed with, and only what was added to that is straightened.
        let added = |(laid, filmed): &([Vec2; 2], [f32; 2])| {
            Vec2::new(laid[side].y, outward * (laid[side].x - filmed[side] * laid_width / filmed_width))
        };
        let slacks = below_hull(&Vec::from_iter(rows.iter().map(added)));
        let growth = |((laid, _), slack): (&([Vec2; 2], _), f32)| {
            Vec2::new(laid[side].y, slack.min(MOST_SLACK) / laid[side].x.abs().max(2.0 * MOST_SLACK))
        };
        Vec::from_iter(rows.iter().zip(slacks).map(growth))
    });
    widen(trunk, figure, &seams, strength);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mirror::composite::base_layer::envelope::reach_at;
    use crate::mirror::warp::texture::ClothTexture;
    use crate::person::standing;

    #[test]
    fn a_top_that_is_let_out_at_the_hips_alone_runs_straight_to_them_and_a_dress_keeps_its_waist() {
        let figure = Figure::new(&standing(0.0), 100.0, 1.0);
        let cloth = ClothTexture::plain();
        let waist = |kind: Kind| {
            let top = Layer::filling(&cloth, Vec2::new(-30.0, 0.0), Vec2::new(30.0, 120.0));
            let mut layers = [top.moved(|px| Vec2::new(px.x * if px.y > 100.0 { 1.2 } else { 1.0 }, px.y))];
            hang_straight(&mut layers, kind, &figure, 1.0);
            reach_at(&Vec::from_iter(row_ends(&layers[0], &figure)), 0.69, 1).unwrap()
        };
        // Half-way between the first row below the armpit, at 0.36, and the first wide one, at 1.02.
        assert!((waist(Kind::TShirt) - 0.33).abs() < 0.003, "{}", waist(Kind::TShirt));
        assert!((waist(Kind::Dress) - 0.3).abs() < 1e-3);
    }

    #[test]
    fn a_straight_top_that_stands_off_the_hips_is_taken_in_to_them_and_no_further() {
        let figure = Figure::new(&standing(0.0), 100.0, 1.0);
        let cloth = ClothTexture::plain();
        let hem = |hips: f32| {
            let top = Layer::filling(&cloth, Vec2::new(-30.0, 0.0), Vec2::new(30.0, 120.0));
            let mut layers = [top.moved(|px| Vec2::new(px.x * if px.y > 80.0 { 1.25 } else { 1.0 }, px.y))];
            take_in(&mut layers, Kind::TShirt, &figure, |_, _| hips, 1.0);
            reach_at(&Vec::from_iter(row_ends(&layers[0], &figure)), 1.1, 1).unwrap()
        };
        // It hangs from the chest, rests on the hips with its ease, or is as it was.
        for (hips, reach) in [(0.2, 0.3), (0.32, 0.342), (0.4, 0.375)] {
            assert!((hem(hips) - reach).abs() < 0.003, "{hips}: {}", hem(hips));
        }
    }
}
