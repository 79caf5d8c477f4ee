//! The rasteriser for meshes, text and contact sheets.

mod lighting;
pub(crate) mod raster;
pub mod shapes;
mod sheet;
mod sprite;
mod studio;
mod text;
mod view;

pub use lighting::StudioLights;
pub use sheet::{checks, contact_sheet, letterboxed};
pub use sprite::{Paint, Sprite};
pub use studio::{Framing, Photo};
pub use text::{caption, length_px, write};
pub use view::{Eye, MeshView};

#[doc(hidden)]
pub use crate::released::render::*;
