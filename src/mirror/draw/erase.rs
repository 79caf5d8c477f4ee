//! Takes out those of the shopper's own clothes that the outfit replaces, and puts their body and the room in their place.

use fitroom_capture::picture::{Grey, Plane, Rgb, fill_unknown};
use fitroom_capture::{Side, Vec2};
use fitroom_db::{Kind, Part};

use super::base_layer::BaseLayer;
use super::canvas::{blend, darken};
use super::cloth::{SHADOW_DROP, SHADOW_SPREAD};
use super::room::Room;
use super::shopper::Shopper;
use crate::inpaint::extend_rows;
use crate::maths::{colour_difference, from_byte, lerp, ramp, to_byte};
use crate::person::{Class, Grid, HIP_LEVEL};

/// Erasing runs this far into the backdrop, where an edge's blur still has the clothes' colour.
const HALO: f32 = 0.008;
/// And this far round clothes that the outfit leaves well uncovered, where the least ring would draw their outline.
const WIDE_HALO: f32 = 0.03;
/// A bare strip thinner than twice this is an error of the edges. It takes its neighbours' colour, and is no base layer.
const SLIVER: f32 = 0.012;
const HEM_SMOOTHING: f32 = 0.018;
/// Where the room was never seen, this much of it on either side is continued.
const ROOM_SAMPLE: f32 = 0.15;
/// Differences between the remembered room and the picture beside the shopper: up to the first the memory is right.
const ROOM_ERRORS: [f32; 2] = [10.0, 22.0];

/// Which of the shopper's clothes an outfit takes the place of.
#[derive(Clone, Copy)]
pub struct Replaced {
    /// With any coat of their own.
    pub top: bool,
    /// A coat alone takes only the sleeves and whatever stands off the body, so their top shows in its open front.
    pub only_coat: bool,
    pub bottom: bool,
}

impl Replaced {
    pub fn by(kinds: &[Kind]) -> Self {
        let tops = || kinds.iter().filter(|kind| kind.covers_chest());
        Self {
            top: tops().count() > 0,
            only_coat: tops().all(|&kind| kind == Kind::Coat),
            bottom: kinds.iter().any(|kind| !kind.covers_chest() || matches!(kind, Kind::Dress | Kind::Suit)),
        }
    }
}

/// The share of each cell's clothes that is the shopper's top. `coverage` is the outfit's, on the labels' grid.
pub fn own_top(shopper: &Shopper, replaced: Replaced, coverage: &Grey) -> Grey {
    let (grid, estimate) = (shopper.labels.grid, &shopper.estimate);
    let is_covered = |level: &f32| {
        let row =
            [-0.2, -0.1, 0.0, 0.1, 0.2].map(|x| grid.to_cell(estimate.figure.to_px(Part::Trunk, Vec2::new(x, *level))));
        row.into_iter().filter(|&cell| coverage.contains(cell) && coverage.nearest(cell) > 127).count() >= 2
    };
    let mut covered = (20..200).map(|n| n as f32 * 0.01).filter(is_covered);
    // Where their top and bottom look alike, the two are taken to meet at the garment's own edge.
    let likely_level = match replaced.top {
        true => covered.next_back().map_or(HIP_LEVEL, |hem| hem.min(HIP_LEVEL + 0.2) - 0.03),
        false => covered.next().map_or(HIP_LEVEL, |waist| waist - 0.01),
    };
    let clothes = &shopper.labels[Class::Clothes];
    let votes = grid.plane(|at, point_px| {
        if clothes[at] < 8 {
            return [0; 4];
        }
        let level = estimate.figure.to_chart(Part::Trunk, point_px).y;
        let mut top = shopper.own_clothes().top_share(level, shopper.view[at], likely_level);
        if top < 0.99 && level < 1.6 {
            let ease = 0.04 * ramp(shopper.body.gap(Part::Trunk, point_px), -0.05, 0.0);
            top = Part::ARMS.into_iter().map(|arm| shopper.sleeve_share(arm, point_px, ease)).fold(top, f32::max);
        }
        [to_byte(top * from_byte(clothes[at])), clothes[at], 0, 0]
    });
    // A hem is a smooth line, whatever a print says.
    let smooth = votes.blurred(HEM_SMOOTHING * estimate.figure.torso_px / grid.step_px as f32);
    smooth.map(|[top, all, ..]| to_byte(ramp(f32::from(top), 0.35 * f32::from(all), 0.65 * f32::from(all) + 0.1)))
}

pub struct Eraser<'a> {
    pub shopper: &'a Shopper,
    pub room: &'a Room,
    pub base_layer: BaseLayer<'a>,
    pub replaced: Replaced,
    /// The outfit's, on the labels' grid.
    pub coverage: &'a Grey,
    /// See [`own_top`]. `None` where both top and bottom are replaced.
    pub own_top: Option<&'a Grey>,
}

