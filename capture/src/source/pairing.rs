//! Joins a colour and a depth stream whose pictures have their own times.

/// One frame: which picture of each stream it shows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pair {
    /// Since the first frame.
    pub time_s: f64,
    pub colour: Option<usize>,
    pub depth: Option<usize>,
    /// As [`crate::Capture::offsets_s`].
    pub offsets_s: [f64; 2],
}

/// The entry of a sorted list that is nearest to a time.
pub fn nearest(times_s: &[f64], time_s: f64) -> Option<usize> {
    let after = times_s.partition_point(|&other_s| other_s < time_s);
    (after.saturating_sub(1)..times_s.len().min(after + 1))
        .min_by(|&a, &b| (times_s[a] - time_s).abs().total_cmp(&(times_s[b] - time_s).abs()))
}

/// A frame for each picture of the fuller stream, with the nearest of the other. Both lists are sorted.
pub fn pair(colour_s: &[f64], depth_s: &[f64]) -> Vec<Pair> {
    // Depth leads unless it is plainly sparser, since a scan needs every depth picture.
    let leading_s = if 4 * depth_s.len() >= 3 * colour_s.len() { depth_s } else { colour_s };
    let frame = |&time_s: &f64| {
        let colour = nearest(colour_s, time_s);
        let depth = nearest(depth_s, time_s);
        let offsets_s = [colour.map_or(0.0, |n| colour_s[n] - time_s), depth.map_or(0.0, |n| depth_s[n] - time_s)];
        Pair { time_s: time_s - leading_s[0], colour, depth, offsets_s }
    };
    leading_s.iter().map(frame).collect()
}

/// Where a list of frames should go on from, to reach both a frame and a time.
pub fn skip(pairs: &[Pair], index: usize, time_s: f64) -> usize {
    index.max(pairs.partition_point(|pair| pair.time_s < time_s))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slower_colour_is_repeated_and_slower_depth_too() {
        let fast = [10.0, 10.25, 10.5, 10.75];
        let slow = [10.01, 10.48];
        let colours: Vec<_> = pair(&slow, &fast).iter().map(|pair| (pair.time_s, pair.colour.unwrap())).collect();
        assert_eq!(colours, [(0.0, 0), (0.25, 1), (0.5, 1), (0.75, 1)]);
        assert_eq!(pair(&fast, &slow).iter().map(|pair| pair.depth.unwrap()).collect::<Vec<_>>(), [0, 1, 1, 1]);
        assert_eq!(pair(&[], &slow)[1].colour, None);
    }
}
