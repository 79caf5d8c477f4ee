//! Lays a filmed garment's front and back round the shoulders, beneath a frame that shows it from the side. There the
//! model's hair and arm hide most of a collar and its straps, and what was made up for them has gaps.

use std::f32::consts::PI;

use fitroom_db::Part;

use super::layer::Layer;
use super::side_view::turn_alone;
use crate::maths::{lerp, smoothstep};
use crate::mirror::Wearable;
use crate::person::{BodyEstimate, Figure};

/// Sines of the wearer's yaw, between which it fades in.
const TURNS: [f32; 2] = [0.55, 0.68];
/// It draws in by this share between these levels and ends at the second, so that it makes no step in the outline.
const TAPER: f32 = 0.3;
const LEVELS: [f32; 2] = [0.15, 0.6];
/// A front or a back has a yaw of at most this sine.
const SQUARE: f32 = 0.35;

/// The frames that show the front and the back best, of those that there are.
pub fn frames(garment: &Wearable) -> impl Iterator<Item = usize> {
    let yaw_rad = |frame: usize| garment.poses[frame].0.yaw_rad();
    let cost = move |frame: &usize| garment.index.flaw(*frame) + yaw_rad(*frame).sin().abs() / SQUARE;
    [1.0, -1.0].into_iter().filter_map(move |facing| {
        let is_square = |frame: &usize| facing * yaw_rad(*frame).cos() > 0.0 && yaw_rad(*frame).sin().abs() < SQUARE;
        (0..garment.poses.len()).filter(is_square).min_by(|a, b| cost(a).total_cmp(&cost(b)))
    })
}

/// From 0 to 1, how much of it a wearer needs.
pub fn share(wearer: &Figure) -> f32 {
    smoothstep(wearer.yaw_rad.sin().abs(), TURNS[0], TURNS[1])
}

/// Makes it of a trunk that was filmed at this yaw, and lies flat on the `body`.
pub fn of<'a>(mut trunk: Layer<'a>, filmed_rad: f32, body: &BodyEstimate, opacity: f32) -> Layer<'a> {
    let figure = &body.figure;
    turn_alone(&mut trunk, body, figure.shoulders_yaw_rad() - (filmed_rad / PI).round() * PI);
    for vertex in trunk.mesh.pixels_mut() {
        let chart = figure.to_trunk_chart(vertex.px);
        let [low, high] = body.edges(Part::Trunk, chart.y);
        let x = lerp(chart.x, low.midpoint(high), TAPER * smoothstep(chart.y, LEVELS[0], LEVELS[1]));
        vertex.px += figure.row_px(Part::Trunk, chart.y).1 * (x - chart.x);
    }
    let (width, height) = trunk.mesh.size();
    let is_above = |y: &usize| figure.to_chart(Part::Trunk, trunk.mesh[(width / 2, *y)].px).y < LEVELS[1];
    trunk.mesh = trunk.mesh.crop(0, 0, width, (0..height).take_while(is_above).count().max(2));
    trunk.tailoring.sheerness = 1.0 - opacity;
    Layer { is_lining: true, ..trunk }
}

#[cfg(test)]
mod tests {
    use fitroom_capture::Vec2;

    use super::super::texture::ClothTexture;
    use super::*;
    use crate::person::standing;

    #[test]
    fn it_shows_only_in_a_turn_and_lies_within_the_trunk_above_the_waist() {
        assert_eq!(
            [0.0, 1.5, -1.5, PI].map(|yaw| share(&Figure::new(&standing(yaw), 100.0, 1.0))),
            [0.0, 1.0, 1.0, 0.0]
        );
        let body = BodyEstimate::of_girth(Figure::new(&standing(1.3), 100.0, 1.0), 0.0);
        let cloth = ClothTexture::plain();
        for filmed_rad in [0.1, 3.0] {
            let flat = Layer::filling(&cloth, Vec2::new(-25.0, -15.0), Vec2::new(25.0, 110.0));
            let backing = of(flat, filmed_rad, &body, 1.0);
            let (low_px, high_px) = crate::maths::bounds(backing.mesh.pixels().iter().map(|vertex| vertex.px));
            assert!(low_px.x > -27.0 && high_px.x < 27.0, "{low_px} {high_px}");
            assert!(low_px.y < -10.0 && (45.0..62.0).contains(&high_px.y), "{low_px} {high_px}");
        }
    }
}
