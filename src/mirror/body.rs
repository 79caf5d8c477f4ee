//! What is read from a person in a picture, model and shopper alike.

pub use crate::person::{
    AVERAGE_SHOULDER, Body, BodyReader, COLOUR_MEMORY_S, Colours, Figure, HIP_LEVEL, Limb, Odds, Outline, Palette,
    RELEARN_S, STATIONS, bone_lengths, estimate_lighting, gain_between, sample_part, station_level,
};
