//! A garment mesh as the mirror keeps it: with a light body and a small basis, so that it needs no body model.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use fitroom_capture::picture::{decode_png, encode_png};
use fitroom_capture::{Vec2, Vec3};
use fitroom_db::Kind;
use serde::{Deserialize, Serialize};

use super::sizing::breadths::{Breadths, regression, torso_m};
use super::{Basis, ImportedGarment, MeshGarment, Refitter, with_weights};
use crate::body::Rigged;
use crate::body::shape::Model;
use crate::body::skeleton::{BONES, HEAD, NODES, Paired};
use crate::mesh::{AabbTree, Influence, Material, Mesh, decimate};

/// The second differs only in that its textures' alpha is their opacity. The first is written where that changes nothing.
const VERSION: u32 = 2;
/// A weight of the basis is this much of a breadth.
const UNIT: f32 = 0.025;
const LONGEST_TEXTURE_PX: usize = 1024;

#[derive(Serialize, Deserialize)]
struct Stored {
    kind: Kind,
    fabric: String,
    usual: Breadths,
    /// Of the garment's points, then the body's, then its joints.
    basis: Basis,
    /// Of the garment and of the body.
    triangles: [Vec<[u32; 3]>; 2],
    influences: [Vec<Influence>; 2],
    colours: Vec<[u8; 3]>,
    uvs: Vec<[Vec2; 3]>,
    material_of: Vec<u32>,
    /// Each one's colour, and its texture as PNG.
    materials: Vec<([u8; 3], Option<Vec<u8>>)>,
}

#[derive(Clone)]
pub struct Solid {
    /// On `body`, which is the mean one at rest.
    pub garment: MeshGarment,
    pub body: Rigged,
    pub usual: Breadths,
    basis: Basis,
}

/// A body with few triangles and no head or hands, and the full one's point that each of its points is.
fn lightened(body: &Rigged) -> (Rigged, Vec<usize>) {
    const CRUMB_TRIANGLES: usize = 500;
    const BODY_ERROR_M: f32 = 0.006;
    const LONGEST_BODY_EDGE_M: f32 = 0.11;
    let mut mesh = body.mesh.clone();
    let parts = body.parts();
    let points = &body.mesh.points;
    mesh.keep_triangles(|n| {
        usize::from(parts[n]) != HEAD && !matches!(Paired::of(parts[n].into()), Some(Paired::Hand | Paired::Toes))
    });
    mesh.keep_pieces(|triangles, _| triangles > CRUMB_TRIANGLES);
    decimate(&mut mesh, BODY_ERROR_M, LONGEST_BODY_EDGE_M);
    let tree = AabbTree::of_points(points.iter().copied());
    let nearest = |point: &Vec3| {
        tree.nearest(*point, f32::MAX, |n| (points[n] - point).norm_squared()).map_or(0, |found| found.0)
    };
    let kept = Vec::from_iter(mesh.points.iter().map(nearest));
    mesh.points = kept.iter().map(|&n| points[n]).collect();
    (Rigged { mesh, bind: body.bind, influences: kept.iter().map(|&n| body.influences[n]).collect() }, kept)
}

impl Solid {
    pub fn make(model: &Model, pattern: &ImportedGarment) -> Result<Self> {
        /// A garment with more points than this, and no texture, is decimated.
        const MOST_GARMENT_POINTS: usize = 12_000;
        const GARMENT_ERROR_M: f32 = 0.0012;
        const LONGEST_GARMENT_EDGE_M: f32 = 0.03;
        let (reference, mut own) = pattern.on_reference(model)?;
        let (usual, shapes) = regression(model);
        if own.mesh.points.len() > MOST_GARMENT_POINTS && own.mesh.uvs.is_empty() {
            decimate(&mut own.mesh, GARMENT_ERROR_M, LONGEST_GARMENT_EDGE_M);
        }
        let refitter = Refitter::new(&reference, &own);
        let (points_m, joints_m) = model.shaped_m(&[]);
        let mean = model.rigged(points_m, joints_m);
        let (body, kept) = lightened(&mean);
        let at = |breadth: usize, weight: f32| {
            let (body_m, joints_m) = model.shaped_m((shapes.column(breadth) * UNIT * weight).as_slice());
            refitter.fitted_m(&body_m).into_iter().chain(kept.iter().map(|&n| body_m[n])).chain(joints_m).collect()
        };
        let garment = MeshGarment { mesh: own.mesh.moved_to(refitter.fitted_m(&mean.mesh.points)), ..own.clone() };
        Ok(Self { garment: with_weights(&mean, garment), body, usual, basis: Basis::sampled(usual.len(), at)? })
    }

