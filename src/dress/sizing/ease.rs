//! Whether a garment fits: its ease at chest, waist and hip, and a map of where it is tight.

use fitroom_capture::{Side, Vec3};

use crate::body::Rigged;
use crate::body::skeleton::Paired;
use crate::body::tape::Parts;
use crate::dress::fit::skin_weights::{ARMS, Hang, body_collider};
use crate::dress::fit::wu_skeleton::path_m;
use crate::dress::import::sleeves::bare_arms;
use crate::dress::outfit::MeshGarment;
use crate::maths::{mix, smoothstep};
use crate::mesh::Mesh;
use crate::mesh::section::{cut, length, taut};

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Ease {
    pub name: &'static str,
    pub body_m: f32,
    /// The garment's girth there with nothing stretching it.
    pub garment_m: f32,
}

#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Fit {
    /// For each level that the garment goes round.
    pub eases: Vec<Ease>,
    /// Where it would have to stretch more than its fabric can.
    pub too_small_at: Vec<&'static str>,
    /// The arms that did not go into their sleeves. There is then no ease to give.
    pub bare_arms: Vec<Side>,
    /// For each vertex: from -1, stretched to its limit, through 0, touching, to 1, a hand's breadth away.
    looseness: Vec<f32>,
}

/// The stretch of the most stretched direction round each node.
fn strains(hang: &Hang, worn_m: &[Vec3], cut_m: &[Vec3]) -> Vec<f32> {
    const SMOOTHING_SHARE: f32 = 0.6;
    let net = &hang.net;
    let strain = |(node, round): (usize, &Vec<u32>)| {
        let length =
            |points: &[Vec3], other: u32| (points[net.vertices[other as usize]] - points[net.vertices[node]]).norm();
        nalgebra::Vector1::new(
            round.iter().map(|&other| length(worn_m, other) / (length(cut_m, other) + 1e-6) - 1.0).fold(0.0, f32::max),
        )
    };
    let mut strains = Vec::from_iter(net.neighbours.iter().enumerate().map(strain));
    crate::dress::fit::skin_weights::relax(net, &mut strains, 2, |_| SMOOTHING_SHARE);
    net.spread(&strains).iter().map(|strain| strain.x).collect()
}

