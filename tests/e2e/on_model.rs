//! Garments from a model: the footage comes back, photos are told apart and judged, and old garments are rebuilt.

use fitroom::mirror::Feature;
use fitroom_capture::picture::Grey;
use fitroom_db::{Part, Picture, Store};
use serde_json::{Value, json};

use crate::support::{Shop, dancer, fixture, measure, picture, real_data};

fn listed(shop: &Shop) -> Value {
    serde_json::from_str::<Value>(&shop.run("garment list --json", &[])).unwrap()[0].take()
}

/// Standard error of a command that must succeed.
fn said(shop: &Shop, line: &str, values: &[&str]) -> String {
    let output = shop.command(line, values).output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr).into_owned();
    assert!(output.status.success(), "{said}");
    said
}

/// The parts of a garment's first frame, and the colours of its solid cloth.
fn first_frame(shop: &Shop) -> (Vec<Part>, Vec<[u8; 3]>) {
    let garment = Store::open(&shop.path("store")).unwrap().load("g").unwrap();
    let Picture::Filmed(cutout) = garment.sheets.picture(0, &garment.details.layout).unwrap() else {
        panic!("it was taken for a flat photo")
    };
    let texels = cutout.pieces.iter().flat_map(|piece| piece.texture.pixels());
    let colours = texels.filter(|texel| texel[3] > 127).map(|&[r, g, b, _]| [r, g, b]).collect();
    (cutout.pieces.iter().map(|piece| piece.part).collect(), colours)
}

#[test]
fn a_clip_in_its_own_garment_is_the_footage_pixel_for_pixel() {
    let shop = Shop::new();
    // A fine print, which any resampling would smear.
    let print = "geq=lum='if(lt(lum(X,Y),45)*lt(cb(X/2,Y/2),140),20+40*mod(X+Y,2),lum(X,Y))':cb='cb(X,Y)':cr='cr(X,Y)'";
    shop.ffmpeg(
        "-i {} -an -ss 3 -frames:v 16 -vf {} -crf 4 clip.mp4",
        &[&dancer(), &format!("format=yuv420p,{print}")],
    );
    shop.run("garment add g --kind suit clip.mp4", &[]);
    let (errors, _) = measure::replay(&shop, &shop.path("clip.mp4"), 0..16, "g", &[Feature::Light], |shown| {
        let changes = shown.result.picture.grey().zip(&shown.frame.colour.grey(), u8::abs_diff);
        let inside = shown.result.matte.eroded(3.0);
        let changes = changes.pixels().iter().zip(inside.pixels()).filter(|(_, cover)| **cover == 255);
        let changes = Vec::from_iter(changes.map(|(change, _)| f32::from(*change)));
        assert!(changes.len() > 10_000);
        measure::mean(&changes)
    });
    assert!(measure::mean(&errors) < 4.0, "{errors:?}");
}

#[test]
fn a_photo_on_a_model_is_known_for_one_and_a_hem_out_of_frame_is_refused() {
    let shop = Shop::new();
    shop.ffmpeg("-i {} -frames:v 1 whole.png", &[&dancer()]);
    assert!(said(&shop, "garment add g whole.png", &[]).contains("guessed that g is of the kind"));
    shop.run("garment add g --replace --kind suit whole.png", &[]);
    assert_eq!((&listed(&shop)["verdict"], &listed(&shop)["reasons"]), (&json!("good"), &json!([])));
    let (parts, colours) = first_frame(&shop);
    assert_eq!(parts.len(), Part::ALL.len());
    assert!(colours.iter().filter(|colour| colour.iter().any(|&value| value > 90)).count() * 200 < colours.len());
    shop.run("garment show g -o shown.png", &[]);
    let shown = picture(&shop.path("shown.png"));
    let [source, worn] =
        [0, shown.width() / 2].map(|left| crate::count_hue(&shown.crop(left, 0, shown.width() / 2, 900), 2));
    assert!(source > 50_000 && worn < 200, "the blue screen shows beside it, and not on it: {source} {worn}");

    shop.ffmpeg("-i whole.png -vf crop=iw:310:0:0 cropped.png", &[]);
    let refusal = shop.fail(1, "garment add g --replace --kind dress cropped.png", &[]);
    assert!(refusal.contains("cropped.png: refused") && refusal.contains("hem is out of frame"), "{refusal}");
    assert_eq!(listed(&shop)["kind"], "suit");
    shop.run("garment add g --replace --force --kind dress cropped.png", &[]);
    assert!(listed(&shop)["verdict"] == "bad" && shop.run("garment list", &[]).contains("out of frame"));
    assert!(
        said(&shop, "garment add g --replace --kind vest whole.png", &[]).contains("does not match: it has sleeves")
    );
    shop.run("garment export g -o g.garment", &[]);
    shop.run("garment import g.garment --replace", &[]);
    assert_eq!(listed(&shop)["verdict"], "doubtful");
}

