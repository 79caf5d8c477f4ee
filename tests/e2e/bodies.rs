use fitroom::body::fit::fit;
use fitroom::body::shape::{Tailor, WantedMeasurements};
use fitroom::body::skeleton::{BONES, Paired, Pose};
use fitroom::body::tape::{MAIN, measure};
use fitroom::body::{Rigged, Rotation, Skinning};
use fitroom::maths::normal;
use fitroom::mesh::axes::Hints;
use fitroom::mesh::{Extras, Mesh, read, write};
use fitroom_capture::{Side, Vec3};
use rand::{SeedableRng, rngs::StdRng};

use crate::support::bodies::{GARMENTCODE, MEASURED, measured, model, tape_errors_mm, validate_glb};
use crate::support::{Shop, picture, real_data};

/// The same surface under other numbers, so that it is not known for the model's own mesh.
fn disguised(mut mesh: Mesh) -> Mesh {
    mesh.triangles.reverse();
    mesh
}

#[test]
fn a_made_body_measures_as_asked_whatever_its_topology() {
    let shop = Shop::new();
    shop.run("body make --height 5ft8in --chest 38in --waist 80cm --arm-length 570mm --sex male -o a.glb", &[]);
    validate_glb(&shop, "a.glb");
    write(&disguised(read(&shop.path("a.glb")).unwrap().mesh), Extras::default(), &shop.path("b.ply")).unwrap();
    for found in ["a.glb", "b.ply"].map(|name| measured(&shop, name)) {
        let asked = [("height_cm", 172.72), ("chest_cm", 96.52), ("waist_cm", 80.0), ("arm_length_cm", 57.0)];
        assert!(
            found.as_object().unwrap().len() >= 20
                && asked.iter().all(|(name, cm)| (found[name].as_f64().unwrap() - cm).abs() < 0.5),
            "{found}"
        );
    }
    assert!(
        shop.run("body measure a.glb --csv --inches --preview tapes.png", &[])
            .lines()
            .any(|line| line.starts_with("height_in,68.0") || line.starts_with("height_in,67.9"))
    );
    assert!(crate::count_hue(&picture(&shop.path("tapes.png")), 0) > 3000);
    for (sizes, fault) in [
        (
            "--height 150cm --chest 90cm --waist 75cm --hip 98cm --arm-length 50cm --leg-length 95cm",
            "a leg length of 95",
        ),
        ("--height 17cm", "a height of 17"),
    ] {
        assert!(
            shop.fail(1, &format!("body make {sizes} -o c.obj"), &[]).contains(fault) && !shop.path("c.obj").exists()
        );
    }
}

#[test]
fn any_subset_of_real_measurements_is_met_over_the_whole_range() {
    let model = model();
    let mut random = StdRng::seed_from_u64(2);
    let tailor = Tailor::new(&model);
    let main =
        |body: &Rigged| -> [f32; MAIN] { measure(body).map(|all| std::array::from_fn(|n| all[n].1.length_m)).unwrap() };
    let drawn =
        (0..40).map(|_| main(&model.body(&(0..model.components()).map(|_| normal(&mut random)).collect::<Vec<_>>())));
    let subsets = drawn.enumerate().map(|(n, all)| std::array::from_fn(|k| ((n * 37) >> k & 1 == 1).then_some(all[k])));
    let extremes = [[1.45, 0.76, 0.58, 0.82], [2.05, 1.35, 1.25, 1.35], [1.55, 1.3, 1.2, 1.4], [2.0, 0.95, 0.75, 0.95]];
    for lengths_m in subsets.chain(
        extremes
            .map(|[height, chest, waist, hip]| [Some(height), None, Some(chest), Some(waist), Some(hip), None, None]),
    ) {
        let made = main(&tailor.make(&WantedMeasurements { lengths_m, sex: None }).unwrap());
        assert!(
            lengths_m.iter().zip(made).all(|(asked, made)| asked.is_none_or(|asked| (asked - made).abs() < 0.005)),
            "{lengths_m:?} {made:?}"
        );
    }
}

#[test]
fn a_posed_holed_and_noisy_body_in_odd_axes_gets_its_true_joints() {
    let model = model();
    let mut random = StdRng::seed_from_u64(3);
    let body = model.body(&[1.0, -1.0, 0.8, 0.5]);
    let turned = |turns: &[(usize, [f32; 3])]| {
        let mut pose = Pose::default();
        turns.iter().for_each(|(bone, turn)| pose.turns[*bone] = Rotation::from_scaled_axis(Vec3::from(*turn)));
        pose
    };
    let [left_arm, right_arm] = Paired::UpperArm.both();
    let [left_leg, right_leg] = Paired::Thigh.both();
    let arms_down = turned(&[
        (left_arm, [0.0, 0.0, -0.55]),
        (right_arm, [0.0, 0.0, 0.55]),
        (left_leg, [0.0, 0.0, -0.08]),
        (right_leg, [0.0, 0.0, 0.08]),
    ]);
    let striding = turned(&[
        (left_arm, [0.0, 0.0, 1.7]),
        (left_leg, [-1.1, 0.0, 0.0]),
        (left_leg + 1, [1.3, 0.0, 0.0]),
        (right_leg, [0.3, 0.0, 0.0]),
    ]);
    for pose in [arms_down, striding] {
        let mut mesh = disguised(body.posed(&pose, Skinning::DualQuaternion));
        let holes = [500, 4000, 7000].map(|n| mesh.points[n]);
        mesh.triangles
            .retain(|triangle| holes.iter().all(|hole| (mesh.points[triangle[0] as usize] - hole).norm() > 0.04));
        // Millimetres, Z up, facing +X.
        mesh.points.iter_mut().for_each(|point| {
            *point = Vec3::new(point.z, point.x, point.y) * 1000.0 + Vec3::from_fn(|_, _| 1.5 * normal(&mut random))
        });
        let fitted = fit(&model, mesh, Hints::default()).unwrap();
        assert_eq!(fitted.placement.to_string(), "mm, +Z up, facing +X");
        let errors_m: Vec<f32> = (0..BONES)
            .map(|bone| (fitted.body.joints_m()[bone] - pose.frames(&body.rest_m())[bone].translation.vector).norm())
            .collect();
        assert!(errors_m.iter().all(|&m| m < 0.025) && fitted.model_distance_m < 0.004, "{errors_m:?}");
        let agree = fitted
            .body
            .influences
            .iter()
            .zip(&body.influences)
            .filter(|(found, truth)| truth[..2].iter().any(|one| one.0 == found[0].0))
            .count();
        assert!(agree * 100 > 98 * body.influences.len(), "{agree}");
    }
    assert!(fit(&model, Mesh::sphere(Vec3::zeros(), 0.4, 20), Hints::default()).is_err());
}

