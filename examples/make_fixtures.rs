//! Makes the recordings in `fixtures/`: a mannequin of capsules in a room, ray-cast for two cameras.
//!
//! Run it only to add a format version. The files that exist prove that old recordings still open.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use fitroom_calibration::{Calibration, Camera, Pose};
use fitroom_capture::picture::{Plane, Rgb};
use fitroom_capture::recording::{Encoded, Writer};
use fitroom_capture::source::{Developer, SourceSpec};
use fitroom_capture::tracking::{GivenJoints, Known, Tracker};
use fitroom_capture::{Capture, Colour, Joint, Side, Vec2, Vec3};
use nalgebra::{Isometry3, Point3, Translation3, UnitQuaternion};

const SENSOR_HEIGHT_M: f32 = 1.2;
const TILT_DEG: f32 = 8.0;
const BASELINE_M: f32 = 0.05;
const SKIN: [u8; 3] = [205, 155, 125];

/// In the room, whose axes are a level camera's with the origin on the floor below it.
struct Capsule {
    ends_m: [Vec3; 2],
    radius_m: f32,
    colour: [u8; 3],
}

/// A joint of a person whose torso is half a metre long, from between their feet. The right arm is raised by an angle.
fn joint_m(joint: Joint, raised_rad: f32) -> Vec3 {
    let at =
        |side: Side, out: f32, up: f32, ahead: f32| Vec3::new(if side == Side::Left { out } else { -out }, -up, -ahead);
    let arm = |side: Side, along: f32| {
        let angle = if side == Side::Right { raised_rad } else { 0.3 };
        at(side, 0.17 + along * angle.sin(), 1.42 - along * angle.cos(), 0.0)
    };
    match joint {
        Joint::Nose => at(Side::Left, 0.0, 1.6, 0.1),
        Joint::EyeInner(side) | Joint::Eye(side) | Joint::EyeOuter(side) => at(side, 0.03, 1.63, 0.08),
        Joint::Ear(side) => at(side, 0.08, 1.62, 0.0),
        Joint::Mouth(side) => at(side, 0.025, 1.56, 0.08),
        Joint::Shoulder(side) => arm(side, 0.0),
        Joint::Elbow(side) => arm(side, 0.28),
        Joint::Wrist(side) => arm(side, 0.53),
        Joint::Pinky(side) | Joint::Index(side) | Joint::Thumb(side) => arm(side, 0.61),
        Joint::Hip(side) => at(side, 0.09, 0.92, 0.0),
        Joint::Knee(side) => at(side, 0.11, 0.5, 0.0),
        Joint::Ankle(side) | Joint::Heel(side) => at(side, 0.12, 0.08, 0.0),
        Joint::FootIndex(side) => at(side, 0.13, 0.03, 0.14),
    }
}

fn all_joints() -> impl Iterator<Item = Joint> {
    use Joint::*;
    let pairs = [
        EyeInner, Eye, EyeOuter, Ear, Mouth, Shoulder, Elbow, Wrist, Pinky, Index, Thumb, Hip, Knee, Ankle, Heel,
        FootIndex,
    ];
    pairs.into_iter().flat_map(|pair| Side::BOTH.map(pair)).chain([Nose])
}

fn mannequin(place: impl Fn(Joint) -> Vec3, scale: f32, top: [u8; 3]) -> Vec<Capsule> {
    let mut capsules = Vec::new();
    let mut add = |ends_m: [Vec3; 2], radius_m: f32, colour| {
        capsules.push(Capsule { ends_m, radius_m: scale * radius_m, colour })
    };
    let middle = |pair: fn(Side) -> Joint| (place(pair(Side::Left)) + place(pair(Side::Right))) / 2.0;
    add([middle(Joint::Ear); 2], 0.1, SKIN);
    add([middle(Joint::Ear), middle(Joint::Shoulder)], 0.05, SKIN);
    add(Side::BOTH.map(|side| place(Joint::Shoulder(side))), 0.052, top);
    for side in Side::BOTH {
        let [shoulder, hip] = [Joint::Shoulder, Joint::Hip].map(|pair| place(pair(side)).lerp(&middle(pair), 0.5));
        add([shoulder.lerp(&hip, 0.12), shoulder.lerp(&hip, 0.88)], 0.1, top);
        add([Joint::Shoulder, Joint::Wrist].map(|pair| place(pair(side))), 0.042, top);
        add([place(Joint::Index(side)); 2], 0.043, SKIN);
        add([Joint::Hip, Joint::Ankle].map(|pair| place(pair(side))), 0.068, [50, 55, 75]);
    }
    capsules
}

