//! The measurements of ISO 8559-1 on a standing body of any topology, in metres with Y up.
//!
//! The standard finds its levels by feeling for bones. Here they are fixed shares of the way between fitted joints.

use anyhow::{Result, ensure};
use fitroom_capture::{Side, Vec3};

use super::Rigged;
use super::skeleton::Paired::{self, *};
use super::skeleton::{BONES, HEAD, HEAD_END, HIPS, Joints, NECK, end_of, middle};
use crate::maths::lerp;
use crate::mesh::Mesh;
use crate::mesh::section::{crossing, cut, length, taut};

#[doc(hidden)]
pub use crate::released::body_tape::*;

/// Levels of the trunk, from 0 at the hip joints to 1 at the shoulder joints.
const HIP: [f32; 2] = [-0.12, 0.12];
const ABDOMEN: [f32; 2] = [0.2, 0.32];

const UNDERBUST: [f32; 2] = [0.5, 0.62];
const CHEST: [f32; 2] = [0.655, 0.745];

#[derive(Clone, Default)]
pub struct Measurement {
    pub length_m: f32,
    /// Where the tape lies.
    pub path_m: Vec<Vec3>,
}

impl From<Vec<Vec3>> for Measurement {
    fn from(path_m: Vec<Vec3>) -> Self {
        Self { length_m: length(&path_m), path_m }
    }
}

/// A measurement's name, and how it is taken.
pub type Measure = (&'static str, fn(&Tape) -> Measurement);

/// The first [`MAIN`] are those that a body can be made from.
pub const MEASURES: [Measure; 29] = [
    ("height", |tape| tape.plumb(tape.top())),
    ("shoulder_width", |tape| tape.shoulder_width()),
    ("chest", |tape| tape.fullest(CHEST)),
    ("waist", |tape| tape.waist()),
    ("hip", |tape| tape.fullest(HIP)),
    ("arm_length", |tape| both(|side| tape.arm_length(side))),
    ("leg_length", |tape| tape.plumb(tape.crotch())),
    ("head", |tape| tape.head()),
    ("neck", |tape| tape.neck()),
    ("underbust", |tape| tape.underbust()),
    ("abdomen", |tape| tape.fullest(ABDOMEN)),
    ("thigh", |tape| both(|side| tape.thigh(side, 0.3))),
    ("mid_thigh", |tape| both(|side| tape.thigh(side, 0.6))),
    ("knee", |tape| tape.limb(Shin, [0.0; 2], 1.0)),
    ("calf", |tape| tape.limb(Shin, [0.2, 0.5], 1.0)),
    ("ankle", |tape| tape.limb(Shin, [0.75, 0.92], -1.0)),
    ("upper_arm", |tape| tape.limb(UpperArm, [0.55, 0.65], 1.0)),
    ("forearm", |tape| tape.limb(Forearm, [0.2, 0.4], 1.0)),
    ("wrist", |tape| tape.limb(Forearm, [0.85, 1.0], -1.0)),
    ("back_neck_height", |tape| tape.plumb(tape.nape())),
    ("chest_height", |tape| tape.level_of(&tape.fullest(CHEST))),
    ("waist_height", |tape| tape.level_of(&tape.waist())),
    ("hip_height", |tape| tape.level_of(&tape.fullest(HIP))),
    ("knee_height", |tape| both(|side| tape.plumb(tape.joints_m[Shin.on(side)]))),
    ("back_length", |tape| tape.back_length()),
    ("chest_depth", |tape| span(&tape.fullest(CHEST).path_m, tape.forward)),
    ("waist_breadth", |tape| span(&tape.waist().path_m, tape.left)),
    ("hip_breadth", |tape| span(&tape.fullest(HIP).path_m, tape.left)),
    ("foot_length", |tape| both(|side| tape.foot_length(side))),
];
pub const MAIN: usize = 7;

/// The triangles of each bone. They depend on a body's weights alone, so many shapes can share them.
pub struct Parts(Vec<Vec<u32>>);

impl Parts {
    pub fn of(body: &Rigged) -> Self {
        let mut parts = vec![Vec::new(); BONES];
        body.parts()
            .into_iter()
            .enumerate()
            .for_each(|(triangle, bone)| parts[usize::from(bone)].push(triangle as u32));
        Self(parts)
    }
}

pub struct Tape<'a> {
    mesh: &'a Mesh,
    parts: &'a Parts,
    joints_m: Joints,
    left: Vec3,
    forward: Vec3,
    floor_m: f32,
}

