//! Pictures, videos and capture folders as phones and other programs write them.

use fitroom::mesh::read;
use fitroom_capture::picture::{Plane, Rgb, open_rgb, save};
use fitroom_capture::source::{SourceSpec, is_picture};
use serde_json::Value;

use crate::support::{Shop, real_data, small_file};

const RED: [u8; 3] = [192, 29, 43];

fn assert_near(found: [u8; 3], wanted: [u8; 3], what: &str) {
    assert!(found.iter().zip(wanted).all(|(own, wanted)| own.abs_diff(wanted) <= 5), "{what}: {found:?}");
}

fn first_pixel(shop: &Shop, name: &str) -> [u8; 3] {
    SourceSpec::new(shop.path(name)).open().unwrap().next_frame().unwrap().unwrap().colour[(32, 40)]
}

#[test]
fn pictures_are_known_by_their_content() {
    let shop = Shop::new();
    save(&Rgb::from_fn(64, 64, |_, y| if y < 16 { [32, 64, 192] } else { RED }), &shop.path("banner.png")).unwrap();
    shop.ffmpeg("-i banner.png banner.tif -q:v 1 -pix_fmt yuvj444p banner.jpg", &[]);
    let own = ["banner.tif", "banner.jpg"].map(|name| shop.path(name).display().to_string());
    for file in [small_file("banner.heic"), small_file("banner.avif")].iter().chain(&own) {
        for name in ["download", "photo.jfif", "photo.png"] {
            std::fs::copy(file, shop.path(name)).unwrap();
            assert!(is_picture(&shop.path(name)));
            let photo = open_rgb(&shop.path(name)).unwrap();
            assert_near(photo[(32, 40)], RED, file);
            assert_near(photo[(32, 6)], [32, 64, 192], file);
        }
    }
}

#[test]
fn a_video_gives_the_same_red_in_any_matrix_range_gamut_and_dynamic_range() {
    let shop = Shop::new();
    save(&Rgb::filled(64, 64, RED), &shop.path("red.png")).unwrap();
    for (matrix, range, primaries, transfer) in [
        ("bt709", "tv", "bt709", "bt709"),
        ("smpte170m", "pc", "bt709", "bt709"),
        ("bt709", "tv", "smpte432", "bt709"),
        ("bt2020nc", "tv", "bt2020", "bt709"),
        ("bt2020nc", "tv", "bt2020", "arib-std-b67"),
        ("bt2020nc", "tv", "bt2020", "smpte2084"),
    ] {
        // zimg converts, which shares nothing with fitroom.
        let filters = format!(
            "format=gbrp,zscale=pin=bt709:tin=bt709:m={matrix}:r={range}:p={primaries}:t={transfer}:npl=203,format=yuv420p10le"
        );
        let tags =
            format!("-colorspace {matrix} -color_range {range} -color_primaries {primaries} -color_trc {transfer}");
        shop.ffmpeg(&format!("-i red.png -vf {filters} {tags} -c:v libx264 -qp 0 red.mov"), &[]);
        assert_near(first_pixel(&shop, "red.mov"), RED, &tags);
    }
    let mut video = fitroom_capture::VideoWriter::create(&shop.path("ours.mp4")).unwrap();
    video.write(&Rgb::filled(64, 64, RED), 0.0).unwrap();
    video.finish().unwrap();
    assert_near(first_pixel(&shop, "ours.mp4"), RED, "ours");
    let tags = shop.tool("ffprobe -v error -show_entries stream=color_range,color_space,color_transfer,color_primaries -of csv=p=0 ours.mp4", &[]);
    assert_eq!(tags.trim(), "tv,smpte170m,bt709,bt709");
}

