//! The bones of hands and bare forearms that lie before the body. Colour alone loses a finger in shadow, or over a
//! print of its own tone.

use anyhow::Result;
use fitroom_capture::picture::Rgb;
use fitroom_capture::tracking::{Hand, HandNetwork};
use fitroom_capture::{Side, Vec2};
use fitroom_db::Part;

use super::body::Body;
use super::colour_tables::ColourTables;
use super::figure::Figure;
use super::labels::{Class, Labels};
use super::limb::Limb;
use crate::maths::{bounds, from_byte, nearest_on_segment, smoothstep, to_byte};

/// The side of the network's crop, and the fewest pixels in which it finds fingers.
const CROP_SIDE: f32 = 0.62;
const LEAST_CROP_PX: f32 = 56.0;
/// The share of the way from wrist to fingertips at which the knuckles lie.
const KNUCKLES: f32 = 0.62;
/// Only a hand before the trunk, between these levels, is worth the network's time. So is one this near a sleeve of
/// that length.
const LEVELS: std::ops::Range<f32> = -0.6..1.5;
const BESIDE_SLEEVE: f32 = 0.22;
const SLEEVE_LEVEL: f32 = 0.4;
/// From the first presence a hand counts, and from the second in full.
const PRESENCES: [f32; 2] = [0.55, 0.8];
const FINGER_RADIUS: f32 = 0.017;
const PALM_RADIUS: f32 = 0.026;
/// The palm begins this share of the way from the wrist, which a cuff may cover.
const HEEL: f32 = 0.25;
const HAND_LOG_ODDS: f32 = 6.0;
/// The pose network places a forearm less well. It is sure to be bare this far below a cuff.
const FOREARM_LOG_ODDS: f32 = 2.5;
const FOREARM_RADIUS: f32 = 0.06;
const CUFF_MARGIN: f32 = 0.12;

/// The hand of one side, if the network is sure enough of it. It is looked for before the trunk, or if it `is_lost` to
/// the labels.
pub fn find_hand(
    network: &mut HandNetwork,
    colour: &Rgb,
    body: &Body,
    side: Side,
    is_lost: bool,
) -> Result<Option<Hand>> {
    let figure = &body.figure;
    let [wrist_px, tips_px] = figure.hands_px[side as usize];
    let knuckles_px = wrist_px.lerp(&tips_px, KNUCKLES);
    let side_px = CROP_SIDE * figure.torso_px;
    let is_before_cloth = |point_px: Vec2| {
        let off_arm_px = |arm: Part| {
            nearest_on_segment(point_px, figure.limb(arm).joints_px[0], figure.limb(arm).axis_px(SLEEVE_LEVEL)).1.norm()
        };
        let is_before_trunk =
            body.gap(Part::Trunk, point_px) < 0.0 && LEVELS.contains(&figure.to_chart(Part::Trunk, point_px).y);
        is_before_trunk || Part::ARMS.into_iter().any(|arm| off_arm_px(arm) < BESIDE_SLEEVE * figure.torso_px)
    };
    let is_needed = is_lost || [knuckles_px, tips_px].into_iter().any(is_before_cloth);
    if side_px < LEAST_CROP_PX || !colour.contains(knuckles_px) || !is_needed {
        return Ok(None);
    }
    let hand = network.find(colour, knuckles_px, tips_px - wrist_px, side_px)?;
    Ok((hand.presence > PRESENCES[0]).then_some(hand))
}

/// From 0 where the outline of skin at a pixel may be a finger's to 1. `hands` are as in [`BareBones`].
pub fn plainness(figure: &Figure, hands: &[Vec<Bone>; 2], point_px: Vec2) -> f32 {
    /// Distances from the outer half of a hand as the pose network has it, and from the hand network's bones.
    const HAND_REACHES: [f32; 2] = [0.15, 0.21];
    const BONE_REACHES: [f32; 2] = [0.04, 0.08];
    let off_px = |[wrist, tips]: [Vec2; 2]| nearest_on_segment(point_px, wrist.lerp(&tips, 0.5), tips).1.norm();
    let off_hands = off_px(figure.hands_px[0]).min(off_px(figure.hands_px[1])) / figure.torso_px;
    let by_hands = smoothstep(off_hands, HAND_REACHES[0], HAND_REACHES[1]);
    if by_hands == 0.0 || off_hands > CROP_SIDE {
        return by_hands;
    }
    let fingers = hands.iter().flatten().filter(|bone| bone.radius == FINGER_RADIUS);
    let off_bones = fingers.map(|bone| bone.gap(point_px, figure.torso_px)).fold(f32::MAX, f32::min);
    by_hands * smoothstep(off_bones, BONE_REACHES[0], BONE_REACHES[1])
}

