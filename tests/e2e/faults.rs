//! What goes wrong in a shop.

use std::process::Command;
use std::sync::Mutex;
use std::time::Duration;

use fitroom_db::Store;
use rand::{Rng, SeedableRng};

use crate::station::{bundle, clip};
use crate::stocked_shop;
use crate::support::doubles::{kinect2_station, set_state};
use crate::support::station::Station;
use crate::support::{eventually, fixture};

fn is_calm(station: &Station) -> bool {
    station.send("GET /healthz", "", b"").unwrap().status == 503
        && station.screen().row(5).iter().all(|pixel| pixel[2] < 45 && pixel[2] > 20)
}

#[test]
fn a_lost_sensor_gives_a_notice_and_comes_back() {
    let shop = kinect2_station();
    let station = Station::start(&shop, "kinect2", "");
    station.flows();
    set_state(&shop, "absent");
    eventually("the notice", || is_calm(&station));
    eventually("the count", || station.metric("fitroom_sensor_restarts_total") >= 1.0);
    set_state(&shop, "on");
    station.flows();
}

#[test]
fn a_stalled_stage_is_restarted_and_a_corrupt_garment_is_passed_over() {
    let shop = stocked_shop();
    let pack = shop.path("store/packs").join(&Store::open(&shop.path("store")).unwrap().list().unwrap()[0].revision);
    let station = Station::start(&shop, clip(&shop), "");
    station.shows("suit");
    shop.tool(&format!("pkill -STOP -P {} ffmpeg", station.process.0.id()), &[]);
    let stopped = shop.tool(&format!("pgrep -P {} ffmpeg", station.process.0.id()), &[]);
    eventually("the notice", || is_calm(&station));
    let mut bytes = std::fs::read(&pack).unwrap();
    let length = bytes.len();
    bytes[12..length - 400].iter_mut().for_each(|byte| *byte ^= 0x55);
    std::fs::write(&pack, bytes).unwrap();
    station.flows();
    shop.tool(&format!("kill -KILL {stopped}"), &[]);
    assert_eq!(station.metric("fitroom_stage_restarts_total"), 1.0);
    // Its frames in memory are good, so it is read afresh.
    drop(station);
    let station = Station::start(&shop, "clip.mp4", "");
    station.shows("red");
    assert!(station.json("GET /garments/suit", "")["fault"].as_str().unwrap().contains("damaged"));
    assert_eq!(station.metric("fitroom_stage_restarts_total") + station.metric("fitroom_sensor_restarts_total"), 0.0);
}

/// A folder that is unmounted when the test ends.
struct Mounted(std::path::PathBuf);

impl Drop for Mounted {
    fn drop(&mut self) {
        let _ = Command::new("umount").arg("--lazy").arg(&self.0).status();
    }
}

#[test]
fn a_full_disk_refuses_writes_and_leaves_the_mirror_running() {
    let shop = stocked_shop();
    let garment = bundle(&shop, "suit");
    let serve = Station::command(&shop, clip(&shop), "");
    shop.run("token", &[]);
    // The store moves to a small disk, which is then filled.
    let script = "mv store old && mkdir store && mount -t tmpfs -o size=24m none store && cp -r old/. store; cat /dev/zero > store/fill 2>/dev/null; exec \"$@\"";
    // A chroot gets no user namespace; there root mounts the disk for all to see.
    let private = Command::new("unshare").args(["-rm", "true"]).output().is_ok_and(|probe| probe.status.success());
    let _disk = (!private).then(|| Mounted(shop.path("store")));
    let shell: &[&str] = if private { &["unshare", "-rm", "sh"] } else { &["sh"] };
    let mut command = Command::new(shell[0]);
    command
        .args(&shell[1..])
        .args(["-c", script, "sh"])
        .arg(serve.get_program())
        .args(serve.get_args())
        .current_dir(shop.path(""));
    let station = Station::launch(
        &shop,
        command.env_remove("DISPLAY").envs(serve.get_envs().filter_map(|(name, value)| Some((name, value?)))),
    );
    station.shows("suit");
    assert!(station.upload(&[("name", "more")], &[("more.garment", &garment)]).is_none_or(|reply| reply.status == 507));
    assert_eq!(station.ask("PATCH /api/v1/garments/suit", r#"{"price": "9"}"#).status, 507);
    station.json("PUT /mode", r#"{"mode": "record"}"#);
    eventually("the refusal", || {
        station.status()["last_error"].as_str().is_some_and(|error| error.contains("the disk is full"))
    });
    station.json("PUT /outfit", r#"{"garments": ["red"]}"#);
    station.shows("red");
    station.flows();
    std::fs::remove_file(format!("/proc/{}/root{}", station.process.0.id(), shop.path("store/fill").display()))
        .unwrap();
    assert_eq!(station.json("PATCH /garments/suit", r#"{"price": "9"}"#)["price"], "9");
}

#[test]
fn a_hundred_kills_during_writes_lose_nothing_that_was_acknowledged() {
    let shop = crate::support::Shop::new();
    let mut random = rand::rngs::StdRng::seed_from_u64(9);
    shop.run("garment import {} --name first", &[&fixture("shirt-v1.garment")]);
    let garment = bundle(&shop, "first");
    let added = Mutex::new(Vec::new());
    let price = Mutex::new(0);
    for round in 0..100 {
        let station = Station::start(&shop, "unplugged.mp4", "");
        let add = |name: String| {
            let job: serde_json::Value =
                serde_json::from_slice(&station.upload(&[("name", &name)], &[("a.garment", &garment)])?.body).ok()?;
            while !station
                .send(&format!("GET /api/v1/jobs/{}", job["id"]), &station.bearer(), b"")?
                .text()
                .contains("done")
            {
                std::thread::sleep(Duration::from_millis(3));
            }
            added.lock().map(|mut added| added.push(name)).ok()
        };
        let reprice = |_| {
            let next = *price.lock().ok()? + 1;
            let reply = station.send(
                "PATCH /api/v1/garments/first",
                &station.bearer(),
                format!(r#"{{"price": "{next}"}}"#).as_bytes(),
            )?;
            price.lock().map(|mut price| *price = next).ok().filter(|()| reply.status == 200)
        };
        std::thread::scope(|scope| {
            scope.spawn(|| (0..50).map(|n| format!("{round}-{n}")).try_for_each(add));
            scope.spawn(|| (0..5000).try_for_each(reprice));
            // On a busy machine a job could otherwise never get far.
            if round % 10 == 0 {
                eventually("a garment", || {
                    added.lock().unwrap().last().is_some_and(|name| name.starts_with(&format!("{round}-")))
                });
            }
            std::thread::sleep(Duration::from_millis(random.random_range(0..150)));
            shop.tool(&format!("kill -KILL {}", station.process.0.id()), &[]);
        });
        drop(station);
        let store = Store::open(&shop.path("store")).unwrap();
        let listings = store.list().unwrap();
        assert!(added.lock().unwrap().iter().all(|name| listings.iter().any(|own| own.name == *name)), "round {round}");
        assert!(
            listings[0].details.label.price.as_ref().map_or(0, |text| text.parse().unwrap()) >= *price.lock().unwrap(),
            "round {round}"
        );
        listings.iter().rev().take(4).for_each(|own| store.export(&own.name, &shop.path("whole.garment")).unwrap());
    }
    assert!(*price.lock().unwrap() > 50);
}
