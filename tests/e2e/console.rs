//! The staff's console, in Chromium.

use crate::station::{bundle, clip, names};
use crate::stocked_shop;
use crate::support::station::Station;

#[test]
fn staff_run_the_station_from_a_phone() {
    let shop = stocked_shop();
    bundle(&shop, "suit");
    let station = Station::start(&shop, clip(&shop), "");
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/console.js");
    // The screenshots stay there, to be looked at.
    shop.tool("node {} {} {} {}", &[script, &station.address, &station.token, env!("CARGO_TARGET_TMPDIR")]);
    let garments = station.json("GET /garments", "");
    assert_eq!(names(&garments), ["red", "suit", "<img src=x onerror=alert(1)>"]);
    assert_eq!((&garments[0]["price"], &garments[1]["hidden"]), (&"79,90 €".into(), &true.into()));
    assert_eq!(
        (station.status()["mode"].as_str(), station.json("GET /recordings", "").to_string()),
        (Some("mirror"), "[]".to_owned())
    );
}
