//! Every parser, on mutations of a sound file. `make fuzz` runs far more rounds; a file that panics is kept.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use fitroom::body::motion::{Bvh, Mapping, Retargeter};
use fitroom::body::shape::{MODEL_FILE, Model};
use fitroom::body::tape::measure;
use fitroom::catalogue::{Shelf, pull};
use fitroom::dress::{SizeChart, Solid};
use fitroom::mesh::{self, Mesh};
use fitroom::station::daemon::{Config, config};
use fitroom_capture::source::{SourceSpec, read_calibration};
use fitroom_db::Store;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use sha2::{Digest, Sha256};

use crate::support::bodies::{model, write_motion};
use crate::support::{Shop, fixture, real_data, small_file};

const EXTREMES: [&str; 14] = [
    "0",
    "-1",
    "1",
    "1000000000",
    "4294967295",
    "18446744073709551615",
    "1e38",
    "-1e38",
    "1e-38",
    "1e999",
    "nan",
    "",
    "[]",
    "é",
];

fn mutate(bytes: &mut Vec<u8>, random: &mut StdRng) {
    // Headers and indices lie at the ends, and matter most.
    let length = bytes.len();
    let near = random.random_range(0..bytes.len().min(2000));
    let at = [random.random_range(0..length), near, length - 1 - near][random.random_range(0..3)];
    let end = (at + random.random_range(1..80)).min(length);
    match random.random_range(0..8) {
        0 => bytes.truncate(at),
        1 => drop(bytes.drain(at..end)),
        2 => drop(bytes.splice(at..at, bytes[at..end].repeat(random.random_range(1..40)))),
        3 => bytes[at] = random.random(),
        4 => bytes[at..end.min(at + 4)].fill([0, 0x7f, 0xff][random.random_range(0..3)]),
        _ => {
            let start = (at..length).find(|&n| bytes[n].is_ascii_digit()).unwrap_or(at);
            let end = (start..length).find(|&n| !bytes[n].is_ascii_digit() && bytes[n] != b'.').unwrap_or(length);
            bytes.splice(start..end, EXTREMES.choose(random).unwrap().bytes());
        }
    }
    bytes.extend(bytes.is_empty().then_some(0));
}

/// `opens` says whether the file was taken. `cost` divides the rounds.
fn fuzz(path: &Path, cost: usize, opens: impl Fn(&Path) -> bool) {
    let rounds = std::env::var("FITROOM_FUZZ_ROUNDS").map_or(300, |rounds| rounds.parse().unwrap()) / cost;
    let sound = std::fs::read(path).unwrap();
    let mut random = StdRng::seed_from_u64(rounds as u64);
    let mut refused = 0;
    assert!(opens(path), "{}", path.display());
    for round in 0..rounds {
        let mut bytes = sound.clone();
        (0..=round % 3).for_each(|_| mutate(&mut bytes, &mut random));
        std::fs::write(path, &bytes).unwrap();
        let Ok(opened) = catch_unwind(AssertUnwindSafe(|| opens(path))) else {
            let kept = Path::new(env!("CARGO_TARGET_TMPDIR")).join(path.file_name().unwrap());
            std::fs::write(&kept, bytes).unwrap();
            panic!("{} panicked", kept.display());
        };
        refused += usize::from(!opened);
    }
    std::fs::write(path, sound).unwrap();
    assert!(refused > 0 || path.extension().is_some_and(|end| end == "mtl"), "{}", path.display());
}

fn written(shop: &Shop, name: &str, text: impl AsRef<[u8]>) -> std::path::PathBuf {
    std::fs::write(shop.path(name), text).map(|()| shop.path(name)).unwrap()
}

/// A copy that ends in its own SHA-256.
fn signed(shop: &Shop, path: &Path) -> std::path::PathBuf {
    let bytes = std::fs::read(path).unwrap();
    written(shop, "signed", [&bytes[..], &Sha256::digest(&bytes)].concat())
}

fn plays(source: &Path) -> bool {
    SourceSpec::new(source).open().and_then(|mut source| (0..3).try_for_each(|_| source.next_frame().map(drop))).is_ok()
}

