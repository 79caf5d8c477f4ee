//! Mends the parser's usual mistakes by the pose network's silhouette, which makes other ones.

use fitroom_capture::picture::{Grey, Rgb};
use fitroom_capture::{Side, Vec2};
use fitroom_db::Part;

use super::body::Body;
use super::bystanders::OwnColours;
use super::colour_histogram::{ColourHistogram, LogOddsTable};
use super::continued_room::continued_room;
use super::labels::{Class, Labels};
use crate::maths::{from_byte, right_of, smoothstep, to_byte};

/// A hole in the labels that is narrower than twice this may be a true gap, which the silhouette is too coarse for.
const GAP_RADIUS: f32 = 0.045;
/// No bag covers more of a body than this, in squared torso lengths.
const LARGEST_BAG: f32 = 0.22;
const SMALLEST_PRINTED_FACE: f32 = 0.02;
const GLOVE_REACH: f32 = 0.16;
const SHOE_LEVEL: f32 = 2.2;

/// What is known of a shopper's own clothes, each from 0 to 1.
#[derive(Clone, Copy)]
pub struct ClothesCut {
    /// How surely they follow the legs.
    pub trousers: f32,
    /// How surely no coat hangs off the trunk.
    pub coatless: f32,
    /// Whether each sleeve reaches a wrist that is not behind them. A far hand is as dark as a watch.
    pub shows_cuffs: [bool; 2],
}

impl Labels {
    /// `view` is the picture on their grid.
    pub fn mend(&mut self, view: &Rgb, body: &Body) {
        self.mend_beside_others(view, body, &mut OwnColours::default());
    }

    /// As [`Labels::mend`], for one of several frames of a person.
    pub(super) fn mend_beside_others(&mut self, view: &Rgb, body: &Body, own_colours: &mut OwnColours) {
        let cells_per_torso = body.figure.torso_px / self.grid.step_px as f32;
        let silhouette = self.grid.plane(|_, point_px| to_byte(body.mask.at(point_px)));
        self.fill_dropped_cloth(view, &silhouette, cells_per_torso);
        self.relabel_false_bags(body, &silhouette, cells_per_torso);
        self.complete_shoes(body);
        self.relabel_printed_faces(body, cells_per_torso);
        self.relabel_gloves(view, body);
        own_colours.drop_strangers(self, view, &body.figure);
        self.drop_bystanders(view, &silhouette, cells_per_torso);
    }

    /// Takes away the clothes that lie well beside the silhouette where their cut cannot reach. Those are furniture.
    pub fn trim(&mut self, body: &Body, silhouette: &Grey, cut: ClothesCut) {
        const MARGIN: f32 = 0.05;
        /// The silhouette takes in a chair too, but no such clothes stand further off the body than this.
        const LOOSEST: f32 = 0.16;
        /// Below the first level sleeves have ended, and below the second there are only legs.
        const LEVELS: [f32; 2] = [0.6, 1.3];
        if cut.trousers.max(cut.coatless) == 0.0 {
            return;
        }
        let grid = self.grid;
        let [waist_row, thigh_row] =
            LEVELS.map(|level| grid.to_cell(body.figure.to_px(Part::Trunk, Vec2::y() * level)).y as usize);

        let near = silhouette.dilated(MARGIN * body.figure.torso_px / grid.step_px as f32);
        self.planes[Class::Clothes as usize].update(|x, y, clothes| {
            let share = if y < thigh_row { cut.coatless * f32::from(y > waist_row) } else { cut.trousers };
            let is_by_body = || Part::ALL.into_iter().any(|part| body.gap(part, grid.to_px(x, y)) < LOOSEST);
            let near = if *clothes == 0 || share == 0.0 || is_by_body() { near[(x, y)] } else { 0 };
            *clothes = (*clothes).min(near.max(to_byte(1.0 - share)));
        });
    }

    /// Takes away the clothes beside the silhouette that continue the room. `view` is the picture on their grid.
    pub fn drop_room(&mut self, view: &Rgb, silhouette: &Grey) {
        /// A cell with less of the person than this, out of 255, is the room.
        const LEAST_PERSON: u8 = 100;
        let room =
            self.person().zip(silhouette, |person, silhouette| 255 * u8::from(person.max(silhouette) < LEAST_PERSON));
        let continued = continued_room(view, &room, silhouette);
        let clothes = &mut self.planes[Class::Clothes as usize];
        *clothes = clothes.zip(&continued, u8::saturating_sub);
    }

