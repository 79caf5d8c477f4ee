//! Sensors as they really behave: late depth, damaged pictures, slow openings, and people who swap places.

use std::io::Write;

use fitroom_capture::picture::Rgb;
use fitroom_capture::recording::{Encoded, Writer};
use fitroom_capture::source::SourceSpec;
use fitroom_capture::{Capture, Colour};

use crate::support::doubles::{kinect2_station, set_state};
use crate::support::station::Station;
use crate::support::{Shop, dancer, eventually, eventually_within};

fn captures(spec: SourceSpec) -> Vec<Capture> {
    let mut source = spec.open().unwrap();
    Vec::from_iter(std::iter::from_fn(|| source.next_capture().unwrap()))
}

/// A little more than one turn of a body.
fn turn(shop: &Shop) -> Vec<Capture> {
    shop.run("body make --height 176cm -o body.glb", &[]);
    shop.run("simulate body.glb --frames 120 --fps 15 --turns 1.1 --colour-size 270 -o turn.mcap", &[]);
    captures(SourceSpec::new(shop.path("turn.mcap")))
}

fn record(shop: &Shop, name: &str, captures: impl IntoIterator<Item = Capture>) {
    let mut writer = Writer::create(&shop.path(name)).unwrap();
    for (index, mut capture) in captures.into_iter().enumerate() {
        capture.time_s = index as f64 / 15.0;
        writer.write(&Encoded::new(&capture, 90).unwrap(), capture.calibration.as_deref(), None).unwrap();
    }
    writer.finish().unwrap();
}

/// The share of a scan's vertices that are green, and its area.
fn green_share_and_area_m2(shop: &Shop, name: &str) -> (f32, f32) {
    let mesh = fitroom::mesh::read(&shop.path(name)).unwrap().mesh;
    let green = mesh.colours.iter().filter(|colour| colour[0] < colour[1] / 2).count();
    let area_m2 = |corners: &[u32; 3]| {
        let [a, b, c] = corners.map(|corner| mesh.points[corner as usize]);
        (b - a).cross(&(c - a)).norm() / 2.0
    };
    (green as f32 / mesh.points.len() as f32, mesh.triangles.iter().map(area_m2).sum())
}

#[test]
fn a_scan_with_late_slow_depth_and_damaged_colour_is_as_whole_and_coloured_as_a_clean_one() {
    let shop = kinect2_station();
    let mut file = std::fs::File::create(shop.path("turn")).unwrap();
    for capture in turn(&shop) {
        // Green, unlike a scan with no colour; and mirrored, as the sensor gives it.
        let mut colour = capture.colour.into_pixels().unwrap().map(|[r, g, b]| [b / 4, g, r / 4, 0]);
        let mut depth_mm = capture.depth_mm.unwrap();
        colour.flip();
        depth_mm.flip();
        file.write_all(&[colour.bytes(), depth_mm.bytes()].concat()).unwrap();
    }
    let [clean, late] = ["on 0 3", "on 150 3 50"].map(|state| {
        set_state(&shop, state);
        shop.run("scan kinect2 --frames ..380 -o scan.ply", &[]);
        green_share_and_area_m2(&shop, "scan.ply")
    });
    assert!(clean.0 > 0.9 && late.0 > clean.0 - 0.02, "{clean:?} {late:?}");
    assert!((late.1 / clean.1 - 1.0).abs() < 0.02, "{clean:?} {late:?}");
}

