//! Takes back from the clothes what colour gives them of skin: a hand's shadows, its blur and a pendant.

use fitroom_capture::picture::{Grey, Rgb};
use fitroom_capture::{Side, Vec2};
use fitroom_db::Part;

use super::colour_tables::{ColourTables, chromaticity};
use super::figure::Figure;
use super::labels::{Class, Labels};
use crate::maths::{quantile, square};

type Cell = (usize, usize);

/// A hand lies within this of its middle.
const REACH: f32 = 0.36;
/// And most of it within this.
const HAND_REACH: f32 = 0.2;
/// Clothes that skin encloses are a shadow on it, if they are smaller than a square of this side.
const LARGEST_HOLE: f32 = 0.07;
const LARGEST_CREASE: f32 = 0.045;

/// Tells cloth in a hue that is far from any shade of their skin.
fn loud_cells<'a>(view: &'a Rgb, tables: &'a ColourTables) -> impl Fn(Cell) -> bool + 'a {
    /// From 0 to 1, how surely a loud colour is at least no shade of their skin.
    const LEAST_OFF_HUE: f32 = 0.1;
    let off_hue = tables.off_skins_hue();
    move |at| off_hue(view[at]) > LEAST_OFF_HUE && tables.is_rather_clothes(view[at])
}

impl Labels {
    /// `view` is the picture on their grid.
    pub fn mend_hands(&mut self, figure: &Figure, view: &Rgb, tables: &ColourTables) {
        let is_loud = &loud_cells(view, tables);
        let grid = self.grid;
        for at in figure.hand_boxes_px(HAND_REACH).into_iter().flat_map(|hand_px| grid.cells_within(hand_px)) {
            // Flow smears the label of a watch over a fast hand and over the top behind it.
            match self[Class::Accessory][at] {
                0 => {}
                _ if is_loud(at) => self.give_to_clothes(Class::Accessory, at, 255),
                _ if tables.is_rather_skin(view[at]) => self.give(Class::Accessory, Class::Skin, at, 255),
                _ => {}
            }
        }
        self.close_hands(figure, LARGEST_HOLE, is_loud);
        self.relabel_wrists(figure, |at| tables.is_rather_clothes(view[at]), is_loud);
    }

    /// Gives skin the clothes that have its colours and are joined to a hand. Labels lag behind fingers that open.
    pub fn grow_fingers(&mut self, figure: &Figure, view: &Rgb, tables: &ColourTables) {
        for side in Side::BOTH {
            self.grow_hand(figure, side, |at| tables.is_rather_skin(view[at]));
        }
    }

    /// Gives skin the clothes that are joined to a palm through cells that are `is_like_skin`.
    fn grow_hand(&mut self, figure: &Figure, side: Side, is_like_skin: impl Fn(Cell) -> bool) {
        const PALM_RADIUS: f32 = 0.12;
        /// A cell needs more clothes than this, out of 255, to be taken.
        const LEAST_CLOTHES: u8 = 60;
        let [columns, rows] = self.grid.ranges_within(figure.hand_boxes_px(REACH)[side as usize]);
        if columns.is_empty() || rows.is_empty() {
            return;
        }
        let cell = |x: usize, y: usize| (columns.start + x, rows.start + y);
        let is_skin = |at: Cell| self[Class::Skin][at] > 127;
        let is_alike = |at: Cell| is_skin(at) || (self[Class::Clothes][at] > LEAST_CLOTHES && is_like_skin(at));
        let alike = Grey::from_fn(columns.len(), rows.len(), |x, y| 255 * u8::from(is_alike(cell(x, y))));
        let is_palm = |at: Cell| is_skin(at) && figure.hand_distance(side, self.grid.to_px(at.0, at.1)) < PALM_RADIUS;
        let mut hand = alike.opened(1.0).regions_holding(|x, y| is_palm(cell(x, y)));
        let [_, skin, _, clothes, _] = &mut self.planes;
        hand.update(|x, y, hand| {
            let at = cell(x, y);
            if *hand > 0 && skin[at] <= 127 {
                skin[at] = skin[at].saturating_add(std::mem::take(&mut clothes[at]));
            }
        });
    }

