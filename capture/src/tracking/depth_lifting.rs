//! What depth adds to tracking: true sizes, and a silhouette without the people beside it.

use fitroom_calibration::Camera;

use super::{Metric, OneEuro, Person};
use crate::picture::Grey;
use crate::{Depth, Frame, Joint, Side, Skeleton, Vec2, Vec3};

/// From the trunk's surface to the plane of shoulders and hips, and from a limb's to its bone.
const TRUNK_RADIUS_M: f32 = 0.09;
const LIMB_RADIUS_M: f32 = 0.035;
/// Shorter or longer torsos are pictures, reflections or wrong depth.
const TORSOS_M: std::ops::Range<f32> = 0.2..0.9;
/// How long a size and distance stay good while the sensor gives none.
const MEMORY_S: f64 = 1.0;
/// The face stands this far before the middle of the trunk.
const FACE_AHEAD_M: f32 = 0.12;

fn quantile(mut values: Vec<f32>, share: f32) -> Option<f32> {
    let place = (values.len().checked_sub(1)? as f32 * share) as usize;
    Some(*values.select_nth_unstable_by(place, f32::total_cmp).1)
}

/// The distances round a point, where the person is.
fn around_m(depth: &Depth, person: &Person, centre_px: Vec2) -> Vec<f32> {
    /// Samples lie this many torso lengths apart.
    const SAMPLE_SPACING: f32 = 0.015;
    let offsets =
        (0..25).map(|n| Vec2::new((n % 5) as f32 - 2.0, (n / 5) as f32 - 2.0) * SAMPLE_SPACING * person.torso_px);
    offsets
        .map(|offset| centre_px + offset)
        .filter(|&px| person.mask.at(px) > 0.5)
        .filter_map(|px| depth.at_m(px))
        .collect()
}

/// The distance of the middle of the trunk. Where cloth returns nothing, it is judged from the head and limbs.
fn trunk_distance_m(depth: &Depth, person: &Person) -> Option<f32> {
    /// The trunk is sampled from this level, in rows and columns this many torso lengths apart.
    const FIRST_LEVEL: f32 = 0.1;
    const ROW_SPACING: f32 = 0.1;
    const COLUMN_SPACING: f32 = 0.05;
    /// With at least this many samples, this quantile of them is its surface.
    const FEWEST_SAMPLES: usize = 12;
    const TRUNK_QUANTILE: f32 = 0.65;
    let skeleton = &person.skeleton;
    let neck = skeleton.middle(Joint::Shoulder).px;
    let hips = skeleton.middle(Joint::Hip).px;
    let across = Vec2::new(hips.y - neck.y, neck.x - hips.x);
    let points = (0..63).map(|n| {
        neck.lerp(&hips, FIRST_LEVEL + ROW_SPACING * (n / 7) as f32) + across * COLUMN_SPACING * ((n % 7) as f32 - 3.0)
    });
    let on_trunk: Vec<f32> = points.filter(|&px| person.mask.at(px) > 0.5).filter_map(|px| depth.at_m(px)).collect();
    if on_trunk.len() >= FEWEST_SAMPLES {
        // A far quantile, so that arms in front do not count as trunk.
        return Some(quantile(on_trunk, TRUNK_QUANTILE)? + TRUNK_RADIUS_M);
    }
    // Over the ears the head stands about as far away as the trunk; the network's own z is too rough here.
    let head = [skeleton.middle(Joint::Eye).px, skeleton.middle(Joint::Mouth).px, skeleton.middle(Joint::Ear).px];
    Some(quantile(head.into_iter().flat_map(|px| around_m(depth, person, px)).collect(), 0.5)? + FACE_AHEAD_M)
}

