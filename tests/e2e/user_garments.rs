//! Garments, bodies and motions as people have them.

use std::f32::consts::PI;

use fitroom::body::motion::{Bvh, Mapping, Retargeter};
use fitroom::body::skeleton::{HIPS, Paired, Pose, joints_of, turn_between};
use fitroom::body::{Rigged, Rotation, Skinning};
use fitroom::dress::{Drape, DrapeMode, Fit, MeshOutfit};
use fitroom::mesh::{Extras, Mesh, remesh, write};
use fitroom_capture::picture::{Rgb, save};
use fitroom_capture::{Side, Vec3};
use rand::{Rng, SeedableRng};
use serde_json::Value;

use crate::support::bodies::{model, motions, write_motion};
use crate::support::outfits::{enclosure, outfit};
use crate::support::{Shop, dancer, picture, real_data};

/// The same motion, with each joint's X along its bone and a random twist about that, as in LaFAN's and SOMA's files.
fn with_axes_along_bones(bvh: &Bvh, seed: u64) -> Bvh {
    let mut random = rand::rngs::StdRng::seed_from_u64(seed);
    let rest = bvh.rest();
    let axes = Vec::from_iter((0..rest.len()).map(|n| {
        let child = (n + 1..rest.len()).find(|&child| bvh.joints[child].parent == Some(n) && rest[child] != rest[n]);
        let twist = Rotation::from_scaled_axis(Vec3::x() * random.random_range(-PI..PI));
        turn_between(Vec3::x(), child.map_or(Vec3::x(), |child| rest[child] - rest[n])) * twist
    }));
    let mut text = "HIERARCHY\n".to_owned();
    let mut open = 0;
    for (n, joint) in bvh.joints.iter().enumerate() {
        let depth = bvh.lineage(n).count();
        let offset = joint.parent.map_or(Vec3::zeros(), |parent| axes[parent].inverse() * (rest[n] - rest[parent]));
        let (word, channels) = match joint.parent {
            None => ("ROOT", "CHANNELS 6 Xposition Yposition Zposition Zrotation Yrotation Xrotation"),
            _ if joint.name.is_empty() => ("End Site", ""),
            _ => ("JOINT", "CHANNELS 3 Zrotation Yrotation Xrotation"),
        };
        text += &"}\n".repeat(open + 1 - depth);
        text +=
            &format!("{word} {}\n{{\nOFFSET {} {} {} 0 0 0\n{channels}\n", joint.name, offset.x, offset.y, offset.z);
        open = depth;
    }
    text += &format!("{}MOTION\nFrames: {}\nFrame Time: {}\n", "}\n".repeat(open), bvh.frame_count(), bvh.frame_s);
    for frames in (0..bvh.frame_count()).map(|frame| bvh.at(frame as f32 * bvh.frame_s)) {
        let whole = |n: usize| frames[n].rotation * axes[n];
        let mut numbers = Vec::from_iter(frames[0].translation.vector.iter().copied());
        for (n, joint) in bvh.joints.iter().enumerate().filter(|(_, joint)| !joint.name.is_empty()) {
            let (x, y, z) =
                joint.parent.map_or(whole(n), |parent| whole(parent).inverse() * whole(n)).cast::<f64>().euler_angles();
            numbers.extend([z, y, x].map(|angle| angle.to_degrees() as f32));
        }
        text += &(Vec::from_iter(numbers.iter().map(f32::to_string)).join(" ") + "\n");
    }
    Bvh::parse(&text).unwrap()
}

/// The mean distance between the body's joints under a motion and under its twin, from the hips.
fn twins_apart_m(body: &Rigged, bvh: &Bvh, seed: u64) -> f32 {
    let twin = with_axes_along_bones(bvh, seed);
    let [first, second] = [bvh, &twin].map(|bvh| {
        let motion = Retargeter::new(bvh, &Mapping::find(bvh, None).unwrap(), body);
        let joints_m = |n: usize| {
            joints_of(&motion.pose(motion.length_s() * n as f32 / 10.0, Skinning::Linear).frames(&body.rest_m()))
        };
        Vec::from_iter((0..10).map(joints_m).flat_map(|joints_m| joints_m.map(|joint_m| joint_m - joints_m[HIPS])))
    });
    first.iter().zip(&second).map(|(a, b)| (a - b).norm()).sum::<f32>() / first.len() as f32
}