/// The mean of both sides, shown on the left.
fn both(measure: impl Fn(Side) -> Measurement) -> Measurement {
    let [left, right] = Side::BOTH.map(measure);
    Measurement { length_m: (left.length_m + right.length_m) / 2.0, ..left }
}

/// The longest of some tapes over a range, or with `sign` -1 the shortest.
fn extreme([from, to]: [f32; 2], sign: f32, measure: impl Fn(f32) -> Measurement) -> Measurement {
    let steps = if from == to { 0 } else { 6 };
    let readings =
        (0..=steps).map(|n| measure(from + (to - from) * n as f32 / 6.0)).filter(|reading| reading.length_m > 0.0);
    readings.max_by(|a, b| (sign * a.length_m).total_cmp(&(sign * b.length_m))).unwrap_or_default()
}

fn furthest(points: &[Vec3], direction: Vec3) -> Option<Vec3> {
    points.iter().copied().max_by(|a, b| a.dot(&direction).total_cmp(&b.dot(&direction)))
}

/// As callipers would measure.
fn span(points: &[Vec3], direction: Vec3) -> Measurement {
    let ends = furthest(points, -direction).zip(furthest(points, direction));
    ends.map(|(from, to)| vec![from, from + direction * (to - from).dot(&direction)].into()).unwrap_or_default()
}

fn trunk_bones() -> impl Iterator<Item = usize> {
    (0..=NECK).chain(Collar.both()).chain(Thigh.both())
}

impl<'a> Tape<'a> {
    pub fn new(mesh: &'a Mesh, joints_m: Joints, parts: &'a Parts) -> Self {
        let across: Vec3 =
            [Thigh, UpperArm].map(|pair| joints_m[pair.on(Side::Left)] - joints_m[pair.on(Side::Right)]).iter().sum();
        let forward = across.cross(&Vec3::y()).try_normalize(1e-6).unwrap_or(Vec3::z());
        let mut tape = Self { mesh, parts, joints_m, left: Vec3::y().cross(&forward), forward, floor_m: 0.0 };
        tape.floor_m =
            furthest(&tape.points([Foot.both(), Toes.both()].concat()), -Vec3::y()).map_or(0.0, |sole| sole.y);
        tape
    }

    fn triangles(&self, bones: impl IntoIterator<Item = usize>) -> impl Iterator<Item = [Vec3; 3]> {
        bones.into_iter().flat_map(|bone| &self.parts.0[bone]).map(|&triangle| self.mesh.corners(triangle as usize))
    }

    fn points(&self, bones: impl IntoIterator<Item = usize>) -> Vec<Vec3> {
        self.triangles(bones).flatten().collect()
    }

    fn section(&self, bones: impl IntoIterator<Item = usize>, origin_m: Vec3, normal: Vec3) -> Vec<Vec3> {
        bones.into_iter().flat_map(|bone| cut(self.mesh, &self.parts.0[bone], origin_m, normal)).collect()
    }

    fn girth(&self, bones: impl IntoIterator<Item = usize>, origin_m: Vec3, normal: Vec3) -> Measurement {
        taut(self.section(bones, origin_m, normal), normal).into()
    }

    /// Where a ray from inside leaves the skin, but no further than `most_m`: thighs may touch, and scans have holes.
    fn skin(&self, bones: impl IntoIterator<Item = usize>, from_m: Vec3, direction: Vec3, most_m: f32) -> Vec3 {
        let direction = direction.normalize();
        let exits = self.triangles(bones).filter(|[a, b, c]| (b - a).cross(&(c - a)).dot(&direction) > 0.0);
        from_m + direction * exits.filter_map(|corners| crossing(corners, from_m, direction)).fold(most_m, f32::min)
    }

