//! Takes out those of the shopper's own clothes that the outfit replaces, and puts their body and the room in their place.

use fitroom_capture::picture::{Grey, Plane, Rgb};
use fitroom_capture::{Side, Vec2};
use fitroom_db::Part;

use super::backdrop::Backdrop;
use super::base_layer::BaseLayer;
use super::body_bounds::{ankles, neckline, outline, yoke};
use super::canvas::{ENLARGED_EDGE, blend};
use super::replaced::Replaced;
use super::room::Room;
use super::scraps::{BAG_SIDE, HAND_REACH, SCRAP};
use super::shopper::Shopper;
use super::slivers::Slivers;
use super::surface::mixed;
use crate::maths::{from_byte, lerp, ramp, ramp_table, steepened, to_byte};
use crate::person::{Class, Grid};

/// Erasing runs this far into the backdrop, where an edge's blur still has the clothes' colour.
const HALO: f32 = 0.012;
/// A moving edge is blurred further, by what it travels in about this long.
const EXPOSURE_S: f32 = 0.03;
/// And this far round clothes that the outfit leaves well uncovered, where the least ring would draw their outline.
const WIDE_HALO: f32 = 0.055;
/// In a busy room a ring hardly shows and a wrong guess does, so erasing runs no further than this.
const BUSY_HALO: f32 = 0.018;
/// Cloth that the parser has missed is looked for this far from what goes: in a plain room, and in a busy one.
const LEFTOVER_REACHES: [f32; 2] = [3.0 * SCRAP, SCRAP];
const HEM_SHADOW: f32 = 0.012;
/// The shares, out of 255, between which erasing sets in.
const CORE_EDGE: [f32; 2] = [50.0, 130.0];
/// Between these shares of a cell the base layer's edge is drawn, which is finer than the cells are.
const BODY_EDGE: [f32; 2] = [50.0, 205.0];

