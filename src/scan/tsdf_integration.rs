//! Integrates a depth view into the TSDF: each voxel keeps the weighted mean of its distances (Hu et al., section 4).

use fitroom_capture::{Vec3, vectorised};
use rayon::prelude::*;

use super::deformation::Deformation;
use super::depth_view::{DepthView, Ray};
use super::tsdf::{SIDE, Tsdf, VoxelBlock, VoxelIndex, floor};

/// Old measurements fade once a voxel has this much weight.
const MOST_WEIGHT: f32 = 40.0;

/// A block's voxels in the picture, as x·z, y·z and z. Across one block that is linear, lens and flex included.
struct Footprint {
    first: Vec3,
    steps: [Vec3; 3],
}

impl Footprint {
    fn new(block: &VoxelBlock, view: &DepthView, warp: &Deformation, voxel_m: f32) -> Option<Self> {
        const NEAREST_M: f32 = 0.1;
        let see = |voxel: Vec3| {
            Some(warp.to_camera(voxel * voxel_m))
                .filter(|point| point.z > NEAREST_M)
                .map(|point| view.shot.project(point).add_scalar(0.5).push(1.0) * point.z)
        };
        let middle = block.voxel(0).cast().add_scalar(3.5);
        let centre = see(middle)?;
        let steps =
            [see(middle + Vec3::x())? - centre, see(middle + Vec3::y())? - centre, see(middle + Vec3::z())? - centre];
        Some(Self { first: centre - (steps[0] + steps[1] + steps[2]) * 3.5, steps })
    }
}

