//! A truncated signed distance field, kept only in blocks near the surface. Distances are positive outside.

use fitroom_capture::Vec3;
use nalgebra::Vector3;
use rustc_hash::FxHashMap;

pub const SIDE: usize = 8;
pub const VOXELS: usize = SIDE * SIDE * SIDE;
/// 600 MB.
const MOST_BLOCKS: usize = 100_000;

pub type Index = Vector3<i32>;

pub struct Block {
    pub key: Index,
    pub distance_m: [f32; VOXELS],
    pub weight: [f32; VOXELS],
    /// The fourth byte counts the samples.
    pub colour: [[u8; 4]; VOXELS],
}

pub struct Volume {
    pub voxel_m: f32,
    pub truncation_m: f32,
    // Boxed, so that growing the list does not copy them all.
    #[allow(clippy::vec_box)]
    pub blocks: Vec<Box<Block>>,
    places: FxHashMap<Index, u32>,
}

#[inline]
fn slot(voxel: Index) -> usize {
    ((voxel.x & 7) + 8 * (voxel.y & 7) + 64 * (voxel.z & 7)) as usize
}

/// The eight corners of a cell, x fastest.
#[inline]
pub fn corner(n: usize) -> Index {
    Index::new(n as i32 & 1, n as i32 >> 1 & 1, n as i32 >> 2)
}

#[inline]
pub fn floor(point: Vec3) -> Index {
    // Without SSE4, `floor` is a call into the C library.
    point.map(|at| at as i32 - i32::from(at < 0.0))
}

impl Block {
    pub fn voxel(&self, slot: usize) -> Index {
        self.key * SIDE as i32 + Index::new(slot as i32 & 7, slot as i32 >> 3 & 7, slot as i32 >> 6)
    }
}

impl Volume {
    pub fn new(voxel_m: f32) -> Self {
        Self { voxel_m, truncation_m: (4.0 * voxel_m).max(0.012), blocks: Vec::new(), places: FxHashMap::default() }
    }

    pub fn is_full(&self) -> bool {
        self.blocks.len() >= MOST_BLOCKS
    }

    /// The place in `blocks` of a block, which is made if there is room.
    pub fn claim(&mut self, key: Index) -> Option<usize> {
        if !self.is_full() && !self.places.contains_key(&key) {
            self.places.insert(key, self.blocks.len() as u32);
            self.blocks.push(Box::new(Block {
                key,
                distance_m: [0.0; VOXELS],
                weight: [0.0; VOXELS],
                colour: [[0; 4]; VOXELS],
            }));
        }
        self.places.get(&key).map(|&place| place as usize)
    }

    /// A voxel's block, and its slot there.
    #[inline]
    pub fn find(&self, voxel: Index) -> Option<(&Block, usize)> {
        Some((&self.blocks[*self.places.get(&voxel.map(|at| at >> 3))? as usize], slot(voxel)))
    }

    /// The distance at a point and its gradient, where all eight voxels round it have been seen.
    #[inline]
    pub fn sample(&self, point_m: Vec3) -> Option<(f32, Vec3)> {
        let low = floor(point_m / self.voxel_m);
        let (share, first, mut d) = (point_m / self.voxel_m - low.cast(), self.find(low)?, [0.0; 8]);
        let is_inside = low.iter().all(|at| at & 7 < 7);
        for (n, distance_m) in d.iter_mut().enumerate() {
            let (block, slot) =
                if is_inside { (first.0, first.1 + slot(corner(n))) } else { self.find(low + corner(n))? };
            *distance_m = (block.weight[slot] > 0.0).then_some(block.distance_m[slot])?;
        }
        let mix = |a: f32, b: f32, share: f32| a + (b - a) * share;
        let (rows, steps) = ([0, 2, 4, 6].map(|n| mix(d[n], d[n + 1], share.x)), [0, 2, 4, 6].map(|n| d[n + 1] - d[n]));
        let (near, far) = (mix(rows[0], rows[1], share.y), mix(rows[2], rows[3], share.y));
        let across = mix(mix(steps[0], steps[1], share.y), mix(steps[2], steps[3], share.y), share.z);
        Some((
            mix(near, far, share.z),
            Vec3::new(across, mix(rows[1] - rows[0], rows[3] - rows[2], share.z), far - near) / self.voxel_m,
        ))
    }

    /// A point and its normal for each voxel that the surface passes through.
    pub fn surface(&self) -> impl Iterator<Item = (Vec3, Vec3)> {
        self.blocks.iter().flat_map(move |block| {
            let near = (0..VOXELS)
                .filter(move |&slot| block.weight[slot] > 0.0 && block.distance_m[slot].abs() < 0.6 * self.voxel_m);
            near.filter_map(move |slot| {
                let point_m = block.voxel(slot).cast() * self.voxel_m;
                Some((point_m, self.sample(point_m)?.1.try_normalize(0.3)?))
            })
        })
    }
}
