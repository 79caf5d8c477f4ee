//! Motion files, and their transfer to our skeleton (Yan et al., section 5).

mod bvh;
mod mapping;
mod retarget;
mod topology;

pub use bvh::Bvh;
pub use mapping::Mapping;
pub use retarget::Retargeter;
