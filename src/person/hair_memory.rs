//! Remembers where hair lies on the shoulders. A hand that passes drags its labels away, and the parser then takes the
//! lock for more of the top.

use fitroom_capture::Vec2;
use fitroom_capture::picture::{Plane, Rgb};
use fitroom_db::Part;

use super::colour_tables::ColourTables;
use super::figure::Figure;
use super::labels::{Class, Labels};
use crate::maths::{bounds, catch_up, from_byte, lerp, to_byte};

/// The memory's cells, and the point of the trunk's chart at the first of them.
const CELL: f32 = 0.025;
const SIZE: (usize, usize) = (44, 48);
const CORNER: Vec2 = Vec2::new(-0.55, -0.6);
/// Hair is learned and seen to go within the first of these, and forgotten within the second while its colour stays.
const SETTLES_S: [f32; 2] = [0.2, 4.0];
const LEAST_LOG_ODDS: f32 = 0.7;

/// From 0 to 1, how surely each cell has held hair.
pub struct HairMemory(Plane<f32>);

impl Default for HairMemory {
    fn default() -> Self {
        Self(Plane::filled(SIZE.0, SIZE.1, 0.0))
    }
}

fn to_px(figure: &Figure, (x, y): (usize, usize)) -> Vec2 {
    figure.to_px(Part::Trunk, CORNER + Vec2::new(x as f32, y as f32) * CELL)
}

impl HairMemory {
    /// `view` is the picture on the labels' grid.
    pub fn learn(&mut self, figure: &Figure, labels: &Labels, view: &Rgb, tables: &ColourTables, elapsed_s: f32) {
        let [soon, late] = SETTLES_S.map(|settle_s| catch_up(elapsed_s, settle_s));
        self.0.update(|x, y, remembered| {
            let point_px = to_px(figure, (x, y));
            let seen = labels.at(Class::Hair, point_px);
            let is_hidden = labels.at(Class::Skin, point_px) > 0.5;
            let is_alike = tables.hair_log_odds(view.nearest(labels.grid.to_cell(point_px))) > LEAST_LOG_ODDS;
            *remembered =
                lerp(*remembered, seen, if seen < *remembered && (is_hidden || is_alike) { late } else { soon });
        });
    }

    /// Gives hair the clothes and accessories that have its colours, where it lay before.
    pub fn reclaim(&self, figure: &Figure, labels: &mut Labels, view: &Rgb, tables: &ColourTables) {
        /// A lock sways by this many cells.
        const SWAY_CELLS: f32 = 1.0;
        let near = self.0.map(to_byte).dilated(SWAY_CELLS);
        let grid = labels.grid;
        let corners_px = [(0, 0), (SIZE.0, 0), (0, SIZE.1), SIZE].map(|at| to_px(figure, at));
        let [hair, _, _, clothes, accessory] = &mut labels.planes;
        for at in grid.cells_within(bounds(corners_px)) {
            let worn = clothes[at].saturating_add(accessory[at]);
            if worn == 0 || tables.hair_log_odds(view[at]) <= LEAST_LOG_ODDS {
                continue;
            }
            let cell = (figure.to_trunk_chart(grid.to_px(at.0, at.1)) - CORNER) / CELL;
            if near.contains(cell) && from_byte(near.nearest(cell)) > 0.5 {
                hair[at] = hair[at].saturating_add(worn);
                (clothes[at], accessory[at]) = (0, 0);
            }
        }
    }
}
