//! What the mirror does to be quick. How quick it is, the benchmarks say.

use std::sync::Arc;
use std::time::Duration;

use fitroom::mirror::Wearable;
use fitroom::mirror::pipeline::{Pace, Pipeline, PipelineSettings};
use fitroom_capture::simd::{LEVEL_VARIABLE, Level};
use fitroom_capture::source::SourceSpec;
use fitroom_capture::tracking::{DEFAULT_KEY_RATE_HZ, Tracker};
use fitroom_db::Store;

use crate::support::{Shop, assets, dancer, measure};
use crate::{count_hue, stocked_shop};

#[test]
fn replay_gives_the_same_pixels_at_every_level_of_vector_instructions() {
    let shop = stocked_shop();
    shop.ffmpeg("-i {} -an -vf trim=start_frame=1380,setpts=N/25/TB,scale=-2:1200 -frames:v 6 clip.mp4", &[&dancer()]);
    let [plain, avx2, avx512] = Level::ALL.map(|level| {
        let mut replay = shop.command("replay clip.mp4 --wear red -o {}", &[&format!("{}/", level.name())]);
        assert!(replay.env(LEVEL_VARIABLE, level.name()).output().unwrap().status.success());
        let files = std::fs::read_dir(shop.path(level.name())).unwrap().map(|file| file.unwrap().path());
        std::collections::BTreeSet::from_iter(files.map(|path| std::fs::read(path).unwrap()))
    });
    assert!(plain.len() == 6 && plain == avx2 && plain == avx512);
}

#[test]
fn a_mirror_that_cannot_keep_up_lowers_its_effort_and_still_dresses_the_shopper() {
    let shop = stocked_shop();
    shop.ffmpeg("-i {} -an -vf crop=234:416:142:76,scale=608:1080 -frames:v 100 clip.mp4", &[&dancer()]);
    let mut spec = SourceSpec::new(shop.path("clip.mp4"));
    spec.rounds = usize::MAX;
    let garment = Wearable::new("red", Store::open(&shop.path("store")).unwrap().load("red").unwrap());
    let tracker = Tracker::new(&assets(), DEFAULT_KEY_RATE_HZ).unwrap();
    let pipeline = Pipeline::start(&spec, tracker, vec![Arc::new(garment)], PipelineSettings::new(Pace::Live)).unwrap();
    let mut frames_left = 600;
    let mut is_dressed_small = false;
    let report = pipeline.run(|_, shown| {
        let Some(shown) = shown else { return Ok(true) };
        // A screen this slow makes any machine too slow.
        std::thread::sleep(Duration::from_millis(80));
        is_dressed_small = shown.result.picture.size() == (304, 540) && count_hue(&shown.result.picture, 0) > 5000;
        frames_left -= 1;
        Ok(!is_dressed_small && frames_left > 0)
    });
    let by_level = report.unwrap().to_json()["frames_by_level"].clone();
    assert!(
        is_dressed_small && by_level.as_array().unwrap().iter().all(|frames| frames.as_u64() > Some(0)),
        "{by_level}"
    );
}

#[test]
fn doctor_measures_the_rate_or_says_what_that_needs() {
    let speed = |shop: &Shop| shop.run("doctor", &[]).lines().find(|line| line.contains(" speed ")).unwrap().to_owned();
    assert!(speed(&Shop::new()).contains("first garment"));
    let found = speed(&stocked_shop());
    let rate_hz: f64 = found.split_once("holds about ").unwrap().1.split(' ').next().unwrap().parse().unwrap();
    assert!(found.starts_with("ok") && rate_hz > 0.0, "{found}");
}

/// Otherwise the warp is not the identity on a garment's own model, and the cloth loses its detail.
#[test]
fn the_mirror_gives_a_still_person_the_joints_that_footage_gets() {
    let shop = stocked_shop();
    measure::hold_still(&shop, &dancer(), "still.mp4");
    let clip = shop.path("still.mp4");
    let sighted = |shown: &fitroom::Shown| shown.result.sight.as_ref().map(|sight| sight.skeleton.clone());
    let (in_mirror, _) = measure::replay(&shop, &clip, 0..30, "suit", &[], sighted);
    let mut tracker = Tracker::new(&assets(), DEFAULT_KEY_RATE_HZ).unwrap();
    let mut source = SourceSpec::new(clip).with_frames(0..30).open().unwrap();
    let frames = std::iter::from_fn(|| source.next_frame().unwrap());
    let in_footage = Vec::from_iter(frames.map(|frame| tracker.track(&frame).unwrap().map(|person| person.skeleton)));
    assert_eq!(in_footage.iter().flatten().count(), 30);
    assert!(in_mirror == in_footage);
}
