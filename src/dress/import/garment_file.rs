//! Reads a garment's file, and finds its axes, its kind and the body that it was made on.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use fitroom_capture::Vec3;
use fitroom_db::Kind;

use super::mannequin::take_mannequin;
use super::shape_analysis::{GarmentShape, placement, square_up};
use super::walls::keep_one_wall;
use crate::body::shape::Model;
use crate::body::{Rigged, Skinning};
use crate::cloth::Fabric;
use crate::dress::fit::wu_skeleton;
use crate::dress::fit::yan_refit::is_made_on;
use crate::dress::{MeshGarment, MeshOutfit, MeshWearer, layered};
use crate::mesh::axes::{Axis, Hints, Placement, UNITS};
use crate::mesh::{CLAY, Loaded, Material, Mesh, read_objects};

const MOST_POINTS: usize = 2_000_000;

/// A garment before it is put on.
#[non_exhaustive]
pub struct ImportedGarment {
    pub garment: MeshGarment,
    /// The body that it lies on, at rest and with the model's triangles.
    pub(crate) reference: Option<Rigged>,
    /// The body that was left inside it.
    mannequin: Option<Rigged>,
    /// What was assumed of it.
    pub notes: Vec<String>,
    pub(crate) has_true_size: bool,
}

/// The unit and the shift with which a mesh lies on the template, whether that has its hips or its feet at the origin.
fn on_template(mesh: &Mesh, template: &Rigged, hints: Hints) -> Option<(Placement, Mesh)> {
    /// Limits on the garment's box beside the template's. The skew is twice its middle's distance from x = 0.
    const MOST_BELOW_M: f32 = 0.2;
    const MOST_ABOVE_M: f32 = 0.1;
    const MOST_SKEW_M: f32 = 0.3;
    const LEAST_HALF_WIDTH_M: f32 = 0.1;
    let units = hints.unit_m.map_or(UNITS.map(|unit| unit.1).to_vec(), |unit_m| vec![unit_m]);
    let axes = [(Vec3::y(), Vec3::z()), (Vec3::z(), -Vec3::y())]
        .map(|(up, facing)| (hints.up.unwrap_or(Axis(up)), hints.facing.unwrap_or(Axis(facing))));
    let (low, high) = template.mesh.bounds();
    let placements = units.into_iter().flat_map(|unit_m| axes.map(|(up, facing)| Placement { unit_m, up, facing }));
    placements.flat_map(|placement| [(placement, 0.0), (placement, low.y)]).find_map(|(placement, shift_m)| {
        let mut placed = Mesh::new("", mesh.points.clone(), mesh.triangles.clone());
        placement.apply(&mut placed);
        placed.points.iter_mut().for_each(|point| point.y += shift_m);
        let (own_low, own_high) = placed.bounds();
        let is_near = own_low.y > low.y - MOST_BELOW_M
            && own_high.y < high.y + MOST_ABOVE_M
            && (own_low.x + own_high.x).abs() < MOST_SKEW_M
            && own_high.x > LEAST_HALF_WIDTH_M;
        (is_near && is_made_on(&placed, template)).then(|| (placement, mesh.moved_to(placed.points)))
    })
}

/// The mesh upright in metres, and whether it lies on the template.
fn placed(mesh: &Mesh, template: Option<&Rigged>, hints: Hints, notes: &mut Vec<String>) -> (Placement, Mesh, bool) {
    let find = |hints| on_template(mesh, template?, hints).map(|(placement, mesh)| (placement, mesh, true));
    find(hints).unwrap_or_else(|| {
        let placement = placement(mesh, hints);
        let mut upright = mesh.clone();
        placement.apply(&mut upright);
        // The cut alone only raises a doubt. Lying on the template when turned round settles it.
        if hints.facing.is_none() && GarmentShape::of(&upright).looks_backward(&upright) {
            let other = Axis(-placement.facing.0);
            if let Some(found) = find(Hints { up: Some(placement.up), facing: Some(other), ..hints }) {
                return found;
            }
            notes.push(format!("it is cut lower at the back; if it is on backwards, give --garment-facing={other}"));
        }
        (placement, upright, false)
    })
}

