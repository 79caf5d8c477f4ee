//! Paints layers and occluders over a frame.

use std::ops::Range;

use fitroom_capture::picture::{Grey, Plane, Rgb};
use fitroom_capture::{Mask, Vec2};
use fitroom_db::Part;

use super::cloth::{Cloth, SOFT_SCALE};
use super::fit::Layer;
use super::raster::{Span, sample_line, scan};
use super::solid::{COARSE, Drawing};
use crate::maths::{from_byte, lerp, mix, ramp, to_byte};

/// The darkest that a contact shadow gets, out of 256.
const SHADOW: u32 = 105;
/// Coverage above this counts as full.
pub const SOLID: u8 = 250;

/// A pixel of the wearer beside a layer, which its cloth could spread to.
pub struct Sliver {
    pub x: u16,
    pub y: u16,
    pub part: Part,
    /// How freely the cloth spreads there, and how much of the pixel is the wearer.
    pub spread: u8,
    pub wearer: u8,
    cloth: [u8; 3],
}

/// What a layer is painted with and on.
pub struct Brush<'a> {
    pub cloth: &'a Cloth,
    pub gain: [f32; 3],
    pub wearer: Option<&'a Mask>,
    /// No cloth is drawn where this is low; how low depends on how loose the layer is.
    pub bound: Option<&'a Mask>,
    pub casts_shadow: bool,
}

pub struct Canvas<'a> {
    original: &'a Rgb,
    pub picture: Rgb,
    /// How much of each pixel is garment.
    pub matte: Grey,
}

#[inline(always)]
fn blend(from: u8, to: u8, share: u8) -> u8 {
    let share = u32::from(share) + u32::from(share >> 7);
    ((u32::from(from) * (256 - share) + u32::from(to) * share + 128) >> 8) as u8
}

#[inline(always)]
fn blend_pixel(pixel: &mut [u8; 3], to: [u8; 3], share: u8) {
    *pixel = [blend(pixel[0], to[0], share), blend(pixel[1], to[1], share), blend(pixel[2], to[2], share)];
}

#[inline(always)]
fn darken(pixel: &mut [u8; 3], shadow: u8, caught: u8) {
    blend_pixel(pixel, [0; 3], ((u32::from(shadow) * u32::from(caught) * SHADOW) >> 16) as u8);
}

/// Room for one span's samples.
struct Runs {
    texels: Vec<[u8; 4]>,
    soft: Vec<[u8; 4]>,
    cover: Vec<u8>,
}

impl Runs {
    fn new(width: usize) -> Self {
        Self { texels: vec![[0; 4]; width], soft: vec![[0; 4]; width], cover: vec![0; width] }
    }
}

/// Takes the cloth of a span away where `bound` is below `least`. Spans are short, so their ends tell whether it is.
#[inline]
fn confine(texels: &mut [[u8; 4]], span: &Span, (bound, least): (&Mask, f32), cover: &mut [u8]) {
    let is_inside = |x: usize| {
        bound.cells.nearest((Vec2::new(x as i32 as f32, span.y as i32 as f32) - bound.origin_px) / bound.px_per_cell)
            > 200
    };
    if texels.iter().any(|texel| texel[3] > 0) && !(is_inside(span.xs.start) && is_inside(span.xs.end - 1)) {
        bound.fill_row(span.xs.start, span.y, &mut cover[..texels.len()]);
        for (texel, cover) in texels.iter_mut().zip(cover) {
            texel[3] = blend(0, texel[3], to_byte(ramp(from_byte(*cover), 0.65 * least, 1.35 * least)));
        }
    }
}

impl<'a> Canvas<'a> {
    pub fn new(original: &'a Rgb) -> Self {
        Self { original, picture: original.clone(), matte: Grey::zeroed(original.width(), original.height()) }
    }

    /// Paints some rows of a layer's mesh, and notes the slivers beside them.
    pub fn paint(&mut self, layer: &Layer, rows: Range<usize>, brush: &Brush, slivers: &mut Vec<Sliver>) {
        let [red, green, blue] = brush.gain.map(|gain| (gain * 256.0 + 0.5) as u16);
        let mut runs = Runs::new(self.original.width());
        let is_empty = |from: Vec2, to: Vec2| brush.cloth.is_empty_between(from, to);
        scan(&layer.mesh, rows, self.original.size(), is_empty, |span| {
            let texels = &mut runs.texels[..span.xs.len()];
            sample_line(&brush.cloth.texture, span.first_texel, span.texel_step, [red, green, blue, 256], texels);
            if let Some(bound) = brush.bound {
                confine(texels, &span, (bound, lerp(0.27, 0.055, layer.looseness(span.first_texel))), &mut runs.cover);
            }
            if texels.iter().any(|texel| texel[3] <= SOLID) {
                return self.paint_edge(&span, layer.part, brush, &mut runs, slivers);
            }
            let pixels = &mut self.picture.row_mut(span.y)[span.xs.clone()];
            pixels.iter_mut().zip(&*texels).for_each(|(pixel, &[r, g, b, _])| *pixel = [r, g, b]);
            self.matte.row_mut(span.y)[span.xs].fill(255);
        });
    }