    fn plumb(&self, point_m: Vec3) -> Measurement {
        vec![point_m, Vec3::new(point_m.x, self.floor_m, point_m.z)].into()
    }

    fn level_of(&self, girth: &Measurement) -> Measurement {
        furthest(&girth.path_m, self.left).map(|side| self.plumb(side)).unwrap_or_default()
    }

    fn top(&self) -> Vec3 {
        furthest(&self.points([HEAD]), Vec3::y()).unwrap_or(self.joints_m[HEAD_END])
    }

    fn on_spine(&self, level: f32) -> Vec3 {
        middle(&self.joints_m, Thigh).lerp(&middle(&self.joints_m, UpperArm), level)
    }

    fn trunk(&self, level: f32) -> Measurement {
        self.girth(trunk_bones(), self.on_spine(level), Vec3::y())
    }

    /// The waist lies at about 61.6% of the stature, and higher on long legs.
    fn waist_middle(&self) -> Vec3 {
        /// The waist's height is a weighted sum of the stature and the hip joints' height.
        const STATURE_WEIGHT: f32 = 0.4145;
        const HIPS_WEIGHT: f32 = 0.3935;
        let hips_m = self.on_spine(0.0).y;
        let shoulders_m = self.on_spine(1.0).y;
        let height_m = STATURE_WEIGHT * (self.top().y - self.floor_m) + HIPS_WEIGHT * (hips_m - self.floor_m);
        self.on_spine((self.floor_m + height_m - hips_m) / (shoulders_m - hips_m))
    }

    fn waist(&self) -> Measurement {
        self.girth(trunk_bones(), self.waist_middle(), Vec3::y())
    }

    fn fullest(&self, levels: [f32; 2]) -> Measurement {
        extreme(levels, 1.0, |level| self.trunk(level))
    }

    /// In the crease, where the girth starts to grow faster than ribs alone make it.
    fn underbust(&self) -> Measurement {
        const RIBS_M: f32 = 0.8;
        let tapes =
            (0..=6).map(|n| lerp(UNDERBUST[0], UNDERBUST[1], n as f32 / 6.0)).map(|level| (level, self.trunk(level)));
        let excess_m = |(level, reading): &(f32, Measurement)| reading.length_m - RIBS_M * level;
        tapes.min_by(|a, b| excess_m(a).total_cmp(&excess_m(b))).map(|tape| tape.1).unwrap_or_default()
    }

    /// Where thighs touch, a scan has a web below the crotch. It is told from the trunk by being much less deep.
    fn crotch(&self) -> Vec3 {
        /// The crotch lies at most this far below the hip joints, as a share of the trunk.
        const MOST_DROP_SHARE: f32 = 0.3;
        /// The depth is taken over a band below each of some levels.
        const DEPTH_BAND_M: f32 = 0.03;
        const WEB_LEVELS: i32 = 80;
        const WEB_STEP_M: f32 = 0.002;
        /// The web begins this far below the first level that has less than a share of the hips' depth.
        const WEB_OFFSET_M: f32 = 0.018;
        const WEB_DEPTH_SHARE: f32 = 0.5;
        let hips_m = self.on_spine(0.0);
        let most_m = (self.on_spine(0.0) - self.on_spine(MOST_DROP_SHARE)).norm();
        let below_m = self.skin(trunk_bones(), hips_m, -Vec3::y(), most_m);
        let middle = self.section([HIPS, Thigh.on(Side::Left), Thigh.on(Side::Right)], hips_m, self.left);
        let depth_m = |y: f32| {
            span(
                &Vec::from_iter(middle.iter().copied().filter(|point| (y - DEPTH_BAND_M..y).contains(&point.y))),
                self.forward,
            )
            .length_m
        };
        let levels = (0..WEB_LEVELS).map(|n| hips_m.y - WEB_STEP_M * n as f32);
        let web_m = levels
            .clone()
            .find(|&y| depth_m(y) < WEB_DEPTH_SHARE * depth_m(hips_m.y))
            .map_or(f32::MIN, |y| y - WEB_OFFSET_M);
        Vec3::new(below_m.x, below_m.y.max(web_m), below_m.z)
    }

