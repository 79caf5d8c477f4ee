//! The station's window on a shop's PC: a display that comes late or goes, a window manager, and a screen saver.

use std::process::{Command, Stdio};

use crate::support::station::Station;
use crate::support::{Display, Running, Shop, dancer, eventually};

fn shows_a_picture(display: &Display, shop: &Shop) {
    eventually("the picture", || crate::count_hue(&display.screenshot(shop), 2) > 50_000);
}

#[test]
fn the_station_serves_before_its_display_is_there_and_outlives_it() {
    let shop = Shop::new();
    let name = Display::unused_name();
    let station =
        Station::launch(&shop, Station::command(&shop, &dancer(), "[screen]\nkiosk = true").env("DISPLAY", &name));
    for _ in 0..2 {
        eventually("the complaint", || {
            station.status()["trouble"].as_str().is_some_and(|text| text.contains("no window"))
        });
        station.flows();
        let display = Display::named(&name);
        shows_a_picture(&display, &shop);
        assert!(station.status()["trouble"].is_null());
    }
}

#[test]
fn a_kiosk_fills_the_screen_stays_above_other_windows_and_keeps_the_screen_awake() {
    let shop = Shop::new();
    let display = Display::start();
    let on_display = |program: &str| {
        let mut command = Command::new(program);
        command.env("DISPLAY", &display.name).env("HOME", shop.path("")).stdout(Stdio::null()).stderr(Stdio::null());
        Running(command.spawn().unwrap())
    };
    let _manager = on_display("openbox");
    eventually("the window manager", || display.ask("xprop", "-root _NET_SUPPORTING_WM_CHECK").contains("window id"));
    let settings = "[screen]\nkiosk = true\nsize = [640, 480]";
    let _station = Station::launch(&shop, Station::command(&shop, &dancer(), settings).env("DISPLAY", &display.name));
    shows_a_picture(&display, &shop);
    let id: u32 = display.xdotool("search --sync --onlyvisible --name fitroom").trim().parse().unwrap();
    let geometry = display.ask("xwininfo", &format!("-id {id}"));
    assert!(geometry.contains("-geometry 1280x720+0+0"), "{geometry}");

    let _intruder = on_display("xev");
    let stack = || display.ask("xprop", "-root _NET_CLIENT_LIST_STACKING");
    eventually("the other window", || stack().contains(','));
    assert!(stack().trim().ends_with(&format!("{id:#x}")), "{}", stack());

    // Nothing here gives any input, so only the station can set the idle time back.
    let mut idle_ms = 0;
    let mut wakings = 0;
    eventually("the idle time to start again", || {
        let now_ms: u64 = display.ask("xprintidle", "").trim().parse().unwrap();
        wakings += usize::from(now_ms < std::mem::replace(&mut idle_ms, now_ms));
        wakings == 2
    });
}
