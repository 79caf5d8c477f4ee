//! The remembered picture of the room. Each cell keeps the best look that it has had, in today's light.

use std::ops::Range;

use fitroom_capture::picture::{Grey, Plane, Rgb, Runs, fill_unknown, luma};
use fitroom_capture::simd::{Lanes, Packet};
use fitroom_capture::{Vec3, for_packets};

use crate::maths::{colour_difference, floor_byte, quantile, smoothstep, to_byte};
use crate::person::Grid;

/// The picture is judged in about this many cells along its longer side.
const CELLS: f32 = 240.0;
/// Of a look that was clear of the shopper and at rest. Glimpses have less, by how near to the shopper they were.
pub const CLEAR: u8 = 255;
/// What only one network takes for the shopper is furniture if it stays as it is while they move this far.
const FURNITURE_TRAVEL: f32 = 0.4;
/// A pattern changes with the least move, so outside the pose network's silhouette it is furniture this many times
/// sooner.
const PATTERN_HASTE: f32 = 4.0;
const FURNITURE: u8 = 40;
/// The pose network's silhouette reaches as far as the first share of it, and is sure from the second.
pub const MASK_SHARES: [u8; 2] = [64, 200];
/// A cell that differs by more than this from the last look has something moving in it.
const MOVING: u8 = 14;
/// No shadow changes a colour by more.
const DEEPEST_SHADOW: u8 = 80;
/// Cells are renewed together over about this many.
const PATCH_CELLS: f32 = 1.5;
/// If more than this share of the room's edges have moved, the camera has.
const CAMERA_MOVED: f32 = 0.4;
/// The light has jumped if a channel's gain is further than this from 1.
const LIGHT_JUMP: f32 = 0.015;
/// A drift of the light is measured in squares of this many cells.
const DRIFT_CELLS: usize = 8;
/// A change of up to this much is carried about this many cells beyond what is renewed.
const SEAM_CHANGE: u8 = 45;
const SEAM_CELLS: f32 = 2.5;

pub struct BackgroundPlate {
    pub picture: Rgb,
    pub grid: Grid,
    /// The quality of the look that each cell is from; 0 where there has been none.
    pub known: Grey,
    /// What had moved at the last look.
    pub moving: Grey,
    /// How far the shopper has moved since each cell last changed, as a share of [`FURNITURE_TRAVEL`].
    stillness: Grey,
    /// The last look, on the grid.
    view: Rgb,
    /// The drift of the light that each cell has yet to follow, which is less than a byte's step.
    owed: Plane<Vec3>,
}

/// One look at the room, on the plate's grid.
pub struct RoomView {
    pub quality: Grey,
    /// The pose network's silhouette.
    pub covered: Grey,
    /// Where the two networks do not both see the shopper.
    pub disputed: Grey,
    /// How far the shopper has moved since the last.
    pub travel: f32,
}

impl BackgroundPlate {
    /// With nothing known yet.
    pub fn new(colour: &Rgb) -> Self {
        let grid = Grid::whole(colour.size(), Grid::step_for(colour.width().max(colour.height()) as f32, CELLS));
        let none = Grey::zeroed(grid.width, grid.height);
        Self {
            picture: colour.clone(),
            grid,
            known: none.clone(),
            moving: none.clone(),
            stillness: none.clone(),
            view: grid.sample(colour),
            owed: none.map(|_| Vec3::zeros()),
        }
    }

    /// How much brighter each channel of the visible room is than at the last look.
    fn gain(&self, view: &Rgb, quality: &Grey) -> [f32; 3] {
        /// The light is measured in one cell in this many.
        const SAMPLE_STEP: usize = 7;
        let visible = || (0..view.pixels().len()).step_by(SAMPLE_STEP).filter(|&n| quality.pixels()[n] == CLEAR);
        [0, 1, 2].map(|c| {
            let ratio = |n: usize| (f32::from(view.pixels()[n][c]) + 4.0) / (f32::from(self.view.pixels()[n][c]) + 4.0);
            quantile(visible().map(ratio), 0.5).unwrap_or(1.0)
        })
    }

    fn edges(&self) -> Grey {
        let shades = self.view.map(luma);
        shades.dilated(1.0).zip(&shades.eroded(1.0), |high, low| 255 * u8::from(high - low > 4 * MOVING))
    }

    fn has_camera_moved(edges: &Grey, moving: &Grey, quality: &Grey) -> bool {
        /// This many cells more must have moved, so that a room with few edges proves nothing.
        const MOVED_MARGIN_CELLS: f32 = 10.0;
        let cells = edges.pixels().iter().zip(quality.pixels()).zip(moving.pixels());
        let visible = cells.filter(|((edge, quality), _)| **edge > 0 && **quality == CLEAR);
        let moved = Vec::from_iter(visible.map(|(_, moving)| *moving > 0));
        moved.iter().filter(|&&has| has).count() as f32 > CAMERA_MOVED * moved.len() as f32 + MOVED_MARGIN_CELLS
    }

