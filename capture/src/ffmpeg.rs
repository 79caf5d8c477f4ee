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

/// Whether `ffmpeg -version` tells of one before 5.1. Builds spell their own version in many ways, but not their libraries'.
fn is_before_5_1(banner: &str) -> bool {
    const LIBAVFORMAT_OF_5_1: [u32; 2] = [59, 27];
    let version = banner.lines().find_map(|line| line.strip_prefix("libavformat")).unwrap_or_default();
    let numbers = Vec::from_iter(version.split('.').take(2).map_while(|number| number.trim().parse::<u32>().ok()));
    numbers.len() == 2 && numbers[..] < LIBAVFORMAT_OF_5_1[..]
}

/// The option that keeps every frame and its time. FFmpeg 5.1 renamed it.
pub fn keep_frame_times() -> [&'static str; 2] {
    static OLD: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| {
        let banner = Command::new("ffmpeg").arg("-version").output().map(|output| output.stdout).unwrap_or_default();
        is_before_5_1(&String::from_utf8_lossy(&banner))
    });
    [if *OLD { "-vsync" } else { "-fps_mode" }, "passthrough"]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_old_build_is_known_whatever_it_calls_itself() {
        let is_old =
            |version| is_before_5_1(&format!("ffmpeg version N-1\nlibavformat    {version}.100 / {version}.100\n"));
        assert_eq!(["58. 76", "59. 16", "59. 27", "62.  3"].map(is_old), [true, true, false, false]);
    }
}
