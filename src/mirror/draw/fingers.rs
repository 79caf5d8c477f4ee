//! Gives back the blurred fingers that the labels lose before a loud top. Each pixel there is solved as a mix of skin and
//! of the top in any shade, and its skin is laid over the new garment.

use fitroom_capture::picture::{Grey, Rgb};
use fitroom_capture::{Vec2, Vec3};
use nalgebra::Matrix3x2;

use super::shopper::Shopper;
use crate::maths::{from_byte, mix, quantile, ramp, to_byte};
use crate::person::{Class, Grid};

/// A hand lies within the first of these of its middle, and what is lost of it within the second of its labels.
const HAND_REACH: f32 = 0.42;
const LOST_REACH: f32 = 0.16;
const FINGER_RADIUS: f32 = 0.015;
/// Motions of a whole hand: from the first it is smeared instead, and from the second nothing is restored.
const MOTIONS: [f32; 2] = [0.3, 1.0];
/// The sine of the angle between the colours of skin and top, from which a mix of them can be solved.
const LEAST_SINE: f32 = 0.3;
/// A top with a lower luma has no hue to go by.
const DARKEST_TOP: f32 = 60.0;
/// Shares of skin: up to the first is noise, and from the second a pixel is opaque.
const SHARES: [f32; 2] = [0.17, 0.8];
/// Brightnesses, as shares of skin's and top's own: up to the first a pixel is a strap or a print, and from the second a mix.
const BRIGHTNESSES: [f32; 2] = [0.6, 0.78];
/// From the first it may be a white badge, and from the second it is.
const GLARES: [f32; 2] = [1.2, 1.4];
/// What a mix leaves unexplained: up to the first it is one, and from the second it is none.
const RESIDUALS: [f32; 2] = [7.0, 14.0];
/// The top's edge against a pale wall is such a mix too, within this of it.
const RIM: f32 = 0.035;

/// Solves colours as mixes of two.
struct Key {
    colours: Matrix3x2<f32>,
    inverse: nalgebra::Matrix2x3<f32>,
}

impl Key {
    /// `None` if the two differ too little in hue.
    fn of(skin: Vec3, top: Vec3) -> Option<Self> {
        let colours = Matrix3x2::from_columns(&[skin, top]);
        let inverse = (colours.transpose() * colours).try_inverse()? * colours.transpose();
        let is_loud = skin.cross(&top).norm() > LEAST_SINE * skin.norm() * top.norm() && top.mean() > DARKEST_TOP;
        is_loud.then_some(Self { colours, inverse })
    }

    /// From 0 to 1, how much of a colour is skin.
    fn skin_share(&self, colour: [u8; 3]) -> f32 {
        let seen = Vec3::from(colour.map(f32::from));
        let amounts: Vec2 = self.inverse * seen;
        let is_mix = ramp(amounts.sum(), BRIGHTNESSES[0], BRIGHTNESSES[1])
            * ramp(amounts.sum(), GLARES[1], GLARES[0])
            * ramp((self.colours * amounts - seen).norm(), RESIDUALS[1], RESIDUALS[0]);
        let share = amounts.x / amounts.sum().max(BRIGHTNESSES[0]);
        is_mix * ((share - SHARES[0]) / (SHARES[1] - SHARES[0])).clamp(0.0, 1.0)
    }
}

fn median_colour(view: &Rgb, shares: &Grey) -> Option<Vec3> {
    let sure = || view.pixels().iter().zip(shares.pixels()).step_by(3).filter(|(_, share)| **share > 200);
    let [r, g, b] = [0, 1, 2].map(|c| quantile(sure().map(|(colour, _)| f32::from(colour[c])), 0.5));
    Some(Vec3::new(r?, g?, b?))
}

fn restore_hand(shopper: &Shopper, changed: &Grey, grid: Grid, strength: f32, picture: &mut Rgb) -> Option<()> {
    let labels = &shopper.labels;
    let view = grid.resample(&shopper.view, &labels.grid);
    let [skin, clothes] = [Class::Skin, Class::Clothes].map(|class| grid.resample(&labels[class], &labels.grid));
    let skin_colour = median_colour(&view, &skin)?;
    let key = Key::of(skin_colour, median_colour(&view, &clothes)?)?;
    let [changed, person] = [changed, &shopper.person].map(|plane| grid.resample(plane, &labels.grid));
    let cells_per_torso = shopper.cells_per_torso();
    let hand = grid.plane(|at, point_px| skin[at] * u8::from(shopper.neck_gap(point_px) > RIM));
    let off_hand = hand.distance_outside_px();
    let by_hair = grid.resample(&labels[Class::Hair], &labels.grid).dilated(RIM * cells_per_torso);
    let free = person.eroded(RIM * cells_per_torso).zip(&by_hair, u8::saturating_sub);
    let shares = grid.plane(|at, _| match free[at] > 127 && off_hand[at] < LOST_REACH * cells_per_torso {
        true => to_byte(strength * key.skin_share(view[at])),
        false => 0,
    });
    let broad =
        shares.zip(&hand, u8::max).map(|share| 255 * u8::from(share > 40)).opened(FINGER_RADIUS * cells_per_torso);
    let joined = broad.regions_holding(|x, y| hand[(x, y)] > 200).dilated(1.5);
    let lost = shares.zip(&joined, u8::min).blurred(0.7).zip(&changed.dilated(1.0), u8::min);
    let colour = skin_colour.map(|value| value as u8).into();
    // Codecs smear the skin's hue a little way round any hand.
    let fingers = joined.zip(&hand.dilated(3.0 * FINGER_RADIUS * cells_per_torso), u8::saturating_sub);
    let lost = lost.zip(&fingers.dilated(3.5 * FINGER_RADIUS * cells_per_torso).blurred(1.0), u8::min);
    let lost = lost.zip(&skin.eroded(1.0), u8::saturating_sub);
    grid.enlarge_where::<u8, 0>(&lost, [], picture, |pixel, _, share, []| {
        *pixel = mix(*pixel, colour, from_byte(share))
    });
    Some(())
}

/// `changed` says on the labels' grid where `picture` no longer shows their clothes.
pub fn restore_fingers(shopper: &Shopper, changed: &Grey, picture: &mut Rgb) {
    let boxes_px = shopper.body.figure.hand_boxes_px(HAND_REACH);
    for side in (0..2).filter(|&side| !shopper.arms_behind[side][1]) {
        let grid = Grid::covering(boxes_px[side], shopper.labels.grid.step_px, picture.size());
        restore_hand(shopper, changed, grid, ramp(shopper.hand_motions[side], MOTIONS[1], MOTIONS[0]), picture);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_blur_of_any_skin_is_found_before_a_loud_top_and_its_folds_and_a_dark_strap_are_not() {
        for (skin, top) in [([190, 150, 130], [215, 135, 5]), ([105, 70, 55], [30, 90, 200])] {
            let key = Key::of(Vec3::from(skin.map(f32::from)), Vec3::from(top.map(f32::from))).unwrap();
            assert!((key.skin_share(mix(top, skin, 0.5)) - 0.5).abs() < 0.06);
            let shares = [skin, top, mix(top, [0; 3], 0.4), [25, 27, 30]].map(|colour| key.skin_share(colour));
            assert_eq!(shares, [1.0, 0.0, 0.0, 0.0]);
        }
        assert!(Key::of(Vec3::new(190.0, 150.0, 130.0), Vec3::repeat(200.0)).is_none());
    }
}
