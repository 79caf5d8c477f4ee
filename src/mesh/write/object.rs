//! What every writer takes.

use fitroom_capture::Vec3;

use crate::mesh::triangle_mesh::Mesh;
use crate::mesh::{Clip, Influence, Skin};

/// What only GLB can hold.
#[derive(Clone, Copy, Default)]
pub struct Extras<'a> {
    pub skin: Option<&'a Skin>,
    pub clip: Option<&'a Clip>,
}

/// One of several meshes in a file. All but the mesh is for GLB alone.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Object<'a> {
    pub mesh: &'a Mesh,
    /// Of the skeleton that the file's objects share.
    pub influences: &'a [Influence],
    /// Kept with the object, under `extras.fitroom`.
    pub notes: Option<&'a serde_json::Value>,
    /// For each frame of the clip, how far each point is moved before it is skinned.
    pub morphs: &'a [Vec<Vec3>],
}

impl<'a> Object<'a> {
    pub fn new(mesh: &'a Mesh, influences: &'a [Influence]) -> Self {
        Self { mesh, influences, notes: None, morphs: &[] }
    }
}

/// Files that a mesh names, by their names.
pub(super) type Companions = Vec<(String, Vec<u8>)>;

/// A name without what would break a line of OBJ or PLY.
pub(super) fn plain(name: &str) -> String {
    name.replace(|letter: char| letter.is_whitespace() || letter.is_control() || "#\\".contains(letter), "_")
}
