//! Adds a view to the volume.

use fitroom_capture::Vec3;

use super::shot::{Ray, View};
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

/// A row of voxels at a time, in loops of fixed length that the compiler vectorises.
fn fuse_block(block: &mut Block, view: &View, footprint: &Footprint, truncation_m: f32, with_colour: bool) {
    let ((width, height), per_m) = (view.rays.size(), 1.0 / truncation_m);
    let colours = view.shot.colours.as_ref().filter(|_| with_colour);
    for row in 0..SIDE * SIDE {
        let (start, step) = (
            footprint.first + footprint.steps[1] * (row % SIDE) as f32 + footprint.steps[2] * (row / SIDE) as f32,
            footprint.steps[0],
        );
        let (mut z, mut u, mut v) = ([0.0; SIDE], [0.0; SIDE], [0.0; SIDE]);
        for n in 0..SIDE {
            z[n] = start.z + step.z * n as f32;
            (u[n], v[n]) = ((start.x + step.x * n as f32) / z[n], (start.y + step.y * n as f32) / z[n]);
        }
        let (mut ahead_m, mut slant, mut trust) = ([0.0; SIDE], [0.0; SIDE], [0.0; SIDE]);
        for n in (0..SIDE).filter(|&n| u[n] >= 0.0 && v[n] >= 0.0 && u[n] < width as f32 && v[n] < height as f32) {
            let (x, y) = (u[n] as i32, v[n] as i32);
            let ray: Ray = view.rays[(x as usize, y as usize)];
            let z_m = ray.z_m + ray.slope_m[0] * (u[n] - 0.5 - x as f32) + ray.slope_m[1] * (v[n] - 0.5 - y as f32);
            (ahead_m[n], slant[n], trust[n]) = (z_m - z[n], ray.slant, ray.weight);
        }
        let (distances, weights) =
            (&mut block.distance_m[row * SIDE..][..SIDE], &mut block.weight[row * SIDE..][..SIDE]);
        for n in 0..SIDE {
            let distance_m = ahead_m[n] * slant[n];
            // Far behind a surface nothing is known. Far before it the ray may have just missed another surface, which
            // must not be worn away.
            let behind = (2.5 + 2.5 * ahead_m[n] * per_m / (0.6 + 0.5 * slant[n])).clamp(0.0, 1.0);
            let added = trust[n] * behind * (2.0 - 0.8 * ahead_m[n] * per_m).clamp(0.02, 1.0);
            distances[n] += (distance_m.min(truncation_m) - distances[n]) * added / (weights[n] + added + 1e-12);
            weights[n] = (weights[n] + added).min(MOST_WEIGHT);
        }
        let Some(colours) = colours else { continue };
        for n in (0..SIDE).filter(|&n| trust[n] > 0.0 && slant[n] > 0.4 && ahead_m[n].abs() < 0.7 * truncation_m) {
            let (seen, kept) = (colours[(u[n] as usize, v[n] as usize)], &mut block.colour[row * SIDE + n]);
            // Black stands for a pixel that the colour camera could not see.
            if seen != [0; 3] {
                kept[3] = (kept[3] + 1).min(12);
                let count = u16::from(kept[3]);
                (0..3).for_each(|c| {
                    kept[c] = ((u16::from(kept[c]) * (count - 1) + u16::from(seen[c]) + count / 2) / count) as u8
                });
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
                Footprint::new(block, view, warp, voxel_m)
                    .inspect(|footprint| fuse_block(block, view, footprint, truncation_m, with_colour));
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
