//! How a garment hangs on a body: the limb that each vertex belongs to, how loose it is, and its skin weights.

use fitroom_capture::{Side, Vec3};
use fitroom_db::Kind;
use nalgebra::SVector;
use rayon::prelude::*;

use crate::body::skeleton::Paired::{self, *};
use crate::body::skeleton::{BONES, HIPS, Joints, end_of, middle};
use crate::body::{Rigged, heaviest};
use crate::cloth::untangle::Lie;
use crate::cloth::{Collider, Facing, Net};
use crate::maths::smoothstep;
use crate::mesh::{Influence, Mesh, Surface, connected_components};

pub const TRUNK: u8 = 1;
pub const ARMS: u8 = 2 | 4;
pub const LEGS: u8 = 8 | 16;
pub const SPACING_M: f32 = 0.02;

type Weights = SVector<f32, BONES>;

fn zone_of(bone: usize) -> u8 {
    let side = u8::from(bone >= Collar.on(Side::Right));
    match Paired::of(bone) {
        None | Some(Collar) => TRUNK,
        Some(UpperArm | Forearm | Hand) => 2 << side,
        Some(_) => 8 << side,
    }
}

fn weights_of(influence: &Influence) -> Weights {
    influence.iter().map(|&(bone, weight)| Weights::ith(bone.into(), weight)).sum()
}

/// The zones that have a real share in some weights.
fn zones_of(weights: &Weights) -> u8 {
    const LEAST_ZONE_WEIGHT: f32 = 0.06;
    (0..BONES).filter(|&bone| weights[bone] > LEAST_ZONE_WEIGHT).fold(0, |zones, bone| zones | zone_of(bone))
}

pub fn body_collider(body: &Rigged) -> Collider {
    let zones = Vec::from_iter(body.influences.iter().map(|four| zones_of(&weights_of(four))));
    let of_triangle = |triangle: &[u32; 3]| triangle.iter().fold(0, |all, &point| all | zones[point as usize]);
    Collider::new(&body.mesh.points, body.mesh.triangles.clone(), body.mesh.triangles.iter().map(of_triangle).collect())
}

fn on_segment(from: Vec3, to: Vec3, point: Vec3) -> Vec3 {
    from.lerp(&to, ((point - from).dot(&(to - from)) / ((to - from).norm_squared() + 1e-12)).clamp(0.0, 1.0))
}

pub fn on_bone(joints_m: &Joints, bone: usize, point_m: Vec3) -> Vec3 {
    on_segment(joints_m[bone], joints_m[end_of(bone)], point_m)
}

/// The nearest point of the web between the legs, which a skirt goes round as if they were one.
fn between_legs(joints_m: &Joints, point_m: Vec3) -> Vec3 {
    let on_leg = |side: Side, n: usize| {
        joints_m[Thigh.on(side) + n / 12].lerp(&joints_m[Shin.on(side) + n / 12], (n % 12) as f32 / 11.0)
    };
    let rungs = (0..24).map(|n| on_segment(on_leg(Side::Left, n), on_leg(Side::Right, n), point_m));
    rungs.min_by(|a, b| (a - point_m).norm_squared().total_cmp(&(b - point_m).norm_squared())).unwrap_or(point_m)
}

/// Each value goes `share` of the way to its neighbours' mean, `rounds` times.
pub fn relax<const N: usize>(net: &Net, values: &mut [SVector<f32, N>], rounds: usize, share: impl Fn(usize) -> f32) {
    for _ in 0..rounds {
        for (n, round) in net.neighbours.iter().enumerate().filter(|(n, round)| share(*n) > 0.0 && !round.is_empty()) {
            let mean = round.iter().map(|&other| values[other as usize]).sum::<SVector<f32, N>>() / round.len() as f32;
            values[n] = values[n].lerp(&mean, share(n));
        }
    }
}