#[test]
fn meshes() {
    let shop = Shop::new();
    let mut body = model().body(&[]);
    let kept = body.mesh.keep_triangles(|n| n < 20);
    body.influences = kept.iter().map(|&n| body.influences[n]).collect();
    body.mesh.materials = vec![mesh::Material {
        name: "a".to_owned(),
        colour: [9; 3],
        texture: Some(fitroom_capture::picture::Plane::filled(2, 2, [7; 4]).into()),
    }];
    body.mesh.material_of = vec![0; 20];
    body.mesh.uvs = vec![Default::default(); 20];
    ["a.obj", "b.ply", "c.glb"].iter().for_each(|name| {
        mesh::write(&body.mesh, mesh::Extras { skin: Some(&body.skin()), clip: None }, &shop.path(name)).unwrap()
    });
    let header = "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\nproperty float z\nelement face 1\nproperty list uchar int vertex_indices\n";
    written(&shop, "d.ply", format!("{header}end_header\n0 0 0\n1 0 0\n1 1 0\n0 1 1\n4 0 1 2 3\n"));
    written(
        &shop,
        "e.stl",
        "solid a\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1 1\nendloop\nendfacet\nendsolid a\n",
    );
    written(
        &shop,
        "f.stl",
        [
            &[0; 80][..],
            &[1, 0, 0, 0],
            bytemuck::cast_slice(&[0f32, 0., 1., 0., 0., 0., 1., 0., 0., 0., 1., 1.]),
            &[0; 2],
        ]
        .concat(),
    );
    let opens = |path: &Path| {
        let colours =
            |mesh: &Mesh| (0..mesh.triangles.len()).map(|n| mesh.colour_at(n, [0.3; 3].into()).sum()).sum::<f32>();
        mesh::read_objects(path)
            .map(drop)
            .and(fitroom::studio::open_mesh(path, Default::default()))
            .map(|opened| colours(&opened.loaded.mesh))
            .is_ok()
    };
    // In a GLB nearly every change of the JSON breaks its stated length, so it is also tried as a file of its own.
    let glb = std::fs::read(shop.path("c.glb")).unwrap();
    let (json, binary) = glb[20..].split_at(bytemuck::pod_read_unaligned::<u32>(&glb[12..16]) as usize);
    let mut json: serde_json::Value = serde_json::from_slice(json).unwrap();
    json["buffers"][0]["uri"] = "g.bin".into();
    written(&shop, "g.bin", &binary[8..]);
    written(&shop, "g.gltf", json.to_string());
    ["a.obj", "b.ply", "c.glb", "d.ply", "e.stl", "f.stl", "g.gltf"]
        .iter()
        .for_each(|name| fuzz(&shop.path(name), 1, opens));
    for name in ["saddle_draco.glb", "saddle_meshopt.glb"] {
        fuzz(&written(&shop, name, std::fs::read(small_file(name)).unwrap()), 1, opens);
    }
    let options = "Kd 0.5 0.2 0.1\nd 0.9\nmap_Kd -s 2 3 -o 0.5 1 -mm 0.1 0.8 -clamp on a_texture0.png\nmap_d -s 2 a_texture0.png\n";
    written(&shop, "a.mtl", std::fs::read_to_string(shop.path("a.mtl")).unwrap() + options);
    fuzz(&shop.path("a.mtl"), 1, |_| opens(&shop.path("a.obj")));
}

#[test]
fn pictures_and_phones_folders() {
    let shop = Shop::new();
    let opens = |path: &Path| fitroom_capture::picture::open_rgb(path).is_ok();
    for name in ["banner.heic", "banner.avif"] {
        fuzz(&written(&shop, name, std::fs::read(small_file(name)).unwrap()), 5, opens);
    }
    shop.tool("mkdir -p phone/depth", &[]);
    let outputs = "-frames:v 1 a.tif -frames:v 3 phone/rgb.mp4 -frames:v 3 -pix_fmt gray16be phone/depth/%d.png";
    shop.ffmpeg(&format!("-f lavfi -i testsrc=size=16x16 {outputs}"), &[]);
    fuzz(&shop.path("a.tif"), 1, opens);
    written(&shop, "phone/odometry.csv", "timestamp, frame\n1.0, 0\n1.1, 1\n1.2, 2\n");
    fuzz(&written(&shop, "phone/camera_matrix.csv", "9, 0, 8\n0, 9, 8\n0, 0, 1\n"), 15, |_| plays(&shop.path("phone")));
}

#[test]
fn motions_charts_and_settings() {
    let shop = Shop::new();
    let body = model().body(&[]);
    write_motion(&shop, "a.bvh");
    let moves =
        |bvh: &Bvh, mapping: Mapping| Retargeter::new(bvh, &mapping, &body).pose(0.3, fitroom::body::Skinning::Linear);
    fuzz(&shop.path("a.bvh"), 5, |path| {
        Bvh::read(path).and_then(|bvh| Mapping::find(&bvh, None).map(|mapping| moves(&bvh, mapping))).is_ok()
    });
    let bvh = Bvh::read(&shop.path("a.bvh")).unwrap();
    fuzz(&written(&shop, "map.txt", Mapping::find(&bvh, None).unwrap().describe(&bvh)), 1, |path| {
        Mapping::find(&bvh, Some(path)).is_ok()
    });
    let chart = written(&shop, "chart.csv", "Sizes\nSize;Chest (cm);Waist\nS;86-94;\"27 1/2\"\nM;94 to 102,5;31½\n");
    fuzz(&chart, 1, |path| SizeChart::read(path).map(|chart| chart.advise(|_| Some(0.95), |_| true)).is_ok());
    fuzz(&written(&shop, "station.toml", config::COMMENTED.replace("\n# ", "\n## ").replace("\n#", "\n")), 1, |path| {
        Config::read(path).is_ok()
    });
}

