//! A garment's mesh made ready to draw, with what each of its points is to the tracked skeleton.

use fitroom_capture::{Side, Vec3};
use fitroom_db::Part;
use nalgebra::SVector;

use crate::body::skeleton::Paired::{self, *};
use crate::body::skeleton::{Joints, NECK, middle};
use crate::dress::{Puppet, Solid};
use crate::maths::{quantile, smoothstep};
use crate::person::bone_lengths;
use crate::render::Paint;

/// Cloth that faces further from the camera than this is behind the body.
const LEAST_FACING: f32 = -0.3;

/// A share for each of the left side's [`crate::body::motion::TRACKED`] joints, and then for the right's.
pub type Ties = SVector<f32, 12>;

pub struct RiggedGarment {
    pub solid: Solid,
    /// At rest, to be cloned.
    pub puppet: Puppet,
    pub paint: Paint,
    /// For each point.
    pub ties: Vec<Ties>,
    /// For each point, how far it may swell to cover the wearer. A collar may not.
    pub slack: Vec<f32>,
    /// For each point, how much it is of each part. A skirt is all of the trunk.
    pub point_shares: Vec<SVector<f32, 5>>,
    /// For each triangle, how much of it is of each of [`Part::ALL`].
    pub shares: Vec<SVector<f32, 5>>,
    /// The level that cloth reaches on each arm.
    pub sleeve_ends: [f32; 2],
}

fn side_of(bone: usize) -> Side {
    if bone < Collar.on(Side::Right) { Side::Left } else { Side::Right }
}

fn part_of(bone: usize) -> Part {
    match Paired::of(bone) {
        None | Some(Collar) => Part::Trunk,
        Some(UpperArm | Forearm | Hand) => Part::ARMS[side_of(bone) as usize],
        Some(_) => Part::LEGS[side_of(bone) as usize],
    }
}

/// How far along a bone a point lies, from 0 to 1.
fn along(joints_m: &Joints, bone: usize, point_m: Vec3) -> f32 {
    let axis = joints_m[bone + 1] - joints_m[bone];
    ((point_m - joints_m[bone]).dot(&axis) / axis.norm_squared()).clamp(0.0, 1.0)
}

fn ties(joints_m: &Joints, bone: usize, point_m: Vec3) -> Ties {
    let first = 6 * side_of(bone) as usize;
    let between = |joint: usize| {
        Ties::ith(first + joint, 1.0).lerp(&Ties::ith(first + joint + 1, 1.0), along(joints_m, bone, point_m))
    };
    match Paired::of(bone) {
        Some(UpperArm) => between(0),
        Some(Forearm) => between(1),
        Some(Hand) => Ties::ith(first + 2, 1.0),
        Some(Thigh) => between(3),
        Some(Shin) => between(4),
        Some(Foot | Toes) => Ties::ith(first + 5, 1.0),
        None | Some(Collar) => {
            let hips_m = middle(joints_m, Thigh);
            let shoulders_m = middle(joints_m, UpperArm);
            let left = (0.5 + 0.5 * point_m.x / joints_m[UpperArm.on(Side::Left)].x).clamp(0.0, 1.0);
            let across = |joint: usize| Ties::ith(6 + joint, 1.0).lerp(&Ties::ith(joint, 1.0), left);
            across(3).lerp(&across(0), ((point_m.y - hips_m.y) / (shoulders_m.y - hips_m.y)).clamp(0.0, 1.0))
        }
    }
}

impl RiggedGarment {
    pub fn new(solid: Solid) -> Self {
        /// A sleeve ends at this quantile of its points' levels.
        const CUFF_QUANTILE: f32 = 0.96;
        /// Between these distances from the neck, cloth comes free to swell.
        const SLACK_FROM_M: f32 = 0.1;
        const SLACK_TO_M: f32 = 0.2;
        let mesh = &solid.garment.mesh;
        let influences = &solid.garment.influences;
        let joints_m = solid.body.joints_m();
        let points = || mesh.points.iter().copied().zip(influences);
        let place = |bone: u16| {
            Some(part_of(bone.into()))
                .filter(|part| !part.is_leg() || solid.garment.kind.has_legs())
                .map_or(0, |part| part as usize)
        };
        let point_shares: Vec<SVector<f32, 5>> = influences
            .iter()
            .map(|four| four.iter().map(|&(bone, weight)| SVector::<f32, 5>::ith(place(bone), weight)).sum())
            .collect();
        let share = |triangle: &[u32; 3]| triangle.iter().map(|&n| point_shares[n as usize] / 3.0).sum();
        let sleeve_end = |side: Side| {
            let arm = UpperArm.on(side);
            let [upper, lower] = bone_lengths(Part::LeftArm);
            let own = points().filter(|(_, four)| part_of(four[0].0.into()) == Part::ARMS[side as usize]);
            let levels =
                own.map(|(point, _)| upper * along(&joints_m, arm, point) + lower * along(&joints_m, arm + 1, point));
            quantile(levels, CUFF_QUANTILE).unwrap_or(0.0)
        };
        Self {
            puppet: Puppet::new(&solid),
            paint: Paint::of(mesh),
            ties: points()
                .map(|(point, four)| {
                    four.iter().map(|&(bone, weight)| ties(&joints_m, bone.into(), point) * weight).sum()
                })
                .collect(),
            slack: points()
                .map(|(point, _)| smoothstep((point - joints_m[NECK]).norm(), SLACK_FROM_M, SLACK_TO_M))
                .collect(),
            shares: mesh.triangles.iter().map(share).collect(),
            point_shares,
            sleeve_ends: Side::BOTH.map(sleeve_end),
            solid,
        }
    }

    /// The triangles that the body does not hide.
    pub fn in_front<'a>(&'a self, outward: &'a [Vec3]) -> impl Iterator<Item = u32> + 'a {
        let facing = |triangle: &[u32; 3]| triangle.iter().map(|&n| outward[n as usize].z).sum::<f32>() / 3.0;
        (0..)
            .zip(self.solid.garment.mesh.triangles.iter().map(facing))
            .filter(|&(_, facing)| facing > LEAST_FACING)
            .map(|(n, _)| n)
    }
}