    /// Gives skin the blur of each hand before a loud top, by a chroma key: whatever joins the hand and has lost much of
    /// the top's hue. No table knows such a mix.
    pub fn key_hands(&mut self, figure: &Figure, view: &Rgb, tables: &ColourTables) {
        /// The distance between the chromaticities of skin and top.
        const LEAST_CONTRAST: f32 = 0.15;
        /// A hand lies between these shares of the way from the top to the skin, and this far beside that way.
        const SHARES: std::ops::Range<f32> = 0.42..1.15;
        const MOST_ERROR: f32 = 0.035;
        /// As a share of the skin's brightness.
        const DARKEST: f32 = 0.5;
        const RIM: f32 = 0.03;
        /// The top's hue is sampled in one of this many cells, where it has more clothes than this out of 255.
        const SAMPLE_STRIDE: usize = 7;
        const SURE_CLOTHES: u8 = 200;
        let Some(skin) = tables.mean(Class::Skin) else { return };
        let mut inside = None;
        for (side, hand_px) in Side::BOTH.into_iter().zip(figure.hand_boxes_px(REACH)) {
            let clothed = self
                .grid
                .cells_within(hand_px)
                .step_by(SAMPLE_STRIDE)
                .filter(|&at| self[Class::Clothes][at] > SURE_CLOTHES);
            let tints = Vec::from_iter(clothed.map(|at| chromaticity(view[at].map(f32::from))));
            let [Some(red), Some(green)] = [0, 1].map(|c| quantile(tints.iter().map(|tint| tint[c]), 0.5)) else {
                continue;
            };
            let top = Vec2::new(red, green);
            let across = chromaticity(skin) - top;
            let is_mixed = |at: Cell| {
                let seen = view[at].map(f32::from);
                let offset = chromaticity(seen) - top;
                SHARES.contains(&(offset.dot(&across) / across.norm_squared()))
                    && offset.perp(&across).abs() < MOST_ERROR * across.norm()
                    && seen.iter().sum::<f32>() > DARKEST * skin.iter().sum::<f32>()
            };
            if across.norm() > LEAST_CONTRAST {
                // The top's edge against a pale wall is such a mix too.
                let inside = inside
                    .get_or_insert_with(|| self.person().eroded(RIM * figure.torso_px / self.grid.step_px as f32));
                self.grow_hand(figure, side, |at| inside[at] > 127 && is_mixed(at));
            }
        }
    }

    /// Unmixing the edges takes the darkest creases of a fist for more of the clothes.
    pub fn close_fists(&mut self, figure: &Figure, view: &Rgb, tables: &ColourTables) {
        self.close_hands(figure, LARGEST_CREASE, loud_cells(view, tables));
    }

