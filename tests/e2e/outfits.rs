//! Layers from scans, their animation, and garment meshes in the mirror.

use fitroom::dress::DrapeMode;
use fitroom::mesh::{Extras, read, write};
use fitroom::studio::MotionSource;

use crate::support::bodies::{validate_glb, write_motion};
use crate::support::outfits::*;
use crate::support::{Display, Running, Shop, dancer, eventually, picture};

fn dressed_in(garments: &str) -> Shop {
    let shop = Shop::new();
    shop.run("body make --sex female -o body.glb", &[]);
    shop.run(&format!("dress body.glb {garments} -o dressed.glb"), &[]);
    shop
}

#[test]
fn a_garment_is_cut_out_of_noisy_scans_and_worn_by_someone_else() {
    let shop = dressed_in("sample:t-shirt");
    let (garment, whole) = scan_layers(&shop, "dressed.glb", "--frames 130 --fps 10 --colour-size 540").remove(0);
    shop.run("layers scan0.ply scan1.ply:t-shirt --cutouts cut/ -o layered.glb", &[]);
    let [iou, hem_mm] = cutout_error(&read(&shop.path("cut/scan1.obj")).unwrap().mesh, &garment.mesh, &whole);
    assert!(iou > 0.93 && hem_mm < 10.0, "{iou} {hem_mm}");
    let faces = Vec::from_iter(
        std::fs::read_to_string(shop.path("cut/scan1.obj"))
            .unwrap()
            .lines()
            .filter(|line| line.starts_with("f "))
            .map(|line| line.split(' ').count() - 1),
    );
    assert!(10 * faces.iter().filter(|&&corners| corners == 4).count() > 7 * faces.len());
    validate_glb(&shop, "layered.glb");
    shop.run("body make --height 186cm --sex male -o other.glb", &[]);
    shop.run("dress other.glb layered.glb -o out.glb", &[]);
    assert!(inside_shares(&Vec::from_iter(outfit(&shop, "out.glb").meshes().cloned()))[0] < 0.001);
    assert!(
        shop.fail(1, "layers scan0.ply scan0.ply:coat -o none.glb", &[]).contains("scan0.ply: it shows no new coat")
    );
}

#[test]
fn the_review_window_paints_a_hole_into_a_cut_out() {
    let shop = dressed_in("sample:t-shirt");
    let display = Display::start();
    write(&outfit(&shop, "dressed.glb").whole(), Extras::default(), &shop.path("tee.obj")).unwrap();
    let area_m2 = || outfit(&shop, "out.glb").garments[0].mesh.area();
    shop.run("layers body.glb tee.obj:t-shirt -o out.glb", &[]);
    let whole_m2 = area_m2();
    let mut review = Running(
        shop.command("layers body.glb tee.obj:t-shirt --review -o out.glb", &[])
            .env("DISPLAY", &display.name)
            .spawn()
            .unwrap(),
    );
    display.focus();
    let chest = || display.screenshot(&shop)[(500, 240)];
    eventually("the scan", || chest() != [0; 3]);
    display.xdotool("key bracketright key bracketright mousemove 500 240 mousedown 3");
    eventually("the dab", || chest() == [150, 20, 150]);
    display.xdotool("mouseup 3 key Return");
    assert!(review.0.wait().unwrap().success());
    assert!((0.005..0.04).contains(&(whole_m2 - area_m2())), "{whole_m2} {}", area_m2());
}

#[test]
fn the_window_waits_for_each_garment_until_enter_or_escape() {
    let shop = dressed_in("sample:t-shirt");
    let display = Display::start();
    shop.run("simulate dressed.glb --frames 100 --fps 10 --colour-size 270 -o turn.mcap", &[]);
    let answer = |key: &str| {
        let mut command = shop.command("layers body.glb turn.mcap:t-shirt --real-time --pause 600 -o out.glb", &[]);
        let mut asking = Running(command.env("DISPLAY", &display.name).spawn().unwrap());
        display.focus();
        eventually("the request", || display.screenshot(&shop).pixels().contains(&[66, 72, 84]));
        display.xdotool(&format!("key {key}"));
        eventually("the end", || asking.0.try_wait().unwrap().is_some());
        (asking.0.wait().unwrap().code(), shop.path("out.glb").exists())
    };
    assert_eq!(answer("Escape"), (Some(1), false));
    assert_eq!(answer("Return"), (Some(0), true));
    let [found_m2, true_m2] = ["out.glb", "dressed.glb"].map(|file| outfit(&shop, file).garments[0].mesh.area());
    assert!((found_m2 / true_m2 - 1.0).abs() < 0.2, "{found_m2} {true_m2}");
}

