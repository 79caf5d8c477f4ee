//! A web shop's export and photos, drawn here, and its server on loopback.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};

use fitroom_capture::Vec2;
use fitroom_capture::picture::{Plane, save};
use serde_json::Value;

use super::Shop;

pub const RED: [u8; 3] = [210, 30, 30];
pub const GREEN: [u8; 3] = [20, 200, 30];
pub const BLUE: [u8; 3] = [30, 30, 210];
pub const HEADER: &str = "Handle,Title,Body (HTML),Type,Option1 Name,Option1 Value,Variant SKU,Variant Inventory Qty,Variant Price,Variant Barcode,Image Src,Variant Image\n";

fn draw(shop: &Shop, name: &str, colour: [u8; 3], is_cloth: impl Fn(Vec2) -> bool) {
    let pixel = |x: usize, y: usize| {
        [colour[0], colour[1], colour[2], 255 * u8::from(is_cloth(Vec2::new((x as f32 - 260.0).abs(), y as f32)))]
    };
    save(&Plane::from_fn(520, 420, pixel), &shop.path(name)).unwrap();
}

fn is_near(point: Vec2, from: [f32; 2], to: [f32; 2], radius: f32) -> bool {
    fitroom::maths::nearest_on_segment(point, from.into(), to.into()).1.norm() < radius
}

/// A long-sleeved top laid flat.
pub fn draw_top(shop: &Shop, name: &str, colour: [u8; 3]) {
    let is_trunk = |point: Vec2| point.x < 100.0 && (50.0 + 0.2 * point.x..350.0).contains(&point.y);
    draw(shop, name, colour, |point| is_trunk(point) || is_near(point, [95.0, 100.0], [205.0, 330.0], 30.0));
}

pub fn draw_trousers(shop: &Shop, name: &str, colour: [u8; 3]) {
    let is_leg = |point: Vec2| is_near(point, [32.0, 0.0], [60.0, 420.0], 36.0);
    draw(shop, name, colour, |point| (20.0..400.0).contains(&point.y) && is_leg(point));
}

/// Writes `feed.csv` in Shopify's form, with the columns of [`HEADER`].
pub fn write_feed(shop: &Shop, rows: &str) {
    std::fs::write(shop.path("feed.csv"), format!("{HEADER}{rows}")).unwrap();
}

/// A shirt in red and blue, whose blue has a barcode; trousers; and things that are no garments.
pub const ROWS: &str = "\
shirt,Été <b>Shirt</b>,<p>Soft &amp; <script>alert(1)</script>light</p>,,Colour,Red,S-R,3,29.5,,red.png,red.png
shirt,,,,,Blue,S-B,2,31,4006381333931,blue.png,blue.png
jeans,Slim Jeans,,,Size,M,J-M,1,80,036000291452,jeans.png,
boots,Chelsea Boots,,,Size,41,B-41,1,99,,red.png,
card,Gift Card,,,,,G,1,20,,red.png,
";

/// A shop with the feed of [`ROWS`] and its photos, not yet imported.
pub fn with_feed() -> Shop {
    let shop = Shop::new();
    draw_top(&shop, "images/tops/red.png", RED);
    draw_top(&shop, "images/tops/blue.png", BLUE);
    draw_trousers(&shop, "images/jeans.png", GREEN);
    write_feed(&shop, ROWS);
    shop
}

/// The store's garments by name.
pub fn listed(shop: &Shop) -> Value {
    let garments: Vec<Value> = serde_json::from_str(&shop.run("garment list --json", &[])).unwrap();
    garments.into_iter().map(|own| (own["name"].as_str().unwrap().to_owned(), own)).collect()
}

/// A server on loopback that lasts as long as the process.
pub struct Server {
    pub port: u16,
    /// The head of each request, in lower case.
    pub requests: Arc<Mutex<Vec<String>>>,
}

impl Server {
    /// `answer` is given the path and how often that was asked for before. It gives a status with any headers, and a body.
    pub fn start(answer: impl Fn(&str, usize) -> (String, Vec<u8>) + Send + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self { port: listener.local_addr().unwrap().port(), requests: Arc::default() };
        let requests = server.requests.clone();
        std::thread::spawn(move || {
            for mut socket in listener.incoming().flatten() {
                let lines = BufReader::new(&socket).lines().map_while(Result::ok).take_while(|line| !line.is_empty());
                let head = Vec::from_iter(lines).join("\n").to_lowercase();
                let path = head.split(' ').nth(1).unwrap_or_default().to_owned();
                let before = requests.lock().unwrap().iter().filter(|own| own.contains(&format!(" {path} "))).count();
                requests.lock().unwrap().push(head);
                let (status, body) = answer(&path, before);
                let _ = socket
                    .write_all(&[format!("HTTP/1.1 {status}\r\nConnection: close\r\n\r\n").as_bytes(), &body].concat());
            }
        });
        server
    }

    pub fn count(&self, part: &str) -> usize {
        self.requests.lock().unwrap().iter().filter(|head| head.contains(part)).count()
    }
}
