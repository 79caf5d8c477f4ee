//! Makes garments from footage, photos and meshes, and changes them.
//!
//! Clips and photos of a model keep their filmed pixels, in `footage`. Meshes and flat photos have no model, and are
//! straightened on to sheets, in `chart`.

mod chart;
mod corrections;
mod dye;
mod edit;
mod footage;
mod kind_hint;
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
pub(crate) use kind_hint::KindHint;
pub use mesh::from_mesh;
pub(crate) use photo::{PhotoCutter, View, open_on_white};
pub use photo::{from_any_photos, from_photos};
pub use poses::{Coverage, coverage};
pub use progress::Progress;
pub use rebuild::rebuild;
pub(crate) use showcase::on_mannequin;
pub use showcase::{contact_sheet, thumbnail};