    fn nape(&self) -> Vec3 {
        /// The ray from the neck's joint to the nape rises by this slope, and goes at most this far.
        const NAPE_SLOPE: f32 = 0.25;
        const NAPE_REACH_M: f32 = 0.1;
        self.skin(trunk_bones(), self.joints_m[NECK], NAPE_SLOPE * Vec3::y() - self.forward, NAPE_REACH_M)
    }

    fn acromion(&self, side: Side) -> Vec3 {
        /// The ray up from the shoulder joint leans out by this slope, and goes at most this far.
        const ACROMION_SLOPE: f32 = 0.1;
        const ACROMION_REACH_M: f32 = 0.07;
        let outward = if side == Side::Left { self.left } else { -self.left };
        self.skin(
            [Collar.on(side), UpperArm.on(side)],
            self.joints_m[UpperArm.on(side)],
            Vec3::y() + ACROMION_SLOPE * outward,
            ACROMION_REACH_M,
        )
    }

    /// The part of a taut loop between two of its points that bulges in a direction.
    fn arc(&self, bones: Vec<usize>, [from, to]: [Vec3; 2], outward: Vec3) -> Measurement {
        let normal = outward.cross(&(to - from)).normalize();
        let outward = (to - from).cross(&normal);
        let mut points = self.section(bones, from, normal);
        points.retain(|point| {
            (point - from).dot(&outward) > 0.0
                && (point - from).dot(&(to - from)) > 0.0
                && (point - to).dot(&(to - from)) < 0.0
        });
        let mut hull = taut([points, vec![from, to]].concat(), normal);
        hull.pop();
        let start = hull.iter().position(|&point| point == from).unwrap_or(0);
        hull.rotate_left(start);
        hull.into()
    }

    /// From one shoulder point to the other, across the back.
    fn shoulder_width(&self) -> Measurement {
        /// The tape's plane rises towards the back by this slope.
        const SHOULDER_TAPE_SLOPE: f32 = 0.35;
        self.arc(
            trunk_bones().chain(UpperArm.both()).collect(),
            Side::BOTH.map(|side| self.acromion(side)),
            SHOULDER_TAPE_SLOPE * Vec3::y() - self.forward,
        )
    }

    fn back_length(&self) -> Measurement {
        const MOST_WAIST_HALF_DEPTH_M: f32 = 0.25;
        let waist_m = self.skin(trunk_bones(), self.waist_middle(), -self.forward, MOST_WAIST_HALF_DEPTH_M);
        self.arc(trunk_bones().collect(), [self.nape(), waist_m], -self.forward)
    }

    /// From the shoulder point to the wrist, as if the arm hung down.
    fn arm_length(&self, side: Side) -> Measurement {
        const MOST_ARM_RADIUS_M: f32 = 0.07;
        let [shoulder, elbow, wrist] = [UpperArm, Forearm, Hand].map(|bone| self.joints_m[bone.on(side)]);
        let over = |joint: Vec3, bone: Vec3| {
            let outward = self.forward.cross(&bone) * if side == Side::Left { 1.0 } else { -1.0 };
            self.skin(UpperArm.on(side)..=Hand.on(side), joint, outward, MOST_ARM_RADIUS_M)
        };
        let path_m = vec![
            self.acromion(side),
            over(shoulder.lerp(&elbow, 0.25), elbow - shoulder),
            over(elbow, wrist - shoulder),
            over(wrist, wrist - elbow),
        ];
        Measurement { length_m: length(&[path_m[0], shoulder, elbow, wrist]), path_m }
    }

