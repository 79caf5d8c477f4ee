//! The booth, on simulated turns and on a real Kinect's frames.

use std::f32::consts::TAU;

use fitroom::mesh::{Extras, Mesh, read, write};
use fitroom_capture::Vec3;

use crate::support::bodies::{validate_glb, write_poser_bvh};
use crate::support::scans::{mean_absolute, mesh, surface_error_mm, tape_differences_mm, trajectory_error};
use crate::support::{Display, Running, Shop, eventually, fixture, real_data};

const QUICK: &str = "--sway 10mm --colour-size 120 --fps 10";

fn shop_with_turn(filming: &str) -> Shop {
    let shop = Shop::new();
    shop.run("body make --height 176cm --waist 84cm -o body.glb", &[]);
    shop.run(&format!("simulate body.glb {QUICK} {filming} -o turn.mcap"), &[]);
    shop
}

fn problems(shop: &Shop) -> String {
    shop.json("scan.json")["problems"].to_string()
}

fn check_accuracy(shop: &Shop, truth: &str) {
    let [mean, most] = surface_error_mm(&mesh(shop, "scan.ply"), &mesh(shop, truth));
    let [large, small] = tape_differences_mm(shop, "scan.json", truth);
    assert!(mean < 2.5 && most < 6.0, "{mean} {most}");
    assert!(mean_absolute(&large) < 9.0 && mean_absolute(&small) < 4.0, "{large:?} {small:?}");
}

