use fitroom_capture::picture::{Plane, Rgb, save};
use fitroom_capture::source::SourceSpec;
use rand::{Rng, SeedableRng, rngs::StdRng};
use serde_json::{Value, json};

use crate::stocked_shop;
use crate::support::{Shop, dancer, fixture, real_data};

fn inspect(shop: &Shop, source: &str) -> Value {
    serde_json::from_str(&shop.run("inspect {} --json", &[source])).unwrap()
}

/// The messages of each topic, as the Python `mcap` package decodes them.
fn in_python(shop: &Shop, recording: &str) -> Value {
    let python = std::env::var("FITROOM_TEST_PYTHON").expect("`make test` sets FITROOM_TEST_PYTHON");
    serde_json::from_str(
        &shop.tool("{} {} {}", &[&python, concat!(env!("CARGO_MANIFEST_DIR"), "/tests/read_recording.py"), recording]),
    )
    .unwrap()
}

#[test]
fn a_first_version_recording_converts_without_loss_and_python_decodes_it() {
    let shop = Shop::new();
    let old = fixture("model-v1.mcap");
    shop.run("record {} -o new.mcap", &[&old]);
    let found = inspect(&shop, "new.mcap");
    assert_eq!(found, inspect(&shop, &old));
    assert_eq!(
        [&found["frames"], &found["dropped_frames"], &found["gaps"][0]["after_frame"], &found["fps"]],
        [&json!(12), &json!(2), &json!(7), &json!(30.0)]
    );
    assert_eq!(shop.track("new.mcap", &[]), shop.track("{}", &[&old]));

    let topics = in_python(&shop, "new.mcap");
    assert_eq!(topics.as_object().unwrap().keys().next().unwrap(), "/color/camera_info");
    assert_eq!(
        [&topics["/color/camera_info"][0]["k"][2], &topics["/depth/camera_info"][0]["size"]],
        [&json!(241.0), &json!([240, 200])]
    );
    let near =
        |value: &Value, truth: f64, slack: f64| assert!((value.as_f64().unwrap() - truth).abs() < slack, "{value}");
    near(&topics["/tf_static"][0]["x"], 0.05, 1e-6);
    // The middle of the picture is the mannequin's hip, and the first joint its nose.
    near(&topics["/depth/image/compressed"][11]["middle"], 2450.0, 40.0);
    near(&topics["/skeleton"][11]["z"], 2.32, 0.01);
    assert_eq!(topics["/color/image/compressed"][11]["size"], json!([480, 360]));
}

#[test]
fn replay_is_repeatable_and_seeks_loops_and_keeps_time() {
    let shop = stocked_shop();
    shop.run("record {} --frames 100..130 -o dance.mcap", &[&dancer()]);
    ["one/", "two/"].iter().for_each(|folder| drop(shop.run("replay dance.mcap --wear red -o {}", &[folder])));
    shop.tool("diff -r one two", &[]);
    let all = shop.track("dance.mcap", &[]);
    let live = shop.track("{} --frames 100..130 --track-rate 15", &[&dancer()]);
    assert!(all.iter().zip(&live).all(|(stored, live)| stored["joints"] == live["joints"]));
    assert_ne!(shop.track("dance.mcap --retrack", &[])[9]["joints"], all[9]["joints"]);
    (0..30)
        .step_by(4)
        .for_each(|first| assert_eq!(shop.track("dance.mcap --frames {}", &[&format!("{first}..")]), all[first..]));
    assert_eq!(shop.track("dance.mcap --start 0.99", &[]), all[25..]);
    let twice = shop.track("dance.mcap --frames 20.. --loop=2 --real-time --report run.json", &[]);
    assert_eq!((twice.len(), &twice[13]["joints"], twice[13]["frame"].as_u64()), (20, &all[23]["joints"], Some(33)));
    // Only a lower bound, which a slow machine cannot break.
    assert!(shop.json("run.json")["elapsed_s"].as_f64() > Some(0.75));
}

