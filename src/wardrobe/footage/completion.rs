//! Gives hidden cloth its colours: from other frames where they show it, and otherwise by patch synthesis.

use fitroom_capture::Vec2;
use fitroom_capture::picture::{Grey, Plane, Rgb, fill_unknown};
use fitroom_db::{Cutout, Kind, Part, Piece};

use super::bands::continue_bands;
use super::shadows::{deep_shadows, lift_shadows};
use crate::inpaint::synthesise;
use crate::maths::{from_byte, mix};
use crate::mirror::warp::{Warp, WarpOptions};
use crate::person::{BodyEstimate, Grid, decontaminate};

/// How far a backdrop's hue bleeds into the cloth.
const BLEED: f32 = 0.008;
/// How far past its outline a whole donor serves.
const OVERHANG: f32 = 0.02;
/// A donor's place and shading are worked out in cells of this many pixels.
const CELL_PX: usize = 6;
/// Holes of fewer pixels are not worth a search.
const FEWEST_HOLE_PX: usize = 12;

/// Above this alpha a donor, or what it shares with the frame, is opaque.
const OPAQUE_ALPHA: u8 = 250;

/// Another frame's cloth as this frame's model would wear it.
pub struct Donor<'a> {
    cutout: &'a Cutout,
    body: BodyEstimate,
}

impl<'a> Donor<'a> {
    pub fn new(cutout: &'a Cutout) -> Self {
        Self { cutout, body: BodyEstimate::of_model(&cutout.model) }
    }

    /// One part, on the cells of a grid over the frame of `model`.
    pub fn worn(&self, part: Part, model: &BodyEstimate, grid: &Grid) -> Option<Plane<[u8; 4]>> {
        let piece = self.cutout.piece(part)?;
        // As a top, since a stride moves no hidden cloth that matters.
        let warp = Warp::new(model, &self.body, piece, Kind::Shirt, WarpOptions::default());
        let limb = (part != Part::Trunk).then(|| warp.limb(part, part, piece.end_level, false));
        let corner_px = Vec2::from(piece.corner_px.map(|at| at as f32));
        let (low, high) = grid.bounds_px();
        let count = |side_px: f32| (side_px as usize / (3 * CELL_PX)).max(2);
        let cells = Vec2::new(count(high.x - low.x) as f32, count(high.y - low.y) as f32);
        let places = Plane::from_fn(cells.x as usize, cells.y as usize, |x, y| {
            let share = Vec2::new(x as f32, y as f32).add_scalar(0.5).component_div(&cells);
            let point_px = low.add_scalar(-0.5) + (high - low).add_scalar(1.0).component_mul(&share);
            let there_px = limb.as_ref().map_or_else(|| warp.trunk_px(point_px), |limb| limb.to_px(point_px).0);
            <[f32; 2]>::from(there_px - point_px)
        });
        let moves = places.resized(grid.width, grid.height);
        Some(piece.texture.remapped(&grid.plane(|at, point_px| (point_px + Vec2::from(moves[at]) - corner_px).into())))
    }
}

/// The donor with the difference of shading round a hole carried across it, so that no seam shows.
fn relit(donor: &Plane<[u8; 4]>, colour: &Rgb, known: &Grey) -> Rgb {
    /// The smoothing of the difference of shading, and its bound out of 255.
    const SHADING_SIGMA_CELLS: f32 = 1.5;
    const MOST_OFFSET: f32 = 40.0;
    let (width, height) = colour.size();
    let small = ((width / CELL_PX).max(1), (height / CELL_PX).max(1));
    let shared = known.zip(donor, |known, donor| known.min(donor[3])).resized(small.0, small.1);
    let differences = colour
        .resized(small.0, small.1)
        .zip(&donor.resized(small.0, small.1), |own, donor| [0, 1, 2].map(|c| f32::from(own[c]) - f32::from(donor[c])));
    let field =
        fill_unknown(&differences.zip(&shared, |[r, g, b], shared| [r, g, b, f32::from(shared > OPAQUE_ALPHA)]))
            .blurred(SHADING_SIGMA_CELLS);
    let offsets = field
        .map(|[r, g, b, _]| [r, g, b].map(|offset| (128.5 + offset.clamp(-MOST_OFFSET, MOST_OFFSET)) as u8))
        .resized(width, height);
    donor.zip(&offsets, |donor, offset| {
        [0, 1, 2].map(|c| (i16::from(donor[c]) + i16::from(offset[c]) - 128).clamp(0, 255) as u8)
    })
}

