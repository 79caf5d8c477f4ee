//! Finds the nearest triangle at each pixel. Shading comes after, so hidden surfaces cost almost nothing.

use fitroom_capture::picture::Plane;
use fitroom_capture::{Vec2, Vec3};

pub const NOTHING: u32 = u32::MAX;

pub struct Raster {
    /// Larger is nearer; 0 where nothing is.
    pub nearness: Plane<f32>,
    pub triangle: Plane<u32>,
}

/// The corners' weights at a pixel of a triangle on the screen, and their change from one pixel to the next.
#[inline]
pub fn weights_and_step([a, b, c]: [Vec3; 3], point_px: Vec2) -> (Vec3, Vec3) {
    let [to_a, to_b, to_c] = [a, b, c].map(|corner| corner.xy() - point_px);
    let scale = 1.0 / (b - a).xy().perp(&(c - a).xy());
    (
        Vec3::new(to_b.perp(&to_c), to_c.perp(&to_a), to_a.perp(&to_b)) * scale,
        Vec3::new(b.y - c.y, c.y - a.y, a.y - b.y) * scale,
    )
}

/// The corners' weights on the surface itself, for corners whose nearness is 1 over their distance.
#[inline]
pub fn surface_weights(corners: [Vec3; 3], point_px: Vec2) -> Vec3 {
    let weights = weights_and_step(corners, point_px)
        .0
        .sup(&Vec3::zeros())
        .component_mul(&Vec3::from(corners.map(|corner| corner.z)));
    weights / weights.sum()
}

impl Raster {
    /// `points` holds x and y in pixels and a nearness that is linear on the screen. Triangles are drawn from both
    /// sides; one with a corner of no positive nearness is behind the camera.
    pub fn new(points: &[Vec3], triangles: &[[u32; 3]], (width, height): (usize, usize)) -> Self {
        let mut raster =
            Self { nearness: Plane::zeroed(width, height), triangle: Plane::filled(width, height, NOTHING) };
        for (n, triangle) in triangles.iter().enumerate() {
            let corners = triangle.map(|point| points[point as usize]);
            let (low, high) =
                (corners[0].inf(&corners[1]).inf(&corners[2]), corners[0].sup(&corners[1]).sup(&corners[2]));
            if low.z <= 0.0 || high.x < 0.0 || high.y < 0.0 {
                continue;
            }
            let (left, right) = ((low.x + 0.999) as usize, (high.x as usize).min(width - 1));
            let nearnesses = Vec3::from(corners.map(|corner| corner.z));
            for y in ((low.y + 0.999) as usize..=(high.y as usize).min(height - 1)).filter(|_| left <= right) {
                let (mut weights, step) = weights_and_step(corners, Vec2::new(left as f32, y as f32));
                for (nearest, owner) in raster.nearness.row_mut(y)[left..=right]
                    .iter_mut()
                    .zip(&mut raster.triangle.row_mut(y)[left..=right])
                {
                    // A little generous, so that rounding opens no cracks between triangles.
                    if weights.x > -1e-4
                        && weights.y > -1e-4
                        && weights.z > -1e-4
                        && weights.dot(&nearnesses) > *nearest
                    {
                        (*nearest, *owner) = (weights.dot(&nearnesses), n as u32);
                    }
                    weights += step;
                }
            }
        }
        raster
    }
}
