//! Garments shared through a folder, and through moto's S3 server on loopback.

use std::process::{Command, Stdio};

use crate::station::{bundle, clip, names};
use crate::stocked_shop;
use crate::support::station::Station;
use crate::support::{Running, Shop, eventually};

fn listed(shop: &Shop) -> serde_json::Value {
    serde_json::from_str(&shop.run("garment list --json", &[])).unwrap()
}

#[test]
fn a_folder_is_followed_incrementally_and_a_damaged_one_changes_nothing() {
    let office = stocked_shop();
    let branch = Shop::new();
    let folder = office.path("shared").display().to_string();
    let push = |more: &str| office.run(&format!("catalogue push shared {more}"), &[]);
    let pull = || branch.run("catalogue pull {}", &[&folder]);
    assert_eq!(
        [push(""), push(""), pull(), pull()].map(|said| said[7..21].to_owned()),
        ["2, 0 unchanged", "0, 2 unchanged", "2, 0 unchanged", "0, 2 unchanged"]
    );
    assert_eq!(bundle(&office, "red"), bundle(&branch, "red"));
    branch.run("garment colourway suit own --colour teal", &[]);
    office.run("garment label red --price 49€", &[]);
    assert!(push("").starts_with("pushed 0") && pull().starts_with("pulled 0") && listed(&branch)[1]["price"] == "49€");
    office.run("garment remove suit", &[]);
    ["blue", "green"].iter().for_each(|name| drop(office.run("garment colourway red {} --colour {}", &[name, name])));
    push("--prune");
    let before = listed(&branch);
    let last = office.path(&format!(
        "shared/garments/{}.garment",
        office.json("shared/catalogue.json")["garments"][2]["sha256"].as_str().unwrap()
    ));
    let good = std::fs::read(&last).unwrap();
    std::fs::write(&last, [b"X", &good[1..]].concat()).unwrap();
    assert!(
        branch.fail(1, "catalogue pull {}", &[&folder]).contains("green: its checksum does not match")
            && listed(&branch) == before
    );
    std::fs::write(&last, good).unwrap();
    assert_eq!(
        (pull().trim(), names(&listed(&branch))),
        ("pulled 2, 1 unchanged, 1 removed", vec!["red", "own", "blue", "green"])
    );
}

#[test]
fn a_running_station_follows_a_bucket_and_outlives_its_server() {
    let office = stocked_shop();
    let branch = Shop::new();
    let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port().to_string();
    let (endpoint, mut python) =
        (format!("http://127.0.0.1:{port}"), Command::new(std::env::var("FITROOM_TEST_PYTHON").unwrap()));
    let server = Running(
        python
            .args(["-m", "moto.server", "-H", "127.0.0.1", "-p", &port])
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap(),
    );
    let create = || {
        Command::new("curl")
            .args(["-fs", "--noproxy", "*", "-X", "PUT", &format!("{endpoint}/garments")])
            .output()
            .unwrap()
            .status
            .success()
    };
    eventually("the S3 server", create);
    let keys = [("AWS_ACCESS_KEY_ID", "test"), ("AWS_SECRET_ACCESS_KEY", "test"), ("NO_PROXY", "127.0.0.1")];
    let push = |name: &str| {
        let output = office
            .command("catalogue push s3://garments/autumn {} --endpoint {}", &[name, &endpoint])
            .envs(keys)
            .output()
            .unwrap();
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
    };
    assert_eq!(
        [push("red"), push("red")],
        ["pushed 1, 0 unchanged, 0 removed\n", "pushed 0, 1 unchanged, 0 removed\n"]
    );
    let settings = format!("[catalogue]\nurl = 's3://garments/autumn'\nendpoint = '{endpoint}'\npull_minutes = 0.03");
    let station = Station::launch(&branch, Station::command(&branch, clip(&branch), &settings).envs(keys));
    station.shows("red");
    push("suit");
    eventually("the second garment", || names(&station.json("GET /garments", "")) == ["red", "suit"]);
    drop(server);
    eventually("a failed pull", || {
        station.json("GET /jobs", "").as_array().unwrap().iter().any(|job| job["state"] == "failed")
    });
    station.flows();
    station.shows("red");
}