    /// The look's quality, with furniture added and whatever moves marked down.
    fn judge(&mut self, look: &RoomView, edges: &Grey) -> Grey {
        let [plain, patterned] = [1.0, PATTERN_HASTE].map(|haste| to_byte(haste * look.travel / FURNITURE_TRAVEL));
        let is_patterned = |edge: u8, covered: u8| edge > 0 && covered < MASK_SHARES[0];
        let travelled = edges
            .dilated(1.0)
            .zip(&look.covered, |edge, covered| if is_patterned(edge, covered) { patterned } else { plain });
        self.stillness = self.stillness.zip(&travelled, u8::saturating_add).zip(&self.moving, u8::saturating_sub);
        let furniture =
            self.stillness.zip(&look.disputed, |still, disputed| FURNITURE * u8::from(still == 255 && disputed > 0));
        // A passer-by is not the room, and nor is a limb that is ahead of its labels.
        look.quality.zip(&furniture, u8::max).zip(&self.moving, |quality, moving| match (quality, moving) {
            (CLEAR, 1..) => 0,
            (quality, 1..) => quality / 4,
            (quality, _) => quality,
        })
    }

    /// The cells that a look of this `quality` replaces.
    fn renewed(&self, [view, remembered]: [&Rgb; 2], quality: &Grey) -> Grey {
        let is_better = self.grid.plane(|at, _| {
            // What a still look contradicts was the shopper's blur, or has been moved.
            let most_change = if self.known[at] == CLEAR { DEEPEST_SHADOW } else { MOVING };
            let is_refuted = self.moving[at] == 0 && colour_difference(view[at], remembered[at]) > most_change;
            255 * u8::from(quality[at] >= if is_refuted { 1 } else { self.known[at].max(1) })
        });
        // Looks of different times differ in their shadows, and would make a mosaic if each cell chose alone.
        let together = is_better.blurred(PATCH_CELLS);
        self.grid.plane(|at, _| 255 * u8::from(quality[at] > 0 && (together[at] > 127 || self.known[at] == 0)))
    }

    /// How the light has changed since the cells that are clear again were remembered, continued behind the shopper. A
    /// camera's exposure and white balance creep, and by more in some parts of the picture than in others.
    fn drift(&self, [view, remembered]: [&Rgb; 2], quality: &Grey) -> Plane<[f32; 4]> {
        let width = view.width().div_ceil(DRIFT_CELLS);
        let height = view.height().div_ceil(DRIFT_CELLS);
        let mut sums = Plane::filled(width, height, [0.0; 4]);
        self.grid.plane(|at, _| {
            let is_compared = quality[at].min(self.known[at]) == CLEAR;
            if is_compared && colour_difference(view[at], remembered[at]) <= MOVING {
                let sum = &mut sums[(at.0 / DRIFT_CELLS, at.1 / DRIFT_CELLS)];
                (0..3).for_each(|c| sum[c] += f32::from(view[at][c]) - f32::from(remembered[at][c]));
                sum[3] += 1.0;
            }
        });
        let means = sums.map(|[r, g, b, count]| {
            let scale = 1.0 / count.max(1.0);
            [r * scale, g * scale, b * scale, count / DRIFT_CELLS.pow(2) as f32]
        });
        fill_unknown(&means).resized(view.width(), view.height())
    }

    /// The `drift`, and beside cells that are `renewed` their own change, so that no seam shows between the two.
    fn seamless(&self, drift: &Plane<[f32; 4]>, [view, remembered]: [&Rgb; 2], renewed: &Grey) -> Plane<Vec3> {
        /// Shares of renewed cells around: up to the first they have no say, and from the second all of it.
        const SHARES: [f32; 2] = [0.0, 0.3];
        let changes = self.grid.plane(|at, _| {
            let is_shading =
                renewed[at].min(self.known[at]) > 0 && colour_difference(view[at], remembered[at]) <= SEAM_CHANGE;
            let [r, g, b] = [0, 1, 2].map(|c| f32::from(view[at][c]) - f32::from(remembered[at][c]));
            if is_shading { [r, g, b, 1.0] } else { [0.0; 4] }
        });
        drift.zip(&changes.blurred(SEAM_CELLS), |[r, g, b, _], near| {
            let own = Vec3::new(near[0], near[1], near[2]) / near[3].max(1e-6);
            Vec3::new(r, g, b).lerp(&own, smoothstep(near[3], SHARES[0], SHARES[1]))
        })
    }

    /// The columns and rows of the picture that some cells of one row hold.
    fn pixels_of(&self, cells: Range<usize>, y: usize) -> [Range<usize>; 2] {
        let step = self.grid.step_px;
        let (width, height) = self.picture.size();
        [cells.start * step..(cells.end * step).min(width), y * step..((y + 1) * step).min(height)]
    }

