//! Corrects the tracked knees and ankles by the runs of the silhouette across the legs.

use fitroom_capture::tracking::OneEuro;
use fitroom_capture::{Joint, Mask, Side, Skeleton, Vec2};
use nalgebra::Vector1;

use crate::maths::{lerp, right_of, smoothstep};

const STEP: f32 = 0.015;
const STEPS_EACH_WAY: i32 = 48;
/// A joint further than this beside the only run is on a leg that the silhouette lacks.
const OUTSIDE: f32 = 0.06;
const MEMORY_S: f32 = 5.0;

/// Moves knees and ankles on to the legs that the silhouette shows.
///
/// On wide, dark trousers the network tends to put both legs in the gap between them.
#[derive(Default)]
pub struct Stance {
    shifts: [[OneEuro<1>; 2]; 2],
    /// At the knees and at the ankles.
    legs: [LegWidth; 2],
}

/// The width of one leg in its clothes, from the frames in which the two are apart. A skirt never gives one.
#[derive(Default)]
struct LegWidth {
    width: f32,
    seconds: f32,
}

impl LegWidth {
    fn learn(&mut self, width: f32, elapsed_s: f32) {
        self.seconds = (self.seconds + elapsed_s).min(MEMORY_S);
        self.width = lerp(self.width, width, (elapsed_s / self.seconds.max(1e-6)).min(1.0));
    }

    /// The middles of two legs that make up one run, and from 0 to 1 how surely that is all it holds.
    fn within(&self, [low, high]: [f32; 2]) -> ([f32; 2], f32) {
        /// A run of up to the first of these many legs' widths is two legs, and from the second it holds more.
        const PAIR_WIDTHS: f32 = 2.4;
        const TOO_MANY_WIDTHS: f32 = 3.0;
        let inset = self.width.min(high - low) / 2.0;
        let fits = smoothstep(high - low, TOO_MANY_WIDTHS * self.width, PAIR_WIDTHS * self.width + 1e-3);
        ([low + inset, high - inset], fits * self.sureness())
    }

    /// From 0 to 1, how surely the legs have been seen apart.
    fn sureness(&self) -> f32 {
        /// A width counts from the first of these, and in full from the second.
        const LEAST_SEEN_S: f32 = 0.2;
        const AMPLE_SEEN_S: f32 = 0.6;
        smoothstep(self.seconds, LEAST_SEEN_S, AMPLE_SEEN_S)
    }
}

/// Where the silhouette's runs begin and end along a line, in torso lengths from its centre.
fn runs(mask: &Mask, centre_px: Vec2, unit_px: Vec2) -> Vec<[f32; 2]> {
    /// A run of no more steps than this is no leg.
    const SLIVER_STEPS: usize = 4;
    let line: Vec<(f32, bool)> = (-STEPS_EACH_WAY..=STEPS_EACH_WAY)
        .map(|n| n as f32 * STEP)
        .map(|at| (at, mask.at(centre_px + unit_px * at) > 0.5))
        .collect();
    line.chunk_by(|a, b| a.1 == b.1)
        .filter(|run| run[0].1 && run.len() > SLIVER_STEPS)
        .map(|run| [run[0].0, run[run.len() - 1].0])
        .collect()
}

/// How much further than by `shift` a knee must move back towards its shin. Of someone who sits, the silhouette
/// takes in a hand on the chair.
fn off_hand(skeleton: &Skeleton, side: Side, across: Vec2, torso_px: f32, shift: f32) -> f32 {
    /// How far below its hip the knee is, and how far from the hand: each from where that may happen to where it surely
    /// does.
    const DROPS: [f32; 2] = [0.5, 0.35];
    const HAND_DISTANCES: [f32; 2] = [0.28, 0.18];
    /// A knee lies at most this far outside both its hip and its ankle.
    const MOST_SPLAY: f32 = 0.06;
    /// Cosines of the yaw: from the first this applies, and from the second in full.
    const OBLIQUE_COSINE: f32 = 0.85;
    const SQUARE_COSINE: f32 = 0.95;
    let [hip, knee, ankle, hand] =
        [Joint::Hip, Joint::Knee, Joint::Ankle, Joint::Index].map(|pair| skeleton[pair(side)].px / torso_px);
    let knee = knee + across * shift;
    let sureness = smoothstep(knee.y - hip.y, DROPS[0], DROPS[1])
        * smoothstep((knee - hand).norm(), HAND_DISTANCES[0], HAND_DISTANCES[1])
        * smoothstep(skeleton.yaw_rad().cos(), OBLIQUE_COSINE, SQUARE_COSINE);
    let [hip_at, knee_at, ankle_at] = [hip, knee, ankle].map(|joint| joint.dot(&across));
    let likely_at = knee_at.max(hip_at.min(ankle_at) - MOST_SPLAY).min(hip_at.max(ankle_at) + MOST_SPLAY);
    sureness * (likely_at - knee_at)
}

/// Straightens the legs of someone whose coat or skirt hides them from behind. The tracker then has nothing to put a
/// knee on. `span` is the silhouette's width at the knees.
fn straighten_hidden_legs(skeleton: &mut Skeleton, span: f32, is_skirt: f32) {
    /// Cosines of the yaw, and widths: from the first of each the knees may be a guess, and from the second they are.
    const TURNS: [f32; 2] = [-0.5, -0.8];
    const SPANS: [f32; 2] = [0.55, 0.7];
    const THIGH_SHARE: f32 = 0.52;
    /// From the first confidence an ankle counts, and from the second in full.
    const LEAST_ANKLE_CONFIDENCE: f32 = 0.2;
    const FULL_ANKLE_CONFIDENCE: f32 = 0.4;
    let share =
        is_skirt * smoothstep(skeleton.yaw_rad().cos(), TURNS[0], TURNS[1]) * smoothstep(span, SPANS[0], SPANS[1]);
    for side in Side::BOTH {
        let [hip, knee, ankle] = [Joint::Hip, Joint::Knee, Joint::Ankle].map(|pair| skeleton[pair(side)]);
        let is_seen = smoothstep(ankle.confidence, LEAST_ANKLE_CONFIDENCE, FULL_ANKLE_CONFIDENCE);
        skeleton[Joint::Knee(side)].px = knee.px.lerp(&hip.px.lerp(&ankle.px, THIGH_SHARE), share * is_seen);
    }
}

