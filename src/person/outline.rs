//! A person's outline, as the cross-sections of each part.

use fitroom_capture::tracking::OneEuro;
use fitroom_capture::{Mask, Vec2};
use fitroom_db::Part;
use nalgebra::Vector1;

use super::figure::Figure;
use super::limb::bone_lengths;
use crate::maths::{catch_up, lerp};

/// Each part's width is measured at this many levels.
pub const CROSS_SECTIONS: usize = fitroom_db::SECTIONS;
const RAY_STEP: f32 = 0.008;
/// The trunk lies between these levels.
const TRUNK_TOP_LEVEL: f32 = -0.1;
const TRUNK_BOTTOM_LEVEL: f32 = 1.25;

fn station_span(part: Part) -> (f32, f32) {
    /// The first cross-section's level and the step to the next: on the trunk, and as shares of a limb's length.
    const TRUNK_FIRST_LEVEL: f32 = 0.2;
    const TRUNK_STEP: f32 = 0.19;
    const LIMB_FIRST_SHARE: f32 = 0.14;
    const LIMB_STEP_SHARE: f32 = 0.155;
    let length: f32 = bone_lengths(part).iter().sum();
    if part == Part::Trunk {
        (TRUNK_FIRST_LEVEL, TRUNK_STEP)
    } else {
        (LIMB_FIRST_SHARE * length, LIMB_STEP_SHARE * length)
    }
}

pub fn cross_section_level(part: Part, section: usize) -> f32 {
    let (first, step) = station_span(part);
    first + step * section as f32
}

/// The cross-section before a level, and the share of the way to the next. Past the ends it stays at them.
#[inline]
pub(crate) fn cross_section_at(part: Part, level: f32) -> (usize, f32) {
    let (first, step) = station_span(part);
    let place = ((level - first) / step).clamp(0.0, CROSS_SECTIONS as f32 - 1.001);
    let section = place as u32 as usize;
    (section, place - section as f32)
}

/// Half the width of an average clothed body.
fn usual(part: Part, section: usize) -> f32 {
    /// At each cross-section.
    const TRUNK_HALF_WIDTHS: [f32; 6] = [0.33, 0.33, 0.32, 0.33, 0.34, 0.35];
    const ARM_HALF_WIDTHS: [f32; 6] = [0.11, 0.105, 0.095, 0.09, 0.08, 0.065];
    const LEG_HALF_WIDTHS: [f32; 6] = [0.165, 0.145, 0.12, 0.105, 0.095, 0.08];
    match part {
        Part::Trunk => TRUNK_HALF_WIDTHS[section],
        _ if part.is_arm() => ARM_HALF_WIDTHS[section],
        _ => LEG_HALF_WIDTHS[section],
    }
}

#[derive(Clone, Copy, Default)]
struct Edge {
    /// From the axis, in the part's chart.
    reach: f32,
    /// 1 while the edge shows against the backdrop, 0 while it is inferred.
    seen: f32,
    filter: OneEuro<1>,
}

/// How far each part reaches either side of its axis, steady over time. Side 0 is the chart's negative x.
#[derive(Clone)]
pub struct Outline {
    edges: [[[Edge; 2]; CROSS_SECTIONS]; Part::ALL.len()],
    started: bool,
}

impl Default for Outline {
    fn default() -> Self {
        let edges =
            Part::ALL.map(|part| std::array::from_fn(|n| [Edge { reach: usual(part, n), ..Edge::default() }; 2]));
        Self { edges, started: false }
    }
}

impl Outline {
    #[inline]
    fn between(&self, part: Part, level: f32, side: usize, field: impl Fn(&Edge) -> f32) -> f32 {
        let (section, share) = cross_section_at(part, level);
        let edges = &self.edges[part as usize];
        lerp(field(&edges[section][side]), field(&edges[section + 1][side]), share)
    }

    #[inline]
    pub fn reach(&self, part: Part, level: f32, side: usize) -> f32 {
        self.between(part, level, side, |edge| edge.reach)
    }

