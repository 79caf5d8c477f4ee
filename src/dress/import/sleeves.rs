//! Sleeves that were modelled hanging down beside the trunk, and whether an arm ended up in its sleeve.

use std::f32::consts::TAU;

use fitroom_capture::{Side, Vec3};

use super::shape_analysis::GarmentShape;
use crate::body::Rigged;
use crate::body::skeleton::Paired::UpperArm;
use crate::body::skeleton::outward;
use crate::mesh::section::{cut, length, taut};
use crate::mesh::{Mesh, Surface};

const STEP_M: f32 = 0.03;
/// From the top of the shoulders: where a sleeve has left the trunk, and where the longest ends.
const DROPS_M: [f32; 2] = [0.18, 0.75];
const SLEEVE_WIDTH_M: std::ops::Range<f32> = 0.035..0.24;

/// Whether cloth lies all round a point, across a direction, within some reach.
fn is_encircled(surface: &Surface, point_m: Vec3, along: Vec3, reach_m: f32) -> bool {
    const RAYS: usize = 12;
    const FEWEST_HITS: usize = 10;
    let first = along.cross(&Vec3::ith(along.iamin(), 1.0)).normalize();
    let second = along.normalize().cross(&first);
    let hits = |n: &usize| {
        let (sine, cosine) = (TAU * *n as f32 / RAYS as f32).sin_cos();
        surface.cast(point_m, first * cosine + second * sine, reach_m).is_some()
    };
    (0..RAYS).filter(hits).count() >= FEWEST_HITS
}

/// The middle of a tube that is the outermost thing at a level, seen from one side.
fn tube_at(surface: &Surface, shape: &GarmentShape, side: Side, level_m: f32) -> Option<Vec3> {
    const RAY_SPACING_M: f32 = 0.012;
    const SKIN_M: f32 = 0.004;
    const PAST_WALL_M: f32 = 2e-4;
    const FEWEST_RAYS: usize = 3;
    let inward = -outward(side);
    let width_m = shape.high.x - shape.low.x;
    let middle = |n: usize| {
        let from_m = Vec3::new(shape.axis.x, level_m, shape.low.z + RAY_SPACING_M * n as f32) - inward * width_m;
        let entry_m = from_m + inward * (surface.cast(from_m, inward, width_m)? + SKIN_M);
        let across_m = surface.cast(entry_m, inward, SLEEVE_WIDTH_M.end).filter(|m| SLEEVE_WIDTH_M.contains(m))?;
        let middle_m = entry_m + inward * across_m / 2.0;
        let is_aside = (shape.axis.x - middle_m.x) * inward.x > 0.6 * shape.half_breadth + across_m / 4.0;
        // The room between a skirt and its lining is also narrow, but goes a long way from front to back.
        let [front_m, back_m] = [(shape.high.z, -1.0), (shape.low.z, 1.0)].map(|(z, sign)| {
            surface.cast(Vec3::new(middle_m.x, level_m, z - sign * SKIN_M), Vec3::z() * sign, f32::MAX)
        });
        let is_slim = shape.high.z - shape.low.z - front_m? - back_m? < SLEEVE_WIDTH_M.end;
        // Past a sleeve's inner side comes the trunk's own cloth. Past a lining comes nothing.
        let past_m = entry_m + inward * (across_m + PAST_WALL_M);
        let has_trunk = surface.cast(past_m, inward, (shape.axis.x - past_m.x).abs()).is_some();
        (is_aside && has_trunk && is_slim && is_encircled(surface, middle_m, Vec3::y(), 0.6 * SLEEVE_WIDTH_M.end))
            .then_some(middle_m)
    };
    let middles =
        Vec::from_iter((0..((shape.high.z - shape.low.z) / RAY_SPACING_M).min(200.0) as usize).filter_map(middle));
    (middles.len() >= FEWEST_RAYS).then(|| middles.iter().sum::<Vec3>() / middles.len() as f32)
}

