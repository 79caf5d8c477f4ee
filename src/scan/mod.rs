//! Depth frames fused into a surface: of a person who turns before the sensor, or of a scene before a moving one.
//!
//! Frames are tracked and fused as they come. For a person, a bounded set of them is kept; after the turn these are
//! aligned again to the whole model and fused anew, which closes the loop.

mod align;
mod crown;
mod cubes;
mod extract;
mod fuse;
pub mod layers;
mod refine;
mod scanner;
mod segment;
mod shot;
mod verdict;
mod volume;
mod warp;
mod winding;

pub use scanner::{Progress, Scan, Scanner};
pub use segment::{Framed, Segmenter};
pub use shot::{Shot, View};
pub use verdict::Quality;
