//! Gives a fast hand its blur back, and hair its thin ends. Cutting them out of the shopper's own clothes leaves hard,
//! lumpy edges.

use fitroom_capture::picture::{Grey, Rgb, Runs};
use fitroom_capture::simd::{Lanes, Packet};
use fitroom_capture::{Side, Vec2, for_packets};
use fitroom_db::Part;

use crate::maths::{bounds, from_byte, nearest_on_segment, smoothstep, square, to_byte};
use crate::mirror::shopper::observation::Shopper;
use crate::person::{Class, Grid};

/// A hand in full blur is smeared over this distance.
const LONGEST: f32 = 0.055;
/// And no further than it travels in this long. Its inside has the camera's blur already.
const LONGEST_EXPOSURE_S: f32 = 0.016;
const SHORTEST_PX: f32 = 2.5;
const SAMPLES: usize = 9;
/// One over the count of samples so far, as a blend takes it.
const NEWEST_SHARES: [u8; SAMPLES] = [255, 128, 85, 64, 51, 43, 37, 32, 28];
/// Distances from a hand: up to the first skin moves as it does, and from the second not at all.
const REACHES: [f32; 2] = [0.16, 0.3];
/// Two hands that touch share what lies this near the middle between them.
const BETWEEN_HANDS: f32 = 0.04;
/// A forearm moves less, as if it were this much further from the hand.
const FOREARM_LAG: f32 = 0.14;

/// Smears what is `moving` along `travel_px`, over whatever is not.
fn smeared(picture: &Rgb, moving: &Grey, travel_px: Vec2) -> Rgb {
    let border = (travel_px.amax() / 2.0) as usize + 1;
    let offsets: [(usize, usize); SAMPLES] = std::array::from_fn(|n| {
        let offset_px = (travel_px * (n as f32 / (SAMPLES - 1) as f32 - 0.5)).add_scalar(border as f32 + 0.5);
        (offset_px.x as usize, offset_px.y as usize)
    });
    let reached = moving.dilated(travel_px.norm() / 2.0 + 1.0);
    let others = picture.padded(border);
    let others_moving = moving.padded(border);
    let mut smeared = picture.clone();
    for y in 0..picture.height() {
        let Some(run) = Runs::above(reached.row(y), 0).reduce(|first, last| first.start..last.end) else { continue };
        let pixels = &mut smeared.row_mut(y)[run.start..];
        let moving = &moving.row(y)[run.start..];
        let rows = offsets.map(|(right, down)| {
            (&others.row(y + down)[run.start + right..], &others_moving.row(y + down)[run.start + right..])
        });
        for_packets!(run.len().next_multiple_of(8).min(pixels.len()), |lanes, x| {
            let [own, own_moving] = [lanes.rgb(&pixels[x..]), lanes.grey(&moving[x..])];
            let mut mean = own;
            for (n, (others, others_moving)) in rows.iter().enumerate() {
                let share = lanes.grey(&others_moving[x..]).saturating_sub(own_moving).saturating_add(own_moving);
                // A running mean stays within a byte.
                mean = mean.blend(own.blend(lanes.rgb(&others[x..]), share), lanes.splat([NEWEST_SHARES[n]; 4]));
            }
            mean.store_rgb(&mut pixels[x..]);
        });
    }
    smeared
}

/// How the labels of one class are smeared.
struct Smear<'a> {
    class: Class,
    box_px: (Vec2, Vec2),
    travel_px: Vec2,
    /// From 0 at a pixel that stays sharp to 1.
    share: &'a dyn Fn(Vec2) -> f32,
}

/// It is done only near where the picture has `changed`, which is on the labels' grid.
fn smear(shopper: &Shopper, changed: &Grey, Smear { class, box_px, travel_px, share }: Smear, picture: &mut Rgb) {
    if travel_px.norm() < SHORTEST_PX {
        return;
    }
    let labels = &shopper.labels;
    let cells = Grid::covering(box_px, labels.grid.step_px, picture.size());
    let reach_cells = 0.5 * travel_px.norm() / cells.step_px as f32;
    let near = cells.resample(changed, &labels.grid).dilated(reach_cells);
    // What borders on it, such as a cuff, goes along.
    let own = cells.resample(&labels[class], &labels.grid).dilated(2.0).zip(&near, u8::min);
    let moving = cells.plane_where(&own, |at, point_px| {
        to_byte(from_byte(own[at]) * share(point_px) * (1.0 - labels.at(Class::Face, point_px)))
    });
    let Some(tight) = cells.around(&moving, 0, reach_cells as usize + 1) else { return };
    let (width, height) = tight.size_px();
    let window = picture.crop(tight.left_px, tight.top_px, width, height);
    let moving = tight.resample(&moving, &cells).resized(width, height).crop(0, 0, window.width(), window.height());
    let smeared = smeared(&window, &moving, travel_px);
    picture.paste(&smeared, tight.left_px, tight.top_px);
}

