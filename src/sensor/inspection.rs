//! Describes a source by reading it.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use fitroom_calibration::Calibration;
use fitroom_capture::picture::Rgb;
use fitroom_capture::source::{Developer, SourceSpec};
use fitroom_capture::tracking::Known;
use fitroom_capture::{Capture, Frame, Mounting, Vec2};
use serde::Serialize;

use crate::maths::{mix, quantile};
use crate::{render, stop};

/// A camera is watched for this long, after waiting this long for its first frame.
const WATCH_S: f64 = 3.0;
const PATIENCE: Duration = Duration::from_secs(20);
const SHEET_FRAMES: usize = 4;

#[derive(Serialize)]
#[non_exhaustive]
pub struct Gap {
    pub after_frame: usize,
    pub time_s: f64,
    pub frames: usize,
}

#[derive(Serialize)]
#[non_exhaustive]
pub struct Stream {
    pub width: usize,
    pub height: usize,
    /// Different pictures. A slower stream repeats them to fill the frames.
    pub pictures: usize,
    #[serde(skip)]
    last_s: f64,
}

#[derive(Default, Serialize)]
#[non_exhaustive]
pub struct Inspection {
    pub format: &'static str,
    pub frames: usize,
    pub duration_s: f64,
    pub fps: Option<f64>,
    pub dropped_frames: usize,
    pub gaps: Vec<Gap>,
    pub colour: Option<Stream>,
    pub depth: Option<Stream>,
    /// Of the first depth picture: its 2nd, 50th and 98th percentile, and the share of pixels that have any.
    pub depth_range_m: Option<[f32; 3]>,
    pub depth_share: Option<f32>,
    pub frames_with_skeleton: usize,
    pub calibration: Option<Calibration>,
    pub mounting: Mounting,
    pub notes: Vec<String>,
    /// Colour above depth, at a few moments.
    #[serde(skip)]
    tiles: Vec<[(Rgb, String); 2]>,
}

fn count(stream: &mut Option<Stream>, (width, height): (usize, usize), taken_s: f64) {
    let stream = stream.get_or_insert(Stream { width, height, pictures: 0, last_s: f64::MIN });
    stream.pictures += usize::from((taken_s - std::mem::replace(&mut stream.last_s, taken_s)).abs() > 1e-4);
}

/// The picture, and the picture tinted by its depth from red near to blue far, which shows how well they align.
fn tiles(frame: &Frame) -> [(Rgb, String); 2] {
    let scale = 480.0 / frame.colour.width().max(frame.colour.height()) as f32;
    let small = frame
        .colour
        .resized((frame.colour.width() as f32 * scale) as usize, (frame.colour.height() as f32 * scale) as usize);
    let mut tinted = small.grey().map(|grey| [grey / 2; 3]);
    tinted.update(|x, y, pixel| {
        let point_px = (Vec2::new(x as f32, y as f32).add_scalar(0.5) / scale).add_scalar(-0.5);
        if let Some(m) = frame.depth.as_ref().and_then(|depth| depth.at_m(point_px)) {
            let hue = [0.0, 1.4, 2.8]
                .map(|peak| (255.0 * (1.3 - (1.3 * (m / 0.5).ln().clamp(0.0, 2.3) - peak).abs() / 1.1)) as u8);
            *pixel = mix(pixel.map(|grey| 2 * grey), hue, 0.6);
        }
    });
    let depth_label = if frame.depth.is_some() { "depth: red 0.5 m, green 1.5 m, blue 4 m" } else { "no depth" };
    [(small, format!("frame {}, {:.2} s", frame.index, frame.time_s)), (tinted, depth_label.to_owned())]
}

