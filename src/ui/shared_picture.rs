//! Hands pictures to the X server in shared memory (MIT-SHM). Through its socket, a life-size picture is copied three
//! more times.

use std::os::fd::AsFd;
use std::ptr::NonNull;

use anyhow::{Context, Result, ensure};
use fitroom_capture::picture::Rgb;
use rustix::fs::{MemfdFlags, ftruncate, memfd_create};
use rustix::mm::{MapFlags, ProtFlags, mmap, munmap};
use x11rb::connection::Connection;
use x11rb::protocol::shm::ConnectionExt as _;
use x11rb::protocol::xproto::{ConnectionExt as _, CreateGCAux, ImageFormat};
use x11rb::rust_connection::RustConnection;

const BYTES_PER_PIXEL: usize = 4;

/// Pixels that the server has mapped too, and only reads.
struct Segment {
    id: u32,
    size: (usize, usize),
    pixels: NonNull<[[u8; BYTES_PER_PIXEL]]>,
}

impl Segment {
    fn attach(connection: &RustConnection, size: (usize, usize)) -> Result<Self> {
        let count = size.0 * size.1;
        let file = memfd_create("fitroom-screen", MemfdFlags::CLOEXEC)?;
        ftruncate(&file, (count * BYTES_PER_PIXEL) as u64)?;
        let id = connection.generate_id()?;
        let access = ProtFlags::READ | ProtFlags::WRITE;
        // SAFETY: the kernel chooses the address, so the mapping takes the place of nothing.
        let start =
            unsafe { mmap(std::ptr::null_mut(), count * BYTES_PER_PIXEL, access, MapFlags::SHARED, file.as_fd(), 0)? };
        let pixels = NonNull::slice_from_raw_parts(NonNull::new(start.cast()).context("no memory")?, count);
        let segment = Self { id, size, pixels };
        connection.shm_attach_fd(id, file, true)?.check()?;
        Ok(segment)
    }
}

impl Drop for Segment {
    fn drop(&mut self) {
        // SAFETY: this is the whole of a mapping that nothing borrows any more.
        let _ = unsafe { munmap(self.pixels.as_ptr().cast(), self.pixels.len() * BYTES_PER_PIXEL) };
    }
}

/// A second connection to the display, which draws in a window of the first.
pub struct SharedPicture {
    connection: RustConnection,
    window: u32,
    context: u32,
    depth: u8,
    segment: Option<Segment>,
}

// SAFETY: the mapping belongs to this value alone, and is only written through `&mut self`.
unsafe impl Send for SharedPicture {}

impl SharedPicture {
    /// It fails where the server is on another machine, or lacks the extension.
    pub fn for_window(window: u32) -> Result<Self> {
        let (connection, _) = RustConnection::connect(None)?;
        connection.shm_query_version()?.reply()?;
        let depth = connection.get_geometry(window)?.reply()?.depth;
        ensure!(matches!(depth, 24 | 32), "the window has {depth} bits to a pixel");
        let context = connection.generate_id()?;
        connection.create_gc(context, window, &CreateGCAux::new())?.check()?;
        Ok(Self { connection, window, context, depth, segment: None })
    }

    /// Returns once the server has taken the picture.
    pub fn show(&mut self, picture: &Rgb) -> Result<()> {
        let [width, height] = [u16::try_from(picture.width())?, u16::try_from(picture.height())?];
        if let Some(outgrown) = self.segment.take_if(|segment| segment.size != picture.size()) {
            self.connection.shm_detach(outgrown.id)?.check()?;
        }
        let segment = match &mut self.segment {
            Some(segment) => segment,
            none => none.insert(Segment::attach(&self.connection, picture.size())?),
        };
        // SAFETY: the mapping is alive, and the server is done with it since the last call waited for that.
        picture.write_bgrx(unsafe { segment.pixels.as_mut() });
        let format = ImageFormat::Z_PIXMAP.into();
        let window = self.window;
        let context = self.context;
        let depth = self.depth;
        let put = self.connection.shm_put_image(
            window, context, width, height, 0, 0, width, height, 0, 0, depth, format, false, segment.id, 0,
        )?;
        Ok(put.check()?)
    }
}
