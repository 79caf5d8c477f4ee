//! A body with its garments, and its file.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use fitroom_db::Kind;
use serde_json::{Value, json};

use crate::body::Rigged;
use crate::cloth::Fabric;
use crate::mesh::{Clip, Extras, Influence, Loaded, Mesh, Object, write_objects};

const VERSION: u64 = 1;

pub fn usual_fabric(kind: Kind) -> Fabric {
    match kind {
        Kind::Vest | Kind::TShirt => Fabric::KNIT,
        Kind::Coat => Fabric::WOOL,
        Kind::Shorts | Kind::Trousers => Fabric::DENIM,
        Kind::Shirt | Kind::Skirt | Kind::Dress | Kind::Suit => Fabric::COTTON,
    }
}

#[derive(Clone)]
#[non_exhaustive]
pub struct MeshGarment {
    pub mesh: Mesh,
    pub kind: Kind,
    pub fabric: Fabric,
    /// Its skin weights. Empty until it is on a body.
    pub influences: Vec<Influence>,
}

impl MeshGarment {
    pub fn new(mesh: Mesh, kind: Kind) -> Self {
        Self { mesh, kind, fabric: usual_fabric(kind), influences: Vec::new() }
    }

    /// An object of a file that [`MeshOutfit::write`] wrote.
    pub fn from_object(object: &Loaded) -> Result<Self> {
        let notes = &object.notes;
        let name = &object.mesh.name;
        ensure!(notes["version"].as_u64().unwrap_or(0) <= VERSION, "a newer fitroom wrote the garment {name}");
        let kind = notes["kind"].as_str().and_then(|kind| kind.parse().ok());
        let kind = kind.with_context(|| format!("{name} is not a garment that fitroom put on; use `fitroom dress`"))?;
        let fabric = notes["fabric"].as_str().and_then(|fabric| fabric.parse().ok()).unwrap_or(usual_fabric(kind));
        let rigged = object.skin.as_ref().and_then(|skin| Rigged::from_skin(&object.mesh, skin));
        let influences = rigged.with_context(|| format!("{name} has lost its skin weights"))?.influences;
        Ok(Self { mesh: object.mesh.clone(), kind, fabric, influences })
    }
}

#[derive(Clone)]
pub struct MeshOutfit {
    pub body: Rigged,
    /// Innermost first, in the pose that the body is bound in.
    pub garments: Vec<MeshGarment>,
}

impl MeshOutfit {
    pub fn meshes(&self) -> impl Iterator<Item = &Mesh> + Clone {
        [&self.body.mesh].into_iter().chain(self.garments.iter().map(|garment| &garment.mesh))
    }

    /// A name that none of its meshes has. Two files may have the same, as garment.obj often is.
    pub fn free_name(&self, wanted: &str) -> String {
        let mut names = [wanted.to_owned()].into_iter().chain((2..).map(|n| format!("{wanted}_{n}")));
        names.find(|name| self.meshes().all(|other| other.name != *name)).unwrap_or_default()
    }

    pub fn whole(&self) -> Mesh {
        Mesh::joined(self.meshes())
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        self.write_moving(None, &[], path)
    }

    /// `morphs` is empty, or has each garment's [`Object::morphs`].
    pub fn write_moving(
        &self,
        clip: Option<&Clip>,
        morphs: &[Vec<Vec<fitroom_capture::Vec3>>],
        path: &Path,
    ) -> Result<()> {
        let note =
            |garment: &MeshGarment| json!({ "version": VERSION, "kind": garment.kind, "fabric": garment.fabric.name });
        let notes: Vec<Value> = self.garments.iter().map(note).collect();
        let mut objects = vec![Object::new(&self.body.mesh, &self.body.influences)];
        for (n, garment) in self.garments.iter().enumerate() {
            let mut object = Object::new(&garment.mesh, &garment.influences);
            object.notes = Some(&notes[n]);
            object.morphs = morphs.get(n).map_or(&[][..], Vec::as_slice);
            objects.push(object);
        }
        write_objects(&objects, Extras { skin: Some(&self.body.skin()), clip }, path)
    }
}
