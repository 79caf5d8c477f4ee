//! Makes garments from footage and photos, and changes them.
//!
//! Footage goes through three passes: [`survey`] tracks the model and learns the clip's colours, [`cutout`] lifts each
//! part into its chart, and [`finish`] fills what was hidden. Photos and edits join at the last pass.

mod bake;
mod cutout;
mod dye;
mod edges;
mod edit;
mod finish;
mod hem;

mod parsing;
mod pattern;
mod photo;
mod poses;
mod reference;
mod showcase;
mod survey;

use std::path::PathBuf;

use anyhow::{Result, bail};
use fitroom_capture::source::SourceSpec;
use fitroom_capture::tracking::Tracker;
use fitroom_db::{Details, Garment, Kind, Store};

use crate::parallel;
pub use bake::from_mesh;
pub use dye::{parse_colour, recolour};
pub use edit::{Corrections, apply_strokes};
pub use photo::from_photos;
pub use poses::{Coverage, coverage};
pub use showcase::{contact_sheet, thumbnail};

/// Told the name of a pass, how much of it is done and, if known, of how much.
pub type Progress<'a> = &'a mut dyn FnMut(&'static str, usize, Option<usize>);

/// The JPEG quality of stored sheets.
const QUALITY: u8 = 92;

/// One clip of a model wearing the garment.
pub struct Footage {
    pub source: SourceSpec,
    /// The user's own mattes, one for each frame of the source, in place of the automatic cut-out.
    pub matte: Option<PathBuf>,
}

pub fn from_footage(
    store: &Store,
    tracker: &mut Tracker,
    clips: &[Footage],
    kind: Kind,
    progress: Progress,
) -> Result<Garment> {
    let survey = survey::survey(store, tracker, clips, kind, progress)?;
    let layout = pattern::footage_layout(kind, survey.texels_per_torso());
    let (mut footage, mut frames) = (store.pack_writer()?, Vec::<fitroom_db::FrameRecord>::new());
    let shears = cutout::Shears::new(&survey, &layout)?;
    let mut last_kept: Option<&survey::Shot> = None;
    parallel::map_in_order(
        survey.shots.len(),
        |n| Ok(shears.cut(n)?.map(|sheet| sheet.encode(QUALITY))),
        |n, encoded| {
            progress("cutting out", n + 1, Some(survey.shots.len()));
            let Some(encoded) = encoded else { return Ok(()) };
            let shot = &survey.shots[n];
            let follows =
                last_kept.replace(shot).is_some_and(|last| last.clip == shot.clip && shot.index - last.index <= 3);
            frames.push(shot.record(frames.last().map_or(0, |last| last.clip + u32::from(!follows))));
            Ok(footage.push(&encoded)?)
        },
    )?;
    if frames.is_empty() {
        bail!("{}: the model was found, but no {kind} could be cut out; check --kind", clips[0].source.name.display());
    }
    let details = Details {
        kind,
        layout: layout.clone(),
        lighting: survey.lighting(),
        model_size: survey.model_size(),
        frames_left_out: survey.frames_read - frames.len(),
        footage_layout: Some(layout),
        strokes: Vec::new(),
        label: Default::default(),
    };
    finish::finish(store, details, frames, footage.finish()?, progress)
}
