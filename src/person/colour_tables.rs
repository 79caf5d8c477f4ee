//! Carries labels up to a finer grid, by the colours that each class has on this person. No skin tone is built in.

use fitroom_capture::picture::{Grey, Rgb, Runs, luma};
use fitroom_capture::{Side, Vec2};
use fitroom_db::Part;
use nalgebra::Vector6;

use super::colour_histogram::{ColourHistogram, Likelihoods};
use super::figure::Figure;
use super::grid::Grid;
use super::labels::{Class, Labels};
use crate::maths::{bounds, colour_difference, lerp, nearest_on_segment, smoothstep, to_byte};

/// The classes, and then the backdrop.
const TABLES: usize = Class::COUNT + 1;
/// A cell at least this sure of its class teaches that class's colours.
const SURE: u8 = 190;
/// Colour makes no class less likely than this share of them all, so that it cannot outvote a sure label.
const LEAST_LIKELIHOOD: f32 = 0.03;

const SKIN_ODDS: f32 = 4.0;
/// A label surer than this stays as it is.
const SETTLED: u8 = 248;

/// Red and green as shares of all the light. Near black they fall back to grey, since noise decides them there.
pub(super) fn chromaticity([r, g, b]: [f32; 3]) -> Vec2 {
    const FLOOR: f32 = 20.0;
    Vec2::new(r, g).add_scalar(FLOOR) / (r + g + b + 3.0 * FLOOR)
}

#[derive(Clone, Default)]
pub struct ColourTables {
    palettes: [ColourHistogram; TABLES],
    likelihoods: Option<Likelihoods<TABLES>>,
}

impl ColourTables {
    /// `view` is the picture on the labels' grid. `kept` is the share of what was learned before that stays.
    pub fn learn(&mut self, view: &Rgb, labels: &Labels, kept: f32) {
        /// The backdrop is learned within this share of the grid's longer side of the person.
        const BACKDROP_REACH_SHARE: f32 = 0.03;
        self.palettes.iter_mut().for_each(|palette| palette.fade(kept));
        let person = labels.person();
        let reach_cells = BACKDROP_REACH_SHARE * labels.grid.width.max(labels.grid.height) as f32;
        let nearby_backdrop = person.dilated(reach_cells).zip(&person, u8::saturating_sub);
        for (palette, plane) in self.palettes.iter_mut().zip(labels.planes.iter().chain([&nearby_backdrop])) {
            let cells = view.pixels().iter().zip(plane.pixels());
            cells.filter(|(_, share)| **share >= SURE).for_each(|(&colour, _)| palette.add(colour));
        }
        // Hands have the face's colours, and are often too small to teach their own.
        let faces = view.pixels().iter().zip(labels[Class::Face].pixels()).step_by(3);
        faces
            .filter(|(_, share)| **share >= SURE)
            .for_each(|(&colour, _)| self.palettes[Class::Skin as usize].add(colour));
        self.likelihoods = Some(Likelihoods::new(&self.palettes));
    }

    /// The mean colour of a class, if enough of it has been seen.
    pub fn mean(&self, class: Class) -> Option<[f32; 3]> {
        /// A mean needs more cells than this.
        const FEWEST_CELLS: f32 = 10.0;
        let palette = &self.palettes[class as usize];
        (palette.count() > FEWEST_CELLS).then(|| palette.mean())
    }

    /// That of the face, or else of their other skin, for which gloves can pass.
    pub(crate) fn complexion(&self) -> Option<[f32; 3]> {
        self.mean(Class::Face).or_else(|| self.mean(Class::Skin))
    }

    pub(crate) fn hair_colour(&self) -> Option<[u8; 3]> {
        self.mean(Class::Hair).map(|mean| mean.map(|value| value as u8))
    }

    /// Whether the face has this colour, as the rest of their skin then may.
    #[inline]
    pub fn is_like_face(&self, colour: [u8; 3]) -> bool {
        const LEAST: f32 = 2.5e-3;
        self.likelihoods.as_ref().is_some_and(|likelihoods| likelihoods.of(colour)[Class::Face as usize] > LEAST)
    }

