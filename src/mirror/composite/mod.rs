//! Step 5, which the paper lacks: erases the shopper's own clothes, paints the outfit, and keeps hands and hair in
//! front.

pub(crate) mod base_layer;
pub(crate) mod canvas;
pub(crate) mod dressed;
mod edge;
pub(crate) mod erasing;
mod knees;
mod look;
mod occlusion;
mod paint_order;
pub(crate) mod picture;
mod retouch;
pub(crate) mod room;
mod scan_conversion;
mod scene;
mod sewing;
mod shading;
mod sleeve_shadow;
mod smear;
mod specks;
pub(crate) mod still;
mod strands;
