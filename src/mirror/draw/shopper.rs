use anyhow::Result;
use fitroom_capture::picture::{Grey, Rgb};
use fitroom_capture::tracking::Person;
use fitroom_capture::{Frame, Joint, Side, Vec2};
use fitroom_db::{Lighting, Part};

use super::support::ShoulderLine;
use crate::maths::{catch_up, lerp, nearest_on_segment, quantile, ramp, right_of, to_byte};
use crate::person::{
    Body, BodyEstimate, BodyReader, Class, Fringe, Grid, HIP_LEVEL, LabelTracker, Labels, OwnClothes, ParserThread,
    Physique, RELEARN_S, Schedule, estimate_lighting,
};

/// Cells to a torso length: about the parser's own for carrying labels, and at most this many for their edges.
const COARSE_CELLS_PER_TORSO: f32 = 46.0;
const FINE_CELLS_PER_TORSO: f32 = 135.0;
/// The room beside the shopper that is looked at with them.
const SURROUNDINGS: f32 = 0.16;
/// An arm this far behind the trunk goes behind it, until it comes forward of the second.
pub const BEHIND_M: [f32; 2] = [0.08, 0.04];
/// The same for an elbow that the tracker sees less surely than this.
const HIDDEN_CONFIDENCE: [f32; 2] = [0.28, 0.5];

/// A hand that moves faster than this is a blur, within this distance of where it is tracked.
const BLURRING_SPEED_PER_S: f32 = 0.7;
const FAST_HAND_REACH: f32 = 0.26;
const FOLDED_RAD: f32 = 2.0;
const ARM_SECTIONS: usize = 22;
const BODY_SECTIONS: usize = 50;
const SECTION_LENGTH: f32 = 0.05;

/// What is learned of one person over their visit.
pub struct Visit {
    reader: BodyReader,
    tracker: LabelTracker,
    physique: Physique,
    own_clothes: OwnClothes,
    pub shoulder_line: ShoulderLine,
    learned_s: Option<f64>,
    /// Pixels to a fine cell, and fine cells to a coarse one.
    steps: Option<(usize, usize)>,
    lighting: Option<Lighting>,
    /// The trunk's and the limbs' joints in the last frame, and its time.
    last_pose: Option<([Vec2; 12], f64)>,
    arms_behind: [[bool; 2]; 2],
}

/// All that is known of the person being dressed, in one frame.
pub struct Shopper {
    pub id: u64,
    pub body: Body,
    pub estimate: BodyEstimate,
    pub labels: Labels,
    pub fringe: Fringe,
    /// On the labels' grid: the picture, and the share of each cell that is the shopper.
    pub view: Rgb,
    pub person: Grey,
    /// Where either network sees them, since each drops cloth that the other keeps.
    pub silhouette: Grey,
    /// The same area in fewer cells.
    pub coarse_grid: Grid,
    pub lighting: Lighting,
    /// Whether each bone of each arm is behind the trunk.
    pub arms_behind: [[bool; 2]; 2],
    /// Of the trunk's front, where the frame has depth.
    pub trunk_depth_m: Option<f32>,
    /// How fast their joints move, in torso lengths a second.
    pub speed_per_s: f32,
    /// From 0 to 1, how surely they wear trousers that follow their legs.
    pub trousers: f32,
    /// Whether their own sleeves are erased.
    pub loses_sleeves: bool,
    /// For each arm, from shoulder to wrist, how surely skin shows there.
    bare_arms: [[f32; ARM_SECTIONS]; 2],
    /// The same down the trunk and the legs.
    bare_body: [f32; BODY_SECTIONS],
    /// From 0 to 1, how surely something is worn on the head. Otherwise cloth beside it is a hood or a collar.
    covered_crown: f32,
    pub visit: Visit,
}