#[test]
fn a_full_disk_leaves_a_whole_recording_and_the_file_it_replaced() {
    let shop = Shop::new();
    std::fs::write(shop.path("full.mcap"), "older").unwrap();
    // A limit on file size fails a write part of the way through, as a full disk does.
    let script = "trap '' XFSZ; ulimit -f 1500; \"$0\" record \"$1\" --no-track -o full.mcap 2>&1; test $? = 1";
    let said = shop.tool("bash -c {} {} {}", &[script, env!("CARGO_BIN_EXE_fitroom"), &dancer()]);
    let frames = inspect(&shop, "full.mcap")["frames"].as_u64().unwrap();
    assert!(frames > 20 && said.contains(&format!("The {frames} frames before are saved")), "{said}");
    assert!(shop.path("full.mcap").metadata().unwrap().len() > 1500 * 1024 * (frames - 10) / frames);
    assert_eq!(in_python(&shop, "full.mcap")["/color/image/compressed"].as_array().unwrap().len() as u64, frames);
    assert_eq!(std::fs::read(shop.path("full.previous-1.mcap")).unwrap(), b"older");
}

/// How many frames can be read before the end or an error.
fn readable(shop: &Shop, name: &str, bytes: &[u8]) -> usize {
    std::fs::write(shop.path(name), bytes).unwrap();
    let Ok(mut source) = SourceSpec::new(shop.path(name)).open() else { return 0 };
    std::iter::from_fn(|| source.next_frame().ok()?).count()
}

#[test]
fn a_cut_recording_opens_and_a_damaged_one_never_panics() {
    let shop = Shop::new();
    let whole = std::fs::read(fixture("model-v1.mcap")).unwrap();
    let mut random = StdRng::seed_from_u64(5);
    let counts: Vec<usize> = (0..=20).map(|n| readable(&shop, "cut.mcap", &whole[..whole.len() * n / 20])).collect();
    assert!(counts.is_sorted() && counts[19] >= 9 && counts[20] == 12, "{counts:?}");
    for n in 0..60 {
        let mut damaged = whole.clone();
        let at = if n < 30 { 4 * n } else { random.random_range(0..whole.len()) };
        damaged[at] ^= random.random_range(1..=255u8);
        let frames = readable(&shop, "damaged.mcap", &damaged);
        assert!(frames < 12 || !(200..whole.len() - 20_000).contains(&at), "a change at byte {at} went unnoticed");
    }
}

fn write_pair(shop: &Shop, names: [&str; 2], depth_size: (usize, usize), units: u16) {
    save(&Rgb::filled(64, 48, [90; 3]), &shop.path(names[0])).unwrap();
    save(&Plane::filled(depth_size.0, depth_size.1, units), &shop.path(names[1])).unwrap();
}

