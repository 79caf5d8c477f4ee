//! Finds the limbs of a skeleton whose names say nothing, from its branches and proportions.

use fitroom_capture::Vec3;

use super::Bvh;

/// Shoulder, elbow and wrist; or hip, knee and ankle.
pub type LimbChain = [usize; 3];

/// For a kind of limb, as shares of the length of its two bones: how far off the body's middle it starts and how far
/// it goes on after them; and the first bone's length over the second's.
const LEG: [f32; 3] = [0.11, 0.22, 1.02];
const ARM: [f32; 3] = [0.38, 0.27, 1.2];

/// The two longest branches of about equal length that part at one joint, each from that joint to its leaf.
fn twin_branches(bvh: &Bvh, rest: &[Vec3], leaves: &[usize]) -> Option<[Vec<usize>; 2]> {
    /// What unequal counts of joints cost, as a share of the length.
    const UNEQUAL_JOINTS_PENALTY: f32 = 0.3;
    let paths: Vec<Vec<usize>> =
        leaves.iter().map(|&leaf| bvh.lineage(leaf).collect::<Vec<_>>().into_iter().rev().collect()).collect();
    let length = |path: &[usize]| path.windows(2).map(|pair| (rest[pair[1]] - rest[pair[0]]).norm()).sum::<f32>();
    let pairs = (0..paths.len()).flat_map(|a| (0..a).map(move |b| (a, b))).map(|(a, b)| {
        let shared = paths[a].iter().zip(&paths[b]).take_while(|(a, b)| a == b).count();
        [a, b].map(|n| &paths[n][shared - 1..])
    });
    // Twins have as many joints as each other, which an arm and a leg of one length seldom do.
    let score = |[a, b]: &[&[usize]; 2]| {
        length(a).min(length(b))
            - 2.0 * (length(a) - length(b)).abs()
            - UNEQUAL_JOINTS_PENALTY * length(a) * f32::from(a.len() != b.len())
    };
    pairs.max_by(|a, b| score(a).total_cmp(&score(b))).map(|pair| pair.map(<[usize]>::to_vec))
}

/// The three joints of a branch whose spacing is most like a limb's. Twist bones in between are passed over.
fn limb(branch: &[usize], twin: &[usize], rest: &[Vec3], usual: [f32; 3]) -> Option<LimbChain> {
    const MOST_BRANCH_JOINTS: usize = 24;
    /// These are added to the first two proportions, so that a zero has a logarithm.
    const OFF_MIDDLE_FLOOR: f32 = 0.01;
    const BEYOND_FLOOR: f32 = 0.04;
    /// The standard deviations of the three proportions' logarithms.
    const LOG_SIGMAS: [f32; 3] = [0.4, 0.5, 0.15];
    let count = branch.len().min(MOST_BRANCH_JOINTS);
    let apart = |a: usize, b: usize| (rest[branch[a]] - rest[branch[b]]).norm();
    let triples = (1..count).flat_map(|a| (a + 1..count).flat_map(move |b| (b + 1..count).map(move |c| [a, b, c])));
    let misfit = |&[a, b, c]: &[usize; 3]| {
        let whole = apart(a, b) + apart(b, c);
        let off_middle = (rest[branch[a]] - rest[twin[a.min(twin.len() - 1)]]).norm() / 2.0;
        let found = [
            off_middle / whole + OFF_MIDDLE_FLOOR,
            apart(c, branch.len() - 1) / whole + BEYOND_FLOOR,
            apart(a, b) / apart(b, c),
        ];
        (0..3).map(|n| ((found[n] / usual[n]).ln() / LOG_SIGMAS[n]).powi(2)).sum::<f32>()
    };
    triples
        .filter(|triple| misfit(triple).is_finite())
        .min_by(|a, b| misfit(a).total_cmp(&misfit(b)))
        .map(|triple| triple.map(|n| branch[n]))
}

/// The arms and then the legs, each left first. The toes show which way the skeleton faces.
pub fn limbs(bvh: &Bvh) -> Option<[[LimbChain; 2]; 2]> {
    const MOST_LEAVES: usize = 400;
    let rest = super::rest_pose::recognisable(bvh);
    let mut leaves: Vec<usize> = (0..rest.len())
        .filter(|&n| bvh.joints.get(n + 1).is_none_or(|next| next.parent != Some(n)))
        .take(MOST_LEAVES)
        .collect();
    let legs = twin_branches(bvh, &rest, &leaves)?;
    leaves.retain(|&leaf| !bvh.lineage(leaf).any(|joint| legs.iter().any(|leg| leg.get(1) == Some(&joint))));
    let arms = twin_branches(bvh, &rest, &leaves)?;
    let both = |[a, b]: &[Vec<usize>; 2], usual| Some([limb(a, b, &rest, usual)?, limb(b, a, &rest, usual)?]);
    let mut found = [both(&arms, ARM)?, both(&legs, LEG)?];
    let forward: Vec3 =
        legs.iter().zip(found[1]).map(|(leg, [_, _, ankle])| rest[leg[leg.len() - 1]] - rest[ankle]).sum();
    let left = (rest[arms[0][0]] - (rest[found[1][0][2]] + rest[found[1][1][2]]) / 2.0).cross(&forward);
    found.iter_mut().filter(|[a, b]| (rest[a[0]] - rest[b[0]]).dot(&left) < 0.0).for_each(|pair| pair.swap(0, 1));
    Some(found)
}
