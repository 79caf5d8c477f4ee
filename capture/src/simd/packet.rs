//! Fixed-point arithmetic on packets of RGBA pixels: eight in an AVX2 register, or one as their scalar twin.

use std::arch::x86_64::*;

use super::levels::Avx2;
use crate::picture::Plane;

/// Evenly spaced places in a texture, in 65536ths of a texel.
#[derive(Clone, Copy)]
pub struct Line {
    first: [i32; 2],
    step: [i32; 2],
}

impl Line {
    #[inline(always)]
    pub fn new(first: crate::Vec2, step: crate::Vec2) -> Self {
        // SAFETY: SSE2 is part of every x86-64 processor. What is out of range becomes `i32::MIN`, which lies outside.
        let [first, step] = bytemuck::cast(unsafe {
            _mm_cvttps_epi32(_mm_mul_ps(_mm_setr_ps(first.x, first.y, step.x, step.y), _mm_set1_ps(65536.0)))
        });
        Self { first, step }
    }

    #[inline(always)]
    fn place(self, axis: usize, n: usize) -> i32 {
        self.first[axis].wrapping_add(self.step[axis].wrapping_mul(n as i32))
    }
}

/// Loads packets. Each load takes the first pixels of a slice, and panics if it has too few.
pub trait Lanes: Copy {
    type Packet: Packet;

    /// The pixels in a packet.
    fn count(self) -> usize;
    fn rgba(self, pixels: &[[u8; 4]]) -> Self::Packet;
    /// With no alpha.
    fn rgb(self, pixels: &[[u8; 3]]) -> Self::Packet;
    /// Each value in all four channels.
    fn grey(self, values: &[u8]) -> Self::Packet;
    fn splat(self, pixel: [u8; 4]) -> Self::Packet;
    /// Bilinear samples from place `n` of a line on, in a texture of three or four channels. Outside it all is zero.
    fn sample<const N: usize>(self, texture: &Plane<[u8; N]>, line: Line, n: usize) -> Self::Packet;
}

/// Every operation works on each channel alone, unless it says otherwise.
pub trait Packet: Copy {
    fn store_rgba(self, pixels: &mut [[u8; 4]]);
    fn store_rgb(self, pixels: &mut [[u8; 3]]);
    fn store_alpha(self, values: &mut [u8]);
    /// Whether every channel of every pixel is zero.
    fn is_zero(self) -> bool;
    /// With its pixels in the opposite order.
    fn reversed(self) -> Self;
    /// Each pixel's alpha in all four channels.
    fn alpha(self) -> Self;
    /// Goes a `share`, out of 255, of the way `to` another packet.
    fn blend(self, to: Self, share: Self) -> Self;
    fn saturating_add(self, other: Self) -> Self;
    fn saturating_sub(self, other: Self) -> Self;
    fn lesser(self, other: Self) -> Self;
    /// 255 where it is above `other`, and else 0.
    fn above(self, other: Self) -> Self;
    /// Each channel times its gain, over 256. The gains are below 32768.
    fn gained(self, gains: [u16; 4]) -> Self;
    /// Times `factor`, over 256.
    fn times(self, factor: Self) -> Self;
    /// The smoothstep of each pixel's alpha from the first edge to the second, in all four channels.
    fn alpha_smoothstep(self, edges: [f32; 2]) -> Self;
    /// The colour of a premultiplied pixel, with no alpha.
    fn unpremultiplied(self) -> Self;
}

#[derive(Clone, Copy)]
pub struct Scalar;

impl Lanes for Scalar {
    type Packet = [u8; 4];

    fn count(self) -> usize {
        1
    }

    #[inline(always)]
    fn rgba(self, pixels: &[[u8; 4]]) -> [u8; 4] {
        pixels[0]
    }

    #[inline(always)]
    fn rgb(self, pixels: &[[u8; 3]]) -> [u8; 4] {
        let [r, g, b] = pixels[0];
        [r, g, b, 0]
    }

    #[inline(always)]
    fn grey(self, values: &[u8]) -> [u8; 4] {
        [values[0]; 4]
    }

    #[inline(always)]
    fn splat(self, pixel: [u8; 4]) -> [u8; 4] {
        pixel
    }

