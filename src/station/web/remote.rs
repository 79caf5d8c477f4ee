//! The routes of a shopper's phone. They give the garments on offer, change the outfit and advise a size, and show nobody.

use std::collections::BTreeSet;

use axum::http::StatusCode;
use axum::response::{Html, IntoResponse};
use fitroom_capture::picture::encode_jpeg;
use fitroom_db::Kind;
use html_escape::encode_quoted_attribute;
use serde::Deserialize;
use serde_json::{Value, json};

use super::answer::{Answer, Call, Failure, json, typed};
use crate::body::fit::Stated;
use crate::shop::Search;
use crate::station::daemon::rail::{Item, Rail};
use crate::station::daemon::sizing::advice;
use crate::station::kiosk::{Phrase, Words};

const PAGE_LENGTH: usize = 24;
const LETTER_SIZES: [&str; 9] = ["XXS", "XS", "S", "M", "L", "XL", "XXL", "2XL", "3XL"];
/// What the page says, by the names that it uses.
const PHRASES: [(&str, Phrase); 17] = [
    ("browse", Phrase::Browse),
    ("search", Phrase::Search),
    ("everything", Phrase::Everything),
    ("any_colour", Phrase::AnyColour),
    ("any_size", Phrase::AnySize),
    ("nothing_found", Phrase::NothingFound),
    ("show_more", Phrase::ShowMore),
    ("take_off", Phrase::TakeOff),
    ("save_look", Phrase::SaveLook),
    ("my_looks", Phrase::MyLooks),
    ("remove", Phrase::Remove),
    ("visit_ended", Phrase::VisitEnded),
    ("my_size", Phrase::MySize),
    ("size_invitation", Phrase::SizeInvitation),
    ("size_wait", Phrase::SizeWait),
    ("your_height", Phrase::YourHeight),
    ("your_weight", Phrase::YourWeight),
];

/// Runs `work` only while the visit of the path's secret lasts.
fn during<T>(call: &Call, work: impl FnOnce() -> T) -> Result<T, Failure> {
    let is_there = call.hub.state().has_shopper;
    is_there
        .then(|| call.hub.remote.during(&call.names[0], work))
        .flatten()
        .ok_or(Failure::new(410, "this visit has ended"))
}

/// After the visit the page still opens, for the looks that the phone has kept.
pub fn page(call: &Call) -> Answer {
    let words = &call.hub.config.words;
    let phrases = Value::from_iter(PHRASES.map(|(name, phrase)| (name, words.phrase(phrase))));
    let page = include_str!("remote.html").replace("{words}", &encode_quoted_attribute(&phrases.to_string()));
    let status = if call.hub.remote.greet(&call.names[0]) { StatusCode::OK } else { StatusCode::GONE };
    Ok((status, Html(page)).into_response())
}

fn described(item: &Item) -> Value {
    let article = item.article.as_deref();
    json!({
        "name": item.name, "title": item.tag.title, "price": item.tag.price, "kind": item.kind,
        "colour": article.and_then(|own| own.colour.as_ref()), "page": article.and_then(|own| own.page.as_ref()),
        "sizes": article.map_or(&[][..], |own| &own.sizes), "has_size_chart": item.size_chart.is_some(),
    })
}

pub fn garments(call: &Call) -> Answer {
    let search = Search::new(call.asked("q"));
    let offset = call.count("offset")?.unwrap_or(0);
    let [kind, colour, size] =
        ["kind", "colour", "size"].map(|name| Some(call.asked(name)).filter(|given| !given.is_empty()));
    let passes = |item: &&Item| {
        let article = item.article.as_deref();
        kind.is_none_or(|kind| item.kind.name() == kind)
            && colour.is_none_or(|colour| article.is_some_and(|own| own.colour.as_deref() == Some(colour)))
            && size.is_none_or(|size| article.is_some_and(|own| own.sizes.iter().any(|own| own == size)))
    };
    let find = |rail: &Rail| {
        let mut found =
            Vec::from_iter(rail.offered().filter(passes).filter_map(|item| Some((search.rank(&item.keywords)?, item))));
        found.sort_by_key(|(rank, _)| *rank);
        let page = found.iter().skip(offset).take(PAGE_LENGTH).map(|(_, item)| described(item));
        json!({ "total": found.len(), "garments": Value::from_iter(page) })
    };
    json(during(call, || call.hub.carousel.read(find))?)
}

