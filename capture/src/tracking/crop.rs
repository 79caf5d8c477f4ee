//! The turned square of a frame that a network sees, and the maps between the two.

use nalgebra::{Matrix2x3, Rotation2};

use crate::Vec2;
use crate::picture::Rgb;

/// The turned square of a frame that a network sees.
#[derive(Clone, Copy, Debug)]
pub struct Crop {
    pub centre_px: Vec2,
    pub side_px: f32,
    pub angle_rad: f32,
}

impl Crop {
    /// BlazePose's crop: centred on the hips and upright towards a point above the head.
    pub fn around(hips_px: Vec2, above_head_px: Vec2) -> Self {
        /// The side is this many times the distance between those points, and at least the second.
        const SIDE_PER_RADIUS: f32 = 2.5;
        const LEAST_SIDE_PX: f32 = 8.0;
        let up = above_head_px - hips_px;
        Self {
            centre_px: hips_px,
            side_px: (SIDE_PER_RADIUS * up.norm()).max(LEAST_SIDE_PX),
            angle_rad: up.x.atan2(-up.y),
        }
    }

    /// `target`, unless it hardly differs: the network's noise would otherwise feed back through its own crop.
    pub fn follow(&self, target: &Crop) -> Crop {
        /// A move below this share of the side is ignored. Zoom, as a logarithm, and turn are divided by the second.
        const DEAD_BAND_SHARE: f32 = 0.02;
        const ZOOM_AND_TURN_DIVISOR: f32 = 3.0;
        let moved = (target.centre_px - self.centre_px).norm() / self.side_px
            + (target.side_px / self.side_px).ln().abs() / ZOOM_AND_TURN_DIVISOR
            + (target.angle_rad - self.angle_rad).abs() / ZOOM_AND_TURN_DIVISOR;
        if moved < DEAD_BAND_SHARE { *self } else { *target }
    }

    /// Where a point of the crop, with sides from 0 to 1, lies in the frame.
    pub fn to_px(self, point: Vec2) -> Vec2 {
        self.centre_px + Rotation2::new(self.angle_rad) * (point.add_scalar(-0.5) * self.side_px)
    }

    pub fn px_to_crop(&self, point_px: Vec2) -> Vec2 {
        (Rotation2::new(-self.angle_rad) * (point_px - self.centre_px) / self.side_px).add_scalar(0.5)
    }

    /// The crop as a network's input: `side` pixels square, with black at `black` and white at 1.
    pub fn tensor(&self, colour: &Rgb, side: usize, black: f32) -> Vec<f32> {
        let px_from_crop = affine(|point| self.to_px(point.add_scalar(0.5) / side as f32));
        let scale = (1.0 - black) / 255.0;
        colour.warped(&px_from_crop, side, side).bytes().iter().map(|&value| black + scale * f32::from(value)).collect()
    }
}

/// The matrix of an affine function.
pub fn affine(map: impl Fn(Vec2) -> Vec2) -> Matrix2x3<f32> {
    // A long step keeps rounding out of the slopes.
    const STEP: f32 = 256.0;
    let origin = map(Vec2::zeros());
    Matrix2x3::from_columns(&[(map(Vec2::x() * STEP) - origin) / STEP, (map(Vec2::y() * STEP) - origin) / STEP, origin])
}
