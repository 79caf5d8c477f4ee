//! Small numeric helpers.

use fitroom_capture::picture::Grey;
use fitroom_capture::{Vec2, Vec3};

#[doc(hidden)]
pub use crate::released::maths::*;

#[inline]
pub fn lerp(from: f32, to: f32, share: f32) -> f32 {
    from + (to - from) * share
}

/// 0 at `zero` and 1 at `one`, with a cubic between. `zero` may be the larger.
#[inline]
pub fn smoothstep(value: f32, zero: f32, one: f32) -> f32 {
    let t = ((value - zero) / (one - zero)).clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}

/// The [`smoothstep`] of each byte, as a byte.
pub(crate) fn smoothstep_table([zero, one]: [f32; 2]) -> [u8; 256] {
    std::array::from_fn(|value| to_byte(smoothstep(value as f32, zero, one)))
}

/// The [`smoothstep`] of each cell.
pub(crate) fn steepened(plane: &Grey, ends: [f32; 2]) -> Grey {
    let table = smoothstep_table(ends);
    plane.map(|value| table[usize::from(value)])
}

/// Turns log-odds into a coverage that reaches 0 and 1, unlike the logistic curve it follows.
#[inline]
pub fn belief(log_odds: f32) -> f32 {
    smoothstep(log_odds, -2.5, 2.5)
}

#[inline]
pub fn to_byte(share: f32) -> u8 {
    floor_byte(share * 255.0 + 0.5)
}

/// The same as `value as u8`, but loops of it vectorise.
#[inline(always)]
pub(crate) fn floor_byte(value: f32) -> u8 {
    let above = if value > 0.0 { value } else { 0.0 };
    let within = if above < 255.0 { above } else { 255.0 };
    // SAFETY: it lies from 0 to 255, since NaN fails the first comparison.
    unsafe { within.to_int_unchecked::<i32>() as u8 }
}

#[inline(always)]
pub(crate) fn colour_vector([r, g, b]: [u8; 3]) -> Vec3 {
    Vec3::new(r.into(), g.into(), b.into())
}

#[inline]
pub fn from_byte(byte: u8) -> f32 {
    f32::from(byte) * (1.0 / 255.0)
}

/// `share` runs from 0 to 1.
#[inline]
pub fn mix(from: [u8; 3], to: [u8; 3], share: f32) -> [u8; 3] {
    let share = (share * 256.0) as i32;
    let channel =
        |c: usize| (i32::from(from[c]) + (((i32::from(to[c]) - i32::from(from[c])) * share + 128) >> 8)) as u8;
    [channel(0), channel(1), channel(2)]
}

/// The largest difference of any channel.
#[inline]
pub(crate) fn colour_difference(a: [u8; 3], b: [u8; 3]) -> u8 {
    a[0].abs_diff(b[0]).max(a[1].abs_diff(b[1])).max(a[2].abs_diff(b[2]))
}

/// The share of the way that a lagging value goes in `elapsed_s`.
pub fn catch_up(elapsed_s: f32, time_constant_s: f32) -> f32 {
    1.0 - (-elapsed_s / time_constant_s).exp()
}

/// The right-hand direction of someone reading a picture in which `down` points down.
#[inline]
pub fn right_of(down: Vec2) -> Vec2 {
    Vec2::new(down.y, -down.x)
}

/// How far along a segment, from 0 to 1, its nearest point to `point` is, and the offset from there to `point`.
#[inline]
pub fn nearest_on_segment(point: Vec2, from: Vec2, to: Vec2) -> (f32, Vec2) {
    let along = to - from;
    let share = ((point - from).dot(&along) / along.norm_squared().max(1e-9)).clamp(0.0, 1.0);
    (share, point - from - along * share)
}

/// The corners of the box round some points.
pub fn bounds(points: impl IntoIterator<Item = Vec2>) -> (Vec2, Vec2) {
    let empty = (Vec2::repeat(f32::MAX), Vec2::repeat(f32::MIN));
    points.into_iter().fold(empty, |(low, high), point| (low.inf(&point), high.sup(&point)))
}

/// The corners of the square that reaches this far from a point.
pub(crate) fn square(middle: Vec2, reach: f32) -> (Vec2, Vec2) {
    (middle.add_scalar(-reach), middle.add_scalar(reach))
}

/// The share of `front` in the mix of two colours that is nearest to `seen`, and how far from `seen` that mix is.
#[inline]
pub(crate) fn mix_share(seen: Vec3, back: Vec3, front: Vec3) -> (f32, f32) {
    let across = front - back;
    let share = ((seen - back).dot(&across) / (across.norm_squared() + 1.0)).clamp(0.0, 1.0);
    (share, (seen - back - across * share).norm())
}

/// The value below which `share` of the values lie, or `None` if there are none.
pub fn quantile(values: impl IntoIterator<Item = f32>, share: f32) -> Option<f32> {
    let mut values: Vec<f32> = values.into_iter().collect();
    let rank = (values.len().checked_sub(1)? as f32 * share).round() as usize;
    Some(*values.select_nth_unstable_by(rank, f32::total_cmp).1)
}

/// The [`quantile`] of each channel.
pub fn colour_quantile(colours: &[[u8; 3]], share: f32) -> Option<[u8; 3]> {
    let channel = |c: usize| quantile(colours.iter().map(|colour| colour[c].into()), share).map(|value| value as u8);
    Some([channel(0)?, channel(1)?, channel(2)?])
}

/// A Gaussian-like average of each value with its neighbours.
pub fn smoothed(values: &[f32], radius: usize) -> Vec<f32> {
    let average = |centre: usize| {
        let window = centre.saturating_sub(radius)..(centre + radius + 1).min(values.len());
        let weighted = window.map(|n| ((radius + 1 - n.abs_diff(centre)) as f32, values[n]));
        let (weights, sum) = weighted.fold((0.0, 0.0), |(weights, sum), (w, value)| (weights + w, sum + w * value));
        sum / weights
    };
    (0..values.len()).map(average).collect()
}

pub fn linear_from_srgb(byte: u8) -> f32 {
    let shade = from_byte(byte).min(1.0);
    if shade <= 0.04045 { shade / 12.92 } else { ((shade + 0.055) / 1.055).powf(2.4).min(1.0) }
}

pub fn srgb_from_linear(light: f32) -> u8 {
    to_byte(if light <= 0.003_130_8 { 12.92 * light } else { 1.055 * light.powf(1.0 / 2.4) - 0.055 })
}

/// A draw from the standard normal distribution.
pub fn normal(random: &mut impl rand::Rng) -> f32 {
    (-2.0 * (1.0 - random.random::<f32>()).ln()).sqrt() * (std::f32::consts::TAU * random.random::<f32>()).cos()
}

/// The same angle, between a half turn each way.
pub fn shortest_rad(angle_rad: f32) -> f32 {
    use std::f32::consts::{PI, TAU};
    (angle_rad + PI).rem_euclid(TAU) - PI
}
