//! Cuts out one product after another, with the networks loaded once.

use std::collections::HashMap;
use std::f32::consts::PI;
use std::path::{Path, PathBuf};

use anyhow::Result;
use fitroom_capture::tracking::{DEFAULT_KEY_RATE_HZ, Tracker};
use fitroom_db::{Garment, Store, Verdict};

use super::flat::from_flat;
use super::on_model::{ModelFinder, Sighting};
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
    /// Nobody is in it.
    Flat,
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
