//! Cuts a garment that lies flat out of its backdrop, with GrabCut.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use fitroom_capture::Vec2;
use fitroom_capture::picture::{Grey, Plane, Rgb, open_rgba};

use super::outline;
use crate::maths::{smoothstep, to_byte};
use crate::person::{ColourHistogram, LogOddsTable};

const LONGEST_SIDE_PX: usize = 1200;
/// GrabCut's cost grows quickly, and an outline needs no more.
const CUT_SIDE_PX: usize = 420;

fn fitted<T: fitroom_capture::picture::Pixel>(plane: &Plane<T>, longest: usize) -> Plane<T> {
    let side = plane.width().max(plane.height()).max(longest);
    plane.resized(plane.width() * longest / side, plane.height() * longest / side)
}

/// The backdrop is darker in the garment's shadow and brighter in the middle of the photo.
fn add_backdrop(palette: &mut ColourHistogram, colour: [u8; 3]) {
    /// The brightnesses at which each colour is added.
    const SHADES_PERCENT: [u16; 6] = [120, 110, 100, 100, 85, 70];
    for percent in SHADES_PERCENT {
        palette.add(colour.map(|value| (u16::from(value) * percent / 100).min(255) as u8));
    }
}

/// First guesses for GrabCut: what has the colours of the middle rather than of the border.
fn hints(colour: &Rgb) -> Grey {
    /// Insets from the photo's edge: the border ends at the first, and the middle begins at the second.
    const BORDER_INSET_SHARE: f32 = 0.04;
    const MIDDLE_INSET_SHARE: f32 = 0.3;
    /// The log-odds between which a colour comes to be likely cloth.
    const BACKDROP_LOG_ODDS: f32 = -1.0;
    const CLOTH_LOG_ODDS: f32 = 2.0;
    /// Radii, as shares of the longer side: for closing and opening the likely cloth, and for the sure and possible
    /// cloth.
    const CLOSING_SHARE: f32 = 0.012;
    const OPENING_SHARE: f32 = 0.008;
    const SURE_INSET_SHARE: f32 = 0.02;
    const POSSIBLE_REACH_SHARE: f32 = 0.05;
    /// This near the photo's edge, what is not likely cloth is surely backdrop.
    const EDGE_INSET_SHARE: f32 = 0.004;
    let (width, height) = colour.size();
    let inset = |x: usize, y: usize| {
        (x.min(width - 1 - x) as f32 / width as f32).min(y.min(height - 1 - y) as f32 / height as f32)
    };
    let mut border = ColourHistogram::default();
    let mut middle = ColourHistogram::default();
    for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
        match inset(x, y) {
            ..BORDER_INSET_SHARE => add_backdrop(&mut border, colour[(x, y)]),
            MIDDLE_INSET_SHARE.. => middle.add(colour[(x, y)]),
            _ => {}
        }
    }
    let odds = LogOddsTable::new(&[&middle], &[&border]);
    let side = width.max(height) as f32;
    // Closed, so that pale stripes between dark ones count as cloth.
    let likely = colour
        .map(|pixel| to_byte(smoothstep(odds.of(pixel), BACKDROP_LOG_ODDS, CLOTH_LOG_ODDS)))
        .blurred(1.0)
        .closed(CLOSING_SHARE * side)
        .opened(OPENING_SHARE * side)
        .largest_region();
    let sure = likely.eroded(SURE_INSET_SHARE * side);
    let possible = likely.dilated(POSSIBLE_REACH_SHARE * side);
    Grey::from_fn(width, height, |x, y| match (x, y) {
        at if sure[at] > 0 => 255,
        at if likely[at] > 0 => 200,
        at if possible[at] > 0 && inset(x, y) > EDGE_INSET_SHARE => 50,
        _ => 0,
    })
}

/// Backdrop that the cut took for cloth: the gaps between legs, or between sleeves and body.
fn gaps(colour: &Rgb, cut: &Grey) -> Grey {
    /// A colour is the backdrop's above these log-odds. Cloth is pale if more than one in this many of its pixels are
    /// so.
    const KNOWN_BACKDROP_LOG_ODDS: f32 = 3.0;
    const PALE_ONE_IN: usize = 6;
    /// The log-odds between which a colour inside the cut comes to be like the backdrop.
    const UNLIKE_LOG_ODDS: f32 = -0.6;
    const ALIKE_LOG_ODDS: f32 = 0.8;
    /// A gap's least height, as a share of the photo's and as a multiple of its own width.
    const SHORTEST_GAP_SHARE: f32 = 0.1;
    const LEAST_GAP_ASPECT: f32 = 2.5;
    /// More gaps than this are stripes.
    const MOST_GAPS: usize = 4;
    let mut inside = ColourHistogram::default();
    let mut outside = ColourHistogram::default();
    for (&pixel, &cloth) in colour.pixels().iter().zip(cut.pixels()) {
        if cloth == 0 {
            add_backdrop(&mut outside, pixel);
        }
    }
    // The gaps themselves must not teach what cloth looks like, unless so much is like them that it is cloth.
    let known = LogOddsTable::new(&[&outside], &[]);
    let cloth: Vec<_> =
        colour.pixels().iter().zip(cut.pixels()).filter(|(_, cloth)| **cloth > 0).map(|(pixel, _)| *pixel).collect();
    let is_pale =
        cloth.iter().filter(|&&pixel| known.of(pixel) > KNOWN_BACKDROP_LOG_ODDS).count() > cloth.len() / PALE_ONE_IN;
    cloth
        .into_iter()
        .filter(|&pixel| is_pale || known.of(pixel) <= KNOWN_BACKDROP_LOG_ODDS)
        .for_each(|pixel| inside.add(pixel));
    let odds = LogOddsTable::new(&[&outside], &[&inside]);
    let like_backdrop =
        colour.zip(cut, |pixel, cloth| cloth.min(to_byte(smoothstep(odds.of(pixel), UNLIKE_LOG_ODDS, ALIKE_LOG_ODDS))));
    let (labels, areas) = like_backdrop.blurred(1.0).regions();
    let mut spans = vec![(Vec2::repeat(f32::MAX), Vec2::repeat(f32::MIN)); areas.len()];
    for (n, &label) in labels.pixels().iter().enumerate() {
        let point = Vec2::new((n % cut.width()) as f32, (n / cut.width()) as f32);
        let (low, high) = &mut spans[label as usize];
        *low = low.inf(&point);
        *high = high.sup(&point);
    }
    // Such gaps are long and upright, which pale prints and stripes across are not.
    let is_gap = |label: usize| {
        let size = spans[label].1 - spans[label].0;
        label > 0 && size.y > SHORTEST_GAP_SHARE * cut.height() as f32 && size.y > LEAST_GAP_ASPECT * size.x
    };
    let is_striped = (0..areas.len()).filter(|&label| is_gap(label)).count() > MOST_GAPS;
    labels.map(|label| if !is_striped && is_gap(label as usize) { 255 } else { 0 })
}

