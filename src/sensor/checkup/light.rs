//! How bright the picture is, and whether lamps make it flicker.

use fitroom_capture::mains;
use fitroom_capture::picture::{Plane, Rgb, luma};

use crate::maths::quantile;

/// The picture is measured in this many cells each way, by every so many pixels.
const CELLS: usize = 24;
const STRIDE_PX: usize = 3;
/// The brightest tenth of a lit room is over the first, out of 255. Cells over the second have lost their detail.
const LEAST_HIGHLIGHT: f32 = 80.0;
const BURNT_OUT: f32 = 250.0;
const MOST_BURNT_SHARE: f32 = 0.3;
/// Added to each cell's brightness, so that noise in the dark is no large share of it.
const DARK_FLOOR: f32 = 20.0;
/// A change of brightness by this share from frame to frame can be seen.
const MOST_FLICKER: f32 = 0.015;

#[derive(Default)]
pub struct LightMeter {
    frames: Vec<Plane<f32>>,
}

fn cell_means(picture: &Rgb) -> Plane<f32> {
    let mut sums = Plane::filled(CELLS, CELLS, (0.0, 0.0));
    for y in (0..picture.height()).step_by(STRIDE_PX) {
        for (x, &pixel) in picture.row(y).iter().enumerate().step_by(STRIDE_PX) {
            let (sum, count) = &mut sums[(x * CELLS / picture.width(), y * CELLS / picture.height())];
            *sum += f32::from(luma(pixel));
            *count += 1.0;
        }
    }
    sums.map(|(sum, count): (f32, f32)| sum / count.max(1.0))
}

/// The change that most of a row of cells shares. A rolling shutter lights whole rows alike, and a moving person does not.
fn banding(changes: &Plane<f32>) -> f32 {
    let shared = |y: usize| {
        let [low, high] = [0.25, 0.75].map(|share| quantile(changes.row(y).iter().copied(), share).unwrap_or(0.0));
        low.max(-high).max(0.0)
    };
    (0..CELLS).map(shared).sum::<f32>() / CELLS as f32
}

impl LightMeter {
    pub fn take(&mut self, picture: &Rgb) {
        self.frames.push(cell_means(picture));
    }

    pub fn has_frames(&self) -> bool {
        !self.frames.is_empty()
    }

    fn median(&self, measure: impl Fn(&[f32]) -> f32) -> f32 {
        quantile(self.frames.iter().map(|cells| measure(cells.pixels())), 0.5).unwrap_or(0.0)
    }

    fn flicker(&self) -> f32 {
        let between = |pair: &[Plane<f32>]| {
            let changes = pair[0].zip(&pair[1], |before, after| (after - before) / (before + DARK_FLOOR));
            // A sensor on its side has its bands upright.
            banding(&changes).max(banding(&changes.turned()))
        };
        quantile(self.frames.windows(2).map(between), 0.5).unwrap_or(0.0)
    }

    pub fn outcomes(&self, mains_hz: Option<u8>) -> [(&'static str, Result<String, String>); 2] {
        let highlight = self.median(|cells| quantile(cells.iter().copied(), 0.9).unwrap_or(0.0));
        let burnt_share =
            self.median(|cells| cells.iter().filter(|&&cell| cell > BURNT_OUT).count() as f32 / cells.len() as f32);
        let found =
            format!("the bright parts reach {highlight:.0} of 255, and {:.0}% is burnt out", 100.0 * burnt_share);
        let light = match highlight {
            ..LEAST_HIGHLIGHT => Err(format!("{found}. It is too dark: light the shopper from the front")),
            _ if burnt_share > MOST_BURNT_SHARE => Err(format!("{found}. Turn the camera away from windows and lamps")),
            _ => Ok(found),
        };
        let setting = mains::frequency_hz(mains_hz).map_or("not set".to_owned(), |hz| format!("taken to be {hz} Hz"));
        let found = format!("{:.1}% from frame to frame; the mains frequency is {setting}", 100.0 * self.flicker());
        let flicker = match self.flicker() <= MOST_FLICKER {
            true => Ok(found),
            false => Err(format!("{found}. Set it with --mains or sensor.mains_hz, or use lamps that do not flicker")),
        };
        [("light", light), ("flicker", flicker)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether the light and the flicker pass, for 30 frames whose brightness is given by frame, column and row.
    fn passes(brightness: impl Fn(f32, f32, f32) -> f32) -> [bool; 2] {
        let mut meter = LightMeter::default();
        for n in 0..30 {
            meter.take(&Rgb::from_fn(288, 216, |x, y| [brightness(n as f32, x as f32, y as f32) as u8; 3]));
        }
        meter.outcomes(None).map(|(_, outcome)| outcome.is_ok())
    }

    #[test]
    fn rolling_bands_are_flicker_but_a_passer_by_and_a_slow_change_are_not() {
        // Lamps on 50 Hz mains, filmed at 30 frames/s by a shutter that takes 25 ms to roll.
        let lamp = |n: f32, share: f32| 1.0 + 0.05 * (std::f32::consts::TAU * 100.0 * (n / 30.0 + 0.025 * share)).sin();
        assert_eq!(passes(|n, _, y| 140.0 * lamp(n, y / 216.0)), [true, false]);
        assert_eq!(passes(|n, x, _| 140.0 * lamp(n, x / 288.0)), [true, false]);
        assert_eq!(
            passes(|n, x, y| if (x - 9.0 * n).abs() < 40.0 && y > 70.0 { 30.0 } else { 140.0 + n }),
            [true, true]
        );
    }

    #[test]
    fn a_dark_room_and_a_window_are_faults() {
        assert_eq!(passes(|_, _, _| 40.0), [false, true]);
        assert_eq!(passes(|_, x, _| if x < 130.0 { 255.0 } else { 90.0 }), [false, true]);
    }
}
