//! Finds a hem, cuff or waist as a curve across a panel.
//!
//! Summing evidence down to the curve, rather than judging pixels one by one, keeps a print that has the colour of
//! skin or of the model's other clothes.

use std::ops::RangeInclusive;

use fitroom_capture::Vec3;
use fitroom_capture::picture::{Plane, Rgb};
use fitroom_db::Panel;
use nalgebra::Matrix3;

use super::pattern::Opening;
use crate::maths::quantile;

/// How far the curve may stray from its mean level.
const WAVE: f32 = 0.1;
/// A relative change in colour below this is shading, not another cloth.
const LEAST_STEP: f32 = 0.2;

/// What a panel shows. Odds are positive for what lies above the opening, negative for what lies below.
pub struct Evidence<'a> {
    pub panel: &'a Panel,
    pub colour: &'a Rgb,
    /// 1 where the model shows unhidden.
    pub seen: &'a Plane<f32>,
    /// Counting the colours sampled from the model's other clothes against the garment, and not counting them.
    pub odds: [Plane<f32>; 2],
}

/// The row that best parts positive values before it from negative ones after.
fn best_cut(odds: impl Fn(usize) -> f32, bonus: impl Fn(usize) -> f32, rows: RangeInclusive<usize>) -> usize {
    let (mut sum, mut best) = (0.0, (f32::MIN, *rows.start()));
    for row in rows {
        if sum + bonus(row) > best.0 {
            best = (sum + bonus(row), row);
        }
        sum += odds(row);
    }
    best.1
}

impl Evidence<'_> {
    /// For each row, how much the median colour changes across it. Pockets, labels and creases leave that alone.
    fn steps(&self) -> Vec<f32> {
        let (panel, window) = (self.panel, (0.03 * self.panel.texels_per_torso) as usize + 1);
        let median = |y: usize| {
            let shown = || self.colour.row(y).iter().zip(self.seen.row(y)).filter(|(_, seen)| **seen > 0.5);
            let [r, g, b] =
                [0, 1, 2].map(|channel| quantile(shown().map(|(colour, _)| f32::from(colour[channel])), 0.5));
            Some(Vec3::new(r?, g?, b?))
        };
        let medians: Vec<_> = (0..panel.height).map(median).collect();
        let step = |y: usize| match (medians[y.saturating_sub(window)], medians[(y + window).min(panel.height - 1)]) {
            (Some(above), Some(below)) => (above - below).norm() / (above.max().max(below.max()) + 10.0),
            (None, None) => 0.0,
            // Where the model ends or the frame does, so may the cloth.
            _ => 0.8 * LEAST_STEP,
        };
        (0..panel.height).map(step).collect()
    }

    /// The opening's mean row, and the odds that show it; `None` if nothing does and the row is only the usual one.
    fn mean_row(&self, opening: Opening) -> (usize, Option<&Plane<f32>>) {
        let (panel, steps) = (self.panel, self.steps());
        let [first, usual, last] = [opening.first, opening.usual, opening.last].map(|level| panel.row_at(level));
        let bonus = |y: usize| 0.3 * panel.texels_per_torso * steps[y].min(0.6) - 0.2 * y.abs_diff(usual) as f32;
        // A long top is sampled as its own "other clothes"; a cut that no change of colour backs gives that away.
        let backed = self.odds.iter().enumerate().find_map(|(attempt, odds)| {
            let mean = |y: usize| {
                odds.row(y).iter().sum::<f32>() / (self.seen.row(y).iter().sum::<f32>() + 0.03 * panel.texels_per_torso)
            };
            let row = best_cut(mean, bonus, first..=last);
            (steps[row] > LEAST_STEP || (attempt == 1 && row < last)).then_some((row, Some(odds)))
        });
        backed.unwrap_or((usual, None))
    }

    pub fn mean_level(&self, opening: Opening) -> f32 {
        self.panel.to_chart(0, self.mean_row(opening).0).y
    }

    /// The level of the opening in each column: a parabola, since hands hide some columns and mislead in others.
    pub fn curve(&self, opening: Opening) -> Vec<f32> {
        let (panel, (mean, odds)) = (self.panel, self.mean_row(opening));
        let wave = (WAVE * panel.texels_per_torso) as usize;
        let rows = mean.saturating_sub(wave)..=(mean + wave).min(panel.height - 1);
        let basis = |x: usize| Vec3::new(1.0, panel.to_chart(x, 0).x, panel.to_chart(x, 0).x.powi(2));
        let cut = |x: usize| {
            let odds = odds?;
            let row = best_cut(|y| odds[(x, y)], |y| -0.7 * y.abs_diff(mean) as f32, rows.clone());
            let [above, below] = [row.saturating_sub(3), (row + 3).min(panel.height - 1)].map(|y| self.seen[(x, y)]);
            Some((basis(x), row as f32 - mean as f32, above * (0.1 + below)))
        };
        let cuts: Vec<_> = (0..panel.width).filter_map(cut).collect();
        let mut curve = Vec3::zeros();
        for _ in 0..4 {
            let (mut normal, mut target) = (Matrix3::from_diagonal(&Vec3::new(1.0, 0.08, 0.01)), Vec3::zeros());
            for (basis, offset, weight) in &cuts {
                let weight = weight / (1.0 + ((offset - basis.dot(&curve)) / (0.03 * panel.texels_per_torso)).powi(2));
                normal += basis * basis.transpose() * weight;
                target += basis * (offset * weight);
            }
            curve = normal.try_inverse().unwrap_or_default() * target;
        }
        let row_at = |x: usize| mean as f32 + basis(x).dot(&curve).clamp(-(wave as f32), wave as f32);
        (0..panel.width).map(|x| panel.origin.y + (row_at(x) - 0.5) / panel.texels_per_torso).collect()
    }
}

