//! Remembers how the shopper's own top looks where no hand lies over it, as the room is remembered behind them. The
//! parser takes a print beside a hand for more of the hand or for something held; the memory knows better.

use fitroom_capture::picture::{Plane, Rgb, luma};
use fitroom_capture::{Side, Vec2};
use fitroom_db::Part;

use super::colour_tables::{ColourTables, chromaticity};
use super::figure::Figure;
use super::labels::{Class, Labels};
use crate::maths::{bounds, colour_difference, from_byte, nearest_on_segment, smoothstep, to_byte};

/// The memory's cells, and the point of the trunk's chart at the first of them.
const CELL: f32 = 0.022;
const SIZE: (usize, usize) = (37, 58);
const CORNER: Vec2 = Vec2::new(-0.4, -0.2);
/// Nothing is learned this near a hand or a forearm.
const HAND_REACH: f32 = 0.2;
const ARM_REACH: f32 = 0.13;
/// Only clothes are learned this near the head, which may wear a mask.
const HEAD_REACH: f32 = 0.2;
/// Skin above this level is a print if there is cloth this far above and below it.
const LOWEST_PRINT: f32 = 0.55;
const PRINT_REACH: f32 = 0.15;
/// A cell is forgotten once they have turned this far from where it was seen.
const MOST_TURN_RAD: f32 = 0.5;
/// Differences from the remembered colour: up to the first it is the same cloth, from the second something else.
const DIFFERENCES: [f32; 2] = [9.0, 20.0];
/// A hand's shadow leaves cloth this much of its brightness.
const DEEPEST_SHADOW: f32 = 0.7;
const DRAG_CELLS: f32 = 3.5;
const LEAST_SKIN_LOG_ODDS: f32 = -2.0;
/// A colour is a print's if it has between these shares of its brightness, and lies this many times as far from its
/// hue as from the face's.
const SHADES: std::ops::Range<f32> = 0.5..1.15;
const HUE_SHARE: f32 = 0.6;

#[derive(Clone, Copy)]
struct Cloth {
    colour: [u8; 3],
    yaw_rad: f32,
}

#[derive(Clone)]
pub struct TopMemory(Plane<Option<Cloth>>);

impl Default for TopMemory {
    fn default() -> Self {
        Self(Plane::filled(SIZE.0, SIZE.1, None))
    }
}

fn to_chart(x: usize, y: usize) -> Vec2 {
    CORNER + Vec2::new(x as f32, y as f32) * CELL
}

/// Whether a pixel is on the bones of a wrist, where a highlight is likelier than a print.
fn is_on_wrist(figure: &Figure, point_px: Vec2) -> bool {
    const RADIUS: f32 = 0.055;
    /// It begins this far up the forearm.
    const LENGTH: f32 = 0.18;
    Part::ARMS.map(|arm| figure.limb(arm)).into_iter().any(|arm| {
        let ends_px = [-LENGTH, 0.5 * LENGTH].map(|offset| arm.axis_px(arm.length() + offset));
        nearest_on_segment(point_px, ends_px[0], ends_px[1]).1.norm() < RADIUS * figure.torso_px
    })
}

