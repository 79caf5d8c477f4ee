//! A truncated signed distance field (TSDF), kept only in voxel blocks near the surface (Hu et al., section 4). Distances
//! are positive outside.

use fitroom_capture::Vec3;
use nalgebra::{Vector3, Vector4};
use rustc_hash::FxHashMap;

pub const SIDE: usize = 8;
pub const VOXELS: usize = SIDE * SIDE * SIDE;
/// 600 MB.
const MOST_BLOCKS: usize = 100_000;

pub type VoxelIndex = Vector3<i32>;

pub struct VoxelBlock {
    pub key: VoxelIndex,
    pub distance_m: [f32; VOXELS],
    pub weight: [f32; VOXELS],
    /// The fourth byte counts the samples.
    pub colour: [[u8; 4]; VOXELS],
}

pub struct Tsdf {
    pub voxel_m: f32,
    pub truncation_m: f32,
    // Boxed, so that growing the list does not copy them all.
    #[allow(clippy::vec_box)]
    pub blocks: Vec<Box<VoxelBlock>>,
    places: FxHashMap<VoxelIndex, u32>,
}

#[inline]
fn slot(voxel: VoxelIndex) -> usize {
    ((voxel.x & 7) + 8 * (voxel.y & 7) + 64 * (voxel.z & 7)) as usize
}

/// The eight corners of a cell, x fastest.
#[inline]
pub fn corner(n: usize) -> VoxelIndex {
    VoxelIndex::new(n as i32 & 1, n as i32 >> 1 & 1, n as i32 >> 2)
}

#[inline]
pub fn floor(point: Vec3) -> VoxelIndex {
    // Without SSE4, `floor` is a call into the C library.
    let whole = |at: f32| (at as i32).wrapping_sub(i32::from(at < 0.0));
    VoxelIndex::new(whole(point.x), whole(point.y), whole(point.z))
}

impl VoxelBlock {
    pub fn voxel(&self, slot: usize) -> VoxelIndex {
        self.key * SIDE as i32 + VoxelIndex::new(slot as i32 & 7, slot as i32 >> 3 & 7, slot as i32 >> 6)
    }
}

impl Tsdf {
    pub fn new(voxel_m: f32) -> Self {
        const TRUNCATION_VOXELS: f32 = 4.0;
        const LEAST_TRUNCATION_M: f32 = 0.012;
        Self {
            voxel_m,
            truncation_m: (TRUNCATION_VOXELS * voxel_m).max(LEAST_TRUNCATION_M),
            blocks: Vec::new(),
            places: FxHashMap::default(),
        }
    }

    pub fn is_full(&self) -> bool {
        self.blocks.len() >= MOST_BLOCKS
    }

    /// The place in `blocks` of a block, which is made if there is room.
    pub fn claim(&mut self, key: VoxelIndex) -> Option<usize> {
        if let Some(&place) = self.places.get(&key) {
            return Some(place as usize);
        }
        if !self.is_full() {
            self.places.insert(key, self.blocks.len() as u32);
            self.blocks.push(Box::new(VoxelBlock {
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
    pub fn find(&self, voxel: VoxelIndex) -> Option<(&VoxelBlock, usize)> {
        let key = VoxelIndex::new(voxel.x >> 3, voxel.y >> 3, voxel.z >> 3);
        Some((&self.blocks[*self.places.get(&key)? as usize], slot(voxel)))
    }

    /// The distance at a point and its gradient, where all eight voxels round it have been seen.
    #[inline]
    pub fn sample(&self, point_m: Vec3) -> Option<(f32, Vec3)> {
        let low = floor(point_m / self.voxel_m);
        let share = point_m / self.voxel_m - low.cast();
        let first = self.find(low)?;
        let mut d = [0.0; 8];
        // The corners that lie beyond the first block along the same axes share another.
        let leaving = (0..3).map(|axis| usize::from(low[axis] & 7 == 7) << axis).sum::<usize>();
        let mut blocks = [first.0; 8];
        for (n, distance_m) in d.iter_mut().enumerate() {
            let voxel = low + corner(n);
            blocks[n] = if n & leaving == n && n > 0 { self.find(voxel)?.0 } else { blocks[n & leaving] };
            *distance_m = (blocks[n].weight[slot(voxel)] > 0.0).then_some(blocks[n].distance_m[slot(voxel)])?;
        }
        let mix = |a: f32, b: f32, share: f32| a + (b - a) * share;
        let starts = Vector4::new(d[0], d[2], d[4], d[6]);
        let steps = Vector4::new(d[1], d[3], d[5], d[7]) - starts;
        let rows = starts + steps * share.x;
        let near = mix(rows[0], rows[1], share.y);
        let far = mix(rows[2], rows[3], share.y);
        let across = mix(mix(steps[0], steps[1], share.y), mix(steps[2], steps[3], share.y), share.z);
        Some((
            mix(near, far, share.z),
            Vec3::new(across, mix(rows[1] - rows[0], rows[3] - rows[2], share.z), far - near) / self.voxel_m,
        ))
    }

    /// A point and its normal for each voxel that the surface passes through.
    pub fn surface(&self) -> impl Iterator<Item = (Vec3, Vec3)> {
        const NEAR_SURFACE_VOXELS: f32 = 0.6;
        const LEAST_GRADIENT: f32 = 0.3;
        self.blocks.iter().flat_map(move |block| {
            let near = (0..VOXELS).filter(move |&slot| {
                block.weight[slot] > 0.0 && block.distance_m[slot].abs() < NEAR_SURFACE_VOXELS * self.voxel_m
            });
            near.filter_map(move |slot| {
                let point_m = block.voxel(slot).cast() * self.voxel_m;
                Some((point_m, self.sample(point_m)?.1.try_normalize(LEAST_GRADIENT)?))
            })
        })
    }
}

#[derive(Clone, Copy, Default)]
pub struct Voxel {
    pub distance_m: f32,
    pub weight: f32,
}

/// Reads voxels that lie near each other. It keeps one block for each parity of its key, and so the eight round any point.
pub struct Cursor<'a> {
    volume: &'a Tsdf,
    blocks: [Option<&'a VoxelBlock>; 8],
}

impl<'a> Cursor<'a> {
    pub fn on(volume: &'a Tsdf) -> Self {
        Self { volume, blocks: [None; 8] }
    }

    #[inline]
    pub fn voxel(&mut self, voxel: VoxelIndex) -> Option<Voxel> {
        let key = VoxelIndex::new(voxel.x >> 3, voxel.y >> 3, voxel.z >> 3);
        let kept = &mut self.blocks[(key.x & 1 | (key.y & 1) << 1 | (key.z & 1) << 2) as usize];
        let block = match *kept {
            Some(block) if block.key == key => block,
            _ => *kept.insert(self.volume.find(voxel)?.0),
        };
        Some(Voxel { distance_m: block.distance_m[slot(voxel)], weight: block.weight[slot(voxel)] })
    }
}
