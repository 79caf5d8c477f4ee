//! What lies behind the shopper's erased clothes: the remembered room, a guess at it, or their own hair.

use fitroom_capture::for_packets;
use fitroom_capture::picture::{Grey, Plane, Rgb};
use fitroom_capture::simd::{Lanes, Packet};

use super::background_plate::CLEAR;
use super::furniture;
use super::memory::Room;
use crate::inpaint::{extend_colour, extend_lines};
use crate::maths::{colour_difference, from_byte, lerp, quantile, smoothstep, to_byte};
use crate::mirror::composite::canvas::blend;
use crate::mirror::composite::erasing::hidden_hair::{continue_hair, fill_behind_back};
use crate::mirror::shopper::observation::Shopper;
use crate::person::Class;

/// Where the room was never seen, this much of it on either side is continued.
const ROOM_SAMPLE: f32 = 0.15;
/// Differences between neighbouring coarse cells of a room: up to the first is noise, from the second an edge.
const STEPS: [f32; 2] = [7.0, 18.0];
/// Shares of edges within about this distance: up to the first the room is plain, from the second busy.
const BUSY_SHARES: [f32; 2] = [0.1, 0.3];
const GRAIN_SPREAD: f32 = 0.1;
const GRAIN_MARGIN: f32 = 0.08;
/// Differences between the remembered room and the picture beside the shopper: up to the first the memory is right.
const ROOM_ERRORS: [f32; 2] = [12.0, 26.0];
/// A change that is smooth over this many coarse cells is one of light, and counts as an error by only this share.
const SHADOW_SMOOTHING_CELLS: f32 = 2.5;
const SHADING_ERROR: f32 = 0.25;
/// Light changes a colour by no more than twice this.
const MOST_SHADING: f32 = 12.0;
const DEEPEST_SHADOW: f32 = 0.5;
/// Changes are halved and stored about this value, so that both signs fit a byte.
const UNCHANGED: u8 = 127;
/// The room is in doubt this far round anything new in it.
const CHANGE_REACH: f32 = 0.15;
/// Blurred this much, the silhouette is highest where the body will lie.
const CORE_SPREAD: f32 = 0.1;
/// Patches of one colour that lie within twice this of each other are one patterned thing.
const PATTERN_CELLS: f32 = 2.0;
const TRUSTED: u8 = 200;
/// What an error counts for on a plain wall, where the least shows and a guess is good, and in a busy room.
const STRICTNESSES: [f32; 2] = [2.5, 0.5];

/// The remembered room.
struct Memory {
    /// On the labels' grid.
    view: Rgb,
    /// The quality of the look that each coarse cell has had; see [`CLEAR`].
    looks: Grey,
    /// On the labels' grid, the things that have come since.
    newcomers: Grey,
}

pub struct Backdrop<'a> {
    shopper: &'a Shopper,
    memory: Option<Memory>,
    /// See [`furniture::cloth_colours`].
    cloths: Rgb,
    /// See [`furniture::chair`].
    chair: Option<Grey>,
    /// On the coarse cells, from 0 where the room is plain to 255 where a guess at it would show as a smear.
    grain: Grey,
}

/// Taken from well beside the shopper, since their blur and a sheer hem are no part of the room.
fn grain_around(shopper: &Shopper) -> Grey {
    /// Below this share of the silhouette, out of 255, a cell is the room.
    const MOST_SILHOUETTE: u8 = 60;
    let Shopper { coarse_view: view, coarse_silhouette, coarse_grid, body, .. } = shopper;
    let cells_per_torso = body.figure.torso_px / coarse_grid.step_px as f32;
    let is_room =
        coarse_silhouette.dilated(GRAIN_MARGIN * cells_per_torso).map(|share| 255 * u8::from(share < MOST_SILHOUETTE));
    let steps = Rgb::from_fn(view.width(), view.height(), |x, y| {
        let step = |other: (usize, usize)| colour_difference(view[(x, y)], view[other]);
        let most = step((x.saturating_sub(1), y)).max(step((x, y.saturating_sub(1))));
        [to_byte(smoothstep(most.into(), STEPS[0], STEPS[1])); 3]
    });
    let shares = extend_colour(&steps, &is_room).map(|[share, ..]| share).blurred(GRAIN_SPREAD * cells_per_torso);
    shares.map(|share| to_byte(smoothstep(from_byte(share), BUSY_SHARES[0], BUSY_SHARES[1])))
}