/// Whether a pixel is beyond the reach of all fingers. `hands` are as in [`BareBones`].
pub fn is_clear_of_fingers(figure: &Figure, hands: &[Vec<Bone>; 2], point_px: Vec2) -> bool {
    /// From a hand as the pose network has it, and from the hand network's bones.
    const REACHES: [f32; 2] = [0.18, 0.022];
    Side::BOTH.into_iter().zip(hands).all(|(side, bones)| match bones.is_empty() {
        true => figure.hand_distance(side, point_px) > REACHES[0],
        false => bones.iter().all(|bone| bone.gap(point_px, figure.torso_px) > REACHES[1]),
    })
}

/// Whether a pixel is off the fingers that the hand network has found.
pub fn is_off_finger_bones(figure: &Figure, hands: &[Vec<Bone>; 2], point_px: Vec2) -> bool {
    let mut fingers = hands.iter().flatten().filter(|bone| bone.radius == FINGER_RADIUS);
    fingers.all(|bone| bone.gap(point_px, figure.torso_px) > FINGER_RADIUS / 2.0)
}

/// What is known to be bare of two arms.
#[derive(Default)]
pub struct BareBones {
    /// Left and right. None for a hand that the hand network has not found.
    pub hands: [Vec<Bone>; 2],
    pub forearms: Vec<Bone>,
}

/// A rod that is likely skin.
pub struct Bone {
    ends_px: [Vec2; 2],
    radius: f32,
    /// Of skin on its axis. They fall to none at its edge.
    log_odds: f32,
    /// From 0 to 1.
    sureness: f32,
}

impl Bone {
    pub fn of_hand(hand: &Hand) -> Vec<Self> {
        let sureness = smoothstep(hand.presence, PRESENCES[0], PRESENCES[1]);
        let bone = |ends_px: [Vec2; 2], radius: f32| Self { ends_px, radius, log_odds: HAND_LOG_ODDS, sureness };
        let joints_px = hand.fingers_px.iter().flat_map(|finger_px| finger_px.windows(2));
        let fingers = joints_px.map(|ends_px| bone([ends_px[0], ends_px[1]], FINGER_RADIUS));
        let [thumb_px, fingers_px @ ..] = &hand.fingers_px;
        let roots_px = fingers_px.iter().map(|finger_px| finger_px[0]).chain([thumb_px[1]]);
        fingers
            .chain(roots_px.map(|root_px| bone([hand.wrist_px.lerp(&root_px, HEEL), root_px], PALM_RADIUS)))
            .collect()
    }

    /// The part of a forearm that is bare from a level on, if there is one. A fast forearm has colours that no table
    /// knows.
    pub fn of_forearm(arm: &Limb, bare_level: f32) -> Option<Self> {
        /// From the first confidence in elbow and wrist a forearm counts, and from the second in full.
        const LEAST_CONFIDENCE: f32 = 0.5;
        const FULL_CONFIDENCE: f32 = 0.8;
        let from_level = arm.lengths[0].max(bare_level + CUFF_MARGIN);
        (from_level < arm.length()).then(|| Self {
            ends_px: [from_level, arm.length() + CUFF_MARGIN / 2.0].map(|level| arm.axis_px(level)),
            radius: FOREARM_RADIUS,
            log_odds: FOREARM_LOG_ODDS,
            sureness: smoothstep(arm.confidence[1].min(arm.confidence[2]), LEAST_CONFIDENCE, FULL_CONFIDENCE),
        })
    }

    fn bounds_px(&self, margin: f32, torso_px: f32) -> (Vec2, Vec2) {
        let (low_px, high_px) = bounds(self.ends_px);
        let reach_px = (self.radius + margin) * torso_px;
        (low_px.add_scalar(-reach_px), high_px.add_scalar(reach_px))
    }

    /// How far a pixel is outside it.
    #[inline]
    pub fn gap(&self, point_px: Vec2, torso_px: f32) -> f32 {
        nearest_on_segment(point_px, self.ends_px[0], self.ends_px[1]).1.norm() / torso_px - self.radius
    }
}

