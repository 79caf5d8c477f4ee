//! Runs the station: the mirror with its stages, outputs and windows, and the recorder and set-up tools.

pub mod demo;
mod editor;
pub mod inspection;
pub mod lenses;
mod live;
mod outputs;
mod pipeline;
mod recorder;
mod report;
mod screen;
mod stages;

pub use editor::edit_in_window;
pub use live::show_mirror;
pub use outputs::Outputs;
pub use pipeline::{Outfit, Pace, Pipeline, Settings, Shown};
pub use recorder::{Recorded, Recorder};
pub use report::{Report, peak_memory_mb};
pub use screen::has_display;
