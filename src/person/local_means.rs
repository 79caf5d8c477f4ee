//! The mean colour of one class near each cell.

use fitroom_capture::picture::{Grey, Plane, Rgb};
use fitroom_capture::{Vec2, Vec3};

use crate::maths::from_byte;

/// Means are found in cells this many times coarser than the labels'.
const COARSENESS: usize = 3;

/// The mean colour round each cell, of the cells that have weight.
pub struct LocalMeans(Plane<[f32; 4]>);

impl LocalMeans {
    pub fn of(view: &Rgb, weights: &Grey, sigma_cells: f32) -> Self {
        let mut sums = Plane::filled(view.width().div_ceil(COARSENESS), view.height().div_ceil(COARSENESS), [0.0; 4]);
        for y in 0..view.height() {
            let row = sums.row_mut(y / COARSENESS);
            for (x, (&[r, g, b], &weight)) in view.row(y).iter().zip(weights.row(y)).enumerate() {
                if weight > 0 {
                    let sum = &mut row[x / COARSENESS];
                    *sum = std::array::from_fn(|c| sum[c] + f32::from([r, g, b, 1][c]) * from_byte(weight));
                }
            }
        }
        Self(sums.blurred((sigma_cells / COARSENESS as f32).max(1.0)))
    }

    pub fn at(&self, x: usize, y: usize) -> Option<Vec3> {
        let cell = (Vec2::new(x as f32, y as f32).add_scalar(0.5) / COARSENESS as f32).add_scalar(-0.5);
        let [r, g, b, weight] = self.0.sample(cell);
        (weight > 1e-3).then(|| Vec3::new(r, g, b) / weight)
    }
}
