//! Outputs that appear whole or not at all: written under a hidden name beside the target, then renamed.

use std::fs::Permissions;
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::{Builder, NamedTempFile, TempDir};

use crate::{Error, Result};

const PREFIX: &str = ".fitroom-partial-";

/// The folder that `target` goes in, made if need be.
fn parent_of(target: &Path) -> io::Result<&Path> {
    let parent = target.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    std::fs::create_dir_all(parent)?;
    Ok(parent)
}

fn unwritable(target: &Path, cause: io::Error) -> Error {
    Error::file(target, format!("cannot write here: {}", cause.kind()))
}

/// Whether an output's name asks for a folder: it ends in `/`, or is one already.
pub fn names_folder(target: &Path) -> bool {
    target.is_dir() || target.as_os_str().as_encoded_bytes().ends_with(b"/")
}

/// Like `std::fs::write`, but whole or not at all.
pub fn write(target: &Path, bytes: &[u8]) -> Result<()> {
    let mut file = File::create(target)?;
    file.write_all(bytes).map_err(|cause| Error::file(target, cause))?;
    file.commit()
}

pub struct File {
    hidden: BufWriter<NamedTempFile>,
    target: PathBuf,
}

impl File {
    pub fn create(target: &Path) -> Result<Self> {
        // The rename would replace a device such as /dev/null.
        if target.exists() && !target.is_file() {
            return Err(Error::file(target, "is a folder or device; give the name of a file"));
        }
        let hidden = parent_of(target)
            .and_then(|parent| {
                Builder::new().prefix(PREFIX).permissions(Permissions::from_mode(0o666)).tempfile_in(parent)
            })
            .map_err(|cause| unwritable(target, cause))?;
        Ok(Self { hidden: BufWriter::new(hidden), target: target.to_owned() })
    }

    /// Where the content is until [`File::commit`], for other programs to write to.
    pub fn hidden_path(&self) -> &Path {
        self.hidden.get_ref().path()
    }

    pub fn commit(self) -> Result<()> {
        let hidden = self.hidden.into_inner().map_err(|cause| Error::file(&self.target, cause.error()))?;
        hidden.persist(&self.target).map(drop).map_err(|cause| Error::file(&self.target, cause.error))
    }
}

impl Write for File {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.hidden.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.hidden.flush()
    }
}

/// A folder of numbered frames. It replaces the numbered frames of an earlier run and leaves other files alone.
pub struct FrameFolder {
    hidden: TempDir,
    target: PathBuf,
    extension: &'static str,
}

impl FrameFolder {
    /// For PNG files.
    pub fn create(target: &Path) -> Result<Self> {
        Self::with_extension(target, "png")
    }

    pub fn with_extension(target: &Path, extension: &'static str) -> Result<Self> {
        if target.exists() && !target.is_dir() {
            return Err(Error::file(target, "is a file; give the name of a folder"));
        }
        // Inside an existing target, which may be a mount point that a rename cannot cross.
        let hidden = if target.is_dir() { Ok(target) } else { parent_of(target) }
            .and_then(|home| Builder::new().prefix(PREFIX).permissions(Permissions::from_mode(0o777)).tempdir_in(home))
            .map_err(|cause| unwritable(target, cause))?;
        Ok(Self { hidden, target: target.to_owned(), extension })
    }

    /// Where to write a frame.
    pub fn path(&self, number: usize) -> PathBuf {
        self.file(&self.name(number))
    }

    /// Where to write any other file.
    pub fn file(&self, name: &str) -> PathBuf {
        self.hidden.path().join(name)
    }

    fn name(&self, number: usize) -> String {
        format!("{number:06}.{}", self.extension)
    }

    pub fn commit(self) -> Result<()> {
        self.move_in().map_err(|cause| Error::file(&self.target, cause))
    }

    fn move_in(&self) -> io::Result<()> {
        if !self.target.exists() {
            return std::fs::rename(self.hidden.path(), &self.target);
        }
        let count = (0..).take_while(|&number| self.path(number).exists()).count();
        for entry in std::fs::read_dir(self.hidden.path())? {
            let entry = entry?;
            std::fs::rename(entry.path(), self.target.join(entry.file_name()))?;
        }
        // The tail of a longer, earlier run would read as part of this one.
        let stale = (count..).map(|number| self.target.join(self.name(number)));
        stale.take_while(|path| path.is_file()).try_for_each(std::fs::remove_file)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_abandoned_file_leaves_the_old_one() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("out.txt");
        std::fs::write(&target, "old").unwrap();
        File::create(&target).unwrap().write_all(b"new").unwrap();
        assert_eq!(std::fs::read_to_string(&target).unwrap(), "old");
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn a_shorter_run_replaces_a_longer_one_and_spares_other_files() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("frames");
        for count in [3, 2] {
            let frames = FrameFolder::create(&target).unwrap();
            (0..count).for_each(|number| std::fs::write(frames.path(number), "x").unwrap());
            frames.commit().unwrap();
            std::fs::write(target.join(format!("notes{count}.txt")), "mine").unwrap();
        }
        let mut names: Vec<_> = std::fs::read_dir(&target).unwrap().map(|entry| entry.unwrap().file_name()).collect();
        names.sort();
        assert_eq!(names, ["000000.png", "000001.png", "notes2.txt", "notes3.txt"]);
    }
}
