//! The edge of skin or hair against clothes is a mix of the two, most of all on a fast hand. Left in the picture, it
//! would outline them in the colour of clothes that are gone, so the mix is solved for and undone.

mod smoothing;
mod spill;

use fitroom_capture::picture::{Grey, Plane, Rgb};
use fitroom_capture::{Vec2, Vec3};

use super::colour_tables::ColourTables;
use super::grid::Grid;
use super::labels::{Class, Labels};
use super::local_means::LocalMeans;
use crate::maths::{colour_vector, lerp, mix_share, ramp, to_byte};
use spill::{SPILLS, spill};

/// How far in the clothes' colour may reach, at rest and in a blur. A shadow that is taken for it is only lightened.
const TINT_BANDS: [f32; 2] = [0.025, 0.09];
/// How far in a mix is given up to the clothes. A shadow that is taken for one would be a hole, so this is less.
const CUT_BANDS: [f32; 2] = [0.016, 0.05];
/// The share that their usual skin has in the colour of a blurred hand, whose middle is a mix too.
const MOST_USUAL: f32 = 0.45;
/// The edge of a limb keeps at least this share of the brightness further in.
const DEEPEST_SHADE: f32 = 0.86;
/// Codecs smear hue much further than brightness, so this much of it is always the usual one.
const USUAL_HUE: f32 = 0.6;
/// Contrasts between the two sides: below the first a mix cannot be solved, from the second it can.
const CONTRASTS: [f32; 2] = [18.0, 45.0];
/// Shares of the darker side's brightness: below the first a colour is no mix of the two, and from the second it may be.
const DARKEST_MIXES: [f32; 2] = [0.55, 0.72];
/// A cell with less of the front than the first is clothes, and with more than the second stays whole.
const KEPT_SHARES: [f32; 2] = [0.1, 0.6];
/// A cell with less of the front than the first takes the colour from further in, and with more than the second keeps its own.
const PURE_SHARES: [f32; 2] = [0.5, 0.95];
/// In a blur, a cell with less of the front than the first is all clothes, and with more than the second opaque.
const SHEER_SHARES: [f32; 2] = [0.05, 0.93];
/// A hand would dissolve if more of the garment showed through it.
const MOST_SHEERNESS: f32 = 0.6;
/// The ends of hair let the clothes through, as a slight blur does.
const HAIR_BLUR: f32 = 0.35;
/// From this blur on, skin is smeared more and more.
const SMEARING_BLUR: f32 = 0.45;
/// Skin between clothes and backdrop that is thinner than this is the mix of those two.
const THINNEST_RIM: f32 = 0.024;

/// Such a mix lies within the first of these of the line between the two colours, and skin beyond the second.
const MIX_ERRORS: [f32; 2] = [12.0, 24.0];

/// On the labels' grid: the share of each cell's colour that is to be replaced, and the pure colour there.
pub struct Fringe {
    pub share: Grey,
    pub colour: Rgb,
    /// How much of each cell of skin is the clothes that show through its blur.
    pub sheerness: Grey,
}

/// The clothes, as what lies behind skin and hair.
struct Behind<'a> {
    grid: Grid,
    view: &'a Rgb,
    cells_per_torso: f32,
    colours: LocalMeans,
    /// How far each cell is from them, in torso lengths.
    depths: Plane<f32>,
}