    #[inline(always)]
    fn sample<const N: usize>(self, texture: &Plane<[u8; N]>, line: Line, n: usize) -> [u8; 4] {
        let [x, y] = [line.place(0, n), line.place(1, n)];
        let [column, row] = [(x >> 16) as usize, (y >> 16) as usize];
        if column >= texture.width() - 1 || row >= texture.height() - 1 {
            return [0; 4];
        }
        let [right, down] = [(x >> 9) & 127, (y >> 9) & 127];
        let [upper, lower] = [&texture.row(row)[column..][..2], &texture.row(row + 1)[column..][..2]];
        channels(|c| {
            let value = |texel: &[u8; N]| texel.get(c).map_or(0, |&value| i32::from(value));
            let across = |pair: &[[u8; N]]| value(&pair[0]) * (128 - right) + value(&pair[1]) * right;
            let rise = ((across(lower) - across(upper)) * down + 64) >> 7;
            ((across(upper) + rise + 64) >> 7) as u8
        })
    }
}

#[inline(always)]
fn channels(value: impl Fn(usize) -> u8) -> [u8; 4] {
    [value(0), value(1), value(2), value(3)]
}

impl Packet for [u8; 4] {
    #[inline(always)]
    fn store_rgba(self, pixels: &mut [[u8; 4]]) {
        pixels[0] = self;
    }

    #[inline(always)]
    fn store_rgb(self, pixels: &mut [[u8; 3]]) {
        pixels[0] = [self[0], self[1], self[2]];
    }

    #[inline(always)]
    fn store_alpha(self, values: &mut [u8]) {
        values[0] = self[3];
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        self == [0; 4]
    }

    #[inline(always)]
    fn reversed(self) -> Self {
        self
    }

    #[inline(always)]
    fn alpha(self) -> Self {
        [self[3]; 4]
    }

    #[inline(always)]
    fn blend(self, to: Self, share: Self) -> Self {
        channels(|c| {
            let share = u16::from(share[c]) + u16::from(share[c] >> 7);
            ((u16::from(self[c]) * (256 - share) + u16::from(to[c]) * share + 128) >> 8) as u8
        })
    }

    #[inline(always)]
    fn saturating_add(self, other: Self) -> Self {
        channels(|c| self[c].saturating_add(other[c]))
    }

    #[inline(always)]
    fn saturating_sub(self, other: Self) -> Self {
        channels(|c| self[c].saturating_sub(other[c]))
    }

    #[inline(always)]
    fn lesser(self, other: Self) -> Self {
        channels(|c| self[c].min(other[c]))
    }

    #[inline(always)]
    fn above(self, other: Self) -> Self {
        channels(|c| 255 * u8::from(self[c] > other[c]))
    }

    #[inline(always)]
    fn gained(self, gains: [u16; 4]) -> Self {
        channels(|c| ((u32::from(self[c]) * u32::from(gains[c])) >> 8).min(255) as u8)
    }

    #[inline(always)]
    fn times(self, factor: Self) -> Self {
        channels(|c| ((u16::from(self[c]) * u16::from(factor[c])) >> 8) as u8)
    }

    #[inline(always)]
    fn alpha_smoothstep(self, [low, high]: [f32; 2]) -> Self {
        let t = ((f32::from(self[3]) - low) * (1.0 / (high - low))).clamp(0.0, 1.0);
        [(t * t * (765.0 - 510.0 * t) + 0.5) as u8; 4]
    }

    #[inline(always)]
    fn unpremultiplied(self) -> Self {
        let gain = 255.0 / f32::from(self[3].max(1));
        channels(|c| if c < 3 { (f32::from(self[c]) * gain + 0.5) as u8 } else { 0 })
    }
}

/// Only [`Avx2`] makes one.
#[derive(Clone, Copy)]
pub struct Eight(__m256i);

/// For intrinsics that touch no memory.
macro_rules! avx2 {
    ($($body:tt)*) => {
        // SAFETY: an `Avx2` or an `Eight` is at hand, so the processor has AVX2.
        unsafe { $($body)* }
    };
}

/// In a byte shuffle, this gives zero.
const NONE: i8 = -1;

