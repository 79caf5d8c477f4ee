//! Skeletons from the Kinect v2 SDK as CSV, alone or beside a video of the same name.
//!
//! A row is a time in steps of 100 ns, then x, y, z and a tracking state for each of 25 joints. The SDK's x points to
//! the sensor's left and its y up, and its pictures are mirrored.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use fitroom_calibration::{Calibration, Kinect2Factory};

use super::feed::{About, Feed};
use super::pairing;
use super::video::Video;
use crate::tracking::{GivenJoints, Known};
use crate::{Capture, Colour, Error, Joint, Result, Side, Vec3, text};

const JOINTS: usize = 25;
const COLUMNS: usize = 1 + 4 * JOINTS;
/// A row further than this from a picture says nothing of it.
const NEAR_S: f64 = 0.05;
const BLANK_SIZE: (usize, usize) = (960, 540);

/// In camera axes, with a confidence, in the SDK's order.
type Row = [(Vec3, f32); JOINTS];

pub struct SdkSkeletons {
    video: Option<Video>,
    times_s: Vec<f64>,
    rows: Vec<Row>,
    next: usize,
}

fn beside(path: &Path, extensions: &[&str]) -> Option<PathBuf> {
    let spellings = extensions.iter().flat_map(|extension| [extension.to_string(), extension.to_uppercase()]);
    spellings.map(|extension| path.with_extension(extension)).find(|other| other.is_file())
}

pub fn video_beside(csv: &Path) -> Option<PathBuf> {
    beside(csv, &["mp4", "avi", "mkv", "mov", "wmv", "m4v", "webm"])
}

/// A table of some other kind beside a video is none of our business.
pub fn csv_beside(video: &Path) -> Option<PathBuf> {
    let is_row = |(_, line): (usize, &str)| (COLUMNS..COLUMNS + 4).contains(&text::cells(line).len());
    beside(video, &["csv"]).filter(|csv| text::read(csv).is_ok_and(|text| text::lines(&text).take(8).any(is_row)))
}

fn parse_row(cells: &[&str]) -> std::result::Result<(f64, Row), String> {
    /// A joint further off than this along any axis is not in metres.
    const FURTHEST_M: f32 = 20.0;
    /// For the SDK's states: not tracked, inferred and tracked.
    const STATE_CONFIDENCES: [f32; 3] = [0.0, 0.3, 1.0];
    if !(COLUMNS..COLUMNS + 4).contains(&cells.len()) {
        return Err(format!("has {} columns, not a time and x, y, z and state for 25 joints", cells.len()));
    }
    let cell = |n: usize| match cells[n].to_lowercase().as_str() {
        "tracked" => Ok(2.0),
        "inferred" => Ok(1.0),
        "nottracked" => Ok(0.0),
        other => {
            text::number(other).ok_or_else(|| format!("has \"{}\" in column {}, which is no number", cells[n], n + 1))
        }
    };
    let mut row = [Default::default(); JOINTS];
    for (n, joint) in row.iter_mut().enumerate() {
        let point_m = Vec3::new(-cell(1 + 4 * n)? as f32, -cell(2 + 4 * n)? as f32, cell(3 + 4 * n)? as f32);
        let state = cell(4 + 4 * n)?;
        if point_m.amax() > FURTHEST_M || ![0.0, 1.0, 2.0].contains(&state) {
            return Err(format!("has a joint {} that is not x, y and z in metres and a state of 0, 1 or 2", n + 1));
        }
        *joint = (point_m, STATE_CONFIDENCES[state as usize]);
    }
    Ok((cell(0)? / 1e7, row))
}

