//! The body under clothes, the doubts about a scan, and the size that a shopper is advised.

use fitroom::body::Rigged;
use fitroom::body::skeleton::{HEAD, NECK, Paired, middle};
use fitroom::mesh::{Extras, Mesh, remesh, write};
use fitroom_capture::Vec3;
use serde_json::{Value, json};

use crate::support::bodies::{measured, model};
use crate::support::shoppers::{BODIES, GIRTHS, body_path, dress_person, girth_errors, scan_dressed};
use crate::support::station::Station;
use crate::support::web_shop::listed;
use crate::support::{Display, Shop, eventually, fixture};
use crate::user_garments::{arms_down, fused};

const CHART: &str = "Size,Chest,Height\nS,70-84,150-165\nM,84-114,165-180\nL,114-130,180-195\n";

fn json_of(shop: &Shop, line: &str) -> Value {
    serde_json::from_str(&shop.run(line, &[])).unwrap()
}

/// The closed surface of a body with something added, and something cut away. Both are signed distances.
fn altered(body: &Rigged, added_m: impl Fn(Vec3) -> f32 + Sync, kept_m: impl Fn(Vec3) -> f32 + Sync) -> Mesh {
    let surface = fitroom::mesh::Surface::new(&body.mesh);
    let normals = body.mesh.normals();
    let outside_m = |point_m: Vec3| {
        let near = surface.nearest(point_m).unwrap();
        let normal: Vec3 =
            (0..3).map(|k| normals[body.mesh.triangles[near.triangle][k] as usize] * near.weights[k]).sum();
        let offset_m = point_m - near.point;
        offset_m.norm().copysign(offset_m.dot(&normal)).min(added_m(point_m)).max(kept_m(point_m))
    };
    let mut mesh = remesh::quads(body.mesh.points.iter().copied().step_by(20), 0.008, outside_m);
    mesh.keep_pieces(|triangles, most| triangles == most);
    mesh
}

fn capsule_m(point_m: Vec3, [from_m, to_m]: [Vec3; 2], radius_m: f32) -> f32 {
    let share = ((point_m - from_m).dot(&(to_m - from_m)) / (to_m - from_m).norm_squared()).clamp(0.0, 1.0);
    (point_m - from_m.lerp(&to_m, share)).norm() - radius_m
}

