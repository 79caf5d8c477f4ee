//! The edge of skin or hair against clothes is a mix of the two, most of all on a fast hand. Left in the picture, it
//! would outline them in the colour of clothes that are gone, so the mix is solved for and undone.

mod smoothing;
mod spill;
mod unmixing;

use fitroom_capture::picture::Rgb;
use fitroom_capture::{Vec2, Vec3};

use super::colour_tables::ColourTables;
use super::labels::{Class, Labels};
use super::local_means::LocalMeans;
use crate::maths::smoothstep;
pub use unmixing::Fringe;
use unmixing::{Behind, SMEARING_BLUR, TINT_BANDS};

/// The ends of hair let the clothes through, as a slight blur does.
const HAIR_BLUR: f32 = 0.35;

impl Labels {
    /// Gives the clothes what is mostly theirs of the edges of skin and hair. `view` is the picture on the labels' grid,
    /// and `blur` runs from 0 where skin at a pixel is at rest to 1 in fast motion. `plainness` runs from 0 where it
    /// may have fingers to 1.
    pub fn unmix_edges(
        &mut self,
        view: &Rgb,
        cells_per_torso: f32,
        tables: &ColourTables,
        blur: impl Fn(Vec2) -> f32,
        plainness: impl Fn(Vec2) -> f32,
    ) -> Fringe {
        /// The clothes' colours are averaged with a sigma of this share of the widest band.
        const CLOTH_SIGMA_SHARE: f32 = 0.33;
        let clothed = self[Class::Clothes].map(|share| 255 * u8::from(share > 127));
        let behind = Behind {
            grid: self.grid,
            view,
            cells_per_torso,
            colours: LocalMeans::of(view, &clothed.eroded(1.0), CLOTH_SIGMA_SHARE * TINT_BANDS[1] * cells_per_torso),
            depths: clothed.distance_outside_px().map(|cells| cells / cells_per_torso),
        };
        let mut fringe = Fringe { share: clothed.map(|_| 0), colour: view.clone(), sheerness: clothed.map(|_| 0) };
        let bare = self.sum(&[Class::Skin, Class::Face]);
        let [usual_skin, usual_hair] = [Class::Skin, Class::Hair].map(|class| tables.mean(class).map(Vec3::from));
        let usual_face = tables.complexion().map(Vec3::from);
        // Gloves pass for skin, and would dye the jaw.
        let usual_bare = |at| if self[Class::Face][at] > self[Class::Skin][at] { usual_face } else { usual_skin };
        let lost_skin = behind.unmix(&bare, usual_bare, &blur, &mut fringe);
        let lost_skin = lost_skin.zip(&behind.rims(&bare, &self.person()), u8::max);
        // A trace of skin in a lock of hair must not give it the skin's colour.
        fringe.share = fringe.share.zip(&self[Class::Hair], |share, hair| share.saturating_sub(hair.saturating_mul(3)));
        let lost_hair = behind.unmix(&self[Class::Hair], |_| usual_hair, |_| HAIR_BLUR, &mut fringe);
        self.give_plane_to_clothes(Class::Skin, &lost_skin);
        self.give_plane_to_clothes(Class::Face, &lost_skin);
        self.give_plane_to_clothes(Class::Hair, &lost_hair);
        self.smooth_hair(&behind, &mut fringe);
        self.smooth_skin(&behind, &blur, plainness, &mut fringe);
        self.antialias_skin(view, |point_px| smoothstep(blur(point_px), 1.0, SMEARING_BLUR), &mut fringe);
        // Where hair meets skin it is redder than usual without any spill.
        behind.despill(
            &self[Class::Hair].zip(&bare.dilated(3.0), u8::saturating_sub),
            usual_hair,
            &clothed,
            &mut fringe,
        );
        // Hands lie before the top so often that their usual colour has some of its hue.
        behind.despill(&self.sum(&[Class::Skin, Class::Face]), usual_face, &clothed, &mut fringe);
        fringe
    }
}

#[cfg(test)]
mod tests {
    use super::super::grid::Grid;
    use super::*;
    use crate::maths::colour_difference;
    use crate::maths::from_byte;
    use crate::maths::mix;

    #[test]
    fn a_blurred_hand_of_any_tone_loses_the_colour_of_the_top_behind_it() {
        for (skin, top) in [([225, 180, 160], [15, 15, 20]), ([80, 52, 40], [235, 235, 240])] {
            let truth = |x: usize| ((x as f32 - 36.0) / 6.0).clamp(0.0, 1.0);
            let view = Rgb::from_fn(80, 20, |x, _| mix(top, skin, truth(x)));
            // The parser gives the whole blur to the hand.
            let is_hand = |x: f32| f32::from(x > 36.5);
            let mut labels =
                Labels::from_fn(Grid::whole(view.size(), 1), |at| [0.0, is_hand(at.x), 0.0, 1.0 - is_hand(at.x), 0.0]);
            let fringe = labels.unmix_edges(&view, 200.0, &ColourTables::default(), |_| 1.0, |_| 0.0);
            let tint = |x: usize, share: u8| {
                let shown = mix(view[(x, 10)], fringe.colour[(x, 10)], from_byte(share));
                f32::from(colour_difference(shown, skin)) * from_byte(labels[Class::Skin][(x, 10)])
            };
            let before = (37..80).map(|x| f32::from(colour_difference(view[(x, 10)], skin))).sum::<f32>();
            let after = (37..80).map(|x| tint(x, fringe.share[(x, 10)])).sum::<f32>();
            assert!(after < 0.4 * before && labels[Class::Skin][(42, 10)] == 255, "{before} {after}");
        }
    }
}
