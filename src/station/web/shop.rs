//! The routes of the shop's own catalogue: importing it, reviewing it, scanned codes and try-ons.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use axum::extract::multipart::MultipartRejection;
use axum::extract::{Multipart, State};
use axum::http::HeaderMap;
use serde::Deserialize;
use serde_json::{Value, json};

use super::answer::{Answer, Call, Failure, accepted, csv, json, open_job, typed};
use super::upload::{is_on, take_in};
use crate::shop::review::{self, Medium};
use crate::station::daemon::hub::Hub;
use crate::station::daemon::jobs::{JobState, Plan};

/// A feed may come with its photos.
const MOST_FIELDS: usize = 10_000;
const TRY_ON_COLUMNS: [&str; 5] = ["product", "title", "last_7_days", "last_30_days", "total"];

/// As a job, the import reads only the files that came with it and reaches no private address.
pub async fn receive(
    State(hub): State<Arc<Hub>>,
    headers: HeaderMap,
    sent: Result<Multipart, MultipartRejection>,
) -> Answer {
    let mut plan = Plan::new(&hub, &["shop", "import", "--images=."])?;
    let form = take_in(&hub, &headers, sent, plan.folder.path(), MOST_FIELDS).await?;
    let mut verb = "Import";
    for (key, text) in form.texts {
        let option = match key.as_str() {
            "currency" | "site" => text.map(|text| format!("--{key}={text}")),
            "dry_run" | "partial" | "again" => is_on(text).then(|| format!("--{}", key.replace('_', "-"))),
            _ => return Err(Failure::new(400, format!("there is no field {key:.40}"))),
        };
        if option.as_deref() == Some("--dry-run") {
            verb = "Dry run of";
        }
        plan.arguments.extend(option.map(Into::into));
    }
    let named = form.files.iter().find(|(field, _)| field == "feed");
    let (_, feed) = named.ok_or(Failure::new(400, "send the export as the file `feed`, and any photos as `file`"))?;
    plan.arguments.push(format!("./{feed}").into());
    let job = open_job(&hub, format!("{verb} {feed}"), JobState::Queued)?;
    hub.jobs.enqueue(job.id, plan);
    accepted(&job)
}

pub fn review(Call { hub, .. }: &Call) -> Answer {
    let page = review::page(&hub.store()?, &hub.data, Medium::Console)
        .map_err(|cause| Failure::new(500, format!("{cause:#}")))?;
    Ok(typed("text/html; charset=utf-8", page))
}

pub fn comparison(call: &Call) -> Answer {
    let store = call.hub.store()?;
    let name = &call.names[0];
    let picture = review::current_comparison(&store, &call.hub.data, &store.listing(name)?);
    Ok(typed("image/jpeg", picture.map_err(|cause| Failure::new(409, format!("{cause:#}")))?))
}

pub fn barcode(call: &Call) -> Answer {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Scanned {
        code: String,
    }
    let Scanned { code } = call.json()?;
    let carousel = &call.hub.carousel;
    if !carousel.put_on_scanned(&code) {
        return Err(Failure::new(404, "no garment on offer has that code"));
    }
    json(json!({ "garments": carousel.worn() }))
}

/// A row for each product that was tried on, the most tried first. Its colours count together.
fn try_on_rows(hub: &Hub) -> Result<Vec<Value>, Failure> {
    let store = hub.store()?;
    let listings = HashMap::<_, _>::from_iter(store.list()?.into_iter().map(|own| (own.name.clone(), own)));
    let mut products = BTreeMap::<String, (String, [u64; 3])>::new();
    for tried in store.try_ons()? {
        let listing = listings.get(&tried.garment);
        let label = listing.map(|own| &own.details.label);
        let article = listing.and_then(|own| own.article.as_ref());
        let product = article
            .map(|own| &own.product)
            .or(label.and_then(|own| own.colourway_of.as_ref()))
            .unwrap_or(&tried.garment);
        let title = label.and_then(|own| own.title.as_ref()).unwrap_or(product);
        let (_, counts) = products.entry(product.clone()).or_insert((title.clone(), [0; 3]));
        counts
            .iter_mut()
            .zip([tried.last_7_days, tried.last_30_days, tried.total])
            .for_each(|(sum, count)| *sum += count);
    }
    let mut rows = Vec::from_iter(products);
    rows.sort_by_key(|(_, (_, [_, month, total]))| std::cmp::Reverse((*month, *total)));
    let row = |(product, (title, counts)): (String, (String, [u64; 3]))| {
        Value::from_iter(
            TRY_ON_COLUMNS
                .into_iter()
                .zip([product, title].map(Value::from).into_iter().chain(counts.map(Value::from))),
        )
    };
    Ok(rows.into_iter().map(row).collect())
}

pub fn try_ons(call: &Call) -> Answer {
    let limit = call.count("limit")?.unwrap_or(usize::MAX);
    json(Vec::from_iter(try_on_rows(&call.hub)?.into_iter().take(limit)))
}

pub fn try_on_table(call: &Call) -> Answer {
    csv(&TRY_ON_COLUMNS, try_on_rows(&call.hub)?.into_iter())
}