#[test]
fn heat_weights_keep_each_limb_to_its_own_bones() {
    let shop = Shop::new();
    shop.run("body make -o a.obj", &[]);
    shop.run("body fit a.obj --weights heat -o a.glb", &[]);
    validate_glb(&shop, "a.glb");
    let loaded = read(&shop.path("a.glb")).unwrap();
    let heated = Rigged::from_skin(&loaded.mesh, &loaded.skin.unwrap()).unwrap();
    let artist = model().body(&[]);
    let shin = Paired::Shin.on(Side::Left) as u16;
    let pairs = heated.influences.iter().zip(&artist.influences);
    let joints_m = heated.joints_m();
    let heights_m = joints_m[usize::from(shin) + 1].y + 0.05..joints_m[usize::from(shin)].y - 0.05;
    let on_shin = heated
        .mesh
        .points
        .iter()
        .zip(&heated.influences)
        .filter(|(point, _)| point.x > 0.0 && heights_m.contains(&point.y));
    assert!(on_shin.clone().count() > 100 && on_shin.clone().all(|(_, found)| found[0].0 == shin));
    assert!(pairs.filter(|(found, artist)| found[0].0 == artist[0].0).count() * 10 > 8 * heated.influences.len());
}

#[test]
fn a_model_from_ones_own_scans_makes_bodies_in_their_topology() {
    let shop = Shop::new();
    let model = model();
    let mut random = StdRng::seed_from_u64(4);
    for n in 0..8 {
        let mut scan = disguised(model.body(&[(); 4].map(|()| normal(&mut random))).mesh);
        scan.points.iter_mut().for_each(|point| {
            *point = (Rotation::from_euler_angles(0.0, 0.05 * n as f32, 0.0) * *point + Vec3::x() * n as f32) * 100.0
        });
        write(&scan, Extras::default(), &shop.path(&format!("scans/{n}.ply"))).unwrap();
    }
    assert!(shop.run("body model scans -o own.model", &[]).contains("7 components"));
    shop.run("body make --model own.model --height 170cm --waist 88cm -o a.obj", &[]);
    assert_eq!(
        read(&shop.path("a.obj")).unwrap().mesh.triangles,
        read(&shop.path("scans/0.ply")).unwrap().mesh.triangles
    );
    assert!((measured(&shop, "a.obj")["waist_cm"].as_f64().unwrap() - 88.0).abs() < 0.5);
    shop.run("body make -o scans/other.obj", &[]);
    assert!(shop.fail(1, "body model scans -o own.model", &[]).contains("must be registered"));
    shop.tool("truncate -s 5000 own.model", &[]);
    assert!(shop.fail(1, "body make --model own.model -o b.obj", &[]).contains("own.model: the body model is damaged"));
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn real_bodies_measure_as_others_measured_them() {
    let shop = Shop::new();
    for (name, limits_mm) in MEASURED
        .map(|name| (name, [4.0, 15.0, 15.0, 15.0]))
        .into_iter()
        .chain(GARMENTCODE.map(|name| (name, [30.0; 4])))
    {
        let errors_mm = tape_errors_mm(&shop, name);
        assert!(errors_mm.iter().zip(limits_mm).all(|(error, limit)| error.abs() < limit), "{name}: {errors_mm:?}");
    }
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn real_bodies_are_fitted_standing_or_kicking() {
    let shop = Shop::new();
    for name in ["odedstein/human_man", "codim-ipc/wm2_15k", "codim-ipc/kick_shell70"] {
        shop.run("body fit {} -o a.glb --report fit.json", &[&real_data(&format!("bodies/{name}.obj"))]);
        assert!(shop.json("fit.json")["mean_distance_mm"].as_f64() < Some(6.0), "{name}");
    }
    validate_glb(&shop, "a.glb");
    assert!(shop.fail(1, "body measure a.glb", &[]).contains("must stand upright"));
    assert!(
        shop.fail(1, "body fit {} -o b.glb", &[&real_data("garments/on-template/f_dress_03.obj")])
            .contains("human body")
    );
}