/// A garment with no colour of its own would look like skin. A suit's lower pieces get a darker one.
fn dye(MeshGarment { mesh, kind, .. }: &mut MeshGarment) {
    /// A suit's lower pieces end at least this share of its height below its top.
    const LOWER_PIECE_SHARE: f32 = 0.2;
    const UPPER: [[u8; 3]; 5] = [[92, 134, 176], [176, 74, 78], [84, 140, 116], [206, 160, 70], [128, 104, 164]];
    if !mesh.colours.is_empty() || mesh.materials.iter().any(|own| own.colour != CLAY || own.texture.is_some()) {
        return;
    }
    let pieces = mesh.pieces();
    let (low, high) = mesh.bounds();
    let mut tops_m = vec![f32::MIN; mesh.points.len()];
    pieces.iter().zip(&mesh.points).for_each(|(&piece, point)| tops_m[piece] = tops_m[piece].max(point.y));
    let is_lower = |point: u32| {
        kind.has_legs()
            && (!kind.covers_chest() || tops_m[pieces[point as usize]] < high.y - LOWER_PIECE_SHARE * (high.y - low.y))
    };
    let colours = [UPPER[mesh.name.bytes().map(usize::from).sum::<usize>() % UPPER.len()], [62, 72, 96]];
    mesh.material_of = mesh.triangles.iter().map(|triangle| u32::from(is_lower(triangle[0]))).collect();
    mesh.materials = colours.map(|colour| Material { name: "cloth".to_owned(), colour, texture: None }).to_vec();
}

impl ImportedGarment {
    pub fn on_template(model: &Model, garment: MeshGarment) -> Self {
        Self { garment, reference: Some(model.template()), mannequin: None, notes: Vec::new(), has_true_size: true }
    }

    /// The garments of an outfit, as their wearer would have them at rest.
    pub fn from_outfit(model: &Model, outfit: MeshOutfit) -> Result<Vec<Self>> {
        let wearer = MeshWearer::new(model, outfit.body, None)?;
        let motions = wearer.body.motions(&wearer.rest.pose());
        let at_rest = |mut garment: MeshGarment| {
            garment.mesh.points = Skinning::DualQuaternion.apply(
                &garment.mesh.points,
                &std::mem::take(&mut garment.influences),
                &motions,
            );
            Self { reference: Some(wearer.registered(model)), ..Self::on_template(model, garment) }
        };
        Ok(outfit.garments.into_iter().map(at_rest).collect())
    }

    fn from_mesh(model: &Model, mut mesh: Mesh, kind: Option<Kind>, mut hints: Hints) -> Result<Self> {
        const THICKEST_LIGHT_CLOTH_M: f32 = 0.0035;
        const LEAST_SIDE_M: f32 = 0.04;
        const MOST_SIDE_M: f32 = 4.0;
        const MOST_AREA_M2: f32 = 40.0;
        const LONGEST_SLEEVE_REACH_M: f32 = 0.86;
        const LONGEST_FROM_SHOULDERS_M: f32 = 1.9;
        const LONGEST_FROM_WAIST_M: f32 = 1.18;
        ensure!(mesh.points.len() <= MOST_POINTS, "a garment can have {MOST_POINTS} vertices at most");
        let template = model.template();
        let mut notes = Vec::new();
        let mannequin = take_mannequin(model, &mut mesh, hints).map(|fitted| {
            notes.push("left out the mannequin inside it".to_owned());
            let Placement { unit_m, up, facing } = fitted.placement;
            hints = Hints { unit_m: Some(unit_m), up: Some(up), facing: Some(facing) };
            fitted.body
        });
        let (placement, mut mesh, is_on_template) =
            placed(&mesh, mannequin.is_none().then_some(&template), hints, &mut notes);
        let thickness_m = keep_one_wall(&mut mesh);
        if let Some(thickness_m) = thickness_m {
            notes.push(format!(
                "its cloth is {:.1} mm thick, and is worn as one wall where the inner one is",
                1e3 * thickness_m
            ));
        }
        if !is_on_template && mannequin.is_none() {
            notes.extend(
                square_up(&mut mesh)
                    .map(|yaw_rad| format!("turned by {:.0} degrees to face the front", yaw_rad.to_degrees().abs())),
            );
        }
        let reference = is_on_template.then_some(template);
        let outline = GarmentShape::of(&mesh);
        let size_m = outline.high - outline.low;
        ensure!(
            size_m.min() > LEAST_SIDE_M && size_m.max() < MOST_SIDE_M && mesh.area() < MOST_AREA_M2,
            "this is no garment that goes round a body: read as {placement}, it is {:.2} by {:.2} by {:.2} m",
            size_m.x,
            size_m.y,
            size_m.z
        );
        notes.push(format!("read as {placement}{}", if reference.is_some() { ", on the template" } else { "" }));
        notes.extend(kind.is_none().then(|| format!("taken to be of the kind {}", outline.kind())));
        // Nobody has arms or legs this long, so the unit was a coincidence.
        let is_outsize = outline.reach > LONGEST_SLEEVE_REACH_M
            || size_m.y > if outline.shoulders.is_some() { LONGEST_FROM_SHOULDERS_M } else { LONGEST_FROM_WAIST_M };
        let has_true_size =
            hints.unit_m.is_some() || reference.is_some() || placement.unit_name().is_some() && !is_outsize;
        let mut garment = MeshGarment::new(mesh, kind.unwrap_or(outline.kind()));
        if thickness_m.is_some_and(|m| m > THICKEST_LIGHT_CLOTH_M) {
            garment.fabric = Fabric::WOOL;
        }
        dye(&mut garment);
        Ok(Self { garment, mannequin, reference, notes, has_true_size })
    }

