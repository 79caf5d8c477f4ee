//! Follows hair down over the shoulders. The parser gives its ends to the top that they lie on.

use fitroom_capture::picture::{Grey, Rgb, luma};
use fitroom_db::Part;

use super::{Class, ColourHistogram, ColourTables, Figure, Labels, LogOddsTable, NECK_RADIUS};
use crate::maths::{colour_difference, lerp, square};

/// Hair is followed between these levels of the trunk, and this far beside the spine.
const HIGHEST_LEVEL: f32 = -0.4;
const LOWEST_LEVEL: f32 = 0.5;
const WIDEST: f32 = 0.55;
/// A top shows its own colours from there down to this level.
const TOP_LEVEL: f32 = 0.85;
const LEAST_LOG_ODDS: f32 = 2.5;
/// Against no palette. A colour below this is at most a trim of the top.
const RARE_LOG_ODDS: f32 = 5.0;
const MOST_TINT: u8 = 40;
/// A lock is wider than twice this, and a lanyard is not.
const THINNEST: f32 = 0.022;
/// The parser is seldom surer than the first of dark hair.
const LIKELY: u8 = 110;
const SURE: u8 = 170;
const DARK_LUMA: u8 = 70;
const NECK_LEVEL: f32 = -0.25;
/// From this cosine of the yaw the neck shows, and begins this far below the mouth.
const LEAST_FACING: f32 = 0.85;
const CHIN: f32 = 0.1;
const HIGHEST_CHIN: f32 = -0.3;
/// From this cosine of the yaw the other way, their back shows.
const LEAST_TURNED: f32 = 0.4;
/// Hair swings up to this far out of the silhouette.
const LONGEST_SWING: f32 = 0.08;
/// The side of a square that long hair fills below it.
const SMALLEST_LOCK: f32 = 0.07;
/// No frame counts for more than this, or one that shows a hood as hair would outweigh the rest.
const LARGEST_LOCK: f32 = 0.2;
/// Later frames count for less and less, until the length rests on this long.
const MEMORY_S: f32 = 8.0;
const FEWEST_CELLS: f32 = 30.0;

/// How much hair hangs below a person's jaw, learned over their visit. One frame may show a hood as hair, or lose a lock.
#[derive(Default)]
pub struct HairLength {
    /// In squared torso lengths.
    area: f32,
    seconds: f32,
}

impl HairLength {
    fn learn(&mut self, seen_area: f32, elapsed_s: f32) {
        const LONGEST_FRAME_S: f32 = 0.1;
        /// The first frame counts for this long, or a mistake in the second would weigh a half.
        const FIRST_FRAME_S: f32 = 0.3;
        let weight_s = if self.seconds == 0.0 { FIRST_FRAME_S } else { elapsed_s.min(LONGEST_FRAME_S) };
        self.seconds = (self.seconds + weight_s).min(MEMORY_S);
        self.area = lerp(self.area, seen_area.min(LARGEST_LOCK.powi(2)), weight_s / self.seconds);
    }

    pub fn is_long(&self) -> bool {
        self.area > SMALLEST_LOCK.powi(2)
    }
}

