//! DINOv2's features (Oquab et al. 2023), which are alike on one garment and unlike on the next, whatever their colours.

use std::path::Path;

use anyhow::Result;
use fitroom_capture::picture::Rgb;
use fitroom_capture::tracking::{Network, Sides};
use nalgebra::DMatrix;

use super::parser::tensor;

pub const FEATURES_FILE: &str = "features.onnx";
const PATCH_PX: usize = 14;
const DIMENSIONS: usize = 384;

pub struct FeatureNetwork(Network);

/// A unit column for each patch of a view, row by row.
pub type PatchFeatures = DMatrix<f32>;

impl FeatureNetwork {
    /// `None` where it is not installed.
    pub fn load(assets: &Path) -> Result<Option<Self>> {
        let is_installed = assets.join(FEATURES_FILE).exists();
        Ok(is_installed.then(|| Network::open(assets, FEATURES_FILE, Sides::Free)).transpose()?.map(Self))
    }

    pub fn describe(&mut self, view: &Rgb, (columns, rows): (usize, usize)) -> Result<PatchFeatures> {
        let input = view.resized(columns * PATCH_PX, rows * PATCH_PX);
        let shape = [1, input.height(), input.width(), 3];
        let [values] = self.0.run(shape, &tensor(&input), [("features", DIMENSIONS * columns * rows)])?;
        let mut features = DMatrix::from_vec(DIMENSIONS, columns * rows, values);
        features.column_iter_mut().for_each(|mut patch| patch /= patch.norm().max(1e-6));
        Ok(features)
    }
}
