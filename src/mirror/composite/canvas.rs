//! A transparent sheet over part of the frame, on which the outfit is painted.

use fitroom_capture::picture::{Grey, Plane, Rgb};
use fitroom_capture::simd::{Lanes, Line, Packet};
use fitroom_capture::{Vec2, for_packets};
use fitroom_db::Part;

use super::scan_conversion::{Span, sample_line, sample_squeezed_line, scan};
use super::shading::Shading;
use crate::maths::{smoothstep, to_byte};
use crate::mirror::flow::dissolve::dissolve;
use crate::mirror::mesh_mode::drawing::Drawing;
use crate::mirror::warp::layer::{Layer, Vertex};
use crate::person::Grid;

/// The darkest that a contact shadow gets, out of 256.
const SHADOW: u8 = 105;
/// Coverage above this counts as full.
const SOLID: u8 = 250;

/// The shares, out of 255, between which an edge that is enlarged from a grid is drawn. That keeps it as sharp as it
/// was.
pub const ENLARGED_EDGE: [f32; 2] = [25.0, 235.0];

/// The same for a lining, whose stretched edge would be a smudge.
const LINING_EDGE: [f32; 2] = [90.0, 190.0];

/// From this many texels to a pixel, one sample would miss some.
const SQUEEZED: f32 = 2.0;

const PACKET: usize = 8;

/// What a layer is painted with.
#[derive(Clone, Copy)]
pub struct PaintStyle {
    pub gain: [f32; 3],
    pub opacity: f32,
    pub casts_shadow: bool,
    /// A pixel of the frame and the unit down from it. Nothing is painted above the line through it.
    pub ceiling: Option<(Vec2, Vec2)>,
}

impl PaintStyle {
    pub const PLAIN: Self = Self { gain: [1.0; 3], opacity: 1.0, casts_shadow: false, ceiling: None };

    fn gains(&self) -> [u16; 4] {
        [self.gain[0], self.gain[1], self.gain[2], self.opacity].map(|gain| (gain.min(100.0) * 256.0 + 0.5) as u16)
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
    let share = ((u32::from(shadow) * u32::from(SHADOW)) >> 8) as u8;
    pixel[..3].iter_mut().for_each(|value| *value = blend(*value, 0, share));
}

/// The same for a packet.
#[inline(always)]
pub fn darkened<L: Lanes>(lanes: L, pixels: L::Packet, shadow: L::Packet) -> L::Packet {
    pixels.blend(lanes.splat([0; 4]), shadow.times(lanes.splat([SHADOW, SHADOW, SHADOW, 0])))
}

/// Lays `texels` over `pixels`, as far as they are `inside` their span. Where they are not solid, they may cast a
/// shadow on what is there.
#[inline(always)]
fn lay_texels<L: Lanes>(
    lanes: L,
    pixels: &mut [[u8; 4]],
    [texels, inside]: [L::Packet; 2],
    shadow: Option<(&Plane<[u8; 4]>, Line, usize)>,
) {
    let is_solid = texels.alpha().above(lanes.splat([SOLID; 4]));
    let alpha = texels.alpha().saturating_add(is_solid).lesser(inside);
    let mut under = lanes.rgba(pixels);
    if let Some((shadow, line, n)) = shadow.filter(|_| !under.lesser(inside).saturating_sub(is_solid).is_zero()) {
        under = darkened(lanes, under, lanes.sample(shadow, line, n).lesser(inside));
    }
    under.blend(texels.saturating_add(lanes.splat([0, 0, 0, 255])), alpha).store_rgba(pixels);
}

/// The texels of a span that needs more than plain sampling.
fn sample_with_care(layer: &Layer, brush: &PaintStyle, span: &Span, first_px: Vec2, texels: &mut [[u8; 4]]) {
    let is_squeezed = span.texel_step.norm_squared() > SQUEEZED.powi(2);
    let sample = if is_squeezed { sample_squeezed_line } else { sample_line };
    sample(&layer.cloth.texture, span.first_texel, span.texel_step, brush.gains(), texels);
    if layer.is_lining && !is_squeezed && brush.opacity == 1.0 {
        texels
            .iter_mut()
            .for_each(|texel| texel[3] = to_byte(smoothstep(texel[3].into(), LINING_EDGE[0], LINING_EDGE[1])));
    }
    if let Some((origin_px, down)) = brush.ceiling {
        let below_px = (first_px - origin_px).dot(&down);
        for (n, texel) in texels.iter_mut().enumerate() {
            texel[3] = texel[3].min(to_byte(0.5 + below_px + down.x * n as f32));
        }
    }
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
        ordered.into_iter().for_each(|layer| canvas.paint(layer, None, &PaintStyle::PLAIN));
        canvas
    }

