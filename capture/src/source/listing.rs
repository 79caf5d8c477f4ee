//! Lists a folder.

use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// What a folder holds in natural order, less hidden files.
pub(super) fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = std::fs::read_dir(folder).map_err(|cause| Error::file(folder, cause))?;
    let mut paths: Vec<PathBuf> =
        entries.flatten().map(|entry| entry.path()).filter(|path| !lower_name(path).starts_with('.')).collect();
    paths.sort_by_cached_key(|path| (natural_key(path), path.clone()));
    Ok(paths)
}

pub(crate) fn lower_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Sorts `frame2` before `frame10`.
pub(crate) fn natural_key(path: &Path) -> Vec<(usize, Vec<u8>)> {
    let name = lower_name(path);
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(|run| match run[0].is_ascii_digit() {
        true => {
            let digits: Vec<u8> = run.iter().copied().skip_while(|&digit| digit == b'0').collect();
            (digits.len(), digits)
        }
        false => (usize::MAX, run.to_vec()),
    })
    .collect()
}
