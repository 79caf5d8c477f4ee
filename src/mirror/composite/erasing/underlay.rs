//! Puts the shopper's body and the room in the place of what is erased.

use fitroom_capture::picture::{Grey, Plane, Regions, Rgb};
use fitroom_capture::simd::{Lanes, Packet};
use fitroom_capture::{Side, Vec2, for_packets};
use fitroom_db::Part;

use super::hem::Hem;
use super::mask::Eraser;
use super::scraps::HAND_REACH;
use super::slivers::Slivers;
use super::waistband::{continued_bottom, top_shadow};
use crate::maths::{from_byte, smoothstep, square, to_byte};
use crate::mirror::composite::base_layer::bounds::{neckline, outline, shins, yoke};
use crate::mirror::composite::base_layer::capsules::ShapedLayer;
use crate::mirror::composite::base_layer::surface::mixed;
use crate::mirror::composite::canvas::{ENLARGED_EDGE, blend};
use crate::mirror::composite::room::backdrop::Backdrop;
use crate::mirror::composite::room::memory::Room;
use crate::mirror::shopper::observation::Shopper;
use crate::person::{Class, Grid, plainness};

const HEM_SHADOW: f32 = 0.012;
/// No base layer shows within this of a bottom that is continued.
const BOTTOM_REACH: f32 = 0.07;
/// Between these shares of a cell the base layer's edge is drawn, which is finer than the cells are.
const BODY_EDGE: [f32; 2] = [50.0, 205.0];
/// A share above this, out of 255, is sure.
const SURE_SHARE: u8 = 200;

/// What lies under the outfit, on the labels' grid.
pub struct Underlay {
    /// The share of each cell that is erased.
    pub erased: Grey,
    /// What goes over the remembered room there, premultiplied.
    fill: Plane<[u8; 4]>,
    /// The body that goes over that, premultiplied by a coverage that is yet to be sharpened.
    body: Plane<[u8; 4]>,
    /// The share of each cell that is still the shopper.
    pub person: Grey,
}