#[test]
fn damaged_pictures_in_files_are_skipped_and_counted_unless_they_go_on() {
    let shop = crate::stocked_shop();
    let turn = turn(&shop);
    let damage = |name: &str, count: usize, is_damaged: fn(usize) -> bool| {
        let damaged = |mut capture: Capture| {
            if let (Colour::Jpeg(bytes), true) = (&mut capture.colour, is_damaged(capture.index)) {
                bytes.truncate(bytes.len() / 2);
            }
            capture
        };
        record(&shop, name, turn.iter().take(count).cloned().map(damaged));
    };
    damage("some.mcap", 120, |index| index % 25 == 0);
    for line in [
        "scan some.mcap -o scan.ply",
        "record some.mcap -o copy.mcap --no-track",
        "replay some.mcap --wear suit -o out.mp4",
    ] {
        let output = shop.command(line, &[]).output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.success() && said.contains("some.mcap: 5 damaged pictures were skipped"),
            "{line}: {said}"
        );
    }
    assert_eq!(captures(SourceSpec::new(shop.path("copy.mcap"))).len(), 115);
    damage("run.mcap", 120, |index| index > 20);
    damage("all.mcap", 10, |_| true);
    for line in ["scan {} -o failed.ply", "replay {} --wear suit -o failed.mp4"] {
        assert!(shop.fail(1, line, &["run.mcap"]).contains("run.mcap: 60 pictures in a row are damaged"));
        assert!(shop.fail(1, line, &["all.mcap"]).contains("all.mcap: every picture is damaged"));
    }
    assert!(!shop.path("failed.ply").exists() && !shop.path("failed.mp4").exists());

    shop.tool("mkdir folder", &[]);
    shop.ffmpeg("-i {} -frames:v 6 folder/%d.jpg", &[&dancer()]);
    std::fs::write(shop.path("folder/3.jpg"), [0; 900]).unwrap();
    shop.run("record folder -o folder.mcap --no-track", &[]);
    assert_eq!(captures(SourceSpec::new(shop.path("folder.mcap"))).len(), 5);
}

#[test]
fn one_opening_of_the_sensor_serves_every_mode() {
    let shop = kinect2_station();
    let station = Station::start(&shop, "kinect2", "");
    let openings = || std::fs::read_to_string(shop.path("state.opened")).unwrap().lines().count() as f64;
    for wish in ["booth", "scan", "mirror", "record", "booth"] {
        station.flows();
        station.json("PUT /mode", &format!(r#"{{"mode": "{wish}"}}"#));
        station.flows();
    }
    // A machine that is too busy to hear the sensor starts its driver again.
    assert!(openings() <= 1.0 + station.metric("fitroom_sensor_restarts_total"));
    assert_eq!(station.json("GET /recordings", "").as_array().unwrap().len(), 1);
    set_state(&shop, "denied");
    eventually("the cause", || station.status()["trouble"].as_str().is_some_and(|text| text.contains("udev rule")));
}

/// Whether the screen offers a scan's result. A file starts again after the scan, so its first frames come next.
fn offers_result(shop: &Shop, source: &str) -> bool {
    let station = Station::start(shop, source, "mode = 'booth'");
    station.json("POST /scans", "{}");
    eventually_within(120, "the scan", || station.status()["mode"] == "booth");
    assert!(station.status()["last_error"].is_null(), "{}", station.status());
    let frames = station.metric("fitroom_frames_total");
    let mut is_offered = false;
    eventually("some frames", || {
        is_offered |= station.status()["offers_result"] == true;
        is_offered || station.metric("fitroom_frames_total") > frames + 30.0
    });
    is_offered
}

#[test]
fn a_scan_s_result_is_offered_to_the_person_who_was_scanned_and_not_to_the_next() {
    let shop = Shop::new();
    let turn = turn(&shop);
    let stranger = captures(SourceSpec::new(dancer()).with_frames(0..40)).into_iter().map(|filmed| {
        let mut capture = turn[0].clone();
        let mut picture = Rgb::filled(480, 270, [128; 3]);
        picture.paste(&filmed.colour.into_pixels().unwrap().resized(282, 270), 99, 0);
        capture.colour = Colour::Pixels(picture);
        capture.depth_mm = None;
        capture
    });
    record(&shop, "swapped.mcap", stranger.chain(turn.iter().cloned()));
    assert!(offers_result(&shop, "turn.mcap"));
    assert!(!offers_result(&shop, "swapped.mcap"));
}
