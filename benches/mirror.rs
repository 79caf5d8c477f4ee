//! Measures the mirror's figures in `docs/performance.md`. Name `speed`, `adding` or `quality` to run just that group.
#![allow(clippy::unwrap_used)]

#[path = "../tests/support/mod.rs"]
mod support;

use std::sync::Arc;
use std::time::Instant;

use fitroom::mirror::path::{CANDIDATES, REPLAY_LOOKAHEAD, Selector};
use fitroom::mirror::query::History;
use fitroom::mirror::{Feature, Wearable};
use fitroom_capture::Vec3;
use fitroom_capture::tracking::{Network, Sides};
use fitroom_db::{FrameRecord, Garment, Kind, Store, WhenTaken};
use rand::{Rng, SeedableRng, rngs::StdRng};
use support::bench::{number, row, widescreen};
use support::measure::{self, PEOPLE, person_clip};
use support::{Display, Shop, dancer};

/// The garment ten times over, each copy with its joints moved a little, as another take would have them.
fn tenfold(store: &Store, garment: Garment) -> Garment {
    let mut sheets = store.pack_writer().unwrap();
    let mut frames = Vec::new();
    let mut random = StdRng::seed_from_u64(1);
    for take in 0..10 {
        let shifts: Vec<Vec3> = (0..33).map(|_| Vec3::from_fn(|_, _| random.random_range(-0.02..0.02))).collect();
        for (n, frame) in garment.frames.iter().enumerate() {
            let mut frame = FrameRecord { clip: frame.clip + 1000 * take, ..frame.clone() };
            frame.skeleton.0.iter_mut().zip(&shifts).for_each(|(joint, shift)| joint.m += shift);
            frames.push(frame);
            sheets.push(&garment.sheets.encoded(n).unwrap()).unwrap();
        }
    }
    let details = fitroom_db::Details { footage_layout: None, ..garment.details };
    Garment { details, frames, sheets: sheets.finish().unwrap(), footage: None, mesh: None }
}

fn search(store: &Store, name: &str) {
    let garment = Arc::new(Wearable::new(name, store.load(name).unwrap()));
    let shopper = store.load("shopper").unwrap().frames;
    let mut selector = Selector::new(garment.clone(), true);
    let started = Instant::now();
    for frame in &shopper {
        selector.push(&frame.skeleton, frame.time_s.into());
        if selector.undecided() > REPLAY_LOOKAHEAD {
            std::hint::black_box(selector.decide());
        }
    }
    let ms = started.elapsed().as_secs_f64() * 1000.0 / shopper.len() as f64;
    let mut history = History::default();
    let mut found = 0;
    let count = garment.index.frame_count();
    for frame in &shopper {
        let query = history.push(&frame.skeleton, frame.time_s.into(), Kind::Suit);
        let mut exact: Vec<f32> = (0..count).map(|frame| garment.index.candidate(&query, frame).distance).collect();
        let last = *exact.select_nth_unstable_by(CANDIDATES - 1, f32::total_cmp).1;
        found += garment.index.nearest(&query, CANDIDATES).iter().filter(|one| one.distance <= last).count();
    }
    row(
        &format!("Query plus DP, {count} frames"),
        format!("{ms:.2} ms, recall {:.4}", found as f64 / (CANDIDATES * shopper.len()) as f64),
    );
}

fn replay(shop: &Shop, what: &str, clip: &str, garment: &str, with_peer: bool) {
    shop.run("replay {} --wear {} --report run.json", &[clip, garment]);
    let report = shop.json("run.json");
    let speed = number(&report, "/frames_per_s");
    let memory = number(&report, "/peak_memory_mb");
    let peer = with_peer.then(|| {
        let peer_ms = support::bench::mediapipe_ms(shop, clip);
        format!(", {:.2} of MediaPipe's {peer_ms:.0} ms", 1000.0 / speed / peer_ms)
    });
    row(what, format!("{speed:.1} frames/s{}, {memory} MB", peer.unwrap_or_default()));
}

fn live(shop: &Shop, what: &str, clip: &str, garment: &str) {
    let display = Display::start();
    assert!(
        shop.command("mirror {} --wear {} --report run.json", &[clip, garment])
            .env("DISPLAY", &display.name)
            .status()
            .unwrap()
            .success()
    );
    let [median, p95, shown, dropped] =
        ["/lag_ms/median", "/lag_ms/p95", "/frames", "/frames_dropped"].map(|key| number(&shop.json("run.json"), key));
    row(what, format!("median {median} ms, 95th percentile {p95} ms, {dropped} of {} frames dropped", shown + dropped));
}

