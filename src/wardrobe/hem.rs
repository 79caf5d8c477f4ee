//! Finds a hem, cuff or waist as a curve across a panel.
//!
//! Summing evidence down to the curve, rather than judging pixels one by one, keeps a print that has the colour of
//! skin or of the model's other clothes.

use fitroom_capture::picture::Plane;
use fitroom_db::Panel;

use super::pattern::Opening;
use crate::maths::smoothed;

/// How far the curve may stray from its mean level.
const WAVE: f32 = 0.12;

/// The row that best parts positive values before it from negative ones after, pulled towards `usual`.
fn best_cut(evidence: impl Fn(usize) -> f32, rows: std::ops::RangeInclusive<usize>, usual: usize, pull: f32) -> usize {
    let (mut sum, mut best) = (0.0, (f32::MIN, usual));
    for row in rows {
        let score = sum - pull * row.abs_diff(usual) as f32;
        if score > best.0 {
            best = (score, row);
        }
        sum += evidence(row);
    }
    best.1
}

/// The level of the opening in each column. `evidence` is positive on what lies above it and negative below; `seen`
/// is 1 where that was seen on the model.
pub fn find(panel: &Panel, evidence: &Plane<f32>, seen: &Plane<f32>, opening: Opening) -> Vec<f32> {
    let row_mean = |y: usize| {
        evidence.row(y).iter().sum::<f32>() / (seen.row(y).iter().sum::<f32>() + 0.03 * panel.texels_per_torso)
    };
    let (first, last) = (panel.row_at(opening.first), panel.row_at(opening.last));
    let mean = best_cut(row_mean, first..=last, panel.row_at(opening.usual), 0.25);
    let wave = (WAVE * panel.texels_per_torso) as usize;
    let radius = (0.035 * panel.texels_per_torso) as usize;
    let cuts = (0..panel.width)
        .map(|x| best_cut(|y| evidence[(x, y)], mean.saturating_sub(wave)..=(mean + wave).min(last), mean, 0.6) as f32);
    smoothed(&cuts.collect::<Vec<_>>(), radius)
        .into_iter()
        .map(|row| panel.origin.y + (row - 0.5) / panel.texels_per_torso)
        .collect()
}

#[cfg(test)]
mod tests {
    use fitroom_capture::Vec2;
    use fitroom_db::{Layout, Part};

    use super::*;

    fn hem_of(evidence: impl Fn(Vec2) -> f32) -> Vec<f32> {
        let mut layout = Layout::default();
        layout.push(Part::Trunk, Vec2::new(-0.5, 0.0), Vec2::new(0.5, 1.5), 100.0);
        let panel = layout.panels[0];
        let evidence = Plane::from_fn(panel.width, panel.height, |x, y| evidence(panel.to_chart(x, y)));
        find(&panel, &evidence, &evidence.map(|_| 1.0), Opening { first: 0.5, usual: 1.1, last: 1.4 })
    }

    #[test]
    fn follows_a_slanted_hem_past_a_misleading_print() {
        let print = |at: Vec2| at.x.abs() < 0.15 && (0.6..0.75).contains(&at.y);
        let hem = hem_of(|at| if at.y < 0.95 + 0.1 * at.x && !print(at) { 3.0 } else { -3.0 });
        assert!((5..95).all(|x| (hem[x] - (0.9 + 0.001 * x as f32)).abs() < 0.015), "{hem:?}");
    }

    #[test]
    fn takes_the_usual_level_when_colours_say_nothing() {
        assert!(hem_of(|_| 0.0).iter().all(|level| (level - 1.1).abs() < 0.01));
    }
}
