//! Turns each tracked person into a body: it learns their build, sharpens their mask and measures their outline.

use fitroom_capture::tracking::Person;
use fitroom_capture::{Frame, Joint, Side};

use super::body::Body;
use super::figure::{AVERAGE_SHOULDER, Figure};
use super::outline::Outline;
use super::silhouette::Sharpener;
use super::stance::Stance;
use crate::maths::{catch_up, smoothstep};

/// How often a person's colours are sampled, and how long they are remembered.
pub const RELEARN_S: f32 = 0.4;
pub const COLOUR_MEMORY_S: f32 = 3.0;

/// Follows one person's shape from frame to frame.
pub struct BodyReader {
    build: f32,
    /// How many seconds of good views `build` rests on.
    evidence_s: f32,
    outline: Outline,
    sharpener: Sharpener,
    stance: Stance,
    unlearned_s: f32,
    last_s: Option<f64>,
}

impl Default for BodyReader {
    fn default() -> Self {
        /// The average build counts as this much evidence.
        const PRIOR_EVIDENCE_S: f32 = 0.002;
        Self {
            build: 1.0,
            evidence_s: PRIOR_EVIDENCE_S,
            outline: Outline::default(),
            sharpener: Sharpener::default(),
            stance: Stance::default(),
            unlearned_s: 0.0,
            last_s: None,
        }
    }
}

impl BodyReader {
    pub fn read(&mut self, frame: &Frame, person: Person) -> Body {
        /// The first frame counts for this long.
        const FIRST_FRAME_S: f32 = 0.03;
        let elapsed_s =
            self.last_s.replace(frame.time_s).map_or(FIRST_FRAME_S, |last_s| (frame.time_s - last_s).max(0.0) as f32);
        self.learn_build(&person, elapsed_s);
        let figure = Figure::new(&person.skeleton, person.torso_px, self.build);
        let mut body = Body {
            skeleton: person.skeleton,
            figure,
            outline: self.outline.clone(),
            mask: person.mask,
            metric: person.metric,
        };
        self.unlearned_s += elapsed_s;
        if self.unlearned_s > RELEARN_S || !self.sharpener.has_learned() {
            self.sharpener.learn(
                &frame.colour,
                &body,
                1.0 - catch_up(std::mem::take(&mut self.unlearned_s), COLOUR_MEMORY_S),
            );
        }
        body.mask = self.sharpener.sharpen(&frame.colour, &body.mask, person.torso_px);
        self.stance.correct(&mut body.skeleton, &body.mask, person.torso_px, elapsed_s);
        body.figure = Figure::new(&body.skeleton, person.torso_px, self.build);
        self.outline.update(&body.figure, &body.mask, frame.colour.size(), elapsed_s);
        body.outline = self.outline.clone();
        body
    }

    /// Shoulder width tells the build only from front or back, and with the arms low: raising them narrows it.
    fn learn_build(&mut self, person: &Person, elapsed_s: f32) {
        /// Cosines of the yaw: from the first a view counts, and from the second in full.
        const OBLIQUE_COSINE: f32 = 0.75;
        const SQUARE_COSINE: f32 = 0.95;
        /// Raised arms leave a view this weight. Arms are raised or lowered with the elbows this far below the
        /// shoulders.
        const RAISED_WEIGHT: f32 = 0.05;
        const RAISED_DROP: f32 = 0.1;
        const LOWERED_DROP: f32 = 0.4;
        /// The builds that one view may show.
        const NARROWEST_BUILD: f32 = 0.7;
        const BROADEST_BUILD: f32 = 1.5;
        /// The build rests on at most this long.
        const BUILD_MEMORY_S: f32 = 3.0;
        let skeleton = &person.skeleton;
        let squareness = skeleton.yaw_rad().cos().abs();
        let width = (skeleton[Joint::Shoulder(Side::Left)].px - skeleton[Joint::Shoulder(Side::Right)].px).norm()
            / person.torso_px;
        let elbows_below = (skeleton.middle(Joint::Elbow).px - skeleton.middle(Joint::Shoulder).px).y / person.torso_px;
        let weight_s = elapsed_s
            * smoothstep(squareness, OBLIQUE_COSINE, SQUARE_COSINE)
            * (RAISED_WEIGHT + smoothstep(elbows_below, RAISED_DROP, LOWERED_DROP));
        let seen =
            (width / (2.0 * AVERAGE_SHOULDER * squareness.max(OBLIQUE_COSINE))).clamp(NARROWEST_BUILD, BROADEST_BUILD);
        self.evidence_s = (self.evidence_s + weight_s).min(BUILD_MEMORY_S);
        self.build += (seen - self.build) * (weight_s / self.evidence_s).min(1.0);
    }
}