impl Fit {
    /// Of a garment on a body at rest. `cut_m` is its points when nothing stretches it.
    pub fn of(rest: &Rigged, garment: &MeshGarment, cut_m: &[Vec3]) -> Self {
        /// A garment goes round the body if it has cloth in nearly all of twelve sectors.
        const SECTORS_PER_RAD: f32 = 1.9;
        const LEAST_SECTORS: u32 = 11;
        /// Cloth on the skin bursts at this strain beyond twice its give. One node in so many may.
        const BURSTING_STRAIN: f32 = 0.12;
        const ON_SKIN_M: f32 = 0.01;
        const BURSTING_ONE_IN: usize = 12;
        /// Looseness grows between these gaps.
        const TOUCHING_GAP_M: f32 = 0.004;
        const LOOSE_GAP_M: f32 = 0.07;
        /// Tightness grows from a slight strain to one beyond the give, and fades between two gaps.
        const SLIGHT_STRAIN: f32 = 0.03;
        const BEYOND_GIVE_STRAIN: f32 = 0.08;
        const TIGHT_GAP_M: f32 = 0.008;
        const NEVER_TIGHT_GAP_M: f32 = 0.02;
        let mesh = &garment.mesh;
        let parts = Parts::of(rest);
        let give = garment.fabric.give;
        let hang = Hang::new(rest, &body_collider(rest), mesh, garment.kind);
        let is_trunk =
            |&n: &u32| mesh.triangles[n as usize].iter().all(|&point| hang.facings[point as usize].zones & !ARMS != 0);
        // Below the armpits, a full sleeve may hang nearer to the trunk than to its own arm.
        let influences = if garment.influences.is_empty() { &hang.influences } else { &garment.influences };
        let is_sleeve = |&n: &u32| {
            let bone = influences[mesh.triangles[n as usize][0] as usize][0].0;
            matches!(Paired::of(bone.into()), Some(Paired::UpperArm | Paired::Forearm | Paired::Hand))
        };
        let whole = Vec::from_iter(0..mesh.triangles.len() as u32);
        let trunk = Vec::from_iter(whole.iter().copied().filter(is_trunk));
        let mut fit = Self::default();
        if garment.kind.covers_chest() {
            fit.bare_arms = bare_arms(rest, &Mesh::new("", cut_m.to_vec(), mesh.triangles.clone()), mesh);
        }
        let is_on = fit.bare_arms.is_empty();
        for name in ["chest", "waist", "hip"].into_iter().filter(|_| is_on) {
            let tape_m = path_m(rest, &parts, name);
            let Some(&level_m) = tape_m.first() else { continue };
            let trunk = Vec::from_iter(trunk.iter().copied().filter(|n| name == "chest" || !is_sleeve(n)));
            let section = cut(mesh, &trunk, level_m, Vec3::y());
            let centre_m = tape_m.iter().sum::<Vec3>() / tape_m.len() as f32;
            // Under the arms, the trunk's cloth cannot be told from the sleeves'.
            let with_sleeves = cut(mesh, &whole, level_m, Vec3::y());
            let sectors = with_sleeves.iter().map(|point| {
                1u32 << ((point.x - centre_m.x).atan2(point.z - centre_m.z) * SECTORS_PER_RAD + 6.0) as u32
            });
            if sectors.fold(0, |all, sector| all | sector).count_ones() < LEAST_SECTORS || section.is_empty() {
                continue;
            }
            // The same ring of cloth, measured as it is and as it was cut.
            let [mut worn_m, mut unstretched_m] = [0.0; 2];
            for triangle in trunk.iter().map(|&n| mesh.triangles[n as usize].map(|point| point as usize)) {
                let crossing = |[a, b]: [usize; 2]| {
                    let share = (level_m.y - mesh.points[a].y) / (mesh.points[b].y - mesh.points[a].y);
                    (0.0..1.0)
                        .contains(&share)
                        .then(|| [&mesh.points[..], cut_m].map(|points| points[a].lerp(&points[b], share)))
                };
                if let [from, to] =
                    Vec::from_iter((0..3).filter_map(|n| crossing([triangle[n], triangle[(n + 1) % 3]])))[..]
                {
                    worn_m += (to[0] - from[0]).norm();
                    unstretched_m += (to[1] - from[1]).norm();
                }
            }
            let ease = Ease {
                name,
                body_m: length(&tape_m),
                garment_m: length(&taut(section, Vec3::y())) * unstretched_m / (worn_m + 1e-9),
            };
            fit.too_small_at.extend((ease.garment_m * (1.0 + give) < ease.body_m).then_some(name));
            fit.eases.push(ease);
        }
        let strains = strains(&hang, &mesh.points, cut_m);
        let is_bursting = |n: &usize| strains[*n] > 2.0 * give + BURSTING_STRAIN && hang.gaps_m[*n] < ON_SKIN_M;
        let nodes = &hang.net.vertices;
        if is_on
            && fit.too_small_at.is_empty()
            && BURSTING_ONE_IN * nodes.iter().copied().filter(is_bursting).count() > nodes.len()
        {
            fit.too_small_at.push("shoulders or limbs");
        }
        let looseness = |(gap_m, strain): (&f32, f32)| {
            smoothstep(*gap_m, TOUCHING_GAP_M, LOOSE_GAP_M)
                - smoothstep(strain, SLIGHT_STRAIN, give + BEYOND_GIVE_STRAIN)
                    * smoothstep(*gap_m, NEVER_TIGHT_GAP_M, TIGHT_GAP_M)
        };
        Self { looseness: hang.gaps_m.iter().zip(strains).map(looseness).collect(), ..fit }
    }
}

/// The garment coloured red where it is stretched, yellow where it touches, green where it has ease and blue where it
/// is loose.
pub fn fit_map(garment: &Mesh, fit: &Fit) -> Mesh {
    /// The looseness that is pure green, and the rest of the way from there to 1.
    const EASY_LOOSENESS: f32 = 0.15;
    const LOOSE_SPAN: f32 = 0.85;
    let colour = |&looseness: &f32| match looseness {
        ..0.0 => mix([245, 205, 70], [215, 40, 40], -looseness),
        ..EASY_LOOSENESS => mix([245, 205, 70], [90, 190, 110], looseness / EASY_LOOSENESS),
        _ => mix([90, 190, 110], [70, 130, 220], (looseness - EASY_LOOSENESS) / LOOSE_SPAN),
    };
    let mut map = Mesh::new(&garment.name, garment.points.clone(), garment.triangles.clone());
    map.colours = fit.looseness.iter().map(colour).collect();
    map
}
