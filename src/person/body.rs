//! A person's shape in one frame.

use fitroom_capture::tracking::Metric;
use fitroom_capture::{Mask, Skeleton, Vec2};
use fitroom_db::{BodySize, Part};

use super::figure::Figure;
use super::outline::Outline;

/// A person's shape in one frame.
#[derive(Clone)]
pub struct Body {
    pub skeleton: Skeleton,
    pub figure: Figure,
    pub outline: Outline,
    pub mask: Mask,
    /// Where the source has depth.
    pub metric: Option<Metric>,
}

impl Body {
    pub fn size(&self) -> Option<BodySize> {
        self.metric.as_ref().map(|metric| BodySize { torso_m: metric.torso_m, build: self.figure.build })
    }

    /// How far a pixel is outside a part. Negative inside.
    #[inline]
    pub fn gap(&self, part: Part, point_px: Vec2) -> f32 {
        self.outline.gap(part, self.figure.to_chart(part, point_px))
    }
}
