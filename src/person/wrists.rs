//! Tells a watch from a cuff, and both from the hand.

use fitroom_capture::Vec2;
use fitroom_capture::picture::{Grey, Rgb, luma};
use fitroom_db::Part;

use super::colour_tables::ColourTables;
use super::figure::Figure;
use super::labels::{Class, Labels};
use crate::maths::{from_byte, right_of, smoothstep, square, to_byte};

type Cell = (usize, usize);

impl Labels {
    /// Nothing that `is_loud` is taken for a watch.
    ///
    /// A watch and a cuff can both have the colours of the clothes, but only a watch has one arm's skin on both sides.
    pub(super) fn relabel_wrists(
        &mut self,
        figure: &Figure,
        is_like_clothes: impl Fn(Cell) -> bool,
        is_loud: impl Fn(Cell) -> bool,
    ) {
        /// Both lie within the first of these of a wrist, and skin lies within the second of a watch.
        const REACHES: [f32; 2] = [0.22, 0.07];
        /// Skin is also looked for at this share of that second reach.
        const NEAR_SHARE: f32 = 0.6;
        /// Shares of skin up the arm: from the first an accessory stays, and up to the second it is a cuff.
        const BARE_ABOVE: f32 = 0.3;
        const CLOTHED_ABOVE: f32 = 0.1;
        /// Shares of skin beside a cell: from the first it is no watch, and up to the second it may be.
        const BARE_BESIDE: f32 = 0.8;
        const COVERED_BESIDE: f32 = 0.5;
        /// A watch ends this many of the second reach beside the forearm's line.
        const WIDEST_WATCH: f32 = 1.3;
        /// Shares of skin on both sides: from the first clothes are a watch, and from the second in full.
        const LEAST_FLANKING_SKIN: f32 = 0.3;
        const FULL_FLANKING_SKIN: f32 = 0.6;
        for arm in Part::ARMS.map(|arm| figure.limb(arm)) {
            let wrist_px = arm.joints_px[2];
            let [reach_px, band_px] = REACHES.map(|reach| reach * figure.torso_px);
            for at in self.grid.cells_within((wrist_px.add_scalar(-reach_px), wrist_px.add_scalar(reach_px))) {
                if self[Class::Clothes][at].max(self[Class::Accessory][at]) == 0 {
                    continue;
                }
                let point_px = self.grid.to_px(at.0, at.1);
                let skin = |way: f32| self.at(Class::Skin, point_px + arm.directions[1] * way * band_px);
                let [above, below] = [-1.0, 1.0].map(|way| skin(way).max(skin(NEAR_SHARE * way)));
                let is_before_hand = (point_px - wrist_px).dot(&arm.directions[1]) < band_px;
                if is_before_hand && is_like_clothes(at) {
                    self.give_to_clothes(Class::Accessory, at, to_byte(smoothstep(above, BARE_ABOVE, CLOTHED_ABOVE)));
                }
                // A watch goes right across, and the corner of a pocket does not.
                let beside = |way: f32| self.at(Class::Skin, point_px + right_of(arm.directions[1]) * way * band_px);
                let is_across = smoothstep(beside(-0.5).max(beside(0.5)), BARE_BESIDE, COVERED_BESIDE);
                let [.., clothes, accessory] = &mut self.planes;
                let on_arm =
                    smoothstep((point_px - wrist_px).perp(&arm.directions[1]).abs() / band_px, WIDEST_WATCH, 1.0);
                let moved = to_byte(
                    from_byte(clothes[at])
                        * on_arm
                        * is_across
                        * f32::from(!is_loud(at))
                        * smoothstep(above.min(below), LEAST_FLANKING_SKIN, FULL_FLANKING_SKIN),
                );
                clothes[at] -= moved;
                accessory[at] = accessory[at].saturating_add(moved);
            }
        }
    }

    /// Gives a long sleeve whatever lies between it and the hand: a watch, and the slivers of skin beside that. The base
    /// layer then runs on over them, and ends cleanly. `view` is the picture on their grid.
    pub fn close_cuff(&mut self, figure: &Figure, arm: Part, view: &Rgb, tables: &ColourTables) {
        /// It lies within this of the forearm's line, between these distances past the wrist.
        const HALF_WIDTH: f32 = 0.13;
        const STRETCH: std::ops::Range<f32> = -0.2..0.08;
        /// As a share of their skin's luma.
        const DARKEST: f32 = 0.55;
        const LEAST_LOG_ODDS: f32 = -0.5;
        const THINNEST: f32 = 0.018;
        let Some(skin) = tables.mean(Class::Skin) else { return };
        let grid = self.grid;
        let limb = figure.limb(arm);
        let [columns, rows] = grid.ranges_within(square(limb.joints_px[2], 2.0 * HALF_WIDTH * figure.torso_px));
        if columns.is_empty() || rows.is_empty() {
            return;
        }
        let cell = |x: usize, y: usize| (columns.start + x, rows.start + y);
        let least_luma = DARKEST * f32::from(luma(skin.map(|value| value as u8)));
        let is_hand = |at: Cell| {
            self[Class::Skin][at] > 127
                && f32::from(luma(view[at])) > least_luma
                && tables.skin_log_odds(view[at]) > LEAST_LOG_ODDS
        };
        let thinnest_cells = (THINNEST * figure.torso_px / grid.step_px as f32).max(1.0);
        let hand = Grey::from_fn(columns.len(), rows.len(), |x, y| 255 * u8::from(is_hand(cell(x, y))));
        hand.opened(thinnest_cells).dilated(1.0).update(|x, y, hand| {
            let at = cell(x, y);
            let offset = (grid.to_px(at.0, at.1) - limb.joints_px[2]) / figure.torso_px;
            if STRETCH.contains(&offset.dot(&limb.directions[1])) && offset.perp(&limb.directions[1]).abs() < HALF_WIDTH
            {
                self.give_to_clothes(Class::Skin, at, 255 - *hand);
                self.give_to_clothes(Class::Accessory, at, 255);
                self.give_to_clothes(
                    Class::Hair,
                    at,
                    255 * u8::from(offset.perp(&limb.directions[1]).abs() < HALF_WIDTH / 2.0),
                );
            }
        });
    }

