//! What is read from a person in a picture, model and shopper alike.
//!
//! Lengths without a unit are in torso lengths. A *level* is a chart's y: how far along a part.

mod colours;
mod figure;
mod light;
mod limb;
mod outline;
mod palette;
mod reader;
mod silhouette;
mod stance;

pub use colours::{Colours, sample_part};
pub use figure::{AVERAGE_SHOULDER, Figure, HIP_LEVEL};
pub use light::{estimate_lighting, gain_between};
pub use limb::{Limb, bone_lengths};
pub use outline::{Outline, STATIONS, station_level};
pub use palette::{Odds, Palette};
pub use reader::{Body, BodyReader, COLOUR_MEMORY_S, RELEARN_S};
