//! The image-based mirror, after Zhou et al., "Image-based Clothes Animation for Virtual Fitting" (2012).
//!
//! `shopper` reads a person. The paper's four steps are [`query`], [`path`], `warp` and `flow`, and `composite` makes
//! the picture. [`pipeline`] runs them as threads.

pub(crate) mod composite;
pub(crate) mod dresser;
mod flow;
mod mesh_mode;
mod options;
pub mod path;
pub mod pipeline;
pub mod query;
pub(crate) mod shopper;
pub(crate) mod warp;
mod wearable;

pub use composite::dressed::{DressedFrame, FrameChange, Sight};
pub use composite::still::draw_empty;
pub use dresser::FrameDresser;
pub use mesh_mode::rigged_garment::RiggedGarment;
pub use options::{DrawMode, Feature, Underneath};
pub use wearable::Wearable;

#[doc(hidden)]
pub use crate::released::mirror::*;
