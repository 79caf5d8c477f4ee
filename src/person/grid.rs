//! Lattices over part of a picture, on which masks are worked out.

use std::ops::Range;

use fitroom_capture::Vec2;
use fitroom_capture::picture::{Grey, Pixel, Plane, Rgb};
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
        let is_above = |value: &u8| *value > least;
        let rows = Vec::from_iter((0..self.height).filter(|&y| plane.row(y).iter().copied().max() > Some(least)));
        let left = rows.iter().filter_map(|&y| plane.row(y).iter().position(is_above)).min()?.saturating_sub(margin);
        let right = rows.iter().filter_map(|&y| plane.row(y).iter().rposition(is_above)).max()? + margin + 1;
        let top = rows.first()?.saturating_sub(margin);
        let bottom = rows.last()? + margin + 1;
        Some(Self {
            left_px: self.left_px + left * self.step_px,
            top_px: self.top_px + top * self.step_px,
            step_px: self.step_px,
            width: right.min(self.width) - left,
            height: bottom.min(self.height) - top,
        })
    }

    pub fn corner_px(&self) -> Vec2 {
        Vec2::new(self.left_px as f32, self.top_px as f32)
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
        let step = self.step_px as f32;
        self.corner_px() + (Vec2::new(x as f32, y as f32) * step).add_scalar((step - 1.0) / 2.0)
    }

    #[inline]
    pub fn to_cell(self, point_px: Vec2) -> Vec2 {
        (point_px - self.to_px(0, 0)) / self.step_px as f32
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

    /// Each cell's mean of a picture, whose border continues outwards.
    pub fn sample<T: Pixel>(&self, picture: &Plane<T>) -> Plane<T> {
        let (width, height) = self.size_px();
        let mut window = picture.crop(self.left_px, self.top_px, width, height);
        if window.size() != (width, height) {
            let inside = std::mem::replace(&mut window, Plane::zeroed(width, height));
            for y in 0..height {
                let row = inside.row(y.min(inside.height() - 1));
                let (within, beyond) = window.row_mut(y).split_at_mut(row.len());
                within.copy_from_slice(row);
                beyond.fill(row[row.len() - 1]);
            }
        }
        if self.step_px == 1 { window } else { window.resized(self.width, self.height) }
    }

    /// Calls `change` for each pixel where `shares`, enlarged from the grid, is above 0: with its place, that share, and
    /// `values` enlarged likewise. Most of a grid needs nothing, so it goes tile by tile.
    pub fn enlarge_where<T: Pixel, const N: usize>(
        &self,
        shares: &Grey,
        values: [&Plane<T>; N],
        picture: &mut Rgb,
        mut change: impl FnMut(&mut [u8; 3], (usize, usize), u8, [T; N]),
    ) {
        const TILE: usize = 32;
        let step = self.step_px;
        for (left, top) in
            (0..self.height).step_by(TILE).flat_map(|top| (0..self.width).step_by(TILE).map(move |left| (left, top)))
        {
            // With a border of one cell to interpolate from.
            let (first_x, first_y) = (left.saturating_sub(1), top.saturating_sub(1));
            let own = shares.crop(first_x, first_y, TILE + 2, TILE + 2);
            if own.pixels().iter().copied().max() == Some(0) {
                continue;
            }
            let (width, height) = (own.width() * step, own.height() * step);
            let own = own.resized(width, height);
            let values = values.map(|plane| plane.crop(first_x, first_y, TILE + 2, TILE + 2).resized(width, height));
            let (corner_x, corner_y) = (self.left_px + first_x * step, self.top_px + first_y * step);
            let columns = (left - first_x) * step
                ..((left - first_x + TILE) * step).min(width).min(picture.width().saturating_sub(corner_x));
            for y in (top - first_y) * step
                ..((top - first_y + TILE) * step).min(height).min(picture.height().saturating_sub(corner_y))
            {
                let (pixels, own, values) =
                    (picture.row_mut(corner_y + y), own.row(y), values.each_ref().map(|plane| plane.row(y)));
                for x in columns.clone().filter(|&x| own[x] > 0) {
                    change(&mut pixels[corner_x + x], (corner_x + x, corner_y + y), own[x], values.map(|row| row[x]));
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
}
