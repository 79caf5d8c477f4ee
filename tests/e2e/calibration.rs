use fitroom_calibration::Camera;
use fitroom_capture::picture::{Plane, save};
use fitroom_capture::{Vec2, Vec3};
use nalgebra::Rotation3;
use serde_json::Value;

use crate::support::{Shop, fixture, picture, real_data};

fn measured(shop: &Shop, line: &str, values: &[&str]) -> impl Fn(&str) -> f64 + use<> {
    let figures: Value = serde_json::from_str(&shop.run(&format!("calibrate {line} --json"), values)).unwrap();
    move |pointer| figures.pointer(pointer).unwrap().as_f64().unwrap()
}

#[test]
fn the_printed_board_seen_by_two_known_cameras_gives_them_back() {
    let shop = Shop::new();
    shop.run("calibrate board -o board.png", &[]);
    let paper = picture(&shop.path("board.png")).grey().resized(877, 620);
    let camera = Camera {
        distortion: [-0.15, 0.04, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
        ..Camera::pinhole((640, 480), [520.0, 520.0, 325.0, 236.0])
    };
    let rays = Plane::from_fn(640, 480, |x, y| camera.ray(Vec2::new(x as f32, y as f32)).unwrap());
    let tilts =
        [(0.5, 0.0), (-0.5, 0.1), (0.0, 0.5), (0.1, -0.5), (0.35, 0.35), (-0.35, -0.35), (-0.3, 0.4), (0.4, -0.3)];
    for (n, (pitch, yaw)) in tilts.into_iter().enumerate() {
        for (side, offset_m) in [("left", -0.03), ("right", 0.03)] {
            let board_from_camera = Rotation3::from_euler_angles(pitch, yaw, 0.1 * n as f32 - 0.3);
            let origin_m = board_from_camera * Vec3::new(offset_m + 0.1 * yaw, 0.1 * pitch, -0.42);
            let view = rays.map(|ray| {
                let ray = board_from_camera * ray;
                let on_paper_m = (origin_m - ray * origin_m.z / ray.z).xy() + Vec2::new(0.297, 0.21) / 2.0;
                paper.sample(on_paper_m * 877.0 / 0.297) as u8
            });
            save(&view.blurred(0.8), &shop.path(&format!("views/{side}{n}.png"))).unwrap();
        }
    }
    let figure = measured(&shop, "stereo views -o pair.yml", &[]);
    assert!(
        (figure("/first/fx") - 520.0).abs() < 1.5
            && (figure("/second/cx") - 325.0).abs() < 2.0
            && figure("/rms_px") < 0.15
    );
    assert!((figure("/translation_m/0") + 0.06).abs() < 5e-4);
    assert!(
        (measured(&shop, "show pair.yml", &[])("/depth/link/colour_from_depth/translation_m/0") + 0.06).abs() < 5e-4
    );
    assert!(shop.fail(2, "calibrate camera views", &[]).contains("two series"));
    assert!(shop.fail(1, "calibrate camera views/left1.png views/left1.png views/left1.png", &[]).contains("tilt it"));
    assert!(shop.fail(1, "calibrate stereo views --corners 12x9", &[]).contains("check --corners"));
}

#[test]
fn the_floor_gives_the_height_and_tilt_that_the_fixtures_were_made_with() {
    let shop = Shop::new();
    for name in ["model-v1.mcap", "short-portrait-v1.mcap"] {
        let figure = measured(&shop, "floor {} -o floor.yml", &[&fixture(name)]);
        assert!(
            (figure("/height_m") - 1.2).abs() < 0.015
                && (figure("/tilt_deg") - 8.0).abs() < 0.3
                && figure("/roll_deg").abs() < 0.3
        );
    }
    assert!(shop.fail(1, "calibrate floor {}", &[&crate::support::dancer()]).contains("no depth"));
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn real_pictures_give_opencvs_focal_length_within_half_a_percent() {
    let shop = Shop::new();
    let reference = measured(&shop, "show {}", &[&real_data("calibration/left_intrinsics.yml")])("/colour/focal_px/0");
    let figure = measured(&shop, "stereo {}", &[&real_data("calibration")]);
    assert!((reference - 535.92).abs() < 0.01);
    assert!(
        ["/first/fx", "/first/fy"].iter().all(|name| (figure(name) / reference - 1.0).abs() < 0.005),
        "{}",
        figure("/first/fx")
    );
}
