//! Step 4 of Zhou et al. 2012 (section 4): hides a jump between garment frames.

pub(crate) mod dissolve;
pub(crate) mod interpolation;
