use std::mem::MaybeUninit;

use crate::Vec2;
use crate::simd::{Avx2, Lanes, Packet};

/// A dense picture, row by row, at least one pixel in each direction.
#[derive(Clone, Debug, PartialEq)]
pub struct Plane<T> {
    width: usize,
    height: usize,
    pixels: Vec<T>,
}

pub type Grey = Plane<u8>;
pub type Rgb = Plane<[u8; 3]>;

#[inline]
pub fn luma([r, g, b]: [u8; 3]) -> u8 {
    ((77 * r as u32 + 150 * g as u32 + 29 * b as u32) >> 8) as u8
}

/// A value for each index. Pixels of several channels only vectorise with the byte shuffles that came after SSE2.
#[inline(always)]
fn tabulate<T, Source>(count: usize, mut value: impl FnMut(usize) -> T) -> Vec<T> {
    let mut values = Vec::with_capacity(count);
    let slots = &mut values.spare_capacity_mut()[..count];
    let has_channels = const { size_of::<T>() > 1 || size_of::<Source>() > 2 };
    match Avx2::detect() {
        Some(avx2) if has_channels => avx2.run(
            #[inline(always)]
            move || write_all(slots, value),
        ),
        _ => write_all(slots, &mut value),
    }
    // SAFETY: all `count` slots were just written.
    unsafe { values.set_len(count) };
    values
}

#[inline(always)]
fn write_all<T>(slots: &mut [MaybeUninit<T>], mut value: impl FnMut(usize) -> T) {
    for (n, slot) in slots.iter_mut().enumerate() {
        slot.write(value(n));
    }
}

impl<T: Copy> Plane<T> {
    pub fn filled(width: usize, height: usize, value: T) -> Self {
        let (width, height) = (width.max(1), height.max(1));
        Self { width, height, pixels: vec![value; width * height] }
    }

    pub fn from_fn(width: usize, height: usize, mut pixel: impl FnMut(usize, usize) -> T) -> Self {
        let (width, height) = (width.max(1), height.max(1));
        let mut pixels = Vec::with_capacity(width * height);
        for y in 0..height {
            pixels.extend((0..width).map(|x| pixel(x, y)));
        }
        Self { width, height, pixels }
    }

    /// `None` if the picture is empty or `pixels` has another length.
    pub fn from_pixels(width: usize, height: usize, pixels: Vec<T>) -> Option<Self> {
        (!pixels.is_empty() && width.checked_mul(height) == Some(pixels.len())).then_some(Self {
            width,
            height,
            pixels,
        })
    }

    #[inline]
    pub fn width(&self) -> usize {
        self.width
    }

    #[inline]
    pub fn height(&self) -> usize {
        self.height
    }

    #[inline]
    pub fn size(&self) -> (usize, usize) {
        (self.width, self.height)
    }

    #[inline]
    pub fn pixels(&self) -> &[T] {
        &self.pixels
    }

    pub fn into_pixels(self) -> Vec<T> {
        self.pixels
    }

    #[inline]
    pub fn pixels_mut(&mut self) -> &mut [T] {
        &mut self.pixels
    }

    #[inline]
    pub fn row(&self, y: usize) -> &[T] {
        &self.pixels[y * self.width..][..self.width]
    }

    #[inline]
    pub fn row_mut(&mut self, y: usize) -> &mut [T] {
        &mut self.pixels[y * self.width..][..self.width]
    }

    pub fn map<U>(&self, mut convert: impl FnMut(T) -> U) -> Plane<U> {
        let own = &self.pixels[..];
        let pixels = tabulate::<_, T>(own.len(), |n| convert(own[n]));
        Plane { width: self.width, height: self.height, pixels }
    }

    /// Combines two planes of one size.
    pub fn zip<U: Copy, V>(&self, other: &Plane<U>, mut combine: impl FnMut(T, U) -> V) -> Plane<V> {
        assert_eq!(self.size(), other.size());
        let own = &self.pixels[..];
        let other = &other.pixels[..self.pixels.len()];
        let pixels = tabulate::<_, (T, U)>(own.len(), |n| combine(own[n], other[n]));
        Plane { width: self.width, height: self.height, pixels }
    }

    /// Changes every pixel in place, given its column and row.
    pub fn update(&mut self, mut change: impl FnMut(usize, usize, &mut T)) {
        for (y, row) in self.pixels.chunks_exact_mut(self.width).enumerate() {
            row.iter_mut().enumerate().for_each(|(x, pixel)| change(x, y, pixel));
        }
    }

    #[inline]
    pub fn contains(&self, point: Vec2) -> bool {
        point.x >= -0.5 && point.y >= -0.5 && point.x < self.width as f32 - 0.5 && point.y < self.height as f32 - 0.5
    }

    /// The nearest pixel; the border continues outwards.
    #[inline]
    pub fn nearest(&self, point: Vec2) -> T {
        let (x, y) = ((point.x + 0.5) as u32 as usize, (point.y + 0.5) as u32 as usize);
        self[(x.min(self.width - 1), y.min(self.height - 1))]
    }

    /// The four pixels round a point, with the fractions of the way to the right and lower ones.
    #[inline]
    pub fn neighbours(&self, point: Vec2) -> ([T; 4], f32, f32) {
        let x = point.x.clamp(0.0, (self.width - 1) as f32);
        let y = point.y.clamp(0.0, (self.height - 1) as f32);
        let (column, row) = (x as u32, y as u32);
        let (x0, y0) = (column as usize, row as usize);
        let (x1, y1) = ((x0 + 1).min(self.width - 1), (y0 + 1).min(self.height - 1));
        ([self[(x0, y0)], self[(x1, y0)], self[(x0, y1)], self[(x1, y1)]], x - column as f32, y - row as f32)
    }

