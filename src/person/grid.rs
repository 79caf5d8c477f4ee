//! Lattices over part of a picture, on which masks are worked out.

use std::ops::Range;

use fitroom_capture::Vec2;
use fitroom_capture::picture::{BandEnlarger, Gaps, Grey, Pixel, Plane, Runs};
use nalgebra::Matrix2x3;

/// Square cells of whole pixels. Its corner is a multiple of the step, so a still person is sampled alike in every
/// frame. The last cells may overhang the picture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    pub left_px: usize,
    pub top_px: usize,
    pub step_px: usize,
    pub width: usize,
    pub height: usize,
}

/// From 32 bits this is one instruction.
#[inline(always)]
fn float(count: usize) -> f32 {
    count as i32 as f32
}

/// A run of pixels in one row; see [`Grid::enlarge_where`].
pub struct EnlargedRow<'a, T, const N: usize> {
    /// The column and row of its first pixel.
    pub first: (usize, usize),
    pub shares: &'a [u8],
    pub values: [&'a [T]; N],
}

impl<T, const N: usize> EnlargedRow<'_, T, N> {
    /// Its pixels in a picture of the window.
    #[inline(always)]
    pub fn of<'p, U: Copy>(&self, picture: &'p Plane<U>) -> &'p [U] {
        &picture.row(self.first.1)[self.first.0..][..self.shares.len()]
    }

    #[inline(always)]
    pub fn of_mut<'p, U: Copy>(&self, picture: &'p mut Plane<U>) -> &'p mut [U] {
        &mut picture.row_mut(self.first.1)[self.first.0..][..self.shares.len()]
    }
}

impl Grid {
    /// The cells over as much of a box as lies in a picture of this size; at least one.
    pub fn covering((low_px, high_px): (Vec2, Vec2), step_px: usize, (width, height): (usize, usize)) -> Self {
        let step_px = step_px.max(1);
        let span = |low: f32, high: f32, side: usize| {
            let first = (low as usize).min(side - 1) / step_px;
            let last = (high as usize).min(side - 1) / step_px;
            (first * step_px, last.saturating_sub(first) + 1)
        };
        let (left_px, columns) = span(low_px.x, high_px.x, width);
        let (top_px, rows) = span(low_px.y, high_px.y, height);
        Self { left_px, top_px, step_px, width: columns, height: rows }
    }

    pub fn whole(size: (usize, usize), step_px: usize) -> Self {
        Self::covering((Vec2::zeros(), Vec2::repeat(f32::MAX)), step_px, size)
    }

    /// The step that gives about this many cells to a torso length.
    pub fn step_for(torso_px: f32, cells_per_torso: f32) -> usize {
        ((torso_px / cells_per_torso).round() as usize).max(1)
    }

    /// The same area in cells `factor` times smaller. The factor divides the step.
    pub fn refined(&self, factor: usize) -> Self {
        Self { step_px: self.step_px / factor, width: self.width * factor, height: self.height * factor, ..*self }
    }

    /// The cells within `margin` cells of those above `least` in one of its planes. `None` if there are none.
    pub fn around(&self, plane: &Grey, least: u8, margin: usize) -> Option<Self> {
        let [columns, rows] = plane.bounds_above(least)?;
        let [left, top] = [columns.start, rows.start].map(|first| first.saturating_sub(margin));
        let [right, bottom] = [columns.end, rows.end].map(|end| end + margin);
        Some(Self {
            left_px: self.left_px + left * self.step_px,
            top_px: self.top_px + top * self.step_px,
            step_px: self.step_px,
            width: right.min(self.width) - left,
            height: bottom.min(self.height) - top,
        })
    }

    #[inline]
    pub fn corner_px(&self) -> Vec2 {
        Vec2::new(float(self.left_px), float(self.top_px))
    }

    pub fn size_px(&self) -> (usize, usize) {
        (self.width * self.step_px, self.height * self.step_px)
    }

    pub fn bounds_px(&self) -> (Vec2, Vec2) {
        let (width, height) = self.size_px();
        (self.corner_px(), self.corner_px() + Vec2::new(width as f32, height as f32).add_scalar(-1.0))
    }

    /// The centre of a cell.
    #[inline]
    pub fn to_px(self, x: usize, y: usize) -> Vec2 {
        let step = float(self.step_px);
        self.corner_px() + (Vec2::new(float(x), float(y)) * step).add_scalar((step - 1.0) / 2.0)
    }