impl TopMemory {
    /// `view` is the picture on the labels' grid.
    pub fn learn(&mut self, figure: &Figure, labels: &Labels, view: &Rgb, tables: &ColourTables) {
        /// Above this level of an arm lies the shoulder, which hides nothing.
        const SHOULDER_LEVEL: f32 = 0.2;
        /// A cell is learned above this share of cloth.
        const LEAST_CLOTH_SHARE: f32 = 0.6;
        let is_clear = |side: Side, point_px: Vec2| {
            let on_arm = figure.to_chart(Part::ARMS[side as usize], point_px);
            figure.hand_distance(side, point_px) > HAND_REACH
                && (on_arm.x.abs() > ARM_REACH || on_arm.y < SHOULDER_LEVEL)
        };
        self.0.update(|x, y, cell| {
            cell.take_if(|cloth| (cloth.yaw_rad - figure.yaw_rad).cos() < MOST_TURN_RAD.cos());
            let point_px = figure.to_px(Part::Trunk, to_chart(x, y));
            let at = labels.grid.to_cell(point_px);
            if !view.contains(at) || !Side::BOTH.into_iter().all(|side| is_clear(side, point_px)) {
                return;
            }
            let colour = view.nearest(at);
            let [hair, skin, face, clothes, accessory] =
                labels.planes.each_ref().map(|plane| from_byte(plane.nearest(at)));
            let is_cloth_at =
                |down: f32| labels.at(Class::Clothes, point_px + figure.down * down * figure.torso_px) > 0.5;
            let is_print = to_chart(x, y).y < LOWEST_PRINT && is_cloth_at(-PRINT_REACH) && is_cloth_at(PRINT_REACH);
            let print = if is_print && !tables.is_like_face(colour) { skin + face } else { 0.0 };
            let is_cloth =
                clothes + (accessory + print) * f32::from(figure.head_gap(point_px) > HEAD_REACH) > LEAST_CLOTH_SHARE;
            // Skin where cloth was is a hand that the tracker has lost.
            if is_cloth || hair + skin + face < 0.5 {
                *cell = is_cloth.then_some(Cloth { colour, yaw_rad: figure.yaw_rad });
            }
        });
    }

    fn around(&self, figure: &Figure, point_px: Vec2, spacing_cells: f32) -> impl Iterator<Item = Option<Cloth>> {
        let cell = (figure.to_trunk_chart(point_px) - CORNER) / CELL;
        let steps = (0..9).map(move |n| Vec2::new((n % 3) as f32 - 1.0, (n / 3) as f32 - 1.0) * spacing_cells);
        steps.map(move |step| self.0.contains(cell + step).then(|| self.0.nearest(cell + step)).flatten())
    }

    /// Whether their top lies at a pixel, so that any skin there is in front of it.
    pub fn is_clothed(&self, figure: &Figure, point_px: Vec2) -> bool {
        /// More than this many of the nine cells round it must be cloth.
        const CLOTH_QUORUM: usize = 5;
        self.around(figure, point_px, 1.0).flatten().count() > CLOTH_QUORUM
    }

    fn is_printed(&self, figure: &Figure, point_px: Vec2) -> bool {
        const LEAST_CONTRAST: u8 = 60;
        let lumas = self.around(figure, point_px, DRAG_CELLS).flatten().map(|cloth| luma(cloth.colour));
        let (darkest, lightest) = lumas.fold((255, 0), |(low, high), luma| (luma.min(low), luma.max(high)));
        lightest.saturating_sub(darkest) > LEAST_CONTRAST
    }

    /// Whether a colour has the hue of a print nearby rather than that of the `face`. A lifted arm drags a print and
    /// shades it.
    fn is_shaded_print(&self, figure: &Figure, point_px: Vec2, colour: [u8; 3], face: [f32; 3]) -> bool {
        let off_hue = |other: [f32; 3]| (chromaticity(colour.map(f32::from)) - chromaticity(other)).norm();
        let is_same_ink = |cloth: Cloth| {
            let shade = f32::from(luma(colour)) / (f32::from(luma(cloth.colour)) + 0.5);
            SHADES.contains(&shade) && off_hue(cloth.colour.map(f32::from)) < HUE_SHARE * off_hue(face)
        };
        self.around(figure, point_px, DRAG_CELLS).flatten().any(is_same_ink) && self.is_printed(figure, point_px)
    }