#[cfg(test)]
mod tests {
    use fitroom_capture::Vec2;
    use fitroom_db::{Layout, Part};

    use super::*;

    /// `odds` gives both kinds of odds at a point; the colour changes where `is_top` does.
    fn hem_of(is_top: impl Fn(Vec2) -> bool, odds: impl Fn(Vec2) -> [f32; 2]) -> Vec<f32> {
        let mut layout = Layout::default();
        layout.push(Part::Trunk, Vec2::new(-0.5, 0.0), Vec2::new(0.5, 1.6), 100.0);
        let panel = &layout.panels[0];
        let points = Plane::from_fn(panel.width, panel.height, |x, y| panel.to_chart(x, y));
        let colour = &points.map(|at| if is_top(at) { [200, 90, 0] } else { [30, 40, 90] });
        let evidence =
            Evidence { panel, colour, seen: &points.map(|_| 1.0), odds: [0, 1].map(|n| points.map(|at| odds(at)[n])) };
        evidence.curve(Opening { first: 0.5, usual: 1.1, last: 1.4 })
    }

    #[test]
    fn follows_a_slanted_hem_past_a_misleading_print() {
        let is_top = |at: Vec2| at.y < 0.95 + 0.1 * at.x && !(at.x.abs() < 0.15 && (0.6..0.75).contains(&at.y));
        let hem = hem_of(is_top, |at| [if is_top(at) { 3.0 } else { -3.0 }; 2]);
        assert!((5..95).all(|x| (hem[x] - (0.9 + 0.001 * x as f32)).abs() < 0.015), "{hem:?}");
    }

    #[test]
    fn a_long_top_is_not_cut_where_it_only_grows_darker() {
        let hem = hem_of(|at| at.y < 1.3, |at| [0.8, 1.3].map(|end| if at.y < end { 3.0 } else { -2.0 }));
        assert!((hem[50] - 1.3).abs() < 0.02, "{}", hem[50]);
    }

    #[test]
    fn takes_the_usual_level_when_top_and_bottom_match() {
        assert!(hem_of(|_| true, |_| [0.0, 3.0]).iter().all(|level| (level - 1.1).abs() < 0.01));
    }
}