    /// A copy of a rectangle, cut down to what lies inside.
    pub fn crop(&self, left: usize, top: usize, width: usize, height: usize) -> Self {
        let (left, top) = (left.min(self.width - 1), top.min(self.height - 1));
        let (width, height) = (width.clamp(1, self.width - left), height.clamp(1, self.height - top));
        let mut pixels = Vec::with_capacity(width * height);
        (top..top + height).for_each(|y| pixels.extend_from_slice(&self.row(y)[left..left + width]));
        Self { width, height, pixels }
    }

    /// With its outermost pixels continued for this many more on every side.
    pub fn padded(&self, border: usize) -> Self {
        let (width, height) = (self.width + 2 * border, self.height + 2 * border);
        let mut pixels = Vec::with_capacity(width * height);
        for y in 0..height {
            let row = self.row(y.saturating_sub(border).min(self.height - 1));
            pixels.extend(std::iter::repeat_n(row[0], border));
            pixels.extend_from_slice(row);
            pixels.extend(std::iter::repeat_n(row[self.width - 1], border));
        }
        Self { width, height, pixels }
    }

    /// Copies `patch` in, leaving out what does not fit.
    pub fn paste(&mut self, patch: &Self, left: usize, top: usize) {
        let left = left.min(self.width);
        let width = patch.width.min(self.width - left);
        for y in 0..patch.height.min(self.height.saturating_sub(top)) {
            self.row_mut(top + y)[left..left + width].copy_from_slice(&patch.row(y)[..width]);
        }
    }

    /// Turned a quarter clockwise.
    pub fn turned(&self) -> Self {
        let mut turned = Self::filled(self.height, self.width, self.pixels[0]);
        // In bands of rows, so that the columns being read stay in the cache.
        for top in (0..self.height).step_by(32) {
            let band = top..(top + 32).min(self.height);
            for x in 0..self.width {
                let column = &mut turned.row_mut(x)[self.height - band.end..self.height - band.start];
                column.iter_mut().zip(band.clone().rev()).for_each(|(slot, y)| *slot = self[(x, y)]);
            }
        }
        turned
    }

    /// Swaps left and right.
    pub fn flip(&mut self) {
        self.pixels.chunks_exact_mut(self.width).for_each(<[T]>::reverse);
    }
}

#[inline]
fn bilinear([a, b, c, d]: [f32; 4], fx: f32, fy: f32) -> f32 {
    let upper = a + (b - a) * fx;
    let lower = c + (d - c) * fx;
    upper + (lower - upper) * fy
}

impl Grey {
    /// Bilinear; the border continues outwards.
    #[inline]
    pub fn sample(&self, point: Vec2) -> f32 {
        let ([a, b, c, d], fx, fy) = self.neighbours(point);
        bilinear([a.into(), b.into(), c.into(), d.into()], fx, fy)
    }
}

impl Rgb {
    /// As [`Plane::flip`], but several times quicker.
    pub fn mirror(&mut self) {
        let half = self.width / 2;
        for row in self.pixels.chunks_exact_mut(self.width) {
            crate::for_packets!(half, |lanes, x| {
                let twin = row.len() - x - lanes.count();
                let [left, right] = [lanes.rgb(&row[x..]), lanes.rgb(&row[twin..])];
                right.reversed().store_rgb(&mut row[x..]);
                left.reversed().store_rgb(&mut row[twin..]);
            });
        }
    }
}

impl<T: Copy + Into<f32>, const N: usize> Plane<[T; N]> {
    /// Bilinear; the border continues outwards.
    #[inline]
    pub fn sample(&self, point: Vec2) -> [f32; N] {
        let ([a, b, c, d], fx, fy) = self.neighbours(point);
        let mut sample = [0.0; N];
        for (n, value) in sample.iter_mut().enumerate() {
            *value = bilinear([a[n].into(), b[n].into(), c[n].into(), d[n].into()], fx, fy);
        }
        sample
    }
}

impl<T> std::ops::Index<(usize, usize)> for Plane<T> {
    type Output = T;

    #[inline]
    fn index(&self, (x, y): (usize, usize)) -> &T {
        &self.pixels[y * self.width + x]
    }
}

impl<T> std::ops::IndexMut<(usize, usize)> for Plane<T> {
    #[inline]
    fn index_mut(&mut self, (x, y): (usize, usize)) -> &mut T {
        &mut self.pixels[y * self.width + x]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sampling_reproduces_a_ramp_and_survives_any_point() {
        let ramp = Grey::from_fn(5, 4, |x, y| (10 * x + 20 * y) as u8);
        assert_eq!(ramp.sample(Vec2::new(1.5, 2.25)), 60.0);
        assert_eq!(ramp.sample(Vec2::new(1e20, f32::NEG_INFINITY)), 40.0);
        assert_eq!(ramp.nearest(Vec2::new(f32::NAN, 99.0)), 60);
    }

    #[test]
    fn mirroring_in_packets_is_a_plain_flip() {
        for picture in super::super::testing::noise::<[u8; 3]>() {
            let [mut quick, mut plain] = [picture.clone(), picture];
            quick.mirror();
            plain.flip();
            assert!(quick == plain);
        }
    }
}
