//! Which source to open, and how.

use std::ops::Range;
use std::path::PathBuf;

use super::intrinsics::Intrinsics;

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
}
