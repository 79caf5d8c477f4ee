//! The room behind the shopper, as far as it has been seen.

use fitroom_capture::picture::{Grey, Rgb};
use fitroom_capture::tracking::Person;
use fitroom_capture::{Frame, Joint, Side, Vec2};

use super::background_plate::{BackgroundPlate, CLEAR, MASK_SHARES, RoomView};
use crate::maths::{lerp, smoothstep, square, to_byte};
use crate::mirror::shopper::observation::Shopper;
use crate::person::Grid;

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
/// Slower joints are only the tracker's noise.
const LEAST_SPEED_PER_S: f32 = 0.25;

#[derive(Default)]
pub struct Room {
    plate: Option<BackgroundPlate>,
    /// The times between the last look and the next.
    pause_s: std::ops::Range<f64>,
    occupied_s: f64,
}

/// A look at the room that is due: where the pose network sees somebody on the plate's grid, and their scale.
pub struct Glance {
    covered: Grey,
    torso_px: Option<f32>,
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
        let plate = self.plate.get_or_insert_with(|| BackgroundPlate::new(colour));
        let cover = |point_px: Vec2| person.map_or(0, |person| to_byte(person.mask.at(point_px)));
        let covered = plate.grid.plane(|_, point_px| cover(point_px));
        Some(Glance { covered, torso_px: person.map(|person| person.torso_px) })
    }

    /// `shopper` is whoever has been read from the frame of the glance.
    pub fn learn(&mut self, frame: &Frame, Glance { covered, torso_px }: Glance, shopper: Option<&Shopper>) {
        let speed_per_s = shopper.map_or(0.0, |shopper| shopper.speed_per_s);
        let pause_s = lerp(REFRESHES_S[0], REFRESHES_S[1], smoothstep(speed_per_s, 0.0, BRISK_SPEED_PER_S));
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
        let look = RoomView {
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
        let moving = |plate: &BackgroundPlate, point_px: Vec2| plate.moving.nearest(plate.grid.to_cell(point_px));
        grid.plane(|_, point_px| self.plate.as_ref().map_or(0, |plate| 255 - moving(plate, point_px)))
    }

    /// The room's picture, and the quality of the look that each cell of a grid has had; see [`CLEAR`].
    pub fn seen(&self, grid: &Grid) -> Option<(&Rgb, Grey)> {
        let plate = self.plate.as_ref()?;
        Some((&plate.picture, grid.plane(|_, point_px| plate.known.nearest(plate.grid.to_cell(point_px)))))
    }
}