#[inline(always)]
fn in_both_halves(bytes: [i8; 16]) -> __m256i {
    bytemuck::cast([bytes; 2])
}

impl Lanes for Avx2 {
    type Packet = Eight;

    fn count(self) -> usize {
        8
    }

    #[inline(always)]
    fn rgba(self, pixels: &[[u8; 4]]) -> Eight {
        Eight(bytemuck::pod_read_unaligned(pixels[..8].as_flattened()))
    }

    #[inline(always)]
    fn rgb(self, pixels: &[[u8; 3]]) -> Eight {
        let bytes = pixels[..8].as_flattened();
        let low: __m128i = bytemuck::pod_read_unaligned(&bytes[..16]);
        let high: __m128i = bytemuck::pod_read_unaligned(&bytes[8..]);
        let order = bytemuck::cast([
            [0, 1, 2, NONE, 3, 4, 5, NONE, 6, 7, 8, NONE, 9, 10, 11, NONE],
            [4, 5, 6, NONE, 7, 8, 9, NONE, 10, 11, 12, NONE, 13, 14, 15, NONE],
        ]);
        Eight(avx2!(_mm256_shuffle_epi8(_mm256_set_m128i(high, low), order)))
    }

    #[inline(always)]
    fn grey(self, values: &[u8]) -> Eight {
        let order = bytemuck::cast([0, 1, 2, 3, 4, 5, 6, 7].map(|pixel: i8| [pixel; 4]));
        Eight(avx2!(_mm256_shuffle_epi8(_mm256_set1_epi64x(bytemuck::pod_read_unaligned(&values[..8])), order)))
    }

    #[inline(always)]
    fn splat(self, pixel: [u8; 4]) -> Eight {
        Eight(bytemuck::cast([pixel; 8]))
    }

    #[inline(always)]
    fn sample<const N: usize>(self, texture: &Plane<[u8; N]>, line: Line, n: usize) -> Eight {
        let (width, height) = texture.size();
        const { assert!(N == 3 || N == 4) };
        if width < 2 || height < 2 || width * height > i32::MAX as usize {
            return self.splat([0; 4]);
        }
        let [x, y] = [places(self, line, 0, n), places(self, line, 1, n)];
        let (starts, is_inside) = avx2! {
            let [column, row] = [_mm256_srai_epi32::<16>(x), _mm256_srai_epi32::<16>(y)];
            let is_left = _mm256_cmpgt_epi32(_mm256_set1_epi32(width as i32 - 1), column);
            let is_above = _mm256_cmpgt_epi32(_mm256_set1_epi32(height as i32 - 1), row);
            let is_negative = _mm256_srai_epi32::<31>(_mm256_or_si256(x, y));
            let is_inside = _mm256_andnot_si256(is_negative, _mm256_and_si256(is_left, is_above));
            let starts = _mm256_add_epi32(_mm256_mullo_epi32(row, _mm256_set1_epi32(width as i32)), column);
            (_mm256_and_si256(starts, is_inside), is_inside)
        };
        let starts: [u32; 8] = bytemuck::cast(starts);
        // SAFETY: each start is the first texel, or one that has a column right of it and a row below. The texture has
        // two rows of at least two texels, so the upper pairs have bytes after them and the lower ones before them.
        let [upper, lower] = unsafe {
            let bytes = texture.pixels().as_flattened().as_ptr();
            [pairs::<N>(bytes, starts), pairs::<N>(bytes.add(N * width - (8 - 2 * N)), starts)]
        };
        avx2! {
            // The shares to the right as bytes beside their complements, and those downwards in 15 bits.
            let right = _mm256_and_si256(_mm256_srli_epi32::<9>(x), _mm256_set1_epi32(127));
            let across = _mm256_or_si256(_mm256_slli_epi32::<8>(right), _mm256_sub_epi32(_mm256_set1_epi32(128), right));
            let down = _mm256_and_si256(_mm256_srli_epi32::<1>(y), _mm256_set1_epi32(127 << 8));
            let first = in_both_halves(bytemuck::cast([[[0i8, 1]; 4], [[4, 5]; 4]]));
            let second = in_both_halves(bytemuck::cast([[[8i8, 9]; 4], [[12, 13]; 4]]));
            let low = bilinear::<N>(upper[0], lower[0], _mm256_shuffle_epi8(across, first), _mm256_shuffle_epi8(down, first));
            let high = bilinear::<N>(upper[1], lower[1], _mm256_shuffle_epi8(across, second), _mm256_shuffle_epi8(down, second));
            Eight(_mm256_and_si256(_mm256_packus_epi16(low, high), is_inside))
        }
    }
}

