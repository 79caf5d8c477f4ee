//! The best labelling of a graph's points as one of two things, by Dinic's maximum flow.

const EMPTY: f32 = 1e-5;

struct Network {
    /// For each point, its arcs. Arc `n ^ 1` is arc `n` reversed.
    arcs_at: Vec<Vec<u32>>,
    heads: Vec<u32>,
    room: Vec<f32>,
    /// What each point can still take from the source or, if negative, give to the sink.
    excess: Vec<f32>,
}

impl Network {
    /// Each point's number of steps from the source.
    fn levels(&self) -> Vec<u32> {
        let mut levels = Vec::from_iter(self.excess.iter().map(|&excess| if excess > EMPTY { 0 } else { u32::MAX }));
        let mut front = std::collections::VecDeque::from_iter((0..levels.len()).filter(|&n| levels[n] == 0));
        while let Some(n) = front.pop_front() {
            for &arc in &self.arcs_at[n] {
                let head = self.heads[arc as usize] as usize;
                if self.room[arc as usize] > EMPTY && levels[head] == u32::MAX {
                    levels[head] = levels[n] + 1;
                    front.push_back(head);
                }
            }
        }
        levels
    }

    /// Sends all that can go from a point along rising levels. `tried` counts each point's arcs that lead nowhere.
    fn drain(&mut self, start: usize, levels: &[u32], tried: &mut [usize]) {
        let mut path: Vec<usize> = Vec::new();
        while self.excess[start] > EMPTY {
            let at = path.last().map_or(start, |&arc| self.heads[arc] as usize);
            if self.excess[at] < -EMPTY {
                let flow =
                    path.iter().map(|&arc| self.room[arc]).fold(self.excess[start].min(-self.excess[at]), f32::min);
                path.drain(..).for_each(|arc| {
                    self.room[arc] -= flow;
                    self.room[arc ^ 1] += flow;
                });
                self.excess[start] -= flow;
                self.excess[at] += flow;
                continue;
            }
            match self.arcs_at[at].get(tried[at]).map(|&arc| arc as usize) {
                Some(arc) if self.room[arc] > EMPTY && levels[self.heads[arc] as usize] == levels[at] + 1 => {
                    path.push(arc)
                }
                Some(_) => tried[at] += 1,
                None => match path.pop() {
                    Some(arc) => tried[self.heads[arc ^ 1] as usize] += 1,
                    None => return,
                },
            }
        }
    }
}

/// The labels with the greatest sum of `gains` over the true points, less the `costs` of edges between unlike ones.
pub fn label(gains: &[f32], edges: &[[u32; 2]], costs: &[f32]) -> Vec<bool> {
    let heads = edges.iter().flat_map(|&[a, b]| [b, a]).collect();
    let room = costs.iter().flat_map(|&cost| [cost; 2]).collect();
    let mut network = Network { arcs_at: vec![Vec::new(); gains.len()], heads, room, excess: gains.to_vec() };
    edges.iter().flatten().enumerate().for_each(|(arc, &tail)| network.arcs_at[tail as usize].push(arc as u32));
    loop {
        let levels = network.levels();
        let mut tried = vec![0; gains.len()];
        if (0..gains.len()).all(|n| levels[n] == u32::MAX || network.excess[n] >= -EMPTY) {
            return levels.iter().map(|&level| level < u32::MAX).collect();
        }
        (0..gains.len()).filter(|&n| levels[n] == 0).for_each(|n| network.drain(n, &levels, &mut tried));
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]
        #[test]
        fn no_labelling_is_better(gains in vec(-3.0f32..3.0, 9), links in vec(([0..9u32, 0..9u32], 0.0f32..2.0), 0..20)) {
            let (edges, costs): (Vec<[u32; 2]>, Vec<f32>) = links.iter().copied().unzip();
            let worth = |is_true: &dyn Fn(u32) -> bool| {
                (0..9).filter(|&n| is_true(n)).map(|n| gains[n as usize]).sum::<f32>()
                    - links.iter().filter(|([a, b], _)| is_true(*a) != is_true(*b)).map(|link| link.1).sum::<f32>()
            };
            let labels = super::label(&gains, &edges, &costs);
            let best = (0..512).map(|set| worth(&|n| set >> n & 1 == 1)).fold(0.0, f32::max);
            prop_assert!(worth(&|n| labels[n as usize]) > best - 1e-3);
        }
    }
}
