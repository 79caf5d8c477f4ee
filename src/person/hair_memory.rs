//! Remembers where hair lies on the shoulders. A hand that passes drags its labels away, and the parser then takes the
//! lock for more of the top.

use fitroom_capture::Vec2;
use fitroom_capture::picture::{Plane, Rgb};
use fitroom_db::Part;

use super::colour_tables::ColourTables;
use super::figure::Figure;
use super::labels::{Class, Labels};
use crate::maths::{bounds, catch_up, colour_difference, from_byte, lerp, to_byte};

/// The memory's cells, and the point of the trunk's chart at the first of them.
const CELL: f32 = 0.025;
const SIZE: (usize, usize) = (44, 48);
const CORNER: Vec2 = Vec2::new(-0.55, -0.6);
/// Hair is learned and seen to go within the first of these, and forgotten within the second while its colour stays.
const SETTLES_S: [f32; 2] = [0.2, 15.0];
const LEAST_LOG_ODDS: f32 = 0.7;
/// From the mean colour of the hair.
const MOST_DIFFERENCE: u8 = 45;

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

fn is_like_hair(tables: &ColourTables, colour: [u8; 3]) -> bool {
    let off = |class: Class| tables.mean(class).map(|mean| colour_difference(colour, mean.map(|value| value as u8)));
    let Some((off_hair, off_clothes)) = off(Class::Hair).zip(off(Class::Clothes)) else { return false };
    // A lock that the parser has lost teaches the clothes its colours.
    let is_plainly_hair = off_hair < MOST_DIFFERENCE && off_clothes > 2 * MOST_DIFFERENCE;
    is_plainly_hair || (tables.hair_log_odds(colour) > LEAST_LOG_ODDS && off_hair < off_clothes)
}

impl HairMemory {
    /// `view` is the picture on the labels' grid.
    pub fn learn(&mut self, figure: &Figure, labels: &Labels, view: &Rgb, tables: &ColourTables, elapsed_s: f32) {
        let [soon, late] = SETTLES_S.map(|settle_s| catch_up(elapsed_s, settle_s));
        self.0.update(|x, y, remembered| {
            let point_px = to_px(figure, (x, y));
            let seen = labels.at(Class::Hair, point_px);
            let is_hidden = labels.at(Class::Skin, point_px) > 0.5;
            let is_alike = is_like_hair(tables, view.nearest(labels.grid.to_cell(point_px)));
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
            if worn == 0 || !is_like_hair(tables, view[at]) {
                continue;
            }
            let cell = (figure.to_trunk_chart(grid.to_px(at.0, at.1)) - CORNER) / CELL;
            if near.contains(cell) && from_byte(near.nearest(cell)) > 0.5 {
                hair[at] = hair[at].saturating_add(worn);
                clothes[at] = 0;
                accessory[at] = 0;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::person::{Grid, standing_at};

    #[test]
    fn a_lock_that_loses_its_label_is_kept_until_it_has_gone_and_a_cord_of_its_colour_is_not() {
        const HAIR: [u8; 3] = [40, 30, 25];
        let figure = Figure::new(&standing_at(Vec2::new(100.0, 60.0)), 100.0, 1.0);
        let grid = Grid::whole((200, 200), 1);
        let is_lock = |at: Vec2| (70.0..90.0).contains(&at.x) && at.y < 90.0;
        let is_cord = |at: Vec2| (110.0..112.0).contains(&at.x);
        let view = grid.plane(|_, at| if is_lock(at) || is_cord(at) { HAIR } else { [220, 150, 20] });
        let found = Labels::from_fn(grid, |at| [f32::from(is_lock(at)), 0.0, 0.0, f32::from(!is_lock(at)), 0.0]);
        let lost = Labels::from_fn(grid, |_| [0.0, 0.0, 0.0, 1.0, 0.0]);
        let mut tables = ColourTables::default();
        tables.learn(&view, &found, 0.0);
        let reclaimed = |memory: &HairMemory| {
            let mut labels = lost.clone();
            memory.reclaim(&figure, &mut labels, &view, &tables);
            [80.0, 110.0].map(|x| labels.at(Class::Hair, Vec2::new(x, 75.0)))
        };
        let mut memory = HairMemory::default();
        memory.learn(&figure, &found, &view, &tables, 1.0);
        memory.learn(&figure, &lost, &view, &tables, 1.0);
        assert_eq!(reclaimed(&memory), [1.0, 0.0]);
        memory.learn(&figure, &lost, &view.map(|_| [220, 150, 20]), &tables, 1.0);
        assert_eq!(reclaimed(&memory), [0.0, 0.0]);
    }
}