impl Labels {
    /// Follows thin locks down beside the neck. The parser gives them to the top, or over a warm one to the skin.
    pub fn reclaim_hair_ends(&mut self, figure: &Figure, view: &Rgb, tables: &ColourTables) {
        const LONGEST: f32 = 0.2;
        /// As a share of the face's luma.
        const LIGHTEST: f32 = 0.72;
        const HAND_REACH: f32 = 0.07;
        /// On a top that differs from the hair by the first of these, a lock is at most the second share of the way to it.
        const LEAST_CONTRAST: u8 = 80;
        const MOST_MIXED: f32 = 0.42;
        /// A lock drifts by a cell in this many rows.
        const ROWS_PER_CELL: usize = 2;
        if figure.yaw_rad.cos() < LEAST_FACING {
            return;
        }
        let means =
            [Class::Face, Class::Hair].map(|class| tables.mean(class).map(|mean| mean.map(|value| value as u8)));
        let [Some(face), Some(usual)] = means else { return };
        let grid = self.grid;
        let jaw_px = figure.head_px[1];
        let box_px = square(jaw_px, 2.0 * LONGEST * figure.torso_px);
        let mut top = ColourHistogram::default();
        grid.cells_within(box_px).filter(|&at| self[Class::Clothes][at] > SURE).for_each(|at| top.add(view[at]));
        if top.count() <= FEWEST_CELLS {
            return;
        }
        let [columns, rows] = grid.ranges_within(box_px);
        let contrast = colour_difference(usual, top.mean().map(|value| value as u8));
        let most_rows = (LONGEST * figure.torso_px) as usize / grid.step_px;
        let [hair, skin, _, clothes, accessory] = &mut self.planes;
        // For each column, how many more rows a lock may run on.
        let mut left = vec![0; grid.width];
        let mut above = left.clone();
        for y in rows.filter(|&y| grid.to_px(0, y).y > jaw_px.y) {
            std::mem::swap(&mut above, &mut left);
            let drift = usize::from(y.is_multiple_of(ROWS_PER_CELL));
            for x in columns.clone() {
                let at = (x, y);
                let point_px = grid.to_px(x, y);
                let is_strand = || match skin[at] > 127 {
                    true => {
                        f32::from(luma(view[at])) < LIGHTEST * f32::from(luma(face))
                            && figure.is_clear_of_hands(point_px, HAND_REACH)
                    }
                    false => {
                        contrast > LEAST_CONTRAST
                            && f32::from(colour_difference(view[at], usual)) < MOST_MIXED * f32::from(contrast)
                    }
                };
                let hanging = above[x.saturating_sub(drift)..(x + drift + 1).min(grid.width)].iter().max();
                left[x] = match hanging.copied().unwrap_or(0) {
                    _ if (point_px.x - jaw_px.x).abs() < NECK_RADIUS * figure.torso_px => 0,
                    _ if hair[at] > SURE => most_rows,
                    rows @ 1.. if is_strand() => rows - 1,
                    _ => 0,
                };
                if left[x] > 0 && hair[at] <= SURE {
                    let others = [&mut skin[at], &mut clothes[at], &mut accessory[at]].map(std::mem::take);
                    hair[at] = others.into_iter().fold(hair[at], u8::saturating_add);
                }
            }
        }
    }

    /// Where hair may swing, whatever the labels say: over the back of someone who has turned away, and behind that of
    /// someone in profile, where the room has other colours than their `hair`. The parser loses it there.
    fn swinging_hair(&self, view: &Rgb, mask: &Grey, figure: &Figure, hair: &ColourHistogram) -> Grey {
        /// The sine of the yaw.
        const PROFILE: f32 = 0.7;
        let (forward, facing) = figure.yaw_rad.sin_cos();
        let mut swinging = mask.eroded(1.0).map(|share| 255 * u8::from(share > SURE && facing < -LEAST_TURNED));
        if forward.abs() < PROFILE {
            return swinging;
        }
        let near = self.person().zip(mask, u8::max).dilated(LONGEST_SWING * figure.torso_px / self.grid.step_px as f32);
        let mut room = ColourHistogram::default();
        let cells = || self.grid.cells_within(self.grid.bounds_px());
        cells().filter(|&at| near[at] < LIKELY).for_each(|at| room.add(view[at]));
        if room.count() <= FEWEST_CELLS {
            return swinging;
        }
        let odds = LogOddsTable::new(&[hair], &[&room]);
        let is_behind = |(x, y)| figure.to_chart(Part::Trunk, self.grid.to_px(x, y)).x * forward < 0.0;
        let is_off_room = |at| odds.of(view[at]) > LEAST_LOG_ODDS;
        for at in cells().filter(|&at| near[at] >= LIKELY && self[Class::Skin][at] < SURE) {
            swinging[at] |= 255 * u8::from(is_off_room(at) && is_behind(at));
        }
        swinging
    }