impl Inspection {
    fn take(&mut self, capture: &Capture) {
        let size = self.colour.as_ref().map(|stream| (stream.width, stream.height));
        if let Some(size) = size.or_else(|| capture.colour.clone().into_pixels().map(|pixels| pixels.size())) {
            count(&mut self.colour, size, capture.time_s + capture.offsets_s[0]);
        }
        if let Some(depth_mm) = &capture.depth_mm {
            count(&mut self.depth, depth_mm.size(), capture.time_s + capture.offsets_s[1]);
            if self.depth_range_m.is_none() {
                let seen_m = || depth_mm.pixels().iter().filter(|&&mm| mm > 0).map(|&mm| f32::from(mm) / 1000.0);
                self.depth_share = Some(seen_m().count() as f32 / depth_mm.pixels().len() as f32);
                let [near, middle, far] = [0.02, 0.5, 0.98].map(|share| quantile(seen_m(), share));
                self.depth_range_m = near.zip(middle).zip(far).map(|((near, middle), far)| [near, middle, far]);
            }
        }
        self.frames_with_skeleton += usize::from(matches!(capture.known, Known::Person(_) | Known::Joints(_)));
        self.frames += 1;
        self.mounting = capture.mounting;
    }

    /// A step of more than one and a half usual ones is a gap.
    fn find_gaps(&mut self, times: &[(usize, f64)]) {
        /// The usual step is the mean of those that are no gap beside this quantile.
        const STEP_QUANTILE: f32 = 0.4;
        const GAP_RATIO: f64 = 1.5;
        let steps_s = || times.windows(2).map(|pair| pair[1].1 - pair[0].1);
        let Some(median_s) = quantile(steps_s().map(|step_s| step_s as f32), STEP_QUANTILE)
            .map(f64::from)
            .filter(|&step_s| step_s > 0.0)
        else {
            return;
        };
        let usual: Vec<f64> = steps_s().filter(|step_s| *step_s < GAP_RATIO * median_s).collect();
        let usual_s = usual.iter().sum::<f64>() / usual.len() as f64;
        for (&(after_frame, time_s), step_s) in
            times.iter().zip(steps_s()).filter(|(_, step_s)| *step_s > GAP_RATIO * usual_s)
        {
            self.gaps.push(Gap { after_frame, time_s, frames: (step_s / usual_s).round() as usize - 1 });
        }
        self.dropped_frames = self.gaps.iter().map(|gap| gap.frames).fold(0, usize::saturating_add);
        self.fps = Some((1000.0 / usual_s).round() / 1000.0);
        self.duration_s = (1000.0 * (steps_s().sum::<f64>() + usual_s)).round() / 1000.0;
    }

    /// `None` if no frame could be shown, which the notes explain.
    pub fn contact_sheet(&self) -> Option<Rgb> {
        let rows = (0..1 + usize::from(self.depth.is_some()))
            .flat_map(|row| self.tiles.iter().map(move |pair| pair[row].clone()));
        (!self.tiles.is_empty()).then(|| render::contact_sheet(&rows.collect::<Vec<_>>(), self.tiles.len()))
    }
}

pub fn inspect(spec: &SourceSpec, progress: &mut dyn FnMut(usize, Option<usize>)) -> Result<Inspection> {
    let mut source = spec.open()?;
    let mut developer = Developer::new(spec);
    let started = Instant::now();
    let about = source.about();
    let mut found = Inspection::default();
    let mut times = Vec::new();
    let every = about.expected_frames.unwrap_or(90).div_ceil(SHEET_FRAMES).max(1);
    let is_watched = about.is_live && about.expected_frames.is_none();
    while source.wait_while(|| !(stop::requested() || is_watched && started.elapsed() > PATIENCE))
        && let Some(capture) = source.next_capture()?
        && !(is_watched && capture.time_s > WATCH_S)
    {
        found.take(&capture);
        times.push((capture.index, capture.time_s));
        if (found.frames - 1) % every == 0 && found.tiles.len() < SHEET_FRAMES {
            // What would stop other commands is only noted here.
            match developer.develop(capture) {
                Ok(frame) => found.tiles.push(tiles(&frame)),
                Err(cause) if found.notes.is_empty() => found.notes.push(cause.to_string()),
                Err(_) => {}
            }
        }
        progress(found.frames, about.expected_frames);
    }
    stop::check()?;
    ensure!(found.frames > 0, "{}: no frame came in {} s", spec.name.display(), PATIENCE.as_secs());
    found.find_gaps(&times);
    found.notes.extend(source.about().notes);
    Ok(Inspection {
        format: about.format,
        calibration: developer.calibration().map(|shared| Calibration::clone(shared)),
        ..found
    })
}