/// Eight places of a line along one axis.
#[inline(always)]
fn places(_: Avx2, line: Line, axis: usize, n: usize) -> __m256i {
    let counts = bytemuck::cast([0, 1, 2, 3, 4, 5, 6, 7]);
    avx2!(_mm256_add_epi32(
        _mm256_set1_epi32(line.place(axis, n)),
        _mm256_mullo_epi32(_mm256_set1_epi32(line.step[axis]), counts)
    ))
}

/// Eight bytes for each start, in the order of [`Eight::widened`]. Plain loads are quicker than a gather.
///
/// # Safety
/// The processor must have AVX2, and those bytes must lie in the texture.
#[inline(always)]
unsafe fn pairs<const N: usize>(bytes: *const u8, starts: [u32; 8]) -> [__m256i; 2] {
    // SAFETY: the caller's promises.
    unsafe {
        let pair = |lane: usize| bytes.add(N * starts[lane] as usize).cast::<i64>().read_unaligned();
        [_mm256_setr_epi64x(pair(0), pair(1), pair(4), pair(5)), _mm256_setr_epi64x(pair(2), pair(3), pair(6), pair(7))]
    }
}

/// Four pixels in 16 bits a channel. The multiplication takes signed bytes, so the texels are lowered by 128 for it.
#[inline(always)]
fn bilinear<const N: usize>(upper: __m256i, lower: __m256i, across: __m256i, down: __m256i) -> __m256i {
    // A lower pair of RGB texels ends its eight bytes, so that the last one reads nothing beyond the texture.
    let [upper_order, lower_order] = match N {
        4 => [in_both_halves([0, 4, 1, 5, 2, 6, 3, 7, 8, 12, 9, 13, 10, 14, 11, 15]); 2],
        _ => [
            in_both_halves([0, 3, 1, 4, 2, 5, NONE, NONE, 8, 11, 9, 12, 10, 13, NONE, NONE]),
            in_both_halves([2, 5, 3, 6, 4, 7, NONE, NONE, 10, 13, 11, 14, 12, 15, NONE, NONE]),
        ],
    };
    avx2! {
        let sign = _mm256_set1_epi8(i8::MIN);
        let upper = _mm256_maddubs_epi16(across, _mm256_xor_si256(_mm256_shuffle_epi8(upper, upper_order), sign));
        let lower = _mm256_maddubs_epi16(across, _mm256_xor_si256(_mm256_shuffle_epi8(lower, lower_order), sign));
        let mixed = _mm256_add_epi16(upper, _mm256_mulhrs_epi16(_mm256_sub_epi16(lower, upper), down));
        _mm256_srli_epi16::<7>(_mm256_add_epi16(mixed, _mm256_set1_epi16(128 * 128 + 64)))
    }
}

impl Eight {
    /// The channels in 16 bits each, in the order that [`Eight::narrowed`] takes back.
    #[inline(always)]
    fn widened(self) -> [__m256i; 2] {
        avx2!([
            _mm256_unpacklo_epi8(self.0, _mm256_setzero_si256()),
            _mm256_unpackhi_epi8(self.0, _mm256_setzero_si256())
        ])
    }

    /// From the high bytes.
    #[inline(always)]
    fn narrowed(low: __m256i, high: __m256i) -> Self {
        Self(avx2!(_mm256_packus_epi16(_mm256_srli_epi16::<8>(low), _mm256_srli_epi16::<8>(high))))
    }

    #[inline(always)]
    fn channel<const SHIFT: i32>(self) -> __m256 {
        avx2!(_mm256_cvtepi32_ps(_mm256_and_si256(_mm256_srli_epi32::<SHIFT>(self.0), _mm256_set1_epi32(255))))
    }

