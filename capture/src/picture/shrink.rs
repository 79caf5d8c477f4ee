//! Shrinks pictures of bytes by whole factors, to the mean of each box of pixels.

use super::{Pixel, Plane};
use crate::simd::words::{MOST_WORDS, WordLanes, with_words};

/// The sum of more bytes than this may not fit in 16 bits.
pub(super) const LARGEST_BOX: usize = 256;

/// Adds up some rows of one length.
#[inline(always)]
fn sum_down<W: WordLanes>(words: W, rows: &[&[u8]], sums: &mut [u16]) {
    let length = rows[0].len();
    if length < W::COUNT {
        (0..length).for_each(|n| sums[n] = rows.iter().map(|row| u16::from(row[n])).sum());
        return;
    }
    for block in 0..length.div_ceil(W::COUNT) {
        // The last vector overlaps the one before.
        let first = (block * W::COUNT).min(length - W::COUNT);
        let mut sum = words.splat(0);
        for row in rows {
            sum = words.add(sum, words.widen(&row[first..]));
        }
        words.store(sum, &mut sums[first..]);
    }
}

/// The mean of the box that begins at every pixel. Most are not needed, but this way it takes whole vectors.
#[inline(always)]
fn mean_across<W: WordLanes>(words: W, sums: &[u16], channels: usize, sides: (usize, usize), means: &mut [u8]) {
    // The factor from a sum to 256 times its mean, as a whole number and a fraction more of that.
    let count = sides.0 * sides.1;
    let whole = LARGEST_BOX / count;
    let fraction = 65_536 * (LARGEST_BOX - whole * count) / (whole * count);
    for first in (0..means.len()).step_by(W::COUNT) {
        let mut sum = words.load(&sums[first..]);
        for column in 1..sides.0 {
            sum = words.add(sum, words.load(&sums[first + column * channels..]));
        }
        let scaled = words.mul(sum, words.splat(whole as u16));
        let mean = words.add(scaled, words.mul_high(scaled, words.splat(fraction as u16)));
        words.narrow(words.add(mean, words.splat(128)), &mut means[first..]);
    }
}

/// Works out one row of boxes at a time.
struct RowShrinker {
    channels: usize,
    sides: (usize, usize),
    sums: Vec<u16>,
    means: Vec<u8>,
}

impl RowShrinker {
    /// Rows that are too short continue with their last pixel.
    fn shrink(&mut self, rows: &[&[u8]]) -> &[u8] {
        let Self { channels, sides, ref mut sums, ref mut means } = *self;
        with_words!(|words| {
            sum_down(words, rows, sums);
            (rows[0].len()..means.len()).for_each(|n| sums[n] = sums[n - channels]);
            mean_across(words, sums, channels, sides, means);
        });
        means
    }
}

impl<T: Pixel> Plane<T> {
    /// The means of `size` boxes of these `sides`, the first of which lies at `corner`. The border continues outwards.
    pub fn box_means(&self, corner: (usize, usize), sides: (usize, usize), (width, height): (usize, usize)) -> Self {
        let [last_x, last_y] = [self.width() - 1, self.height() - 1];
        if !Self::HAS_BYTES || sides.0 * sides.1 > LARGEST_BOX {
            let nearest = |x: usize, y: usize| self[((corner.0 + x).min(last_x), (corner.1 + y).min(last_y))];
            return Self::from_fn(width * sides.0, height * sides.1, nearest).resized_by_opencv(width, height);
        }
        if sides == (1, 1) && corner.0 + width <= self.width() && corner.1 + height <= self.height() {
            return self.crop(corner.0, corner.1, width, height);
        }
        let mut out = Self::zeroed(width, height);
        let channels = size_of::<T>();
        let box_bytes = sides.0 * channels;
        let length = (out.width() * box_bytes).next_multiple_of(MOST_WORDS);
        let mut shrinker = RowShrinker { channels, sides, sums: vec![0; length + box_bytes], means: vec![0; length] };
        let columns = corner.0.min(last_x)..(corner.0 + out.width() * sides.0).min(self.width());
        let mut rows = Vec::new();
        for y in 0..out.height() {
            let row = |n: usize| &self.row((corner.1 + y * sides.1 + n).min(last_y))[columns.clone()];
            rows.clear();
            rows.extend((0..sides.1).map(|n| bytemuck::cast_slice::<T, u8>(row(n))));
            for (pixel, means) in out.row_mut(y).iter_mut().zip(shrinker.shrink(&rows).chunks_exact(box_bytes)) {
                *pixel = bytemuck::pod_read_unaligned(&means[..size_of::<T>()]);
            }
        }
        out
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::at_all_levels;
    use super::super::testing::noise;
    use crate::Vec2;

    #[test]
    fn each_cell_is_the_mean_of_its_box_even_beyond_the_border() {
        for picture in noise::<[u8; 3]>() {
            for sides in [(1, 1), (2, 2), (3, 1), (5, 5), (12, 12), (16, 16), (20, 20)] {
                let means = at_all_levels(|| picture.box_means((2, 1), sides, (9, 4)));
                for (n, mean) in means.pixels().iter().enumerate() {
                    let corner = Vec2::new((2 + n % 9 * sides.0) as f32, (1 + n / 9 * sides.1) as f32);
                    let count = sides.0 * sides.1;
                    let pixel =
                        |k: usize| picture.nearest(corner + Vec2::new((k % sides.0) as f32, (k / sides.0) as f32));
                    let exact = |c: usize| (0..count).map(|k| f32::from(pixel(k)[c])).sum::<f32>() / count as f32;
                    assert!((0..3).all(|c| (f32::from(mean[c]) - exact(c)).abs() <= 0.51), "{sides:?}");
                }
            }
        }
    }
}
