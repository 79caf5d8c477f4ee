use fitroom_capture::Skeleton;
use fitroom_db::{Details, Garment, SheetCache};

use super::select::MotionIndex;

/// Decoded sheets kept for each garment.
const CACHE_BYTES: usize = 32 << 20;

/// A garment made ready for the mirror.
pub struct Wearable {
    pub name: String,
    pub details: Details,
    pub index: MotionIndex,
    pub sheets: SheetCache,
    /// The model's skeleton and scale in each frame.
    pub(super) poses: Vec<(Skeleton, f32)>,
}

impl Wearable {
    pub fn new(name: &str, garment: Garment) -> Self {
        Self {
            name: name.to_owned(),
            index: MotionIndex::new(&garment.frames),
            sheets: SheetCache::new(garment.sheets, garment.details.layout.clone(), CACHE_BYTES),
            poses: garment.frames.into_iter().map(|frame| (frame.skeleton, frame.torso_px)).collect(),
            details: garment.details,
        }
    }
}
