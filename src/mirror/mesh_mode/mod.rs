//! Draws a garment from its mesh, in poses that its frames lack.

pub(crate) mod drawing;
pub(crate) mod rigged_garment;
mod widen;
