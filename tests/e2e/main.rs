//! fitroom from its command line. Tests marked `ignore` need FITROOM_TEST_DATA; `make test` runs them when it is set.
#![allow(clippy::unwrap_used)]

mod architecture;
mod assets;
mod bodies;
mod calibration;
mod catalogue;
mod clothed;
mod compat;
mod console;
mod cutting;
mod dancer;
mod depth;
mod displays;
mod doctor;
mod dressing;
mod erasing;
mod errors;
mod faults;
mod finding;
mod first_day;
mod formats;
mod fuzz;
mod garments;
mod https;
mod kiosk;
mod library;
mod limits;
mod meshes;
mod motions;
mod on_model;
mod outfits;
mod people;
mod photos;
mod recordings;
mod scans;
mod sensors;
mod shards;
mod shop_import;
mod simulation;
mod speed;
mod station;
mod stepped_turns;
#[path = "../support/mod.rs"]
mod support;
mod tracking;
mod user_captures;
mod user_garments;
mod user_materials;
mod wearing;
mod windows;

use std::sync::LazyLock;

use support::Shop;

/// A shop with `suit`, filmed on the dancer with her arms down, and its colourway `red`.
fn stocked_shop() -> Shop {
    static BUNDLES: LazyLock<[Vec<u8>; 2]> = LazyLock::new(|| {
        let shop = Shop::new();
        shop.run("garment add suit --kind suit {} --frames 0..40", &[&support::dancer()]);
        shop.run("garment colourway suit red --colour red", &[]);
        ["suit", "red"].map(|name| {
            shop.run("garment export {} -o bundle", &[name]);
            std::fs::read(shop.path("bundle")).unwrap()
        })
    });
    let shop = Shop::new();
    for bundle in &*BUNDLES {
        std::fs::write(shop.path("bundle"), bundle).unwrap();
        shop.run("garment import bundle", &[]);
    }
    shop
}

/// How many pixels are plainly of one channel's colour.
fn count_hue(picture: &fitroom_capture::picture::Rgb, channel: usize) -> usize {
    let is_hue = |pixel: &&[u8; 3]| {
        pixel[channel] > 110 && (0..3).all(|other| other == channel || pixel[other] < pixel[channel] / 2)
    };
    picture.pixels().iter().filter(is_hue).count()
}
