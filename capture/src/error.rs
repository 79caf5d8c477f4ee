use std::fmt::Display;
use std::path::Path;

/// Why capture failed. Each message names the file or device and the cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("{name}: {cause}")]
    File { name: String, cause: String },
    #[error("cannot run {0}: {1}. Install it with `sudo apt-get install ffmpeg`")]
    MissingTool(&'static str, std::io::Error),
    #[error("{0} is missing. Run `fitroom assets install`")]
    MissingAsset(String),
    #[error("the pose network failed: {0}. Run `fitroom doctor`")]
    Network(String),
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// The message without the file's name, for a caller that adds its own.
    pub fn cause(&self) -> String {
        if let Self::File { cause, .. } = self { cause.clone() } else { self.to_string() }
    }

    pub(crate) fn unreadable(path: &Path, cause: std::io::Error) -> Self {
        if cause.kind() == std::io::ErrorKind::NotFound {
            Self::file(path, "no such file")
        } else {
            Self::file(path, cause)
        }
    }

    pub fn file(path: impl AsRef<Path>, cause: impl Display) -> Self {
        Self::File { name: path.as_ref().display().to_string(), cause: cause.to_string() }
    }
}
