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
pub struct DepthWindow {
    pub time_s: f64,
    pub(super) mm: Plane<u16>,
    pub(super) colours: Option<Rgb>,
    pub(super) origin: (usize, usize),
    pub(super) lens: Arc<Lens>,
}

/// Neighbouring pixels further apart than this lie on different surfaces.
#[inline]
pub fn step_m(z_m: f32) -> f32 {
    const LEAST_STEP_M: f32 = 0.008;
    const STEP_PER_DEPTH: f32 = 0.016;
    LEAST_STEP_M + STEP_PER_DEPTH * z_m
}

impl DepthWindow {
    #[inline]
    pub(super) fn point_m(&self, x: usize, y: usize) -> Vec3 {
        self.lens.rays[(x + self.origin.0, y + self.origin.1)].push(1.0) * (f32::from(self.mm[(x, y)]) * 0.001)
    }

    /// Where a point lies in the window.
    #[inline]
    pub(super) fn project(&self, point_m: Vec3) -> Vec2 {
        self.lens.camera.project(point_m) - Vec2::new(self.origin.0 as f32, self.origin.1 as f32)
    }

    /// For each square of four pixels, the mean of those that lie on the nearest surface among them.
    fn quads_m(&self) -> Plane<Vec3> {
        let (width, height) = self.mm.size();
        let mut quads = Plane::filled(width / 2, height / 2, Vec3::zeros());
        for y in 0..if width > 1 { height / 2 } else { 0 } {
            let depths = |row: usize| self.mm.row(row).as_chunks::<2>().0;
            let rays = |row: usize| self.lens.rays.row(row + self.origin.1)[self.origin.0..].as_chunks::<2>().0;
            let pixels = depths(2 * y).iter().zip(depths(2 * y + 1)).zip(rays(2 * y).iter().zip(rays(2 * y + 1)));
            for (quad, ((&[a, b], &[c, d]), (upper, lower))) in quads.row_mut(y).iter_mut().zip(pixels) {
                // Less one, so that no depth comes last.
                let nearest = a.wrapping_sub(1).min(b.wrapping_sub(1)).min(c.wrapping_sub(1)).min(d.wrapping_sub(1));
                if nearest == u16::MAX {
                    continue;
                }
                let nearest_m = f32::from(nearest + 1) * 0.001;
                let mut sum = Vec3::zeros();
                let mut count = 0.0;
                for (mm, ray) in [(a, upper[0]), (b, upper[1]), (c, lower[0]), (d, lower[1])] {
                    let z_m = f32::from(mm) * 0.001;
                    let share = f32::from(mm > 0 && z_m < nearest_m + step_m(nearest_m));
                    sum += Vec3::new(ray.x, ray.y, 1.0) * (z_m * share);
                    count += share;
                }
                *quad = sum / count;
            }
        }
        quads
    }
}

/// A patch of surface, in camera axes. Its normal faces the camera, or is zero where it cannot be told.
#[derive(Clone, Copy, Default)]
pub struct Surfel {
    pub point_m: Vec3,
    pub normal: Vec3,
}

/// A pixel as fusion reads it. It fills one vector register.
#[derive(Clone, Copy, Default)]
#[repr(C, align(16))]
pub struct Ray {
    pub z_m: f32,
    /// The change in z from one pixel to the next, across and down.
    pub slope_m: [f32; 2],
    /// The upper halves of two floats; see [`Ray::slant`] and [`Ray::weight`].
    halves: u32,
}

impl Ray {
    #[inline]
    fn new(z_m: f32, slope_m: [f32; 2], slant: f32, weight: f32) -> Self {
        let half = |value: f32| (value.to_bits() + 0x8000) >> 16;
        Self { z_m, slope_m, halves: half(slant) << 16 | half(weight) }
    }

    /// Turns a distance in z into one square to the surface.
    #[inline(always)]
    pub fn slant(self) -> f32 {
        f32::from_bits(self.halves & 0xffff_0000)
    }

    #[inline(always)]
    pub fn weight(self) -> f32 {
        f32::from_bits(self.halves << 16)
    }
}

pub struct DepthView {
    pub shot: DepthWindow,
    /// At half the shot's resolution.
    pub(super) patches: Plane<Surfel>,
    pub(super) rays: Plane<Ray>,
}

