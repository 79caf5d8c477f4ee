//! Where frames come from.
//!
//! Each format is a `Feed` of raw [`Capture`]s. A [`Source`] cuts, loops and paces one, and a [`Developer`] makes
//! [`Frame`]s of what it gives.

mod azure;
mod decoder;
mod develop;
mod folder;
mod intrinsics;
mod matroska;
mod pairing;
mod player;
mod sdk_skeletons;
mod tum;
mod video;
mod webcam;

use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

use crate::sensor::{Device, Supervisor};
use crate::{Capture, Result, recording, text};
pub use develop::Developer;
pub use folder::{is_picture, pictures_in};
pub use intrinsics::{Intrinsics, read_calibration};
pub use player::Source;

/// What a source says of itself.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct About {
    pub format: &'static str,
    /// Roughly, for progress bars.
    pub expected_frames: Option<usize>,
    /// Whether frames arrive at their own pace and never end.
    pub is_live: bool,
    /// The time of the first frame by the source's own clock, where that means something to other tools.
    pub epoch_s: f64,
    /// What was assumed or found amiss, so far.
    pub notes: Vec<String>,
}

impl About {
    pub(crate) fn new(format: &'static str, expected_frames: Option<usize>) -> Self {
        Self { format, expected_frames, is_live: false, epoch_s: 0.0, notes: Vec::new() }
    }
}

/// A stream of captures, in order of time.
pub(crate) trait Feed: Send {
    /// `None` at the end.
    fn next_capture(&mut self) -> Result<Option<Capture>>;

    fn about(&self) -> About;

    /// Skips as much as is cheap of what comes before both frame `index` and `time_s`.
    fn skip_towards(&mut self, _index: usize, _time_s: f64) {}

    /// Whether a capture is there within `patience`. Only a sensor, which may be unplugged, says no.
    fn wait(&mut self, _patience: Duration) -> bool {
        true
    }
}

/// A source that can be opened, more than once if need be.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SourceSpec {
    /// `kinect2[:SERIAL]`, `k4a[:INDEX]`, `webcam[:INDEX]`, a video, a recording, a skeleton CSV or a folder.
    pub name: PathBuf,
    /// The frames to keep.
    pub frames: Range<usize>,
    /// Frames before this time are left out too.
    pub start_s: f64,
    /// How many times a file is played.
    pub rounds: usize,
    /// Whether a file's frames come no sooner than they were filmed.
    pub real_time: bool,
    /// The rate of folders whose pictures carry no times.
    pub folder_fps: f64,
    /// Units per metre in a folder's depth pictures, in place of the format's own.
    pub depth_scale: Option<f32>,
    /// In place of the source's own calibration.
    pub intrinsics: Option<Intrinsics>,
    /// In place of the source's own [`crate::Mounting`].
    pub mirrored: Option<bool>,
    pub quarter_turns: Option<u8>,
    /// Whether to ignore stored skeletons.
    pub retrack: bool,
    /// The fitroom binary, which runs a sensor's driver, and the folder where that looks for libraries first.
    pub driver: PathBuf,
    pub libraries: PathBuf,
    /// Told when a sensor comes and goes.
    pub notify: fn(&str),
}

impl SourceSpec {
    pub fn new(name: impl Into<PathBuf>) -> Self {
        Self {
            name: name.into(),
            frames: 0..usize::MAX,
            start_s: 0.0,
            rounds: 1,
            real_time: false,
            folder_fps: 30.0,
            depth_scale: None,
            intrinsics: None,
            mirrored: None,
            quarter_turns: None,
            retrack: false,
            // This still names the running binary after an upgrade has replaced its file.
            driver: "/proc/self/exe".into(),
            libraries: PathBuf::new(),
            notify: |_| {},
        }
    }

    pub fn with_frames(self, frames: Range<usize>) -> Self {
        Self { frames, ..self }
    }

    /// Takes a file's calibration, and its depth scale if it has one, in place of the source's own.
    pub fn calibrate_from(&mut self, path: &std::path::Path) -> Result<()> {
        let (calibration, depth_scale) = read_calibration(path)?;
        (self.intrinsics, self.depth_scale) = (Some(Intrinsics::Full(Box::new(calibration))), depth_scale);
        Ok(())
    }

    pub fn open(&self) -> Result<Source> {
        Source::open(self)
    }

    fn feed(&self) -> Result<Box<dyn Feed>> {
        let (path, name) = (&self.name, self.name.to_string_lossy());
        if let Some(device) = Device::parse(&name)? {
            return Ok(Box::new(Supervisor::start(device, self)));
        }
        Ok(match (name.split_once(':').unwrap_or((&name, "0")), text::extension(path).as_str()) {
            (("webcam", index), _) => Box::new(webcam::Webcam::open(index)?),
            _ if path.is_dir() => Box::new(folder::Folder::open(self)?),
            (_, "mcap") => Box::new(recording::Reader::open(path)?),
            (_, "csv") => Box::new(sdk_skeletons::SdkSkeletons::open(path, sdk_skeletons::video_beside(path))?),
            _ => match (azure::AzureFile::open(path)?, sdk_skeletons::csv_beside(path)) {
                (Some(file), _) => Box::new(file),
                (None, Some(csv)) => Box::new(sdk_skeletons::SdkSkeletons::open(&csv, Some(path.clone()))?),
                (None, None) => Box::new(video::Video::open(path)?),
            },
        })
    }
}
