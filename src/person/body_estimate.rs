//! The body inside the clothes, in one frame: a figure, and where each of its parts begins and ends across.

use fitroom_capture::{Skeleton, Vec2};
use fitroom_db::{ModelBody, Part};

use super::body::Body;
use super::ease::{OwnEase, OwnFit};
use super::figure::Figure;
use super::outline::{CROSS_SECTIONS, cross_section_at, cross_section_level};
use crate::maths::{lerp, smoothed, smoothstep};

/// A body fills its silhouette by up to this much more than its build says, which closes the gap under tight cloth.
const MOST_FILL: f32 = 0.012;
/// And it is at most this much thinner, as a share.
const MOST_THINNING: f32 = 0.25;
/// How far a tracked limb and a tracked spine can lie from the true ones.
const LIMB_ERROR: f32 = 0.08;
const SPINE_ERROR: f32 = 0.05;
/// In close-fitting clothes the body follows the silhouette up to this far, once it is off by more than cloth sways.
const MOST_FOLLOWED: f32 = 0.2;
/// And this far for a leg of which one edge shows, since that may be a long coat's.
const MOST_FOLLOWED_ALONE: f32 = 0.03;
const SWAY: f32 = 0.015;

/// One cross-section of a part beside the silhouette. Side 0 is the chart's negative x.
struct Section {
    half_width: f32,
    /// How far the silhouette lies outside each edge, and how surely it shows there.
    room: [f32; 2],
    seen: [f32; 2],
}

impl Section {
    /// The shift across and the growth of the half-width that keep the part inside any clothes.
    fn inside(&self, most_shift: f32) -> Vec2 {
        let Self { half_width, room, seen } = *self;
        let both = seen[0] * seen[1];
        let pull = |side: usize| seen[side] * room[side].clamp(-most_shift, 2.0 * MOST_FILL);
        let centred = ((room[1] - room[0]) / 2.0).clamp(-most_shift, most_shift);
        let growth = ((room[0] + room[1]) / 2.0).clamp(-MOST_THINNING * half_width, MOST_FILL);
        Vec2::new(lerp(pull(1) - pull(0), centred, both), both * growth)
    }

    /// What it takes beyond `placed` to lie `ease` inside the silhouette. A limb with one edge in view only moves.
    fn followed(&self, placed: Vec2, ease: f32, part: Part) -> Vec2 {
        let is_lone_edge = f32::from(part.is_leg()) * (1.0 - self.seen[0] * self.seen[1]);
        let most = lerp(MOST_FOLLOWED, MOST_FOLLOWED_ALONE, is_lone_edge);
        let [low, high] = [(0, -1.0), (1, 1.0)].map(|(side, outward)| {
            let off = self.room[side] - outward * placed.x - placed.y.max(ease);
            self.seen[side] * (off - off.clamp(-SWAY, SWAY)).clamp(-MOST_THINNING * self.half_width, most)
        });
        match part == Part::Trunk {
            true => Vec2::new(high - low, high + low) / 2.0,
            false => Vec2::new(
                (high - low) / (self.seen[0] + self.seen[1]).max(1.0),
                self.seen[0] * self.seen[1] * (high + low) / 2.0,
            ),
        }
    }
}

/// By what share an arm looks thicker for being on the camera's side of someone who has turned.
fn nearness(figure: &Figure, part: Part) -> f32 {
    /// An arm is deeper than it is wide, and a shoulder's width nearer.
    const IN_PROFILE: f32 = 0.25;
    /// Sines of the yaw: from the first the arm looks thicker, and from the second by all of that.
    const TURNED_SINE: f32 = 0.5;
    const PROFILE_SINE: f32 = 0.95;
    let is_near_arm = figure.further_arm() == Some(part.twin());
    f32::from(is_near_arm) * IN_PROFILE * smoothstep(figure.yaw_rad.sin().abs(), TURNED_SINE, PROFILE_SINE)
}

