//! The figures on bodies and motions, against references that fitroom did not make.

use std::path::Path;

use fitroom::body::motion::{Bvh, Mapping, Retargeter};
use fitroom::body::shape::{MODEL_FILE, Model};
use fitroom::body::skeleton::{Paired, joints_of};
use fitroom::body::{Rigged, Skinning};
use fitroom_capture::{Side, Vec3};
use serde_json::Value;

use super::{Shop, assets, real_data};

pub const MEASURED: [&str; 4] = ["female_average", "female_plus_size", "female_slim", "male_average"];
pub const GARMENTCODE: [&str; 3] = ["mean_female", "mean_all_tpose", "f_smpl_average_A40"];

pub fn model() -> Model {
    Model::load(&assets().join(MODEL_FILE)).unwrap()
}

pub fn measured(shop: &Shop, mesh: &str) -> Value {
    serde_json::from_str(&shop.run("body measure {} --json", &[mesh])).unwrap()
}

pub fn validate_glb(shop: &Shop, name: &str) {
    shop.tool("node {} {}", &[concat!(env!("CARGO_MANIFEST_DIR"), "/tests/validate_gltf.js"), name]);
}

/// Ours less the reference's height, chest, waist and hip, in millimetres.
pub fn tape_errors_mm(shop: &Shop, name: &str) -> [f64; 4] {
    let is_measured = MEASURED.contains(&name);
    let [mesh, figures] = if is_measured {
        ["ply", "json"].map(|end| format!("measured/{name}.{end}"))
    } else {
        ["obj", "yaml"].map(|end| format!("garmentcode/{name}.{end}"))
    };
    let ours = measured(shop, &real_data(&format!("bodies/{mesh}")));
    let text = std::fs::read_to_string(real_data(&format!("bodies/{figures}"))).unwrap();
    let theirs = |key: &str| {
        let line = text
            .lines()
            .find(|line| {
                [key.to_owned(), format!("{key}s"), format!("\"{key}_cm\"")]
                    .iter()
                    .any(|name| line.trim().starts_with(&format!("{name}:")))
            })
            .unwrap();
        // One file's bust and waist were reduced for its patterns; its comments give the figures as measured.
        line.split([' ', ',']).filter_map(|word| word.parse::<f64>().ok()).next_back().unwrap()
    };
    [("height", "height"), ("chest", "bust"), ("waist", "waist"), ("hip", "hip")]
        .map(|(our, their)| 10.0 * (ours[format!("{our}_cm")].as_f64().unwrap() - theirs(their)))
}

