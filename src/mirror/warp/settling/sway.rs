//! Gives a hem some inertia. The tracker guesses at hips and knees that clothes hide, and one garment frame gives way
//! to another, so a hem that followed them at once would jump.

use fitroom_capture::Vec2;
use fitroom_db::Part;

use crate::maths::{catch_up, lerp, right_of, smoothstep};
use crate::mirror::composite::base_layer::envelope::row_ends_px;
use crate::mirror::warp::layer::Layer;
use crate::person::Figure;

/// The outline is followed at these shares of the way from the waist to the hem.
const SHARES: [f32; 3] = [0.3, 0.6, 0.88];
const WAIST_LEVEL: f32 = 0.6;
/// The sides swing sooner than the length changes, which only a bend can do.
const SETTLE_S: f32 = 0.1;
const LENGTH_SETTLE_S: f32 = 0.3;
/// Cloth lags behind by at most this much.
const MOST_LAG: f32 = 0.14;
/// A garment that ends above the first level lies on the hips, and from the second its sides swing freely.
const FREE_LEVELS: [f32; 2] = [1.3, 1.55];

/// A point's place beside and below the waist.
fn from_waist(figure: &Figure, point_px: Vec2) -> Vec2 {
    let neck_px = figure.to_px(Part::Trunk, Vec2::zeros());
    let offset = (point_px - neck_px) / figure.torso_px - figure.down * WAIST_LEVEL;
    Vec2::new(offset.dot(&right_of(figure.down)), offset.dot(&figure.down))
}

/// The outline of a trunk's cloth below the waist.
#[derive(Clone, Copy)]
struct Shape {
    length: f32,
    /// Both edges at each of [`SHARES`].
    spans: [Vec2; SHARES.len()],
}

impl Shape {
    fn of(trunk: &Layer, figure: &Figure) -> Option<Self> {
        const SPREAD: f32 = 0.1;
        const SHORTEST: f32 = 0.15;
        let rows = Vec::from_iter(row_ends_px(trunk).map(|ends_px| ends_px.map(|end_px| from_waist(figure, end_px))));
        let length = hem_px(trunk).map(|hem_px| from_waist(figure, hem_px).y).filter(|&length| length > SHORTEST)?;
        let edge = |share: f32, side: usize| {
            let weight = |end: &Vec2| (-((end.y / length - share) / SPREAD).powi(2)).exp() + 1e-12;
            let sum: Vec2 = rows.iter().map(|ends| Vec2::new(ends[side].x, 1.0) * weight(&ends[side])).sum();
            sum.x / sum.y
        };
        Some(Self { length, spans: SHARES.map(|share| Vec2::new(edge(share, 0), edge(share, 1))) })
    }

    /// Follows another for `elapsed_s`, and then as far as leaves no more than [`MOST_LAG`].
    fn towards(&self, other: &Self, elapsed_s: f32) -> Self {
        let follow = |own: f32, other: f32, settle_s: f32| {
            other + ((own - other) * (1.0 - catch_up(elapsed_s, settle_s))).clamp(-MOST_LAG, MOST_LAG)
        };
        Self {
            length: follow(self.length, other.length, LENGTH_SETTLE_S),
            spans: std::array::from_fn(|n| {
                self.spans[n].zip_map(&other.spans[n], |own, other| follow(own, other, SETTLE_S))
            }),
        }
    }

    /// How far a point of it must move to lie on `other`.
    fn offset_to(&self, other: &Self, point: Vec2) -> Vec2 {
        let share = (point.y / self.length).max(0.0);
        let next = SHARES.partition_point(|&own| own < share).clamp(1, SHARES.len() - 1);
        let between = ((share - SHARES[next - 1]) / (SHARES[next] - SHARES[next - 1])).clamp(0.0, 1.0);
        let [from, to] = [self, other].map(|shape| shape.spans[next - 1].lerp(&shape.spans[next], between));
        let across = ((point.x - from.x) / (from.y - from.x).max(1e-3)).clamp(0.0, 1.0);
        let aside = lerp(to.x - from.x, to.y - from.y, across) * smoothstep(share, 0.0, SHARES[0]);
        Vec2::new(aside, share.min(1.0) * (other.length - self.length))
    }
}

