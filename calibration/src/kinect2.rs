//! The Kinect v2's factory calibration, whose colour mapping is a polynomial and no rigid motion.

use serde::{Deserialize, Serialize};

use crate::{Camera, Vec2};

/// The units of the polynomial's input and output, which the sensor does not report.
const PER_DEPTH_PX: f32 = 0.01;
const PER_COLOUR_PX: f32 = 0.002199;

/// The numbers as the sensor gives them, for its mirrored pictures.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Kinect2Factory {
    /// fx, fy, cx, cy, k1, k2, k3, p1, p2.
    pub ir: [f32; 9],
    /// fx, fy, cx, cy, shift_d, shift_m, then for x and for y the terms x³, y³, x²y, xy², x², y², xy, x, y and 1.
    pub colour: [f32; 26],
}

impl Kinect2Factory {
    pub const COLOUR_SIZE: (usize, usize) = (1920, 1080);
    pub const DEPTH_SIZE: (usize, usize) = (512, 424);

    /// One real unit, as published by the kinect-to-hololens project. For simulation; a sensor brings its own.
    #[rustfmt::skip]
    pub const TYPICAL: Self = Self {
        ir: [368.147, 368.147, 264.317, 208.964, 0.0807732, -0.27181, 0.103199, 0.0, 0.0],
        colour: [
            1081.37, 1081.37, 959.5, 539.5, 863.0, 52.0,
            4.33573e-4, 3.11985e-6, 4.89289e-5, 3.29721e-4, 7.53273e-4, 3.57279e-5, -7.61282e-4, 0.633183, 5.62461e-3, 0.17028,
            3.31803e-6, 5.87018e-4, 4.25902e-4, 1.76095e-5, -2.469e-4, -9.45311e-4, 6.48708e-4, -5.78545e-3, 0.632964, -3.70404e-4,
        ],
    };

    pub(crate) fn mirrored_ir(&self) -> Camera {
        let [fx, fy, cx, cy, k1, k2, k3, p1, p2] = self.ir;
        Camera {
            distortion: [k1, k2, p1, p2, k3, 0.0, 0.0, 0.0],
            ..Camera::pinhole(Self::DEPTH_SIZE, [fx, fy, cx, cy])
        }
    }

    /// Where a depth pixel lands in the colour picture at infinite distance, and how far it moves for each unit of
    /// 1/mm. Both pictures are the right way round; the mapping itself works on mirrored ones.
    pub fn to_colour(&self, depth_px: Vec2) -> Option<(Vec2, Vec2)> {
        let ir = self.mirrored_ir();
        let ray = ir.ray(Vec2::new((ir.size.0 - 1) as f32 - depth_px.x, depth_px.y))?;
        let [x, y] = (ray.xy().component_mul(&ir.focal_px) * PER_DEPTH_PX).into();
        let powers = [x * x * x, y * y * y, x * x * y, x * y * y, x * x, y * y, x * y, x, y, 1.0];
        let sum =
            |terms: &[f32]| terms.iter().zip(powers).map(|(term, power)| term * power).sum::<f32>() / PER_COLOUR_PX;
        let [fx, _, cx, cy, shift_d, shift_m, ..] = self.colour;
        let mirrored_x = sum(&self.colour[6..16]) - fx * shift_m / shift_d + cx;
        let far_px = Vec2::new((Self::COLOUR_SIZE.0 - 1) as f32 - mirrored_x, sum(&self.colour[16..]) + cy);
        Some((far_px, Vec2::new(-fx * shift_m, 0.0)))
    }
}
