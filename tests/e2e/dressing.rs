//! `fitroom dress`.

use fitroom::body::skeleton::Paired;
use fitroom::mesh::{Extras, read, write};
use fitroom_capture::Vec3;
use fitroom_db::Kind;

use crate::support::Shop;
use crate::support::bodies::{model, validate_glb};
use crate::support::outfits::*;

/// Nothing is inside the body, and each limb that the kind covers is in its sleeve or leg.
fn assert_worn(shop: &Shop, what: &str) {
    let dressed = outfit(shop, "out.glb");
    let meshes = Vec::from_iter(dressed.meshes().cloned());
    let [inside, under] = inside_shares(&meshes);
    let showing = showing_share(&meshes[0], &meshes[1]);
    assert!(inside < 0.001 && under < 0.005 && showing < 0.002, "{what}: {inside} {under} {showing}");
    for garment in &dressed.garments {
        let limbs = match garment.kind {
            Kind::Shirt | Kind::Coat => Paired::UpperArm.both(),
            Kind::Trousers => Paired::Shin.both(),
            _ => continue,
        };
        assert!(
            limbs.iter().all(|&bone| enclosure(&dressed.body, &garment.mesh, bone) > 0.6),
            "{what}: {}",
            garment.mesh.name
        );
    }
}

#[test]
fn each_method_puts_limbs_in_sleeves_and_keeps_cloth_outside() {
    let shop = Shop::new();
    shop.run("body make --height 168cm --chest 88cm --waist 72cm --hip 94cm -o body.glb", &[]);
    assert!(
        shop.run("dress body.glb sample:trousers sample:shirt -o out.glb --fit-map fit.png", &[]).contains("by refit")
    );
    assert_worn(&shop, "refit");
    validate_glb(&shop, "out.glb");
    // In centimetres with Z up, somewhere else, and with no kind given.
    let mut shirt = outfit(&shop, "out.glb").garments.remove(1).mesh;
    shirt.points.iter_mut().for_each(|point| *point = Vec3::new(point.x + 0.7, -point.z, point.y) * 100.0);
    write(&shirt, Extras::default(), &shop.path("Blüschen 1.OBJ")).unwrap();
    let said = shop.run("dress body.glb {} -o out.glb", &["Blüschen 1.OBJ"]);
    assert!(said.contains("shirt in cotton, by skeleton") && !said.contains("too small"), "{said}");
    assert_worn(&shop, "skeleton");
    assert!(
        (outfit(&shop, "out.glb").garments[0].mesh.area() / shirt.area() * 1e4 - 1.0).abs() < 0.08,
        "it keeps its size"
    );
    shop.run("body make --height 180cm --chest 126cm --waist 118cm -o large.glb", &[]);
    assert!(shop.run("dress large.glb {} -o out.glb", &["Blüschen 1.OBJ"]).contains("too small at the chest"));
    shop.run("dress large.glb sample:t-shirt --method basis -o out.glb", &[]);
    assert_worn(&shop, "basis");
    assert_eq!(std::fs::read_dir(shop.path("store/bases")).unwrap().count(), 1);
}

#[test]
fn a_garment_that_faces_away_is_turned_on_the_template_and_questioned_elsewhere() {
    let shop = Shop::new();
    shop.run("body make -o body.glb", &[]);
    let coat = fitroom::dress::samples::make(&model(), "coat").unwrap().mesh;
    let said = |side: f32, across_m: f32, option: &str| {
        let moved = coat.points.iter().map(|point| Vec3::new(side * point.x + across_m, point.y, side * point.z));
        write(&coat.moved_to(moved.collect()), Extras::default(), &shop.path("coat.obj")).unwrap();
        let output = shop.command(&format!("dress body.glb coat.obj:coat {option} -o out.glb"), &[]).output().unwrap();
        assert!(output.status.success());
        String::from_utf8(output.stderr).unwrap()
    };
    assert!(said(-1.0, 0.0, "").contains("facing -Z, on the template"));
    assert!(said(-1.0, 0.7, "").contains("give --garment-facing=-Z"));
    assert!(!said(-1.0, 0.7, "--garment-facing=-Z").contains("backwards") && !said(1.0, 0.7, "").contains("backwards"));
}

#[test]
fn a_size_chart_in_either_unit_gives_the_same_size_and_says_why() {
    let shop = Shop::new();
    shop.run("body make --height 172cm --chest 98cm --waist 80cm -o body.glb", &[]);
    for chart in [
        "Size,Chest (cm),Waist (cm)\nS,86-94,70-78\nM,94-102,78-86\nL,102-110,86-94\n",
        "Our sizes\n\nSize;S;M;L\nChest (in);34-37;37-40,5;40,5-43\n",
    ] {
        std::fs::write(shop.path("chart.csv"), chart).unwrap();
        let said = shop.run("dress body.glb sample:t-shirt --size-chart chart.csv -o out.obj", &[]);
        assert!(said.contains("size M: chest 98.0 cm is within 94-10"), "{said}");
    }
    assert!(read(&shop.path("out.obj")).unwrap().mesh.bounds().1.y > 1.7);
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn every_real_garment_is_worn_on_a_slim_a_heavy_or_a_kicking_body() {
    let shop = Shop::new();
    for (file, body) in garment_files().iter().zip(three_bodies(&shop).iter().cycle()) {
        let is_too_small = shop.run("dress {} {} -o out.glb", &[body, file]).contains("too small");
        assert!(!is_too_small || file.contains("dress_knife"), "{file} on {body}");
        (!is_too_small).then(|| assert_worn(&shop, &format!("{file} on {body}")));
    }
}
