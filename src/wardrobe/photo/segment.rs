use std::path::Path;

use anyhow::{Context, Result, ensure};
use fitroom_capture::picture::{Grey, Plane, Rgb, open_rgba};

use crate::maths::{ramp, to_byte};
use crate::mirror::body::{Odds, Palette};

const LONGEST_SIDE_PX: usize = 1200;
/// GrabCut's cost grows quickly, and an outline needs no more.
const CUT_SIDE_PX: usize = 420;

fn fitted<T: fitroom_capture::picture::Pixel>(plane: &Plane<T>, longest: usize) -> Plane<T> {
    let side = plane.width().max(plane.height()).max(longest);
    plane.resized(plane.width() * longest / side, plane.height() * longest / side)
}

/// First guesses for GrabCut: what has the colours of the middle rather than of the border.
fn hints(colour: &Rgb) -> Grey {
    let (width, height) = colour.size();
    let inset = |x: usize, y: usize| {
        (x.min(width - 1 - x) as f32 / width as f32).min(y.min(height - 1 - y) as f32 / height as f32)
    };
    let (mut border, mut middle) = (Palette::default(), Palette::default());
    for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
        match inset(x, y) {
            // The backdrop in the garment's shadow is backdrop too.
            ..0.04 => [100, 100, 85, 70]
                .into_iter()
                .for_each(|percent| border.add(colour[(x, y)].map(|value| (u16::from(value) * percent / 100) as u8))),
            0.3.. => middle.add(colour[(x, y)]),
            _ => {}
        }
    }
    let odds = Odds::new(&[&middle], &[&border]);
    let side = width.max(height) as f32;
    // Closed, so that pale stripes between dark ones count as cloth.
    let likely = colour
        .map(|pixel| to_byte(ramp(odds.of(pixel), -1.0, 2.0)))
        .blurred(1.0)
        .closed(0.012 * side)
        .opened(0.008 * side)
        .largest_region();
    let (sure, possible) = (likely.eroded(0.02 * side), likely.dilated(0.05 * side));
    Grey::from_fn(width, height, |x, y| match (x, y) {
        at if sure[at] > 0 => 255,
        at if likely[at] > 0 => 200,
        at if possible[at] > 0 && inset(x, y) > 0.004 => 50,
        _ => 0,
    })
}

/// One piece, without holes, hangers or threads.
fn tidy(cut: &Grey) -> Grey {
    let side = cut.width().max(cut.height()) as f32;
    let piece = cut.closed(0.004 * side).opened(0.011 * side).largest_region();
    let (gaps, areas) = piece.map(|value| 255 - value).regions();
    let mut reaches_border = vec![false; areas.len()];
    let (width, height) = cut.size();
    let border =
        (0..width).flat_map(|x| [(x, 0), (x, height - 1)]).chain((0..height).flat_map(|y| [(0, y), (width - 1, y)]));
    border.for_each(|at| reaches_border[gaps[at] as usize] = true);
    gaps.map(|label| if label > 0 && reaches_border[label as usize] { 0 } else { 255 })
}

/// The photo and the garment's coverage of it.
pub fn cut_out(path: &Path) -> Result<(Rgb, Grey)> {
    let photo = fitted(&open_rgba(path)?, LONGEST_SIDE_PX);
    let (width, height) = photo.size();
    ensure!(width.min(height) >= 64, "{}: {width}x{height} is too small for a garment", path.display());
    let (colour, mut alpha) = (photo.map(|[r, g, b, _]| [r, g, b]), photo.map(|[.., alpha]| alpha));
    let share =
        |alpha: &Grey| alpha.pixels().iter().filter(|&&value| value > 127).count() as f32 / (width * height) as f32;
    let no_garment = || {
        format!(
            "{}: no garment stands out; use a plain background of another colour, or a PNG with alpha",
            path.display()
        )
    };
    if share(&alpha) > 0.99 {
        let small = fitted(&colour, CUT_SIDE_PX);
        let cut = tidy(&small.grab_cut(&hints(&small), 3).with_context(no_garment)?);
        alpha = cut.blurred(1.2).resized(width, height).map(|value| to_byte(ramp(value.into(), 110.0, 200.0)));
    }
    ensure!((0.02..0.97).contains(&share(&alpha)), no_garment());
    Ok((colour, alpha))
}
