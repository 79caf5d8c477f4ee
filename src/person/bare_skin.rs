//! At which levels a person's arms, trunk and legs show skin, however poorly they are tracked.

use fitroom_capture::Vec2;
use fitroom_db::Part;

use super::body::Body;
use super::figure::HIP_LEVEL;
use super::labels::{Class, Labels};
use crate::maths::{lerp, nearest_on_segment, smoothstep};

const ARM_SECTIONS: usize = 22;
const BODY_SECTIONS: usize = 50;
const SECTION_LENGTH: f32 = 0.05;

/// From 0 to 1, how surely skin shows at each level.
pub struct BareSkin {
    arms: [[f32; ARM_SECTIONS]; 2],
    /// The arm whose skin their trunk or their clothes may hide.
    pub hidden_arm: Option<Part>,
    /// Down the trunk and the legs.
    body: [f32; BODY_SECTIONS],
}

#[inline]
fn at_level(sections: &[f32], level: f32) -> f32 {
    sections[((level / SECTION_LENGTH + 0.5) as usize).min(sections.len() - 1)]
}

/// Where a person's sleeves end and their trunk is bare, learned over a visit. The parser loses a fast arm, which would
/// then pass for a clothed one.
#[derive(Clone, Default)]
pub struct SleeveMemory {
    /// How the trunk and the legs last were where no arm hid them.
    body: Option<[f32; BODY_SECTIONS]>,
    /// The share of the time that each section has been bare.
    arms: [[f32; ARM_SECTIONS]; 2],
    seconds: [f32; 2],
}

impl SleeveMemory {
    /// An arm that is folded hides its own sleeve, and teaches less than one that `is_straight`.
    fn learn(&mut self, arms: &[[f32; ARM_SECTIONS]; 2], is_straight: [bool; 2], elapsed_s: f32) {
        const MEMORY_S: f32 = 2.0;
        const FOLDED_WEIGHT: f32 = 0.15;
        for (side, is_straight) in is_straight.into_iter().enumerate() {
            let elapsed_s = elapsed_s * if is_straight { 1.0 } else { FOLDED_WEIGHT };
            let seconds = &mut self.seconds[side];
            *seconds = (*seconds + elapsed_s).min(MEMORY_S);
            let share = if *seconds > 0.0 { (elapsed_s / *seconds).min(1.0) } else { 1.0 };
            self.arms[side] = std::array::from_fn(|section| lerp(self.arms[side][section], arms[side][section], share));
        }
    }

    /// The same as [`SleeveMemory::bare_from`], once an arm has been watched for long enough.
    pub fn sure_from(&self, arm: Part) -> f32 {
        const LEAST_S: f32 = 0.3;
        if self.seconds[arm.side() as usize] > LEAST_S { self.bare_from(arm) } else { f32::MAX }
    }

    /// Whether a sleeve ends about the elbow or above it, as no coat's does. `false` until an arm has been seen.
    pub fn is_short(&self, arm: Part) -> bool {
        const LONGEST: f32 = 0.7;
        self.bare_from(arm) < LONGEST
    }

    /// Whether a sleeve reaches the wrist. `false` until an arm has been seen.
    pub fn is_long(&self, arm: Part) -> bool {
        const SHORTEST: f32 = 0.87;
        self.seconds[arm.side() as usize] > 0.0 && self.bare_from(arm) > SHORTEST
    }

    /// The level from which an arm is usually bare down to the wrist.
    pub fn bare_from(&self, arm: Part) -> f32 {
        first_bare_level(&self.arms[arm.side() as usize])
    }
}

fn first_bare_level(sections: &[f32; ARM_SECTIONS]) -> f32 {
    let clothed = sections.iter().rposition(|&bare| bare < 0.5);
    clothed.map_or(0.0, |section| (section + 1) as f32 * SECTION_LENGTH)
}

