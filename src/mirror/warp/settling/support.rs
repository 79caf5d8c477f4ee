//! What a garment rests on and must go round: the shopper's shoulders, their body, and the clothes beneath it.

use fitroom_capture::Vec2;
use fitroom_db::Part;

use crate::mirror::composite::base_layer::envelope::{CLEARANCE, reach_at, row_ends};
use crate::mirror::shopper::observation::Shopper;
use crate::mirror::warp::Support;
use crate::mirror::warp::layer::Layer;
use crate::person::{Figure, cross_section_level};

/// Each cross-section keeps this share of what the one below is let out by, up to the waist.
const TAPER: f32 = 0.75;
const WAIST_SECTION: usize = 2;

impl Support {
    pub(crate) fn of_shopper(shopper: &Shopper) -> Self {
        let mut support = Self::of_body(&shopper.estimate);
        support.shoulder_levels = shopper.learned.shoulder_line.levels();
        support.neck_x = Some(shopper.neck.span[0].midpoint(shopper.neck.span[1]));
        support
    }

    /// Adds a garment that the next one goes over.
    pub(crate) fn add(&mut self, layers: &[Layer], figure: &Figure) {
        for layer in layers.iter().filter(|layer| layer.part == Part::Trunk) {
            let rows = Vec::from_iter(row_ends(layer, figure));
            self.take_in(&rows);
        }
    }

    /// Takes in the ends of a trunk's rows. Cloth hangs to them from above.
    fn take_in(&mut self, rows: &[[Vec2; 2]]) {
        for (side, outward) in [(0, -1.0), (1, 1.0)] {
            let mut growth = 0.0f32;
            for (section, span) in self.spans.iter_mut().enumerate().skip(WAIST_SECTION).rev() {
                let reach = reach_at(rows, cross_section_level(Part::Trunk, section), side);
                growth = (TAPER * growth).max(reach.map_or(0.0, |reach| reach + CLEARANCE - outward * span[side]));
                span[side] += outward * growth;
            }
        }
    }
}
