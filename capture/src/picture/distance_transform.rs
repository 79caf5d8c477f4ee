//! Distance transforms of masks. The quick one is the 3x3 chamfer distance (Borgefors 1986).

use opencv::{core, imgproc};

use super::runs::Runs;
use super::{Grey, Plane};

const HALF: u8 = 127;
/// The lengths of a straight step and a diagonal one that err least.
const STRAIGHT: f32 = 0.955;
const DIAGONAL: f32 = 1.3693;
/// Stands for the distance to a mask that is empty.
const FARTHEST: f32 = 8192.0;

#[inline(always)]
fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

/// The distances along one row, which must be zero to begin with.
#[inline(always)]
fn measure_along(mask: &[u8], distances: &mut [f32]) {
    let width = mask.len();
    let mut gap_start = 0;
    for run in Runs::above(mask, HALF).chain(std::iter::once(width..width)) {
        let gap = &mut distances[gap_start..run.start];
        let from_left = if gap_start == 0 { FARTHEST } else { STRAIGHT };
        let from_right = if run.is_empty() { FARTHEST } else { 0.0 } + STRAIGHT * gap.len() as f32;
        for (n, distance) in gap.iter_mut().enumerate() {
            let along = STRAIGHT * n as i32 as f32;
            *distance = lesser(lesser(from_left + along, from_right - along), FARTHEST);
        }
        gap_start = run.end;
    }
}

/// Shortens a row's distances by a step from the row beside it.
#[inline(always)]
fn step_across(beside: &[f32], row: &mut [f32]) {
    let last = row.len() - 1;
    for x in [0, last] {
        let diagonal = lesser(beside[x.saturating_sub(1)], beside[(x + 1).min(last)]);
        row[x] = lesser(row[x], lesser(beside[x] + STRAIGHT, diagonal + DIAGONAL));
    }
    let inner = last.saturating_sub(1);
    if inner > 0 {
        let [left, middle, right] = [&beside[..inner], &beside[1..=inner], &beside[2..inner + 2]];
        for (n, distance) in row[1..=inner].iter_mut().enumerate().take(inner) {
            *distance = lesser(*distance, lesser(middle[n] + STRAIGHT, lesser(left[n], right[n]) + DIAGONAL));
        }
    }
}

impl Grey {
    /// How far each pixel is from one above half coverage.
    pub fn distance_outside_px(&self) -> Plane<f32> {
        let (width, height) = self.size();
        let mut distances = Plane::<f32>::zeroed(width, height);
        // The steps of a shortest path may come in any order. With those along a row first, the rest vectorise.
        crate::vectorised! {
            for y in 0..height {
                let (above, below) = distances.pixels_mut().split_at_mut(y * width);
                measure_along(self.row(y), &mut below[..width]);
                if y > 0 {
                    step_across(&above[(y - 1) * width..], &mut below[..width]);
                }
            }
            for y in (1..height).rev() {
                let (above, below) = distances.pixels_mut().split_at_mut(y * width);
                step_across(&below[..width], &mut above[(y - 1) * width..]);
            }
        }
        distances
    }

    /// The same without the error of about 4%, which makes octagons of circles. It is slower.
    pub fn exact_distance_outside_px(&self) -> Plane<f32> {
        self.distances_by_opencv(imgproc::DIST_MASK_PRECISE)
    }

    fn distances_by_opencv(&self, mask: i32) -> Plane<f32> {
        self.map(|value| u8::from(value <= HALF)).filtered(self.size(), |from, to| {
            imgproc::distance_transform(from, to, imgproc::DIST_L2, mask, core::CV_32F)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::at_all_levels;
    use super::super::testing::masks;
    use super::*;

    #[test]
    fn chamfer_distances_are_opencvs() {
        for mask in masks() {
            let own = at_all_levels(|| mask.distance_outside_px());
            let peer = mask.distances_by_opencv(imgproc::DIST_MASK_3);
            let errors = own.zip(&peer, |own, peer| (own - peer.min(FARTHEST)).abs());
            assert!(errors.pixels().iter().all(|&error| error < 0.01), "{:?}", mask.size());
        }
    }
}
