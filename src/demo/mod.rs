//! The demos: the dancer changes through the sample wardrobe, and a simulated person goes through the booth.

mod booth;
pub(crate) mod capacity;

use std::ops::Range;
use std::path::Path;

use anyhow::Result;
use fitroom_capture::picture::Rgb;
use fitroom_capture::source::SourceSpec;
use fitroom_capture::tracking::Tracker;
use fitroom_db::{Kind, Store, WhenTaken};

use crate::assets::DEMO_CLIP;
use crate::body::shape::Model;
use crate::dress::{ImportedGarment, Solid, samples};
use crate::mirror::pipeline::Shown;
use crate::render;
use crate::wardrobe::{self, Footage, Progress};
pub use booth::{BoothVisit, visit_booth};

const FILMED_FRAMES: Range<usize> = 0..500;
/// After the footage ends, so that no pose is simply its continuation.
const FIRST_WORN_FRAME: usize = 750;
const FRAMES_EACH: usize = 136;
const SHEET_STEP: usize = 46;
const COLOUR: [u8; 3] = [255, 84, 120];
/// Innermost first. The last is her own suit, filmed and dyed.
pub const OUTFITS: [&[&str]; 6] = [
    &["trousers", "shirt"],
    &["dress"],
    &["trousers", "t-shirt"],
    &["trousers", "coat"],
    &["shirt", "skirt"],
    &["filmed-suit"],
];

pub fn clip(assets: &Path, frames: Range<usize>) -> SourceSpec {
    SourceSpec::new(assets.join(DEMO_CLIP)).with_frames(frames)
}

/// The frames in which an outfit is worn.
pub fn turn_of(outfit: usize) -> Range<usize> {
    FIRST_WORN_FRAME + outfit * FRAMES_EACH..FIRST_WORN_FRAME + (outfit + 1) * FRAMES_EACH
}

/// Adds the garments of [`OUTFITS`] to a store.
pub fn stock(store: &Store, model: &Model, tracker: &mut Tracker, assets: &Path, progress: Progress) -> Result<()> {
    for name in samples::KINDS.map(Kind::name) {
        let solid = Solid::make(model, &ImportedGarment::on_template(model, samples::make(model, name)?))?;
        store.save(name, &wardrobe::from_mesh(store, solid, progress)?, WhenTaken::Replace)?;
    }
    let footage = Footage { source: clip(assets, FILMED_FRAMES), matte: None };
    let suit = wardrobe::from_footage(store, tracker, &[footage], Kind::Suit, progress)?;
    Ok(store.save("filmed-suit", &wardrobe::recolour(store, suit, COLOUR, progress)?, WhenTaken::Replace)?)
}

/// Collects, for each outfit, a frame as filmed and three as dressed.
#[derive(Default)]
pub struct BeforeAndAfter {
    tiles: Vec<(Rgb, String)>,
}

impl BeforeAndAfter {
    pub fn offer(&mut self, shown: &Shown) {
        let worn = shown.frame.index.saturating_sub(FIRST_WORN_FRAME);
        let tile = |picture: &Rgb| render::letterboxed(picture, (300, 288));
        if worn % FRAMES_EACH == SHEET_STEP / 2 {
            self.tiles.push((tile(&shown.frame.colour), "as filmed".to_owned()));
        }
        if worn % FRAMES_EACH % SHEET_STEP == SHEET_STEP / 2 {
            self.tiles.push((tile(&shown.result.picture), OUTFITS[worn / FRAMES_EACH % OUTFITS.len()].join(" + ")));
        }
    }

    pub fn sheet(&self) -> Rgb {
        render::contact_sheet(&self.tiles, 8)
    }
}