/// How far along a ray the first surface lies, and its colour, by sphere tracing.
fn cast(capsules: &[Capsule], origin_m: Vec3, ray: Vec3) -> (f32, [u8; 3]) {
    let to_floor = if ray.y > 0.0 { -origin_m.y / ray.y } else { f32::MAX };
    let to_wall = (4.0 - origin_m.z) / ray.z;
    let mut along = 0.5;
    while along < to_floor.min(to_wall) {
        let offsets = capsules.iter().map(|capsule| {
            let offset = origin_m + ray * along - capsule.ends_m[0];
            let axis = capsule.ends_m[1] - capsule.ends_m[0];
            let outward = offset - axis * (offset.dot(&axis) / (axis.norm_squared() + 1e-9)).clamp(0.0, 1.0);
            (outward.norm() - capsule.radius_m, outward.normalize(), capsule.colour)
        });
        match offsets.min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((..0.0005, normal, colour)) => {
                return (along, colour.map(|value| (f32::from(value) * (0.7 - 0.3 * normal.z)) as u8));
            }
            nearest => along += nearest.map_or(1.0, |nearest| nearest.0) / ray.norm(),
        }
    }
    if to_floor < to_wall { (to_floor, [150, 140, 125]) } else { (to_wall, [205, 210, 215]) }
}

struct Take {
    name: &'static str,
    scale: f32,
    top: [u8; 3],
    /// Whether the sensor lies on its side, and a post passes before the mannequin in the second half.
    is_awkward: bool,
}

fn record(take: &Take, tracker: &mut Tracker) -> Result<()> {
    let lens = |k1, camera| Camera { distortion: [k1, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0], ..camera };
    let colour = lens(0.03, Camera::pinhole((480, 360), [400.0, 400.0, 241.0, 178.0]));
    let depth = lens(-0.05, Camera::pinhole((240, 200), [200.0, 200.0, 119.0, 101.0]));
    let pose = Pose { rotation: [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0], translation_m: Vec3::x() * BASELINE_M };
    let calibration = Arc::new(Calibration::rigid(depth, colour, pose));
    let tilt = UnitQuaternion::from_euler_angles(-TILT_DEG.to_radians(), 0.0, 0.0);
    let room_from_upright = Isometry3::from_parts(Translation3::new(0.0, -SENSOR_HEIGHT_M, 0.0), tilt);
    let room_from_colour = room_from_upright
        * UnitQuaternion::from_euler_angles(0.0, 0.0, f32::from(take.is_awkward) * 90f32.to_radians());
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures").join(take.name);
    let mut writer = Writer::create(&path)?;
    let mut developer = Developer::new(&SourceSpec::new(&path));
    // Two frames are dropped.
    for (index, moment) in (0..14u8).filter(|moment| !(8..10).contains(moment)).enumerate() {
        let place = |joint| joint_m(joint, 0.3 + 0.06 * f32::from(moment)) * take.scale + Vec3::z() * 2.5;
        let mut capsules = mannequin(place, take.scale, take.top);
        let ends_m = [Vec3::new(0.0, 0.0, 1.6), Vec3::new(0.0, -1.9, 1.6)];
        capsules.extend((take.is_awkward && index >= 6).then_some(Capsule {
            ends_m,
            radius_m: 0.04,
            colour: [230, 200, 30],
        }));
        let look = |camera: &Camera, offset_m: Vec3, x: usize, y: usize| {
            let ray = camera.ray(Vec2::new(x as f32, y as f32)).unwrap_or(Vec3::z());
            cast(&capsules, (room_from_colour * Point3::from(offset_m)).coords, room_from_colour * ray)
        };
        let picture = Rgb::from_fn(480, 360, |x, y| look(&colour, Vec3::zeros(), x, y).1).blurred(0.6);
        let mut capture = Capture::new(index, f64::from(moment) / 30.0, Colour::Pixels(picture));
        capture.depth_mm =
            Some(Plane::from_fn(240, 200, |x, y| (1000.0 * look(&depth, pose.translation_m, x, y).0).round() as u16));
        let mut joints: GivenJoints = [Default::default(); Joint::COUNT];
        all_joints().for_each(|joint| {
            joints[joint.index()] = ((room_from_upright.inverse() * Point3::from(place(joint))).coords, 1.0)
        });
        capture.calibration = Some(calibration.clone());
        capture.known = Known::Joints(Box::new(joints));
        capture.mounting.quarter_turns = take.is_awkward.into();
        let encoded = Encoded::new(&capture, 80).context("the picture is small")?;
        let mut frame = developer.develop(capture)?;
        // With nobody for the networks to find, the stored mask is drawn from the joints and owes nothing to a model.
        frame.colour.pixels_mut().fill([128; 3]);
        writer.write(&encoded, Some(&calibration), Some(tracker.track(&frame)?.as_ref()))?;
    }
    Ok(writer.finish()?)
}

fn main() -> Result<()> {
    let assets = std::env::args_os().nth(1).context("name the assets folder")?;
    let takes = [
        Take { name: "model-v1.mcap", scale: 1.0, top: [220, 30, 40], is_awkward: false },
        Take { name: "short-portrait-v1.mcap", scale: 0.84, top: [70, 110, 150], is_awkward: true },
    ];
    takes.iter().try_for_each(|take| record(take, &mut Tracker::new(assets.as_ref(), f64::INFINITY)?))
}
