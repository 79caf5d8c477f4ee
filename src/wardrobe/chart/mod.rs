//! Garments whose parts are stored straightened on a sheet: those of meshes and flat photos, and all of version 1.

pub mod edges;
mod finish;
pub mod pattern;
mod reference;

pub use finish::finish;
