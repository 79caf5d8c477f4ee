//! A person's whole turn once it is fused, and the scan that is made of it.

use anyhow::Result;
use nalgebra::Isometry3;

use super::segmentation::Stand;
use super::surface_extraction;
use super::texture::{Atlas, ColourShot, project};
use super::tsdf::Tsdf;
use super::verdict::Quality;
use crate::mesh::Mesh;

#[non_exhaustive]
pub struct Scan {
    /// In metres with Y up, and with a colour for each point. A person's is closed, and stands on y = 0.
    pub mesh: Mesh,
    /// The depth camera in the mesh's frame, for each frame that was tracked.
    pub trajectory: Vec<(f64, Isometry3<f32>)>,
    pub quality: Quality,
    pub(super) atlas: Option<Atlas>,
}

impl Scan {
    /// The mesh with its colours at the camera's resolution, as a texture. A scene has none.
    pub fn textured(&self) -> Mesh {
        let mut mesh = self.mesh.clone();
        self.atlas.iter().for_each(|atlas| atlas.put_on(&mut mesh));
        mesh
    }

    /// For a file with this extension. Programs that read PLY and OBJ scans expect colours on the points.
    pub(crate) fn mesh_for(&self, extension: &str) -> Mesh {
        if extension == "glb" { self.textured() } else { self.mesh.clone() }
    }
}

pub struct Turn {
    pub volume: Tsdf,
    pub stand: Stand,
    pub trajectory: Vec<(f64, Isometry3<f32>)>,
    pub shots: Vec<ColourShot>,
    pub quality: Quality,
}

impl Turn {
    pub fn into_scan(self) -> Result<Scan> {
        let Self { volume, stand, mut trajectory, shots, mut quality } = self;
        let mut mesh = surface_extraction::closed(&volume, stand.has_floor, &mut quality)?;
        quality.has_floor = stand.has_floor;
        let atlas = project(&mesh, &shots);
        let lift = Isometry3::translation(0.0, if stand.has_floor { 0.0 } else { -mesh.bounds().0.y }, 0.0);
        mesh.points.iter_mut().for_each(|point| *point += lift.translation.vector);
        trajectory.iter_mut().for_each(|(_, pose)| *pose = lift * *pose);
        Ok(Scan { mesh, trajectory, quality, atlas })
    }
}
