//! Cuts out one product after another, with the networks loaded once.

use std::collections::HashMap;
use std::f32::consts::PI;
use std::path::{Path, PathBuf};

use anyhow::Result;
use fitroom_capture::picture::Rgb;
use fitroom_capture::tracking::{DEFAULT_KEY_RATE_HZ, Tracker};
use fitroom_db::{Garment, Store, Verdict};

use super::flat::from_flat;
use super::on_model::{ModelFinder, Sighting, open_on_white};
use crate::person::Parser;
use crate::wardrobe::footage::{FeatureLoader, Reel, cut_out, note_parser};
use crate::wardrobe::kind_hint::KindHint;

/// A model has turned round when the cosine of their yaw is below this.
const MOST_BACK_FACING: f32 = -0.5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum View {
    /// Or from the side.
    Front,
    Back,
    /// Nobody is in it, and the whole of something is.
    Flat,
    /// Nobody is in it, and what it shows runs out of the frame.
    Detail,
}

/// Whether the colour of the middle goes on over much of the border. A white border is a backdrop, whatever lies on it.
fn is_close_up(photo: &Rgb) -> bool {
    const CELLS: usize = 24;
    /// Out of 255: how far colours of one cloth differ, and the least of white's channels.
    const MOST_DIFFERENCE: u8 = 25;
    const LEAST_WHITE: u8 = 225;
    const MOST_BORDER_SHARE: f32 = 0.3;
    let small = photo.resized(CELLS, CELLS);
    let inset = |at: &(usize, usize)| at.0.min(at.1).min(CELLS - 1 - at.0.max(at.1));
    let cells = || (0..CELLS).flat_map(|y| (0..CELLS).map(move |x| (x, y)));
    let middle = Vec::from_iter(cells().filter(|at| inset(at) >= CELLS / 3).map(|at| small[at]));
    let border = Vec::from_iter(cells().filter(|at| inset(at) == 0).map(|at| small[at]));
    let is_like =
        |first: &[u8; 3], second: &[u8; 3]| first.iter().zip(second).all(|(a, b)| a.abs_diff(*b) <= MOST_DIFFERENCE);
    let is_cloth = |colour: &&[u8; 3]| {
        let is_white = colour.iter().all(|&channel| channel >= LEAST_WHITE);
        !is_white && 2 * middle.iter().filter(|own| is_like(own, colour)).count() > middle.len()
    };
    border.iter().filter(is_cloth).count() as f32 > MOST_BORDER_SHARE * border.len() as f32
}

pub struct PhotoCutter {
    finder: ModelFinder,
    features: FeatureLoader,
    /// Who is in each photo that was looked at.
    seen: HashMap<PathBuf, Option<Sighting>>,
}

impl PhotoCutter {
    pub fn load(assets: &Path) -> Result<Self> {
        let mut features = FeatureLoader::start(assets);
        let finder = ModelFinder { tracker: Tracker::new(assets, DEFAULT_KEY_RATE_HZ)?, parser: Parser::load(assets)? };
        features.network()?;
        Ok(Self { finder, features, seen: HashMap::new() })
    }

    /// `is_named_back` decides for a model whose head is out of the picture.
    pub fn look(&mut self, path: &Path, is_named_back: bool) -> Result<View> {
        if !self.seen.contains_key(path) {
            let sighting = self.finder.sight(path, if is_named_back { PI } else { 0.0 })?;
            self.seen.insert(path.to_owned(), sighting);
        }
        Ok(match &self.seen[path] {
            Some(sighting) if sighting.person.skeleton.yaw_rad().cos() < MOST_BACK_FACING => View::Back,
            Some(_) => View::Front,
            None if is_close_up(&open_on_white(path)?) => View::Detail,
            None => View::Flat,
        })
    }

    /// From photos that were looked at, the front first. The garment's pack holds its verdict, which may be bad.
    pub fn cut(&mut self, store: &Store, photos: &[PathBuf], hint: KindHint) -> Result<Garment> {
        let sightings: Option<Vec<_>> = photos.iter().map(|path| self.seen.get(path)?.as_ref()).collect();
        let Some(sightings) = sightings else {
            return from_flat(store, photos, hint, Verdict::default(), &mut |_, _, _| {});
        };
        let mut reel = Reel::new(store)?;
        note_parser(&mut reel.verdict, &self.finder.parser);
        photos.iter().zip(sightings).try_for_each(|(path, sighting)| self.finder.add(&mut reel, path, sighting))?;
        cut_out(store, reel, &mut self.features, hint, &mut |_, _, _| {})
    }

    /// Frees the photos that were looked at.
    pub fn forget(&mut self) {
        self.seen.clear();
    }
}
