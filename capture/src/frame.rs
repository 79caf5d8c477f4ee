use fitroom_calibration::Camera;

use crate::Vec2;
use crate::picture::{Plane, Rgb};
use crate::tracking::Known;

/// One moment of a source, upright and the right way round.
#[derive(Clone)]
#[non_exhaustive]
pub struct Frame {
    /// Position in the source, from 0.
    pub index: usize,
    /// Seconds since the source's first frame.
    pub time_s: f64,
    pub colour: Rgb,
    pub depth: Option<Depth>,
    /// The camera of `colour`. A frame with depth always has one.
    pub camera: Option<Camera>,
    /// What the source itself knows of the person in view.
    pub known: Known,
}

impl Frame {
    pub fn new(index: usize, time_s: f64, colour: Rgb) -> Self {
        Self { index, time_s, colour, depth: None, camera: None, known: Known::Nothing }
    }

    /// The same frame with a colour picture of this size. A person whom the source had stored is not carried over.
    pub fn resized(self, size: (usize, usize)) -> Self {
        Self {
            colour: self.colour.resized(size.0, size.1),
            depth: self.depth.map(|depth| Depth::new(depth.mm, size, depth.apart_s)),
            camera: self.camera.map(|camera| camera.resized(size)),
            known: if matches!(self.known, Known::Person(_)) { Known::Nothing } else { self.known },
            ..self
        }
    }

    /// Its fresh depth as the colour camera would have measured it, without colours.
    pub fn depth_frame(&self) -> Option<DepthFrame> {
        let mm = self.fresh_depth()?.mm.clone();
        let camera = self.camera?.resized(mm.size());
        let colour_from_depth = nalgebra::Isometry3::identity();
        Some(DepthFrame { time_s: self.time_s, mm, camera, colours: None, snapshot: None, colour_from_depth })
    }

    /// The depth, if it was taken near enough in time to show the same pose as the colour.
    pub fn fresh_depth(&self) -> Option<&Depth> {
        self.depth.as_ref().filter(|depth| depth.apart_s < 0.16)
    }
}

/// One depth picture in the depth camera's own pixels, upright and the right way round.
#[non_exhaustive]
pub struct DepthFrame {
    pub time_s: f64,
    pub mm: Plane<u16>,
    pub camera: Camera,
    /// For each of its pixels, if colour was taken at the same moment; black where that camera could not see.
    pub colours: Option<Rgb>,
    /// The picture that those colours are from.
    pub snapshot: Option<crate::Snapshot>,
    /// The identity where the two cameras are not joined by a rigid motion.
    pub colour_from_depth: nalgebra::Isometry3<f32>,
}

/// Distances along the colour camera's axis. They span the colour picture, often at a lower resolution.
#[derive(Clone)]
pub struct Depth {
    /// 0 where the sensor saw nothing.
    pub mm: Plane<u16>,
    /// The time between this and the colour picture.
    pub apart_s: f64,
    cells_per_px: Vec2,
}

impl Depth {
    pub fn new(mm: Plane<u16>, colour_size: (usize, usize), apart_s: f64) -> Self {
        let cells_per_px =
            Vec2::new(mm.width() as f32 / colour_size.0 as f32, mm.height() as f32 / colour_size.1 as f32);
        Self { mm, apart_s, cells_per_px }
    }

    /// The distance at a pixel of the colour picture.
    #[inline]
    pub fn at_m(&self, point_px: Vec2) -> Option<f32> {
        let cell = point_px.add_scalar(0.5).component_mul(&self.cells_per_px).add_scalar(-0.5);
        let mm = if self.mm.contains(cell) { self.mm.nearest(cell) } else { 0 };
        (mm > 0).then_some(f32::from(mm) * 0.001)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mask::Mask;
    use crate::picture::Grey;

    #[test]
    fn a_run_of_any_length_matches_its_part_of_the_whole_row() {
        let cells = Grey::from_fn(12, 9, |x, y| if x + y > 9 { 255 } else { 0 });
        let mask = Mask { cells, origin_px: Vec2::new(8.0, 2.0), px_per_cell: 4.0 };
        let run = |x: usize, y: usize, count: usize| {
            let mut row = vec![7; count];
            mask.fill_row(x, y, &mut row);
            row
        };
        for (x, y, count) in (0..60 * 40 * 12).map(|n| (n % 60, n / 60 % 40, n / 2400)) {
            assert_eq!(run(x, y, count), run(0, y, 80)[x..x + count], "{x} {y}");
        }
    }

    #[test]
    fn a_row_matches_its_single_samples() {
        let cells = Grey::from_fn(12, 9, |x, y| (10 + 9 * x + 13 * y) as u8);
        let mask = Mask { cells, origin_px: Vec2::new(3.5, 2.0), px_per_cell: 2.5 };
        let mut row = [0; 20];
        mask.fill_row(5, 11, &mut row);
        assert!(
            (0..20).all(|n| (f32::from(row[n]) - 255.0 * mask.at(Vec2::new(5.0 + n as f32, 11.0))).abs() < 1.5),
            "{row:?}"
        );
    }
}
