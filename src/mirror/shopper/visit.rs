//! Follows one shopper through their visit, and reads them from each frame.

use anyhow::Result;
use fitroom_capture::tracking::{HandNetwork, OneEuro, Person};
use fitroom_capture::{Frame, Joint, Side, Vec2, Vec3};
use fitroom_db::{Lighting, Part};

use super::budget::Budget;
use super::hips::{self, Hips};
use super::joint_speeds::JointSpeeds;
use super::labelling::{Labelled, Labeller};
use super::learned::Learned;
use super::observation::Shopper;
use super::shoulder_line::ShoulderLine;
use crate::maths::{catch_up, lerp, quantile, right_of, smoothstep, square};
use crate::mirror::warp::settling::lap::facing_lap;
use crate::person::{
    BareBones, BareSkin, Body, BodyEstimate, BodyReader, Bone, Class, ClothesCut, Cuff, Figure, Footing, Labels,
    OwnClothes, ParserThread, Physique, RELEARN_S, Schedule, Sidelight, SkinTrace, SleeveMemory, WristShifts,
    estimate_lighting, find_hand, footings,
};

/// An arm this far behind the trunk goes behind it, until it comes forward of the second.
pub const BEHIND_M: [f32; 2] = [0.08, 0.04];
/// The same for an elbow that the tracker sees less surely than this.
const HIDDEN_CONFIDENCE: [f32; 2] = [0.28, 0.5];

/// And for a hand of which less shows than this share of the other one, or than the area.
const HIDDEN_HAND_SHARES: [f32; 2] = [0.4, 0.55];
const LEAST_HAND_AREA: f32 = 0.002;
const SMALL_HAND_AREA: f32 = 0.006;
/// A hand that has been gone for less than this has only outrun the tracker.
const POCKETED_S: f32 = 0.25;
/// In a turn, a far arm must seem to be in front for this long before it is drawn there.
const EMERGENCE_S: f32 = 0.12;
/// The cosine of the yaw.
const BACK_TURNED: f32 = -0.45;

/// The networks that serve one visit after another.
pub struct LabelNetworks {
    pub parser: ParserThread,
    pub hands: Option<HandNetwork>,
}

/// What is learned of one person over their visit.
pub struct Visit {
    number: u64,
    finds_fingers: bool,
    reader: BodyReader,
    labeller: Labeller,
    physique: Physique,
    own_clothes: OwnClothes,
    sleeves: SleeveMemory,
    hips: Hips,
    shoulder_line: ShoulderLine,
    sidelight: Sidelight,
    learned_s: Option<f64>,
    lighting: Option<Lighting>,
    last_s: Option<f64>,
    motion: JointSpeeds,
    arms_behind: [[bool; 2]; 2],
    /// For how long each bone that is behind has seemed to be in front.
    emerging_s: [[f32; 2]; 2],
    /// Whether the parser found little of each hand in the last frame.
    lost_hands: [bool; 2],
    /// For how long nothing has shown of each.
    handless_s: [f32; 2],
    /// Its level and its two edges.
    neck: OneEuro<3>,
    /// The shift of each ankle, and how sure that is.
    feet: [OneEuro<3>; 2],
    wrist_shifts: WristShifts,
    /// How much of their time on a seat still counts.
    seated_s: f32,
}

impl Visit {
    pub fn begin(number: u64, schedule: Schedule) -> Self {
        Self {
            number,
            finds_fingers: true,
            reader: BodyReader::default(),
            labeller: Labeller::new(schedule),
            physique: Physique::default(),
            own_clothes: OwnClothes::default(),
            sleeves: SleeveMemory::default(),
            hips: Hips::default(),
            shoulder_line: ShoulderLine::default(),
            sidelight: Sidelight::default(),
            learned_s: None,
            lighting: None,
            last_s: None,
            motion: JointSpeeds::default(),
            neck: OneEuro::default(),
            feet: Default::default(),
            wrist_shifts: WristShifts::default(),
            seated_s: 0.0,
            arms_behind: [[false; 2]; 2],
            emerging_s: [[0.0; 2]; 2],
            lost_hands: [false; 2],
            handless_s: [POCKETED_S; 2],
        }
    }

    /// From the next frame on.
    pub fn spend(&mut self, budget: Budget, schedule: Schedule) {
        self.finds_fingers = budget.finds_fingers;
        self.labeller.spend(budget.cells_per_torso, schedule);
    }

