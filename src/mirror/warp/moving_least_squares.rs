//! Affine moving least squares (Schaefer et al. 2006, section 2.1).

use fitroom_capture::Vec2;
use nalgebra::Matrix2;

/// A control point and where it goes.
pub type Control = (Vec2, Vec2);

/// Moves `point` by the affine map that best fits the controls near it.
///
/// With `stiffness` 0 the controls are hit exactly. It is a distance: within it all controls count alike, so a large
/// one gives a single affine map, which cannot fold.
pub fn warp(controls: &[Control], point: Vec2, stiffness: f32) -> Vec2 {
    let mut total = 0.0;
    let mut from_sum = Vec2::zeros();
    let mut to_sum = Vec2::zeros();
    let mut spread = Matrix2::zeros();
    let mut cross = Matrix2::zeros();
    for (from, to) in controls {
        let from = from - point;
        let to = to - point;
        let weight = (from.norm_squared() + stiffness * stiffness + 1e-4).powi(-2);
        total += weight;
        from_sum += from * weight;
        to_sum += to * weight;
        spread += from * from.transpose() * weight;
        cross += to * from.transpose() * weight;
    }
    let from_mean = from_sum / total;
    let to_mean = to_sum / total;
    // Controls on one line say nothing across it; there the map stays the identity.
    let prior = Matrix2::identity() * 1e-7;
    let spread = spread / total - from_mean * from_mean.transpose() + prior;
    let cross = cross / total - to_mean * from_mean.transpose() + prior;
    point + to_mean - cross * spread.try_inverse().unwrap_or_default() * from_mean
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    fn lattice() -> impl Iterator<Item = Vec2> {
        (0..8).map(|n| Vec2::new((n % 2) as f32 * 0.6 - 0.3, (n / 2) as f32 * 0.3))
    }

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn reproduces_any_affine_map(m in prop::array::uniform6(-1.5f32..1.5), at in prop::array::uniform2(-0.5f32..1.2)) {
            let map = |p: Vec2| Matrix2::new(m[0], m[1], m[2], m[3]) * p + Vec2::new(m[4], m[5]);
            let controls: Vec<_> = lattice().map(|from| (from, map(from))).collect();
            prop_assert!((warp(&controls, at.into(), 0.1) - map(at.into())).norm() < 1e-3);
        }

        #[test]
        fn hits_its_controls(moves in prop::array::uniform8(prop::array::uniform2(-0.1f32..0.1))) {
            let controls: Vec<_> = lattice().zip(moves).map(|(from, by)| (from, from + Vec2::from(by))).collect();
            prop_assert!(controls.iter().all(|(from, to)| (warp(&controls, *from, 0.0) - to).norm() < 1e-3));
        }
    }
}