    /// Paints a span that is not all cloth, whose texels are in `runs`.
    fn paint_edge(&mut self, span: &Span, part: Part, brush: &Brush, runs: &mut Runs, slivers: &mut Vec<Sliver>) {
        let (count, scale) = (span.xs.len(), SOFT_SCALE as f32);
        let (texels, soft, wearer) = (&runs.texels[..count], &mut runs.soft[..count], &mut runs.cover[..count]);
        let (pixels, mattes) =
            (&mut self.picture.row_mut(span.y)[span.xs.clone()], &mut self.matte.row_mut(span.y)[span.xs.clone()]);
        match brush.wearer {
            Some(mask) => mask.fill_row(span.xs.start, span.y, wearer),
            None => wearer.fill(0),
        }
        if wearer.iter().chain(&*mattes).any(|&cover| cover > 0) {
            let first = (span.first_texel.add_scalar(0.5) / scale).add_scalar(-0.5);
            sample_line(
                &brush.cloth.soft,
                first,
                span.texel_step / scale,
                [256, 256 * u16::from(brush.casts_shadow), 0, 0],
                soft,
            );
        } else if texels.iter().all(|texel| texel[3] == 0) {
            return;
        }
        for n in 0..count {
            let ([r, g, b, alpha], pixel, matte) = (texels[n], &mut pixels[n], &mut mattes[n]);
            if alpha > SOLID {
                (*pixel, *matte) = ([r, g, b], 255);
                continue;
            }
            let ([spread, shadow, ..], caught) = (soft[n], wearer[n].max(*matte));
            if wearer[n] > 35 && spread > 4 && *matte <= SOLID {
                slivers.push(Sliver {
                    x: (span.xs.start + n) as u16,
                    y: span.y as u16,
                    part,
                    spread,
                    wearer: wearer[n],
                    cloth: [r, g, b],
                });
            }
            if caught > 0 && shadow > 0 {
                darken(pixel, shadow, caught);
            }
            if alpha > 0 {
                blend_pixel(pixel, [r, g, b], alpha);
                *matte = blend(*matte, 255, alpha);
            }
        }
    }

    /// Paints a mesh's drawing and notes the slivers beside it; or, with `only_raised`, paints its raised sleeves again.
    pub fn paint_drawing(&mut self, drawing: &Drawing, brush: &Brush, only_raised: bool, slivers: &mut Vec<Sliver>) {
        let (Drawing { cloth, spare, origin_px, texels_per_px, .. }, (width, height)) = (drawing, self.original.size());
        let ([red, green, blue], mut runs) = (brush.gain.map(|gain| (gain * 256.0 + 0.5) as u16), Runs::new(width));
        let (mut shadows, to_px) = (vec![0; width], |texel: usize, origin: f32, most: usize| {
            ((texel as f32 / texels_per_px + origin) as usize).min(most)
        });
        for y in to_px(0, origin_px.y, height)..to_px(cloth.height(), origin_px.y, height) {
            let down = (y as f32 - origin_px.y) * texels_per_px;
            let raised = drawing
                .raised
                .as_ref()
                .map(|raised| raised.row(((down + 0.5) as usize).min(raised.height() - 1)))
                .filter(|row| only_raised && row.contains(&255));
            let row = ((down / COARSE as f32 + 0.5) as usize).min(spare.height() - 1);
            let is_used = |cell: &usize| {
                spare[(*cell, row)][3] > 0
                    || drawing.shadow.cells[(*cell, row)] > 0
                    || drawing.shadow.cells[(*cell, row.saturating_sub(2))] > 0
            };
            let used = (0..spare.width()).find(is_used).zip((0..spare.width()).rfind(is_used));
            let Some((from, to)) = used.filter(|_| !only_raised || raised.is_some()) else { continue };
            let xs = to_px(COARSE * from, origin_px.x, width)..to_px(COARSE * (to + 1), origin_px.x, width);
            let (first, count) = (Vec2::new((xs.start as f32 - origin_px.x) * texels_per_px, down), xs.len());
            sample_line(cloth, first, Vec2::x() * *texels_per_px, [red, green, blue, 256], &mut runs.texels[..count]);
            if !only_raised {
                brush.wearer.inspect(|mask| mask.fill_row(xs.start, y, &mut runs.cover[..count]));
                brush.casts_shadow.then(|| drawing.shadow.fill_row(xs.start, y, &mut shadows[..count]));
            }
            let (pixels, mattes) = (self.picture.row_mut(y), self.matte.row_mut(y));
            for (n, x) in xs.enumerate() {
                let ([r, g, b, alpha], wearer, across) =
                    (runs.texels[n], runs.cover[n], || first.x + n as f32 * texels_per_px);
                if raised.is_some_and(|row| row.get((across() + 0.5) as usize) != Some(&255)) {
                    continue;
                }
                if alpha > SOLID {
                    (pixels[x], mattes[x]) = ([r, g, b], 255);
                    continue;
                }
                // Only between four cells that have it, or its steps would show past a hem.
                if wearer > 35
                    && let ([[red, green, blue, tag], others @ ..], ..) =
                        spare.neighbours(Vec2::new(across(), down) / COARSE as f32)
                    && tag > 0
                    && others.iter().all(|cell| cell[3] > 0)
                {
                    let cloth = std::array::from_fn(|c| (f32::from([red, green, blue][c]) * brush.gain[c]) as u8);
                    slivers.push(Sliver {
                        x: x as u16,
                        y: y as u16,
                        part: Part::ALL[usize::from(tag - 1)],
                        spread: 255,
                        wearer,
                        cloth,
                    });
                }
                if alpha > 0 || shadows[n] > 0 {
                    darken(&mut pixels[x], shadows[n], wearer.max(mattes[x]));
                    pixels[x] = std::array::from_fn(|c| blend(pixels[x][c], 0, alpha).saturating_add([r, g, b][c]));
                    mattes[x] = blend(mattes[x], 255, alpha);
                }
            }
        }
    }

