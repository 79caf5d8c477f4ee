//! The window of a station that nobody attends. It speaks X11 itself, because Xlib, which `minifb` uses, ends the whole
//! process when its server goes.

use anyhow::{Context, Result, ensure};
use fitroom_capture::Vec2;
use fitroom_capture::picture::Rgb;
use x11rb::connection::{Connection, RequestConnection};
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    AtomEnum, ChangeWindowAttributesAux, ConnectionExt as _, CreateGCAux, CreateWindowAux, EventMask, ImageFormat,
    InputFocus, PropMode, Rectangle, WindowClass,
};
use x11rb::rust_connection::RustConnection;
use x11rb::wrapper::ConnectionExt as _;
use xkeysym::Keysym;

use super::desktop::{Atoms, Waker};
use super::keyboard::Keyboard;
use super::shared_picture::SharedPicture;

const FIRST_BUTTON: u8 = 1;
const BYTES_PER_PIXEL: usize = 4;
const REQUEST_HEAD_BYTES: usize = 64;

pub enum WindowEvent {
    Key(Keysym),
    /// A touch or a click, in the window's pixels.
    Tap(Vec2),
    /// The picture must be shown again.
    Uncovered,
    Closed,
}

pub struct StationWindow {
    connection: RustConnection,
    id: u32,
    context: u32,
    depth: u8,
    atoms: Atoms,
    keyboard: Keyboard,
    /// `None` where the display cannot share memory.
    shared: Option<SharedPicture>,
    size: (usize, usize),
    is_kiosk: bool,
    waker: Waker,
}

/// The size of the screen that `DISPLAY` names, if this user can open windows on it.
pub fn screen_size() -> Result<(usize, usize)> {
    let (connection, screen) = connect()?;
    let screen = &connection.setup().roots[screen];
    Ok((screen.width_in_pixels.into(), screen.height_in_pixels.into()))
}

fn connect() -> Result<(RustConnection, usize)> {
    let name = std::env::var("DISPLAY").unwrap_or_default();
    RustConnection::connect(None).with_context(|| format!("cannot reach display {name}"))
}

fn hide_pointer(connection: &RustConnection, window: u32) -> Result<()> {
    let blank = connection.generate_id()?;
    let context = connection.generate_id()?;
    let cursor = connection.generate_id()?;
    connection.create_pixmap(1, blank, window, 1, 1)?;
    connection.create_gc(context, blank, &CreateGCAux::new().foreground(0))?;
    connection.poly_fill_rectangle(blank, context, &[Rectangle { x: 0, y: 0, width: 1, height: 1 }])?;
    connection.create_cursor(cursor, blank, blank, 0, 0, 0, 0, 0, 0, 0, 0)?;
    connection.change_window_attributes(window, &ChangeWindowAttributesAux::new().cursor(cursor))?;
    Ok(())
}