    /// Gives the clothes the thin skin round the neck that is no finger. Hair or a shadow on a warm top has its colours.
    /// `is_plain` says whether a pixel is clear of all fingers.
    pub fn clear_collar(&mut self, figure: &Figure, is_plain: impl Fn(Vec2) -> bool) {
        const COLLAR_LEVEL: f32 = -0.17;
        const COLLAR_REACH: f32 = 0.26;
        const THINNEST: f32 = 0.026;
        /// A cell is bare above this, out of 255. Skin this near to broad skin is its edge.
        const LEAST_BARE: u8 = 150;
        const EDGE_CELLS: f32 = 1.5;
        let grid = self.grid;
        let middle_px = figure.to_px(Part::Trunk, Vec2::y() * COLLAR_LEVEL);
        let [columns, rows] = grid.ranges_within(square(middle_px, COLLAR_REACH * figure.torso_px));
        if columns.is_empty() || rows.is_empty() {
            return;
        }
        let part = |class: Class| self[class].crop(columns.start, rows.start, columns.len(), rows.len());
        let bare = part(Class::Skin)
            .zip(&part(Class::Face), |skin, face| 255 * u8::from(skin.saturating_add(face) > LEAST_BARE));
        let by_clothes = part(Class::Clothes).dilated(2.0 * THINNEST * figure.torso_px / grid.step_px as f32);
        bare.opened(THINNEST * figure.torso_px / grid.step_px as f32).dilated(EDGE_CELLS).update(|x, y, broad| {
            let at = (columns.start + x, rows.start + y);
            let point_px = grid.to_px(at.0, at.1);
            let is_stray = *broad == 0 && self[Class::Skin][at] > 0 && by_clothes[(x, y)] > 127;
            if is_stray && figure.head_gap(point_px) > 0.0 && is_plain(point_px) {
                self.give_to_clothes(Class::Skin, at, 255);
            }
        });
    }

    /// What lies on their bare throat is a pendant, and stays with it.
    pub fn keep_pendant(&mut self, figure: &Figure, view: &Rgb, tables: &ColourTables) {
        const LARGEST_PENDANT: f32 = 0.16;
        const THROAT_REACH: f32 = 0.22;
        let throat_px = figure.to_px(Part::Trunk, Vec2::zeros());
        let box_px = square(throat_px, THROAT_REACH * figure.torso_px);
        self.close_skin(box_px, LARGEST_PENDANT * figure.torso_px, loud_cells(view, tables));
    }

    /// No shadow `is_loud`.
    fn close_hands(&mut self, figure: &Figure, largest_side: f32, is_loud: impl Fn(Cell) -> bool) {
        for hand_px in figure.hand_boxes_px(REACH) {
            self.close_skin(hand_px, largest_side * figure.torso_px, &is_loud);
        }
    }