    /// From 0 where the edge is inferred to 1 where it shows against the backdrop.
    pub fn seen(&self, part: Part, level: f32, side: usize) -> f32 {
        self.between(part, level, side, |edge| edge.seen)
    }

    /// How far a point of a part's chart is outside the part. Negative inside.
    #[inline]
    pub fn gap(&self, part: Part, chart: Vec2) -> f32 {
        let beside = chart.x.abs() - self.reach(part, chart.y, usize::from(chart.x > 0.0));
        if part == Part::Trunk {
            beside.max(TRUNK_TOP_LEVEL - chart.y).max(chart.y - TRUNK_BOTTOM_LEVEL)
        } else {
            beside
        }
    }

    pub(super) fn update(&mut self, figure: &Figure, mask: &Mask, frame_size: (usize, usize), elapsed_s: f32) {
        /// The time constants of a hidden edge's reach, and of whether an edge shows.
        const GUESS_SETTLE_S: f32 = 0.1;
        const SEEN_SETTLE_S: f32 = 0.06;
        /// The 1€ filter of each reach.
        const REACH_REST_HZ: f32 = 0.5;
        const REACH_BRISK_PER_S: f32 = 0.25;
        let probe =
            Probe { figure, mask, last_px: Vec2::new(frame_size.0 as f32, frame_size.1 as f32).add_scalar(-3.0) };
        for part in Part::ALL {
            let found: [[Option<f32>; 2]; CROSS_SECTIONS] =
                std::array::from_fn(|n| [0, 1].map(|side| probe.edge(part, n, side)));
            // A hidden edge is as much fuller than usual as the edges that show.
            let ratios = (0..CROSS_SECTIONS)
                .flat_map(|n| found[n].into_iter().flatten().map(move |reach| reach / usual(part, n)));
            let (sum, count) = ratios.fold((2.0, 2.0), |(sum, count), ratio| (sum + ratio, count + 1.0));
            for (section, edges) in self.edges[part as usize].iter_mut().enumerate() {
                for (side, edge) in edges.iter_mut().enumerate() {
                    let seen = found[section][side];
                    let guess = || probe.against_arm(part, section, side).unwrap_or(usual(part, section) * sum / count);
                    let share =
                        |time_constant_s: f32| if self.started { catch_up(elapsed_s, time_constant_s) } else { 1.0 };
                    let target = seen.unwrap_or_else(|| lerp(edge.reach, guess(), share(GUESS_SETTLE_S)));
                    edge.reach =
                        edge.filter.smooth(Vector1::new(target), elapsed_s, REACH_REST_HZ, REACH_BRISK_PER_S).x;
                    edge.seen = lerp(edge.seen, f32::from(seen.is_some()), share(SEEN_SETTLE_S));
                }
            }
        }
        self.started = true;
    }
}

/// Casts rays from a part's axis to the edge of the mask.
struct Probe<'a> {
    figure: &'a Figure,
    mask: &'a Mask,
    last_px: Vec2,
}

