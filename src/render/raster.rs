//! Finds the nearest triangle at each pixel. Shading comes after, so hidden surfaces cost almost nothing.

use fitroom_capture::picture::Plane;
use fitroom_capture::{Vec2, Vec3};

pub const NOTHING: u32 = u32::MAX;

pub struct Raster {
    /// Larger is nearer; 0 where nothing is.
    pub nearness: Plane<f32>,
    pub triangle: Plane<u32>,
}

/// The corners' weights at a pixel of a triangle on the screen, and their change to the next column and the next row.
#[inline]
pub fn weights_and_steps([a, b, c]: [Vec3; 3], point_px: Vec2) -> [Vec3; 3] {
    let to_a = a.xy() - point_px;
    let to_b = b.xy() - point_px;
    let to_c = c.xy() - point_px;
    let scale = 1.0 / (b - a).xy().perp(&(c - a).xy());
    [
        Vec3::new(to_b.perp(&to_c), to_c.perp(&to_a), to_a.perp(&to_b)) * scale,
        Vec3::new(b.y - c.y, c.y - a.y, a.y - b.y) * scale,
        Vec3::new(c.x - b.x, a.x - c.x, b.x - a.x) * scale,
    ]
}

/// The corners' weights on the surface itself, for corners whose nearness is 1 over their distance.
#[inline]
pub fn surface_weights(corners: [Vec3; 3], point_px: Vec2) -> Vec3 {
    let weights = weights_and_steps(corners, point_px)[0]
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
        for (n, &[a, b, c]) in triangles.iter().enumerate() {
            let corners = [points[a as usize], points[b as usize], points[c as usize]];
            let low = corners[0].inf(&corners[1]).inf(&corners[2]);
            let high = corners[0].sup(&corners[1]).sup(&corners[2]);
            let left = (low.x + 0.999) as u32 as usize;
            let right = (high.x as u32 as usize + 1).min(width);
            let top = (low.y + 0.999) as u32 as usize;
            let bottom = (high.y as u32 as usize + 1).min(height);
            if low.z <= 0.0 || high.x < 0.0 || high.y < 0.0 || left >= right || top >= bottom {
                continue;
            }
            // The nearness rides along as a fourth number.
            let [first, across, down] = weights_and_steps(corners, Vec2::new(left as f32, top as f32));
            let with_nearness = |w: Vec3| w.push(w.x * corners[0].z + w.y * corners[1].z + w.z * corners[2].z);
            let first = with_nearness(first);
            let across = with_nearness(across);
            let down = with_nearness(down);
            for y in top..bottom {
                let mut at = first + down * (y - top) as u32 as f32;
                for (nearest, owner) in
                    raster.nearness.row_mut(y)[left..right].iter_mut().zip(&mut raster.triangle.row_mut(y)[left..right])
                {
                    // A little generous, so that rounding opens no cracks; and with no branch, which would be a coin toss.
                    let wins = (at.x > -1e-4) & (at.y > -1e-4) & (at.z > -1e-4) & (at.w > *nearest);
                    *nearest = std::hint::select_unpredictable(wins, at.w, *nearest);
                    *owner = std::hint::select_unpredictable(wins, n as u32, *owner);
                    at += across;
                }
            }
        }
        raster
    }
}