/// Each joint's distance: measured where the surface is believable, and elsewhere the network's guess from its parent.
fn joint_distances_m(depth: Option<&Depth>, person: &Person, trunk_m: f32, torso_m: f32) -> [f32; Joint::COUNT] {
    /// This quantile of the distances round a joint is its surface.
    const SURFACE_QUANTILE: f32 = 0.4;
    /// A face is believed within this of the trunk.
    const MOST_HEAD_OFFSET_M: f32 = 0.6;
    /// A shoulder or a hip lies this far under its surface, and is believed within this of the guess.
    const JOINT_RADIUS_M: f32 = 0.07;
    const MOST_JOINT_ERROR_M: f32 = 0.15;
    /// No joint is nearer to the camera than this.
    const NEAREST_M: f32 = 0.1;
    let skeleton = &person.skeleton;
    let scale = torso_m / Skeleton::TORSO_M;
    let mut z_m = [trunk_m; Joint::COUNT];
    let surface_m = |px: Vec2| quantile(around_m(depth?, person, px), SURFACE_QUANTILE);
    let head_m = surface_m(skeleton.middle(Joint::Eye).px)
        .filter(|m| (m - trunk_m).abs() < MOST_HEAD_OFFSET_M)
        .unwrap_or(trunk_m - FACE_AHEAD_M);
    let nearest = skeleton.0[..11].iter().map(|joint| joint.m.z).fold(f32::MAX, f32::min);
    (0..11).for_each(|n| z_m[n] = head_m + (skeleton.0[n].m.z - nearest) * scale);
    for side in Side::BOTH {
        for pair in [Joint::Shoulder as fn(Side) -> Joint, Joint::Hip] {
            let guess_m = trunk_m + (skeleton[pair(side)].m.z - skeleton.middle(pair).m.z) * scale;
            let seen_m = surface_m(skeleton[pair(side)].px).map(|m| m + JOINT_RADIUS_M);
            z_m[pair(side).index()] = seen_m.filter(|m| (m - guess_m).abs() < MOST_JOINT_ERROR_M).unwrap_or(guess_m);
        }
        use Joint::*;
        type Pair = fn(Side) -> Joint;
        // Each bone's ends, and the most that their distances differ on an average body, in metres.
        let bones: [(Pair, Pair, f32); 9] = [
            (Shoulder, Elbow, 0.36),
            (Elbow, Wrist, 0.36),
            (Wrist, Pinky, 0.15),
            (Wrist, Index, 0.15),
            (Wrist, Thumb, 0.15),
            (Hip, Knee, 0.5),
            (Knee, Ankle, 0.5),
            (Ankle, Heel, 0.15),
            (Ankle, FootIndex, 0.25),
        ];
        for (parent, child, longest_m) in
            bones.map(|(parent, child, length)| (parent(side), child(side), length * scale))
        {
            let from_m = z_m[parent.index()];
            let joint = skeleton[child];
            let seen_m = surface_m(joint.px).map(|m| m + LIMB_RADIUS_M);
            let believed_m = seen_m.filter(|m| joint.confidence > 0.5 && (m - from_m).abs() < longest_m);
            z_m[child.index()] = believed_m.unwrap_or(from_m + (joint.m.z - skeleton[parent].m.z) * scale);
        }
    }
    z_m.map(|z| z.max(NEAREST_M))
}

/// Clears the cells of the mask that lie well behind or before the person, and firms up doubtful ones that do not.
/// Cells with no depth keep the network's word.
fn cut_mask(depth: &Depth, person: &mut Person, joints_m: &[Vec3]) {
    /// The person reaches this far before their nearest joint, and this far behind their furthest.
    const FRONT_MARGIN_M: f32 = 0.3;
    const BACK_MARGIN_M: f32 = 0.25;
    /// An edge in depth may be this many torso lengths out of place.
    const EDGE_ERROR: f32 = 0.025;
    let seen = || joints_m.iter().zip(&person.skeleton.0).filter(|(_, joint)| joint.confidence > 0.5).map(|(m, _)| m.z);
    let near_m = seen().fold(f32::MAX, f32::min) - FRONT_MARGIN_M;
    let far_m = seen().fold(0.0, f32::max) + BACK_MARGIN_M;
    let mask = &person.mask;
    let (width, height) = person.mask.cells.size();
    if near_m > far_m {
        return;
    }
    // 255 for the person's distance, 0 for another, and 128 for none.
    let verdicts = Grey::from_fn(width, height, |x, y| match depth.at_m(mask.cell_to_px(x, y)) {
        Some(m) => 255 * u8::from((near_m..far_m).contains(&m)),
        None => 128,
    });
    // Depth edges are ragged and a little out of place, so only what holds for the neighbours too counts.
    let doubt_cells = (EDGE_ERROR * person.torso_px / mask.px_per_cell).max(1.0);
    let best = verdicts.dilated(doubt_cells).blurred(1.0);
    let worst = verdicts.eroded(doubt_cells);
    let firmed = mask.cells.zip(&worst, |cover, worst| if worst == 255 { cover.saturating_add(cover) } else { cover });
    person.mask.cells = firmed.zip(&best, |cover, best| cover.min(best.saturating_mul(2)));
}

