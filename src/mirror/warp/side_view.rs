//! Puts a front and a back photo together round the trunk of someone who has turned, since no photo shows their side.
//! Only a sleeveless garment needs that: its armhole would otherwise stay at the outline, far from the arm.

use std::f32::consts::{FRAC_PI_2, PI};

use fitroom_capture::{Vec2, Vec3};
use fitroom_db::Part;

use super::layer::Layer;
use super::settling::lap::flexion;
use crate::maths::{lerp, shortest_rad, smoothstep};
use crate::mirror::composite::base_layer::envelope::row_ends;
use crate::person::{AVERAGE_SHOULDER, BodyEstimate, FLATNESS, NECK_RADIUS};

/// Turns from the photo: up to the first it serves as it is, and from the second it goes round in full.
pub const TURNS_RAD: [f32; 2] = [0.35, 1.4];
/// The trunk's section is 1 less this power of the way across. An ellipse would stretch the photo's edge without limit.
const SECTION_POWER: f32 = 3.2;
/// The chest has its full depth this far below the top of the shoulders.
const CHEST_DROP: f32 = 0.34;
/// From this level down, cloth is as wide as the body. Above it are armholes.
const WIDEST_FROM: f32 = 0.5;
/// A hem is seldom level, so its last rows are too short to measure.
const HEM: f32 = 0.12;
/// The further side reaches this far under the nearer, as a share of the half-width.
const SEAM_ALLOWANCE: f32 = 0.2;

fn section_depth(across: f32) -> f32 {
    /// Beyond the outline, the section falls no further than 1 less this.
    const MOST_FALL: f32 = 1.6;
    1.0 - across.abs().powf(SECTION_POWER).min(MOST_FALL)
}

/// How far the cloth lies before the plane of the side seams, as a share of the most. Shoulder seams lie in that plane.
fn depth(across: f32, level: f32) -> f32 {
    /// The chest begins to deepen this share of [`CHEST_DROP`] above the top of the shoulders.
    const CHEST_LEAD_SHARE: f32 = 0.2;
    /// A collar's squared radius is this many times the neck's.
    const COLLAR_AREA_RATIO: f32 = 1.4;
    let x = across * AVERAGE_SHOULDER;
    let chest = smoothstep(level - BodyEstimate::shoulder_line(x), -CHEST_LEAD_SHARE * CHEST_DROP, CHEST_DROP);
    let neck = (NECK_RADIUS.powi(2) * COLLAR_AREA_RATIO - x * x).max(0.0).sqrt() / (FLATNESS * AVERAGE_SHOULDER);
    let body = section_depth(across) * chest;
    if neck > 0.0 { body.max(neck) } else { body }
}

/// The outline of a trunk that lies flat.
struct Outline(Vec<[Vec2; 2]>);

impl Outline {
    fn of(trunk: &Layer, body: &BodyEstimate) -> Option<Self> {
        Some(Self(row_ends(trunk, &body.figure).collect())).filter(|outline| !outline.0.is_empty())
    }

    /// The middle and the half-width of the cloth round the body at a level.
    fn span(&self, level: f32) -> (f32, f32) {
        const SPREAD: f32 = 0.08;
        let level_of = |[first, last]: &[Vec2; 2]| first.y.midpoint(last.y);
        let level = level.max(WIDEST_FROM).min(self.0.last().map_or(level, level_of) - HEM);
        let mut sum = Vec3::new(0.0, 1e-9, 1e-9);
        for row @ [first, last] in &self.0 {
            let weight = (-((level_of(row) - level) / SPREAD).powi(2)).exp();
            sum += Vec3::new(first.x.midpoint(last.x), (last.x - first.x).abs() / 2.0, 1.0) * weight;
        }
        (sum.x / sum.z, sum.y / sum.z)
    }
}

