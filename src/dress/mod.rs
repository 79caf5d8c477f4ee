//! Puts garment meshes on bodies, and moves them with those.
//!
//! Each method fits a garment to the body at rest. The garments are then layered, and simulated into the body's pose.

mod fit;
mod import;
mod outfit;
mod penetration;
pub mod samples;
mod simulate;
mod sizing;
mod solid;
mod wearer;
mod webbing;

pub(crate) use fit::choice::MOST_INSIDE_SHARE;
pub use fit::choice::{DressedBody, GarmentFit, MeshDresser, Method};
pub use fit::gillies_basis::Basis;
pub use fit::layering::{layered, with_weights};
pub use fit::wu_pose_search::Lookup;
pub use fit::wu_skeleton::pose_inside;
pub use fit::yan_refit::Refitter;
pub use import::garment_file::ImportedGarment;
pub use outfit::{MeshGarment, MeshOutfit, usual_fabric};
pub(crate) use penetration::inside_share;
pub use simulate::drape::Drape;
pub use simulate::mode::DrapeMode;
pub use simulate::puppet::Puppet;
pub use simulate::yan_binding::Binding;
pub(crate) use sizing::advice::SizeAdvice;
pub use sizing::breadths::{Breadths, TRUNK_LEVELS};
pub use sizing::ease::{Ease, Fit, fit_map};
pub(crate) use sizing::size_chart::decides;
pub use sizing::size_chart::{Advice, SizeChart};
pub use solid::Solid;
pub use wearer::MeshWearer;

#[doc(hidden)]
pub use crate::released::dress::*;
