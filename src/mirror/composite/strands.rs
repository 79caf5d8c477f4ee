//! Lets the new garment show between the strands at the ends of long hair. Before a plain top of another colour, each
//! pixel there is a mix that can be solved, and the top's share of it exchanged.

use fitroom_capture::picture::{Grey, Plane, Rgb, Runs};
use fitroom_capture::{Vec2, Vec3};
use fitroom_db::Part;

use crate::inpaint::extend_colour;
use crate::maths::{colour_difference, from_byte, lerp, mix, mix_share, smoothstep, square, to_byte};
use crate::mirror::shopper::observation::Shopper;
use crate::person::{Class, Grid};

/// Strands reach this far out over the top, and the top shows this far in between them.
const REACH: f32 = 0.07;
const DEPTH: f32 = 0.075;
/// The top and the new garment are clear of hair from this far off it.
const CLEAR: f32 = 0.035;
/// Differences between hair and top: below the first a mix cannot be solved, and from the second it can.
const CONTRASTS: [f32; 2] = [45.0, 80.0];
/// Mean differences of a top from its own local colour: up to the first it is plain, and from the second patterned.
const GRAINS: [f32; 2] = [6.0, 12.0];
/// Shares of the way from the top to the hair: up to the first a pixel is the top, and from the second opaque.
const SHARES: [f32; 2] = [0.07, 0.9];
/// Colours are averaged over this distance.
const SPREAD: f32 = 0.03;
/// The garment keeps this share of its light under the hair.
const SHADE: f32 = 0.66;

fn vector(colour: [u8; 3]) -> Vec3 {
    Vec3::from(colour.map(f32::from))
}

/// A `filmed` mix of `hair` and their `top`, with the `garment` in the top's place.
fn exchanged(filmed: [u8; 3], [hair, top, garment]: [[u8; 3]; 3]) -> [u8; 3] {
    let [filmed, hair, top, garment] = [filmed, hair, top, garment].map(vector);
    let (share, _) = mix_share(filmed, top, hair);
    let opacity = ((share - SHARES[0]) / (SHARES[1] - SHARES[0])).clamp(0.0, 1.0);
    let strand = filmed + (hair - top) * (SHARES[1] - share).max(0.0);
    // A shadow on a loud top passes for dark hair, and must not keep its hue.
    garment.lerp(&(hair * strand.sum() / hair.sum().max(1.0)), opacity).map(|value| (value + 0.5) as u8).into()
}

/// `changed` says on the labels' grid where `picture` no longer shows the clothes that were `filmed`.
pub fn part_strands(shopper: &Shopper, changed: &Grey, filmed: &Rgb, picture: &mut Rgb) {
    /// The ends of hair lie about this level of the spine, within this reach.
    const HAIR_LEVEL: f32 = 0.25;
    const HAIR_REACH: f32 = 0.6;
    /// Above this share, out of 255, a cell is pure hair or pure top.
    const PURE_SHARE: u8 = 200;
    /// The exchange is made in full within these shares of [`REACH`] and of [`DEPTH`].
    const FULL_REACH_SHARE: f32 = 0.7;
    const FULL_DEPTH_SHARE: f32 = 0.3;
    /// It sets in between these shares of hair and top together, out of 255.
    const INLAND_FROM: f32 = 150.0;
    const INLAND_TO: f32 = 230.0;
    if !shopper.learned.has_long_hair {
        return;
    }
    let Shopper { labels, body, .. } = shopper;
    let box_px = square(body.figure.to_px(Part::Trunk, Vec2::y() * HAIR_LEVEL), HAIR_REACH * body.figure.torso_px);
    let around = Grid::covering(box_px, labels.grid.step_px, picture.size());
    let cells_per_torso = shopper.cells_per_torso();
    let margin_cells = (2.0 * REACH * cells_per_torso) as usize;
    let Some(grid) = around.around(&around.resample(&labels[Class::Hair], &labels.grid), 127, margin_cells) else {
        return;
    };
    let [hair, clothes, changed] =
        [&labels[Class::Hair], &labels[Class::Clothes], changed].map(|plane| grid.resample(plane, &labels.grid));
    let replaced = clothes.zip(&changed, u8::min);
    let [off_hair, off_top] = [&hair, &replaced].map(|plane| plane.distance_outside_px().map(|d| d / cells_per_torso));
    let beyond = |plane: &Grey, distances: &Plane<f32>| {
        plane.eroded(2.0).zip(distances, |share, distance| 255 * u8::from(share > PURE_SHARE && distance > CLEAR))
    };
    let [pure_hair, pure_top] = [beyond(&hair, &off_top), beyond(&replaced, &off_hair)];
    if !pure_hair.pixels().contains(&255) || !pure_top.pixels().contains(&255) {
        return;
    }
    let spread = |colours: &Rgb, known: &Grey| extend_colour(colours, known).blurred(SPREAD * cells_per_torso);
    let view = grid.resample(&shopper.view, &labels.grid);
    let [hairs, tops] = [&pure_hair, &pure_top].map(|known| spread(&view, known));
    let grains = spread(&view.zip(&tops, |own, top| [colour_difference(own, top); 3]), &pure_top);
    let garments = extend_colour(&grid.sample(picture), &pure_top);
    let inland = hair.zip(&replaced, u8::saturating_add).eroded(2.0).blurred(1.0);
    let shares = grid.plane(|at, _| {
        let contrast = f32::from(colour_difference(hairs[at], tops[at]));
        let trust =
            smoothstep(contrast, CONTRASTS[0], CONTRASTS[1]) * smoothstep(grains[at][0].into(), GRAINS[1], GRAINS[0]);
        let is_near = smoothstep(off_hair[at], REACH, FULL_REACH_SHARE * REACH)
            * smoothstep(off_top[at], DEPTH, FULL_DEPTH_SHARE * DEPTH);
        to_byte(trust * is_near * smoothstep(inland[at].into(), INLAND_FROM, INLAND_TO))
    });
    // How much of the garment is drawn as it is, and how much light it has.
    let lit = grid.plane(|at, _| {
        let light = lerp(1.0, SHADE, smoothstep(off_top[at] - off_hair[at], -CLEAR, CLEAR));
        [to_byte(smoothstep(off_hair[at], CLEAR / 2.0, CLEAR)), to_byte(light), 0]
    });
    grid.enlarge_where(&shares, [&hairs, &tops, &garments, &lit], Grid::whole(picture.size(), 1), |row| {
        let pixels = row.of_mut(picture);
        let filmed = row.of(filmed);
        let [hairs, tops, garments, lit] = row.values;
        for x in Runs::above(row.shares, 0).flatten() {
            let [drawn, light, _] = lit[x];
            let garment = mix([0; 3], mix(garments[x], pixels[x], from_byte(drawn)), from_byte(light));
            pixels[x] = mix(pixels[x], exchanged(filmed[x], [hairs[x], tops[x], garment]), from_byte(row.shares[x]));
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_strand_stays_and_the_top_between_strands_becomes_the_garment_for_fair_hair_and_dark() {
        let garment = [240, 120, 170];
        for (hair, top) in [([190, 150, 90], [8, 8, 16]), ([40, 28, 20], [235; 3])] {
            let shown = |share: f32| exchanged(mix(top, hair, share), [hair, top, garment]);
            assert_eq!([shown(0.0), shown(1.0)], [garment, hair]);
            let thin = shown(0.3);
            assert!(colour_difference(thin, mix(garment, hair, 0.3)) < 16, "{thin:?}");
        }
    }
}
