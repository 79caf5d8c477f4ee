//! Opens users' meshes, and says what was assumed of them.

use std::path::Path;

use anyhow::{Context, Result};

use crate::body::Rigged;
use crate::body::fit::fit;
use crate::body::shape::Model;
use crate::mesh::axes::{Axis, Hints, Placement};
use crate::mesh::{Loaded, read};

#[non_exhaustive]
pub struct Opened {
    /// Its mesh is in metres, Y up, facing +Z.
    pub loaded: Loaded,
    pub placement: Placement,
}

pub fn open_mesh(path: &Path, hints: Hints) -> Result<Opened> {
    let mut loaded = read(path)?;
    let mut placement = Placement::guess(&loaded.mesh, hints);
    if loaded.has_fixed_axes && hints.up.is_none() && hints.facing.is_none() {
        (placement.up, placement.facing) = (Axis(fitroom_capture::Vec3::y()), Axis(fitroom_capture::Vec3::z()));
    }
    // Metres too, unless an exporter plainly ignored that.
    if loaded.has_fixed_axes && hints.unit_m.is_none() && placement.unit_m >= 0.1 {
        placement.unit_m = 1.0;
    }
    placement.apply(&mut loaded.mesh);
    Ok(Opened { loaded, placement })
}

/// A file that fitroom rigged keeps its rig; any other body is fitted. `say` is told what was assumed.
pub fn rigged_from_file(
    path: &Path,
    hints: Hints,
    model: impl FnOnce() -> Result<Model>,
    say: &mut dyn FnMut(&str),
) -> Result<Rigged> {
    let Loaded { mesh, skin, warnings, .. } = read(path)?;
    warnings.iter().for_each(|warning| say(warning));
    let is_as_stored = hints.unit_m.is_none() && hints.up.is_none() && hints.facing.is_none();
    if let Some(body) = skin.filter(|_| is_as_stored).and_then(|skin| Rigged::from_skin(&mesh, &skin)) {
        return Ok(Rigged { mesh: crate::mesh::Mesh { name: "body".to_owned(), ..body.mesh }, ..body });
    }
    let fitted = fit(&model()?, mesh, hints).with_context(|| path.display().to_string())?;
    say(&format!("read as {}", fitted.placement));
    Ok(fitted.body)
}
