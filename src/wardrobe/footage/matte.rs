//! One frame's matte of the garment, and what may hide more of it.

use fitroom_capture::picture::{Grey, Rgb};
use fitroom_capture::{Side, Vec2, Vec3};
use fitroom_db::{Kind, Part, Sheet};

use super::extent::Extent;
use super::segmenter::{Selection, garment_share};
use super::shot::FootageCrop;
use crate::maths::{bounds, colour_difference, from_byte, quantile, smoothstep, to_byte};
use crate::mirror::shopper::visit::BEHIND_M;
use crate::person::{BodyEstimate, Class, ColourHistogram, Grid, HIP_LEVEL, Labels, matte};

/// How far the parser's edges lie from the true ones, at most.
const PARSER_ERROR: f32 = 0.022;
/// A studio's backdrop varies by no more than the first of these, out of 255. The others part it from white cloth.
const PLAIN: [u8; 3] = [5, 2, 1];
/// A backdrop with this much chroma is a coloured screen. A pixel with this share of its hue shows it.
const SCREEN_CHROMA: f32 = 60.0;
const SCREEN_SHARE: f32 = 0.36;
/// Skin this far beside an arm, or from a hand's bones, is still theirs.
const ARM_REACH: f32 = 0.05;
const HAND_REACH: f32 = 0.17;
/// Half the width of a few fingers.
const FINGERS: f32 = 0.07;
/// Above this level an arm's skin shows the armhole, and hides nothing.
const ARMPIT_LEVEL: f32 = 0.3;
/// What the parser calls an accessory below this level of the trunk is a shoe.
const SHOE_LEVEL: f32 = 2.15;

/// Each cell's probability of being the garment, on the labels' grid.
pub fn garment_prior(crop: &FootageCrop, selections: &[(&Selection, f32)]) -> Grey {
    /// Smaller shares of clothes and accessories together, and of an accessory on a foot, count as none.
    const LEAST_WORN_SHARE: f32 = 0.01;
    const LEAST_SHOE_SHARE: f32 = 0.05;
    /// The shares of the cut between which clothes come to be the garment.
    const OTHER_CLOTHES_SHARE: f32 = 0.15;
    const OWN_CLOTHES_SHARE: f32 = 0.85;
    let labels = &crop.labels;
    if let Some(matte) = &crop.matte {
        return labels.grid.sample(matte);
    }
    let (grid, shares) = garment_share(crop, selections);
    labels.grid.plane(|at, point_px| {
        let [clothes, accessory] = [Class::Clothes, Class::Accessory].map(|class| from_byte(labels[class][at]));
        if clothes + accessory < LEAST_WORN_SHARE || !shares.contains(grid.to_cell(point_px)) {
            return 0;
        }
        let ([a, b, c, d], right, down) = shares.neighbours(grid.to_cell(point_px));
        let share = (a + (b - a) * right) * (1.0 - down) + (c + (d - c) * right) * down;
        let is_shoe = accessory > LEAST_SHOE_SHARE && crop.body.figure.to_trunk_chart(point_px).y > SHOE_LEVEL;
        to_byte((clothes + accessory * f32::from(!is_shoe)) * smoothstep(share, OTHER_CLOTHES_SHARE, OWN_CLOTHES_SHARE))
    })
}

fn is_well_inside(body: &BodyEstimate, point_px: Vec2) -> bool {
    /// The trunk's inside lies between these levels.
    const INNER_FIRST_LEVEL: f32 = -0.1;
    const INNER_LAST_LEVEL: f32 = 1.15;
    /// How far out the inside reaches, as shares of a part's half width.
    const INNER_TRUNK_SHARE: f32 = 0.65;
    const INNER_LIMB_SHARE: f32 = 0.35;
    let chart = body.figure.to_chart(Part::Trunk, point_px);
    let in_trunk = (INNER_FIRST_LEVEL..INNER_LAST_LEVEL).contains(&chart.y)
        && body.across(Part::Trunk, chart).1.abs() < INNER_TRUNK_SHARE;
    in_trunk
        || Part::ALL[1..]
            .iter()
            .any(|&limb| body.across(limb, body.figure.to_chart(limb, point_px)).1.abs() < INNER_LIMB_SHARE)
}

