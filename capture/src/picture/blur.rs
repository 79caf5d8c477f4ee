//! Separable Gaussian blur. Pictures of bytes take a fixed-point kernel that skips what is zero.

use std::ops::Range;

use opencv::core::Size;
use opencv::imgproc;

use super::runs::Runs;
use super::{Pixel, Plane};
use crate::simd::words::{MOST_WORDS, WordLanes, with_words};

/// Rows are padded to two vectors, which are summed side by side.
const LANES: usize = 2 * MOST_WORDS;
/// Wider kernels have weights too small for eight bits.
const LONGEST_RADIUS: usize = 48;

/// The kernel reaches two standard deviations.
fn radius(sigma_px: f32) -> usize {
    (2.0 * sigma_px).ceil() as usize
}

/// Weights that add up to 256. What each loses in rounding goes to the next one inwards.
fn weights(sigma_px: f32) -> Vec<u16> {
    let radius = radius(sigma_px);
    let bell = |tap: usize| (-0.5 * (tap.abs_diff(radius) as f32 / sigma_px).powi(2)).exp();
    let total: f32 = (0..=2 * radius).map(bell).sum();
    let mut weights = vec![0; 2 * radius + 1];
    let mut owed = 0.0;
    for tap in 0..radius {
        owed += 256.0 * bell(tap) / total;
        weights[tap] = owed.round() as u16;
        weights[2 * radius - tap] = weights[tap];
        owed -= owed.round();
    }
    weights[radius] = 256 - weights.iter().sum::<u16>();
    weights
}

/// The index that stands in for one beyond the border, which mirrors the picture without repeating its edge.
fn mirrored(index: isize, count: usize) -> usize {
    if (0..count as isize).contains(&index) {
        return index as usize;
    }
    let period = (2 * count as isize - 2).max(1);
    let phase = index.rem_euclid(period);
    phase.min(period - phase) as usize
}

/// Writes 256 times the weighted mean of the rows that begin at `starts`. `bytes` has a vector's length to spare.
#[inline(always)]
fn sum_down<W: WordLanes>(words: W, bytes: &[u8], starts: &[usize], weights: &[u16], sums: &mut [u16]) {
    for first in (0..sums.len()).step_by(2 * W::COUNT) {
        let [mut left, mut right] = [words.splat(0); 2];
        for (&start, &weight) in starts.iter().zip(weights) {
            let values = &bytes[start + first..][..2 * W::COUNT];
            left = words.add(left, words.mul(words.widen(values), words.splat(weight)));
            right = words.add(right, words.mul(words.widen(&values[W::COUNT..]), words.splat(weight)));
        }
        words.store(left, &mut sums[first..]);
        words.store(right, &mut sums[first + W::COUNT..]);
    }
}

/// The weighted mean of `sums` that lie `channels` apart, as bytes.
#[inline(always)]
fn sum_across<W: WordLanes>(words: W, sums: &[u16], channels: usize, weights: &[u16], out: &mut [u8]) {
    // Each product loses half a step on average.
    let rounding = words.splat(128 + weights.len() as u16 / 2);
    for first in (0..out.len()).step_by(2 * W::COUNT) {
        let [mut left, mut right] = [rounding; 2];
        for (tap, &weight) in weights.iter().enumerate() {
            let values = &sums[first + tap * channels..][..2 * W::COUNT];
            let weight = words.splat(weight.saturating_mul(256));
            left = words.add(left, words.mul_high(words.load(values), weight));
            right = words.add(right, words.mul_high(words.load(&values[W::COUNT..]), weight));
        }
        words.narrow(left, &mut out[first..]);
        words.narrow(right, &mut out[first + W::COUNT..]);
    }
}

/// The pixels of a row from the first that is not zero to the last.
#[inline(always)]
fn occupied(row: &[u8], channels: usize) -> Option<Range<usize>> {
    if row[..channels].iter().any(|&value| value > 0) && row[row.len() - channels..].iter().any(|&value| value > 0) {
        return Some(0..row.len() / channels);
    }
    let bytes = Runs::above(row, 0).reduce(|first, last| first.start..last.end)?;
    Some(bytes.start / channels..bytes.end.div_ceil(channels))
}

