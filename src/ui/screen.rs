use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use anyhow::{Context, Result, ensure};
use fitroom_capture::picture::Rgb;
use minifb::{InputCallback, Key, Window, WindowOptions};

use super::shared_picture::SharedPicture;
use super::taps::Taps;

pub fn has_display() -> bool {
    std::env::var_os("DISPLAY").is_some_and(|name| !name.is_empty())
}

/// A scanner types a whole code between two frames.
const MOST_KEYSTROKES: usize = 4096;

/// A key that went down, and then the letter that it typed, if it has one.
pub enum Keystroke {
    Key(Key),
    Letter(char),
}

/// Queues key presses, since polling misses a tap that begins and ends between two frames.
struct KeyQueue(SyncSender<Keystroke>);

impl InputCallback for KeyQueue {
    fn add_char(&mut self, code_point: u32) {
        let _ = char::from_u32(code_point).map(|letter| self.0.try_send(Keystroke::Letter(letter)));
    }

    fn set_key_state(&mut self, key: Key, is_down: bool) {
        if is_down {
            let _ = self.0.try_send(Keystroke::Key(key));
        }
    }
}

/// A window that shows pictures.
pub struct Screen {
    pub window: Window,
    keys: Receiver<Keystroke>,
    /// `None` where the display cannot share memory. Pictures then go through `buffer`.
    shared: Option<SharedPicture>,
    buffer: Vec<u32>,
}

impl Screen {
    /// A `kiosk` window has no border or pointer, and stays on top.
    pub fn open(title: &str, (width, height): (usize, usize), kiosk: bool) -> Result<Self> {
        ensure!(has_display(), "cannot open a window: DISPLAY is not set");
        let options = WindowOptions { resize: !kiosk, borderless: kiosk, topmost: kiosk, ..WindowOptions::default() };
        let mut window = Window::new(title, width, height, options).ok().with_context(|| {
            format!("cannot open a window on display {}", std::env::var("DISPLAY").unwrap_or_default())
        })?;
        window.set_cursor_visibility(!kiosk);
        // Frames set the pace; any wait here would be lag.
        window.set_target_fps(0);
        let (sender, keys) = sync_channel(MOST_KEYSTROKES);
        window.set_input_callback(Box::new(KeyQueue(sender)));
        // On X11 the handle is the window's number.
        let shared = SharedPicture::for_window(window.get_window_handle() as usize as u32).ok();
        Ok(Self { window, keys, shared, buffer: Vec::new() })
    }

    /// Pictures of this size are shown without `minifb`'s slow scaling.
    pub fn size(&self) -> (usize, usize) {
        self.window.get_size()
    }

    pub fn show(&mut self, picture: &Rgb) -> Result<()> {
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

    pub fn next_keystroke(&self) -> Option<Keystroke> {
        self.keys.try_recv().ok()
    }

    pub fn next_key(&self) -> Option<Key> {
        self.keys.try_iter().find_map(|stroke| if let Keystroke::Key(key) = stroke { Some(key) } else { None })
    }

    /// From here on `minifb` hears no clicks.
    pub fn listen_for_taps(&self) -> Result<Taps> {
        Taps::over(self.window.get_window_handle() as usize as u32)
    }
}
