//! Makes garments from footage, photos and meshes, and changes them.
//!
//! Clips and photos of a model keep their filmed pixels, in `footage`. Meshes and flat photos have no model, and are
//! straightened on to sheets, in `chart`.

mod chart;
mod dye;
mod edit;
mod footage;
mod mesh;
mod photo;
mod poses;
mod rebuild;
mod showcase;

pub use dye::{parse_colour, recolour};
pub use edit::{Corrections, apply_strokes};
pub use footage::{Footage, from_clips, from_footage};
pub use mesh::from_mesh;
pub use photo::{from_any_photos, from_photos};
pub use poses::{Coverage, coverage};
pub use rebuild::rebuild;
pub use showcase::{contact_sheet, thumbnail};

/// Told the name of a pass, how much of it is done and, if known, of how much.
pub type Progress<'a> = &'a mut dyn FnMut(&'static str, usize, Option<usize>);

/// The JPEG quality of stored frames.
const QUALITY: u8 = 94;
