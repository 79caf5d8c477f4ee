//! Writes mesh files, each whole or not at all.

mod glb;
mod obj;
mod object;
mod ply;

use std::path::Path;

use anyhow::{Result, ensure};
use fitroom_capture::{staged, text};

use super::triangle_mesh::Mesh;
use object::{Companions, plain};
pub use object::{Extras, Object};

pub fn check_name(path: &Path) -> Result<()> {
    ensure!(
        ["obj", "ply", "glb"].contains(&text::extension(path).as_str()),
        "{}: a mesh's name must end in .obj, .ply or .glb",
        path.display()
    );
    Ok(())
}

/// OBJ and PLY put their materials and textures beside the mesh, under names that start with its own.
pub fn write(mesh: &Mesh, extras: Extras, path: &Path) -> Result<()> {
    write_objects(&[Object::new(mesh, extras.skin.map_or(&[], |skin| &skin.influences))], extras, path)
}

/// As [`write()`]. PLY joins the objects into one.
pub fn write_objects(objects: &[Object], extras: Extras, path: &Path) -> Result<()> {
    check_name(path)?;
    let (bytes, companions) = encode_objects(objects, extras, path);
    put(path, &bytes, &companions)
}

/// What [`write()`] would put in a file of this name, without the files beside it.
pub fn encode(mesh: &Mesh, extras: Extras, name: &str) -> Vec<u8> {
    encode_objects(&[Object::new(mesh, extras.skin.map_or(&[], |skin| &skin.influences))], extras, name.as_ref()).0
}

fn encode_objects(objects: &[Object], extras: Extras, path: &Path) -> (Vec<u8>, Companions) {
    let stem = plain(&path.file_stem().unwrap_or_default().to_string_lossy());
    let meshes = Vec::from_iter(objects.iter().map(|object| object.mesh));
    let whole = || Mesh::joined(meshes.iter().copied());
    match text::extension(path).as_str() {
        "obj" => (obj::geometry(&meshes, &stem), obj::materials(&whole(), &stem)),
        "ply" => ply::encode(&whole(), &stem),
        _ => (glb::encode(objects, extras), Vec::new()),
    }
}

/// One OBJ of a sequence. All name the same materials, which are written with the first.
pub fn write_frame(meshes: &[&Mesh], path: &Path, is_first: bool) -> Result<()> {
    let companions =
        if is_first { obj::materials(&Mesh::joined(meshes.iter().copied()), "materials") } else { Vec::new() };
    put(path, &obj::geometry(meshes, "materials"), &companions)
}

fn put(path: &Path, bytes: &[u8], companions: &Companions) -> Result<()> {
    companions.iter().try_for_each(|(name, bytes)| staged::write(&path.with_file_name(name), bytes))?;
    Ok(staged::write(path, bytes)?)
}
