//! The drivers and their supervisor, on doubles of the sensors' libraries.

use std::process::Stdio;

use fitroom_calibration::{Registration, azure};
use fitroom_capture::source::SourceSpec;
use fitroom_capture::{Frame, Vec2};
use serde_json::{Value, json};

use crate::support::doubles::{k4a_station, kinect2_station, set_state};
use crate::support::{Running, Shop, eventually, real_data};

fn frames(shop: &Shop, name: &str) -> impl Iterator<Item = Frame> + use<> {
    let mut source = SourceSpec::new(shop.path(name)).open().unwrap();
    std::iter::from_fn(move || source.next_frame().unwrap())
}

/// The double's box is red, a metre away, and at this place once the picture is the right way round.
fn shows_the_box_at(frame: &Frame, box_px: Vec2, wall_px: Vec2) -> bool {
    let depth = frame.depth.as_ref().unwrap();
    let is_at = |px: Vec2, channel: usize, m: f32| {
        frame.colour.nearest(px)[channel] > 200 && depth.at_m(px).is_some_and(|z| (z - m).abs() < 1e-4)
    };
    is_at(box_px, 0, 1.0) && is_at(wall_px, 2, 3.0)
}

#[test]
fn a_kinect_v2_comes_out_unmirrored_and_registered_through_wraps_dim_light_and_turns() {
    let shop = kinect2_station();
    assert!(shop.run("doctor", &[]).contains("ok       kinect2"));
    for state in ["on", "dim"] {
        set_state(&shop, state);
        shop.run("record kinect2:0042 -o {} --frames ..30 --no-track", &[&format!("{state}.mcap")]);
        // Ten pixels inside the box's left edge, and the wall just outside it.
        assert!(frames(&shop, &format!("{state}.mcap")).all(|frame| shows_the_box_at(
            &frame,
            Vec2::new(452.0, 550.0),
            Vec2::new(375.0, 550.0)
        )));
        let found: Value = serde_json::from_str(&shop.run("inspect {} --json", &[&format!("{state}.mcap")])).unwrap();
        // The rate is the sensor's own clock, however slowly this machine runs.
        assert!(
            (found["fps"].as_f64().unwrap() - 30.0).abs() < 1.0 && found["duration_s"].as_f64() < Some(30.0),
            "{found}"
        );
        assert_eq!(found["depth"]["width"], 512);
        assert!(state == "on" || found["colour"]["pictures"].as_u64() < Some(25), "{found}");
    }
    shop.run("record kinect2 -o portrait.mcap --frames ..2 --rotate 90", &[]);
    let frame = frames(&shop, "portrait.mcap").next().unwrap();
    assert!(
        frame.colour.size() == (1080, 1920)
            && shows_the_box_at(&frame, Vec2::new(530.0, 590.0), Vec2::new(530.0, 1330.0))
    );
}

/// A recording that runs until it is stopped, with its messages in `log`.
struct Session<'a>(&'a Shop, Running);

impl<'a> Session<'a> {
    fn start(shop: &'a Shop, sensor: &str) -> Self {
        let log = std::fs::File::create(shop.path("log")).unwrap();
        Self(
            shop,
            Running(
                shop.command("record {} -o all.mcap --no-track", &[sensor])
                    .stdout(Stdio::null())
                    .stderr(log)
                    .spawn()
                    .unwrap(),
            ),
        )
    }

    fn await_news(&self, news: &str) {
        eventually(news, || {
            std::fs::read_to_string(self.0.path("log")).unwrap().lines().last().is_some_and(|line| line.contains(news))
        });
    }

    fn stop(mut self, signal: &str) -> bool {
        self.0.tool("kill {} {}", &[signal, &self.1.0.id().to_string()]);
        let succeeded = self.1.0.wait().unwrap().success();
        let drivers =
            || std::process::Command::new("pgrep").arg("-f").arg(self.0.path("assets")).output().unwrap().stdout;
        eventually("the driver to end", || drivers().is_empty());
        succeeded
    }
}

#[test]
fn frames_flow_again_after_every_kind_of_fault() {
    let shop = kinect2_station();
    set_state(&shop, "absent");
    let session = Session::start(&shop, "kinect2");
    for (fault, news) in [
        ("absent", "no Kinect v2 was found"),
        ("crash", "crashed"),
        ("hang", "fell silent"),
        ("absent", "no Kinect v2 was found"),
    ] {
        set_state(&shop, fault);
        session.await_news(news);
        set_state(&shop, "on");
        session.await_news("frames are flowing");
    }
    assert!(session.stop("-INT"));
    let times_s: Vec<f64> = frames(&shop, "all.mcap").map(|frame| frame.time_s).collect();
    assert!(
        times_s.is_sorted_by(|a, b| a < b) && times_s.windows(2).filter(|pair| pair[1] - pair[0] > 1.4).count() >= 2,
        "{times_s:?}"
    );
}

#[test]
fn a_failure_is_told_by_its_cause_with_a_remedy_and_not_by_the_clean_up() {
    let shop = kinect2_station();
    set_state(&shop, "denied");
    let session = Session::start(&shop, "kinect2");
    session.await_news("LIBUSB_ERROR_ACCESS. Install fitroom's udev rule");
    set_state(&shop, "usb2");
    session.await_news("too small. Plug it straight into a USB 3 port");
}

#[test]
fn the_driver_runs_where_the_library_s_own_folder_is_hidden() {
    let shop = kinect2_station();
    shop.tool("mv prefix hidden", &[]);
    shop.run("record kinect2 -o one.mcap --frames ..1 --no-track", &[]);
    assert_eq!(frames(&shop, "one.mcap").count(), 1);
}