    fn copy_renewed(&mut self, colour: &Rgb, renewed: &Grey) {
        for y in 0..renewed.height() {
            for cells in Runs::above(renewed.row(y), 0) {
                let [columns, rows] = self.pixels_of(cells, y);
                rows.for_each(|row| {
                    self.picture.row_mut(row)[columns.clone()].copy_from_slice(&colour.row(row)[columns.clone()])
                });
            }
        }
    }

    fn follow_drift(&mut self, at: (usize, usize), drift: Vec3) {
        let owed = self.owed[at] + drift;
        let steps = [owed.x as i8, owed.y as i8, owed.z as i8];
        self.owed[at] = owed - Vec3::new(steps[0].into(), steps[1].into(), steps[2].into());
        if steps == [0; 3] {
            return;
        }
        let change = |sign: i16| [0, 1, 2, 0].map(|c| (sign * i16::from(steps[c])).max(0) as u8);
        let [rise, fall] = [change(1), change(-1)];
        let [columns, rows] = self.pixels_of(at.0..at.0 + 1, at.1);
        for row in rows {
            let pixels = &mut self.picture.row_mut(row)[columns.clone()];
            for_packets!(pixels.len(), |lanes, x| {
                let drifted =
                    lanes.rgb(&pixels[x..]).saturating_add(lanes.splat(rise)).saturating_sub(lanes.splat(fall));
                drifted.store_rgb(&mut pixels[x..]);
            });
        }
    }

    pub fn update(&mut self, colour: &Rgb, look: &RoomView) {
        let view = self.grid.sample(colour);
        let gain = self.gain(&view, &look.quality);
        let relit = |pixel: [u8; 3]| std::array::from_fn(|c| floor_byte(f32::from(pixel[c]) * gain[c] + 0.5));
        let moving = view.zip(&self.view, |now, before| 255 * u8::from(colour_difference(now, relit(before)) > MOVING));
        let edges = self.edges();
        if Self::has_camera_moved(&edges, &moving, &look.quality) {
            self.known.pixels_mut().fill(0);
        } else if gain.iter().any(|gain| (gain - 1.0).abs() > LIGHT_JUMP) {
            self.picture = self.picture.map(relit);
        }
        self.moving = moving.dilated(1.0);
        let quality = self.judge(look, &edges);
        let remembered = self.grid.sample(&self.picture);
        let renewed = self.renewed([&view, &remembered], &quality);
        let drift = self.drift([&view, &remembered], &quality);
        let drift = self.seamless(&drift, [&view, &remembered], &renewed);
        self.copy_renewed(colour, &renewed);
        renewed.for_each_above(0, |at| self.known[at] = quality[at]);
        self.known.zip(&renewed, u8::saturating_sub).for_each_above(0, |at| self.follow_drift(at, drift[at]));
        // Scattered clear looks keep the shadows of their own time, and would show as blocks.
        let broadly_clear = self.known.map(|known| 255 * u8::from(known == CLEAR)).opened(2.0);
        self.known = self.known.zip(&broadly_clear, |known, clear| known.min(clear.max(CLEAR - 1)));
        self.view = view;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MIDDLE: (usize, usize) = (120, 90);

    /// A look with the middle third of the picture seen at this quality.
    fn look(plate: &BackgroundPlate, middle: u8) -> RoomView {
        let quality = plate.grid.plane(|(x, _), _| if (80..160).contains(&x) { middle } else { CLEAR });
        RoomView { covered: quality.map(|_| 0), disputed: quality.map(|_| 0), quality, travel: 0.0 }
    }

    fn wall(colour: [u8; 3]) -> Rgb {
        Rgb::filled(240, 180, colour)
    }

    fn remembering(room: &Rgb) -> BackgroundPlate {
        let mut plate = BackgroundPlate::new(room);
        plate.update(room, &look(&plate, CLEAR));
        plate
    }

    #[test]
    fn what_the_shopper_hides_follows_a_creeping_white_balance() {
        let mut plate = remembering(&wall([150; 3]));
        for step in 1..=20 {
            plate.update(&wall([150 + step, 150, 150 - step]), &look(&plate, 0));
        }
        assert!(colour_difference(plate.picture[MIDDLE], [170, 150, 130]) <= 1, "{:?}", plate.picture[MIDDLE]);
    }

    #[test]
    fn a_glimpse_replaces_a_clear_look_when_a_thing_has_come_and_not_for_a_shadow() {
        for (seen, kept) in [(150, 200), (40, 40)] {
            let mut plate = remembering(&wall([200; 3]));
            let room = Rgb::from_fn(240, 180, |x, _| [if (100..140).contains(&x) { seen } else { 200 }; 3]);
            (0..2).for_each(|_| plate.update(&room, &look(&plate, 60)));
            assert_eq!(plate.picture[MIDDLE], [kept; 3]);
        }
    }
}
