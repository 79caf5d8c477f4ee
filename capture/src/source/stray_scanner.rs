//! A folder from the iPhone app Stray Scanner: a video, and for each of its frames a smaller depth picture.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use fitroom_calibration::{Calibration, Camera};

use super::feed::{About, Feed};
use super::folder::pictures_in;
use super::spec::SourceSpec;
use super::video::Video;
use crate::picture::{Plane, open_depth, open_rgb};
use crate::{Capture, Colour, Error, Result, text};

const VIDEO: &str = "rgb.mp4";
const LENS: &str = "camera_matrix.csv";

pub struct StrayScanner {
    video: Video,
    folder: PathBuf,
    depth: Vec<PathBuf>,
    depth_scale: f32,
    /// fx, fy, cx and cy, in the video's pixels.
    lens: [f32; 4],
    /// The video's own times are nominal.
    times_s: Vec<f64>,
}

pub fn is_stray_scanner(folder: &Path) -> bool {
    [VIDEO, LENS].iter().all(|name| folder.join(name).is_file()) && folder.join("depth").is_dir()
}

fn read_lens(path: &Path) -> Result<[f32; 4]> {
    let rows = text::table(&text::read(path)?);
    let cells = rows.iter().flatten().filter(|cell| !cell.is_empty());
    match cells.map(|cell| text::number(cell)).collect::<Option<Vec<_>>>().as_deref() {
        Some(&[fx, _, cx, _, fy, cy, _, _, _]) => Ok([fx, fy, cx, cy].map(|number| number as f32)),
        _ => Err(Error::file(path, "this must be the nine numbers of a camera matrix")),
    }
}

/// Empty unless there is one for each frame, in order.
fn read_times_s(path: &Path, frames: usize) -> Vec<f64> {
    let rows = text::table(&text::read(path).unwrap_or_default());
    let times_s = Vec::from_iter(rows.iter().filter_map(|row| text::number(row.first()?)));
    if times_s.len() >= frames && times_s.is_sorted_by(|a, b| a < b) { times_s } else { Vec::new() }
}

impl StrayScanner {
    pub fn open(spec: &SourceSpec) -> Result<Self> {
        let folder = spec.name.clone();
        let depth = pictures_in(&folder.join("depth"))?;
        if depth.is_empty() {
            return Err(Error::file(
                folder.join("depth"),
                "there are no PNGs; the app's early .npy files are not read",
            ));
        }
        Ok(Self {
            video: Video::open(&folder.join(VIDEO))?,
            lens: read_lens(&folder.join(LENS))?,
            times_s: read_times_s(&folder.join("odometry.csv"), depth.len()),
            depth_scale: spec.depth_scale.unwrap_or(1000.0),
            folder,
            depth,
        })
    }

    /// Where the phone has its lowest confidence, the depth is its guess, and is left out.
    fn depth_mm(&self, path: &Path) -> Result<Plane<u16>> {
        let depth_mm = open_depth(path)?.map(|units| (f32::from(units) * 1000.0 / self.depth_scale).round() as u16);
        let confidence = path.file_name().and_then(|name| open_rgb(&self.folder.join("confidence").join(name)).ok());
        Ok(match confidence.filter(|confidence| confidence.size() == depth_mm.size()) {
            Some(confidence) => depth_mm.zip(&confidence, |mm, [level, ..]| if level == 0 { 0 } else { mm }),
            None => depth_mm,
        })
    }
}

impl Feed for StrayScanner {
    fn next_capture(&mut self) -> Result<Option<Capture>> {
        let Some(mut capture) = self.video.next_capture()? else { return Ok(None) };
        let Some((path, Colour::Pixels(colour))) = self.depth.get(capture.index).zip(Some(&capture.colour)) else {
            return Ok(None);
        };
        let calibration = Calibration::from(Camera::pinhole(colour.size(), self.lens));
        calibration.check().map_err(|cause| Error::file(self.folder.join(LENS), cause))?;
        capture.calibration = Some(Arc::new(calibration));
        capture.depth_mm = Some(self.depth_mm(path)?);
        capture.time_s = self.times_s.get(capture.index).map_or(capture.time_s, |time_s| time_s - self.times_s[0]);
        Ok(Some(capture))
    }

    fn about(&self) -> About {
        let mut about = About::new("Stray Scanner folder", Some(self.depth.len()));
        // The app often stops one of the two a frame before the other.
        let frames = self.video.about().expected_frames.filter(|frames| frames.abs_diff(self.depth.len()) > 1);
        about.notes.extend(
            frames.map(|frames| format!("the video has {frames} frames for {} depth pictures", self.depth.len())),
        );
        about
    }
}
