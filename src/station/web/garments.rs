//! The garments' routes.

use std::ffi::OsString;

use fitroom_capture::picture::encode_jpeg;
use fitroom_db::{Kind, Label, Listing, Store, WhenTaken};
use serde::Deserialize;
use serde_json::Value;

use super::answer::{Answer, Call, Failure, accepted, csv, download, json, nothing, open_job, typed};
use super::control::{Names, checked_seconds, send_on};
use crate::station::daemon::hub::{Hub, Task};
use crate::station::daemon::job_runner::pull_catalogue;
use crate::station::daemon::jobs::{JobState, Plan};

/// The time to walk from the console to the sensor. It is recorded, but not used.
const LEAD_IN_S: f64 = 5.0;

/// What is said of a garment that is to be added.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct GarmentOrder {
    pub name: Option<String>,
    pub kind: Option<Kind>,
    pub title: Option<String>,
    pub price: Option<String>,
    pub replace: bool,
    seconds: Option<f64>,
}

fn check_name(store: &Store, name: &str, replace: bool) -> Result<(), Failure> {
    // Browsers would fold these into the path before them.
    if name.split(['/', '\\']).any(|part| [".", ".."].contains(&part)) {
        return Err(Failure::new(400, format!("{name:?} cannot be a name")));
    }
    Ok(store.check_name(name, if replace { WhenTaken::Replace } else { WhenTaken::Refuse })?)
}

impl GarmentOrder {
    /// The options of `garment add` and `garment import`. Each has its value after `=`, so none is taken for an option.
    pub fn options(&self, hub: &Hub) -> Result<Vec<OsString>, Failure> {
        self.name.iter().try_for_each(|name| check_name(&hub.store()?, name, self.replace))?;
        Label { title: self.title.clone(), price: self.price.clone(), colourway_of: None }.check()?;
        let words = [("title", &self.title), ("price", &self.price)]
            .map(|(key, text)| text.as_ref().map(|text| format!("--{key}={text}")));
        Ok(words.into_iter().flatten().chain(self.replace.then(|| "--replace".to_owned())).map(Into::into).collect())
    }

    /// What follows `garment add`, up to its inputs.
    pub fn adding(&self, hub: &Hub) -> Result<Vec<OsString>, Failure> {
        let name = self.name.as_ref().ok_or(Failure::new(400, "give the garment a name"))?;
        let kind = self.kind.map(|kind| format!("--kind={kind}").into());
        Ok(self.options(hub)?.into_iter().chain(kind).chain(["--".into(), name.into()]).collect())
    }
}

fn all(hub: &Hub) -> Result<Vec<Value>, Failure> {
    let store = hub.store()?;
    hub.carousel.refresh(&store)?;
    let described = |listing: &Listing| {
        let mut garment = listing.to_json();
        garment["fault"] = hub.carousel.item(&listing.name).and_then(|item| item.fault).into();
        garment
    };
    Ok(store.list()?.iter().map(described).collect())
}

fn unknown(call: &Call) -> Failure {
    Failure::new(404, format!("there is no garment named {:?}", call.names[0]))
}

pub fn list(call: &Call) -> Answer {
    json(all(&call.hub)?)
}

pub fn table(call: &Call) -> Answer {
    csv(
        &["name", "kind", "title", "price", "colourway_of", "hidden", "frames", "size_bytes", "verdict"],
        all(&call.hub)?.into_iter(),
    )
}

pub fn one(call: &Call) -> Answer {
    json(all(&call.hub)?.iter().find(|garment| garment["name"] == call.names[0]).ok_or_else(|| unknown(call))?)
}

pub fn change(call: &Call) -> Answer {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Change {
        title: Option<String>,
        price: Option<String>,
        hidden: Option<bool>,
    }
    let Change { title, price, hidden } = call.json()?;
    let store = call.hub.store()?;
    let name = &call.names[0];
    store.atomically(|| {
        store.relabel(name, |label| label.amend(title.as_deref(), price.as_deref()))?;
        hidden.map_or(Ok(()), |is_hidden| store.set_hidden(name, is_hidden))
    })?;
    one(call)
}

pub fn remove(call: &Call) -> Answer {
    call.hub.store()?.remove(&call.names[0])?;
    nothing()
}

pub fn reorder(call: &Call) -> Answer {
    call.hub.store()?.reorder(&call.json::<Names>()?.garments)?;
    list(call)
}

pub fn thumbnail(call: &Call) -> Answer {
    let store = call.hub.store()?;
    let carousel = &call.hub.carousel;
    carousel.refresh(&store)?;
    let thumbnail = carousel.thumbnail(&store, &carousel.item(&call.names[0]).ok_or_else(|| unknown(call))?);
    let thumbnail = thumbnail.ok_or(Failure::new(409, "the garment is damaged"))?;
    Ok(typed("image/jpeg", encode_jpeg(&thumbnail, 90).unwrap_or_default()))
}

pub fn bundle(call: &Call) -> Answer {
    let scratch = Plan::new(&call.hub, &[])?;
    let name = &call.names[0];
    let path = scratch.folder.path().join("bundle");
    call.hub.store()?.export(name, &path)?;
    download(std::fs::File::open(path)?, &format!("{name}.garment"))
}

pub fn dye(call: &Call) -> Answer {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Colourway {
        name: String,
        colour: String,
    }
    let Colourway { name, colour } = call.json()?;
    let hub = &call.hub;
    one(call)?;
    check_name(&hub.store()?, &name, false)?;
    crate::wardrobe::parse_colour(&colour).map_err(|cause| Failure::new(400, cause))?;
    let plan = Plan::new(hub, &["garment", "colourway", &format!("--colour={colour}"), "--", &call.names[0], &name])?;
    let job = open_job(hub, format!("Dye {name}"), JobState::Queued)?;
    hub.jobs.enqueue(job.id, plan);
    accepted(&job)
}

pub fn film(call: &Call) -> Answer {
    let order: GarmentOrder = call.json()?;
    let hub = &call.hub;
    let seconds = LEAD_IN_S + checked_seconds(order.seconds.unwrap_or(25.0))?;
    let mut plan = Plan::new(hub, &["garment", "add", &format!("--start={LEAD_IN_S}")])?;
    plan.arguments.extend(order.adding(hub)?.into_iter().chain(["footage.mcap".into()]));
    let job = open_job(hub, format!("Film {}", order.name.unwrap_or_default()), JobState::Recording)?;
    let task = Task::Record { path: plan.folder.path().join("footage.mcap"), seconds, job: Some((job.id, plan)) };
    send_on(hub, task).inspect_err(|_| hub.jobs.cancel(job.id))?;
    accepted(&job)
}

pub fn pull(call: &Call) -> Answer {
    accepted(
        &pull_catalogue(&call.hub)?
            .ok_or(Failure::new(409, "no catalogue is configured, or it is being pulled already"))?,
    )
}
