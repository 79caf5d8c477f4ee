//! Measures the sensor figures in `docs/performance.md`, on the double of libfreenect2. Its group is `sensors`.
#![allow(clippy::unwrap_used)]

#[path = "../tests/support/mod.rs"]
mod support;

use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::time::{Duration, Instant};

use fitroom_calibration::{Kinect2Factory, Registration};
use rand::{Rng, SeedableRng, rngs::StdRng};
use support::bench::{median_ms, number, row};
use support::doubles::{kinect2_station, set_state};
use support::{Display, Running, Shop, dancer};

fn registration() {
    let table = Registration::new(&Kinect2Factory::TYPICAL.calibration()).unwrap();
    let mut random = StdRng::seed_from_u64(1);
    let sample = |n: usize| {
        if random.random_bool(0.05) {
            0
        } else {
            random.random_range(0..20) + if (200..310).contains(&(n % 512)) { 1800 } else { 3500 }
        }
    };
    let depth_mm: Vec<u16> = (0..512 * 424).map(sample).collect();
    let colour = vec![[7; 3]; 1920 * 1080];
    let there = median_ms(200, || table.depth_to_colour(&depth_mm));
    let both = median_ms(200, || table.colour_to_depth(&depth_mm, &table.depth_to_colour(&depth_mm), &colour));
    row("Registration of a Kinect v2 frame", format!("{there:.1} ms depth to colour, {both:.1} ms both ways"));
}

fn recovery(shop: &Shop) {
    let mut recording =
        Running(shop.command("record kinect2 -o faults.mcap --no-track", &[]).stderr(Stdio::piped()).spawn().unwrap());
    let mut news = BufReader::new(recording.0.stderr.take().unwrap()).lines();
    std::thread::sleep(Duration::from_secs(2));
    let faults = [("absent", 8000), ("absent", 8700), ("hang", 1600), ("hang", 6000), ("crash", 100), ("crash", 7000)];
    let waits = faults.map(|(fault, lasting_ms)| {
        set_state(shop, fault);
        std::thread::sleep(Duration::from_millis(lasting_ms));
        set_state(shop, "on");
        let returned = Instant::now();
        news.find(|line| line.as_ref().unwrap().contains("flowing")).unwrap().unwrap();
        returned.elapsed()
    });
    row(
        "Sensor back to frames flowing, worst of six faults",
        format!("{:.1} s", waits.iter().max().unwrap().as_secs_f64()),
    );
}

fn sensors(_: bool) {
    registration();
    let shop = kinect2_station();
    recovery(&shop);
    let filters = "trim=start_frame=100,scale=-2:1080,pad=1920:1080:-1:-1:blue,noise=alls=6:allf=t";
    shop.ffmpeg("-i {} -vf {} -frames:v 45 -pix_fmt bgr0 -f rawvideo pictures", &[&dancer(), filters]);
    for (what, option) in [("with skeletons", ""), ("`--no-track`", "--no-track")] {
        shop.run(&format!("record kinect2 -o run.mcap --seconds 30 --report run.json {option}"), &[]);
        shop.run("inspect run.mcap --report found.json", &[]);
        let [frames, dropped] = ["/frames", "/dropped_frames"].map(|key| number(&shop.json("found.json"), key));
        let keys = number(&shop.json("run.json"), "/key_frames");
        let megabytes = shop.path("run.mcap").metadata().unwrap().len() / 1_000_000;
        row(
            &format!("Recording 30 s of 1080p and depth, {what}"),
            format!("{frames} frames, {dropped} dropped, {keys} network runs, {megabytes} MB"),
        );
    }
    shop.run("garment add suit --kind suit {} --frames 0..200", &[&dancer()]);
    let display = Display::start();
    let mut mirror = shop.command("mirror kinect2 --frames ..450 --kiosk 1280x720 --report run.json", &[]);
    assert!(mirror.env("DISPLAY", &display.name).status().unwrap().success());
    let [speed, lag] = ["/frames_per_s", "/lag_ms/p95"].map(|key| number(&shop.json("run.json"), key));
    row(
        "Live mirror from a Kinect v2, 1280x720 window",
        format!("{speed:.1} frames/s, 95th percentile of lag {lag} ms"),
    );
}

fn main() {
    support::bench::run_named(&[("sensors", sensors)]);
}
