//! The background model: the room behind the shopper, as it is remembered or guessed.

pub(crate) mod backdrop;
mod background_plate;
mod furniture;
pub(crate) mod memory;
