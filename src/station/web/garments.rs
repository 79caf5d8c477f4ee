//! The garments' routes.

use std::collections::HashMap;
use std::ffi::OsString;

use fitroom_capture::picture::encode_jpeg;
use fitroom_db::{Kind, Label, Listing, Store, WhenTaken};
use serde::Deserialize;
use serde_json::Value;

use super::answer::{Answer, Call, Failure, accepted, csv, download, json, nothing, open_job, typed};
use super::control::{Names, checked_seconds, send_on};
use crate::shop::{Keywords, Search};
use crate::station::daemon::hub::{Hub, Task};
use crate::station::daemon::job_runner::pull_catalogue;
use crate::station::daemon::jobs::{JobState, Plan};
use crate::station::daemon::rail::Item;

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

/// As the API gives them, with what the rail has found wrong with each.
fn described<'a>(hub: &Hub, listings: impl IntoIterator<Item = &'a Listing>) -> Vec<Value> {
    let faulty = |item: &Item| Some((item.revision.clone(), item.fault.clone()?));
    let faults: HashMap<_, _> = hub.carousel.read(|rail| rail.items.iter().filter_map(faulty).collect());
    let describe = |listing: &Listing| {
        let mut garment = listing.to_json();
        garment["fault"] = faults.get(&listing.revision).cloned().into();
        garment
    };
    listings.into_iter().map(describe).collect()
}

/// With `q`, `show`, `offset` and `limit`, only some. `X-Total-Count` says how many there are before the last two.
pub fn list(call: &Call) -> Answer {
    let is_shown: fn(&Listing) -> bool = match call.asked("show") {
        "" | "all" => |_| true,
        "offered" => |own| !own.is_hidden,
        "hidden" => |own| own.is_hidden,
        "review" => |own| own.doubt.is_some(),
        _ => return Err(Failure::new(400, "show can be all, offered, hidden or review")),
    };
    let offset = call.count("offset")?.unwrap_or(0);
    let limit = call.count("limit")?.unwrap_or(usize::MAX);
    let search = Some(call.asked("q")).filter(|typed| !typed.is_empty()).map(Search::new);
    let rank = |own: &Listing| search.as_ref().map_or(Some(0), |search| search.rank(&Keywords::of(own)));
    let mut found = Vec::from_iter(
        call.hub.store()?.list()?.into_iter().filter(is_shown).filter_map(|own| Some((rank(&own)?, own))),
    );
    found.sort_by_key(|(rank, _)| *rank);
    let mut response = json(described(&call.hub, found.iter().skip(offset).take(limit).map(|(_, own)| own)))?;
    response.headers_mut().insert("x-total-count", found.len().into());
    Ok(response)
}

/// Answers once the rail has followed a change.
fn then(call: &Call, answer: fn(&Call) -> Answer) -> Answer {
    call.hub.carousel.refresh(&call.hub.store()?)?;
    answer(call)
}

pub fn table(call: &Call) -> Answer {
    csv(
        &["name", "kind", "title", "price", "colourway_of", "hidden", "frames", "size_bytes", "verdict"],
        described(&call.hub, &call.hub.store()?.list()?).into_iter(),
    )
}

pub fn one(call: &Call) -> Answer {
    json(&described(&call.hub, [&call.hub.store()?.listing(&call.names[0])?])[0])
}

pub fn change(call: &Call) -> Answer {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Change {
        title: Option<String>,
        price: Option<String>,
        hidden: Option<bool>,
        #[serde(default)]
        accepted: bool,
        /// Places later in the order, or earlier if negative.
        move_by: Option<isize>,
    }
    let Change { title, price, hidden, accepted, move_by } = call.json()?;
    let store = call.hub.store()?;
    let name = &call.names[0];
    store.atomically(|| {
        store.relabel(name, |label| label.amend(title.as_deref(), price.as_deref()))?;
        accepted.then(|| store.set_doubt(name, None)).transpose()?;
        move_by.map(|steps| store.move_by(name, steps)).transpose()?;
        hidden.map_or(Ok(()), |is_hidden| store.set_hidden(name, is_hidden))
    })?;
    then(call, one)
}

pub fn remove(call: &Call) -> Answer {
    call.hub.store()?.remove(&call.names[0])?;
    nothing()
}

pub fn reorder(call: &Call) -> Answer {
    call.hub.store()?.reorder(&call.json::<Names>()?.garments)?;
    then(call, list)
}

pub fn thumbnail(call: &Call) -> Answer {
    let store = call.hub.store()?;
    let carousel = &call.hub.carousel;
    let thumbnail = carousel.thumbnail(&store, &carousel.current(&store, &call.names[0])?);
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
