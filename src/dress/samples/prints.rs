//! Fabric patterns that repeat.

use std::f32::consts::TAU;

use fitroom_capture::Vec2;
use fitroom_capture::picture::Plane;

use crate::maths::{mix, smoothstep};

const SIDE: usize = 128;

pub struct Print {
    pub tile: Plane<[u8; 4]>,
    pub repeat_m: f32,
}

/// `colour` is asked for points of the unit square. A little unevenness is added, as yarn has.
fn print(repeat_m: f32, colour: impl Fn(Vec2) -> [u8; 3]) -> Print {
    let texel = |x: usize, y: usize| {
        let yarn =
            [x, y + 977].map(|n| (n as u32).wrapping_mul(2_654_435_761) >> 24).iter().sum::<u32>() as f32 / 510.0;
        let [r, g, b] = mix(colour(Vec2::new(x as f32, y as f32) / SIDE as f32), [0; 3], 0.06 * yarn);
        [r, g, b, 255]
    };
    Print { tile: Plane::from_fn(SIDE, SIDE, texel), repeat_m }
}

/// 1 within `half` of `middle`, on a line that repeats every unit.
fn band(at: f32, middle: f32, half: f32) -> f32 {
    smoothstep(((at - middle + 0.5).rem_euclid(1.0) - 0.5).abs(), half + 0.012, half - 0.012)
}

fn offset(point: Vec2, centre: [f32; 2]) -> Vec2 {
    (point - Vec2::from(centre)).map(|at| (at + 0.5).rem_euclid(1.0) - 0.5)
}

pub fn stripes(ground: [u8; 3], stripe: [u8; 3]) -> Print {
    print(0.036, |point| mix(ground, stripe, band(point.y, 0.5, 0.17)))
}

pub fn plaid() -> Print {
    let thread =
        |at: f32| mix(mix([118, 164, 208], [30, 58, 112], band(at, 0.3, 0.17)), [244, 240, 230], band(at, 0.8, 0.035));
    print(0.06, |point| mix(thread(point.x), thread(point.y), 0.5))
}

pub fn herringbone(colour: [u8; 3]) -> Print {
    print(0.05, |point| mix(colour, [90, 60, 30], 0.07 + 0.07 * (TAU * 4.0 * (point.y + (point.x - 0.5).abs())).sin()))
}

pub fn denim() -> Print {
    print(0.12, |point| mix([54, 82, 128], [130, 156, 190], 0.1 + 0.06 * (TAU * 20.0 * (point.x + point.y)).sin()))
}

pub fn dots(ground: [u8; 3], dot: [u8; 3]) -> Print {
    let apart = |point: Vec2| offset(point, [0.25; 2]).norm().min(offset(point, [0.75; 2]).norm());
    print(0.055, |point| mix(ground, dot, smoothstep(apart(point), 0.125, 0.1)))
}

pub fn flowers(ground: [u8; 3]) -> Print {
    let blooms = [
        ([0.2, 0.22], 0.13, [250, 240, 228]),
        ([0.7, 0.62], 0.15, [250, 240, 228]),
        ([0.66, 0.1], 0.07, [248, 176, 170]),
        ([0.18, 0.74], 0.08, [248, 176, 170]),
    ];
    print(0.12, |point| {
        blooms.iter().fold(ground, |under, &(centre, radius, petal)| {
            let from = offset(point, centre) / radius;
            let edge = 0.62 + 0.38 * (2.5 * from.y.atan2(from.x) + 9.0 * radius).cos().abs();
            mix(
                mix(under, petal, smoothstep(from.norm(), edge + 0.06, edge - 0.06)),
                [240, 186, 60],
                smoothstep(from.norm(), 0.3, 0.2),
            )
        })
    })
}