/// White cloth burns out to the backdrop's white in places, so there only broad areas of the garment that lie beside
/// the body are backdrop.
fn broad_gaps(alike: &Grey, garment: &Grey, body: &BodyEstimate, window: &Grid) -> Grey {
    const RADIUS: f32 = 0.03;
    /// A pixel counts as the garment above this prior, out of 255.
    const LEAST_GARMENT: u8 = 100;
    /// A gap grows back from its core by this many times `RADIUS`.
    const REGROWTH_RADII: f32 = 2.5;
    let radius_px = RADIUS * body.figure.torso_px;
    let cores = alike.zip(garment, |alike, garment| if garment > LEAST_GARMENT { alike } else { 0 }).eroded(radius_px);
    let is_beside = |point_px: Vec2| {
        Part::ALL.iter().all(|&part| body.across(part, body.figure.to_chart(part, point_px)).0 > RADIUS)
    };
    let beside = window.plane(|at, point_px| 255 * u8::from(cores[at] > 0 && is_beside(point_px)));
    beside.dilated(REGROWTH_RADII * radius_px).zip(alike, u8::min).opened(2.0)
}

/// Pixels with a colour of the backdrop that the garment lacks. The parser often closes the gap inside a bent arm or
/// between the legs.
fn keyed_backdrop(crop: &FootageCrop, garment: &Grey, window: &Grid, colour: &Rgb) -> Option<Grey> {
    /// The backdrop is sampled this far round the person, where that ring is above this, out of 255.
    const RING_CELLS: f32 = 8.0;
    const SURE_RING: u8 = 200;
    /// A screen is keyed only if it has less colour than this in common with the garment.
    const MOST_COMMON_SHARE: f32 = 0.05;
    /// The quantile of the garment's chroma along the screen's hue that is its own, and how far the key must be above
    /// it.
    const OWN_CHROMA_QUANTILE: f32 = 0.95;
    const LEAST_CHROMA_MARGIN: f32 = 10.0;
    /// A plain backdrop's colour covers more than the first share of the ring, and less than the second of the garment.
    const LEAST_PLAIN_SHARE: f32 = 0.6;
    const MOST_ALIKE_SHARE: f32 = 0.02;
    let grid = crop.labels.grid;
    let view = grid.sample(&crop.colour);
    let person = crop.labels.person();
    let ring = person.dilated(RING_CELLS).zip(&person.dilated(1.0), u8::saturating_sub);
    let core = garment.eroded(2.0);
    let pick = |is_picked: &dyn Fn((usize, usize), Vec2) -> bool| {
        let picked = grid.plane(is_picked);
        Vec::from_iter(view.pixels().iter().zip(picked.pixels()).filter(|(_, is)| **is).map(|(pixel, _)| *pixel))
    };
    let around = pick(&|at, _| ring[at] > SURE_RING);
    let inside = pick(&|at, point_px| core[at] > 127 && is_well_inside(&crop.body, point_px));
    let usual = [0, 1, 2].map(|c| quantile(around.iter().map(|pixel| f32::from(pixel[c])), 0.5).unwrap_or(0.0) as u8);
    let share = |pixels: &[[u8; 3]], tolerance: u8| {
        let alike = pixels.iter().filter(|&&pixel| colour_difference(pixel, usual) <= tolerance);
        alike.count() as f32 / (pixels.len() + 1) as f32
    };
    let palettes = [&around, &inside].map(|pixels| {
        let mut palette = ColourHistogram::default();
        pixels.iter().for_each(|&pixel| palette.add(pixel));
        palette
    });
    let screen = Vec3::from(usual.map(f32::from));
    let chroma = |colour: Vec3| colour.add_scalar(-colour.mean());
    let hue =
        chroma(screen).try_normalize(SCREEN_CHROMA).filter(|_| palettes[0].overlap(&palettes[1]) < MOST_COMMON_SHARE);
    let keyed = match hue {
        // A coloured screen keeps its hue in the shadow between the legs.
        Some(hue) => {
            let along = |pixel: &[u8; 3]| chroma(Vec3::from(pixel.map(f32::from))).dot(&hue);
            let own = quantile(inside.iter().map(along), OWN_CHROMA_QUANTILE)?;
            let least = own + SCREEN_SHARE * (chroma(screen).norm() - own);
            (least > own + LEAST_CHROMA_MARGIN).then(|| colour.map(|pixel| 255 * u8::from(along(&pixel) > least)))?
        }
        None => {
            let tolerance = PLAIN
                .into_iter()
                .find(|&own| share(&around, own) > LEAST_PLAIN_SHARE && share(&inside, own) < MOST_ALIKE_SHARE)?;
            let alike = colour.map(|pixel| 255 * u8::from(colour_difference(pixel, usual) <= tolerance));
            if tolerance == PLAIN[0] {
                alike.opened(1.0)
            } else {
                broad_gaps(&alike, &window.resample(garment, &grid), &crop.body, window)
            }
        }
    };
    // A white print is no gap.
    Some(keyed.regions_holding(|x, y| !is_well_inside(&crop.body, window.to_px(x, y))))
}

