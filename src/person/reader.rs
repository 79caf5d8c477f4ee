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
        Self {
            build: 1.0,
            evidence_s: 0.002,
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
        let elapsed_s =
            self.last_s.replace(frame.time_s).map_or(0.03, |last_s| (frame.time_s - last_s).max(0.0) as f32);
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
        let skeleton = &person.skeleton;
        let squareness = skeleton.yaw_rad().cos().abs();
        let width = (skeleton[Joint::Shoulder(Side::Left)].px - skeleton[Joint::Shoulder(Side::Right)].px).norm()
            / person.torso_px;
        let elbows_below = (skeleton.middle(Joint::Elbow).px - skeleton.middle(Joint::Shoulder).px).y / person.torso_px;
        let weight_s = elapsed_s * smoothstep(squareness, 0.75, 0.95) * (0.05 + smoothstep(elbows_below, 0.1, 0.4));
        let seen = (width / (2.0 * AVERAGE_SHOULDER * squareness.max(0.75))).clamp(0.7, 1.5);
        self.evidence_s = (self.evidence_s + weight_s).min(3.0);
        self.build += (seen - self.build) * (weight_s / self.evidence_s).min(1.0);
    }
}