/// Turns a trunk from its `own` outline by `turn_rad` about the spine, so that it fills the `shared` one. What then
/// faces away is turned over, and so not drawn.
fn turn(trunk: &mut Layer, body: &BodyEstimate, [own, shared]: [&Outline; 2], turn_rad: f32) {
    let figure = &body.figure;
    let (sine, cosine) = turn_rad.sin_cos();
    let seen = |across: f32, depth: f32| across * cosine + FLATNESS * depth * sine;
    let section = (-10..=10).map(|n| n as f32 / 10.0).map(|across| seen(across, section_depth(across)));
    let widest = section.map(f32::abs).fold(0.0, f32::max);
    let allowance = if trunk.is_lining { SEAM_ALLOWANCE } else { 0.0 };
    for vertex in trunk.mesh.pixels_mut() {
        let chart = figure.to_trunk_chart(vertex.px);
        let (middle, half_width) = own.span(chart.y);
        let overlap = 1.0 + allowance * smoothstep(chart.y, 0.0, WIDEST_FROM);
        let across = overlap * (chart.x - middle) / (half_width * lerp(1.0, body.taper(chart.y), sine.abs()));
        // Beyond the seam cloth goes on round, and no further out.
        let beside = if trunk.is_lining { across.clamp(-1.0, 1.0) } else { across };
        let (middle, half_width) = shared.span(chart.y);
        let x = middle + half_width * seen(beside, depth(across, chart.y)) / widest;
        vertex.px += figure.row_px(Part::Trunk, chart.y).1 * (x - chart.x);
    }
}

/// Turns a trunk that lies flat within its own outline.
pub fn turn_alone(trunk: &mut Layer, body: &BodyEstimate, turn_rad: f32) {
    if let Some(outline) = Outline::of(trunk, body) {
        turn(trunk, body, [&outline; 2], turn_rad);
    }
}

/// The trunk of the photo from the other side.
pub struct FarSide<'a> {
    pub trunk: Layer<'a>,
    /// From the chosen photo's direction to the wearer's.
    pub turn_rad: f32,
}

impl<'a> FarSide<'a> {
    /// Joins it to the trunk of the `chosen` photo. Gives both, the nearer first.
    pub fn joined(self, chosen: Layer<'a>, body: &BodyEstimate) -> [Layer<'a>; 2] {
        // The choice of a photo lags behind a quick turn.
        let (mut near, mut far, turn_rad) = match self.turn_rad.abs() > FRAC_PI_2 {
            true => (self.trunk, chosen, shortest_rad(self.turn_rad + PI)),
            false => (chosen, self.trunk, self.turn_rad),
        };
        far.is_lining = true;
        // Over bent hips the hem is askew, and its rows are no sections of the trunk.
        let upright = 1.0 - flexion(&body.figure).abs();
        let turn_rad = turn_rad * upright * smoothstep(turn_rad.abs(), TURNS_RAD[0], TURNS_RAD[1]);
        if let Some((nears, fars)) = Outline::of(&near, body).zip(Outline::of(&far, body)) {
            turn(&mut near, body, [&nears, &nears], turn_rad);
            turn(&mut far, body, [&fars, &nears], turn_rad + PI);
        }
        [near, far]
    }
}

#[cfg(test)]
mod tests {
    use super::super::texture::ClothTexture;
    use super::*;
    use crate::person::Figure;
    use crate::person::standing;

    /// The x of the cloth that faces the camera along the waist, of the near side and of the far one.
    fn shown_px(turn_rad: f32) -> [[f32; 2]; 2] {
        let body = BodyEstimate::of_girth(Figure::new(&standing(turn_rad), 100.0, 1.0), 0.0);
        let cloth = ClothTexture::plain();
        let flat = Layer::filling(&cloth, Vec2::new(-30.0, -10.0), Vec2::new(30.0, 110.0));
        FarSide { trunk: flat.clone(), turn_rad }.joined(flat, &body).map(|side| {
            let cells = side.mesh.row(14).windows(2).map(|pair| [pair[0].px.x, pair[1].px.x]);
            cells
                .filter(|[from, to]| to > from)
                .fold([f32::MAX, f32::MIN], |all, own| [all[0].min(own[0]), all[1].max(own[1])])
        })
    }

    #[test]
    fn in_profile_front_and_back_share_the_outline_and_overlap_under_the_arm() {
        let [front, back] = shown_px(1.5);
        assert!((front[1] - 30.0).abs() < 1.0 && (back[0] + 30.0).abs() < 1.0, "{front:?} {back:?}");
        assert!(front[0].abs() < 5.0 && back[1] > front[0], "{front:?} {back:?}");
    }

    #[test]
    fn no_turn_leaves_a_gap_or_widens_the_trunk() {
        for turn_rad in (-30..=30).map(|n| n as f32 / 10.0) {
            let [near, far] = shown_px(turn_rad);
            let [low, high] = [near[0].min(far[0]), near[1].max(far[1])];
            assert!((low + 30.0).abs() < 2.5 && (high - 30.0).abs() < 2.5, "{turn_rad} {near:?} {far:?}");
            assert!(far[0] > far[1] || (far[0] <= near[1] && near[0] <= far[1]), "{turn_rad} {near:?} {far:?}");
        }
    }
}
