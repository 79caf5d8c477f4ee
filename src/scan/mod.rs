//! Depth frames fused into a surface: of a person who turns before the sensor, or of a scene before a moving one.
//!
//! Frames are tracked and fused as they come. For a person, a bounded set of them is kept; after the turn these are
//! aligned again to the whole model and fused anew, which closes the loop.

mod crown;
mod deformation;
mod depth_view;
mod icp;
pub mod layers;
mod loop_closure;
mod marching_cubes;
mod scanner;
mod segmentation;
mod surface_extraction;
mod tsdf;
mod tsdf_integration;
mod verdict;
mod winding_number;

pub use depth_view::{DepthView, DepthWindow};
pub use scanner::{Scan, ScanProgress, Scanner};
pub use segmentation::{DepthSegmenter, Framed};
pub use verdict::Quality;

#[doc(hidden)]
pub use crate::released::scan::*;
