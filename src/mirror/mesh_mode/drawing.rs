//! The 3D mode: a garment's mesh is shaped to the shopper, moved by their skeleton and drawn.

use std::sync::Arc;

use fitroom_capture::picture::{Grey, Plane};
use fitroom_capture::{Joint, Mask, Side, Skeleton, Vec2, Vec3};
use fitroom_db::Part;
use nalgebra::SMatrix;

use super::widen::Widening;
use crate::body::motion::{TRACKED, facing_camera, tracked_pose};
use crate::body::skeleton::{HEAD, Paired, Pose, joints_of, middle};
use crate::dress::{Breadths, Puppet, TRUNK_LEVELS};
use crate::maths::{bounds, catch_up};
use crate::mirror::RiggedGarment;
use crate::person::{AVERAGE_SHOULDER, Body, BodyEstimate};
use crate::render::Sprite;

/// The drawing has at most this many texels to a torso length, which bounds its cost in a close-up.
const FINEST: f32 = 230.0;
/// Texels of the drawing to one of its shadow.
const COARSE: usize = 3;
/// A turn this large in one frame is the tracker changing its mind.
const FLIP_RAD: f32 = 0.7;
/// A sleeve that ends within this many torso lengths of the wrist is taken to reach it.
const NEARLY: f32 = 0.17;

/// A garment's mesh as it looks in one frame.
pub struct Drawing {
    /// Premultiplied.
    pub cloth: Plane<[u8; 4]>,
    /// Where a sleeve is nearer than the head, if anywhere.
    pub raised: Option<Grey>,
    /// In the frame's own pixels.
    pub shadow: Mask,
    /// Where texel (0, 0) lies in the frame.
    pub origin_px: Vec2,
    pub texels_per_px: f32,
    pub sleeve_ends: [f32; 2],
}

/// One garment's mesh as it is on the shopper now.
pub struct Draped {
    form: Arc<RiggedGarment>,
    puppet: Puppet,
    /// What the shopper's breadths seem to be, and what the puppet has.
    breadths: [Breadths; 2],
    hips_px: Vec2,
    hips_m: Vec3,
    time_s: f64,
    yaw_rad: f32,
    widening: Widening,
    /// Each point in the frame, with a nearness in metres that is 10 at the head.
    points_px: Vec<Vec3>,
}

fn breadths(body: &BodyEstimate) -> Breadths {
    /// The levels at which an arm and a thigh are measured.
    const ARM_LEVEL: f32 = 0.3;
    const THIGH_LEVEL: f32 = 0.4;
    let half_width = |parts: &[Part], level: f32| {
        parts.iter().map(|&part| body.edges(part, level)).map(|[low, high]| high - low).sum::<f32>()
            / (2 * parts.len()) as f32
    };
    let [chest, waist, hips] = TRUNK_LEVELS.map(|level| half_width(&[Part::Trunk], level) * body.figure.build);
    let [arm, thigh] = [half_width(&Part::ARMS, ARM_LEVEL), half_width(&Part::LEGS, THIGH_LEVEL)];
    Breadths::from([AVERAGE_SHOULDER * body.figure.build, chest, waist, hips, arm, thigh])
}

/// The picture says best where each bone points across it, and the sensor or the network how far towards it.
fn pose_of(body: &Body, puppet: &Puppet) -> Pose {
    /// From 0 to 1, how far depth is believed from a sensor, and from the network.
    const SENSOR_DEPTH_TRUST: f32 = 0.8;
    const NETWORK_DEPTH_TRUST: f32 = 0.35;
    let mut skeleton = body.skeleton.clone();
    let hips_px = body.skeleton.middle(Joint::Hip).px;
    for (n, joint) in skeleton.0.iter_mut().enumerate() {
        let depth_m =
            body.metric.as_ref().map_or(joint.m.z, |metric| metric.joints_m[n].z * Skeleton::TORSO_M / metric.torso_m);
        joint.m = ((joint.px - hips_px) * Skeleton::TORSO_M / body.figure.torso_px).push(depth_m);
    }
    tracked_pose(
        &puppet.rest_m,
        &skeleton,
        if body.metric.is_some() { SENSOR_DEPTH_TRUST } else { NETWORK_DEPTH_TRUST },
    )
}

