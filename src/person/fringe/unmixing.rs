//! Solves each cell on the edge of skin or hair for its share of the clothes behind it.

use fitroom_capture::picture::{Grey, Plane, Rgb};
use fitroom_capture::{Vec2, Vec3};

use crate::maths::{colour_vector, lerp, mix_share, smoothstep, to_byte};
use crate::person::grid::Grid;
use crate::person::local_means::LocalMeans;

/// How far in the clothes' colour may reach, at rest and in a blur. A shadow that is taken for it is only lightened.
pub(super) const TINT_BANDS: [f32; 2] = [0.025, 0.09];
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
/// A cell with less of the front than the first takes the colour from further in, and with more than the second keeps
/// its own.
const PURE_SHARES: [f32; 2] = [0.5, 0.95];
/// In a blur, a cell with less of the front than the first is all clothes, and with more than the second opaque.
const SHEER_SHARES: [f32; 2] = [0.05, 0.93];
/// A hand would dissolve if more of the garment showed through it.
const MOST_SHEERNESS: f32 = 0.6;
/// From this blur on, skin is smeared more and more.
pub(super) const SMEARING_BLUR: f32 = 0.45;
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
pub(super) struct Behind<'a> {
    pub(super) grid: Grid,
    pub(super) view: &'a Rgb,
    pub(super) cells_per_torso: f32,
    pub(super) colours: LocalMeans,
    /// How far each cell is from them, in torso lengths.
    pub(super) depths: Plane<f32>,
}

