//! A time-of-flight camera's faults. The sizes are typical ones, not measured on a device.

use fitroom_capture::picture::Plane;
use rand::Rng;

use super::sensor::Seen;
use crate::maths::{lerp, normal, smoothstep};

const RANGE_M: std::ops::Range<f32> = 0.5..4.5;
/// A step between neighbours that is an edge and no slope.
const EDGE_M: f32 = 0.1;

/// One standard deviation: 1.5 mm at a metre, 2.6 mm at two and 7 mm at four, and more on a slant.
fn spread_m(z_m: f32, squareness: f32) -> f32 {
    const LEAST_NOISE_M: f32 = 1.1e-3;
    const NOISE_PER_DEPTH_SQUARED: f32 = 3.8e-4;
    const LEAST_SQUARENESS: f32 = 0.1;
    (LEAST_NOISE_M + NOISE_PER_DEPTH_SQUARED * z_m * z_m) / squareness.max(LEAST_SQUARENESS).sqrt()
}

/// `strength` scales every fault; at 0 only the range and the rounding to millimetres are left.
pub fn measure_mm(seen: &Seen, strength: f32, random: &mut impl Rng) -> Plane<u16> {
    /// The chance that a pixel on an edge flies, and the shares of the way that it goes.
    const FLYING_CHANCE: f32 = 0.3;
    const LEAST_FLIGHT_SHARE: f32 = 0.05;
    const MOST_FLIGHT_SHARE: f32 = 0.6;
    /// Pixels drop out between these cosines.
    const NONE_LOST_COSINE: f32 = 0.3;
    const ALL_LOST_COSINE: f32 = 0.1;
    let (width, height) = seen.depth_m.size();
    Plane::from_fn(width, height, |x, y| {
        let mut z_m = seen.depth_m[(x, y)];
        let squareness = seen.squareness[(x, y)];
        let neighbours = [
            (x.saturating_sub(1), y),
            ((x + 1).min(width - 1), y),
            (x, y.saturating_sub(1)),
            (x, (y + 1).min(height - 1)),
        ];
        // A pixel across an edge gets light from both surfaces, and flies between them.
        if let Some(other_m) =
            neighbours.map(|at| seen.depth_m[at]).into_iter().find(|other_m| (other_m - z_m).abs() > EDGE_M)
            && random.random::<f32>() < FLYING_CHANCE * strength
        {
            z_m = lerp(z_m, other_m, random.random_range(LEAST_FLIGHT_SHARE..MOST_FLIGHT_SHARE));
        }
        // From 72 degrees on too little light comes back, and from 84 none.
        let is_lost = random.random::<f32>() < strength * smoothstep(squareness, NONE_LOST_COSINE, ALL_LOST_COSINE);
        z_m += strength * spread_m(z_m, squareness) * normal(random);
        if is_lost || !RANGE_M.contains(&z_m) { 0 } else { (1000.0 * z_m + 0.5) as u16 }
    })
}