fn filters_of(rail: &Rail, words: &Words) -> Value {
    let articles = || rail.offered().filter_map(|item| item.article.as_deref());
    let kinds = Kind::ALL.into_iter().filter(|&kind| rail.offered().any(|item| item.kind == kind));
    let mut sizes = Vec::from_iter(BTreeSet::from_iter(articles().flat_map(|own| &own.sizes)));
    sizes.sort_by_key(|size| {
        (LETTER_SIZES.iter().position(|own| own.eq_ignore_ascii_case(size)).unwrap_or(LETTER_SIZES.len()), size.len())
    });
    json!({
        "kinds": Value::from_iter(kinds.map(|kind| (kind.name(), words.phrase(Phrase::of(kind))))),
        "colours": BTreeSet::from_iter(articles().filter_map(|own| own.colour.as_ref())),
        "sizes": sizes,
    })
}

pub fn filters(call: &Call) -> Answer {
    json(during(call, || call.hub.carousel.read(|rail| filters_of(rail, &call.hub.config.words)))?)
}

pub fn thumbnail(call: &Call) -> Answer {
    let carousel = &call.hub.carousel;
    let item = during(call, || carousel.item(&call.names[1]).filter(Item::is_offered))?;
    let store = call.hub.store()?;
    let thumbnail = item
        .and_then(|item| carousel.thumbnail(&store, &item))
        .ok_or(Failure::new(404, "that garment is not on offer"))?;
    Ok(typed("image/jpeg", encode_jpeg(&thumbnail, 85).unwrap_or_default()))
}

pub fn outfit(call: &Call) -> Answer {
    let worn = |rail: &Rail| Value::from_iter(rail.worn().into_iter().filter(|item| item.is_offered()).map(described));
    json(json!({ "garments": during(call, || call.hub.carousel.read(worn))? }))
}

pub fn change(call: &Call) -> Answer {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Change {
        put_on: Option<String>,
        take_off: Option<String>,
    }
    let Change { put_on, take_off } = call.json()?;
    let carousel = &call.hub.carousel;
    let change = || {
        take_off.iter().for_each(|name| carousel.take_off(name));
        put_on.is_none_or(|name| carousel.put_on(&name))
    };
    during(call, change)?.then_some(()).ok_or(Failure::new(404, "that garment is not on offer"))?;
    outfit(call)
}

/// The shopper's size in what they wear. It takes a few seconds the first time, and gives no measurements.
pub fn size(call: &Call) -> Answer {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Person {
        height_cm: Option<f32>,
        weight_kg: Option<f32>,
    }
    let Person { height_cm, weight_kg } = call.json()?;
    let stated = Stated { height_m: height_cm.map(|cm| cm / 100.0), weight_kg };
    if stated.height_m.is_some_and(|m| !Stated::HEIGHTS_M.contains(&m))
        || weight_kg.is_some_and(|kg| !Stated::WEIGHTS_KG.contains(&kg))
    {
        return Err(Failure::new(400, "a height is from 100 to 240 cm, and a weight from 20 to 300 kg"));
    }
    let hub = &call.hub;
    let worn = during(call, || {
        hub.carousel.read(|rail| Vec::from_iter(rail.worn().into_iter().filter(|item| item.is_offered()).cloned()))
    })?;
    let body = worn.iter().any(|item| item.size_chart.is_some()).then(|| hub.sizing.measurements(&hub.assets, stated));
    let body = body.and_then(|body| body.inspect_err(|cause| tracing::info!(%cause, "no size could be advised")).ok());
    let texts = hub.config.words.texts();
    let advised = |item: &Item| {
        let lack = if body.is_none() && item.size_chart.is_some() { "size_unseen" } else { "size_no_chart" };
        let found = body.as_ref().and_then(|body| advice(item, body)).map(|advice| advice.to_json(&texts));
        let mut answer = found.unwrap_or_else(|| json!({ "sizes": [], "remarks": [], "advice": [texts.get(lack)] }));
        answer["name"] = item.name.as_str().into();
        answer["title"] = item.tag.title.as_str().into();
        answer
    };
    // The shopper may have left meanwhile.
    json(during(call, || json!({ "garments": Value::from_iter(worn.iter().map(advised)) }))?)
}