    /// Whether their skin has this colour much more often than their clothes or the room do.
    #[inline]
    pub fn is_rather_skin(&self, colour: [u8; 3]) -> bool {
        let Some(likelihoods) = &self.likelihoods else { return false };
        let of = likelihoods.of(colour);
        of[Class::Skin as usize] > SKIN_ODDS * of[Class::Clothes as usize].max(of[Class::COUNT])
    }

    /// How much more often their skin has this colour than their clothes do, as a logarithm.
    #[inline]
    pub fn skin_log_odds(&self, colour: [u8; 3]) -> f32 {
        self.log_odds(colour, Class::Skin as usize, Class::Clothes as usize)
    }

    /// How much more often their hair has this colour than their clothes do, as a logarithm.
    #[inline]
    pub fn hair_log_odds(&self, colour: [u8; 3]) -> f32 {
        self.log_odds(colour, Class::Hair as usize, Class::Clothes as usize)
    }

    #[inline]
    fn log_odds(&self, colour: [u8; 3], table: usize, against: usize) -> f32 {
        let Some(likelihoods) = &self.likelihoods else { return 0.0 };
        let of = likelihoods.of(colour);
        (of[table] / of[against]).ln()
    }

    /// How much more often their skin has this colour than the room beside them does, as a logarithm.
    #[inline]
    pub fn skin_to_room_log_odds(&self, colour: [u8; 3]) -> f32 {
        self.log_odds(colour, Class::Skin as usize, Class::COUNT)
    }

    /// Whether the room beside them has this colour.
    #[inline]
    pub fn is_like_room(&self, colour: [u8; 3]) -> bool {
        const LEAST: f32 = 2.5e-3;
        self.likelihoods.as_ref().is_some_and(|likelihoods| likelihoods.of(colour)[Class::COUNT] > LEAST)
    }

    /// Whether their clothes have this colour much more often than the room beside them does.
    #[inline]
    pub fn is_rather_clothes(&self, colour: [u8; 3]) -> bool {
        const ODDS: f32 = 8.0;
        let Some(likelihoods) = &self.likelihoods else { return false };
        let of = likelihoods.of(colour);
        of[Class::Clothes as usize] > ODDS * of[Class::COUNT]
    }

    /// Whether their clothes have this colour much more often than their hair or their skin does.
    #[inline]
    pub fn is_off_head(&self, colour: [u8; 3]) -> bool {
        let Some(likelihoods) = &self.likelihoods else { return false };
        let [hair, skin, face, clothes, ..] = *likelihoods.of(colour);
        clothes > SKIN_ODDS * hair.max(skin).max(face)
    }

    /// Whether nothing has this colour more often than their clothes do.
    #[inline]
    pub fn is_likeliest_clothes(&self, colour: [u8; 3]) -> bool {
        let Some(likelihoods) = &self.likelihoods else { return true };
        let of = likelihoods.of(colour);
        of.iter().all(|&other| other <= of[Class::Clothes as usize])
    }

    /// Whether their clothes have this colour. Before any are learned, they may have any.
    #[inline]
    pub fn is_like_clothes(&self, colour: [u8; 3]) -> bool {
        const LEAST: f32 = 4e-4;
        self.likelihoods.as_ref().is_none_or(|likelihoods| likelihoods.of(colour)[Class::Clothes as usize] > LEAST)
    }

    /// Says, from 0 to 1, how surely a colour is no shade of their skin.
    pub fn off_skins_hue(&self) -> impl Fn([u8; 3]) -> f32 + use<> {
        const DISTANCES: [f32; 2] = [0.14, 0.2];
        let usual = self.mean(Class::Skin).map(chromaticity);
        move |colour| {
            let distance = usual.map_or(0.0, |usual| (chromaticity(colour.map(f32::from)) - usual).norm());
            smoothstep(distance, DISTANCES[0], DISTANCES[1])
        }
    }

