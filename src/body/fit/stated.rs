//! A height and a weight that the person gives, as evidence of their shape.

use std::ops::RangeInclusive;

use rayon::prelude::*;

use super::gauss_newton::ShapeTerm;
use crate::body::shape::Model;
use crate::mesh::Mesh;

const DENSITY_KG_PER_M3: f32 = 1010.0;

/// What a shopper has said of themselves.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Stated {
    pub height_m: Option<f32>,
    pub weight_kg: Option<f32>,
}

impl Stated {
    pub const HEIGHTS_M: RangeInclusive<f32> = 1.0..=2.4;
    pub const WEIGHTS_KG: RangeInclusive<f32> = 20.0..=300.0;

    pub(super) fn terms(&self, model: &Model, shape: &[f32]) -> Vec<ShapeTerm> {
        /// Tighter than people know them, since the scan's many points would otherwise outvote them.
        const HEIGHT_SIGMA_M: f32 = 0.004;
        const WEIGHT_SIGMA_KG: f32 = 0.5;
        let height_m: fn(&Mesh) -> f32 = |mesh| mesh.bounds().1.y - mesh.bounds().0.y;
        let weight_kg: fn(&Mesh) -> f32 = |mesh| DENSITY_KG_PER_M3 * mesh.volume();
        let term = |measure: fn(&Mesh) -> f32, wanted: f32, sigma: f32| {
            let at = |shape: &[f32]| measure(&Mesh::new("", model.shaped_m(shape).0, model.triangles.clone())) / sigma;
            let now = at(shape);
            let nudged = |n: usize| Vec::from_iter(shape.iter().enumerate().map(|(k, own)| own + f32::from(k == n)));
            ShapeTerm {
                slopes: (0..shape.len()).into_par_iter().map(|n| at(&nudged(n)) - now).collect(),
                residual: now - wanted / sigma,
            }
        };
        let height = self.height_m.map(|wanted| term(height_m, wanted, HEIGHT_SIGMA_M));
        Vec::from_iter(height.into_iter().chain(self.weight_kg.map(|wanted| term(weight_kg, wanted, WEIGHT_SIGMA_KG))))
    }
}
