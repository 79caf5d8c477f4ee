//! Fills holes in pictures: smoothly where nobody will look, and with patches of the picture itself where they will.

mod lines;
mod patch_match;
mod smooth;

pub use lines::extend_lines;
pub use patch_match::synthesise;
pub use smooth::{diffuse, extend_colour};
