//! One clip that a garment is made from.

use std::path::PathBuf;

use fitroom_capture::source::SourceSpec;

/// One clip of a model wearing the garment.
pub struct Footage {
    pub source: SourceSpec,
    /// The user's own mattes, one for each frame of the source, in place of the automatic cut-out.
    pub matte: Option<PathBuf>,
}
