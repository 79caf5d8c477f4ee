use serde_json::{Value, json};

use crate::stocked_shop;
use crate::support::{Running, dancer, picture};

#[test]
fn list_show_and_remove() {
    let shop = stocked_shop();
    let listed: Value = serde_json::from_str(&shop.run("garment list --json", &[])).unwrap();
    assert_eq!(
        (&listed[0]["name"], &listed[1]["kind"], &listed[1]["frames"]),
        (&json!("suit"), &json!("suit"), &json!(40))
    );
    let shown = shop.run("garment show red -o sheet.png", &[]);
    let lacking = shown.split_once("lacks").unwrap().1;
    assert!(lacking.contains("back") && lacking.contains("arms out") && !lacking.contains("arms down"), "{shown}");
    assert!(crate::count_hue(&picture(&shop.path("sheet.png")), 0) > 20_000);
    shop.run("garment remove suit", &[]);
    assert!(!shop.run("garment list", &[]).starts_with("suit"));
    assert_eq!(std::fs::read_dir(shop.path("store/packs")).unwrap().count(), 1);
}

#[test]
fn an_interrupted_add_leaves_the_store_as_it_was() {
    let shop = stocked_shop();
    let contents = || shop.tool("find store -type f -exec sha256sum {} +", &["{}"]);
    let before = contents();
    for signal in ["-INT", "-KILL"] {
        let mut adding =
            Running(shop.command("garment add suit --replace --kind suit {}", &[&dancer()]).spawn().unwrap());
        let descriptors = format!("/proc/{}/fd", adding.0.id());
        crate::support::eventually("frames to be spooled", || {
            let spools = std::fs::read_dir(&descriptors)
                .unwrap()
                .flatten()
                .filter(|open| open.path().read_link().is_ok_and(|to| to.starts_with(shop.path("store/packs"))));
            spools.into_iter().any(|spool| spool.path().metadata().is_ok_and(|file| file.len() > 0))
        });
        shop.tool("kill {} {}", &[signal, &adding.0.id().to_string()]);
        assert!(!adding.0.wait().unwrap().success());
        assert_eq!(contents(), before);
    }
}

#[test]
fn frames_without_the_model_are_left_out_and_counted() {
    let shop = stocked_shop();
    shop.ffmpeg("-i {} -an -frames:v 30 -vf drawbox=t=fill:c=blue:enable='between(t,0.38,0.78)' gap.mp4", &[&dancer()]);
    assert_eq!(
        shop.run("garment add {} --kind suit gap.mp4", &["Kleid \"grün\"; --"]).trim(),
        "added Kleid \"grün\"; --: 20 frames kept, 10 left out"
    );
}
