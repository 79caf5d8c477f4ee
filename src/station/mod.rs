//! Runs the station: the mirror with its stages, outputs and windows, and the recorder and set-up tools.

mod booth;
mod booth_screen;
pub mod catalogue;
pub mod daemon;
pub mod demo;
mod editor;
mod fitting;
pub mod inspection;
pub mod kiosk;
pub mod lenses;
mod live;
mod outputs;
mod pipeline;
mod recorder;
mod report;
mod review;
mod screen;
mod stages;
mod web;

pub use booth::{Booth, Scanned};
pub use booth_screen::BoothScreen;
pub use editor::edit_in_window;
pub use fitting::{Fitting, fit_and_measure};
pub use live::show_mirror;
pub use outputs::Outputs;
pub use pipeline::{Outfit, Pace, Pipeline, Settings, Shown};
pub use recorder::{Recorded, Recorder};
pub use report::{Report, peak_memory_mb};
pub use review::review_in_window;
pub use screen::has_display;
