//! The quality figures of `docs/performance.md`.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use fitroom::maths::nearest_on_segment;
use fitroom::mirror::pipeline::{Pace, Pipeline, PipelineSettings, Shown};
use fitroom::mirror::{Feature, Wearable};
use fitroom_capture::Vec2;
use fitroom_capture::picture::Grey;
use fitroom_capture::source::SourceSpec;
use fitroom_capture::tracking::{DEFAULT_KEY_RATE_HZ, Tracker};
use fitroom_db::Store;
use serde_json::Value;

use super::{Shop, assets, dancer, real_data};

pub fn mean(values: &[f32]) -> f32 {
    values.iter().sum::<f32>() / values.len() as f32
}

pub fn joint(line: &Value, name: &str) -> Vec2 {
    Vec2::from_fn(|axis, _| line["joints"][name]["px"][axis].as_f64().unwrap() as f32)
}

/// Replays a source in one garment, and gives what `judge` says of each frame, and the run's report.
pub fn replay<T>(
    shop: &Shop,
    source: &Path,
    frames: Range<usize>,
    garment: &str,
    without: &[Feature],
    mut judge: impl FnMut(&Shown) -> T,
) -> (Vec<T>, Value) {
    fitroom_capture::picture::use_one_thread();
    let outfit =
        vec![Arc::new(Wearable::new(garment, Store::open(&shop.path("store")).unwrap().load(garment).unwrap()))];
    let mut settings = PipelineSettings::new(Pace::Replay);
    let mut verdicts = Vec::new();
    settings.without = without.to_vec();
    let tracker = Tracker::new(&assets(), DEFAULT_KEY_RATE_HZ).unwrap();
    let report = Pipeline::start(&SourceSpec::new(source).with_frames(frames), tracker, outfit, settings).unwrap().run(
        |_, shown| {
            verdicts.extend(shown.map(|shown| judge(shown)));
            Ok(true)
        },
    );
    (verdicts, report.unwrap().to_json())
}

pub fn iou(a: &Grey, b: &Grey) -> f32 {
    let count = |test: fn(bool, bool) -> bool| {
        a.pixels().iter().zip(b.pixels()).filter(|(a, b)| test(**a > 127, **b > 127)).count() as f32
    };
    count(|a, b| a && b) / count(|a, b| a || b)
}

/// The dancer's real outfit: the largest connected region with all channels under 60.
pub fn real_outfit(colour: &fitroom_capture::picture::Rgb) -> Grey {
    colour.map(|pixel| if pixel.iter().all(|&value| value < 60) { 255 } else { 0 }).largest_region()
}

pub struct HoldOut {
    pub mean_iou: f32,
    pub worst_tenth_iou: f32,
    pub jumps: f64,
    pub change_at_jumps: f64,
}

/// `garment` on the dancer from frame 1125 on.
pub fn hold_out(shop: &Shop, garment: &str, without: &[Feature]) -> HoldOut {
    let judge = |shown: &Shown| iou(&shown.result.matte, &real_outfit(&shown.frame.colour));
    let (mut ious, report) = replay(shop, dancer().as_ref(), 1125..usize::MAX, garment, without, judge);
    ious.sort_by(f32::total_cmp);
    let [jumps, change_at_jumps] = ["jumps", "mean_change_at_jumps"].map(|key| report[key].as_f64().unwrap());
    HoldOut { mean_iou: mean(&ious), worst_tenth_iou: mean(&ious[..ious.len() / 10]), jumps, change_at_jumps }
}

/// `garment` while the dancer lifts her arms out: the trunk layer's largest change of area, and the most that any of
/// her eyes, nose and mouth is covered, from 0 to 1.
pub fn arms_out(shop: &Shop, garment: &str) -> (f32, f32) {
    let joints = shop.track("{} --frames 40..170", &[&dancer()]);
    let (frames, _) = replay(shop, dancer().as_ref(), 40..170, garment, &[], |shown| {
        let face = ["nose", "left_eye", "right_eye", "mouth_left", "mouth_right"]
            .map(|name| joint(&joints[shown.frame.index - 40], name));
        (shown.result.trunk_area, face.map(|point| shown.result.matte.nearest(point)).into_iter().max().unwrap())
    });
    let at_rest = mean(&frames[..20].iter().map(|frame| frame.0).collect::<Vec<_>>());
    let change = frames.iter().map(|frame| (frame.0 / at_rest - 1.0).abs()).fold(0.0, f32::max);
    (change, f32::from(frames.iter().map(|frame| frame.1).max().unwrap()) / 255.0)
}

