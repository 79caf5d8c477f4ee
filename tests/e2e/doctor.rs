//! The installer's check of a source, and the support file.

use crate::support::doubles::{kinect2_station, set_state};
use crate::support::station::Station;
use crate::support::{Shop, dancer, eventually};

/// Whether it succeeded, and what it printed.
fn doctor(shop: &Shop, line: &str) -> (bool, String) {
    let output = shop.command(&format!("doctor {line}"), &[]).output().unwrap();
    (output.status.success(), String::from_utf8(output.stdout).unwrap())
}

fn line<'a>(printed: &'a str, subject: &str) -> &'a str {
    printed.lines().find(|line| line.split_whitespace().nth(1) == Some(subject)).unwrap_or_else(|| panic!("{printed}"))
}

/// The number before some words.
fn figure(line: &str, words: &str) -> f64 {
    line.split_once(words).unwrap_or_else(|| panic!("{line}")).0.split_whitespace().last().unwrap().parse().unwrap()
}

#[test]
fn a_well_placed_camera_passes_and_each_fault_has_its_remedy() {
    let shop = Shop::new();
    shop.run("body make --height 170cm -o body.glb", &[]);
    let simulate =
        "simulate body.glb --frames 20 --turns 0.01 --colour-size 540 -o {} --sensor-height {} --distance {}";
    shop.run(simulate, &["good.mcap", "1.2m", "2.6m"]);
    let (passed, printed) = doctor(&shop, "good.mcap");
    assert!(passed, "{printed}");
    assert!((figure(line(&printed, "camera"), " m high") - 1.2).abs() < 0.02, "{printed}");
    // It aims at the body's middle, 0.35 m below it.
    assert!(
        (figure(line(&printed, "camera"), "° down") - (0.35f64 / 2.7).atan().to_degrees()).abs() < 1.5,
        "{printed}"
    );
    assert_eq!(figure(line(&printed, "depth"), " pictures/s"), 30.0);

    shop.run(simulate, &["high.mcap", "2.4m", "2.6m"]);
    let (passed, printed) = doctor(&shop, "high.mcap");
    assert!(!passed && line(&printed, "camera").contains("Mount the camera between"), "{printed}");

    let dim_and_cut = "crop=iw:ih*0.62:0:0,fps=15,lutyuv=y=16+(val-16)*0.25";
    shop.ffmpeg("-i {} -an -t 2 -vf {} dim.mp4", &[&dancer(), dim_and_cut]);
    let (_, printed) = doctor(&shop, "dim.mp4");
    for (subject, remedy) in [("colour", "Add light"), ("light", "too dark"), ("person", "feet are cut off")] {
        assert!(line(&printed, subject).starts_with("FAULT") && line(&printed, subject).contains(remedy), "{printed}");
    }
    assert!(line(&doctor(&shop, "nothing.mp4").1, "source").contains("no such file"));
}

#[test]
fn a_sensor_s_real_rates_are_measured_and_the_support_file_holds_no_secret() {
    let shop = kinect2_station();
    let token = shop.run("token", &[]);
    let settings = "[catalogue]\nurl = 's3://garments'\nendpoint = 'https://jo:hunter2@s3.example.com'";
    std::fs::write(shop.path("station.toml"), settings).unwrap();
    set_state(&shop, "on 200 6");
    let (passed, printed) = doctor(&shop, "kinect2 --frames ..120 --bundle support.txt --config station.toml");
    let depth = line(&printed, "depth");
    assert!(!passed && depth.starts_with("FAULT") && line(&printed, "person").contains("nobody"), "{printed}");
    // A busy machine loses some pictures, and reads others late.
    assert!((2.5..5.1).contains(&figure(depth, " pictures/s")) && figure(depth, " ms behind") > 150.0, "{printed}");
    let support = std::fs::read_to_string(shop.path("support.txt")).unwrap();
    assert!(support.contains(depth) && support.contains("s3.example.com") && support.contains("ffmpeg version"));
    assert!(!support.contains("hunter2") && !support.contains(token.trim()));
}

#[test]
fn the_console_checks_the_station_s_own_source() {
    let shop = Shop::new();
    shop.ffmpeg("-i {} -an -t 3 clip.mp4", &[&dancer()]);
    let station = Station::start(&shop, "clip.mp4", "");
    assert_eq!(station.json("POST /checkup", "")["running"], true);
    eventually("the check", || station.json("GET /checkup", "")["running"] == false);
    let findings = station.json("GET /checkup", "")["findings"].clone();
    let colour = findings.as_array().unwrap().iter().find(|finding| finding["subject"] == "colour").unwrap();
    assert_eq!(colour["ok"], true, "{findings}");
    station.flows();
    let support = station.ask("GET /api/v1/support", "").text();
    assert!(support.contains(colour["text"].as_str().unwrap()) && support.contains("listening"));
    assert!(!support.contains(&station.token));
    assert_eq!(station.send("GET /api/v1/support", "", b"").unwrap().status, 401);
}