/// What lies under the outfit, on the labels' grid.
pub struct Underlay {
    /// The share of each cell that is erased.
    erased: Grey,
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
        let is_hand = || Side::BOTH.iter().any(|&side| estimate.figure.hand_distance(side, point_px) < 0.09);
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
        wrapped.into_iter().any(is_on) && !is_hand() && estimate.figure.head_gap(point_px) > 0.05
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
        lerp(f32::from(bottom), top_goes, own_top) * (1.0 - self.shopper.headwear_share(point_px))
    }

    fn erased(&self) -> Grey {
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
        // A blurred edge can pass for a thin line of skin or hair.
        let stays = self.shopper.person.zip(&goes, u8::saturating_sub);
        let stays = stays.zip(&stays.opened(1.0).dilated(2.0), u8::min);
        let steepened: [u8; 256] = std::array::from_fn(|share| to_byte(ramp(share as f32, 50.0, 130.0)));
        // Closed, since the pale parts of lace or a print can pass for backdrop.
        let core = goes
            .zip(&goes.closed(2.0).zip(&stays, u8::saturating_sub), u8::max)
            .blurred(0.7)
            .map(|share| steepened[usize::from(share)]);
        let wide = WIDE_HALO * self.cells_per_torso();
        let uncovered = core.zip(&self.coverage.dilated(wide), u8::saturating_sub).dilated(wide);
        let halo = core
            .dilated((HALO * self.cells_per_torso()).max(1.0))
            .zip(&uncovered, u8::max)
            .zip(&stays, |halo, stays| halo.saturating_sub(stays.saturating_mul(2)));
        core.zip(&halo, u8::max)
    }

    /// The colours of the cells that `weights` picks, continued smoothly over the others.
    fn continued(&self, values: &Rgb, weights: &Grey) -> Rgb {
        let Grid { width, height, .. } = self.shopper.coarse_grid;
        let weights = weights.resized(width, height);
        let known = values
            .resized(width, height)
            .zip(&weights, |[r, g, b], weight| [f32::from(r), f32::from(g), f32::from(b), f32::from(weight > 240)]);
        let filled = fill_unknown(&known).map(|[r, g, b, _]| [r as u8, g as u8, b as u8]);
        filled.resized(self.shopper.view.width(), self.shopper.view.height())
    }

    /// How far each cell can be taken from the remembered room: where that is known, and still fits beside the shopper.
    fn room_trust(&self, backdrop: &Grey) -> Option<Grey> {
        let (grid, coarse) = (self.shopper.labels.grid, self.shopper.coarse_grid);
        let (picture, known) = self.room.seen(&coarse)?;
        let view = self.shopper.view.resized(coarse.width, coarse.height);
        let comparable = backdrop.resized(coarse.width, coarse.height).zip(&known, u8::min);
        let errors = coarse.sample(picture).zip(&view, colour_difference);
        let errors =
            fill_unknown(&errors.zip(&comparable, |error, share| [f32::from(error), 0.0, 0.0, f32::from(share > 240)]));
        let trust = errors
            .map(|[error, ..]| to_byte(ramp(error, ROOM_ERRORS[1], ROOM_ERRORS[0])))
            .zip(&known.eroded(1.0), u8::min);
        Some(trust.blurred(1.0).zip(&known, u8::min).resized(grid.width, grid.height))
    }

    pub fn underlay(&self) -> Underlay {
        let shopper = self.shopper;
        let erased = self.erased();
        let kept = erased.map(|erased| 255 - erased);
        let backdrop = kept.zip(&shopper.person, u8::saturating_sub);
        let guessed_room = extend_rows(&shopper.view, &backdrop, (ROOM_SAMPLE * self.cells_per_torso()) as usize);
        let neighbours = self.continued(&shopper.view, &kept);
        let trust = self.room_trust(&backdrop);
        let silhouette = shopper.person.closed(2.0);
        let exposed = erased.zip(&silhouette, u8::min).zip(self.coverage, u8::saturating_sub);
        let sliver = (SLIVER * self.cells_per_torso()).max(1.0);
        let broad =
            exposed.eroded(sliver).map(|share| if share > 127 { 255 } else { 0 }).dilated(sliver + 3.0).blurred(1.0);
        let shows = self.coverage.eroded(1.0).zip(&erased.dilated(1.0), |covered, erased| covered < 255 && erased > 0);
        let mut person = shopper.person.clone();
        let fill = shopper.labels.grid.plane(|at, point_px| {
            if !shows[at] {
                return [0; 4];
            }
            let (colour, cover) = if silhouette[at] > 60 { self.base_layer.at(point_px) } else { ([0.0; 3], 0.0) };
            let body = cover * ramp(silhouette[at].into(), 60.0, 180.0);
            let guessed = (1.0 - body) * (1.0 - trust.as_ref().map_or(0.0, |trust| from_byte(trust[at])));
            let share = from_byte(erased[at]);
            person[at] = blend(person[at], to_byte(body), erased[at]);
            let channel = |c: usize| {
                let inside = lerp(neighbours[at][c].into(), colour[c], from_byte(broad[at]));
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

/// Darkens the shopper beside the outfit's edges. `coverage` and `person` are on the labels' grid.
pub fn cast_shadow(shopper: &Shopper, coverage: &Grey, person: &Grey, picture: &mut Rgb) {
    let (grid, coarse) = (shopper.labels.grid, shopper.coarse_grid);
    let cells_per_torso = shopper.body.figure.torso_px / coarse.step_px as f32;
    let soft = coverage
        .resized(coarse.width, coarse.height)
        .blurred(SHADOW_SPREAD * cells_per_torso)
        .resized(grid.width, grid.height);
    let drop = (SHADOW_DROP * shopper.body.figure.torso_px) as usize / grid.step_px;
    let in_front = shopper.labels.sum(&[Class::Hair, Class::Face]);
    let shadow = Grey::from_fn(grid.width, grid.height, |x, y| {
        blend(0, soft[(x, y.saturating_sub(drop))], person[(x, y)].saturating_sub(in_front[(x, y)]))
    });
    let shadow = shadow.zip(&coverage.eroded(1.0), |shadow, covered| if covered == 255 { 0 } else { shadow });
    grid.enlarge_where(&shadow, &shadow, picture, |pixel, _, shadow, _| darken(pixel, shadow));
}