    fn learned(&self) -> Learned {
        Learned {
            tables: self.labeller.tables().clone(),
            top_memory: self.labeller.top_memory.clone(),
            has_long_hair: self.labeller.has_long_hair(),
            own_clothes: self.own_clothes.clone(),
            sleeves: self.sleeves.clone(),
            hips: self.hips.clone(),
            shoulder_line: self.shoulder_line.clone(),
            sidelight: self.sidelight,
            motion: self.motion.clone(),
            wrist_shifts: self.wrist_shifts,
            is_by_seat: self.seated_s > 0.0,
        }
    }

    fn follow_seat(&mut self, figure: &Figure, elapsed_s: f32) {
        /// A seat is taken to stay beside them for this many times as long as they sat on it, up to the second.
        const LINGERING: f32 = 4.0;
        const LONGEST_S: f32 = 8.0;
        /// A frame in which they sit counts for at least this long.
        const SHORTEST_FRAME_S: f32 = 0.01;
        let change_s = if facing_lap(figure) > 0.5 { LINGERING * elapsed_s.max(SHORTEST_FRAME_S) } else { -elapsed_s };
        self.seated_s = (self.seated_s + change_s).clamp(0.0, LONGEST_S);
    }

    pub fn follow(&mut self, networks: &mut LabelNetworks, frame: &Frame, person: Person) -> Result<Shopper> {
        let body = self.reader.read(frame, person);
        let trousers = Part::LEGS.map(|leg| self.physique.closeness(leg)).into_iter().fold(1.0, f32::min);
        let frame_s = self.last_s.replace(frame.time_s).map_or(0.0, |last_s| (frame.time_s - last_s).abs() as f32);
        self.motion.follow(&body.figure, frame_s);
        self.follow_seat(&body.figure, frame_s);
        let speed_per_s = self.motion.speed_per_s();
        let hand_velocities_per_s = self.motion.wrist_velocities_per_s();
        let hand_speeds_per_s = hand_velocities_per_s.map(|velocity| velocity.norm());
        let bones = self.bare_bones(networks, frame, &body, frame_s)?;
        let is_coatless = Part::ARMS.into_iter().all(|arm| self.sleeves.is_short(arm));
        let shows_cuffs = Part::ARMS.map(|arm| self.sleeves.is_long(arm) && !self.arms_behind[arm.side() as usize][1]);
        let cut = ClothesCut { trousers, coatless: f32::from(is_coatless), shows_cuffs };
        let labelled = self.labeller.label(&mut networks.parser, frame, &body, &bones, cut, hand_speeds_per_s)?;
        let mut estimate = self.physique.follow(&body, &labelled.coarse_labels, frame.time_s);
        let lighting = self.relearn(frame, &body, &estimate, &labelled);
        let Labelled { labels, view, fringe, coarse_labels, coarse_view, coarse_mask, coarse_bags, hand_motions } =
            labelled;
        let grid = labels.grid;
        let coarse_grid = coarse_labels.grid;
        self.shoulder_line.learn(&body, &labels);
        let trunk_depth_m = trunk_depth_m(frame, &body);
        let hand_areas = Side::BOTH.map(|side| hand_area(&body, &labels, side));
        self.lost_hands = Side::BOTH.map(|side| hand_area(&body, &coarse_labels, side) < SMALL_HAND_AREA);
        self.order_arms(frame, &body, hand_areas, trunk_depth_m, frame_s);
        let mut lacks_hands = Part::ARMS.map(|arm| self.lacks_hand(&body, &labels, arm, hand_areas, frame_s));
        if let Some(far) = body
            .figure
            .further_arm()
            .filter(|&far| self.sleeves.is_long(far.twin()) && hand_areas[far.side() as usize] < SMALL_HAND_AREA)
        {
            lacks_hands[far.side() as usize] &= !self.wrist_shifts.reach_skin(&body.figure, far, &labels);
        }
        let person = labels.person();
        let mask = coarse_mask.eroded(1.0);
        let person_cells = person.resized(coarse_grid.width, coarse_grid.height);
        let footings = self.follow_feet(&estimate, &labels, trousers, frame_s);
        stand(&mut estimate.figure, footings, trousers, 1.0);
        self.wrist_shifts.apply(&mut estimate.figure, 1.0);
        let traces = [1, 2, 3, 4].map(|n| SkinTrace::along(&estimate, &labels, Part::ALL[n], trousers < 0.5));
        let fitted = estimate.led_to(&traces.each_ref().map(SkinTrace::cuff));
        let neck = self.follow_neck(Cuff::of_neck(&estimate, &labels), frame_s);
        let bare = BareSkin::of(&body, &labels, &mut self.sleeves, frame_s);
        let hips_view =
            hips::HipsView { body: &estimate, labels: &labels, own_clothes: &self.own_clothes, bare: &bare };
        self.hips.learn(&hips_view, (frame_s > 0.0).then_some(frame_s));
        Ok(Shopper {
            visit: self.number,
            neck,
            speed_per_s,
            hand_motions,
            hand_velocities_per_s,
            hand_bones: bones.hands,
            trousers,
            covered_crown: covered_crown(&body, &labels),
            bare,
            fitted,
            footings,
            traces,
            body,
            estimate,
            silhouette: mask.resized(grid.width, grid.height).zip(&person, u8::max),
            person,
            labels,
            fringe,
            view,
            coarse_silhouette: person_cells.zip(&mask, u8::max),
            coarse_person: person_cells,
            coarse_mask: mask,
            coarse_bags,
            lacks_hands,
            coarse_grid,
            coarse_view,
            lighting,
            arms_behind: self.arms_behind,
            trunk_depth_m,
            loses_sleeves: false,
            replaced: Default::default(),
            learned: self.learned(),
        })
    }

