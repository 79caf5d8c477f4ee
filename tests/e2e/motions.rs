use fitroom::body::motion::{Bvh, Mapping};
use fitroom::mesh::read;

use crate::support::Shop;
use crate::support::bodies::{model, motions, retargeting, validate_glb, write_motion};

fn shop() -> Shop {
    let shop = Shop::new();
    shop.run("body make --height 170cm -o body.glb", &[]);
    write_motion(&shop, "move.bvh");
    shop
}

#[test]
fn a_known_motion_comes_out_as_meshes_video_and_a_valid_glb() {
    let shop = shop();
    shop.run("animate body.glb --motion move.bvh --fps 5 -o frames/", &[]);
    let [first, last] = [0, 5].map(|n| read(&shop.path(&format!("frames/{n:06}.obj"))).unwrap().mesh);
    let (low, high) = first.bounds();
    let (end_low, end_high) = last.bounds();
    assert!(
        low.y.abs() < 1e-3
            && end_low.y.abs() < 1e-3
            && (high.y - 1.7).abs() < 0.03
            && !shop.path("frames/000006.obj").exists()
    );
    // The right arm reaches out along -X at shoulder height, the left foot goes back, and the body has walked forwards.
    let [fingertip, heel] = [0, 2].map(|axis| *last.points.iter().find(|point| point[axis] == end_low[axis]).unwrap());
    assert!(
        low.x > -0.35 && end_high.x < 0.35 && fingertip.x < -0.75 && (fingertip.y - 1.4).abs() < 0.1,
        "{fingertip}"
    );
    assert!(heel.x > 0.0 && heel.y > 0.25 && (end_high.z - high.z - 0.47).abs() < 0.06, "{heel} {end_high}");

    shop.run("animate body.glb --motion move.bvh -o moving.glb", &[]);
    validate_glb(&shop, "moving.glb");
    shop.run("animate body.glb --motion move.bvh --frames 10..14 --size 200x240 -o clip.mp4", &[]);
    assert_eq!(
        shop.tool("ffprobe -v error -of csv=p=0 -show_entries stream=codec_name,width,nb_frames clip.mp4", &[]).trim(),
        "h264,200,4"
    );
}

#[test]
fn a_mapping_file_overrides_and_faults_are_named() {
    let shop = shop();
    let found = shop.run("animate body.glb --motion move.bvh --show-mapping", &[]);
    assert!(found.contains("right_upper_arm = rShldr\n") && found.contains("left_shin = lShin\n"), "{found}");
    std::fs::write(shop.path("swap.txt"), found.replace("= l", "= _").replace("= r", "= l").replace("= _", "= r"))
        .unwrap();
    assert!(
        shop.run("animate body.glb --motion move.bvh --mapping swap.txt --show-mapping", &[])
            .contains("left_shin = rShin")
    );
    std::fs::write(shop.path("typo.txt"), "# ours = theirs\nleft_shin = lCalf\n").unwrap();
    assert!(
        shop.fail(1, "animate body.glb --motion move.bvh --mapping typo.txt -o a.glb", &[])
            .contains("typo.txt: line 2: the motion has no joint \"lCalf\"")
    );
    shop.tool("truncate -s -500 move.bvh", &[]);
    assert!(shop.fail(1, "animate body.glb --motion move.bvh -o a.glb", &[]).contains("move.bvh: the file is cut off"));
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn real_motions_keep_their_limbs_and_their_floor_with_or_without_names() {
    let body = model().body(&[]);
    for (path, left) in motions() {
        let mut bvh = Bvh::read(path.as_ref()).unwrap();
        let named = Mapping::find(&bvh, None).unwrap();
        bvh.joints
            .iter_mut()
            .enumerate()
            .filter(|(_, joint)| !joint.name.is_empty())
            .for_each(|(n, joint)| joint.name = format!("j{n}"));
        for mapping in [named, Mapping::find(&bvh, None).unwrap()] {
            let (angle_deg, lowest_m) = retargeting(&body, path.as_ref(), left, &mapping);
            let grounded = lowest_m.iter().filter(|m| m.abs() < 0.005).count();
            assert!(
                angle_deg < 5.0 && grounded >= 12 && lowest_m.iter().all(|&m| m > -1e-3),
                "{path}: {angle_deg} {grounded}"
            );
        }
    }
}