    /// Within a box, gives skin the clothes that it encloses.
    fn close_skin(&mut self, box_px: (Vec2, Vec2), largest_side_px: f32, is_loud: impl Fn(Cell) -> bool) {
        /// A cell with this much skin, out of 255, can enclose a hole.
        const ENCLOSING_SKIN: u8 = 170;
        let [columns, rows] = self.grid.ranges_within(box_px);
        if columns.len().min(rows.len()) < 3 {
            return;
        }
        let part = |class: Class| self[class].crop(columns.start, rows.start, columns.len(), rows.len());
        let others = part(Class::Skin)
            .zip(&part(Class::Face), |skin, face| 255 * u8::from(skin.saturating_add(face) < ENCLOSING_SKIN));
        let (regions, mut areas) = others.regions();
        // What reaches the edge of the box may go on beyond it.
        let last_x = columns.len() - 1;
        let last_y = rows.len() - 1;
        let edges =
            (0..=last_x).flat_map(|x| [(x, 0), (x, last_y)]).chain((0..=last_y).flat_map(|y| [(0, y), (last_x, y)]));
        edges.for_each(|at| areas[regions[at] as usize] = usize::MAX);
        let most_cells = (largest_side_px / self.grid.step_px as f32).powi(2);
        let is_hole = |region: i32| region > 0 && (areas[region as usize] as f32) < most_cells;
        let mut holes = regions.map(|region| 255 * u8::from(is_hole(region))).dilated(1.0);
        let [_, skin, _, clothes, _] = &mut self.planes;
        holes.update(|x, y, hole| {
            let at = (columns.start + x, rows.start + y);
            if *hole > 0 && !is_loud(at) {
                skin[at] = skin[at].saturating_add(std::mem::take(&mut clothes[at]));
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::person::{Grid, standing_at};

    #[test]
    fn a_band_on_a_bare_wrist_stays_and_one_that_ends_a_sleeve_goes() {
        let skeleton = standing_at(Vec2::new(100.0, 60.0));
        let figure = Figure::new(&skeleton, 100.0, 1.0);
        let arm = figure.limb(Part::LeftArm);
        let band_px = arm.joints_px[2] - arm.directions[1] * 4.0;
        let band_after = |forearm: Class, band: Class| {
            let mut labels = Labels::from_fn(Grid::whole((200, 240), 1), |at| {
                let class = match (at - band_px).dot(&arm.directions[1]) {
                    ..-2.5 => forearm,
                    2.5.. => Class::Skin,
                    _ => band,
                };
                Class::ALL.map(|own| f32::from(own == class))
            });
            labels.relabel_wrists(&figure, |_| true, |_| false);
            labels.at(Class::Accessory, band_px)
        };
        assert_eq!(band_after(Class::Skin, Class::Clothes), 1.0);
        assert_eq!(band_after(Class::Clothes, Class::Accessory), 0.0);
    }

    #[test]
    fn a_hands_blur_on_an_orange_top_is_keyed_and_a_white_badge_beside_it_is_not() {
        const SKIN: [u8; 3] = [170, 140, 125];
        const TOP: [u8; 3] = [210, 130, 10];
        let figure = Figure::new(&standing_at(Vec2::new(100.0, 60.0)), 100.0, 1.0);
        let palm_px = figure.hands_px[0][0].lerp(&figure.hands_px[0][1], 0.5);
        let is_palm = |at: Vec2| (at - palm_px).amax() < 6.0;
        let [blur_px, badge_px] = [-1.0, 1.0].map(|way| palm_px + Vec2::x() * way * 11.0);
        let grid = Grid::whole((220, 240), 1);
        let view = grid.plane(|_, at| match at {
            _ if is_palm(at) => SKIN,
            _ if (at - blur_px).amax() < 6.0 => crate::maths::mix(TOP, SKIN, 0.6),
            _ if (at - badge_px).amax() < 6.0 => [200, 205, 215],
            _ => TOP,
        });
        let mut labels = Labels::from_fn(grid, |at| [0.0, f32::from(is_palm(at)), 0.0, f32::from(!is_palm(at)), 0.0]);
        let mut tables = ColourTables::default();
        tables.learn(&view, &labels, 0.0);
        labels.key_hands(&figure, &view, &tables);
        assert_eq!([blur_px, badge_px].map(|at| labels.at(Class::Skin, at)), [1.0, 0.0]);
    }

    #[test]
    fn a_finger_that_the_labels_lack_is_found_and_a_patch_of_its_colour_is_not() {
        let figure = Figure::new(&standing_at(Vec2::new(100.0, 60.0)), 100.0, 1.0);
        let palm_px = figure.hands_px[0][0].lerp(&figure.hands_px[0][1], 0.5);
        let is_palm = |at: Vec2| (at - palm_px).norm() < 9.0;
        let is_finger = |at: Vec2| (at.y - palm_px.y).abs() < 2.5 && (0.0..26.0).contains(&(palm_px.x - at.x));
        let [tip_px, patch_px] = [Vec2::new(-22.0, 0.0), Vec2::new(-15.0, -18.0)].map(|offset_px| palm_px + offset_px);
        let is_tan = |at: Vec2| is_palm(at) || is_finger(at) || (at - patch_px).norm() < 4.0;
        let grid = Grid::whole((220, 240), 1);
        let view = grid.plane(|_, at| if is_tan(at) { [190, 140, 120] } else { [230, 150, 10] });
        let mut labels = Labels::from_fn(grid, |at| [0.0, f32::from(is_palm(at)), 0.0, f32::from(!is_palm(at)), 0.0]);
        let mut tables = ColourTables::default();
        tables.learn(&view, &labels, 0.0);
        labels.grow_fingers(&figure, &view, &tables);
        assert_eq!([tip_px, patch_px].map(|at| labels.at(Class::Skin, at)), [1.0, 0.0]);
    }
}