impl Draped {
    pub fn put_on(form: Arc<RiggedGarment>, body: &Body, estimate: &BodyEstimate, time_s: f64) -> Self {
        let mut puppet = form.puppet.clone();
        let breadths = breadths(estimate);
        puppet.reshape(&form.solid, &breadths, Some(&pose_of(body, &puppet)));
        let hips_px = body.skeleton.middle(Joint::Hip).px;
        let mut draped = Self {
            form,
            puppet,
            breadths: [breadths; 2],
            hips_px,
            hips_m: Vec3::zeros(),
            time_s,
            yaw_rad: body.figure.yaw_rad,
            widening: Widening::default(),
            points_px: Vec::new(),
        };
        draped.follow(body, estimate, time_s);
        draped
    }

    pub fn follow(&mut self, body: &Body, estimate: &BodyEstimate, time_s: f64) {
        /// The cloth is advanced as if frames came at a rate between these.
        const FASTEST_HZ: f32 = 120.0;
        const SLOWEST_HZ: f32 = 20.0;
        /// Breadths settle in about this long, and the mesh is reshaped once one is this many torso lengths off.
        const BREADTH_SETTLE_S: f32 = 1.5;
        const LEAST_RESHAPING: f32 = 0.008;
        /// The hips move at most this far in a frame, and the cloth feels this share of it.
        const LONGEST_STEP_M: f32 = 0.1;
        const FELT_SHARE: f32 = 0.6;
        /// The widening settles in about this long.
        const WIDENING_SETTLE_S: f32 = 0.1;
        let elapsed_s =
            ((time_s - std::mem::replace(&mut self.time_s, time_s)) as f32).clamp(1.0 / FASTEST_HZ, 1.0 / SLOWEST_HZ);
        let [seen, taken] = &mut self.breadths;
        *seen =
            seen.lerp(&breadths(estimate), catch_up(elapsed_s, BREADTH_SETTLE_S) * body.figure.yaw_rad.cos().powi(4));
        if (*seen - *taken).amax() > LEAST_RESHAPING {
            *taken = *seen;
            self.puppet.reshape(&self.form.solid, taken, None);
        }
        // The cloth feels only part of each movement, since some of that is the tracker's.
        let hips_px = body.skeleton.middle(Joint::Hip).px;
        let step_m =
            (hips_px - std::mem::replace(&mut self.hips_px, hips_px)) * Skeleton::TORSO_M / body.figure.torso_px;
        self.hips_m += facing_camera(step_m.cap_magnitude(LONGEST_STEP_M).push(0.0)) * FELT_SHARE;
        let pose = Pose { hips_m: self.hips_m, ..pose_of(body, &self.puppet) };
        if (std::mem::replace(&mut self.yaw_rad, body.figure.yaw_rad) - body.figure.yaw_rad).cos() < FLIP_RAD.cos() {
            self.puppet.reshape(&self.form.solid, &self.breadths[1], Some(&pose));
        }
        self.puppet.advance(pose, elapsed_s);
        let share = if self.points_px.is_empty() { 1.0 } else { catch_up(elapsed_s, WIDENING_SETTLE_S) };
        self.points_px = self.placed_px(body);
        self.widening.apply(&self.form, estimate, &mut self.points_px, share);
    }

    /// The joints' errors are taken out, so that a cuff lies on the shopper's wrist however long their arm is.
    fn placed_px(&self, body: &Body) -> Vec<Vec3> {
        /// The nearness of the head, which keeps that of every point positive.
        const HEAD_NEARNESS_M: f32 = 10.0;
        let joints_m = joints_of(&self.puppet.frames());
        let px_per_m = body.figure.torso_px / self.puppet.torso_m();
        let hips_m = middle(&joints_m, Paired::Thigh);
        let to_px = |point_m: Vec3| self.hips_px + facing_camera(point_m - hips_m).xy() * px_per_m;
        let error_px = |n: usize| {
            let side = Side::BOTH[n / 6];
            let (pair, _) = TRACKED[n % 6];
            let limb = body.figure.limb([Part::ARMS, Part::LEGS][n % 6 / 3][side as usize]);
            let short = limb.length() - self.form.sleeve_ends[side as usize];
            let mut seen_px = limb.joints_px[n % 3];
            if pair == Paired::Hand && short < NEARLY {
                seen_px += (seen_px - limb.joints_px[1]) * short / (limb.lengths[1] - short);
            }
            // The network's hips lie closer together than a body's, so only their middle is believed.
            let belief = if pair == Paired::Thigh { 0.0 } else { 1.0 };
            ((seen_px - to_px(joints_m[pair.on(side)])) * belief).cap_magnitude(0.5 * body.figure.torso_px)
        };
        let errors_px = SMatrix::<f32, 2, 12>::from_columns(&std::array::from_fn::<_, 12, _>(error_px));
        let place = |(&point_m, ties): (&Vec3, &super::rigged_garment::Ties)| {
            (to_px(point_m) + errors_px * ties).push(HEAD_NEARNESS_M + point_m.z - joints_m[HEAD].z)
        };
        self.puppet.points_m().iter().zip(&self.form.ties).map(place).collect()
    }

