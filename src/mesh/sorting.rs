//! Sorts what belongs to a mesh's points, in time that grows only as the mesh does.

/// The items in order. `point` must give the point that decides that order first.
pub fn by_point<T: Copy + Ord>(items: impl Iterator<Item = T> + Clone, point: impl Fn(&T) -> u32) -> Vec<T> {
    let (count, last) = items.clone().fold((0, 0), |(count, last), item| (count + 1, point(&item).max(last)));
    // A few items of a large mesh are not worth a bucket for each of its points.
    let Some(first) = items.clone().next().filter(|_| count > last as usize / 8) else {
        let mut sorted = Vec::from_iter(items);
        sorted.sort_unstable();
        return sorted;
    };
    let mut sorted = vec![first; count];
    let mut starts = vec![0; last as usize + 2];
    items.clone().for_each(|item| starts[point(&item) as usize] += 1);
    (1..starts.len()).for_each(|n| starts[n] += starts[n - 1]);
    items.for_each(|item| {
        let start = &mut starts[point(&item) as usize];
        *start -= 1;
        sorted[*start] = item;
    });
    starts.windows(2).for_each(|bucket| sorted[bucket[0]..bucket[1]].sort_unstable());
    sorted
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, rngs::StdRng};

    #[test]
    fn it_agrees_with_a_plain_sort_on_dense_sparse_and_empty_lists() {
        let mut random = StdRng::seed_from_u64(1);
        for (count, points) in [(0, 1), (1, 1), (900, 1), (900, 150), (900, 5000), (20, u32::MAX)] {
            let mut items = Vec::from_iter((0..count).map(|_| [random.random_range(0..points), random.random()]));
            let sorted = super::by_point(items.iter().copied(), |item| item[0]);
            items.sort_unstable();
            assert_eq!(sorted, items);
        }
    }
}
