//! Wu's method, for a garment with no reference body: the body is posed inside it, and then simulated back.

use fitroom_capture::{Side, Vec3};
use fitroom_db::Kind;

use super::skin_weights::{Hang, body_collider, on_bone};
use super::wu_pose_search::{Lookup, Search};
use crate::body::Rigged;
use crate::body::skeleton::Paired::{Forearm, Hand, Thigh, UpperArm};
use crate::body::skeleton::{HIPS, Joints, Pose, end_of, middle, turn_between};
use crate::body::tape::{MEASURES, Parts, Tape};
use crate::dress::import::shape_analysis::GarmentShape;
use crate::dress::import::sleeves::{hanging_sleeve_m, sleeve_middle_m};
use crate::dress::outfit::MeshGarment;
use crate::dress::simulate::drape::Drape;
use crate::dress::simulate::mode::DrapeMode;
use crate::maths::{lerp, quantile, smoothstep};
use crate::mesh::{Mesh, Surface, connected_components};

/// The body starts this thin, so that it is inside, and grows.
const THINNEST: f32 = 0.45;
const GROWING_FRAMES: usize = 12;

pub fn path_m(body: &Rigged, parts: &Parts, name: &str) -> Vec<Vec3> {
    let tape = Tape::new(&body.mesh, body.joints_m(), parts);
    MEASURES.iter().find(|measure| measure.0 == name).map(|measure| measure.1(&tape).path_m).unwrap_or_default()
}

/// How far a body at rest must rise for a garment to hang from its shoulders, its crotch or its waist.
pub fn lift_m(body: &Rigged, outline: &GarmentShape, kind: Kind) -> f32 {
    /// The shoulder's top is looked for above these shares of the half breadth, and else assumed.
    const SHOULDER_SHARES: [f32; 3] = [0.6, 0.7, 0.8];
    const MOST_HALF_BREADTH_M: f32 = 0.19;
    const SHOULDER_REACH_M: f32 = 0.12;
    const USUAL_SHOULDER_RISE_M: f32 = 0.06;
    /// How a garment hangs from each landmark of the body.
    const OVER_SHOULDERS_M: f32 = 0.008;
    const OVER_CHEST_M: f32 = 0.07;
    const UNDER_CROTCH_M: f32 = 0.012;
    const MOST_OVER_WAIST_M: f32 = 0.04;
    let parts = Parts::of(body);
    let joints_m = body.joints_m();
    let level_m = |name: &str| path_m(body, &parts, name).first().map_or(joints_m[HIPS].y, |point| point.y);
    match (outline.shoulders.filter(|_| kind.covers_chest()), outline.crotch.filter(|_| kind.has_legs())) {
        (Some(shoulders_m), _) => {
            let surface = Surface::new(&body.mesh);
            let from_m = middle(&joints_m, UpperArm);
            let top = |across: f32| {
                Some(
                    from_m.y
                        + surface.cast(
                            from_m + Vec3::x() * across * outline.half_breadth.min(MOST_HALF_BREADTH_M),
                            Vec3::y(),
                            SHOULDER_REACH_M,
                        )?,
                )
            };
            shoulders_m
                - OVER_SHOULDERS_M
                - quantile(SHOULDER_SHARES.into_iter().filter_map(top), 0.5).unwrap_or(from_m.y + USUAL_SHOULDER_RISE_M)
        }
        (None, _) if kind.covers_chest() => outline.high.y - level_m("chest") - OVER_CHEST_M,
        (None, Some(crotch_m)) => (crotch_m + UNDER_CROTCH_M - level_m("leg_length"))
            .max(outline.high.y - level_m("waist") - MOST_OVER_WAIST_M),
        (None, None) => outline.high.y - level_m("waist"),
    }
}

fn thinned_m(body: &Rigged, share: f32) -> Vec<Vec3> {
    let joints_m = body.joints_m();
    let thin = |(&point, four): (&Vec3, &crate::mesh::Influence)| {
        four.iter()
            .map(|&(bone, weight)| on_bone(&joints_m, bone.into(), point) * weight)
            .sum::<Vec3>()
            .lerp(&point, share)
    };
    body.mesh.points.iter().zip(&body.influences).map(thin).collect()
}

