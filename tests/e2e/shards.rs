//! Shards of one import that push into one catalogue at once: a folder, and SeaweedFS's S3 server on loopback.

use std::net::TcpListener;
use std::process::{Command, Stdio};

use serde_json::json;

use crate::support::web_shop::{listed, with_feed, write_feed};
use crate::support::{Running, Shop, eventually};

const KEYS: [(&str, &str); 2] = [("AWS_ACCESS_KEY_ID", "test"), ("AWS_SECRET_ACCESS_KEY", "test")];
const PRODUCTS: usize = 12;

/// Runs four commands at once, each with a store of its own. `{shard}` is its number.
fn on_four_machines(shop: &Shop, line: &str) {
    let start = |n: usize| {
        let line = format!("--data store{n} {}", line.replace("{shard}", &n.to_string()));
        shop.command(&line, &[]).envs(KEYS).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap()
    };
    for output in [0, 1, 2, 3].map(start).map(|child| child.wait_with_output().unwrap()) {
        assert!(output.status.success() && output.stderr.is_empty(), "{}", String::from_utf8_lossy(&output.stderr));
    }
}

fn shards_lose_nothing(shop: &Shop, catalogue: &str) {
    let import = |price: usize, stock: usize| {
        let rows = (0..PRODUCTS).map(|n| format!("p{n},Shirt {n},,,Colour,Red,{n},{stock},{price},,red.png,red.png\n"));
        write_feed(shop, &(String::from_iter(rows) + "p0,,,,,Green,g,1,5,,,\n"));
        on_four_machines(shop, &format!("shop import feed.csv --shard {{shard}}/4 --push {catalogue}"));
    };
    let office = |line: &str| assert!(shop.command(line, &[]).envs(KEYS).status().unwrap().success(), "{line}");
    let pulled = || {
        office(&format!("catalogue pull {catalogue}"));
        listed(shop)
    };
    import(10, 1);
    let garments = pulled();
    assert_eq!((garments.as_object().unwrap().len(), &garments["p0-green"]["hidden"]), (PRODUCTS + 1, &json!(true)));
    office("shop accept --all");
    office("garment label p1-red --title Ours");
    office(&format!("catalogue push {catalogue}"));
    // With nothing to cut out, the shards reach the index within a moment of each other.
    for price in 11..16 {
        import(price, price % 2);
        let garments = pulled();
        for red in (0..PRODUCTS).map(|n| &garments[format!("p{n}-red")]) {
            assert_eq!(json!([red["price"], red["hidden"]]), json!([format!("{price}.00"), price % 2 == 0]));
        }
        assert_eq!(json!([garments["p0-green"]["hidden"], garments["p1-red"]["title"]]), json!([false, "Ours"]));
    }
}

#[test]
fn four_shards_push_into_one_folder() {
    shards_lose_nothing(&with_feed(), "shared");
}

#[test]
fn four_shards_push_into_one_bucket_of_seaweedfs() {
    let shop = with_feed();
    let listeners = [(); 8].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let ports = listeners.map(|listener| listener.local_addr().unwrap().port());
    let names = ["s3", "master", "volume", "filer"]
        .into_iter()
        .flat_map(|part| ["", ".grpc"].map(|kind| format!("{part}.port{kind}")));
    let mut weed = Command::new(std::env::var("FITROOM_TEST_WEED").expect("`make test` sets FITROOM_TEST_WEED"));
    weed.args(["server", "-s3", "-ip=127.0.0.1", "-dir=.", "-s3.port.iceberg=0", "-master.telemetry=false"]);
    weed.args([
        "-master.volumeSizeLimitMB=64",
        "-master.electionTimeout=1s",
        "-filer.localSocket=filer.sock",
        "-s3.localSocket=s3.sock",
    ]);
    weed.args(names.zip(ports).map(|(name, port)| format!("-{name}={port}"))).envs(KEYS);
    std::fs::create_dir(shop.path("weed")).unwrap();
    let _server =
        Running(weed.current_dir(shop.path("weed")).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
    let endpoint = format!("http://127.0.0.1:{}", ports[0]);
    let put = |path: &str, body: &str| {
        let mut curl = Command::new("curl");
        curl.args(["-fs", "--noproxy", "*", "--aws-sigv4", "aws:amz:us-east-1:s3", "--user", "test:test", "-X", "PUT"]);
        curl.args(["-H", "x-amz-content-sha256: UNSIGNED-PAYLOAD", "--data-binary", body]);
        curl.arg(format!("{endpoint}/{path}")).output().unwrap().status.success()
    };
    eventually("the S3 server", || put("garments", ""));
    eventually("its first volume", || put("garments/ready", "yes"));
    shards_lose_nothing(&shop, &format!("s3://garments/autumn --endpoint {endpoint}"));
}
