//! Estimates the light of a scene from its near-white surfaces.

use fitroom_capture::Vec2;
use fitroom_capture::picture::{Rgb, luma};
use fitroom_db::Lighting;

use super::body::Body;
use crate::maths::{from_byte, lerp, quantile, smoothstep};

/// A white beyond this is a backdrop that is blown out on purpose. A studio exposes white cloth to about this.
const BRIGHTEST_WHITE: f32 = 0.95;
/// A colour is grey enough to show the light's tint if its weakest channel has this share of its strongest.
const GREYNESS: f32 = 0.45;
/// The share of a change of exposure that cloth follows, and the most, as logarithms.
const FOLLOWED: f32 = 0.9;
const MOST_DIMMING: f32 = 1.25;
const MOST_BRIGHTENING: f32 = 0.1;
/// The most that a channel departs from the others in a lit room and in a dim one.
const MOST_TINT: [f32; 2] = [0.06, 0.16];
/// No white, and no channel of one, counts as darker than this.
const DARKEST_WHITE: f32 = 0.02;

/// Judges the light's colour from the brighter greys of the room, so that skin and clothes never tint it. Its strength
/// is that of the picture's highlights, since a dark wall is no dim light.
pub fn estimate_lighting(colour: &Rgb, body: &Body) -> Lighting {
    const SIDE: usize = 32;
    /// A point is of the room where the mask is below this.
    const FAINT_MASK: f32 = 0.1;
    /// A colour with no channel above this is too dark to show a tint.
    const DARKEST_GREY: u8 = 20;
    /// Greys from this quantile of luma are whites. One more white, of this brightness, is always counted.
    const WHITE_QUANTILE: f32 = 0.6;
    const PRIOR_WHITE: f32 = 0.7;
    /// This quantile of the person's luma is their highlight.
    const HIGHLIGHT_QUANTILE: f32 = 0.97;
    /// Shares of the picture that are grey: from the first the estimate counts, and from the second in full.
    const LEAST_GREY_SHARE: f32 = 0.05;
    const AMPLE_GREY_SHARE: f32 = 0.3;
    let step = Vec2::new(colour.width() as f32, colour.height() as f32) / SIDE as f32;
    let points =
        (0..SIDE * SIDE).map(|n| step.component_mul(&Vec2::new((n % SIDE) as f32 + 0.5, (n / SIDE) as f32 + 0.5)));
    let (room, person): (Vec<_>, Vec<_>) = points.partition(|&point| body.mask.at(point) < FAINT_MASK);
    let is_grey = |pixel: &[u8; 3]| {
        let (low, high) = (pixel[0].min(pixel[1]).min(pixel[2]), pixel[0].max(pixel[1]).max(pixel[2]));
        high > DARKEST_GREY && f32::from(low) > GREYNESS * f32::from(high)
    };
    let greys: Vec<_> = room.iter().map(|&point| colour.nearest(point)).filter(is_grey).collect();
    let bright = quantile(greys.iter().map(|&pixel| f32::from(luma(pixel))), WHITE_QUANTILE).unwrap_or(0.0);
    let whites: Vec<_> = greys.iter().filter(|&&pixel| f32::from(luma(pixel)) >= bright).collect();
    let white = [0, 1, 2].map(|channel| {
        (PRIOR_WHITE + whites.iter().map(|pixel| from_byte(pixel[channel])).sum::<f32>()) / (1 + whites.len()) as f32
    });
    let highlight =
        quantile(person.iter().map(|&point| from_byte(luma(colour.nearest(point)))), HIGHLIGHT_QUANTILE).unwrap_or(0.0);
    let lift = (highlight / brightness(white)).max(1.0);
    Lighting {
        white: white.map(|channel| (channel * lift).min(1.0)),
        certainty: smoothstep(greys.len() as f32 / (SIDE * SIDE) as f32, LEAST_GREY_SHARE, AMPLE_GREY_SHARE),
    }
}

fn brightness(white: [f32; 3]) -> f32 {
    (white.iter().sum::<f32>() / 3.0).max(DARKEST_WHITE)
}

/// The gain for each channel that moves cloth part of the way from one light to another.
///
/// A wall's paint is easily mistaken for the light's colour and the shopper must see the true one, so it is bounded.
/// In a dim room true colours would glow, so there it follows further.
pub fn gain_between(filmed: &Lighting, here: &Lighting) -> [f32; 3] {
    /// Changes of exposure, as logarithms: down to the first a room is lit, and from the second dim.
    const LIT_CHANGE: f32 = -0.25;
    const DIM_CHANGE: f32 = -0.7;
    let certainty = filmed.certainty.min(here.certainty).clamp(0.0, 1.0);
    let [before, after] = [filmed, here].map(|light| brightness(light.white));
    let change = (after.min(BRIGHTEST_WHITE) / before.min(BRIGHTEST_WHITE)).ln();
    let dimness = smoothstep(change, LIT_CHANGE, DIM_CHANGE);
    let strength = certainty * FOLLOWED;
    let exposure = (strength * change).clamp(-MOST_DIMMING, MOST_BRIGHTENING);
    let most_tint = lerp(MOST_TINT[0], MOST_TINT[1], dimness);
    [0, 1, 2].map(|channel| {
        let tint = ((here.white[channel].max(DARKEST_WHITE) / after)
            / (filmed.white[channel].max(DARKEST_WHITE) / before))
            .ln();
        (exposure + (strength * tint).clamp(-most_tint, most_tint)).exp()
    })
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
        let [red, _, blue] = gain_between(&studio, &light([0.8, 0.65, 0.5], 1.0));
        assert!(red < 1.02 && red > blue && red / blue < 1.14, "{red} {blue}");
        assert_eq!(gain_between(&light([BRIGHTEST_WHITE; 3], 1.0), &light([1.0; 3], 1.0)), [1.0; 3]);
    }

    #[test]
    fn white_cloth_is_hardly_brighter_than_a_dim_rooms_own_white() {
        let dim = [0.4, 0.3, 0.2];
        let gain = gain_between(&light([BRIGHTEST_WHITE; 3], 1.0), &light(dim, 1.0));
        assert!(gain[1] * BRIGHTEST_WHITE < 1.15 * dim[1] && gain[0] > 1.25 * gain[2], "{gain:?}");
    }
}
