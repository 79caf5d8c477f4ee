//! Takes back from the clothes what colour gives them of a hand: its shadows, and a watch. Gives them a cuff.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Rgb;
use fitroom_db::Part;

use super::colour_tables::ColourTables;
use super::figure::Figure;
use super::labels::{Class, Labels};
use crate::maths::{from_byte, ramp, right_of, square, to_byte};

type Cell = (usize, usize);

/// A hand lies within this of its middle, and a pendant of the throat.
const REACH: f32 = 0.36;
/// Clothes that skin encloses are a shadow on it, if they are smaller than a square of this side.
const LARGEST_HOLE: f32 = 0.07;
const LARGEST_CREASE: f32 = 0.045;

impl Labels {
    /// `view` is the picture on their grid.
    pub fn mend_hands(&mut self, figure: &Figure, view: &Rgb, tables: &ColourTables) {
        let off_hue = tables.off_skins_hue();
        // Cloth in a hue that is far from any shade of their skin.
        let is_loud = |at: Cell| off_hue(view[at]) > 0.5 && tables.is_rather_clothes(view[at]);
        self.close_hands(figure, LARGEST_HOLE, is_loud);
        self.relabel_wrists(figure, |at| tables.is_rather_clothes(view[at]), is_loud);
    }

    /// Unmixing the edges takes the darkest creases of a fist for more of the clothes.
    pub fn close_fists(&mut self, figure: &Figure) {
        self.close_hands(figure, LARGEST_CREASE, |_| false);
    }

    /// Nothing that `is_loud` is taken for a watch.
    ///
    /// A watch and a cuff can both have the colours of the clothes, but only a watch has one arm's skin on both sides.
    fn relabel_wrists(
        &mut self,
        figure: &Figure,
        is_like_clothes: impl Fn(Cell) -> bool,
        is_loud: impl Fn(Cell) -> bool,
    ) {
        /// Both lie within the first of these of a wrist, and skin lies within the second of a watch.
        const REACHES: [f32; 2] = [0.22, 0.07];
        for arm in Part::ARMS.map(|arm| figure.limb(arm)) {
            let wrist_px = arm.joints_px[2];
            let [reach_px, band_px] = REACHES.map(|reach| reach * figure.torso_px);
            for at in self.grid.cells_within((wrist_px.add_scalar(-reach_px), wrist_px.add_scalar(reach_px))) {
                if self[Class::Clothes][at].max(self[Class::Accessory][at]) == 0 {
                    continue;
                }
                let point_px = self.grid.to_px(at.0, at.1);
                let skin = |way: f32| self.at(Class::Skin, point_px + arm.directions[1] * way * band_px);
                let [above, below] = [-1.0, 1.0].map(|way| skin(way).max(skin(0.6 * way)));
                let is_before_hand = (point_px - wrist_px).dot(&arm.directions[1]) < band_px;
                if is_before_hand && is_like_clothes(at) {
                    self.give_to_clothes(Class::Accessory, at, to_byte(ramp(above, 0.3, 0.1)));
                }
                // A watch goes right across, and the corner of a pocket does not.
                let beside = |way: f32| self.at(Class::Skin, point_px + right_of(arm.directions[1]) * way * band_px);
                let is_across = ramp(beside(-0.5).max(beside(0.5)), 0.8, 0.5);
                let [.., clothes, accessory] = &mut self.planes;
                let on_arm = ramp((point_px - wrist_px).perp(&arm.directions[1]).abs() / band_px, 1.3, 1.0);
                let moved = to_byte(
                    from_byte(clothes[at])
                        * on_arm
                        * is_across
                        * f32::from(!is_loud(at))
                        * ramp(above.min(below), 0.3, 0.6),
                );
                clothes[at] -= moved;
                accessory[at] = accessory[at].saturating_add(moved);
            }
        }
    }

    /// What lies on their bare throat is a pendant, and stays with it.
    pub fn keep_pendant(&mut self, figure: &Figure) {
        const LARGEST_PENDANT: f32 = 0.16;
        let throat_px = figure.to_px(Part::Trunk, Vec2::zeros());
        self.close_skin(square(throat_px, REACH * figure.torso_px), LARGEST_PENDANT * figure.torso_px, |_| false);
    }

    /// No shadow `is_loud`.
    fn close_hands(&mut self, figure: &Figure, largest_side: f32, is_loud: impl Fn(Cell) -> bool) {
        for hand_px in figure.hand_boxes_px(REACH) {
            self.close_skin(hand_px, largest_side * figure.torso_px, &is_loud);
        }
    }

    /// Within a box, gives skin the clothes that it encloses.
    fn close_skin(&mut self, box_px: (Vec2, Vec2), largest_side_px: f32, is_loud: impl Fn(Cell) -> bool) {
        let [columns, rows] = self.grid.ranges_within(box_px);
        if columns.len().min(rows.len()) < 3 {
            return;
        }
        let part = |class: Class| self[class].crop(columns.start, rows.start, columns.len(), rows.len());
        let others =
            part(Class::Skin).zip(&part(Class::Face), |skin, face| 255 * u8::from(skin.saturating_add(face) < 170));
        let (regions, areas) = others.regions();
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
    use fitroom_capture::Vec2;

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
}
