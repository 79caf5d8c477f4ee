//! Opens users' meshes, and says what was assumed of them.

use std::path::Path;

use anyhow::{Context, Result};
use fitroom_capture::Vec3;

use crate::body::Rigged;
use crate::body::fit::{Fitted, fit};
use crate::body::shape::Model;
use crate::dress::{MeshGarment, MeshOutfit, MeshWearer};
use crate::mesh::axes::{Axis, Hints, Placement};
use crate::mesh::{Loaded, Mesh, read, read_objects};

#[non_exhaustive]
pub struct Opened {
    /// Its mesh is in metres, Y up, facing +Z.
    pub loaded: Loaded,
    pub placement: Placement,
}

pub fn open_mesh(path: &Path, hints: Hints) -> Result<Opened> {
    /// A guessed unit smaller than this overrules the format's metres.
    const LEAST_BELIEVED_UNIT_M: f32 = 0.1;
    let mut loaded = read(path)?;
    let mut placement = Placement::guess(&loaded.mesh, hints);
    if loaded.has_fixed_axes && hints.up.is_none() && hints.facing.is_none() {
        placement.up = Axis(fitroom_capture::Vec3::y());
        placement.facing = Axis(fitroom_capture::Vec3::z());
    }
    // Metres too, unless an exporter plainly ignored that.
    if loaded.has_fixed_axes && hints.unit_m.is_none() && placement.unit_m >= LEAST_BELIEVED_UNIT_M {
        placement.unit_m = 1.0;
    }
    placement.apply(&mut loaded.mesh);
    Ok(Opened { loaded, placement })
}

/// The outfit, and the model's points on its body if that had to be fitted.
fn open_body(
    path: &Path,
    hints: Hints,
    fit: impl FnOnce(Mesh) -> Result<Fitted>,
    say: &mut dyn FnMut(&str),
) -> Result<(MeshOutfit, Option<Vec<Vec3>>)> {
    let mut objects = read_objects(path)?;
    let Loaded { mut mesh, skin, warnings, .. } = objects.remove(0);
    warnings.iter().for_each(|warning| say(warning));
    mesh.name = "body".to_owned();
    let is_as_stored = hints.unit_m.is_none() && hints.up.is_none() && hints.facing.is_none();
    let name = || path.display().to_string();
    if let Some(body) = skin.filter(|_| is_as_stored).and_then(|skin| Rigged::from_skin(&mesh, &skin)) {
        let garments = objects.iter().map(MeshGarment::from_object).collect::<Result<_>>().with_context(name)?;
        return Ok((MeshOutfit { body, garments }, None));
    }
    objects.iter().for_each(|object| say(&format!("left out {}, and kept the body", object.mesh.name)));
    let fitted = fit(mesh)?;
    say(&format!("read as {}", fitted.placement));
    Ok((MeshOutfit { body: fitted.body, garments: Vec::new() }, Some(fitted.registered.points)))
}

/// A file that fitroom rigged keeps its rig and its garments; any other body is fitted. `say` is told what was assumed.
pub fn outfit_from_file(
    path: &Path,
    hints: Hints,
    model: impl FnOnce() -> Result<Model>,
    say: &mut dyn FnMut(&str),
) -> Result<MeshOutfit> {
    Ok(open_body(path, hints, |mesh| fit(&model()?, mesh, hints).with_context(|| path.display().to_string()), say)?.0)
}

pub fn wearer_from_file(path: &Path, hints: Hints, model: &Model, say: &mut dyn FnMut(&str)) -> Result<MeshWearer> {
    let name = || path.display().to_string();
    let (outfit, registered_m) = open_body(path, hints, |mesh| fit(model, mesh, hints).with_context(name), say)?;
    outfit.garments.iter().for_each(|garment| say(&format!("took off {}", garment.mesh.name)));
    let mut wearer = MeshWearer::new(model, outfit.body, registered_m).with_context(name)?;
    if wearer.part_limbs(model) {
        say("its limbs touch, so the surface between them was taken from the fitted model");
    }
    Ok(wearer)
}
