//! A garment made ready for the mirror: its motion index, its cache of sheets and its rigged mesh.

use std::sync::{Arc, OnceLock};

use anyhow::{Context, Result};
use fitroom_capture::Skeleton;
use fitroom_db::{Details, Garment, SheetCache};

use super::RiggedGarment;
use super::query::nearest_neighbours::MotionIndex;
use crate::dress::Solid;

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
    /// Why a live mirror gave up drawing it.
    pub fault: OnceLock<String>,
    mesh: Option<Vec<u8>>,
    form: OnceLock<Arc<RiggedGarment>>,
}

impl Wearable {
    pub fn new(name: &str, garment: Garment) -> Self {
        Self {
            name: name.to_owned(),
            index: MotionIndex::new(&garment.frames),
            sheets: SheetCache::new(garment.sheets, garment.details.layout.clone(), CACHE_BYTES),
            poses: garment.frames.into_iter().map(|frame| (frame.skeleton, frame.torso_px)).collect(),
            details: garment.details,
            fault: OnceLock::new(),
            mesh: garment.mesh,
            form: OnceLock::new(),
        }
    }

    /// Makes its mesh ready, if it has one. That takes a moment, in which its frames can already be shown.
    pub fn prepare(&self) -> Result<()> {
        if let Some(mesh) = self.mesh.as_ref().filter(|_| self.form().is_none()) {
            let solid = Solid::decode(mesh).with_context(|| self.name.clone())?;
            self.form.get_or_init(|| Arc::new(RiggedGarment::new(solid)));
        }
        Ok(())
    }

    pub fn is_prepared(&self) -> bool {
        self.mesh.is_none() || self.form().is_some()
    }

    pub fn form(&self) -> Option<&Arc<RiggedGarment>> {
        self.form.get()
    }
}