    /// A channel times a gain, rounded and back in its place.
    #[inline(always)]
    fn scaled<const SHIFT: i32>(self, gain: __m256) -> __m256i {
        avx2! {
            let value = _mm256_add_ps(_mm256_mul_ps(self.channel::<SHIFT>(), gain), _mm256_set1_ps(0.5));
            _mm256_slli_epi32::<SHIFT>(_mm256_min_epi32(_mm256_cvttps_epi32(value), _mm256_set1_epi32(255)))
        }
    }
}

/// 256 times the mix of 16-bit channels. What wraps round on the way comes right in the sum.
#[inline(always)]
fn mixed(from: __m256i, to: __m256i, share: __m256i) -> __m256i {
    avx2! {
        let share = _mm256_add_epi16(share, _mm256_srli_epi16::<7>(share));
        let start = _mm256_add_epi16(_mm256_slli_epi16::<8>(from), _mm256_set1_epi16(128));
        _mm256_add_epi16(start, _mm256_mullo_epi16(_mm256_sub_epi16(to, from), share))
    }
}

impl Packet for Eight {
    #[inline(always)]
    fn store_rgba(self, pixels: &mut [[u8; 4]]) {
        pixels[..8].as_flattened_mut().copy_from_slice(bytemuck::bytes_of(&self.0));
    }

    #[inline(always)]
    fn store_rgb(self, pixels: &mut [[u8; 3]]) {
        let order = in_both_halves([0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13, 14, NONE, NONE, NONE, NONE]);
        let words = bytemuck::cast([0, 1, 2, 4, 5, 6, 3, 7]);
        let packed = avx2!(_mm256_permutevar8x32_epi32(_mm256_shuffle_epi8(self.0, order), words));
        pixels[..8].as_flattened_mut().copy_from_slice(&bytemuck::bytes_of(&packed)[..24]);
    }

    #[inline(always)]
    fn store_alpha(self, values: &mut [u8]) {
        let order = in_both_halves(bytemuck::cast([[3i8, 7, 11, 15]; 4]));
        let words = bytemuck::cast([[0, 4]; 4]);
        let packed = avx2!(_mm256_permutevar8x32_epi32(_mm256_shuffle_epi8(self.0, order), words));
        values[..8].copy_from_slice(&bytemuck::bytes_of(&packed)[..8]);
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        avx2!(_mm256_testz_si256(self.0, self.0)) == 1
    }

    #[inline(always)]
    fn reversed(self) -> Self {
        Self(avx2!(_mm256_permutevar8x32_epi32(self.0, bytemuck::cast([7, 6, 5, 4, 3, 2, 1, 0]))))
    }

    #[inline(always)]
    fn alpha(self) -> Self {
        let order = in_both_halves([3, 3, 3, 3, 7, 7, 7, 7, 11, 11, 11, 11, 15, 15, 15, 15]);
        Self(avx2!(_mm256_shuffle_epi8(self.0, order)))
    }

    #[inline(always)]
    fn blend(self, to: Self, share: Self) -> Self {
        let [from, to, share] = [self.widened(), to.widened(), share.widened()];
        Self::narrowed(mixed(from[0], to[0], share[0]), mixed(from[1], to[1], share[1]))
    }

    #[inline(always)]
    fn saturating_add(self, other: Self) -> Self {
        Self(avx2!(_mm256_adds_epu8(self.0, other.0)))
    }

    #[inline(always)]
    fn saturating_sub(self, other: Self) -> Self {
        Self(avx2!(_mm256_subs_epu8(self.0, other.0)))
    }

    #[inline(always)]
    fn lesser(self, other: Self) -> Self {
        Self(avx2!(_mm256_min_epu8(self.0, other.0)))
    }

    #[inline(always)]
    fn above(self, other: Self) -> Self {
        avx2! {
            let is_at_most = _mm256_cmpeq_epi8(_mm256_subs_epu8(self.0, other.0), _mm256_setzero_si256());
            Self(_mm256_xor_si256(is_at_most, _mm256_set1_epi8(-1)))
        }
    }

