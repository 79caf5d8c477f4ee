//! The plain body that shows where their clothes are erased and the outfit does not cover.

pub(crate) mod bounds;
pub(crate) mod capsules;
pub(crate) mod envelope;
pub(crate) mod relief;
pub(crate) mod skyline;
pub(crate) mod surface;
