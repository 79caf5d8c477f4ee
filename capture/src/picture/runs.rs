//! Runs of pixels along rows. Most masks are mostly empty, and these skip sixteen empty pixels at a time.

use std::arch::x86_64::*;
use std::ops::Range;

use super::Grey;

const WORD: usize = 64;

/// A bit for each of the first 64 values that is above `threshold`.
#[inline]
fn bits_above(values: &[u8], threshold: u8) -> u64 {
    let mut padded = [0; WORD];
    let word = values.first_chunk::<WORD>().unwrap_or_else(|| {
        padded[..values.len()].copy_from_slice(values);
        &padded
    });
    let parts: [__m128i; 4] = bytemuck::cast(*word);
    // SAFETY: SSE2 is part of every x86-64 processor, and these touch no memory.
    let bits = |part: __m128i| unsafe {
        let excess = _mm_subs_epu8(part, _mm_set1_epi8(threshold as i8));
        _mm_movemask_epi8(_mm_cmpeq_epi8(excess, _mm_setzero_si128())) as u64
    };
    !(bits(parts[0]) | bits(parts[1]) << 16 | bits(parts[2]) << 32 | bits(parts[3]) << 48)
}

/// The runs of a row whose values are above a threshold, from left to right.
pub struct Runs<'a> {
    row: &'a [u8],
    threshold: u8,
    /// The index after the word at hand, whose bits in `edges` mark where a run begins or ends.
    next: usize,
    edges: u64,
    ends_in_run: bool,
}

impl<'a> Runs<'a> {
    #[inline]
    pub fn above(row: &'a [u8], threshold: u8) -> Self {
        Self { row, threshold, next: 0, edges: 0, ends_in_run: false }
    }

    #[inline]
    fn next_edge(&mut self) -> Option<usize> {
        while self.edges == 0 {
            let bits = bits_above(self.row.get(self.next..)?, self.threshold);
            self.edges = bits ^ (bits << 1 | u64::from(self.ends_in_run));
            self.ends_in_run = bits >> (WORD - 1) == 1;
            self.next += WORD;
        }
        let edge = self.next - WORD + self.edges.trailing_zeros() as usize;
        self.edges &= self.edges - 1;
        Some(edge)
    }
}

impl Iterator for Runs<'_> {
    type Item = Range<usize>;

    #[inline]
    fn next(&mut self) -> Option<Range<usize>> {
        Some(self.next_edge()?..self.next_edge()?)
    }
}

impl Grey {
    /// Calls `visit` with the column and row of each pixel above `threshold`, row by row.
    #[inline]
    pub fn for_each_above(&self, threshold: u8, mut visit: impl FnMut((usize, usize))) {
        for y in 0..self.height() {
            for run in Runs::above(self.row(y), threshold) {
                run.for_each(|x| visit((x, y)));
            }
        }
    }

    /// The columns and rows of the box round the pixels above `threshold`. `None` if there are none.
    pub fn bounds_above(&self, threshold: u8) -> Option<[Range<usize>; 2]> {
        let mut highest = vec![0; self.width()];
        let mut rows: Option<Range<usize>> = None;
        crate::vectorised! {
            for y in 0..self.height() {
                if Runs::above(self.row(y), threshold).next_edge().is_some() {
                    rows.get_or_insert(y..y).end = y + 1;
                    highest.iter_mut().zip(self.row(y)).for_each(|(highest, &value)| *highest = value.max(*highest));
                }
            }
        }
        let columns = Runs::above(&highest, threshold).reduce(|first, last| first.start..last.end)?;
        Some([columns, rows?])
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn runs_hold_just_the_values_above(lengths in prop::collection::vec((1..70usize, any::<u8>()), 0..9), threshold: u8) {
            let row = Vec::from_iter(lengths.iter().flat_map(|&(length, value)| vec![value; length]));
            for row in [&row[..], &row[..row.len() / WORD * WORD]] {
                let runs = Vec::from_iter(Runs::above(row, threshold));
                prop_assert!(runs.windows(2).all(|pair| pair[0].end < pair[1].start));
                prop_assert!(runs.into_iter().flatten().eq((0..row.len()).filter(|&x| row[x] > threshold)));
            }
        }
    }
}