    /// Paints a layer, or only what goes with one of its bones.
    pub fn paint(&mut self, layer: &Layer, bone: Option<usize>, brush: &PaintStyle) {
        let width = self.window.width;
        let mut texels = vec![[0; 4]; width + PACKET];
        // A span is painted in whole packets. From the right place on, this is 255 for as long as the span lasts.
        let insides = [vec![255; width], vec![0; PACKET]].concat();
        let gains = brush.gains();
        let corner_px = self.window.corner_px();
        let mesh = layer.moved(|px| px - corner_px).mesh;
        let is_skipped = |first: &Vertex, opposite: &Vertex| {
            bone.is_some_and(|bone| first.is_beyond_hinge != (bone == 1))
                || layer.cloth.is_empty_between(first.texel, opposite.texel)
        };
        scan(&mesh, self.cloth.size(), is_skipped, |span| {
            let first_px = || corner_px + Vec2::new(span.xs.start as f32, span.y as f32);
            let length = span.xs.len();
            let nears_ceiling = |(origin_px, down): (Vec2, Vec2)| {
                (first_px() - origin_px).dot(&down) + (down.x * length as f32).min(0.0) < 0.5
            };
            let needs_care = layer.is_lining
                || span.texel_step.norm_squared() > SQUEEZED.powi(2)
                || brush.ceiling.is_some_and(nears_ceiling);
            if needs_care {
                sample_with_care(layer, brush, &span, first_px(), &mut texels[..length]);
            }
            let line = Line::new(span.first_texel, span.texel_step);
            let (shadow, shadow_line) = layer.cloth.shadow_along(span.first_texel, span.texel_step);
            let pixels = &mut self.cloth.pixels_mut()[span.y * width + span.xs.start..];
            let insides = &insides[width - length..];
            for_packets!(length.next_multiple_of(PACKET).min(pixels.len()), |lanes, n| {
                let texels = match needs_care {
                    true => lanes.rgba(&texels[n..]),
                    false => lanes.sample(&layer.cloth.texture, line, n).gained(gains),
                };
                let shadow = brush.casts_shadow.then_some((shadow, shadow_line, n));
                lay_texels(lanes, &mut pixels[n..], [texels, lanes.grey(&insides[n..])], shadow);
            });
        });
    }

