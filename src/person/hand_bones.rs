//! The bones of hands that lie before the body. Colour alone loses a finger in shadow, or over a print of its own tone.

use anyhow::Result;
use fitroom_capture::picture::Rgb;
use fitroom_capture::tracking::{Hand, HandNetwork};
use fitroom_capture::{Side, Vec2};
use fitroom_db::Part;

use super::colour_tables::ColourTables;
use super::labels::{Class, Labels};
use super::reader::Body;
use crate::maths::{bounds, from_byte, nearest_on_segment, ramp, to_byte};

/// The side of the network's crop, and the fewest pixels in which it finds fingers.
const CROP_SIDE: f32 = 0.62;
const LEAST_CROP_PX: f32 = 56.0;
/// The share of the way from wrist to fingertips at which the knuckles lie.
const KNUCKLES: f32 = 0.62;
/// Only a hand this near the trunk, and above this level, is worth the network's time.
const BESIDE_TRUNK: f32 = 0.0;
const LOWEST_LEVEL: f32 = 1.5;
/// From the first presence a hand counts, and from the second in full.
const PRESENCES: [f32; 2] = [0.55, 0.8];
const FINGER_RADIUS: f32 = 0.017;
const PALM_RADIUS: f32 = 0.026;
/// The palm begins this share of the way from the wrist, which a cuff may cover.
const HEEL: f32 = 0.25;
/// The log odds of skin on the axis of a bone, which fall to none at its edge.
const AXIS_LOG_ODDS: f32 = 6.0;

/// The hand of one side, if it lies before the trunk and the network is sure enough of it.
pub fn find_hand(network: &mut HandNetwork, colour: &Rgb, body: &Body, side: Side) -> Result<Option<Hand>> {
    let figure = &body.figure;
    let [wrist_px, tips_px] = figure.hands_px[side as usize];
    let knuckles_px = wrist_px.lerp(&tips_px, KNUCKLES);
    let side_px = CROP_SIDE * figure.torso_px;
    let is_before_trunk = |point_px: Vec2| {
        body.gap(Part::Trunk, point_px) < BESIDE_TRUNK && figure.to_chart(Part::Trunk, point_px).y < LOWEST_LEVEL
    };
    if side_px < LEAST_CROP_PX
        || !colour.contains(knuckles_px)
        || ![knuckles_px, tips_px].into_iter().any(is_before_trunk)
    {
        return Ok(None);
    }
    let hand = network.find(colour, knuckles_px, tips_px - wrist_px, side_px)?;
    Ok((hand.presence > PRESENCES[0]).then_some(hand))
}

/// Each bone's ends and its radius.
fn bones(hand: &Hand) -> Vec<([Vec2; 2], f32)> {
    let mut bones = Vec::new();
    for finger_px in &hand.fingers_px {
        bones.extend(finger_px.windows(2).map(|ends_px| ([ends_px[0], ends_px[1]], FINGER_RADIUS)));
    }
    let [thumb_px, fingers_px @ ..] = &hand.fingers_px;
    for root_px in fingers_px.iter().map(|finger_px| finger_px[0]).chain([thumb_px[1]]) {
        bones.push(([hand.wrist_px.lerp(&root_px, HEEL), root_px], PALM_RADIUS));
    }
    bones
}

impl Labels {
    /// Gives skin the cells along the bones of a hand, unless their colours in `view` speak strongly against that.
    pub fn flesh_out(&mut self, hand: &Hand, torso_px: f32, view: &Rgb, tables: &ColourTables) {
        let sureness = ramp(hand.presence, PRESENCES[0], PRESENCES[1]);
        let off_hue = tables.off_skins_hue();
        for (ends_px, radius) in bones(hand) {
            let (low_px, high_px) = bounds(ends_px);
            let radius_px = radius * torso_px;
            for at in self.grid.cells_within((low_px.add_scalar(-radius_px), high_px.add_scalar(radius_px))) {
                let off_px = nearest_on_segment(self.grid.to_px(at.0, at.1), ends_px[0], ends_px[1]).1;
                let depth = 1.0 - off_px.norm_squared() / radius_px.powi(2);
                if depth <= 0.0 {
                    continue;
                }
                let log_odds = AXIS_LOG_ODDS * sureness * depth + tables.skin_log_odds(view[at]);
                let share = sureness * ramp(log_odds, 0.0, 1.0) * (1.0 - off_hue(view[at]));
                self.give_to_skin(at, share);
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