impl Eraser<'_> {
    /// The base layer ends in a smooth line on the neck, the arms and the shoes, however frilled their own clothes
    /// were.
    fn with_even_hems(&self, erased: &Grey, silhouette: &Grey) -> Grey {
        const SMOOTHING: f32 = 0.028;
        /// Shares of the clothes among clothes and skin, between which the base layer sets in.
        const EDGE: [f32; 2] = [0.33, 0.47];
        const KNEE_LEVEL: f32 = 1.6;
        let Shopper { labels, body, .. } = self.shopper;
        let clothed = erased.zip(&labels[Class::Clothes], u8::min).zip(self.coverage, u8::saturating_sub);
        let knee_row = labels.grid.to_cell(body.figure.to_px(Part::Trunk, Vec2::y() * KNEE_LEVEL)).y as usize;
        let mut shoes = labels[Class::Accessory].clone();
        (0..shoes.height().min(knee_row.saturating_add(1))).for_each(|y| shoes.row_mut(y).fill(0));
        let bare = labels[Class::Skin].zip(&shoes, u8::saturating_add);
        let sigma_cells = SMOOTHING * self.shopper.cells_per_torso();
        let near_clothed = clothed.blurred(sigma_cells);
        let near_bare = bare.zip(&labels[Class::Face], u8::saturating_add).blurred(sigma_cells);
        let mut even = erased.clone();
        bare.zip(&near_clothed, u8::min).for_each_above(0, |at| {
            let share = f32::from(near_clothed[at]) / (f32::from(near_clothed[at]) + f32::from(near_bare[at]) + 1.0);
            let hem = to_byte(smoothstep(share, EDGE[0], EDGE[1]));
            let is_plain = || plainness(&body.figure, &self.shopper.hand_bones, labels.grid.to_px(at.0, at.1)) > 0.5;
            if hem > erased[at] && silhouette[at] > SURE_SHARE && is_plain() {
                even[at] = hem.min(erased[at].saturating_add(bare[at].saturating_mul(2)));
            }
        });
        even
    }

    /// Where the base layer's arms have been cut out of the outfit.
    fn arms_over_cloth(&self, base_layer: &ShapedLayer) -> Grey {
        let missed = self.hidden.zip(&self.shopper.person, |hidden, person| hidden * u8::from(person < SURE_SHARE));
        self.shopper.labels.grid.plane_where(&missed, |_, point_px| {
            to_byte(base_layer.arm_cover(Side::Left, point_px).max(base_layer.arm_cover(Side::Right, point_px)))
        })
    }

    /// A far forearm whose hand the labels lack, with its stand-in. The silhouette would cut that to a stump.
    fn far_hands(&self, base_layer: &ShapedLayer) -> Grey {
        /// A stand-in lies within this many times [`HAND_REACH`] of the wrist.
        const STAND_IN_REACHES: f32 = 1.5;
        let Shopper { labels, body, .. } = self.shopper;
        let mut hands = Grey::zeroed(labels.grid.width, labels.grid.height);
        for side in Side::BOTH.into_iter().filter(|&side| self.shopper.has_lost_far_hand(side)) {
            let wrist_px = body.figure.hands_px[side as usize][0];
            for at in labels.grid.cells_within(square(wrist_px, STAND_IN_REACHES * HAND_REACH * body.figure.torso_px)) {
                hands[at] = hands[at].max(to_byte(base_layer.arm_cover(side, labels.grid.to_px(at.0, at.1))));
            }
            hands = hands.dilated(2.0);
        }
        hands
    }

    /// What would float of a hand whose arm is out of sight, and mistracked. `erased` is all else that goes.
    fn floating_hands(&self, erased: &Grey, base_layer: &ShapedLayer) -> Grey {
        const LARGEST_SIDE: f32 = 0.28;
        const LOWEST_LEVEL: f32 = 1.7;
        /// A cell stays if more than this is left of it, out of 255.
        const LEAST_STAYING: u8 = 60;
        let Shopper { labels, body, person, arms_behind, loses_sleeves, .. } = self.shopper;
        let is_out_of_sight = !body.figure.faces_camera() || arms_behind.iter().any(|arm| arm[1]);
        if !is_out_of_sight || !loses_sleeves {
            return person.map(|_| 0);
        }
        let stays = person.zip(erased, |person, erased| 255 * u8::from(person.saturating_sub(erased) > LEAST_STAYING));
        let most_cells = (LARGEST_SIDE * self.shopper.cells_per_torso()).powi(2);
        let small = Regions::above(&stays.dilated(2.0), 0).with_area(|cells| (cells as f32) < most_cells);
        let is_held = |x: usize, y: usize| {
            let point_px = labels.grid.to_px(x, y);
            self.coverage[(x, y)].max(self.hidden[(x, y)]) > 127
                || body.figure.to_chart(Part::Trunk, point_px).y > LOWEST_LEVEL
                || body.figure.head_gap(point_px) < HAND_REACH
                || base_layer.at(point_px).1 > 0.5
        };
        small.zip(&small.regions_holding(is_held), u8::saturating_sub).dilated(2.0).blurred(1.0)
    }

    /// What is body whatever the labels say.
    fn surely_body(&self, base_layer: &ShapedLayer, neckline: &Grey) -> Grey {
        let shopper = self.shopper;
        let yoke = shopper.replaced.top.then(|| yoke(shopper));
        let shins = shopper.replaced.bottom.then(|| shins(shopper, self.base_layer.body));
        let arms =
            shopper.loses_sleeves.then(|| self.arms_over_cloth(base_layer).zip(&self.far_hands(base_layer), u8::max));
        yoke.into_iter().chain(shins).chain(arms).fold(neckline.clone(), |body, part| body.zip(&part, u8::max))
    }

    pub fn underlay(&self) -> Underlay {
        /// A share of skin or hair above this, out of 255, lends its colour over cloth.
        const LEAST_FRONT: u8 = 50;
        /// Shares of the silhouette, out of 255: the base layer is worked out above the first, and sets in between the
        /// others.
        const LEAST_SILHOUETTE: u8 = 60;
        const SILHOUETTE_FROM: f32 = 75.0;
        const SILHOUETTE_TO: f32 = 165.0;
        let shopper = self.shopper;
        let mut backdrop = Backdrop::behind(shopper, self.room);
        let neckline = neckline(shopper, self.coverage, &self.base_layer.skyline);
        let base_layer = self.base_layer.shaped();
        let surely_body = self.surely_body(&base_layer, &neckline);
        let erased =
            self.erased(&mut backdrop).zip(&surely_body.zip(&shopper.person, u8::saturating_sub), u8::saturating_add);
        let erased = self.floating_hands(&erased, &base_layer).zip(&erased, u8::max);
        let kept = erased.map(|erased| 255 - erased);
        let veil = backdrop.surroundings(&kept);
        let silhouette = outline(shopper).zip(&surely_body, u8::max);
        let is_open = self.coverage.eroded(1.0).map(|covered| 255 * u8::from(covered < 255));
        let gone = self.with_even_hems(&erased, &silhouette);
        let hem = (!shopper.replaced.bottom).then(|| Hem::of(shopper, self.coverage)).flatten();
        let gone = hem.iter().fold(gone, |gone, hem| top_shadow(shopper, &gone, hem).zip(&gone, u8::max));
        let erased = gone.zip(&is_open, u8::min);
        // Pixels are interpolated from the cells beyond too.
        let shows = erased.dilated(1.0).dilated(1.0);
        // The base layer is shaded where it meets skin, as a hem is.
        let hem_cells = (HEM_SHADOW * shopper.cells_per_torso()).max(1.0) + 0.5;
        let by_skin = shopper.labels.sum(&[Class::Skin, Class::Face]).zip(&kept, u8::min).blurred(hem_cells);
        let slivers = Slivers::among(shopper, &gone, self.coverage, &surely_body);
        let bottom = (!shopper.replaced.bottom).then(|| continued_bottom(shopper, &gone, self.coverage, hem.as_ref()));
        let by_bottom =
            bottom.as_ref().map(|own| own.map(|cell| cell[3]).dilated(BOTTOM_REACH * shopper.cells_per_torso()));
        let mut person = shopper.person.clone();
        let mut body = Plane::zeroed(kept.width(), kept.height());
        let nape_colour = self.base_layer.nape_colour();
        let fill = shopper.labels.grid.plane_where(&shows, |at, point_px| {
            // Where cloth gives way to a hand, neither the room nor the base layer lies between the two.
            let is_over_cloth = self.hidden[at] > 0 && self.hidden[at].saturating_add(self.coverage[at]) > SURE_SHARE;
            let front = shopper.labels[Class::Skin][at].max(shopper.labels[Class::Hair][at]);
            if is_over_cloth && front > LEAST_FRONT {
                let is_pure = front > SURE_SHARE || shopper.fringe.share[at] > 127;
                let [r, g, b] = if is_pure { shopper.fringe.colour[at] } else { slivers.continued(at) };
                body[at] = [r, g, b, 255];
                return veil[at];
            }
            let (colour, cover) =
                if silhouette[at] > LEAST_SILHOUETTE { base_layer.at(point_px) } else { ([0.0; 3], 0.0) };
            let colour = if neckline[at] > 0 { mixed(nape_colour, colour, cover) } else { colour };
            let cover =
                cover.max(from_byte(neckline[at])) * smoothstep(silhouette[at].into(), SILHOUETTE_FROM, SILHOUETTE_TO);
            // Beside trousers that are continued, the base layer would be a darker patch.
            let above = hem.as_ref().zip(by_bottom.as_ref()).filter(|(hem, _)| at.1 >= hem.first_row);
            let shelf = above.map_or(0.0, |(hem, by_bottom)| hem.shelf_share(at).max(from_byte(by_bottom[at])));
            let cover = if shelf > 0.0 && !base_layer.has_arm_at(point_px) { cover * (1.0 - shelf) } else { cover };
            let shaded = colour.map(|value| value * (1.0 - self.base_layer.hem_shade() * from_byte(by_skin[at])));
            let (colour, cover) = slivers.filled(at, shaded, cover, || base_layer.has_arm_at(point_px));
            let (colour, cover) = match bottom.as_ref().map(|bottom| bottom[at]) {
                Some([r, g, b, own @ 1..=255]) if !base_layer.has_near_arm_at(point_px) => {
                    let cover = cover.max(from_byte(own));
                    (mixed(colour, [r, g, b].map(f32::from), from_byte(own) / cover), cover)
                }
                _ => (colour, cover),
            };
            let [r, g, b] = colour.map(|value| (cover * value + 0.5) as u8);
            body[at] = [r, g, b, to_byte(cover)];
            person[at] = blend(person[at], to_byte(cover), erased[at]);
            veil[at]
        });
        Underlay { erased, fill, body, person }
    }
}

