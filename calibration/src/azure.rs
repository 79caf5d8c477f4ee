//! The calibration of an Azure Kinect or Orbbec Femto.

use serde_json::Value;

use crate::{Calibration, Camera, Error, Pose, Result, Vec2, Vec3, fail};

/// A camera from the SDK's parameters in pixels: cx, cy, fx, fy, k1 to k6, codx, cody, p2, p1.
pub fn camera(size: (usize, usize), parameters: [f32; 14]) -> Camera {
    let [cx, cy, fx, fy, k1, k2, k3, k4, k5, k6, _, _, p2, p1] = parameters;
    Camera { distortion: [k1, k2, p1, p2, k3, k4, k5, k6], ..Camera::pinhole(size, [fx, fy, cx, cy]) }
}

fn numbers<const N: usize>(list: &Value, what: &str) -> Result<[f32; N]> {
    let found: Option<Vec<f32>> = (0..N).map(|n| list[n].as_f64().map(|number| number as f32)).collect();
    found.and_then(|found| found.try_into().ok()).ok_or_else(|| Error(format!("the calibration lacks its {what}")))
}

/// The file's numbers are shares of the whole sensor, of which each mode is a scaled crop.
fn in_mode(entry: &Value, size: (usize, usize), scale_px: Vec2, crop_px: Vec2) -> Result<Camera> {
    let mut found = camera(size, numbers(&entry["Intrinsics"]["ModelParameters"], "lens parameters")?);
    found.focal_px.component_mul_assign(&scale_px);
    found.centre_px = (found.centre_px.component_mul(&scale_px) - crop_px).add_scalar(-0.5);
    Ok(found)
}

fn depth_camera(entry: &Value, size: (usize, usize)) -> Result<Camera> {
    // The side of the whole sensor in the mode's pixels, and the corner of its crop.
    let (side_px, crop_px) = match size {
        (640, 576) => (1024.0, Vec2::new(192.0, 180.0)),
        (320, 288) => (512.0, Vec2::new(96.0, 90.0)),
        (1024, 1024) | (512, 512) => (size.0 as f32, Vec2::zeros()),
        (width, height) => return fail(format!("{width}x{height} is no depth mode of the Azure Kinect")),
    };
    in_mode(entry, size, Vec2::repeat(side_px), crop_px)
}

/// Every colour mode has the sensor's full width and is cut evenly at top and bottom. That holds for 4:3
/// calibrations and for the older 16:9 ones.
fn colour_camera(entry: &Value, size: (usize, usize)) -> Result<Camera> {
    /// The aspect of a sensor whose size the file does not give.
    const USUAL_ASPECT: f64 = 0.75;
    let aspect = entry["SensorHeight"]
        .as_f64()
        .zip(entry["SensorWidth"].as_f64())
        .map_or(USUAL_ASPECT, |(high, wide)| high / wide);
    let scale_px = Vec2::new(1.0, aspect as f32) * size.0 as f32;
    in_mode(entry, size, scale_px, Vec2::new(0.0, (scale_px.y - size.1 as f32) / 2.0))
}

/// Reads `calibration.json` for pictures of the given sizes.
pub fn from_json(json: &[u8], colour: Option<(usize, usize)>, depth: Option<(usize, usize)>) -> Result<Calibration> {
    let json = json.split(|&byte| byte == 0).next().unwrap_or_default();
    let all: Value =
        serde_json::from_slice(json).map_err(|cause| Error(format!("the calibration is damaged: {cause}")))?;
    let at = |location: &str| {
        let mut cameras = all["CalibrationInformation"]["Cameras"].as_array().into_iter().flatten();
        let found = cameras.find(|entry| entry["Location"].as_str().is_some_and(|name| name.ends_with(location)));
        found.ok_or_else(|| Error(format!("the calibration has no camera {location}")))
    };
    let calibration = match (colour, depth) {
        (Some(colour), Some(depth)) => {
            let pose = &at("PV0")?["Rt"];
            let translation_m = Vec3::from(numbers::<3>(&pose["Translation"], "translation")?);
            let pose = Pose { rotation: numbers(&pose["Rotation"], "rotation")?, translation_m };
            Calibration::rigid(depth_camera(at("D0")?, depth)?, colour_camera(at("PV0")?, colour)?, pose)
        }
        (Some(colour), None) => colour_camera(at("PV0")?, colour)?.into(),
        (None, depth) => depth_camera(at("D0")?, depth.unwrap_or_default())?.into(),
    };
    calibration.check().map(|()| calibration)
}
