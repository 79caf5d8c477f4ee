//! People who turn in steps, and the textures of scans.

use fitroom::mesh::{Extras, Material, Mesh, Surface, write};
use fitroom::scan::{DepthSegmenter, Scanner};
use fitroom_capture::picture::Plane;
use fitroom_capture::{Vec2, Vec3};

use crate::support::bodies::validate_glb;
use crate::support::outfits::outfit;
use crate::support::scans::{alignment, mean_absolute, mesh, tape_differences_mm};
use crate::support::shoppers::{film_steps, yaws_deg};
use crate::support::{Shop, dancer, picture, real_data};

fn shop_with_steps(yaws_deg: &[f32], frames_each: usize) -> Shop {
    let shop = Shop::new();
    shop.run("body make --height 171cm --waist 88cm -o body.glb", &[]);
    film_steps(&shop, "body.glb", yaws_deg, frames_each, 3);
    shop
}

fn check_measured(shop: &Shop) {
    shop.run("scan steps.mcap -o scan.ply --report scan.json", &[]);
    let [large, _] = tape_differences_mm(shop, "scan.json", "body.glb");
    let scan = mesh(shop, "scan.ply");
    assert!(mean_absolute(&large) < 12.0, "{large:?}");
    // A doubled limb would add to the area.
    assert!(scan.border().is_empty() && (scan.area() / mesh(shop, "body.glb").area() - 1.0).abs() < 0.06);
    assert!(shop.json("scan.json")["quality"]["still_views"].as_u64() >= Some(6));
}

#[test]
fn eight_still_views_are_measured_whichever_way_round_and_however_uneven() {
    check_measured(&shop_with_steps(&yaws_deg(8, 1.0), 1));
    check_measured(&shop_with_steps(&[0.0, -55.0, -115.0, -175.0, -210.0, -265.0, -320.0, -355.0], 1));
}

#[test]
fn a_film_of_held_stances_is_guided_and_ends_by_itself() {
    let shop = shop_with_steps(&yaws_deg(8, -1.0), 14);
    let mut source = fitroom::SourceSpec::new(shop.path("steps.mcap")).open().unwrap();
    let mut segmenter = DepthSegmenter::new(false, 4.5);
    let mut scanner = Scanner::new(0.006);
    let mut progress = Vec::new();
    while let Some(capture) = source.next_capture().unwrap() {
        scanner.add(segmenter.frame(source.develop_depth(capture).unwrap().unwrap()));
        progress.push((scanner.done_share(), scanner.progress.has_still_view));
    }
    let ends: Vec<_> = progress.chunks(14).map(|stance| stance[13]).collect();
    assert!((ends[4].0 - 0.58).abs() < 0.1 && ends[6].0 < 1.0 && ends[7].0 > 0.95, "{ends:?}");
    assert_eq!([progress[4 * 14 + 1].1, ends[4].1], [Some(false), Some(true)]);
    check_measured(&shop);
}

#[test]
fn steps_that_go_only_part_of_the_way_round_give_no_measurements() {
    for yaws_deg in [
        [0.0, 30.0, 60.0, 90.0, 120.0, 150.0, 180.0],
        [0.0, 45.0, 90.0, 135.0, 90.0, 45.0, 0.0],
        [0.0, 40.0, 80.0, 120.0, 160.0, 200.0, 240.0],
    ] {
        let shop = shop_with_steps(&yaws_deg, 1);
        shop.run("scan steps.mcap -o scan.ply --report scan.json", &[]);
        assert!(shop.json("scan.json")["measurements"].is_null(), "{yaws_deg:?}");
    }
}

/// Red and blue stripes that run up and down, each 10 mm wide from the front.
fn is_red(point_m: Vec3) -> bool {
    (point_m.x / 0.02).rem_euclid(1.0) < 0.5
}

fn striped(mut garment: Mesh) -> Mesh {
    let texture = Plane::from_fn(32, 2, |x, _| if x < 16 { [210, 40, 40, 255] } else { [40, 60, 210, 255] });
    garment.uvs =
        (0..garment.triangles.len()).map(|n| garment.corners(n).map(|point| Vec2::new(point.x / 0.02, 0.5))).collect();
    garment.materials = vec![Material { name: "stripes".to_owned(), colour: [255; 3], texture: Some(texture.into()) }];
    garment.material_of = vec![0; garment.triangles.len()];
    garment
}

