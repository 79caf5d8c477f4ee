//! Recording, scanning and checking the sensor, on the station's own screen.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use fitroom_capture::source::SourceSpec;
use fitroom_capture::tracking::Tracker;

use super::config::StationMode;
use super::hub::{Hub, Task};
use super::measured::Measured;
use super::rail::Item;
use super::scanned_person::ScannedPerson;
use super::shop_floor::ShopFloor;
use super::sizing::advice;
use crate::body::assessment::Range;
use crate::body::fit::Stated;
use crate::body::shape::Model;
use crate::body::tape::{MAIN, unit};
use crate::booth::{Booth, BoothScreen, MeasuredScan, Scanned, fit_and_assess};
use crate::render::{caption, letterboxed};
use crate::sensor::{Recorder, checkup};
use crate::station::kiosk::{self, Word};
use crate::system::machine::free_bytes;

const LONGEST_SCAN: Duration = Duration::from_secs(120);
/// For depth, which a webcam never gives.
const LONGEST_WAIT: Duration = Duration::from_secs(15);
/// A recording ends with this much room left, so that the store can still be written.
const SPARE_BYTES: u64 = 200 << 20;

fn scan(hub: &Hub, goes_on: &dyn Fn() -> bool) -> Result<(Measured, Option<ScannedPerson>)> {
    let model = Model::installed(&hub.assets)?;
    let is_mirror = hub.state().mode == StationMode::Mirror;
    let worn = hub.carousel.read(|rail| Vec::from_iter(rail.worn().into_iter().filter(|_| is_mirror).cloned()));
    let started = Instant::now();
    let mut relay = |picture| {
        let mut state = hub.state();
        let size = state.screen_size;
        let is_flowing = state.is_flowing();
        // Once the turn is done, the last picture stays while the model is built.
        state.heartbeat = Instant::now();
        state.is_held = is_flowing;
        drop(state);
        if is_flowing {
            hub.show(letterboxed(&picture, size));
        }
        goes_on() && started.elapsed() < if is_flowing { LONGEST_SCAN } else { LONGEST_WAIT }
    };
    // A file that stands in for the sensor is one turn.
    let mut source: SourceSpec = hub.source.clone();
    source.rounds = 1;
    let texts = hub.config.words.texts();
    let mut screen = BoothScreen::relayed(&mut relay);
    screen.texts = texts.clone();
    let Scanned { mut scan, last_frame, last_captures, .. } =
        Booth::default().scan_on(Some(&mut screen), &source, &mut |_, _| hub.count_frame())?;
    ensure!(goes_on(), "the scan was stopped");
    let size = hub.state().screen_size;
    hub.show(kiosk::notice(hub.config.words.get(Word::Building), size));
    let fitting = fit_and_assess(&mut scan, &model, Some(&hub.assets), Stated::default())?;
    let size =
        |item: &Item| Some((item.tag.title.clone(), advice(item, &fitting.assessment.ranges)?.sentences(&texts)));
    let sizes = Vec::from_iter(worn.iter().filter_map(size));
    let report_html = fitting.report_with(&scan, texts.get("report_title"), &sizes, &texts);
    Ok((Measured { scan, fitting, report_html }, ScannedPerson::find(hub, last_captures, last_frame)?))
}

fn scan_shopper(hub: &Hub, floor: &mut ShopFloor, name: Option<String>, goes_on: &dyn Fn() -> bool) -> Result<()> {
    floor.kiosk.resume(None);
    let (measured, person) = scan(hub, goes_on)?;
    let MeasuredScan { problems, assessment, .. } = &measured.fitting;
    ensure!(problems.is_empty(), "{}", problems.join("; "));
    let (unit, unit_m) = unit(hub.config.screen.inches);
    let texts = hub.config.words.texts();
    let row = |range: &Range| {
        let spell = |length_m: f32, decimals: usize| format!("{:.decimals$}", f64::from(length_m) / unit_m);
        // An estimate is not shown as exactly as a tape's reading.
        let is_exact = range.doubt.is_none() && assessment.under_clothes.is_none();
        let figure = if is_exact { spell(range.length_m, 1) } else { range.bounds_m.map(|m| spell(m, 0)).join("–") };
        [texts.of_measure(range.name), format!("{figure} {unit}{}", range.doubt.map_or("", |_| " ?"))]
    };
    match &person {
        Some(person) => floor.kiosk.offer_result(person.id, assessment.ranges.iter().take(MAIN).map(row).collect()),
        None => tracing::warn!("the scanned person was not seen in colour, so the screen offers the result to nobody"),
    }
    floor.scanned = person;
    let measured = floor.measured.insert(measured);
    name.map(|name| measured.keep(hub, Some(name))).transpose().map(drop)
}