    #[inline]
    pub fn to_cell(self, point_px: Vec2) -> Vec2 {
        (point_px - self.to_px(0, 0)) / float(self.step_px)
    }

    /// The columns and rows that lie within a box.
    pub fn ranges_within(self, (low_px, high_px): (Vec2, Vec2)) -> [Range<usize>; 2] {
        let [low, high] = [low_px, high_px].map(|corner_px| self.to_cell(corner_px));
        [(0, self.width), (1, self.height)]
            .map(|(axis, count)| (low[axis] as usize).min(count)..(high[axis] as usize).min(count))
    }

    /// The part of it between two corners. `None` if that has no cells.
    pub fn within(self, corners_px: (Vec2, Vec2)) -> Option<Self> {
        let [columns, rows] = self.ranges_within(corners_px);
        (!columns.is_empty() && !rows.is_empty()).then(|| Self {
            left_px: self.left_px + columns.start * self.step_px,
            top_px: self.top_px + rows.start * self.step_px,
            step_px: self.step_px,
            width: columns.len(),
            height: rows.len(),
        })
    }

    /// Which of its cells a cell of a `part` of it is.
    #[inline]
    pub fn cell_of(&self, part: &Self, (x, y): (usize, usize)) -> (usize, usize) {
        (x + (part.left_px - self.left_px) / self.step_px, y + (part.top_px - self.top_px) / self.step_px)
    }

    pub fn cells_within(self, corners_px: (Vec2, Vec2)) -> impl Iterator<Item = (usize, usize)> {
        let [columns, rows] = self.ranges_within(corners_px);
        rows.flat_map(move |y| columns.clone().map(move |x| (x, y)))
    }

    /// A value for each cell, from its column, its row and its centre.
    pub fn plane<T: Copy>(&self, mut value: impl FnMut((usize, usize), Vec2) -> T) -> Plane<T> {
        Plane::from_fn(self.width, self.height, |x, y| value((x, y), self.to_px(x, y)))
    }

    /// The same for the cells that are above 0 in `wanted`. The rest are zero.
    pub fn plane_where<T: Pixel>(&self, wanted: &Grey, mut value: impl FnMut((usize, usize), Vec2) -> T) -> Plane<T> {
        let mut plane = Plane::zeroed(self.width, self.height);
        wanted.for_each_above(0, |(x, y)| plane[(x, y)] = value((x, y), self.to_px(x, y)));
        plane
    }

    /// A smooth function of place on these cells, interpolated from one cell in `spacing` each way.
    pub fn interpolated(&self, spacing: usize, value: impl Fn(Vec2) -> u8) -> Grey {
        let [width, height] = [self.width, self.height].map(|count| count.div_ceil(spacing));
        let coarse = Self { step_px: spacing * self.step_px, width, height, ..*self };
        let values = coarse.plane(|_, point_px| value(point_px));
        values.resized(width * spacing, height * spacing).crop(0, 0, self.width, self.height)
    }

    /// Each cell's mean of a picture, whose border continues outwards.
    pub fn sample<T: Pixel>(&self, picture: &Plane<T>) -> Plane<T> {
        picture.box_means((self.left_px, self.top_px), (self.step_px, self.step_px), (self.width, self.height))
    }