fn blur_bytes(bytes: &[u8], (width, height): (usize, usize), weights: &[u16], out: &mut [u8]) {
    let channels = bytes.len() / (width * height);
    let stride = width * channels;
    let radius = weights.len() / 2;
    let padded = [bytes, &[0; LANES]].concat();
    let mut sums = vec![0; (width + 3 * radius) * channels + LANES];
    let mut line = vec![0; stride.next_multiple_of(LANES)];
    let mut starts = vec![0; weights.len()];
    let spans = Vec::from_iter(bytes.chunks_exact(stride).map(|row| occupied(row, channels)));
    with_words!(|words| {
        for (y, out) in out.chunks_exact_mut(stride).enumerate() {
            let near = spans[y.saturating_sub(radius)..(y + radius + 1).min(height)].iter().flatten().cloned();
            let Some(span) = near.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)) else { continue };
            let span = span.start.saturating_sub(radius)..(span.end + radius).min(width);
            for (tap, start) in starts.iter_mut().enumerate() {
                *start = mirrored((y + tap) as isize - radius as isize, height) * stride + span.start * channels;
            }
            let length = span.len() * channels;
            let whole = length.next_multiple_of(LANES);
            sum_down(words, &padded, &starts, weights, &mut sums[radius * channels..][..whole]);
            for place in (0..radius).chain(radius + span.len()..2 * radius + span.len()) {
                let x = mirrored((span.start + place) as isize - radius as isize, width);
                let own = place * channels..(place + 1) * channels;
                match span.contains(&x) {
                    true => {
                        own.for_each(|n| sums[n] = sums[n + (x + radius) * channels - (span.start + place) * channels])
                    }
                    false => own.for_each(|n| sums[n] = 0),
                }
            }
            sum_across(words, &sums, channels, weights, &mut line[..whole]);
            out[span.start * channels..][..length].copy_from_slice(&line[..length]);
        }
    });
}

impl<T: Pixel> Plane<T> {
    fn blurred_by_opencv(&self, sigma_px: f32) -> Self {
        let side = 2 * radius(sigma_px) as i32 + 1;
        self.filtered(self.size(), |from, to| {
            imgproc::gaussian_blur_def(from, to, Size::new(side, side), sigma_px.into())
        })
    }

    pub fn blurred(&self, sigma_px: f32) -> Self {
        let sigma_px = sigma_px.max(0.1);
        if !Self::HAS_BYTES || radius(sigma_px) > LONGEST_RADIUS {
            return self.blurred_by_opencv(sigma_px);
        }
        let mut out = Self::zeroed(self.width(), self.height());
        blur_bytes(self.bytes(), self.size(), &weights(sigma_px), bytemuck::cast_slice_mut(out.pixels_mut()));
        out
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::at_all_levels;
    use super::super::testing::difference;
    use super::super::testing::masks;
    use super::super::testing::noise;
    use super::*;

    fn check<T: Pixel + PartialEq>(planes: Vec<Plane<T>>) {
        for plane in planes {
            for sigma_px in [0.1, 0.6, 1.0, 2.5, 7.3, 24.0] {
                let own = at_all_levels(|| plane.blurred(sigma_px));
                assert!(difference(&own, &plane.blurred_by_opencv(sigma_px)) <= 1, "{:?} {sigma_px}", plane.size());
            }
        }
    }

    #[test]
    fn blur_is_opencvs_to_one_step_and_keeps_a_flat_picture() {
        check(masks());
        check(noise::<[u8; 3]>());
        check(masks().iter().map(|mask| mask.map(|value| [0, value, 0, value / 2])).collect());
        let flat = Plane::filled(9, 9, [0, 1, 254, 255]);
        assert!([0.1, 0.8, 24.0].iter().all(|&sigma_px| flat.blurred(sigma_px) == flat));
    }
}
