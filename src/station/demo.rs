//! The demo: a garment from the first part of the dancer clip, worn in the rest of it.

use std::ops::Range;
use std::path::Path;

use anyhow::Result;
use fitroom_capture::picture::Rgb;
use fitroom_capture::source::SourceSpec;
use fitroom_capture::tracking::Tracker;
use fitroom_db::{Kind, Store, WhenTaken};

use super::pipeline::Shown;
use crate::assets::DEMO_CLIP;
use crate::render;
use crate::wardrobe::{self, Footage, Progress};

pub const FILMED_FRAMES: Range<usize> = 0..1100;
/// A second after the footage ends, so that no pose is simply its continuation.
pub const WORN_FRAMES: Range<usize> = 1125..usize::MAX;
/// The name of the bright colourway.
pub const GARMENT: &str = "dancer-bright";
const COLOUR: [u8; 3] = [255, 84, 120];
const SHEET_STEP: usize = 38;

pub fn clip(assets: &Path, frames: Range<usize>) -> SourceSpec {
    SourceSpec::new(assets.join(DEMO_CLIP)).with_frames(frames)
}

/// Adds the dancer's own suit and [`GARMENT`] to a store.
pub fn stock(store: &Store, tracker: &mut Tracker, assets: &Path, progress: Progress) -> Result<()> {
    let footage = Footage { source: clip(assets, FILMED_FRAMES), matte: None };
    let suit = wardrobe::from_footage(store, tracker, &[footage], Kind::Suit, progress)?;
    store.save("dancer", &suit, WhenTaken::Replace)?;
    Ok(store.save(GARMENT, &wardrobe::recolour(store, suit, COLOUR, progress)?, WhenTaken::Replace)?)
}

/// Collects pairs of frames, as filmed and as dressed.
#[derive(Default)]
pub struct BeforeAndAfter {
    tiles: Vec<(Rgb, String)>,
}

impl BeforeAndAfter {
    pub fn offer(&mut self, shown: &Shown) {
        if shown.frame.index.is_multiple_of(SHEET_STEP) {
            let tile = |picture: &Rgb| render::letterboxed(picture, (300, 288));
            self.tiles.push((tile(&shown.frame.colour), format!("frame {}", shown.frame.index)));
            self.tiles.push((tile(&shown.result.picture), "dressed".to_owned()));
        }
    }

    pub fn sheet(&self) -> Rgb {
        render::contact_sheet(&self.tiles, 6)
    }
}