impl<'a> Backdrop<'a> {
    pub fn behind(shopper: &'a Shopper, room: &Room) -> Self {
        let cloths = furniture::cloth_colours(shopper);
        let seen = room.seen(&shopper.coarse_grid);
        let memory = seen.map(|(picture, looks)| {
            let view = shopper.labels.grid.sample(picture);
            let settled = looks.zip(&room.still(&shopper.coarse_grid), |look, still| still * u8::from(look > 0));
            let newcomers = furniture::newcomers(shopper, &view, &settled, &cloths);
            Memory { view, looks, newcomers }
        });
        Self { shopper, memory, cloths, chair: furniture::chair(shopper), grain: grain_around(shopper) }
    }

    /// On the labels' grid, what is surely no part of the shopper's clothes, nor their blur or shadow.
    pub fn furniture(&self) -> Grey {
        let contrary = furniture::contrary(self.shopper, &self.cloths)
            .zip(&furniture::lookalikes(self.shopper, &self.cloths), u8::max);
        let contrary = self.chair.iter().fold(contrary, |found, chair| found.zip(chair, u8::max));
        let Some(Memory { view, looks, newcomers }) = &self.memory else { return contrary };
        // A glimpse of a plain room may hold a sheer hem.
        let sure = looks.zip(&self.grain, |look, grain| if look == CLEAR { 255 } else { grain * u8::from(look > 0) });
        furniture::unchanged(self.shopper, view, &sure).zip(&contrary, u8::max).zip(newcomers, u8::max)
    }

    /// On the labels' grid, what plainly differs from a room that is well remembered.
    pub fn changed(&self) -> Option<Grey> {
        const LEAST_DIFFERENCE: u8 = 26;
        let Memory { view, looks, .. } = self.memory.as_ref()?;
        let clear = looks.map(|look| 255 * u8::from(look == CLEAR)).resized(view.width(), view.height());
        let differences = self.shopper.view.zip(view, colour_difference);
        Some(differences.zip(&clear, |difference, clear| 255 * u8::from(difference > LEAST_DIFFERENCE && clear == 255)))
    }

    /// Guesses at the room in these cells of the labels' grid. What has stood still there may be remembered with it.
    pub fn doubt(&mut self, cells: &Grey) {
        let Some(Memory { looks, .. }) = &mut self.memory else { return };
        let doubted = cells.resized(looks.width(), looks.height()).dilated(1.0);
        *looks = looks.zip(&doubted, |look, doubted| look * u8::from(doubted == 0));
    }

    /// Whether most of the room round the shopper is busy.
    pub fn is_busy(&self) -> bool {
        /// The room is judged by this quantile of its grain.
        const GRAIN_QUANTILE: f32 = 0.4;
        quantile(self.grain.pixels().iter().map(|&grain| f32::from(grain)), GRAIN_QUANTILE) > Some(127.0)
    }

    /// On the labels' grid, what it costs to erase too much: the room's grain, or 0 where that is well remembered.
    pub fn busyness(&self) -> Grey {
        let grid = self.shopper.labels.grid;
        let clear = self.memory.as_ref().map(|memory| memory.looks.map(|look| 255 * u8::from(look == CLEAR)));
        let busyness = clear.map_or(self.grain.clone(), |clear| self.grain.zip(&clear.eroded(2.0), u8::saturating_sub));
        // Someone who has sat down has a chair close by, whatever is remembered.
        let seated = 255 * u8::from(self.shopper.learned.is_by_seat);
        let busyness = busyness.map(|busyness| busyness.max(seated)).resized(grid.width, grid.height);
        let Some(Memory { newcomers, .. }) = &self.memory else { return busyness };
        let coarse = self.shopper.coarse_grid;
        let reach_cells = CHANGE_REACH * self.shopper.body.figure.torso_px / coarse.step_px as f32;
        let changed = newcomers
            .resized(coarse.width, coarse.height)
            .map(|share| 255 * u8::from(share > 127))
            .dilated(reach_cells);
        busyness.zip(&changed.resized(grid.width, grid.height), u8::max)
    }