/// `progress` is told the share that is done, and says whether to go on.
fn record(hub: &Hub, path: &Path, seconds: f64, progress: &dyn Fn(f64) -> bool) -> Result<()> {
    let has_room = || free_bytes(&hub.data) > Some(SPARE_BYTES);
    ensure!(has_room(), "{}: the disk is full", hub.data.display());
    let tracker = Some(Tracker::new(&hub.assets, hub.config.sensor.track_rate)?);
    let recorder = Recorder { tracker, jpeg_quality: 90, length_s: Some(seconds) };
    let started = Instant::now();
    recorder.record_watched(&hub.source, path, &mut |frame, done, _| {
        hub.state().heartbeat = Instant::now();
        frame.inspect(|_| hub.count_frame());
        let elapsed_s = started.elapsed().as_secs_f64();
        // Every other frame, which leaves more time for recording.
        if let Some(frame) = frame.filter(|_| done % 2 == 1) {
            let sign = format!(
                "{}  {}:{:02}",
                hub.config.words.get(Word::Recording),
                elapsed_s as u64 / 60,
                elapsed_s as u64 % 60
            );
            let size = hub.state().screen_size;
            hub.show(kiosk::recording(&frame.colour, &sign, size));
        }
        progress(elapsed_s / seconds) && elapsed_s < seconds + 20.0 && has_room()
    })?;
    ensure!(has_room(), "{}: the disk is full, so the recording ended early", hub.data.display());
    Ok(())
}

fn check_up(hub: &Hub, goes_on: &dyn Fn() -> bool) -> Result<()> {
    /// The advice's height, as a share of the screen's shorter side.
    const ADVICE_SHARE: f32 = 0.05;
    hub.state().findings.clear();
    let mut findings = checkup::run(&hub.source, &hub.assets, &mut |frame| {
        hub.state().heartbeat = Instant::now();
        if let Some(frame) = frame {
            hub.count_frame();
            let size = hub.state().screen_size;
            let mut picture = letterboxed(&frame.colour, size);
            picture.mirror();
            caption(&mut picture, checkup::INSTRUCTION, ADVICE_SHARE * size.0.min(size.1) as f32);
            hub.show(picture);
        }
        goes_on()
    })?;
    ensure!(goes_on(), "the check was stopped");
    findings.extend(super::sensor_news::trouble().map(|cause| checkup::finding("driver", Err(cause))));
    hub.state().findings = findings;
    Ok(())
}

pub fn run(hub: &Hub, floor: &mut ShopFloor, task: Task, goes_on: &dyn Fn() -> bool) -> Result<()> {
    floor.kiosk.reset();
    floor.scanned = None;
    // Whoever stands there afterwards may be someone else, whose size is not for the earlier phone.
    hub.remote.end();
    hub.sizing.forget();
    hub.state().offers_result = false;
    match task {
        Task::Checkup => check_up(hub, goes_on),
        Task::Scan(name) => scan_shopper(hub, floor, name, goes_on),
        Task::Record { path, seconds, job: None } => record(hub, &path, seconds, &|_| goes_on()),
        Task::Record { path, seconds, job: Some((id, plan)) } => {
            match super::panics::unpanicked(|| {
                record(hub, &path, seconds, &|share| hub.jobs.set_progress(id, "recording", Some(share)) && goes_on())
            }) {
                Ok(()) => hub.jobs.enqueue(id, plan),
                failed => hub.jobs.finish(id, failed),
            }
            Ok(())
        }
    }
}
