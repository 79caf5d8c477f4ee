//! What the standard messages have no field for, as JSON.

use fitroom_calibration::Calibration;
use serde::{Deserialize, Serialize};

use crate::picture::Grey;
use crate::tracking::{Metric, Person};
use crate::{Joint, Landmark, Mask, Mounting, Skeleton, Vec2};

/// Repeated in every chunk, so that reading can start at any of them.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Setup {
    pub version: u32,
    /// The log time of the first frame.
    pub start_ns: u64,
    pub calibration: Option<Calibration>,
    pub mounting: Mounting,
}

#[derive(Serialize, Deserialize)]
pub struct StoredPerson {
    id: u64,
    is_key: bool,
    torso_px: f32,
    joints: Vec<Landmark>,
    metric: Option<Metric>,
    mask_origin_px: Vec2,
    mask_px_per_cell: f32,
}

impl StoredPerson {
    pub fn of(person: &Person) -> Self {
        let Person { id, skeleton, torso_px, mask, is_key, metric } = person;
        Self {
            id: *id,
            is_key: *is_key,
            torso_px: *torso_px,
            joints: skeleton.0.to_vec(),
            metric: metric.clone(),
            mask_origin_px: mask.origin_px,
            mask_px_per_cell: mask.px_per_cell,
        }
    }

    /// `None` for numbers that no tracker gives, which the mirror would turn into enormous pictures.
    pub fn with_mask(self, cells: Grey) -> Option<Person> {
        let Self { id, is_key, torso_px, joints, metric, mask_origin_px: origin_px, mask_px_per_cell: px_per_cell } =
            self;
        let span_px = cells.width().max(cells.height()) as f32 * px_per_cell;
        let is_sound = joints
            .iter()
            .all(|joint| joint.px.norm() < 1e6 && joint.m.norm() < 1e3 && (0.0..=1.0).contains(&joint.confidence))
            && (1.0..1e5).contains(&torso_px)
            && (0.01..1e3).contains(&px_per_cell)
            && origin_px.norm() + span_px < 4e4
            && metric
                .as_ref()
                .is_none_or(|metric| metric.joints_m.len() == Joint::COUNT && (0.05..50.0).contains(&metric.torso_m));
        let skeleton = Skeleton(joints.try_into().ok().filter(|_| is_sound)?);
        Some(Person { id, skeleton, torso_px, mask: Mask { cells, origin_px, px_per_cell }, is_key, metric })
    }
}
