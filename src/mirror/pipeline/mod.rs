//! The mirror's stages as threads, joined by bounded channels. Live and replay share them.

pub(crate) mod channels;
pub(crate) mod governor;
pub(crate) mod outputs;
pub(crate) mod report;
pub(crate) mod settings;
pub(crate) mod stages;
pub(crate) mod threads;

pub use channels::Shown;
pub use outputs::Outputs;
pub use report::Report;
pub(crate) use settings::load_outfit;
pub use settings::{Outfit, Pace, PipelineSettings};
pub use threads::Pipeline;