fn patches(points: &Plane<Vec3>) -> Plane<Surfel> {
    /// How far a neighbouring patch may lie in depth, in units of [`step_m`].
    const NEIGHBOUR_STEPS: f32 = 1.5;
    let (width, height) = points.size();
    let mut patches = Plane::filled(width, height, Surfel::default());
    for y in 0..height {
        let [above, row, below] = [y.saturating_sub(1), y, (y + 1).min(height - 1)].map(|y| points.row(y));
        for (x, (patch, &point_m)) in
            patches.row_mut(y).iter_mut().zip(row).enumerate().filter(|(_, own)| own.1.z > 0.0)
        {
            // At an edge, the pixel itself stands in for the neighbour that is missing.
            let reach_m = NEIGHBOUR_STEPS * step_m(point_m.z);
            let beside = |other: Vec3| if (other.z - point_m.z).abs() < reach_m { other } else { point_m };
            let across = beside(row[(x + 1).min(width - 1)]) - beside(row[x.saturating_sub(1)]);
            let down = beside(below[x]) - beside(above[x]);
            *patch = Surfel { point_m, normal: down.cross(&across).try_normalize(1e-9).unwrap_or_default() };
        }
    }
    patches
}

/// What the four pixels of a patch have in common.
#[derive(Clone, Copy)]
struct Facet {
    /// Far from any depth where the patch has no normal.
    z_m: f32,
    slant: f32,
    /// For each metre of depth.
    slope: [f32; 2],
}

impl Facet {
    fn of(Surfel { point_m, normal }: Surfel, focal_px: Vec2) -> Self {
        const LEAST_SLANT: f32 = 0.2;
        if normal == Vec3::zeros() {
            return Self { z_m: f32::MIN, slant: 0.0, slope: [0.0; 2] };
        }
        let slant = (-normal.dot(&point_m) / point_m.z).max(LEAST_SLANT);
        Self { z_m: point_m.z, slant, slope: normal.xy().component_div(&(focal_px * slant)).into() }
    }
}

fn rays(shot: &DepthWindow, patches: &Plane<Surfel>) -> Plane<Ray> {
    /// A pixel beside a jump of this share of [`step_m`] is on an edge, and counts for less.
    const EDGE_STEP_SHARE: f32 = 0.6;
    const EDGE_TRUST: f32 = 0.5;
    /// Weight falls with the square of the depth plus this, which bounds it close up.
    const NEAR_DEPTH_SQUARED_M2: f32 = 0.2;
    /// A pixel that is off its patch counts for this share, as if it had this slant.
    const STRAY_TRUST: f32 = 0.2;
    const STRAY_SLANT: f32 = 0.6;
    let (width, height) = shot.mm.size();
    let padded = shot.mm.padded(1);
    let mut rays = Vec::with_capacity(width * height);
    let mut facets = Vec::new();
    let mut steps_mm = vec![0; width];
    for y in 0..height {
        if y % 2 == 0 && y / 2 < patches.height() {
            facets.clear();
            facets.extend(patches.row(y / 2).iter().map(|&patch| Facet::of(patch, shot.lens.camera.focal_px)));
        }
        let row = shot.mm.row(y);
        steps_mm.fill(0);
        for beside in [&padded.row(y)[1..], &padded.row(y + 2)[1..], padded.row(y + 1), &padded.row(y + 1)[2..]] {
            let pixels = steps_mm.iter_mut().zip(row).zip(beside);
            pixels.for_each(|((step, own), &other)| *step = own.abs_diff(other).max(*step));
        }
        rays.extend(row.iter().zip(&steps_mm).enumerate().map(|(x, (&mm, &step_mm))| {
            if mm == 0 {
                return Ray::default();
            }
            let z_m = f32::from(mm) * 0.001;
            let facet = facets[(x / 2).min(facets.len() - 1)];
            let is_edge = f32::from(step_mm) * 0.001 > EDGE_STEP_SHARE * step_m(z_m);
            let weight = if is_edge { EDGE_TRUST } else { 1.0 } / (NEAR_DEPTH_SQUARED_M2 + z_m * z_m);
            if (z_m - facet.z_m).abs() < step_m(z_m) {
                let slope_m = [facet.slope[0] * z_m, facet.slope[1] * z_m];
                Ray::new(z_m, slope_m, facet.slant, facet.slant * weight)
            } else {
                Ray::new(z_m, [0.0; 2], STRAY_SLANT, STRAY_TRUST * STRAY_SLANT * weight)
            }
        }));
    }
    Plane::from_pixels(width, height, rays).expect("each pixel has a ray")
}

impl DepthView {
    pub fn of(shot: DepthWindow) -> Self {
        let patches = patches(&shot.quads_m());
        Self { rays: rays(&shot, &patches), patches, shot }
    }

    /// About `count` of the patches that have a normal, evenly spread.
    pub(super) fn sample(&self, count: usize) -> Vec<Surfel> {
        let usable = || self.patches.pixels().iter().filter(|patch| patch.normal != Vec3::zeros());
        let share = count as f32 / usable().count().max(1) as f32;
        let highest = (share * u32::MAX as f32) as u32;
        // By the golden ratio, which cannot fall in step with the rows.
        let is_chosen = |n: usize| (n as u32).wrapping_mul(0x9e37_79b9) < highest;
        usable().enumerate().filter(|&(n, _)| is_chosen(n)).map(|(_, patch)| *patch).collect()
    }
}