    /// Whether their clothes hide a hand that would otherwise show.
    fn lacks_hand(&mut self, body: &Body, labels: &Labels, arm: Part, hand_areas: [f32; 2], elapsed_s: f32) -> bool {
        /// A hand lies between these distances past its wrist.
        const PAST_WRIST: [f32; 3] = [0.06, 0.12, 0.18];
        let limb = body.figure.limb(arm);
        let side = arm.side() as usize;
        self.handless_s[side] =
            if hand_areas[side] < LEAST_HAND_AREA { self.handless_s[side] + elapsed_s } else { 0.0 };
        // What shows of a far hand is often too little to pass for one.
        let is_gone = match body.figure.further_arm() == Some(arm) {
            true => hand_areas[side] < SMALL_HAND_AREA,
            false => self.handless_s[side] >= POCKETED_S,
        };
        let is_clothed = |past: &&f32| labels.at(Class::Clothes, limb.axis_px(limb.length() + **past)) > 0.5;
        // A hand that is lifted beyond them is hidden by their body.
        is_gone && limb.directions[1].y > 0.0 && PAST_WRIST.iter().filter(is_clothed).count() > 1
    }

    /// Of the arms that are not behind them. Their wrists follow the hands that are found.
    fn bare_bones(
        &mut self,
        networks: &mut LabelNetworks,
        frame: &Frame,
        body: &Body,
        elapsed_s: f32,
    ) -> Result<BareBones> {
        let mut hands = [None, None];
        let mut bones = BareBones::default();
        for arm in Part::ARMS.into_iter().filter(|arm| !self.arms_behind[arm.side() as usize][1]) {
            bones.forearms.extend(Bone::of_forearm(body.figure.limb(arm), self.sleeves.sure_from(arm)));
            let Some(network) = networks.hands.as_mut().filter(|_| self.finds_fingers) else { continue };
            let side = arm.side() as usize;
            hands[side] = find_hand(network, &frame.colour, body, arm.side(), self.lost_hands[side])?;
        }
        self.wrist_shifts.follow(&body.figure, &hands, elapsed_s);
        bones.hands = hands.map(|hand| hand.as_ref().map(Bone::of_hand).unwrap_or_default());
        Ok(bones)
    }

