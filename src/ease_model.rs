//! How far clothes stand off a body: never less than nothing, often little, and sometimes much. The mirror's estimate of
//! a body from its silhouette and the booth's from a scan both rest on this.

use crate::maths::smoothstep;

/// Lengths are in any one unit.
#[derive(Clone, Copy)]
pub struct EaseModel {
    /// The error with which the ease is seen.
    pub sigma: f32,
    /// The share of cloth that is loose, and its mean ease.
    pub loose_share: f32,
    pub loose_ease: f32,
}

impl EaseModel {
    /// How likely an ease is to be seen on tight cloth, and on loose. Their sum is its density.
    pub fn densities(&self, ease: f32) -> [f32; 2] {
        let Self { sigma, loose_share, loose_ease } = *self;
        // A normal density; 2.5 stands for the root of 2π.
        let tight = (-0.5 * (ease / sigma - 0.5).powi(2)).exp() / (2.5 * sigma);
        let loose = smoothstep(ease, -sigma, 2.0 * sigma) * (-ease.max(0.0) / loose_ease).exp() / loose_ease;
        [(1.0 - loose_share) * tight, loose_share * loose]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_density_sums_to_about_one_and_a_wide_ease_is_loose() {
        let model = EaseModel { sigma: 0.003, loose_share: 0.6, loose_ease: 0.04 };
        let sum: f32 = (-100..4000).flat_map(|n| model.densities(n as f32 * 1e-4)).sum::<f32>() * 1e-4;
        let [tight, loose] = model.densities(0.03);
        assert!((sum - 1.0).abs() < 0.03 && tight < 1e-6 * loose, "{sum}");
    }
}
