//! Measures what a life-size mirror costs on this machine, by dressing the demo's dancer at each [`Effort`].

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use fitroom_capture::tracking::{DEFAULT_KEY_RATE_HZ, Tracker};
use fitroom_capture::{Frame, Vec2};
use fitroom_db::Store;
use nalgebra::Matrix2x3;

use crate::assets::DEMO_CLIP;
use crate::maths::bounds;
use crate::mirror::Wearable;
use crate::mirror::dresser::FrameDresser;
use crate::mirror::path::selector::Selector;
use crate::mirror::pipeline::governor::{EFFORTS, Effort};
use crate::mirror::pipeline::stages::at_working_size;
use crate::mirror::shopper::reading::ShopperReader;
use crate::parallel::thread_time;

const SCREEN: (usize, usize) = (1080, 1920);
const CAMERA_RATE_HZ: f64 = 30.0;
/// She moves about in these. The first few are not timed, since they find her and load the garment.
const FRAMES: std::ops::Range<usize> = 760..780;
const UNTIMED: usize = 4;
/// Her joints span this share of the screen's height.
const FILLED_SHARE: f32 = 0.8;
/// The share of the processor that is left for the sensor, the screen and the odd slow frame.
const RESERVE: f64 = 0.3;

/// The dancer, enlarged to fill the screen.
fn life_size_frames(assets: &Path, tracker: &mut Tracker) -> Result<Vec<Frame>> {
    let mut source = super::clip(assets, FRAMES).open()?;
    let mut frames = Vec::new();
    let mut frame_from_screen = None;
    while let Some(frame) = source.next_frame()? {
        if frame_from_screen.is_none() {
            let person = tracker.track(&frame)?.context("the dancer was not found")?;
            let (low_px, high_px) = bounds(person.skeleton.0.iter().map(|joint| joint.px));
            let scale = (high_px - low_px).y / (FILLED_SHARE * SCREEN.1 as f32);
            let corner_px = (low_px + high_px - Vec2::new(SCREEN.0 as f32, SCREEN.1 as f32) * scale) / 2.0;
            frame_from_screen = Some(Matrix2x3::new(scale, 0.0, corner_px.x, 0.0, scale, corner_px.y));
        }
        let colour = frame.colour.warped(&frame_from_screen.unwrap_or_default(), SCREEN.0, SCREEN.1);
        frames.push(Frame::new(frames.len(), frames.len() as f64 / CAMERA_RATE_HZ, colour));
    }
    Ok(frames)
}

/// The frames a second that the stages could hold side by side.
fn rate_hz(frames: &[Frame], garment: &Arc<Wearable>, tracker: &mut Tracker, effort: Effort) -> Result<f64> {
    tracker.reset();
    tracker.economise(effort.key_rate_share);
    let mut reader = ShopperReader::load(tracker.assets(), true)?;
    reader.budget = effort.labels;
    let mut selector = Selector::new(garment.clone(), true);
    let mut dresser = FrameDresser::new(&[]);
    let mut busy = [Duration::ZERO; 4];
    for frame in frames {
        if frame.index == UNTIMED {
            busy.fill(Duration::ZERO);
        }
        let frame = at_working_size(frame.clone(), None, effort);
        let mut lap = thread_time();
        let mut count = |stage: usize| {
            let now = thread_time();
            busy[stage] += now - std::mem::replace(&mut lap, now);
        };
        let person = tracker.track(&frame)?;
        person.iter().for_each(|person| selector.push(&person.skeleton, frame.time_s));
        let choices = Vec::from_iter(selector.decide());
        count(0);
        let reading = reader.read(&frame, person, true)?;
        count(1);
        dresser.dress_read(&frame, reading, &choices)?;
        count(2);
        busy[3] += reader.take_parser_time();
    }
    let cores = std::thread::available_parallelism().map_or(1, usize::from) as f64;
    let shared_s = busy.iter().sum::<Duration>().as_secs_f64() / cores / (1.0 - RESERVE);
    let slowest_s = busy.iter().max().map_or(0.0, Duration::as_secs_f64);
    Ok((frames.len() - UNTIMED) as f64 / shared_s.max(slowest_s))
}

/// What this machine holds, or why that cannot be measured.
pub(crate) fn measure(assets: &Path, data: &Path) -> Result<String> {
    anyhow::ensure!(
        assets.join(DEMO_CLIP).exists(),
        "it is measured on the demo clip. Run `fitroom assets install --demo`"
    );
    let store = Store::open(data)?;
    let first = store.list()?.into_iter().next().context("it is measured in the store's first garment. Add one")?;
    let garment = Arc::new(Wearable::new(&first.name, store.load(&first.name)?));
    let mut tracker = Tracker::new(assets, DEFAULT_KEY_RATE_HZ)?;
    let frames = life_size_frames(assets, &mut tracker)?;
    let mut findings = Vec::new();
    for (level, effort) in EFFORTS.into_iter().enumerate() {
        let rate_hz = rate_hz(&frames, &garment, &mut tracker, effort)?;
        let is_last = rate_hz >= CAMERA_RATE_HZ || level + 1 == EFFORTS.len();
        if level == 0 || is_last {
            findings.push(format!("about {rate_hz:.0} frames/s at level {level} ({})", effort.description));
        }
        if is_last {
            break;
        }
    }
    Ok(format!("{}x{} holds {}", SCREEN.0, SCREEN.1, findings.join(", and ")))
}
