//! Depth frames fused into a surface: of a person who turns before the sensor, or of a scene before a moving one.
//!
//! Frames are tracked and fused as they come. For a person, a bounded set of them is kept; after the turn these are
//! aligned again to the whole model and fused anew, which closes the loop. A turn in steps is built from
//! its still views instead.

mod crown;
mod deformation;
mod depth_view;
mod dome;
mod icp;
pub mod layers;
mod loop_closure;
mod marching_cubes;
mod scanner;
mod segmentation;
mod steps;
mod surface_extraction;
mod texture;
mod tsdf;
mod tsdf_integration;
mod turn;
mod verdict;
mod view_surface;

pub use depth_view::{DepthView, DepthWindow};
pub use scanner::{ScanProgress, Scanner};
pub use segmentation::{DepthSegmenter, Framed};
pub use turn::Scan;
pub use verdict::Quality;

#[doc(hidden)]
pub use crate::released::scan::*;