/// The middle line of a sleeve that hangs down, from the top. Empty if there is none.
pub fn hanging_sleeve_m(mesh: &Mesh, shape: &GarmentShape, side: Side) -> Vec<Vec3> {
    /// A sleeve is first found within this of where it could be, and then goes on by steps no longer than the second.
    const LATEST_START_M: f32 = 0.24;
    const LONGEST_LINK_M: f32 = 0.1;
    const FEWEST_POINTS: usize = 4;
    /// The sine of the least angle from the vertical at which the pose search finds a sleeve by itself.
    const MOST_LEAN: f32 = 0.45;
    let surface = Surface::new(mesh);
    let top_m = shape.shoulders.unwrap_or(shape.high.y);
    let mut line_m = Vec::<Vec3>::new();
    for drop_m in (0..).map(|n| DROPS_M[0] + STEP_M * n as f32).take_while(|&drop_m| drop_m < DROPS_M[1]) {
        let follows = |point_m: &Vec3| match line_m.last() {
            Some(last_m) => (point_m - last_m).norm() < LONGEST_LINK_M,
            None => drop_m < DROPS_M[0] + LATEST_START_M,
        };
        line_m.extend(tube_at(&surface, shape, side, top_m - drop_m).filter(follows));
    }
    let is_steep = |line_m: &[Vec3]| (line_m[line_m.len() - 1] - line_m[0]).normalize().x.abs() < MOST_LEAN;
    if line_m.len() >= FEWEST_POINTS && is_steep(&line_m) { line_m } else { Vec::new() }
}

/// The middle of the sleeve that passes a point of an arm, if one does within a hand's breadth.
pub fn sleeve_middle_m(mesh: &Mesh, surface: &Surface, point_m: Vec3, along: Vec3) -> Option<Vec3> {
    const REACH_M: f32 = 0.13;
    /// A whole tube's hull is at least this long, and lies well within the reach.
    const LEAST_GIRTH_M: f32 = 0.12;
    const MOST_RADIUS_M: f32 = 0.115;
    let along = along.try_normalize(1e-6)?;
    let is_near = |&n: &u32| (mesh.corners(n as usize)[0] - point_m).norm() < 2.0 * REACH_M;
    let near = Vec::from_iter((0..mesh.triangles.len() as u32).filter(is_near));
    let section = cut(mesh, &near, point_m, along);
    let hull_round = |middle_m: Vec3| {
        taut(Vec::from_iter(section.iter().copied().filter(|own_m| (own_m - middle_m).norm() < REACH_M)), along)
    };
    let middle_of = |hull: &[Vec3]| {
        hull.windows(2).map(|two| (two[0] + two[1]) / 2.0 * (two[1] - two[0]).norm()).sum::<Vec3>() / length(hull)
    };
    let hull = hull_round(middle_of(&hull_round(point_m)));
    let middle_m = middle_of(&hull);
    let is_tube = length(&hull) > LEAST_GIRTH_M
        && hull.iter().all(|own_m| (own_m - middle_m).norm() < MOST_RADIUS_M)
        && is_encircled(surface, middle_m, along, REACH_M);
    is_tube.then_some(middle_m)
}

/// The arms that the garment, as it was cut, has long sleeves for, and that are mostly bare once it is worn.
pub fn bare_arms(body: &Rigged, cut: &Mesh, worn: &Mesh) -> Vec<Side> {
    const SAMPLES: usize = 12;
    /// From the base of the neck to the shoulder's joint, and from the top of the shoulder to there.
    const NECK_TO_ARM_M: f32 = 0.2;
    const TOP_TO_ARM_M: f32 = 0.06;
    const SHORTEST_SLEEVE_M: f32 = 0.33;
    const LEAST_COVERED_SHARE: f32 = 0.5;
    const WIDEST_RADIUS_M: f32 = 0.3;
    let shape = GarmentShape::of(cut);
    let surface = Surface::new(worn);
    let joints_m = body.joints_m();
    let is_bare = |&side: &Side| {
        let hanging_m =
            hanging_sleeve_m(cut, &shape, side).last().map_or(0.0, |end_m| shape.high.y - end_m.y - TOP_TO_ARM_M);
        let far_m = cut.points.iter().map(|point| (point - shape.axis).dot(&outward(side))).fold(0.0, f32::max);
        // One side may have no sleeve.
        let spread_m = if far_m > 0.6 * shape.reach { shape.reach - NECK_TO_ARM_M } else { 0.0 };
        let bones =
            [0, 1].map(|n| UpperArm.on(side) + n).map(|bone| (joints_m[bone], joints_m[bone + 1] - joints_m[bone]));
        let covered = |&(from_m, along_m): &(Vec3, Vec3)| {
            let is_in = |n: &usize| {
                is_encircled(&surface, from_m + along_m * (*n as f32 + 0.5) / SAMPLES as f32, along_m, WIDEST_RADIUS_M)
            };
            along_m.norm() * (0..SAMPLES).filter(is_in).count() as f32 / SAMPLES as f32
        };
        let sleeve_m = hanging_m.max(spread_m).min(bones.iter().map(|bone| bone.1.norm()).sum());
        sleeve_m > SHORTEST_SLEEVE_M && bones.iter().map(covered).sum::<f32>() < LEAST_COVERED_SHARE * sleeve_m
    };
    Vec::from_iter(Side::BOTH.into_iter().filter(is_bare))
}
