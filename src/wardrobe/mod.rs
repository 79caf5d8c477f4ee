//! Makes garments from footage, photos and meshes, and changes them.
//!
//! Clips and photos of a model keep their filmed pixels, in `footage`. Meshes and flat photos have no model, and are
//! straightened on to sheets, in `chart`.

mod chart;
mod corrections;
mod dye;
mod edit;
mod footage;
mod mesh;
mod photo;
mod poses;
mod progress;
mod quality;
mod rebuild;
mod showcase;

pub use corrections::Corrections;
pub use dye::{parse_colour, recolour};
pub use edit::apply_strokes;
pub use footage::{Footage, from_clips, from_footage};
pub use mesh::from_mesh;
pub use photo::{from_any_photos, from_photos};
pub use poses::{Coverage, coverage};
pub use progress::Progress;
pub use rebuild::rebuild;
pub use showcase::{contact_sheet, thumbnail};