    /// Gives back to the clothes what is labelled skin in colours that are far more often theirs. Flow leaves such
    /// labels behind a moving hand.
    pub fn disown_skin(&self, labels: &mut Labels, view: &Rgb, cells_per_torso: f32) {
        /// Ratios of the two likelihoods: from the first skin is doubted, and from the second given up.
        const RATIOS: [f32; 2] = [8.0, 30.0];
        /// Shares of the face's luma: no skin is as dark as the first, and from the second it may be in shadow.
        const SHADES: [f32; 2] = [0.24, 0.3];
        /// Nails and the shadows between fingers are dark too, but thinner than twice this.
        const THINNEST: f32 = 0.012;
        /// Less skin than this, out of 255, is left alone.
        const FAINT_SKIN: u8 = 16;
        /// The ratio has the first weight up to the first share of skin, out of 255, and the second from the second.
        const UNSURE_WEIGHT: f32 = 5.0;
        const SURE_WEIGHT: f32 = 0.5;
        const UNSURE_SKIN: f32 = 190.0;
        const SURE_SKIN: f32 = 250.0;
        /// Darkness counts against skin only above this ratio.
        const LEAST_SHADE_RATIO: f32 = 0.5;
        let Some(likelihoods) = &self.likelihoods else { return };
        let off_hue = self.off_skins_hue();
        let usual_luma = self.mean(Class::Face).map_or(1.0, |face| f32::from(luma(face.map(|value| value as u8))));
        let doubts = labels[Class::Skin].zip(view, |skin, colour| match skin {
            ..FAINT_SKIN => 0,
            _ => {
                let of = likelihoods.of(colour);
                // Dark skin on a dark top has a high ratio too, but its labels are sure.
                let weight = lerp(UNSURE_WEIGHT, SURE_WEIGHT, smoothstep(skin.into(), UNSURE_SKIN, SURE_SKIN));
                let ratio = of[Class::Clothes as usize] / of[Class::Skin as usize];
                let by_hue = f32::from(ratio > 1.0) * off_hue(colour);
                let by_shade = f32::from(ratio > LEAST_SHADE_RATIO)
                    * smoothstep(f32::from(luma(colour)) / usual_luma, SHADES[1], SHADES[0]);
                to_byte(smoothstep(weight * ratio, RATIOS[0], RATIOS[1]).max(by_hue).max(by_shade))
            }
        });
        let broad = doubts.zip(&labels[Class::Clothes], u8::max).opened((THINNEST * cells_per_torso).max(1.0));
        labels.give_plane_to_clothes(Class::Skin, &doubts.zip(&broad, u8::min));
    }

    /// Gives back to the clothes what is labelled hair beside them, in colours that they have and it has not. They show
    /// between its strands.
    pub fn disown_hair(&self, labels: &mut Labels, view: &Rgb, figure: &Figure) {
        /// Differences from the hair's mean colour: from the first it is doubted, and from the second given up.
        const DIFFERENCES: [f32; 2] = [60.0, 80.0];
        const REACH: f32 = 0.07;
        let Some(usual) = self.hair_colour() else { return };
        let reach_cells = REACH * figure.torso_px / labels.grid.step_px as f32;
        let mut doubts = labels[Class::Clothes].map(|share| 255 * u8::from(share > SURE)).dilated(reach_cells);
        let jaw_row = labels.grid.to_cell(figure.head_px[1]).y as usize;
        doubts.update(|x, y, doubt| {
            let colour = view[(x, y)];
            let is_doubted =
                *doubt > 0 && y > jaw_row && labels[Class::Hair][(x, y)] > 0 && self.is_likeliest_clothes(colour);
            let unlikeness = || smoothstep(colour_difference(colour, usual).into(), DIFFERENCES[0], DIFFERENCES[1]);
            *doubt = if is_doubted { to_byte(unlikeness()) } else { 0 };
        });
        labels.give_plane_to_clothes(Class::Hair, &doubts);
    }

