//! Measures the mirror at 1080x1920 against the release. Its group is `life-size`.
//!
//! `FITROOM_BENCH_CLIPS` may name more clips of a person who fills the frame, with colons between them.
#![allow(clippy::unwrap_used)]

#[path = "../tests/support/mod.rs"]
mod support;

use std::path::Path;
use std::sync::Arc;

use fitroom::mirror::Wearable;
use fitroom::mirror::pipeline::{Pace, Pipeline, PipelineSettings};
use fitroom_capture::picture::{Plane, Rgb};
use fitroom_capture::source::SourceSpec;
use fitroom_capture::tracking::{DEFAULT_KEY_RATE_HZ, Network, Sides, Tracker};
use fitroom_db::{Store, WhenTaken};
use support::bench::{median_ms, mediapipe_ms, number, row};
use support::{Display, Shop, assets, dancer, real_data};

const SCREEN: (usize, usize) = (1080, 1920);
const REPLAYED: &str = "0..300";
const GARMENTS: [&str; 2] = ["filmed", "photographed"];
const STOCK: usize = 2000;
const STAGES: [&str; 6] = ["source", "track", "select", "label", "parser", "draw"];

/// The middle of a clip at the screen's size and 30 frames/s. `cut` is a filter that comes first.
fn life_size(shop: &Shop, source: &str, cut: &str, name: &str) {
    let (width, height) = SCREEN;
    let filters = format!(
        "{cut},setpts=N/30/TB,scale={width}:{height}:force_original_aspect_ratio=increase,crop={width}:{height}"
    );
    shop.ffmpeg(&format!("-i {{}} -an -vf {filters} -r 30 -frames:v 900 -preset veryfast {name}"), &[source]);
}

/// Each program makes its own garments.
fn stock(shop: &Shop) {
    shop.run("garment add filmed --kind suit {} --frames 0..400", &[&dancer()]);
    shop.run("garment add photographed --kind t-shirt {}", &[&real_data("shop/images/m/s/ms01-blue_main.jpg")]);
}

/// One bilinear `cv::remap` of as many pixels as drawing changes on average, and that count.
fn remap_ms(shop: &Shop, clip: &Path, garment: &str) -> (f64, usize) {
    let garment = Wearable::new(garment, Store::open(&shop.path("store")).unwrap().load(garment).unwrap());
    let tracker = Tracker::new(&assets(), DEFAULT_KEY_RATE_HZ).unwrap();
    let spec = SourceSpec::new(clip).with_frames(0..100);
    let pipeline =
        Pipeline::start(&spec, tracker, vec![Arc::new(garment)], PipelineSettings::new(Pace::Replay)).unwrap();
    let mut changed = 0;
    let report = pipeline.run(|_, shown| {
        let pairs =
            shown.iter().flat_map(|shown| shown.frame.colour.pixels().iter().zip(shown.result.picture.pixels()));
        changed += pairs.filter(|(filmed, dressed)| filmed != dressed).count();
        Ok(true)
    });
    let area_px = changed / report.unwrap().frames;
    let width = SCREEN.0 / 2;
    let texture = Rgb::from_fn(SCREEN.0, SCREEN.1, |x, y| [x as u8, y as u8, 0]);
    let map = Plane::from_fn(width, area_px / width, |x, y| [0.9 * x as f32 + 0.1 * y as f32, 0.45 * y as f32 + 0.3]);
    (median_ms(21, || texture.remapped(&map)), area_px)
}

fn replay(shop: &Shop, release: &Shop, clip: &Path, garment: &str, peer_ms: f64) {
    let [own, old] = [shop, release].map(|shop| {
        shop.run("replay {} --wear {} --frames {} --report run.json", &[clip.to_str().unwrap(), garment, REPLAYED]);
        shop.json("run.json")
    });
    let [rate_hz, old_rate_hz] = [&own, &old].map(|report| number(report, "/frames_per_s"));
    let stage_ms = |stage: &str| number(&own, &format!("/stage_ms_per_frame/{stage}"));
    let (remap_ms, area_px) = remap_ms(shop, clip, garment);
    let figures = [
        format!("{rate_hz:.1} frames/s, {:.2} times the release's {old_rate_hz:.1}", rate_hz / old_rate_hz),
        format!("{:.1} times MediaPipe's {peer_ms:.1} ms", 1000.0 / rate_hz / peer_ms),
        format!("drawing is {:.0} remaps of {area_px} px, {remap_ms:.1} ms each", stage_ms("draw") / remap_ms),
        STAGES.map(|stage| format!("{stage} {:.1}", stage_ms(stage))).join(", "),
        format!("{} key frames", own["key_frames"]),
    ];
    row(&format!("Replay, {}, {garment}", clip.file_stem().unwrap().display()), figures.join(" | "));
}

