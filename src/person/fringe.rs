//! Skin's edge against clothes is a mix of the two, most of all on a fast hand. Left in the picture, it would outline
//! the hand in the colour of clothes that are gone, so the mix is solved for and undone.

use fitroom_capture::picture::{Grey, Plane, Rgb};
use fitroom_capture::{Vec2, Vec3};

use super::labels::{Class, Labels};
use crate::maths::{from_byte, lerp, ramp, to_byte};

/// How far into the skin the clothes' colour may reach: at rest, where darker skin further in is shadow, and in a blur.
const BANDS: [f32; 2] = [0.016, 0.06];
/// The share that their usual skin has in the colour of a blurred hand.
const MOST_USUAL: f32 = 0.5;
/// The colours of the two sides are found in cells this many times coarser than the labels'.
const COARSENESS: usize = 3;
/// Contrasts between the two sides: below the first a mix cannot be solved, from the second it can.
const CONTRASTS: [f32; 2] = [18.0, 45.0];
/// A cell with less skin than the first is clothes, and with more than the second all skin.
const SKIN_SHARES: [f32; 2] = [0.12, 0.6];

/// On the labels' grid: the share of each cell's colour that is the clothes', and the skin's own colour there.
pub struct Fringe {
    pub share: Grey,
    pub skin_colour: Rgb,
}

/// Weighted sums of colour, and the weight.
fn local_sums(view: &Rgb, weights: &Grey, sigma_cells: f32) -> Plane<[f32; 4]> {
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
    sums.blurred(sigma_cells / COARSENESS as f32)
}

fn mean_at(sums: &Plane<[f32; 4]>, x: usize, y: usize) -> Option<Vec3> {
    let [r, g, b, weight] = sums[(x / COARSENESS, y / COARSENESS)];
    (weight > 0.02).then(|| Vec3::new(r, g, b) / weight)
}

impl Labels {
    /// Gives the clothes what is mostly theirs of the skin's edge. `view` is the picture on the labels' grid, and
    /// `blur` runs from 0 at rest to 1 in fast motion. `smear` gives the same at one pixel, with the usual colour of their
    /// skin, since the middle of a blurred hand is a mix too.
    pub fn unmix_skin(
        &mut self,
        view: &Rgb,
        cells_per_torso: f32,
        blur: f32,
        smear: impl Fn(Vec2) -> Option<(f32, [f32; 3])>,
    ) -> Fringe {
        let band = lerp(BANDS[0], BANDS[1], blur) * cells_per_torso;
        let sigma_cells = (0.8 * band).max(COARSENESS as f32);
        let bare = self.sum(&[Class::Skin, Class::Face]);
        let clothed = self[Class::Clothes].map(|share| 255 * u8::from(share > 127));
        let depth = clothed.distance_outside_px();
        // A finger has no deep middle, so its shallow cells still count for a little.
        let pure = bare.zip(&depth, |bare, depth| match bare {
            200.. => to_byte(lerp(0.06, 1.0, ramp(depth, 0.3 * band, band))),
            _ => 0,
        });
        let skins = local_sums(view, &pure, sigma_cells);
        let cloths = local_sums(view, &clothed.eroded(1.0), sigma_cells);
        let mut fringe = Fringe { share: bare.map(|_| 0), skin_colour: view.clone() };
        for y in 0..view.height() {
            for x in (0..view.width()).filter(|&x| bare[(x, y)] > 0 && depth[(x, y)] < band) {
                let Some((skin, cloth)) = mean_at(&skins, x, y).zip(mean_at(&cloths, x, y)) else { continue };
                let usual = smear(self.grid.to_px(x, y));
                let skin = usual.map_or(skin, |(blur, usual)| skin.lerp(&Vec3::from(usual), MOST_USUAL * blur));
                let across = skin - cloth;
                let seen = Vec3::from(view[(x, y)].map(f32::from));
                let solved = ((seen - cloth).dot(&across) / (across.norm_squared() + 1.0)).clamp(0.0, 1.0);
                let trust = ramp(across.norm(), CONTRASTS[0], CONTRASTS[1]) * ramp(depth[(x, y)], band, 0.4 * band);
                let skin_share = lerp(1.0, solved, trust);
                fringe.share[(x, y)] = to_byte((1.0 - skin_share) * ramp(bare[(x, y)].into(), 0.0, 80.0));
                fringe.skin_colour[(x, y)] = skin.map(|value| value as u8).into();
                let lost = ramp(skin_share, SKIN_SHARES[1], SKIN_SHARES[0]);
                for class in [Class::Skin, Class::Face] {
                    let own = &mut self.planes[class as usize][(x, y)];
                    let moved = (f32::from(*own) * lost) as u8;
                    *own -= moved;
                    let clothes = &mut self.planes[Class::Clothes as usize][(x, y)];
                    *clothes = clothes.saturating_add(moved);
                }
            }
        }
        fringe
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::maths::{colour_difference, mix};
    use crate::person::Grid;

    #[test]
    fn a_blurred_hand_of_any_tone_loses_the_colour_of_the_top_behind_it() {
        for (skin, top) in [([225, 180, 160], [15, 15, 20]), ([80, 52, 40], [235, 235, 240])] {
            let truth = |x: usize| ((x as f32 - 36.0) / 6.0).clamp(0.0, 1.0);
            let view = Rgb::from_fn(80, 20, |x, _| mix(top, skin, truth(x)));
            // The parser gives the whole blur to the hand.
            let is_hand = |x: f32| f32::from(x > 36.5);
            let mut labels =
                Labels::from_fn(Grid::whole(view.size(), 1), |at| [0.0, is_hand(at.x), 0.0, 1.0 - is_hand(at.x), 0.0]);
            let fringe = labels.unmix_skin(&view, 200.0, 1.0, |_| None);
            let tint = |x: usize, share: u8| {
                let shown = mix(view[(x, 10)], fringe.skin_colour[(x, 10)], from_byte(share));
                f32::from(colour_difference(shown, skin)) * from_byte(labels[Class::Skin][(x, 10)])
            };
            let before = (37..80).map(|x| f32::from(colour_difference(view[(x, 10)], skin))).sum::<f32>();
            let after = (37..80).map(|x| tint(x, fringe.share[(x, 10)])).sum::<f32>();
            assert!(after < 0.4 * before && labels[Class::Skin][(42, 10)] == 255, "{before} {after}");
        }
    }
}
