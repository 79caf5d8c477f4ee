//! What differs when the station runs a command as a background job, on files that were uploaded.

use std::path::Path;

use rustix::process::{Signal, set_parent_process_death_signal, setpriority_process};

/// Set to the job's folder.
pub const VARIABLE: &str = "FITROOM_JOB";

pub fn is_running() -> bool {
    std::env::var_os(VARIABLE).is_some()
}

/// A job yields to the mirror, and does not outlive the station. Call this before any thread starts.
pub fn begin() {
    if is_running() {
        let _ = (setpriority_process(None, 19), set_parent_process_death_signal(Some(Signal::KILL)));
    }
}

/// An uploaded file may name only the files that came with it.
pub fn may_read(path: &Path) -> bool {
    let is_inside = |folder: &Path| Some(path.canonicalize().ok()?.starts_with(folder.canonicalize().ok()?));
    std::env::var_os(VARIABLE).is_none_or(|folder| is_inside(folder.as_ref()) == Some(true))
}
