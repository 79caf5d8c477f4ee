//! Simulated shoppers: people in real garments, and people who turn in steps.

use fitroom::mesh::{Extras, Mesh, read, write};
use fitroom_capture::Vec3;
use rand::{Rng, SeedableRng, rngs::StdRng};
use serde_json::Value;

use super::bodies::{measured, write_poser_bvh};
use super::{Shop, real_data};

pub const GIRTHS: [&str; 3] = ["chest_cm", "waist_cm", "hip_cm"];
/// None is among the bodies that the shape model was made from.
pub const BODIES: [&str; 8] = [
    "measured/female_average.ply",
    "measured/male_average.ply",
    "measured/female_plus_size.ply",
    "garmentcode/mean_female.obj",
    "measured/female_slim.ply",
    "odedstein/human_man.obj",
    "garmentcode/f_smpl_average_A40.obj",
    "garmentcode/mean_all_tpose.obj",
];
/// The estimate was tuned on the other garments of the folder.
const OUTFITS: [&[(&str, &str)]; 7] = [
    &[("male_casualsuit02", "suit")],
    &[("female_sportsuit01", "suit")],
    &[("male_elegantsuit01", "suit")],
    &[("f_dress_03", "dress")],
    &[("male_casualsuit06", "suit")],
    &[("female_elegantsuit01", "suit")],
    &[("jeansskirt", "skirt"), ("coat", "coat")],
];
/// From tight to loose: a garment's width, over that at which it just goes round the body's fullest girth.
const WIDTHS: [f32; 3] = [0.95, 1.05, 1.15];

pub fn body_path(n: usize) -> String {
    real_data(&format!("bodies/{}", BODIES[n % BODIES.len()]))
}

/// Drapes the `n`th person's outfit on them as `dressed.glb`, and gives the measurements of their bare body.
pub fn dress_person(shop: &Shop, n: usize) -> Value {
    const TEMPLATE_GIRTHS_CM: [f64; 3] = [86.0, 72.0, 94.0];
    const TEMPLATE_HEIGHT_CM: f64 = 167.0;
    let truth = measured(shop, &body_path(n));
    let ratio = |name: &str, template_cm: f64| (truth[name].as_f64().unwrap() / template_cm) as f32;
    let fullest = GIRTHS.into_iter().zip(TEMPLATE_GIRTHS_CM).map(|(name, cm)| ratio(name, cm)).fold(0.0, f32::max);
    let width = fullest * WIDTHS[n % WIDTHS.len()];
    let scale = Vec3::new(width, ratio("height_cm", TEMPLATE_HEIGHT_CM), width) / 10.0;
    let mut garments = String::new();
    for (name, kind) in OUTFITS[n % OUTFITS.len()] {
        let mesh = read(real_data(&format!("garments/on-template/{name}.obj")).as_ref()).unwrap().mesh;
        let points = mesh.points.iter().map(|point| point.component_mul(&scale)).collect();
        write(&Mesh::new("", points, mesh.triangles), Extras::default(), &shop.path(&format!("{name}.obj"))).unwrap();
        garments += &format!(" {name}.obj:{kind}");
    }
    shop.run(
        &format!(
            "dress {{}}{garments} --method skeleton --garment-units m --garment-up y --garment-facing z -o dressed.glb"
        ),
        &[&body_path(n)],
    );
    truth
}

/// For chest, waist and hip: the estimate less the truth in millimetres, and whether the truth is in its range.
pub fn girth_errors(figures: &Value, ranges: &Value, truth: &Value) -> [(f64, bool); 3] {
    GIRTHS.map(|name| {
        let [own, least, most, true_cm] = [&figures[name], &ranges[name][0], &ranges[name][1], &truth[name]]
            .map(|cm| cm.as_f64().unwrap_or_else(|| panic!("{name}: {figures}")));
        (10.0 * (own - true_cm), (least..=most).contains(&true_cm))
    })
}

/// Scans `dressed.glb` on a turntable, and gives the report.
pub fn scan_dressed(shop: &Shop, seed: usize) -> Value {
    shop.run(
        &format!("simulate dressed.glb --frames 60 --fps 5 --sway 10mm --colour-size 180 --seed {seed} -o turn.mcap"),
        &[],
    );
    shop.run("scan turn.mcap -o scan.ply --report scan.json", &[]);
    shop.json("scan.json")
}

/// Films a body as `steps.mcap`, in stances that each last some frames at 10 frames/s. From one to the next the body
/// strays by up to 8 cm, and its hands and feet by up to about 30 mm each way.
pub fn film_steps(shop: &Shop, body: &str, yaws_deg: &[f32], frames_each: usize, seed: u64) {
    /// Each joint's place among the file's, and how far it strays in degrees.
    const STRAYS: [(usize, f32); 7] = [(5, 2.5), (9, 2.5), (6, 2.0), (10, 2.0), (12, 1.8), (15, 1.8), (3, 4.0)];
    let mut random = StdRng::seed_from_u64(seed);
    let mut stance = |yaw_deg: &f32| {
        let mut stray = |most: f32| random.random_range(-most..most);
        let mut turns = [0.0; 3 * 18];
        for (joint, spread_deg) in [(5, -35.0), (9, 35.0), (12, -5.0), (15, 5.0)] {
            turns[3 * joint + 1] = spread_deg;
        }
        for (joint, most_deg) in STRAYS {
            turns[3 * joint] += stray(most_deg);
            turns[3 * joint + 1] += stray(most_deg);
        }
        let line = format!(
            "{} {} 95 {} {}\n",
            stray(8.0),
            stray(8.0),
            yaw_deg + stray(6.0),
            turns.map(|turn| turn.to_string()).join(" ")
        );
        vec![line; frames_each]
    };
    let frames = Vec::from_iter(yaws_deg.iter().flat_map(&mut stance));
    write_poser_bvh(shop, "steps.bvh", &frames);
    let filming = format!("--motion steps.bvh --fps 10 --frames {} --colour-size 270", frames.len());
    shop.run(&format!("simulate {{}} {filming} -o steps.mcap"), &[body]);
}

/// Evenly round, in either direction.
pub fn yaws_deg(count: usize, sign: f32) -> Vec<f32> {
    Vec::from_iter((0..count).map(|n| sign * 360.0 * n as f32 / count as f32))
}