impl StationWindow {
    /// A kiosk fills the screen whatever `size` is, stays on top and has no pointer.
    pub fn open(size: (usize, usize), is_kiosk: bool) -> Result<Self> {
        let (connection, screen) = connect()?;
        let screen = connection.setup().roots[screen].clone();
        let depth = screen.root_depth;
        ensure!(matches!(depth, 24 | 32), "the display has {depth} bits to a pixel, and 24 are needed");
        // There may be no window manager to ask for the full screen.
        let [width, height] = match is_kiosk {
            true => [screen.width_in_pixels, screen.height_in_pixels],
            false => [size.0.try_into()?, size.1.try_into()?],
        };
        let id = connection.generate_id()?;
        let context = connection.generate_id()?;
        let atoms = Atoms::new(&connection)?.reply()?;
        let events = EventMask::KEY_PRESS | EventMask::BUTTON_PRESS | EventMask::STRUCTURE_NOTIFY | EventMask::EXPOSURE;
        let wishes = CreateWindowAux::new().event_mask(events).background_pixel(screen.black_pixel);
        connection.create_window(
            depth,
            id,
            screen.root,
            0,
            0,
            width,
            height,
            0,
            WindowClass::INPUT_OUTPUT,
            0,
            &wishes,
        )?;
        connection.create_gc(context, id, &CreateGCAux::new())?;
        connection.change_property8(PropMode::REPLACE, id, AtomEnum::WM_NAME, AtomEnum::STRING, b"fitroom")?;
        connection.change_property8(
            PropMode::REPLACE,
            id,
            AtomEnum::WM_CLASS,
            AtomEnum::STRING,
            b"fitroom\0fitroom\0",
        )?;
        connection.change_property32(
            PropMode::REPLACE,
            id,
            atoms.WM_PROTOCOLS,
            AtomEnum::ATOM,
            &[atoms.WM_DELETE_WINDOW],
        )?;
        if is_kiosk {
            let states = [atoms._NET_WM_STATE_FULLSCREEN, atoms._NET_WM_STATE_ABOVE];
            connection.change_property32(PropMode::REPLACE, id, atoms._NET_WM_STATE, AtomEnum::ATOM, &states)?;
            hide_pointer(&connection, id)?;
        }
        connection.map_window(id)?.check()?;
        let keyboard = Keyboard::of(&connection)?;
        let shared = SharedPicture::for_window(id).ok();
        let size = (width.into(), height.into());
        Ok(Self { connection, id, context, depth, atoms, keyboard, shared, size, is_kiosk, waker: Waker::default() })
    }

    pub fn size(&self) -> (usize, usize) {
        self.size
    }

    /// In the top left corner, at its own size.
    pub fn show(&mut self, picture: &Rgb) -> Result<()> {
        self.shared.take_if(|shared| shared.show(picture).is_err());
        if self.shared.is_some() {
            return Ok(());
        }
        let mut pixels = vec![[0; BYTES_PER_PIXEL]; picture.pixels().len()];
        picture.write_bgrx(&mut pixels);
        let width = picture.width();
        let most_rows =
            ((self.connection.maximum_request_bytes() - REQUEST_HEAD_BYTES) / (BYTES_PER_PIXEL * width)).max(1);
        for (number, band) in pixels.chunks(most_rows * width).enumerate() {
            let rows = (band.len() / width).try_into()?;
            let top = (number * most_rows).try_into()?;
            let Self { connection, id, context, depth, .. } = &*self;
            let bytes = band.as_flattened();
            connection.put_image(
                ImageFormat::Z_PIXMAP,
                *id,
                *context,
                width.try_into()?,
                rows,
                0,
                top,
                0,
                *depth,
                bytes,
            )?;
        }
        Ok(self.connection.sync()?)
    }

    pub fn keep_awake(&mut self) -> Result<()> {
        self.waker.keep_awake(&self.connection)
    }

    /// An error means that the window is lost, as it is when its server goes.
    pub fn next_event(&mut self) -> Result<Option<WindowEvent>> {
        while let Some(event) = self.connection.poll_for_event()? {
            match event {
                Event::KeyPress(press) => {
                    if let Some(key) = self.keyboard.key(&press) {
                        return Ok(Some(WindowEvent::Key(key)));
                    }
                }
                Event::ButtonPress(press) if press.detail == FIRST_BUTTON => {
                    return Ok(Some(WindowEvent::Tap(Vec2::new(press.event_x.into(), press.event_y.into()))));
                }
                Event::ClientMessage(message) if message.data.as_data32()[0] == self.atoms.WM_DELETE_WINDOW => {
                    return Ok(Some(WindowEvent::Closed));
                }
                Event::Expose(_) => return Ok(Some(WindowEvent::Uncovered)),
                Event::ConfigureNotify(change) => self.size = (change.width.into(), change.height.into()),
                Event::MappingNotify(_) => self.keyboard = Keyboard::of(&self.connection)?,
                // A barcode scanner types into whichever window has the focus.
                Event::MapNotify(_) if self.is_kiosk => {
                    self.connection.set_input_focus(InputFocus::POINTER_ROOT, self.id, x11rb::CURRENT_TIME)?;
                    self.connection.flush()?;
                }
                Event::DestroyNotify(_) => anyhow::bail!("the window was destroyed"),
                _ => {}
            }
        }
        Ok(None)
    }
}