    /// Gives back to the clothes whatever looks as they did at that place. On a plain top that has the face's colours,
    /// a hand would too, so there it is left.
    pub fn reclaim(&self, figure: &Figure, labels: &mut Labels, view: &Rgb, tables: &ColourTables) {
        /// Less of a class than this, out of 255, is left alone.
        const FAINT: u8 = 20;
        let corners = [(0, 0), (SIZE.0, 0), (0, SIZE.1), SIZE].map(|(x, y)| figure.to_px(Part::Trunk, to_chart(x, y)));
        let face = tables.mean(Class::Face);
        let is_by_hand =
            |point_px: Vec2| Side::BOTH.iter().any(|&side| figure.hand_distance(side, point_px) < HAND_REACH);
        for at in labels.grid.cells_within(bounds(corners)) {
            let doubted = [Class::Skin, Class::Face, Class::Accessory];
            if doubted.iter().all(|&class| labels[class][at] < FAINT) {
                continue;
            }
            let point_px = labels.grid.to_px(at.0, at.1);
            if is_on_wrist(figure, point_px) && tables.skin_log_odds(view[at]) > LEAST_SKIN_LOG_ODDS {
                continue;
            }
            if face.is_some_and(|face| self.is_shaded_print(figure, point_px, view[at], face)) {
                labels.give_to_clothes(Class::Skin, at, 255);
            }
            if tables.is_like_face(view[at]) && !(is_by_hand(point_px) && self.is_printed(figure, point_px)) {
                continue;
            }
            let difference = |cloth: Cloth| {
                let shade =
                    (f32::from(luma(view[at])) / (f32::from(luma(cloth.colour)) + 0.5)).clamp(DEEPEST_SHADOW, 1.0);
                colour_difference(view[at], cloth.colour.map(|value| (f32::from(value) * shade) as u8))
            };
            let least = self.around(figure, point_px, 1.0).flatten().map(difference).min();
            let share = least.map_or(0.0, |least| smoothstep(least.into(), DIFFERENCES[1], DIFFERENCES[0]));
            doubted.into_iter().for_each(|class| labels.give_to_clothes(class, at, to_byte(share)));
            if labels[Class::Accessory][at] >= FAINT {
                // A lifted arm drags a print further than one cell.
                let dragged = self.around(figure, point_px, DRAG_CELLS).flatten().map(difference).min();
                let share = dragged.map_or(0.0, |least| smoothstep(least.into(), DIFFERENCES[1], DIFFERENCES[0]));
                labels.give_to_clothes(Class::Accessory, at, to_byte(share));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::Grid;
    use super::super::standing_at;
    use super::*;

    #[test]
    fn a_print_that_was_there_before_the_hand_is_not_held_and_a_phone_is() {
        let skeleton = standing_at(Vec2::new(100.0, 60.0));
        let figure = Figure::new(&skeleton, 100.0, 1.0);
        let print_px = Vec2::new(92.0, 95.0);
        let phone_px = Vec2::new(110.0, 110.0);
        let shot = |has_phone: bool| {
            let is_on = move |at: Vec2| [(at - print_px).amax() < 8.0, has_phone && (at - phone_px).amax() < 6.0];
            let grid = Grid::whole((200, 240), 1);
            let view = grid.plane(|_, at| match is_on(at) {
                [true, _] => [200, 30, 30],
                [_, true] => [190, 190, 200],
                _ => [30, 30, 34],
            });
            let held = |at: Vec2| f32::from(is_on(at).contains(&true));
            (Labels::from_fn(grid, |at| [0.0, 0.0, 0.0, 1.0 - held(at), held(at)]), view)
        };
        let mut memory = TopMemory::default();
        let tables = ColourTables::default();
        let (labels, view) = shot(false);
        memory.learn(&figure, &labels, &view, &tables);
        let (mut labels, view) = shot(true);
        memory.reclaim(&figure, &mut labels, &view, &tables);
        assert_eq!([print_px, phone_px].map(|at| labels.at(Class::Accessory, at)), [0.0, 1.0]);
        assert_eq!([print_px, Vec2::new(100.0, 20.0)].map(|at| memory.is_clothed(&figure, at)), [true, false]);
    }
}
