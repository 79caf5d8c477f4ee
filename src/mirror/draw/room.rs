//! The room behind the shopper, as far as it has been seen.

use fitroom_capture::picture::{Grey, Plane, Rgb, luma};
use fitroom_capture::tracking::Person;
use fitroom_capture::{Frame, Joint, Side, Vec2};

use super::shopper::Shopper;
use crate::maths::{colour_difference, lerp, ramp, square, to_byte};
use crate::person::Grid;

/// The picture is judged in about this many cells along its longer side.
const CELLS: f32 = 240.0;
/// The room is looked at this often while it is empty or its shopper is still, and as often as the second as they move.
const REFRESHES_S: [f32; 2] = [0.25, 0.06];
const BRISK_SPEED_PER_S: f32 = 0.6;
/// With nobody tracked for less than this, the shopper may just have been missed.
const EMPTY_AFTER_S: f64 = 1.5;
/// How far beyond the pose network's silhouette a coat or hair may reach.
const MARGIN: f32 = 0.16;
/// The labels leave less doubt, so a cell this far from them has been glimpsed; further by what they move in this long.
const LABELS_MARGIN: f32 = 0.03;
const EXPOSURE_S: f32 = 0.035;
/// Both networks miss fingers and a swinging shoe, which lie within this of a hand or of the toes.
const FINGERS: f32 = 0.14;
/// Of a look that was clear of the shopper and at rest. Glimpses have less, by how near to the shopper they were.
pub const CLEAR: u8 = 255;
/// What only one network takes for the shopper is furniture if it stays as it is while they move this far.
const FURNITURE_TRAVEL: f32 = 0.4;
/// A pattern changes with the least move, so outside the pose network's silhouette it is furniture this many times sooner.
const PATTERN_HASTE: f32 = 4.0;
const FURNITURE: u8 = 40;
/// Slower joints are only the tracker's noise.
const LEAST_SPEED_PER_S: f32 = 0.25;
/// The pose network's silhouette reaches as far as the first share of it, and is sure from the second.
const MASK_SHARES: [u8; 2] = [64, 200];
/// A cell that differs by more than this from the last look has something moving in it.
const MOVING: u8 = 14;
const DEEPEST_SHADOW: u8 = 80;
/// Cells are renewed together over about this many.
const PATCH_CELLS: f32 = 1.5;
/// If more than this share of the room's edges have moved, the camera has.
const CAMERA_MOVED: f32 = 0.4;

struct Plate {
    picture: Rgb,
    grid: Grid,
    /// The quality of the look that each cell is from; 0 where there has been none.
    known: Grey,
    /// How far the shopper has moved since each cell last changed, as a share of [`FURNITURE_TRAVEL`].
    stillness: Grey,
    /// The last look, on the grid, and what had moved in it.
    view: Rgb,
    moving: Grey,
}

#[derive(Default)]
pub struct Room {
    plate: Option<Plate>,
    /// The times between the last look and the next.
    pause_s: std::ops::Range<f64>,
    occupied_s: f64,
}

/// A look at the room that is due: where the pose network sees somebody on the plate's grid, and their scale.
pub struct Glance {
    covered: Grey,
    torso_px: Option<f32>,
}

/// One look at the room, on the plate's grid.
struct Look {
    quality: Grey,
    /// The pose network's silhouette.
    covered: Grey,
    /// Where the two networks do not both see the shopper.
    disputed: Grey,
    /// How far the shopper has moved since the last.
    travel: f32,
}

impl Plate {
    /// How much brighter each channel of the visible room is than at the last look.
    fn gain(&self, view: &Rgb, is_taken: &Grey) -> [f32; 3] {
        let visible = || (0..view.pixels().len()).step_by(7).filter(|&n| is_taken.pixels()[n] == 0);
        [0, 1, 2].map(|c| {
            let ratios =
                visible().map(|n| (f32::from(view.pixels()[n][c]) + 4.0) / (f32::from(self.view.pixels()[n][c]) + 4.0));
            crate::maths::quantile(ratios, 0.5).unwrap_or(1.0)
        })
    }

    fn edges(&self) -> Plane<bool> {
        let shades = self.view.map(luma);
        shades.dilated(1.0).zip(&shades.eroded(1.0), |high, low| high - low > 4 * MOVING)
    }

