use fitroom_capture::picture::Plane;
use fitroom_capture::{Frame, Mask, Vec2};

/// Pixels of the frame to one of the plate.
const SCALE: usize = 2;
const REFRESH_S: f64 = 0.5;
/// With nobody tracked for less than this, the shopper may just have been missed.
const EMPTY_AFTER_S: f64 = 1.5;

/// The room behind the shopper, as far as it has been seen.
#[derive(Default)]
pub struct Backdrop {
    /// Colour, and 255 where it is known.
    plate: Option<Plane<[u8; 4]>>,
    learned_s: f64,
    occupied_s: f64,
}

impl Backdrop {
    pub fn learn(&mut self, frame: &Frame, shopper: Option<&Mask>) {
        if shopper.is_some() {
            self.occupied_s = frame.time_s;
        }
        let unsure = shopper.is_none() && frame.time_s - self.occupied_s < EMPTY_AFTER_S;
        if unsure || (self.plate.is_some() && (frame.time_s - self.learned_s).abs() < REFRESH_S) {
            return;
        }
        self.learned_s = frame.time_s;
        let colour = &frame.colour;
        let (width, height) = (colour.width().div_ceil(SCALE), colour.height().div_ceil(SCALE));
        let plate = self.plate.get_or_insert_with(|| Plane::zeroed(width, height));
        let around = shopper.map(|mask| Mask { cells: mask.cells.dilated(6.0), ..mask.clone() });
        plate.update(|x, y, known| {
            let point_px = Vec2::new((x * SCALE) as f32, (y * SCALE) as f32);
            let taken = around.as_ref().is_some_and(|mask| {
                let cell = (point_px - mask.origin_px) / mask.px_per_cell;
                mask.cells.contains(cell) && mask.cells.nearest(cell) > 20
            });
            if !taken {
                let [r, g, b] = colour.nearest(point_px);
                *known = [r, g, b, 255];
            }
        });
    }

    pub fn at(&self, point_px: Vec2) -> Option<[u8; 3]> {
        let [r, g, b, known] = self.plate.as_ref()?.nearest(point_px / SCALE as f32);
        (known == 255).then_some([r, g, b])
    }
}