impl Visit {
    pub fn begin(schedule: Schedule) -> Self {
        Self {
            reader: BodyReader::default(),
            tracker: LabelTracker::new(schedule),
            physique: Physique::default(),
            own_clothes: OwnClothes::default(),
            shoulder_line: ShoulderLine::default(),
            learned_s: None,
            steps: None,
            lighting: None,
            last_pose: None,
            arms_behind: [[false; 2]; 2],
        }
    }

    /// The coarse grid, and the fine cells to a side of its own. Both are kept until they are clearly wrong.
    fn grids(&mut self, frame: &Frame, body: &Body) -> (Grid, usize) {
        let torso_px = body.figure.torso_px;
        let suits = |&(step, factor): &(usize, usize)| {
            (0.65..1.5).contains(&(torso_px / (step * factor) as f32 / COARSE_CELLS_PER_TORSO))
        };
        let (step, factor) = *self.steps.insert(self.steps.filter(suits).unwrap_or_else(|| {
            let step = ((torso_px / FINE_CELLS_PER_TORSO).ceil() as usize).max(1);
            (step, Grid::step_for(torso_px / step as f32, COARSE_CELLS_PER_TORSO))
        }));
        (Grid::covering(body.bounds_px(), step * factor, frame.colour.size()), factor)
    }

    pub fn follow(mut self, parser: &mut ParserThread, frame: &Frame, person: Person) -> Result<Shopper> {
        let id = person.id;
        let body = self.reader.read(frame, person);
        let (wide_grid, factor) = self.grids(frame, &body);
        let prior = self.tracker.follow(parser, frame, &body, wide_grid)?;
        let margin = (SURROUNDINGS * body.figure.torso_px) as usize / wide_grid.step_px;
        let coarse_grid = wide_grid.around(&prior.person(), 40, margin).unwrap_or(wide_grid);
        let mut prior = prior.on(coarse_grid);
        let trousers = Part::LEGS.map(|leg| self.physique.closeness(leg)).into_iter().fold(1.0, f32::min);
        prior.trim_legs(&body, trousers);
        let grid = coarse_grid.refined(factor);
        let view = grid.sample(&frame.colour);
        let mut labels = self.tracker.tables.refine(&prior, grid, &view);
        let (speed_per_s, hand_speeds_per_s) = self.speeds_per_s(&body, frame.time_s);
        let hands = Side::BOTH.into_iter().zip(hand_speeds_per_s).filter(|(_, speed)| *speed > BLURRING_SPEED_PER_S);
        for (side, _) in hands {
            let share = |point_px: Vec2| {
                ramp(body.figure.hand_distance(side, point_px), FAST_HAND_REACH, 0.7 * FAST_HAND_REACH)
            };
            self.tracker.tables.claim_for_skin(&mut labels, &view, share);
        }
        let blur = ramp(hand_speeds_per_s[0].max(hand_speeds_per_s[1]), 0.0, 2.0 * BLURRING_SPEED_PER_S);
        let fringe = labels.unmix_skin(&view, body.figure.torso_px / grid.step_px as f32, blur);
        self.shoulder_line.learn(&body, &labels);
        let estimate = self.physique.follow(&body, &prior, frame.time_s);
        let elapsed_s = self.learned_s.map_or(f32::MAX, |learned_s| (frame.time_s - learned_s).abs() as f32);
        let mut lighting = self.lighting.unwrap_or_else(|| estimate_lighting(&frame.colour, &body));
        if elapsed_s >= RELEARN_S {
            self.learned_s = Some(frame.time_s);
            self.own_clothes.learn(&coarse_grid.sample(&frame.colour), &prior, &estimate, elapsed_s);
            let (seen, share) = (estimate_lighting(&frame.colour, &body), catch_up(elapsed_s, 1.5));
            lighting.certainty = lerp(lighting.certainty, seen.certainty, share);
            lighting.white = [0, 1, 2].map(|channel| lerp(lighting.white[channel], seen.white[channel], share));
        }
        self.lighting = Some(lighting);
        let trunk_depth_m = trunk_depth_m(frame, &body);
        self.order_arms(frame, &body, trunk_depth_m);
        let person = labels.person();
        let mask = coarse_grid.plane(|_, point_px| to_byte(body.mask.at(point_px))).eroded(1.0);
        Ok(Shopper {
            id,
            speed_per_s,
            trousers,
            covered_crown: covered_crown(&body, &labels),
            bare_body: bare_body_sections(&body, &labels),
            bare_arms: Part::ARMS.map(|arm| bare_sections(&body, &labels, arm)),
            body,
            estimate,
            silhouette: mask.resized(grid.width, grid.height).zip(&person, u8::max),
            person,
            labels,
            fringe,
            view,
            coarse_grid,
            lighting,
            arms_behind: self.arms_behind,
            trunk_depth_m,
            loses_sleeves: false,
            visit: self,
        })
    }

