use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use crossbeam_channel::{Sender, bounded};
use fitroom_calibration::{Calibration, DepthCamera, Link};
use mcap::records::MessageHeader;
use mcap::{McapError, WriteOptions};

use super::messages::{self, COLOUR_FRAME, DEPTH_FRAME, Topic, UPRIGHT_FRAME};
use super::sealed::Sealed;
use super::stored::{Setup, StoredPerson};
use crate::picture::encode_png;
use crate::tracking::Person;
use crate::{Capture, Error, Mounting, Result};

/// A chunk is closed when it spans this much of the frames' time, or of real time.
const CHUNK_TIME: Duration = Duration::from_millis(250);

/// A capture with its pictures compressed. That is the costly part, which another thread can do.
pub struct Encoded {
    time_s: f64,
    offsets_s: [f64; 2],
    mounting: Mounting,
    jpeg: Vec<u8>,
    depth_png: Option<Vec<u8>>,
}

impl Encoded {
    /// `None` if the picture is too large for JPEG.
    pub fn new(capture: &Capture, jpeg_quality: u8) -> Option<Self> {
        let Capture { time_s, offsets_s, mounting, .. } = *capture;
        let jpeg = capture.colour.to_jpeg(jpeg_quality)?.into_owned();
        let depth_png = capture.depth_mm.as_ref().map(encode_png);
        Some(Self { time_s, offsets_s, mounting, jpeg, depth_png })
    }
}

/// Writes in place, so that what was recorded is there whatever ends the run.
pub struct Writer {
    path: PathBuf,
    mcap: mcap::Writer<Sealed>,
    channels: BTreeMap<Topic, u16>,
    start_ns: u64,
    /// The source's time of the first frame.
    first_s: Option<f64>,
    /// The open chunk's setup, and when it began by the frames' time and by the clock.
    chunk: Option<(Setup, f64, Instant)>,
    frames: usize,
    frames_saved: usize,
    /// Wakes a thread that syncs the file, which can take longer than a frame.
    sync: Sender<()>,
}

impl Writer {
    pub fn create(path: &Path) -> Result<Self> {
        let unwritable = |cause: &dyn std::fmt::Display| Error::file(path, format!("cannot write here: {cause}"));
        let file = File::create(path).map_err(|cause| unwritable(&cause))?;
        let twin = file.try_clone().map_err(|cause| unwritable(&cause))?;
        let (sync, wakes) = bounded(1);
        std::thread::spawn(move || wakes.iter().for_each(|()| drop(twin.sync_data())));
        // The pictures are compressed already.
        let options = WriteOptions::new()
            .profile("ros2")
            .library(concat!("fitroom ", env!("CARGO_PKG_VERSION")))
            .compression(None);
        let mut mcap = options
            .chunk_size(None)
            .disable_seeking(true)
            .create(Sealed::new(file))
            .map_err(|cause| unwritable(&cause))?;
        // A clock that was never set must still leave room for pictures from before the first frame.
        let start_ns = (SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as u64).max(1 << 50);
        // All are declared in the first chunk, so that a reader can seek in a file that was never closed.
        let mut declare = |topic: Topic| {
            let (name, text) = topic.schema();
            let schema = mcap.add_schema(&name, "ros2msg", text.as_bytes())?;
            Ok((topic, mcap.add_channel(schema, topic.name(), "cdr", &BTreeMap::new())?))
        };
        let channels = Topic::ALL
            .iter()
            .map(|topic| declare(topic.0))
            .collect::<mcap::McapResult<_>>()
            .map_err(|cause| unwritable(&cause))?;
        Ok(Self {
            path: path.to_owned(),
            mcap,
            channels,
            start_ns,
            first_s: None,
            chunk: None,
            frames: 0,
            frames_saved: 0,
            sync,
        })
    }

    /// How many frames the file holds now.
    pub fn frames_saved(&self) -> usize {
        self.frames_saved
    }

    fn put(&mut self, topic: Topic, log_time: u64, message: &[u8]) -> mcap::McapResult<()> {
        let header = MessageHeader {
            channel_id: self.channels[&topic],
            sequence: self.frames as u32,
            log_time,
            publish_time: log_time,
        };
        self.mcap.write_to_known_channel(&header, message)
    }

