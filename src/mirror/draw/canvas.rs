//! A transparent sheet over part of the frame, on which the outfit is painted.

use fitroom_capture::Vec2;
use fitroom_capture::picture::{Grey, Plane, Rgb};
use fitroom_db::Part;

use super::dissolve::dissolve;
use super::layer::{Layer, Vertex};
use super::raster::{sample_line, sample_squeezed_line, scan};
use super::solid::Drawing;
use crate::maths::{ramp, steepened, to_byte};
use crate::person::Grid;

/// The darkest that a contact shadow gets, out of 256.
const SHADOW: u32 = 105;
/// Coverage above this counts as full.
const SOLID: u8 = 250;

/// The shares, out of 255, between which an edge that is enlarged from a grid is drawn. That keeps it as sharp as it was.
pub const ENLARGED_EDGE: [f32; 2] = [25.0, 235.0];

/// The same for a lining, whose stretched edge would be a smudge.
const LINING_EDGE: [f32; 2] = [90.0, 190.0];

/// From this many texels to a pixel, one sample would miss some.
const SQUEEZED: f32 = 2.0;

/// What a layer is painted with.
#[derive(Clone, Copy)]
pub struct Brush {
    pub gain: [f32; 3],
    pub opacity: f32,
    pub casts_shadow: bool,
    /// A pixel of the frame and the unit down from it. Nothing is painted above the line through it.
    pub ceiling: Option<(Vec2, Vec2)>,
}

impl Brush {
    pub const PLAIN: Self = Self { gain: [1.0; 3], opacity: 1.0, casts_shadow: false, ceiling: None };

    fn gains(&self) -> [u16; 4] {
        [self.gain[0], self.gain[1], self.gain[2], self.opacity].map(|gain| (gain * 256.0 + 0.5) as u16)
    }
}

pub struct Canvas {
    /// Its cells are pixels.
    pub window: Grid,
    /// Premultiplied.
    pub cloth: Plane<[u8; 4]>,
    /// The share of each pixel in which something in front has taken cloth away.
    pub hidden: Grey,
}

#[inline(always)]
pub fn blend(from: u8, to: u8, share: u8) -> u8 {
    let share = u16::from(share) + u16::from(share >> 7);
    ((u16::from(from) * (256 - share) + u16::from(to) * share + 128) >> 8) as u8
}

/// Darkens the first three channels.
#[inline(always)]
pub fn darken<const N: usize>(pixel: &mut [u8; N], shadow: u8) {
    let share = ((u32::from(shadow) * SHADOW) >> 8) as u8;
    pixel[..3].iter_mut().for_each(|value| *value = blend(*value, 0, share));
}

impl Canvas {
    pub fn new(window: Grid) -> Self {
        Self {
            window,
            cloth: Plane::zeroed(window.width, window.height),
            hidden: Grey::zeroed(window.width, window.height),
        }
    }

    /// Layers with nobody inside them: legs, then the trunk, then sleeves.
    pub fn of_layers(layers: &[Layer], size: (usize, usize)) -> Self {
        let mut canvas = Self::new(Grid::whole(size, 1));
        let mut ordered = Vec::from_iter(layers);
        ordered.sort_by_key(|layer| (!layer.is_lining, layer.part.is_arm(), layer.part == Part::Trunk));
        ordered.into_iter().for_each(|layer| canvas.paint(layer, None, &Brush::PLAIN));
        canvas
    }

    /// Paints a layer, or only what goes with one of its bones.
    pub fn paint(&mut self, layer: &Layer, bone: Option<usize>, brush: &Brush) {
        let mut texels = vec![[0; 4]; self.window.width];
        let gains = brush.gains();
        let corner_px = self.window.corner_px();
        let mesh = layer.moved(|px| px - corner_px).mesh;
        let is_skipped = |first: &Vertex, opposite: &Vertex| {
            bone.is_some_and(|bone| first.is_beyond_hinge != (bone == 1))
                || layer.cloth.is_empty_between(first.texel, opposite.texel)
        };
        scan(&mesh, self.cloth.size(), is_skipped, |span| {
            let texels = &mut texels[..span.xs.len()];
            let is_squeezed = span.texel_step.norm_squared() > SQUEEZED.powi(2);
            let sample = if is_squeezed { sample_squeezed_line } else { sample_line };
            sample(&layer.cloth.texture, span.first_texel, span.texel_step, gains, texels);
            if layer.is_lining && !is_squeezed && brush.opacity == 1.0 {
                texels
                    .iter_mut()
                    .for_each(|texel| texel[3] = to_byte(ramp(texel[3].into(), LINING_EDGE[0], LINING_EDGE[1])));
            }
            if let Some((origin_px, down)) = brush.ceiling {
                let first_px = (corner_px + Vec2::new(span.xs.start as f32, span.y as f32) - origin_px).dot(&down);
                for (n, texel) in texels.iter_mut().enumerate() {
                    texel[3] = texel[3].min(to_byte(0.5 + first_px + down.x * n as f32));
                }
            }
            for (n, (pixel, &[r, g, b, alpha])) in
                self.cloth.row_mut(span.y)[span.xs].iter_mut().zip(&*texels).enumerate()
            {
                if alpha > SOLID {
                    *pixel = [r, g, b, 255];
                    continue;
                }
                if brush.casts_shadow && pixel[3] > 0 {
                    darken(pixel, layer.cloth.shadow_at(span.first_texel + span.texel_step * n as f32));
                }
                if alpha > 0 {
                    let cloth = [r, g, b, 255];
                    *pixel = std::array::from_fn(|c| blend(pixel[c], cloth[c], alpha));
                }
            }
        });
    }

