//! Runs the mirror: its stages and channels, its outputs and its windows.

pub mod demo;
mod editor;
mod live;
mod outputs;
mod pipeline;
mod report;
mod screen;
mod stages;

pub use editor::edit_in_window;
pub use live::show_mirror;
pub use outputs::Outputs;
pub use pipeline::{Outfit, Pace, Pipeline, Settings, Shown};
pub use report::{Report, peak_memory_mb};
pub use screen::has_display;