/// From 0 to 1, how surely what a cell shows in place of the garment may lie over it. `others` holds the skin, the
/// clothes and the accessories that are not the garment.
fn occluder_share(
    crop: &FootageCrop,
    others: &[Grey; 3],
    kind: Kind,
    extent: &Extent,
    at: (usize, usize),
    point_px: Vec2,
) -> f32 {
    /// A face further than this from the head, in torso lengths, is other skin.
    const FACE_REACH: f32 = 0.1;
    /// Smaller shares of all occluders together, and of skin, count as none.
    const LEAST_OCCLUDER_SHARE: f32 = 0.05;
    const LEAST_SKIN_SHARE: f32 = 0.02;
    /// From this level to this far above the hem, a hand reaches this many times as far.
    const BELOW_CHEST_LEVEL: f32 = 0.5;
    const HEM_MARGIN: f32 = 0.1;
    const HAND_REACH_GAIN: f32 = 1.5;
    /// An untracked hand lies this many torso lengths inside the waist and the hem, and above this level.
    const HAND_WAIST_MARGIN: f32 = 0.04;
    const HAND_HEM_MARGIN: f32 = 0.12;
    const LOWEST_HAND_LEVEL: f32 = 1.6;
    /// Other clothes may hang over a bottom down to this level.
    const LOWEST_TOP_LEVEL: f32 = 1.5;
    let body = &crop.body;
    let figure = &crop.body.figure;
    let [hair, _, face, ..] = crop.labels.planes.each_ref().map(|plane| from_byte(plane[at]));
    let [skin, clothes, accessory] = others.each_ref().map(|plane| from_byte(plane[at]));
    // The parser takes some hands for faces.
    let skin = skin + face * f32::from(figure.head_gap(point_px) > FACE_REACH);
    if hair + skin + clothes + accessory < LEAST_OCCLUDER_SHARE {
        return 0.0;
    }
    let level = figure.to_trunk_chart(point_px).y;
    // Between chest and hem there is little other skin to take for fingers.
    let hand_reach = if (BELOW_CHEST_LEVEL..extent.hem_level - HEM_MARGIN).contains(&level) {
        HAND_REACH_GAIN * HAND_REACH
    } else {
        HAND_REACH
    };
    let is_arm = |side: Side| {
        let arm = Part::ARMS[side as usize];
        let limb = figure.limb(arm);
        let chart = limb.to_chart(point_px);
        let bone = usize::from(chart.y > limb.lengths[0]);
        // From the front, the tracker's depths are too poor to put an arm behind.
        let is_behind = limb.behind_m[bone] > BEHIND_M[0] && !figure.faces_camera();
        let is_hand = figure.hand_distance(side, point_px) < hand_reach;
        !figure.is_far_arm(arm, bone)
            && (is_hand || (chart.y > ARMPIT_LEVEL && body.across(arm, chart).0 < ARM_REACH && !is_behind))
    };
    // With no shoulders in view the arms are not tracked, and any skin over the hips is a hand.
    let is_hand = match figure.lacks_shoulders() {
        true => (extent.top_level + HAND_WAIST_MARGIN..(extent.hem_level - HAND_HEM_MARGIN).min(LOWEST_HAND_LEVEL))
            .contains(&level),
        false => skin > LEAST_SKIN_SHARE && Side::BOTH.into_iter().any(is_arm),
    };
    let is_top_over_waist = !kind.covers_chest() && level < LOWEST_TOP_LEVEL;
    hair + accessory * f32::from(level < SHOE_LEVEL)
        + skin * f32::from(is_hand)
        + clothes * f32::from(is_top_over_waist)
}

/// Classes without the garment and its rim. Cloth that is mixed with the backdrop there gets any label, and hides nothing.
fn apart_from<const N: usize>(garment: &Grey, labels: &Labels, classes: [Class; N]) -> [Grey; N] {
    let with_rim = garment.dilated(1.0).zip(&labels.person().eroded(1.0), u8::saturating_sub).zip(garment, u8::max);
    classes.map(|class| labels[class].zip(&with_rim, u8::saturating_sub).dilated(1.0).zip(&labels[class], u8::min))
}

