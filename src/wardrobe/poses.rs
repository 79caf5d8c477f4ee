//! Which poses a garment's footage has and lacks.

use std::f32::consts::TAU;

use fitroom_capture::{Joint, Side, Skeleton};
use fitroom_db::{FrameRecord, Kind};

pub(super) const VIEWS: usize = 8;

/// Which of the directions a yaw is nearest to; 0 is the front.
pub(super) fn view_of(yaw_rad: f32) -> usize {
    (yaw_rad.rem_euclid(TAU) / TAU * VIEWS as f32).round() as usize % VIEWS
}

/// How often the footage shows one pose.
#[derive(serde::Serialize)]
#[non_exhaustive]
pub struct Coverage {
    pub pose: &'static str,
    pub frames: usize,
    /// The most complete of those frames.
    #[serde(skip)]
    pub best_frame: Option<usize>,
}

/// The angle of each upper arm from hanging down.
pub(super) fn lifts_rad(skeleton: &Skeleton) -> [f32; 2] {
    let down = skeleton.middle(Joint::Hip).m - skeleton.middle(Joint::Shoulder).m;
    Side::BOTH.map(|side| (skeleton[Joint::Elbow(side)].m - skeleton[Joint::Shoulder(side)].m).angle(&down))
}

fn legs_apart(skeleton: &Skeleton) -> bool {
    /// A step needs knees that are tracked this surely, and this angle between the thighs.
    const LEAST_KNEE_CONFIDENCE: f32 = 0.5;
    const LEAST_STEP_RAD: f32 = 0.4;
    let [left, right] = Side::BOTH.map(|side| skeleton[Joint::Knee(side)].m - skeleton[Joint::Hip(side)].m);
    skeleton.middle(Joint::Knee).confidence > LEAST_KNEE_CONFIDENCE && left.angle(&right) > LEAST_STEP_RAD
}

/// The poses that matter for a kind.
pub fn coverage(frames: &[FrameRecord], kind: Kind) -> Vec<Coverage> {
    /// Lifts of an upper arm: it is down below the first, out from the second, and raised from the third.
    const ARM_DOWN_RAD: f32 = 0.6;
    const ARM_OUT_RAD: f32 = 0.9;
    const ARM_RAISED_RAD: f32 = 2.0;
    type Test = fn(&Skeleton) -> bool;
    let mut poses: Vec<(&str, Test)> = vec![
        ("front", |skeleton| view_of(skeleton.yaw_rad()) == 0),
        ("half turned left", |skeleton| view_of(skeleton.yaw_rad()) == 1),
        ("turned left", |skeleton| matches!(view_of(skeleton.yaw_rad()), 2 | 3)),
        ("back", |skeleton| view_of(skeleton.yaw_rad()) == 4),
        ("turned right", |skeleton| matches!(view_of(skeleton.yaw_rad()), 5 | 6)),
        ("half turned right", |skeleton| view_of(skeleton.yaw_rad()) == 7),
    ];
    if kind.covers_chest() {
        poses.push(("arms down", |skeleton| lifts_rad(skeleton).iter().all(|&lift| lift < ARM_DOWN_RAD)));
        poses.push(("arms out", |skeleton| {
            lifts_rad(skeleton).iter().all(|lift| (ARM_OUT_RAD..ARM_RAISED_RAD).contains(lift))
        }));
        poses.push(("an arm raised", |skeleton| lifts_rad(skeleton).iter().any(|&lift| lift > ARM_RAISED_RAD)));
    }
    if !matches!(kind, Kind::Vest | Kind::TShirt | Kind::Shirt) {
        poses.push(("a step", legs_apart));
    }
    let count = |(pose, shows): (&'static str, Test)| {
        let found: Vec<usize> = (0..frames.len()).filter(|&n| shows(&frames[n].skeleton)).collect();
        let best_frame =
            found.iter().copied().min_by(|&a, &b| frames[a].filled_share.total_cmp(&frames[b].filled_share));
        Coverage { pose, frames: found.len(), best_frame }
    };
    poses.into_iter().map(count).collect()
}