/// How far red and blue differ along lines across the chest: from the lower quartile of their redness to the upper.
fn contrast(mesh: &Mesh) -> f32 {
    let surface = Surface::new(mesh);
    let middle_m = (mesh.bounds().0.x + mesh.bounds().1.x) / 2.0;
    let redness = |n: usize| {
        let from_m = Vec3::new(middle_m - 0.08 + 0.0013 * (n % 120) as f32, 1.15 + 0.03 * (n / 120) as f32, 1.0);
        let near = surface.nearest(from_m - Vec3::z() * surface.cast(from_m, -Vec3::z(), 2.0)?)?;
        let colour = mesh.colour_at(near.triangle, near.weights);
        Some((colour.x - colour.z) / (colour.x + colour.z))
    };
    let values = Vec::from_iter((0..600).filter_map(redness));
    let [low, high] = [0.25, 0.75].map(|share| fitroom::maths::quantile(values.iter().copied(), share).unwrap());
    high - low
}

fn scan_as(shop: &Shop, source: &str, output: &str) {
    shop.run(&format!("simulate {source} --frames 50 --fps 5 --sway 10mm --portrait -o turn.mcap"), &[]);
    shop.run(&format!("scan turn.mcap -o {output}"), &[]);
}

#[test]
fn fine_stripes_stay_sharp_in_the_scan_the_scanned_garment_and_the_mirror() {
    let shop = Shop::new();
    shop.run("body make --height 174cm -o body.glb", &[]);
    shop.run("dress body.glb sample:t-shirt -o dressed.glb", &[]);
    let worn = outfit(&shop, "dressed.glb");
    let truth = Mesh::joined([&worn.body.mesh, &striped(worn.garments[0].mesh.clone())]);
    write(&truth, Extras::default(), &shop.path("truth.glb")).unwrap();
    scan_as(&shop, "body.glb", "bare.glb");
    scan_as(&shop, "truth.glb", "scan.glb");
    validate_glb(&shop, "scan.rigged.glb");
    let scan = mesh(&shop, "scan.glb");
    let motion = alignment(&scan, &truth);
    let surface = Surface::new(&scan);
    let is_right = |n: usize| {
        let from_m = Vec3::new(0.01 * (n % 16) as f32 - 0.075, 1.15 + 0.03 * (n / 16) as f32, 0.3);
        let from_scan_m = motion.inverse_transform_point(&from_m.into()).coords;
        let near =
            surface.nearest(from_scan_m - Vec3::z() * surface.cast(from_scan_m, -Vec3::z(), 1.0).unwrap()).unwrap();
        let colour = scan.colour_at(near.triangle, near.weights);
        (colour.x > colour.z) == is_red(from_m)
    };
    assert!((0..80).filter(|&n| is_right(n)).count() >= 72);
    shop.run("layers bare.glb scan.glb:t-shirt -o outfit.glb", &[]);
    let shares = [&scan, &outfit(&shop, "outfit.glb").garments[0].mesh].map(|own| contrast(own) / contrast(&truth));
    assert!(shares.iter().all(|&share| share > 0.7), "{shares:?}");
    shop.run("garment add scanned outfit.glb", &[]);
    shop.ffmpeg("-i {} -frames:v 2 -vf scale=-2:1488 large.mp4", &[&dancer()]);
    shop.run("replay large.mp4 --wear scanned --mode 3d -o out/", &[]);
    let shown = picture(&shop.path("out/000001.png"));
    let colour_of = |pixel: &[u8; 3]| {
        [(0, 2), (2, 0)].iter().position(|&(a, b)| pixel[a] / 2 > pixel[b] && pixel[a] / 2 > pixel[1] && pixel[a] > 80)
    };
    let stripes_in =
        |y: usize| Vec::from_iter(shown.row(y).iter().filter_map(colour_of)).chunk_by(|a, b| a == b).count();
    let striped_rows = (0..shown.height()).filter(|&y| stripes_in(y) >= 20).count();
    assert!(striped_rows > 100, "{striped_rows}");
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn a_real_vest_keeps_its_thin_straps() {
    let shop = Shop::new();
    shop.run("body make --height 170cm --chest 86cm --waist 66cm --hip 92cm --sex female -o body.glb", &[]);
    shop.run("dress body.glb {} -o dressed.glb", &[&(real_data("garments/on-template/tank_top_01.obj") + ":vest")]);
    scan_as(&shop, "body.glb", "bare.glb");
    scan_as(&shop, "dressed.glb", "scan.glb");
    shop.run("layers bare.glb scan.glb:vest -o outfit.glb", &[]);
    let vest = outfit(&shop, "outfit.glb").garments.remove(0).mesh;
    let openings = fitroom::mesh::connected_components(vest.points.len(), vest.border());
    let mut on_rims = Vec::from_iter(vest.border().iter().map(|edge| openings[edge[0] as usize]));
    on_rims.sort_unstable();
    // The hem, the neck and two armholes. A broken strap would join two of them.
    assert_eq!(on_rims.chunk_by(|a, b| a == b).filter(|rim| rim.len() > 20).count(), 4);
}
