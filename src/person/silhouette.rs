//! Sharpens the pose network's mask by the colours of the person and of the backdrop.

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
        /// Colours are learned down to these levels of an arm, and of the trunk or a leg.
        const ARM_END_LEVEL: f32 = 1.1;
        const BODY_END_LEVEL: f32 = 1.25;
        self.person.fade(kept);
        self.backdrop.fade(kept);
        for part in Part::ALL {
            sample_part(
                &mut self.person,
                colour,
                body,
                part,
                0.0..if part.is_arm() { ARM_END_LEVEL } else { BODY_END_LEVEL },
            );
        }
        sample_backdrop(&mut self.backdrop, colour, body);
        self.odds = Some(LogOddsTable::new(&[&self.person], &[&self.backdrop]));
    }

    /// The result lies on a lattice of whole pixels, so a still person is sampled alike in every frame.
    pub fn sharpen(&mut self, colour: &Rgb, coarse: &Mask, torso_px: f32) -> Mask {
        /// The cells keep their size until the ideal one is this far off.
        const STEP_HYSTERESIS_PX: f32 = 0.7;
        /// The blurs of the network's mask and of the result, in torso lengths.
        const COARSE_SIGMA: f32 = 0.028;
        const FINE_SIGMA: f32 = 0.013;
        /// Colour's log-odds for the person are lowered by the first, and kept between the other two.
        const COLOUR_BIAS: f32 = 0.5;
        const LEAST_COLOUR_ODDS: f32 = -8.0;
        const MOST_COLOUR_ODDS: f32 = 4.0;
        /// The mask has even odds at the first value, and its log-odds grow by one with each of the second.
        const EVEN_MASK: f32 = 125.0;
        const MASK_PER_ODDS: f32 = 19.0;
        let ideal = torso_px / CELLS_PER_TORSO;
        if self.px_per_cell == 0.0 || (ideal - self.px_per_cell).abs() > STEP_HYSTERESIS_PX {
            self.px_per_cell = ideal.round().max(1.0);
        }
        let step = self.px_per_cell;
        let soft = coarse.cells.blurred(COARSE_SIGMA * torso_px / coarse.px_per_cell);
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
            let by_colour = self
                .odds
                .as_ref()
                .map_or(0.0, |odds| (odds.of(pixel) - COLOUR_BIAS).clamp(LEAST_COLOUR_ODDS, MOST_COLOUR_ODDS));
            cells[(x, y)] = to_byte(belief((f32::from(cells[(x, y)]) - EVEN_MASK) / MASK_PER_ODDS + by_colour));
        });
        Mask { cells: cells.blurred(FINE_SIGMA * torso_px / step), origin_px, px_per_cell: step }
    }
}
