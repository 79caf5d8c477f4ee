//! Text and contact sheets.

mod sheet;
mod text;

pub use sheet::{checks, contact_sheet, letterboxed};
pub use text::caption;
