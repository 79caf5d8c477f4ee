//! A virtual mirror and a scanning booth for a webcam or a Kinect.
//!
//! Start with [`Fitroom`], which adds garments, dresses frames, scans and measures. `examples/` has three short programs.
//!
//! ```no_run
//! use fitroom::{Fitroom, SourceSpec};
//!
//! let fitroom = Fitroom::open("store", "assets")?;
//! fitroom.add_photos("hoodie", &["front.jpg".into(), "back.jpg".into()], None)?;
//! fitroom.dress(&SourceSpec::new("shopper.mp4"), &["hoodie"], |shown| {
//!     println!("{:.2} s: {:?}", shown.frame.time_s, shown.result.worn);
//!     Ok(())
//! })?;
//! # anyhow::Ok(())
//! ```
//!
//! The modules are the layers beneath it. `docs/architecture.md` maps them.

mod api;
pub mod assets;
mod barcode;
pub mod body;
pub mod booth;
pub mod catalogue;
pub mod cli;
pub mod cloth;
mod conjugate_gradients;
pub mod demo;
pub mod dress;
mod ease_model;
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
mod shop;
pub mod simulate;
pub mod station;
pub mod stop;
pub mod studio;
pub mod system;
pub mod ui;
pub mod wardrobe;

pub use api::Fitroom;
pub use fitroom_capture::source::SourceSpec;
pub use fitroom_db::{Grade, Kind, Verdict};
pub use mirror::pipeline::Shown;