    /// Smooths the steps of an outline that is a fold of the cloth, and so has no soft edge of its own.
    pub fn soften_folds(&mut self) {
        const REACH: usize = 3;
        let (width, height) = self.cloth.size();
        // Over a strip that lies along the outline.
        let mean = |place: &dyn Fn(usize, usize) -> (usize, usize)| {
            let mut sum = [0; 4];
            for along in 0..=2 * REACH {
                let [before, own, after] = [0, 1, 2].map(|across| self.cloth[place(along, across)].map(usize::from));
                sum = std::array::from_fn(|c| sum[c] + before[c] + 4 * own[c] + after[c]);
            }
            sum.map(|sum| (sum / (6 * (2 * REACH + 1))) as u8)
        };
        let mut softened = Vec::new();
        for y in REACH..height.saturating_sub(REACH) {
            let row = self.cloth.row(y);
            for step in (2..width.saturating_sub(1)).filter(|&x| row[x - 1][3].abs_diff(row[x][3]) == 255) {
                softened.extend(
                    [step - 1, step].map(|x| ((x, y), mean(&|along, across| (x + across - 1, y + along - REACH)))),
                );
            }
        }
        for y in 1..height.saturating_sub(2) {
            let (above, below) = (self.cloth.row(y), self.cloth.row(y + 1));
            for x in (REACH..width.saturating_sub(REACH)).filter(|&x| above[x][3].abs_diff(below[x][3]) == 255) {
                softened
                    .extend([y, y + 1].map(|y| ((x, y), mean(&|along, across| (x + along - REACH, y + across - 1)))));
            }
        }
        softened.into_iter().for_each(|(at, pixel)| self.cloth[at] = pixel);
    }

    /// Paints a mesh's drawing; or, with `only_raised`, paints its raised sleeves again.
    pub fn paint_drawing(&mut self, drawing: &Drawing, brush: &Brush, only_raised: bool) {
        let Drawing { cloth, raised, texels_per_px, .. } = drawing;
        if only_raised && raised.is_none() {
            return;
        }
        let origin = drawing.origin_px - self.window.corner_px();
        let span = |axis: usize, texels: usize, most: usize| {
            (origin[axis] as usize).min(most)..((origin[axis] + texels as f32 / texels_per_px) as usize).min(most)
        };
        let xs = span(0, cloth.width(), self.window.width);
        let mut texels = vec![[0; 4]; xs.len()];
        let mut shadows = vec![0; xs.len()];
        for y in span(1, cloth.height(), self.window.height) {
            let first = (Vec2::new(xs.start as f32, y as f32) - origin) * *texels_per_px;
            sample_line(cloth, first, Vec2::x() * *texels_per_px, brush.gains(), &mut texels);
            if brush.casts_shadow && !only_raised {
                drawing.shadow.fill_row(self.window.left_px + xs.start, self.window.top_px + y, &mut shadows);
            }
            for (n, (pixel, texel)) in self.cloth.row_mut(y)[xs.clone()].iter_mut().zip(&texels).enumerate() {
                let is_raised = |raised: &Grey| raised.nearest(first + Vec2::x() * n as f32 * *texels_per_px) > 0;
                if (texel[3] == 0 && pixel[3] == 0) || (only_raised && !raised.as_ref().is_some_and(is_raised)) {
                    continue;
                }
                darken(pixel, shadows[n]);
                let alpha = if texel[3] > SOLID { 255 } else { texel[3] };
                let over = [texel[0], texel[1], texel[2], alpha];
                *pixel = std::array::from_fn(|c| blend(pixel[c], 0, alpha).saturating_add(over[c]));
            }
        }
    }

    /// Scales the cloth's brightness by a gain that depends only on the distance across a line through `origin_px`.
    /// `gain` takes that distance in units of `across_px`.
    pub fn shade(&mut self, origin_px: Vec2, across_px: Vec2, gain: impl Fn(f32) -> f32) {
        /// The gain is tabled in this many steps, from -1 to 1.
        const STEPS: usize = 256;
        let gains: [u16; STEPS] = std::array::from_fn(|n| (256.0 * gain(2.0 * n as f32 / STEPS as f32 - 1.0)) as u16);
        let steps_per_px = across_px / across_px.norm_squared() * (STEPS / 2) as f32;
        for y in 0..self.window.height {
            let first = (self.window.to_px(0, y) - origin_px).dot(&steps_per_px) + (STEPS / 2) as f32;
            for (x, pixel) in self.cloth.row_mut(y).iter_mut().enumerate().filter(|(_, pixel)| pixel[3] > 0) {
                let gain = u32::from(gains[((first + steps_per_px.x * x as f32) as usize).min(STEPS - 1)]);
                pixel[..3].iter_mut().for_each(|value| *value = ((u32::from(*value) * gain) >> 8).min(255) as u8);
            }
        }
    }

