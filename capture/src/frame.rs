use crate::Vec2;
use crate::picture::{Grey, Plane, Rgb};

/// One moment of a source.
#[derive(Clone)]
pub struct Frame {
    /// Position in the source, from 0.
    pub index: usize,
    /// Seconds since the source's first frame.
    pub time_s: f64,
    pub colour: Rgb,
    /// Aligned with `colour` and of the same size; 0 where the sensor saw nothing.
    pub depth_mm: Option<Plane<u16>>,
}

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
        let cell = (point_px - self.origin_px) / self.px_per_cell;
        if self.cells.contains(cell) { self.cells.sample(cell) / 255.0 } else { 0.0 }
    }

    #[inline]
    pub fn cell_to_px(&self, x: usize, y: usize) -> Vec2 {
        self.origin_px + Vec2::new(x as f32, y as f32) * self.px_per_cell
    }
}
