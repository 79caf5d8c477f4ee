//! Carries labels up to a finer grid, by the colours that each class has on this person. No skin tone is built in.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Rgb;

use super::grid::Grid;
use super::labels::{Class, Labels};
use super::palette::{Likelihoods, Palette};
use crate::maths::{ramp, to_byte};

/// The classes, and then the backdrop.
const TABLES: usize = Class::COUNT + 1;
/// A cell at least this sure of its class teaches that class's colours.
const SURE: u8 = 190;
/// Colour makes no class less likely than this share of them all, so that it cannot outvote a sure label.
const LEAST_LIKELIHOOD: f32 = 0.03;

/// A label surer than this stays as it is.
const SETTLED: u8 = 248;

#[derive(Default)]
pub struct ColourTables {
    palettes: [Palette; TABLES],
    likelihoods: Option<Likelihoods<TABLES>>,
}

impl ColourTables {
    /// `view` is the picture on the labels' grid. `kept` is the share of what was learned before that stays.
    pub fn learn(&mut self, view: &Rgb, labels: &Labels, kept: f32) {
        self.palettes.iter_mut().for_each(|palette| palette.fade(kept));
        let person = labels.person();
        let reach_cells = 0.03 * labels.grid.width.max(labels.grid.height) as f32;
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
        let palette = &self.palettes[class as usize];
        (palette.count() > 10.0).then(|| palette.mean())
    }

    /// Gives skin its `share` of the cells whose colours neither the clothes nor the backdrop have. A fast hand is
    /// ahead of its labels, and its blur has colours that no table has seen.
    pub fn claim_for_skin(&self, labels: &mut Labels, view: &Rgb, share: impl Fn(Vec2) -> f32) {
        /// Likelihoods: from the first a colour is known, and below the second it is new.
        const KNOWN: [f32; 2] = [1.2e-3, 2.5e-4];
        let Some(likelihoods) = &self.likelihoods else { return };
        let claims = labels.grid.plane(|at, point_px| {
            let of = likelihoods.of(view[at]);
            let other = of[Class::Clothes as usize].max(of[Class::COUNT]);
            let is_skin_like = of[Class::Skin as usize] > 4.0 * other;
            let newness = if is_skin_like { 1.0 } else { ramp(other, KNOWN[0], KNOWN[1]) };
            if newness > 0.0 { to_byte(newness * share(point_px)) } else { 0 }
        });
        // A sleeve's own blurred edge is as new, but thin.
        let free = labels.sum(&[Class::Hair, Class::Face, Class::Accessory]).map(|taken| 255 - taken);
        let [_, skin, _, clothes, _] = &mut labels.planes;
        *skin = skin.zip(&claims.opened(2.0).zip(&free, u8::min), u8::max);
        *clothes = clothes.zip(&free.zip(skin, u8::saturating_sub), u8::min);
    }

    /// Bayes' rule in each cell of `grid`, on which `view` is the picture.
    pub fn refine(&self, prior: &Labels, grid: Grid, view: &Rgb) -> Labels {
        let mut labels = prior.on(grid);
        let Some(likelihoods) = &self.likelihoods else { return labels };
        let [hair, skin, face, clothes, accessory] =
            labels.planes.each_mut().map(|plane| plane.pixels_mut().iter_mut());
        for (((((hair, skin), face), clothes), accessory), &colour) in
            hair.zip(skin).zip(face).zip(clothes).zip(accessory).zip(view.pixels())
        {
            let backdrop = 255u8
                .saturating_sub(*hair)
                .saturating_sub(*skin)
                .saturating_sub(*face)
                .saturating_sub(*clothes)
                .saturating_sub(*accessory);
            if backdrop.max(*hair).max(*skin).max(*face).max(*clothes) > SETTLED {
                continue;
            }
            let before = [*hair, *skin, *face, *clothes, *accessory, backdrop];
            let mut weights = *likelihoods.of(colour);
            let floor = LEAST_LIKELIHOOD * weights.iter().sum::<f32>();
            weights.iter_mut().zip(before).for_each(|(weight, before)| *weight = f32::from(before) * (*weight + floor));
            let scale = 1.0 / weights.iter().sum::<f32>();
            [hair, skin, face, clothes, accessory]
                .into_iter()
                .zip(weights)
                .for_each(|(share, weight)| *share = to_byte(weight * scale));
        }
        labels
    }
}
