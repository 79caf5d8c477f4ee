//! How far a person's own clothes stand off their body, learned where both edges of a part show. Close-fitting clothes
//! then say where the body is in frames where the skeleton is off.

use fitroom_db::Part;

use super::body::Body;
use super::outline::{CROSS_SECTIONS, cross_section_level};
use crate::maths::{lerp, smoothstep};

/// Clothes with less ease than the first follow the body; with more than the second they swing by themselves.
const CLOSE_FIT: [f32; 2] = [0.07, 0.11];
/// A jacket that is only a little loose keeps its own outline round the trunk.
const TRUNK_CLOSE_FIT: [f32; 2] = [0.04, 0.08];
/// An ease counts from the first of these many seconds of views, in full from the second, and rests on at most the third.
const SEEN_S: [f32; 3] = [0.1, 0.6, 10.0];
/// Round the knee. Two edges of one leg there mean trousers, and no skirt.
const KNEE_STATIONS: [usize; 2] = [2, 3];

#[derive(Clone, Copy, Default)]
struct Mean {
    ease: f32,
    seconds: f32,
}

/// One cross-section's ease, and from 0 to 1 how far the silhouette less that ease can be taken for the body.
#[derive(Clone, Copy)]
pub struct OwnFit {
    pub ease: f32,
    pub closeness: f32,
}

#[derive(Default)]
pub struct OwnEase([[Mean; CROSS_SECTIONS]; Part::ALL.len()]);

impl OwnEase {
    /// `is_clothed` says whether a cross-section of a leg shows cloth.
    pub fn learn(
        &mut self,
        body: &Body,
        half_widths: &[[f32; CROSS_SECTIONS]; Part::ALL.len()],
        is_clothed: impl Fn(Part, f32) -> bool,
        elapsed_s: f32,
    ) {
        /// Cosines of the yaw: from the first a view of the trunk counts, and from the second in full.
        const OBLIQUE_COSINE: f32 = 0.7;
        const SQUARE_COSINE: f32 = 0.95;
        for part in Part::ALL {
            let squareness = if part == Part::Trunk {
                smoothstep(body.figure.yaw_rad.cos().abs(), OBLIQUE_COSINE, SQUARE_COSINE)
            } else {
                1.0
            };
            for (section, mean) in self.0[part as usize].iter_mut().enumerate() {
                let level = cross_section_level(part, section);
                if part.is_leg() && !is_clothed(part, level) {
                    continue;
                }
                let seen = body.outline.seen(part, level, 0) * body.outline.seen(part, level, 1);
                let half_width = (body.outline.reach(part, level, 0) + body.outline.reach(part, level, 1)) / 2.0;
                let weight_s = elapsed_s * seen * squareness;
                mean.seconds = (mean.seconds + weight_s).min(SEEN_S[2]);
                let share = (weight_s / mean.seconds.max(1e-6)).min(1.0);
                mean.ease = lerp(mean.ease, half_width - half_widths[part as usize][section], share);
            }
        }
    }

    pub fn fit(&self, part: Part, section: usize) -> OwnFit {
        let own = &self.0[part as usize];
        // Thighs seldom part, so the knees speak for them; and arms hide the trunk at some levels for good.
        let others = if part.is_leg() { &KNEE_STATIONS.map(|knee| own[knee])[..] } else { &own[..] };
        let mut sum = own[section].ease * own[section].seconds;
        let mut seconds = own[section].seconds;
        for other in others {
            let weight_s = other.seconds.min(SEEN_S[1]) / 2.0;
            sum += other.ease * weight_s;
            seconds += weight_s;
        }
        let ease = sum / seconds.max(1e-6);
        let [close, loose] = if part == Part::Trunk { TRUNK_CLOSE_FIT } else { CLOSE_FIT };
        OwnFit { ease, closeness: smoothstep(seconds, SEEN_S[0], SEEN_S[1]) * smoothstep(ease, loose, close) }
    }
}
