//! A colour picture at its full resolution, and where each depth pixel of the same moment lies in it.

use std::sync::Arc;

use fitroom_calibration::Registration;

use crate::picture::Rgb;
use crate::{Mounting, Vec2};

#[derive(Clone)]
pub struct Snapshot {
    /// As the sensor gave it, so perhaps mirrored or on its side.
    pub picture: Rgb,
    /// Of what is left of it after cropping.
    origin_px: Vec2,
    colour_px_per_depth_px: Vec2,
    registration: Option<Arc<Registration>>,
    /// Before mounting.
    depth_size: (usize, usize),
    mounting: Mounting,
}

impl Snapshot {
    pub(crate) fn new(
        picture: Rgb,
        depth_size: (usize, usize),
        registration: Option<Arc<Registration>>,
        mounting: Mounting,
    ) -> Self {
        let colour_px_per_depth_px =
            Vec2::new(picture.width() as f32 / depth_size.0 as f32, picture.height() as f32 / depth_size.1 as f32);
        Self { picture, origin_px: Vec2::zeros(), colour_px_per_depth_px, registration, depth_size, mounting }
    }

    fn unmounted(&self, mut point_px: Vec2) -> Vec2 {
        let last_px = Vec2::new(self.depth_size.0 as f32 - 1.0, self.depth_size.1 as f32 - 1.0);
        if self.mounting.quarter_turns & 1 > 0 {
            point_px = Vec2::new(point_px.y, last_px.y - point_px.x);
        }
        if self.mounting.quarter_turns & 2 > 0 {
            point_px = last_px - point_px;
        }
        if self.mounting.mirrored {
            point_px.x = last_px.x - point_px.x;
        }
        point_px.sup(&Vec2::zeros()).inf(&last_px)
    }

    /// Where a point of the upright depth picture, at a distance, lies in [`Snapshot::picture`] or beside it.
    pub fn locate_px(&self, depth_px: Vec2, z_m: f32) -> Vec2 {
        let raw_px = self.unmounted(depth_px);
        let Some(registration) = &self.registration else {
            return raw_px.add_scalar(0.5).component_mul(&self.colour_px_per_depth_px).add_scalar(-0.5)
                - self.origin_px;
        };
        let (x, y) = (raw_px.x as usize, raw_px.y as usize);
        let at = |x: usize, y: usize| {
            registration.colour_px((x.min(self.depth_size.0 - 1), y.min(self.depth_size.1 - 1)), 1000.0 * z_m)
        };
        let row = |y: usize| at(x, y).lerp(&at(x + 1, y), raw_px.x.fract());
        row(y).lerp(&row(y + 1), raw_px.y.fract()) - self.origin_px
    }

    /// Only the part between two corners of the picture.
    pub fn cropped(&self, low_px: Vec2, high_px: Vec2) -> Self {
        let left = (low_px.x as usize).min(self.picture.width() - 1);
        let top = (low_px.y as usize).min(self.picture.height() - 1);
        let size = (high_px - Vec2::new(left as f32, top as f32)).map(|side| (side as usize).saturating_add(1));
        Self {
            picture: self.picture.crop(left, top, size.x, size.y),
            origin_px: self.origin_px + Vec2::new(left as f32, top as f32),
            registration: self.registration.clone(),
            ..*self
        }
    }
}
