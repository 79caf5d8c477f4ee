//! Garments from a model who wears them, in three passes. `survey` reads the model in each frame, `cutout` mattes the
//! garment, and `finish` divides it into parts and fills what was hidden. Photos join at the second pass, and edits at
//! the third.

mod bands;
mod colourway;
mod completion;
mod cutout;
mod cutting_table;
mod extent;
mod finish;
mod grid_cut;
mod guess;
mod input;
mod kind_prior;
mod matte;
mod neck_opening;
mod parts;
mod segmenter;
mod shadows;
mod shot;
mod strays;
mod survey;
mod symmetry;
mod trunk_outline;
mod verdict;

use anyhow::{Result, ensure};
use fitroom_capture::tracking::Tracker;
use fitroom_db::{Garment, Kind, Store};

use super::progress::Progress;
pub use cutout::cut_out;
pub use finish::refinish;
pub use input::Footage;
pub use segmenter::FeatureLoader;
pub use shot::{Reel, crop_grid};
pub use survey::Surveyor;
pub use verdict::note_parser;

/// Without a `kind` it guesses one. The garment's pack holds its verdict, which may be bad.
pub fn from_clips(
    store: &Store,
    tracker: &mut Tracker,
    clips: &[Footage],
    kind: Option<Kind>,
    progress: Progress,
) -> Result<Garment> {
    ensure!(!clips.is_empty(), "no footage was given");
    // A misspelt last clip should not cost the wait for the others.
    clips[1..].iter().try_for_each(|clip| clip.source.open().map(drop))?;
    let mut features = FeatureLoader::start(tracker.assets());
    let mut surveyor = Surveyor::new(store, tracker.assets())?;
    clips.iter().try_for_each(|clip| surveyor.add_clip(tracker, clip, progress))?;
    cut_out(store, surveyor.reel, &mut features, kind.into(), progress)
}

/// As [`from_clips`], of a known kind.
pub fn from_footage(
    store: &Store,
    tracker: &mut Tracker,
    clips: &[Footage],
    kind: Kind,
    progress: Progress,
) -> Result<Garment> {
    from_clips(store, tracker, clips, Some(kind), progress)
}