#[derive(Clone)]
pub struct BodyEstimate {
    pub figure: Figure,
    pub(super) edges: [[[f32; 2]; CROSS_SECTIONS]; Part::ALL.len()],
}

impl BodyEstimate {
    /// Parts of these half-widths, moved to the middle of the silhouette where that shows.
    pub(super) fn inside(body: &Body, half_widths: &[[f32; CROSS_SECTIONS]; Part::ALL.len()], ease: &OwnEase) -> Self {
        let edges = Part::ALL.map(|part| {
            let sections: [Vec2; CROSS_SECTIONS] = std::array::from_fn(|section_index| {
                let level = cross_section_level(part, section_index);
                let half_width = half_widths[part as usize][section_index];
                let section = Section {
                    half_width,
                    room: [0, 1].map(|side| body.outline.reach(part, level, side) - half_width),
                    seen: [0, 1].map(|side| body.outline.seen(part, level, side)),
                };
                let placed = section.inside(if part == Part::Trunk { SPINE_ERROR } else { LIMB_ERROR });
                let OwnFit { ease, closeness } = ease.fit(part, section_index);
                placed + section.followed(placed, ease, part) * closeness
            });
            let shifts = smoothed(&sections.map(|section| section.x), 2);
            let fills = smoothed(&sections.map(|section| section.y), 1);
            std::array::from_fn(|n| {
                let half_width = half_widths[part as usize][n];
                let level = cross_section_level(part, n);
                let unseen = 1.0 - body.outline.seen(part, level, 0) * body.outline.seen(part, level, 1);
                let half_width = half_width * (1.0 + unseen * nearness(&body.figure, part)) + fills[n];
                [shifts[n] - half_width, shifts[n] + half_width]
            })
        });
        Self { figure: body.figure.clone(), edges }
    }

    /// Draws a limb in until it comes out of a cuff, which lies between two x of its chart at a level.
    pub fn pass_through(&mut self, limb: Part, level: f32, cuff: [f32; 2]) {
        /// Beyond the cuff it keeps that width for the first of these, and has its own again from the second.
        const RELEASES: [f32; 2] = [0.12, 0.55];
        const THINNEST_SHARE: f32 = 0.82;
        const MOST_SHIFT: f32 = 0.06;
        let [low, high] = self.edges(limb, level);
        let ratio = ((cuff[1] - cuff[0]) / (high - low)).clamp(THINNEST_SHARE, 1.0);
        let slack = ((cuff[1] - cuff[0] - ratio * (high - low)) / 2.0).max(0.0);
        let off = cuff[0].midpoint(cuff[1]) - low.midpoint(high);
        let shift = (off - off.clamp(-slack, slack)).clamp(-MOST_SHIFT, MOST_SHIFT);
        for (section_index, edges) in self.edges[limb as usize].iter_mut().enumerate() {
            let share = smoothstep(cross_section_level(limb, section_index) - level, RELEASES[1], RELEASES[0]);
            let middle = edges[0].midpoint(edges[1]);
            *edges = edges.map(|x| middle + share * shift + (x - middle) * lerp(1.0, ratio, share));
        }
    }

    /// Moves each edge of the trunk outwards by what `fullness` gives for its side and level.
    pub fn fill_out(&mut self, fullness: impl Fn(usize, f32) -> f32) {
        for (section_index, [low, high]) in self.edges[Part::Trunk as usize].iter_mut().enumerate() {
            let level = cross_section_level(Part::Trunk, section_index);
            *low -= fullness(0, level);
            *high += fullness(1, level);
        }
    }

    pub fn of_model(model: &ModelBody) -> Self {
        Self { figure: Figure::new(&model.skeleton, model.torso_px, model.build), edges: model.edges }
    }

    /// For storing. `skeleton` is the one that the figure was made from.
    pub fn to_model(&self, skeleton: Skeleton) -> ModelBody {
        ModelBody { skeleton, torso_px: self.figure.torso_px, build: self.figure.build, edges: self.edges }
    }

