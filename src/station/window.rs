//! The station's window: it shows the pictures, and passes on keys, scanned codes and taps. It waits for a display
//! that is not there yet, and for one that has gone to come back.

use std::time::Duration;

use anyhow::Result;
use xkeysym::Keysym;

use super::daemon::hub::{Hub, Input};
use crate::stop;
use crate::ui::scanner::Scanner;
use crate::ui::station_window::{StationWindow, WindowEvent};

const RETRY_AFTER: Duration = Duration::from_millis(500);
const SIDES_PX: [usize; 2] = [160, 8192];

fn give_code(hub: &Hub, code: Option<String>) {
    code.into_iter().for_each(|code| hub.give(Input::Typed(code)));
}

fn press(hub: &Hub, scanner: &mut Scanner, key: Keysym) {
    match key {
        Keysym::Return | Keysym::KP_Enter | Keysym::Tab => give_code(hub, scanner.finish()),
        Keysym::space if scanner.is_typing() => scanner.push(' '),
        Keysym::Right | Keysym::space => hub.carousel.turn(1),
        Keysym::Left => hub.carousel.turn(-1),
        Keysym::Escape if !hub.config.screen.kiosk => stop::request(),
        _ => key.key_char().into_iter().for_each(|letter| scanner.push(letter)),
    }
}

/// Until the station stops, or the window is lost.
fn present(hub: &Hub, mut window: StationWindow) -> Result<()> {
    let mut scanner = Scanner::default();
    let mut shown = 0;
    while !stop::requested() {
        let size = <[usize; 2]>::from(window.size()).map(|side| side.clamp(SIDES_PX[0], SIDES_PX[1]));
        hub.resize_screen(size.into());
        if let Some((picture, number)) = hub.next_picture(shown, Duration::from_millis(50)) {
            window.show(&picture)?;
            shown = number;
        }
        window.keep_awake()?;
        while let Some(event) = window.next_event()? {
            match event {
                WindowEvent::Key(key) => press(hub, &mut scanner, key),
                WindowEvent::Tap(point_px) => hub.give(Input::Tap(point_px)),
                WindowEvent::Uncovered => shown = 0,
                WindowEvent::Closed => stop::request(),
            }
        }
        give_code(hub, scanner.finish_if_silent());
    }
    Ok(())
}

/// Closing the window stops the station.
pub fn keep_open(hub: &Hub) -> Result<()> {
    loop {
        let outcome = StationWindow::open(hub.config.screen.size, hub.config.screen.kiosk).and_then(|window| {
            hub.state().window_trouble = None;
            tracing::info!("the window is open");
            present(hub, window)
        });
        if let Err(cause) = outcome {
            let cause = format!("there is no window: {cause:#}");
            if hub.state().window_trouble.replace(cause.clone()).as_ref() != Some(&cause) {
                tracing::warn!(cause, "trying the display again");
            }
        }
        if stop::sleep(RETRY_AFTER).is_err() {
            return Ok(());
        }
    }
}