#[test]
fn the_blend_keeps_a_skirt_whole_and_a_coat_on_and_plays_as_a_glb() {
    let shop = dressed_in("sample:skirt sample:coat");
    let dressed = outfit(&shop, "dressed.glb");
    let [skinned, blended] = [DrapeMode::Skinning, DrapeMode::Blend].map(|mode| {
        let figures = each_frame(&dressed, &MotionSource::Repertoire, 235..275, mode, |_, meshes| {
            [
                stretch(&dressed.garments[0].mesh, &meshes[1]),
                inside_shares(meshes).iter().sum(),
                collar_drift_m(&dressed, meshes, 2),
            ]
        });
        [0, 1, 2].map(|n| figures.iter().map(|own| own[n]).fold(0.0, f32::max))
    });
    assert!(blended[0] < skinned[0] && blended[1] < 0.005 && blended[2] < 0.02, "{skinned:?} {blended:?}");
    write_motion(&shop, "kick.bvh");
    shop.run("animate dressed.glb --motion kick.bvh --fps 10 -o moving.glb", &[]);
    validate_glb(&shop, "moving.glb");
    shop.run(
        "animate dressed.glb --motion {} --mode binding --frames 0..2 -o frames/",
        &[&crate::support::fixture("model-v1.mcap")],
    );
    assert!(std::fs::read_to_string(shop.path("frames/000001.obj")).unwrap().contains("o coat"));
}

#[test]
fn a_mesh_stocks_the_mirror_and_its_frames_agree_with_its_3d_mode() {
    let shop = Shop::new();
    shop.run("garment add dress --kind dress sample:dress", &[]);
    shop.run("garment colourway dress blue --colour blue", &[]);
    shop.run("garment export blue -o blue.garment", &[]);
    shop.run("garment import blue.garment --name copy", &[]);
    let [flat, solid] = ["frames", "3d"].map(|mode| {
        shop.run(
            "replay {} --frames 1000..1020 --wear copy --mode {} -o out/ --matte matte/ --report out.json",
            &[&dancer(), mode],
        );
        assert_eq!(shop.json("out.json")["frames_in_3d"], if mode == "3d" { 20 } else { 0 });
        let shown = picture(&shop.path("out/000019.png"));
        let matte = picture(&shop.path("matte/000019.png")).map(|cover| cover[0] > 127);
        let cloth = shown.zip(&matte, |pixel, is_cloth| if is_cloth { pixel } else { [0; 3] });
        assert!(
            crate::count_hue(&cloth, 0) < 100
                && cloth.pixels().iter().filter(|pixel| pixel[2] > pixel[0]).count() > 8000,
            "{mode}"
        );
        matte
    });
    let count =
        |join: fn(bool, bool) -> bool| flat.zip(&solid, join).pixels().iter().filter(|&&own| own).count() as f32;
    assert!(count(|a, b| a && b) / count(|a, b| a || b) > 0.8);
    // Lying on her side, which no baked frame shows.
    shop.run("replay {} --frames 1000..1020 --wear copy --report standing.json", &[&dancer()]);
    shop.ffmpeg("-i {} -an -frames:v 30 -vf rotate=0.9 leaning.mp4", &[&dancer()]);
    shop.run("replay leaning.mp4 --wear copy --report leaning.json", &[]);
    assert_eq!(shop.json("standing.json")["frames_in_3d"], 0);
    assert!(shop.json("leaning.json")["frames_in_3d"].as_u64() > Some(10), "{}", shop.json("leaning.json"));
}
