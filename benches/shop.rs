//! Measures the figures of a shop's catalogue in `docs/performance.md`. Its groups are `import`, `rows` and `finding`.
#![allow(clippy::unwrap_used)]

#[path = "../tests/support/mod.rs"]
mod support;

use std::collections::HashSet;
use std::time::{Duration, Instant};

use fitroom_db::{Store, WhenTaken};
use serde_json::Value;
use support::bench::{median_ms, number, row, widescreen};
use support::station::Station;
use support::web_shop::{listed, write_feed};
use support::{Shop, dancer, real_data};

const STOCK: usize = 2000;

fn seconds(work: impl FnOnce()) -> f64 {
    let started = Instant::now();
    work();
    started.elapsed().as_secs_f64()
}

/// The sample shop names a colour's photos after it: the front, and for some a back.
fn photos_of(garment: &Value, feed: &[Vec<String>]) -> Vec<String> {
    let row = feed.iter().find(|row| garment["article"]["skus"][0] == row[0]).unwrap();
    let front = real_data(&format!("shop/images{}", row[21]));
    let back = Some(front.replace("_main", "_back")).filter(|back| *back != front && std::fs::exists(back).unwrap());
    [front].into_iter().chain(back).collect()
}

fn import(has_real_data: bool) {
    if !has_real_data {
        return;
    }
    let shop = Shop::new();
    let feed = real_data("shop/products.csv");
    let [first_s, second_s] = [(); 2].map(|()| seconds(|| drop(shop.run("shop import {}", &[&feed]))));
    let garments = listed(&shop);
    let garments = Vec::from_iter(garments.as_object().unwrap().values());
    let products = |wanted: fn(&Value) -> bool| {
        HashSet::<_>::from_iter(garments.iter().filter(|own| wanted(own)).map(|own| &own["article"]["product"])).len()
    };
    let waiting = garments.iter().filter(|own| own["hidden"] == true).count();
    row(
        "Products stocked, and with a colour on offer at once",
        format!("{} and {}", products(|_| true), products(|own| own["hidden"] == false)),
    );
    row("Garments, and those that wait for review", format!("{} and {waiting}", garments.len()));
    let rows: Vec<Vec<String>> = csv::Reader::from_path(&feed).unwrap().deserialize().map(Result::unwrap).collect();
    let by_hand = Shop::new();
    let add = |garment: &&Value| {
        let line = format!(
            "garment add {} --force --kind {}",
            garment["name"].as_str().unwrap(),
            garment["kind"].as_str().unwrap()
        );
        by_hand.command(&line, &[]).args(photos_of(garment, &rows)).output().unwrap();
    };
    let one_by_one_s = seconds(|| garments.iter().for_each(add));
    assert_eq!(listed(&by_hand).as_object().unwrap().len(), garments.len());
    row(
        "The import",
        format!("{first_s:.0} s, {:.2} of adding them one by one in {one_by_one_s:.0} s", first_s / one_by_one_s),
    );
    row("A second run", format!("{second_s:.2} s, {:.4} of the first", second_s / first_s));
}

fn rows(_: bool) {
    let shop = Shop::new();
    let [few, many] = [10_000, 100_000].map(|rows| {
        let description = "<p>Soft and <b>light</b>.</p>".repeat(10);
        let variant = |n: usize| {
            let (product, colour) = (n / 10, ["Red", "Blue"][n % 2]);
            let photo = format!("http://127.0.0.1/{product}-{colour}.jpg");
            format!(
                "p{product},Shirt {product},{description},,Colour,{colour},{n},1,20,{},{photo},{photo}\n",
                4_000_000_000_000 + n
            )
        };
        write_feed(&shop, &String::from_iter((0..rows).map(variant)));
        let time_ms = median_ms(3, || shop.run("shop import feed.csv --dry-run --report r.json", &[]));
        [time_ms, number(&shop.json("r.json"), "/peak_memory_mb")]
    });
    row("A dry run of 10,000 rows", format!("{:.0} ms, {} MB", few[0], few[1]));
    row(
        "Ten times the rows",
        format!("{:.1} times the time, {:.1} times the memory", many[0] / few[0], many[1] / few[1]),
    );
}

/// The time from asking for a garment that is not loaded until it shows, in this build and in the release.
fn finding(_: bool) {
    let change_ms = |shop: Shop, copy: &dyn Fn(&Shop)| {
        shop.run("garment add first --kind suit {} --frames 0..10", &[&dancer()]);
        copy(&shop);
        widescreen(&shop, &dancer(), "null", 720, 1500, "clip.mp4");
        let station = Station::start(&shop, "clip.mp4", "");
        station.shows("first");
        let change = |n: usize| {
            let name = format!("g{}", n * 97 % STOCK);
            std::thread::sleep(Duration::from_millis(500));
            median_ms(1, || {
                station.json("PUT /outfit", &format!(r#"{{"garments": ["{name}"]}}"#));
                while station.status()["showing"][0] != name {
                    std::thread::sleep(Duration::from_millis(5));
                }
            }) as f32
        };
        fitroom::maths::quantile(Vec::from_iter((1..=21).map(change)), 0.5).unwrap()
    };
    let now = change_ms(Shop::new(), &|shop| {
        let store = Store::open(&shop.path("store")).unwrap();
        let garment = store.load("first").unwrap();
        store
            .atomically(|| (0..STOCK).try_for_each(|n| store.save(&format!("g{n}"), &garment, WhenTaken::Refuse)))
            .unwrap();
    });
    let released = change_ms(Shop::of_release(), &|shop| {
        shop.run("garment export first -o first.garment", &[]);
        (0..STOCK).for_each(|n| drop(shop.run(&format!("garment import first.garment --name g{n}"), &[])));
    });
    row(
        "A garment change among 2,000, median of 21",
        format!("{now:.0} ms, {:.2} of the release's {released:.0} ms", now / released),
    );
}

fn main() {
    support::bench::run_named(&[("import", import), ("rows", rows), ("finding", finding)]);
}