impl Labels {
    /// Gives skin the cells along a bone, unless their colours in `view` speak strongly against that.
    pub fn flesh_out(&mut self, bone: &Bone, torso_px: f32, view: &Rgb, tables: &ColourTables) {
        let off_hue = tables.off_skins_hue();
        for at in self.grid.cells_within(bone.bounds_px(0.0, torso_px)) {
            let depth = 1.0 - (1.0 + bone.gap(self.grid.to_px(at.0, at.1), torso_px) / bone.radius).powi(2);
            if depth > 0.0 && self[Class::Skin][at] < 255 {
                let log_odds = bone.log_odds * bone.sureness * depth
                    + tables.skin_log_odds(view[at]).min(tables.skin_to_room_log_odds(view[at]));
                self.give_to_skin(at, bone.sureness * smoothstep(log_odds, 0.0, 1.0) * (1.0 - off_hue(view[at])));
            }
        }
    }

    /// Gives skin the backdrop beside a forearm that lies within the pose network's mask. Before the body no wall
    /// shows, however like the wall its colours are.
    pub fn reclaim_forearm(&mut self, forearm: &Bone, body: &Body, view: &Rgb, tables: &ColourTables) {
        const REACH: f32 = 0.08;
        const SURE_MASK: f32 = 0.8;
        const LEAST_LOG_ODDS: f32 = -2.0;
        let torso_px = body.figure.torso_px;
        for at in self.grid.cells_within(forearm.bounds_px(REACH, torso_px)) {
            let person = Class::ALL.into_iter().fold(0u8, |sum, class| sum.saturating_add(self[class][at]));
            let point_px = self.grid.to_px(at.0, at.1);
            if person < 255
                && body.mask.at(point_px) > SURE_MASK
                && forearm.gap(point_px, torso_px) < REACH
                && tables.skin_log_odds(view[at]) > 0.0
                && tables.skin_to_room_log_odds(view[at]) > LEAST_LOG_ODDS
            {
                self.planes[Class::Skin as usize][at] += to_byte(forearm.sureness * from_byte(255 - person));
            }
        }
    }

    /// Takes a `share` of a cell's clothes and backdrop.
    fn give_to_skin(&mut self, at: (usize, usize), share: f32) {
        let taken = [Class::Hair, Class::Face, Class::Accessory].map(|class| from_byte(self[class][at]));
        let free = (1.0 - taken.iter().sum::<f32>()).max(0.0);
        let [_, skin, _, clothes, _] = &mut self.planes;
        skin[at] = skin[at].max(to_byte(share * free));
        clothes[at] = clothes[at].min(to_byte(free).saturating_sub(skin[at]));
    }
}

#[cfg(test)]
mod tests {
    use super::super::Grid;
    use super::*;

    #[test]
    fn a_shaded_finger_becomes_skin_along_its_bones_and_a_loud_top_does_not() {
        const TOP: [u8; 3] = [20, 60, 220];
        let finger_px = |x: f32| [60.0, 50.0, 40.0, 30.0].map(|y| Vec2::new(x, y));
        let fingers_px = [20.0, 35.0, 50.0, 65.0, 80.0].map(finger_px);
        let hand = Hand { wrist_px: Vec2::new(50.0, 95.0), fingers_px, presence: 0.95 };
        let grid = Grid::whole((100, 100), 1);
        let is_palm = |at: Vec2| at.y > 60.0;
        let shaded_px = Vec2::new(50.0, 40.0);
        let view = grid.plane(|_, at| match at {
            _ if is_palm(at) => [190, 140, 120],
            _ if (at - shaded_px).norm() < 4.0 => [95, 75, 65],
            _ => TOP,
        });
        let mut labels = Labels::from_fn(grid, |at| [0.0, f32::from(is_palm(at)), 0.0, f32::from(!is_palm(at)), 0.0]);
        let mut tables = ColourTables::default();
        tables.learn(&view, &labels, 0.0);
        Bone::of_hand(&hand).iter().for_each(|bone| labels.flesh_out(bone, 200.0, &view, &tables));
        assert_eq!([shaded_px, Vec2::new(35.0, 40.0)].map(|at| labels.at(Class::Skin, at)), [1.0, 0.0]);
        assert_eq!(labels.at(Class::Clothes, shaded_px), 0.0);
    }
}
