//! Where an animation's poses come from.

use anyhow::{Result, ensure};
use fitroom_capture::source::SourceSpec;
use fitroom_capture::tracking::Tracker;
use fitroom_capture::{Joint, Skeleton, Vec3};

use crate::body::motion::{Bvh, Mapping, REPERTOIRE_S, Retargeter, facing_camera, repertoire, tracked_pose};
use crate::body::skeleton::Pose;
use crate::body::{Rigged, Skinning};

pub struct TrackedPose {
    time_s: f32,
    skeleton: Skeleton,
    /// Of the hips, with Y up.
    place_m: Vec3,
    is_measured: bool,
}

#[non_exhaustive]
pub enum MotionSource {
    File(Box<Bvh>, Box<Mapping>),
    Tracked(Vec<TrackedPose>),
    /// Our own turns, arm raises and steps.
    Repertoire,
}

impl MotionSource {
    pub fn track(
        spec: &SourceSpec,
        tracker: &mut Tracker,
        progress: &mut dyn FnMut(usize, Option<usize>),
    ) -> Result<Self> {
        let mut source = spec.open()?;
        let mut sightings = Vec::new();
        ensure!(!source.is_live(), "{}: record the motion first, with `fitroom record`", spec.name.display());
        while let Some(frame) = source.next_frame()? {
            crate::stop::check()?;
            progress(frame.index + 1, source.about().expected_frames);
            let Some(mut person) = tracker.track(&frame)? else { continue };
            let mut place_m = (person.skeleton.middle(Joint::Hip).px * Skeleton::TORSO_M / person.torso_px).push(0.0);
            if let Some(metric) = &person.metric {
                person.skeleton.0.iter_mut().zip(&metric.joints_m).for_each(|(joint, measured)| joint.m = *measured);
                place_m = person.skeleton.middle(Joint::Hip).m;
            }
            let time_s = frame.time_s as f32;
            let is_measured = person.metric.is_some();
            sightings.push(TrackedPose {
                time_s,
                skeleton: person.skeleton,
                place_m: facing_camera(place_m),
                is_measured,
            });
        }
        ensure!(!sightings.is_empty(), "{}: nobody was found in any frame", spec.name.display());
        Ok(Self::Tracked(sightings))
    }

    /// Its length in seconds, and the body's pose at any time.
    pub fn on<'a>(&'a self, body: &'a Rigged, skinning: Skinning) -> (f32, Box<dyn Fn(f32) -> Pose + Sync + 'a>) {
        let rest_m = body.rest_m();
        let grounded = move |mut pose: Pose| {
            pose.hips_m.y -= body.posed_points_m(&pose, skinning).iter().map(|point| point.y).fold(f32::MAX, f32::min);
            pose
        };
        match self {
            Self::File(bvh, mapping) => {
                let motion = Retargeter::new(bvh, mapping, body);
                (motion.length_s(), Box::new(move |time_s| motion.pose(time_s, skinning)))
            }
            Self::Repertoire => (REPERTOIRE_S, Box::new(move |time_s| grounded(repertoire(&rest_m, time_s)))),
            Self::Tracked(sightings) => {
                let first = &sightings[0];
                let last = sightings.len() - 1;
                let pose = move |own: &TrackedPose| {
                    // With depth in some frames only, the hips have no common origin.
                    let hips_m =
                        if own.is_measured == first.is_measured { own.place_m - first.place_m } else { Vec3::zeros() };
                    Pose { hips_m, ..tracked_pose(&rest_m, &own.skeleton, if own.is_measured { 1.0 } else { 0.5 }) }
                };
                let at = move |time_s: f32| {
                    let next = sightings.partition_point(|own| own.time_s - first.time_s < time_s).min(last);
                    let from = &sightings[next.max(1) - 1];
                    let to = &sightings[next];
                    let share = (first.time_s + time_s - from.time_s) / (to.time_s - from.time_s).max(1e-6);
                    grounded(pose(from).towards(&pose(to), share.clamp(0.0, 1.0)))
                };
                (sightings[last].time_s - first.time_s, Box::new(at))
            }
        }
    }
}