    /// Gives skin the cells of a forearm and its hand that have its colours, since the parser loses thin, pale ones.
    /// A hand that `is_fast` is ahead of its labels, and also takes the colours of its blur, which no table has seen.
    pub fn claim_for_skin(&self, labels: &mut Labels, view: &Rgb, figure: &Figure, side: Side, is_fast: bool) {
        /// Likelihoods: from the first a colour is known, and below the second it is new.
        const KNOWN: [f32; 2] = [1.2e-3, 2.5e-4];
        /// How far skin is looked for beside the bones, and round a fast hand.
        const REACHES: [f32; 2] = [0.12, 0.26];
        /// A claim fades out from this share of its reach.
        const FADE_SHARE: f32 = 0.7;
        let Some(likelihoods) = &self.likelihoods else { return };
        let elbow_px = figure.limb(Part::ARMS[side as usize]).joints_px[1];
        let [wrist_px, tips_px] = figure.hands_px[side as usize];
        let (low_px, high_px) = bounds([elbow_px, wrist_px, tips_px]);
        let margin_px = REACHES[usize::from(is_fast)] * figure.torso_px;
        let [columns, rows] = labels.grid.ranges_within((low_px.add_scalar(-margin_px), high_px.add_scalar(margin_px)));
        if columns.is_empty() || rows.is_empty() {
            return;
        }
        let claims = Grey::from_fn(columns.len(), rows.len(), |x, y| {
            let at = (columns.start + x, rows.start + y);
            let of = likelihoods.of(view[at]);
            let other = of[Class::Clothes as usize].max(of[Class::COUNT]);
            let is_skin_like =
                of[Class::Skin as usize] > SKIN_ODDS * other && (is_fast || of[Class::Face as usize] > KNOWN[0]);
            let newness = if is_skin_like { 1.0 } else { f32::from(is_fast) * smoothstep(other, KNOWN[0], KNOWN[1]) };
            if newness == 0.0 {
                return 0;
            }
            let point_px = labels.grid.to_px(at.0, at.1);
            let off_hand = figure.hand_distance(side, point_px);
            let off_arm = nearest_on_segment(point_px, elbow_px, wrist_px).1.norm() / figure.torso_px;
            let by_bones =
                f32::from(is_skin_like) * smoothstep(off_hand.min(off_arm), REACHES[0], FADE_SHARE * REACHES[0]);
            to_byte(
                by_bones.max(f32::from(is_fast) * newness * smoothstep(off_hand, REACHES[1], FADE_SHARE * REACHES[1])),
            )
        });
        // A sleeve's own blurred edge is as new, but thin.
        claims.opened(if is_fast { 2.0 } else { 1.0 }).update(|x, y, claim| {
            let at = (columns.start + x, rows.start + y);
            if *claim > labels[Class::Skin][at] {
                let free = [Class::Hair, Class::Face, Class::Accessory]
                    .iter()
                    .fold(255u8, |free, &class| free.saturating_sub(labels[class][at]));
                let [_, skin, _, clothes, _] = &mut labels.planes;
                skin[at] = skin[at].max(free.min(*claim));
                clothes[at] = clothes[at].min(free.saturating_sub(skin[at]));
            }
        });
    }

    /// Bayes' rule in each cell of `grid`, on which `view` is the picture.
    pub fn refine(&self, prior: &Labels, grid: Grid, view: &Rgb) -> Labels {
        let mut labels = prior.on(grid);
        let Some(likelihoods) = &self.likelihoods else { return labels };
        let backdrop = labels.person().map(|person| 255 - person);
        let surest = labels.planes[..Class::Accessory as usize]
            .iter()
            .fold(backdrop.clone(), |most, own| most.zip(own, u8::max));
        let is_open = surest.map(|share| u8::from(share <= SETTLED));
        let [hair, skin, face, clothes, accessory] = labels.planes.each_mut().map(|plane| plane.pixels_mut());
        for n in Runs::above(is_open.pixels(), 0).flatten() {
            let of = Vector6::from(*likelihoods.of(view.pixels()[n]));
            let before = Vector6::new(hair[n], skin[n], face[n], clothes[n], accessory[n], backdrop.pixels()[n]);
            let weights = before.cast::<f32>().component_mul(&of.add_scalar(LEAST_LIKELIHOOD * of.sum()));
            let after = weights * (1.0 / weights.sum());
            hair[n] = to_byte(after[0]);
            skin[n] = to_byte(after[1]);
            face[n] = to_byte(after[2]);
            clothes[n] = to_byte(after[3]);
            accessory[n] = to_byte(after[4]);
        }
        labels
    }
}
