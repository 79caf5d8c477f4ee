//! The room behind the shopper, as far as it has been seen.

use fitroom_capture::picture::{Grey, Plane, Rgb, luma};
use fitroom_capture::tracking::Person;
use fitroom_capture::{Frame, Vec2};

use super::shopper::Shopper;
use crate::maths::{colour_difference, to_byte};
use crate::person::Grid;

/// The picture is judged in about this many cells along its longer side.
const CELLS: f32 = 240.0;
const REFRESH_S: f64 = 0.25;
/// With nobody tracked for less than this, the shopper may just have been missed.
const EMPTY_AFTER_S: f64 = 1.5;
/// How far beyond the pose network's silhouette a coat or hair may reach.
const MARGIN: f32 = 0.16;
/// The labels leave less doubt, so a cell this far from them has been glimpsed; further by what they move in this long.
const LABELS_MARGIN: f32 = 0.05;
const LABELS_AGE_S: f32 = 0.07;
const GLIMPSED: u8 = 254;
/// A cell that differs by more than this from the last look has something moving in it.
const MOVING: u8 = 14;
/// If more than this share of the room's edges have moved, the camera has.
const CAMERA_MOVED: f32 = 0.4;

struct Plate {
    picture: Rgb,
    grid: Grid,
    known: Grey,
    /// The last look, on the grid.
    view: Rgb,
}

#[derive(Default)]
pub struct Room {
    plate: Option<Plate>,
    learned_s: f64,
    occupied_s: f64,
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

    fn has_camera_moved(&self, moving: &Grey, is_taken: &Grey) -> bool {
        let shades = self.view.map(luma);
        let edges = shades.dilated(1.0).zip(&shades.eroded(1.0), |high, low| high - low > 4 * MOVING);
        let visible = edges.pixels().iter().zip(is_taken.pixels()).zip(moving.pixels());
        let moved = Vec::from_iter(
            visible.filter(|((is_edge, taken), _)| **is_edge && **taken == 0).map(|(_, moving)| *moving > 0),
        );
        moved.iter().filter(|&&has| has).count() as f32 > CAMERA_MOVED * moved.len() as f32 + 10.0
    }

    /// Cells that are not `is_hidden` serve until they have been seen clear of the shopper and at rest.
    fn update(&mut self, colour: &Rgb, is_taken: &Grey, is_hidden: &Grey) {
        let view = self.grid.sample(colour);
        let gain = self.gain(&view, is_taken);
        let relit = |pixel: [u8; 3]| std::array::from_fn(|c| (f32::from(pixel[c]) * gain[c] + 0.5) as u8);
        let moving =
            view.zip(&self.view, |now, before| if colour_difference(now, relit(before)) > MOVING { 255 } else { 0 });
        if self.has_camera_moved(&moving, is_taken) {
            self.known.pixels_mut().fill(0);
        } else if gain.iter().any(|gain| (gain - 1.0).abs() > 0.015) {
            self.picture = self.picture.map(relit);
        }
        let moving = moving.dilated(1.0);
        let step = self.grid.step_px;
        self.known.update(|x, y, known| {
            // A passer-by is not the room.
            let is_clear = is_taken[(x, y)] == 0 && moving[(x, y)] == 0;
            if is_clear || (is_hidden[(x, y)] == 0 && is_taken[(x, y)] > 0 && *known < 255) {
                *known = if is_clear { 255 } else { GLIMPSED };
                let columns = x * step..((x + 1) * step).min(colour.width());
                for row in y * step..((y + 1) * step).min(colour.height()) {
                    self.picture.row_mut(row)[columns.clone()].copy_from_slice(&colour.row(row)[columns.clone()]);
                }
            }
        });
        self.view = view;
    }
}

impl Room {
    /// `before` is the shopper in the last frame.
    pub fn learn(&mut self, frame: &Frame, shopper: Option<&Person>, before: Option<&Shopper>) {
        if shopper.is_some() {
            self.occupied_s = frame.time_s;
        }
        let colour = &frame.colour;
        self.plate.take_if(|plate| plate.picture.size() != colour.size());
        let is_unsure = shopper.is_none() && frame.time_s - self.occupied_s < EMPTY_AFTER_S;
        if is_unsure || (self.plate.is_some() && (frame.time_s - self.learned_s).abs() < REFRESH_S) {
            return;
        }
        self.learned_s = frame.time_s;
        let plate = self.plate.get_or_insert_with(|| {
            let grid = Grid::whole(colour.size(), Grid::step_for(colour.width().max(colour.height()) as f32, CELLS));
            Plate {
                picture: colour.clone(),
                grid,
                known: Plane::zeroed(grid.width, grid.height),
                view: grid.sample(colour),
            }
        });
        let cover = |point_px: Vec2| shopper.map_or(0, |person| to_byte(f32::from(person.mask.at(point_px) > 0.1)));
        let margin_px = shopper.map_or(0.0, |person| MARGIN * person.torso_px);
        let (grid, covered) = (plate.grid, plate.grid.plane(|_, point_px| cover(point_px)));
        let is_taken = covered.dilated(1.0 + margin_px / grid.step_px as f32);
        let is_hidden = before.filter(|_| shopper.is_some()).map_or(is_taken.clone(), |before| {
            let labelled =
                grid.resample(&before.silhouette, &before.labels.grid).map(|share| 255 * u8::from(share > 40));
            let margin_px = (LABELS_MARGIN + LABELS_AGE_S * before.speed_per_s) * before.body.figure.torso_px;
            labelled.zip(&covered, u8::max).dilated(margin_px / grid.step_px as f32)
        });
        plate.update(colour, &is_taken.zip(&is_hidden, u8::max), &is_hidden);
    }

    /// Whether it has been seen at a pixel.
    pub fn knows(&self, point_px: Vec2) -> bool {
        self.plate.as_ref().is_some_and(|plate| plate.known.nearest(plate.grid.to_cell(point_px)) > 0)
    }

    pub fn picture(&self) -> Option<&Rgb> {
        self.plate.as_ref().map(|plate| &plate.picture)
    }

    /// The room's picture, and which cells of a grid it is known in. Glimpses hold the shopper's shadow and blur, so
    /// they are better than a guess only in a busy room.
    pub fn seen(&self, grid: &Grid, with_glimpses: bool) -> Option<(&Rgb, Grey)> {
        let plate = self.plate.as_ref()?;
        let least = if with_glimpses { GLIMPSED } else { 255 };
        let is_known = |point_px: Vec2| plate.known.nearest(plate.grid.to_cell(point_px)) >= least;
        Some((&plate.picture, grid.plane(|_, point_px| 255 * u8::from(is_known(point_px)))))
    }
}
