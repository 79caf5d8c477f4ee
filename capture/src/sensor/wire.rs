//! What a driver tells its supervisor: a line of JSON, then the bytes of a picture if it has one.

use std::io::{self, BufRead, Read, Write};

use fitroom_calibration::Calibration;
use serde::{Deserialize, Serialize};

use super::failure::Failure;
use crate::Colour;
use crate::picture::{Pixel, Plane};

const MOST_BYTES: usize = 64 << 20;

/// Pictures are the right way round, and timed in seconds of the sensor's own clock.
pub enum Message {
    Started(Box<Calibration>),
    Colour(f64, Colour),
    Depth(f64, Plane<u16>),
    /// The sensor's count of its pictures skipped this many.
    Lost(usize),
    Failed(Failure),
}

#[derive(Serialize, Deserialize)]
enum Header {
    Started(Box<Calibration>),
    Pixels(f64, (usize, usize)),
    Jpeg(f64, usize),
    Depth(f64, (usize, usize)),
    Lost(usize),
    Failed(Failure),
}

pub fn write(pipe: &mut impl Write, message: Message) -> io::Result<()> {
    let mut send = |header: Header, bytes: &[u8]| {
        pipe.write_all((serde_json::to_string(&header)? + "\n").as_bytes())?;
        pipe.write_all(bytes)
    };
    match message {
        Message::Started(calibration) => send(Header::Started(calibration), &[]),
        Message::Colour(time_s, Colour::Pixels(pixels)) => send(Header::Pixels(time_s, pixels.size()), pixels.bytes()),
        Message::Colour(time_s, Colour::Jpeg(bytes)) => send(Header::Jpeg(time_s, bytes.len()), &bytes),
        Message::Depth(time_s, depth_mm) => send(Header::Depth(time_s, depth_mm.size()), depth_mm.bytes()),
        Message::Lost(count) => send(Header::Lost(count), &[]),
        Message::Failed(failure) => send(Header::Failed(failure), &[]),
    }
}

fn read_plane<T: Pixel>(pipe: &mut impl Read, (width, height): (usize, usize)) -> Option<Plane<T>> {
    let mut plane =
        width.checked_mul(height).filter(|&count| count < MOST_BYTES).map(|_| Plane::<T>::zeroed(width, height))?;
    pipe.read_exact(bytemuck::cast_slice_mut(plane.pixels_mut())).ok().map(|()| plane)
}

/// `None` once the driver has ended, or talks nonsense.
pub fn read(pipe: &mut impl BufRead) -> Option<Message> {
    let mut line = Vec::new();
    pipe.take(1 << 16).read_until(b'\n', &mut line).ok()?;
    Some(match serde_json::from_slice(&line).ok()? {
        Header::Started(calibration) => Message::Started(calibration),
        Header::Pixels(time_s, size) => Message::Colour(time_s, Colour::Pixels(read_plane(pipe, size)?)),
        Header::Jpeg(time_s, length) => {
            Message::Colour(time_s, Colour::Jpeg(read_plane::<u8>(pipe, (length, 1))?.pixels().to_vec()))
        }
        Header::Depth(time_s, size) => Message::Depth(time_s, read_plane(pipe, size)?),
        Header::Lost(count) => Message::Lost(count),
        Header::Failed(failure) => Message::Failed(failure),
    })
}
