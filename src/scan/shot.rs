//! One depth picture, and what tracking and fusion need of it.

use std::sync::Arc;

use fitroom_calibration::Camera;
use fitroom_capture::picture::{Plane, Rgb};
use fitroom_capture::{Vec2, Vec3};

/// A camera with every pixel's ray at hand.
pub struct Lens {
    pub camera: Camera,
    rays: Plane<Vec2>,
}

impl Lens {
    pub fn new(camera: Camera) -> Self {
        let ray = |x: usize, y: usize| camera.ray(Vec2::new(x as f32, y as f32)).unwrap_or_default().xy();
        Self { camera, rays: Plane::from_fn(camera.size.0, camera.size.1, ray) }
    }
}

/// A window of a depth picture, with 0 for whatever is not to be scanned.
#[derive(Clone)]
pub struct Shot {
    pub time_s: f64,
    pub(super) mm: Plane<u16>,
    pub(super) colours: Option<Rgb>,
    pub(super) origin: (usize, usize),
    pub(super) lens: Arc<Lens>,
}

/// Neighbouring pixels further apart than this lie on different surfaces.
#[inline]
pub fn step_m(z_m: f32) -> f32 {
    0.008 + 0.016 * z_m
}

impl Shot {
    #[inline]
    pub(super) fn point_m(&self, x: usize, y: usize) -> Vec3 {
        self.lens.rays[(x + self.origin.0, y + self.origin.1)].push(1.0) * (f32::from(self.mm[(x, y)]) * 0.001)
    }

    /// Where a point lies in the window.
    #[inline]
    pub(super) fn project(&self, point_m: Vec3) -> Vec2 {
        self.lens.camera.project(point_m) - Vec2::new(self.origin.0 as f32, self.origin.1 as f32)
    }

    /// The mean of those of four pixels that lie on the nearest surface among them.
    #[inline]
    fn quad_m(&self, x: usize, y: usize) -> Vec3 {
        let points = [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(dx, dy)| self.point_m(2 * x + dx, 2 * y + dy));
        let nearest_m =
            points.iter().map(|point| if point.z > 0.0 { point.z } else { f32::MAX }).fold(f32::MAX, f32::min);
        let (sum, count) = points
            .iter()
            .filter(|point| point.z > 0.0 && point.z < nearest_m + step_m(nearest_m))
            .fold((Vec3::zeros(), 0.0f32), |(sum, count), point| (sum + point, count + 1.0));
        sum / count.max(1.0)
    }
}

/// A patch of surface, in camera axes. Its normal faces the camera, or is zero where it cannot be told.
#[derive(Clone, Copy, Default)]
pub struct Patch {
    pub point_m: Vec3,
    pub normal: Vec3,
}

/// A pixel as fusion reads it.
#[derive(Clone, Copy, Default)]
pub struct Ray {
    pub z_m: f32,
    /// The change in z from one pixel to the next, across and down.
    pub slope_m: [f32; 2],
    /// Turns a distance in z into one square to the surface.
    pub slant: f32,
    pub weight: f32,
}

pub struct View {
    pub shot: Shot,
    /// At half the shot's resolution.
    pub(super) patches: Plane<Patch>,
    pub(super) rays: Plane<Ray>,
}

impl View {
    pub fn of(shot: Shot) -> Self {
        let (width, height) = shot.mm.size();
        let points = Plane::from_fn(width / 2, height / 2, |x, y| {
            if width.min(height) > 1 { shot.quad_m(x, y) } else { Vec3::zeros() }
        });
        let (wide, high) = points.size();
        let patches = Plane::from_fn(wide, high, |x, y| {
            let point_m = points[(x, y)];
            if point_m.z == 0.0 {
                return Patch::default();
            }
            // At an edge, the pixel itself stands in for the neighbour that is missing.
            let beside = |x: usize, y: usize| {
                Some(points[(x.min(wide - 1), y.min(high - 1))])
                    .filter(|other| (other.z - point_m.z).abs() < 1.5 * step_m(point_m.z))
                    .unwrap_or(point_m)
            };
            let (across, down) =
                (beside(x + 1, y) - beside(x.saturating_sub(1), y), beside(x, y + 1) - beside(x, y.saturating_sub(1)));
            Patch { point_m, normal: down.cross(&across).try_normalize(1e-9).unwrap_or_default() }
        });
        let rays = Plane::from_fn(width, height, |x, y| {
            let (z_m, patch) =
                (f32::from(shot.mm[(x, y)]) * 0.001, patches[((x / 2).min(wide - 1), (y / 2).min(high - 1))]);
            if z_m == 0.0 {
                return Ray::default();
            }
            let is_own = (z_m - patch.point_m.z).abs() < step_m(z_m) && patch.normal != Vec3::zeros();
            let (slant, trust) =
                if is_own { ((-patch.normal.dot(&patch.point_m) / patch.point_m.z).max(0.2), 1.0) } else { (0.6, 0.2) };

            let beside = [
                (x.saturating_sub(1), y),
                ((x + 1).min(width - 1), y),
                (x, y.saturating_sub(1)),
                (x, (y + 1).min(height - 1)),
            ];
            let is_edge =
                beside.iter().any(|&at| f32::from(shot.mm[at].abs_diff(shot.mm[(x, y)])) * 0.001 > 0.6 * step_m(z_m));
            let slope_m = [0, 1].map(|axis| {
                if is_own { patch.normal[axis] / slant * z_m / shot.lens.camera.focal_px[axis] } else { 0.0 }
            });
            Ray { z_m, slope_m, slant, weight: trust * slant * if is_edge { 0.5 } else { 1.0 } / (0.2 + z_m * z_m) }
        });
        Self { shot, patches, rays }
    }

    /// About `count` of the patches that have a normal, evenly spread.
    pub(super) fn sample(&self, count: usize) -> Vec<Patch> {
        let usable = || self.patches.pixels().iter().filter(|patch| patch.normal != Vec3::zeros());
        let share = count as f32 / usable().count().max(1) as f32;
        // By the golden ratio, which cannot fall in step with the rows.
        usable()
            .enumerate()
            .filter(|&(n, _)| ((n as u32).wrapping_mul(0x9e37_79b9) as f32) < share * u32::MAX as f32)
            .map(|(_, patch)| *patch)
            .collect()
    }
}
