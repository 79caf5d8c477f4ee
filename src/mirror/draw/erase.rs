//! Takes out those of the shopper's own clothes that the outfit replaces, and puts their body and the room in their place.

use fitroom_capture::picture::{Grey, Plane, Rgb};
use fitroom_capture::{Joint, Side, Vec2};
use fitroom_db::Part;

use super::backdrop::Backdrop;
use super::base_layer::BaseLayer;
use super::canvas::blend;
use super::replaced::Replaced;
use super::room::Room;
use super::shopper::Shopper;
use crate::maths::{from_byte, lerp, nearest_on_segment, ramp, to_byte};
use crate::person::{Class, Grid};

/// Erasing runs this far into the backdrop, where an edge's blur still has the clothes' colour.
const HALO: f32 = 0.012;
/// A moving edge is blurred further, by what it travels in about this long.
const EXPOSURE_S: f32 = 0.03;
/// And this far round clothes that the outfit leaves well uncovered, where the least ring would draw their outline.
const WIDE_HALO: f32 = 0.055;
/// A bare strip thinner than twice this is an error of the edges. It takes its neighbours' colour, and is no base layer.
const SLIVER: f32 = 0.012;
/// What is left among erased clothes goes too if it is thinner than twice this: a strap, a trim, the leg in a slit.
const SCRAP: f32 = 0.028;
/// Fingers, heels and glasses are as thin, and lie within these distances of a hand, a foot and the head.
const DELICATE_REACHES: [f32; 3] = [0.26, 0.17, 0.06];
/// The silhouette is smoothed over this distance before it bounds the base layer.
const OUTLINE_SMOOTHING: f32 = 0.014;

pub struct Eraser<'a> {
    pub shopper: &'a Shopper,
    pub room: &'a Room,
    pub base_layer: BaseLayer<'a>,
    pub replaced: Replaced,
    /// The outfit's, on the labels' grid.
    pub coverage: &'a Grey,
    /// See [`super::replaced::own_top`]. `None` where both top and bottom are replaced.
    pub own_top: Option<&'a Grey>,
}

/// What lies under the outfit, on the labels' grid.
pub struct Underlay {
    /// The share of each cell that is erased.
    pub erased: Grey,
    /// What takes its place, premultiplied. The remembered room makes up the rest.
    fill: Plane<[u8; 4]>,
    /// The share of each cell that is still the shopper.
    pub person: Grey,
}