    /// Square to a bone, over a range of shares of its length.
    fn limb(&self, bone: Paired, shares: [f32; 2], sign: f32) -> Measurement {
        const MOST_LIMB_RADIUS_M: f32 = 0.14;
        both(|side| {
            let node = bone.on(side);
            let first = if bone == Shin { Thigh } else { UpperArm }.on(side);
            let along = self.joints_m[end_of(node)] - self.joints_m[node];
            extreme(shares, sign, |share| {
                let origin_m = self.joints_m[node] + along * share;
                // A bent limb can come back through the plane.
                let mut points = self.section(first..first + 3, origin_m, along.normalize());
                points.retain(|point| (point - origin_m).norm() < MOST_LIMB_RADIUS_M);
                taut(points, along.normalize()).into()
            })
        })
    }

    /// Level, a share of the way from the hip joint to the knee.
    fn thigh(&self, side: Side, share: f32) -> Measurement {
        self.girth(
            [Thigh.on(side)],
            self.joints_m[Thigh.on(side)].lerp(&self.joints_m[Shin.on(side)], share),
            Vec3::y(),
        )
    }

    fn neck(&self) -> Measurement {
        /// From 0 at the neck's joint to 1 at the head's.
        const NECK_SHARES: [f32; 2] = [0.2, 0.6];
        let along = self.joints_m[HEAD] - self.joints_m[NECK];
        extreme(NECK_SHARES, -1.0, |share| {
            self.girth([NECK - 1, NECK, HEAD], self.joints_m[NECK] + along * share, along.normalize())
        })
    }

    /// Above the brows and ears.
    fn head(&self) -> Measurement {
        /// From 0 at the head's joint to 1 at its top.
        const HEAD_SHARES: [f32; 2] = [0.5, 0.65];
        extreme(HEAD_SHARES, 1.0, |share| self.girth([HEAD], self.joints_m[HEAD].lerp(&self.top(), share), Vec3::y()))
    }

    fn foot_length(&self, side: Side) -> Measurement {
        let along = self.joints_m[Toes.on(side)] - self.joints_m[Foot.on(side)];
        span(
            &self.points([Foot.on(side), Toes.on(side)]),
            Vec3::new(along.x, 0.0, along.z).try_normalize(1e-6).unwrap_or(self.forward),
        )
    }
}

/// Every measurement by name. One that a hole in the mesh prevents is left out.
pub fn measure(body: &Rigged) -> Result<Vec<(&'static str, Measurement)>> {
    const MOST_LEAN_DEG: f32 = 28.0;
    let joints_m = body.joints_m();
    let parts = Parts::of(body);
    let bones =
        [Thigh.both(), Shin.both()].concat().into_iter().map(|bone| ("a leg", joints_m[bone] - joints_m[end_of(bone)]));
    for (part, up) in bones.chain([("the trunk", joints_m[NECK] - middle(&joints_m, Thigh))]) {
        let lean_deg = up.angle(&Vec3::y()).to_degrees();
        ensure!(
            lean_deg < MOST_LEAN_DEG,
            "the body must stand upright to be measured, but {part} leans by {lean_deg:.0} degrees"
        );
    }
    let tape = Tape::new(&body.mesh, joints_m, &parts);

    Ok(MEASURES.iter().map(|(name, take)| (*name, take(&tape))).filter(|(_, reading)| reading.length_m > 0.0).collect())
}

/// A unit's symbol and its length in metres.
pub fn unit(inches: bool) -> (&'static str, f64) {
    if inches { ("in", 0.0254) } else { ("cm", 0.01) }
}

/// Under names such as `chest_cm`.
pub fn in_units(readings: &[(&str, Measurement)], inches: bool) -> serde_json::Map<String, serde_json::Value> {
    let (unit, unit_m) = unit(inches);
    readings
        .iter()
        .map(|(name, reading)| {
            (format!("{name}_{unit}"), ((f64::from(reading.length_m) / unit_m * 100.0).round() / 100.0).into())
        })
        .collect()
}
