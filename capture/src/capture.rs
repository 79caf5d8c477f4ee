use std::borrow::Cow;
use std::sync::Arc;
use std::time::Instant;

use fitroom_calibration::Calibration;
use serde::{Deserialize, Serialize};

use crate::picture::{self, Plane, Rgb};
use crate::tracking::Known;

/// A colour picture as it came. JPEG stays so until it is needed, so that recording it loses nothing more.
#[derive(Clone)]
pub enum Colour {
    Pixels(Rgb),
    Jpeg(Vec<u8>),
}

impl Colour {
    /// What a source without a colour camera shows.
    pub(crate) fn blank((width, height): (usize, usize)) -> Self {
        Self::Pixels(Rgb::filled(width, height, [160; 3]))
    }

    /// `None` if the JPEG is damaged.
    pub fn into_pixels(self) -> Option<Rgb> {
        match self {
            Self::Pixels(pixels) => Some(pixels),
            Self::Jpeg(bytes) => picture::decode_jpeg(&bytes),
        }
    }

    /// `None` if the picture is too large for JPEG.
    pub fn to_jpeg(&self, quality: u8) -> Option<Cow<'_, [u8]>> {
        match self {
            Self::Pixels(pixels) => picture::encode_jpeg(pixels, quality).map(Cow::Owned),
            Self::Jpeg(bytes) => Some(Cow::Borrowed(bytes)),
        }
    }
}

/// What makes a source's pictures upright and the right way round.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mounting {
    /// Whether left and right are swapped. That is undone first.
    pub mirrored: bool,
    /// Clockwise.
    pub quarter_turns: u8,
}

/// One moment as the sensor gave it, which is what a recording keeps.
#[derive(Clone)]
#[non_exhaustive]
pub struct Capture {
    pub index: usize,
    /// Seconds since the source's first frame.
    pub time_s: f64,
    pub colour: Colour,
    /// In the depth camera's own pixels; 0 where it saw nothing.
    pub depth_mm: Option<Plane<u16>>,
    /// How much later than `time_s` the colour and the depth were taken. A slower stream repeats its last picture.
    pub offsets_s: [f64; 2],
    pub calibration: Option<Arc<Calibration>>,
    pub mounting: Mounting,
    pub known: Known,
    /// When it came in, or in real time was due.
    pub arrived: Instant,
}

impl Capture {
    pub fn new(index: usize, time_s: f64, colour: Colour) -> Self {
        Self {
            index,
            time_s,
            colour,
            depth_mm: None,
            offsets_s: [0.0; 2],
            calibration: None,
            mounting: Mounting::default(),
            known: Known::Nothing,
            arrived: Instant::now(),
        }
    }
}
