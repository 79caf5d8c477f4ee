use fitroom_capture::tracking::Person;
use fitroom_capture::{Frame, Joint, Mask, Side, Vec2};
use fitroom_db::{Lighting, Part};

use crate::maths::{catch_up, lerp, quantile};
use crate::mirror::body::{
    Body, BodyReader, COLOUR_MEMORY_S, Colours, Odds, Palette, RELEARN_S, estimate_lighting, sample_part,
};

/// What a pixel's colour says about it, against the shopper's own clothes.
pub struct Evidence {
    pub hand: Odds,
    pub arm: Odds,
    pub face: Odds,
    pub hair: Odds,
}

#[derive(Default)]
struct Palettes {
    colours: Colours,
    top: Palette,
    bottom: Palette,
    arms: Palette,
}

impl Palettes {
    fn learn(&mut self, frame: &Frame, body: &Body, elapsed_s: f32) -> Evidence {
        let Self { colours, top, bottom, arms } = self;
        let kept = 1.0 - catch_up(elapsed_s, COLOUR_MEMORY_S);
        colours.fade(kept);
        [&mut *top, &mut *bottom, &mut *arms].into_iter().for_each(|palette| palette.fade(kept));
        colours.learn(&frame.colour, body);
        sample_part(top, &frame.colour, body, Part::Trunk, 0.25..0.95);
        sample_part(bottom, &frame.colour, body, Part::Trunk, 0.95..1.25);
        for (arm, leg) in Part::ARMS.into_iter().zip(Part::LEGS) {
            sample_part(arms, &frame.colour, body, arm, 0.15..1.0);
            sample_part(bottom, &frame.colour, body, leg, 0.2..1.3);
        }
        Evidence {
            hand: Odds::new(&[&colours.face, &colours.hands], &[top, top, top, bottom]),
            arm: Odds::new(&[arms, &colours.hands], &[top, top, bottom]),
            face: Odds::new(&[&colours.face], &[top]),
            hair: Odds::new(&[&colours.hair], &[top, top, arms, &colours.face]),
        }
    }
}

/// All that is known of the person being dressed.
pub struct Shopper {
    pub id: u64,
    pub body: Body,
    /// Falls off with distance from the body, to bound the cloth. A mistracked limb would leave its sleeve in mid-air.
    pub vicinity: Mask,
    pub evidence: Evidence,
    pub lighting: Lighting,
    /// Whether each bone of each arm is behind the trunk.
    pub arms_behind: [[bool; 2]; 2],
    /// Of the trunk's front, where the frame has depth.
    pub trunk_depth_m: Option<f32>,
    reader: BodyReader,
    palettes: Palettes,
    learned_s: f64,
}

fn vicinity(body: &Body) -> Mask {
    let mask = &body.mask;
    let (width, height) = (mask.cells.width() / 2, mask.cells.height() / 2);
    let px_per_cell = 2.0 * mask.px_per_cell;
    let half = mask.cells.crop(0, 0, 2 * width, 2 * height).resized(width, height);
    // The sharp half keeps narrow gaps open, and the blurred half reaches far.
    let cells = half.blurred(0.035 * body.figure.torso_px / px_per_cell).zip(&half, u8::midpoint);
    Mask { cells, origin_px: mask.origin_px.add_scalar(mask.px_per_cell / 2.0), px_per_cell }
}

impl Shopper {
    pub fn meet(frame: &Frame, person: Person) -> Self {
        let (id, mut reader, mut palettes) = (person.id, BodyReader::default(), Palettes::default());
        let body = reader.read(frame, person);
        let (evidence, lighting) = (palettes.learn(frame, &body, 0.0), estimate_lighting(&frame.colour, &body));
        let (arms_behind, learned_s) = ([[false; 2]; 2], frame.time_s);
        let mut shopper = Self {
            id,
            vicinity: vicinity(&body),
            body,
            evidence,
            lighting,
            arms_behind,
            trunk_depth_m: None,
            reader,
            palettes,
            learned_s,
        };
        shopper.order_arms(frame);
        shopper
    }

    pub fn follow(&mut self, frame: &Frame, person: Person) {
        self.body = self.reader.read(frame, person);
        self.vicinity = vicinity(&self.body);
        self.order_arms(frame);
        let elapsed_s = (frame.time_s - self.learned_s).abs();
        if elapsed_s >= RELEARN_S.into() {
            self.learned_s = frame.time_s;
            self.evidence = self.palettes.learn(frame, &self.body, elapsed_s as f32);
            let (seen, share) = (estimate_lighting(&frame.colour, &self.body), catch_up(elapsed_s as f32, 1.5));
            self.lighting.certainty = lerp(self.lighting.certainty, seen.certainty, share);
            self.lighting.white =
                [0, 1, 2].map(|channel| lerp(self.lighting.white[channel], seen.white[channel], share));
        }
    }

    fn order_arms(&mut self, frame: &Frame) {
        let figure = &self.body.figure;
        let depth_m = |points_px: &mut dyn Iterator<Item = Vec2>, share: f32| {
            let depth = frame.fresh_depth()?;
            quantile(points_px.filter_map(|point| depth.at_m(point)), share)
        };
        // A far quantile, so that arms in front do not count as trunk.
        let mut on_trunk = (0..40)
            .map(|n| figure.to_px(Part::Trunk, Vec2::new((n % 5) as f32 * 0.08 - 0.16, 0.15 + (n / 5) as f32 * 0.1)));
        self.trunk_depth_m = match &self.body.metric {
            // That also holds where the cloth returns no depth, or someone stands in front.
            Some(metric) => Some(
                Side::BOTH.map(|side| metric[Joint::Shoulder(side)].z + metric[Joint::Hip(side)].z).iter().sum::<f32>()
                    / 4.0
                    - 0.08,
            ),
            None => depth_m(&mut on_trunk, 0.65),
        };
        for (arm, behind) in Part::ARMS.map(|part| figure.limb(part)).into_iter().zip(&mut self.arms_behind) {
            for (bone, behind) in behind.iter_mut().enumerate() {
                let mut along = (1..6).map(|n| arm.joints_px[bone].lerp(&arm.joints_px[bone + 1], n as f32 / 6.0));
                let measured_in_front =
                    depth_m(&mut along, 0.5).zip(self.trunk_depth_m).is_some_and(|(arm, trunk)| arm < trunk - 0.06);
                // The two thresholds keep an arm from flickering between front and back.
                *behind = !measured_in_front && arm.behind_m[bone] > if *behind { 0.04 } else { 0.08 };
            }
        }
    }
}
