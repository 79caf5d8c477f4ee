//! Writes mesh files, each whole or not at all.

mod glb;
mod obj;
mod ply;

use std::path::Path;

use anyhow::{Result, ensure};
use fitroom_capture::{staged, text};

use super::{Clip, Mesh, Skin};

/// What only GLB can hold.
#[derive(Clone, Copy, Default)]
pub struct Extras<'a> {
    pub skin: Option<&'a Skin>,
    pub clip: Option<&'a Clip>,
}

/// Files that a mesh names, by their names.
type Companions = Vec<(String, Vec<u8>)>;

pub fn check_name(path: &Path) -> Result<()> {
    ensure!(
        ["obj", "ply", "glb"].contains(&text::extension(path).as_str()),
        "{}: a mesh's name must end in .obj, .ply or .glb",
        path.display()
    );
    Ok(())
}

/// A name without what would break a line of OBJ or PLY.
fn plain(name: &str) -> String {
    name.replace(|letter: char| letter.is_whitespace() || letter.is_control() || "#\\".contains(letter), "_")
}

/// OBJ and PLY put their materials and textures beside the mesh, under names that start with its own.
pub fn write(mesh: &Mesh, extras: Extras, path: &Path) -> Result<()> {
    check_name(path)?;
    let stem = plain(&path.file_stem().unwrap_or_default().to_string_lossy());
    let (bytes, companions) = match text::extension(path).as_str() {
        "obj" => (obj::geometry(mesh, &stem), obj::materials(mesh, &stem)),
        "ply" => ply::encode(mesh, &stem),
        _ => (glb::encode(mesh, extras), Vec::new()),
    };
    put(path, &bytes, &companions)
}

/// One OBJ of a sequence. All name the same materials, which are written with the first.
pub fn write_frame(mesh: &Mesh, path: &Path, is_first: bool) -> Result<()> {
    let companions = if is_first { obj::materials(mesh, "materials") } else { Vec::new() };
    put(path, &obj::geometry(mesh, "materials"), &companions)
}

fn put(path: &Path, bytes: &[u8], companions: &Companions) -> Result<()> {
    companions.iter().try_for_each(|(name, bytes)| staged::write(&path.with_file_name(name), bytes))?;
    Ok(staged::write(path, bytes)?)
}