/// Each motion file with its left shoulder, elbow, wrist, hip, knee and ankle.
pub fn motions() -> Vec<(String, [&'static str; 6])> {
    let builder = ["LeftArm", "LeftForeArm", "LeftHand", "LeftUpLeg", "LeftLeg", "LeftFoot"];
    let biped = ["LeftShoulder", "LeftElbow", "LeftWrist", "LeftHip", "LeftKnee", "LeftAnkle"];
    let makehuman = ["upperarm01.L", "lowerarm01.L", "wrist.L", "upperleg01.L", "lowerleg01.L", "foot.L"];
    let files = ["cmu_01_01", "cmu_01_03", "fair_zombie", "pymo_walk"].map(|name| (name, builder)).into_iter();
    let files = files.chain(
        ["Boxing_Toes", "cmu_131_01_3dsmax", "cmu_131_03_metres", "cmu_jumping_jacks"].map(|name| (name, biped)),
    );
    files
        .chain([("makehuman_tpose", makehuman)])
        .map(|(name, joints)| (real_data(&format!("motion/{name}.bvh")), joints))
        .collect()
}

/// The largest angle between a limb and the file's, after one turn of the whole world; and each frame's lowest point.
pub fn retargeting(body: &Rigged, path: &Path, left: [&str; 6], mapping: &Mapping) -> (f32, Vec<f32>) {
    let bvh = Bvh::read(path).unwrap();
    let mut ours = Vec::new();
    let mut theirs = Vec::new();
    let mut lowest_m = Vec::new();
    let motion = Retargeter::new(&bvh, mapping, body);
    for time_s in (0..40).map(|n| motion.length_s() * n as f32 / 40.0) {
        let pose = motion.pose(time_s, Skinning::Linear);
        let source = bvh.at(time_s);
        let joints_m = joints_of(&pose.frames(&body.rest_m()));
        for (side, n) in Side::BOTH.into_iter().flat_map(|side| [0, 1, 3, 4].map(|n| (side, n))) {
            let name = |n: usize| {
                if side == Side::Left {
                    left[n].to_owned()
                } else {
                    left[n].replace("Left", "Right").replace(".L", ".R")
                }
            };
            let place = |n: usize| {
                source[bvh.joints.iter().position(|joint| joint.name == name(n)).unwrap()].translation.vector
            };
            let bone = Paired::UpperArm.on(side) + n;
            ours.push((joints_m[bone + 1] - joints_m[bone]).normalize());
            theirs.push((place(n + 1) - place(n)).normalize());
        }
        lowest_m.push(body.posed(&pose, Skinning::Linear).bounds().0.y);
    }
    let about_origin =
        |directions: &[Vec3]| directions.iter().flat_map(|&direction| [direction, -direction]).collect::<Vec<_>>();
    let turn = fitroom::body::fit::rigid_alignment(&about_origin(&theirs), &about_origin(&ours)).rotation;
    (
        theirs.iter().zip(&ours).map(|(theirs, ours)| (turn * theirs).angle(ours).to_degrees()).fold(0.0, f32::max),
        lowest_m,
    )
}

/// A motion that bends the left knee and raises the right arm to the side.
pub fn write_motion(shop: &Shop, name: &str) {
    let frame = |n: usize| {
        let mut turns = [0; 3 * 18];
        // The right shoulder about Y, and the left shin about X.
        turns[3 * 9 + 1] = 9 * n;
        turns[3 * 13] = 9 * n;
        format!("0 {} 95 0 {}\n", -5 * n as i32, turns.map(|turn| turn.to_string()).join(" "))
    };
    write_poser_bvh(shop, name, &Vec::from_iter((0..11).map(frame)));
}

/// A Poser skeleton in centimetres with Z up, facing -Y, at ten frames a second. Each frame is a line: the hips' place,
/// their turn about Z, and three angles for each of 18 joints.
pub fn write_poser_bvh(shop: &Shop, name: &str, frames: &[String]) {
    let joint = |name: &str, offset: [i32; 3], inside: String| {
        format!(
            "JOINT {name}\n{{\nOFFSET {} {} {}\nCHANNELS 3 Xrotation Yrotation Zrotation\n{inside}}}\n",
            offset[0], offset[1], offset[2]
        )
    };
    let end = |offset: [i32; 3]| format!("End Site\n{{\nOFFSET {} {} {}\n}}\n", offset[0], offset[1], offset[2]);
    let chain = |side: &str, links: &[(&str, [i32; 3])], tip: [i32; 3]| {
        links.iter().rfold(end(tip), |inside, (name, offset)| joint(&format!("{side}{name}"), *offset, inside))
    };
    let arm = |side: &str, x: i32| {
        chain(
            side,
            &[("Collar", [2 * x, 0, 20]), ("Shldr", [16 * x, 0, 0]), ("ForeArm", [0, 0, -29]), ("Hand", [0, 0, -25])],
            [0, 0, -14],
        )
    };
    let leg = |side: &str, x: i32| {
        chain(side, &[("Thigh", [9 * x, 0, -5]), ("Shin", [0, 0, -42]), ("Foot", [0, 0, -41])], [0, -17, -7])
    };
    let chest = joint(
        "chest",
        [0, 0, 16],
        chain("", &[("neck", [0, 0, 24]), ("head", [0, 0, 9])], [0, 0, 16]) + &arm("l", 1) + &arm("r", -1),
    );
    let inside = joint("abdomen", [0, 0, 10], chest) + &leg("l", 1) + &leg("r", -1);
    let root = format!(
        "HIERARCHY\nROOT hip\n{{\nOFFSET 0 0 0\nCHANNELS 4 Xposition Yposition Zposition Zrotation\n{inside}}}\n"
    );
    std::fs::write(
        shop.path(name),
        format!("{root}MOTION\nFrames: {}\nFrame Time: 0.1\n{}", frames.len(), frames.concat()),
    )
    .unwrap();
}
