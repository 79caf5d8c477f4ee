//! Scan conversion of textured meshes.

use std::ops::Range;

use fitroom_capture::picture::Plane;
use fitroom_capture::simd::{Lanes, Line, Packet};
use fitroom_capture::{Vec2, for_packets};

use crate::mirror::warp::layer::Vertex;

/// A run of pixels in one row, and the texels under it.
pub struct Span {
    pub y: usize,
    pub xs: Range<usize>,
    pub first_texel: Vec2,
    pub texel_step: Vec2,
}

/// Calls `paint` for the pixels under a mesh. Pixels on an edge between triangles come once.
///
/// `is_skipped` is asked of each cell, by two opposite corners. A triangle turned over is skipped too: inside a bent
/// elbow the cloth has slid beneath itself.
pub fn scan(
    mesh: &Plane<Vertex>,
    size: (usize, usize),
    is_skipped: impl Fn(&Vertex, &Vertex) -> bool,
    mut paint: impl FnMut(Span),
) {
    for y in 0..mesh.height() - 1 {
        for x in 0..mesh.width() - 1 {
            let a = mesh[(x, y)];
            let b = mesh[(x + 1, y)];
            let c = mesh[(x + 1, y + 1)];
            let d = mesh[(x, y + 1)];
            if is_skipped(&a, &c) {
                continue;
            }
            if is_nearly_affine([a, b, c, d]) {
                scan_quad([a, b, c, d], size, &mut paint);
            } else {
                scan_triangle([a, b, c], size, &mut paint);
                scan_triangle([a, c, d], size, &mut paint);
            }
        }
    }
}

/// The first whole number at or above `value`, within `0..=most`.
#[inline]
fn ceiling(value: f32, most: usize) -> usize {
    let above = if value > 0.0 { value } else { 0.0 };
    let within = if above < most as i32 as f32 { above } else { most as i32 as f32 };
    // SAFETY: it lies from 0 to a side of a picture, since NaN fails the first comparison.
    let below: i32 = unsafe { within.to_int_unchecked() };
    (below + i32::from((below as f32) < within)) as usize
}

/// Whether a cell is so near a parallelogram, the right way round, that its diagonal hardly bends the cloth.
fn is_nearly_affine([a, b, c, d]: [Vertex; 4]) -> bool {
    /// Of the cell's height over its longer side.
    const MOST_SKEW: f32 = 0.25;
    let across = b.px - a.px;
    let down = d.px - a.px;
    let height_px = across.perp(&down) / across.norm().max(down.norm());
    (c.px - b.px - down).norm() < MOST_SKEW * height_px
}

/// One side of a convex cell, always from its upper end, so that both cells on it round alike.
#[derive(Clone, Copy)]
struct Side {
    top: Vertex,
    x_per_row: f32,
    texel_per_row: Vec2,
}

impl Side {
    #[inline]
    fn between(top: Vertex, bottom: Vertex) -> Self {
        let rows = bottom.px.y - top.px.y;
        Self { top, x_per_row: (bottom.px.x - top.px.x) / rows, texel_per_row: (bottom.texel - top.texel) / rows }
    }

    #[inline]
    fn at(&self, y: f32) -> (f32, Vec2) {
        let below = y - self.top.px.y;
        (self.top.px.x + self.x_per_row * below, self.top.texel + self.texel_per_row * below)
    }
}

/// A convex cell in half as many spans as its two triangles have. Its corners run clockwise on the screen.
fn scan_quad(corners: [Vertex; 4], (width, height): (usize, usize), paint: &mut impl FnMut(Span)) {
    let top = (1..4).fold(0, |top, n| if corners[n].px.y < corners[top].px.y { n } else { top });
    // The corners at which the left and the right side begin.
    let [mut left, mut right] = [top; 2];
    let mut row = ceiling(corners[top].px.y, height);
    for _ in 0..3 {
        let [next_left, next_right] = [(left + 3) % 4, (right + 1) % 4];
        let left_side = Side::between(corners[left], corners[next_left]);
        let right_side = Side::between(corners[right], corners[next_right]);
        let end = ceiling(corners[next_left].px.y.min(corners[next_right].px.y), height);
        for y in row..end {
            let (left_x, left_texel) = left_side.at(y as i32 as f32);
            let (right_x, right_texel) = right_side.at(y as i32 as f32);
            let xs = ceiling(left_x, width)..ceiling(right_x, width);
            if !xs.is_empty() {
                // At a tip the two sides meet.
                let texel_step = (right_texel - left_texel) / (right_x - left_x).max(0.01);
                let first_texel = left_texel + texel_step * (xs.start as i32 as f32 - left_x);
                paint(Span { y, xs, first_texel, texel_step });
            }
        }
        row = row.max(end);
        if corners[next_left].px.y < corners[next_right].px.y { left = next_left } else { right = next_right }
    }
}

