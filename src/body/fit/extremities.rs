//! Finds head, hands and feet in any pose: they are the places furthest from each other along the skin.

use fitroom_capture::Vec3;

use super::cloud::Cloud;

/// Head, left and right hand, left and right foot.
pub const ENDS: usize = 5;
const CANDIDATES: usize = 7;
/// For each end, the distances from it at which a ring of skin goes round the limb alone.
const RINGS_M: [&[f32]; ENDS] = [&[0.06, 0.2], ARM_M, ARM_M, LEG_M, LEG_M];
const ARM_M: &[f32] = &[0.04, 0.2, 0.32, 0.44, 0.56];
const LEG_M: &[f32] = &[0.04, 0.3, 0.45, 0.6, 0.75];

/// A sample, and every sample's distance from it.
#[derive(Clone)]
pub struct End {
    sample: usize,
    distances_m: Vec<f32>,
}

impl End {
    pub fn at(cloud: &Cloud, sample: usize) -> Self {
        Self { sample, distances_m: cloud.distances_m(sample) }
    }

    pub fn furthest_along(cloud: &Cloud, direction: Vec3) -> Self {
        let reach = |n: &usize| cloud.samples[*n].point.dot(&direction);
        Self::at(cloud, (0..cloud.samples.len()).max_by(|a, b| reach(a).total_cmp(&reach(b))).unwrap_or(0))
    }
}

/// Each next candidate is as far as can be from all before it.
fn candidates(cloud: &Cloud) -> Vec<End> {
    let reached = |end: &End| end.distances_m.iter().filter(|m| m.is_finite()).count();
    // Of a few seeds, one that lies on the main piece.
    let seed = (0..cloud.samples.len().min(3)).map(|n| End::at(cloud, n)).max_by_key(reached);
    let mut ends = Vec::from_iter(seed);
    for round in 0..if ends.is_empty() { 0 } else { CANDIDATES } {
        let clearance = |n: &usize| ends.iter().map(|end| end.distances_m[*n]).fold(f32::INFINITY, f32::min);
        let next = (0..cloud.samples.len())
            .filter(|n| clearance(n).is_finite())
            .max_by(|a, b| clearance(a).total_cmp(&clearance(b)));
        ends.truncate(round);
        ends.extend(next.map(|sample| End::at(cloud, sample)));
    }
    ends
}

/// The five candidates whose distances from each other are most like the model's, and the scale between the two.
/// Which is left and which right cannot be told this way.
pub fn find(cloud: &Cloud, model: &[End; ENDS]) -> Option<([End; ENDS], f32)> {
    /// The cost of a scale other than the model's, per squared logarithm.
    const SCALE_PENALTY: f32 = 0.2;
    let found = candidates(cloud);
    let choice =
        |code: usize| std::array::from_fn::<_, ENDS, _>(|place| code / found.len().pow(place as u32) % found.len());
    let judge = |picks: [usize; ENDS]| {
        let pairs = (0..ENDS).flat_map(|a| (0..a).map(move |b| (a, b)));
        let ratios: Vec<f32> = pairs
            .map(|(a, b)| {
                (found[picks[a]].distances_m[found[picks[b]].sample] / model[a].distances_m[model[b].sample]).ln()
            })
            .collect();
        let scale = ratios.iter().sum::<f32>() / ratios.len() as f32;
        (
            ratios.iter().map(|ratio| (ratio - scale).powi(2)).sum::<f32>() + SCALE_PENALTY * scale * scale,
            picks,
            scale.exp(),
        )
    };
    let judged = (0..found.len().pow(ENDS as u32))
        .map(choice)
        .filter(|picks| picks[1] < picks[2] && picks[3] < picks[4])
        .map(judge);
    let (_, picks, scale) = judged.filter(|verdict| verdict.0.is_finite()).min_by(|a, b| a.0.total_cmp(&b.0))?;
    Some((picks.map(|pick| found[pick].clone()), scale))
}

/// Sets of samples whose middles lie at the same places of any body: rings round each limb, then the trunk.
pub fn landmarks(ends: &[End; ENDS], scale: f32) -> Vec<Vec<usize>> {
    const RING_HALF_WIDTH_M: f32 = 0.02;
    /// Two bands of the trunk, by their distance from the top of the head along the skin.
    const UPPER_BAND_FROM_M: f32 = 0.42;
    const UPPER_BAND_TO_M: f32 = 0.6;
    const LOWER_BAND_FROM_M: f32 = 0.65;
    const LOWER_BAND_TO_M: f32 = 0.85;
    /// Skin that is nearer than this to a hand is of the arm.
    const ARM_REACH_M: f32 = 0.78;
    let all = || 0..ends[0].distances_m.len();
    let ring = |end: &End, at_m: f32| {
        all().filter(|&n| (end.distances_m[n] / scale - at_m).abs() < RING_HALF_WIDTH_M).collect()
    };
    let mut sets: Vec<Vec<usize>> =
        ends.iter().zip(RINGS_M).flat_map(|(end, rings)| rings.iter().map(move |&at_m| ring(end, at_m))).collect();
    for band_m in [UPPER_BAND_FROM_M..UPPER_BAND_TO_M, LOWER_BAND_FROM_M..LOWER_BAND_TO_M] {
        let is_trunk = |&n: &usize| {
            band_m.contains(&(ends[0].distances_m[n] / scale))
                && ends[1..3].iter().all(|hand| hand.distances_m[n] / scale > ARM_REACH_M)
        };
        sets.push(all().filter(is_trunk).collect());
    }
    sets
}