#[test]
fn folders_of_each_layout_convert_and_their_faults_are_named() {
    let shop = Shop::new();
    for n in [1, 2, 3, 6, 7] {
        write_pair(&shop, [&format!("o3d/image/{n}.jpg"), &format!("o3d/depth/{n}.png")], (64, 48), 1500);
        write_pair(&shop, [&format!("plain/{n}-color.png"), &format!("plain/{n}-depth.png")], (64, 48), 7500);
    }
    std::fs::write(
        shop.path("o3d/camera_intrinsic.json"),
        r#"{"width": 64, "height": 48, "intrinsic_matrix": [50,0,0, 0,51,0, 31,23,1]}"#,
    )
    .unwrap();
    for options in ["o3d", "plain --intrinsics 50,51,31,23 --depth-scale 5000"] {
        shop.run(&format!("record {options} -o out.mcap --no-track"), &[]);
        let found = inspect(&shop, "out.mcap");
        assert_eq!(
            [&found["frames"], &found["dropped_frames"], &found["depth_range_m"][1]],
            [&json!(5), &json!(2), &json!(1.5)]
        );
        assert_eq!(found["calibration"]["colour"]["centre_px"], json!([31.0, 23.0]));
    }
    let good = std::fs::read(shop.path("out.mcap")).unwrap();
    write_pair(&shop, ["square/color0.png", "square/depth0.png"], (32, 32), 1500);
    write_pair(&shop, ["o3d/image/7.jpg", "o3d/depth/7.png"], (60, 48), 1500);
    write_pair(&shop, ["eight/depth0.png", "eight/color0.png"], (64, 48), 1500);
    let faults = [
        ("plain --depth-scale 5000", "no calibration; give --intrinsics"),
        ("plain --intrinsics 50,51,31,23", "--depth-scale"),
        ("plain --intrinsics 50,51,31,23 --depth-scale 50000", "--depth-scale"),
        ("plain --intrinsics 525,525,320,240 --depth-scale 5000", "lies outside the 64x48 picture"),
        ("square --intrinsics 50,51,31,23", "the depth pictures are 32x32, but the calibration is for 64x48"),
        ("o3d", "7.png: is 60x48"),
        ("eight --intrinsics 50,51,31,23", "depth0.png: depth must be one 16-bit channel"),
    ];
    for (options, cause) in faults {
        let said = shop.fail(1, &format!("record {options} -o out.mcap --no-track"), &[]);
        assert!(said.contains(cause) && std::fs::read(shop.path("out.mcap")).unwrap() == good, "{options}: {said}");
    }
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn real_tum_and_azure_data_keep_every_depth_picture() {
    let shop = Shop::new();
    let tum = real_data("rgbd/tum_fr1_rpy");
    let azure = real_data("rgbd/azure_kinect_recording.mkv");
    let found = inspect(&shop, &tum);
    assert_eq!(
        [&found["frames"], &found["colour"]["pictures"], &found["calibration"]["colour"]["focal_px"][0]],
        [&json!(200), &json!(40), &json!(517.3)]
    );
    shop.run("record {} --frames ..12 -o tum.mcap", &[&tum]);
    shop.run("record {} -o azure.mcap", &[&azure]);
    let first_depth = |name: &str| {
        SourceSpec::new(shop.path(name)).open().unwrap().next_capture().unwrap().unwrap().depth_mm.unwrap()
    };
    let units = fitroom_capture::picture::open_depth(format!("{tum}/depth/1305031229.528784.png").as_ref()).unwrap();
    assert!(first_depth("tum.mcap") == units.map(|units| (units + 2) / 5));
    shop.ffmpeg("-i {} -map 0:1 -frames:v 1 depth.png", &[&azure]);
    assert!(first_depth("azure.mcap") == fitroom_capture::picture::open_depth(&shop.path("depth.png")).unwrap());
    assert_eq!(inspect(&shop, "azure.mcap")["calibration"], inspect(&shop, &azure)["calibration"]);

    let whole = std::fs::read(&azure).unwrap();
    let mut random = StdRng::seed_from_u64(6);
    std::fs::write(shop.path("cut.mkv"), &whole[..whole.len() - 300_000]).unwrap();
    assert!(shop.fail(1, "inspect cut.mkv", &[]).contains("cut off"));
    let intact = (0..20).filter(|_| {
        let mut damaged = whole.clone();
        (0..4).for_each(|_| damaged[random.random_range(0..7000)] = random.random());
        readable(&shop, "damaged.mkv", &damaged) > 0
    });
    assert!((1..20).contains(&intact.count()));
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn sdk_skeletons_keep_their_sides_alone_beside_a_video_and_in_a_recording() {
    let shop = Shop::new();
    std::fs::copy(real_data("skeletons/Ges01_wavehand.csv"), shop.path("wave.csv")).unwrap();
    let alone = shop.track("wave.csv", &[]);
    // The file's first left shoulder is -0.182225, 0.132765, 2.65393, and she faces the sensor.
    assert_eq!(alone[0]["joints"]["left_shoulder"]["m"], json!([0.1822, -0.1328, 2.6539]));
    assert!(crate::support::measure::joint(&alone[0], "left_shoulder").x > 500.0);
    assert!(alone[0]["joints"]["nose"]["m"][2].as_f64() < alone[0]["joints"]["left_ear"]["m"][2].as_f64());
    shop.ffmpeg("-f lavfi -i color=gray:size=960x540:rate=15:duration=1 wave.mp4", &[]);
    shop.run("record wave.mp4 -o wave.mcap", &[]);
    assert_eq!(shop.track("wave.mcap", &[])[10]["joints"], alone[20]["joints"]);
}