#[test]
fn calibrations_lists_and_recordings() {
    let shop = Shop::new();
    let matrix = |name: &str, rows: usize, data: &str| {
        format!(
            "{name}: !!opencv-matrix\n  rows: {rows}\n  cols: {}\n  dt: d\n  data: [{data}]\n",
            data.split(',').count() / rows
        )
    };
    let yaml = format!(
        "%YAML:1.0\nimage_width: 8\nimage_height: 8\n{}{}",
        matrix("camera_matrix", 3, "9,0,4,0,9,4,0,0,1"),
        matrix("distortion_coefficients", 1, "0.1,0,0,0,0")
    );
    for (name, text) in
        [("a.yml", yaml.as_str()), ("a.json", r#"{"width": 8, "height": 8, "intrinsic_matrix": [9,0,0,0,9,0,4,4,1]}"#)]
    {
        fuzz(&written(&shop, name, text), 1, |path| read_calibration(path).is_ok());
    }
    let shop = Shop::new();
    let list = written(&shop, "depth.txt", "# depth\n1.00 d.png\n1.03 d.png\n1.07 d.png\n");
    fitroom_capture::picture::save(&fitroom_capture::picture::Plane::filled(640, 480, 9000u16), &shop.path("d.png"))
        .unwrap();
    fuzz(&list, 10, |path| plays(path.parent().unwrap()));
    fuzz(&written(&shop, "a.mcap", std::fs::read(fixture("model-v1.mcap")).unwrap()), 5, plays);
}

#[test]
fn cutouts() {
    let shop = Shop::new();
    let garment =
        Store::open(&shop.path("store")).unwrap().read_bundle(fixture("shirt-v2.garment").as_ref()).unwrap().1;
    let store = Store::open(&shop.path("store")).unwrap();
    fuzz(&written(&shop, "cutout", garment.sheets.encoded(0).unwrap()), 3, |path| {
        let mut sheets = store.pack_writer().unwrap();
        sheets.push(&std::fs::read(path).unwrap()).unwrap();
        let details = garment.details.clone();
        let frames = garment.frames[..1].to_vec();
        let mutated =
            fitroom_db::Garment { details, frames, sheets: sheets.finish().unwrap(), footage: None, mesh: None };
        fitroom::wardrobe::thumbnail(&mutated, 64).is_ok()
    });
}

#[test]
fn garments_whose_checksums_hold() {
    let shop = Shop::new();
    let store = Store::open(&shop.path("store")).unwrap();
    let sound = std::fs::read(fixture("shirt-v1.garment")).unwrap();
    fuzz(&written(&shop, "unsigned", &sound[..sound.len() - 32]), 3, |path| {
        let Ok((name, garment)) = store.read_bundle(&signed(&shop, path)) else {
            return false;
        };
        fitroom::wardrobe::thumbnail(&garment, 64).is_ok()
            && fitroom::mirror::Wearable::new(&name, garment).prepare().is_ok()
    });
    let mesh = store.read_bundle(fixture("skirt-v1.garment").as_ref()).unwrap().1.mesh.unwrap();
    fuzz(&written(&shop, "solid", mesh), 10, |path| {
        Solid::decode(&std::fs::read(path).unwrap()).map(fitroom::mirror::RiggedGarment::new).is_ok()
    });
}

#[test]
fn shared_catalogues_and_shape_models() {
    let shop = Shop::new();
    shop.run("garment import {}", &[&fixture("shirt-v1.garment")]);
    shop.run("catalogue push shared", &[]);
    let store = Store::open(&shop.path("branch")).unwrap();
    let shelf = Shelf::open(shop.path("shared").to_str().unwrap(), None, false).unwrap();
    fuzz(&shop.path("shared/catalogue.json"), 5, |_| pull(&store, &shelf, true, &mut |_, _, _| {}).is_ok());
    let sound = std::fs::read(crate::support::assets().join(MODEL_FILE)).unwrap();
    fuzz(&written(&shop, "unsigned", &sound[..sound.len() - 32]), 30, |path| {
        Model::load(&signed(&shop, path)).map(|model| measure(&model.body(&[1.0]))).is_ok()
    });
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn azure_recordings_and_skeleton_tables() {
    let shop = Shop::new();
    let table = std::fs::read_to_string(real_data("skeletons/Ges01_wavehand.csv")).unwrap();
    fuzz(&written(&shop, "joints.csv", Vec::from_iter(table.lines().take(4)).join("\n")), 5, plays);
    fuzz(&written(&shop, "azure.mkv", std::fs::read(real_data("rgbd/azure_kinect_recording.mkv")).unwrap()), 20, plays);
}