/// The middle of the hem, from those columns of the mesh that reach lowest.
fn hem_px(trunk: &Layer) -> Option<Vec2> {
    let mesh = &trunk.mesh;
    let texture = &trunk.cloth.texture;
    let row_spacing = (mesh[(0, mesh.height() - 1)].texel.y - mesh[(0, 0)].texel.y) / (mesh.height() - 1) as f32;
    let end = |x: usize| {
        let column = (mesh[(x, 0)].texel.x as usize).min(texture.width() - 1);
        let last = (0..texture.height()).rfind(|&y| texture[(column, y)][3] > 127)?;
        let place = ((last as f32 - mesh[(0, 0)].texel.y) / row_spacing).clamp(0.0, mesh.height() as f32 - 1.001);
        Some((last, mesh[(x, place as usize)].px.lerp(&mesh[(x, place as usize + 1)].px, place.fract())))
    };
    let ends = Vec::from_iter((0..mesh.width()).filter_map(end));
    let lowest = ends.iter().map(|end| end.0).max()?;
    let weight = |row: usize| smoothstep((lowest - row) as f32, 3.0 * row_spacing, 0.0);
    Some(
        ends.iter().map(|(row, px)| px * weight(*row)).sum::<Vec2>()
            / ends.iter().map(|end| weight(end.0)).sum::<f32>(),
    )
}

/// Where one garment's hem has come to.
#[derive(Clone, Copy, Default)]
pub struct Sway(Option<Shape>);

impl Sway {
    /// Follows a trunk for `elapsed_s`.
    pub fn follow(&mut self, trunk: &Layer, figure: &Figure, elapsed_s: f32) {
        self.0 = Shape::of(trunk, figure).map(|now| self.0.map_or(now, |before| before.towards(&now, elapsed_s)));
    }

    /// Draws a trunk back to it. `strength` runs from 0 to 1.
    pub fn hold(&self, trunk: &mut Layer, figure: &Figure, strength: f32) {
        let Some((steady, own)) = self.0.zip(Shape::of(trunk, figure)) else { return };
        let freedom = smoothstep(trunk.end_level, FREE_LEVELS[0], FREE_LEVELS[1]);
        for vertex in trunk.mesh.pixels_mut() {
            let offset = own.offset_to(&steady, from_waist(figure, vertex.px)) * strength * figure.torso_px;
            vertex.px += right_of(figure.down) * offset.x * freedom + figure.down * offset.y;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mirror::warp::texture::ClothTexture;
    use crate::person::standing;

    #[test]
    fn a_hem_that_jumps_moves_a_little_in_a_frame_and_arrives_within_two_seconds() {
        let figure = Figure::new(&standing(0.0), 100.0, 1.0);
        let cloth = ClothTexture::plain();
        let mut sway = Sway::default();
        let mut corner_px = |high_px: Vec2| {
            let mut skirt = Layer::filling(&cloth, Vec2::new(-40.0, 60.0), high_px);
            sway.follow(&skirt, &figure, 1.0 / 30.0);
            sway.hold(&mut skirt, &figure, 1.0);
            skirt.mesh[(20, 20)].px
        };
        let [before_px, after_px] = [Vec2::new(40.0, 180.0), Vec2::new(50.0, 190.0)];
        assert!((corner_px(before_px) - before_px).norm() < 0.1);
        let path_px = Vec::from_iter((0..60).map(|_| corner_px(after_px)));
        assert!(((path_px[0] - before_px) / 10.0).iter().all(|share| (0.1..0.4).contains(share)), "{}", path_px[0]);
        assert!((path_px[59] - after_px).norm() < 0.1, "{}", path_px[59]);
    }
}
