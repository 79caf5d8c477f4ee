//! Triangle meshes: their files, their repair and questions of geometry.

mod aabb_tree;
pub mod axes;
mod connected_components;
mod decimation;
mod read;
pub mod remesh;
pub(crate) mod repair;
pub mod sampling;
pub mod section;
mod skin;
pub mod smoothing;
mod sorting;
mod sphere;
mod surface;
mod trajectory;
mod triangle_mesh;
mod triangulation;
pub(crate) mod winding_number;
mod write;

pub use aabb_tree::AabbTree;
pub use connected_components::connected_components;
pub use decimation::decimate;
pub use read::{Loaded, is_mesh, read, read_objects};
pub use repair::Repairs;
pub use skin::{Clip, Influence, Node, Skin};
pub use surface::{Nearest, Surface, nearest_weights};
pub use trajectory::tum_trajectory;
pub use triangle_mesh::{CLAY, Material, Mesh};
pub use write::{Extras, Object, check_name, encode, write, write_frame, write_objects};

#[doc(hidden)]
pub use crate::released::mesh::*;
