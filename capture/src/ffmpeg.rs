//! FFmpeg runs as a child process: a codec that crashes on a bad file cannot take the mirror with it.

use std::ffi::OsString;
use std::os::fd::AsFd;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command};

use crate::{Error, Result};

/// Killed when dropped.
pub struct Process(pub Child);

impl Process {
    pub fn start(tool: &'static str, configure: impl FnOnce(&mut Command) -> &mut Command) -> Result<Self> {
        let mut command = Command::new(tool);
        // In a group of its own, so that Ctrl-C reaches only us and we decide what is kept.
        command.process_group(0).arg("-hide_banner");
        configure(&mut command).spawn().map(Self).map_err(|cause| Error::MissingTool(tool, cause))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A name that FFmpeg can take for neither an option nor a network address.
pub fn file_url(path: &Path) -> OsString {
    let mut url = OsString::from("file:");
    url.push(path);
    url
}

/// With the default 64 kB a frame costs dozens of context switches. Failure only costs speed.
pub fn widen(pipe: impl AsFd) {
    let _ = rustix::pipe::fcntl_setpipe_size(pipe, 1 << 20);
}

/// The option that keeps every frame and its time. FFmpeg 5.1 renamed it.
pub fn keep_frame_times() -> [&'static str; 2] {
    static OLD: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| {
        let banner = Command::new("ffmpeg").arg("-version").output().map(|output| output.stdout).unwrap_or_default();
        [&b"ffmpeg version 4."[..], b"ffmpeg version 5.0"].iter().any(|old| banner.starts_with(old))
    });
    [if *OLD { "-vsync" } else { "-fps_mode" }, "passthrough"]
}
