//! What depth adds to the mirror.

use fitroom::mirror::Feature;
use fitroom_capture::picture::{Grey, Plane, save};
use fitroom_capture::source::{Intrinsics, SourceSpec};
use fitroom_capture::tracking::{Person, Tracker};
use fitroom_capture::{Depth, Frame, Joint, Side, Vec2};

use crate::stocked_shop;
use crate::support::{Shop, assets, dancer, fixture, measure, picture, real_data};

#[test]
fn a_garment_keeps_its_length_on_a_shorter_shopper_and_goes_behind_a_post() {
    let shop = Shop::new();
    shop.run("garment add top --kind shirt {}", &[&fixture("model-v1.mcap")]);
    // How much of a column through the chest is garment, at the mannequins' common distance and focal length.
    let length_px = |name: &str, without: &[Feature], offset_px: usize| {
        let column = |matte: &Grey| {
            (0..matte.height()).filter(|&y| matte[(matte.width() / 2 + offset_px, y)] > 127).count() as f32
        };
        measure::replay(&shop, fixture(name).as_ref(), 0..12, "top", without, |shown| column(&shown.result.matte)).0
    };
    let on_model = length_px("model-v1.mcap", &[], 14)[5];
    let true_size = length_px("short-portrait-v1.mcap", &[], 14)[5];
    let fitted = length_px("short-portrait-v1.mcap", &[Feature::Size], 14)[5];
    assert!(
        (true_size / on_model - 1.0).abs() < 0.06 && (fitted / on_model - 0.84).abs() < 0.06,
        "{on_model} {true_size} {fitted}"
    );
    let middle = length_px("short-portrait-v1.mcap", &[], 0);
    assert!(middle[5] > 60.0 && middle[8] == 0.0, "{middle:?}");
}

#[test]
fn a_resized_frame_measures_the_same_person() {
    let mut spec = SourceSpec::new(fixture("model-v1.mcap"));
    spec.retrack = true;
    let frame = spec.open().unwrap().next_frame().unwrap().unwrap();
    let [whole, small] = [frame.clone(), frame.resized((320, 240))].map(|frame| first_person(&frame).metric.unwrap());
    for joint in [Joint::Shoulder(Side::Left), Joint::Hip(Side::Right)] {
        assert!((whole[joint] - small[joint]).norm() < 0.04, "{} {}", whole[joint], small[joint]);
    }
}

fn first_person(frame: &Frame) -> Person {
    Tracker::new(&assets(), 15.0).unwrap().track(frame).unwrap().unwrap()
}

#[test]
fn depth_measures_her_cuts_off_what_is_behind_and_falls_back_where_there_is_none() {
    let mut spec = SourceSpec::new(dancer());
    spec.intrinsics = Some(Intrinsics::Pinhole([600.0, 600.0, 259.0, 248.0]));
    let plain = spec.open().unwrap().next_frame().unwrap().unwrap();
    let before = first_person(&plain);
    let suit = measure::real_outfit(&plain.colour);
    let with = |mm: &dyn Fn(usize, usize) -> u16| {
        let mut frame = plain.clone();
        frame.depth = Some(Depth::new(Plane::from_fn(518, 496, mm), (518, 496), 0.0));
        first_person(&frame)
    };
    let neck_px = before.skeleton.middle(Joint::Shoulder).px;
    let hip_px = before.skeleton[Joint::Hip(Side::Left)].px;
    let flank_px = Vec2::new(hip_px.x + 8.0, hip_px.y - 10.0);
    // The network takes this strip for her, as it would someone just behind.
    let behind = with(&|x, _| if x as f32 > hip_px.x { 3600 } else { 2500 });
    assert!(before.mask.at(flank_px) > 0.9 && behind.mask.at(flank_px) < 0.1 && behind.mask.at(neck_px) > 0.9);
    let dark = with(&|x, y| {
        if suit[(x, y)] > 0 {
            0
        } else if before.mask.at(Vec2::new(x as f32, y as f32)) > 0.3 {
            2470
        } else {
            3600
        }
    });
    assert!(before.metric.is_none() && dark.mask.at(flank_px) > 0.9);
    for metric in [behind, dark].map(|person| person.metric.unwrap()) {
        assert!(
            (metric[Joint::Shoulder(Side::Right)].z - 2.58).abs() < 0.08
                && (metric.torso_m - before.torso_px * 2.59 / 600.0).abs() < 0.01
        );
    }
}

#[test]
fn a_hand_nearer_than_the_body_stays_in_front() {
    let shop = stocked_shop();
    std::fs::create_dir(shop.path("frames")).unwrap();
    shop.ffmpeg("-i {} -vf select='eq(n,1520)' -frames:v 1 frames/colour0.png", &[&dancer()]);
    let hand = measure::joint(&shop.track("frames", &[])[0], "right_index");
    let [level, nearer] = [2500, 2300].map(|hand_mm: u16| {
        let near_hand = |x: usize, y: usize| (Vec2::new(x as f32, y as f32) - hand).norm() < 22.0;
        save(
            &Plane::from_fn(518, 496, |x, y| if near_hand(x, y) { hand_mm } else { 2500 }),
            &shop.path("frames/depth0.png"),
        )
        .unwrap();
        shop.run("replay frames --intrinsics 600,600,259,248 --wear red --matte matte/", &[]);
        picture(&shop.path("matte/000000.png")).grey().pixels().iter().filter(|&&cover| cover > 127).count()
    });
    assert!(nearer + 100 < level, "{nearer} {level}");
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn real_people_have_the_sizes_of_people() {
    let shop = Shop::new();
    for name in ["person_standing", "two_people_moving", "two_people_walking"] {
        let folder = real_data(&format!("rgbd/{name}"));
        let lines = shop.track("{} --intrinsics 527.3,532.8,319.5,239.5 --depth-scale 5000", &[&folder]);
        let at = |name: &str| {
            fitroom_capture::Vec3::from_fn(|axis, _| lines[1]["joints"][name]["m"][axis].as_f64().unwrap() as f32)
        };
        let shoulders_m = (at("left_shoulder") - at("right_shoulder")).norm();
        let side_m = (at("left_shoulder") - at("left_hip")).norm();
        assert!(
            lines[1]["metric"] == true && (0.25..0.45).contains(&shoulders_m) && (0.4..0.65).contains(&side_m),
            "{name}: {shoulders_m} {side_m}"
        );
        assert!(shop.fail(1, "track {} --intrinsics 527.3,532.8,319.5,239.5", &[&folder]).contains("--depth-scale"));
    }
}
