//! Records a source: one thread reads and compresses, another tracks and writes.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};
use fitroom_capture::recording::{Encoded, Writer};
use fitroom_capture::source::{Developer, Source, SourceSpec};
use fitroom_capture::tracking::Tracker;
use fitroom_capture::{Capture, Frame};

use crate::stop;

/// With the writer's own quarter of a second, a kill loses less than one.
const QUEUE: usize = 10;
/// With this many frames waiting, tracking is cut down so that none is lost.
const BEHIND: usize = 3;

/// Given each frame, or `None` now and then while there are none, and the counts so far and in all.
type Watch<'a> = &'a mut dyn FnMut(Option<&Frame>, usize, Option<usize>) -> bool;

pub struct Recorder {
    /// Without one, no skeletons are stored.
    pub tracker: Option<Tracker>,
    pub jpeg_quality: u8,
    /// How much of the source's time to record.
    pub length_s: Option<f64>,
}

#[derive(Default)]
#[non_exhaustive]
pub struct Recorded {
    pub frames: usize,
    pub frames_with_person: usize,
    pub key_frames: usize,
    pub length_s: f64,
    /// The longest time from a frame's arrival to its writing.
    pub longest_lag: Duration,
    pub notes: Vec<String>,
}

/// The recording, which takes its name with its first frame. A file that had the name is kept until the end.
struct Target<'a> {
    path: &'a Path,
    writer: Option<Writer>,
    previous: Option<PathBuf>,
}

impl Target<'_> {
    fn writer(&mut self) -> Result<&mut Writer> {
        if self.writer.is_none() {
            let unwritable = || format!("{}: cannot write here", self.path.display());
            self.path.parent().map(std::fs::create_dir_all).transpose().with_context(unwritable)?;
            if self.path.is_file() {
                let names = (1..).map(|n| self.path.with_extension(format!("previous-{n}.mcap")));
                let previous = names.into_iter().find(|name| !name.exists()).with_context(unwritable)?;
                std::fs::rename(self.path, &previous).with_context(unwritable)?;
                self.previous = Some(previous);
            }
            self.writer = Some(Writer::create(self.path)?);
        }
        self.writer.as_mut().context("the recording is open")
    }

    fn finish(mut self) -> Result<()> {
        self.writer.take().map(Writer::finish).transpose()?;
        Ok(self.previous.map_or(Ok(()), std::fs::remove_file)?)
    }

    /// Leaves things as they were found.
    fn abandon(self) {
        if self.writer.is_some() && self.path.is_file() {
            let _ = std::fs::remove_file(self.path);
        }
        let _ = self.previous.map(|previous| std::fs::rename(previous, self.path));
    }
}

/// Whose fault the end of a run was.
enum Fault {
    Source(anyhow::Error),
    Disk(anyhow::Error),
}

fn compress(
    source: &mut Source,
    (quality, length_s): (u8, Option<f64>),
    ended: &AtomicBool,
    out: Sender<(Capture, Encoded)>,
) -> Result<()> {
    let mut first_s = None;
    while source.wait_while(|| !stop::requested() && !ended.load(Ordering::Relaxed))
        && let Some(capture) = source.next_capture()?
        && length_s.is_none_or(|length_s| capture.time_s - *first_s.get_or_insert(capture.time_s) < length_s - 1e-3)
    {
        let encoded = Encoded::new(&capture, quality).context("the pictures are too large for JPEG")?;
        if out.send((capture, encoded)).is_err() {
            break;
        }
    }
    Ok(())
}

