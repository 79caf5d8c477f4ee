use fitroom::mesh::{Extras, Mesh, write};
use fitroom_capture::picture::open_depth;
use fitroom_capture::source::SourceSpec;
use fitroom_capture::{Vec2, Vec3};

use crate::support::bodies::write_motion;
use crate::support::measure::{joint, mean};
use crate::support::scans::trajectory;
use crate::support::{Shop, picture};

#[test]
fn a_ball_lies_where_the_truth_says_with_a_sensors_faults() {
    let shop = Shop::new();
    let centre_m = Vec3::new(2.0, 1.0, 0.0);
    write(&Mesh::sphere(centre_m, 0.4, 80), Extras::default(), &shop.path("ball.ply")).unwrap();
    shop.run(
        "simulate ball.ply --frames 4 --distance 2m --portrait --colour-size 270 --truth-pictures -o ball.mcap",
        &[],
    );
    let poses = trajectory(&shop.path("ball.truth/depth_trajectory.txt"));
    let mut source = SourceSpec::new(shop.path("ball.mcap")).open().unwrap();
    assert!((poses[0].1.rotation.angle_to(&poses[1].1.rotation).to_degrees() - 90.0).abs() < 0.01);
    for (n, (_, mesh_from_camera)) in poses.iter().enumerate() {
        let capture = source.next_capture().unwrap().unwrap();
        let camera = *capture.calibration.unwrap().depth_camera();
        let measured = capture.depth_mm.unwrap();
        let exact = open_depth(&shop.path(&format!("ball.truth/depth{n:06}.png"))).unwrap();
        let labels = picture(&shop.path(&format!("ball.truth/labels{n:06}.png")));
        let pixels = || (0..512 * 424).map(|n| (n % 512, n / 512));
        let off_m = |(x, y): (usize, usize)| {
            let point_m = camera.ray(Vec2::new(x as f32, y as f32)).unwrap() * f32::from(exact[(x, y)]) / 1000.0;
            ((mesh_from_camera * nalgebra::Point3::from(point_m)).coords - centre_m).norm() - 0.4
        };
        assert!(pixels().filter(|&at| labels[at][0] == 1).all(|at| off_m(at).abs() < 1e-3));
        let errors_mm = |label: u8, range: std::ops::Range<u16>| -> Vec<f32> {
            let seen = pixels().filter(|&at| labels[at][0] == label && range.contains(&exact[at]) && measured[at] > 0);
            seen.map(|at| f32::from(measured[at].abs_diff(exact[at]))).collect()
        };
        let near = mean(&errors_mm(1, 0..1700));
        let far = mean(&errors_mm(0, 3300..4000).into_iter().filter(|&mm| mm < 40.0).collect::<Vec<_>>());
        let flying = [errors_mm(0, 0..9000), errors_mm(1, 0..9000)].concat().iter().filter(|&&mm| mm > 60.0).count();
        let lost = pixels().filter(|&at| labels[at][0] == 1 && measured[at] == 0).count();
        assert!(
            (1.2..2.5).contains(&near) && far > 2.0 * near && flying > 80 && (100..1500).contains(&lost),
            "{near} {far} {flying} {lost}"
        );
    }
}

#[test]
fn the_tracker_finds_a_simulated_body_where_its_true_joints_are() {
    let shop = Shop::new();
    shop.run("body make --height 175cm -o body.glb", &[]);
    write_motion(&shop, "move.bvh");
    for name in ["a.mcap", "b.mcap"] {
        shop.run(
            "simulate body.glb --motion move.bvh --fps 10 --sway 10mm --portrait --colour-size 540 -o {}",
            &[name],
        );
    }
    let lines = shop.track("a.mcap", &[]);
    assert_eq!(lines, shop.track("b.mcap", &[]));
    let truth: serde_json::Value = serde_json::from_str(
        std::fs::read_to_string(shop.path("a.truth/joints.jsonl")).unwrap().lines().nth(9).unwrap(),
    )
    .unwrap();
    for (theirs, ours) in
        [("right_wrist", "right_hand"), ("left_shoulder", "left_upper_arm"), ("right_knee", "right_shin")]
    {
        let [found, truth] = [&lines[9]["joints"][theirs]["m"], &truth["joints_m"][ours]]
            .map(|point| Vec3::from_fn(|axis, _| point[axis].as_f64().unwrap() as f32));
        assert!((found - truth).norm() < 0.09, "{theirs}: {found} {truth}");
    }
    assert!(joint(&lines[9], "right_wrist").x < 200.0);
}
