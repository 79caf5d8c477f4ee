//! Measures the booth's figures in `docs/performance.md`. Its groups are `booth`, `finishing`, `clothed`, `steps` and `scene`.
#![allow(clippy::unwrap_used)]

#[path = "../tests/support/mod.rs"]
mod support;

use support::bench::{number, row};
use support::scans::{mean_absolute, mesh, surface_error_mm, tape_differences_mm, trajectory_error};
use support::shoppers::{BODIES, body_path, dress_person, film_steps, girth_errors, scan_dressed, yaws_deg};
use support::{Shop, real_data};

fn scan_row(shop: &Shop, what: &str, body: &str, filming: &str) {
    shop.run(&format!("simulate {{}} --sway 10mm {filming} -o turn.mcap"), &[body]);
    shop.run("scan turn.mcap -o scan.ply --report scan.json", &[]);
    let [mean, most] = surface_error_mm(&mesh(shop, "scan.ply"), &mesh(shop, "turn.truth/mesh.ply"));
    let [large, small] =
        tape_differences_mm(shop, "scan.json", "turn.truth/mesh.ply").map(|differences| mean_absolute(&differences));
    let [fps, finishing_s, mb] =
        ["/frames_per_s", "/finishing_s", "/peak_memory_mb"].map(|key| number(&shop.json("scan.json"), key));
    row(
        what,
        format!(
            "{mean:.1} and {most:.1} mm | {large:.1} and {small:.1} mm | {fps:.0} frames/s | {finishing_s:.1} s | {mb:.0} MB"
        ),
    );
}

fn booth(has_real_data: bool) {
    if !has_real_data {
        return;
    }
    let shop = Shop::new();
    let body = |name: &str| real_data(&format!("bodies/{name}.obj"));
    scan_row(&shop, "mean_female, 1080p colour", &body("garmentcode/mean_female"), "");
    for name in
        ["garmentcode/f_smpl_average_A40", "garmentcode/mean_all_tpose", "odedstein/human_man", "codim-ipc/wm2_15k"]
    {
        scan_row(&shop, name, &body(name), "--colour-size 270");
    }
    for filming in ["--fidget 10mm", "--frames 100 --fps 10", "--frames 9000 --turns 10"] {
        scan_row(
            &shop,
            &format!("mean_female, `{filming}`"),
            &body("garmentcode/mean_female"),
            &format!("--colour-size 270 {filming}"),
        );
    }
}

/// From the last frame to the report, in turn with the release.
fn finishing(has_real_data: bool) {
    const RUNS: usize = 5;
    if !has_real_data {
        return;
    }
    let shops = [Shop::new(), Shop::of_release()];
    let body = real_data("bodies/garmentcode/mean_female.obj");
    shops[0].run("simulate {} --sway 10mm --colour-size 270 --frames 100 --fps 10 -o turn.mcap", &[&body]);
    let turn = shops[0].path("turn.mcap");
    let finishing_s = |shop: &Shop| {
        shop.run("scan {} -o scan.ply --report scan.json", &[turn.to_str().unwrap()]);
        number(&shop.json("scan.json"), "/finishing_s")
    };
    let mut pairs = Vec::from_iter((0..RUNS).map(|_| shops.each_ref().map(finishing_s)));
    pairs.sort_by(|a, b| (a[0] / a[1]).total_cmp(&(b[0] / b[1])));
    let [own_s, old_s] = pairs[RUNS / 2];
    row(
        "From the last frame to the report",
        format!("{own_s:.2} s, {:.2} of the release's {old_s:.2} s", own_s / old_s),
    );
}

fn errors_row(what: &str, errors: &[[(f64, bool); 3]]) {
    let mean_mm = |girth: usize| errors.iter().map(|own| own[girth].0.abs()).sum::<f64>() / errors.len() as f64;
    let [chest, waist, hip] = [0, 1, 2].map(mean_mm);
    let inside = errors.iter().flatten().filter(|own| own.1).count() as f64 / (3 * errors.len()) as f64;
    let all = (chest + waist + hip) / 3.0;
    row(what, format!("{} | {chest:.0} | {waist:.0} | {hip:.0} | {all:.0} | {:.0}%", errors.len(), 100.0 * inside));
}