/// The crop with the garment as its alpha, and with 255 aside wherever something may hide more.
pub fn matted_sheet(crop: FootageCrop, garment: &Grey, kind: Kind, extent: &Extent) -> Sheet {
    /// Out of 255: the garment's prior that the window must hold, and the shares from which a pinhole is foreign and a
    /// pixel hidden.
    const FAINTEST_GARMENT: u8 = 60;
    const FAINTEST_FOREIGN: u8 = 60;
    const FAINTEST_OCCLUDER: u8 = 110;
    /// The window's margin, as a multiple of `PARSER_ERROR`.
    const MARGIN_ERRORS: f32 = 5.0;
    /// The least reach of the matting, and the softness of the keyed backdrop's edge.
    const LEAST_MATTING_PX: f32 = 2.5;
    const KEY_SIGMA_PX: f32 = 0.6;
    let grid = crop.labels.grid;
    let (width, height) = crop.colour.size();
    let torso_px = crop.body.figure.torso_px;
    let mut flecks = Grey::zeroed(width, height);
    let alpha = crop.matte.clone().unwrap_or_else(|| {
        let cells = (0..grid.height).flat_map(|y| (0..grid.width).map(move |x| (x, y)));
        let (low, high) = bounds(cells.filter(|&at| garment[at] > FAINTEST_GARMENT).map(|(x, y)| grid.to_px(x, y)));
        let margin_px = Vec2::repeat(MARGIN_ERRORS * PARSER_ERROR * torso_px);
        let window = Grid::covering((low - margin_px, high + margin_px), 1, (width, height));
        let colour = window.sample(&crop.colour);
        let mut prior = window.sample(&garment.resized(width, height));
        let backdrop = keyed_backdrop(&crop, garment, &window, &colour).unwrap_or_else(|| prior.map(|_| 0));
        prior = prior.zip(&backdrop, u8::saturating_sub);
        let cloth = matte(&colour, &prior, (PARSER_ERROR * torso_px).max(LEAST_MATTING_PX))
            .zip(&backdrop.blurred(KEY_SIGMA_PX), u8::saturating_sub);
        // A pinhole that shows skin or the backdrop must not keep that colour.
        let foreign =
            window.resample(&crop.labels[Class::Skin].dilated(1.0), &grid).zip(&backdrop.dilated(1.0), u8::max);
        let (cloth, pinholes) = without_specks(&cloth, torso_px);
        flecks.paste(
            &pinholes.zip(&foreign, |pinhole, foreign| pinhole * u8::from(foreign > FAINTEST_FOREIGN)),
            window.left_px,
            window.top_px,
        );
        let mut alpha = Grey::zeroed(width, height);
        alpha.paste(&cloth, window.left_px, window.top_px);
        alpha
    });
    // Skin in a narrow notch of a waistband is a finger.
    let notches = garment.closed(FINGERS * torso_px / grid.step_px as f32).zip(&crop.labels[Class::Skin], u8::min);
    let others = apart_from(garment, &crop.labels, [Class::Skin, Class::Clothes, Class::Accessory]);
    let occluders = grid.plane(|at, point_px| {
        let is_waist = || !kind.covers_chest() && crop.body.figure.to_chart(Part::Trunk, point_px).y < HIP_LEVEL;
        let finger = if notches[at] > 0 && is_waist() { notches[at] } else { 0 };
        to_byte(occluder_share(&crop, &others, kind, extent, at, point_px)).max(finger)
    });
    // Matting may have taken a rim of the garment's cells for the occluder, so it grows into them.
    let grown = occluders.dilated(2.0).zip(&occluders.zip(garment, u8::saturating_add), u8::min).resized(width, height);
    let aside = grown.zip(&alpha, |hidden, alpha| if hidden > FAINTEST_OCCLUDER && alpha < 128 { 255 } else { 0 });
    Sheet { colour: crop.colour, alpha: alpha.zip(&flecks, u8::saturating_sub), aside: aside.zip(&flecks, u8::max) }
}

/// Without crumbs that are cut off from the cloth, and without pinholes in it. Also gives those pinholes.
fn without_specks(alpha: &Grey, torso_px: f32) -> (Grey, Grey) {
    const CRUMB_SIDE: f32 = 0.07;
    const PINHOLE_SIDE: f32 = 0.022;
    let small = |plane: &Grey, side: f32| {
        let (regions, areas) = plane.regions();
        regions
            .map(
                |region| {
                    if region > 0 && (areas[region as usize] as f32) < (side * torso_px).powi(2) { 255 } else { 0 }
                },
            )
            .dilated(1.0)
    };
    let pinholes = small(&alpha.map(|alpha| 255 - alpha), PINHOLE_SIDE);
    (alpha.zip(&small(alpha, CRUMB_SIDE), u8::saturating_sub).zip(&pinholes, u8::max), pinholes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_side_stripe_that_passes_for_skin_hides_nothing_and_a_finger_does() {
        let is_skin = |at: Vec2| at.x == 10.0 || (at.x > 19.5 && at.x < 21.5);
        let labels = Labels::from_fn(Grid::whole((40, 8), 1), |at| {
            [0.0, f32::from(is_skin(at)), 0.0, f32::from(at.x > 10.0 && !is_skin(at)), 0.0]
        });
        let [skin] = apart_from(&labels[Class::Clothes], &labels, [Class::Skin]);
        assert_eq!([10, 20, 21].map(|x| skin[(x, 4)]), [0, 255, 255]);
    }
}
