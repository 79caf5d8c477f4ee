//! A neckline curves inwards as it rises, so where hair hides it, all beyond its last direction is cloth.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Plane;

/// The levels between which a neckline is looked for, and its greatest x.
const LEVELS: std::ops::Range<f32> = -0.2..0.45;
const WIDEST: f32 = 0.33;
/// Its direction is measured over this many rows.
const ROWS: usize = 3;
/// Beside the neck it runs out by at most this for each unit up.
const WIDEST_SPREAD: f32 = 0.5;
/// Cloth is sure this far beyond it, or as far as a strap is wide.
const BAND: f32 = 0.1;

/// The chart points where cloth begins beside the throat, from the top down, each with that cloth's width. `outward` is
/// the sign of their x.
fn visible_edge(cloth: &Plane<f32>, is_covered: &Plane<bool>, charts: &Plane<Vec2>, outward: f32) -> Vec<(Vec2, f32)> {
    let in_row = |y: usize| {
        let is_near =
            |x: &usize| LEVELS.contains(&charts[(*x, y)].y) && (0.0..WIDEST).contains(&(outward * charts[(*x, y)].x));
        let mut columns = Vec::from_iter((0..cloth.width()).filter(is_near));
        columns.sort_by(|a, b| charts[(*a, y)].x.abs().total_cmp(&charts[(*b, y)].x.abs()));
        let first = columns.iter().position(|&x| is_covered[(x, y)] || cloth[(x, y)] > 0.5).filter(|&n| n > 0)?;
        let [inner, own] = [first - 1, first].map(|n| (columns[n], y));
        let share = (0.5 - cloth[inner]) / (cloth[own] - cloth[inner]);
        let last = columns[first..].iter().take_while(|&&x| is_covered[(x, y)] || cloth[(x, y)] > 0.5).last()?;
        let width = (charts[(*last, y)].x - charts[own].x).abs();
        (!is_covered[own]).then(|| (charts[inner].lerp(&charts[own], share), width))
    };
    (0..cloth.height()).filter_map(in_row).collect()
}

/// How far each cell lies on the cloth's side of a neckline that runs straight on. Negative where that says nothing.
pub fn depths_in_cloth(cloth: &Plane<f32>, is_covered: &Plane<bool>, charts: &Plane<Vec2>) -> Plane<f32> {
    let tangents = [-1.0, 1.0].map(|outward| {
        let edge = visible_edge(cloth, is_covered, charts, outward);
        let (top, _) = *edge.first()?;
        let (below, width) = *edge.get(ROWS)?;
        let spread = (outward * (top.x - below.x) / (below.y - top.y).max(1e-3)).max(0.0);
        Some((top, spread, width.min(BAND)))
    });
    charts.map(|chart| {
        let Some((top, spread, band)) = tangents[usize::from(chart.x > 0.0)] else { return -1.0 };
        let depth = chart.x.abs() - top.x.abs() - spread.min(WIDEST_SPREAD) * (top.y - chart.y);
        if chart.y < top.y && depth < band { depth } else { -1.0 }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_arm_of_a_v_runs_on_under_hair() {
        let charts = Plane::from_fn(41, 40, |x, y| Vec2::new(x as f32 - 20.0, y as f32 - 10.0) * 0.02);
        let inside = |chart: Vec2| chart.x.abs() - 0.5 * (0.3 - chart.y);
        let is_covered = charts.map(|chart| chart.x > 0.05 && chart.y < 0.05);
        let cloth = charts.zip(&is_covered, |chart, is_covered| {
            f32::from(!is_covered) * (0.5 + inside(chart) / 0.04).clamp(0.0, 1.0)
        });
        let depths = depths_in_cloth(&cloth, &is_covered, &charts);
        for at in [(28, 6), (31, 6), (30, 9)] {
            assert!((depths[at] - inside(charts[at])).abs() < 0.005, "{at:?} {}", depths[at]);
        }
        assert!(depths[(39, 6)] < 0.0);
    }
}