    /// Gives hair the clothes that hang from it, in its colours and not in the top's. `view` is the picture on their grid,
    /// and `mask` the pose network's silhouette there.
    pub fn grow_hair(&mut self, view: &Rgb, mask: &Grey, figure: &Figure, length: &mut HairLength, elapsed_s: f32) {
        let charts = self.grid.plane(|_, point_px| figure.to_chart(Part::Trunk, point_px));
        // The parser takes dark hair for a hat.
        let own = self.grid.plane(|at, _| {
            let is_dark_head = charts[at].y < 0.0 && luma(view[at]) < DARK_LUMA;
            let share = self[Class::Hair][at].saturating_add(self[Class::Accessory][at] * u8::from(is_dark_head));
            255 * u8::from(share > LIKELY)
        });
        // Only hair that the parser has followed below the jaw is long. A dark collar may touch short hair too.
        // An ear may part a lock from the crown.
        let head = own.zip(&self[Class::Face].dilated(1.0), |own, face| own.max(255 * u8::from(face > LIKELY)));
        let from_head = head.regions_holding(|x, y| charts[(x, y)].y < HIGHEST_LEVEL).zip(&own, u8::min);
        let chin_level = figure.to_chart(Part::Trunk, figure.head_px[1]).y + CHIN;
        let neck_level =
            if figure.yaw_rad.cos() > LEAST_FACING { chin_level.clamp(HIGHEST_CHIN, NECK_LEVEL) } else { NECK_LEVEL };
        let is_long = |x: usize, y: usize| from_head[(x, y)] > 0 && charts[(x, y)].y > neck_level;
        let long_cells = self.grid.cells_within(self.grid.bounds_px()).filter(|&(x, y)| is_long(x, y)).count();
        length.learn(long_cells as f32 / (figure.torso_px / self.grid.step_px as f32).powi(2), elapsed_s);
        if !length.is_long() {
            return;
        }
        let mut hair = ColourHistogram::default();
        let mut top = ColourHistogram::default();
        self.grid.plane(|at, _| {
            if own[at] > 0 {
                hair.add(view[at]);
            } else if self[Class::Clothes][at] > SURE && (LOWEST_LEVEL..TOP_LEVEL).contains(&charts[at].y) {
                top.add(view[at]);
            }
        });
        if hair.count().min(top.count()) < FEWEST_CELLS {
            return;
        }
        let odds = LogOddsTable::new(&[&hair], &[&top]);
        let [hair_mean, top_mean] = [&hair, &top].map(|palette| palette.mean().map(|value| value as u8));
        // A bright top shines on the ends of hair, which then have colours that neither palette knows.
        let is_tinted = |colour: [u8; 3]| {
            colour_difference(colour, hair_mean) < MOST_TINT && colour_difference(colour, top_mean) > 2 * MOST_TINT
        };
        let on_top = LogOddsTable::new(&[&top], &[]);
        // What is mostly the top, with a few strands over it, would make a band of its colour round the hair.
        let is_nearer = |colour| colour_difference(colour, hair_mean) < colour_difference(colour, top_mean);
        let is_like_hair = |colour| {
            (odds.of(colour) > LEAST_LOG_ODDS && is_nearer(colour))
                || (is_tinted(colour) && on_top.of(colour) < RARE_LOG_ODDS)
        };
        let worn = self.sum(&[Class::Clothes, Class::Accessory]);
        let back = self.swinging_hair(view, mask, figure, &hair);
        let off_face = self.person().zip(&back, u8::max).zip(&self[Class::Face], u8::saturating_sub);
        let alike = self.grid.plane(|at, _| {
            let chart = charts[at];
            let is_in_reach = chart.y > HIGHEST_LEVEL && chart.y < LOWEST_LEVEL && chart.x.abs() < WIDEST;
            255 * u8::from(is_in_reach && off_face[at] > SURE && is_like_hair(view[at]))
        });
        let radius_cells = (THINNEST * figure.torso_px / self.grid.step_px as f32).max(1.0);
        // A lock that swings is thin, and the light shows through it here and there.
        let loose = alike.zip(&back, u8::min).dilated(radius_cells + 1.0);
        let locks = alike.zip(&own, u8::max).opened(radius_cells).zip(&loose, u8::max);
        let grown: Grey = locks.regions_holding(is_long).zip(&alike, u8::min);
        let on_back = grown.zip(&back, u8::min);
        let [hair, skin, _, clothes, accessory] = &mut self.planes;
        *hair = hair.zip(&worn.zip(&grown, u8::min), u8::saturating_add).zip(&on_back, u8::max);
        *skin = skin.zip(&on_back, u8::saturating_sub);
        [clothes, accessory].into_iter().for_each(|plane| *plane = plane.zip(&grown, u8::saturating_sub));
    }
}

