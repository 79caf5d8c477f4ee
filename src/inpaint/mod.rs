//! Fills holes in pictures: smoothly where nobody will look, and with patches of the picture itself where they will.

mod patch_match;
mod rows;
mod smooth;

pub use patch_match::synthesise;
pub use rows::extend_rows;
pub use smooth::{diffuse, extend_colour};
