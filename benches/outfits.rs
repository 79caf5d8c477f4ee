//! Measures the figures on garment meshes in `docs/performance.md`. Its groups are `dress`, `layers`, `cloth` and `3d`.
#![allow(clippy::unwrap_used)]

#[path = "../tests/support/mod.rs"]
mod support;

use fitroom::body::shape::Model;
use fitroom::dress::{Basis, Binding, DrapeMode, Lookup, MeshGarment, Refitter, pose_inside, samples};
use fitroom::maths::normal;
use fitroom::mesh::{Mesh, read};
use fitroom_db::Kind;
use rand::SeedableRng;
use support::bench::{median_ms, number, row, widescreen};
use support::bodies::model;
use support::outfits::*;
use support::{Display, Shop, dancer, real_data};

const FIVE: [(&str, &str); 5] = [
    ("tank_top_01", "vest"),
    ("tightjeans", "trousers"),
    ("short_tail_camo_tee", "t-shirt"),
    ("jeansskirt", "skirt"),
    ("coat", "coat"),
];

/// Splits triangles at their middles until the mesh has this many vertices.
fn refined(mesh: &Mesh, vertices: usize) -> Mesh {
    let mut mesh = Mesh::new("", mesh.points.clone(), mesh.triangles.clone());
    for n in 0..vertices.saturating_sub(mesh.points.len()) {
        let [a, b, c] = mesh.triangles[n];
        let middle = mesh.points.len() as u32;
        mesh.points.push(mesh.corners(n).iter().sum::<fitroom_capture::Vec3>() / 3.0);
        mesh.triangles[n] = [a, b, middle];
        mesh.triangles.extend([[b, c, middle], [c, a, middle]]);
    }
    mesh
}

fn methods(model: &Model) {
    let template = model.template();
    let body = model.body(&[]);
    let shirt = MeshGarment::new(refined(&samples::make(model, "shirt").unwrap().mesh, 16_000), Kind::Shirt);
    let [grid_ms, scan_ms] = [(Lookup::Grid, 5), (Lookup::Scan, 1)]
        .map(|(lookup, runs)| median_ms(runs, || pose_inside(&body, &shirt, lookup)));
    row(
        "Skeleton search, 16,000 vertices",
        format!("{grid_ms:.0} ms, {:.0} times a brute-force scan", scan_ms / grid_ms),
    );
    let dress = MeshGarment::new(refined(&samples::make(model, "dress").unwrap().mesh, 10_000), Kind::Dress);
    let refitter = Refitter::new(&template, &dress);
    let mut random = rand::rngs::StdRng::seed_from_u64(1);
    let basis = Basis::fit(model, &refitter).unwrap();
    let shapes = Vec::from_iter((0..10).map(|_| Vec::from_iter((0..model.components()).map(|_| normal(&mut random)))));
    let apart_mm = |shape: &Vec<f32>| {
        let summed = basis.weighted_sum_m(shape);
        let direct = refitter.fitted_m(&model.shaped_m(shape).0);
        1000.0 * summed.iter().zip(direct).map(|(a, b)| (a - b).norm()).sum::<f32>() / summed.len() as f32
    };
    let sum_ms = median_ms(101, || basis.weighted_sum_m(&shapes[0]));
    let mean_mm = shapes.iter().map(apart_mm).sum::<f32>() / 10.0;
    row("Basis, 10,000 vertices, ten random bodies", format!("{sum_ms:.2} ms, {mean_mm:.1} mm from a refit"));
    let binding = Binding::new(&template.mesh, &dress.mesh);
    row("Binding, 10,000 vertices", format!("{:.2} ms", median_ms(101, || binding.follow(&template.mesh.points))));
}

fn dress(has_real_data: bool) {
    methods(&model());
    if !has_real_data {
        return;
    }
    let shop = Shop::new();
    let bodies = three_bodies(&shop);
    fitroom::mesh::write(
        &refined(&read(on_template("coat").as_ref()).unwrap().mesh, 10_000),
        Default::default(),
        &shop.path("coat.obj"),
    )
    .unwrap();
    for method in ["skeleton", "refit"] {
        let ms = median_ms(3, || shop.run("dress heavy.glb coat.obj:coat --method {} -o out.glb", &[method]));
        row(&format!("Whole `dress`, 10,000 vertices, by {method}"), format!("{:.1} s", ms / 1000.0));
    }
    for body in bodies {
        let judge = |file: &String| {
            let fits = !shop.run("dress {} {} -o out.glb", &[body, file]).contains("too small");
            let meshes = Vec::from_iter(outfit(&shop, "out.glb").meshes().cloned());
            [inside_shares(&meshes)[0], showing_share(&meshes[0], &meshes[1]) * f32::from(fits)]
        };
        let [inside, showing] = garment_files()
            .iter()
            .map(judge)
            .fold([0.0f32; 2], |worst, own| [0, 1].map(|n| worst[n].max(100.0 * own[n])));
        row(
            &format!("Worst of all garments on {body}"),
            format!("{inside:.2}% inside, {showing:.2}% with skin showing"),
        );
    }
}

fn wear(shop: &Shop, garments: &[(&str, &str)]) {
    shop.run("body make --height 170cm --sex female -o body.glb", &[]);
    let files = Vec::from_iter(garments.iter().map(|(name, kind)| format!("{}:{kind}", on_template(name))));
    shop.run(
        &format!("dress body.glb {} -o dressed.glb", "{} ".repeat(files.len())),
        &Vec::from_iter(files.iter().map(String::as_str)),
    );
}

