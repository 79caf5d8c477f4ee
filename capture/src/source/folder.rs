//! Folders of pictures: plain, Open3D or Redwood, and TUM.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use fitroom_calibration::Calibration;

use super::feed::{About, Feed};
use super::listing::{entries, lower_name, natural_key};
use super::pairing::{self, Pair};
use super::spec::SourceSpec;
use super::{intrinsics, tum};
use crate::picture::{self, Plane};
use crate::{Capture, Colour, Error, Result, text};

const COLOUR_FOLDERS: [&str; 5] = ["rgb", "color", "colour", "image", "images"];

pub struct Folder {
    about: About,
    colour: Vec<PathBuf>,
    depth: Vec<PathBuf>,
    pairs: Vec<Pair>,
    calibration: Option<Arc<Calibration>>,
    depth_scale: f32,
    scale_is_checked: bool,
    /// Of the first colour and depth pictures.
    sizes: [Option<(usize, usize)>; 2],
    next: usize,
}

fn is_named_as_picture(path: &Path) -> bool {
    const ENDINGS: [&str; 14] =
        ["png", "jpg", "jpeg", "jpe", "jfif", "webp", "bmp", "ppm", "pgm", "tif", "tiff", "heic", "heif", "avif"];
    ENDINGS.contains(&text::extension(path).as_str())
}

/// By its content, or else by its name, so that a damaged picture is refused as one.
pub fn is_picture(path: &Path) -> bool {
    // These videos are pictures one after another.
    let is_stream = ["mjpeg", "mjpg", "apng"].contains(&text::extension(path).as_str());
    is_named_as_picture(path) || !is_stream && picture::starts_as_picture(path)
}

/// A folder's pictures in natural order. Among numbered ones, one without a number is a stray.
pub fn pictures_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut pictures = entries(folder)?;
    // Beside pictures that are named as such, others are raw files and backups.
    let is_wanted =
        if pictures.iter().any(|path| is_named_as_picture(path)) { is_named_as_picture } else { is_picture };
    pictures.retain(|path| is_wanted(path));
    if pictures.iter().filter(|path| !numbers(path).is_empty()).count() > 1 {
        pictures.retain(|path| !numbers(path).is_empty());
    }
    Ok(pictures)
}

fn numbers(path: &Path) -> Vec<Vec<u8>> {
    natural_key(path).into_iter().filter(|run| run.0 < usize::MAX).map(|run| run.1).collect()
}

fn child<'a>(entries: &'a [PathBuf], names: &[&str]) -> Option<&'a PathBuf> {
    names.iter().find_map(|name| entries.iter().find(|path| lower_name(path) == *name))
}

/// The colour and the depth pictures of a folder with no index, and the layout's name.
fn unlisted(folder: &Path, entries: &[PathBuf]) -> Result<(Vec<PathBuf>, Vec<PathBuf>, &'static str)> {
    let inside =
        |names: &[&str]| child(entries, names).filter(|path| path.is_dir()).map(|path| pictures_in(path)).transpose();
    let (colour, depth, format) = match (inside(&COLOUR_FOLDERS)?, inside(&["depth"])?) {
        (None, None) => {
            let (depth, colour) = pictures_in(folder)?.into_iter().partition(|path| lower_name(path).contains("depth"));
            (colour, depth, "folder")
        }
        (colour, depth) => (colour.unwrap_or_default(), depth.unwrap_or_default(), "Open3D folder"),
    };
    match (colour.len(), depth.len()) {
        (0, 0) => Err(Error::file(folder, "the folder holds no PNG, JPEG, WebP, TIFF, HEIC, AVIF or BMP pictures")),
        (colours @ 1.., depths @ 1..) if colours != depths => {
            Err(Error::file(folder, format!("the folder has {colours} colour pictures but {depths} depth pictures")))
        }
        _ => Ok((colour, depth, format)),
    }
}

