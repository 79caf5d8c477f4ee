//! Dark or curly hair returns little depth, and leaves the top of a head hollow and ragged. A dome takes its place.

use fitroom_capture::Vec3;

use crate::maths::{lerp, quantile, smoothstep};
use crate::mesh::Mesh;
use crate::mesh::winding_number::WindingNumbers;

/// From the top down to where the hair is widest.
const HEIGHT_M: f32 = 0.1;
/// Such hair goes on by about this much above the highest of it that makes a surface.
const UNSEEN_M: f32 = 0.015;
/// No head is narrower or wider than these half-widths. Raised hands are.
const RADII_M: std::ops::Range<f32> = 0.055..0.14;

/// Half an ellipsoid, in voxels.
pub struct Dome {
    centre: Vec3,
    radii: Vec3,
}

impl Dome {
    /// `None` unless the seen surface, which is in voxels, leaves its crown hollow.
    pub fn over(seen: &Mesh, winding: &WindingNumbers, voxel_m: f32) -> Option<Self> {
        const BAND_M: f32 = 0.025;
        const STRAY_SHARE: f32 = 0.03;
        /// Points this far out from the centre are inside any whole head.
        const PROBE_SHARE: f32 = 0.65;
        const PROBES: usize = 24;
        const MOST_OUTSIDE: usize = 4;
        let level = seen.bounds().1.y + (UNSEEN_M - HEIGHT_M) / voxel_m;
        let band = Vec::from_iter(seen.points.iter().filter(|point| (point.y - level).abs() < BAND_M / voxel_m));
        let end = |axis: usize, share: f32| quantile(band.iter().map(|point| point[axis]), share);
        let low = Vec3::new(end(0, STRAY_SHARE)?, level - HEIGHT_M / voxel_m, end(2, STRAY_SHARE)?);
        let high = Vec3::new(end(0, 1.0 - STRAY_SHARE)?, level + HEIGHT_M / voxel_m, end(2, 1.0 - STRAY_SHARE)?);
        let dome = Self { centre: (low + high) / 2.0, radii: (high - low) / 2.0 };
        let is_outside = |n: &usize| {
            let (sine, cosine) = (std::f32::consts::TAU * *n as f32 / PROBES as f32).sin_cos();
            let direction = Vec3::new(cosine, 1.0 + (n % 2) as f32, sine).normalize();
            winding.at(dome.centre + dome.radii.component_mul(&direction) * PROBE_SHARE) < 0.5
        };
        let is_head = dome.radii.iter().all(|radius| RADII_M.contains(&(radius * voxel_m)));
        (is_head && (0..PROBES).filter(is_outside).count() > MOST_OUTSIDE).then_some(dome)
    }

    /// A voxel's distance from the surface, with the dome in the place of what was seen towards the top.
    pub fn mended(&self, point: Vec3, distance_m: f32, voxel_m: f32) -> f32 {
        /// The dome takes over between these shares of its height.
        const TAKEOVER_SHARES: [f32; 2] = [0.0, 0.4];
        const DEEPEST_VOXELS: f32 = 4.0;
        let own = (point - self.centre).component_div(&self.radii);
        let outside_m = ((own.norm() - 1.0) * self.radii.min()).clamp(-DEEPEST_VOXELS, DEEPEST_VOXELS) * voxel_m;
        let filled_m = if own.y > 0.0 { distance_m.min(outside_m + voxel_m) } else { distance_m };
        lerp(filled_m, outside_m, smoothstep(own.y, TAKEOVER_SHARES[0], TAKEOVER_SHARES[1]))
    }
}
