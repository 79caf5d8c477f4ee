//! What a pipeline is asked to do.

use std::sync::Arc;

use anyhow::Result;
use fitroom_db::Store;

use crate::mirror::Wearable;
use crate::mirror::options::{DrawMode, Feature, Underneath};

/// Innermost first.
pub type Outfit = Vec<Arc<Wearable>>;

/// Loads garments by name, and makes them ready to draw.
pub(crate) fn load_outfit(store: &Store, names: &[impl AsRef<str>]) -> Result<Outfit> {
    let load = |name: &str| {
        let garment = Wearable::new(name, store.load(name)?);
        garment.prepare().map(|()| Arc::new(garment))
    };
    names.iter().map(AsRef::as_ref).map(load).collect()
}

pub(crate) fn is_same_outfit(a: &Outfit, b: &Outfit) -> bool {
    a.iter().map(Arc::as_ptr).eq(b.iter().map(Arc::as_ptr))
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pace {
    /// Every frame, as fast as it can go, with the same pixels on every run.
    Replay,
    /// In real time. A stage that is behind loses its oldest frame.
    Live,
}

#[derive(Clone)]
#[non_exhaustive]
pub struct PipelineSettings {
    pub pace: Pace,
    /// Frames that selection looks ahead. Replay holds pictures back by as many; live, only the cloth's folds lag.
    pub lookahead: usize,
    pub without: Vec<Feature>,
    pub mode: DrawMode,
    pub underneath: Underneath,
    /// The height of a screen that cannot grow. Much taller frames are shrunk to it before any work is done on them.
    pub screen_height_px: Option<usize>,
}

impl PipelineSettings {
    pub fn new(pace: Pace) -> Self {
        use crate::mirror::path::{LIVE_LOOKAHEAD, REPLAY_LOOKAHEAD};
        Self {
            pace,
            lookahead: if pace == Pace::Replay { REPLAY_LOOKAHEAD } else { LIVE_LOOKAHEAD },
            without: Vec::new(),
            mode: DrawMode::Auto,
            underneath: Underneath::default(),
            screen_height_px: None,
        }
    }
}
