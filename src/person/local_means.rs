//! The mean colour of one class near each cell.

use fitroom_capture::picture::{Grey, Plane, Rgb};
use fitroom_capture::{Vec2, Vec3};
use nalgebra::Vector4;

use crate::maths::from_byte;

/// Means are found in cells this many times coarser than the labels'.
const COARSENESS: usize = 3;

/// The mean colour round each cell, of the cells that have weight.
pub struct LocalMeans(Plane<[f32; 4]>);

impl LocalMeans {
    pub fn of(view: &Rgb, weights: &Grey, sigma_cells: f32) -> Self {
        let mut sums = Plane::filled(view.width().div_ceil(COARSENESS), view.height().div_ceil(COARSENESS), [0.0; 4]);
        weights.for_each_above(0, |(x, y)| {
            let [r, g, b] = view[(x, y)];
            let weight = from_byte(weights[(x, y)]);
            let sum = &mut sums[(x / COARSENESS, y / COARSENESS)];
            *sum = (Vector4::from(*sum) + Vector4::new(r.into(), g.into(), b.into(), 1.0) * weight).into();
        });
        Self(sums.blurred((sigma_cells / COARSENESS as f32).max(1.0)))
    }

    /// No cell that is further off than this counts in a mean.
    pub fn reach_cells(sigma_cells: f32) -> f32 {
        (2.0 * sigma_cells).max(2.0 * COARSENESS as f32) + 3.0 * COARSENESS as f32
    }

    #[inline]
    pub fn at(&self, x: usize, y: usize) -> Option<Vec3> {
        let cell = (Vec2::new(x as i32 as f32, y as i32 as f32).add_scalar(0.5) / COARSENESS as f32).add_scalar(-0.5);
        let [r, g, b, weight] = self.0.sample(cell);
        (weight > 1e-3).then(|| Vec3::new(r, g, b) / weight)
    }
}