    /// The garment's points, and the body, for a person with these breadths.
    pub fn shaped(&self, breadths: &Breadths) -> (Vec<Vec3>, Rigged) {
        const LEAST_BASIS_WEIGHT: f32 = -2.5;
        const MOST_BASIS_WEIGHT: f32 = 6.0;
        let weights = (breadths - self.usual).map(|more| (more / UNIT).clamp(LEAST_BASIS_WEIGHT, MOST_BASIS_WEIGHT));
        let mut points_m = self.basis.weighted_sum_m(weights.as_slice());
        let joints_m = points_m.split_off(points_m.len() - NODES);
        let mesh = self.body.mesh.moved_to(points_m.split_off(self.garment.influences.len()));
        (
            points_m,
            Rigged {
                mesh,
                bind: std::array::from_fn(|n| joints_m[n].into()),
                influences: self.body.influences.clone(),
            },
        )
    }

    pub fn encode(&self) -> Result<Vec<u8>> {
        let MeshGarment { mesh, kind, fabric, influences } = self.garment.clone();
        let version = if mesh.materials.iter().any(Material::is_see_through) { VERSION } else { 1 };
        let material = |own: &Material| {
            let png = own.texture.as_ref().map(|texture| {
                encode_png(
                    &texture.resized(texture.width().min(LONGEST_TEXTURE_PX), texture.height().min(LONGEST_TEXTURE_PX)),
                )
            });
            (own.colour, png)
        };
        let stored = Stored {
            kind,
            fabric: fabric.name.to_owned(),
            usual: self.usual,
            basis: self.basis.clone(),
            materials: mesh.materials.iter().map(material).collect(),
            triangles: [mesh.triangles, self.body.mesh.triangles.clone()],
            influences: [influences, self.body.influences.clone()],
            colours: mesh.colours,
            uvs: mesh.uvs,
            material_of: mesh.material_of,
        };
        Ok(postcard::to_stdvec(&(version, stored))?)
    }

    pub fn decode(bytes: &[u8]) -> Result<Self> {
        const SHORTEST_TORSO_M: f32 = 0.1;
        const LONGEST_TORSO_M: f32 = 2.0;
        const DAMAGED: &str = "the garment's mesh is damaged; add or import it again";
        let (version, rest) = postcard::take_from_bytes::<u32>(bytes).context(DAMAGED)?;
        ensure!(version <= VERSION, "a newer fitroom wrote the garment's mesh");
        let stored = postcard::from_bytes(rest).ok().filter(Stored::is_sound).context(DAMAGED)?;
        let Stored {
            kind,
            fabric,
            usual,
            basis,
            triangles: [own, skin],
            influences: [influences, skin_influences],
            ..
        } = stored;
        let material = |(colour, png): (_, Option<Vec<u8>>)| {
            let texture = png.map(|png| decode_png::<[u8; 4]>(&png).context(DAMAGED)).transpose()?;
            let alpha = |own: u8| if version == 1 { 255 } else { own };
            let texture = texture.map(|texture| Arc::new(texture.map(|[r, g, b, own]| [r, g, b, alpha(own)])));
            Ok(Material { name: "cloth".to_owned(), colour, texture })
        };
        let mut mesh = Mesh::new(kind.name(), Vec::new(), own);
        mesh.materials = stored.materials.into_iter().map(material).collect::<Result<_>>()?;
        mesh.colours = stored.colours;
        mesh.uvs = stored.uvs;
        mesh.material_of = stored.material_of;
        let garment = MeshGarment { mesh, kind, fabric: fabric.parse().ok().context(DAMAGED)?, influences };
        let body = Rigged {
            mesh: Mesh::new("body", Vec::new(), skin),
            bind: [Default::default(); NODES],
            influences: skin_influences,
        };
        let mut solid = Self { garment, body, usual, basis };
        (solid.garment.mesh.points, solid.body) = solid.shaped(&usual);
        ensure!((SHORTEST_TORSO_M..LONGEST_TORSO_M).contains(&torso_m(&solid.body.joints_m())), DAMAGED);
        Ok(solid)
    }
}

impl Stored {
    fn is_sound(&self) -> bool {
        let counts = self.influences.each_ref().map(Vec::len);
        let faces = self.triangles[0].len();
        let is_whole = |n: usize| {
            !self.triangles[n].is_empty()
                && self.triangles[n].iter().flatten().all(|&point| (point as usize) < counts[n])
        };
        let is_weighed = |four: &Influence| {
            four[0].1 > 0.0
                && four.iter().all(|&(bone, weight)| usize::from(bone) < BONES && (0.0..=1.0).contains(&weight))
        };
        is_whole(0)
            && is_whole(1)
            && self.influences.iter().flatten().all(is_weighed)
            && self.usual.iter().all(|breadth| (0.0..2.0).contains(breadth))
            && self.basis.is_of(counts[0] + counts[1] + NODES, self.usual.len())
            && [0, counts[0]].contains(&self.colours.len())
            && [self.uvs.len(), self.material_of.len()].iter().all(|count| [0, faces].contains(count))
            && self.material_of.iter().all(|&n| (n as usize) < self.materials.len())
    }
}