fn layers(has_real_data: bool) {
    for garments in
        [&FIVE[..], &[("f_dress_01", "dress")], &[("male_casualsuit06", "suit")]].into_iter().filter(|_| has_real_data)
    {
        let shop = Shop::new();
        wear(&shop, garments);
        let truths = scan_layers(&shop, "dressed.glb", "--frames 200 --fps 12 --colour-size 540");
        let scans = String::from_iter(garments.iter().zip(1..).map(|((_, kind), n)| format!("scan{n}.ply:{kind} ")));
        let ms = median_ms(1, || shop.run(&format!("layers scan0.ply {scans} --cutouts cut/ -o out.glb"), &[]));
        for (n, (garment, whole)) in truths.iter().enumerate() {
            let [iou, hem_mm] =
                cutout_error(&read(&shop.path(&format!("cut/scan{}.obj", n + 1))).unwrap().mesh, &garment.mesh, whole);
            row(
                &format!("{}, layer {}", garments[n].0, n + 1),
                format!("{iou:.3} | {hem_mm:.1} mm | {:.0} s", ms / 1000.0 / truths.len() as f64),
            );
        }
    }
}

fn blender_ms(shop: &Shop, motion: &str) -> f64 {
    shop.run("animate dressed.glb --motion {} --frames 30..60 -o frames/", &[motion]);
    let said = shop.tool(
        "blender --background --python {} -- frames",
        &[concat!(env!("CARGO_MANIFEST_DIR"), "/benches/blender_cloth.py")],
    );
    said.lines().find_map(|line| line.strip_prefix("cloth_ms ")?.parse().ok()).unwrap()
}

fn cloth(has_real_data: bool) {
    if !has_real_data {
        return;
    }
    let shop = Shop::new();
    let walk = real_data("motion/pymo_walk.bvh");
    let rate = |motion: &str, frames: &str| {
        shop.run("animate dressed.glb --motion {} --frames {} -o out.glb --report out.json", &[motion, frames]);
        ["/frames_per_s", "/garment_vertices"].map(|key| number(&shop.json("out.json"), key))
    };
    for samples in
        ["sample:t-shirt sample:skirt", "", "sample:t-shirt sample:trousers sample:shirt sample:skirt sample:coat"]
    {
        wear(&shop, &FIVE);
        (!samples.is_empty()).then(|| shop.run(&format!("dress body.glb {samples} -o dressed.glb"), &[]));
        let layers = outfit(&shop, "dressed.glb").garments.len();
        for name in ["pymo_walk", "cmu_131_03_metres"] {
            let [fps, vertices] = rate(&real_data(&format!("motion/{name}.bvh")), "0..150");
            let shares =
                each_frame(&outfit(&shop, "dressed.glb"), &motion(name), 0..150, DrapeMode::Blend, |_, meshes| {
                    inside_shares(meshes)
                });
            let [body, layer] = [0, 1].map(|n| 100.0 * shares.iter().map(|own| own[n]).fold(0.0, f32::max));
            row(
                &format!("{layers} layers, {vertices} vertices, {name}"),
                format!("{fps:.0} frames/s | {body:.2}% | {layer:.2}%"),
            );
        }
        if layers == 2 {
            let peer_ms = blender_ms(&shop, &walk);
            let own_ms = 1000.0 / rate(&walk, "30..60")[0];
            row("Blender's cloth on the same", format!("{peer_ms:.0} ms, {:.0} times ours", peer_ms / own_ms));
        }
    }
    shop.run("dress body.glb sample:skirt sample:coat -o dressed.glb", &[]);
    let dressed = outfit(&shop, "dressed.glb");
    for mode in [DrapeMode::Skinning, DrapeMode::Binding, DrapeMode::Simulation, DrapeMode::Blend] {
        let figures = each_frame(&dressed, &motion("cmu_jumping_jacks"), 0..120, mode, |_, meshes| {
            [
                stretch(&dressed.garments[0].mesh, &meshes[1]),
                100.0 * inside_shares(&meshes[..2])[0],
                1000.0 * collar_drift_m(&dressed, meshes, 2),
            ]
        });
        let [stretched, inside, drift_mm] = [0, 1, 2].map(|n| figures.iter().map(|own| own[n]).fold(0.0, f32::max));
        row(&format!("{mode:?}"), format!("{stretched:.2} | {inside:.2}% | {drift_mm:.0} mm"));
    }
}

fn live_3d(has_real_data: bool) {
    let shop = Shop::new();
    let display = Display::start();
    let ms = median_ms(1, || shop.run("garment add dress --kind dress sample:dress", &[]));
    row("`garment add` of a mesh", format!("{:.0} s", ms / 1000.0));
    for source in [dancer()].into_iter().chain(has_real_data.then(|| real_data("video/personA_walk.mkv"))) {
        widescreen(&shop, &source, "null", 720, 600, "clip.mp4");
        assert!(
            shop.command("mirror clip.mp4 --mode 3d --report live.json", &[])
                .env("DISPLAY", &display.name)
                .status()
                .unwrap()
                .success()
        );
        let [fps, lag_ms] = ["/frames_per_s", "/lag_ms/p95"].map(|key| number(&shop.json("live.json"), key));
        row(source.rsplit('/').next().unwrap(), format!("{fps:.1} frames/s, 95th percentile of lag {lag_ms} ms"));
    }
}

fn main() {
    support::bench::run_named(&[("dress", dress), ("layers", layers), ("cloth", cloth), ("3d", live_3d)]);
}