    /// Enlarges `shares` and `values` to pixels, wherever a share is above 0 within a `window`, whose cells are pixels.
    /// `change` gets them row by row, with their places in that window.
    pub fn enlarge_where<T: Pixel, const N: usize>(
        &self,
        shares: &Grey,
        values: [&Plane<T>; N],
        window: Grid,
        mut change: impl FnMut(EnlargedRow<T, N>),
    ) {
        let gaps = Gaps { factor: self.step_px };
        // A block of this many gaps is a whole number of packets wide.
        let block = 8 >> self.step_px.trailing_zeros().min(3);
        let mut is_wanted = vec![0; (self.width + 1).div_ceil(block)];
        let mut enlarger = BandEnlarger::new(shares, gaps, gaps);
        let mut others = values.map(|plane| BandEnlarger::new(plane, gaps, gaps));
        let (width_px, height_px) = self.size_px();
        let within = |own: Range<usize>, own_start: usize, start: usize, count: usize| {
            own.start.max(start.saturating_sub(own_start))..own.end.min((start + count).saturating_sub(own_start))
        };
        for band in 0..=self.height {
            let rows = within(gaps.pixels(band..band + 1, height_px), self.top_px, window.top_px, window.height);
            is_wanted.fill(0);
            for y in [band.saturating_sub(1), band.min(self.height - 1)].into_iter().filter(|_| !rows.is_empty()) {
                Runs::above(shares.row(y), 0).for_each(|run| is_wanted[run.start / block..=run.end / block].fill(1));
            }
            for blocks in Runs::above(&is_wanted, 0) {
                let run = blocks.start * block..(blocks.end * block).min(self.width + 1);
                let enlarged = gaps.pixels(run.clone(), width_px);
                let columns = within(enlarged.clone(), self.left_px, window.left_px, window.width);
                if columns.is_empty() {
                    continue;
                }
                enlarger.load(run.clone(), band);
                others.iter_mut().for_each(|other| other.load(run.clone(), band));
                let kept = columns.start - enlarged.start..columns.end - enlarged.start;
                for y in rows.clone() {
                    change(EnlargedRow {
                        first: (self.left_px + columns.start - window.left_px, self.top_px + y - window.top_px),
                        shares: &enlarger.row(y)[kept.clone()],
                        values: others.each_mut().map(|other| &other.row(y)[kept.clone()]),
                    });
                }
            }
        }
    }

    /// A plane of the grid `from`, interpolated at this grid's cells. It is zero outside `from`.
    pub fn resample<T: Pixel>(&self, plane: &Plane<T>, from: &Grid) -> Plane<T> {
        if self.bounds_px() == from.bounds_px() {
            return plane.resized(self.width, self.height);
        }
        if self.step_px == from.step_px {
            let [left, top] = [(self.left_px, from.left_px), (self.top_px, from.top_px)]
                .map(|(own, other)| [own.saturating_sub(other), other.saturating_sub(own)].map(|px| px / self.step_px));
            let mut moved = Plane::zeroed(self.width, self.height);
            if left[0] < from.width && top[0] < from.height {
                moved.paste(&plane.crop(left[0], top[0], self.width, self.height), left[1], top[1]);
            }
            return moved;
        }
        let scale = self.step_px as f32 / from.step_px as f32;
        let first = from.to_cell(self.to_px(0, 0));
        plane.warped(&Matrix2x3::new(scale, 0.0, first.x, 0.0, scale, first.y), self.width, self.height)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_hold_a_ramps_value_at_their_centres_on_any_grid() {
        let ramp = Plane::from_fn(61, 47, |x, y| x as f32 + 2.0 * y as f32);
        let wide = Grid::covering((Vec2::new(4.0, -9.0), Vec2::new(50.0, 40.0)), 3, ramp.size());
        let narrow = Grid::covering((Vec2::repeat(11.0), Vec2::repeat(30.0)), 2, ramp.size());
        for (grid, values) in [(wide, wide.sample(&ramp)), (narrow, narrow.resample(&wide.sample(&ramp), &wide))] {
            let errors = grid.plane(|at, point_px| (values[at] - point_px.x - 2.0 * point_px.y).abs());
            assert!(errors.pixels().iter().all(|&error| error < 0.2), "{grid:?}");
        }
        assert_eq!(Grid::whole(ramp.size(), 4).sample(&ramp)[(15, 0)], 60.0 + 3.0);
    }

    #[test]
    fn the_rows_that_are_enlarged_hold_every_share_of_a_whole_enlargement_within_the_window() {
        let shares = Grey::from_fn(23, 9, |x, y| if (x * 5 + y * 3) % 37 == 0 { 200 } else { 0 });
        let window = Grid { left_px: 15, top_px: 2, step_px: 1, width: 60, height: 28 };
        for step_px in 1..10 {
            let grid = Grid { left_px: 12, top_px: 6, step_px, width: 23, height: 9 };
            let mut seen = Grey::zeroed(window.width, window.height);
            grid.enlarge_where(&shares, [&shares], window, |row| {
                assert_eq!(row.shares, row.values[0]);
                row.of_mut(&mut seen).iter_mut().zip(row.shares).for_each(|(seen, share)| *seen += share);
            });
            let (width, height) = grid.size_px();
            let whole = Grid { step_px: 1, width, height, ..grid };
            assert_eq!(seen, window.resample(&shares.resized(width, height), &whole), "{step_px}");
        }
    }
}
