//! Keeps the base layer's shoulders below the garment's. They would otherwise stand above its seams as a hump.

use fitroom_capture::Vec2;
use fitroom_db::Part;

use super::envelope::{CLEARANCE, column_tops_px};
use crate::maths::{lerp, smoothstep};
use crate::mirror::warp::crest;
use crate::mirror::warp::layer::Layer;
use crate::mirror::warp::settling::hunch::bow;
use crate::person::Figure;

/// The top of each side is looked for between these distances from the spine.
const COLUMNS: std::ops::Range<f32> = 0.08..0.32;
/// A top below the first level is no shoulder's, and one above the second surely is.
const TIP_LEVELS: [f32; 2] = [0.0, -0.05];
/// A shoulder falls by these for each unit across: from the neck to the garment's top, and beyond that.
const SLOPES: [f32; 2] = [0.45, 0.2];
/// Cosines of the yaw: from the first the shoulders show side by side, and from the second in full.
const SQUARE: [f32; 2] = [0.4, 0.7];
/// Shoulders may reach this much higher where the garment says nothing of them.
const SLACK: f32 = 0.25;

/// On each side of the neck, in the trunk's chart.
#[derive(Default)]
pub struct Skyline {
    /// The highest cloth, which is raised as far as it says nothing of the shoulder.
    ceilings: [Option<Vec2>; 2],
    /// The same, lowered as far.
    floors: [Option<Vec2>; 2],
}

/// In the trunk's chart, the tops of the trunks' columns on each side of the neck.
fn tops<'a>(layers: impl Iterator<Item = &'a Layer<'a>>, figure: &Figure) -> [Vec<Vec2>; 2] {
    let tops_px = layers.filter(|layer| layer.part == Part::Trunk).flat_map(column_tops_px);
    let tops = Vec::from_iter(tops_px.map(|top_px| figure.to_chart(Part::Trunk, top_px)));
    [-1.0, 1.0].map(|outward| tops.iter().copied().filter(|top| COLUMNS.contains(&(outward * top.x))).collect())
}

/// How far from the spine each shoulder seam begins.
pub fn seam_starts<'a>(layers: impl Iterator<Item = &'a Layer<'a>>, figure: &Figure) -> [Option<f32>; 2] {
    /// Cloth further than this below the highest is the neckline's.
    const DEEPEST: f32 = 0.025;
    tops(layers, figure).map(|tops| {
        let highest = tops.iter().map(|top| top.y).reduce(f32::min)?;
        tops.iter().filter(|top| top.y < highest + DEEPEST).map(|top| top.x.abs()).reduce(f32::min)
    })
}

impl Skyline {
    pub fn of<'a>(layers: impl Iterator<Item = &'a Layer<'a>>, figure: &Figure) -> Self {
        let holds = smoothstep(figure.yaw_rad.cos().abs(), SQUARE[0], SQUARE[1]) * (1.0 - bow(figure));
        let slack = |tip: Vec2| {
            Vec2::y() * lerp(SLACK + tip.y.max(0.0), 0.0, holds * smoothstep(tip.y, TIP_LEVELS[0], TIP_LEVELS[1]))
        };
        let tips = tops(layers, figure).map(|tops| crest(tops.into_iter()));
        let [ceilings, floors] = [-1.0, 1.0].map(|way| tips.map(|tip| tip.map(|tip| tip + way * slack(tip))));
        Self { ceilings, floors }
    }

    /// How far a point of the trunk's chart lies below the line from the garment's top to the neck. Negative elsewhere.
    pub fn depth_inside(&self, chart: Vec2) -> f32 {
        /// The line begins this far below that top, and rises by this for each unit across.
        const DROP: f32 = 0.015;
        const RISE: f32 = 0.25;
        let Some(tip) = self.floors[usize::from(chart.x > 0.0)] else { return -1.0 };
        let inward = tip.x.abs() - chart.x.abs();
        inward.min(chart.y - tip.y - DROP + RISE * inward)
    }

    /// How far a point of the trunk's chart lies above it.
    #[inline]
    pub fn gap(&self, chart: Vec2) -> f32 {
        let Some(tip) = self.ceilings[usize::from(chart.x > 0.0)] else { return -1.0 };
        let beyond = chart.x.abs() - tip.x.abs();
        tip.y + CLEARANCE + SLOPES[usize::from(beyond > 0.0)] * beyond - chart.y
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mirror::warp::texture::ClothTexture;
    use crate::person::standing;

    #[test]
    fn a_shoulder_stays_below_a_seam_and_may_rise_above_a_strapless_top() {
        let figure = Figure::new(&standing(0.0), 100.0, 1.0);
        let cloth = ClothTexture::plain();
        let [seamed, strapless] = [-10.0, 25.0].map(|top_px| {
            let trunk = Layer::filling(&cloth, Vec2::new(-35.0, top_px), Vec2::new(35.0, 100.0));
            Skyline::of([&trunk].into_iter(), &figure)
        });
        for x in [-0.25, 0.25] {
            assert!(seamed.gap(Vec2::new(x, -0.12)) > 0.0 && seamed.gap(Vec2::new(x, -0.05)) < 0.0);
            assert!(strapless.gap(Vec2::new(x, -0.12)) < 0.0);
        }
    }
}
