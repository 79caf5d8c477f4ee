//! Motion files, and their transfer to our skeleton (Yan et al., section 5).

mod armpits;
mod bvh;
mod clearance;
mod mapping;
mod repertoire;
mod rest_pose;
mod retarget;
mod topology;
mod tracked;

pub(crate) use armpits::Armpits;
pub use bvh::Bvh;
pub use clearance::Clearance;
pub use mapping::Mapping;
pub use repertoire::{REPERTOIRE_S, repertoire};
pub use retarget::Retargeter;
pub use tracked::{TRACKED, facing_camera, seen_skeleton, tracked_pose};
