//! Mends painted cloth where its pieces meet. Each file works on the pixels of the canvas.

mod darn;
pub(crate) mod gusset;
pub(crate) mod short_sleeve;
mod shoulder_seam;
pub(crate) mod shoulder_trim;