#[cfg(test)]
mod tests {
    use fitroom_capture::Vec2;

    use super::super::Grid;
    use super::super::standing_at;
    use super::*;

    /// The share of hair at the end of a dark lock and of a thin dark cord, on a top of this colour.
    fn found(top_colour: [u8; 3]) -> [f32; 2] {
        let figure = Figure::new(&standing_at(Vec2::new(100.0, 60.0)), 100.0, 1.0);
        let is_lock = |at: Vec2| (75.0..90.0).contains(&at.x) && at.y < 90.0;
        let is_dark = |at: Vec2| is_lock(at) || at.y < 40.0 || ((110.0..112.0).contains(&at.x) && at.y < 90.0);
        let grid = Grid::whole((200, 200), 1);
        let view = grid.plane(|_, at| if is_dark(at) { [40, 30, 25] } else { top_colour });
        let mut labels = Labels::from_fn(grid, |at| [f32::from(at.y < 40.0), 0.0, 0.0, f32::from(at.y >= 40.0), 0.0]);
        labels.grow_hair(&view, &view.map(|_| 0), &figure, &mut HairLength::default(), 0.03);
        [82.0, 111.0].map(|x| labels.at(Class::Hair, Vec2::new(x, 85.0)))
    }

    #[test]
    fn hair_does_not_spread_on_to_a_wall_of_its_colour_nor_from_short_hair_on_to_a_hood() {
        let figure = Figure::new(&standing_at(Vec2::new(100.0, 60.0)), 100.0, 1.0);
        let grid = Grid::whole((200, 200), 1);
        let view = grid.plane(|_, at| if at.y < 90.0 { [40, 30, 25] } else { [220, 150, 20] });
        let grown = |length: &mut HairLength, hair_end_px: f32| {
            let mut labels = Labels::from_fn(grid, |at| {
                let is_on_them = f32::from(at.x > 85.0);
                [is_on_them * f32::from(at.y < hair_end_px), 0.0, 0.0, is_on_them * f32::from(at.y >= hair_end_px), 0.0]
            });
            labels.grow_hair(&view, &view.map(|_| 0), &figure, length, 0.03);
            [75.0, 100.0].map(|x| labels.at(Class::Hair, Vec2::new(x, 70.0)))
        };
        assert_eq!(grown(&mut HairLength::default(), 37.0), [0.0, 1.0]);
        let mut short = HairLength::default();
        grown(&mut short, 30.0);
        assert_eq!(grown(&mut short, 37.0), [0.0, 0.0]);
    }

    #[test]
    fn a_lock_is_followed_over_a_bright_top_but_no_cord_is_and_a_dark_top_stays() {
        assert_eq!(found([220, 150, 20]), [1.0, 0.0]);
        assert_eq!(found([40, 30, 25]), [0.0, 0.0]);
    }

    #[test]
    fn long_hair_stays_long_while_a_hand_hides_it_for_two_seconds() {
        let mut length = HairLength::default();
        (0..30).for_each(|_| length.learn(0.03, 0.033));
        (0..60).for_each(|_| length.learn(0.0, 0.033));
        assert!(length.is_long());
    }

    #[test]
    fn a_lock_that_an_ear_parts_from_the_crown_counts_as_long_hair() {
        let figure = Figure::new(&standing_at(Vec2::new(100.0, 60.0)), 100.0, 1.0);
        let grid = Grid::whole((200, 200), 1);
        let is_long = |has_ear: bool| {
            let mut labels = Labels::from_fn(grid, |at| {
                let is_hair = (75.0..90.0).contains(&at.x) && (at.y < 15.0 || (25.0..70.0).contains(&at.y));
                let is_ear = has_ear && (75.0..90.0).contains(&at.x) && (15.0..25.0).contains(&at.y);
                [f32::from(is_hair), 0.0, f32::from(is_ear), 0.0, 0.0]
            });
            let view = grid.plane(|_, _| [90; 3]);
            let mut length = HairLength::default();
            labels.grow_hair(&view, &view.map(|_| 0), &figure, &mut length, 0.03);
            length.is_long()
        };
        assert_eq!([true, false].map(is_long), [true, false]);
    }
}
