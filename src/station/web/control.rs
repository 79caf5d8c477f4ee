//! The station's health, mode, outfit and jobs.

use axum::http::StatusCode;
use axum::response::IntoResponse;
use fitroom_capture::picture::encode_jpeg;
use serde::Deserialize;
use serde_json::{Value, json};

use super::answer::{Answer, Call, Failure, json, typed};
use crate::station::daemon::config::StationMode;
use crate::station::daemon::hub::{Hub, StationState, Task, TaskKind};
use crate::station::daemon::retention::recording_path;
use crate::station::daemon::sensor_news;

const PREVIEW_PX: usize = 960;
const MOST_WORN: usize = 8;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Names {
    pub garments: Vec<String>,
}

fn mode_of(state: &StationState) -> Value {
    match state.task.kind() {
        None => json!(state.mode),
        Some(TaskKind::Record) => json!("record"),
        Some(TaskKind::Scan) => json!("scan"),
        Some(TaskKind::Checkup) => json!("checkup"),
    }
}

pub fn health(call: &Call) -> Answer {
    match call.hub.state().is_flowing() {
        true => json(json!({ "ok": true })),
        false => {
            Ok((StatusCode::SERVICE_UNAVAILABLE, axum::Json(json!({ "ok": false, "error": "no frames are flowing" })))
                .into_response())
        }
    }
}

pub fn metrics(call: &Call) -> Answer {
    Ok(typed("application/openmetrics-text; version=1.0.0; charset=utf-8", call.hub.metrics.text()))
}

pub fn status(Call { hub, .. }: &Call) -> Answer {
    let free_bytes = crate::system::machine::free_bytes(&hub.data);
    let outfit = hub.carousel.worn();
    let sensor_trouble = sensor_news::trouble();
    let state = hub.state();
    let trouble = state.trouble.clone().or(sensor_trouble).or_else(|| state.window_trouble.clone());
    json(json!({
        "ok": state.is_flowing(), "mode": mode_of(&state), "trouble": trouble, "last_error": state.task_error,
        "shopper": state.has_shopper, "offers_result": state.offers_result, "outfit": outfit, "showing": state.showing,
        "frames": hub.metrics.frames.get(), "frames_per_s": hub.metrics.frames_per_s(), "uptime_s": hub.started.elapsed().as_secs(),
        "free_bytes": free_bytes, "links": hub.links.expire(), "links_url": hub.links.base_url,
        "has_catalogue": hub.config.catalogue.url.is_some(), "version": env!("CARGO_PKG_VERSION"),
    }))
}

pub fn preview(call: &Call) -> Answer {
    let (picture, _) = call
        .hub
        .next_picture(0, std::time::Duration::from_secs(2))
        .ok_or(Failure::new(503, "there is no picture yet"))?;
    // By a whole factor, which is several times quicker.
    let shrink = picture.width().max(picture.height()).div_ceil(PREVIEW_PX);
    Ok(typed(
        "image/jpeg",
        encode_jpeg(&picture.resized(picture.width() / shrink, picture.height() / shrink), 80).unwrap_or_default(),
    ))
}

pub fn mode(call: &Call) -> Answer {
    json(json!({ "mode": mode_of(&call.hub.state()) }))
}

pub fn send_on(hub: &Hub, task: Task) -> Result<(), Failure> {
    hub.send_on(task).then_some(()).ok_or(Failure::new(409, "the station is recording, scanning or checking already"))
}

pub fn checked_seconds(seconds: f64) -> Result<f64, Failure> {
    Some(seconds)
        .filter(|seconds| (1.0..=3600.0).contains(seconds))
        .ok_or(Failure::new(400, "a recording can last 1 to 3600 seconds"))
}

pub fn set_mode(call: &Call) -> Answer {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Wish {
        mode: String,
        name: Option<String>,
        seconds: Option<f64>,
    }
    let Wish { mode: wanted, name, seconds } = call.json()?;
    let hub = &call.hub;
    match wanted.as_str() {
        "mirror" => hub.switch(StationMode::Mirror),
        "booth" => hub.switch(StationMode::Booth),
        "scan" => super::control::start_scan(hub, name)?,
        "record" | "recording" => {
            let name = name.unwrap_or_else(|| {
                format!("recording-{}", std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis())
            });
            let path = recording_path(hub, &name)
                .ok_or(Failure::new(400, "a recording's name can have letters, digits, - and _"))?;
            if path.exists() {
                return Err(Failure::new(409, format!("a recording named {name:?} exists already")));
            }
            send_on(hub, Task::Record { path, seconds: checked_seconds(seconds.unwrap_or(300.0))?, job: None })?;
        }
        _ => return Err(Failure::new(400, "the modes are mirror, booth, record and scan")),
    }
    mode(call)
}

pub fn outfit(call: &Call) -> Answer {
    json(json!({ "garments": call.hub.carousel.worn() }))
}

pub fn wear(call: &Call) -> Answer {
    let Names { garments } = call.json()?;
    if garments.len() > MOST_WORN {
        return Err(Failure::new(400, format!("an outfit can have {MOST_WORN} garments at most")));
    }
    call.hub.carousel.wear(&call.hub.store()?, garments)?;
    outfit(call)
}

pub fn jobs(call: &Call) -> Answer {
    json(call.hub.jobs.list())
}

pub fn job(call: &Call) -> Answer {
    json(
        call.hub
            .jobs
            .list()
            .iter()
            .find(|job| call.names[0].parse() == Ok(job.id))
            .ok_or(Failure::new(404, "there is no such job"))?,
    )
}

pub fn cancel(call: &Call) -> Answer {
    call.names[0].parse().into_iter().for_each(|id| call.hub.jobs.cancel(id));
    job(call)
}

pub fn start_scan(hub: &Hub, name: Option<String>) -> Result<(), Failure> {
    if let Some(name) = &name {
        hub.store()?.check_scan_name(name)?;
        hub.config.privacy.keep_scans.then_some(()).ok_or(Failure::new(409, "this station keeps no scans"))?;
    }
    super::control::send_on(hub, Task::Scan(name))
}