impl BareSkin {
    /// `elapsed_s` is the time since `sleeves` saw the last frame.
    pub fn of(body: &Body, labels: &Labels, sleeves: &mut SleeveMemory, elapsed_s: f32) -> Self {
        /// A sleeve slides down an arm by at most this many sections.
        const SLIDE: usize = 3;
        /// Sleeves that differ by more sections than this are no pair.
        const MOST_HIDDEN: f32 = 6.0;
        const LONGEST_FOREARM: f32 = 7.0;
        /// A half-hidden arm shows at least the first of these many bare sections, and the second fewer than its twin.
        const SHORTEST_FOREARM: f32 = 0.5;
        const LEAST_HIDDEN: f32 = 1.5;
        let mut arms = Part::ARMS.map(|arm| bare_sections(body, labels, arm));

        /// A forearm of which less than this shows is folded towards the camera, and its hand hides its sleeve.
        const FORESHORTENED: f32 = 0.6;
        let is_straight = |arm: Part| {
            let limb = body.figure.limb(arm);
            limb.bend_rad.abs() < std::f32::consts::FRAC_PI_2 && limb.foreshortening(1) > FORESHORTENED
        };
        let bareness = |arm: Part| arms[arm.side() as usize].iter().sum::<f32>();
        // An arm that hangs close is half hidden by their own top, even without a turn.
        let is_half_hidden = |&arm: &Part| {
            is_straight(arm)
                && (SHORTEST_FOREARM..LONGEST_FOREARM).contains(&bareness(arm))
                && (LEAST_HIDDEN..MOST_HIDDEN).contains(&(bareness(arm.twin()) - bareness(arm)))
        };
        let hidden_arm = body.figure.further_arm().or_else(|| Part::ARMS.into_iter().find(is_half_hidden));
        if let Some(far) = hidden_arm.filter(|far| is_straight(far.twin())) {
            // Sleeves come in pairs.
            arms[far.side() as usize] = std::array::from_fn(|section| arms[0][section].max(arms[1][section]));
        }
        sleeves.learn(&arms, Part::ARMS.map(is_straight), elapsed_s);
        for (sections, arm) in arms.iter_mut().zip(Part::ARMS) {
            let usual = (sleeves.bare_from(arm) / SECTION_LENGTH).round() as usize;
            sections.iter_mut().skip(usual + SLIDE).for_each(|bare| *bare = 1.0);
            if !is_straight(arm) {
                // The skin on a folded arm's sleeve is its own forearm.
                let upper = (body.figure.limb(arm).lengths[0] / SECTION_LENGTH) as usize;
                sections.iter_mut().take(usual.min(upper)).for_each(|bare| *bare = 0.0);
            }
        }
        let seen = sleeves.body.insert(bare_body_sections(body, labels, sleeves.body.unwrap_or([0.0; BODY_SECTIONS])));
        // A hem is seldom level, so skin counts a little above and below where it was found.
        let near = |section: usize| &seen[section.saturating_sub(2)..(section + 3).min(BODY_SECTIONS)];
        Self {
            arms,
            hidden_arm,
            body: std::array::from_fn(|section| near(section).iter().copied().fold(0.0, f32::max)),
        }
    }

    #[inline]
    pub fn on_body(&self, level: f32) -> f32 {
        at_level(&self.body, level)
    }

    #[inline]
    pub fn on_arm(&self, arm: Part, level: f32) -> f32 {
        at_level(&self.arms[arm.side() as usize], level)
    }

    /// The level from which an arm is bare down to the wrist.
    pub fn arm_from(&self, arm: Part) -> f32 {
        first_bare_level(&self.arms[arm.side() as usize])
    }
}

