//! Step 1 of Zhou et al. 2012 (section 4): finds the garment frames whose motion is nearest to the shopper's.

pub(crate) mod motion_vector;
pub(crate) mod nearest_neighbours;

pub use motion_vector::{History, Query, pose_distance};
pub use nearest_neighbours::{Candidate, MotionIndex};
