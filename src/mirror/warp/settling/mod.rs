//! Settles warped cloth on what the labels show of the shopper. Each file moves the vertices of layers for one reason.

pub(crate) mod hunch;
pub(crate) mod lap;
pub(crate) mod lap_lining;
pub(crate) mod leggings;
pub(crate) mod limb_length;
pub(crate) mod outside;
pub(crate) mod seams;
pub(crate) mod seating;
pub(crate) mod shoulders;
pub(crate) mod shrink_wrap;
pub(crate) mod straps;
mod support;
pub(crate) mod sway;
pub(crate) mod tuck;
