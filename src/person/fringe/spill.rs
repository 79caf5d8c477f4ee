//! Takes the hue of loud clothes off the skin and hair beside them. Codecs smear it further than they smear brightness.

use fitroom_capture::Vec3;
use fitroom_capture::picture::Grey;

use super::unmixing::{Behind, Fringe, LOUD_CHROMAS, SPILLS, TINT_BANDS, spill};
use crate::maths::{from_byte, mix, smoothstep};
use crate::person::local_means::LocalMeans;

/// From this much it is a scrap of the cloth itself, however far in it lies.
const GROSS_SPILLS: [f32; 2] = [18.0, 30.0];

impl Behind<'_> {
    /// Takes the hue of loud clothes out of all that is left of `front`, and of the cells that it is interpolated from.
    pub(super) fn despill(&self, front: &Grey, usual: Option<Vec3>, clothed: &Grey, fringe: &mut Fringe) {
        /// Only cells beside more of the front than this, out of 255, are cleared.
        const FAINT_FRONT: u8 = 29;
        let Some(usual) = usual else { return };
        // A lanyard or a watch lies nearer than the top, but only the top has a hue to give.
        let chromas = self.view.zip(clothed, |colour, clothed| {
            let [r, g, b] = colour;
            (r.max(g).max(b) - r.min(g).min(b)).min(clothed)
        });
        let loud = chromas.map(|chroma| 255 * u8::from(f32::from(chroma) > LOUD_CHROMAS[1]));
        if !loud.pixels().contains(&255) {
            return;
        }
        let cloths = LocalMeans::of(self.view, &loud, 0.5 * TINT_BANDS[1] * self.cells_per_torso);
        front.dilated(1.0).for_each_above(FAINT_FRONT, |at @ (x, y)| {
            if self.depths[at] >= 2.0 * TINT_BANDS[1] {
                return;
            }
            let Some(cloth) = cloths.at(x, y) else { return };
            let seen = Vec3::from(mix(self.view[at], fringe.colour[at], from_byte(fringe.share[at])).map(f32::from));
            let spill = spill(seen, usual, cloth);
            let is_gross = smoothstep(spill.norm(), GROSS_SPILLS[0], GROSS_SPILLS[1]);
            let spill = spill * smoothstep(self.depths[at], TINT_BANDS[1], TINT_BANDS[0]).max(is_gross);
            if spill.norm() > SPILLS[0] {
                fringe.colour[at] = (seen - spill).map(|value| value as u8).into();
                fringe.share[at] = 255;
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hue_of_a_loud_top_is_taken_off_skin_and_a_shadow_is_left() {
        let [skin, orange] = [Vec3::new(180.0, 140.0, 125.0), Vec3::new(230.0, 150.0, 10.0)];
        let tinted = skin.lerp(&orange, 0.3);
        let cleared = tinted - spill(tinted, skin, orange);
        assert!((cleared / cleared.sum() - skin / skin.sum()).amax() < 0.005, "{cleared}");
        assert!(spill(skin * 0.6, skin, orange).norm() < 0.5);
    }
}
