use std::fmt::Display;
use std::path::Path;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("{name}: {cause}")]
    File { name: String, cause: String },
    #[error("there is no garment named {name:?} in {store}; {known}")]
    UnknownGarment { name: String, store: String, known: String },
    #[error("a garment named {0:?} exists already; choose another name or pass --replace")]
    NameTaken(String),
    #[error("{0:?} cannot be a name: use 1 to 100 characters, with no control characters or spaces at the ends")]
    BadName(String),
    #[error("a title or price can have 255 characters at most, and no control characters")]
    BadLabel,
    #[error("there is no scan named {0:?}; see `fitroom scans list`")]
    UnknownScan(String),
    #[error("a scan named {0:?} exists already; choose another name or erase it")]
    ScanNameTaken(String),
    #[error(transparent)]
    Capture(#[from] fitroom_capture::Error),
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn file(path: &Path, cause: impl Display) -> Self {
        Self::File { name: path.display().to_string(), cause: cause.to_string() }
    }
}

/// Names the file that an error is about.
pub(crate) trait At<T> {
    fn at(self, path: &Path) -> Result<T>;
}

impl<T, E: Display> At<T> for std::result::Result<T, E> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::file(path, cause))
    }
}
