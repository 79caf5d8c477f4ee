//! How finely a garment's pictures are stored.

/// The JPEG quality of stored frames.
pub(super) const QUALITY: u8 = 94;
