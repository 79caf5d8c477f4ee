//! The Kinect v2, through libfreenect2 behind the shim in `capture/kinect2`.

use std::ffi::{CString, c_void};
use std::path::Path;
use std::time::Duration;

use crossbeam_channel::{Sender, bounded};
use fitroom_calibration::Kinect2Factory;

use super::clock::WrappingClock;
use super::failure::{Failure, explain};
use super::parent_pipe::ParentPipe;
use super::wire::Message;
use crate::Colour;
use crate::picture::{Plane, Rgb};

#[allow(non_camel_case_types, dead_code, clippy::all, clippy::undocumented_unsafe_blocks)]
mod ffi {
    include!(concat!(env!("OUT_DIR"), "/kinect2.rs"));
}

pub const SHIM_FILE: &str = "libfitroom_kinect2.so";
/// By name, for building the shim where libfreenect2 is installed.
pub const SHIM_SOURCES: [(&str, &str); 2] =
    [("shim.h", include_str!("../../kinect2/shim.h")), ("shim.cpp", include_str!("../../kinect2/shim.cpp"))];

const TICK_S: f64 = 0.125e-3;
const ADVICE: &str = "Install libfreenect2, then run `fitroom assets install --kinect2`";

enum Picture {
    Colour(Rgb),
    Depth(Plane<u16>),
}

struct Arrival {
    picture: Picture,
    timestamp: u32,
    sequence: u32,
}

pub fn load(libraries: &Path) -> Result<ffi::Shim, String> {
    let path = std::path::absolute(libraries.join(SHIM_FILE)).ok().filter(|path| path.is_file());
    let path = path.ok_or_else(|| format!("the Kinect v2 driver is not installed. {ADVICE}"))?;
    // SAFETY: the file is our own shim, whose initialisers do nothing, and the bindings come from its header.
    let shim = unsafe { ffi::Shim::new(&path) }.map_err(|cause| format!("{}. {ADVICE}", explain(&cause)))?;
    // SAFETY: this function has the same signature in every version.
    let is_current = unsafe { shim.fitroom_kinect2_abi() } == ffi::FITROOM_KINECT2_ABI;
    is_current.then_some(shim).ok_or_else(|| format!("{} is from another version of fitroom. {ADVICE}", path.display()))
}

/// Copies a picture of four-byte pixels, undoing the sensor's mirroring on the way.
fn unmirrored<T: crate::picture::Pixel>(
    bytes: &[u8],
    (width, height): (usize, usize),
    convert: impl Fn([u8; 4]) -> T,
) -> Plane<T> {
    let mut picture = Plane::zeroed(width, height);
    for (y, row) in bytes.as_chunks().0.chunks_exact(width).enumerate() {
        picture.row_mut(y).iter_mut().zip(row.iter().rev()).for_each(|(slot, &pixel)| *slot = convert(pixel));
    }
    picture
}

fn depth_mm(pixel: [u8; 4]) -> u16 {
    // NaN, infinity and negative numbers all mean no depth.
    Some(f32::from_ne_bytes(pixel)).filter(|mm| (0.0..65e3).contains(mm)).map_or(0, |mm| (mm + 0.5) as u16)
}

fn convert(frame: &ffi::fitroom_kinect2_frame, bytes: &[u8]) -> Option<Picture> {
    let size = (frame.width as usize, frame.height as usize);
    Some(match (frame.stream, frame.format, size) {
        (ffi::FITROOM_KINECT2_COLOUR, ffi::FITROOM_KINECT2_BGRX, Kinect2Factory::COLOUR_SIZE) => {
            Picture::Colour(unmirrored(bytes, size, |[b, g, r, _]| [r, g, b]))
        }
        (ffi::FITROOM_KINECT2_COLOUR, ffi::FITROOM_KINECT2_RGBX, Kinect2Factory::COLOUR_SIZE) => {
            Picture::Colour(unmirrored(bytes, size, |[r, g, b, _]| [r, g, b]))
        }
        (ffi::FITROOM_KINECT2_DEPTH, ffi::FITROOM_KINECT2_FLOAT, Kinect2Factory::DEPTH_SIZE) => {
            Picture::Depth(unmirrored(bytes, size, depth_mm))
        }
        _ => return None,
    })
}

unsafe extern "C" fn on_frame(user: *mut c_void, frame: *const ffi::fitroom_kinect2_frame) {
    // SAFETY: `stream` passes a sender that outlives the sensor, and the shim a frame that outlives this call.
    let (arrivals, frame) = unsafe { (&*user.cast::<Sender<Arrival>>(), &*frame) };
    if frame.status != 0 || frame.bytes_per_pixel != 4 || frame.data.is_null() || arrivals.is_full() {
        return;
    }
    // SAFETY: rows have no padding, so the frame holds just these bytes.
    let bytes = unsafe { std::slice::from_raw_parts(frame.data, 4 * frame.width as usize * frame.height as usize) };
    if let Some(picture) = convert(frame, bytes) {
        let _ = arrivals.try_send(Arrival { picture, timestamp: frame.timestamp, sequence: frame.sequence });
    }
}

pub fn stream(serial: &str, libraries: &Path, line: &mut ParentPipe) -> Result<(), Failure> {
    let shim = load(libraries).map_err(Failure::Lasting)?;
    let serial = CString::new(serial).map_err(|cause| Failure::Lasting(cause.to_string()))?;
    let (sender, arrivals) = bounded::<Arrival>(6);
    let mut report = ffi::fitroom_kinect2_report { ir: [0.0; 9], colour: [0.0; 26], error: [0; 256] };
    // SAFETY: `sender` lives until after the sensor is stopped below.
    let sensor = unsafe {
        shim.fitroom_kinect2_start(serial.as_ptr(), Some(on_frame), (&raw const sender).cast_mut().cast(), &mut report)
    };
    if sensor.is_null() {
        return Err(Failure::Passing(
            report.error.iter().take_while(|&&letter| letter != 0).map(|&letter| char::from(letter as u8)).collect(),
        ));
    }
    line.send(Message::Started(Box::new(Kinect2Factory { ir: report.ir, colour: report.colour }.calibration())));
    let mut clock = WrappingClock::new(TICK_S);
    let mut sequences = [None::<u32>; 2];
    while line.is_open() {
        let Ok(Arrival { picture, timestamp, sequence }) = arrivals.recv_timeout(Duration::from_millis(50)) else {
            continue;
        };
        let (stream, message) = match picture {
            Picture::Colour(pixels) => (0, Message::Colour(clock.seconds(timestamp), Colour::Pixels(pixels))),
            Picture::Depth(depth_mm) => (1, Message::Depth(clock.seconds(timestamp), depth_mm)),
        };
        if let Some(step @ 2..1000) = sequences[stream].replace(sequence).map(|before| sequence.wrapping_sub(before)) {
            line.send(Message::Lost(step as usize - 1));
        }
        line.send(message);
    }
    // SAFETY: the sensor was started above and is not used again.
    unsafe { shim.fitroom_kinect2_stop(sensor) };
    Ok(())
}