    /// Learns their colours and the light again, if that is due. Gives the light.
    fn relearn(&mut self, frame: &Frame, body: &Body, estimate: &BodyEstimate, labelled: &Labelled) -> Lighting {
        const LIGHT_SETTLE_S: f32 = 1.5;
        let elapsed_s = self.learned_s.map_or(f32::MAX, |learned_s| (frame.time_s - learned_s).abs() as f32);
        let lighting = self.lighting.get_or_insert_with(|| estimate_lighting(&frame.colour, body));
        if elapsed_s >= RELEARN_S {
            self.learned_s = Some(frame.time_s);
            self.own_clothes.learn(&labelled.coarse_view, &labelled.coarse_labels, estimate, elapsed_s);
            self.sidelight.learn(estimate, &labelled.coarse_labels, &labelled.coarse_view, elapsed_s);
            let seen = estimate_lighting(&frame.colour, body);
            let share = catch_up(elapsed_s, LIGHT_SETTLE_S);
            lighting.certainty = lerp(lighting.certainty, seen.certainty, share);
            lighting.white = [0, 1, 2].map(|channel| lerp(lighting.white[channel], seen.white[channel], share));
        }
        *lighting
    }

    /// Steadied, since trousers hang on them.
    fn follow_feet(&mut self, body: &BodyEstimate, labels: &Labels, trousers: f32, elapsed_s: f32) -> [Footing; 2] {
        const REST_HZ: f32 = 2.0;
        const BRISK_PER_S: f32 = 0.3;
        /// What a change of sureness counts for, in torso lengths.
        const SURENESS: f32 = 0.05;
        let seen = footings(body, labels, trousers);
        let torso_px = body.figure.torso_px;
        std::array::from_fn(|side| {
            let raw = (seen[side].shift_px / torso_px).push(SURENESS * seen[side].sureness);
            let steady = self.feet[side].smooth(raw, elapsed_s, REST_HZ, BRISK_PER_S);
            Footing { shift_px: steady.xy() * torso_px, sureness: steady.z / SURENESS }
        })
    }

    /// Steadied, since a collar hangs on it.
    fn follow_neck(&mut self, seen: Cuff, elapsed_s: f32) -> Cuff {
        const REST_HZ: f32 = 0.6;
        const BRISK_PER_S: f32 = 0.2;
        let steady =
            self.neck.smooth(Vec3::new(seen.level, seen.span[0], seen.span[1]), elapsed_s, REST_HZ, BRISK_PER_S);
        Cuff { level: steady.x, span: [steady.y, steady.z], ..seen }
    }

    fn order_arms(
        &mut self,
        frame: &Frame,
        body: &Body,
        hand_areas: [f32; 2],
        trunk_depth_m: Option<f32>,
        elapsed_s: f32,
    ) {
        /// An arm that is measured this much nearer than the trunk is in front of it.
        const IN_FRONT_M: f32 = 0.06;
        let further = body.figure.further_arm();
        // Someone who faces the camera is tracked well, and their arms come forward quickly.
        let delay_s = if body.figure.faces_camera() && further.is_none() { 0.0 } else { EMERGENCE_S };
        for (part, behind) in Part::ARMS.into_iter().zip(&mut self.arms_behind) {
            let arm = body.figure.limb(part);
            let [own_area, other_area] = [part, part.twin()].map(|arm| hand_areas[arm.side() as usize]);
            let least_area = (HIDDEN_HAND_SHARES[usize::from(behind[1])] * other_area).max(LEAST_HAND_AREA);
            // From behind, hands hang before the hips even without a turn.
            let lacks_hand = own_area < least_area && (further == Some(part) || !body.figure.faces_camera());
            for (bone, behind) in behind.iter_mut().enumerate() {
                let along = (1..6).map(|n| arm.joints_px[bone].lerp(&arm.joints_px[bone + 1], n as f32 / 6.0));
                let measured_in_front =
                    depth_m(frame, along, 0.5).zip(trunk_depth_m).is_some_and(|(arm, trunk)| arm < trunk - IN_FRONT_M);
                // The far arm of someone who has turned is a guess, and as likely hidden as not.
                let is_guessed =
                    lacks_hand || (further.is_some() && arm.confidence[1] < HIDDEN_CONFIDENCE[usize::from(*behind)]);
                // Nobody lifts a forearm behind their back.
                let is_lifted_away = bone == 1 && body.figure.yaw_rad.cos() < BACK_TURNED && arm.directions[1].y < 0.0;
                let seems_behind = !measured_in_front
                    && (is_guessed
                        || is_lifted_away
                        || body.figure.is_far_arm(part, bone)
                        || arm.behind_m[bone] > BEHIND_M[usize::from(*behind)]);
                let emerging_s = &mut self.emerging_s[part.side() as usize][bone];
                *emerging_s = if seems_behind { 0.0 } else { *emerging_s + elapsed_s };
                *behind = seems_behind || (*behind && *emerging_s < delay_s);
            }
        }
    }
}