    /// Takes the bumps off a hand where it leaves a long sleeve. A watch's glints and a cuff's folds pass for skin.
    /// `is_plain` says whether a pixel is clear of all fingers.
    pub fn round_cuff(&mut self, figure: &Figure, arm: Part, is_plain: impl Fn(Vec2) -> bool) {
        const SMOOTHING: f32 = 0.02;
        /// Shares of skin round a cell, out of 255, between which the new edge lies.
        const EDGE: [f32; 2] = [125.0, 165.0];
        /// It dies away between these distances from the wrist, and between the second pair past it.
        const REACHES: [f32; 2] = [0.11, 0.15];
        const PAST_WRIST: [f32; 2] = [0.02, 0.06];
        let grid = self.grid;
        let limb = figure.limb(arm);
        let reach_px = (REACHES[1] + 2.0 * SMOOTHING) * figure.torso_px;
        let Some(near) = grid.within(square(limb.joints_px[2], reach_px)) else { return };
        // The backdrop counts for neither side, so the wrist keeps its width.
        let [skin, clothes] = [Class::Skin, Class::Clothes].map(|class| near.resample(&self[class], &grid));
        let sides = skin.zip(&clothes, |skin, clothes| [skin, skin.saturating_add(clothes), 0, 0]);
        sides.blurred(SMOOTHING * figure.torso_px / grid.step_px as f32).update(|x, y, &mut [skin, both, ..]| {
            let at = grid.cell_of(&near, (x, y));
            let point_px = grid.to_px(at.0, at.1);
            let offset = (point_px - limb.joints_px[2]) / figure.torso_px;
            let by_cuff = smoothstep(offset.norm(), REACHES[1], REACHES[0])
                * smoothstep(offset.dot(&limb.directions[1]), PAST_WRIST[1], PAST_WRIST[0]);
            let bump = smoothstep(255.0 * f32::from(skin) / f32::from(both.max(1)), EDGE[1], EDGE[0]);
            if by_cuff * bump > 0.0 && is_plain(point_px) {
                self.give_to_clothes(Class::Skin, at, to_byte(by_cuff * bump));
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::super::Grid;
    use super::super::standing_at;
    use super::*;

    #[test]
    fn a_long_sleeve_takes_a_watch_and_the_sliver_above_it_but_not_the_hand_of_any_tone() {
        let figure = Figure::new(&standing_at(Vec2::new(100.0, 20.0)), 100.0, 1.0);
        let grid = Grid::whole((200, 200), 1);
        let arm = figure.limb(Part::LeftArm);
        let past_wrist = |at: Vec2| (at - arm.joints_px[2]).dot(&arm.directions[1]) / 100.0;
        for skin in [[225, 180, 160], [95, 62, 48]] {
            let view = grid.plane(|_, at| match past_wrist(at) {
                ..-0.1 => [20, 60, 200],
                -0.08..-0.02 => [15; 3],
                _ => skin,
            });
            // The parser has taken the watch for skin.
            let is_bare = |at: Vec2| f32::from(past_wrist(at) >= -0.1);
            let mut labels = Labels::from_fn(grid, |at| [0.0, is_bare(at), 0.0, 1.0 - is_bare(at), 0.0]);
            let mut tables = ColourTables::default();
            tables.learn(&view, &labels, 0.0);
            labels.close_cuff(&figure, Part::LeftArm, &view, &tables);
            let skins = [-0.09, -0.05, 0.02]
                .map(|past| labels.at(Class::Skin, arm.joints_px[2] + arm.directions[1] * past * 100.0));
            assert_eq!(skins, [0.0, 0.0, 1.0], "{skin:?}");
        }
    }

    #[test]
    fn a_bump_of_skin_on_a_cuff_goes_unless_it_is_a_finger() {
        let figure = Figure::new(&standing_at(Vec2::new(100.0, 20.0)), 200.0, 1.0);
        let wrist_px = figure.limb(Part::LeftArm).joints_px[2];
        let skins = |is_plain: bool| {
            let is_skin = |at: Vec2| at.y > wrist_px.y || ((at.x - wrist_px.x).abs() < 2.0 && at.y > wrist_px.y - 9.0);
            let mut labels = Labels::from_fn(Grid::whole((260, 300), 1), |at| {
                [0.0, f32::from(is_skin(at)), 0.0, f32::from(!is_skin(at)), 0.0]
            });
            labels.round_cuff(&figure, Part::LeftArm, |_| is_plain);
            [-6.0, 8.0].map(|down_px| labels.at(Class::Skin, wrist_px + Vec2::y() * down_px).round())
        };
        assert_eq!([skins(true), skins(false)], [[0.0, 1.0], [1.0, 1.0]]);
    }
}
