//! A bounding volume hierarchy of axis-aligned boxes, over anything that has one.

use fitroom_capture::Vec3;

const LEAF: usize = 6;

type Bounds = (Vec3, Vec3);

pub fn bounds(points: impl IntoIterator<Item = Vec3>) -> Bounds {
    points.into_iter().fold((Vec3::repeat(f32::MAX), Vec3::repeat(f32::MIN)), |(low, high), point| {
        (low.inf(&point), high.sup(&point))
    })
}

#[derive(Clone)]
struct Branch {
    bounds: Bounds,
    items: std::ops::Range<u32>,
    /// The first child follows its parent. 0 in a leaf.
    second: u32,
}

#[derive(Clone)]
pub struct AabbTree {
    branches: Vec<Branch>,
    items: Vec<u32>,
}

impl AabbTree {
    pub fn new(boxes: &[Bounds]) -> Self {
        let mut tree = Self { branches: Vec::new(), items: (0..boxes.len() as u32).collect() };
        tree.grow(boxes, 0..boxes.len());
        tree
    }

    pub fn of_points(points: impl IntoIterator<Item = Vec3>) -> Self {
        Self::new(&points.into_iter().map(|point| (point, point)).collect::<Vec<_>>())
    }

    fn grow(&mut self, boxes: &[Bounds], range: std::ops::Range<usize>) {
        let place = self.branches.len();
        let items = &mut self.items[range.clone()];
        let (low, high) = bounds(items.iter().flat_map(|&item| <[Vec3; 2]>::from(boxes[item as usize])));
        self.branches.push(Branch { bounds: (low, high), items: range.start as u32..range.end as u32, second: 0 });
        if items.len() > LEAF {
            let axis = (high - low).imax();
            let half = items.len() / 2;
            let centre = |item: &u32| boxes[*item as usize].0[axis] + boxes[*item as usize].1[axis];
            items.select_nth_unstable_by(half, |a, b| centre(a).total_cmp(&centre(b)));
            self.grow(boxes, range.start..range.start + half);
            self.branches[place].second = self.branches.len() as u32;
            self.grow(boxes, range.start + half..range.end);
        }
    }

    /// Follows items that have moved. The tree stays quick as long as neighbours stay near each other.
    pub fn refit(&mut self, boxes: &[Bounds]) {
        let union = |a: Bounds, b: Bounds| (a.0.inf(&b.0), a.1.sup(&b.1));
        for place in (0..self.branches.len()).rev() {
            let Branch { items, second, .. } = &self.branches[place];
            self.branches[place].bounds = match *second as usize {
                0 => self.items[items.start as usize..items.end as usize]
                    .iter()
                    .map(|&item| boxes[item as usize])
                    .fold(bounds([]), union),
                second => union(self.branches[place + 1].bounds, self.branches[second].bounds),
            };
        }
    }

    /// The item of least `cost` below `limit`, and that cost. `least` must never exceed the cost of an item in a box.
    #[inline]
    pub fn best(
        &self,
        limit: f32,
        least: impl Fn(&Bounds) -> f32,
        mut cost: impl FnMut(usize) -> f32,
    ) -> Option<(usize, f32)> {
        let mut best = (usize::MAX, limit);
        let mut stack = [(0u32, 0.0f32); 32];
        let mut depth = 1;
        while depth > 0 {
            depth -= 1;
            let (place, bound) = stack[depth];
            let branch = &self.branches[place as usize];
            if bound >= best.1 {
                continue;
            }
            if branch.second == 0 {
                for &item in &self.items[branch.items.start as usize..branch.items.end as usize] {
                    let cost = cost(item as usize);
                    best = if cost < best.1 { (item as usize, cost) } else { best };
                }
                continue;
            }
            let a = (place + 1, least(&self.branches[place as usize + 1].bounds));
            let b = (branch.second, least(&self.branches[branch.second as usize].bounds));
            (stack[depth], stack[depth + 1]) = if a.1 < b.1 { (b, a) } else { (a, b) };
            depth += 2;
        }
        (best.0 < usize::MAX).then_some(best)
    }

    /// As [`AabbTree::best`], for a cost that is at least the squared distance from `point`.
    #[inline]
    pub fn nearest(&self, point: Vec3, limit: f32, cost: impl FnMut(usize) -> f32) -> Option<(usize, f32)> {
        // Plain comparisons, which unlike `max` need not care for NaN and so are one instruction.
        let larger = |a: f32, b: f32| if a > b { a } else { b };
        let beyond = |low: f32, high: f32, at: f32| larger(larger(low - at, at - high), 0.0).powi(2);
        self.best(
            limit,
            |(low, high)| {
                beyond(low.x, high.x, point.x) + beyond(low.y, high.y, point.y) + beyond(low.z, high.z, point.z)
            },
            cost,
        )
    }

    /// Visits every item whose box is within `radius` of `point`, and some more.
    pub fn near(&self, point: Vec3, radius: f32, mut visit: impl FnMut(usize)) {
        self.nearest(point, radius * radius, |item| {
            visit(item);
            f32::MAX
        });
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, rngs::StdRng};

    use super::*;

    #[test]
    fn searches_match_a_scan_at_any_size_and_after_a_move() {
        let mut random = StdRng::seed_from_u64(3);
        let mut any = || Vec3::from_fn(|_, _| random.random_range(-1.0..1.0));
        for count in (0..60).chain([1000, 5000]) {
            let mut points = Vec::from_iter((0..count).map(|_| any()));
            let mut tree = AabbTree::of_points(points.iter().copied());
            for limit in [f32::INFINITY, f32::MAX, 0.3, 0.01] {
                let at = any();
                let cost = |n: usize| (points[n] - at).norm_squared();
                let scanned = (0..count).map(cost).filter(|&cost| cost < limit).min_by(f32::total_cmp);
                let to_box = |(low, high): &Bounds| (at.sup(low).inf(high) - at).norm_squared();
                for found in [tree.nearest(at, limit, cost), tree.best(limit, to_box, cost)] {
                    assert_eq!(found.map(|(n, _)| cost(n)), scanned, "{count} {limit}");
                }
                points.iter_mut().for_each(|point| *point += 0.3 * any());
                tree.refit(&Vec::from_iter(points.iter().map(|&point| (point, point))));
            }
            assert_eq!(tree.nearest(Vec3::repeat(f32::NAN), 1.0, |_| f32::NAN), None);
        }
    }
}
