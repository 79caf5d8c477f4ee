//! Scan conversion of textured meshes.

use std::ops::Range;

use fitroom_capture::Vec2;
use fitroom_capture::picture::Plane;

use super::fit::Vertex;

/// A run of pixels in one row, and the texels under it.
pub struct Span {
    pub y: usize,
    pub xs: Range<usize>,
    pub first_texel: Vec2,
    pub texel_step: Vec2,
}

/// Calls `paint` for the pixels under some rows of a mesh. Pixels on an edge between triangles come once.
///
/// A triangle turned over is skipped: inside a bent elbow the cloth has slid beneath itself.
pub fn scan(mesh: &Plane<Vertex>, rows: Range<usize>, size: (usize, usize), mut paint: impl FnMut(Span)) {
    for y in rows {
        for x in 0..mesh.width() - 1 {
            let [a, b, c, d] = [(x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1)].map(|at| mesh[at]);
            scan_triangle([a, b, c], size, &mut paint);
            scan_triangle([a, c, d], size, &mut paint);
        }
    }
}

/// The first whole number at or above `value`, within `0..=most`.
#[inline]
fn ceiling(value: f32, most: usize) -> usize {
    let below = value as u32;
    (below as usize + usize::from((below as f32) < value)).min(most)
}

fn scan_triangle([a, b, c]: [Vertex; 3], (width, height): (usize, usize), paint: &mut impl FnMut(Span)) {
    let (ab, ac) = (b.px - a.px, c.px - a.px);
    let area = ab.perp(&ac);
    if area.is_nan() || area < 1e-3 {
        return;
    }
    let (texel_ab, texel_ac) = (b.texel - a.texel, c.texel - a.texel);
    let (per_x, per_y) = ((texel_ab * ac.y - texel_ac * ab.y) / area, (texel_ac * ab.x - texel_ab * ac.x) / area);
    let mut corners = [a.px, b.px, c.px];
    corners.sort_by(|a, b| a.y.total_cmp(&b.y));
    let [top, middle, bottom] = corners;
    // Always from the upper end, so that both triangles on an edge round alike.
    let x_at = |from: Vec2, to: Vec2, y: f32| from.x + (to.x - from.x) * (y - from.y) / (to.y - from.y);
    for row in ceiling(top.y, height)..ceiling(bottom.y, height) {
        let y = row as f32;
        let (long, short) =
            (x_at(top, bottom, y), if y < middle.y { x_at(top, middle, y) } else { x_at(middle, bottom, y) });
        let xs = ceiling(long.min(short), width)..ceiling(long.max(short), width);
        if !xs.is_empty() {
            let first_texel = a.texel + per_x * (xs.start as f32 - a.px.x) + per_y * (y - a.px.y);
            paint(Span { y: row, xs, first_texel, texel_step: per_x });
        }
    }
}

/// Bilinear sampling at a point in 16.16 fixed point, all four channels at once in one 64-bit word.
#[inline(always)]
pub fn sample(texture: &Plane<[u8; 4]>, x: i32, y: i32) -> [u8; 4] {
    const LANES: u64 = 0x00ff_00ff_00ff_00ff;
    let (width, height) = texture.size();
    let (column, row) = ((x >> 16) as usize, (y >> 16) as usize);
    if column >= width - 1 || row >= height - 1 {
        return [0; 4];
    }
    let texels = &texture.pixels()[row * width + column..][..width + 2];
    let spread = |n: usize| {
        let word = u64::from(u32::from_le_bytes(texels[n]));
        (word | word << 24) & LANES
    };
    let mix = |a: u64, b: u64, share: u64| ((a * (256 - share) + b * share) >> 8) & LANES;
    let (fx, fy) = ((x >> 8) as u64 & 0xff, (y >> 8) as u64 & 0xff);
    let word = mix(mix(spread(0), spread(1), fx), mix(spread(width), spread(width + 1), fx), fy);
    ((word | word >> 24) as u32).to_le_bytes()
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, rngs::StdRng};

    use super::*;

    #[test]
    fn a_jittered_mesh_covers_each_pixel_once_with_the_right_texel() {
        let mut random = StdRng::seed_from_u64(5);
        let texel_of = |px: Vec2| Vec2::new(0.5 * px.x + 0.1 * px.y, px.y - 3.0);
        let mesh = Plane::from_fn(9, 9, |x, y| {
            let px = Vec2::new(x as f32, y as f32) * 10.0
                + Vec2::from_fn(|_, _| random.random_range(-4..4) as f32 / 2.0 - 10.0);
            Vertex { px, texel: texel_of(px) }
        });
        let mut visits = Plane::filled(60, 60, 0);
        scan(&mesh, 0..8, (60, 60), |span| {
            for (n, x) in span.xs.enumerate() {
                visits[(x, span.y)] += 1;
                assert!(
                    (span.first_texel + span.texel_step * n as f32 - texel_of(Vec2::new(x as f32, span.y as f32)))
                        .norm()
                        < 1e-3
                );
            }
        });
        assert!(visits.pixels().iter().all(|&count| count == 1));
    }

    #[test]
    fn packed_sampling_matches_its_plain_twin() {
        let mut random = StdRng::seed_from_u64(6);
        let texture = Plane::from_fn(8, 8, |_, _| random.random::<[u8; 4]>());
        for _ in 0..500 {
            let at = Vec2::from_fn(|_, _| random.random_range(0.0..7.0));
            let packed = sample(&texture, (at.x * 65536.0) as i32, (at.y * 65536.0) as i32);
            assert!(packed.iter().zip(texture.sample(at)).all(|(&a, b)| (f32::from(a) - b).abs() < 3.5));
        }
        assert_eq!(sample(&texture, -1, 0), [0; 4]);
    }
}
