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
    /// One camera replaces only the colour camera of a sensor that has two. Bare numbers are taken to be for the depth
    /// pictures if their centre lies nearer the middle of those.
    pub(super) fn applied(
        &self,
        own: Option<&Calibration>,
        colour_size: (usize, usize),
        depth_size: Option<(usize, usize)>,
    ) -> fitroom_calibration::Result<Calibration> {
        let mut given = match self {
            Self::Pinhole(numbers @ [_, _, cx, _]) => {
                let off_centre = |size: (usize, usize)| (2.0 * cx / size.0 as f32 - 1.0).abs();
                let depth_size = depth_size.filter(|_| own.is_none_or(|own| own.depth.is_none()));
                let size = depth_size.filter(|&size| off_centre(size) < off_centre(colour_size)).unwrap_or(colour_size);
                Camera::pinhole(size, *numbers).into()
            }
            Self::Full(calibration) => Calibration::clone(calibration),
        };
        given.depth = given.depth.or_else(|| own?.depth.clone());
        given.check().map(|()| given)
    }
}

/// What a calibration file says of the pictures that it lies beside.
#[derive(Default)]
pub(super) struct Beside {
    pub calibration: Option<Calibration>,
    pub depth_scale: Option<f32>,
    pub fps: Option<f64>,
}

/// Open3D's JSON, whose matrix runs column by column, with the depth scale and the rate that its recorders add.
fn open3d(text: &str) -> std::result::Result<(Calibration, Option<f32>, Option<f64>), String> {
    let json: Value = serde_json::from_str(text).map_err(|cause| format!("this is not JSON: {cause}"))?;
    let number = |value: &Value| value.as_f64().or_else(|| text::number(value.as_str()?)).map(|number| number as f32);
    let fields = json.as_object().into_iter().flatten();
    for (key, value) in fields {
        yaml::check_lens_model(key, &value.to_string()).map_err(|cause| cause.to_string())?;
    }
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
    let fps = number(&json["fps"]).filter(|fps| (0.1..=1000.0).contains(fps)).map(f64::from);
    Ok((camera.into(), number(&json["depth_scale"]).filter(|&scale| scale > 0.0), fps))
}

fn read_file(path: &Path) -> Result<(Calibration, Option<f32>, Option<f64>)> {
    let text = text::read(path)?;
    match text.trim_start().starts_with('{') {
        true => open3d(&text).map_err(|cause| Error::file(path, cause)),
        false => {
            yaml::read(&text).map(|calibration| (calibration, None, None)).map_err(|cause| Error::file(path, cause))
        }
    }
}

/// Reads OpenCV's or ROS's YAML, or Open3D's JSON. The latter may also give the depth's units per metre.
pub fn read_calibration(path: &Path) -> Result<(Calibration, Option<f32>)> {
    read_file(path).map(|(calibration, depth_scale, _)| (calibration, depth_scale))
}

/// The calibration among the files of a folder, known by its content.
pub(super) fn find_in(folder: &Path) -> Result<Beside> {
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
        [] => Ok(Beside::default()),
        [file] => read_file(file).map(|(calibration, depth_scale, fps)| Beside {
            calibration: Some(calibration),
            depth_scale,
            fps,
        }),
        [a, b, ..] => {
            Err(Error::file(a, format!("{} is a calibration too; choose one with --calibration", b.display())))
        }
    }
}
