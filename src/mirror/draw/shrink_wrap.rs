//! Draws cloth in towards the shopper's silhouette where its own outline means little: when it was filmed from another
//! side, and in profile, where a small error of the tracker's yaw is a large one of width.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Plane;
use fitroom_db::{Kind, Part};

use super::layer::Layer;
use super::shopper::Shopper;
use crate::maths::ramp;

/// Sines of the turn from model to wearer, and of the wearer's own yaw: from the first it begins, at the second it is full.
const TURNS: [f32; 2] = [0.35, 0.7];
const PROFILES: [f32; 2] = [0.55, 0.8];
/// Cloth then stands no further off than this.
const MOST_EASE: f32 = 0.03;
const SMOOTHING: f32 = 0.04;
/// Between these levels a skirt comes free.
const SKIRT_LEVELS: [f32; 2] = [0.7, 1.1];

/// How far each of the coarse cells is outside the silhouette, in cells.
fn distances(shopper: &Shopper) -> Plane<[f32; 1]> {
    let grid = shopper.coarse_grid;
    let cells_per_torso = shopper.body.figure.torso_px / grid.step_px as f32;
    shopper.coarse_silhouette.distance_outside_px().blurred(SMOOTHING * cells_per_torso).map(|cells| [cells])
}

/// `most_strength` runs from 0 to 1.
pub fn shrink_wrap(layers: &mut [Layer], kind: Kind, models_yaw_rad: f32, shopper: &Shopper, most_strength: f32) {
    let (figure, grid) = (&shopper.body.figure, shopper.coarse_grid);
    let turned = ramp((figure.yaw_rad - models_yaw_rad).sin().abs(), TURNS[0], TURNS[1]);
    let strength = most_strength * turned.max(ramp(figure.yaw_rad.sin().abs(), PROFILES[0], PROFILES[1]));
    if strength == 0.0 {
        return;
    }
    let distances = distances(shopper);
    let distance_at = |cell: Vec2| distances.sample(cell)[0];
    let most_cells = MOST_EASE * figure.torso_px / grid.step_px as f32;
    let last = Vec2::new(grid.width as f32, grid.height as f32).add_scalar(-2.0);
    for vertex in layers.iter_mut().flat_map(|layer| layer.mesh.pixels_mut()) {
        let level = figure.to_chart(Part::Trunk, vertex.px).y;
        let held = if kind.can_flare() { ramp(level, SKIRT_LEVELS[1], SKIRT_LEVELS[0]) } else { 1.0 };
        let cell = grid.to_cell(vertex.px).inf(&last).sup(&Vec2::repeat(1.0));
        let slope =
            Vec2::from([Vec2::x(), Vec2::y()].map(|step| distance_at(cell + step) - distance_at(cell - step))) / 2.0;
        let distance = distance_at(cell);
        let excess = distance - most_cells * (distance / most_cells).tanh();
        vertex.px -= slope * excess * held * strength * grid.step_px as f32;
    }
}
