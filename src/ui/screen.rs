use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use anyhow::{Context, Result, ensure};
use fitroom_capture::picture::Rgb;
use minifb::{InputCallback, Key, Window, WindowOptions};
use x11rb::rust_connection::RustConnection;

use super::desktop::{Waker, ask_for_kiosk};
use super::shared_picture::SharedPicture;

pub fn has_display() -> bool {
    std::env::var_os("DISPLAY").is_some_and(|name| !name.is_empty())
}

const MOST_KEYSTROKES: usize = 64;

/// Queues key presses, since polling misses a tap that begins and ends between two frames.
struct KeyQueue(SyncSender<Key>);

impl InputCallback for KeyQueue {
    fn add_char(&mut self, _: u32) {}

    fn set_key_state(&mut self, key: Key, is_down: bool) {
        if is_down {
            let _ = self.0.try_send(key);
        }
    }
}

/// A window that shows pictures.
pub struct Screen {
    pub window: Window,
    keys: Receiver<Key>,
    /// `None` where the display cannot share memory. Pictures then go through `buffer`.
    shared: Option<SharedPicture>,
    buffer: Vec<u32>,
    kiosk: Option<(RustConnection, Waker)>,
}

impl Screen {
    /// A `kiosk` window has no border or pointer, stays on top, and keeps the screen awake.
    pub fn open(title: &str, (width, height): (usize, usize), kiosk: bool) -> Result<Self> {
        ensure!(has_display(), "cannot open a window: DISPLAY is not set");
        let options = WindowOptions { borderless: kiosk, resize: true, ..WindowOptions::default() };
        let mut window = Window::new(title, width, height, options).ok().with_context(|| {
            format!("cannot open a window on display {}", std::env::var("DISPLAY").unwrap_or_default())
        })?;
        window.set_cursor_visibility(!kiosk);
        // Frames set the pace; any wait here would be lag.
        window.set_target_fps(0);
        let (sender, keys) = sync_channel(MOST_KEYSTROKES);
        window.set_input_callback(Box::new(KeyQueue(sender)));
        // On X11 the handle is the window's number.
        let id = window.get_window_handle() as usize as u32;
        let shared = SharedPicture::for_window(id).ok();
        let kiosk = kiosk.then(|| ask_for_kiosk(id)).transpose()?.map(|connection| (connection, Waker::default()));
        Ok(Self { window, keys, shared, buffer: Vec::new(), kiosk })
    }

    /// Pictures of this size are shown without `minifb`'s slow scaling.
    pub fn size(&self) -> (usize, usize) {
        self.window.get_size()
    }

    pub fn show(&mut self, picture: &Rgb) -> Result<()> {
        self.kiosk.iter_mut().try_for_each(|(connection, waker)| waker.keep_awake(connection))?;
        if picture.size() == self.size() {
            self.shared.take_if(|shared| shared.show(picture).is_err());
            if self.shared.is_some() {
                self.window.update();
                return Ok(());
            }
        }
        self.buffer.resize(picture.pixels().len(), 0);
        picture.write_bgrx(bytemuck::cast_slice_mut(&mut self.buffer));
        self.window
            .update_with_buffer(&self.buffer, picture.width(), picture.height())
            .context("cannot draw in the window")
    }

    pub fn next_key(&self) -> Option<Key> {
        self.keys.try_recv().ok()
    }
}
