use fitroom_capture::picture::Rgb;
use fitroom_capture::{Mask, Vec2};
use fitroom_db::Part;

use super::body::Body;
use super::colour_histogram::{ColourHistogram, LogOddsTable};
use super::colours::{sample_backdrop, sample_part};
use crate::maths::{belief, to_byte};

/// The silhouette has about this many cells to a torso length, or one to a pixel.
const CELLS_PER_TORSO: f32 = 140.0;

/// Moves the edge of the network's coarse mask to where the person's colours meet the backdrop's.
#[derive(Default)]
pub struct Sharpener {
    person: ColourHistogram,
    backdrop: ColourHistogram,
    odds: Option<LogOddsTable>,
    px_per_cell: f32,
}

impl Sharpener {
    pub fn has_learned(&self) -> bool {
        self.odds.is_some()
    }

    /// `kept` is the share of what was learned before that stays.
    pub fn learn(&mut self, colour: &Rgb, body: &Body, kept: f32) {
        self.person.fade(kept);
        self.backdrop.fade(kept);
        for part in Part::ALL {
            sample_part(&mut self.person, colour, body, part, 0.0..if part.is_arm() { 1.1 } else { 1.25 });
        }
        sample_backdrop(&mut self.backdrop, colour, body);
        self.odds = Some(LogOddsTable::new(&[&self.person], &[&self.backdrop]));
    }

    /// The result lies on a lattice of whole pixels, so a still person is sampled alike in every frame.
    pub fn sharpen(&mut self, colour: &Rgb, coarse: &Mask, torso_px: f32) -> Mask {
        let ideal = torso_px / CELLS_PER_TORSO;
        if self.px_per_cell == 0.0 || (ideal - self.px_per_cell).abs() > 0.7 {
            self.px_per_cell = ideal.round().max(1.0);
        }
        let step = self.px_per_cell;
        let soft = coarse.cells.blurred(0.028 * torso_px / coarse.px_per_cell);
        // Resized rather than warped, which is several times faster; its place is right to half a cell.
        let [width, height] =
            [soft.width(), soft.height()].map(|cells| (cells as f32 * coarse.px_per_cell / step).round() as usize);
        let corner_px = coarse.origin_px.add_scalar((step - coarse.px_per_cell) / 2.0);
        let origin_px: Vec2 = (corner_px / step).map(|cells| cells.round().max(0.0)) * step;
        let mut cells = soft.resized(width, height);
        let left = origin_px.x as usize;
        let top = origin_px.y as usize;
        let stride = step as usize;
        let is_open = cells.map(|share| u8::from((1..255).contains(&share)));
        is_open.for_each_above(0, |(x, y)| {
            let pixel =
                colour[((left + x * stride).min(colour.width() - 1), (top + y * stride).min(colour.height() - 1))];
            let by_colour = self.odds.as_ref().map_or(0.0, |odds| (odds.of(pixel) - 0.5).clamp(-8.0, 4.0));
            cells[(x, y)] = to_byte(belief((f32::from(cells[(x, y)]) - 125.0) / 19.0 + by_colour));
        });
        Mask { cells: cells.blurred(0.013 * torso_px / step), origin_px, px_per_cell: step }
    }
}
