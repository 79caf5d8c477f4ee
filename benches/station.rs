//! Measures the station's figures in `docs/performance.md`. Its groups are `station`, `soak` and `scale`.
#![allow(clippy::unwrap_used)]

#[path = "../tests/support/mod.rs"]
mod support;

use std::time::{Duration, Instant};

use fitroom::mesh::Mesh;
use support::bench::{median_ms, number, row, widescreen};
use support::station::Station;
use support::{Display, Shop, dancer};

const GARMENTS: [&str; 6] = ["suit", "red", "shirt", "dress", "coat", "skirt"];
const SOAK_FRAMES: f64 = 100_000.0;

fn stocked() -> Shop {
    let shop = Shop::new();
    shop.run("garment add suit --kind suit {} --frames 0..1000", &[&dancer()]);
    shop.run("garment colourway suit red --colour red", &[]);
    GARMENTS[2..]
        .iter()
        .for_each(|kind| drop(shop.run(&format!("garment add {kind} --kind {kind} sample:{kind}"), &[])));
    shop
}

fn wear(station: &Station, garment: &str) {
    station.json("PUT /outfit", &format!(r#"{{"garments": ["{garment}"]}}"#));
}

/// The frame rate over 20 s, in which `meanwhile` is called five times a second.
fn rate(station: &Station, meanwhile: impl Fn()) -> f64 {
    let started = Instant::now();
    let before = station.metric("fitroom_frames_total");
    while started.elapsed().as_secs() < 20 {
        meanwhile();
        std::thread::sleep(Duration::from_millis(200));
    }
    (station.metric("fitroom_frames_total") - before) / started.elapsed().as_secs_f64()
}

fn station(_: bool) {
    let shop = stocked();
    let display = Display::start();
    widescreen(&shop, &dancer(), "null", 720, 1500, "clip.mp4");
    let station = Station::launch(&shop, Station::command(&shop, "clip.mp4", "").env("DISPLAY", &display.name));
    station.shows("suit");
    let change_ms = |n: usize| {
        let garment = GARMENTS[(n + 1) * 5 % 6];
        std::thread::sleep(Duration::from_millis(700));
        median_ms(1, || {
            wear(&station, garment);
            while station.status()["showing"][0] != garment {
                std::thread::sleep(Duration::from_millis(5));
            }
        }) as f32
    };
    let times_ms = Vec::from_iter((0..18).map(change_ms));
    let [median, most] = [0.5, 1.0].map(|share| fitroom::maths::quantile(times_ms.clone(), share).unwrap());
    row("A garment change, median and worst of 18", format!("{median:.0} and {most:.0} ms"));
    let alone = rate(&station, || {});
    station
        .upload(&[("name", "new"), ("kind", "suit")], &[("clip.mp4", &std::fs::read(shop.path("clip.mp4")).unwrap())]);
    let busy = rate(&station, || drop(station.screen()));
    assert_eq!(station.json("GET /jobs/1", "")["state"], "running");
    row("With a preview and an import", format!("{busy:.1} of {alone:.1} frames/s, {:.0}%", 100.0 * busy / alone));
}

/// Small pictures and garments at 250 frames/s, so that it takes minutes. Someone stands there for 3 s in each 9.
fn soak(_: bool) {
    let shop = Shop::new();
    shop.ffmpeg("-i {} -an -vf scale=200:-2 -frames:v 750 small.mp4", &[&dancer()]);
    shop.ffmpeg("-r 250 -i small.mp4 -vf tpad=stop=1500:color=0x1020e0 -r 250 -preset veryfast clip.mp4", &[]);
    for (name, kind) in GARMENTS.into_iter().zip(["suit", "vest", "shirt", "dress", "coat", "skirt"]) {
        shop.run(&format!("garment add {name} --kind {kind} small.mp4 --frames 0..100"), &[]);
    }
    let station = Station::start(&shop, "clip.mp4", "[screen]\nsize = [200, 192]\n[privacy]\nlink_minutes = 0.5");
    let mut samples = Vec::new();
    while station.metric("fitroom_frames_total") < SOAK_FRAMES {
        assert!(samples.len() < 4000, "the frames have stopped");
        wear(&station, GARMENTS[samples.len() * 5 % 6]);
        (samples.len() % 5 == 0).then(|| (station.ask("POST /api/v1/photos", ""), station.screen()));
        std::thread::sleep(Duration::from_millis(900));
        samples.push(
            ["process_resident_memory_bytes", "process_threads", "process_open_fds"]
                .map(|name| station.metric(name) as f32),
        );
    }
    for (fifth, part) in samples.chunks(samples.len().div_ceil(5)).enumerate() {
        let [bytes, threads, descriptors] =
            [0, 1, 2].map(|n| fitroom::maths::quantile(part.iter().map(|own| own[n]), 0.5).unwrap());
        row(&format!("Fifth {}", fifth + 1), format!("{:.0} MB | {threads} | {descriptors}", bytes / 1e6));
    }
    let [visits, restarts] = ["fitroom_visits_total", "fitroom_stage_restarts_total"].map(|name| station.metric(name));
    row("Visits, garment changes and restarts", format!("{visits}, {} and {restarts}", samples.len()));
}

/// Each job at its usual size, and at ten times that.
fn scale(_: bool) {
    let shop = Shop::new();
    let compare = |what: &str, line: &dyn Fn(usize) -> String| {
        let [usual, large] = [1, 10].map(|times| {
            shop.run(&format!("{} --report r.json", line(times)), &[]);
            ["/elapsed_s", "/peak_memory_mb"].map(|key| number(&shop.json("r.json"), key))
        });
        row(
            what,
            format!(
                "{:.1} s, {} MB | {:.1} and {:.1} times",
                usual[0],
                usual[1],
                large[0] / usual[0],
                large[1] / usual[1]
            ),
        );
    };
    shop.run("body make -o body.glb", &[]);
    for format in ["obj", "ply", "glb"] {
        compare(&format!("Converting 100,000 vertices of {format}"), &|times| {
            let name = format!("ball.{format}");
            let rings = (50_000.0 * times as f32).sqrt() as u32;
            fitroom::mesh::write(&Mesh::sphere(Default::default(), 0.5, rings), Default::default(), &shop.path(&name))
                .unwrap();
            format!("mesh convert {name} -o out.glb")
        });
    }
    compare("Animating 1,500 frames of BVH", &|times| {
        support::bodies::write_poser_bvh(
            &shop,
            "long.bvh",
            &vec![format!("0 0 95 0 {}\n", "1 ".repeat(54)); 500 * times],
        );
        "animate body.glb --motion long.bvh -o out.glb".to_owned()
    });
    compare("Adding a garment from 150 frames", &|times| {
        format!("garment add suit --kind suit --replace {} --frames 0..{}", dancer(), 150 * times)
    });
    compare("Replaying 150 frames", &|times| format!("replay {} --wear suit --frames 0..{}", dancer(), 150 * times));
}

fn main() {
    support::bench::run_named(&[("station", station), ("soak", soak), ("scale", scale)]);
}
