//! A coarse colour histogram of the torso, by which the tracker knows a person again.

use crate::picture::Rgb;
use crate::{Joint, Skeleton, Vec2};

const LEVELS: usize = 4;

/// The colours of a person's torso: enough to tell them from a passer-by, far too little to identify anyone.
pub struct TorsoHistogram([f32; LEVELS * LEVELS * LEVELS]);

impl TorsoHistogram {
    pub fn of(colour: &Rgb, skeleton: &Skeleton) -> Self {
        /// The samples lie in this many rows and columns to a torso length.
        const ROWS_PER_TORSO: f32 = 22.0;
        const COLUMNS_PER_TORSO: f32 = 24.0;
        let neck = skeleton.middle(Joint::Shoulder).px;
        let pelvis = skeleton.middle(Joint::Hip).px;
        let down = pelvis - neck;
        let mut shares = [0.0; LEVELS * LEVELS * LEVELS];
        for n in 0..24 * 9 {
            let point = neck
                + down * (n / 9) as f32 / ROWS_PER_TORSO
                + Vec2::new(down.y, -down.x) * ((n % 9) as f32 - 4.0) / COLUMNS_PER_TORSO;
            if !colour.contains(point) {
                continue;
            }
            // Each colour is shared among the eight bins round it, so that a change of light moves the look smoothly.
            let place = colour.nearest(point).map(|value| f32::from(value) / 255.1 * (LEVELS - 1) as f32);
            for corner in 0..8 {
                let bin: [usize; 3] = std::array::from_fn(|c| place[c] as usize + (corner >> c & 1));
                let weight: f32 = (0..3).map(|c| 1.0 - (place[c] - bin[c] as f32).abs()).product();
                shares[(bin[0] * LEVELS + bin[1]) * LEVELS + bin[2]] += weight;
            }
        }
        let total = shares.iter().sum::<f32>().max(1e-6);
        Self(shares.map(|share| share / total))
    }

    /// The share of colour that two looks have in common, from 0 to 1.
    pub fn likeness(&self, other: &TorsoHistogram) -> f32 {
        self.0.iter().zip(&other.0).map(|(a, b)| a.min(*b)).sum()
    }

    pub fn towards(&self, other: &TorsoHistogram, fraction: f32) -> TorsoHistogram {
        TorsoHistogram(std::array::from_fn(|bin| self.0[bin] + fraction * (other.0[bin] - self.0[bin])))
    }
}