    /// Gives a long skirt whatever passes for a shoe above its hem, as sheer cloth does.
    pub fn complete_hem(&mut self, body: &Body) {
        /// The hem is looked for this far to each side.
        const REACH: f32 = 0.22;
        /// Sheer cloth hangs at most this far below it.
        const FRILL: f32 = 0.07;
        /// A skirt is at least twice this wide at the shins.
        const HALF_WIDTH: f32 = 0.24;
        /// Out of 255: the hem is the last cell with more clothes than the first, and a foot has more than the second.
        const SURE_CLOTHES: u8 = 180;
        const LIKELY_FOOT: u8 = 100;
        let figure = &body.figure;
        let grid = self.grid;
        let (shins_px, across_px) = figure.row_px(Part::Trunk, SHOE_LEVEL);
        let is_cloth = |n: i32| self.at(Class::Clothes, shins_px + across_px * HALF_WIDTH * n as f32 / 6.0) > 0.5;
        if !(-6..=6).all(is_cloth) {
            return;
        }
        let first_row = grid.to_cell(shins_px).y as usize;
        let lowest =
            |x: usize| (first_row..grid.height).rfind(|&y| self[Class::Clothes][(x, y)] > SURE_CLOTHES).unwrap_or(0);
        let hem_rows = Vec::from_iter((0..grid.width).map(lowest));
        let [reach, frill] = [REACH, FRILL].map(|length| (length * figure.torso_px) as usize / grid.step_px);
        for x in 0..grid.width {
            let near = &hem_rows[x.saturating_sub(reach)..(x + reach + 1).min(grid.width)];
            let hem_row = near.iter().copied().max().unwrap_or(0);
            // A shoe goes on down to the floor, and a frill does not.
            let is_foot =
                |y: usize| self[Class::Accessory][(x, y)].saturating_add(self[Class::Skin][(x, y)]) > LIKELY_FOOT;
            let has_foot = (hem_row + frill..(hem_row + 2 * frill).min(grid.height)).any(is_foot);
            for y in first_row..(hem_row + if has_foot { 0 } else { frill }).min(grid.height) {
                self.give_to_clothes(Class::Accessory, (x, y), 255);
            }
        }
    }

    /// The parser takes broad, plain cloth and loud prints for backdrop.
    fn fill_dropped_cloth(&mut self, view: &Rgb, silhouette: &Grey, cells_per_torso: f32) {
        /// Out of 255: labels below the first have a hole, and the next two bound the cells that teach body and
        /// backdrop.
        const WHOLE_PERSON: u8 = 215;
        const SURE_INSIDE: u8 = 250;
        const SURE_OUTSIDE: u8 = 20;
        /// The backdrop is learned, and a hole is filled, within this many radii of a gap.
        const BACKDROP_REACH_RADII: f32 = 4.0;
        const FILL_REACH_RADII: f32 = 3.0;
        /// The log-odds that colour may give for the person.
        const LEAST_COLOUR_ODDS: f32 = -4.0;
        const MOST_COLOUR_ODDS: f32 = 3.0;
        /// The silhouette adds one for each this much, out of 255, to these log-odds against.
        const SILHOUETTE_PER_ODDS: f32 = 64.0;
        const ODDS_AGAINST: f32 = 3.0;
        /// From the first sum a cell is filled, and from the second in full. The result is blurred by the third.
        const FILL_START_ODDS: f32 = -1.5;
        const FILL_FULL_ODDS: f32 = 1.0;
        const FILL_SIGMA_CELLS: f32 = 0.8;
        let person = self.person();
        let radius = GAP_RADIUS * cells_per_torso;
        let missing = silhouette
            .zip(&person, |silhouette, person| if silhouette > 127 && person < WHOLE_PERSON { 255 } else { 0 });
        let holes = missing.eroded(radius);
        if !holes.pixels().contains(&255) {
            return;
        }
        let inside = silhouette.eroded(radius);
        let near = silhouette.dilated(BACKDROP_REACH_RADII * radius);
        let mut palettes = [ColourHistogram::default(), ColourHistogram::default()];
        self.grid.plane(|at, _| match (inside[at], silhouette[at].max(person[at])) {
            (SURE_INSIDE.., _) => palettes[0].add(view[at]),
            (_, ..SURE_OUTSIDE) if near[at] > 127 => palettes[1].add(view[at]),
            _ => {}
        });
        let odds = LogOddsTable::new(&[&palettes[0]], &[&palettes[1]]);
        let likely = view.zip(silhouette, |colour, silhouette| {
            to_byte(smoothstep(
                odds.of(colour).clamp(LEAST_COLOUR_ODDS, MOST_COLOUR_ODDS)
                    + f32::from(silhouette) / SILHOUETTE_PER_ODDS
                    - ODDS_AGAINST,
                FILL_START_ODDS,
                FILL_FULL_ODDS,
            ))
        });
        let given = likely
            .blurred(FILL_SIGMA_CELLS)
            .zip(&holes.dilated(FILL_REACH_RADII * radius), u8::min)
            .zip(&person, u8::saturating_sub);
        let clothes = &mut self.planes[Class::Clothes as usize];
        *clothes = clothes.zip(&given, u8::saturating_add);
    }

