//! Puts a still garment on a body, by one of three papers' methods.

pub(crate) mod choice;
pub(crate) mod gillies_basis;
pub(crate) mod layering;
pub(crate) mod skin_weights;
pub(crate) mod wu_pose_search;
pub(crate) mod wu_skeleton;
pub(crate) mod yan_refit;