    /// Of most of their joints, and of each wrist.
    fn speeds_per_s(&mut self, body: &Body, time_s: f64) -> (f32, [f32; 2]) {
        let now_px = std::array::from_fn(|n| body.figure.limb(Part::ALL[1 + n / 3]).joints_px[n % 3]);
        let Some((before_px, before_s)) = self.last_pose.replace((now_px, time_s)) else { return (0.0, [0.0; 2]) };
        let elapsed_s = ((time_s - before_s).abs() as f32).max(0.01);
        let speed = |n: usize| (now_px[n] - before_px[n]).norm() / body.figure.torso_px / elapsed_s;
        let wrists = Part::ARMS.map(|arm| speed(3 * (arm as usize - 1) + 2));
        (quantile((0..now_px.len()).map(speed), 0.7).unwrap_or(0.0), wrists)
    }

    fn order_arms(&mut self, frame: &Frame, body: &Body, trunk_depth_m: Option<f32>) {
        let is_turned = body.figure.yaw_rad.sin().abs() > 0.35;
        for (arm, behind) in Part::ARMS.map(|part| body.figure.limb(part)).into_iter().zip(&mut self.arms_behind) {
            for (bone, behind) in behind.iter_mut().enumerate() {
                let along = (1..6).map(|n| arm.joints_px[bone].lerp(&arm.joints_px[bone + 1], n as f32 / 6.0));
                let measured_in_front =
                    depth_m(frame, along, 0.5).zip(trunk_depth_m).is_some_and(|(arm, trunk)| arm < trunk - 0.06);
                // The far arm of someone who has turned is a guess, and as likely hidden as not.
                let is_guessed = arm.confidence[1] < HIDDEN_CONFIDENCE[usize::from(*behind)] && is_turned;
                *behind = !measured_in_front && (is_guessed || arm.behind_m[bone] > BEHIND_M[usize::from(*behind)]);
            }
        }
    }
}

fn covered_crown(body: &Body, labels: &Labels) -> f32 {
    let figure = &body.figure;
    let on_crown = (0..15).map(|n| {
        let offset =
            right_of(figure.down) * 0.06 * ((n % 5) as f32 - 2.0) - figure.down * (0.12 + 0.04 * (n / 5) as f32);
        figure.head_px[0] + offset * figure.torso_px
    });
    let worn: f32 = on_crown.map(|at| labels.at(Class::Clothes, at) + labels.at(Class::Accessory, at)).sum();
    ramp(worn / 15.0, 0.15, 0.4)
}

fn bare_sections(body: &Body, labels: &Labels, arm: Part) -> [f32; ARM_SECTIONS] {
    /// Samples lie this far apart, and reach well beyond the arm, which may be tracked poorly.
    const SPACING: f32 = 0.02;
    let mut bare: [f32; ARM_SECTIONS] = std::array::from_fn(|section| {
        let across =
            (-6..=6).map(|n| body.figure.to_px(arm, Vec2::new(n as f32 * SPACING, section as f32 * SECTION_LENGTH)));
        ramp(across.map(|point_px| labels.at(Class::Skin, point_px)).sum::<f32>() * SPACING, 0.03, 0.07)
    });
    // No sleeve begins again below a bare forearm.
    for section in ARM_SECTIONS * 2 / 3..ARM_SECTIONS {
        bare[section] = bare[section - 4..section].iter().copied().fold(1.0, f32::min).max(bare[section]);
    }
    bare
}

