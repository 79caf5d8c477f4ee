//! Puts a front and a back photo together round the trunk of someone who has turned, since no photo shows their side.
//! Only a sleeveless garment needs that: its armhole would otherwise stay at the outline, far from the arm.

use fitroom_capture::Vec2;
use fitroom_db::Part;

use super::envelope::row_ends;
use super::layer::Layer;
use crate::maths::{lerp, ramp};
use crate::person::{AVERAGE_SHOULDER, BodyEstimate, FLATNESS, NECK_RADIUS};

/// Turns from the photo: up to the first it serves as it is, and from the second it goes round in full.
pub const TURNS_RAD: [f32; 2] = [0.3, 0.75];
/// The trunk's section is 1 less this power of the way across. An ellipse would stretch the photo's edge without limit.
const SECTION_POWER: f32 = 2.4;
/// The chest has its full depth this far below the top of the shoulders.
const CHEST_DROP: f32 = 0.22;
/// From this level down, cloth is as wide as the body. Above it are armholes.
const WIDEST_FROM: f32 = 0.5;
/// A hem is seldom level, so its last rows are too short to measure.
const HEM: f32 = 0.12;
/// The further side reaches this far under the nearer, as a share of the half-width.
const SEAM_ALLOWANCE: f32 = 0.2;

fn section_depth(across: f32) -> f32 {
    1.0 - across.abs().powf(SECTION_POWER).min(1.6)
}

/// How far the cloth lies before the plane of the side seams, as a share of the most. Shoulder seams lie in that plane.
fn depth(across: f32, level: f32) -> f32 {
    let x = across * AVERAGE_SHOULDER;
    let chest = ramp(level - BodyEstimate::shoulder_line(x), -0.3 * CHEST_DROP, CHEST_DROP);
    let neck = (NECK_RADIUS.powi(2) * 1.4 - x * x).max(0.0).sqrt() / (FLATNESS * AVERAGE_SHOULDER);
    let body = section_depth(across) * chest;
    if neck > 0.0 { body.max(neck) } else { body }
}

/// The middle and the half-width of a trunk's cloth at a level.
fn span_at(rows: &[[Vec2; 2]], level: f32) -> (f32, f32) {
    const SPREAD: f32 = 0.08;
    let mut sum = nalgebra::Vector3::new(0.0, 1e-9, 1e-9);
    for [first, last] in rows {
        let weight = (-((first.y.midpoint(last.y) - level) / SPREAD).powi(2)).exp();
        sum += nalgebra::Vector3::new(first.x.midpoint(last.x), (last.x - first.x).abs() / 2.0, 1.0) * weight;
    }
    (sum.x / sum.z, sum.y / sum.z)
}

/// Turns a trunk that is laid flat on `body` by `turn_rad` about the spine, a `share` of the way. What then faces away is
/// turned over, and so not drawn.
fn turn(trunk: &mut Layer, body: &BodyEstimate, turn_rad: f32, share: f32) {
    let figure = &body.figure;
    let rows = Vec::from_iter(row_ends(trunk, figure));
    let Some(lowest_level) = rows.last().map(|[first, last]| first.y.midpoint(last.y) - HEM) else { return };
    let (sine, cosine) = turn_rad.sin_cos();
    let seen = |across: f32, depth: f32| across * cosine + FLATNESS * depth * sine;
    let widest =
        (-10..=10).map(|n| n as f32 / 10.0).map(|across| seen(across, section_depth(across)).abs()).fold(0.1, f32::max);
    let allowance = if trunk.is_lining { SEAM_ALLOWANCE } else { 0.0 };
    for vertex in trunk.mesh.pixels_mut() {
        let chart = figure.to_trunk_chart(vertex.px);
        let (middle, half_width) = span_at(&rows, chart.y.max(WIDEST_FROM).min(lowest_level));
        let overlap = 1.0 + allowance * ramp(chart.y, 0.0, WIDEST_FROM);
        let across = overlap * (chart.x - middle) / (half_width * body.taper(chart.y));

        let x = middle
            + half_width * seen(lerp(across, across.clamp(-1.0, 1.0), sine.abs()), depth(across, chart.y)) / widest;
        vertex.px += figure.row_px(Part::Trunk, chart.y).1 * (x - chart.x) * share;
    }
}

/// The trunk of the photo from the other side.
pub struct FarSide<'a> {
    pub trunk: Layer<'a>,
    /// From the nearer photo's direction to the wearer's.
    pub turn_rad: f32,
}

impl<'a> FarSide<'a> {
    /// Joins it to the `near` trunk. Gives both, the nearer first.
    pub fn joined(self, mut near: Layer<'a>, body: &BodyEstimate) -> [Layer<'a>; 2] {
        let mut far = Layer { is_lining: true, ..self.trunk };
        turn(&mut near, body, self.turn_rad, ramp(self.turn_rad.abs(), TURNS_RAD[0], TURNS_RAD[1]));
        turn(&mut far, body, self.turn_rad + std::f32::consts::PI, 1.0);
        [near, far]
    }
}
