//! A soft coverage map.

use crate::Vec2;
use crate::picture::Grey;

/// A soft coverage map over part of a frame, usually coarser than the frame.
#[derive(Clone)]
pub struct Mask {
    pub cells: Grey,
    /// Where the centre of cell (0, 0) lies in the frame.
    pub origin_px: Vec2,
    pub px_per_cell: f32,
}

impl Mask {
    /// Coverage from 0 to 1; 0 outside the mapped part.
    #[inline]
    pub fn at(&self, point_px: Vec2) -> f32 {
        let cell = (point_px - self.origin_px) * (1.0 / self.px_per_cell);
        if !self.cells.contains(cell) {
            return 0.0;
        }
        // Masks are smooth and mostly flat, so only their edges need blending.
        match self.cells.nearest(cell) {
            0 => 0.0,
            255 => 1.0,
            _ => self.cells.sample(cell) * (1.0 / 255.0),
        }
    }

    /// Coverage, out of 255, of the pixels from `(x, y)` rightwards. Much faster than [`Mask::at`] on each.
    #[inline]
    pub fn fill_row(&self, x: usize, y: usize, out: &mut [u8]) {
        let per_px = 256.0 / self.px_per_cell;
        let (width, height) = self.cells.size();
        // In 256ths of a cell, and along the row in 256ths of those.
        let down = ((y as i32 as f32 - self.origin_px.y) * per_px) as i32;
        if !(-128..256 * height as i32 - 128).contains(&down) {
            return out.fill(0);
        }
        let row = down.max(0) as usize >> 8;
        let lower_share = down.max(0) as u32 & 0xff;
        let upper = self.cells.row(row);
        let lower = self.cells.row((row + 1).min(height - 1));
        let mut along = ((x as i32 as f32 - self.origin_px.x) * per_px * 256.0) as i32;
        let step = (per_px * 256.0) as i32;
        // Most runs lie wholly inside or outside.
        let end = i64::from(along) + i64::from(step) * out.len() as i64;
        let under = (along >> 16) as usize..((end >> 16) + 2) as usize;
        if let (Some(above @ [first, ..]), Some(below)) = (upper.get(under.clone()), lower.get(under))
            && above.iter().zip(below).all(|(a, b)| a == first && b == first)
        {
            return out.fill(*first);
        }
        let column = |n: usize| u32::from(upper[n]) * (256 - lower_share) + u32::from(lower[n]) * lower_share;
        for slot in out {
            let left = (along >> 16) as usize;
            let share = (along >> 8) as u32 & 0xff;
            *slot = if left < width - 1 {
                ((column(left) * (256 - share) + column(left + 1) * share) >> 16) as u8
            } else {
                0
            };
            along = along.wrapping_add(step);
        }
    }

    #[inline]
    pub fn cell_to_px(&self, x: usize, y: usize) -> Vec2 {
        self.origin_px + Vec2::new(x as f32, y as f32) * self.px_per_cell
    }
}
