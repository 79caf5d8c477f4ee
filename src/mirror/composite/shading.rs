//! A gain of the cloth's brightness that depends only on the distance across a line.

use fitroom_capture::Vec2;
use fitroom_capture::simd::{Lanes, Packet};

use crate::person::Grid;

/// Every row has the same gains, shifted. For a line that leans by more than this, the table would grow too long.
const STEEPEST_SLOPE: f32 = 4.0;

/// The gains of a window, tabled for one long row.
pub struct Shading {
    /// What each channel loses and what it gains, in 256ths of itself.
    losses: Vec<[u8; 4]>,
    gains: Vec<[u8; 4]>,
    /// Where the window's first row begins in them, and how far each next row is shifted.
    first: f32,
    shift_per_row: f32,
}

impl Shading {
    pub fn even(window: Grid) -> Self {
        Self::across(window, Vec2::zeros(), Vec2::x(), |_| 1.0)
    }

    /// `gain` takes the distance from `origin_px` in units of `across_px`, from -1 to 1.
    pub fn across(window: Grid, origin_px: Vec2, across_px: Vec2, gain: impl Fn(f32) -> f32) -> Self {
        let slope = across_px.y / across_px.x;
        let shift_per_row = if slope.is_nan() { 0.0 } else { slope.clamp(-STEEPEST_SLOPE, STEEPEST_SLOPE) };
        let whole_shift = shift_per_row * window.height as f32;
        let first = (-whole_shift).max(0.0);
        let offset_px = window.corner_px() - origin_px;
        let start_px = offset_px.x + shift_per_row * offset_px.y - first;
        let per_px = across_px.x / across_px.norm_squared();
        let places = 0..window.width + whole_shift.abs() as usize + 2;
        let changes = Vec::from_iter(places.map(|n| gain(((start_px + n as f32) * per_px).clamp(-1.0, 1.0)) - 1.0));
        let table = |sign: f32| {
            let shares = changes.iter().map(|change| (256.0 * sign * change + 0.5) as u8);
            shares.map(|share| [share, share, share, 0]).collect()
        };
        Self { losses: table(-1.0), gains: table(1.0), first, shift_per_row }
    }

    pub fn row(&self, y: usize) -> ShadedRow<'_> {
        let start = (self.first + self.shift_per_row * y as f32 + 0.5) as usize;
        ShadedRow { losses: &self.losses[start..], gains: &self.gains[start..] }
    }
}

#[derive(Clone, Copy)]
pub struct ShadedRow<'a> {
    losses: &'a [[u8; 4]],
    gains: &'a [[u8; 4]],
}

impl ShadedRow<'_> {
    /// Of the `cloth` from column `x` of the window on.
    #[inline(always)]
    pub fn shade<L: Lanes>(self, lanes: L, x: usize, cloth: L::Packet) -> L::Packet {
        let lost = cloth.times(lanes.rgba(&self.losses[x..]));
        cloth.saturating_sub(lost).saturating_add(cloth.times(lanes.rgba(&self.gains[x..])))
    }
}

#[cfg(test)]
mod tests {
    use fitroom_capture::simd::Scalar;

    use super::*;

    #[test]
    fn each_pixel_gets_the_gain_of_its_distance_across_a_leaning_line() {
        let window = Grid { left_px: 30, top_px: 50, step_px: 1, width: 200, height: 300 };
        let origin_px = Vec2::new(120.0, 130.0);
        for across_px in [Vec2::new(90.0, 30.0), Vec2::new(90.0, -30.0), Vec2::new(-90.0, 30.0)] {
            let shading = Shading::across(window, origin_px, across_px, |x| 1.0 + 0.2 * x);
            window.plane(|(x, y), point_px| {
                let distance = ((point_px - origin_px).dot(&across_px) / across_px.norm_squared()).clamp(-1.0, 1.0);
                let [red, _, _, alpha] = shading.row(y).shade(Scalar, x, [200, 0, 0, 255]);
                assert!((f32::from(red) - 200.0 * (1.0 + 0.2 * distance)).abs() < 2.0 && alpha == 255);
            });
        }
    }
}