    /// The chart's x of both edges at a level.
    #[inline]
    pub fn edges(&self, part: Part, level: f32) -> [f32; 2] {
        let (section_index, share) = cross_section_at(part, level);
        let sections = &self.edges[part as usize];
        [0, 1].map(|side| lerp(sections[section_index][side], sections[section_index + 1][side], share))
    }

    /// The middle of a limb at a level.
    pub(crate) fn middle_px(&self, limb: Part, level: f32) -> Vec2 {
        let [low, high] = self.edges(limb, level);
        self.figure.to_px(limb, Vec2::new(low.midpoint(high), level))
    }

    /// How far a point of a part's chart is beside the part, negative inside; and where it is, from -1 to 1 across.
    #[inline]
    pub fn across(&self, part: Part, chart: Vec2) -> (f32, f32) {
        let [low, high] = self.edges(part, chart.y);
        let offset = chart.x - (low + high) / 2.0;
        let half = (high - low) / 2.0;
        (offset.abs() - half, offset / half)
    }

    /// How far a pixel is outside a limb. Negative inside.
    #[inline]
    pub fn limb_gap(&self, part: Part, point_px: Vec2) -> f32 {
        self.across(part, self.figure.to_chart(part, point_px)).0
    }

    /// The x, in the trunk's chart, between which both legs lie at a level of the trunk below the hips.
    pub fn leg_span(&self, level: f32) -> [f32; 2] {
        let own_level = level - super::HIP_LEVEL;
        let ends = Part::LEGS.into_iter().flat_map(|leg| {
            self.edges(leg, own_level)
                .map(|x| self.figure.to_trunk_chart(self.figure.to_px(leg, Vec2::new(x, own_level))).x)
        });
        ends.fold([f32::MAX, f32::MIN], |[low, high], x| [low.min(x), high.max(x)])
    }

    /// The share of its width that the trunk keeps at a level. From the side it narrows towards the neck.
    pub fn taper(&self, level: f32) -> f32 {
        /// In profile it loses this share of its width between these two levels.
        const MOST_TAPER_SHARE: f32 = 0.55;
        const CHEST_LEVEL: f32 = 0.25;
        const NECK_LEVEL: f32 = -0.3;
        1.0 - MOST_TAPER_SHARE * self.figure.yaw_rad.sin().powi(2) * smoothstep(level, CHEST_LEVEL, NECK_LEVEL)
    }

    /// The level of the top of the shoulders, at an x of the trunk's chart beside the neck.
    pub fn shoulder_line(x: f32) -> f32 {
        /// The line meets the spine at this level, and falls outwards at this slope.
        const NAPE_LEVEL: f32 = -0.235;
        const SHOULDER_SLOPE: f32 = 0.42;
        NAPE_LEVEL + SHOULDER_SLOPE * x.abs()
    }
}

#[cfg(test)]
mod tests {
    use super::super::standing;
    use super::*;

    #[test]
    fn a_thigh_comes_out_of_tight_shorts_inside_their_hem_and_is_not_swollen_by_wide_ones() {
        let body = BodyEstimate::of_girth(Figure::new(&standing(0.0), 100.0, 1.0), 1.0);
        let [low, high] = body.edges(Part::LeftLeg, 0.3);
        let [tight, wide] = [0.02, -0.05].map(|inset| {
            let mut body = body.clone();
            body.pass_through(Part::LeftLeg, 0.3, [low + 2.0 * inset, high - inset]);
            [0.3, 1.3].map(|level| body.edges(Part::LeftLeg, level))
        });
        let is_near = |a: [f32; 2], b: [f32; 2]| (Vec2::from(a) - Vec2::from(b)).amax() < 0.004;
        assert!(is_near(tight[0], [low + 0.04, high - 0.02]), "{tight:?} {low} {high}");
        assert!(is_near(tight[1], body.edges(Part::LeftLeg, 1.3)) && is_near(wide[0], [low, high]));
    }
}
