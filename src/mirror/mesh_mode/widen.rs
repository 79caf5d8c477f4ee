//! Lets a drawn mesh out sideways, wherever the shopper's body would stick out beside it.

use fitroom_capture::{Vec2, Vec3};
use fitroom_db::Part;

use crate::maths::{lerp, smoothstep};
use crate::mirror::RiggedGarment;
use crate::person::{BodyEstimate, CROSS_SECTIONS, cross_section_level};

/// In torso lengths. More would spoil the cut.
const MOST: f32 = 0.1;

/// A number for each part, side and cross-section.
type Table = [[[f32; CROSS_SECTIONS]; 2]; Part::ALL.len()];

/// How far each edge is let out.
#[derive(Default)]
pub struct Widening(Table);

/// A level as a fraction of cross-sections from the first.
fn station_of(part: Part, level: f32) -> f32 {
    (level - cross_section_level(part, 0)) / (cross_section_level(part, 1) - cross_section_level(part, 0))
}

fn between(values: &[f32; CROSS_SECTIONS], section: f32) -> f32 {
    let section = section.clamp(0.0, CROSS_SECTIONS as f32 - 1.001);
    lerp(values[section as usize], values[section as usize + 1], section.fract())
}

impl Widening {
    /// Goes `share` of the way to what this frame needs.
    pub fn apply(&mut self, form: &RiggedGarment, body: &BodyEstimate, points_px: &mut [Vec3], share: f32) {
        /// A point moves with a part if it is of that by more than this share.
        const LEAST_SHARE: f32 = 0.03;
        /// In torso lengths: how far cloth stands off the body, and the least that it is taken to reach from a bone.
        const EASE: f32 = 0.018;
        const LEAST_REACH: f32 = 0.03;
        /// The way across a part is taken at a level on each bone, and blended over this distance either side of the
        /// hinge.
        const BONE_LEVELS: [f32; 2] = [0.3, 1.0];
        const HINGE_BLEND: f32 = 0.1;
        let figure = &body.figure;
        let mut charted = Vec::new();
        let mut reaches = Table::default();
        for (n, shares) in form.point_shares.iter().enumerate() {
            for (part, &share) in Part::ALL.into_iter().zip(shares).filter(|(_, share)| **share > LEAST_SHARE) {
                let chart: Vec2 = figure.to_chart(part, points_px[n].xy());
                let side = usize::from(chart.x > 0.0);
                let section = station_of(part, chart.y);
                let reach = reaches[part as usize][side]
                    .get_mut((section + 0.5) as usize)
                    .filter(|_| share > 0.5 && section > -0.5);
                reach.into_iter().for_each(|reach| *reach = reach.max(chart.x.abs()));
                charted.push((n, part, share, chart));
            }
        }
        for (part, side) in Part::ALL.into_iter().flat_map(|part| [(part, 0), (part, 1)]) {
            let reaches = &mut reaches[part as usize][side];
            let lack = |n: usize| {
                (body.edges(part, cross_section_level(part, n))[side].abs() + EASE - reaches[n]).clamp(0.0, MOST)
            };
            // A cross-section with no cloth takes after the nearest that has some.
            let nearest = |n: usize| {
                (0..CROSS_SECTIONS).filter(|&other| reaches[other] > 0.0).min_by_key(|other| other.abs_diff(n))
            };
            let lacks: [f32; CROSS_SECTIONS] = std::array::from_fn(|n| nearest(n).map_or(0.0, lack));
            *reaches = std::array::from_fn(|n| nearest(n).map_or(1.0, |other| reaches[other].max(LEAST_REACH)));
            for (n, kept) in self.0[part as usize][side].iter_mut().enumerate() {
                *kept = lerp(
                    *kept,
                    0.25 * (lacks[n.max(1) - 1] + 2.0 * lacks[n] + lacks[(n + 1).min(CROSS_SECTIONS - 1)]),
                    share,
                );
            }
        }
        let across_px = Part::ALL.map(|part| BONE_LEVELS.map(|level| figure.row_px(part, level).1));
        for (n, part, share, chart) in charted {
            let own = part as usize;
            let side = usize::from(chart.x > 0.0);
            let section = station_of(part, chart.y);
            let out = between(&self.0[own][side], section)
                * (chart.x / between(&reaches[own][side], section)).clamp(-1.0, 1.0);
            let hinge = crate::person::bone_lengths(part)[0];
            let way_px = across_px[own][0]
                .lerp(&across_px[own][1], smoothstep(chart.y, hinge - HINGE_BLEND, hinge + HINGE_BLEND));
            points_px[n] += (way_px * out * share * form.slack[n]).push(0.0);
        }
    }
}