/// How far the outline of `garment` moves in each frame of a clip, after its first second: the area swept over the
/// outline's length.
pub fn outline_motion_px(shop: &Shop, clip: &str, garment: &str) -> f32 {
    let mut before: Option<Grey> = None;
    let (steps, _) = replay(shop, &shop.path(clip), 0..usize::MAX, garment, &[], |shown| {
        let matte = &shown.result.matte;
        let swept: f32 = before.replace(matte.clone()).map_or(0.0, |before| {
            before.zip(matte, u8::abs_diff).pixels().iter().map(|&change| f32::from(change)).sum()
        });
        let slope = |x: usize, y: usize| {
            (f32::from(matte[(x, y)]) - f32::from(matte[(x - 1, y)]))
                .hypot(f32::from(matte[(x, y)]) - f32::from(matte[(x, y - 1)]))
        };
        swept / (1..matte.height()).map(|y| (1..matte.width()).map(|x| slope(x, y)).sum::<f32>()).sum::<f32>()
    });
    mean(&steps[25..])
}

/// The first frame of a clip held for three seconds at 720p, with fresh sensor noise in each frame.
pub fn hold_still(shop: &Shop, source: &str, clip: &str) {
    let filters = "trim=end_frame=1,scale=-2:720,pad=1280:720:-1:-1,loop=89:1,setpts=N/30/TB,noise=alls=10:allf=t";
    shop.ffmpeg("-i {} -an -vf {} -r 30 -preset ultrafast -crf 20 {}", &[source, filters, clip]);
}

/// Each person's letter and top, the clips it is filmed from, and the clip in which they wear the others'.
pub const PEOPLE: [(&str, &str, [&str; 2], &str); 3] = [
    ("A", "shirt", ["book", "learn"], "school"),
    ("C", "shirt", ["no", "help"], "again"),
    ("D", "t-shirt", ["bird", "sorry"], "please"),
];

pub fn person_clip(person: &str, clip: &str) -> String {
    real_data(&format!("video/person{person}_{clip}.mkv"))
}

pub fn add_tops(shop: &Shop) {
    for (person, kind, clips, _) in PEOPLE {
        shop.run(
            "garment add {} --kind {} {} {}",
            &[person, kind, &person_clip(person, clips[0]), &person_clip(person, clips[1])],
        );
    }
}

/// The mean share that `garment` covers of the quadrilateral of shoulders and hips, less the wearer's hands and arms.
pub fn torso_cover(shop: &Shop, clip: &str, garment: &str) -> f32 {
    let joints = shop.track("{}", &[clip]);
    let (shares, _) = replay(shop, clip.as_ref(), 0..usize::MAX, garment, &[], |shown| {
        let at = |name: &str| joint(&joints[shown.frame.index], name);
        let reach_px = 0.17 * (at("left_hip") - at("left_shoulder")).norm();
        let arms = ["left", "right"].map(|side| ["elbow", "wrist", "index"].map(|name| at(&format!("{side}_{name}"))));
        let is_clear = |point: &Vec2| {
            arms.iter()
                .flat_map(|arm| arm.windows(2))
                .all(|bone| nearest_on_segment(*point, bone[0], bone[1]).1.norm() > reach_px)
        };
        let grid = (0..1600).map(|n| ((n % 40) as f32 / 39.0, (n / 40) as f32 / 39.0));
        let points = grid.map(|(u, v)| {
            at("left_shoulder").lerp(&at("right_shoulder"), u).lerp(&at("left_hip").lerp(&at("right_hip"), u), v)
        });
        let torso = points.filter(|&point| shown.result.matte.contains(point)).filter(is_clear);
        mean(&torso.map(|point| f32::from(shown.result.matte.nearest(point) > 127)).collect::<Vec<_>>())
    });
    mean(&shares)
}

/// The mean error of confident joints on the squats clip against TensorFlow.js, as a share of body height.
pub fn squat_error(shop: &Shop) -> f32 {
    let expected: Vec<Vec<[f32; 3]>> =
        serde_json::from_slice(&std::fs::read(real_data("video/pose_squats.full.json")).unwrap()).unwrap();
    let standing = expected[0].iter().map(|joint| joint[1]);
    let height_px = standing.clone().fold(0.0, f32::max) - standing.fold(f32::MAX, f32::min);
    let found = shop.track("{}", &[&real_data("video/pose_squats.mp4")]);
    let mut errors = Vec::new();
    assert!(found.len().abs_diff(expected.len()) <= 1);
    for (line, expected) in found.iter().zip(&expected) {
        let visible = fitroom_capture::Joint::NAMES
            .iter()
            .zip(expected)
            .filter(|(name, _)| line["joints"][name]["confidence"].as_f64().unwrap() > 0.5);
        errors.extend(visible.map(|(name, [x, y, _])| (joint(line, name) - Vec2::new(*x, *y)).norm() / height_px));
    }
    mean(&errors)
}
