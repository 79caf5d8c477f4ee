//! The station over HTTPS, with OpenSSL's certificates and curl as the client.

use std::process::Command;

use crate::station::clip;
use crate::support::Shop;
use crate::support::station::Station;

const SETTINGS: &str = "[web]\ncertificate = 'live.crt'\nkey = 'live.key'";

fn issue(shop: &Shop, name: &str) {
    let request =
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -addext subjectAltName=IP:127.0.0.1";
    shop.tool(&format!("openssl {request} -subj /CN={name} -keyout {name}.key -out {name}.crt"), &[]);
}

#[test]
fn it_serves_https_and_takes_a_renewal_but_not_half_of_one() {
    let shop = Shop::new();
    ["old", "new"].iter().for_each(|name| issue(&shop, name));
    let install = |file: &str| std::fs::copy(shop.path(file), shop.path(&format!("live{}", &file[3..]))).unwrap();
    install("old.crt");
    install("new.key");
    let refusal = Station::command(&shop, clip(&shop), SETTINGS).output().unwrap();
    assert!(
        !refusal.status.success()
            && String::from_utf8_lossy(&refusal.stderr).contains("live.crt cannot serve with live.key")
    );
    install("old.key");
    let station = Station::start(&shop, "clip.mp4", SETTINGS);
    let curl = |trusted: &str, path: &str, more: [&str; 2]| {
        let mut curl = Command::new("curl");
        curl.args(["-si", "--noproxy", "*", "--cacert"]).arg(shop.path(trusted)).args(more);
        String::from_utf8(curl.arg(format!("https://{}{path}", station.address)).output().unwrap().stdout).unwrap()
    };
    let trusted = || {
        ["old.crt", "new.crt"].map(|own| {
            curl(own, "/api/v1/status", ["--oauth2-bearer", &station.token]).contains("\"links_url\":\"https://")
        })
    };
    assert_eq!(trusted(), [true, false]);
    assert!(curl("old.crt", "/login", ["-d", &format!("token={}", station.token)]).contains("; Secure"));
    assert!(station.send("GET /healthz", "", b"").unwrap().text().contains("https://"));
    install("new.crt");
    assert_eq!(trusted(), [true, false]);
    install("new.key");
    assert_eq!(trusted(), [false, true]);
}

#[test]
fn signing_in_over_plain_http_from_elsewhere_is_warned_of() {
    let shop = Shop::new();
    let station = Station::start(&shop, clip(&shop), "");
    let warns = |host: &str| {
        shop.tool("curl -s --noproxy * -H {} {}", &[&format!("Host: {host}"), &station.address])
            .contains("not encrypted")
    };
    assert_eq!(["mirror.local:8470", "localhost:8470", &station.address].map(warns), [true, false, false]);
}
