use crate::stocked_shop;
use crate::support::{Shop, dancer};

#[test]
fn bad_videos_are_named_with_their_cause_and_nothing_is_written() {
    let shop = stocked_shop();
    std::fs::write(shop.path("empty.mp4"), "").unwrap();
    std::fs::write(shop.path("text.mp4"), "not a video").unwrap();
    for (name, options) in [("cut.mkv", ""), ("cut.avi", ""), ("cut.mp4", ""), ("cut.mov", "-movflags +faststart")] {
        shop.ffmpeg(&format!("-f lavfi -i testsrc2=size=320x240:duration=2 {options} {name}"), &[]);
        let whole = std::fs::read(shop.path(name)).unwrap();
        std::fs::write(shop.path(name), &whole[..whole.len() / 2]).unwrap();
    }
    let faults = [
        ("absent.mp4", "no such file"),
        ("empty.mp4", "empty"),
        ("text.mp4", "not a video"),
        ("cut.mkv", "cut off"),
        ("cut.avi", "cut off"),
        ("cut.mp4", "cut off"),
        ("cut.mov", "cut off"),
    ];
    for (name, cause) in faults {
        let said = shop.fail(1, "replay {} --wear suit -o out.mp4 --matte mattes/", &[name]);
        assert!(said.contains(name) && said.contains(cause), "{said}");
    }
    assert!(shop.fail(1, "garment add new --kind shirt cut.mkv", &[]).contains("cut off"));
    let left: Vec<_> = std::fs::read_dir(shop.path(""))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    assert!(!left.iter().any(|name| name.contains("partial") || name == "out.mp4" || name == "mattes"), "{left:?}");
}

#[test]
fn other_mistakes_say_what_to_do() {
    let shop = stocked_shop();
    shop.ffmpeg("-f lavfi -i color=gray:duration=0.4 nobody.mp4", &[]);
    let dancer = dancer();
    let cases = [
        (1, "garment add new --kind shirt nobody.mp4", "nobody.mp4: nobody was found"),
        (1, "replay {} --wear cape", "no garment named \"cape\""),
        (1, "replay {} --wear suit --assets none", "fitroom assets install"),
        (1, "replay {} --wear suit --frames 9000..", "no frame 9000"),
        (1, "replay {} --wear suit -o out.gif", "must end in .mp4"),
        (1, "garment add suit --kind suit {}", "--replace"),
        (1, "mirror {}", "DISPLAY"),
        (1, "track webcam:999", "no such webcam"),
        (2, "garment add new --kind hat {}", "t-shirt"),
        (2, "mirror {} --lookahead 3", "at most 2"),
        (2, "replay nobody.mp4 --wear suit -o nobody.mp4", "is the source"),
    ];
    for (code, line, advice) in cases {
        let said = shop.fail(code, line, &[&dancer]);
        assert!(said.contains(advice), "{line}: {said}");
    }
}

#[test]
fn doctor_finds_a_damaged_model() {
    let shop = Shop::new();
    assert!(shop.run("doctor", &[]).contains("ok       models"));
    shop.tool("cp -r {} copy", &[crate::support::assets().to_str().unwrap()]);
    std::fs::write(shop.path("copy/pose_mask.onnx"), "damaged").unwrap();
    let output = shop.command("doctor --assets copy", &[]).output().unwrap();
    let said = String::from_utf8(output.stdout).unwrap();
    assert!(
        !output.status.success()
            && said.contains("pose_mask.onnx does not have its pinned hash. Run `fitroom assets install`"),
        "{said}"
    );
}