/// The body's weights under each vertex. A hand beside a skirt, or an elbow beside a coat, does not own it.
fn nearest_weights(body: &Rigged, collider: &Collider, mesh: &Mesh, kind: Kind) -> Vec<Weights> {
    /// How much further a surface that faces the other way seems.
    const DETOUR_M: f32 = 0.07;
    /// A vertex with more of a collar bone's weight than this is on the shoulder.
    const SHOULDER_WEIGHT: f32 = 0.05;
    let surface = Surface::new(&body.mesh);
    let normals = mesh.normals();
    let edges = mesh.edges();
    let at = |triangle: usize, shares: Vec3| -> Weights {
        (0..3).map(|k| weights_of(&body.influences[body.mesh.triangles[triangle][k] as usize]) * shares[k]).sum()
    };
    let under = |n: usize| {
        surface
            .nearest_facing(mesh.points[n], normals[n], DETOUR_M)
            .map_or(Weights::ith(0, 1.0), |near| at(near.triangle, near.weights))
    };
    let mut weights: Vec<Weights> = (0..mesh.points.len()).into_par_iter().map(under).collect();
    let is_on_arm = Vec::from_iter(weights.iter().map(|own| zones_of(own) & ARMS != 0));
    let patches = connected_components(
        weights.len(),
        edges.iter().copied().filter(|edge| edge.iter().all(|&n| is_on_arm[n as usize])),
    );
    // A sleeve reaches the shoulder, or is a piece of its own, as a cuff may be.
    let mut has_shoulder = vec![false; weights.len()];
    let mut is_joined = vec![false; weights.len()];
    (0..weights.len())
        .for_each(|n| has_shoulder[patches[n]] |= Collar.both().iter().any(|&bone| weights[n][bone] > SHOULDER_WEIGHT));
    for [a, b] in edges.iter().map(|edge| edge.map(|n| n as usize)).filter(|&[a, b]| is_on_arm[a] != is_on_arm[b]) {
        is_joined[patches[if is_on_arm[a] { a } else { b }]] = true;
    }
    weights.par_iter_mut().enumerate().for_each(|(n, own)| {
        if is_on_arm[n] && (!kind.covers_chest() || is_joined[patches[n]] && !has_shoulder[patches[n]]) {
            let found = collider.beneath(
                mesh.points[n],
                Facing { outward: Vec3::zeros(), zones: TRUNK | LEGS },
                1.0,
                usize::MAX,
            );
            *own = found.map_or(Weights::ith(0, 1.0), |touch| at(touch.triangle, touch.weights));
            (0..BONES).filter(|&bone| zone_of(bone) & ARMS != 0).for_each(|bone| own[bone] = 0.0);
        }
    });
    weights
}

/// For each vertex, how much it is of a skirt: of a piece that goes round both legs as one.
fn skirt_shares(mesh: &Mesh, kind: Kind, joints_m: &Joints, weights: &[Weights]) -> Vec<f32> {
    /// An edge joins the legs if the product of its ends' leanings, from -1 to 1, is below this.
    const JOINING_PRODUCT: f32 = -0.3;
    /// A skirt sets in between these levels, from 0 at the hips to 1 at the knees.
    const NO_SKIRT_LEVEL: f32 = 0.02;
    const FULL_SKIRT_LEVEL: f32 = 0.3;
    let pieces = mesh.pieces();
    let mut is_skirt = vec![kind.can_flare(); mesh.points.len()];
    let hips_m = middle(joints_m, Thigh);
    let knees_m = middle(joints_m, Shin);
    let level = |n: usize| (between_legs(joints_m, mesh.points[n]) - hips_m).norm() / (knees_m - hips_m).norm();
    if kind == Kind::Suit {
        let side = |n: u32| Thigh.both().map(|bone| weights[n as usize][bone] + weights[n as usize][bone + 1]);
        for [a, b] in mesh
            .edges()
            .into_iter()
            .filter(|&[a, b]| (side(a)[0] - side(a)[1]) * (side(b)[0] - side(b)[1]) < JOINING_PRODUCT)
        {
            is_skirt[pieces[a as usize]] |= level(a as usize).min(level(b as usize)) > 0.5;
        }
    }
    let share = |n: usize| {
        if is_skirt[pieces[n]] && zones_of(&weights[n]) & ARMS == 0 {
            smoothstep(level(n), NO_SKIRT_LEVEL, FULL_SKIRT_LEVEL)
        } else {
            0.0
        }
    };
    (0..mesh.points.len()).into_par_iter().map(share).collect()
}

#[derive(Clone)]
pub struct Hang {
    pub net: Net,
    /// All of these are for each vertex.
    pub facings: Vec<Facing>,
    pub influences: Vec<Influence>,
    pub gaps_m: Vec<f32>,
    pub skirt: Vec<f32>,
    /// From the skin. It grows with the gap, so that linings stay under what they line.
    pub clearances_m: Vec<f32>,
}

impl Hang {
    pub fn new(body: &Rigged, collider: &Collider, mesh: &Mesh, kind: Kind) -> Self {
        Self::with_spacing(body, collider, mesh, kind, SPACING_M)
    }

