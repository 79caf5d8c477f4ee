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
    let labels = &crop.labels;
    if let Some(matte) = &crop.matte {
        return labels.grid.sample(matte);
    }
    let (grid, shares) = garment_share(crop, selections);
    labels.grid.plane(|at, point_px| {
        let [clothes, accessory] = [Class::Clothes, Class::Accessory].map(|class| from_byte(labels[class][at]));
        if clothes + accessory < 0.01 || !shares.contains(grid.to_cell(point_px)) {
            return 0;
        }
        let ([a, b, c, d], right, down) = shares.neighbours(grid.to_cell(point_px));
        let share = (a + (b - a) * right) * (1.0 - down) + (c + (d - c) * right) * down;
        let is_shoe = accessory > 0.05 && crop.body.figure.to_trunk_chart(point_px).y > SHOE_LEVEL;
        to_byte((clothes + accessory * f32::from(!is_shoe)) * smoothstep(share, 0.15, 0.85))
    })
}

fn is_well_inside(body: &BodyEstimate, point_px: Vec2) -> bool {
    let chart = body.figure.to_chart(Part::Trunk, point_px);
    let in_trunk = (-0.1..1.15).contains(&chart.y) && body.across(Part::Trunk, chart).1.abs() < 0.65;
    in_trunk
        || Part::ALL[1..].iter().any(|&limb| body.across(limb, body.figure.to_chart(limb, point_px)).1.abs() < 0.35)
}

/// White cloth burns out to the backdrop's white in places, so there only broad areas of the garment that lie beside
/// the body are backdrop.
fn broad_gaps(alike: &Grey, garment: &Grey, body: &BodyEstimate, window: &Grid) -> Grey {
    const RADIUS: f32 = 0.03;
    let radius_px = RADIUS * body.figure.torso_px;
    let cores = alike.zip(garment, |alike, garment| if garment > 100 { alike } else { 0 }).eroded(radius_px);
    let is_beside = |point_px: Vec2| {
        Part::ALL.iter().all(|&part| body.across(part, body.figure.to_chart(part, point_px)).0 > RADIUS)
    };
    let beside = window.plane(|at, point_px| 255 * u8::from(cores[at] > 0 && is_beside(point_px)));
    beside.dilated(2.5 * radius_px).zip(alike, u8::min).opened(2.0)
}

/// Pixels with a colour of the backdrop that the garment lacks. The parser often closes the gap inside a bent arm or
/// between the legs.
fn keyed_backdrop(crop: &FootageCrop, garment: &Grey, window: &Grid, colour: &Rgb) -> Option<Grey> {
    let grid = crop.labels.grid;
    let view = grid.sample(&crop.colour);
    let person = crop.labels.person();
    let ring = person.dilated(8.0).zip(&person.dilated(1.0), u8::saturating_sub);
    let core = garment.eroded(2.0);
    let pick = |is_picked: &dyn Fn((usize, usize), Vec2) -> bool| {
        let picked = grid.plane(is_picked);
        Vec::from_iter(view.pixels().iter().zip(picked.pixels()).filter(|(_, is)| **is).map(|(pixel, _)| *pixel))
    };
    let around = pick(&|at, _| ring[at] > 200);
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
    let hue = chroma(screen).try_normalize(SCREEN_CHROMA).filter(|_| palettes[0].overlap(&palettes[1]) < 0.05);
    let keyed = match hue {
        // A coloured screen keeps its hue in the shadow between the legs.
        Some(hue) => {
            let along = |pixel: &[u8; 3]| chroma(Vec3::from(pixel.map(f32::from))).dot(&hue);
            let own = quantile(inside.iter().map(along), 0.95)?;
            let least = own + SCREEN_SHARE * (chroma(screen).norm() - own);
            (least > own + 10.0).then(|| colour.map(|pixel| 255 * u8::from(along(&pixel) > least)))?
        }
        None => {
            let tolerance = PLAIN.into_iter().find(|&own| share(&around, own) > 0.6 && share(&inside, own) < 0.02)?;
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
    let body = &crop.body;
    let figure = &crop.body.figure;
    let [hair, _, face, ..] = crop.labels.planes.each_ref().map(|plane| from_byte(plane[at]));
    let [skin, clothes, accessory] = others.each_ref().map(|plane| from_byte(plane[at]));
    // The parser takes some hands for faces.
    let skin = skin + face * f32::from(figure.head_gap(point_px) > 0.1);
    if hair + skin + clothes + accessory < 0.05 {
        return 0.0;
    }
    let level = figure.to_trunk_chart(point_px).y;
    // Between chest and hem there is little other skin to take for fingers.
    let hand_reach = if (0.5..extent.hem_level - 0.1).contains(&level) { 1.5 * HAND_REACH } else { HAND_REACH };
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
        true => (extent.top_level + 0.04..(extent.hem_level - 0.12).min(1.6)).contains(&level),
        false => skin > 0.02 && Side::BOTH.into_iter().any(is_arm),
    };
    let is_top_over_waist = !kind.covers_chest() && level < 1.5;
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
    let grid = crop.labels.grid;
    let (width, height) = crop.colour.size();
    let torso_px = crop.body.figure.torso_px;
    let mut flecks = Grey::zeroed(width, height);
    let alpha = crop.matte.clone().unwrap_or_else(|| {
        let cells = (0..grid.height).flat_map(|y| (0..grid.width).map(move |x| (x, y)));
        let (low, high) = bounds(cells.filter(|&at| garment[at] > 60).map(|(x, y)| grid.to_px(x, y)));
        let margin_px = Vec2::repeat(5.0 * PARSER_ERROR * torso_px);
        let window = Grid::covering((low - margin_px, high + margin_px), 1, (width, height));
        let colour = window.sample(&crop.colour);
        let mut prior = window.sample(&garment.resized(width, height));
        let backdrop = keyed_backdrop(&crop, garment, &window, &colour).unwrap_or_else(|| prior.map(|_| 0));
        prior = prior.zip(&backdrop, u8::saturating_sub);
        let cloth =
            matte(&colour, &prior, (PARSER_ERROR * torso_px).max(2.5)).zip(&backdrop.blurred(0.6), u8::saturating_sub);
        // A pinhole that shows skin or the backdrop must not keep that colour.
        let foreign =
            window.resample(&crop.labels[Class::Skin].dilated(1.0), &grid).zip(&backdrop.dilated(1.0), u8::max);
        let (cloth, pinholes) = without_specks(&cloth, torso_px);
        flecks.paste(
            &pinholes.zip(&foreign, |pinhole, foreign| pinhole * u8::from(foreign > 60)),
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
    let aside = grown.zip(&alpha, |hidden, alpha| if hidden > 110 && alpha < 128 { 255 } else { 0 });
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