    fn put_setup(&mut self, setup: &Setup, has_depth: bool, now_ns: u64) -> mcap::McapResult<()> {
        if let Some(calibration) = &setup.calibration {
            self.put(Topic::ColourInfo, now_ns, &messages::camera_info(now_ns, COLOUR_FRAME, &calibration.colour))?;
            if has_depth {
                self.put(
                    Topic::DepthInfo,
                    now_ns,
                    &messages::camera_info(now_ns, depth_frame(setup), calibration.depth_camera()),
                )?;
            }
            if let Some(DepthCamera { link: Link::ColourFromDepth(pose), .. }) = &calibration.depth {
                self.put(Topic::Transform, now_ns, &messages::transform(now_ns, pose))?;
            }
        }
        self.put(Topic::Calibration, now_ns, &messages::json(setup))
    }

    fn put_frame(&mut self, frame: &Encoded, setup: Setup, person: Option<Option<&Person>>) -> mcap::McapResult<()> {
        let start_ns = self.start_ns;
        let time_s = frame.time_s - *self.first_s.get_or_insert(frame.time_s);
        let stamp_ns = |offset_s: f64| start_ns.saturating_add_signed(((time_s + offset_s) * 1e9).round() as i64);
        let now_ns = stamp_ns(0.0);
        let depth_frame = depth_frame(&setup);
        if self.chunk.as_ref().is_none_or(|chunk| chunk.0 != setup) {
            self.put_setup(&setup, frame.depth_png.is_some(), now_ns)?;
            self.chunk = Some((setup, time_s, Instant::now()));
        }
        if let Some(png) = &frame.depth_png {
            self.put(Topic::Depth, now_ns, &messages::image(stamp_ns(frame.offsets_s[1]), depth_frame, "png", png))?;
        }
        if let Some(person) = person {
            self.put(Topic::Person, now_ns, &messages::json(&person.map(StoredPerson::of)))?;
        }
        if let Some(person) = person.flatten() {
            self.put(
                Topic::Mask,
                now_ns,
                &messages::image(now_ns, UPRIGHT_FRAME, "png", &encode_png(&person.mask.cells)),
            )?;
            self.put(Topic::Skeleton, now_ns, &messages::skeleton(now_ns, person))?;
        }
        self.put(
            Topic::Colour,
            now_ns,
            &messages::image(stamp_ns(frame.offsets_s[0]), COLOUR_FRAME, "jpeg", &frame.jpeg),
        )?;
        self.frames += 1;
        let is_full = |chunk: &(Setup, f64, Instant)| {
            time_s - chunk.1 >= CHUNK_TIME.as_secs_f64() || chunk.2.elapsed() >= CHUNK_TIME
        };
        if self.frames == 1 || self.chunk.as_ref().is_some_and(is_full) { self.close_chunk() } else { Ok(()) }
    }

    fn close_chunk(&mut self) -> mcap::McapResult<()> {
        self.mcap.flush()?;
        self.chunk = None;
        self.frames_saved = self.frames;
        let _ = self.sync.try_send(());
        Ok(())
    }

    fn failed(&self, cause: McapError) -> Error {
        let cause = if let McapError::Io(inner) = cause { inner.to_string() } else { cause.to_string() };
        Error::file(
            &self.path,
            format!("cannot write any more: {cause}. The {} frames before are saved", self.frames_saved),
        )
    }

    /// `person` is `None` where nobody was looked for, and `Some(None)` where nobody was found.
    pub fn write(
        &mut self,
        frame: &Encoded,
        calibration: Option<&Calibration>,
        person: Option<Option<&Person>>,
    ) -> Result<()> {
        let setup = Setup {
            version: super::VERSION,
            start_ns: self.start_ns,
            calibration: calibration.cloned(),
            mounting: frame.mounting,
        };
        self.put_frame(frame, setup, person).map_err(|cause| self.failed(cause))
    }

    /// Saves the frames that wait for their chunk to fill, for when the source pauses.
    pub fn flush(&mut self) -> Result<()> {
        self.close_chunk().map_err(|cause| self.failed(cause))
    }

    /// Adds the index that viewers use. fitroom reads the file without it too.
    pub fn finish(mut self) -> Result<()> {
        self.flush()?;
        self.mcap.finish().map(drop).map_err(|cause| self.failed(cause))?;
        File::open(&self.path).and_then(|file| file.sync_all()).map_err(|cause| Error::file(&self.path, cause))
    }
}

fn depth_frame(setup: &Setup) -> &'static str {
    if setup.calibration.as_ref().is_some_and(|calibration| calibration.depth.is_some()) {
        DEPTH_FRAME
    } else {
        COLOUR_FRAME
    }
}
