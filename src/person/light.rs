use fitroom_capture::Vec2;
use fitroom_capture::picture::{Rgb, luma};
use fitroom_db::Lighting;

use super::reader::Body;
use crate::maths::{from_byte, quantile, ramp};

/// Judges the light from the brighter greys of the room. The person is left out, so their skin and clothes never tint it.
pub fn estimate_lighting(colour: &Rgb, body: &Body) -> Lighting {
    const SIDE: usize = 32;
    let step = Vec2::new(colour.width() as f32, colour.height() as f32) / SIDE as f32;
    let points =
        (0..SIDE * SIDE).map(|n| step.component_mul(&Vec2::new((n % SIDE) as f32 + 0.5, (n / SIDE) as f32 + 0.5)));
    let is_grey = |pixel: &[u8; 3]| {
        let (low, high) = (pixel[0].min(pixel[1]).min(pixel[2]), pixel[0].max(pixel[1]).max(pixel[2]));
        high > 20 && f32::from(low) > 0.6 * f32::from(high)
    };
    let greys: Vec<_> =
        points.filter(|&point| body.mask.at(point) < 0.1).map(|point| colour.nearest(point)).filter(is_grey).collect();
    let bright = quantile(greys.iter().map(|&pixel| f32::from(luma(pixel))), 0.6).unwrap_or(0.0);
    let whites: Vec<_> = greys.iter().filter(|&&pixel| f32::from(luma(pixel)) >= bright).collect();
    let mean = |channel: usize| {
        (0.7 + whites.iter().map(|pixel| from_byte(pixel[channel])).sum::<f32>()) / (1 + whites.len()) as f32
    };
    Lighting { white: [0, 1, 2].map(mean), certainty: ramp(greys.len() as f32 / (SIDE * SIDE) as f32, 0.05, 0.3) }
}

/// The gain for each channel that moves cloth part of the way from one light to another.
///
/// A wall's paint is easily mistaken for the light's colour and the shopper must see the true one, so it is bounded.
pub fn gain_between(filmed: &Lighting, here: &Lighting) -> [f32; 3] {
    let strength = 0.5 * filmed.certainty.min(here.certainty).clamp(0.0, 1.0);
    let change =
        [0, 1, 2].map(|channel| strength * (here.white[channel].max(0.02) / filmed.white[channel].max(0.02)).ln());
    let exposure = change.iter().sum::<f32>() / 3.0;
    change.map(|change| (exposure.clamp(-0.4, 0.12) + (change - exposure).clamp(-0.05, 0.05)).exp())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn light(white: [f32; 3], certainty: f32) -> Lighting {
        Lighting { white, certainty }
    }

    #[test]
    fn follows_the_room_gently_and_only_when_sure() {
        let studio = light([0.8; 3], 1.0);
        assert_eq!(gain_between(&studio, &studio), [1.0; 3]);
        assert_eq!(gain_between(&studio, &light([0.1, 0.1, 0.9], 0.0)), [1.0; 3]);
        let [red, _, blue] = gain_between(&studio, &light([0.5, 0.4, 0.3], 1.0));
        assert!(red < 0.8 && red > blue && red / blue < 1.11, "{red} {blue}");
    }
}