/// The garment's points once the body has grown to its size inside it.
fn inflated_m(posed: &Rigged, garment: &MeshGarment) -> Vec<Vec3> {
    const GROWING_DAMPING_PER_S: f32 = 40.0;
    let mut thin = posed.clone();
    thin.mesh.points = thinned_m(posed, THINNEST);
    let mut drape = Drape::new(&thin, std::slice::from_ref(garment), &[], DrapeMode::Simulation);
    let motions = thin.motions(&thin.pose());
    drape.set_forces(0.0, GROWING_DAMPING_PER_S);
    drape.floor_m = Some(f32::MIN);
    for frame in 1..=GROWING_FRAMES + 2 {
        let share = lerp(THINNEST, 1.0, (frame as f32 / GROWING_FRAMES as f32).min(1.0));
        drape.step(&thinned_m(posed, share), &motions, 1.0 / 60.0, frame == GROWING_FRAMES + 2);
    }
    drape.garment_m(0).to_vec()
}

/// Draws a loose waistband in to the body, as a belt would.
fn cinch(body: &Rigged, garment: &mut MeshGarment) {
    const BAND_GAP_M: f32 = 0.004;
    /// The pull is smoothed over the cloth, and hardly at all on the band.
    const SMOOTHING_ROUNDS: usize = 12;
    const BAND_SMOOTHING_SHARE: f32 = 0.02;
    const CLOTH_SMOOTHING_SHARE: f32 = 0.8;
    let collider = body_collider(body);
    let hang = Hang::new(body, &collider, &garment.mesh, garment.kind);
    let bands = hang.bands(&garment.mesh, &body.joints_m());
    let least_m = hang.least_gaps_m();
    let net = &hang.net;
    let pull = |node: usize| {
        let outward = hang.facings[net.vertices[node]].outward;
        Vec3::new(outward.x, 0.0, outward.z) * if bands[node] { (BAND_GAP_M - least_m[node]).min(0.0) } else { 0.0 }
    };
    let mut pulls = Vec::from_iter((0..bands.len()).map(pull));
    super::skin_weights::relax(net, &mut pulls, SMOOTHING_ROUNDS, |node| {
        if bands[node] { BAND_SMOOTHING_SHARE } else { CLOTH_SMOOTHING_SHARE }
    });
    garment.mesh.points.iter_mut().zip(net.spread(&pulls)).for_each(|(point, pull)| *point += pull);
}

/// Aims each bone of an arm at the point of a sleeve's middle line that is as far away as the bone is long.
fn lay_arm_along(pose: &mut Pose, rest_m: &Joints, side: Side, sleeve_m: &[Vec3]) {
    for bone in [UpperArm.on(side), UpperArm.on(side) + 1] {
        let frames = pose.frames(rest_m);
        let from_m = frames[bone].translation.vector;
        let along_m = frames[bone + 1].translation.vector - from_m;
        let misfit_m = |point_m: &&Vec3| ((*point_m - from_m).norm() - along_m.norm()).abs();
        let below = sleeve_m.iter().filter(|point_m| point_m.y < from_m.y - along_m.norm() / 3.0);
        // Past a sleeve's end, the arm goes straight on.
        let onward_m = sleeve_m.first().zip(sleeve_m.last()).map(|(first_m, last_m)| last_m - first_m);
        let Some(aim_m) =
            below.min_by(|a, b| misfit_m(a).total_cmp(&misfit_m(b))).map(|to_m| to_m - from_m).or(onward_m)
        else {
            return;
        };
        let own = frames[bone].rotation;
        pose.turns[bone] = pose.turns[bone] * own.inverse() * turn_between(along_m, aim_m) * own;
    }
}

/// The search keeps an arm inside its sleeve. This also takes the elbow, the wrist and the hand through its middle.
fn centre_arm(pose: &mut Pose, rest_m: &Joints, side: Side, (garment, surface): (&Mesh, &Surface)) {
    for (bone, share) in [(UpperArm, 1.0), (Forearm, 0.9), (Hand, 0.35)].map(|(bone, share)| (bone.on(side), share)) {
        let frames = pose.frames(rest_m);
        let from_m = frames[bone].translation.vector;
        let along_m = (frames[end_of(bone)].translation.vector - from_m) * share;
        let Some(middle_m) = sleeve_middle_m(garment, surface, from_m + along_m, along_m) else { continue };
        let own = frames[bone].rotation;
        pose.turns[bone] = pose.turns[bone] * own.inverse() * turn_between(along_m, middle_m - from_m) * own;
    }
}