    /// Lets `share` of another canvas through this one.
    pub fn mix_in(&mut self, other: &Self, share: f32) {
        let mixed = |own: u8, other: u8| blend(own, other, to_byte(share));
        self.picture = self.picture.zip(&other.picture, |own, other| std::array::from_fn(|c| mixed(own[c], other[c])));
        self.matte = self.matte.zip(&other.matte, mixed);
    }

    /// Replaces `share` of what still shows of the wearer in a sliver: by `room` if given, else by its cloth.
    pub fn underlay(&mut self, sliver: &Sliver, room: Option<[u8; 3]>, share: f32) {
        let at = (sliver.x.into(), sliver.y.into());
        let (pixel, matte) = (&mut self.picture[at], &mut self.matte[at]);
        match room {
            Some(room) => *pixel = mix(*pixel, room, share * (1.0 - from_byte(*matte))),
            // Cloth that is partly there already has this colour, so mixing over it is mixing under it.
            None => (*pixel, *matte) = (mix(*pixel, sliver.cloth, share), blend(*matte, 255, to_byte(share))),
        }
    }

    /// Brings the original picture back under an occluder, which shades the cloth up to `shadow_px` below it.
    pub fn restore(&mut self, occluder: &Mask, shadow_px: f32) {
        let (scale, left, top) =
            (occluder.px_per_cell as usize, occluder.origin_px.x as usize, occluder.origin_px.y as usize);
        let shadow = occluder
            .cells
            .blurred(shadow_px / occluder.px_per_cell)
            .map(|value| if shadow_px > 0.0 { value } else { 0 });
        let drop = (0.7 * shadow_px / occluder.px_per_cell) as usize;
        let both = Plane::from_fn(shadow.width(), shadow.height(), |x, y| {
            [occluder.cells[(x, y)], shadow[(x, y.saturating_sub(drop))], 0, 0]
        });
        let (width, height) = self.original.size();
        let mut samples = vec![[0; 4]; width];
        for y in top..(top + (both.height() - 1) * scale).min(height) {
            let cells = [both.row((y - top) / scale), both.row((y - top) / scale + 1)];
            let is_used = |cell: &usize| cells[0][*cell] != [0; 4] || cells[1][*cell] != [0; 4];
            let Some((first, last)) = (0..both.width()).find(is_used).zip((0..both.width()).rfind(is_used)) else {
                continue;
            };
            let (pixels, mattes, originals) = (self.picture.row_mut(y), self.matte.row_mut(y), self.original.row(y));
            let xs = (left + first.saturating_sub(1) * scale).min(width)..(left + (last + 1) * scale).min(width);
            let first = Vec2::new(xs.start as f32 - left as f32, (y - top) as f32) / scale as f32;
            sample_line(&both, first, Vec2::x() / scale as f32, [256; 4], &mut samples[..xs.len()]);
            for (x, &[cover, shadow, ..]) in xs.zip(&samples) {
                if cover == 255 {
                    (pixels[x], mattes[x]) = (originals[x], 0);
                } else if cover > 0 || (shadow > 0 && mattes[x] > 0) {
                    darken(&mut pixels[x], shadow, mattes[x]);
                    blend_pixel(&mut pixels[x], originals[x], cover);
                    mattes[x] = blend(mattes[x], 0, cover);
                }
            }
        }
    }

    /// Lets the original picture through everything painted so far.
    pub fn fade(&mut self, opacity: f32) {
        if opacity < 1.0 {
            let (painted, share) = (bytemuck::cast_slice_mut::<_, u8>(self.picture.pixels_mut()), to_byte(opacity));
            painted
                .iter_mut()
                .zip(self.original.bytes())
                .for_each(|(value, &original)| *value = blend(original, *value, share));
            self.matte.pixels_mut().iter_mut().for_each(|matte| *matte = blend(0, *matte, share));
        }
    }
}
