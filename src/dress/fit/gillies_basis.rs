//! The clothing basis of Gillies et al. (section 2): a garment's points as a weighted sum over the shape model's
//! components.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use fitroom_capture::{Vec3, staged, text};
use sha2::{Digest, Sha256};

use super::yan_refit::Refitter;
use crate::body::shape::Model;

const MAGIC: &[u8; 8] = b"FITRBASI";
const VERSION: u32 = 1;
/// How many standard deviations each way the garment is fitted at.
const STEP: f32 = 2.0;

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Basis {
    /// The mean's coordinates, then each component's.
    rows_m: Vec<f32>,
    points: usize,
}

impl Basis {
    pub fn fit(model: &Model, refitter: &Refitter) -> Result<Self> {
        Self::sampled(model.components(), |component, weight| {
            refitter.fitted_m(&model.shaped_m(&[vec![0.0; component], vec![weight]].concat()).0)
        })
    }

    /// Whether a basis from a file has this many points and components, all within reason.
    pub(crate) fn is_of(&self, points: usize, components: usize) -> bool {
        const MOST_COORDINATE_M: f32 = 10.0;
        self.points == points
            && self.rows_m.len() == 3 * points * (components + 1)
            && self.rows_m.iter().all(|m| m.abs() < MOST_COORDINATE_M)
    }

    /// `at` gives the points with one component at a weight.
    pub(crate) fn sampled(components: usize, at: impl Fn(usize, f32) -> Vec<Vec3> + Sync) -> Result<Self> {
        let mut rows_m = at(0, 0.0);
        let points = rows_m.len();
        crate::parallel::map_in_order(
            components,
            |component| Ok([STEP, -STEP].map(|weight| at(component, weight))),
            |_, [more, less]| {
                rows_m.extend(more.iter().zip(less).map(|(more, less)| (more - less) / (2.0 * STEP)));
                Ok(())
            },
        )?;
        Ok(Self { rows_m: rows_m.iter().flatten().copied().collect(), points })
    }

    /// The garment on [`Model::shaped_m`] of a shape.
    pub fn weighted_sum_m(&self, shape: &[f32]) -> Vec<Vec3> {
        let (mean, components) = self.rows_m.split_at(3 * self.points);
        let mut sum = mean.to_vec();
        // Four rows at a time, since the sum's own loads and stores would otherwise cost as much as theirs.
        for (rows, weights) in components.chunks(4 * sum.len()).zip(shape.chunks(4)) {
            let [a, b, c, d] = [0, 1, 2, 3].map(|n| rows.chunks(mean.len()).nth(n).unwrap_or(mean));
            let [p, q, r, s] =
                [0, 1, 2, 3].map(|n| weights.get(n).filter(|_| n * mean.len() < rows.len()).copied().unwrap_or(0.0));
            for ((((sum, a), b), c), d) in sum.iter_mut().zip(a).zip(b).zip(c).zip(d) {
                *sum += p * a + q * b + r * c + s * d;
            }
        }
        sum.as_chunks::<3>().0.iter().map(|&point| point.into()).collect()
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        let mut bytes = [&MAGIC[..], &VERSION.to_le_bytes(), bytemuck::cast_slice(&self.rows_m)].concat();
        bytes.extend(Sha256::digest(&bytes));
        Ok(staged::write(path, &bytes)?)
    }

    /// The basis of a garment with this many points.
    pub fn load(path: &Path, points: usize, model: &Model) -> Result<Self> {
        let bytes = text::read_bytes(path)?;
        let header = [&MAGIC[..], &VERSION.to_le_bytes()].concat();
        let content = bytes.split_last_chunk::<32>().filter(|(content, hash)| Sha256::digest(content)[..] == hash[..]);
        let rows =
            content.and_then(|(content, _)| content.strip_prefix(&header[..])).context("the basis is damaged")?;
        ensure!(rows.len() == 12 * points * (model.components() + 1), "the basis is of another garment");
        Ok(Self { rows_m: rows.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect(), points })
    }
}
