//! Calibrations that come from the user or lie beside the pictures.

use std::path::Path;

use fitroom_calibration::{Calibration, Camera, yaml};
use serde_json::Value;

use crate::{Error, Result, text};

#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Intrinsics {
    /// fx, fy, cx and cy of the colour camera, for pictures of whatever size the source has.
    Pinhole([f32; 4]),
    Full(Box<Calibration>),
}

impl Intrinsics {
    /// One camera replaces only the colour camera of a sensor that has two.
    pub(super) fn applied(
        &self,
        own: Option<&Calibration>,
        size: (usize, usize),
    ) -> fitroom_calibration::Result<Calibration> {
        let mut given = match self {
            Self::Pinhole(numbers) => Camera::pinhole(size, *numbers).into(),
            Self::Full(calibration) => Calibration::clone(calibration),
        };
        given.depth = given.depth.or_else(|| own?.depth.clone());
        given.check().map(|()| given)
    }
}

/// Open3D's JSON, whose matrix runs column by column, with the depth scale that its recorders add.
fn open3d(text: &str) -> std::result::Result<(Calibration, Option<f32>), String> {
    let json: Value = serde_json::from_str(text).map_err(|cause| format!("this is not JSON: {cause}"))?;
    let number = |value: &Value| value.as_f64().or_else(|| text::number(value.as_str()?)).map(|number| number as f32);
    let matrix: Option<Vec<f32>> =
        json["intrinsic_matrix"].as_array().and_then(|list| list.iter().map(number).collect());
    let numbers = match matrix.as_deref() {
        // Files made by hand often run row by row; the zeros tell which.
        Some(&[fx, 0.0, 0.0, _, fy, 0.0, cx, cy, _] | &[fx, _, cx, 0.0, fy, cy, 0.0, 0.0, _]) => [fx, fy, cx, cy],
        _ => return Err("intrinsic_matrix must be the nine numbers of a camera matrix".to_owned()),
    };
    let (width, height) = number(&json["width"]).zip(number(&json["height"])).ok_or("width and height are missing")?;
    let camera = Camera::pinhole((width as usize, height as usize), numbers);
    camera.check().map_err(|cause| cause.to_string())?;
    Ok((camera.into(), number(&json["depth_scale"]).filter(|&scale| scale > 0.0)))
}

/// Reads OpenCV's YAML or Open3D's JSON. The latter may also give the depth's units per metre.
pub fn read_calibration(path: &Path) -> Result<(Calibration, Option<f32>)> {
    let text = text::read(path)?;
    match text.trim_start().starts_with('{') {
        true => open3d(&text).map_err(|cause| Error::file(path, cause)),
        false => yaml::read(&text).map(|calibration| (calibration, None)).map_err(|cause| Error::file(path, cause)),
    }
}

/// The calibration among the files of a folder, known by its content.
pub(super) fn find_in(folder: &Path) -> Result<Option<(Calibration, Option<f32>)>> {
    let mut files = super::listing::entries(folder)?;
    files.retain(|path| {
        let is_small = path.metadata().is_ok_and(|file| file.len() < 1 << 20);
        let holds_one =
            |text: String| ["intrinsic_matrix", "camera_matrix", "M1:"].iter().any(|key| text.contains(key));
        ["json", "yml", "yaml"].contains(&text::extension(path).as_str())
            && is_small
            && text::read(path).is_ok_and(holds_one)
    });
    match &files[..] {
        [] => Ok(None),
        [file] => read_calibration(file).map(Some),
        [a, b, ..] => {
            Err(Error::file(a, format!("{} is a calibration too; choose one with --calibration", b.display())))
        }
    }
}
