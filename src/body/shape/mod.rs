//! A statistical model of body shape: a mean and its principal components (Hu et al., section 5.1).

mod makehuman;
mod mean_value;
mod pca;
mod population;
mod tailor;

use std::path::Path;

use anyhow::{Context, Result, ensure};
use fitroom_capture::{Vec3, staged, text};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::Rigged;
use super::skeleton::{BONES, Joints, NODES};
use crate::mesh::{Influence, Mesh};
pub use pca::from_scans;
pub use population::from_makehuman;
pub use tailor::{Sex, Tailor, WantedMeasurements};

#[doc(hidden)]
pub use crate::released::body_shape::*;

pub const MODEL_FILE: &str = "body-v1.model";
const MAGIC: &[u8; 8] = b"FITRBODY";
const VERSION: u32 = 1;

/// Bodies are in metres, at rest, facing +Z. A shape is a weight for each component, in standard deviations.
#[derive(Serialize, Deserialize)]
pub struct Model {
    pub(super) triangles: Vec<[u32; 3]>,
    pub(super) influences: Vec<Influence>,
    /// The mesh's points, then the joints.
    mean_m: Vec<Vec3>,
    /// For each of those, how each component moves it.
    basis_m: Vec<Vec3>,
    /// The body that garments are made on: its points, then its joints.
    template_m: Vec<Vec3>,
    /// Dotted with a shape, this is near -1 for women and 1 for men. Empty where the sample did not say.
    sex: Vec<f32>,
    /// The share of the sample's variance that the components hold.
    pub explained: f32,
}

impl Model {
    /// A model of one body alone, at rest as it is bound.
    pub(super) fn of_one(body: &Rigged) -> Self {
        let mean_m = Vec::from_iter(body.mesh.points.iter().copied().chain(body.joints_m()));
        let triangles = body.mesh.triangles.clone();
        let influences = body.influences.clone();
        Self {
            triangles,
            influences,
            basis_m: vec![Vec3::zeros(); mean_m.len()],
            template_m: mean_m.clone(),
            mean_m,
            sex: Vec::new(),
            explained: 1.0,
        }
    }

    pub fn components(&self) -> usize {
        self.basis_m.len() / self.mean_m.len()
    }

    pub fn point_count(&self) -> usize {
        self.influences.len()
    }

    /// How each component moves a point. Joints follow the mesh's points.
    #[inline]
    pub(super) fn moves_m(&self, point: usize, components: usize) -> &[Vec3] {
        &self.basis_m[point * components..][..components]
    }

    /// The points and joints of a shape. Components that it leaves out are 0.
    pub fn shaped_m(&self, shape: &[f32]) -> (Vec<Vec3>, Joints) {
        let moved = |(mean, moves): (&Vec3, &[Vec3])| {
            moves.iter().zip(shape).fold(*mean, |sum, (step, weight)| sum + step * *weight)
        };
        let mut points: Vec<Vec3> = self
            .mean_m
            .par_iter()
            .zip(self.basis_m.par_chunks_exact(self.components()))
            .with_min_len(4000)
            .map(moved)
            .collect();
        let joints = points.split_off(self.point_count());
        (points, std::array::from_fn(|node| joints[node]))
    }

    /// A body of a shape, standing on y = 0.
    pub fn body(&self, shape: &[f32]) -> Rigged {
        let (mut points, joints) = self.shaped_m(shape);
        let floor = Vec3::y() * points.iter().map(|point| point.y).fold(f32::MAX, f32::min);
        points.iter_mut().for_each(|point| *point -= floor);
        self.rigged(points, joints.map(|joint| joint - floor))
    }

    /// The body that garments are made on. The standard model's is MakeHuman's base mesh, with its hips near the origin.
    pub fn template(&self) -> Rigged {
        let (points, joints) = self.template_m.split_at(self.point_count());
        self.rigged(points.to_vec(), std::array::from_fn(|node| joints[node]))
    }

    /// A body at rest with the model's triangles.
    pub fn rigged(&self, points_m: Vec<Vec3>, joints_m: Joints) -> Rigged {
        Rigged {
            mesh: Mesh::new("body", points_m, self.triangles.clone()),
            bind: joints_m.map(Into::into),
            influences: self.influences.clone(),
        }
    }