#[test]
fn a_turn_becomes_a_closed_coloured_measured_and_rigged_body_that_can_be_kept_and_erased() {
    let shop = Shop::new();
    shop.run("body make --height 176cm --waist 84cm -o body.ply", &[]);
    let mut body = mesh(&shop, "body.ply");
    body.colours = body.points.iter().map(|point| if point.x > 0.0 { [220, 30, 30] } else { [30, 30, 220] }).collect();
    write(&body, Extras::default(), &shop.path("body.ply")).unwrap();
    shop.run(&format!("simulate body.ply {QUICK} --frames 100 --fidget 8mm -o turn.mcap"), &[]);
    shop.run("scan turn.mcap -o scan.ply --report scan.json --trajectory path.txt --keep {}", &["<b>visit"]);
    check_accuracy(&shop, "body.ply");
    let scan = read(&shop.path("scan.ply")).unwrap();
    assert_eq!((scan.repairs.open_edges, scan.repairs.pieces, scan.mesh.bounds().0.y), (0, 1, 0.0));
    let on_left = scan.mesh.points.iter().zip(&scan.mesh.colours).filter(|(point, _)| point.x > 0.1);
    assert!(
        on_left.clone().filter(|(_, colour)| colour[0] > 2 * colour[2].min(127)).count() * 10 > 9 * on_left.count()
    );
    let (poses, place_cm, turn_deg) = trajectory_error(&shop.path("path.txt"), &shop.path("turn.truth/trajectory.txt"));
    assert!(poses == 100 && place_cm < 3.0 && turn_deg < 1.5, "{poses} {place_cm} {turn_deg}");
    validate_glb(&shop, "scan.rigged.glb");
    let page = std::fs::read_to_string(shop.path("scan.html")).unwrap();
    assert!(page.contains("&lt;b&gt;visit") && page.contains("<th>waist<") && page.matches("src=\"data:").count() == 2);

    assert!(shop.run("scans list", &[]).contains("cm  <b>visit"));
    assert!(shop.fail(1, "scan turn.mcap -o again.ply --keep {}", &["<b>visit"]).contains("already"));
    shop.run("scans export {} -o out/", &["<b>visit"]);
    assert_eq!(std::fs::read_to_string(shop.path("out/scan.html")).unwrap(), page);
    shop.run("scans erase {}", &["<b>visit"]);
    assert_eq!(shop.run("scans list", &[]), "");
    for file in std::fs::read_dir(shop.path("store")).unwrap().flatten().filter(|entry| entry.path().is_file()) {
        assert!(
            !std::fs::read(file.path()).unwrap().windows(8).any(|bytes| bytes == b"<b>visit" || bytes == b"<!doctyp")
        );
    }
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn a_body_from_outside_the_shape_model_is_scanned_truly_by_a_sensor_on_its_side() {
    let shop = Shop::new();
    let body = real_data("bodies/garmentcode/f_smpl_average_A40.obj");
    shop.run(&format!("simulate {{}} {QUICK} --frames 150 --portrait -o turn.mcap"), &[&body]);
    shop.run("scan turn.mcap -o scan.ply --report scan.json", &[]);
    check_accuracy(&shop, "turn.truth/mesh.ply");
}

#[test]
fn someone_who_shuffles_round_on_the_spot_is_measured() {
    let shop = Shop::new();
    let frame = |n: usize| {
        let time_s = n as f32 / 10.0;
        let mut turns = [0.0; 3 * 18];
        turns[3 * 5 + 1] = -35.0;
        turns[3 * 9 + 1] = 35.0;
        // The feet lift in turn, and lag behind the hips in between.
        for (thigh, phase) in [(12, 0.0), (15, 0.5)] {
            let step = TAU * (0.7 * time_s + phase);
            let lift = step.sin().max(0.0).powi(2);
            turns[3 * thigh] = -8.0 * lift;
            turns[3 * thigh + 2] = -7.0 * step.cos();
            turns[3 * thigh + 3] = 16.0 * lift;
            turns[3 * thigh + 1] = if thigh == 12 { -5.0 } else { 5.0 };
        }
        let yaw_deg = 18.5 * time_s + 2.0 * (TAU * 1.4 * time_s).sin();
        format!(
            "{} {} 95 {yaw_deg} {}\n",
            4.0 * (0.5 * time_s).sin(),
            4.0 * (0.3 * time_s).cos(),
            turns.map(|turn| turn.to_string()).join(" ")
        )
    };
    write_poser_bvh(&shop, "shuffle.bvh", &Vec::from_iter((0..200).map(frame)));
    shop.run("body make --height 168cm --hip 104cm -o body.glb", &[]);
    shop.run(&format!("simulate body.glb {QUICK} --motion shuffle.bvh -o turn.mcap"), &[]);
    shop.run("scan turn.mcap -o scan.ply --report scan.json", &[]);
    let [large, _] = tape_differences_mm(&shop, "scan.json", "body.glb");
    assert!(mean_absolute(&large) < 12.0, "{large:?}");
}

#[test]
fn a_half_length_close_up_is_true_but_is_not_measured() {
    let shop = shop_with_turn("--frames 100 --distance 1.1m --sensor-height 1.45m");
    shop.run("scan turn.mcap -o scan.ply --report scan.json", &[]);
    assert!(problems(&shop).contains("the feet") && shop.json("scan.json")["measurements"].is_null());
    let mut scan = mesh(&shop, "scan.ply");
    let mut body = mesh(&shop, "body.glb");
    // Both from the chest up, with their crowns level.
    for mesh in [&mut scan, &mut body] {
        let top_m = mesh.bounds().1.y;
        let kept = mesh.triangles.iter().copied().filter(|triangle| mesh.points[triangle[0] as usize].y > top_m - 0.5);
        *mesh = Mesh::new("", mesh.points.iter().map(|point| point - Vec3::y() * top_m).collect(), kept.collect());
        mesh.keep_pieces(|_, _| true);
        // The lowest corner depends on the triangles' size, so the cut itself is their floor.
        mesh.points.iter_mut().for_each(|point| point.y = (point.y + 0.5).max(0.0));
    }
    assert!(surface_error_mm(&scan, &body)[0] < 4.0, "{:?}", surface_error_mm(&scan, &body));
}

#[test]
fn half_a_turn_says_so_and_gives_no_measurements() {
    let shop = shop_with_turn("--frames 50 --turns 0.5");
    shop.run("scan turn.mcap -o scan.ply --voxel 8mm --report scan.json", &[]);
    assert!(
        problems(&shop).contains("degrees of the turn were not seen")
            && shop.json("scan.json")["measurements"].is_null()
    );
    let page = std::fs::read_to_string(shop.path("scan.html")).unwrap();
    assert!(page.contains("cannot be measured") && !page.contains("<table"));
    shop.ffmpeg("-f lavfi -i testsrc=duration=0.2 plain.mp4", &[]);
    assert!(shop.fail(1, "scan plain.mp4 -o none.ply", &[]).contains("plain.mp4: there is no depth"));
    assert!(shop.fail(2, "scan {} -o none.ply --voxel 1m", &[&fixture("model-v1.mcap")]).contains("50mm"));
    assert!(!shop.path("none.ply").exists());
}

#[test]
fn frames_that_cannot_be_tracked_are_skipped_and_the_scan_goes_on() {
    use fitroom::scan::{DepthSegmenter, Scanner};
    let shop = shop_with_turn("--frames 120");
    let mut source = fitroom_capture::source::SourceSpec::new(shop.path("turn.mcap")).open().unwrap();
    let mut scanner = Scanner::new(0.006);
    let mut segmenter = DepthSegmenter::new(false, 4.5);
    while let Some(capture) = source.next_capture().unwrap() {
        let index = capture.index;
        let mut frame = source.develop_depth(capture).unwrap().unwrap();
        // First a blank sensor, then a picture that is torn.
        match index {
            30..36 => frame.mm = frame.mm.map(|_| 0),
            70..76 => frame.mm.pixels_mut().iter_mut().enumerate().for_each(|(n, mm)| *mm += (n / 512 % 40 * 4) as u16),
            _ => {}
        }
        scanner.add(segmenter.frame(frame));
    }
    let scan = scanner.finish().unwrap();
    assert_eq!((scan.quality.frames_tracked, scan.quality.problems(false)), (108, vec![]));
    assert!(surface_error_mm(&scan.mesh, &mesh(&shop, "body.glb"))[0] < 2.5);
}

#[test]
fn the_window_shows_the_model_and_the_ring_and_enter_ends_the_scan() {
    let shop = shop_with_turn("--frames 120 --turns 0.9");
    let display = Display::start();
    let mut command = shop.command("scan turn.mcap --real-time --loop --voxel 8mm --mesh-only -o scan.ply", &[]);
    let mut scanning =
        Running(command.env("DISPLAY", &display.name).stdout(std::process::Stdio::null()).spawn().unwrap());
    display.focus();
    eventually("the model and some of the ring", || {
        let screen = display.screenshot(&shop);
        let skin = screen.pixels().iter().filter(|&&[r, g, b]| r > 120 && r > g && g > b).count();
        skin > 20_000 && screen.pixels().iter().filter(|&&pixel| pixel == [60, 200, 130]).count() > 2000
    });
    display.xdotool("key Return");
    assert!(scanning.0.wait().unwrap().success() && shop.path("scan.ply").exists());
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn a_hand_held_kinect_is_followed_over_a_desk() {
    let shop = Shop::new();
    let folder = real_data("rgbd/tum_fr1_rpy");
    shop.run("scan {} --scene --voxel 8mm -o desk.ply --trajectory path.txt", &[&folder]);
    let (poses, place_cm, turn_deg) =
        trajectory_error(&shop.path("path.txt"), format!("{folder}/groundtruth.txt").as_ref());
    assert!(poses == 200 && place_cm < 5.6 && turn_deg < 3.2, "{poses} {place_cm} {turn_deg}");
}