    /// A face away from the head is a print, and so is the skin that it is joined to, unless that is a hand's.
    fn relabel_printed_faces(&mut self, body: &Body, cells_per_torso: f32) {
        /// A print keeps this far from the hands and from the head.
        const HAND_CLEARANCE: f32 = 0.09;
        const HEAD_CLEARANCE: f32 = 0.15;
        /// Its cells are barer than this, out of 255, and more than this share of it is face.
        const FAINT_SKIN: u8 = 30;
        const LEAST_FACE_SHARE: f32 = 0.3;
        let figure = &body.figure;
        let bare = self.sum(&[Class::Skin, Class::Face]);
        let may_be_print = self.grid.plane(|at, point_px| {
            let is_hand = || Side::BOTH.iter().any(|&side| figure.hand_distance(side, point_px) < HAND_CLEARANCE);
            255 * u8::from(
                bare[at] > FAINT_SKIN
                    && figure.head_gap(point_px) > HEAD_CLEARANCE
                    && body.gap(Part::Trunk, point_px) < 0.0
                    && !is_hand(),
            )
        });
        let (regions, areas) = may_be_print.regions();
        let mut faces = vec![0.0; areas.len()];
        regions
            .pixels()
            .iter()
            .zip(self[Class::Face].pixels())
            .for_each(|(&region, &face)| faces[region as usize] += from_byte(face));
        // Real hands and chests have specks of face too.
        let least_cells = SMALLEST_PRINTED_FACE * cells_per_torso.powi(2);
        let print = regions.map(|region| {
            255 * u8::from(
                region > 0
                    && faces[region as usize] > least_cells.max(LEAST_FACE_SHARE * areas[region as usize] as f32),
            )
        });
        let [_, skin, face, clothes, _] = &mut self.planes;
        *clothes = clothes.zip(&bare.zip(&print, u8::min), u8::saturating_add);
        [skin, face].into_iter().for_each(|plane| *plane = plane.zip(&print, u8::saturating_sub));
    }

