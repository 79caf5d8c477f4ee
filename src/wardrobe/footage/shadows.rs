//! Lifts the shadow that an arm or hair has cast on the cloth beside it. Once that is gone and the cloth runs on, the
//! shadow would stay as a dark line or a stain.

use fitroom_capture::Vec3;
use fitroom_capture::picture::{Grey, Plane, Rgb};

use crate::maths::{from_byte, smoothstep};

/// Distances from what was hidden: up to the first a shadow is lifted in full, and from the second there is none.
const REACHES: [f32; 2] = [0.03, 0.06];
/// Colour is averaged over these distances: in the shadow, and beyond it.
const SMOOTHINGS: [f32; 2] = [0.007, 0.04];
/// Cloth that needs up to the first of these gains is in a shadow, and from the second is a darker cloth.
const GAINS: [f32; 2] = [1.35, 1.9];

const FAINTEST_GAIN: f32 = 1.04;

/// The mean colour round each pixel, of the cloth that is `seen`.
fn mean_colours(colour: &Rgb, seen: &Grey, sigma_px: f32) -> Plane<Vec3> {
    let weighted = colour.zip(seen, |[r, g, b], seen| [r, g, b, 1].map(|value| f32::from(value) * from_byte(seen)));
    weighted.blurred(sigma_px).map(|[r, g, b, weight]| Vec3::new(r, g, b) / weight.max(1e-3))
}

/// Each pixel's distance from a `hole`, and the colour there of the `known` cloth that lies beyond its shadow.
fn lit_cloth(colour: &Rgb, hole: &Grey, known: &Grey, torso_px: f32) -> (Plane<f32>, Plane<Vec3>) {
    let distances = hole.distance_outside_px().map(|distance_px| distance_px / torso_px);
    let lit = known.zip(&distances, |known, distance| known * u8::from(distance > REACHES[1]));
    (distances, mean_colours(colour, &lit, SMOOTHINGS[1] * torso_px))
}

/// Brightens the `known` cloth beside a `hole` to the level of the cloth further in.
pub fn lift_shadows(colour: &mut Rgb, hole: &Grey, known: &Grey, torso_px: f32) {
    let (distances, beyond) = lit_cloth(colour, hole, known, torso_px);
    let here = mean_colours(colour, known, SMOOTHINGS[0] * torso_px);
    colour.update(|x, y, pixel| {
        let here = here[(x, y)];
        let beyond = beyond[(x, y)];
        let gain = beyond.sum() / here.sum().max(1.0);
        let is_shadow = smoothstep(gain, 1.0, FAINTEST_GAIN) * smoothstep(gain, GAINS[1], GAINS[0]);
        // Each channel by itself, since skin also tints the cloth that it shades.
        let lift = (beyond - here) * is_shadow * smoothstep(distances[(x, y)], REACHES[1], REACHES[0]);
        *pixel = std::array::from_fn(|c| (f32::from(pixel[c]) + lift[c]) as u8);
    });
}

/// The `known` cloth beside a `hole` that is too dark to be lifted. A dark trim runs on away from the hole, and a shadow
/// does not.
pub fn deep_shadows(colour: &Rgb, hole: &Grey, known: &Grey, torso_px: f32) -> Grey {
    const LEAST_GAIN: f32 = 1.55;
    /// Black cloth has no shadows to speak of.
    const LEAST_LOSS: f32 = 70.0;
    const PENUMBRA: f32 = 0.012;
    let (distances, beyond) = lit_cloth(colour, hole, known, torso_px);
    let is_dark = |own: [u8; 3], beyond: Vec3| {
        let own: f32 = own.into_iter().map(f32::from).sum();
        beyond.sum() > (LEAST_GAIN * own).max(own + LEAST_LOSS)
    };
    let dark = colour.zip(&beyond, is_dark);
    let dark = dark.zip(known, |is_dark, known| known * u8::from(is_dark)).dilated(PENUMBRA * torso_px);
    let trims = dark.regions_holding(|x, y| distances[(x, y)] > REACHES[1] + 2.0 * PENUMBRA);
    dark.regions_holding(|x, y| distances[(x, y)] < PENUMBRA).zip(&trims, u8::saturating_sub)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shadow_beside_a_hole_goes_and_a_black_trim_stays() {
        let lifted = |beside: u8| {
            let mut colour = Rgb::from_fn(120, 60, |x, _| [if x < 28 { beside } else { 200 }; 3]);
            let hole = Grey::from_fn(120, 60, |x, _| 255 * u8::from(x < 20));
            lift_shadows(&mut colour, &hole, &hole.map(|hole| 255 - hole), 300.0);
            [22, 60].map(|x| colour[(x, 30)][0])
        };
        assert!(lifted(160).iter().all(|value| value.abs_diff(200) < 4), "{:?}", lifted(160));
        assert_eq!(lifted(40), [40, 200]);
    }

    #[test]
    fn a_black_blot_beside_a_hole_is_a_shadow_and_a_black_stripe_from_it_is_none() {
        let is_black = |x: usize, y: usize| (x < 32 && (10..25).contains(&y)) || (60..68).contains(&y);
        let colour = Rgb::from_fn(120, 90, |x, y| if is_black(x, y) { [15; 3] } else { [190, 40, 50] });
        let hole = Grey::from_fn(120, 90, |x, _| 255 * u8::from(x < 20));
        let shadows = deep_shadows(&colour, &hole, &hole.map(|hole| 255 - hole), 300.0);
        assert_eq!([(26, 17), (26, 42), (26, 64)].map(|at| shadows[at]), [255, 0, 0]);
    }
}
