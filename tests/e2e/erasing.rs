//! The shopper's own clothes give way to the outfit, and nothing else does.

use fitroom_capture::picture::{Rgb, luma, save};

use crate::support::{Shop, dancer, fixture, measure, picture, real_data};

#[test]
fn own_sleeves_become_the_base_layer_or_skin_or_stay_and_the_rest_is_left_alone() {
    let shop = Shop::new();
    shop.run("garment import {} --name skirt", &[&fixture("skirt-v1.garment")]);
    shop.ffmpeg("-f lavfi -i color=red:200x300 -vf format=rgba,pad=300:360:50:30:black@0 -frames:v 1 vest.png", &[]);
    shop.run("garment add vest --kind vest vest.png", &[]);
    shop.ffmpeg("-i {} -vf select='eq(n,130)' -frames:v 1 filmed.png", &[&dancer()]);
    let filmed = picture(&shop.path("filmed.png"));
    let joints = &shop.track("{} --frames 130..131", &[&dancer()])[0];
    let between = |from: &str, to: &str| measure::joint(joints, from).lerp(&measure::joint(joints, to), 0.7);
    let sleeve = between("left_shoulder", "left_elbow");
    let shin = between("left_hip", "left_knee");
    let face = between("nose", "nose");
    let dressed = |options: &str| -> Rgb {
        shop.run(&format!("replay {{}} --frames 130..131 -o out/ {options}"), &[&dancer()]);
        picture(&shop.path("out/000000.png"))
    };
    let [plain, skin, own, uncovered] = ["", "--underneath skin", "--underneath own", "--without cover"]
        .map(|options| dressed(&format!("--wear vest {options}")));
    let [red, _, blue] = plain.nearest(sleeve);
    assert!(luma(filmed.nearest(sleeve)) < 40 && red > 70 && red.abs_diff(blue) < 25, "{red} {blue}");
    let [red, _, blue] = skin.nearest(sleeve);
    assert!(red > blue + 15, "{red} {blue}");
    assert!(own == uncovered && luma(own.nearest(sleeve)) < 40);
    assert!(luma(plain.nearest(shin)) < 40, "a top leaves her trousers");
    assert!(luma(plain.nearest(face)).abs_diff(luma(filmed.nearest(face))) < 4);
    assert!(plain.crop(0, 250, 150, 246) == own.crop(0, 250, 150, 246));
    let in_skirt = dressed("--wear skirt");
    let ankle = between("left_knee", "left_ankle");
    assert!(luma(in_skirt.nearest(sleeve)) < 40 && luma(in_skirt.nearest(ankle)) > luma(filmed.nearest(ankle)) + 15);
}

#[test]
fn under_a_cropped_top_the_waist_is_the_base_layer_and_not_more_of_their_trousers() {
    let shop = Shop::new();
    shop.ffmpeg("-f lavfi -i color=red:200x130 -vf format=rgba,pad=300:190:50:30:black@0 -frames:v 1 top.png", &[]);
    shop.run("garment add top --kind vest top.png", &[]);
    shop.run("replay {} --frames 0..1 --wear top -o out/ --matte matte/", &[&dancer()]);
    let [dressed, matte] = ["out", "matte"].map(|folder| picture(&shop.path(&format!("{folder}/000000.png"))));
    let joints = &shop.track("{} --frames 0..1", &[&dancer()])[0];
    let [neck, hips] = [["left_shoulder", "right_shoulder"], ["left_hip", "right_hip"]]
        .map(|[left, right]| measure::joint(joints, left).lerp(&measure::joint(joints, right), 0.5));
    let [chest, waist, seat] = [0.25, 0.65, 1.05].map(|level| neck.lerp(&hips, level));
    assert!(matte.nearest(chest)[0] > 200 && matte.nearest(waist)[0] == 0);
    let [waist, seat] = [waist, seat].map(|at| luma(dressed.nearest(at)));
    assert!(waist > 55 && seat < 40, "{waist} {seat}");
}

/// The share of a frame of the dancer, filtered so, that the vest covers.
fn worn_in(shop: &Shop, filters: &str) -> f32 {
    shop.ffmpeg("-y -i {} -vf {} -frames:v 3 -crf 12 -an clip.mp4", &[&dancer(), filters]);
    let (mut frames, _) = measure::replay(shop, &shop.path("clip.mp4"), 0..3, "vest", &[], |shown| {
        measure::mean(shown.result.matte.map(|cover| f32::from(cover > 127)).pixels())
    });
    frames.pop().unwrap()
}