impl Behind<'_> {
    /// Adds the edge of `front` to a fringe, and gives the share of each cell that is rather the clothes'. `blur` runs from
    /// 0 where a pixel is at rest to 1 in fast motion, and `usual` gives the usual colour in a cell.
    pub(super) fn unmix(
        &self,
        front: &Grey,
        usual: impl Fn((usize, usize)) -> Option<Vec3>,
        blur: impl Fn(Vec2) -> f32,
        fringe: &mut Fringe,
    ) -> Grey {
        /// Shares of the front, out of 255: above the first a cell is pure, and from the second its colour is replaced
        /// in full.
        const PURE_FRONT: u8 = 200;
        const REPLACED_FRONT: f32 = 80.0;
        /// And between these the clothes come to show through it.
        const SHEER_FRONT_START: f32 = 60.0;
        const SHEER_FRONT_END: f32 = 160.0;
        /// The front's colours are averaged with a sigma of this share of the widest band.
        const FRONT_SIGMA_SHARE: f32 = 0.55;
        /// The tint and the cut fade out from these shares of their bands.
        const TINT_FADE_SHARE: f32 = 0.45;
        const CUT_FADE_SHARE: f32 = 0.4;
        /// From this blur on, skin is as sheer as it gets.
        const SHEEREST_BLUR: f32 = 0.8;
        let mut lost = front.map(|_| 0);
        let mut edge = Vec::new();
        let mut widest_band = TINT_BANDS[0];
        let purity = self.grid.plane_where(front, |at, point_px| {
            if self.depths[at] >= TINT_BANDS[1] {
                return 255 * u8::from(front[at] > PURE_FRONT);
            }
            let blur = blur(point_px);
            let band = lerp(TINT_BANDS[0], TINT_BANDS[1], blur);
            let depth = self.depths[at] / band;
            if depth < 1.0 || usual(at).is_some() {
                edge.push((at, depth, blur));
                widest_band = widest_band.max(band);
            }
            // A finger has no deep middle, so its shallow cells still count for a little.
            u8::from(front[at] > PURE_FRONT) * to_byte(depth.powi(3)).max(1)
        });
        if edge.is_empty() {
            return lost;
        }
        let fronts = LocalMeans::of(self.view, &purity, FRONT_SIGMA_SHARE * widest_band * self.cells_per_torso);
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
            let is_mix =
                smoothstep(seen.max() / pure.max().min(cloth.max()).max(1.0), DARKEST_MIXES[0], DARKEST_MIXES[1]);
            let trust = is_mix * smoothstep(across.norm(), CONTRASTS[0], CONTRASTS[1]);
            let tinted =
                trust * smoothstep(solved, PURE_SHARES[1], PURE_SHARES[0]) * smoothstep(depth, 1.0, TINT_FADE_SHARE);
            let spill = usual.map_or(Vec3::zeros(), |usual| spill(seen, usual, cloth))
                * smoothstep(self.depths[at], TINT_BANDS[1], TINT_BANDS[0]);
            let replaced = tinted.max(smoothstep(spill.norm(), SPILLS[0], SPILLS[1]));
            let share = to_byte(replaced * smoothstep(front[at].into(), 0.0, REPLACED_FRONT));
            if share >= fringe.share[at] {
                fringe.share[at] = share;
                // A limb is darker where it turns away, so only a part of a dark edge is the clothes'.
                let shade = (seen.sum() / pure.sum().max(1.0)).clamp(DEEPEST_SHADE, 1.0);
                let cleared = (seen - spill).lerp(&(pure * shade), tinted / replaced.max(1e-3));
                fringe.colour[at] = cleared.map(|value| value as u8).into();
            }
            let sheerness = trust
                * smoothstep(front[at].into(), SHEER_FRONT_START, SHEER_FRONT_END)
                * smoothstep(solved, SHEER_SHARES[1], SHEER_SHARES[0])
                * smoothstep(depth, 1.0, TINT_FADE_SHARE);
            fringe.sheerness[at] = fringe.sheerness[at]
                .max(to_byte(MOST_SHEERNESS * sheerness * smoothstep(blur, SMEARING_BLUR, SHEEREST_BLUR)));
            let is_outermost =
                smoothstep(self.depths[at] / lerp(CUT_BANDS[0], CUT_BANDS[1], blur), 1.0, CUT_FADE_SHARE);
            lost[at] = to_byte(trust * is_outermost * smoothstep(solved, KEPT_SHARES[1], KEPT_SHARES[0]));
        }
        lost
    }

    /// Where `bare` is only a rim between the clothes and the backdrop. Orange and white make a convincing skin.
    pub(super) fn rims(&self, bare: &Grey, person: &Grey) -> Grey {
        /// Shares of the person, out of 255: below the first a cell is backdrop, and below the second it has its pure
        /// colour.
        const LIKELY_BACKDROP: u8 = 100;
        const PURE_BACKDROP: u8 = 20;
        /// Skin within this many widths of a rim from deep skin is its edge.
        const DEEP_REACH_RIMS: f32 = 1.6;
        let thinnest_cells = THINNEST_RIM * self.cells_per_torso;
        let deep = bare.zip(&self.depths, |bare, depth| 255 * u8::from(bare > 127 && depth > THINNEST_RIM));
        let by_backdrop = person.map(|person| 255 * u8::from(person < LIKELY_BACKDROP)).dilated(thinnest_cells);
        let mut rims = by_backdrop.zip(&deep.dilated(DEEP_REACH_RIMS * thinnest_cells), u8::saturating_sub);
        // Only the backdrop within reach of a mean is summed.
        let near_rims = rims.zip(bare, u8::min).dilated(LocalMeans::reach_cells(thinnest_cells));
        let is_backdrop = person.zip(&near_rims, |person, near| 255 * u8::from(person < PURE_BACKDROP && near > 0));
        let backdrops = LocalMeans::of(self.view, &is_backdrop, thinnest_cells);
        // A thumb is as thin, but seldom has a colour between the two.
        rims.zip(bare, u8::min).for_each_above(0, |(x, y)| {
            let Some((cloth, backdrop)) = self.colours.at(x, y).zip(backdrops.at(x, y)) else { return };
            let (_, error) = mix_share(colour_vector(self.view[(x, y)]), cloth, backdrop);
            rims[(x, y)] = to_byte(smoothstep(error, MIX_ERRORS[1], MIX_ERRORS[0]));
        });
        rims
    }
}

/// Differences of chroma between skin and cloth: from the first the cloth's hue can be told in a mix.
pub(super) const LOUD_CHROMAS: [f32; 2] = [40.0, 60.0];
/// Less of it than the first is noise, and from the second it is all taken out.
pub const SPILLS: [f32; 2] = [4.0, 12.0];

/// What the hue of `cloth` has added to a colour that is `seen` on skin of a `usual` colour. It leaves the brightness.
pub fn spill(seen: Vec3, usual: Vec3, cloth: Vec3) -> Vec3 {
    let chroma = |colour: Vec3| colour.add_scalar(-colour.mean());
    let own = chroma(usual) * seen.sum() / usual.sum().max(1.0);
    let towards = chroma(cloth) - own;
    let share = (chroma(seen) - own).dot(&towards) / towards.norm_squared().max(1.0);
    towards * share.clamp(0.0, 1.0) * smoothstep(towards.norm(), LOUD_CHROMAS[0], LOUD_CHROMAS[1])
}