    /// On the labels' grid, where a moving hand or arm may tint the room. Continued, that would be a red streak.
    fn blur_of_skin(&self) -> Grey {
        const REACHES: [f32; 2] = [0.02, 0.09];
        let Shopper { labels, coarse_grid: coarse, body, hand_motions, .. } = self.shopper;
        let reach = lerp(REACHES[0], REACHES[1], hand_motions[0].max(hand_motions[1]));
        let skin = labels[Class::Skin].resized(coarse.width, coarse.height).map(|share| 255 * u8::from(share > 127));
        skin.dilated(reach * body.figure.torso_px / coarse.step_px as f32)
            .resized(labels.grid.width, labels.grid.height)
    }

    /// The coarse cells where a mere glimpse is better than a guess. Glimpses hold the shopper's shadow and blur, so
    /// that is only in a busy room, and on furniture that has the shopper's colours.
    fn good_glimpses(&self, remembered: &Rgb, looks: &Grey, backdrop: &Grey) -> Grey {
        let view = &self.shopper.coarse_view;
        let tables = &self.shopper.learned.tables;
        let is_own = remembered.zip(looks, |colour, look| {
            255 * u8::from(look > 0 && (tables.is_rather_clothes(colour) || tables.is_rather_skin(colour)))
        });
        // It is furniture if a broad or a patterned part of it still shows beside them, and else their ghost.
        let roots =
            is_own.eroded(1.0).zip(&is_own.zip(&self.grain, u8::min), u8::max).zip(&backdrop.eroded(2.0), u8::min);
        let still_shows = |x: usize, y: usize| {
            roots[(x, y)] > 127 && f32::from(colour_difference(view[(x, y)], remembered[(x, y)])) < ROOM_ERRORS[0]
        };
        let furniture = is_own.dilated(PATTERN_CELLS).regions_holding(still_shows);
        let ghosts = is_own.zip(&furniture, u8::saturating_sub).dilated(1.0);
        self.grain.zip(&furniture.dilated(1.0), u8::max).zip(&ghosts, u8::saturating_sub)
    }

    /// The remembered room on the coarse cells, beside the cells of the picture that are `backdrop`.
    fn recall(&self, backdrop: &Grey) -> Option<Recall> {
        /// A cell is compared if it is backdrop by more than this, out of 255.
        const PURE_BACKDROP: u8 = 240;
        let Shopper { coarse_grid: coarse, coarse_view: view, .. } = self.shopper;
        let Memory { view: remembered, looks, .. } = self.memory.as_ref()?;
        let remembered = remembered.resized(coarse.width, coarse.height);
        let serves = self.good_glimpses(&remembered, looks, backdrop);
        let known = looks.zip(&serves, |look, serves| 255 * u8::from(look == CLEAR || look.min(serves) > 0));
        // A lone glimpse would show as a block.
        let known = known.opened(2.0);
        let compared = backdrop.zip(&known, |backdrop, known| 255 * u8::from(backdrop.min(known) > PURE_BACKDROP));
        let changes = view.zip(&remembered, |now, before| [0, 1, 2].map(|c| now[c].midpoint(255 - before[c])));
        let changes = extend_colour(&changes, &compared);
        // Shadows and the camera's exposure change the room smoothly. Whatever else has changed is another thing.
        let shading = changes.blurred(SHADOW_SMOOTHING_CELLS);
        let errors = changes.zip(&shading, |change, shading| {
            let broad = f32::from(colour_difference(shading, [UNCHANGED; 3]));
            [(2.0 * (f32::from(colour_difference(change, shading))
                + SHADING_ERROR * broad
                + (broad - MOST_SHADING).max(0.0))) as u8; 3]
        });
        let errors = extend_colour(&errors, &compared).blurred(1.0);
        let trust = errors.zip(&self.grain, |[error, ..], grain| {
            let strictness = lerp(STRICTNESSES[0], STRICTNESSES[1], from_byte(grain));
            to_byte(smoothstep(f32::from(error) * strictness, ROOM_ERRORS[1], ROOM_ERRORS[0]))
        });
        Some(Recall {
            trust: trust.zip(&known.eroded(1.0), u8::min).blurred(1.0).zip(&known, u8::min),
            veil: remembered.zip(&shading, veil_for),
        })
    }

