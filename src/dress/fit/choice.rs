//! Chooses a method for each garment, and dresses a body in them.

use std::cell::LazyCell;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use fitroom_capture::Vec3;
use sha2::{Digest, Sha256};

use super::wu_skeleton;
use super::yan_refit::Refitter;
use crate::body::motion::{Armpits, Clearance};
use crate::body::shape::Model;
use crate::body::skeleton::Pose;
use crate::cloth::Fabric;
use crate::dress::simulate::drape::Drape;
use crate::dress::simulate::mode::DrapeMode;
use crate::dress::{Basis, Fit, ImportedGarment, MeshGarment, MeshOutfit, MeshWearer, inside_share, layered};

/// With more of a garment inside the body than this, room is made for it, and failing that it is reported.
pub(crate) const MOST_INSIDE_SHARE: f32 = 0.001;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    Skeleton,
    Refit,
    Basis,
}

impl Method {
    pub fn name(self) -> &'static str {
        ["skeleton", "refit", "basis"][self as usize]
    }
}

/// How one garment went on.
#[non_exhaustive]
pub struct GarmentFit {
    pub method: Method,
    pub fit: Fit,
    pub notes: Vec<String>,
    /// Of its vertices, over 2 mm inside the body.
    pub inside_share: f32,
}

#[non_exhaustive]
pub struct DressedBody {
    pub outfit: MeshOutfit,
    pub fittings: Vec<GarmentFit>,
}

#[non_exhaustive]
pub struct MeshDresser<'a> {
    pub model: &'a Model,
    /// Without one, each garment gets the best that it allows.
    pub method: Option<Method>,
    pub fabric: Option<Fabric>,
    /// Where bases are kept between runs.
    pub bases: Option<PathBuf>,
}

/// The garments of an outfit at rest, once its body has moved to a pose.
fn carried(at_rest: &MeshOutfit, pose: &Pose) -> Result<Vec<MeshGarment>> {
    crate::stop::check()?;
    let mut garments = at_rest.garments.clone();
    let mut drape = Drape::new(&at_rest.body, &garments, &[], DrapeMode::Blend);
    drape.settle(pose);
    drape.polish(&mut garments);
    Ok(garments)
}

fn inside_shares(outfit: &MeshOutfit) -> Vec<f32> {
    Vec::from_iter(outfit.garments.iter().map(|garment| inside_share(&outfit.body.mesh, &garment.mesh.points)))
}

impl<'a> MeshDresser<'a> {
    pub fn new(model: &'a Model) -> Self {
        Self { model, method: None, fabric: None, bases: None }
    }

    /// The stored basis, which is made if there is none that opens.
    pub fn basis(&self, garment: &MeshGarment, refitter: &Refitter, notes: &mut Vec<String>) -> Result<Basis> {
        let probe = self.model.shaped_m(&vec![1.0; self.model.components()]).0;
        let hash = garment
            .mesh
            .points
            .iter()
            .chain(&probe)
            .flatten()
            .fold(Sha256::new_with_prefix(garment.kind.name()), |hash, at| hash.chain_update(at.to_le_bytes()));
        let path = self.bases.as_ref().map(|folder| folder.join(format!("{:x}.basis", hash.finalize())));
        if let Some(basis) =
            path.as_ref().and_then(|path| Basis::load(path, garment.mesh.points.len(), self.model).ok())
        {
            return Ok(basis);
        }
        let basis = Basis::fit(self.model, refitter)?;
        if let Some(path) = path {
            basis.save(&path)?;
            notes.push(format!("its basis is now stored in {}", path.display()));
        }
        Ok(basis)
    }