    /// Lets another canvas of the same window through this one, by a share for each column of the frame.
    pub fn mix_in(&mut self, other: &Self, share_at: impl Fn(f32) -> f32) {
        let columns_px = self.window.left_px..self.window.left_px + self.window.width;
        let shares = Vec::from_iter(columns_px.map(|x_px| share_at(x_px as f32)));
        dissolve(&mut self.cloth, &other.cloth, &shares);
    }

    /// Takes the cloth away under something that is in front of it, which shades it up to `shadow_px` below.
    pub fn cut_out(&mut self, grid: &Grid, cover: &Grey, shadow_px: f32, shadow_depth: f32) {
        let depth = to_byte(shadow_depth / 2.0);
        let Some(tight) = &grid.around(cover, 0, 2 + (3.5 * shadow_px) as usize / grid.step_px) else { return };
        let cover = tight.resample(cover, grid);
        let (width, height) = tight.size_px();
        let shadow = (shadow_px > 0.0).then(|| cover.blurred(shadow_px / grid.step_px as f32).resized(width, height));
        let cover = steepened(&cover.resized(width, height), ENLARGED_EDGE);
        let drop = (1.2 * shadow_px) as usize;
        let window = self.window;
        let left_px = tight.left_px.max(window.left_px);
        let right_px = (tight.left_px + width).min(window.left_px + window.width).max(left_px);
        let rows_px = tight.top_px.max(window.top_px)..(tight.top_px + height).min(window.top_px + window.height);
        let [own, others] = [window, *tight].map(|grid| left_px - grid.left_px..right_px - grid.left_px);
        for row_px in rows_px.filter(|_| left_px < right_px) {
            let y = row_px - tight.top_px;
            let pixels = &mut self.cloth.row_mut(row_px - window.top_px)[own.clone()];
            if let Some(shadow) = &shadow {
                let shaded = pixels.iter_mut().zip(&shadow.row(y.saturating_sub(drop))[others.clone()]);
                shaded.filter(|(_, own)| **own > 0).for_each(|(pixel, &own)| darken(pixel, blend(0, own, depth)));
            }
            let hidden = &mut self.hidden.row_mut(row_px - window.top_px)[own.clone()];
            let covered = pixels.iter_mut().zip(hidden).zip(&cover.row(y)[others.clone()]);
            for ((pixel, hidden), &cover) in covered.filter(|(_, cover)| **cover > 0) {
                *hidden = hidden.saturating_add(blend(0, pixel[3], cover));
                *pixel = pixel.map(|value| blend(value, 0, cover));
            }
        }
    }

    /// A value of the pixel in the middle of each cell; 0 outside the window.
    fn on_grid(&self, grid: &Grid, value: impl Fn((usize, usize)) -> u8) -> Grey {
        let column = |x: usize| (grid.left_px + x * grid.step_px + grid.step_px / 2).wrapping_sub(self.window.left_px);
        let row = |y: usize| (grid.top_px + y * grid.step_px + grid.step_px / 2).wrapping_sub(self.window.top_px);
        Grey::from_fn(grid.width, grid.height, |x, y| match (column(x), row(y)) {
            (x, y) if x < self.window.width && y < self.window.height => value((x, y)),
            _ => 0,
        })
    }

    /// How much of the middle of each cell is cloth.
    pub fn coverage(&self, grid: &Grid) -> Grey {
        self.on_grid(grid, |at| self.cloth[at][3])
    }

    /// How much of it is cloth that something hides.
    pub fn hidden(&self, grid: &Grid) -> Grey {
        self.on_grid(grid, |at| self.hidden[at])
    }

    /// Lays the cloth over a picture of the whole frame, and gives how much of each pixel it is.
    pub fn composite(&self, picture: &mut Rgb) -> Grey {
        let mut matte = Grey::zeroed(picture.width(), picture.height());
        let Grid { left_px, top_px, .. } = self.window;
        for y in 0..self.window.height {
            let under =
                picture.row_mut(top_px + y)[left_px..].iter_mut().zip(&mut matte.row_mut(top_px + y)[left_px..]);
            for ((pixel, matte), &[r, g, b, alpha]) in under.zip(self.cloth.row(y)).filter(|(_, cloth)| cloth[3] > 0) {
                let cloth = [r, g, b];
                *pixel = if alpha == 255 {
                    cloth
                } else {
                    std::array::from_fn(|c| blend(pixel[c], 0, alpha).saturating_add(cloth[c]))
                };
                *matte = alpha;
            }
        }
        matte
    }
}
