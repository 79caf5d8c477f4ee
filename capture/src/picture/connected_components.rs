//! Connected components of a mask, by union-find over the runs of its rows (He et al. 2008).

use std::ops::Range;

use super::runs::Runs;
use super::{Grey, Plane};

/// A pixel above this belongs to a region.
const HALF: u8 = 127;

struct Run {
    y: usize,
    xs: Range<usize>,
    /// From 1, in the order in which regions begin.
    region: usize,
}

/// The regions of a mask in which pixels touch at their sides or corners.
pub struct Regions {
    size: (usize, usize),
    runs: Vec<Run>,
    /// The pixels of each region. Entry 0 counts the rest.
    pub areas: Vec<usize>,
}

fn root(parents: &mut [usize], mut run: usize) -> usize {
    while parents[run] != run {
        parents[run] = parents[parents[run]];
        run = parents[run];
    }
    run
}

impl Regions {
    /// Of the pixels above `threshold`.
    pub fn above(mask: &Grey, threshold: u8) -> Self {
        let mut runs: Vec<Run> = Vec::new();
        let mut parents = Vec::new();
        let mut above = 0..0;
        for y in 0..mask.height() {
            let first = runs.len();
            for xs in Runs::above(mask.row(y), threshold) {
                let own = runs.len();
                parents.push(own);
                above.start = above.clone().find(|&other| runs[other].xs.end >= xs.start).unwrap_or(above.end);
                for other in above.clone().take_while(|&other| runs[other].xs.start <= xs.end) {
                    let roots = [root(&mut parents, own), root(&mut parents, other)];
                    parents[roots[0].max(roots[1])] = roots[0].min(roots[1]);
                }
                runs.push(Run { y, xs, region: 0 });
            }
            above = first..runs.len();
        }
        let mut areas = vec![mask.pixels().len()];
        for own in 0..runs.len() {
            let first = root(&mut parents, own);
            if first == own {
                runs[own].region = areas.len();
                areas.push(0);
            }
            runs[own].region = runs[first].region;
            areas[runs[own].region] += runs[own].xs.len();
            areas[0] -= runs[own].xs.len();
        }
        Self { size: mask.size(), runs, areas }
    }

    fn painted<T: super::Pixel>(&self, value: impl Fn(usize) -> T) -> Plane<T> {
        let mut plane = Plane::zeroed(self.size.0, self.size.1);
        self.runs.iter().for_each(|run| plane.row_mut(run.y)[run.xs.clone()].fill(value(run.region)));
        plane
    }

    /// The regions whose area in pixels passes a test, as 255 on 0.
    pub fn with_area(&self, is_kept: impl Fn(usize) -> bool) -> Grey {
        self.painted(|region| 255 * u8::from(is_kept(self.areas[region])))
    }

    /// Of the regions with fewer pixels than `area`, those in which the mean of `vote` is below `least_mean`, as 255 on 0.
    pub fn small_and_outvoted(&self, area: f32, vote: impl Fn((usize, usize)) -> f32, least_mean: f32) -> Grey {
        let is_small = |region: usize| (self.areas[region] as f32) < area;
        let mut votes = vec![0.0; self.areas.len()];
        for run in self.runs.iter().filter(|run| is_small(run.region)) {
            votes[run.region] += run.xs.clone().map(|x| vote((x, run.y))).sum::<f32>();
        }
        self.painted(|region| {
            255 * u8::from(is_small(region) && votes[region] < least_mean * self.areas[region] as f32)
        })
    }

    /// The regions that hold a pixel for which `is_root` is true, as 255 on 0.
    pub fn holding(&self, is_root: impl Fn(usize, usize) -> bool) -> Grey {
        let mut is_kept = vec![false; self.areas.len()];
        for run in &self.runs {
            is_kept[run.region] = is_kept[run.region] || run.xs.clone().any(|x| is_root(x, run.y));
        }
        self.painted(|region| 255 * u8::from(is_kept[region]))
    }
}

impl Grey {
    /// Numbers the connected regions above half coverage from 1, and counts the pixels of each (entry 0: the rest).
    pub fn regions(&self) -> (Plane<i32>, Vec<usize>) {
        let regions = Regions::above(self, HALF);
        (regions.painted(|region| region as i32), regions.areas)
    }

    /// The largest connected region above half coverage, as 255 on 0.
    pub fn largest_region(&self) -> Grey {
        let regions = Regions::above(self, HALF);
        let largest = (1..regions.areas.len()).max_by_key(|&region| regions.areas[region]);
        regions.painted(|region| 255 * u8::from(Some(region) == largest))
    }

    /// The connected regions above half coverage that hold a pixel for which `is_root` is true, as 255 on 0.
    pub fn regions_holding(&self, is_root: impl Fn(usize, usize) -> bool) -> Grey {
        Regions::above(self, HALF).holding(is_root)
    }
}

#[cfg(test)]
mod tests {
    use opencv::{core, imgproc};

    use super::super::testing::masks;
    use super::*;

    #[test]
    fn regions_are_those_that_opencv_finds() {
        for mask in masks() {
            let (own, areas) = mask.regions();
            let solid = mask.map(|value| u8::from(value > HALF));
            let peer: Plane<i32> =
                solid.filtered(mask.size(), |from, to| imgproc::connected_components(from, to, 8, core::CV_32S));
            let pairs = std::collections::BTreeSet::from_iter(own.pixels().iter().zip(peer.pixels()));
            let count = *peer.pixels().iter().max().unwrap() as usize;
            assert_eq!([areas.len() - 1, pairs.iter().filter(|pair| *pair.0 > 0).count()], [count; 2]);
            for (region, &area) in areas.iter().enumerate() {
                assert_eq!(own.pixels().iter().filter(|&&label| label as usize == region).count(), area);
            }
        }
    }
}