#[test]
fn someone_whose_head_is_out_of_frame_is_dressed() {
    let shop = Shop::new();
    shop.ffmpeg("-f lavfi -i color=red:200x300 -vf format=rgba,pad=300:360:50:30:black@0 -frames:v 1 vest.png", &[]);
    shop.run("garment add vest --kind vest vest.png", &[]);
    let chin_px = measure::joint(&shop.track("{} --frames 0..1", &[&dancer()])[0], "mouth_left").y as usize + 6;
    let whole = worn_in(&shop, "null");
    let headless = worn_in(&shop, &format!("crop=iw:trunc((ih-{chin_px})/2)*2:0:{chin_px}"));
    assert!(whole > 0.01 && headless > whole, "{whole} {headless}");
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn someone_who_steps_up_close_behind_the_shopper_keeps_their_own_clothes() {
    const DRESS: u8 = 14;
    const SHIFT_PX: usize = 110;
    let shop = Shop::new();
    shop.ffmpeg("-f lavfi -i color=red:200x300 -vf format=rgba,pad=300:360:50:30:black@0 -frames:v 1 dress.png", &[]);
    shop.run("garment add dress --kind dress dress.png", &[]);
    let [alone, own_labels, other, other_labels] = ["0058.jpg", "0058.labels.png", "0029.jpg", "0029.labels.png"]
        .map(|name| picture(real_data(&format!("street/{name}")).as_ref()));
    let behind = |x: usize, y: usize| {
        let at = (x + SHIFT_PX, y);
        let is_seen = at.0 < other.width() && y < other.height() && own_labels[(x, y)][0] == 0;
        is_seen.then(|| (other[at], other_labels[at][0])).filter(|&(_, label)| label > 0)
    };
    let both = Rgb::from_fn(alone.width(), alone.height(), |x, y| behind(x, y).map_or(alone[(x, y)], |seen| seen.0));
    std::fs::create_dir(shop.path("clip")).unwrap();
    (0..12).for_each(|n| save(if n < 4 { &alone } else { &both }, &shop.path(&format!("clip/{n}.png"))).unwrap());
    shop.run("replay clip --fps 8 --wear dress -o out/ --matte matte/", &[]);
    let [dressed, matte] = ["out", "matte"].map(|folder| picture(&shop.path(&format!("{folder}/000011.png"))));
    assert!(matte.pixels().iter().filter(|cover| cover[0] > 127).count() > 20_000);
    let pixels = (0..both.height()).flat_map(|y| (0..both.width()).map(move |x| (x, y)));
    let in_view = pixels.filter(|&(x, y)| behind(x, y).is_some_and(|seen| seen.1 == DRESS) && matte[(x, y)][0] == 0);
    let changed = Vec::from_iter(in_view.map(|at| f32::from(luma(dressed[at]).abs_diff(luma(both[at])) > 30)));
    assert!(changed.len() > 5000 && measure::mean(&changed) < 0.15, "{} {}", changed.len(), measure::mean(&changed));
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn a_shops_trousers_cover_the_lap_of_someone_who_sits() {
    const FRAMES: std::ops::Range<usize> = 50..61;
    let shop = Shop::new();
    let clip = real_data("video/man_office_tpose.mp4");
    shop.run("garment add trousers --kind trousers {}", &[&real_data("shop/images/m/p/mp11-brown_main.jpg")]);
    let joints = shop.track("{} --frames 60..61", &[&clip]);
    let [left, right] = ["left_hip", "right_hip"].map(|name| measure::joint(&joints[0], name));
    let (covers, _) = measure::replay(&shop, clip.as_ref(), FRAMES, "trousers", &[], |shown| {
        // A band a little below the hip joints, and half as wide again as they are apart.
        let below = fitroom_capture::Vec2::y() * (left - right).norm() / 4.0;
        let lap = (0..=30).map(|n| left.lerp(&right, n as f32 / 20.0 - 0.25) + below);
        measure::mean(&Vec::from_iter(lap.map(|at| f32::from(shown.result.matte.nearest(at) > 127))))
    });
    assert!(covers[FRAMES.len() - 1] > 0.95, "{covers:?}");
}