#[test]
fn without_the_parser_the_prior_takes_its_place_and_says_so() {
    let shop = Shop::new();
    shop.link_assets_but(&["parser.onnx", "features.onnx", "hand_landmarks.onnx"]);
    assert!(shop.run("doctor", &[]).lines().any(|line| line.starts_with("optional parser") && line.contains("prior")));
    assert!(
        said(&shop, "garment add g --kind suit {} --frames 0..8", &[&dancer()]).contains("parser is not installed")
    );
    shop.run("replay {} --frames 20..22 --wear g --matte matte/", &[&dancer()]);
    shop.ffmpeg("-i {} -vf select='eq(n,21)' -frames:v 1 filmed.png", &[&dancer()]);
    let truth = measure::real_outfit(&picture(&shop.path("filmed.png")));
    let iou = measure::iou(&picture(&shop.path("matte/000001.png")).grey(), &truth);
    assert!(iou > 0.8, "{iou}");
}

#[test]
fn a_first_version_garment_is_rebuilt_from_its_footage_and_keeps_its_label() {
    let shop = Shop::new();
    shop.tool("cp -r {} store", &[&fixture("store-v1")]);
    let worn = |name: &str| -> Grey {
        shop.run("replay {} --frames 0..1 --wear {} --matte matte/", &[&dancer(), name]);
        picture(&shop.path("matte/000000.png")).grey()
    };
    let before = worn("shirt");
    assert!(listed(&shop)["verdict"].is_null());
    shop.run("garment rebuild shirt --as g", &[]);
    shop.run("garment rebuild g", &[]);
    assert!(first_frame(&shop).0.contains(&Part::LeftArm) && measure::iou(&worn("g"), &before) > 0.7);
    assert_eq!(Store::open(&shop.path("store")).unwrap().load("g").unwrap().details.label.price.unwrap(), "€59");
    shop.run("garment import {} --name imported", &[&fixture("shirt-v1.garment")]);
    assert!(shop.fail(1, "garment rebuild imported", &[]).contains("no footage"));
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn a_shops_photos_give_their_kind_and_none_of_the_model() {
    let shop = Shop::new();
    // None of these products is brown or red, as skin and hair are.
    for (photo, kind, parts) in [
        ("m/h/mh01-gray_main.jpg", "shirt", 3),
        ("m/s/ms09-blue_main.jpg", "t-shirt", 3),
        ("w/s/ws05-black_main.jpg", "t-shirt", 3),
        ("w/t/wt09-white_main.jpg", "vest", 1),
        ("m/p/mp05-blue_main.jpg", "trousers", 3),
        ("w/s/wsh01-black_main.jpg", "shorts", 3),
    ] {
        shop.run("garment add g --replace {}", &[&real_data(&format!("shop/images/{photo}"))]);
        let (found, colours) = first_frame(&shop);
        let warm = colours.iter().filter(|&&[r, _, b]| r > b.saturating_add(35)).count();
        assert!(
            listed(&shop)["kind"] == kind && found.len() == parts && warm * 500 < colours.len(),
            "{photo}: {found:?} {warm}"
        );
    }
    shop.run("garment add g --replace --kind t-shirt {}", &[&real_data("user-files/on_mannequin.jpg")]);
    assert_eq!(first_frame(&shop).0.len(), 3);
    let [front, back] = ["main", "back"].map(|side| real_data(&format!("shop/images/m/h/mh01-gray_{side}.jpg")));
    shop.run("garment add g --replace {} {}", &[&front, &back]);
    let shown: Value = serde_json::from_str(&shop.run("garment show g --json", &[])).unwrap();
    let lacking = shown["lacking"].as_array().unwrap();
    assert!(!lacking.contains(&json!("front")) && !lacking.contains(&json!("back")), "{lacking:?}");
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn a_top_is_split_from_trousers_of_its_own_colour() {
    let shop = Shop::new();
    for (name, kind) in [("0015", "shirt"), ("0022", "coat"), ("0296", "shirt")] {
        let rows = std::fs::read_to_string(real_data("street/cases.tsv")).unwrap();
        let label: u8 =
            rows.lines().find(|row| row.starts_with(name)).unwrap().rsplit('\t').next().unwrap().parse().unwrap();
        let photo = real_data(&format!("street/{name}.jpg"));
        std::fs::create_dir_all(shop.path("still")).unwrap();
        std::fs::write(shop.path("still/0.jpg"), std::fs::read(&photo).unwrap()).unwrap();
        shop.run("garment add g --replace --kind {} {}", &[kind, &photo]);
        shop.run("replay still --wear g --matte matte/", &[]);
        let truth = picture(real_data(&format!("street/{name}.labels.png")).as_ref())
            .map(|own| 255 * u8::from(own[0] == label));
        let iou = measure::iou(&picture(&shop.path("matte/000000.png")).grey(), &truth);
        assert!(iou > 0.82, "{name}: {iou}");
    }
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn a_back_below_a_face_in_profile_is_a_back() {
    let shop = Shop::new();
    for product in ["w/s/ws07-black", "w/j/wj03-red"] {
        let [front, back] = ["main", "back"].map(|view| real_data(&format!("shop/images/{product}_{view}.jpg")));
        shop.run("garment add g --replace --kind shirt {} {}", &[&front, &back]);
        let garment = Store::open(&shop.path("store")).unwrap().load("g").unwrap();
        let facings = Vec::from_iter(garment.frames.iter().map(|frame| frame.skeleton.yaw_rad().cos()));
        assert!(matches!(facings[..], [front, back] if front > 0.5 && back < -0.3), "{product}: {facings:?}");
    }
}
