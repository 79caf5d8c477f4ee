//! The index files and cameras of the TUM RGB-D benchmark's folders.

use std::path::{Path, PathBuf};

use fitroom_calibration::Camera;

use crate::{Error, Result, text};

pub const DEPTH_SCALE: f32 = 5000.0;

/// The pictures that an index lists, by time.
#[derive(Default)]
pub struct TumListing {
    pub times_s: Vec<f64>,
    pub files: Vec<PathBuf>,
    /// How many of them are not there, and were left out.
    pub absent: usize,
}

pub fn read_index(index: &Path) -> Result<TumListing> {
    let text = text::read(index)?;
    let mut listed = Vec::new();
    for (number, line) in text::lines(&text) {
        let by_space = line.split_once([' ', '\t']).filter(|(time, _)| text::number(time).is_some());
        let (time, name) =
            by_space.or_else(|| line.split_once(';')).or_else(|| line.split_once(',')).unwrap_or((line, ""));
        let name = name.trim().trim_matches('"').replace('\\', "/");
        match text::number(time.trim_matches('"')) {
            Some(time_s) if !name.is_empty() => listed.push((time_s, index.with_file_name(name))),
            // A title or header.
            None if listed.is_empty() => {}
            _ => return Err(Error::file(index, format!("line {number} is not a time in seconds and a file's name"))),
        }
    }
    listed.sort_by(|a, b| a.0.total_cmp(&b.0));
    listed.dedup_by(|a, b| a.0 == b.0);
    let count = listed.len();
    let (times_s, files): (Vec<_>, Vec<_>) = listed.into_iter().filter(|(_, file)| file.is_file()).unzip();
    if files.is_empty() {
        return Err(Error::file(index, format!("none of the {count} pictures that it lists is there")));
    }
    Ok(TumListing { times_s, absent: count - files.len(), files })
}

/// The benchmark's camera, by the sequence's name in the folder's or in the index's header, and what it is called.
pub fn camera(index: &Path) -> (Camera, &'static str) {
    let folder =
        index.canonicalize().ok().and_then(|path| Some(path.parent()?.file_name()?.to_string_lossy().into_owned()));
    let header: String = text::read(index).unwrap_or_default().chars().take(400).collect();
    let names = (header + &folder.unwrap_or_default()).to_lowercase();
    let is = |number: u8| names.contains(&format!("freiburg{number}")) || names.contains(&format!("fr{number}_"));
    // Each camera's fx, fy, cx and cy, in pixels.
    let (numbers, name) = match () {
        () if is(1) => ([517.3, 516.5, 318.6, 255.3], "freiburg1"),
        () if is(2) => ([520.9, 521.0, 325.1, 249.7], "freiburg2"),
        () if is(3) => ([535.4, 539.2, 320.1, 247.6], "freiburg3"),
        () => ([525.0, 525.0, 319.5, 239.5], "generic"),
    };
    (Camera::pinhole((640, 480), numbers), name)
}
