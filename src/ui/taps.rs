//! Taps and clicks in a window. X11 reports a touch as a click, whose press and release can both fall between two
//! frames, where `minifb` would miss it.

use anyhow::Result;
use fitroom_capture::Vec2;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{ConnectionExt as _, CreateWindowAux, EventMask, WindowClass};
use x11rb::rust_connection::RustConnection;

/// Larger than any window, which cuts it to its own size.
const SIDE_PX: u16 = 16_384;
const FIRST_BUTTON: u8 = 1;

/// An unseen window over the whole of another. Only one program may listen for presses in a window, so it needs its own.
pub struct Taps(RustConnection);

impl Taps {
    pub fn over(parent: u32) -> Result<Self> {
        let (connection, _) = x11rb::connect(None)?;
        let window = connection.generate_id()?;
        let wishes = CreateWindowAux::new().event_mask(EventMask::BUTTON_PRESS);
        connection
            .create_window(0, window, parent, 0, 0, SIDE_PX, SIDE_PX, 0, WindowClass::INPUT_ONLY, 0, &wishes)?
            .check()?;
        connection.map_window(window)?.check()?;
        Ok(Self(connection))
    }

    /// In the window's pixels.
    pub fn next(&self) -> Option<Vec2> {
        std::iter::from_fn(|| self.0.poll_for_event().ok().flatten()).find_map(|event| match event {
            Event::ButtonPress(press) if press.detail == FIRST_BUTTON => {
                Some(Vec2::new(press.event_x.into(), press.event_y.into()))
            }
            _ => None,
        })
    }
}
