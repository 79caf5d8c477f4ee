//! Applies a user's brush strokes to a stored garment.

use anyhow::{Context, Result};
use fitroom_db::{Garment, Store, Stroke};

use super::chart;
use super::footage::refinish;
use super::progress::Progress;

/// The garment made again from its footage, with `strokes` in place of any earlier ones.
pub fn apply_strokes(store: &Store, mut garment: Garment, strokes: Vec<Stroke>, progress: Progress) -> Result<Garment> {
    garment.details.strokes = strokes;
    if let Some(filmed) = refinish(store, &garment, progress)? {
        return Ok(filmed);
    }
    let footage = garment.footage.context("the garment has no footage")?;
    let finished = chart::finish(store, garment.details, garment.frames, footage, garment.sheets.verdict(), progress)?;
    Ok(Garment { mesh: garment.mesh, ..finished })
}
