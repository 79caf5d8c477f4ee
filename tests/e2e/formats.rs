//! What each released format version stored still opens, and phones' files read as clean ones do.

use crate::support::{Shop, dancer, fixture, picture};

#[test]
fn a_first_version_store_and_garment_files_open_whole() {
    let shop = Shop::new();
    shop.tool("cp -r {} store", &[&fixture("store-v1")]);
    let listed: serde_json::Value = serde_json::from_str(&shop.run("garment list --json", &[])).unwrap();
    assert_eq!(
        (&listed[0]["name"], &listed[0]["price"], &listed[0]["frames"]),
        (&"shirt".into(), &"€59".into(), &4.into())
    );
    shop.run("garment edit shirt --reset", &[]);
    shop.run("scans export visit -o visit/", &[]);
    assert!(shop.run("mesh info visit/scan.ply", &[]).contains("vertices"));
    ["shirt-v1.garment", "skirt-v1.garment"]
        .iter()
        .for_each(|file| drop(shop.run("garment import {} --name {}", &[&fixture(file), file])));
    for (name, mode) in [("shirt", "frames"), ("shirt-v1.garment", "frames"), ("skirt-v1.garment", "3d")] {
        shop.run("replay {} --frames 0..2 --wear {} --mode {} --matte out/", &[&dancer(), name, mode]);
        assert!(
            picture(&shop.path("out/000001.png")).pixels().iter().filter(|cover| cover[0] > 127).count() > 4000,
            "{name}"
        );
    }
}

#[test]
fn a_second_version_store_and_garment_files_open_with_their_verdicts() {
    let shop = Shop::new();
    shop.tool("cp -r {} store", &[&fixture("store-v2")]);
    for file in ["shirt-v2.garment", "skirt-v2.garment"] {
        shop.run("garment import {} --name {}", &[&fixture(file), file]);
    }
    shop.run("garment rebuild shirt --as rebuilt", &[]);
    let listed: serde_json::Value = serde_json::from_str(&shop.run("garment list --json", &[])).unwrap();
    for garment in listed.as_array().unwrap() {
        assert!(garment["verdict"].is_string(), "{garment}");
        shop.run("replay {} --frames 0..1 --wear {} --matte out/", &[&dancer(), garment["name"].as_str().unwrap()]);
        assert!(picture(&shop.path("out/000000.png")).pixels().iter().filter(|cover| cover[0] > 127).count() > 4000);
    }
}

#[test]
fn phone_video_of_any_codec_size_and_rate_tracks_as_the_clean_clip_does() {
    let shop = Shop::new();
    let wrist = |name: &str, scale: f64| {
        let lines = shop.track("{}", &[name]);
        [0, 1].map(|axis| lines.last().unwrap()["joints"]["left_wrist"]["px"][axis].as_f64().unwrap() / scale)
    };
    shop.ffmpeg("-i {} -an -t 0.2 -crf 12 clean.mp4", &[&dancer()]);
    let clean = wrist("clean.mp4", 1.0);
    for (name, options, scale) in [
        ("Hevc 10 bït.MOV", "-c:v libx265 -x265-params log-level=none -pix_fmt yuv420p10le -tag:v hvc1", 1.0),
        ("odd.mp4", "-vf format=yuv444p,crop=517:495:0:0", 1.0),
        ("4k.mp4", "-vf scale=-2:2160,pad=3840:2160 -r 60 -preset ultrafast", 2160.0 / 496.0),
    ] {
        shop.ffmpeg(&format!("-i clean.mp4 {options} {{}}"), &[name]);
        let found = wrist(name, scale);
        assert!((found[0] - clean[0]).hypot(found[1] - clean[1]) < 8.0, "{name}: {found:?} {clean:?}");
    }
}

#[test]
fn a_photo_is_turned_as_its_exif_says() {
    let shop = Shop::new();
    shop.ffmpeg("-i {} -frames:v 1 -vf transpose=cclock side.jpg", &[&dancer()]);
    // One tag, 0x112, whose 6 means a quarter turn clockwise.
    let jpeg = std::fs::read(shop.path("side.jpg")).unwrap();
    let exif = b"\xff\xe1\0\x22Exif\0\0MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0";
    std::fs::create_dir(shop.path("frames")).unwrap();
    std::fs::write(shop.path("frames/IMG 1.JPG"), [&jpeg[..2], exif, &jpeg[2..]].concat()).unwrap();
    ["Thumbs.db", ".DS_Store", "._IMG 1.JPG", "notes.txt"]
        .iter()
        .for_each(|stray| std::fs::write(shop.path("frames").join(stray), "stray").unwrap());
    let lines = shop.track("frames", &[]);
    let y = |joint: &str| lines[0]["joints"][joint]["px"][1].as_f64().unwrap();
    assert!(lines.len() == 1 && y("left_hip") - y("left_shoulder") > 80.0);
}

#[test]
fn a_third_version_store_and_a_second_version_catalogue_keep_articles_doubts_and_try_ons() {
    let [stored, pulled] = [Shop::new(), Shop::new()];
    stored.tool("cp -r {} store", &[&fixture("store-v3")]);
    pulled.run("catalogue pull {}", &[&fixture("catalogue-v2")]);
    for shop in [&stored, &pulled] {
        let garments = crate::support::web_shop::listed(shop);
        let [red, green] = ["shirt-red", "shirt-green"].map(|name| &garments[name]);
        assert_eq!([&red["price"], &red["article"]["barcodes"][0]], ["€29.50", "4006381333931"]);
        assert!(red["hidden"] == false && green["sold_out"] == true && green["awaits_review"].is_string());
        shop.run("replay {} --frames 0..1 --wear shirt-green --matte out/", &[&dancer()]);
        assert!(picture(&shop.path("out/000000.png")).pixels().iter().filter(|cover| cover[0] > 127).count() > 4000);
    }
    let store = fitroom_db::Store::open(&stored.path("store")).unwrap();
    assert_eq!((store.try_ons().unwrap()[0].total, store.remembered().unwrap().len()), (2, 3));
}
