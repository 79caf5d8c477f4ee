//! Decides which of the shopper's own clothes go, and what takes their place.

mod hem;
pub(crate) mod hidden_hair;
pub(crate) mod mask;
pub(crate) mod own_top;
pub(crate) mod scraps;
mod slivers;
mod underlay;
mod unlabelled;
mod waistband;