    #[inline(always)]
    fn gained(self, gains: [u16; 4]) -> Self {
        let gains = bytemuck::cast([gains; 4]);
        avx2! {
            let low = _mm256_mulhi_epu16(_mm256_unpacklo_epi8(_mm256_setzero_si256(), self.0), gains);
            let high = _mm256_mulhi_epu16(_mm256_unpackhi_epi8(_mm256_setzero_si256(), self.0), gains);
            Self(_mm256_packus_epi16(low, high))
        }
    }

    #[inline(always)]
    fn times(self, factor: Self) -> Self {
        let [own, factor] = [self.widened(), factor.widened()];
        avx2!(Self::narrowed(_mm256_mullo_epi16(own[0], factor[0]), _mm256_mullo_epi16(own[1], factor[1])))
    }

    #[inline(always)]
    fn alpha_smoothstep(self, [low, high]: [f32; 2]) -> Self {
        avx2! {
            let above = _mm256_sub_ps(self.channel::<24>(), _mm256_set1_ps(low));
            let t = _mm256_mul_ps(above, _mm256_set1_ps(1.0 / (high - low)));
            let t = _mm256_min_ps(_mm256_max_ps(t, _mm256_setzero_ps()), _mm256_set1_ps(1.0));
            let slope = _mm256_sub_ps(_mm256_set1_ps(765.0), _mm256_mul_ps(_mm256_set1_ps(510.0), t));
            let step = _mm256_add_ps(_mm256_mul_ps(_mm256_mul_ps(t, t), slope), _mm256_set1_ps(0.5));
            Self(_mm256_slli_epi32::<24>(_mm256_cvttps_epi32(step))).alpha()
        }
    }

    #[inline(always)]
    fn unpremultiplied(self) -> Self {
        avx2! {
            let gain = _mm256_div_ps(_mm256_set1_ps(255.0), _mm256_max_ps(self.channel::<24>(), _mm256_set1_ps(1.0)));
            let red_green = _mm256_or_si256(self.scaled::<0>(gain), self.scaled::<8>(gain));
            Self(_mm256_or_si256(red_green, self.scaled::<16>(gain)))
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, rngs::StdRng};

    use super::*;

    #[test]
    fn every_operation_on_eight_pixels_matches_its_scalar_twin() {
        const COUNT: usize = 4003;
        let mut random = StdRng::seed_from_u64(1);
        let rgba = Vec::from_iter((0..COUNT).map(|n| if n < 16 { [0; 4] } else { random.random::<[u8; 4]>() }));
        let rgb = Vec::from_iter((0..COUNT).map(|_| random.random::<[u8; 3]>()));
        let grey = Vec::from_iter((0..COUNT).map(|_| random.random::<u8>()));
        let texture = Plane::from_fn(9, 7, |_, _| random.random::<[u8; 4]>());
        let opaque = texture.map(|[r, g, b, _]| [r, g, b]);
        // It enters the texture and leaves it.
        let line = Line::new(crate::Vec2::new(-1.0, 7.0), crate::Vec2::new(0.0027, -0.0019));
        let [scalar, wide, _] = super::super::levels::at_each_level(|| {
            let mut results = vec![vec![[0; 4]; COUNT]; 12];
            let mut colours = vec![[0; 3]; COUNT];
            let mut alphas = vec![0; COUNT];
            crate::for_packets!(COUNT, |lanes, x| {
                let [a, b, c] = [lanes.rgba(&rgba[x..]), lanes.rgb(&rgb[x..]), lanes.grey(&grey[x..])];
                assert_eq!(a.is_zero(), x < 16);
                let packets = [
                    a.blend(b, c),
                    c.blend(lanes.splat([0, 255, 7, 128]), a.alpha()),
                    a.saturating_add(b),
                    a.saturating_sub(c),
                    a.lesser(c),
                    a.times(c),
                    a.above(c),
                    a.gained([0, 256, 300, 32_767]),
                    lanes.sample(&texture, line, x),
                    lanes.sample(&opaque, line, x),
                    a.alpha_smoothstep([25.0, 235.0]),
                    a.unpremultiplied(),
                ];
                packets.into_iter().zip(&mut results).for_each(|(packet, row)| packet.store_rgba(&mut row[x..]));
                a.store_rgb(&mut colours[x..]);
                a.store_alpha(&mut alphas[x..]);
            });
            (results, colours, alphas)
        });
        assert!(scalar == wide);
    }
}
