//! The windows, on a virtual display.

use fitroom_capture::Vec2;
use fitroom_db::Store;

use crate::support::{Display, Running, Shop, dancer, eventually};
use crate::{count_hue, stocked_shop};

#[test]
fn the_mirror_shows_a_mirror_image_and_keys_change_the_garment() {
    let shop = stocked_shop();
    let display = Display::start();
    shop.run("garment colourway suit green --colour #10d020", &[]);
    // Off centre, to tell the sides apart.
    shop.ffmpeg("-i {} -an -frames:v 50 -vf crop=400:496:0:0 clip.mp4", &[&dancer()]);
    let mut mirror = Running(
        shop.command("mirror clip.mp4 --loop --wear red --report live.json", &[])
            .env("DISPLAY", &display.name)
            .spawn()
            .unwrap(),
    );
    display.focus();
    let hue_on_left = |channel: usize| count_hue(&display.screenshot(&shop).crop(0, 0, 200, 496), channel);
    eventually("the red suit", || hue_on_left(0) > 10_000);
    display.xdotool("key Left");
    eventually("the green suit", || hue_on_left(1) > 10_000);
    display.xdotool("key 0");
    eventually("no garment", || hue_on_left(1) < 500);
    display.xdotool("key Escape");
    assert!(mirror.0.wait().unwrap().success());
    assert!(shop.json("live.json")["frames_with_person"].as_u64() > Some(0));
}

#[test]
fn a_stroke_on_one_frame_corrects_the_others_and_can_be_undone() {
    let shop = Shop::new();
    let display = Display::start();
    shop.run("garment add top --kind shirt {} --frames 0..24", &[&dancer()]);
    let load = || Store::open(&shop.path("store")).unwrap().load("top").unwrap();
    let hem_in_last_frame = || {
        let garment = load();
        let layout = &garment.details.layout;
        let frame = garment.frames.len() - 1;
        garment.sheets.sheet(frame, layout).unwrap().alpha.nearest(layout.panels[0].to_texel(Vec2::new(0.0, 0.92)))
    };
    assert!(hem_in_last_frame() > 240);

    let footage = load().details.footage_layout.unwrap();
    let scale = (1200.0 / footage.size().0 as f32).min(690.0 / footage.size().1 as f32);
    let [from, to] = [-0.4, 0.4].map(|x| (footage.panels[0].to_texel(Vec2::new(x, 0.95)) * scale).map(|at| at as i32));
    let mut editor = Running(shop.command("garment edit top", &[]).env("DISPLAY", &display.name).spawn().unwrap());
    display.focus();
    let shown = |wanted: fn([u8; 3]) -> bool| {
        wanted(display.screenshot(&shop)[((from.x + to.x) as usize / 2, from.y as usize)])
    };
    eventually("the footage", || display.screenshot(&shop)[(5, 5)] != [0; 3]);
    display.xdotool(&format!(
        "key bracketright key bracketright key bracketright mousemove {} {} mousedown 3",
        from.x, from.y
    ));
    eventually("the first dab", || display.screenshot(&shop)[(from.x as usize, from.y as usize)] == [150, 20, 150]);
    display.xdotool(&format!("mousemove {} {}", to.x, to.y));
    eventually("the stroke", || shown(|pixel| pixel == [150, 20, 150]));
    display.xdotool("mouseup 3");
    eventually("the new cut-out", || shown(|pixel| (60..120).contains(&pixel[0])));
    display.xdotool("key Return");
    assert!(editor.0.wait().unwrap().success());
    assert!(hem_in_last_frame() < 15);

    shop.run("garment edit top --reset", &[]);
    assert!(hem_in_last_frame() > 240);
}
