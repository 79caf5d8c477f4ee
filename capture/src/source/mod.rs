//! Where frames come from.

mod decoder;
mod folder;
mod video;
mod webcam;

use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::{Error, Frame, Result};

pub use folder::is_picture;

/// A stream of frames of one size, in order of time.
pub trait Source: Send {
    /// `None` at the end.
    fn next_frame(&mut self) -> Result<Option<Frame>>;

    /// How many frames to expect, roughly, for progress bars.
    fn expected_frames(&self) -> Option<usize>;

    /// Whether frames arrive at their own pace and never end.
    fn is_live(&self) -> bool {
        false
    }
}

/// A source that can be opened, more than once if need be.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SourceSpec {
    /// `webcam[:INDEX]`, a video, or a folder of pictures.
    pub name: PathBuf,
    /// The frames to keep.
    pub frames: Range<usize>,
    /// The rate of folders, whose pictures carry no times.
    pub folder_fps: f64,
    /// Units per metre in a folder's depth pictures.
    pub depth_scale: f32,
}

impl SourceSpec {
    pub fn new(name: impl Into<PathBuf>) -> Self {
        Self { name: name.into(), frames: 0..usize::MAX, folder_fps: 30.0, depth_scale: 1000.0 }
    }

    pub fn with_frames(self, frames: Range<usize>) -> Self {
        Self { frames, ..self }
    }

    pub fn open(&self) -> Result<Box<dyn Source>> {
        let name = self.name.to_string_lossy();
        let inner: Box<dyn Source> = match name.split_once(':').unwrap_or((&name, "0")) {
            ("webcam", index) => Box::new(webcam::Webcam::open(index)?),
            _ if self.name.is_dir() => Box::new(folder::Folder::open(self)?),
            _ => Box::new(video::Video::open(&self.name)?),
        };
        Ok(Box::new(Excerpt { inner, name: self.name.clone(), frames: self.frames.clone(), read: 0 }))
    }
}

struct Excerpt {
    inner: Box<dyn Source>,
    name: PathBuf,
    frames: Range<usize>,
    read: usize,
}

impl Source for Excerpt {
    fn next_frame(&mut self) -> Result<Option<Frame>> {
        while self.read < self.frames.end {
            let Some(frame) = self.inner.next_frame()? else {
                return if self.read > self.frames.start { Ok(None) } else { Err(too_short(&self.name, self)) };
            };
            self.read += 1;
            if self.read > self.frames.start {
                return Ok(Some(frame));
            }
        }
        Ok(None)
    }

    fn expected_frames(&self) -> Option<usize> {
        let end = self.inner.expected_frames().unwrap_or(usize::MAX).min(self.frames.end);
        (end < usize::MAX).then(|| end.saturating_sub(self.frames.start))
    }

    fn is_live(&self) -> bool {
        self.inner.is_live()
    }
}

fn too_short(name: &Path, excerpt: &Excerpt) -> Error {
    Error::file(name, format!("has {} frames, so there is no frame {}", excerpt.read, excerpt.frames.start))
}