/// Chest, waist and hip of people in real garments.
fn clothed(has_real_data: bool) {
    const PEOPLE: usize = 35;
    if !has_real_data {
        return;
    }
    let shop = Shop::new();
    let [mut taped, mut scanned, mut told, mut glanced] = [(); 4].map(|()| Vec::new());
    let mut found = 0;
    for n in 0..PEOPLE {
        let truth = dress_person(&shop, n);
        let errors = |line: &str| {
            let output = shop.command(line, &[]).output().unwrap();
            let figures: serde_json::Value = serde_json::from_slice(&output.stdout).ok()?;
            Some(girth_errors(&figures, &figures["ranges"], &truth))
        };
        let report = scan_dressed(&shop, n);
        found += usize::from(report["clothed"] == true);
        scanned.extend(
            report["measurements"]
                .is_object()
                .then(|| girth_errors(&report["measurements"], &report["ranges"], &truth)),
        );
        taped.extend(errors("body measure scan.rigged.glb --json"));
        shop.run("body fit {} -o bare.glb", &[&body_path(n)]);
        let weight_kg = 1010.0 * mesh(&shop, "bare.glb").volume();
        told.extend(errors(&format!(
            "body measure scan.rigged.glb --json --clothed --height {}cm --weight {weight_kg:.0}kg",
            truth["height_cm"]
        )));
        shop.run(
            "simulate dressed.glb --turns 0 --frames 15 --fps 10 --sway 10mm --colour-size 540 -o front.mcap",
            &[],
        );
        glanced.extend(errors("body glance front.mcap --json"));
    }
    row("Found to be clothed", format!("{found} of {PEOPLE}"));
    errors_row("A tape round the scan", &taped);
    errors_row("`scan`", &scanned);
    errors_row("With height and weight given", &told);
    errors_row("`body glance`", &glanced);
}

fn steps(has_real_data: bool) {
    if !has_real_data {
        return;
    }
    let shop = Shop::new();
    for views in [6, 8, 12] {
        let of_body = |n: usize| {
            film_steps(
                &shop,
                &body_path(n),
                &yaws_deg(views, if n.is_multiple_of(2) { 1.0 } else { -1.0 }),
                1,
                n as u64,
            );
            shop.run("scan steps.mcap -o scan.ply --report scan.json", &[]);
            let [large, _] = tape_differences_mm(&shop, "scan.json", &body_path(n));
            (mean_absolute(&large), number(&shop.json("scan.json"), "/finishing_s"))
        };
        let (errors_mm, times_s): (Vec<f64>, Vec<f64>) = (0..BODIES.len()).map(of_body).unzip();
        let mean = |all: &[f64]| all.iter().sum::<f64>() / all.len() as f64;
        let worst_mm = errors_mm.iter().copied().fold(0.0, f64::max);
        row(
            &format!("{views} views"),
            format!("{:.1} mm | {worst_mm:.1} mm | {:.1} s", mean(&errors_mm), mean(&times_s)),
        );
    }
}

fn scene(has_real_data: bool) {
    if !has_real_data {
        return;
    }
    let shop = Shop::new();
    let folder = real_data("rgbd/tum_fr1_rpy");
    shop.run("scan {} --scene --voxel 8mm -o desk.ply --trajectory ours.txt --report scan.json", &[&folder]);
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/open3d_slam.py");
    let peer_ms: f64 = shop
        .tool("{} {} {} peer.txt", &[&std::env::var("FITROOM_PEER_PYTHON").unwrap(), script, &folder])
        .trim()
        .parse()
        .unwrap();
    let own_ms = 1000.0 / number(&shop.json("scan.json"), "/frames_per_s");
    for (who, file, ms) in [("fitroom", "ours.txt", own_ms), ("Open3D", "peer.txt", peer_ms)] {
        let (poses, place_cm, turn_deg) =
            trajectory_error(&shop.path(file), format!("{folder}/groundtruth.txt").as_ref());
        row(
            who,
            format!(
                "{poses} frames | {place_cm:.1} cm | {turn_deg:.1} degrees | {ms:.0} ms, {:.1} times Open3D's speed",
                peer_ms / ms
            ),
        );
    }
}

fn main() {
    support::bench::run_named(&[
        ("booth", booth),
        ("finishing", finishing),
        ("clothed", clothed),
        ("steps", steps),
        ("scene", scene),
    ]);
}
