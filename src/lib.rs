//! A virtual mirror: garments cut from footage or photos, worn by whoever stands before the camera.
//!
//! `docs/architecture.md` maps the modules. Each imports only from those below it.

pub mod assets;
pub mod body;
pub mod booth;
pub mod catalogue;
pub mod cli;
pub mod cloth;
mod conjugate_gradients;
pub mod demo;
pub mod dress;
mod inpaint;
mod job;
pub mod maths;
pub mod mesh;
mod min_cut;
pub mod mirror;
mod parallel;
mod person;
mod released;
pub mod render;
pub mod scan;
pub mod sensor;
pub mod simulate;
pub mod station;
pub mod stop;
pub mod studio;
pub mod system;
pub mod ui;
pub mod wardrobe;
