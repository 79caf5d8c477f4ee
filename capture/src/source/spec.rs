//! Which source to open, and how.

use std::ops::Range;
use std::path::PathBuf;

use super::intrinsics::Intrinsics;
use super::kept::Keeper;

const DEFAULT_FOLDER_FPS: f64 = 30.0;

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
    /// Whether that rate holds even at its default, where a folder states another.
    pub forces_folder_fps: bool,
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
    /// Told when a sensor comes and goes, and of damaged pictures.
    pub notify: fn(&str),
    /// 50 or 60, so that a camera shows no bands under lamps. Without it the time zone decides.
    pub mains_hz: Option<u8>,
    pub(super) keeper: Option<Keeper>,
}

impl SourceSpec {
    pub fn new(name: impl Into<PathBuf>) -> Self {
        Self {
            name: name.into(),
            frames: 0..usize::MAX,
            start_s: 0.0,
            rounds: 1,
            real_time: false,
            folder_fps: DEFAULT_FOLDER_FPS,
            forces_folder_fps: false,
            depth_scale: None,
            intrinsics: None,
            mirrored: None,
            quarter_turns: None,
            retrack: false,
            // This still names the running binary after an upgrade has replaced its file.
            driver: "/proc/self/exe".into(),
            libraries: PathBuf::new(),
            notify: |_| {},
            mains_hz: None,
            keeper: None,
        }
    }

    pub fn with_frames(self, frames: Range<usize>) -> Self {
        Self { frames, ..self }
    }

    /// From its first opening on, a camera stays open for this description and its copies, which read it in turn.
    pub fn keep_open(&mut self) {
        self.keeper = Some(Keeper::default());
    }

    /// Closes a camera that is kept open. Dropping the last copy does that too.
    pub fn close(&self) {
        self.keeper.iter().for_each(Keeper::close);
    }

    pub(super) fn overrides_folder_fps(&self) -> bool {
        self.forces_folder_fps || self.folder_fps != DEFAULT_FOLDER_FPS
    }
}
