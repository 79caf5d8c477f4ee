//! Adds a view to the volume.

use fitroom_capture::Vec3;

use super::shot::View;
use super::volume::{Block, SIDE, Volume, floor};
use super::warp::Warp;

/// Old measurements fade once a voxel has this much weight.
const MOST_WEIGHT: f32 = 40.0;

/// A block's voxels in the picture, as x·z, y·z and z. Across one block that is linear, lens and flex included.
struct Footprint {
    first: Vec3,
    steps: [Vec3; 3],
}

impl Footprint {
    fn new(block: &Block, view: &View, warp: &Warp, voxel_m: f32) -> Option<Self> {
        let see = |voxel: Vec3| {
            Some(warp.to_camera(voxel * voxel_m))
                .filter(|point| point.z > 0.1)
                .map(|point| view.shot.project(point).add_scalar(0.5).push(1.0) * point.z)
        };
        let middle = block.voxel(0).cast().add_scalar(3.5);
        let centre = see(middle)?;
        let steps =
            [see(middle + Vec3::x())?, see(middle + Vec3::y())?, see(middle + Vec3::z())?].map(|next| next - centre);
        Some(Self { first: centre - (steps[0] + steps[1] + steps[2]) * 3.5, steps })
    }
}

/// The same code for wider vectors. It uses no fused multiply-add, so every processor gives the same bits.
#[target_feature(enable = "avx2")]
fn fuse_block_wide(block: &mut Block, view: &View, footprint: &Footprint, truncation_m: f32, with_colour: bool) {
    fuse_block(block, view, footprint, truncation_m, with_colour);
}

/// A slice of voxels at a time, in branchless loops of fixed length that the compiler vectorises.
#[inline(always)]
fn fuse_block(block: &mut Block, view: &View, footprint: &Footprint, truncation_m: f32, with_colour: bool) {
    const SLICE: usize = SIDE * SIDE;
    // Adding this leaves a float's whole part in its lowest bits.
    const WHOLE: f32 = 12_582_912.0;
    let ((width, height), per_m, [across, down, deeper]) = (view.rays.size(), 1.0 / truncation_m, footprint.steps);
    let (rays, colours) = (view.rays.pixels(), view.shot.colours.as_ref().filter(|_| with_colour));
    // Unlike `min` and `max` these need not care for NaN, and so are one instruction.
    let (lesser, greater) = (|a: f32, b: f32| if a < b { a } else { b }, |a: f32, b: f32| if a > b { a } else { b });
    for slice in 0..SIDE {
        let (start, [mut z, mut right, mut lower], mut pixels) =
            (footprint.first + deeper * slice as f32, [[0.0; SLICE]; 3], [0; SLICE]);
        for n in 0..SLICE {
            let (column, row) = ((n as i32 & 7) as f32, (n as i32 >> 3) as f32);
            z[n] = start.z + across.z * column + down.z * row;
            let per_z = 1.0 / z[n];
            let (u, v) = (
                (start.x + across.x * column + down.x * row) * per_z - 0.5,
                (start.y + across.y * column + down.y * row) * per_z - 0.5,
            );
            let (x, y) = (
                (u + WHOLE).to_bits().wrapping_sub(WHOLE.to_bits()),
                (v + WHOLE).to_bits().wrapping_sub(WHOLE.to_bits()),
            );
            (right[n], lower[n]) = (u - (u + WHOLE - WHOLE), v - (v + WHOLE - WHOLE));
            pixels[n] = if (x < width as u32) & (y < height as u32) {
                y.wrapping_mul(width as u32).wrapping_add(x)
            } else {
                u32::MAX
            };
        }
        let [mut ahead_m, mut slant, mut trust] = [[0.0; SLICE]; 3];
        for n in 0..SLICE {
            if let Some(ray) = rays.get(pixels[n] as usize) {
                (ahead_m[n], slant[n], trust[n]) =
                    (ray.z_m + ray.slope_m[0] * right[n] + ray.slope_m[1] * lower[n] - z[n], ray.slant, ray.weight);
            }
        }
        let (distances, weights) =
            (&mut block.distance_m[slice * SLICE..][..SLICE], &mut block.weight[slice * SLICE..][..SLICE]);
        let mut shown = 0u64;
        for n in 0..SLICE {
            // Far behind a surface nothing is known. Far before it the ray may have just missed another surface, which
            // must not be worn away.
            let behind = lesser(greater(2.5 + 2.5 * ahead_m[n] * per_m / (0.6 + 0.5 * slant[n]), 0.0), 1.0);
            let added = trust[n] * behind * lesser(greater(2.0 - 0.8 * ahead_m[n] * per_m, 0.02), 1.0);
            distances[n] +=
                (lesser(ahead_m[n] * slant[n], truncation_m) - distances[n]) * added / (weights[n] + added + 1e-12);
            weights[n] = lesser(weights[n] + added, MOST_WEIGHT);
        }
        let Some(colours) = colours else { continue };
        (0..SLICE).for_each(|n| {
            shown |= u64::from((trust[n] > 0.0) & (slant[n] > 0.4) & (ahead_m[n].abs() < 0.7 * truncation_m)) << n
        });
        while shown != 0 {
            let n = shown.trailing_zeros() as usize;
            shown &= shown - 1;
            let (seen, kept) = (colours.pixels()[pixels[n] as usize], &mut block.colour[slice * SLICE + n]);
            // Black stands for a pixel that the colour camera could not see.
            if seen != [0; 3] {
                let count = (kept[3] + 1).min(12);
                let [r, g, b] = crate::maths::mix([kept[0], kept[1], kept[2]], seen, 1.0 / f32::from(count));
                *kept = [r, g, b, count];
            }
        }
    }
}