    fn has_camera_moved(edges: &Plane<bool>, moving: &Grey, is_taken: &Grey) -> bool {
        let visible = edges.pixels().iter().zip(is_taken.pixels()).zip(moving.pixels());
        let moved = Vec::from_iter(
            visible.filter(|((is_edge, taken), _)| **is_edge && **taken == 0).map(|(_, moving)| *moving > 0),
        );
        moved.iter().filter(|&&has| has).count() as f32 > CAMERA_MOVED * moved.len() as f32 + 10.0
    }

    /// Each cell keeps the best look that it has had.
    fn update(&mut self, colour: &Rgb, Look { quality, covered, disputed, travel }: &Look) {
        let view = self.grid.sample(colour);
        let is_taken = &quality.map(|quality| 255 * u8::from(quality < CLEAR));
        let gain = self.gain(&view, is_taken);
        let relit = |pixel: [u8; 3]| std::array::from_fn(|c| (f32::from(pixel[c]) * gain[c] + 0.5) as u8);
        let moving =
            view.zip(&self.view, |now, before| if colour_difference(now, relit(before)) > MOVING { 255 } else { 0 });
        let edges = self.edges();
        if Self::has_camera_moved(&edges, &moving, is_taken) {
            self.known.pixels_mut().fill(0);
        } else if gain.iter().any(|gain| (gain - 1.0).abs() > 0.015) {
            self.picture = self.picture.map(relit);
        }
        let moving = moving.dilated(1.0);
        let [plain, patterned] = [1.0, PATTERN_HASTE].map(|haste| to_byte(haste * travel / FURNITURE_TRAVEL));
        let near_edges = edges.map(|is_edge| 255 * u8::from(is_edge)).dilated(1.0);
        let travelled = near_edges
            .zip(covered, |edge, covered| if edge > 0 && covered < MASK_SHARES[0] { patterned } else { plain });
        let stillness = self.stillness.zip(&travelled, u8::saturating_add);
        self.stillness = stillness.zip(&moving, u8::saturating_sub);
        let furniture =
            self.stillness.zip(disputed, |still, disputed| FURNITURE * u8::from(still == 255 && disputed > 0));
        let quality = quality.zip(&furniture, u8::max);
        let step = self.grid.step_px;
        let remembered = self.grid.sample(&self.picture);
        // A passer-by is not the room, and nor is a limb that is ahead of its labels.
        let quality = quality.zip(&moving, |quality, moving| match (quality, moving) {
            (CLEAR, 1..) => 0,
            (quality, 1..) => quality / 4,
            (quality, _) => quality,
        });
        let is_better = self.grid.plane(|at, _| {
            // What a still look contradicts was the shopper's blur, or has been moved. A shadow changes a clear look by less.
            let most_change = if self.known[at] == CLEAR { DEEPEST_SHADOW } else { MOVING };
            let is_refuted = moving[at] == 0 && colour_difference(view[at], remembered[at]) > most_change && 1.0 > 0.0;
            255 * u8::from(quality[at] >= if is_refuted { 1 } else { self.known[at].max(1) })
        });
        // Looks of different times differ in their shadows, and would make a mosaic if each cell chose alone.
        let is_renewed = is_better.blurred(PATCH_CELLS);
        self.known.update(|x, y, known| {
            if quality[(x, y)] > 0 && (is_renewed[(x, y)] > 127 || *known == 0) {
                *known = quality[(x, y)];
                let columns = x * step..((x + 1) * step).min(colour.width());
                for row in y * step..((y + 1) * step).min(colour.height()) {
                    self.picture.row_mut(row)[columns.clone()].copy_from_slice(&colour.row(row)[columns.clone()]);
                }
            }
        });
        // Scattered clear looks keep the light of their own time, and would show as blocks.
        let broadly_clear = self.known.map(|known| 255 * u8::from(known == CLEAR)).opened(2.0);
        self.known = self.known.zip(&broadly_clear, |known, clear| known.min(clear.max(CLEAR - 1)));
        self.view = view;
        self.moving = moving;
    }
}