    pub fn with_spacing(body: &Rigged, collider: &Collider, mesh: &Mesh, kind: Kind, spacing_m: f32) -> Self {
        /// Legless cloth with more of the hips' weight than this lies over the trunk and both legs.
        const OVER_HIPS_WEIGHT: f32 = 0.3;
        /// The skin is looked for within this reach. Where there is none, this gap is assumed.
        const SKIN_REACH_M: f32 = 0.3;
        const ASSUMED_GAP_M: f32 = 0.05;
        /// A large garment's spacing is widened until its area holds this many squares of it.
        const MOST_NET_CELLS: f32 = 12_000.0;
        /// How a skirt shares out the weights of the lower leg.
        const THIGH_SHARE: f32 = 0.6;
        const SHIN_SHARE: f32 = 0.4;
        /// A skirt hangs from the hips by up to this share, which it gains between these gaps.
        const HANGING_SHARE: f32 = 0.3;
        const CLINGING_GAP_M: f32 = 0.02;
        const HANGING_GAP_M: f32 = 0.15;
        /// A skirt's weights are smoothed for this many rounds, and fully from this gap on.
        const SKIRT_ROUNDS: usize = 25;
        const SKIRT_SMOOTHING_GAP_M: f32 = 0.03;
        /// From this gap on, a vertex has the net's smooth weights and none of the skin's.
        const NET_WEIGHTS_GAP_M: f32 = 0.012;
        /// The clearance grows by a share of the gap, between two gaps.
        const CLEARANCE_M: f32 = 0.0015;
        const CLEARANCE_PER_GAP: f32 = 0.25;
        const LEAST_COUNTED_GAP_M: f32 = -0.002;
        const MOST_COUNTED_GAP_M: f32 = 0.016;
        let joints_m = body.joints_m();
        let weights = nearest_weights(body, collider, mesh, kind);
        let skirt = skirt_shares(mesh, kind, &joints_m, &weights);
        let face = |n: usize| {
            let point_m = mesh.points[n];
            let away = |from: Vec3| (mesh.points[n] - from).try_normalize(1e-6).unwrap_or(Vec3::y());
            let from_bones: Vec3 = (0..BONES)
                .filter(|&bone| weights[n][bone] > 0.0)
                .map(|bone| away(on_bone(&joints_m, bone, point_m)) * weights[n][bone])
                .sum();
            let from_legs = away(between_legs(&joints_m, point_m));
            let zones = zones_of(&weights[n]);
            let mut facing = Facing {
                outward: from_bones.lerp(&from_legs, skirt[n]).try_normalize(1e-6).unwrap_or(from_legs),
                zones,
            };
            facing.zones |= if skirt[n] > 0.0 || weights[n][HIPS] > OVER_HIPS_WEIGHT && !kind.has_legs() {
                TRUNK | LEGS
            } else if zones == 0 {
                TRUNK
            } else {
                0
            };
            let touch = collider.beneath(point_m, facing, SKIN_REACH_M, usize::MAX);
            facing.outward =
                (facing.outward + touch.map_or(Vec3::zeros(), |touch| touch.normal) * (1.0 - skirt[n])).normalize();
            (facing, touch.map_or(ASSUMED_GAP_M, |touch| touch.gap_m))
        };
        let (facings, gaps_m): (Vec<Facing>, Vec<f32>) = (0..mesh.points.len()).into_par_iter().map(face).unzip();
        let net = Net::new(mesh, &facings, spacing_m.max((mesh.area() / MOST_NET_CELLS).sqrt()));
        let mut shared = net.pick(&weights);
        for (own, &n) in shared.iter_mut().zip(&net.vertices) {
            // A skirt does not bend at the knee or the ankle as the leg does, and hangs from the hips in part.
            for thigh in Thigh.both() {
                let lower = own.rows(thigh + 1, 3).sum() * skirt[n];
                own.rows_mut(thigh + 1, 3).scale_mut(1.0 - skirt[n]);
                own[thigh] += THIGH_SHARE * lower;
                own[thigh + 1] += SHIN_SHARE * lower;
            }
            *own = own.lerp(
                &Weights::ith(HIPS, 1.0),
                HANGING_SHARE * skirt[n] * smoothstep(gaps_m[n], CLINGING_GAP_M, HANGING_GAP_M),
            );
        }
        relax(&net, &mut shared, 2, |_| 0.5);
        relax(&net, &mut shared, SKIRT_ROUNDS, |node| {
            skirt[net.vertices[node]] * smoothstep(gaps_m[net.vertices[node]], 0.0, SKIRT_SMOOTHING_GAP_M)
        });
        let blend = |(n, shared): (usize, Weights)| {
            heaviest(&weights[n].lerp(&shared, smoothstep(gaps_m[n], 0.0, NET_WEIGHTS_GAP_M).max(skirt[n])).into())
        };
        let influences = net.spread(&shared).into_iter().enumerate().map(blend).collect();
        let clearances_m = gaps_m
            .iter()
            .map(|gap_m| CLEARANCE_M + CLEARANCE_PER_GAP * gap_m.clamp(LEAST_COUNTED_GAP_M, MOST_COUNTED_GAP_M))
            .collect();
        Self { net, facings, influences, gaps_m, skirt, clearances_m }
    }