/// Moves the legs a `share` of the way into their feet. Knees that no `trousers` show go along.
pub fn stand(figure: &mut Figure, footings: [Footing; 2], trousers: f32, share: f32) {
    const HIDDEN_KNEE_SHARE: f32 = 0.5;
    for (leg, footing) in Part::LEGS.into_iter().zip(footings) {
        figure.move_end(leg, share * footing.shift_px, HIDDEN_KNEE_SHARE * (1.0 - trousers));
    }
}

/// Of the skin round a wrist, in squared torso lengths.
fn hand_area(body: &Body, labels: &Labels, side: Side) -> f32 {
    const REACH: f32 = 0.15;
    let cells = labels.grid.cells_within(square(body.figure.hands_px[side as usize][0], REACH * body.figure.torso_px));
    let count = cells.filter(|&at| labels[Class::Skin][at].max(labels[Class::Accessory][at]) > 127).count();
    count as f32 / (body.figure.torso_px / labels.grid.step_px as f32).powi(2)
}

fn covered_crown(body: &Body, labels: &Labels) -> f32 {
    /// The crown is sampled in columns and rows this far apart, from this height above the middle of the head.
    const CROWN_COLUMN_STEP: f32 = 0.06;
    const CROWN_ROW_STEP: f32 = 0.04;
    const CROWN_HEIGHT: f32 = 0.12;
    /// Between these mean shares of cloth, it comes to count as covered.
    const COVERED_FROM_SHARE: f32 = 0.15;
    const COVERED_TO_SHARE: f32 = 0.4;
    let figure = &body.figure;
    let on_crown = (0..15).map(|n| {
        let offset = right_of(figure.down) * CROWN_COLUMN_STEP * ((n % 5) as f32 - 2.0)
            - figure.down * (CROWN_HEIGHT + CROWN_ROW_STEP * (n / 5) as f32);
        figure.head_px[0] + offset * figure.torso_px
    });
    // Dark hair passes for a hat here and there, so hair speaks against one.
    let share =
        |at: Vec2| labels.at(Class::Clothes, at) + labels.at(Class::Accessory, at) - labels.at(Class::Hair, at) / 2.0;
    smoothstep(on_crown.map(share).sum::<f32>() / 15.0, COVERED_FROM_SHARE, COVERED_TO_SHARE)
}

fn depth_m(frame: &Frame, points_px: impl Iterator<Item = Vec2>, share: f32) -> Option<f32> {
    let depth = frame.fresh_depth()?;
    quantile(points_px.filter_map(|point| depth.at_m(point)), share)
}

fn trunk_depth_m(frame: &Frame, body: &Body) -> Option<f32> {
    /// The trunk's surface lies this far before its joints.
    const SURFACE_OFFSET_M: f32 = 0.08;
    /// It is sampled in columns this far apart and to this x either side, and in rows from this level, this far apart.
    const TRUNK_COLUMN_STEP: f32 = 0.08;
    const TRUNK_HALF_WIDTH: f32 = 0.16;
    const TRUNK_FIRST_LEVEL: f32 = 0.15;
    const TRUNK_ROW_STEP: f32 = 0.1;
    /// Its depth is this quantile of the samples.
    const TRUNK_QUANTILE: f32 = 0.65;
    // The joints' own depth also holds where the cloth returns none, or someone stands in front.
    if let Some(metric) = &body.metric {
        let sum_m: f32 =
            Side::BOTH.map(|side| metric[Joint::Shoulder(side)].z + metric[Joint::Hip(side)].z).iter().sum();
        return Some(sum_m / 4.0 - SURFACE_OFFSET_M);
    }
    let on_trunk = (0..40).map(|n| {
        Vec2::new(
            (n % 5) as f32 * TRUNK_COLUMN_STEP - TRUNK_HALF_WIDTH,
            TRUNK_FIRST_LEVEL + (n / 5) as f32 * TRUNK_ROW_STEP,
        )
    });
    // A far quantile, so that arms in front do not count as trunk.
    depth_m(frame, on_trunk.map(|chart| body.figure.to_px(Part::Trunk, chart)), TRUNK_QUANTILE)
}
