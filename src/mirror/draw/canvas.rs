//! Paints layers and occluders over a frame.

use std::ops::Range;

use fitroom_capture::picture::{Grey, Rgb};
use fitroom_capture::{Mask, Vec2};

use super::cloth::{Cloth, SOFT_SCALE};
use super::fit::Layer;
use super::raster::{sample, scan};
use crate::maths::to_byte;

/// The darkest that a contact shadow gets, out of 256.
const SHADOW: u32 = 105;

/// What to do with a pixel that the cloth could spread to.
pub enum Sliver {
    Leave,
    /// Cover this share of it with cloth.
    Cloth(f32),
    /// Replace this share of it with the room behind.
    Backdrop(f32, [u8; 3]),
}

/// What a layer is painted with and on.
pub struct Brush<'a, F> {
    pub cloth: &'a Cloth,
    pub gain: [f32; 3],
    pub opacity: f32,
    /// The shopper, on whom shadows fall. `None` for no shadows.
    pub shadow_on: Option<&'a Mask>,
    /// Given a pixel, its original colour and how freely the cloth spreads there, from 0 to 1.
    pub sliver: F,
}

pub struct Canvas<'a> {
    original: &'a Rgb,
    pub picture: Rgb,
    /// How much of each pixel is garment.
    pub matte: Grey,
}

#[inline(always)]
fn blend(from: u8, to: u8, share: u32) -> u8 {
    let share = share + (share >> 7);
    ((u32::from(from) * (256 - share) + u32::from(to) * share + 128) >> 8) as u8
}

#[inline(always)]
fn darken(pixel: &mut [u8; 3], shadow: u32) {
    *pixel = pixel.map(|value| blend(value, 0, (shadow * SHADOW) >> 8));
}

impl<'a> Canvas<'a> {
    pub fn new(original: &'a Rgb) -> Self {
        Self { original, picture: original.clone(), matte: Grey::zeroed(original.width(), original.height()) }
    }

    /// Paints some rows of a layer's mesh.
    pub fn paint(&mut self, layer: &Layer, rows: Range<usize>, brush: &Brush<impl Fn(Vec2, [u8; 3], f32) -> Sliver>) {
        let lit: [[u8; 256]; 3] = brush.gain.map(|gain| std::array::from_fn(|value| (value as f32 * gain + 0.5) as u8));
        let opacity = (brush.opacity * 256.0) as u32;
        let fixed = |value: f32| (value * 65536.0) as i32;
        let to_soft = |at: i32| (at.wrapping_add(0x8000) / SOFT_SCALE as i32 - 0x8000).max(0);
        scan(&layer.mesh, rows, self.original.size(), |span| {
            let (mut u, mut v) = (fixed(span.first_texel.x), fixed(span.first_texel.y));
            let (du, dv) = (fixed(span.texel_step.x), fixed(span.texel_step.y));
            let pixels = self.picture.row_mut(span.y)[span.xs.clone()].iter_mut();
            for ((x, pixel), matte) in span.xs.clone().zip(pixels).zip(&mut self.matte.row_mut(span.y)[span.xs]) {
                let texel = sample(&brush.cloth.texture, u, v);
                let mut alpha = u32::from(texel[3]);
                if alpha < 250 {
                    let [spread, shadow, ..] = sample(&brush.cloth.soft, to_soft(u), to_soft(v));
                    let point_px = Vec2::new(x as f32, span.y as f32);
                    if spread > 4 && *matte < 250 {
                        let bare = brush.opacity * (1.0 - f32::from(*matte) / 255.0);
                        match (brush.sliver)(point_px, self.original[(x, span.y)], f32::from(spread) / 255.0) {
                            Sliver::Leave => {}
                            Sliver::Cloth(share) => alpha = alpha.max(to_byte(share).into()),
                            Sliver::Backdrop(share, room) => {
                                *pixel = [0, 1, 2].map(|c| blend(pixel[c], room[c], to_byte(share * bare).into()))
                            }
                        }
                    }
                    if let Some(shopper) = brush.shadow_on.filter(|_| shadow > 4) {
                        let caught = if *matte > 250 { 255 } else { to_byte(shopper.at(point_px).powi(4)).max(*matte) };
                        darken(pixel, (u32::from(shadow) * u32::from(caught) * opacity) >> 16);
                    }
                }
                if alpha > 0 {
                    let share = (alpha * opacity) >> 8;
                    *pixel = [0, 1, 2].map(|c| blend(pixel[c], lit[c][usize::from(texel[c])], share));
                    *matte = blend(*matte, 255, share);
                }
                (u, v) = (u.wrapping_add(du), v.wrapping_add(dv));
            }
        });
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
        let both = fitroom_capture::picture::Plane::from_fn(shadow.width(), shadow.height(), |x, y| {
            [occluder.cells[(x, y)], shadow[(x, y.saturating_sub(drop))], 0, 0]
        });
        let step = 65536 / scale as i32;
        let (width, height) = self.original.size();
        for y in top..(top + both.height() * scale).min(height) {
            for x in left..(left + both.width() * scale).min(width) {
                let (u, v) = ((x - left) as i32 * step, (y - top) as i32 * step);
                if self.picture[(x, y)] == self.original[(x, y)] && self.matte[(x, y)] == 0 {
                    continue;
                }
                let [cover, shadow, ..] = sample(&both, u, v);
                let (pixel, matte) = (&mut self.picture[(x, y)], &mut self.matte[(x, y)]);
                darken(pixel, (u32::from(shadow) * u32::from(*matte)) >> 8);
                *pixel = [0, 1, 2].map(|c| blend(pixel[c], self.original[(x, y)][c], cover.into()));
                *matte = blend(*matte, 0, cover.into());
            }
        }
    }
}