/// The pose in which a body at rest stands inside a garment, which is in metres with Y up and facing +Z.
pub fn pose_inside(rest: &Rigged, garment: &MeshGarment, lookup: Lookup) -> Pose {
    let outline = GarmentShape::of(&garment.mesh);
    let limbs = [
        (UpperArm, outline.reach > 0.0 && garment.kind.covers_chest()),
        (Thigh, outline.crotch.is_some() && garment.kind.has_legs()),
    ];
    let limbs = Vec::from_iter(limbs.into_iter().filter(|limb| limb.1).map(|limb| limb.0));
    let search = Search::new(&garment.mesh, lookup);
    let mut pose = search.run(rest, lift_m(rest, &outline, garment.kind), &limbs);
    let surface = Surface::new(&garment.mesh);
    for side in Side::BOTH.into_iter().filter(|_| garment.kind.covers_chest()) {
        let sleeve_m = hanging_sleeve_m(&garment.mesh, &outline, side);
        lay_arm_along(&mut pose, &rest.rest_m(), side, &sleeve_m);
        centre_arm(&mut pose, &rest.rest_m(), side, (&garment.mesh, &surface));
    }
    if garment.kind.can_flare() && outline.crotch.is_none() {
        // Feet together, so that a narrow skirt holds both legs.
        let joints_m = rest.joints_m();
        for thigh in Thigh.both() {
            let along = joints_m[thigh + 2] - joints_m[thigh];
            pose.turns[thigh] = pose.turns[HIPS].inverse() * turn_between(along, Vec3::new(0.0, along.y, along.z));
        }
        search.thread_legs(&mut pose, &rest.rest_m());
    }
    pose
}

/// Pushes a sleeve that is longer than the arm back to the wrist, since spread fingers would pierce its cuff.
fn push_up_sleeve(garment: &mut Mesh, joints_m: &Joints, side: Side) {
    const PAST_WRIST_M: f32 = 0.015;
    const LONGEST_EXCESS_M: f32 = 0.2;
    /// Cloth moves in full within the first of these from the forearm's line, and not at all beyond the second.
    const RADII_M: [f32; 2] = [0.1, 0.14];
    /// Cloth beside the forearm that lies further from it than this on average is the trunk's.
    const WIDEST_SLEEVE_M: f32 = 0.085;
    let elbow_m = joints_m[Forearm.on(side)];
    let forearm_m = joints_m[Hand.on(side)] - elbow_m;
    let along = forearm_m.normalize();
    let wanted_m = forearm_m.norm() + PAST_WRIST_M;
    let radii_m = Vec::from_iter(garment.points.iter().map(|point_m| (point_m - elbow_m).cross(&along).norm()));
    let reach = |(point_m, &radius_m): (&Vec3, &f32)| {
        smoothstep(radius_m, RADII_M[1], RADII_M[0]) * (point_m - elbow_m).dot(&along).max(0.0)
    };
    let mut reaches_m = Vec::from_iter(garment.points.iter().zip(&radii_m).map(reach));
    let edges = garment.edges().into_iter().filter(|edge| edge.iter().all(|&n| reaches_m[n as usize] > 0.0));
    let patches = connected_components(radii_m.len(), edges);
    let mut excesses_m = vec![0.0; patches.len()];
    patches.iter().zip(&radii_m).for_each(|(&patch, radius_m)| excesses_m[patch] += radius_m - WIDEST_SLEEVE_M);
    reaches_m
        .iter_mut()
        .zip(&patches)
        .filter(|(_, patch)| excesses_m[**patch] > 0.0)
        .for_each(|(reach_m, _)| *reach_m = 0.0);
    let length_m = reaches_m.iter().copied().fold(0.0, f32::max);
    if (wanted_m..wanted_m + LONGEST_EXCESS_M).contains(&length_m) {
        let shortening = 1.0 - wanted_m / length_m;
        garment
            .points
            .iter_mut()
            .zip(reaches_m)
            .for_each(|(point_m, reach_m)| *point_m -= along * reach_m * shortening);
    }
}

/// The garment on a body at rest. It keeps its size.
pub fn put_on(rest: &Rigged, garment: &MeshGarment) -> MeshGarment {
    let posed = rest.rebound(&pose_inside(rest, garment, Lookup::Grid));
    let mut worn = garment.clone();
    for side in Side::BOTH.into_iter().filter(|_| garment.kind.covers_chest()) {
        push_up_sleeve(&mut worn.mesh, &posed.joints_m(), side);
    }
    let cut_m = worn.mesh.points.clone();
    worn.mesh.points = inflated_m(&posed, &worn);
    cinch(&posed, &mut worn);
    let mut drape =
        Drape::new(&posed, std::slice::from_ref(&worn), std::slice::from_ref(&cut_m), DrapeMode::Simulation);
    drape.settle(&Pose { hips_m: rest.joints_m()[HIPS], ..Pose::default() });
    worn.mesh.points = drape.garment_m(0).to_vec();
    worn.influences = drape.hang(0).influences.clone();
    worn
}
