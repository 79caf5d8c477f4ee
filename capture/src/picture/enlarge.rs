//! Bilinear enlargement of pictures of bytes by whole factors, in fixed point and a row at a time.

use std::ops::Range;

use super::{Pixel, Plane};
use crate::simd::words::{MOST_WORDS, Sse2, WordLanes, with_words};

/// Gaps are short, so the narrowest vectors serve best across.
const LANES: usize = Sse2::COUNT;

/// Along one axis. Gap `n` holds the pixels between the centres of cells `n - 1` and `n`.
#[derive(Clone, Copy)]
pub struct Gaps {
    pub factor: usize,
}

impl Gaps {
    /// The pixels of some gaps, as far as they lie below `end`.
    #[inline]
    pub fn pixels(self, gaps: Range<usize>, end: usize) -> Range<usize> {
        let first = |gap: usize| (gap * self.factor).saturating_sub(self.factor / 2).min(end);
        first(gaps.start)..first(gaps.end)
    }

    /// The later cell's share, out of 256, of the pixel that comes at this `place` in its gap.
    #[inline]
    fn weight(self, place: usize) -> u16 {
        let halves = 2 * place + 1 + self.factor % 2;
        ((256 * halves + self.factor) / (2 * self.factor)) as u16
    }
}

/// `weight` is the lower row's share, out of 256.
fn mix_down(rows: [&[u16]; 2], weight: u16, out: &mut [u8]) {
    #[inline(always)]
    fn mix<W: WordLanes>(words: W, [upper, lower]: [&[u16]; 2], weight: u16, out: &mut [u8]) {
        let upper_weight = words.splat((256 - weight).saturating_mul(256));
        let lower_weight = words.splat(weight.saturating_mul(256));
        for first in (0..out.len()).step_by(W::COUNT) {
            let upper = words.mul_high(words.load(&upper[first..]), upper_weight);
            let lower = words.mul_high(words.load(&lower[first..]), lower_weight);
            words.narrow(words.add(words.add(upper, lower), words.splat(129)), &mut out[first..]);
        }
    }
    with_words!(|words| mix(words, rows, weight, out));
}

/// Enlarges the part of a picture that lies between two rows of cells.
pub struct BandEnlarger<'a, T> {
    cells: &'a Plane<T>,
    across: Gaps,
    down: Gaps,
    /// Of the earlier cell and the later one, for each vector of a gap's pixels.
    weights: Vec<[[u16; LANES]; 2]>,
    /// Both rows, enlarged across and times 256.
    rows: [Vec<u16>; 2],
    /// Of the values in those that are wanted.
    wanted: Range<usize>,
    /// The gaps and the band that they hold.
    loaded: Option<(Range<usize>, usize)>,
    first_row_px: isize,
    line: Vec<T>,
}

impl<'a, T: Pixel> BandEnlarger<'a, T> {
    const CHANNELS: usize = size_of::<T>();
    const PIXELS_PER_VECTOR: usize = LANES / Self::CHANNELS;

    /// # Panics
    /// If the channels are not bytes.
    pub fn new(cells: &'a Plane<T>, across: Gaps, down: Gaps) -> Self {
        assert!(Plane::<T>::HAS_BYTES);
        let vector = |first: usize| {
            let later =
                std::array::from_fn(|lane| across.weight((first + lane / Self::CHANNELS).min(across.factor - 1)));
            [later.map(|weight| 256 - weight), later]
        };
        let length = (cells.width() + 1) * across.factor;
        Self {
            cells,
            across,
            down,
            weights: (0..across.factor).step_by(Self::PIXELS_PER_VECTOR).map(vector).collect(),
            rows: [0, 1].map(|_| vec![0; length * Self::CHANNELS + MOST_WORDS]),
            wanted: 0..0,
            loaded: None,
            first_row_px: 0,
            line: bytemuck::zeroed_vec(length + MOST_WORDS),
        }
    }

    #[inline(always)]
    fn repeated(cell: &T) -> <Sse2 as WordLanes>::Vector {
        let mut bytes = [0; 8];
        bytes[..Self::CHANNELS].copy_from_slice(bytemuck::bytes_of(cell));
        let copies: u64 = (0..Self::PIXELS_PER_VECTOR).map(|pixel| 1 << (8 * Self::CHANNELS * pixel)).sum();
        Sse2.widen(&(u64::from_le_bytes(bytes) * copies).to_le_bytes())
    }