pub struct Eraser<'a> {
    pub shopper: &'a Shopper,
    pub room: &'a Room,
    pub base_layer: BaseLayer<'a>,
    /// On the labels' grid: how much of the outfit shows, and how much the shopper hides.
    pub coverage: &'a Grey,
    pub hidden: &'a Grey,
    /// See [`super::replaced::own_top`]. `None` where both top and bottom are replaced.
    pub own_top: Option<&'a Grey>,
}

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
    /// Whether skin lies beside a sleeve or a trouser leg that should hold it.
    fn sticks_out(&self, point_px: Vec2) -> bool {
        let estimate = &self.shopper.estimate;
        // Only beside a long sleeve can skin near a hand be the forearm's.
        let is_hand = |arm: Part| {
            let is_long = self.base_layer.wrapped_to[arm as usize] > estimate.figure.limb(arm).lengths[0];
            estimate.figure.hand_distance(arm.side(), point_px) < if is_long { 0.09 } else { HAND_REACH }
        };
        let wrapped = Part::ALL[1..].iter().filter(|&&limb| self.base_layer.wrapped_to[limb as usize] > 0.0);
        let nearest = Part::ALL[1..].iter().map(|&limb| estimate.limb_gap(limb, point_px)).fold(0.05, f32::min);
        let is_on = |&limb: &Part| {
            let chart = estimate.figure.to_chart(limb, point_px);
            let (gap, across) = estimate.across(limb, chart);
            gap <= nearest
                && across.abs() > 0.5
                && (if limb.is_arm() { 0.0 } else { 0.05 }..self.base_layer.wrapped_to[limb as usize])
                    .contains(&chart.y)
        };
        wrapped.into_iter().any(is_on)
            && !Part::ARMS.into_iter().any(is_hand)
            && estimate.figure.head_gap(point_px) > 0.05
    }

    /// Whether skin is a bare midriff's, beside cloth that should go round it.
    fn is_flank(&self, point_px: Vec2) -> bool {
        const GAPS: std::ops::Range<f32> = -0.05..0.12;
        const LEVELS: std::ops::Range<f32> = 0.45..1.0;
        let estimate = &self.shopper.estimate;
        let chart = estimate.figure.to_chart(Part::Trunk, point_px);
        LEVELS.contains(&chart.y)
            && self.shopper.bare.on_body(chart.y) > 0.5
            && GAPS.contains(&self.base_layer.envelope.gap(chart))
            && Part::ARMS.into_iter().all(|arm| estimate.limb_gap(arm, point_px) > GAPS.end)
            && estimate.figure.is_clear_of_hands(point_px, HAND_REACH)
    }

    fn replaced_share(&self, at: (usize, usize), point_px: Vec2) -> f32 {
        let Replaced { top, only_coat, bottom } = self.shopper.replaced;
        let estimate = &self.shopper.estimate;
        let mut top_goes = f32::from(top);
        if top && only_coat && self.coverage[at] < 255 {
            let chart = estimate.figure.to_chart(Part::Trunk, point_px);
            top_goes = ramp(estimate.across(Part::Trunk, chart).1.abs(), 0.8, 0.9)
                .max(ramp(chart.y, -0.1, -0.15) * ramp(chart.x.abs(), 0.12, 0.15));
        }
        let own_top = self.own_top.map_or(1.0, |top| from_byte(top[at]));
        lerp(f32::from(bottom), top_goes, own_top)
            * (1.0 - self.shopper.headwear_share(point_px).max(self.shopper.shoe_share(point_px)))
    }

    /// What the labels say is to go.
    fn labelled(&self) -> Grey {
        let labels = &self.shopper.labels;
        let near_cloth = self.coverage.dilated(0.07 * self.shopper.cells_per_torso());
        let takes_badges = self.shopper.replaced.top && !self.shopper.replaced.only_coat;
        labels.grid.plane(|at, point_px| {
            let [_, skin, _, clothes, accessory] = labels.planes.each_ref().map(|plane| plane[at]);
            if clothes.max(accessory) <= 4 && skin <= 60 {
                return 0;
            }
            let clothes = if clothes > 4 { from_byte(clothes) * self.replaced_share(at, point_px) } else { 0.0 };
            let is_misplaced = || match near_cloth[at] > 127 {
                true => self.sticks_out(point_px) || self.is_flank(point_px),
                false => self.shopper.replaced.bottom && self.shopper.is_in_slit(point_px),
            };
            let skin = if skin > 60 && self.coverage[at] < 255 && is_misplaced() { from_byte(skin) } else { 0.0 };
            let is_badge = takes_badges && accessory > 8 && self.shopper.is_badge(point_px);
            to_byte(clothes + skin + f32::from(is_badge) * from_byte(accessory))
        })
    }

    /// Adds the scraps near what `goes`, and the cloth there that only the pose network saw.
    fn with_leftovers(&self, goes: &Grey, stays: &Grey, busyness: &Grey) -> Grey {
        let Shopper { person, silhouette, view, visit, labels, .. } = self.shopper;
        let bag_reach = BAG_SIDE * self.shopper.cells_per_torso();
        let reaches = LEFTOVER_REACHES.map(|reach| reach * self.shopper.cells_per_torso());
        let distances = goes.map(|share| share.saturating_mul(2)).distance_outside_px();
        let beside_stays = stays.dilated(2.0);
        Grey::from_fn(goes.width(), goes.height(), |x, y| {
            let at = (x, y);
            let reach = lerp(reaches[0], reaches[1], from_byte(busyness[at]));
            // The rest of a bag is taken from further off than labels that may have drifted on to a chair.
            let farthest = if labels[Class::Clothes][at] < person[at] / 2 { bag_reach } else { 2.0 * reach };
            if goes[at] == 255 || silhouette[at] == 0 || distances[at] > farthest {
                return goes[at];
            }
            let is_unlabelled = distances[at] < reach && visit.tables().is_like_clothes(view[at]);
            let leftover = if is_unlabelled { silhouette[at] } else { person[at] };
            goes[at].max(leftover.saturating_sub(beside_stays[at].saturating_mul(3)))
        })
    }

    /// The ring round the `core` that goes with it. Beyond the blur of its edge, skin is `spared`.
    fn halo(&self, core: &Grey, busyness: &Grey, spared: &Grey) -> Grey {
        let wide = WIDE_HALO * self.shopper.cells_per_torso();
        let uncovered = core.zip(&self.coverage.dilated(wide), u8::saturating_sub).dilated(wide);
        let blur =
            ((HALO + EXPOSURE_S * self.shopper.speed_per_s) * self.shopper.cells_per_torso()).clamp(1.0, wide.max(1.0));
        let narrow = (BUSY_HALO * self.shopper.cells_per_torso()).max(1.0);
        let distances = core.map(|share| share.saturating_mul(2)).distance_outside_px();
        let mut halo = self
            .shopper
            .unlabelled_cloth(&core.zip(self.coverage, u8::saturating_sub))
            .unwrap_or_else(|| core.map(|_| 0));
        halo.update(|x, y, halo| {
            let at = (x, y);
            let plain = lerp(blur, wide, from_byte(uncovered[at]));
            let reach = lerp(plain, plain.min(narrow), from_byte(busyness[at]));
            let further = to_byte(reach + 1.0 - distances[at]).max(*halo).saturating_sub(spared[at]);
            *halo = further.max(to_byte(reach.min(blur) + 1.0 - distances[at]));
        });
        halo
    }

    fn erased(&self, backdrop: &Backdrop) -> Grey {
        let goes = self.shopper.on_body(&self.labelled());
        let stays = self.shopper.without_scraps(&self.shopper.person.zip(&goes, u8::saturating_sub));
        let busyness = backdrop.busyness();
        let spared = self.shopper.unlabelled_skin(&stays);
        let leftovers = self.with_leftovers(&goes, &stays, &busyness).zip(&spared, u8::saturating_sub);
        let goes = goes.zip(&leftovers, u8::max);
        // Closed, since the pale parts of lace or a print can pass for backdrop.
        let closed = goes.zip(&goes.closed(2.0).zip(&stays, u8::saturating_sub), u8::max);
        let furniture = backdrop.furniture();
        let core = steepened(&closed.blurred(0.7), CORE_EDGE).zip(&furniture, u8::saturating_sub);
        let bare = self.shopper.labels.sum(&[Class::Skin, Class::Face]).zip(&stays, u8::min);
        let others = stays.zip(&bare, |stays, bare| (stays - bare).saturating_mul(2));
        let halo = self.halo(&core, &busyness, &spared).zip(&others.zip(&furniture, u8::max), u8::saturating_sub);
        let erased = core.zip(&halo, u8::max).zip(&bare, |erased, bare| erased.min(255 - bare));
        let mut erased = erased.zip(&self.shopper.specks_among(&erased), u8::max);
        let floor_row = self.shopper.floor_row().unwrap_or(usize::MAX);
        (floor_row..erased.height()).for_each(|y| erased.row_mut(y).fill(0));
        // The cells' steps would show along a hem.
        erased.zip(&erased.blurred(0.8).zip(&bare, |soft, bare| soft.min(255 - bare)), u8::max)
    }

    /// The base layer ends in a smooth line on the neck and the arms, however frilled their own clothes were.
    fn with_even_hems(&self, erased: &Grey, silhouette: &Grey) -> Grey {
        const SMOOTHING: f32 = 0.016;
        const EDGE: [f32; 2] = [75.0, 135.0];
        let Shopper { labels, body, .. } = self.shopper;
        let clothed = erased.zip(&labels[Class::Clothes], u8::min).zip(self.coverage, u8::saturating_sub);
        let mut even = steepened(&clothed.blurred(SMOOTHING * self.shopper.cells_per_torso()), EDGE);
        even.update(|x, y, even| {
            let is_hem = || {
                let point_px = labels.grid.to_px(x, y);
                labels[Class::Skin][(x, y)] > 0
                    && silhouette[(x, y)] > 200
                    && body.figure.is_clear_of_hands(point_px, HAND_REACH)
            };
            *even = if *even > erased[(x, y)] && is_hem() { *even } else { erased[(x, y)] };
        });
        even
    }

    /// Where the base layer's arms have been cut out of the outfit.
    fn arms_over_cloth(&self) -> Grey {
        let base_layer = self.base_layer.shaped();
        self.shopper.labels.grid.plane(|at, point_px| {
            let cover = |side: Side| base_layer.arm_cover(side, point_px);
            let is_missed = self.hidden[at] > 0 && self.shopper.person[at] < 200;
            if is_missed { to_byte(cover(Side::Left).max(cover(Side::Right))) } else { 0 }
        })
    }

    /// What is body whatever the labels say.
    fn surely_body(&self, neckline: &Grey) -> Grey {
        let shopper = self.shopper;
        let yoke = shopper.replaced.top.then(|| yoke(shopper));
        let ankles = (shopper.replaced.bottom && shopper.trousers < 0.5).then(|| ankles(shopper, self.base_layer.body));
        let arms = shopper.loses_sleeves.then(|| self.arms_over_cloth());
        yoke.into_iter().chain(ankles).chain(arms).fold(neckline.clone(), |body, part| body.zip(&part, u8::max))
    }

    pub fn underlay(&self) -> Underlay {
        let shopper = self.shopper;
        let backdrop = Backdrop::behind(shopper, self.room);
        let neckline = neckline(shopper, self.coverage);
        let surely_body = self.surely_body(&neckline);
        let erased =
            self.erased(&backdrop).zip(&surely_body.zip(&shopper.person, u8::saturating_sub), u8::saturating_add);
        let kept = erased.map(|erased| 255 - erased);
        let veil = backdrop.surroundings(&kept);
        let silhouette = outline(shopper).zip(&surely_body, u8::max);
        let is_open = self.coverage.eroded(1.0).map(|covered| 255 * u8::from(covered < 255));
        let erased = self.with_even_hems(&erased, &silhouette).zip(&is_open, u8::min);
        // Pixels are interpolated from the cells beyond too.
        let shows = erased.dilated(1.0).dilated(1.0);
        // The base layer is shaded where it meets skin, as a hem is.
        let hem_cells = (HEM_SHADOW * shopper.cells_per_torso()).max(1.0) + 0.5;
        let by_skin = shopper.labels.sum(&[Class::Skin, Class::Face]).zip(&kept, u8::min).blurred(hem_cells);
        let slivers = Slivers::among(shopper, &erased, self.coverage, &surely_body);
        let mut person = shopper.person.clone();
        let mut body = Plane::zeroed(kept.width(), kept.height());
        let base_layer = self.base_layer.shaped();
        let nape_colour = self.base_layer.nape_colour();
        let fill = shopper.labels.grid.plane(|at, point_px| {
            if shows[at] == 0 {
                return [0; 4];
            }
            // Where cloth gives way to a hand, neither the room nor the base layer lies between the two.
            let is_over_cloth = self.hidden[at] > 0 && self.hidden[at].saturating_add(self.coverage[at]) > 200;
            let front = shopper.labels[Class::Skin][at].max(shopper.labels[Class::Hair][at]);
            if is_over_cloth && front > 50 {
                let is_pure = front > 200 || shopper.fringe.share[at] > 127;
                let [r, g, b] = if is_pure { shopper.fringe.colour[at] } else { slivers.continued(at) };
                body[at] = [r, g, b, 255];
                return veil[at];
            }
            let (colour, cover) = if silhouette[at] > 60 { base_layer.at(point_px) } else { ([0.0; 3], 0.0) };
            let colour = if neckline[at] > 0 { mixed(nape_colour, colour, cover) } else { colour };
            let cover = cover.max(from_byte(neckline[at])) * ramp(silhouette[at].into(), 75.0, 165.0);
            let shaded = colour.map(|value| value * (1.0 - self.base_layer.hem_shade() * from_byte(by_skin[at])));
            let (colour, cover) = slivers.filled(at, shaded, cover);
            // Nor does the room show through a sleeve that is cut out of it.
            let is_sleeve = is_over_cloth && shopper.labels[Class::Clothes][at] > 127;
            let (colour, cover) = if is_sleeve { (mixed(nape_colour, colour, cover), 1.0) } else { (colour, cover) };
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
        let [sharpened, kept] = [BODY_EDGE, ENLARGED_EDGE].map(ramp_table);
        grid.enlarge_where(&self.erased, [&self.fill, &self.body], picture, |pixel, at, erased, [fill, body]| {
            let room = room.picture().map_or(*pixel, |room| room[at]);
            let (cover, share) = (sharpened[usize::from(body[3])], 255 - kept[usize::from(255 - erased)]);
            let gain = 255.0 / f32::from(body[3].max(1));
            for c in 0..3 {
                let behind = blend(room[c], 0, fill[3]).saturating_add(fill[c]);
                pixel[c] = blend(pixel[c], blend(behind, (f32::from(body[c]) * gain + 0.5) as u8, cover), share);
            }
        });
    }
}