fn bare_sections(body: &Body, labels: &Labels, arm: Part) -> [f32; ARM_SECTIONS] {
    /// Samples lie this far apart, and reach well beyond the arm, which may be tracked poorly.
    const SPACING: f32 = 0.02;
    const BENT_RAD: f32 = 1.2;
    const FOREARM_REACH: f32 = 0.23;
    /// Widths of skin across a section: up to the first it is clothed, and from the second bare.
    const CLOTHED_WIDTH: f32 = 0.03;
    const BARE_WIDTH: f32 = 0.07;
    let mut bare: [f32; ARM_SECTIONS] = std::array::from_fn(|section| {
        let across =
            (-6..=6).map(|n| body.figure.to_px(arm, Vec2::new(n as f32 * SPACING, section as f32 * SECTION_LENGTH)));
        smoothstep(
            across.map(|point_px| labels.at(Class::Skin, point_px)).sum::<f32>() * SPACING,
            CLOTHED_WIDTH,
            BARE_WIDTH,
        )
    });
    // Near a bent forearm its skin would pass for the upper arm's, which is taken to go on as it began.
    let limb = body.figure.limb(arm);
    for section in (1..ARM_SECTIONS).filter(|_| limb.bend_rad.abs() > BENT_RAD) {
        let level = section as f32 * SECTION_LENGTH;
        let off_forearm_px = nearest_on_segment(limb.axis_px(level), limb.joints_px[1], limb.joints_px[2]).1.norm();
        if level < limb.lengths[0] && off_forearm_px < FOREARM_REACH * body.figure.torso_px {
            bare[section] = bare[section].min(bare[section - 1]);
        }
    }
    // No sleeve begins again below a bare forearm.
    for section in ARM_SECTIONS * 2 / 3..ARM_SECTIONS {
        bare[section] = bare[section - 4..section].iter().copied().fold(1.0, f32::min).max(bare[section]);
    }
    bare
}

/// Sections that arms hide stay as they were `before`.
fn bare_body_sections(body: &Body, labels: &Labels, before: [f32; BODY_SECTIONS]) -> [f32; BODY_SECTIONS] {
    const ARM_REACH: f32 = 0.17;
    /// Above this level the trunk is sampled, this far to each side of the spine. Below it the legs are.
    const LEGS_LEVEL: f32 = 1.2;
    const BESIDE_SPINE: f32 = 0.12;
    let figure = &body.figure;
    let is_clear = |point_px: &Vec2| {
        let off_arm = |arm: Part| figure.to_chart(arm, *point_px).x.abs() > ARM_REACH;
        figure.is_clear_of_hands(*point_px, ARM_REACH) && Part::ARMS.into_iter().all(off_arm)
    };
    std::array::from_fn(|section| {
        let level = section as f32 * SECTION_LENGTH;
        let points_px = match level {
            ..LEGS_LEVEL => [-BESIDE_SPINE, BESIDE_SPINE].map(|x| figure.to_px(Part::Trunk, Vec2::new(x, level))),
            _ => Part::LEGS.map(|leg| figure.to_px(leg, Vec2::new(0.0, level - HIP_LEVEL))),
        };
        let [left, right] = points_px.map(|point_px| labels.at(Class::Skin, point_px));
        if points_px.iter().all(is_clear) || left.min(right) < 0.5 { left.min(right) } else { before[section] }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_sleeve_is_remembered_through_a_lost_arm_and_forgotten_under_a_coat() {
        let short: [f32; ARM_SECTIONS] = std::array::from_fn(|section| f32::from(section >= 8));
        let mut sleeves = SleeveMemory::default();
        let mut bare_from_after = |sections: [f32; ARM_SECTIONS], frames: usize| {
            (0..frames).for_each(|_| sleeves.learn(&[sections; 2], [true; 2], 0.033));
            sleeves.bare_from(Part::LeftArm)
        };
        assert_eq!([bare_from_after(short, 60), bare_from_after([0.0; ARM_SECTIONS], 10)], [8.0 * SECTION_LENGTH; 2]);
        assert!(bare_from_after([0.0; ARM_SECTIONS], 60) > 1.0);
    }
}