/// A red panel 0.5 m wide at one metre, before a wall at two: colour at 512x384 and depth at 128x96.
fn write_phone_pictures(shop: &Shop, colour_folder: &str) {
    shop.tool("mkdir -p {} phone/depth", &[colour_folder]);
    let is_panel = |x: usize, y: usize| (39..89).contains(&x) && (30..66).contains(&y);
    for n in 0..5 {
        let colour = Rgb::from_fn(512, 384, |x, y| if is_panel(x / 4, y / 4) { RED } else { [150; 3] });
        save(&colour, &shop.path(&format!("{colour_folder}/{n:06}.png"))).unwrap();
        let depth_mm = Plane::from_fn(128, 96, |x, y| if is_panel(x, y) { 1000u16 } else { 2000 });
        save(&depth_mm, &shop.path(&format!("phone/depth/{n:06}.png"))).unwrap();
    }
}

fn assert_scans_the_panel(shop: &Shop, options: &str) {
    shop.run(&format!("scan phone --scene -o scene.ply {options}"), &[]);
    let mesh = read(&shop.path("scene.ply")).unwrap().mesh;
    let red = mesh.points.iter().zip(&mesh.colours).filter(|(_, colour)| colour[0] > 170 && colour[1] < 60);
    let (left, right) =
        red.fold((f32::MAX, f32::MIN), |(left, right), (point, _)| (left.min(point.x), right.max(point.x)));
    assert!((right - left - 0.5).abs() < 0.05, "{options}: {left} {right}");
}

fn fps(shop: &Shop, options: &str) -> f64 {
    serde_json::from_str::<Value>(&shop.run(&format!("inspect phone --json {options}"), &[])).unwrap()["fps"]
        .as_f64()
        .unwrap()
}

#[test]
fn depth_that_is_smaller_than_its_calibration_is_scaled_and_a_folder_keeps_its_rate() {
    let shop = Shop::new();
    write_phone_pictures(&shop, "phone/color");
    let lens = r#"{"width": 512, "height": 384, "fps": 15, "intrinsic_matrix": [400,0,0,0,400,0,255.5,191.5,1]}"#;
    std::fs::write(shop.path("phone/intrinsic.json"), lens).unwrap();
    ["", "--intrinsics 100,100,63.5,47.5"].iter().for_each(|options| assert_scans_the_panel(&shop, options));
    assert_eq!([fps(&shop, ""), fps(&shop, "--fps 30")], [15.0, 30.0]);
}

#[test]
fn a_stray_scanner_folder_brings_its_colour_lens_and_times() {
    let shop = Shop::new();
    write_phone_pictures(&shop, "colour");
    shop.ffmpeg("-i colour/%06d.png -crf 5 phone/rgb.mp4", &[]);
    std::fs::write(shop.path("phone/camera_matrix.csv"), "400.0, 0.0, 255.5\n0.0, 400.0, 191.5\n0.0, 0.0, 1.0")
        .unwrap();
    let times = String::from_iter((0..5).map(|n| format!("{}, {n:06}, 0\n", 900.0 + f64::from(n) / 60.0)));
    std::fs::write(shop.path("phone/odometry.csv"), format!("timestamp, frame, x\n{times}")).unwrap();
    assert_scans_the_panel(&shop, "");
    assert_eq!(fps(&shop, ""), 60.0);
}

#[test]
fn ros_bags_are_refused_by_name_with_the_way_to_convert_them() {
    let shop = Shop::new();
    shop.tool("mkdir second", &[]);
    std::fs::write(shop.path("first.dat"), "#ROSBAG V2.0\n").unwrap();
    std::fs::write(shop.path("second/metadata.yaml"), "rosbag2_bagfile_information:\n").unwrap();
    for (name, kind) in [("first.dat", "ROS 1 bag"), ("second", "ROS 2 bag")] {
        let said = shop.fail(1, "inspect {}", &[name]);
        assert!(said.contains(kind) && said.contains("color/ and depth/"), "{said}");
    }
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn a_real_profile_gives_the_colour_of_the_same_photo_in_srgb() {
    let [tagged, plain] =
        ["adobergb.jpg", "red.jpg"].map(|name| open_rgb(real_data(&format!("user-files/{name}")).as_ref()).unwrap());
    let hem = (plain.width() / 2, plain.height() * 3 / 4);
    assert_near(tagged[hem], plain[hem], "Adobe RGB");
}
