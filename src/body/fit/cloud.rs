//! A surface as evenly spread points, linked to their neighbours whatever pieces and holes the mesh has.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fitroom_capture::Vec3;

use crate::mesh::sampling::{SurfaceSample, samples};
use crate::mesh::{AabbTree, Mesh};

const COUNT: usize = 7000;
const LINK_M: f32 = 0.036;

pub struct Cloud {
    /// Shuffled, so that any first part of them covers the surface.
    pub samples: Vec<SurfaceSample>,
    pub tree: AabbTree,
    links: Vec<Vec<(usize, f32)>>,
}

impl Cloud {
    pub fn of(mesh: &Mesh) -> Self {
        /// Normals are averaged within this share of a link's reach.
        const SMOOTHING_SHARE: f32 = 0.6;
        use rand::{SeedableRng, seq::SliceRandom};
        let mut samples = samples(mesh, COUNT);
        samples.shuffle(&mut rand::rngs::StdRng::seed_from_u64(1));
        let tree = AabbTree::of_points(samples.iter().map(|sample| sample.point));
        let linked = |from: &SurfaceSample| {
            let mut links = Vec::new();
            tree.near(from.point, LINK_M, |n| {
                let to = &samples[n];
                let step = samples[n].point - from.point;
                // Skin that faces other skin across a gap, as between the thighs, is not joined to it.
                let faces = from.normal.dot(&to.normal) < 0.0 && step.dot(&(from.normal - to.normal)) > 0.0;
                links.extend((step.norm() < LINK_M && !faces).then_some((n, step.norm())));
            });
            links
        };
        let links: Vec<Vec<_>> = samples.iter().map(linked).collect();
        // A scan's own normals are noisy.
        let smoothed = |(sample, links): (&SurfaceSample, &Vec<(usize, f32)>)| {
            let near = links.iter().filter(|link| link.1 < SMOOTHING_SHARE * LINK_M).map(|link| samples[link.0].normal);
            let sum: Vec3 = near.filter(|normal| normal.dot(&sample.normal) > 0.0).sum();
            SurfaceSample { normal: sum.try_normalize(1e-6).unwrap_or(sample.normal), ..*sample }
        };
        Self { samples: samples.iter().zip(&links).map(smoothed).collect(), tree, links }
    }

    /// Some of its samples, which are no longer linked.
    pub fn only(mut self, is_kept: impl Fn(&SurfaceSample) -> bool) -> Self {
        self.samples.retain(is_kept);
        let tree = AabbTree::of_points(self.samples.iter().map(|sample| sample.point));
        Self { links: vec![Vec::new(); self.samples.len()], samples: self.samples, tree }
    }

    /// How far each sample is from one of them, along the surface. Infinite where there is no way.
    pub fn distances_m(&self, from: usize) -> Vec<f32> {
        // Positive floats sort as their bits do.
        let mut distances = vec![f32::INFINITY; self.samples.len()];
        let mut front = BinaryHeap::from([Reverse((0, from))]);
        distances[from] = 0.0;
        while let Some(Reverse((bits, n))) = front.pop() {
            let reached = f32::from_bits(bits);
            for &(other, step) in self.links[n].iter().take(if reached > distances[n] { 0 } else { usize::MAX }) {
                if reached + step < distances[other] {
                    distances[other] = reached + step;
                    front.push(Reverse((distances[other].to_bits(), other)));
                }
            }
        }
        distances
    }
}
