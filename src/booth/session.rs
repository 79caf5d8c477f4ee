//! Runs a scan: one thread reads and segments, another tracks and fuses.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use crossbeam_channel::{RecvTimeoutError, Sender, bounded};
use fitroom_capture::Capture;
use fitroom_capture::source::{Source, SourceSpec};
use nalgebra::Isometry3;

use super::screen::BoothScreen;
use crate::scan::{DepthSegmenter, Framed, Scan, Scanner};
use crate::stop;

pub struct Booth {
    pub voxel_m: f32,
    pub farthest_m: f32,
    pub is_scene: bool,
    pub has_window: bool,
}

/// For a person, with no window.
impl Default for Booth {
    fn default() -> Self {
        const DEFAULT_VOXEL_M: f32 = 0.004;
        const DEFAULT_FARTHEST_M: f32 = 4.5;
        Self { voxel_m: DEFAULT_VOXEL_M, farthest_m: DEFAULT_FARTHEST_M, is_scene: false, has_window: false }
    }
}

#[non_exhaustive]
pub struct Scanned {
    /// Its trajectory is the colour camera's, in the source's own time.
    pub scan: Scan,
    /// Of reading, tracking and fusing together.
    pub frames_per_s: f64,
    pub last_frame: Instant,
    /// The scan's last moments, newest last, which show who was scanned.
    pub(crate) last_captures: Vec<Capture>,
}

/// What the two threads tell each other.
#[derive(Default)]
struct Signals {
    has_ended: AtomicBool,
    must_look_again: AtomicBool,
}

/// What reading found, besides the frames.
#[derive(Default)]
struct Reading {
    /// Where the colour camera lies from the depth camera.
    depth_from_colour: Isometry3<f32>,
    last_captures: Vec<Capture>,
}

impl Reading {
    fn glimpse(&mut self, capture: &Capture) {
        const EVERY_S: f64 = 0.25;
        const KEPT: usize = 3;
        if self.last_captures.last().is_none_or(|last| capture.time_s - last.time_s > EVERY_S) {
            self.last_captures.drain(..self.last_captures.len().saturating_sub(KEPT - 1));
            self.last_captures.push(capture.clone());
        }
    }
}

fn read(
    source: &mut Source,
    mut segmenter: DepthSegmenter,
    signals: &Signals,
    out: Sender<Option<Framed>>,
) -> Result<Reading> {
    let mut reading = Reading::default();
    while source.wait_while(|| !stop::requested() && !signals.has_ended.load(Ordering::Relaxed))
        && let Some(capture) = source.next_capture()?
    {
        reading.glimpse(&capture);
        let Some(frame) = source.develop_depth(capture)? else { continue };
        reading.depth_from_colour = frame.colour_from_depth.inverse();
        if signals.must_look_again.swap(false, Ordering::Relaxed) {
            segmenter.forget();
        }
        if out.send(segmenter.frame(frame)).is_err() {
            break;
        }
    }
    Ok(reading)
}

impl Booth {
    pub fn scan(&self, spec: &SourceSpec, progress: &mut dyn FnMut(usize, Option<usize>)) -> Result<Scanned> {
        self.scan_on(self.has_window.then(|| BoothScreen::open(self.is_scene)).transpose()?.as_mut(), spec, progress)
    }

    /// As [`Booth::scan`], in a window that is open already, or in none.
    pub fn scan_on(
        &self,
        mut screen: Option<&mut BoothScreen>,
        spec: &SourceSpec,
        progress: &mut dyn FnMut(usize, Option<usize>),
    ) -> Result<Scanned> {
        let mut source = spec.open()?;
        let mut scanner = Scanner::new(self.voxel_m);
        let signals = Signals::default();
        let about = source.about();
        let started = Instant::now();
        let mut frames = 0;
        let Reading { depth_from_colour, last_captures } = std::thread::scope(|scope| {
            let (sender, queue) = bounded(3);
            let reading = scope
                .spawn(|| read(&mut source, DepthSegmenter::new(self.is_scene, self.farthest_m), &signals, sender));
            loop {
                match queue.recv_timeout(Duration::from_millis(100)) {
                    Err(RecvTimeoutError::Disconnected) => break,
                    Err(RecvTimeoutError::Timeout) => {}
                    Ok(framed) => {
                        signals.must_look_again.fetch_or(!scanner.add(framed), Ordering::Relaxed);
                        frames += 1;
                        progress(frames, about.expected_frames);
                    }
                }
                let is_round = (about.is_live || spec.real_time) && !self.is_scene && scanner.done_share() >= 1.0;
                if is_round || screen.as_mut().is_some_and(|screen| !screen.show(&scanner)) {
                    break;
                }
            }
            signals.has_ended.store(true, Ordering::Relaxed);
            drop(queue);
            reading.join().unwrap_or_else(|_| Err(anyhow!("reading stopped unexpectedly")))
        })?;
        // Ctrl-C is one way for a live scan to end.
        if about.is_live && !screen.as_ref().is_some_and(|screen| screen.is_relayed()) {
            stop::carry_on();
        }
        stop::check()?;
        anyhow::ensure!(frames > 0, "{}: there is no depth to scan", spec.name.display());
        let last_frame = Instant::now();
        let frames_per_s = frames as f64 / started.elapsed().as_secs_f64();
        screen.map(BoothScreen::show_finishing);
        let mut scan = scanner.finish().with_context(|| spec.name.display().to_string())?;
        scan.trajectory
            .iter_mut()
            .for_each(|(time_s, pose)| (*time_s, *pose) = (*time_s + about.epoch_s, *pose * depth_from_colour));
        Ok(Scanned { scan, frames_per_s, last_frame, last_captures })
    }
}
