//! Draws cloth in towards the shopper's silhouette where its own outline means little: when it was filmed from another
//! side, in profile, where a small error of the tracker's yaw is a large one of width, and over bent hips or a bowed
//! back.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Plane;
use fitroom_db::{Kind, Part};

use super::hunch::bow;
use super::lap::{facing_lap, flexion};
use super::layer::Layer;
use super::ready_frame::ReadyFrame;
use super::shopper::Shopper;
use crate::maths::{lerp, ramp};

/// Sines of the turn from model to wearer, and of the wearer's own yaw: from the first it begins, at the second it is full.
const TURNS: [f32; 2] = [0.35, 0.7];
const PROFILES: [f32; 2] = [0.55, 0.8];
/// Cloth then stands no further off than this, or than it stood off the model.
const MOST_EASE: f32 = 0.03;
const SMOOTHING: f32 = 0.04;
/// Distances are known this many cells beyond the coarse grid, which ends close beside the shopper.
const BORDER_CELLS: usize = 20;
/// Between these levels a skirt comes free.
const SKIRT_LEVELS: [f32; 2] = [0.7, 1.1];

/// How far each of the coarse cells and their border is outside the silhouette, in cells. With `is_hanging`, what lies below the hips
/// and the lap counts as inside.
fn distances(shopper: &Shopper, is_hanging: bool) -> Plane<[f32; 1]> {
    let (figure, grid) = (&shopper.body.figure, shopper.coarse_grid);
    let nearest = |at: usize, count: usize| at.saturating_sub(BORDER_CELLS).min(count - 1);
    let mut inside = Plane::from_fn(grid.width + 2 * BORDER_CELLS, grid.height + 2 * BORDER_CELLS, |x, y| {
        shopper.coarse_silhouette[(nearest(x, grid.width), nearest(y, grid.height))]
    });
    // Seen from the front, elbows stand out above a lap.
    let waist_level = lerp(SKIRT_LEVELS[0], SKIRT_LEVELS[1], facing_lap(figure));
    let waist_row = grid.to_cell(figure.to_px(Part::Trunk, Vec2::y() * waist_level)).y as usize;
    for y in (BORDER_CELLS + waist_row..inside.height()).filter(|_| is_hanging) {
        (0..inside.width()).for_each(|x| inside[(x, y)] = inside[(x, y)].max(inside[(x, y - 1)]));
    }
    inside.distance_outside_px().blurred(SMOOTHING * figure.torso_px / grid.step_px as f32).map(|cells| [cells])
}

/// `most_strength` runs from 0 to 1.
pub fn shrink_wrap(layers: &mut [Layer], kind: Kind, ready: &ReadyFrame, shopper: &Shopper, most_strength: f32) {
    let (figure, grid) = (&shopper.body.figure, shopper.coarse_grid);
    let turned = ramp((figure.yaw_rad - ready.yaw_rad()).sin().abs(), TURNS[0], TURNS[1]);
    let flexed = flexion(figure).abs().max(facing_lap(figure) * f32::from(kind.can_flare()));
    let strength = most_strength
        * turned.max(ramp(figure.yaw_rad.sin().abs(), PROFILES[0], PROFILES[1])).max(flexed).max(bow(figure));
    if strength == 0.0 {
        return;
    }
    let distances = distances(shopper, kind.can_flare() && flexed > 0.0);
    let distance_at = |cell: Vec2| distances.sample(cell)[0];
    let most_cells = MOST_EASE.max(ready.ease()) * figure.torso_px / grid.step_px as f32;
    let last = Vec2::new(distances.width() as f32, distances.height() as f32).add_scalar(-2.0);
    for vertex in layers.iter_mut().flat_map(|layer| layer.mesh.pixels_mut()) {
        let level = figure.to_chart(Part::Trunk, vertex.px).y;
        let held = if kind.can_flare() { ramp(level, SKIRT_LEVELS[1], SKIRT_LEVELS[0]).max(flexed) } else { 1.0 };
        let cell = grid.to_cell(vertex.px).add_scalar(BORDER_CELLS as f32).inf(&last).sup(&Vec2::repeat(1.0));
        let slope =
            Vec2::from([Vec2::x(), Vec2::y()].map(|step| distance_at(cell + step) - distance_at(cell - step))) / 2.0;
        let distance = distance_at(cell);
        let excess = distance - most_cells * (distance / most_cells).tanh();
        vertex.px -= slope * excess * held * strength * grid.step_px as f32;
    }
}