    /// `None` if none of it is in a frame of this size.
    pub fn draw(&self, body: &Body, (width, height): (usize, usize)) -> Option<Drawing> {
        /// The drawing is no finer than this, however small the shopper is.
        const MOST_TEXELS_PER_PX: f32 = 1.5;
        /// It reaches this many torso lengths round the cloth, and is left out if a side is shorter than the second.
        const MARGIN: f32 = 0.12;
        const LEAST_SIDE_TEXELS: f32 = 8.0;
        /// A triangle is a raised sleeve's if more of it than this is of the arms, and it is nearer than the second.
        const SLEEVE_SHARE: f32 = 0.8;
        const RAISED_NEARNESS_M: f32 = 10.12;
        /// The shadow's blur and its drop, in torso lengths.
        const SHADOW_SPREAD: f32 = 0.025;
        const SHADOW_DROP: f32 = 0.02;
        /// The blur that anti-aliases the cloth.
        const CLOTH_SIGMA_TEXELS: f32 = 0.62;
        let form = &*self.form;
        let mesh = &self.form.solid.garment.mesh;
        let torso_px = body.figure.torso_px;
        let (low, high) = bounds(self.points_px.iter().map(Vec3::xy));
        let texels_per_px = (FINEST / torso_px).min(MOST_TEXELS_PER_PX);
        let outward = self.puppet.outward();
        let origin_px = low.add_scalar(-MARGIN * torso_px).sup(&Vec2::repeat(-4.0)).map(f32::floor);
        let size = (high.add_scalar(MARGIN * torso_px).inf(&Vec2::new(width as f32, height as f32).add_scalar(4.0))
            - origin_px)
            * texels_per_px;
        let cells =
            (size.min() >= LEAST_SIDE_TEXELS).then(|| (size.x as usize / COARSE + 1, size.y as usize / COARSE + 1))?;
        let to_texel = |point: &Vec3| ((point.xy() - origin_px) * texels_per_px).push(point.z);
        let points_px = Vec::from_iter(self.points_px.iter().map(to_texel));
        let triangles = Vec::from_iter(form.in_front(&outward));
        let normals = mesh.normals_at(self.puppet.points_m());
        let sprite =
            Sprite { mesh, paint: &form.paint, normals: &normals, points_px: &points_px, triangles: &triangles };
        let size = (COARSE * cells.0, COARSE * cells.1);
        let mut cloth = Plane::zeroed(size.0, size.1);
        let mut raised = None::<Grey>;
        sprite.draw(size, |(x, y), n, run| {
            cloth.row_mut(y)[x..x + run.len()].copy_from_slice(run);
            if form.shares[n][1] + form.shares[n][2] > SLEEVE_SHARE
                && points_px[mesh.triangles[n][0] as usize].z > RAISED_NEARNESS_M
            {
                raised.get_or_insert_with(|| Grey::zeroed(size.0, size.1)).row_mut(y)[x..x + run.len()].fill(255);
            }
        });
        let px_per_cell = COARSE as f32 / texels_per_px;
        let cells = Grey::from_fn(cells.0, cells.1, |x, y| cloth[(COARSE * x, COARSE * y)][3])
            .blurred(SHADOW_SPREAD * torso_px / px_per_cell);
        let shadow = Mask { cells, origin_px: origin_px + Vec2::y() * SHADOW_DROP * torso_px, px_per_cell };
        let wrist: f32 = crate::person::bone_lengths(Part::LeftArm).iter().sum();
        let sleeve_ends = form.sleeve_ends.map(|end| if wrist - end < NEARLY { wrist } else { end });
        Some(Drawing {
            cloth: cloth.blurred(CLOTH_SIGMA_TEXELS),
            raised,
            shadow,
            origin_px,
            texels_per_px,
            sleeve_ends,
        })
    }
}