fn bare_body_sections(body: &Body, labels: &Labels) -> [f32; BODY_SECTIONS] {
    let figure = &body.figure;
    let is_hand = |point_px: Vec2| Side::BOTH.iter().any(|&side| figure.hand_distance(side, point_px) < 0.12);
    let bare: [f32; BODY_SECTIONS] = std::array::from_fn(|section| {
        let level = section as f32 * SECTION_LENGTH;
        let points_px = match level {
            ..1.2 => [-0.12, 0.12].map(|x| figure.to_px(Part::Trunk, Vec2::new(x, level))),
            _ => Part::LEGS.map(|leg| figure.to_px(leg, Vec2::new(0.0, level - HIP_LEVEL))),
        };
        let shares = points_px
            .into_iter()
            .filter(|&point_px| !is_hand(point_px))
            .map(|point_px| labels.at(Class::Skin, point_px));
        shares.reduce(f32::min).unwrap_or(0.0)
    });
    // A hem is seldom level, so skin counts a little above and below where it was found.
    std::array::from_fn(|section| {
        bare[section.saturating_sub(2)..(section + 3).min(BODY_SECTIONS)].iter().copied().fold(0.0, f32::max)
    })
}

fn depth_m(frame: &Frame, points_px: impl Iterator<Item = Vec2>, share: f32) -> Option<f32> {
    let depth = frame.fresh_depth()?;
    quantile(points_px.filter_map(|point| depth.at_m(point)), share)
}

fn trunk_depth_m(frame: &Frame, body: &Body) -> Option<f32> {
    // The joints' own depth also holds where the cloth returns none, or someone stands in front.
    if let Some(metric) = &body.metric {
        let sum_m: f32 =
            Side::BOTH.map(|side| metric[Joint::Shoulder(side)].z + metric[Joint::Hip(side)].z).iter().sum();
        return Some(sum_m / 4.0 - 0.08);
    }
    let on_trunk = (0..40).map(|n| Vec2::new((n % 5) as f32 * 0.08 - 0.16, 0.15 + (n / 5) as f32 * 0.1));
    // A far quantile, so that arms in front do not count as trunk.
    depth_m(frame, on_trunk.map(|chart| body.figure.to_px(Part::Trunk, chart)), 0.65)
}

impl Shopper {
    pub fn own_clothes(&self) -> &OwnClothes {
        &self.visit.own_clothes
    }

    pub fn skin_colour(&self) -> Option<[f32; 3]> {
        self.visit.tracker.tables.mean(Class::Skin)
    }

    /// Whether a frame holds their grid, as one of another size may not.
    pub fn lies_in(&self, frame: &Frame) -> bool {
        frame.colour.contains(self.labels.grid.corner_px())
    }

    /// Whether the skeleton's spine lies on the person whom the labels show. Dressing one that does not gives a wreck.
    pub fn is_tracked_well(&self, frame: &Frame) -> bool {
        let spine_px = (0..10).map(|n| self.body.figure.to_px(Part::Trunk, Vec2::new(0.0, 0.1 * n as f32)));
        let shares = spine_px.filter(|&point_px| frame.colour.contains(point_px));
        let shares = shares.map(|point_px| f32::from(self.person.nearest(self.labels.grid.to_cell(point_px))));
        quantile(shares, 0.6).is_some_and(|share| share > 100.0)
    }