impl Recorder {
    fn write_all(
        &mut self,
        (mut developer, is_timed): (Developer, bool),
        queue: Receiver<(Capture, Encoded)>,
        target: &mut Target,
        watch: &mut dyn FnMut(Option<&Frame>, usize) -> bool,
    ) -> Result<Recorded, Fault> {
        let mut done = Recorded::default();
        let mut first_s = None;
        loop {
            let (capture, encoded) = match queue.recv_timeout(Duration::from_millis(300)) {
                Ok(item) => item,
                Err(RecvTimeoutError::Disconnected) => return Ok(done),
                Err(RecvTimeoutError::Timeout) if !watch(None, done.frames) => return Ok(done),
                Err(RecvTimeoutError::Timeout) => {
                    target.writer.as_mut().map(Writer::flush).transpose().map_err(|cause| Fault::Disk(cause.into()))?;
                    continue;
                }
            };
            // Developed even when not tracked, so that nothing is stored that a replay would refuse.
            let arrived = capture.arrived;
            let frame = developer.develop_or_skip(capture).map_err(|cause| Fault::Source(cause.into()))?;
            let Some(frame) = frame else { continue };
            let is_behind = is_timed && queue.len() >= BEHIND;
            let person = self
                .tracker
                .as_mut()
                .map(|tracker| if is_behind { tracker.hurry(&frame) } else { tracker.track(&frame) });
            let person = person.transpose().map_err(|cause| Fault::Source(cause.into()))?;
            let writer = target.writer().map_err(Fault::Disk)?;
            let calibration = developer.calibration().map(|shared| &**shared);
            writer
                .write(&encoded, calibration, person.as_ref().map(Option::as_ref))
                .map_err(|cause| Fault::Disk(cause.into()))?;
            if let Some(person) = person.flatten() {
                done.frames_with_person += 1;
                done.key_frames += usize::from(person.is_key);
            }
            done.frames += 1;
            (done.length_s, done.longest_lag) =
                (frame.time_s - *first_s.get_or_insert(frame.time_s), done.longest_lag.max(arrived.elapsed()));
            if !watch(Some(&frame), done.frames) {
                return Ok(done);
            }
        }
    }

    /// Ctrl-C ends a recording in good order. If a file turns out to be bad, no recording of it is left; what a camera
    /// gave, and what fitted on a full disk, is kept.
    pub fn record(
        self,
        spec: &SourceSpec,
        path: &Path,
        progress: &mut dyn FnMut(usize, Option<usize>),
    ) -> Result<Recorded> {
        self.record_watched(spec, path, &mut |_, done, total| {
            progress(done, total);
            true
        })
    }

    /// As [`Recorder::record`], until `watch` says no more.
    pub(crate) fn record_watched(mut self, spec: &SourceSpec, path: &Path, watch: Watch) -> Result<Recorded> {
        let mut source = spec.open()?;
        let mut target = Target { path, writer: None, previous: None };
        let about = source.about();
        let ended = AtomicBool::new(false);
        let (sender, queue) = bounded(QUEUE);
        let settings = (self.jpeg_quality, self.length_s);
        let developing = (Developer::new(spec), about.is_live || spec.real_time);
        let outcome = std::thread::scope(|scope| {
            let reading = scope.spawn(|| compress(&mut source, settings, &ended, sender));
            let written = self.write_all(developing, queue, &mut target, &mut |frame, done| {
                watch(frame, done, about.expected_frames)
            });
            ended.store(true, Ordering::Relaxed);
            let read = reading.join().unwrap_or_else(|_| Err(anyhow!("reading stopped unexpectedly")));
            written.and_then(|recorded| read.map(|()| recorded).map_err(Fault::Source))
        });
        let frames_saved = target.writer.as_ref().map_or(0, Writer::frames_saved);
        match outcome {
            Ok(recorded) => {
                ensure!(recorded.frames > 0, "{}: no frame came, so nothing was written", spec.name.display());
                target.finish()?;
                Ok(Recorded { notes: source.about().notes, ..recorded })
            }
            Err(Fault::Disk(cause)) if frames_saved > 0 => Err(match target.previous {
                Some(previous) => anyhow!("{cause:#}. The file that had this name is now {}", previous.display()),
                None => cause,
            }),
            Err(Fault::Source(cause)) if about.is_live && frames_saved > 0 => {
                target.finish()?;
                Err(anyhow!("{cause:#}. The frames before are saved in {}", path.display()))
            }
            Err(Fault::Source(cause) | Fault::Disk(cause)) => {
                target.abandon();
                Err(cause)
            }
        }
    }
}
