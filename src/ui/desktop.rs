//! What a kiosk asks of its desktop: the whole screen, the top of the stack, and no sleep.

use std::time::{Duration, Instant};

use anyhow::Result;
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{ClientMessageEvent, ConnectionExt as _, EventMask, ScreenSaver};
use x11rb::rust_connection::RustConnection;

/// Gestures are no input to the X server, so it is told this often that someone is there. That resets the idle time,
/// which screen savers, lockers and power saving all go by.
const WAKE_EVERY: Duration = Duration::from_secs(2);

x11rb::atom_manager! {
    pub Atoms: AtomsCookie {
        WM_PROTOCOLS,
        WM_DELETE_WINDOW,
        _NET_WM_STATE,
        _NET_WM_STATE_ABOVE,
        _NET_WM_STATE_FULLSCREEN,
    }
}

#[derive(Default)]
pub struct Waker(Option<Instant>);

impl Waker {
    pub fn keep_awake(&mut self, connection: &RustConnection) -> Result<()> {
        if self.0.is_none_or(|woken| woken.elapsed() > WAKE_EVERY) {
            self.0 = Some(Instant::now());
            connection.force_screen_saver(ScreenSaver::RESET)?.check()?;
        }
        Ok(())
    }
}

/// For a window that is shown already, as `minifb`'s are. Returns the connection by which it asked.
pub fn ask_for_kiosk(window: u32) -> Result<RustConnection> {
    /// From the Extended Window Manager Hints: add the states, at an application's wish.
    const ADD: u32 = 1;
    const APPLICATION: u32 = 1;
    let (connection, screen) = RustConnection::connect(None)?;
    let atoms = Atoms::new(&connection)?.reply()?;
    let wish = [ADD, atoms._NET_WM_STATE_FULLSCREEN, atoms._NET_WM_STATE_ABOVE, APPLICATION, 0];
    let message = ClientMessageEvent::new(32, window, atoms._NET_WM_STATE, wish);
    let to_manager = EventMask::SUBSTRUCTURE_REDIRECT | EventMask::SUBSTRUCTURE_NOTIFY;
    connection.send_event(false, connection.setup().roots[screen].root, to_manager, message)?.check()?;
    Ok(connection)
}