/// One piece, without holes, hangers or threads.
fn tidy(colour: &Rgb, cut: &Grey) -> Grey {
    /// The radii that remove hangers, and the slivers beside gaps, as shares of the longer side.
    const HANGER_RADIUS_SHARE: f32 = 0.011;
    const SLIVER_RADIUS_SHARE: f32 = 0.005;
    let side = cut.width().max(cut.height()) as f32;
    let piece = cut.opened(HANGER_RADIUS_SHARE * side).largest_region();
    let (width, height) = cut.size();
    let on_border = |x: usize, y: usize| x == 0 || y == 0 || x == width - 1 || y == height - 1;
    let whole = piece.map(|value| 255 - value).regions_holding(on_border).map(|value| 255 - value);
    whole
        .zip(&gaps(colour, &whole).dilated(2.0), u8::saturating_sub)
        .opened(SLIVER_RADIUS_SHARE * side)
        .largest_region()
}

/// The cut by colour, unless the outline holds much more: then part of the garment has the backdrop's colour.
fn best_cut(colour: &Rgb) -> Option<Grey> {
    /// A hard shadow adds less than this share to a garment.
    const LEAST_GAIN: f32 = 0.07;
    const LEAST_HELD_SHARE: f32 = 0.95;
    /// An outline round more of the photo than this is that of a frame or a backdrop.
    const MOST_PHOTO_SHARE: f32 = 0.85;
    let area = |cut: &Grey| cut.pixels().iter().filter(|&&cloth| cloth > 0).count() as f32;
    let by_colour = colour.grab_cut(&hints(colour), 3).map(|cut| tidy(colour, &cut));
    let by_outline = outline::enclosed(colour).map(|cut| tidy(colour, &cut));
    let by_outline = by_outline.filter(|cut| area(cut) < MOST_PHOTO_SHARE * colour.pixels().len() as f32);
    let (Some(coloured), Some(outlined)) = (&by_colour, &by_outline) else { return by_colour.or(by_outline) };
    let is_held = area(&coloured.zip(outlined, u8::min)) >= LEAST_HELD_SHARE * area(coloured);
    // Colour can also take the backdrop for cloth, when the two are alike.
    let is_flooded = area(coloured) > MOST_PHOTO_SHARE * colour.pixels().len() as f32;
    if is_flooded || is_held && area(outlined) > (1.0 + LEAST_GAIN) * area(coloured) { by_outline } else { by_colour }
}

/// The photo and the garment's coverage of it.
pub fn cut_out(path: &Path) -> Result<(Rgb, Grey)> {
    /// A smaller photo is refused.
    const SHORTEST_SIDE_PX: usize = 64;
    /// A photo that is more opaque than this has no cut-out of its own.
    const OPAQUE_SHARE: f32 = 0.99;
    /// The cut is blurred by this, and its edge then runs between these alphas.
    const EDGE_SIGMA_PX: f32 = 1.2;
    const CLEAR_ALPHA: f32 = 110.0;
    const SOLID_ALPHA: f32 = 200.0;
    /// How much of the photo a garment can cover.
    const LEAST_GARMENT_SHARE: f32 = 0.02;
    const MOST_GARMENT_SHARE: f32 = 0.97;
    let photo = fitted(&open_rgba(path)?, LONGEST_SIDE_PX);
    let (width, height) = photo.size();
    ensure!(width.min(height) >= SHORTEST_SIDE_PX, "{}: {width}x{height} is too small for a garment", path.display());
    let colour = photo.map(|[r, g, b, _]| [r, g, b]);
    let mut alpha = photo.map(|[.., alpha]| alpha);
    let share =
        |alpha: &Grey| alpha.pixels().iter().filter(|&&value| value > 127).count() as f32 / (width * height) as f32;
    let no_garment = || {
        format!(
            "{}: no garment stands out; use a plain background of another colour, or a PNG with alpha",
            path.display()
        )
    };
    if share(&alpha) > OPAQUE_SHARE {
        let small = fitted(&colour, CUT_SIDE_PX);
        let cut = best_cut(&small).with_context(no_garment)?;
        alpha = cut
            .blurred(EDGE_SIGMA_PX)
            .resized(width, height)
            .map(|value| to_byte(smoothstep(value.into(), CLEAR_ALPHA, SOLID_ALPHA)));
    }
    ensure!((LEAST_GARMENT_SHARE..MOST_GARMENT_SHARE).contains(&share(&alpha)), no_garment());
    Ok((colour, alpha))
}