/// The part's colours with nothing hidden, continued past its outline. A donor's alpha says where it is of use.
pub fn complete(
    colour: &Rgb,
    [visible, alpha, hole]: [&Grey; 3],
    donors: &[Plane<[u8; 4]>],
    is_whole: bool,
    torso_px: f32,
) -> Rgb {
    /// The bounds of the bleed.
    const LEAST_BLEED_PX: f32 = 1.0;
    const MOST_BLEED_PX: f32 = 3.0;
    /// Visible cloth with more alpha than this has its own colour.
    const SOLID_ALPHA: u8 = 235;
    let bleed_px = (BLEED * torso_px).clamp(LEAST_BLEED_PX, MOST_BLEED_PX);
    let solid = visible.zip(alpha, |visible, alpha| if visible > SOLID_ALPHA && alpha > 0 { 255 } else { 0 });
    let mut known = solid.eroded(bleed_px).zip(hole, u8::saturating_sub);
    let mut colour =
        decontaminate(colour, &visible.zip(&solid.dilated(2.0), u8::min).zip(hole, u8::saturating_sub), bleed_px);
    if !hole.pixels().contains(&255) {
        return colour;
    }
    let mut hole = hole.clone();
    if !is_whole {
        hole =
            deep_shadows(&colour, &hole, &known, torso_px).zip(&alpha.dilated(bleed_px), u8::min).zip(&hole, u8::max);
        known = known.zip(&hole, u8::saturating_sub);
        lift_shadows(&mut colour, &hole, &known, torso_px);
    }
    let hidden = &hole.clone();
    let shown = known.clone();
    for donor in donors {
        // Just past its outline a whole donor still has the print, and further out only a flat colour.
        let of_use = donor
            .map(|donor| 255 * u8::from(donor[3] > OPAQUE_ALPHA))
            .dilated(f32::from(is_whole) * OVERHANG * torso_px);
        let given = hole.zip(&of_use, u8::min);
        let lit = relit(donor, &colour, &known);
        let share = given.blurred(1.0).zip(&given, u8::max);
        colour.update(|x, y, pixel| *pixel = mix(*pixel, lit[(x, y)], from_byte(share[(x, y)])));
        known = known.zip(&given, u8::max);
        hole = hole.zip(&given, u8::saturating_sub);
    }
    if hole.pixels().iter().filter(|&&hole| hole > 0).count() >= FEWEST_HOLE_PX {
        colour = synthesise(&colour, &hole, &known);
    }
    if !is_whole {
        continue_bands(&mut colour, hidden, &shown, torso_px);
    }
    colour
}

/// The part of a window that holds cloth, with a border to filter in.
pub fn cloth_window(window: &Grid, alpha: &Grey) -> Option<Grid> {
    const BORDER_PX: usize = 10;
    /// A pixel with more alpha than this is cloth.
    const FAINTEST_ALPHA: u8 = 8;
    window.around(alpha, FAINTEST_ALPHA, BORDER_PX)
}

/// The smallest piece that holds the cloth. `None` if there is none.
pub fn trimmed(part: Part, window: &Grid, colour: &Rgb, alpha: &Grey, end_level: f32) -> Option<Piece> {
    let tight = cloth_window(window, alpha)?;
    let texture =
        tight.resample(colour, window).zip(&tight.resample(alpha, window), |[r, g, b], alpha| [r, g, b, alpha]);
    Some(Piece { part, corner_px: [tight.left_px, tight.top_px], end_level, texture })
}