    /// How much of a limb's bone lies on the shopper, or out of the picture.
    pub fn share_on_person(&self, frame: &Frame, limb: Part, bone: usize) -> f32 {
        const POINTS: usize = 8;
        let joints_px = self.body.figure.limb(limb).joints_px;
        let on_person = |point_px: Vec2| match frame.colour.contains(point_px) {
            true => {
                self.body.mask.at(point_px).max(self.person.nearest(self.labels.grid.to_cell(point_px)) as f32 / 255.0)
            }
            false => 1.0,
        };
        (1..=POINTS)
            .map(|n| on_person(joints_px[bone].lerp(&joints_px[bone + 1], n as f32 / POINTS as f32)))
            .sum::<f32>()
            / POINTS as f32
    }

    /// From 0 to 1, how surely the trunk or the legs show skin at the height of a pixel. Elsewhere skin is an arm's.
    #[inline]
    pub fn bare_body_share(&self, point_px: Vec2) -> f32 {
        let level = self.body.figure.to_chart(Part::Trunk, point_px).y;
        self.bare_body[((level / SECTION_LENGTH + 0.5) as usize).min(BODY_SECTIONS - 1)]
    }

    /// From 0 to 1, how surely an arm shows skin at a level.
    #[inline]
    pub fn bare_arm_share(&self, arm: Part, level: f32) -> f32 {
        self.bare_arms[arm.side() as usize][((level / SECTION_LENGTH + 0.5) as usize).min(ARM_SECTIONS - 1)]
    }

    /// The level from which an arm is bare down to the wrist.
    pub fn bare_from(&self, arm: Part) -> f32 {
        let clothed = self.bare_arms[arm.side() as usize].iter().rposition(|&bare| bare < 0.5);
        let level = clothed.map_or(0.0, |section| (section + 1) as f32 * SECTION_LENGTH);
        // A forearm that is folded over the upper arm makes that look bare.
        let limb = self.body.figure.limb(arm);
        if limb.bend_rad.abs() > FOLDED_RAD { level.max(limb.lengths[0]) } else { level }
    }

    /// From 0 to 1, how surely clothes at a pixel are their own sleeve: within `ease` of an arm that is not bare there.
    #[inline]
    pub fn sleeve_share(&self, arm: Part, point_px: Vec2, ease: f32) -> f32 {
        let chart = self.estimate.figure.to_chart(arm, point_px);
        let bare = self.bare_arm_share(arm, chart.y);
        (1.0 - bare) * ramp(self.estimate.across(arm, chart).0 - ease, 0.01, -0.01)
    }

    /// From 0 to 1, how surely cloth at a pixel is a shoe, which the parser takes for more of the trousers in a kick.
    #[inline]
    pub fn shoe_share(&self, point_px: Vec2) -> f32 {
        const SHOE_RADIUS: f32 = 0.07;
        let share = |side: Side| {
            let [heel, toes] = [Joint::Heel, Joint::FootIndex].map(|pair| self.body.skeleton[pair(side)]);
            let distance = nearest_on_segment(point_px, heel.px, toes.px).1.norm() / self.body.figure.torso_px;
            f32::from(toes.confidence > 0.8) * ramp(distance, SHOE_RADIUS, 0.7 * SHOE_RADIUS)
        };
        // Under a long skirt the feet are a guess.
        if self.trousers == 0.0 { 0.0 } else { self.trousers * share(Side::Left).max(share(Side::Right)) }
    }

    /// From 0 to 1, how surely cloth at a pixel is a hat or a headscarf, and no collar.
    #[inline]
    pub fn headwear_share(&self, point_px: Vec2) -> f32 {
        let figure = &self.body.figure;
        let above_jaw = (figure.head_px[1] - point_px).dot(&figure.down) / figure.torso_px;
        if above_jaw < -0.1 {
            return 0.0;
        }
        let gap = figure.head_gap(point_px);
        // Well inside the head it is their face, whatever the labels say in a quick turn.
        (self.covered_crown * ramp(above_jaw, -0.02, 0.03) * ramp(gap, 0.15, 0.11)).max(ramp(gap, -0.03, -0.05))
    }
}
