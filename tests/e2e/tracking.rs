use fitroom_capture::Vec2;
use fitroom_capture::tracking::HandNetwork;

use crate::support::measure::{joint, mean};
use crate::support::{Shop, assets, dancer, measure, picture, real_data};

#[test]
fn recovers_after_the_person_leaves_and_returns() {
    let shop = Shop::new();
    shop.ffmpeg("-i {} -an -frames:v 60 -vf drawbox=t=fill:c=blue:enable='between(t,0.38,1.78)' gap.mp4", &[&dancer()]);
    let lines = shop.track("gap.mp4", &[]);
    let empty: Vec<usize> = (0..60).filter(|&n| lines[n]["joints"].is_null()).collect();
    assert_eq!(empty, Vec::from_iter(10..45));
    assert_eq!((lines[50]["frame"].as_u64(), lines[50]["time_s"].as_f64()), (Some(50), Some(2.0)));
    assert!(joint(&lines[50], "left_shoulder").x > joint(&lines[50], "right_shoulder").x + 40.0);
}

#[test]
fn stays_on_one_person_while_another_walks_past_in_front() {
    let shop = Shop::new();
    let passer = "[0]split[a][b];[b]crop=170:400:180:90,colorkey=0x0028ff:0.42,lutrgb=r=val+170:g=val+120,scale=187:440[c];[a]pad=900:496:190:0:0x0028ff[d];[d][c]overlay=x=n*15-190:y=50";
    shop.ffmpeg("-i {} -an -frames:v 68 -filter_complex {} two.mp4", &[&dancer(), passer]);
    let lines = shop.track("two.mp4 --track-rate 15", &[]);
    let neck = |line| (joint(line, "left_shoulder") + joint(line, "right_shoulder")) / 2.0;
    let astray: Vec<_> = (0..68)
        .filter(|&n| !lines[n]["joints"].is_null() && (neck(&lines[n]) - neck(&lines[0])).norm() > 45.0)
        .collect();
    assert!(astray.is_empty() && !lines[60]["joints"].is_null(), "{astray:?}");
}

#[test]
fn flow_between_key_frames_agrees_with_the_network() {
    let shop = Shop::new();
    let [every, keyed] =
        ["", "--track-rate 15"].map(|rate| shop.track(&format!("{{}} --frames 80..130 {rate}"), &[&dancer()]));
    let apart = |n: usize| -> Vec2 { joint(&every[n], "right_wrist") - joint(&keyed[n], "right_wrist") };
    let error_px = mean(&(0..50).map(|n| apart(n).norm()).collect::<Vec<_>>());
    assert!(error_px < 4.0, "{error_px}");
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn joints_are_within_two_percent_of_tensorflow_js() {
    let error = measure::squat_error(&Shop::new());
    assert!(error < 0.02, "{error}");
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn the_hand_network_agrees_with_the_pose_network_on_a_wrist_and_finds_no_hand_on_a_wall() {
    let shop = Shop::new();
    shop.ffmpeg("-i {} -frames:v 1 first.png", &[&real_data("video/pose_squats.mp4")]);
    let line = &shop.track("{} --frames 0..1", &[&real_data("video/pose_squats.mp4")])[0];
    let colour = picture(&shop.path("first.png"));
    let torso_px = (joint(line, "left_shoulder") - joint(line, "left_hip")).norm();
    let mut network = HandNetwork::load(&assets()).unwrap().unwrap();
    for side in ["left", "right"] {
        let [wrist_px, knuckles_px] = ["wrist", "index"].map(|name| joint(line, &format!("{side}_{name}")));
        let hand = network.find(&colour, knuckles_px, knuckles_px - wrist_px, 0.62 * torso_px).unwrap();
        assert!(hand.presence > 0.5 && (hand.wrist_px - wrist_px).norm() < 0.15 * torso_px, "{hand:?} {wrist_px}");
        assert!((hand.fingers_px[2][3] - hand.wrist_px).dot(&(knuckles_px - wrist_px)) > 0.0, "{hand:?}");
    }
    assert!(network.find(&colour, Vec2::repeat(0.4 * torso_px), Vec2::y(), 0.62 * torso_px).unwrap().presence < 0.5);
}
