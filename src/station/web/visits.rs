//! What shows shoppers: scans, recordings, photos and their links.

use axum::http::StatusCode;
use axum::response::{Html, IntoResponse};
use serde::Deserialize;
use serde_json::{Value, json};

use super::answer::{Answer, Call, Failure, csv, download, json, nothing, typed};
use super::control::start_scan;
use crate::body::tape::{MAIN, MEASURES};
use crate::station::daemon::hub::TaskKind;
use crate::station::daemon::retention::{self, Recording};

const EXPIRED: &str = "<!doctype html><meta name=viewport content='width=device-width'><title>Expired</title>\
<p style='font:1.2rem system-ui;margin:30vh 2rem;text-align:center'>This link has expired, and what it led to is erased.";

pub fn follow_link(call: &Call) -> Answer {
    Ok(match call.hub.links.get(&call.names[0]) {
        Some((media_type, bytes)) => typed(media_type, bytes),
        None => (StatusCode::NOT_FOUND, Html(EXPIRED)).into_response(),
    })
}

pub fn erase_links(call: &Call) -> Answer {
    call.hub.links.clear();
    nothing()
}

pub fn photo(Call { hub, .. }: &Call) -> Answer {
    let mut state = hub.state();
    state.wants_photo = state.has_shopper && state.task.kind().is_none() && hub.config.privacy.photos;
    if state.wants_photo {
        nothing()
    } else {
        Err(Failure::new(409, "nobody is at the mirror, or photos are switched off"))
    }
}

pub fn scans(call: &Call) -> Answer {
    json(call.hub.store()?.scans()?)
}

pub fn table(call: &Call) -> Answer {
    let measures = Vec::from_iter(MEASURES.iter().take(MAIN).map(|measure| format!("{}_cm", measure.0)));
    let row = |scan: fitroom_db::ScanListing| {
        let figures = measures.iter().map(|name| (name.as_str(), scan.summary["measurements"][name].clone()));
        Value::from_iter(figures.chain([("name", scan.name.clone().into()), ("made", scan.made.clone().into())]))
    };
    csv(
        &Vec::from_iter(["name", "made"].into_iter().chain(measures.iter().map(String::as_str))),
        call.hub.store()?.scans()?.into_iter().map(row),
    )
}

pub fn scan(call: &Call) -> Answer {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Wish {
        name: Option<String>,
    }
    start_scan(&call.hub, call.json::<Wish>()?.name)?;
    Ok((StatusCode::ACCEPTED, super::control::mode(call)?).into_response())
}

pub fn one_scan(call: &Call) -> Answer {
    let found = call.hub.store()?.scans()?.into_iter().find(|scan| scan.name == call.names[0]);
    json(found.ok_or_else(|| fitroom_db::Error::UnknownScan(call.names[0].clone()))?)
}

pub fn scan_file(call: &Call) -> Answer {
    let found = call.hub.store()?.scan_files(&call.names[0])?.into_iter().find(|(name, _)| *name == call.names[1]);
    let (name, bytes) = found.ok_or(Failure::new(404, "the scan has no such file"))?;
    Ok(typed(if name.ends_with(".html") { "text/html; charset=utf-8" } else { "application/octet-stream" }, bytes))
}

pub fn erase_scan(call: &Call) -> Answer {
    call.hub.store()?.erase_scan(&call.names[0])?;
    nothing()
}

pub fn recordings(call: &Call) -> Answer {
    let entry = |own: &Recording| json!({ "name": own.name, "size_bytes": own.size_bytes, "age_s": own.age_s as u64 });
    json(Value::from_iter(retention::recordings(&call.hub).iter().map(entry)))
}

/// Only what the folder lists, so no name leads out of it.
fn named(call: &Call) -> Result<Recording, Failure> {
    retention::recordings(&call.hub)
        .into_iter()
        .find(|own| own.name == call.names[0])
        .ok_or(Failure::new(404, "there is no such recording"))
}

pub fn recording(call: &Call) -> Answer {
    download(std::fs::File::open(named(call)?.path)?, &format!("{}.mcap", call.names[0]))
}

pub fn erase_recording(call: &Call) -> Answer {
    let recording = named(call)?;
    if recording.age_s < 5.0 && call.hub.state().task.kind() == Some(TaskKind::Record) {
        return Err(Failure::new(409, "it is still being recorded; switch the mode first"));
    }
    // One that was just ended may still be closing.
    (0..100)
        .take_while(|_| recording.age_s < 5.0 && call.hub.state().is_on_task)
        .for_each(|_| std::thread::sleep(std::time::Duration::from_millis(50)));
    retention::erase(&recording.path)?;
    nothing()
}
