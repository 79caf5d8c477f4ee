//! Runs things: the mirror, the booth and the recorder with their windows, and the daemon that joins them.

mod booth;
mod booth_screen;
mod brush;
pub mod catalogue;
pub mod daemon;
pub mod demo;
mod editor;
mod fitting;
pub(crate) mod heap;
pub mod inspection;
pub mod kiosk;
pub mod lenses;
mod live;
mod machine;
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
pub use machine::peak_memory_mb;
pub use outputs::Outputs;
pub use pipeline::{Outfit, Pace, Pipeline, Settings, Shown};
pub use recorder::{Recorded, Recorder};
pub use report::Report;
pub use review::review_in_window;
pub use screen::has_display;