impl Underlay {
    /// Erases in a picture of the whole frame.
    pub fn apply(&self, grid: &Grid, room: &Room, picture: &mut Rgb) {
        let kept_edge = [255.0 - ENLARGED_EDGE[1], 255.0 - ENLARGED_EDGE[0]];
        grid.enlarge_where(&self.erased, [&self.fill, &self.body], Grid::whole(picture.size(), 1), |row| {
            let pixels = row.of_mut(picture);
            let remembered = room.picture().map(|room| row.of(room));
            let [fill, body] = row.values;
            for_packets!(pixels.len(), |lanes, x| {
                let [fill, body] = [lanes.rgba(&fill[x..]), lanes.rgba(&body[x..])];
                let room = lanes.rgb(&remembered.unwrap_or(pixels)[x..]);
                let mut shown = room.blend(lanes.splat([0; 4]), fill.alpha()).saturating_add(fill);
                if !body.is_zero() {
                    shown = shown.blend(body.unpremultiplied(), body.alpha_smoothstep(BODY_EDGE));
                }
                let share = lanes.grey(&row.shares[x..]).alpha_smoothstep(kept_edge);
                lanes.rgb(&pixels[x..]).blend(shown, share).store_rgb(&mut pixels[x..]);
            });
        });
    }
}