    /// The columns in which one of two rows is solid and the other empty.
    fn steps_between(first: &[[u8; 4]], second: &[[u8; 4]], columns: &mut Vec<usize>) {
        columns.clear();
        let is_step = |x: &usize| first[*x][3].abs_diff(second[*x][3]) == 255;
        for_packets!(first.len().min(second.len()), |lanes, x| {
            let [a, b] = [lanes.rgba(&first[x..]), lanes.rgba(&second[x..])];
            let difference = a.saturating_sub(b).saturating_add(b.saturating_sub(a));
            if !difference.saturating_sub(lanes.splat([255, 255, 255, 254])).is_zero() {
                columns.extend((x..x + lanes.count()).filter(is_step));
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
        let mut steps = Vec::new();
        for y in REACH..height.saturating_sub(REACH) {
            Self::steps_between(self.cloth.row(y), &self.cloth.row(y)[1..], &mut steps);
            for &step in steps.iter().filter(|step| (1..width.saturating_sub(2)).contains(step)) {
                softened.extend(
                    [step, step + 1].map(|x| ((x, y), mean(&|along, across| (x + across - 1, y + along - REACH)))),
                );
            }
        }
        for y in 1..height.saturating_sub(2) {
            Self::steps_between(self.cloth.row(y), self.cloth.row(y + 1), &mut steps);
            for &x in steps.iter().filter(|x| (REACH..width.saturating_sub(REACH)).contains(x)) {
                softened
                    .extend([y, y + 1].map(|y| ((x, y), mean(&|along, across| (x + along - REACH, y + across - 1)))));
            }
        }
        softened.into_iter().for_each(|(at, pixel)| self.cloth[at] = pixel);
    }

    /// Paints a mesh's drawing; or, with `only_raised`, paints its raised sleeves again.
    pub fn paint_drawing(&mut self, drawing: &Drawing, brush: &PaintStyle, only_raised: bool) {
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

    /// Lets another canvas of the same window through this one, by a share for each column of the frame.
    pub fn mix_in(&mut self, other: &Self, share_at: impl Fn(f32) -> f32) {
        let columns_px = self.window.left_px..self.window.left_px + self.window.width;
        let shares = Vec::from_iter(columns_px.map(|x_px| share_at(x_px as f32)));
        dissolve(&mut self.cloth, &other.cloth, &shares);
    }

    /// Takes the cloth away under something that is in front of it, which shades it up to `shadow_px` below.
    pub fn cut_out(&mut self, grid: &Grid, cover: &Grey, shadow_px: f32, shadow_depth: f32) {
        /// The shadow reaches this many sigmas of its blur, and is dropped by the second.
        const SHADOW_REACH_SIGMAS: f32 = 3.5;
        const SHADOW_DROP_SIGMAS: f32 = 1.2;
        let depth = to_byte(shadow_depth / 2.0);
        let Some(tight) = &grid.around(cover, 0, 2 + (SHADOW_REACH_SIGMAS * shadow_px) as usize / grid.step_px) else {
            return;
        };
        let cover = tight.resample(cover, grid);
        if shadow_px > 0.0 {
            let shadow = cover.blurred(shadow_px / grid.step_px as f32);
            let dropped = Grid { top_px: tight.top_px + (SHADOW_DROP_SIGMAS * shadow_px) as usize, ..*tight };
            dropped.enlarge_where::<u8, 0>(&shadow, [], self.window, |row| {
                let pixels = row.of_mut(&mut self.cloth);
                for_packets!(pixels.len(), |lanes, x| {
                    let shadow = lanes.splat([0; 4]).blend(lanes.grey(&row.shares[x..]), lanes.splat([depth; 4]));
                    darkened(lanes, lanes.rgba(&pixels[x..]), shadow).store_rgba(&mut pixels[x..]);
                });
            });
        }
        tight.enlarge_where::<u8, 0>(&cover, [], self.window, |row| {
            let pixels = row.of_mut(&mut self.cloth);
            let hidden = row.of_mut(&mut self.hidden);
            for_packets!(pixels.len(), |lanes, x| {
                let [none, cloth] = [lanes.splat([0; 4]), lanes.rgba(&pixels[x..])];
                if !cloth.is_zero() {
                    let cover = lanes.grey(&row.shares[x..]).alpha_smoothstep(ENLARGED_EDGE);
                    lanes.grey(&hidden[x..]).saturating_add(none.blend(cloth, cover)).store_alpha(&mut hidden[x..]);
                    cloth.blend(none, cover).store_rgba(&mut pixels[x..]);
                }
            });
        });
    }

    /// Keeps only a share of each pixel in a `part` of the window.
    pub fn keep(&mut self, part: Grid, shares: &Grey) {
        let (left, top) = self.window.cell_of(&part, (0, 0));
        for y in 0..part.height {
            let pixels = &mut self.cloth.row_mut(top + y)[left..];
            let shares = shares.row(y);
            for_packets!(part.width, |lanes, x| {
                let lost = lanes.splat([255; 4]).saturating_sub(lanes.grey(&shares[x..]));
                if !lost.is_zero() {
                    lanes.rgba(&pixels[x..]).blend(lanes.splat([0; 4]), lost).store_rgba(&mut pixels[x..]);
                }
            });
        }
    }

    /// A value of the pixel in the middle of each cell; 0 outside the window.
    fn on_grid<T: Copy>(&self, grid: &Grid, pixels: &Plane<T>, value: impl Fn(T) -> u8) -> Grey {
        let step = grid.step_px;
        // The cells before the window, and the pixel of the window in the middle of the first one within.
        let enter = |grid_px: usize, window_px: usize| {
            let skipped = window_px.saturating_sub(grid_px + step / 2).div_ceil(step);
            (skipped, grid_px + skipped * step + step / 2 - window_px)
        };
        let (first_column, first_x) = enter(grid.left_px, self.window.left_px);
        let (first_row, first_y) = enter(grid.top_px, self.window.top_px);
        let mut cells = Grey::zeroed(grid.width, grid.height);
        for (row, y) in (first_row..grid.height).zip((first_y..self.window.height).step_by(step)) {
            let middles = pixels.row(y).get(first_x..).unwrap_or_default().iter().step_by(step);
            cells
                .row_mut(row)
                .iter_mut()
                .skip(first_column)
                .zip(middles)
                .for_each(|(cell, &pixel)| *cell = value(pixel));
        }
        cells
    }

    /// How much of the middle of each cell is cloth.
    pub fn coverage(&self, grid: &Grid) -> Grey {
        self.on_grid(grid, &self.cloth, |pixel| pixel[3])
    }

    /// How much of it is cloth that something hides.
    pub fn hidden(&self, grid: &Grid) -> Grey {
        self.on_grid(grid, &self.hidden, |share| share)
    }

    /// Lays the cloth over a picture of the whole frame, and gives how much of each pixel it is.
    pub fn composite(&self, shading: &Shading, picture: &mut Rgb) -> Grey {
        let mut matte = Grey::zeroed(picture.width(), picture.height());
        let Grid { left_px, top_px, width, .. } = self.window;
        for y in 0..self.window.height {
            let pixels = &mut picture.row_mut(top_px + y)[left_px..];
            let matte = &mut matte.row_mut(top_px + y)[left_px..];
            let cloth = self.cloth.row(y);
            let shading = shading.row(y);
            for_packets!(width, |lanes, x| {
                let cloth = lanes.rgba(&cloth[x..]);
                if !cloth.alpha().is_zero() {
                    let under = lanes.rgb(&pixels[x..]).blend(lanes.splat([0; 4]), cloth.alpha());
                    let shown = shading.shade(lanes, x, cloth).lesser(cloth.alpha().above(lanes.splat([0; 4])));
                    under.saturating_add(shown).store_rgb(&mut pixels[x..]);
                    cloth.store_alpha(&mut matte[x..]);
                }
            });
        }
        matte
    }
}