    /// What goes over the remembered room to give the room of this frame, premultiplied: today's light where it is
    /// trusted, and elsewhere a guess from beside the shopper. Only a busy room needs the fine cells.
    pub fn surroundings(&self, kept: &Grey) -> Plane<[u8; 4]> {
        let Shopper { coarse_grid: coarse, view, person, body, .. } = self.shopper;
        let (width, height) = view.size();
        let backdrop = kept.zip(&person.zip(&self.blur_of_skin(), u8::max), u8::saturating_sub);
        let backdrop = match &self.memory {
            Some(Memory { newcomers, .. }) => backdrop.zip(&newcomers.zip(kept, u8::min), u8::max),
            None => backdrop,
        };
        let backdrop = self.chair.iter().fold(backdrop, |own, chair| own.zip(&chair.zip(kept, u8::min), u8::max));
        let recall = self.recall(&backdrop.resized(coarse.width, coarse.height));
        let recall =
            recall.zip(self.memory.as_ref()).filter(|(recall, _)| recall.trust.pixels().iter().any(|&own| own > 0));
        let recall = recall.map(|(Recall { trust, veil }, memory)| {
            (trust.resized(width, height), veil.resized(width, height), &memory.view)
        });
        let mut seen = view.clone();
        let mut known = backdrop;
        // What is remembered also helps to guess the rest.
        if let Some((trust, veil, remembered)) = &recall {
            trust.zip(&known, |trust, known| trust * u8::from(known < 255)).for_each_above(TRUSTED, |at| {
                known[at] = 255;
                seen[at] = veiled(remembered[at], veil[at]);
            });
        }
        // Rows stay fine, so that a skirting board runs on sharply.
        let columns = if self.is_busy() { width } else { coarse.width };
        let sample = (ROOM_SAMPLE * body.figure.torso_px) as usize * columns / coarse.size_px().0;
        let aspect = width as f32 / columns as f32;
        let cover = self.shopper.coarse_mask.blurred(CORE_SPREAD * body.figure.torso_px / coarse.step_px as f32);
        let [known, cover] = [known, cover].map(|plane| plane.resized(columns, height));
        let guess = extend_lines(&seen.resized(columns, height), &known, &cover, sample, aspect);
        let mut room = guess.resized(width, height).map(|[r, g, b]| [r, g, b, 255]);
        if let Some((trust, veil, _)) = &recall {
            let guesses = room.pixels_mut();
            let veil = veil.pixels();
            let trust = trust.pixels();
            for_packets!(guesses.len(), |lanes, n| {
                let mixed = lanes.rgba(&guesses[n..]).blend(lanes.rgba(&veil[n..]), lanes.grey(&trust[n..]));
                mixed.store_rgba(&mut guesses[n..]);
            });
        }
        fill_behind_back(self.shopper, &mut room);
        continue_hair(self.shopper, &mut room);
        room
    }
}

/// How the remembered room serves in one frame.
struct Recall {
    trust: Grey,
    /// What brings it to this frame's light, premultiplied.
    veil: Plane<[u8; 4]>,
}

/// The faintest veil that changes a colour by twice as much as `change` lies off [`UNCHANGED`].
fn veil_for(colour: [u8; 3], change: [u8; 3]) -> [u8; 4] {
    let offsets = change.map(|change| 2.0 * (f32::from(change) - f32::from(UNCHANGED)));
    let darkening = (0..3).map(|c| -offsets[c] / f32::from(colour[c].max(1))).fold(0.0, f32::max).min(DEEPEST_SHADOW);
    let [r, g, b] = [0, 1, 2].map(|c| (offsets[c] + darkening * f32::from(colour[c]) + 0.5) as u8);
    [r, g, b, to_byte(darkening)]
}

fn veiled(colour: [u8; 3], veil: [u8; 4]) -> [u8; 3] {
    std::array::from_fn(|c| blend(colour[c], 0, veil[3]).saturating_add(veil[c]))
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, rngs::StdRng};

    use super::*;

    #[test]
    fn a_veil_brings_a_remembered_colour_to_todays() {
        let mut random = StdRng::seed_from_u64(6);
        for _ in 0..500 {
            let before = [0; 3].map(|_| random.random_range(80..200u8));
            let now = before.map(|value| value.saturating_add_signed(random.random_range(-35..35)));
            let change = [0, 1, 2].map(|c| now[c].midpoint(255 - before[c]));
            assert!(colour_difference(veiled(before, veil_for(before, change)), now) <= 2, "{before:?} {now:?}");
        }
    }
}