    pub fn has_triangles_of(&self, mesh: &Mesh) -> bool {
        mesh.triangles == self.triangles
    }

    /// The shape, and the shift from [`Model::shaped_m`], that come nearest to the model's points on a body at rest.
    pub fn project(&self, points_m: &[Vec3]) -> (Vec<f32>, Vec3) {
        const PROJECTION_SAMPLES: usize = 1500;
        const RIDGE_M2: f64 = 1e-4;
        let count = self.components();
        let samples = crate::mesh::sampling::samples(&self.body(&[]).mesh, PROJECTION_SAMPLES);
        let slopes = DMatrix::from_fn(count + 3, 3 * samples.len(), |unknown, row| {
            let moves = self.moves_m(samples[row / 3].corner, count);
            moves.get(unknown).map_or_else(|| f32::from(unknown - count == row % 3), |step| step[row % 3])
        });
        let offset =
            |row: usize, _| (points_m[samples[row / 3].corner] - self.mean_m[samples[row / 3].corner])[row % 3];
        let normal = (&slopes * slopes.transpose()).cast::<f64>() + DMatrix::identity(count + 3, count + 3) * RIDGE_M2;
        let wanted = (&slopes * DVector::from_fn(slopes.ncols(), offset)).cast::<f64>();
        let found = normal.cholesky().map_or_else(|| &wanted * 0.0, |normal| normal.solve(&wanted)).cast::<f32>();
        (found.as_slice()[..count].to_vec(), Vec3::from_row_slice(&found.as_slice()[count..]))
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        let mut bytes = [&MAGIC[..], &VERSION.to_le_bytes(), &postcard::to_stdvec(self)?].concat();
        bytes.extend(Sha256::digest(&bytes));
        Ok(staged::write(path, &bytes)?)
    }

    fn decode(bytes: &[u8]) -> Result<Self> {
        let (version, _) =
            bytes.strip_prefix(MAGIC).and_then(<[u8]>::split_first_chunk).context("this is not a body model")?;
        ensure!(u32::from_le_bytes(*version) <= VERSION, "a newer fitroom wrote this body model");
        let content = bytes.split_last_chunk::<32>().filter(|(content, hash)| Sha256::digest(content)[..] == hash[..]);
        let model = content.and_then(|(content, _)| postcard::from_bytes::<Self>(content.get(12..)?).ok());
        model.filter(Self::is_sound).context("the body model is damaged or cut off")
    }

    fn is_sound(&self) -> bool {
        self.mean_m.len() == self.point_count() + NODES
            && self.template_m.len() == self.mean_m.len()
            && self.components() > 0
            && self.basis_m.len() == self.components() * self.mean_m.len()
            && !self.triangles.is_empty()
            && self.triangles.iter().flatten().all(|&point| (point as usize) < self.point_count())
            && self
                .influences
                .iter()
                .flatten()
                .all(|&(bone, weight)| usize::from(bone) < BONES && (0.0..=1.0).contains(&weight))
            && self.mean_m.iter().chain(&self.basis_m).chain(&self.template_m).all(|point| point.norm() < 100.0)
    }

    pub fn load(path: &Path) -> Result<Self> {
        Self::decode(&text::read_bytes(path)?).with_context(|| path.display().to_string())
    }

    /// The one that `fitroom assets install` puts in the folder `assets`.
    pub fn installed(assets: &Path) -> Result<Self> {
        let path = assets.join(MODEL_FILE);
        anyhow::ensure!(path.exists(), "{} is missing. Run `fitroom assets install`", path.display());
        Self::load(&path)
    }
}

#[cfg(test)]
impl Model {
    /// Forty loose points and two components.
    pub(super) fn random(random: &mut impl rand::Rng) -> Self {
        let influences = (0..40).map(|_| super::rig::heaviest(&std::array::from_fn(|_| random.random()))).collect();
        let mut points =
            |count: usize| (0..count).map(|_| Vec3::from_fn(|_, _| random.random_range(-0.3..0.3))).collect();
        Self {
            triangles: Vec::new(),
            influences,
            template_m: Vec::new(),
            mean_m: points(40 + NODES),
            basis_m: points(2 * (40 + NODES)),
            sex: Vec::new(),
            explained: 1.0,
        }
    }
}
