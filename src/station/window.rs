//! The station's window: it shows the pictures, and passes on keys, scanned codes and taps.

use std::time::Duration;

use anyhow::Result;
use minifb::Key;

use super::daemon::hub::{Hub, Input};
use crate::ui::scanner::Scanner;
use crate::ui::screen::{Keystroke, Screen};
use crate::ui::taps::Taps;

pub struct Window {
    screen: Screen,
    taps: Option<Taps>,
    scanner: Scanner,
    /// The number of the last picture.
    shown: u64,
}

impl Window {
    pub fn open(size: (usize, usize), is_kiosk: bool) -> Result<Self> {
        let screen = Screen::open("fitroom", size, is_kiosk)?;
        let taps = screen
            .listen_for_taps()
            .inspect_err(|cause| tracing::warn!(%cause, "the screen will take no touches"))
            .ok();
        Ok(Self { screen, taps, scanner: Scanner::default(), shown: 0 })
    }

    /// Returns whether the window is still wanted.
    pub fn present(&mut self, hub: &Hub) -> Result<bool> {
        let Self { screen, taps, scanner, shown } = self;
        let (width, height) = screen.size();
        hub.state().screen_size = (width.clamp(160, 8192), height.clamp(160, 8192));
        match hub.next_picture(*shown, Duration::from_millis(50)) {
            Some((picture, number)) => screen.show(&picture).map(|()| *shown = number)?,
            None => screen.window.update(),
        }
        let give_code = |code: Option<String>| code.into_iter().for_each(|code| hub.give(Input::Typed(code)));
        while let Some(stroke) = screen.next_keystroke() {
            match stroke {
                Keystroke::Letter(letter) => scanner.push(letter),
                Keystroke::Key(Key::Enter | Key::NumPadEnter | Key::Tab) => give_code(scanner.finish()),
                Keystroke::Key(Key::Space) if scanner.is_typing() => {}
                Keystroke::Key(Key::Right | Key::Space) => hub.carousel.turn(1),
                Keystroke::Key(Key::Left) => hub.carousel.turn(-1),
                Keystroke::Key(Key::Escape) if !hub.config.screen.kiosk => return Ok(false),
                Keystroke::Key(_) => {}
            }
        }
        give_code(scanner.finish_if_silent());
        std::iter::from_fn(|| taps.as_ref()?.next()).for_each(|point_px| hub.give(Input::Tap(point_px)));
        Ok(screen.window.is_open())
    }
}
