use std::sync::Arc;

use fitroom::mirror::Wearable;
use fitroom::mirror::path::Selector;
use fitroom_capture::picture::{Plane, save};
use fitroom_capture::{Side, Vec2};
use fitroom_db::Store;

use crate::count_hue;
use crate::support::{Shop, dancer, measure, picture, real_data};

/// A long-sleeved top laid flat, whose sleeve on the picture's left has a colour of its own.
fn draw_top(shop: &Shop, name: &str, body: [u8; 3], ground: [u8; 4]) {
    let photo = Plane::from_fn(520, 420, |x, y| {
        let point = Vec2::new((x as f32 - 260.0).abs(), y as f32);
        let on_sleeve =
            fitroom::maths::nearest_on_segment(point, Vec2::new(95.0, 100.0), Vec2::new(205.0, 330.0)).1.norm() < 30.0;
        match point.x < 100.0 && (50.0 + 0.2 * point.x..350.0).contains(&point.y) {
            false if on_sleeve && x < 260 => [20, 200, 30, 255],
            false if !on_sleeve => ground,
            _ => [body[0], body[1], body[2], 255],
        }
    });
    save(&photo, &shop.path(name)).unwrap();
}

#[test]
fn a_photo_with_alpha_or_on_white_is_worn_with_each_sleeve_on_its_own_arm() {
    let shop = Shop::new();
    for ground in [[0; 4], [245, 245, 245, 255]] {
        draw_top(&shop, "front.png", [210, 30, 30], ground);
        shop.run("garment add top --replace --kind shirt front.png", &[]);
        shop.run("replay {} --frames 130..131 --wear top -o out/", &[&dancer()]);
        let worn = picture(&shop.path("out/000000.png"));
        let [left, right] = [0, 265].map(|x| count_hue(&worn.crop(x, 0, 253, 496), 1));
        assert!(count_hue(&worn, 0) > 6000 && left > 900 && right == 0, "{left} {right}");
    }
}

#[test]
fn turning_round_shows_the_back_photo_and_only_then() {
    let shop = Shop::new();
    draw_top(&shop, "front.png", [210, 30, 30], [0; 4]);
    draw_top(&shop, "back.png", [30, 30, 210], [0; 4]);
    shop.run("garment add top --kind shirt front.png back.png", &[]);
    let garment = Store::open(&shop.path("store")).unwrap().load("top").unwrap();
    let standing = garment.frames[0].skeleton.clone();
    assert!(standing[fitroom_capture::Joint::Shoulder(Side::Left)].px.x > 0.0);
    let mut selector = Selector::new(Arc::new(Wearable::new("top", garment)), true);
    let turn = |n: i32| {
        let mut turned = standing.clone();
        let rotation = nalgebra::Rotation3::from_euler_angles(0.0, (3.0 * n as f32).to_radians(), 0.0);
        turned.0.iter_mut().for_each(|joint| joint.m = rotation * joint.m);
        selector.push(&turned, f64::from(n) / 30.0);
        selector.decide().unwrap().frame
    };
    let frames: Vec<usize> = (0..120).map(turn).collect();
    assert!(frames[..28] == [0; 28] && frames[40..88] == [1; 48] && frames[100..] == [0; 20], "{frames:?}");
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn every_product_photo_becomes_a_garment_that_covers_its_wearer() {
    let shop = Shop::new();
    shop.ffmpeg("-i {} -frames:v 2 wearer.mp4", &[&real_data("video/pose_squats.mp4")]);
    let wearer = &shop.track("wearer.mp4", &[])[0];
    for photo in std::fs::read_dir(real_data("photos")).unwrap().map(|entry| entry.unwrap().path()) {
        let (kind, covered, bare): (_, &[&str], _) =
            match photo.file_name().unwrap().to_str().unwrap().split('_').next().unwrap() {
                "dress" => ("dress", &["left_hip", "right_hip"], "left_elbow"),
                "longsleeve" => ("shirt", &["left_elbow", "right_elbow", "left_shoulder"], "left_knee"),
                "outwear" => ("coat", &["left_elbow", "right_elbow", "left_hip"], "nose"),
                "pants" => ("trousers", &["left_knee", "right_knee", "left_hip"], "left_shoulder"),
                "skirt" => ("skirt", &["left_hip", "right_hip"], "left_ankle"),
                _ => ("t-shirt", &["left_shoulder", "right_shoulder"], "left_elbow"),
            };
        shop.run("garment add photo --replace --kind {} {}", &[kind, photo.to_str().unwrap()]);
        shop.run("replay wearer.mp4 --wear photo --matte matte/", &[]);
        let matte = picture(&shop.path("matte/000000.png")).grey();
        let cover = |name: &str| matte.nearest(measure::joint(wearer, name));
        assert!(covered.iter().all(|name| cover(name) > 200) && cover(bare) == 0, "{}", photo.display());
    }
}