impl Stance {
    pub fn correct(&mut self, skeleton: &mut Skeleton, mask: &Mask, torso_px: f32, elapsed_s: f32) {
        /// Two joints are level if their heights differ by less than this.
        const MOST_RISE: f32 = 0.2;
        /// Joints with no more confidence than this stay where they are.
        const UNSEEN_CONFIDENCE: f32 = 0.32;
        /// A joint lies at least this share of its leg's width from either edge.
        const INSET_SHARE: f32 = 0.35;
        /// The 1€ filter of each shift.
        const SHIFT_REST_HZ: f32 = 1.0;
        const SHIFT_BRISK_PER_S: f32 = 0.5;
        /// The width at the knees is measured this share of the way from hips to ankles.
        const KNEE_SHARE: f32 = 0.4;
        let across = right_of(
            (skeleton.middle(Joint::Ankle).px - skeleton.middle(Joint::Hip).px)
                .try_normalize(1e-3)
                .unwrap_or(Vec2::y()),
        );
        let place = |skeleton: &Skeleton, pair: fn(Side) -> Joint| {
            (skeleton[pair(Side::Left)].px - skeleton.middle(pair).px).dot(&across) / torso_px
        };
        let mut above_at = 0.5 * place(skeleton, Joint::Hip);
        for ((pair, filters), leg) in [Joint::Knee, Joint::Ankle].into_iter().zip(&mut self.shifts).zip(&mut self.legs)
        {
            let middle = skeleton.middle(pair);
            let left_at = place(skeleton, pair);
            // Joints that lie together take their order from the pair above.
            let left_run = usize::from(left_at + above_at > 0.0);
            let runs = runs(mask, middle.px, across * torso_px);
            let apart_px = skeleton[pair(Side::Left)].px - skeleton[pair(Side::Right)].px;
            // One line across does not meet both joints of someone who lifts a leg.
            let are_level = apart_px.perp(&across).abs() < MOST_RISE * torso_px;
            if let [first, second] = runs[..] {
                leg.learn((first[1] - first[0]).min(second[1] - second[0]), elapsed_s);
            }
            for (side, filter) in Side::BOTH.into_iter().zip(filters) {
                let (at, run) = if side == Side::Left { (left_at, left_run) } else { (-left_at, 1 - left_run) };
                let shift = match runs[..] {
                    _ if middle.confidence <= UNSEEN_CONFIDENCE => 0.0,
                    [both] if are_level && (both[0] - OUTSIDE..both[1] + OUTSIDE).contains(&at) => {
                        let (middles, sureness) = leg.within(both);
                        sureness * (middles[run] - at)
                    }
                    [_, _] => {
                        let [low, high] = runs[run];
                        at.clamp(low + INSET_SHARE * (high - low), high - INSET_SHARE * (high - low)) - at
                    }
                    _ => 0.0,
                };
                let shift = if pair(side) == Joint::Knee(side) {
                    shift + off_hand(skeleton, side, across, torso_px, shift)
                } else {
                    shift
                };
                skeleton[pair(side)].px += across
                    * torso_px
                    * filter.smooth(Vector1::new(shift), elapsed_s, SHIFT_REST_HZ, SHIFT_BRISK_PER_S).x;
            }
            above_at = 2.0 * place(skeleton, pair);
        }
        let knees_px = skeleton.middle(Joint::Hip).px.lerp(&skeleton.middle(Joint::Ankle).px, KNEE_SHARE);
        let span = runs(mask, knees_px, across * torso_px).iter().map(|[low, high]| high - low).fold(0.0, f32::max);
        straighten_hidden_legs(skeleton, span, 1.0 - self.legs[0].sureness());
    }
}

#[cfg(test)]
mod tests {
    use super::super::standing;
    use super::*;

    #[test]
    fn a_seated_knee_is_drawn_back_from_a_hand_and_a_standing_one_is_not() {
        let drawn_back = |knee_px: Vec2| {
            let mut skeleton = standing(0.0);
            skeleton[Joint::Knee(Side::Left)].px = knee_px;
            skeleton[Joint::Index(Side::Left)].px = knee_px + Vec2::x() * 10.0;
            off_hand(&skeleton, Side::Left, Vec2::x(), 100.0, 0.0)
        };
        assert!((-0.25..-0.15).contains(&drawn_back(Vec2::new(50.0, 120.0))));
        assert_eq!(drawn_back(Vec2::new(50.0, 180.0)), 0.0);
    }

    #[test]
    fn a_knee_under_a_coat_is_put_between_hip_and_ankle_only_from_behind() {
        let knee_y_px = |yaw_rad: f32, span: f32| {
            let mut skeleton = standing(yaw_rad);
            skeleton[Joint::Knee(Side::Left)].px.y = 115.0;
            straighten_hidden_legs(&mut skeleton, span, 1.0);
            skeleton[Joint::Knee(Side::Left)].px.y.round()
        };
        // From the front such a thigh is a sitter's, and beside narrow clothes the tracker can see it.
        assert_eq!([knee_y_px(3.0, 0.9), knee_y_px(0.0, 0.9), knee_y_px(3.0, 0.4)], [181.0, 115.0, 115.0]);
    }
}