    /// Gloves are clothes to the parser, but stay on. They lie on a hand, in colours that the other clothes lack.
    fn relabel_gloves(&mut self, view: &Rgb, body: &Body) {
        /// A hand is sampled in columns this share of its length apart. It is bare if more than this many samples are
        /// skin.
        const COLUMN_SHARE: f32 = 0.15;
        const FEWEST_BARE_SAMPLES: f32 = 16.0;
        /// Less clothes than this, out of 255, are passed over.
        const FAINT_CLOTHES: u8 = 30;
        /// Shares of a glove's reach: from the first it fades out, and beyond the second lie the other clothes.
        const FADE_SHARE: f32 = 0.8;
        const ELSEWHERE_SHARE: f32 = 1.5;
        /// Log-odds against no palette: from the first the other clothes have a colour, and below the second they lack
        /// it.
        const COMMON_ODDS: f32 = 4.5;
        const RARE_ODDS: f32 = 3.0;
        let figure = &body.figure;
        let shows_skin = |side: Side| {
            let [wrist_px, tips_px] = figure.hands_px[side as usize];
            let around = (0..45).map(|n| {
                let across_px = right_of(tips_px - wrist_px) * COLUMN_SHARE * ((n % 5) as f32 - 2.0);
                wrist_px.lerp(&tips_px, (n / 5) as f32 / 8.0) + across_px
            });
            around.map(|point_px| self.at(Class::Skin, point_px)).sum::<f32>() > FEWEST_BARE_SAMPLES
        };
        let is_gloved = Side::BOTH.map(|side| !shows_skin(side));
        if is_gloved == [false; 2] {
            return;
        }
        let mut elsewhere = ColourHistogram::default();
        let on_hand = self.grid.plane(|at, point_px| {
            if self[Class::Clothes][at] < FAINT_CLOTHES {
                return 0.0;
            }
            let share = |arm: Part| {
                let is_beyond_wrist = figure.to_chart(arm, point_px).y >= figure.limb(arm).length() - 1e-3;
                let distance = figure.hand_distance(arm.side(), point_px);
                f32::from(is_beyond_wrist && is_gloved[arm.side() as usize])
                    * smoothstep(distance, GLOVE_REACH, FADE_SHARE * GLOVE_REACH)
            };
            if Side::BOTH.into_iter().all(|side| figure.hand_distance(side, point_px) > ELSEWHERE_SHARE * GLOVE_REACH) {
                elsewhere.add(view[at]);
                return 0.0;
            }
            share(Part::LeftArm).max(share(Part::RightArm))
        });
        let odds = LogOddsTable::new(&[&elsewhere], &[]);
        let [.., clothes, accessory] = &mut self.planes;
        let gloves = on_hand
            .zip(view, |on_hand, colour| to_byte(on_hand * smoothstep(odds.of(colour), COMMON_ODDS, RARE_ODDS)))
            .zip(clothes, u8::min);
        *accessory = accessory.zip(&gloves, u8::saturating_add);
        *clothes = clothes.zip(&gloves, u8::saturating_sub);
    }

    /// And it wavers between shoes and trousers.
    fn complete_shoes(&mut self, body: &Body) {
        /// Shares of shoe, out of 255: from the first it takes a cell's clothes, and from the second all of them.
        const FAINT_SHOE: f32 = 15.0;
        const LIKELY_SHOE: f32 = 70.0;
        let [.., clothes, accessory] = &mut self.planes;
        let [left, right] = Part::LEGS.map(|leg| self.grid.to_cell(body.figure.limb(leg).joints_px[2]));
        for x in 0..self.grid.width {
            let ankle = if (left.x - x as f32).abs() < (right.x - x as f32).abs() { left } else { right };
            for at in (ankle.y as usize..self.grid.height).map(|y| (x, y)) {
                let moved = to_byte(from_byte(clothes[at]) * smoothstep(accessory[at].into(), FAINT_SHOE, LIKELY_SHOE));
                clothes[at] -= moved;
                accessory[at] = accessory[at].saturating_add(moved);
            }
        }
    }

    /// It also takes a plain top or skirt for a bag.
    fn relabel_false_bags(&mut self, body: &Body, silhouette: &Grey, cells_per_torso: f32) {
        /// A false bag has more accessory than this, out of 255, and lies within this of the spine.
        const FAINT_BAG: u8 = 50;
        const TRUNK_HALF_WIDTH: f32 = 0.4;
        /// Accessories within this of it go with it.
        const BAG_MARGIN: f32 = 0.08;
        let [.., clothes, accessory] = &mut self.planes;
        let on_body = self.grid.plane(|at, point_px| {
            let chart = || body.figure.to_chart(Part::Trunk, point_px);
            255 * u8::from(
                accessory[at] > FAINT_BAG
                    && silhouette[at] > 127
                    && (0.0..SHOE_LEVEL).contains(&chart().y)
                    && chart().x.abs() < TRUNK_HALF_WIDTH,
            )
        });
        let (regions, areas) = on_body.regions();
        let is_too_large =
            |region: i32| region > 0 && areas[region as usize] as f32 > LARGEST_BAG * cells_per_torso.powi(2);
        let moved = regions
            .map(|region| 255 * u8::from(is_too_large(region)))
            .dilated(BAG_MARGIN * cells_per_torso)
            .zip(accessory, u8::min);
        *clothes = clothes.zip(&moved, u8::saturating_add);
        *accessory = accessory.zip(&moved, u8::saturating_sub);
    }
}