    pub fn lie(&self) -> Lie<'_> {
        Lie { facings: &self.facings, clearances_m: &self.clearances_m }
    }

    /// The triangles that show from outside, turned outwards. Linings and the backs of pleats would mislead.
    pub fn outside(&self, mesh: &Mesh) -> Collider {
        /// A triangle shows if it is not edge-on, and no cloth lies within reach over it.
        const EDGE_ON_COSINE: f32 = 0.2;
        const RAY_OFFSET_M: f32 = 3e-4;
        const COVERED_REACH_M: f32 = 0.012;
        let surface = Surface::new(mesh);
        let shown = |n: usize| {
            let [a, b, c] = mesh.triangles[n];
            let facings = [a, b, c].map(|point| self.facings[point as usize]);
            let outward = facings.iter().map(|facing| facing.outward).sum::<Vec3>().try_normalize(1e-6)?;
            let slant = mesh.area_normal(n).try_normalize(1e-12)?.dot(&outward);
            let centre_m = mesh.corners(n).iter().sum::<Vec3>() / 3.0;
            let is_shown = slant.abs() > EDGE_ON_COSINE
                && surface.cast(centre_m + outward * RAY_OFFSET_M, outward, COVERED_REACH_M).is_none();
            is_shown.then(|| {
                (
                    if slant > 0.0 { [a, b, c] } else { [a, c, b] },
                    facings.iter().fold(0, |all, facing| all | facing.zones),
                )
            })
        };
        let (triangles, zones): (Vec<_>, Vec<u8>) = (0..mesh.triangles.len()).into_par_iter().filter_map(shown).unzip();
        Collider::new(&mesh.points, triangles, zones)
    }

    /// For each node, the least gap of the vertices that it stands for.
    pub fn least_gaps_m(&self) -> Vec<f32> {
        let mut least_m = vec![f32::MAX; self.net.vertices.len()];
        self.net
            .owners
            .iter()
            .zip(&self.gaps_m)
            .for_each(|(&node, &gap_m)| least_m[node as usize] = least_m[node as usize].min(gap_m));
        least_m
    }

    /// For each node, whether it is of a band that holds the garment up: a waistband, or the top of a strapless dress.
    pub fn bands(&self, mesh: &Mesh, joints_m: &Joints) -> Vec<bool> {
        const SECTORS_PER_RAD: f32 = 1.27;
        const LEAST_PIECE_AREA_M2: f32 = 0.04;
        /// A piece that ends below this level has a band this deep, from 0 at the hips to 1 at the shoulders.
        const STRAPLESS_LEVEL: f32 = 0.95;
        const BAND_DEPTH: f32 = 0.07;
        let hips_m = middle(joints_m, Thigh);
        let shoulders_m = middle(joints_m, UpperArm);
        let pieces = mesh.pieces();
        let level =
            |n: usize| (mesh.points[n] - hips_m).dot(&(shoulders_m - hips_m)) / (shoulders_m - hips_m).norm_squared();
        let left = joints_m[Thigh.on(Side::Left)] - hips_m;
        let sector = |n: usize| {
            let outward = self.facings[n].outward;
            let forward = left.cross(&(shoulders_m - hips_m)).normalize();
            (outward.dot(&left.normalize()).atan2(outward.dot(&forward)) * SECTORS_PER_RAD + 4.0) as usize % 8
        };
        let areas = mesh.piece_areas(&pieces);
        let mut tops = rustc_hash::FxHashMap::<usize, [f32; 8]>::default();
        let is_trunk =
            |n: &usize| areas[pieces[*n]] > LEAST_PIECE_AREA_M2 && self.facings[*n].zones & (TRUNK | LEGS) != 0;
        for n in (0..pieces.len()).filter(is_trunk) {
            let top = &mut tops.entry(pieces[n]).or_insert([f32::MIN; 8])[sector(n)];
            *top = top.max(level(n));
        }
        let mut bands = vec![false; self.net.vertices.len()];
        for n in (0..pieces.len()).filter(is_trunk) {
            let tops = tops[&pieces[n]];
            bands[self.net.owners[n] as usize] |=
                tops.iter().all(|&top| top < STRAPLESS_LEVEL) && level(n) > tops[sector(n)] - BAND_DEPTH;
        }
        bands
    }
}