/// Times for pictures that have none. Where they are counted one by one, a missing number is a dropped frame.
fn times_s(pictures: &[PathBuf], fps: f64) -> Vec<f64> {
    /// Numbers that jump by this much do not count frames.
    const LONGEST_GAP_FRAMES: u32 = 300;
    let counter = |path: &PathBuf| {
        numbers(path)
            .last()?
            .iter()
            .try_fold(0u32, |sum, digit| sum.checked_mul(10)?.checked_add((digit - b'0').into()))
    };
    let counted = pictures.iter().map(counter).collect::<Option<Vec<u32>>>().filter(|counts| {
        let by_one = counts.windows(2).filter(|pair| pair[0].checked_add(1) == Some(pair[1])).count();
        counts.is_sorted_by(|a, b| a < b && b - a < LONGEST_GAP_FRAMES) && 2 * by_one >= counts.len()
    });
    counted
        .unwrap_or_else(|| (0..pictures.len() as u32).collect())
        .into_iter()
        .map(|count| f64::from(count) / fps)
        .collect()
}

impl Folder {
    pub fn open(spec: &SourceSpec) -> Result<Self> {
        let entries = entries(&spec.name)?;
        let mut about = About::new("TUM folder", None);
        let found = if spec.intrinsics.is_some() {
            intrinsics::find_in(&spec.name).unwrap_or_default()
        } else {
            intrinsics::find_in(&spec.name)?
        };
        let intrinsics::Beside { mut calibration, mut depth_scale, fps } = found;
        let fps = fps.filter(|_| !spec.overrides_folder_fps()).unwrap_or(spec.folder_fps);
        let indices = ["rgb.txt", "depth.txt"].map(|name| child(&entries, &[name]));
        let (colour, depth, pairs) = if let Some(index) = indices[1].or(indices[0]) {
            let [colour, depth] =
                indices.map(|index| index.map_or(Ok(tum::TumListing::default()), |index| tum::read_index(index)));
            let colour = colour?;
            let depth = depth?;
            if colour.absent + depth.absent > 0 {
                about.notes.push(format!(
                    "{} colour and {} depth pictures are listed but absent",
                    colour.absent, depth.absent
                ));
            }
            if calibration.is_none() && spec.intrinsics.is_none() && !depth.files.is_empty() {
                let (camera, name) = tum::camera(index);
                about.notes.push(format!("the benchmark's {name} intrinsics are assumed"));
                calibration = Some(camera.into());
            }
            depth_scale = depth_scale.or(Some(tum::DEPTH_SCALE));
            let pairs = pairing::pair(&colour.times_s, &depth.times_s);
            let first_s =
                |n: Option<usize>, times_s: &[f64], stream: usize| Some(times_s[n?] - pairs[0].offsets_s[stream]);
            about.epoch_s = first_s(pairs[0].depth, &depth.times_s, 1)
                .or(first_s(pairs[0].colour, &colour.times_s, 0))
                .unwrap_or(0.0);
            (colour.files, depth.files, pairs)
        } else {
            let (colour, depth, format) = unlisted(&spec.name, &entries)?;
            let times_s = times_s(if colour.is_empty() { &depth } else { &colour }, fps);
            let pairs = pairing::pair(&times_s[..colour.len()], &times_s[..depth.len()]);
            about.format = format;
            (colour, depth, pairs)
        };
        about.expected_frames = Some(pairs.len());
        let calibration = calibration.map(Arc::new);
        let depth_scale = spec.depth_scale.or(depth_scale).unwrap_or(1000.0);
        Ok(Self {
            about,
            colour,
            depth,
            pairs,
            calibration,
            depth_scale,
            scale_is_checked: false,
            sizes: [None; 2],
            next: 0,
        })
    }

    fn check_size(&mut self, stream: usize, path: &Path, found: (usize, usize)) -> Result<()> {
        let first = *self.sizes[stream].get_or_insert(found);
        if found == first {
            return Ok(());
        }
        Err(Error::file(path, format!("is {}x{}, but the first picture is {}x{}", found.0, found.1, first.0, first.1)))
    }

