//! A mesh's skeleton and motion, as files hold them.

use fitroom_capture::Vec3;
use nalgebra::{Isometry3, UnitQuaternion};

/// The joints that move one point, heaviest first. The weights sum to 1.
pub type Influence = [(u16, f32); 4];

#[derive(Clone)]
pub struct Node {
    pub name: String,
    /// Always an earlier node.
    pub parent: Option<usize>,
    /// Where it stands when the mesh is as stored.
    pub mesh_from_node: Isometry3<f32>,
}

#[derive(Clone)]
pub struct Skin {
    pub nodes: Vec<Node>,
    /// For each point of the mesh.
    pub influences: Vec<Influence>,
}

pub struct Clip {
    pub fps: f32,
    /// For each frame, the place of the first node, and the turn from its parent of as many nodes as move.
    pub frames: Vec<(Vec3, Vec<UnitQuaternion<f32>>)>,
}