fn live(shop: &Shop, clip: &Path, garment: &str) {
    let display = Display::of_size(SCREEN);
    let size = format!("{}x{}", SCREEN.0, SCREEN.1);
    let mut mirror =
        shop.command("mirror {} --wear {} --kiosk {} --report run.json", &[clip.to_str().unwrap(), garment, &size]);
    assert!(mirror.env("DISPLAY", &display.name).status().unwrap().success());
    let report = shop.json("run.json");
    let [shown, dropped] = ["/frames", "/frames_dropped"].map(|key| number(&report, key));
    let figures = [
        format!("{:.1}% of {} dropped", 100.0 * dropped / (shown + dropped), shown + dropped),
        format!("lag {} ms, 95th percentile {} ms", report["lag_ms"]["median"], report["lag_ms"]["p95"]),
        format!("frames by level {}", report["frames_by_level"]),
        format!("{} MB", report["peak_memory_mb"]),
        format!("output {:.1} ms", number(&report, "/stage_ms_per_frame/output")),
    ];
    row(&format!("Live, {}, {garment}", clip.file_stem().unwrap().display()), figures.join(" | "));
}

/// What no design can do without: each network's own inference, and one pass over a frame.
fn floors(shop: &Shop, clip: &Path) {
    let networks = [
        ("pose_landmarks.onnx", Sides::Fixed, [1, 256, 256, 3]),
        ("pose_mask.onnx", Sides::Free, [1, 8, 110, 60]),
        ("parser.onnx", Sides::Free, [1, 256, 128, 3]),
        ("hand_landmarks.onnx", Sides::Fixed, [1, 224, 224, 3]),
    ];
    for (file, sides, shape) in networks {
        let mut network = Network::open(&assets(), file, sides).unwrap();
        let input = vec![0.1; shape.iter().product()];
        row(
            &format!("One run of {file}"),
            format!("{:.1} ms", median_ms(15, || network.run(shape, &input, []).unwrap())),
        );
    }
    // More frames than the cache holds.
    let mut frames = vec![Rgb::filled(SCREEN.0, SCREEN.1, [9; 3]); 24];
    let copy_all = || {
        frames
            .chunks_exact_mut(2)
            .for_each(|pair| pair.split_first_mut().into_iter().for_each(|(from, to)| to[0].paste(from, 0, 0)))
    };
    row("One copy of a frame", format!("{:.2} ms", median_ms(5, copy_all) / 12.0));
    let decode = || shop.ffmpeg("-threads 1 -i {} -frames:v 300 -f null -", &[clip.to_str().unwrap()]);
    row("Decoding alone", format!("{:.1} ms", median_ms(3, decode) / 300.0));
}

fn mirror(has_real_data: bool) {
    if !has_real_data {
        return;
    }
    fitroom_capture::picture::use_one_thread();
    let shop = Shop::new();
    let release = Shop::of_release();
    [&shop, &release].into_iter().for_each(stock);
    life_size(&shop, &dancer(), "trim=start_frame=671,crop=234:416:142:76", "dancer.mp4");
    let mut clips = vec![shop.path("dancer.mp4")];
    for path in std::env::var_os("FITROOM_BENCH_CLIPS").iter().flat_map(std::env::split_paths) {
        let name = format!("clip{}.mp4", clips.len());
        life_size(&shop, path.to_str().unwrap(), "null", &name);
        clips.push(shop.path(&name));
    }
    floors(&shop, &clips[0]);
    for clip in &clips {
        let peer_ms = mediapipe_ms(&shop, clip.to_str().unwrap());
        GARMENTS.iter().for_each(|garment| replay(&shop, &release, clip, garment, peer_ms));
    }
    let store = Store::open(&shop.path("store")).unwrap();
    let garment = store.load(GARMENTS[1]).unwrap();
    (GARMENTS.len()..STOCK).for_each(|n| store.save(&format!("g{n}"), &garment, WhenTaken::Refuse).unwrap());
    for clip in &clips {
        GARMENTS.iter().for_each(|garment| live(&shop, clip, garment));
    }
}

fn main() {
    support::bench::run_named(&[("life-size", mirror)]);
}
