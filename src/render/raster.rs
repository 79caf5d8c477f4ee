//! Finds the nearest triangle at each pixel. Shading comes after, so hidden surfaces cost almost nothing.

use fitroom_capture::picture::Plane;
use fitroom_capture::{Vec2, Vec3};

use crate::mesh::{Material, Mesh};

pub const NOTHING: u32 = u32::MAX;
const BAYER: [[u8; 4]; 4] = [[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]];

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
    pub fn new(points: &[Vec3], triangles: &[[u32; 3]], size: (usize, usize)) -> Self {
        Self::with_holes(points, triangles, size, |_| None::<fn(Vec3) -> f32>)
    }

    /// Of a mesh whose points are placed so, with the holes that its textures have.
    pub fn of_mesh(mesh: &Mesh, points: &[Vec3], size: (usize, usize)) -> Self {
        let has_holes = Vec::from_iter(mesh.materials.iter().map(Material::is_see_through));
        Self::with_holes(points, &mesh.triangles, size, |n| {
            let opacity = move |weights| mesh.texel_at(n, weights).map_or(1.0, |texel| texel[3] / 255.0);
            has_holes[*mesh.material_of.get(n)? as usize].then_some(opacity)
        })
    }

    /// `opacity_of` gives, for a triangle that is not opaque, its opacity by its corners' weights. Sheer cloth covers
    /// that share of the pixels, in an ordered dither, so that each pixel still has one triangle.
    #[inline(always)]
    pub fn with_holes<F: Fn(Vec3) -> f32>(
        points: &[Vec3],
        triangles: &[[u32; 3]],
        (width, height): (usize, usize),
        opacity_of: impl Fn(usize) -> Option<F>,
    ) -> Self {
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
            if let Some(opacity) = opacity_of(n) {
                for (x, y) in (top..bottom).flat_map(|y| (left..right).map(move |x| (x, y))) {
                    let at = first + across * (x - left) as f32 + down * (y - top) as f32;
                    let is_nearest = at.xyz().min() > -1e-4 && at.w > raster.nearness[(x, y)];
                    if is_nearest && 16.0 * opacity(at.xyz()) > f32::from(BAYER[y % 4][x % 4]) + 0.5 {
                        raster.nearness[(x, y)] = at.w;
                        raster.triangle[(x, y)] = n as u32;
                    }
                }
                continue;
            }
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
