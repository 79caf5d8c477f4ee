//! RGB frames and their times from an FFmpeg child.

use std::ffi::OsString;
use std::io::{BufRead, BufReader, Read};
use std::process::{ChildStderr, ChildStdout, Stdio};
use std::thread::JoinHandle;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};

use crate::ffmpeg::{self, Process};
use crate::picture::Plane;
use crate::picture::colour_space::SignalConverter;
use crate::{Capture, Colour, Result};

/// `scale` makes pixels square and undoes the video's own matrix and range, and `showinfo` logs each frame's size and time in microseconds.
fn filters(pixel_format: &str) -> String {
    format!("scale='trunc(iw*sar+0.5)':ih,format={pixel_format},settb=AVTB,showinfo=checksum=0")
}

/// A little over 8K.
const MOST_PIXELS: &str = "40000000";

#[derive(Debug, PartialEq)]
struct Announcement {
    time_us: Option<i64>,
    size: (usize, usize),
}

pub struct Decoder {
    process: Process,
    pixels: ChildStdout,
    announcements: Receiver<Announcement>,
    log: Option<JoinHandle<Vec<String>>>,
    /// The first frame's time and size. FFmpeg scales later frames to that size.
    first: Option<(i64, (usize, usize))>,
    converter: Option<SignalConverter>,
    pub count: usize,
    pub last_time_s: f64,
}

/// How a stream ended.
pub struct Ending {
    pub succeeded: bool,
    pub complaints: Vec<String>,
}

impl Decoder {
    pub fn start(input: &[OsString], converter: Option<SignalConverter>) -> Result<Self> {
        let filters = filters(if converter.is_some() { "rgb48le" } else { "rgb24" });
        let mut process = Process::start("ffmpeg", |command| {
            command
                .args(["-nostdin", "-nostats", "-v", "level+info", "-filter_threads", "1", "-threads", "1"])
                .args(["-max_pixels", MOST_PIXELS])
                .args(input)
                .args(["-map", "0:V:0", "-vf", &filters])
                .args(ffmpeg::keep_frame_times())
                .args([
                    "-enc_time_base",
                    "1:1000000",
                    "-threads",
                    "1",
                    "-avioflags",
                    "direct",
                    "-f",
                    "rawvideo",
                    "pipe:1",
                ])
                .stdin(Stdio::null())
                .stdout(Stdio::piped())
                .stderr(Stdio::piped())
        })?;
        let (pixels, log) = process.0.stdout.take().zip(process.0.stderr.take()).expect("both are piped");
        ffmpeg::widen(&pixels);
        // Room for every tiny frame that fits in the pixel pipe.
        let (sender, announcements) = bounded(4096);
        let log = Some(std::thread::spawn(move || read_log(log, &sender)));
        Ok(Self { process, pixels, announcements, log, first: None, converter, count: 0, last_time_s: 0.0 })
    }

    /// The next frame, or how the stream ended. Silence for longer than `patience` ends it.
    pub fn next(&mut self, patience: Duration) -> std::result::Result<Capture, Ending> {
        let announced = match self.announcements.recv_timeout(patience) {
            Ok(announced) => announced,
            Err(RecvTimeoutError::Disconnected) => return Err(self.ending()),
            Err(RecvTimeoutError::Timeout) => {
                let complaints = vec![format!("no frame came for {} s", patience.as_secs())];
                return Err(Ending { succeeded: false, complaints });
            }
        };
        let (start_us, (width, height)) = *self.first.get_or_insert((announced.time_us.unwrap_or(0), announced.size));
        let colour = match &self.converter {
            Some(converter) => read_plane(&mut self.pixels, (width, height)).map(|signals| converter.picture(&signals)),
            None => read_plane(&mut self.pixels, (width, height)),
        };
        let Some(colour) = colour else { return Err(self.ending()) };
        let stated_s = announced.time_us.map(|time_us| time_us.saturating_sub(start_us) as f64 / 1e6);
        if self.count > 0 {
            self.last_time_s = stated_s.filter(|&time_s| time_s > self.last_time_s).unwrap_or(self.last_time_s + 1e-3);
        }
        self.count += 1;
        Ok(Capture::new(self.count - 1, self.last_time_s, Colour::Pixels(colour)))
    }

    fn ending(&mut self) -> Ending {
        let succeeded = self.process.0.wait().is_ok_and(|status| status.success());
        Ending { succeeded, complaints: self.log.take().and_then(|log| log.join().ok()).unwrap_or_default() }
    }
}

fn read_plane<T: Copy + bytemuck::Pod>(pipe: &mut impl Read, (width, height): (usize, usize)) -> Option<Plane<T>> {
    let mut pixels = bytemuck::zeroed_vec::<T>(width * height);
    pipe.read_exact(bytemuck::cast_slice_mut(&mut pixels)).ok()?;
    Plane::from_pixels(width, height, pixels)
}

/// Passes on frame announcements, and returns the last few errors.
fn read_log(log: ChildStderr, announcements: &Sender<Announcement>) -> Vec<String> {
    let mut complaints = Vec::new();
    for line in BufReader::new(log).split(b'\n').map_while(std::io::Result::ok) {
        let line = String::from_utf8_lossy(&line);
        if let Some(announced) = parse_announcement(&line) {
            if announcements.send(announced).is_err() {
                break;
            }
        } else if let Some((_, complaint)) = line.split_once("[error] ").or_else(|| line.split_once("[fatal] ")) {
            if complaints.len() == 8 {
                complaints.remove(0);
            }
            complaints.push(complaint.trim().to_owned());
        }
    }
    complaints
}

fn parse_announcement(line: &str) -> Option<Announcement> {
    let line = line.strip_prefix("[Parsed_showinfo")?;
    let field = |name: &str| line.split_once(name)?.1.split_whitespace().next();
    let (width, height) = field(" s:")?.split_once('x')?;
    Some(Announcement { time_us: field(" pts:")?.parse().ok(), size: (width.parse().ok()?, height.parse().ok()?) })
}