fn speed(has_real_data: bool) {
    let shop = Shop::new();
    widescreen(&shop, &dancer(), "select='lt(mod(n,1571),1100)'", 720, 5000, "film.mp4");
    for height in [720, 1080] {
        widescreen(&shop, &dancer(), "trim=start_frame=1125", height, 440, &format!("dance{height}.mp4"));
    }
    shop.run("garment add suit --kind suit film.mp4 --report run.json", &[]);
    let [seconds, memory] = ["/elapsed_s", "/peak_memory_mb"].map(|key| number(&shop.json("run.json"), key));
    row("`garment add`, 5,000 frames at 1280x720", format!("{seconds:.0} s, {memory} MB"));
    shop.run("garment add shopper --kind vest {} --frames 1125..", &[&dancer()]);
    let store = Store::open(&shop.path("store")).unwrap();
    store.save("large", &tenfold(&store, store.load("suit").unwrap()), WhenTaken::Refuse).unwrap();
    ["suit", "large"].iter().for_each(|name| search(&store, name));
    replay(&shop, "Replay, 1280x720, whole body", "dance720.mp4", "suit", true);
    replay(&shop, "The same with 50,000 frames", "dance720.mp4", "large", false);
    replay(&shop, "Replay, 1920x1080, whole body", "dance1080.mp4", "suit", false);
    live(&shop, "Live lag, 1280x720, whole body", "dance720.mp4", "suit");
    if has_real_data {
        measure::add_tops(&shop);
        for height in [720, 1080] {
            widescreen(&shop, &person_clip("C", "again"), "null", height, 300, &format!("close{height}.mp4"));
        }
        replay(&shop, "Replay, 1280x720, close-up", "close720.mp4", "A", true);
        replay(&shop, "Replay, 1920x1080, close-up", "close1080.mp4", "A", false);
        live(&shop, "Live lag, 1280x720, close-up", "close720.mp4", "A");
    }
}

/// One run of the parser at 256x256 on one thread, in seconds.
fn parser_run_s() -> f64 {
    let mut parser = Network::open(&support::assets(), "parser.onnx", Sides::Fixed).unwrap();
    let input = vec![0.1; 256 * 256 * 3];
    support::bench::median_ms(9, || parser.run([1, 256, 256, 3], &input, [("logits", 256 * 256 * 6)]).unwrap()) / 1000.0
}

fn adding(has_real_data: bool) {
    let shop = Shop::new();
    let seconds = |line: &str, values: &[&str]| support::bench::median_ms(3, || shop.run(line, values)) / 1000.0;
    if has_real_data {
        let photo_s =
            seconds("garment add g --replace {}", &[&support::real_data("shop/images/m/h/mh01-gray_main.jpg")]);
        row(
            "`garment add`, a shop's photo",
            format!("{photo_s:.2} s, {:.1} runs of the parser", photo_s / parser_run_s()),
        );
    }
    let clip_s = seconds("garment add g --replace --kind suit {} --frames 0..150", &[&dancer()]);
    row("`garment add`, 150 frames of the dancer", format!("{clip_s:.1} s"));
}

fn quality(has_real_data: bool) {
    let shop = Shop::new();
    shop.run("garment add suit --kind suit {} --frames 0..1100", &[&dancer()]);
    let ablations: [(&str, &[Feature]); 4] =
        [("everything", &[]), ("no DP", &[Feature::Dp]), ("no warp", &[Feature::Warp]), ("no flow", &[Feature::Flow])];
    for (what, without) in ablations {
        let measure::HoldOut { mean_iou, worst_tenth_iou, jumps, change_at_jumps } =
            measure::hold_out(&shop, "suit", without);
        row(
            &format!("Dancer, {what}"),
            format!("IoU {mean_iou:.3}, worst tenth {worst_tenth_iou:.3}, {jumps} jumps, change {change_at_jumps:.1}"),
        );
    }
    shop.run("garment add arms-down --kind suit {} --frames 0..40", &[&dancer()]);
    let (area_change, face_cover) = measure::arms_out(&shop, "arms-down");
    row(
        "Arms-down garment on arms out",
        format!("trunk area {:.1}%, face covered {face_cover:.2}", 100.0 * area_change),
    );
    measure::hold_still(&shop, &dancer(), "still.mp4");
    row("Outline, still dancer", format!("{:.2} px a frame", measure::outline_motion_px(&shop, "still.mp4", "suit")));
    widescreen(&shop, &dancer(), "null", 720, 60, "standing.mp4");
    row(
        "Outline, dancer standing as filmed",
        format!("{:.2} px a frame", measure::outline_motion_px(&shop, "standing.mp4", "suit")),
    );
    if has_real_data {
        row("Joints against TensorFlow.js", format!("{:.2}% of height", 100.0 * measure::squat_error(&shop)));
        measure::add_tops(&shop);
        measure::hold_still(&shop, &person_clip("C", "again"), "still.mp4");
        row(
            "Outline, still close-up",
            format!("{:.2} px a frame", measure::outline_motion_px(&shop, "still.mp4", "A")),
        );
        for ((wearer, _, _, clip), (top, ..)) in PEOPLE
            .iter()
            .flat_map(|wearer| PEOPLE.iter().map(move |top| (wearer, top)))
            .filter(|(wearer, top)| wearer != top)
        {
            row(
                &format!("Torso covered, {top}'s top on {wearer}"),
                format!("{:.1}%", 100.0 * measure::torso_cover(&shop, &person_clip(wearer, clip), top)),
            );
        }
    }
}

fn main() {
    support::bench::run_named(&[("speed", speed), ("adding", adding), ("quality", quality)]);
}