#[test]
fn each_cause_of_doubt_is_named_and_widens_the_range_to_hold_the_truth() {
    let shop = Shop::new();
    let body = model().body(&[]);
    body.write(&shop.path("body.glb")).unwrap();
    let truth = measured(&shop, "body.glb");
    let joints_m = body.joints_m();
    let top_m = body.mesh.bounds().1.y;
    let crown_m = Vec3::new(0.0, top_m, joints_m[HEAD].z);
    let nothing = |_| 1.0;
    let all = |_| -1.0;
    let tail_m = [crown_m + Vec3::new(0.0, -0.07, -0.09), joints_m[NECK] + Vec3::new(0.0, -0.08, -0.11)];
    let shoe = |point_m: Vec3, foot: usize| {
        let toes_m = joints_m[foot + 1] + (joints_m[foot + 1] - joints_m[foot]) * 0.3;
        capsule_m(point_m, [joints_m[foot], toes_m].map(|end_m| Vec3::new(end_m.x, 0.012, end_m.z)), 0.045)
    };
    let hips_m = middle(&joints_m, Paired::Thigh);
    let skirt = |point_m: Vec3| {
        let drop_m = hips_m.y - point_m.y;
        let across = (point_m - hips_m).xz().component_div(&fitroom_capture::Vec2::new(1.0, 0.7));
        (across.norm() - 0.18 - 0.25 * drop_m).max(-drop_m).max(drop_m - 0.4)
    };
    let cases: [(&str, &str, Mesh); 7] = [
        ("neck_cm", "neck", altered(&body, |point_m| capsule_m(point_m, tail_m, 0.035), all)),
        (
            "height_cm",
            "above the head",
            altered(&body, |point_m| (point_m - crown_m - Vec3::y() * 0.02).norm() - 0.04, all),
        ),
        ("height_cm", "top of the head", altered(&body, nothing, |point_m| point_m.y - top_m + 0.04)),
        ("height_cm", "feet", altered(&body, nothing, |point_m| 0.1 - point_m.y)),
        (
            "height_cm",
            "shoes",
            altered(
                &body,
                |point_m| Paired::Foot.both().map(|foot| shoe(point_m, foot)).into_iter().fold(1.0, f32::min),
                all,
            ),
        ),
        ("thigh_cm", "skirt", altered(&body, skirt, all)),
        ("chest_cm", "arm", fused(&body.rebound(&arms_down(&body, 0.08)))),
    ];
    let figures_of = |mesh: &Mesh| {
        write(mesh, Extras::default(), &shop.path("scan.ply")).unwrap();
        measured(&shop, "scan.ply")
    };
    assert_eq!(figures_of(&altered(&body, nothing, all))["doubtful"], json!({}));
    for (name, word, mesh) in &cases {
        let figures = figures_of(mesh);
        assert!(figures["doubtful"][name].to_string().contains(word), "{word}: {}", figures["doubtful"]);
        let [least, most, true_cm] =
            [&figures["ranges"][name][0], &figures["ranges"][name][1], &truth[name]].map(Value::as_f64);
        assert!(least <= true_cm && true_cm <= most, "{word}: {least:?} {true_cm:?} {most:?}");
    }
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn clean_bodies_have_no_doubts_and_hardly_shrink_when_taken_for_clothed() {
    let shop = Shop::new();
    for path in (0..BODIES.len()).map(body_path) {
        let truth = measured(&shop, &path);
        assert_eq!((&truth["doubtful"], &truth["clothed"]), (&json!({}), &json!(false)), "{path}");
        let figures: Value = serde_json::from_str(&shop.run("body measure {} --json --clothed", &[&path])).unwrap();
        let errors = girth_errors(&figures, &figures["ranges"], &truth);
        assert!(errors.iter().all(|error| error.0.abs() < 40.0), "{path}: {errors:?}");
    }
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn the_booth_finds_the_body_under_real_loose_clothes_and_says_so() {
    let shop = Shop::new();
    for person in [2, 4] {
        let truth = dress_person(&shop, person);
        let report = scan_dressed(&shop, person);
        let taped = measured(&shop, "scan.ply");
        let [under, over] = [(&report["measurements"], &report), (&taped, &taped)]
            .map(|(figures, all)| girth_errors(figures, &all["ranges"], &truth));
        let sum_mm = |errors: [(f64, bool); 3]| errors.iter().map(|error| error.0.abs()).sum::<f64>();
        assert!(report["clothed"] == true && taped["doubtful"]["waist_cm"].is_string());
        assert!(sum_mm(under) < 0.4 * sum_mm(over) && under.iter().all(|error| error.1), "{under:?} {over:?}");
        assert!(std::fs::read_to_string(shop.path("scan.html")).unwrap().contains("Clothes were found"));
    }
}

#[test]
fn a_stated_weight_steers_the_estimate_and_the_fitted_body_lies_inside_the_clothes() {
    let shop = Shop::new();
    shop.run("body make --height 175cm --chest 98cm --waist 84cm -o body.glb", &[]);
    shop.run("dress body.glb sample:trousers sample:coat --method skeleton -o dressed.glb", &[]);
    scan_dressed(&shop, 1);
    let girths_cm = |kg: u32| {
        let figures =
            json_of(&shop, &format!("body measure scan.rigged.glb --json --clothed --height 175cm --weight {kg}kg"));
        GIRTHS.iter().map(|name| figures[name].as_f64().unwrap()).sum::<f64>()
    };
    assert!(girths_cm(60) + 15.0 < girths_cm(80));
    shop.run("body fit scan.ply --clothed -o under.glb", &[]);
    let [scan, under, truth] =
        ["scan.ply", "under.glb", "body.glb"].map(|name| crate::support::scans::mesh(&shop, name).volume());
    assert!((under - truth).abs() < 0.25 * (scan - truth), "{scan} {under} {truth}");
    assert!(shop.fail(2, "body measure scan.ply --weight 70kg", &[]).contains("--clothed"));
    assert!(shop.fail(2, "body measure scan.ply --clothed --height 17m", &[]).contains("100cm"));
}

#[test]
fn a_report_gives_the_size_in_the_shops_own_words_as_text() {
    let shop = Shop::new();
    shop.run("body make --height 160cm --chest 98cm -o dressed.glb", &[]);
    scan_dressed(&shop, 1);
    std::fs::write(shop.path("hemd.csv"), CHART).unwrap();
    let words = "[words]\nreport_language = 'de'\nsize_one = 'Größe <{size}>'\nmeasure_chest = 'Brust'";
    std::fs::write(shop.path("de.toml"), words).unwrap();
    shop.run("scan turn.mcap -o scan.ply --size-chart hemd.csv --kind shirt --words de.toml --report scan.json", &[]);
    let html = std::fs::read_to_string(shop.path("scan.html")).unwrap();
    assert!(["lang=\"de\"", "Größe &lt;M&gt;", "<th>Brust", "M would be long"].iter().all(|text| html.contains(text)));
    assert_eq!(shop.json("scan.json")["size"]["sizes"], json!(["M"]));
    assert!(shop.run("body measure dressed.glb --size-chart hemd.csv", &[]).contains("Your size is M."));
}

#[test]
fn size_charts_reach_every_colour_and_every_station() {
    let [shop, other, stored, pulled] = [(); 4].map(|()| Shop::new());
    shop.tool("cp -r {} store", &[&fixture("store-v3")]);
    std::fs::write(shop.path("chart.csv"), CHART).unwrap();
    std::fs::write(shop.path("bad.csv"), "Size,Chest\nS,wide\n").unwrap();
    assert!(shop.fail(1, "garment size-chart shirt-red --file bad.csv", &[]).contains("bad.csv"));
    shop.fail(1, "garment size-chart --kind skirt --file chart.csv", &[]);
    assert!(shop.run("garment size-chart shirt-red --file chart.csv", &[]).contains("shirt-green"));
    let shelf = shop.path("shelf").display().to_string();
    let has_chart = |own: &Shop| {
        fitroom_db::Store::open(&own.path("store")).unwrap().listing("shirt-green").unwrap().size_chart.is_some()
    };
    for is_kept in [true, false] {
        shop.run("catalogue push {}", &[&shelf]);
        other.run("catalogue pull {}", &[&shelf]);
        assert_eq!((has_chart(&other), &listed(&other)["shirt-red"]["has_size_chart"]), (is_kept, &json!(is_kept)));
        shop.run("garment size-chart shirt-red --remove", &[]);
    }
    stored.tool("cp -r {} store", &[&fixture("store-v4")]);
    pulled.run("catalogue pull {}", &[&fixture("catalogue-v3")]);
    assert!(has_chart(&stored) && has_chart(&pulled));
}

#[test]
fn a_shopper_before_a_mirror_with_depth_gets_their_size_on_their_phone() {
    let shop = crate::finding::imported();
    shop.run("body make --height 174cm --chest 98cm --sex male -o body.glb", &[]);
    shop.run("dress body.glb sample:trousers sample:t-shirt --method skeleton -o dressed.glb", &[]);
    shop.run("simulate dressed.glb --turns 0 --frames 30 --fps 10 --sway 5mm --colour-size 540 -o front.mcap", &[]);
    std::fs::write(shop.path("chart.csv"), CHART).unwrap();
    shop.run("garment size-chart shirt-red --file chart.csv", &[]);
    let figures = json_of(&shop, "body glance front.mcap --json");
    assert!(
        girth_errors(&figures, &figures["ranges"], &measured(&shop, "body.glb")).iter().all(|error| error.1),
        "{figures}"
    );
    let display = Display::start();
    let station: Station = crate::finding::on_display(&shop, "front.mcap", &display);
    let path = crate::finding::phone_path(&shop, &station, &display);
    let ask = |path: &str, body: &str| station.send(&format!("POST {path}/size"), "", body.as_bytes()).unwrap();
    assert_eq!([ask(&format!("{path}x"), "{}").status, ask(&path, r#"{"height_cm": 9}"#).status], [410, 400]);
    let answer: Value = serde_json::from_slice(&ask(&path, r#"{"height_cm": 174}"#).body).unwrap();
    assert_eq!(answer["garments"][0]["advice"], json!(["Your size is M."]), "{answer}");
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/size.js");
    shop.tool("node {} {} {} {}", &[script, &station.address, &path, env!("CARGO_TARGET_TMPDIR")]);
    station.json("PUT /mode", r#"{"mode": "booth"}"#);
    eventually("the visit's end", || ask(&path, "{}").status == 410);
}