/// Measures one person from frame to frame.
#[derive(Default)]
pub struct DepthLifter {
    /// A running mean, and how many frames it rests on.
    torso_m: (f32, f32),
    distances_m: Option<Box<[OneEuro<1>; Joint::COUNT]>>,
    measured_s: Option<f64>,
    last_s: f64,
}

impl DepthLifter {
    pub fn measure(&mut self, frame: &Frame, person: &mut Person) {
        /// After this many frames, a torso that is off by this share is someone else's. The mean rests on at most the
        /// third.
        const SETTLING_FRAMES: f32 = 5.0;
        const MOST_SIZE_CHANGE_SHARE: f32 = 0.2;
        const REMEMBERED_FRAMES: f32 = 60.0;
        let Some(camera) = &frame.camera else { return };
        let depth = frame.fresh_depth();
        let elapsed_s = frame.time_s - std::mem::replace(&mut self.last_s, frame.time_s);
        let m_per_z = person.torso_px / camera.focal_px.y;
        let measured_m =
            depth.and_then(|depth| trunk_distance_m(depth, person)).filter(|z| TORSOS_M.contains(&(z * m_per_z)));
        // Someone passing in front changes the distance, but not the size in the picture.
        let is_settled =
            self.torso_m.1 > SETTLING_FRAMES && self.measured_s.is_some_and(|then_s| frame.time_s - then_s < MEMORY_S);
        let measured_m =
            measured_m.filter(|z| !is_settled || (z * m_per_z / self.torso_m.0 - 1.0).abs() < MOST_SIZE_CHANGE_SHARE);
        if let Some(z_m) = measured_m {
            self.torso_m.1 = (self.torso_m.1 + 1.0).min(REMEMBERED_FRAMES);
            self.torso_m.0 += (z_m * m_per_z - self.torso_m.0) / self.torso_m.1;
            self.measured_s = Some(frame.time_s);
        } else if self.measured_s.is_none() {
            return;
        }
        let torso_m = self.torso_m.0;
        let trunk_m = measured_m.unwrap_or(self.torso_m.0 / m_per_z);
        let distances_m = joint_distances_m(depth, person, trunk_m, torso_m);
        let joints_m = self.place(camera, &person.skeleton, distances_m, elapsed_s as f32);
        if let Some(depth) = depth.filter(|_| measured_m.is_some()) {
            cut_mask(depth, person, &joints_m);
        }
        person.metric = Some(Metric { joints_m, torso_m });
    }

    fn place(&mut self, camera: &Camera, skeleton: &Skeleton, z_m: [f32; Joint::COUNT], elapsed_s: f32) -> Vec<Vec3> {
        /// The 1€ filter of each distance.
        const DISTANCE_REST_HZ: f32 = 2.0;
        const DISTANCE_BRISK_M_PER_S: f32 = 0.4;
        let filters = self.distances_m.get_or_insert_with(|| Box::new([OneEuro::default(); Joint::COUNT]));
        let pinhole = |px: Vec2| (px - camera.centre_px).component_div(&camera.focal_px).push(1.0);
        let joints = skeleton.0.iter().zip(z_m).zip(filters.iter_mut());
        joints
            .map(|((joint, z_m), filter)| {
                camera.ray(joint.px).unwrap_or_else(|| pinhole(joint.px))
                    * filter.smooth([z_m].into(), elapsed_s, DISTANCE_REST_HZ, DISTANCE_BRISK_M_PER_S).x
            })
            .collect()
    }
}
