//! Puts garment meshes on bodies, and moves them with those.
//!
//! Each method fits a garment to the body at rest. The garments are then layered, and simulated into the body's pose.

mod basis;
mod binding;
mod breadths;
mod drape;
mod ease;
mod hang;
mod layer;
mod layering;
mod mannequin;
mod outfit;
mod outline;
mod pattern;
mod puppet;
mod refit;
pub mod samples;
mod search;
mod sizes;
mod skeleton;
mod solid;
mod tailoring;
mod wearer;

pub use basis::Basis;
pub use binding::Binding;
pub use breadths::{Breadths, TRUNK_LEVELS};
pub use drape::{Drape, Mode};
pub use ease::{Ease, Fit, fit_map};
pub use layering::{layered, with_weights};
pub use outfit::{Garment, Outfit, usual_fabric};
pub use pattern::Pattern;
pub use puppet::Puppet;
pub use refit::Refitter;
pub use search::Lookup;
pub use sizes::{Advice, Chart};
pub use skeleton::pose_inside;
pub use solid::Solid;
pub use tailoring::{Dressed, Dresser, Fitting, Method};
pub use wearer::Wearer;