fn scan_triangle([a, b, c]: [Vertex; 3], (width, height): (usize, usize), paint: &mut impl FnMut(Span)) {
    let ab = b.px - a.px;
    let ac = c.px - a.px;
    let area = ab.perp(&ac);
    if area.is_nan() || area < 1e-3 {
        return;
    }
    let texel_ab = b.texel - a.texel;
    let texel_ac = c.texel - a.texel;
    let per_x = (texel_ab * ac.y - texel_ac * ab.y) / area;
    let per_y = (texel_ac * ab.x - texel_ab * ac.x) / area;
    let mut corners = [a.px, b.px, c.px];
    corners.sort_by(|a, b| a.y.total_cmp(&b.y));
    let [top, middle, bottom] = corners;
    // Always from the upper end, so that both triangles on an edge round alike.
    let slope = |from: Vec2, to: Vec2| (to.x - from.x) / (to.y - from.y);
    let slopes = [slope(top, bottom), slope(top, middle), slope(middle, bottom)];
    for row in ceiling(top.y, height)..ceiling(bottom.y, height) {
        let y = row as u32 as f32;
        let long = top.x + slopes[0] * (y - top.y);
        let short = if y < middle.y { top.x + slopes[1] * (y - top.y) } else { middle.x + slopes[2] * (y - middle.y) };
        let xs = ceiling(long.min(short), width)..ceiling(long.max(short), width);
        if !xs.is_empty() {
            let first_texel = a.texel + per_x * (xs.start as i32 as f32 - a.px.x) + per_y * (y - a.px.y);
            paint(Span { y: row, xs, first_texel, texel_step: per_x });
        }
    }
}

/// Bilinear samples along a line of a texture, each channel times its `gain` (256 is 1). Outside the texture all is zero.
#[inline]
pub fn sample_line(texture: &Plane<[u8; 4]>, first: Vec2, step: Vec2, gain: [u16; 4], out: &mut [[u8; 4]]) {
    let line = Line::new(first, step);
    for_packets!(out.len(), |lanes, n| {
        lanes.sample(texture, line, n).gained(gain).store_rgba(&mut out[n..]);
    });
}

/// As [`sample_line`], but each sample is the mean along its step. Cloth that turns away is squeezed, and a single
/// sample would break a strap into dots.
pub fn sample_squeezed_line(texture: &Plane<[u8; 4]>, first: Vec2, step: Vec2, gain: [u16; 4], out: &mut [[u8; 4]]) {
    const MOST_TAPS: usize = 8;
    let taps = (step.norm() as usize + 1).min(MOST_TAPS);
    let tap_step = step / taps as f32;
    let mut texels = [[0; 4]; MOST_TAPS];
    for (n, mean) in out.iter_mut().enumerate() {
        sample_line(texture, first + step * (n as f32 - 0.5) + tap_step / 2.0, tap_step, gain, &mut texels);
        let mut sums = [0u32; 4];
        for &[r, g, b, alpha] in &texels[..taps] {
            sums.iter_mut().zip([r, g, b, 1]).for_each(|(sum, value)| *sum += u32::from(value) * u32::from(alpha));
        }
        let colour = |c: usize| (sums[c] / sums[3].max(1)) as u8;
        *mean = [colour(0), colour(1), colour(2), (sums[3] / taps as u32) as u8];
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, rngs::StdRng};

    use super::*;

    #[test]
    fn a_jittered_mesh_covers_each_pixel_once_with_the_right_texel() {
        // Cells that are whole, split in two, and some of each.
        [0.0, 0.1, 0.25, 0.5].into_iter().for_each(check_mesh);
    }

    fn check_mesh(jitter: f32) {
        let mut random = StdRng::seed_from_u64(5);
        let texel_of = |px: Vec2| Vec2::new(0.5 * px.x + 0.1 * px.y, px.y - 3.0);
        let mesh = Plane::from_fn(9, 9, |x, y| {
            let px = Vec2::new(x as f32, y as f32) * 10.0
                + Vec2::from_fn(|_, _| random.random_range(-4..4) as f32 * jitter - 10.0);
            Vertex { px, texel: texel_of(px), is_beyond_hinge: false }
        });
        let mut visits = Plane::filled(60, 60, 0);
        scan(
            &mesh,
            (60, 60),
            |_, _| false,
            |span| {
                for (n, x) in span.xs.enumerate() {
                    visits[(x, span.y)] += 1;
                    assert!(
                        (span.first_texel + span.texel_step * n as f32 - texel_of(Vec2::new(x as f32, span.y as f32)))
                            .norm()
                            < 1e-3
                    );
                }
            },
        );
        assert!(visits.pixels().iter().all(|&count| count == 1));
    }

    #[test]
    fn fixed_point_sampling_is_bilinear() {
        let mut random = StdRng::seed_from_u64(6);
        let texture = Plane::from_fn(8, 8, |_, _| random.random::<[u8; 4]>());
        for _ in 0..500 {
            let at = Vec2::from_fn(|_, _| random.random_range(0.0..7.0));
            let mut packed = [[0; 4]; 8];
            sample_line(&texture, at, Vec2::new(-8.0, 0.0), [256; 4], &mut packed);
            assert!(packed[0].iter().zip(texture.sample(at)).all(|(&a, b)| (f32::from(a) - b).abs() < 4.0));
            assert_eq!(packed[1], [0; 4]);
        }
    }

    #[test]
    fn a_thin_strap_keeps_its_share_and_its_colour_wherever_squeezed_samples_fall() {
        let texture = Plane::from_fn(40, 3, |x, _| if x == 20 || x == 21 { [200, 0, 0, 255] } else { [200, 0, 0, 0] });
        for offset in (0..10).map(|n| n as f32 / 2.0) {
            let mut line = [[0; 4]; 5];
            sample_squeezed_line(&texture, Vec2::new(8.0 + offset, 1.0), Vec2::x() * 5.0, [256; 4], &mut line);
            let width: f32 = line.iter().map(|texel| 5.0 * f32::from(texel[3]) / 255.0).sum();
            assert!((width - 2.0).abs() < 0.2, "{offset} {width}");
            assert!(line.iter().all(|texel| texel[3] == 0 || texel[0] > 195), "{line:?}");
        }
    }
}