    /// The garment on the body at rest, and its points when nothing stretches it.
    fn fit(
        &self,
        wearer: &MeshWearer,
        pattern: &ImportedGarment,
        method: Method,
        notes: &mut Vec<String>,
    ) -> Result<(MeshGarment, Vec<Vec3>)> {
        if method == Method::Skeleton {
            notes.extend(
                (!pattern.has_true_size).then(|| {
                    "it has no true size, and is scaled to the body; --garment-units overrides that".to_owned()
                }),
            );
            let mut garment = pattern.sized_for(&wearer.rest);
            garment.fabric = self.fabric.unwrap_or(garment.fabric);
            return Ok((wu_skeleton::put_on(&wearer.rest, &garment), garment.mesh.points));
        }
        let (reference, garment) = pattern.on_reference(self.model)?;
        let refitter = Refitter::new(&reference, &garment);
        let points_m = if method == Method::Basis {
            let (shape, shift_m) = self.model.project(&wearer.registered_m);
            self.basis(&garment, &refitter, notes)?.weighted_sum_m(&shape).iter().map(|point| point + shift_m).collect()
        } else {
            refitter.fitted_m(&wearer.registered_m)
        };
        let mesh = refitter.pushed_out(points_m, &wearer.rest);
        notes.push(format!("resized to the body, with {:.0}% of its cloth", 100.0 * mesh.area() / garment.mesh.area()));
        let cut_m = mesh.points.clone();
        Ok((MeshGarment { mesh, fabric: self.fabric.unwrap_or(garment.fabric), ..garment.clone() }, cut_m))
    }

    /// `patterns` go on innermost first.
    pub fn dress(&self, wearer: &MeshWearer, patterns: &[ImportedGarment]) -> Result<DressedBody> {
        /// A body with no joint turned by more than this is at rest.
        const AT_REST_RAD: f32 = 0.01;
        /// The pose is changed only if that leaves less than this much of what was inside.
        const WORTHWHILE_RATIO: f32 = 0.7;
        /// Tried in turn, beyond what bare arms need.
        const EXTRA_SPREADS_RAD: [f32; 3] = [0.0, 0.06, 0.12];
        let worst = |shares: &[f32]| shares.iter().copied().fold(0.0, f32::max);
        let mut outfit = MeshOutfit { body: wearer.rest.clone(), garments: Vec::new() };
        let mut fittings = Vec::new();
        for pattern in patterns {
            crate::stop::check()?;
            let best = if pattern.reference.is_some() { Method::Refit } else { Method::Skeleton };
            let method = self.method.unwrap_or(best);
            let mut notes = pattern.notes.clone();
            let (mut garment, cut_m) = self.fit(wearer, pattern, method, &mut notes)?;
            let name = garment.mesh.name.clone();
            ensure!(garment.mesh.points.iter().all(|point| point.norm() < 1e4), "{name} could not be put on");
            garment.mesh.name = outfit.free_name(&name);
            fittings.push(GarmentFit {
                method,
                fit: Fit::of(&wearer.rest, &garment, &cut_m),
                notes,
                inside_share: 0.0,
            });
            outfit.garments.push(garment);
        }
        let at_rest = layered(outfit);
        let pose = wearer.body.pose();
        let is_posed = pose.turns.iter().any(|turn| turn.angle() > AT_REST_RAD);
        let garments = if is_posed { carried(&at_rest, &pose)? } else { at_rest.garments.clone() };
        let mut outfit = MeshOutfit { body: wearer.body.clone(), garments };
        let mut shares = inside_shares(&outfit);
        let mut is_moved = false;
        let armpits = LazyCell::new(|| Armpits::of(&wearer.rest));
        let cleared = LazyCell::new(|| Clearance::of(&wearer.rest).applied(pose.clone()));
        for extra_rad in EXTRA_SPREADS_RAD {
            if !is_posed || worst(&shares) <= MOST_INSIDE_SHARE {
                break;
            }
            let pose = armpits.opened(Pose::clone(&cleared), extra_rad);
            let roomier = MeshOutfit { body: wearer.rest.rebound(&pose), garments: carried(&at_rest, &pose)? };
            let roomier_shares = inside_shares(&roomier);
            if worst(&roomier_shares) > WORTHWHILE_RATIO * worst(&shares) {
                break;
            }
            outfit = roomier;
            shares = roomier_shares;
            is_moved = true;
        }
        if is_moved && let Some(first) = fittings.first_mut() {
            first.notes.push("the arms pressed on the trunk, and were moved out to make room".to_owned());
        }
        fittings.iter_mut().zip(shares).for_each(|(fitting, share)| fitting.inside_share = share);
        Ok(DressedBody { outfit, fittings })
    }
}