    /// One garment, or all those of a dressed body's file.
    pub fn read(model: &Model, path: &Path, kind: Option<Kind>, hints: Hints) -> Result<Vec<Self>> {
        let mut objects = read_objects(path)?;
        let Loaded { mesh, skin, warnings, .. } = objects.remove(0);
        let patterns = match skin.and_then(|skin| Rigged::from_skin(&mesh, &skin)).filter(|_| !objects.is_empty()) {
            Some(body) => objects
                .iter()
                .map(MeshGarment::from_object)
                .collect::<Result<_>>()
                .and_then(|garments| Self::from_outfit(model, MeshOutfit { body, garments })),
            None => {
                let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
                let mut mesh =
                    if objects.is_empty() { mesh } else { Mesh::joined(objects.iter().map(|object| &object.mesh)) };
                mesh.name = name;
                Self::from_mesh(model, mesh, kind, hints).map(|pattern| vec![pattern])
            }
        };
        let mut patterns = patterns.with_context(|| path.display().to_string())?;
        patterns.iter_mut().take(1).for_each(|pattern| pattern.notes.extend(warnings.iter().cloned()));
        Ok(patterns)
    }

    /// The garment on a body at rest with the model's triangles: its own, or else the mean body.
    pub fn on_reference(&self, model: &Model) -> Result<(Rigged, MeshGarment)> {
        if let Some(body) = self.mannequin.clone() {
            let worn = layered(MeshOutfit { body, garments: vec![self.garment.clone()] });
            return Self::from_outfit(model, worn)?.remove(0).on_reference(model);
        }
        let reference = self.reference.clone().unwrap_or_else(|| model.body(&[]));
        let garment = match self.reference {
            Some(_) => self.garment.clone(),
            None => wu_skeleton::put_on(&reference, &self.sized_for(&reference)),
        };
        Ok((reference, MeshGarment { influences: Vec::new(), ..garment }))
    }

    /// Scales a garment with no true size until it suits a body.
    pub(crate) fn sized_for(&self, body: &Rigged) -> MeshGarment {
        /// A garment suits a chest whose girth is this many of its half breadths.
        const CHEST_HALF_BREADTHS: f32 = 5.7;
        /// A waistband's girth over the waist's.
        const WAISTBAND_RATIO: f32 = 1.04;
        /// The scale by length may exceed that by girth by this factor.
        const MOST_SCALE_RATIO: f32 = 1.25;
        let mut garment = self.garment.clone();
        if !self.has_true_size {
            let outline = GarmentShape::of(&garment.mesh);
            let joints_m = body.joints_m();
            let girth_m = |name: &str| {
                crate::mesh::section::length(&wu_skeleton::path_m(body, &crate::body::tape::Parts::of(body), name))
            };
            let by_girth = if garment.kind.covers_chest() {
                girth_m("chest") / (CHEST_HALF_BREADTHS * outline.half_breadth)
            } else {
                WAISTBAND_RATIO * girth_m("waist") / outline.top_girth
            };
            let arm_m: f32 = [4, 7, 8, 9].windows(2).map(|pair| (joints_m[pair[0]] - joints_m[pair[1]]).norm()).sum();
            let drop_m = joints_m[if garment.kind.covers_chest() { 4 } else { 1 }].y - body.mesh.bounds().0.y;
            let by_length = (arm_m / outline.reach).min(drop_m / (outline.high.y - outline.low.y));
            let [across, along] =
                [by_girth.max(by_length.min(MOST_SCALE_RATIO * by_girth)), by_length.min(MOST_SCALE_RATIO * by_girth)];
            garment
                .mesh
                .points
                .iter_mut()
                .for_each(|point| *point = point.component_mul(&Vec3::new(across, along, across)));
        }
        garment
    }
}
