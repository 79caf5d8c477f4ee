//! How a shopper finds a garment: by touch, by a scanner, by a tag held to the camera, and by phone.

use fitroom_capture::picture::{Grey, save};
use serde_json::json;

use crate::station::{clip, names};
use crate::support::station::Station;
use crate::support::web_shop::{ROWS, listed, with_feed, write_feed};
use crate::support::{Display, Shop, eventually};

/// The red shirt comes first, and a green one waits for review.
pub fn imported() -> Shop {
    let shop = with_feed();
    write_feed(&shop, &format!("{ROWS}shirt,,,,,Green,S-G,2,31,5901234123457,,\n"));
    shop.run("shop import feed.csv --currency € --site https://shop.example", &[]);
    assert_eq!(listed(&shop)["shirt-green"]["hidden"], true);
    shop
}

pub fn on_display(shop: &Shop, source: &str, display: &Display) -> Station {
    let station = Station::launch(shop, Station::command(shop, source, "").env("DISPLAY", &display.name));
    display.focus();
    station.shows("shirt-red");
    station
}

fn wears(station: &Station, garments: &[&str]) {
    eventually(&garments.join(" and "), || station.status()["showing"] == json!(garments));
}

/// The middle of the pixels on the screen that pass a test, once there are many. Only the page of tiles is looked at.
fn find_on_page(station: &Station, is_wanted: impl Fn([u8; 3]) -> bool) -> [usize; 2] {
    let mut found = Vec::new();
    eventually("a tile", || {
        let screen = station.screen();
        let is_button = |pixel: &&[u8; 3]| pixel.iter().zip([52, 58, 72]).all(|(own, button)| own.abs_diff(button) < 5);
        let cells = (0..screen.height()).flat_map(|y| (0..screen.width()).map(move |x| (x, y)));
        // The preview is half the screen's size, and the page lies across its middle rows.
        found = Vec::from_iter(cells.filter(|&at| (120..240).contains(&at.1) && is_wanted(screen[at])));
        screen.pixels().iter().filter(is_button).count() > 3000 && found.len() > 400
    });
    [
        2 * found.iter().map(|at| at.0).sum::<usize>() / found.len(),
        2 * found.iter().map(|at| at.1).sum::<usize>() / found.len(),
    ]
}

fn tap(display: &Display, [x, y]: [usize; 2]) {
    display.xdotool(&format!("mousemove {x} {y} click 1"));
}

const CORNER: [usize; 2] = [20, 20];
const GREEN: fn([u8; 3]) -> bool = |[red, green, blue]| green > 150 && red < 70 && blue < 70;

#[test]
fn a_bottom_chosen_by_touch_and_a_top_by_scanner_are_worn_together_and_counted() {
    let shop = imported();
    let display = Display::start();
    let station = on_display(&shop, clip(&shop), &display);
    tap(&display, CORNER);
    tap(&display, find_on_page(&station, GREEN));
    wears(&station, &["jeans", "shirt-red"]);
    display.xdotool("type --delay 2 4006381333931");
    display.xdotool("key Return");
    wears(&station, &["jeans", "shirt-blue"]);
    // With no Enter, and as a SKU.
    display.xdotool("type --delay 2 S-R");
    wears(&station, &["jeans", "shirt-red"]);
    let scan = |code: &str| station.ask("POST /api/v1/barcodes", &json!({ "code": code }).to_string()).status;
    assert_eq!(["5901234123457", "1", "0036000291452"].map(scan), [404, 404, 200], "the green one waits for review");
    eventually("the try-ons", || station.json("GET /try-ons", "").as_array().unwrap().len() == 2);
    let table = station.ask("GET /api/v1/try-ons.csv", "").text();
    assert!(
        table.contains("\"jeans\",\"Slim Jeans\",1,1,1") && table.contains("\"shirt\",\"Été <b>Shirt</b>\","),
        "{table}"
    );
    let page = station.ask("GET /api/v1/garments?q=ete&show=offered&offset=1&limit=5", "");
    assert!(
        page.head.contains("x-total-count: 2") && names(&serde_json::from_slice(&page.body).unwrap()) == ["shirt-blue"]
    );
}

/// EAN-13 by its standard, at three pixels to a module.
fn ean_13(digits: [usize; 13]) -> Grey {
    const LEFT_ODD: [u8; 10] = [0x0d, 0x19, 0x13, 0x3d, 0x23, 0x31, 0x2f, 0x3b, 0x37, 0x0b];
    const EVEN_PLACES: [u8; 10] = [0x00, 0x0b, 0x0d, 0x0e, 0x13, 0x19, 0x1c, 0x15, 0x16, 0x1a];
    let symbol = |place: usize| {
        let odd = LEFT_ODD[digits[place]];
        let is_even = place <= 6 && EVEN_PLACES[digits[0]] >> (6 - place) & 1 == 1;
        format!(
            "{:07b}",
            if is_even {
                (!odd).reverse_bits() >> 1
            } else if place > 6 {
                !odd & 0x7f
            } else {
                odd
            }
        )
    };
    let [left, right] = [1..7, 7..13].map(|places| String::from_iter(places.map(symbol)));
    let modules = format!("{0}101{left}01010{right}101{0}", "0".repeat(12));
    Grey::from_fn(3 * modules.len(), 90, |x, _| if modules.as_bytes()[x / 3] == b'1' { 30 } else { 225 })
}

#[test]
fn a_tag_held_to_the_camera_puts_its_garment_on() {
    let shop = imported();
    save(&ean_13([4, 0, 0, 6, 3, 8, 1, 3, 3, 3, 9, 3, 1]), &shop.path("tag.png")).unwrap();
    let filters =
        "[1]format=rgba,rotate=0.12:c=none:oh=140,gblur=sigma=0.6[tag];[0]scale=780:-2[room];[room][tag]overlay=20:560";
    shop.ffmpeg("-i {} -i tag.png -filter_complex {} -frames:v 40 tagged.mp4", &[clip(&shop), filters]);
    Station::start(&shop, "tagged.mp4", "").shows("shirt-blue");
}

/// Asks the screen for the phone's code, and reads it.
pub fn phone_path(shop: &Shop, station: &Station, display: &Display) -> String {
    tap(display, CORNER);
    let [_, tile_y] = find_on_page(station, GREEN);
    // The middle button, below the one row of tiles.
    tap(display, [640, tile_y + 210]);
    station.read_code(shop)
}

#[test]
fn a_phone_steers_its_own_visit_and_keeps_its_looks_after_it() {
    let shop = imported();
    let display = Display::start();
    let station = on_display(&shop, clip(&shop), &display);
    let path = phone_path(&shop, &station, &display);
    let phone =
        |request: &str, body: &str| station.send(&request.replace("{}", &path), "", body.as_bytes()).unwrap().status;
    assert_eq!(phone("POST {}/outfit", r#"{"put_on": "shirt-green"}"#), 404);
    assert_eq!(
        ["GET {}/thumbnails/shirt-green", "GET {}x/outfit", "GET /api/v1/preview"].map(|request| phone(request, "")),
        [404, 410, 401]
    );
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/remote.js");
    // The screenshots stay there, to be looked at.
    shop.tool("node {} {} {} {} {}", &[script, &station.address, &path, &station.token, env!("CARGO_TARGET_TMPDIR")]);
    assert_eq!([phone("GET {}/garments", ""), phone("POST {}/outfit", r#"{"put_on": "jeans"}"#)], [410; 2]);
    assert_eq!(listed(&shop)["shirt-green"]["hidden"], false, "staff accepted it on the review page");
}
