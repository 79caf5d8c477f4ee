//! Moves garments with a body.

pub(crate) mod drape;
mod layer;
pub(crate) mod mode;
pub(crate) mod puppet;
pub(crate) mod yan_binding;