impl Room {
    /// `None` if no look is due in this frame.
    pub fn glance(&mut self, frame: &Frame, person: Option<&Person>) -> Option<Glance> {
        if person.is_some() {
            self.occupied_s = frame.time_s;
        }
        let colour = &frame.colour;
        self.plate.take_if(|plate| plate.picture.size() != colour.size());
        let is_unsure = person.is_none() && frame.time_s - self.occupied_s < EMPTY_AFTER_S;
        if is_unsure || (self.plate.is_some() && self.pause_s.contains(&frame.time_s)) {
            return None;
        }
        let plate = self.plate.get_or_insert_with(|| {
            let grid = Grid::whole(colour.size(), Grid::step_for(colour.width().max(colour.height()) as f32, CELLS));
            Plate {
                picture: colour.clone(),
                grid,
                known: Plane::zeroed(grid.width, grid.height),
                stillness: Plane::zeroed(grid.width, grid.height),
                view: grid.sample(colour),
                moving: Plane::zeroed(grid.width, grid.height),
            }
        });
        let cover = |point_px: Vec2| person.map_or(0, |person| to_byte(person.mask.at(point_px)));
        let covered = plate.grid.plane(|_, point_px| cover(point_px));
        Some(Glance { covered, torso_px: person.map(|person| person.torso_px) })
    }

    /// `shopper` is whoever has been read from the frame of the glance.
    pub fn learn(&mut self, frame: &Frame, Glance { covered, torso_px }: Glance, shopper: Option<&Shopper>) {
        let speed_per_s = shopper.map_or(0.0, |shopper| shopper.speed_per_s);
        let pause_s = lerp(REFRESHES_S[0], REFRESHES_S[1], ramp(speed_per_s, 0.0, BRISK_SPEED_PER_S));
        let elapsed_s = ((frame.time_s - self.pause_s.start).abs() as f32).min(REFRESHES_S[0]);
        self.pause_s = frame.time_s..frame.time_s + f64::from(pause_s);
        let Some(plate) = &mut self.plate else { return };
        let grid = plate.grid;
        let labelled = shopper
            .filter(|_| torso_px.is_some())
            .map_or_else(|| covered.clone(), |shopper| grid.resample(&shopper.coarse_person, &shopper.coarse_grid));
        let mut taken =
            covered.zip(&labelled, |covered, labelled| 255 * u8::from(covered.max(labelled) > MASK_SHARES[0]));
        if let Some(Shopper { body, .. }) = shopper.filter(|_| torso_px.is_some()) {
            let feet_px =
                Side::BOTH.map(|side| square(body.skeleton[Joint::FootIndex(side)].px, FINGERS * body.figure.torso_px));
            for box_px in body.figure.hand_boxes_px(FINGERS).into_iter().chain(feet_px) {
                grid.cells_within(box_px).for_each(|at| taken[at] = 255);
            }
        }
        let least_margin = shopper.map_or(MARGIN, |_| LABELS_MARGIN + EXPOSURE_S * speed_per_s);
        let quality_at = |cells: f32, torso_px: f32| {
            let clearance = (cells - 1.0) * grid.step_px as f32 / torso_px;
            to_byte((clearance - least_margin) / (MARGIN - least_margin).max(LABELS_MARGIN))
        };
        let look = Look {
            quality: taken
                .distance_outside_px()
                .map(|cells| torso_px.map_or(CLEAR, |torso_px| quality_at(cells, torso_px))),
            disputed: covered
                .zip(&labelled, |covered, labelled| 255 * u8::from(covered.min(labelled) < MASK_SHARES[1])),
            covered,
            travel: (speed_per_s - LEAST_SPEED_PER_S).max(0.0) * elapsed_s,
        };
        plate.update(&frame.colour, &look);
    }

    pub fn picture(&self) -> Option<&Rgb> {
        self.plate.as_ref().map(|plate| &plate.picture)
    }

    /// The cells of a grid in which nothing moved at the last look.
    pub fn still(&self, grid: &Grid) -> Grey {
        let moving = |plate: &Plate, point_px: Vec2| plate.moving.nearest(plate.grid.to_cell(point_px));
        grid.plane(|_, point_px| self.plate.as_ref().map_or(0, |plate| 255 - moving(plate, point_px)))
    }

    /// The room's picture, and the quality of the look that each cell of a grid has had; see [`CLEAR`].
    pub fn seen(&self, grid: &Grid) -> Option<(&Rgb, Grey)> {
        let plate = self.plate.as_ref()?;
        Some((&plate.picture, grid.plane(|_, point_px| plate.known.nearest(plate.grid.to_cell(point_px)))))
    }
}
