//! What Linux says of this process and its disk.

use std::path::Path;

/// A number in `/proc/self/status`.
pub fn own_status(key: &str) -> Option<f64> {
    std::fs::read_to_string("/proc/self/status").ok()?.split_once(key)?.1.split_whitespace().next()?.parse().ok()
}

/// The most memory that this process has held.
pub fn peak_memory_mb() -> Option<f64> {
    own_status("VmHWM:").map(|kilobytes| (kilobytes * 1024.0 / 1e6).round())
}

pub fn free_bytes(folder: &Path) -> Option<u64> {
    rustix::fs::statvfs(folder).ok().map(|disk| disk.f_bavail.saturating_mul(disk.f_frsize))
}