/// BlazePose's joints from the SDK's. The face and heels, which the SDK lacks, are placed by average proportions.
fn to_blazepose(row: &Row) -> Option<GivenJoints> {
    /// A body that is nearer to the sensor than this is nobody, and no joint is put nearer.
    const NEAREST_M: f32 = 0.2;
    /// A heel lies this far below and behind its ankle.
    const HEEL_DROP_M: f32 = 0.05;
    const HEEL_BEHIND_M: f32 = 0.04;
    if row[0].1 == 0.0 || row[0].0.z < NEAREST_M {
        return None;
    }
    let mut joints = [Default::default(); Joint::COUNT];
    let head = row[3];
    let left = (row[4].0 - row[8].0).try_normalize(1e-4)?;
    let up = (head.0 - row[20].0).try_normalize(1e-4)?;
    let forward = left.cross(&up);
    let mut put = |joint: Joint, (point_m, confidence): (Vec3, f32)| {
        joints[joint.index()] = (Vec3::new(point_m.x, point_m.y, point_m.z.max(NEAREST_M)), confidence);
    };
    for (side, sign) in [(Side::Left, 1.0), (Side::Right, -1.0)] {
        let face =
            |out: f32, above: f32, ahead: f32| (head.0 + left * sign * out + up * above + forward * ahead, head.1);
        // Metres outwards, upwards and forwards from the SDK's head.
        put(Joint::Nose, face(0.0, -0.02, 0.1));
        put(Joint::EyeInner(side), face(0.018, 0.015, 0.08));
        put(Joint::Eye(side), face(0.032, 0.015, 0.08));
        put(Joint::EyeOuter(side), face(0.046, 0.015, 0.075));
        put(Joint::Ear(side), face(0.075, 0.0, 0.0));
        put(Joint::Mouth(side), face(0.025, -0.055, 0.08));
        let arm = 4 + 4 * side as usize;
        let leg = 12 + 4 * side as usize;
        let fingers = 21 + 2 * side as usize;
        [Joint::Shoulder, Joint::Elbow, Joint::Wrist, Joint::Pinky]
            .into_iter()
            .zip(&row[arm..])
            .for_each(|(name, &joint)| put(name(side), joint));
        [Joint::Hip, Joint::Knee, Joint::Ankle, Joint::FootIndex]
            .into_iter()
            .zip(&row[leg..])
            .for_each(|(name, &joint)| put(name(side), joint));
        put(Joint::Index(side), (row[arm + 3].0.lerp(&row[fingers].0, 0.5), row[fingers].1));
        put(Joint::Thumb(side), row[fingers + 1]);
        put(Joint::Heel(side), (row[leg + 2].0 - up * HEEL_DROP_M - forward * HEEL_BEHIND_M, row[leg + 2].1));
    }
    Some(joints)
}

/// The camera whose mirrored pictures the SDK gives at this shape: colour at 16:9, and depth otherwise.
fn sdk_camera(size: (usize, usize)) -> Calibration {
    let both = Kinect2Factory::TYPICAL.calibration();
    let camera = if 2 * size.0 > 3 * size.1 { both.colour } else { *both.depth_camera() };
    camera.flipped().resized(size).into()
}

impl SdkSkeletons {
    pub fn open(csv: &Path, video: Option<PathBuf>) -> Result<Self> {
        let text = text::read(csv)?;
        let mut times_s = Vec::<f64>::new();
        let mut rows = Vec::new();
        for (number, cells) in text::lines(&text).map(|(number, line)| (number, text::cells(line))) {
            let is_header = rows.is_empty() && cells.first().is_none_or(|cell| text::number(cell).is_none());
            if is_header || cells.iter().all(|cell| cell.is_empty()) {
                continue;
            }
            let (time_s, row) =
                parse_row(&cells).map_err(|cause| Error::file(csv, format!("line {number} {cause}")))?;
            if times_s.last().is_some_and(|last_s| !(1e-3..1e5).contains(&(time_s - last_s))) {
                return Err(Error::file(
                    csv,
                    format!("the time in line {number} does not follow the one before; times count steps of 100 ns"),
                ));
            }
            times_s.push(time_s);
            rows.push(row);
        }
        let first_s = *times_s.first().ok_or_else(|| Error::file(csv, "the file holds no Kinect skeletons"))?;
        times_s.iter_mut().for_each(|time_s| *time_s -= first_s);
        Ok(Self { video: video.as_deref().map(Video::open).transpose()?, times_s, rows, next: 0 })
    }
}

impl Feed for SdkSkeletons {
    fn next_capture(&mut self) -> Result<Option<Capture>> {
        let capture = match &mut self.video {
            Some(video) => video.next_capture()?,
            None => {
                self.times_s.get(self.next).map(|&time_s| Capture::new(self.next, time_s, Colour::blank(BLANK_SIZE)))
            }
        };
        let Some(mut capture) = capture else { return Ok(None) };
        // A recorder that wrote a row for each picture did so whatever rate its video claims.
        let row = match self.about().expected_frames == Some(self.rows.len()) {
            true => Some(self.next).filter(|&row| row < self.rows.len()),
            false => pairing::nearest(&self.times_s, capture.time_s)
                .filter(|&row| (self.times_s[row] - capture.time_s).abs() < NEAR_S),
        };
        self.next += 1;
        capture.known = match row.map(|row| to_blazepose(&self.rows[row])) {
            Some(Some(joints)) => Known::Joints(Box::new(joints)),
            Some(None) => Known::Nobody,
            None => Known::Nothing,
        };
        if let Colour::Pixels(pixels) = &capture.colour {
            capture.calibration = Some(Arc::new(sdk_camera(pixels.size())));
        }
        capture.mounting.mirrored = true;
        Ok(Some(capture))
    }

    fn about(&self) -> About {
        let (frames, note) = match &self.video {
            Some(video) => (video.about().expected_frames, "the video is taken to be a Kinect v2's mirrored picture"),
            None => (Some(self.rows.len()), "no video of the same name lies beside it, so the pictures are blank"),
        };
        About { notes: vec![note.to_owned()], ..About::new("Kinect SDK skeletons", frames) }
    }
}