/// A slice of voxels at a time, in branchless loops of fixed length that the compiler vectorises.
#[inline(always)]
fn fuse_block(block: &mut VoxelBlock, view: &DepthView, footprint: &Footprint, truncation_m: f32, with_colour: bool) {
    /// Behind a surface the weight falls with this slope, to zero at a depth in truncations that grows with the slant.
    const BEHIND_SLOPE: f32 = 2.5;
    const BEHIND_DEPTH: f32 = 0.6;
    const BEHIND_DEPTH_PER_SLANT: f32 = 0.5;
    /// Before it the weight falls along this line, in truncations, to a floor.
    const AHEAD_INTERCEPT: f32 = 2.0;
    const AHEAD_SLOPE: f32 = 0.8;
    const LEAST_AHEAD_WEIGHT: f32 = 0.02;
    /// Colour is taken from surfaces that are seen squarely enough, within a share of the truncation.
    const LEAST_COLOUR_SLANT: f32 = 0.4;
    const COLOUR_BAND_SHARE: f32 = 0.7;
    /// Old colours fade once a voxel has this many samples.
    const MOST_COLOUR_SAMPLES: u8 = 12;
    const SLICE: usize = SIDE * SIDE;
    // Adding this leaves a float's whole part in its lowest bits.
    const WHOLE: f32 = 12_582_912.0;
    let (width, height) = view.rays.size();
    let per_m = 1.0 / truncation_m;
    let [across, down, deeper] = footprint.steps;
    let rays = view.rays.pixels();
    let colours = view.shot.colours.as_ref().filter(|_| with_colour);
    // Unlike `min` and `max` these need not care for NaN, and so are one instruction.
    let lesser = |a: f32, b: f32| if a < b { a } else { b };
    let greater = |a: f32, b: f32| if a > b { a } else { b };
    // Opaque, or the compiler would branch round each load.
    let nothing = std::hint::black_box(Ray::default());
    for slice in 0..SIDE {
        let start = footprint.first + deeper * slice as f32;
        let [mut z, mut right, mut lower] = [[0.0; SLICE]; 3];
        let mut pixels = [0; SLICE];
        for n in 0..SLICE {
            let (column, row) = ((n as i32 & 7) as f32, (n as i32 >> 3) as f32);
            z[n] = start.z + across.z * column + down.z * row;
            let per_z = 1.0 / z[n];
            let u = (start.x + across.x * column + down.x * row) * per_z - 0.5;
            let v = (start.y + across.y * column + down.y * row) * per_z - 0.5;
            let x = (u + WHOLE).to_bits().wrapping_sub(WHOLE.to_bits());
            let y = (v + WHOLE).to_bits().wrapping_sub(WHOLE.to_bits());
            right[n] = u - (u + WHOLE - WHOLE);
            lower[n] = v - (v + WHOLE - WHOLE);
            pixels[n] = if (x < width as u32) & (y < height as u32) {
                y.wrapping_mul(width as u32).wrapping_add(x)
            } else {
                u32::MAX
            };
        }
        let mut seen = [Ray::default(); SLICE];
        for n in 0..SLICE {
            seen[n] = *rays.get(pixels[n] as usize).unwrap_or(&nothing);
        }
        let [mut ahead_m, mut slant, mut trust] = [[0.0; SLICE]; 3];
        for n in 0..SLICE {
            ahead_m[n] = seen[n].z_m + seen[n].slope_m[0] * right[n] + seen[n].slope_m[1] * lower[n] - z[n];
            slant[n] = seen[n].slant();
            trust[n] = seen[n].weight();
        }
        let distances = &mut block.distance_m[slice * SLICE..][..SLICE];
        let weights = &mut block.weight[slice * SLICE..][..SLICE];
        let mut shown = 0u64;
        for n in 0..SLICE {
            // Far behind a surface nothing is known. Far before it the ray may have just missed another surface, which
            // must not be worn away.
            let behind = lesser(
                greater(
                    BEHIND_SLOPE
                        + BEHIND_SLOPE * ahead_m[n] * per_m / (BEHIND_DEPTH + BEHIND_DEPTH_PER_SLANT * slant[n]),
                    0.0,
                ),
                1.0,
            );
            let added = trust[n]
                * behind
                * lesser(greater(AHEAD_INTERCEPT - AHEAD_SLOPE * ahead_m[n] * per_m, LEAST_AHEAD_WEIGHT), 1.0);
            distances[n] +=
                (lesser(ahead_m[n] * slant[n], truncation_m) - distances[n]) * added / (weights[n] + added + 1e-12);
            weights[n] = lesser(weights[n] + added, MOST_WEIGHT);
        }
        let Some(colours) = colours else { continue };
        (0..SLICE).for_each(|n| {
            shown |= u64::from(
                (trust[n] > 0.0)
                    & (slant[n] > LEAST_COLOUR_SLANT)
                    & (ahead_m[n].abs() < COLOUR_BAND_SHARE * truncation_m),
            ) << n
        });
        while shown != 0 {
            let n = shown.trailing_zeros() as usize;
            shown &= shown - 1;
            let seen = colours.pixels()[pixels[n] as usize];
            let kept = &mut block.colour[slice * SLICE + n];
            // Black stands for a pixel that the colour camera could not see.
            if seen != [0; 3] {
                let count = (kept[3] + 1).min(MOST_COLOUR_SAMPLES);
                let [r, g, b] = crate::maths::mix([kept[0], kept[1], kept[2]], seen, 1.0 / f32::from(count));
                *kept = [r, g, b, count];
            }
        }
    }
}

/// A view with its place on the model, and the blocks within the truncation of its surface. Some are listed twice.
pub struct Placed<'a> {
    view: &'a DepthView,
    warp: &'a Deformation,
    keys: Vec<VoxelIndex>,
}

/// Remembers most of the keys that came lately, since a row of a view passes through the same blocks as the last.
struct RecentKeys(Vec<Option<VoxelIndex>>);

impl RecentKeys {
    const SLOTS: usize = 4096;

    fn is_new(&mut self, key: VoxelIndex) -> bool {
        let slot = (key.x & 15 | (key.y & 15) << 4 | (key.z & 15) << 8) as usize;
        self.0[slot].replace(key) != Some(key)
    }
}

