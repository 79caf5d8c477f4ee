//! Reads mesh files. Nothing is reserved on a header's word, so memory grows only with the file.

mod accessor;
mod companions;
mod draco;
mod gltf;
mod gltf_materials;
mod loaded;
mod looks;
mod meshopt;
mod mtl;
mod obj;
mod ply;
mod stl;

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use fitroom_capture::text;

use super::repair::repair;
use super::triangle_mesh::Mesh;
use companions::find_beside;
pub use loaded::Loaded;

/// A file with more is no dressed body.
const MOST_OBJECTS: usize = 32;

/// By its name.
pub fn is_mesh(path: &Path) -> bool {
    ["obj", "ply", "stl", "gltf", "glb"].contains(&text::extension(path).as_str())
}

fn parse(path: &Path) -> Result<Loaded> {
    let parser = match text::extension(path).as_str() {
        "obj" => obj::parse,
        "ply" => ply::parse,
        "stl" => stl::parse,
        "gltf" | "glb" => gltf::parse,
        _ => bail!("a mesh must be an OBJ, PLY, STL, glTF or GLB file"),
    };
    let bytes = text::read_bytes(path).map_err(|cause| anyhow::anyhow!(cause.cause()))?;
    ensure!(!bytes.is_empty(), "the file is empty");
    let mut loaded = parser(&bytes, path)?;
    let mesh = &mut loaded.mesh;
    ensure!(!mesh.triangles.is_empty(), "it has {} vertices but no faces, so it is no surface", mesh.points.len());
    ensure!(
        mesh.points.iter().all(|point| point.iter().all(|at| at.abs() < 1e12)),
        "a vertex is not a finite number of any sensible size"
    );
    if !mesh.uvs.is_empty() {
        mesh.uvs.resize(mesh.triangles.len(), Default::default());
        mesh.uvs.iter_mut().flatten().for_each(|uv| uv.apply(|at| *at = if at.abs() < 1e6 { *at } else { 0.0 }));
    }
    if !mesh.colours.is_empty() {
        mesh.colours.resize(mesh.points.len(), [255; 3]);
    }
    mesh.name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    Ok(loaded)
}

fn repaired(mut loaded: Loaded) -> Result<Loaded> {
    loaded.repairs = repair(&mut loaded.mesh);
    ensure!(loaded.mesh.area() > 1e-20, "its faces have no area");
    if let Some(skin) = &mut loaded.skin {
        skin.influences = loaded.repairs.origins.iter().map(|&point| skin.influences[point]).collect();
    }
    Ok(loaded)
}

/// The whole file as one welded mesh, in the file's own units and axes.
pub fn read(path: &Path) -> Result<Loaded> {
    parse(path).and_then(repaired).with_context(|| path.display().to_string())
}

/// As [`read`], but a glTF file with an object named `body` gives that first, and then each other object.
pub fn read_objects(path: &Path) -> Result<Vec<Loaded>> {
    let split = |whole: Loaded| {
        if whole.objects.len() > MOST_OBJECTS || whole.objects.iter().all(|object| object.0 != "body") {
            return Ok(vec![repaired(whole)?]);
        }
        let object = |(n, (name, notes, first)): (usize, &(String, serde_json::Value, usize))| {
            let mut mesh = Mesh { name: name.clone(), ..whole.mesh.clone() };
            let mut skin = whole.skin.clone();
            let end = whole.objects.get(n + 1).map_or(usize::MAX, |next| next.2);
            let origins = mesh.keep_triangles(|triangle| (*first..end).contains(&triangle));
            skin.iter_mut()
                .for_each(|skin| skin.influences = origins.iter().map(|&point| skin.influences[point]).collect());
            mesh.drop_unused_looks();
            let warnings = if name == "body" { whole.warnings.clone() } else { Vec::new() };
            repaired(Loaded { mesh, skin, warnings, notes: notes.clone(), has_fixed_axes: true, ..Loaded::default() })
        };
        let mut objects = whole.objects.iter().enumerate().map(object).collect::<Result<Vec<_>>>()?;
        objects.sort_by_key(|object| object.mesh.name != "body");
        Ok(objects)
    };
    parse(path).and_then(split).with_context(|| path.display().to_string())
}