    /// Each vector is stored whole, and the next one overwrites what it had too much.
    fn enlarge_across(cells: &[T], gaps: Range<usize>, factor: usize, weights: &[[[u16; LANES]; 2]], out: &mut [u16]) {
        let mut earlier = Self::repeated(&cells[gaps.start.saturating_sub(1)]);
        for (n, gap) in gaps.enumerate() {
            let later = Self::repeated(&cells[gap.min(cells.len() - 1)]);
            for (vector, weights) in weights.iter().enumerate() {
                let first = (n * factor + vector * Self::PIXELS_PER_VECTOR) * Self::CHANNELS;
                let mixed =
                    Sse2.add(Sse2.mul(earlier, Sse2.load(&weights[0])), Sse2.mul(later, Sse2.load(&weights[1])));
                Sse2.store(mixed, &mut out[first..]);
            }
            earlier = later;
        }
    }

    /// Makes ready the pixels that lie in some gaps across, and in one gap down.
    pub fn load(&mut self, gaps: Range<usize>, band: usize) {
        let factor = self.across.factor;
        let pixels = self.across.pixels(gaps.clone(), self.cells.width() * factor);
        let skipped = pixels.start + factor / 2 - gaps.start * factor;
        self.wanted = skipped * Self::CHANNELS..(skipped + pixels.len()) * Self::CHANNELS;
        self.first_row_px = (band * self.down.factor) as isize - (self.down.factor / 2) as isize;
        let follows =
            self.loaded.replace((gaps.clone(), band)).is_some_and(|last| last.0 == gaps && last.1 + 1 == band);
        let [upper, lower] = &mut self.rows;
        match follows {
            true => std::mem::swap(upper, lower),
            false => {
                Self::enlarge_across(self.cells.row(band.saturating_sub(1)), gaps.clone(), factor, &self.weights, upper)
            }
        }
        Self::enlarge_across(self.cells.row(band.min(self.cells.height() - 1)), gaps, factor, &self.weights, lower);
    }

    /// Those of them that lie in a row of the enlarged picture.
    pub fn row(&mut self, y_px: usize) -> &[T] {
        let weight = self.down.weight((y_px as isize - self.first_row_px) as usize);
        let [upper, lower] = [&self.rows[0][self.wanted.start..], &self.rows[1][self.wanted.start..]];
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut self.line);
        mix_down([upper, lower], weight, &mut bytes[..self.wanted.len().next_multiple_of(MOST_WORDS)]);
        &self.line[..self.wanted.len() / Self::CHANNELS]
    }
}

impl<T: Pixel> Plane<T> {
    pub(super) fn enlarged(&self, across: Gaps, down: Gaps) -> Self {
        let (width, height) = (self.width() * across.factor, self.height() * down.factor);
        let mut enlarger = BandEnlarger::new(self, across, down);
        let mut pixels = Vec::with_capacity(width * height);
        for band in 0..=self.height() {
            enlarger.load(0..self.width() + 1, band);
            down.pixels(band..band + 1, height).for_each(|y_px| pixels.extend_from_slice(enlarger.row(y_px)));
        }
        Self::from_pixels(width, height, pixels).expect("the bands hold every row once")
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::at_all_levels;
    use super::super::testing::difference;
    use super::super::testing::noise;
    use super::*;

    fn check<T: Pixel + PartialEq>() {
        for cells in noise::<T>() {
            for (across, down) in [(1, 1), (2, 2), (3, 1), (4, 4), (5, 7), (19, 2)] {
                let own = at_all_levels(|| cells.enlarged(Gaps { factor: across }, Gaps { factor: down }));
                let peer = cells.resized_by_opencv(own.width(), own.height());
                assert!(difference(&own, &peer) <= 1, "{:?} {across} {down}", cells.size());
            }
        }
    }

    #[test]
    fn enlargement_is_opencvs_to_one_step_and_keeps_a_flat_picture() {
        check::<u8>();
        check::<[u8; 3]>();
        check::<[u8; 4]>();
        let flat = |side: usize| Plane::filled(side, side, [0, 1, 254, 255]);
        assert!((1..20).all(|factor| flat(2).enlarged(Gaps { factor }, Gaps { factor }) == flat(2 * factor)));
    }
}