impl Probe<'_> {
    fn ray(&self, part: Part, section: usize, side: usize) -> (Vec2, Vec2) {
        let (centre_px, across_px) = self.figure.row_px(part, cross_section_level(part, section));
        (centre_px, if side == 0 { -across_px } else { across_px })
    }

    /// `None` where the ray leaves the frame or ends on the outline of another part.
    fn edge(&self, part: Part, section: usize, side: usize) -> Option<f32> {
        /// In usual half-widths: a ray enters the part within the first of the axis, and ends at the second or the
        /// third.
        const AXIS_ERROR_SHARE: f32 = 0.4;
        const TRUNK_RAY_SHARE: f32 = 1.9;
        const LIMB_RAY_SHARE: f32 = 2.3;
        /// In the same unit, the mask must hold this far inside an edge, and the trunk reaches at least the second.
        const INSET_SHARE: f32 = 0.3;
        const THINNEST_TRUNK_SHARE: f32 = 0.4;
        let (centre_px, outward_px) = self.ray(part, section, side);
        let usual = usual(part, section);
        // From behind the axis, since a tracked bone can lie just outside a thin limb.
        let steps = (-AXIS_ERROR_SHARE * usual / RAY_STEP) as i32..(if part == Part::Trunk {
            TRUNK_RAY_SHARE
        } else {
            LIMB_RAY_SHARE
        } * usual
            / RAY_STEP) as i32;
        let along = steps.map(|step| step as f32 * RAY_STEP).map(|at| (at, self.mask.at(centre_px + outward_px * at)));
        let (reach, _) = along
            .skip_while(|&(at, cover)| cover < 0.5 && at < AXIS_ERROR_SHARE * usual)
            .find(|&(_, cover)| cover < 0.5)?;
        let end_px = centre_px + outward_px * reach;
        let in_frame = end_px.min() > 2.0 && (self.last_px - end_px).min() > 0.0;
        let on_part = self.mask.at(end_px - outward_px * INSET_SHARE * usual) >= 0.5;
        let rivals = Part::ALL
            .into_iter()
            .filter(|&other| other != part && (other.is_arm() || part.is_arm() || other == part.twin()));
        let taken = rivals.into_iter().any(|other| self.belongs_to(other, end_px, outward_px, (part, reach)));
        (in_frame && on_part && !taken).then_some(reach.max(if part == Part::Trunk {
            THINNEST_TRUNK_SHARE * usual
        } else {
            0.0
        }))
    }

    /// Whether the ray passed through `other` just before it ended.
    fn belongs_to(&self, other: Part, end_px: Vec2, outward_px: Vec2, (part, reach): (Part, f32)) -> bool {
        /// The end lies within this beyond the trunk's usual half-width, or within this many of a limb's.
        const TRUNK_MARGIN: f32 = 0.04;
        const LIMB_REACH_RADII: f32 = 2.1;
        /// Another limb's axis is at most this much further from it than the ray's own, and lies at most this far
        /// ahead.
        const RIVAL_MARGIN: f32 = 0.02;
        const MOST_AHEAD: f32 = 0.03;
        let chart = self.figure.to_chart(other, end_px);
        let ahead = (self.figure.row_px(other, chart.y).0 - end_px).dot(&outward_px.normalize()) / self.figure.torso_px;
        let radius = usual(other, 1);
        let near = match other {
            Part::Trunk => chart.x.abs() < radius + TRUNK_MARGIN && (0.0..TRUNK_BOTTOM_LEVEL).contains(&chart.y),
            _ => {
                chart.x.abs() < LIMB_REACH_RADII * radius
                    && (part == Part::Trunk || chart.x.abs() < reach + RIVAL_MARGIN)
            }
        };
        near && ahead < MOST_AHEAD
    }

    /// The trunk's edge where an arm hangs against it and hides it.
    fn against_arm(&self, part: Part, section: usize, side: usize) -> Option<f32> {
        /// The arm is looked for in this many steps, from this share of the usual half-width and by this share at a
        /// time.
        const SEARCH_STEPS: i32 = 30;
        const SEARCH_START_SHARE: f32 = 0.85;
        const SEARCH_STEP_SHARE: f32 = 0.02;
        /// It begins this far from its axis, and hangs along the trunk to within this cosine.
        const ARM_RADIUS: f32 = 0.06;
        const PARALLEL_COSINE: f32 = 0.8;
        let (centre_px, outward_px) = self.ray(part, section, side);
        let reaches = (0..SEARCH_STEPS)
            .map(|step| usual(part, section) * (SEARCH_START_SHARE + SEARCH_STEP_SHARE * step as f32))
            .filter(|_| part == Part::Trunk);
        reaches.into_iter().find(|&reach| {
            Part::ARMS.map(|arm| self.figure.limb(arm)).iter().any(|arm| {
                let chart = arm.to_chart(centre_px + outward_px * reach);
                chart.x.abs() < ARM_RADIUS
                    && arm.row_px(chart.y).1.normalize().dot(&outward_px.normalize()).abs() > PARALLEL_COSINE
            })
        })
    }
}
