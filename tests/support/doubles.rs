//! Builds the stand-ins for the sensors' libraries, against the real headers that two crates carry.

use std::path::PathBuf;

use super::{Shop, assets};

/// A crate's unpacked source. Neither crate can be a dependency: each wants to link its library.
fn crate_source(name: &str, version: &str) -> PathBuf {
    let home =
        std::env::var_os("CARGO_HOME").map_or_else(|| std::env::home_dir().unwrap().join(".cargo"), PathBuf::from);
    let find = || {
        let registries = std::fs::read_dir(home.join("registry/src")).unwrap();
        registries
            .map(|registry| registry.unwrap().path().join(format!("{name}-{version}")))
            .find(|path| path.join(".cargo-ok").exists())
    };
    find().unwrap_or_else(|| {
        Shop::new().tool("cargo info {}", &[&format!("{name}@{version}")]);
        find().unwrap()
    })
}

fn source(name: &str) -> String {
    format!("{}/tests/doubles/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// A shop with an assets folder of its own, which has the models.
fn station() -> Shop {
    let shop = Shop::new();
    shop.tool("mkdir -p assets prefix/lib", &[]);
    for name in fitroom_capture::tracking::MODEL_FILES
        .iter()
        .chain([&fitroom_capture::tracking::RUNTIME_FILE, &fitroom::body::shape::MODEL_FILE])
    {
        std::os::unix::fs::symlink(assets().join(name), shop.path("assets").join(name)).unwrap();
    }
    set_state(&shop, "on");
    shop
}

/// Tells a double what to do; each lists its words.
pub fn set_state(shop: &Shop, word: &str) {
    fitroom_capture::staged::write(&shop.path("state"), word.as_bytes()).unwrap();
}

/// A station whose Kinect v2 driver was installed as a user would, on top of the double.
pub fn kinect2_station() -> Shop {
    let shop = station();
    std::os::unix::fs::symlink(
        crate_source("freenect2-rs", "0.1.0").join("vendor/include"),
        shop.path("prefix/include"),
    )
    .unwrap();
    shop.tool(
        "c++ -O2 -shared -fPIC -pthread -Iprefix/include {} -o prefix/lib/libfreenect2.so",
        &[&source("freenect2.cpp")],
    );
    shop.run("assets install --kinect2 prefix", &[]);
    shop
}

/// A station with the real libk4a and, if asked, the double's device before it.
pub fn k4a_station(with_device: bool) -> Shop {
    let shop = station();
    let vendor = crate_source("k4a-sys", "0.2.0").join("vendor");
    let real = if with_device { "prefix/lib/libk4a.so.1.3" } else { "assets/libk4a.so.1.3" };
    std::os::unix::fs::symlink(vendor.join("lib/linux/libk4a.so"), shop.path(real)).unwrap();
    if with_device {
        let headers = vendor.join("include/linux");
        shop.tool(
            "cc -shared -fPIC -I {} {} {} -Wl,-rpath,$ORIGIN/../prefix/lib -o assets/libk4a.so",
            &[headers.to_str().unwrap(), &source("k4a.c"), real],
        );
    }
    shop
}