#[test]
fn a_kill_leaves_a_whole_recording_and_no_hung_driver() {
    let shop = kinect2_station();
    let session = Session::start(&shop, "kinect2");
    eventually("some frames", || {
        SourceSpec::new(shop.path("all.mcap")).open().is_ok_and(|source| source.about().expected_frames > Some(15))
    });
    set_state(&shop, "hang");
    assert!(!session.stop("-KILL"));
    assert!(frames(&shop, "all.mcap").count() > 15);
    assert!(shop.run("inspect all.mcap", &[]).contains("was not closed"));
}

#[test]
fn missing_drivers_say_how_to_get_them() {
    let shop = Shop::new();
    shop.tool("mkdir bare", &[]);
    assert!(shop.fail(1, "inspect kinect2 --assets bare", &[]).contains("fitroom assets install --kinect2"));
    assert!(shop.fail(1, "inspect k4a:first", &[]).contains("must be a number"));
    let shop = k4a_station(false);
    assert!(shop.fail(1, "assets install --kinect2 nowhere", &[]).contains("libfreenect2"));
    assert!(shop.run("doctor", &[]).contains("ok       k4a"));
    let session = Session::start(&shop, "k4a:99");
    session.await_news("sensors were found");
    assert!(!session.stop("-TERM") && !shop.path("all.mcap").exists());
}

/// The double, with a real sensor's calibration, which is returned too.
fn k4a_with_calibration() -> (Shop, Vec<u8>) {
    let shop = k4a_station(true);
    let recording = std::fs::read(real_data("rgbd/azure_kinect_recording.mkv")).unwrap();
    let start = recording.windows(24).position(|text| text == b"{\"CalibrationInformation").unwrap();
    let json = serde_json::Deserializer::from_slice(&recording[start..])
        .into_iter::<Value>()
        .next()
        .unwrap()
        .unwrap()
        .to_string()
        .into_bytes();
    std::fs::write(shop.path("calibration"), &json).unwrap();
    shop.ffmpeg("-f lavfi -i color=red:size=1920x1080 -frames:v 1 -f mjpeg pictures", &[]);
    (shop, json)
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn k4a_skips_damaged_pictures_knows_the_mains_and_stays_off_the_network() {
    let (shop, _) = k4a_with_calibration();
    let noted = || {
        let notes = std::fs::read_to_string(shop.path("state.noted")).unwrap();
        std::fs::remove_file(shop.path("state.noted")).unwrap();
        notes
    };
    set_state(&shop, "on damaged");
    let output = shop.command("record k4a -o all.mcap --frames ..40 --no-track --mains 50", &[]).output().unwrap();
    assert!(
        output.status.success() && String::from_utf8_lossy(&output.stderr).contains("damaged pictures were skipped")
    );
    assert!((10..40).contains(&frames(&shop, "all.mcap").count()));
    assert!(noted().starts_with("broadcasts 0\nmains 50\n"));
    let mut record = shop.command("record k4a-net:0 -o net.mcap --frames ..6 --no-track", &[]);
    assert!(record.env("TZ", "America/Toronto").output().unwrap().status.success());
    assert!(noted().starts_with("broadcasts 1\nmains 60\n"));
    set_state(&shop, "on headless");
    Session::start(&shop, "k4a").await_news("error code: 204. The depth engine needs OpenGL 4.4 even with no window");
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn k4a_streams_recovers_and_registers_as_the_real_library_does() {
    let (shop, mut json) = k4a_with_calibration();
    let session = Session::start(&shop, "k4a");
    eventually("the recording", || shop.path("all.mcap").exists());
    set_state(&shop, "absent");
    session.await_news("0 sensors were found");
    set_state(&shop, "on");
    session.await_news("frames are flowing");
    assert!(session.stop("-INT"));

    let found: Value = serde_json::from_str(&shop.run("inspect all.mcap --json", &[])).unwrap();
    assert_eq!(found["depth_range_m"], json!([2.0, 2.0, 2.0]));
    let from_device = serde_json::from_value(found["calibration"].clone()).unwrap();
    let from_file = azure::from_json(&json, Some((1920, 1080)), Some((640, 576))).unwrap();
    json.push(0);
    // SAFETY: the double is our own, and this is its function's signature.
    let library = unsafe { libloading::Library::new(shop.path("assets/libk4a.so")).unwrap() };
    type Mapping = unsafe extern "C" fn(*mut u8, usize, f32, *const f32, *mut f32) -> i32;
    // SAFETY: as above.
    let real: Mapping = unsafe { *library.get("double_depth_to_colour").unwrap() };
    for table in [from_device, from_file].map(|calibration| Registration::new(&calibration).unwrap()) {
        for (x, y, z_mm) in
            [(320, 288, 1000.0), (60, 200, 600.0), (560, 180, 2500.0), (200, 440, 4500.0), (500, 400, 1500.0)]
        {
            let mut theirs = Vec2::zeros();
            // SAFETY: each pointer is to as much as the function reads or writes.
            let valid = unsafe {
                real(json.as_mut_ptr(), json.len(), z_mm, [x as f32, y as f32].as_ptr(), theirs.as_mut_ptr())
            };
            assert_eq!(valid, 1);
            assert!(
                (table.colour_px((x, y), z_mm) - theirs).norm() < 0.25,
                "{x} {y}: {} {theirs}",
                table.colour_px((x, y), z_mm)
            );
        }
    }
}
