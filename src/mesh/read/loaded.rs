//! What every reader gives.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use fitroom_capture::picture::{Plane, open_rgba};
use fitroom_capture::{Vec2, text};

use super::companions::find_beside;
use crate::mesh::repair::Repairs;
use crate::mesh::triangle_mesh::Mesh;
use crate::mesh::{Skin, triangulation};

#[derive(Default)]
#[non_exhaustive]
pub struct Loaded {
    pub mesh: Mesh,
    pub skin: Option<Skin>,
    pub repairs: Repairs,
    /// What was passed over, such as a texture that is not there.
    pub warnings: Vec<String>,
    /// Whether the format fixes metres and Y up, as glTF does.
    pub has_fixed_axes: bool,
    /// What fitroom noted of an object when it wrote it.
    pub notes: serde_json::Value,
    /// Each object's name, notes and first triangle, until the mesh is repaired.
    pub(super) objects: Vec<(String, serde_json::Value, usize)>,
}

impl Loaded {
    /// `uvs` is empty, or has an entry for each corner.
    pub(super) fn add_polygon(&mut self, corners: &[u32], uvs: &[Vec2], material: Option<u32>) -> Result<()> {
        let mesh = &mut self.mesh;
        let count = corners.len();
        if let Some(stray) = corners.iter().find(|&&corner| corner as usize >= mesh.points.len()) {
            bail!("a face uses vertex {}, but there are only {}", u64::from(*stray) + 1, mesh.points.len());
        }
        let cut = if count == 3 {
            vec![[0, 1, 2]]
        } else {
            triangulation::triangulate(&corners.iter().map(|&n| mesh.points[n as usize]).collect::<Vec<_>>())
        };
        for triangle in cut {
            if uvs.len() == count {
                mesh.uvs.resize(mesh.triangles.len(), Default::default());
                mesh.uvs.push(triangle.map(|corner| uvs[corner]));
            }
            mesh.material_of.extend(material);
            mesh.triangles.push(triangle.map(|corner| corners[corner]));
        }
        Ok(())
    }

    pub(super) fn texture(&mut self, beside: &Path, name: &str) -> Option<Arc<Plane<[u8; 4]>>> {
        let opened = find_beside(beside, name)
            .with_context(|| format!("the texture {name} is not there"))
            .and_then(|path| Ok(open_rgba(&path)?));
        opened.map_err(|cause| self.warnings.push(format!("{cause:#}"))).ok().map(Arc::new)
    }
}

pub(super) fn number(word: &str) -> Result<f32> {
    text::number(word)
        .map(|number| number as f32)
        .filter(|number| number.is_finite())
        .with_context(|| format!("\"{:.40}\" is not a number", word))
}
