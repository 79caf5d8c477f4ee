//! Garments from product photos: on a model or a mannequin, or laid flat.

mod anatomy;
mod cutter;
mod flat;
mod on_model;
mod outline;
mod segment;

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use fitroom_capture::tracking::{DEFAULT_KEY_RATE_HZ, Tracker};
use fitroom_db::{Garment, Kind, Store};

use super::footage::{FeatureLoader, Reel, cut_out, note_parser};
use super::progress::Progress;
use crate::person::Parser;
pub use cutter::{PhotoCutter, View};
pub use flat::from_photos;
pub use on_model::open_on_white;

/// Tells photos on a model from flat ones by itself. Without a `kind` it guesses one. The garment's pack holds its
/// verdict, which may be bad.
pub fn from_any_photos(
    store: &Store,
    assets: &Path,
    photos: &[PathBuf],
    kind: Option<Kind>,
    progress: Progress,
) -> Result<Garment> {
    ensure!(!photos.is_empty(), "no photo was given");
    let mut features = FeatureLoader::start(assets);
    let mut reel = Reel::new(store)?;
    let mut flat = Vec::new();
    // Flat photos need no network, so a machine without the models still takes them.
    match Tracker::new(assets, DEFAULT_KEY_RATE_HZ) {
        Err(fitroom_capture::Error::MissingAsset(_)) => {
            let mut verdict = fitroom_db::Verdict::default();
            verdict.note(
                fitroom_db::Grade::Doubtful,
                "it was taken to lie flat, since the models are not installed; see `fitroom doctor`",
            );
            return flat::from_flat(store, photos, kind.into(), verdict, progress);
        }
        tracker => {
            let mut finder = on_model::ModelFinder { tracker: tracker?, parser: Parser::load(assets)? };
            note_parser(&mut reel.verdict, &finder.parser);
            for (place, path) in photos.iter().enumerate() {
                crate::stop::check()?;
                match finder.sight(path, on_model::presumed_yaw_rad(path, place, photos.len()))? {
                    Some(sighting) => finder.add(&mut reel, path, &sighting)?,
                    None => flat.push(path),
                }
                progress("tracking", place + 1, Some(photos.len()));
            }
        }
    }
    match flat.first() {
        None => cut_out(store, reel, &mut features, kind.into(), progress),
        Some(_) if flat.len() == photos.len() => {
            flat::from_flat(store, photos, kind.into(), Default::default(), progress)
        }
        Some(path) => {
            bail!("{}: nobody was found in it, though the other photos show a model; leave it out", path.display())
        }
    }
}
