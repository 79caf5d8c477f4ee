//! A virtual mirror: garments cut from footage or photos, worn by whoever stands before the camera.
//!
//! `docs/architecture.md` maps the modules. Each imports only from those below it.

pub mod assets;
pub mod cli;
pub mod maths;
pub mod mirror;
pub mod render;
pub mod station;
pub mod stop;
pub mod wardrobe;