impl Eraser<'_> {
    fn cells_per_torso(&self) -> f32 {
        self.shopper.body.figure.torso_px / self.shopper.labels.grid.step_px as f32
    }

    /// Whether skin lies beside a sleeve or a trouser leg that should hold it.
    fn sticks_out(&self, point_px: Vec2) -> bool {
        let estimate = &self.shopper.estimate;
        // Only beside a long sleeve can skin near a hand be the forearm's.
        let is_hand = |arm: Part| {
            let is_long = self.base_layer.wrapped_to[arm as usize] > estimate.figure.limb(arm).lengths[0];
            estimate.figure.hand_distance(arm.side(), point_px) < if is_long { 0.09 } else { DELICATE_REACHES[0] }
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

    fn replaced_share(&self, at: (usize, usize), point_px: Vec2) -> f32 {
        let Replaced { top, only_coat, bottom } = self.replaced;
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

    /// What `stays` of the shopper, less what is too thin to be a part of them.
    fn without_scraps(&self, stays: &Grey) -> Grey {
        let Shopper { body, labels, coarse_grid, .. } = self.shopper;
        let [hand_reach, foot_reach, head_reach] = DELICATE_REACHES;
        let is_delicate = |point_px: Vec2, side: Side| {
            let [heel, toes] = [Joint::Heel, Joint::FootIndex].map(|pair| body.skeleton[pair(side)].px);
            let foot_distance = nearest_on_segment(point_px, heel, toes).1.norm() / body.figure.torso_px;
            body.figure.hand_distance(side, point_px) < hand_reach || foot_distance < foot_reach
        };
        let coarse = stays.resized(coarse_grid.width, coarse_grid.height);
        let radius = SCRAP * body.figure.torso_px / coarse_grid.step_px as f32;
        let broad = coarse.map(|share| 255 * u8::from(share > 100)).eroded(radius).dilated(radius + 1.0);
        let kept = coarse_grid.plane(|at, point_px| match coarse[at] > 0 && broad[at] == 0 {
            true if body.figure.head_gap(point_px) < head_reach => 255,
            true => 255 * u8::from(Side::BOTH.into_iter().any(|side| is_delicate(point_px, side))),
            false => broad[at],
        });
        let joined = kept.zip(&coarse.dilated(1.0), u8::min).regions_holding(|x, y| broad[(x, y)] > 0).dilated(1.0);
        let kept = kept.zip(&joined, u8::min).resized(labels.grid.width, labels.grid.height);
        // No thin strip of clothes is a finger.
        let kept = kept.zip(
            &labels[Class::Clothes].zip(&broad.resized(labels.grid.width, labels.grid.height), u8::saturating_sub),
            u8::saturating_sub,
        );
        stays.zip(&kept.zip(&labels[Class::Hair], u8::max), u8::min)
    }

    fn erased(&self, busyness: f32) -> Grey {
        let labels = &self.shopper.labels;
        let near_cloth = self.coverage.dilated(0.07 * self.cells_per_torso());
        let goes = labels.grid.plane(|at, point_px| {
            let (clothes, skin) = (labels[Class::Clothes][at], labels[Class::Skin][at]);
            if clothes <= 4 && skin <= 60 {
                return 0;
            }
            let clothes = if clothes > 4 { from_byte(clothes) * self.replaced_share(at, point_px) } else { 0.0 };
            let skin = if skin > 60 && self.coverage[at] < 255 && near_cloth[at] > 127 && self.sticks_out(point_px) {
                from_byte(skin)
            } else {
                0.0
            };
            to_byte(clothes + skin)
        });
        let stays = self.without_scraps(&self.shopper.person.zip(&goes, u8::saturating_sub));
        let near = goes.dilated(3.0 * SCRAP * self.cells_per_torso());
        let rest =
            self.shopper.silhouette.zip(&stays.dilated(2.0), |all, stays| all.saturating_sub(stays.saturating_mul(3)));
        let goes = goes.zip(&rest.zip(&near, u8::min), u8::max);
        let steepened: [u8; 256] = std::array::from_fn(|share| to_byte(ramp(share as f32, 50.0, 130.0)));
        // Closed, since the pale parts of lace or a print can pass for backdrop.
        let core = goes
            .zip(&goes.closed(2.0).zip(&stays, u8::saturating_sub), u8::max)
            .blurred(0.7)
            .map(|share| steepened[usize::from(share)]);
        let wide = lerp(WIDE_HALO, WIDE_HALO / 2.0, busyness) * self.cells_per_torso();
        let uncovered = core.zip(&self.coverage.dilated(wide), u8::saturating_sub).dilated(wide);
        let halo = core
            .dilated(((HALO + EXPOSURE_S * self.shopper.speed_per_s).min(WIDE_HALO) * self.cells_per_torso()).max(1.0))
            .zip(&uncovered, u8::max)
            .zip(&stays, |halo, stays| halo.saturating_sub(stays.saturating_mul(2)));
        core.zip(&halo, u8::max)
    }

    pub fn underlay(&self) -> Underlay {
        let shopper = self.shopper;
        let backdrop = Backdrop { shopper, room: self.room };
        let busyness = backdrop.busyness();
        let erased = self.erased(busyness);
        let kept = erased.map(|erased| 255 - erased);
        let (guessed_room, neighbours) = backdrop.surroundings(&kept, busyness);
        let silhouette = shopper.silhouette.closed(2.0).blurred(OUTLINE_SMOOTHING * self.cells_per_torso());
        let exposed = erased.zip(&silhouette, u8::min).zip(self.coverage, u8::saturating_sub);
        let sliver = (SLIVER * self.cells_per_torso()).max(1.0);
        let broad =
            exposed.eroded(sliver).map(|share| if share > 127 { 255 } else { 0 }).dilated(sliver + 3.0).blurred(1.0);
        let shows = self.coverage.eroded(1.0).zip(&erased.dilated(1.0), |covered, erased| covered < 255 && erased > 0);
        // The base layer is shaded where it meets skin, as a hem is.
        let by_skin = shopper.labels.sum(&[Class::Skin, Class::Face]).zip(&kept, u8::min).blurred(sliver + 0.5);
        let mut person = shopper.person.clone();
        let base_layer = self.base_layer.shaped();
        let fill = shopper.labels.grid.plane(|at, point_px| {
            if !shows[at] {
                return [0; 4];
            }
            let (colour, cover) = if silhouette[at] > 60 { base_layer.at(point_px) } else { ([0.0; 3], 0.0) };
            let body = cover * ramp(silhouette[at].into(), 75.0, 165.0);
            let guessed = (1.0 - body) * from_byte(guessed_room[at][3]);
            let share = from_byte(erased[at]);
            person[at] = blend(person[at], to_byte(body), erased[at]);
            let channel = |c: usize| {
                let shaded = colour[c] * (1.0 - self.base_layer.hem_shade() * from_byte(by_skin[at]));
                let inside = lerp(neighbours[at][c].into(), shaded, from_byte(broad[at]));
                (share * (body * inside + guessed * f32::from(guessed_room[at][c])) + 0.5) as u8
            };
            [channel(0), channel(1), channel(2), to_byte(share * (body + guessed))]
        });
        Underlay { erased: erased.zip(&shows, |erased, shows| if shows { erased } else { 0 }), fill, person }
    }
}

impl Underlay {
    /// Erases in a picture of the whole frame.
    pub fn apply(&self, grid: &Grid, room: &Room, picture: &mut Rgb) {
        grid.enlarge_where(&self.erased, &self.fill, picture, |pixel, at, erased, fill| {
            let room = room.picture().map_or(*pixel, |room| room[at]);
            let from_room = erased.saturating_sub(fill[3]);
            for c in 0..3 {
                pixel[c] =
                    blend(pixel[c], 0, erased).saturating_add(fill[c]).saturating_add(blend(0, room[c], from_room));
            }
        });
    }
}