#[test]
fn a_motion_is_the_same_whatever_axes_its_joints_have() {
    let shop = Shop::new();
    write_motion(&shop, "a.bvh");
    let bvh = Bvh::read(&shop.path("a.bvh")).unwrap();
    let body = model().body(&[]);
    let apart_m = Vec::from_iter((0..6).map(|seed| twins_apart_m(&body, &bvh, seed)));
    assert!(apart_m.iter().all(|&m| m < 0.03), "{apart_m:?}");
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn real_motions_are_nearly_the_same_with_axes_along_their_bones() {
    let body = model().body(&[]);
    for (path, _) in motions() {
        let bvh = Bvh::read(path.as_ref()).unwrap();
        // A single frame does not show which way its joints bend.
        let most_m = if bvh.frame_count() > 1 { 0.07 } else { 0.1 };
        let apart_m = twins_apart_m(&body, &bvh, 1);
        assert!(apart_m < most_m, "{path}: {apart_m}");
    }
}

fn dress(shop: &Shop, line: &str) -> Value {
    shop.run(&format!("dress {line} -o out.glb --report out.json"), &[]);
    shop.json("out.json")["garments"][0].clone()
}

fn save_mesh(shop: &Shop, mesh: &Mesh, name: &str) {
    write(&Mesh::new("", mesh.points.clone(), mesh.triangles.clone()), Extras::default(), &shop.path(name)).unwrap();
}

/// With straight arms that hang at some angle from the vertical.
pub fn arms_down(body: &Rigged, spread_rad: f32) -> Pose {
    let rest_m = body.rest_m();
    let mut pose = Pose { hips_m: body.joints_m()[HIPS], ..Pose::default() };
    for (arm, sign) in Paired::UpperArm.both().into_iter().zip([1.0, -1.0]) {
        let upper_m = rest_m[arm + 1] - rest_m[arm];
        pose.turns[arm] = turn_between(upper_m, Vec3::new(sign * spread_rad.sin(), -spread_rad.cos(), 0.0));
        pose.turns[arm + 1] = turn_between(rest_m[arm + 2] - rest_m[arm + 1], upper_m);
    }
    pose
}

#[test]
fn thick_cloth_has_the_ease_of_its_inner_wall() {
    let shop = Shop::new();
    shop.run("body make --height 175cm -o body.glb", &[]);
    dress(&shop, "body.glb sample:t-shirt");
    let mut inner = outfit(&shop, "out.glb").garments.remove(0).mesh;
    inner.keep_pieces(|triangles, most| triangles == most);
    let outer = inner
        .moved_to(inner.points.iter().zip(inner.normals()).map(|(point, normal)| point + normal * 0.004).collect());
    let mut thick = Mesh::joined([&inner, &outer]);
    let count = inner.points.len() as u32;
    thick
        .triangles
        .extend(inner.border().into_iter().flat_map(|[a, b]| [[a, b, b + count], [a, b + count, a + count]]));
    save_mesh(&shop, &inner, "thin.obj");
    save_mesh(&shop, &thick, "thick.obj");
    let [thin, thick] = ["thin", "thick"].map(|name| dress(&shop, &format!("body.glb {name}.obj:t-shirt")));
    assert!(thick["notes"].to_string().contains("mm thick"), "{thick}");
    // The outer wall is 2.5 cm further round. The chest is the least exact, since the sleeves begin there.
    for (level, most_cm) in [("chest", 1.0), ("waist", 0.5), ("hip", 0.5)] {
        let [thin_cm, thick_cm] = [&thin, &thick].map(|figures| figures["ease_cm"][level].as_f64().unwrap());
        assert!((thick_cm - thin_cm).abs() < most_cm, "{level}: {thin_cm} {thick_cm}");
    }
}

#[test]
fn sleeves_that_hang_down_go_on_the_arms_and_an_arm_outside_has_no_ease() {
    let shop = Shop::new();
    shop.run("body make --height 172cm -o body.glb", &[]);
    dress(&shop, "body.glb sample:shirt");
    let worn = outfit(&shop, "out.glb");
    let mut drape = Drape::new(&worn.body, &worn.garments, &[], DrapeMode::Blend);
    drape.settle(&arms_down(&worn.body, 0.24));
    let hanging = worn.garments[0].mesh.moved_to(drape.garment_m(0).to_vec());
    for yaw_rad in [0.0, -0.6] {
        let turn = Rotation::from_scaled_axis(Vec3::y() * yaw_rad);
        save_mesh(&shop, &hanging.moved_to(hanging.points.iter().map(|point| turn * point).collect()), "hanging.obj");
        let figures = dress(&shop, "body.glb hanging.obj:shirt");
        let again = outfit(&shop, "out.glb");
        let shares = Paired::Forearm.both().map(|bone| enclosure(&again.body, &again.garments[0].mesh, bone));
        assert!(
            shares.iter().all(|&share| share > 0.6) && figures["ease_cm"]["chest"].is_number(),
            "{shares:?} {figures}"
        );
    }
    let mut missed = worn.garments[0].clone();
    let right = missed.mesh.points.iter_mut().zip(&hanging.points).filter(|(point, _)| point.x < 0.0);
    right.for_each(|(point, down)| *point = *down);
    let fit = Fit::of(&worn.body, &missed, &hanging.points);
    assert!(fit.bare_arms == [Side::Right] && fit.eases.is_empty(), "{:?}", fit.bare_arms);
}

/// The outside of a body whose arms are sunk into its sides, as a scan has it.
pub fn fused(body: &Rigged) -> Mesh {
    let posed = body.posed(&arms_down(body, 0.13), Skinning::DualQuaternion);
    let parts = body.parts();
    let is_arm =
        |n: usize| matches!(Paired::of(parts[n].into()), Some(Paired::UpperArm | Paired::Forearm | Paired::Hand));
    let halves = [true, false].map(|wanted| {
        let mut half = posed.clone();
        half.keep_triangles(|n| is_arm(n) == wanted);
        half
    });
    let surfaces = halves.each_ref().map(fitroom::mesh::Surface::new);
    let outside_m = |point_m: Vec3| {
        let signed = surfaces.iter().map(|surface| {
            let near = surface.nearest(point_m).unwrap();
            let offset_m = point_m - near.point;
            let is_under = offset_m.dot(&near.normal) < -0.8 * offset_m.norm() && offset_m.norm() < 0.06;
            if is_under { -offset_m.norm() } else { offset_m.norm() }
        });
        signed.fold(f32::MAX, f32::min) - 0.004
    };
    let mut mesh = remesh::quads(posed.points.iter().step_by(50).copied(), 0.008, outside_m);
    mesh.keep_pieces(|triangles, most| triangles == most);
    mesh
}

#[test]
fn a_scan_with_its_arms_at_its_sides_is_parted_and_gets_room_for_the_cloth() {
    let shop = Shop::new();
    shop.run("body make --height 178cm --chest 104cm --waist 96cm --sex male -o body.glb", &[]);
    save_mesh(&shop, &fused(&outfit(&shop, "body.glb").body), "scan.ply");
    let figures = dress(&shop, "scan.ply sample:t-shirt");
    assert!(figures["inside_share"].as_f64() < Some(0.001) && figures["too_small"] == false, "{figures}");
    // A web between arm and trunk would be drawn out, and add to the area.
    let body = outfit(&shop, "out.glb").body;
    let raised = body.posed(&arms_down(&body, 1.4), Skinning::DualQuaternion);
    assert!(raised.area() < 1.05 * body.mesh.area());
    shop.run("animate out.glb --motion sample:fitting-room --frames 0..20 -o walk/ --report walk.json", &[]);
    let share = shop.json("walk.json")["inside_share"].as_f64().unwrap();
    assert!(share < 0.005, "{share}");
}

#[test]
fn white_cloth_on_white_is_cut_by_its_outline_and_a_soft_shadow_is_left_out() {
    let shop = Shop::new();
    let is_cloth = |x: f32, y: f32| {
        let across = (x - 260.0).abs();
        y > 60.0 + 0.3 * across && (across < 100.0 && y < 400.0 || y < 280.0 - 0.6 * across && across < 190.0)
    };
    let shadow = fitroom_capture::picture::Grey::from_fn(520, 460, |x, y| {
        18 * u8::from(is_cloth(x as f32 - 14.0, y as f32 - 16.0))
    });
    let shadow = shadow.map(f32::from).blurred(14.0);
    let cover = |name: &str, cloth: fn(usize) -> [u8; 3]| {
        let pixel =
            |x: usize, y: usize| if is_cloth(x as f32, y as f32) { cloth(y) } else { [255 - shadow[(x, y)] as u8; 3] };
        save(&Rgb::from_fn(520, 460, pixel), &shop.path("top.jpg")).unwrap();
        shop.run("garment add {} --kind t-shirt top.jpg", &[name]);
        shop.run("replay {} --frames 0..1 --wear {} --matte matte/", &[&dancer(), name]);
        picture(&shop.path("matte/000000.png")).pixels().iter().filter(|cover| cover[0] > 127).count() as f32
    };
    let navy = cover("navy", |_| [20, 30, 80]);
    let others = [
        cover("white", |_| [232; 3]),
        cover("band", |y| if (150..230).contains(&y) { [234; 3] } else { [20, 30, 80] }),
        cover("stripes", |y| if y / 22 % 2 == 0 { [234; 3] } else { [20, 30, 80] }),
    ];
    assert!(others.iter().all(|other| (other / navy - 1.0).abs() < 0.06), "{navy} {others:?}");
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn a_real_sweater_dress_that_stands_at_a_slant_with_its_sleeves_down_is_worn() {
    let shop = Shop::new();
    shop.run("body make --height 170cm --chest 86cm --waist 66cm --hip 92cm --sex female -o body.glb", &[]);
    dress(&shop, &format!("body.glb {}:dress", real_data("user-files/sweater_dress_arms_down.glb")));
    let worn = outfit(&shop, "out.glb");
    assert!(Paired::Forearm.both().iter().all(|&bone| enclosure(&worn.body, &worn.garments[0].mesh, bone) > 0.6));
    check_thighs_covered(&worn);
}

fn check_thighs_covered(worn: &MeshOutfit) {
    let surface = fitroom::mesh::Surface::new(&worn.garments[0].mesh);
    let joints_m = worn.body.joints_m();
    for thigh in Paired::Thigh.both() {
        let middle_m = joints_m[thigh].lerp(&joints_m[thigh + 1], 0.75);
        assert!([Vec3::z(), -Vec3::z()].into_iter().all(|ray| surface.cast(middle_m, ray, 0.4).is_some()));
    }
}

#[test]
fn both_legs_go_into_a_skirt_that_was_modelled_swinging() {
    let shop = Shop::new();
    shop.run("body make --height 170cm --sex female -o body.glb", &[]);
    dress(&shop, "body.glb sample:dress");
    let worn = outfit(&shop, "out.glb");
    let hips_m = worn.body.joints_m()[HIPS].y;
    let swung = |point: &Vec3| point + Vec3::z() * 0.4 * (hips_m - point.y).max(0.0);
    let mesh = &worn.garments[0].mesh;
    save_mesh(&shop, &mesh.moved_to(mesh.points.iter().map(swung).collect()), "swinging.obj");
    dress(&shop, "body.glb swinging.obj:dress --garment-facing z --garment-up y");
    check_thighs_covered(&outfit(&shop, "out.glb"));
}

#[test]
fn sleeves_that_are_too_long_end_at_the_wrists() {
    let shop = Shop::new();
    shop.run("body make --height 195cm -o tall.glb", &[]);
    dress(&shop, "tall.glb sample:shirt");
    save_mesh(&shop, &outfit(&shop, "out.glb").garments[0].mesh, "long.obj");
    shop.run("body make --height 165cm -o body.glb", &[]);
    dress(&shop, "body.glb long.obj:shirt");
    let worn = outfit(&shop, "out.glb");
    let joints_m = worn.body.joints_m();
    for hand in Paired::Hand.both() {
        let along = (joints_m[hand] - joints_m[hand - 1]).normalize();
        let near =
            worn.garments[0].mesh.points.iter().map(|point| point - joints_m[hand]).filter(|off| off.norm() < 0.2);
        let past_m = near.map(|off| off.dot(&along)).fold(f32::MIN, f32::max);
        assert!((-0.04..0.06).contains(&past_m), "{past_m}");
    }
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn the_room_under_a_wide_lined_skirt_is_not_taken_for_a_sleeve() {
    let shop = Shop::new();
    crate::support::shoppers::dress_person(&shop, 31);
    let worn = outfit(&shop, "dressed.glb");
    let (low_m, high_m) = worn.garments[0].mesh.bounds();
    assert!((high_m.x - low_m.x) < 0.6 * (worn.body.mesh.bounds().1.x - worn.body.mesh.bounds().0.x));
}