    /// Depth cameras see from about half a metre to five, so a scene far outside that has the wrong unit.
    fn check_scale(&mut self, path: &Path, depth: &Plane<u16>) -> Result<()> {
        /// One in this many pixels is sampled, and more than the second must have depth.
        const SAMPLE_STRIDE: usize = 7;
        const FEWEST_SAMPLES: usize = 20;
        /// These quantiles are the near and the far end of the scene.
        const NEAR_QUANTILE: f32 = 0.02;
        const FAR_QUANTILE: f32 = 0.98;
        /// The limits of a plausible scene's near end, median and far end.
        const MOST_NEAR_M: f32 = 4.5;
        const MOST_MEDIAN_M: f32 = 7.5;
        const LEAST_FAR_M: f32 = 0.45;
        let mut seen: Vec<u16> = depth
            .pixels()
            .iter()
            .copied()
            .step_by(SAMPLE_STRIDE)
            .filter(|units| (1..u16::MAX).contains(units))
            .collect();
        seen.sort_unstable();
        self.scale_is_checked = seen.len() > FEWEST_SAMPLES;
        let at_m = |share: f32| f32::from(seen[(seen.len() as f32 * share) as usize]) / self.depth_scale;
        if !self.scale_is_checked
            || (at_m(NEAR_QUANTILE) < MOST_NEAR_M && at_m(0.5) < MOST_MEDIAN_M && at_m(FAR_QUANTILE) > LEAST_FAR_M)
        {
            return Ok(());
        }
        let near_m = at_m(NEAR_QUANTILE);
        let far_m = at_m(FAR_QUANTILE);
        let scale = self.depth_scale;
        let advice = "check --depth-scale (1000 for millimetres, 5000 for TUM)";
        Err(Error::file(
            path,
            format!(
                "at a depth scale of {scale} units a metre the scene lies {near_m:.2} to {far_m:.2} m away; {advice}"
            ),
        ))
    }

    fn colour(&mut self, path: &Path) -> Result<Colour> {
        match picture::open_rgb(path) {
            Ok(colour) => self.check_size(0, path, colour.size()).map(|()| Colour::Pixels(colour)),
            // A sensor's own pictures, saved as they came, are damaged now and then. Those are counted and skipped later.
            Err(_) if self.colour.len() > 1 && is_readable_jpeg(path) => Ok(Colour::Jpeg(Vec::new())),
            Err(cause) => Err(cause),
        }
    }

    fn depth_mm(&mut self, path: &Path) -> Result<Plane<u16>> {
        let depth = picture::open_depth(path)?;
        self.check_size(1, path, depth.size())?;
        if !self.scale_is_checked {
            self.check_scale(path, &depth)?;
        }
        let mm_per_unit = 1000.0 / self.depth_scale;
        // Some data sets mark no depth with the largest value.
        Ok(depth.map(|units| if units == u16::MAX { 0 } else { (f32::from(units) * mm_per_unit + 0.5) as u16 }))
    }
}

fn is_readable_jpeg(path: &Path) -> bool {
    matches!(crate::text::extension(path).as_str(), "jpg" | "jpeg") && std::fs::File::open(path).is_ok()
}

impl Feed for Folder {
    fn next_capture(&mut self) -> Result<Option<Capture>> {
        let Some(&pair) = self.pairs.get(self.next) else { return Ok(None) };
        let depth_mm = pair.depth.map(|n| self.depth_mm(&self.depth[n].clone())).transpose()?;
        let colour = match pair.colour.map(|n| self.colour[n].clone()) {
            Some(path) => self.colour(&path)?,
            None => Colour::blank(self.sizes[1].unwrap_or_default()),
        };
        self.next += 1;
        let offsets_s = pair.offsets_s;
        let calibration = self.calibration.clone();
        Ok(Some(Capture { depth_mm, offsets_s, calibration, ..Capture::new(self.next - 1, pair.time_s, colour) }))
    }

    fn about(&self) -> About {
        self.about.clone()
    }

    fn skip_towards(&mut self, index: usize, time_s: f64) {
        self.next = pairing::skip(&self.pairs, index, time_s);
    }
}