/// Smears each hand with its forearm, as far as it moves. `changed` is on the labels' grid.
pub fn smear_hands(shopper: &Shopper, changed: &Grey, picture: &mut Rgb) {
    let figure = &shopper.body.figure;
    let off_arm = |side: Side, point_px: Vec2| {
        let [_, elbow_px, wrist_px] = figure.limb(Part::ARMS[side as usize]).joints_px;
        let off_forearm = nearest_on_segment(point_px, elbow_px, wrist_px).1.norm() / figure.torso_px;
        figure.hand_distance(side, point_px).min(off_forearm + FOREARM_LAG)
    };
    for side in Side::BOTH {
        let travel = shopper.hand_velocities_per_s[side as usize] * LONGEST_EXPOSURE_S;
        let travel_px = travel.cap_magnitude(LONGEST * shopper.hand_motions[side as usize]) * figure.torso_px;
        let elbow_px = figure.limb(Part::ARMS[side as usize]).joints_px[1];
        let (low_px, high_px) = bounds(figure.hands_px[side as usize].into_iter().chain([elbow_px]));
        let margin_px = (REACHES[1] + LONGEST) * figure.torso_px;
        let share = |point_px: Vec2| {
            let [own, other] = [side, side.other()].map(|side| off_arm(side, point_px));
            smoothstep(other - own, -BETWEEN_HANDS, BETWEEN_HANDS) * smoothstep(own, REACHES[1], REACHES[0])
        };
        let box_px = (low_px.add_scalar(-margin_px), high_px.add_scalar(margin_px));
        smear(shopper, changed, Smear { class: Class::Skin, box_px, travel_px, share: &share }, picture);
    }
}

/// Smears the ends of long hair downwards, so that they thin out over the cloth. `changed` is on the labels' grid.
pub fn smear_hair_ends(shopper: &Shopper, changed: &Grey, picture: &mut Rgb) {
    const LENGTH: f32 = 0.025;
    /// The trunk's levels between which hair comes to lie on the shoulders.
    const LEVELS: [f32; 2] = [-0.26, -0.18];
    /// The ends of hair lie about this level of the spine, within this reach.
    const HAIR_LEVEL: f32 = 0.25;
    const HAIR_REACH: f32 = 0.6;
    if !shopper.learned.has_long_hair {
        return;
    }
    let figure = &shopper.body.figure;
    let box_px = square(figure.to_px(Part::Trunk, Vec2::y() * HAIR_LEVEL), HAIR_REACH * figure.torso_px);
    let share = |point_px: Vec2| {
        let is_free = 1.0 - shopper.labels.at(Class::Skin, point_px);
        is_free * smoothstep(figure.to_chart(Part::Trunk, point_px).y, LEVELS[0], LEVELS[1])
    };
    let travel_px = Vec2::y() * LENGTH * figure.torso_px;
    smear(shopper, changed, Smear { class: Class::Hair, box_px, travel_px, share: &share }, picture);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_moving_block_fades_out_along_its_way_and_the_print_behind_it_stays_sharp() {
        let is_block = |x: usize, y: usize| (20..40).contains(&x) && y < 10;
        let picture =
            Rgb::from_fn(60, 20, |x, y| if is_block(x, y) { [180, 0, 0] } else { [0, 90 * (x % 2) as u8, 0] });
        let moving = Grey::from_fn(60, 20, |x, y| 255 * u8::from(is_block(x, y)));
        let smeared = smeared(&picture, &moving, Vec2::new(8.0, 0.0));
        for (x, red) in [(15, 0), (17, 40), (19, 80), (21, 120), (24, 180)] {
            assert!(smeared[(x, 5)][0].abs_diff(red) <= 1, "{x}");
        }
        assert_eq!(smeared.row(15), picture.row(15));
        assert_eq!(smeared.row(5)[..16], picture.row(5)[..16]);
    }
}