impl Volume {
    /// Marks the blocks within the truncation of the view's surface, making any that are new.
    fn touched(&mut self, view: &View, warp: &Warp) -> Vec<bool> {
        let (block_m, mut touched) = (self.voxel_m * SIDE as f32, vec![false; self.blocks.len()]);
        let patch_m = 2.0 * view.rays.pixels().iter().step_by(13).map(|ray| ray.z_m).fold(0.5, f32::max)
            / view.shot.lens.camera.focal_px.x;
        let (stride, mut last) = (((0.4 * block_m / patch_m) as usize).max(1), [None; 3]);
        let rows = (0..view.patches.height()).step_by(stride);
        for patch in rows.flat_map(|y| view.patches.row(y).iter().step_by(stride)).filter(|patch| patch.point_m.z > 0.0)
        {
            let (point_m, normal) = (warp.to_model(patch.point_m), warp.model_from_camera.rotation * patch.normal);
            for (last, side) in last.iter_mut().zip([-0.7, 0.0, 0.7]) {
                let key = floor((point_m + normal * side * self.truncation_m).add_scalar(self.voxel_m / 2.0) / block_m);
                if last.replace(key) != Some(key)
                    && let Some(place) = self.claim(key)
                {
                    touched.resize(touched.len().max(place + 1), false);
                    touched[place] = true;
                }
            }
        }
        touched
    }

    pub fn fuse(&mut self, view: &View, warp: &Warp, with_colour: bool) {
        let (touched, voxel_m, truncation_m) = (self.touched(view, warp), self.voxel_m, self.truncation_m);
        let mut blocks: Vec<&mut Block> =
            self.blocks.iter_mut().zip(touched).filter(|pair| pair.1).map(|pair| &mut **pair.0).collect();
        let work = |blocks: &mut [&mut Block]| {
            for block in blocks {
                let Some(footprint) = Footprint::new(block, view, warp, voxel_m) else { continue };
                if is_x86_feature_detected!("avx2") {
                    // SAFETY: the processor was just found to have AVX2.
                    unsafe { fuse_block_wide(block, view, &footprint, truncation_m, with_colour) }
                } else {
                    fuse_block(block, view, &footprint, truncation_m, with_colour)
                }
            }
        };
        let half = blocks.len() / 2;
        let (first, second) = blocks.split_at_mut(half);
        std::thread::scope(|scope| {
            scope.spawn(|| work(first));
            work(second);
        });
    }
}