impl Tsdf {
    pub fn place<'a>(&self, view: &'a DepthView, warp: &'a Deformation) -> Placed<'a> {
        const DEPTH_STRIDE_PX: usize = 13;
        /// Patches are taken this share of a block apart, and reach this share of the truncation each way.
        const SPACING_SHARE: f32 = 0.4;
        const REACH_SHARE: f32 = 0.7;
        let block_m = self.voxel_m * SIDE as f32;
        let farthest_m = view.rays.pixels().iter().step_by(DEPTH_STRIDE_PX).map(|ray| ray.z_m).fold(0.5, f32::max);
        let patch_m = 2.0 * farthest_m / view.shot.lens.camera.focal_px.x;
        let stride = ((SPACING_SHARE * block_m / patch_m) as usize).max(1);
        let reach = warp.model_from_camera.rotation.to_rotation_matrix().into_inner()
            * (REACH_SHARE * self.truncation_m / block_m);
        let mut recent = RecentKeys(vec![None; RecentKeys::SLOTS]);
        let mut keys = Vec::new();
        for y in (0..view.patches.height()).step_by(stride) {
            for patch in view.patches.row(y).iter().step_by(stride).filter(|patch| patch.point_m.z > 0.0) {
                let middle = warp.to_model(patch.point_m).add_scalar(self.voxel_m / 2.0) * (1.0 / block_m);
                let outward = reach * patch.normal;
                for key in [floor(middle - outward), floor(middle), floor(middle + outward)] {
                    if recent.is_new(key) {
                        keys.push(key);
                    }
                }
            }
        }
        Placed { view, warp, keys }
    }

    /// Each block takes up to 64 views in their order while it is in the cache, and blocks are shared among the cores.
    pub fn fuse_all(&mut self, views: &[Placed], with_colour: bool) {
        assert!(views.len() <= u64::BITS as usize);
        let mut seen_by = Vec::new();
        for (n, placed) in views.iter().enumerate() {
            for place in placed.keys.iter().filter_map(|&key| self.claim(key)) {
                seen_by.resize(seen_by.len().max(place + 1), 0u64);
                seen_by[place] |= 1 << n;
            }
        }
        let voxel_m = self.voxel_m;
        let truncation_m = self.truncation_m;
        self.blocks.par_iter_mut().zip(seen_by).with_min_len(64).for_each(|(block, seen_by)| {
            for (_, Placed { view, warp, .. }) in views.iter().enumerate().filter(|(n, _)| seen_by >> n & 1 == 1) {
                if let Some(footprint) = Footprint::new(block, view, warp, voxel_m) {
                    vectorised!(fuse_block(block, view, &footprint, truncation_m, with_colour));
                }
            }
        });
    }

    pub fn fuse(&mut self, view: &DepthView, warp: &Deformation, with_colour: bool) {
        self.fuse_all(&[self.place(view, warp)], with_colour);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use fitroom_calibration::Camera;
    use fitroom_capture::picture::{Plane, Rgb};

    use super::super::depth_view::DepthWindow;
    use super::super::depth_view::Lens;
    use super::*;

    /// Of a wall that leans away to the right: z = 1 + 0.3 x.
    fn wall() -> DepthView {
        let lens = Arc::new(Lens::new(Camera::pinhole((160, 120), [200.0, 200.0, 79.5, 59.5])));
        let mm = Plane::from_fn(160, 120, |x, _| (1000.0 / (1.0 - 0.3 * (x as f32 - 79.5) / 200.0)).round() as u16);
        let colours = Some(Rgb::from_fn(160, 120, |x, y| [x as u8, y as u8, 9]));
        DepthView::of(DepthWindow { time_s: 0.0, mm, colours, origin: (0, 0), lens })
    }

    #[test]
    fn every_level_of_instructions_fuses_the_same_bits_and_they_are_the_true_distances() {
        let view = wall();
        let warp = Deformation::default();
        // The limit on the level holds for one thread.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        let fused = || {
            let mut volume = Tsdf::new(0.008);
            volume.fuse_all(&[volume.place(&view, &warp), volume.place(&view, &warp)], true);
            volume
        };
        let volumes = pool.install(|| fitroom_capture::simd::at_each_level(fused));
        let bits = volumes.each_ref().map(|volume| {
            Vec::from_iter(volume.blocks.iter().map(|block| (block.key, block.distance_m, block.weight, block.colour)))
        });
        assert!(bits[0] == bits[1] && bits[0] == bits[2]);
        for (x_m, ahead_m) in [(-0.2, 0.01), (0.03, 0.0), (0.17, -0.008)] {
            let (distance_m, _) = volumes[0].sample(Vec3::new(x_m, 0.05, 1.0 + 0.3 * x_m - ahead_m)).unwrap();
            assert!((distance_m - ahead_m / 1.0f32.hypot(0.3)).abs() < 1e-3, "{x_m} {distance_m}");
        }
    }
}