impl Behind<'_> {
    /// Adds the edge of `front` to a fringe, and gives the share of each cell that is rather the clothes'. `blur` runs from
    /// 0 where a pixel is at rest to 1 in fast motion, and `usual` gives the usual colour in a cell.
    fn unmix(
        &self,
        front: &Grey,
        usual: impl Fn((usize, usize)) -> Option<Vec3>,
        blur: impl Fn(Vec2) -> f32,
        fringe: &mut Fringe,
    ) -> Grey {
        let mut lost = front.map(|_| 0);
        let mut edge = Vec::new();
        let mut widest_band = TINT_BANDS[0];
        let purity = self.grid.plane_where(front, |at, point_px| {
            if self.depths[at] >= TINT_BANDS[1] {
                return 255 * u8::from(front[at] > 200);
            }
            let blur = blur(point_px);
            let band = lerp(TINT_BANDS[0], TINT_BANDS[1], blur);
            let depth = self.depths[at] / band;
            if depth < 1.0 || usual(at).is_some() {
                edge.push((at, depth, blur));
                widest_band = widest_band.max(band);
            }
            // A finger has no deep middle, so its shallow cells still count for a little.
            u8::from(front[at] > 200) * to_byte(depth.powi(3)).max(1)
        });
        if edge.is_empty() {
            return lost;
        }
        let fronts = LocalMeans::of(self.view, &purity, 0.55 * widest_band * self.cells_per_torso);
        for (at, depth, blur) in edge {
            let Some((pure, cloth)) = fronts.at(at.0, at.1).zip(self.colours.at(at.0, at.1)) else { continue };
            let usual = usual(at);
            let pure = usual.map_or(pure, |usual| {
                let hue = pure.lerp(&(usual * pure.sum() / usual.sum().max(1.0)), USUAL_HUE);
                hue.lerp(&usual, MOST_USUAL * blur)
            });
            let across = pure - cloth;
            let seen = colour_vector(self.view[at]);
            let (solved, _) = mix_share(seen, cloth, pure);
            // What is much darker than both is a nail or a strand of hair, and no mix.
            let is_mix = ramp(seen.max() / pure.max().min(cloth.max()).max(1.0), DARKEST_MIXES[0], DARKEST_MIXES[1]);
            let trust = is_mix * ramp(across.norm(), CONTRASTS[0], CONTRASTS[1]);
            let tinted = trust * ramp(solved, PURE_SHARES[1], PURE_SHARES[0]) * ramp(depth, 1.0, 0.45);
            let spill = usual.map_or(Vec3::zeros(), |usual| spill(seen, usual, cloth))
                * ramp(self.depths[at], TINT_BANDS[1], TINT_BANDS[0]);
            let replaced = tinted.max(ramp(spill.norm(), SPILLS[0], SPILLS[1]));
            let share = to_byte(replaced * ramp(front[at].into(), 0.0, 80.0));
            if share >= fringe.share[at] {
                fringe.share[at] = share;
                // A limb is darker where it turns away, so only a part of a dark edge is the clothes'.
                let shade = (seen.sum() / pure.sum().max(1.0)).clamp(DEEPEST_SHADE, 1.0);
                let cleared = (seen - spill).lerp(&(pure * shade), tinted / replaced.max(1e-3));
                fringe.colour[at] = cleared.map(|value| value as u8).into();
            }
            let sheerness = trust
                * ramp(front[at].into(), 60.0, 160.0)
                * ramp(solved, SHEER_SHARES[1], SHEER_SHARES[0])
                * ramp(depth, 1.0, 0.45);
            fringe.sheerness[at] =
                fringe.sheerness[at].max(to_byte(MOST_SHEERNESS * sheerness * ramp(blur, SMEARING_BLUR, 0.8)));
            let is_outermost = ramp(self.depths[at] / lerp(CUT_BANDS[0], CUT_BANDS[1], blur), 1.0, 0.4);
            lost[at] = to_byte(trust * is_outermost * ramp(solved, KEPT_SHARES[1], KEPT_SHARES[0]));
        }
        lost
    }

    /// Where `bare` is only a rim between the clothes and the backdrop. Orange and white make a convincing skin.
    fn rims(&self, bare: &Grey, person: &Grey) -> Grey {
        let thinnest_cells = THINNEST_RIM * self.cells_per_torso;
        let deep = bare.zip(&self.depths, |bare, depth| 255 * u8::from(bare > 127 && depth > THINNEST_RIM));
        let by_backdrop = person.map(|person| 255 * u8::from(person < 100)).dilated(thinnest_cells);
        let mut rims = by_backdrop.zip(&deep.dilated(1.6 * thinnest_cells), u8::saturating_sub);
        // Only the backdrop within reach of a mean is summed.
        let near_rims = rims.zip(bare, u8::min).dilated(LocalMeans::reach_cells(thinnest_cells));
        let is_backdrop = person.zip(&near_rims, |person, near| 255 * u8::from(person < 20 && near > 0));
        let backdrops = LocalMeans::of(self.view, &is_backdrop, thinnest_cells);
        // A thumb is as thin, but seldom has a colour between the two.
        rims.zip(bare, u8::min).for_each_above(0, |(x, y)| {
            let Some((cloth, backdrop)) = self.colours.at(x, y).zip(backdrops.at(x, y)) else { return };
            let (_, error) = mix_share(colour_vector(self.view[(x, y)]), cloth, backdrop);
            rims[(x, y)] = to_byte(ramp(error, MIX_ERRORS[1], MIX_ERRORS[0]));
        });
        rims
    }
}

impl Labels {
    /// Gives the clothes what is mostly theirs of the edges of skin and hair. `view` is the picture on the labels' grid,
    /// and `blur` runs from 0 where skin at a pixel is at rest to 1 in fast motion. `plainness` runs from 0 where it may have
    /// fingers to 1.
    pub fn unmix_edges(
        &mut self,
        view: &Rgb,
        cells_per_torso: f32,
        tables: &ColourTables,
        blur: impl Fn(Vec2) -> f32,
        plainness: impl Fn(Vec2) -> f32,
    ) -> Fringe {
        let clothed = self[Class::Clothes].map(|share| 255 * u8::from(share > 127));
        let behind = Behind {
            grid: self.grid,
            view,
            cells_per_torso,
            colours: LocalMeans::of(view, &clothed.eroded(1.0), 0.33 * TINT_BANDS[1] * cells_per_torso),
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
        self.antialias_skin(view, |point_px| ramp(blur(point_px), 1.0, SMEARING_BLUR), &mut fringe);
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
    use super::*;
    use crate::maths::{colour_difference, from_byte, mix};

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
