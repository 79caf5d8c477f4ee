//! `fitroom serve`, through its API.

use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixDatagram;

use serde_json::{Value, json};

use crate::support::station::Station;
use crate::support::{Display, Shop, dancer, eventually};
use crate::{count_hue, stocked_shop};

/// A short loop of the dancer standing, which costs the other tests little.
pub fn clip(shop: &Shop) -> &'static str {
    shop.ffmpeg("-i {} -an -frames:v 100 -r 12 -vf scale=390:-2 clip.mp4", &[&dancer()]);
    "clip.mp4"
}

pub fn bundle(shop: &Shop, name: &str) -> Vec<u8> {
    shop.run("garment export {} -o out.garment", &[name]);
    std::fs::read(shop.path("out.garment")).unwrap()
}

pub fn names(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|entry| entry["name"].as_str().unwrap()).collect()
}

#[test]
fn it_tells_systemd_shows_a_window_changes_garments_and_stops_on_sigterm() {
    let shop = stocked_shop();
    let display = Display::start();
    let systemd = UnixDatagram::bind(shop.path("notify")).unwrap();
    let mut command = Station::command(&shop, clip(&shop), "");
    let mut station =
        Station::launch(&shop, command.env("NOTIFY_SOCKET", shop.path("notify")).env("DISPLAY", &display.name));
    let heard = std::thread::spawn(move || {
        let mut word = [0; 64];
        Vec::from_iter(
            std::iter::repeat_with(|| systemd.recv(&mut word).map(|count| word[..count].to_vec()).unwrap())
                .take_while(|word| word != b"STOPPING=1\n"),
        )
    });
    station.shows("suit");
    station.json("PUT /outfit", r#"{"garments": ["red"]}"#);
    eventually("the red suit", || count_hue(&display.screenshot(&shop), 0) > 20_000);
    assert_eq!(station.metric(r#"fitroom_try_ons_total{garment="red"}"#), 1.0);
    for stage in ["source", "track", "label", "parser", "draw"] {
        assert!(station.metric(&format!("fitroom_stage_seconds_total{{stage=\"{stage}\"}}")) > 0.0, "{stage}");
    }
    assert!(station.metric("fitroom_frame_rate") > 0.0 && station.metric("fitroom_lag_seconds_count") > 0.0);
    assert!(shop.fail(1, "serve --listen 127.0.0.1:0", &[]).contains("another station"));
    assert_eq!(shop.path("store/token").metadata().unwrap().permissions().mode() & 0o077, 0);
    assert_eq!(shop.run("token", &[]).trim(), station.token);
    // Twice, as `timeout` sends it.
    shop.tool("sh -c {} {}", &["kill $0; sleep 0.002; kill $0 || true", &station.process.0.id().to_string()]);
    assert!(station.process.0.wait().unwrap().success());
    let heard = heard.join().unwrap();
    let log = std::fs::read_to_string(shop.path("station.log")).unwrap();
    assert!(heard[0] == b"READY=1\n" && heard.contains(&b"WATCHDOG=1\n".to_vec()));
    assert!(
        log.lines().all(|line| serde_json::from_str::<Value>(line).is_ok()) && !log.contains(&station.token),
        "{log}"
    );
}

#[test]
fn every_described_route_exists_and_needs_the_token_and_our_own_site() {
    let shop = stocked_shop();
    let station = Station::start(&shop, "unplugged.mp4", "[web]\nlargest_upload_mb = 1");
    let description = station.json("GET /openapi.json", "");
    let status = |request: &str, headers: &str| station.send(request, headers, b"").unwrap().status;
    for (path, methods) in description["paths"].as_object().unwrap() {
        for (method, operation) in methods.as_object().unwrap() {
            let request = format!("{} {}", method.to_uppercase(), path.replace(['{', '}'], ""));
            let is_public = operation["security"] == json!([]);
            assert_eq!(is_public, path == "/healthz" || path == "/s/{secret}" || path.starts_with("/r/{secret}"));
            assert!(!station.ask(&request, "").text().contains("no such page"), "{request}");
            for (headers, wanted) in [
                (String::new(), 401),
                ("Authorization: Bearer wrong\r\n".to_owned(), 401),
                (station.bearer() + "Origin: http://shop.example\r\n", 403),
            ] {
                assert!(is_public || status(&request, &headers) == wanted, "{request} {headers}");
            }
        }
    }
    assert_eq!(
        [status("GET /", ""), status("GET /console.js", ""), status("GET /healthz", ""), status("GET /s/guess", "")],
        [401, 401, 503, 404]
    );
    let login = station.send("POST /login", "", format!("token={}", station.token).as_bytes()).unwrap();
    let cookie = format!("Cookie: {}\r\n", login.head.split("set-cookie: ").nth(1).unwrap().split(';').next().unwrap());
    let sites = [
        "".to_owned(),
        "Origin: null\r\n".to_owned(),
        "Sec-Fetch-Site: same-site\r\n".to_owned(),
        format!("Origin: http://{}\r\n", station.address),
    ];
    assert_eq!(sites.map(|site| status("DELETE /api/v1/links", &(cookie.clone() + &site))), [401, 403, 403, 204]);
    assert_eq!(status("POST /api/v1/garments", &(station.bearer() + "Content-Length: 2000000\r\n")), 413);
    assert_eq!(station.ask("GET /api/v1/recordings/..%2Ftoken", "").status, 404);
    assert_eq!(station.ask("PUT /api/v1/mode", r#"{"mode": "record", "name": "../out"}"#).status, 400);
    let answers = json!({ "Status": station.status(), "Garment": station.json("GET /garments/red", "") });
    std::fs::write(shop.path("api.json"), json!([description, answers]).to_string()).unwrap();
    shop.tool(
        "{} {} api.json",
        &[
            &std::env::var("FITROOM_TEST_PYTHON").unwrap(),
            concat!(env!("CARGO_MANIFEST_DIR"), "/tests/validate_api.py"),
        ],
    );
}

#[test]
fn garments_are_uploaded_filmed_ordered_and_hidden_and_their_names_stay_text() {
    let shop = stocked_shop();
    let station = Station::start(&shop, clip(&shop), "");
    let name = "=1+1 <b>\"é/--x";
    let footage = std::fs::read(shop.path("clip.mp4")).unwrap();
    assert_eq!(
        station
            .upload(&[("name", name), ("price", "-5 €")], &[("../../escape.garment", &bundle(&shop, "suit"))])
            .unwrap()
            .status,
        202
    );
    assert_eq!(station.last_job()["state"], "done");
    assert!(!shop.path("store/escape.garment").exists());
    station.upload(&[("name", "--help"), ("kind", "shirt")], &[("cut.mp4", &footage[..999])]);
    assert!(station.last_job()["error"].as_str().unwrap().contains("cut.mp4: not a video"));
    assert_eq!(station.upload(&[("name", "red"), ("kind", "shirt")], &[("clip.mp4", &footage)]).unwrap().status, 409);
    station.json("POST /filmings", r#"{"name": "filmed", "kind": "shirt", "seconds": 2}"#);
    eventually("the sign that it records", || count_hue(&station.screen().crop(0, 0, 640, 50), 0) > 2000);
    assert_eq!(
        (station.last_job()["state"].as_str(), station.status()["mode"].as_str()),
        (Some("done"), Some("mirror"))
    );
    assert_eq!(std::fs::read_dir(shop.path("store/uploads")).unwrap().count(), 0);
    assert_eq!(
        names(&station.json("PUT /order", r#"{"garments": ["red", "filmed"]}"#)),
        ["red", "filmed", "suit", name]
    );
    station.json("PATCH /garments/red", r#"{"hidden": true}"#);
    station.shows("filmed");
    let table = station.ask("GET /api/v1/garments.csv", "").text();
    assert!(table.contains("\"'=1+1 <b>\"\"é/--x\",\"suit\",,\"'-5 €\""), "{table}");
    assert_eq!(station.ask("GET /api/v1/garments/suit/bundle", "").body, bundle(&shop, "suit"));
    station.json(
        &format!(
            "DELETE /garments/{}",
            percent_encoding::utf8_percent_encode(name, percent_encoding::NON_ALPHANUMERIC)
        ),
        "",
    );
    assert_eq!(names(&station.json("GET /garments", "")), ["red", "filmed", "suit"]);
}

#[test]
fn a_photo_reaches_a_phone_by_its_code_touches_no_disk_and_expires() {
    let shop = stocked_shop();
    let station = Station::start(
        &shop,
        clip(&shop),
        "[screen]\nsize = [540, 960]\n[privacy]\nlink_minutes = 0.15\nrecording_days = 0.00005",
    );
    station.shows("suit");
    let files = || shop.tool("find store -type f -printf %p%s", &[]);
    let before = files();
    station.json("POST /photos", "");
    let link = station.read_code(&shop);
    let fetch = || station.send(&format!("GET {link}"), "", b"").unwrap();
    assert!(count_hue(&fitroom_capture::picture::decode_jpeg(&fetch().body).unwrap(), 2) > 50_000);
    assert!(link.len() > 32 && files() == before);
    station.json("PUT /mode", r#"{"mode": "record", "name": "take", "seconds": 1}"#);
    eventually("the recording", || names(&station.json("GET /recordings", "")) == ["take"]);
    eventually("both to expire", || fetch().status == 404 && files() == before);
}

#[test]
fn the_booth_scans_keeps_what_is_asked_for_and_erases_it() {
    let shop = Shop::new();
    shop.run("body make --height 176cm -o body.glb", &[]);
    shop.run("simulate body.glb --frames 130 --fps 15 --turns 1.05 --colour-size 270 -o turn.mcap", &[]);
    let station = Station::start(&shop, "turn.mcap", "mode = 'booth'");
    station.json("POST /scans", r#"{"name": "Zoë's fitting"}"#);
    assert_eq!(station.ask("POST /api/v1/scans", "{}").status, 409);
    eventually("the scan", || station.status()["mode"] == "booth");
    let scans = station.json("GET /scans", "");
    let path = "/scans/Zo%C3%AB's%20fitting";
    assert!(
        (scans[0]["measurements"]["height_cm"].as_f64().unwrap_or_else(|| panic!("{}", station.status())) - 176.0)
            .abs()
            < 1.0
    );
    assert!(station.ask(&format!("GET /api/v1{path}/scan.html"), "").text().contains("<th>chest"));
    let holds = |text: &str| {
        std::fs::read(shop.path("store/catalogue.sqlite"))
            .unwrap()
            .windows(text.len())
            .any(|own| own == text.as_bytes())
    };
    assert!(holds("Zoë") && holds("<th>chest"));
    station.json(&format!("DELETE {path}"), "");
    assert!(!holds("Zoë") && !holds("<th>chest"));
    station.json("PUT /mode", r#"{"mode": "mirror"}"#);
    station.flows();
}
