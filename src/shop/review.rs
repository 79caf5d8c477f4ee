//! The review page: each imported garment's photo beside it worn, with the doubtful ones first.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;
use fitroom_capture::picture::{Rgb, encode_jpeg};
use fitroom_capture::staged;
use fitroom_db::{Garment, Listing, Store};
use html_escape::encode_quoted_attribute as escaped;

use super::outcome::{Action, Summary};
use super::record::{Record, digest, key_of};
use crate::wardrobe::{on_mannequin, open_on_white, thumbnail};

/// In the store's folder.
const FOLDER: &str = "review";
const HALF_PX: (usize, usize) = (400, 500);
const JPEG_QUALITY: u8 = 85;
const MOST_LISTED: usize = 2000;

fn picture_name(name: &str) -> String {
    format!("{:.32}.jpg", digest(name))
}

fn comparison_path(data: &Path, name: &str) -> PathBuf {
    data.join(FOLDER).join(picture_name(name))
}

/// As a JPEG. Without its photo, the garment alone stands on the left.
fn comparison(photo: Option<&Path>, garment: &Garment) -> Result<Vec<u8>> {
    let source = photo.map_or_else(|| thumbnail(garment, HALF_PX.0), open_on_white)?;
    let scale = (HALF_PX.0 as f32 / source.width() as f32).min(HALF_PX.1 as f32 / source.height() as f32);
    let [width, height] = [source.width(), source.height()].map(|side| ((side as f32 * scale) as usize).max(1));
    let mut pair = Rgb::filled(2 * HALF_PX.0, HALF_PX.1, [255; 3]);
    pair.paste(
        &source.resized(width, height),
        HALF_PX.0.saturating_sub(width) / 2,
        HALF_PX.1.saturating_sub(height) / 2,
    );
    pair.paste(&on_mannequin(garment, HALF_PX)?, HALF_PX.0, 0);
    Ok(encode_jpeg(&pair, JPEG_QUALITY).unwrap_or_default())
}

pub(super) fn write_comparison(data: &Path, name: &str, photo: Option<&Path>, garment: &Garment) -> Result<()> {
    Ok(staged::write(&comparison_path(data, name), &comparison(photo, garment)?)?)
}

/// The import's own picture, unless the garment came from elsewhere or has been changed since.
pub fn current_comparison(store: &Store, data: &Path, listing: &Listing) -> Result<Vec<u8>> {
    let note = listing.article.as_ref().map(|article| store.note(&key_of(article))).transpose()?.flatten();
    let record = note.and_then(|note| serde_json::from_str::<Record>(&note).ok());
    let is_as_imported = record.is_some_and(|record| record.revision.as_ref() == Some(&listing.revision));
    let kept = std::fs::read(comparison_path(data, &listing.name)).ok().filter(|_| is_as_imported);
    kept.map_or_else(|| comparison(None, &store.load(&listing.name)?), Ok)
}

/// Where the page is read.
#[derive(Clone, Copy, PartialEq)]
pub enum Medium {
    File,
    /// With buttons.
    Console,
}

fn card(page: &mut String, listing: &Listing, medium: Medium) -> std::fmt::Result {
    let Listing { name, details, doubt, .. } = listing;
    let path =
        format!("/api/v1/garments/{}", percent_encoding::utf8_percent_encode(name, percent_encoding::NON_ALPHANUMERIC));
    let picture = if medium == Medium::File { picture_name(name) } else { format!("{path}/comparison") };
    let article = listing.article.as_ref();
    let state = if listing.is_sold_out { "sold out" } else { "hidden" };
    let facts = [
        details.label.price.as_deref(),
        Some(details.kind.name()),
        article.and_then(|own| own.colour.as_deref()),
        Some(name),
        (listing.is_hidden && doubt.is_none()).then_some(state),
    ];
    write!(
        page,
        "<li data-path=\"{path}\"><img src=\"{picture}\" alt=\"The photo, and the garment worn\" loading=\"lazy\" width=\"800\" height=\"500\">\
         <h3>{}</h3><p>{}</p>",
        escaped(details.label.title.as_ref().unwrap_or(name)),
        escaped(&Vec::from_iter(facts.into_iter().flatten()).join(" · "))
    )?;
    doubt.iter().try_for_each(|doubt| write!(page, "<p class=\"doubt\">{}</p>", escaped(doubt)))?;
    let described = article.map(|own| &own.description).filter(|text| !text.is_empty());
    described
        .iter()
        .try_for_each(|text| write!(page, "<details><summary>Description</summary>{}</details>", escaped(text)))?;
    if medium == Medium::Console && doubt.is_some() {
        page.push_str("<p class=\"choice\"><button value=\"accept\">Accept</button> <button value=\"hide\">Keep it hidden</button></p>");
    }
    writeln!(page, "</li>")
}

fn body(page: &mut String, listings: &[Listing], runs: &[Summary], medium: Medium) -> std::fmt::Result {
    let (doubtful, others): (Vec<_>, Vec<_>) =
        listings.iter().filter(|own| own.article.is_some()).partition(|own| own.doubt.is_some());
    write!(page, "<h2>Waiting for you: {}</h2><p>Shoppers see none of these until you accept them", doubtful.len())?;
    page.push_str(match medium {
        Medium::File => " in the console, or with <code>fitroom shop accept NAME</code>.</p><ul>",
        Medium::Console => ".</p><ul>",
    });
    doubtful.into_iter().try_for_each(|own| card(page, own, medium))?;
    writeln!(page, "</ul><h2>Stocked: {}</h2><ul>", others.len())?;
    others.into_iter().try_for_each(|own| card(page, own, medium))?;
    let mut left_out = Vec::from_iter(runs.iter().flat_map(|run| &run.outcomes));
    left_out.sort_by_key(|own| own.action != Action::Failed);
    writeln!(page, "</ul><h2>Not stocked by the last import: {}</h2><table>", left_out.len())?;
    for own in left_out.into_iter().take(MOST_LISTED) {
        let [title, name, reason] = [&own.title, &own.name, own.reason.as_deref().unwrap_or_default()].map(escaped);
        writeln!(page, "<tr><td>{title}<br><small>{name}</small><td>{}<td>{reason}", own.action.name())?;
    }
    let problems = runs.iter().flat_map(|run| &run.problems).take(MOST_LISTED);
    problems.into_iter().try_for_each(|problem| writeln!(page, "<tr><td>The feed<td><td>{}", escaped(problem)))?;
    writeln!(page, "</table>")
}

/// What each shard of the last import left out.
fn last_runs(data: &Path) -> Vec<Summary> {
    let files = std::fs::read_dir(data.join(FOLDER)).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut reports = Vec::from_iter(files.filter(|path| path.extension().is_some_and(|own| own == "json")));
    reports.sort();
    reports.iter().filter_map(|path| serde_json::from_slice(&std::fs::read(path).ok()?).ok()).collect()
}

pub fn page(store: &Store, data: &Path, medium: Medium) -> Result<String> {
    let mut page = include_str!("review.html").to_owned();
    if medium == Medium::Console {
        page.push_str("<script src=\"/review.js\" defer></script><p><a href=\"/\">Back to the console</a></p>\n");
    }
    body(&mut page, &store.list()?, &last_runs(data), medium)?;
    Ok(page)
}

/// Writes the page as a file, and returns its path.
pub fn write_page(store: &Store, data: &Path) -> Result<PathBuf> {
    let path = data.join(FOLDER).join("index.html");
    // Garments that were pulled from a catalogue have no picture yet. A damaged one gets none.
    for own in store.list()?.iter().filter(|own| own.article.is_some() && !comparison_path(data, &own.name).exists()) {
        crate::stop::check()?;
        let _ = store.load(&own.name).map(|garment| write_comparison(data, &own.name, None, &garment));
    }
    staged::write(&path, page(store, data, Medium::File)?.as_bytes())?;
    Ok(path)
}

/// Keeps what a shard left out, in place of what a run with another number of shards did.
pub fn note_run(data: &Path, summary: &Summary, shard: super::shard::Shard) -> Result<()> {
    let folder = data.join(FOLDER);
    let ending = format!("-of-{}.json", shard.count);
    for path in std::fs::read_dir(&folder).into_iter().flatten().flatten().map(|entry| entry.path()) {
        if path.to_str().is_some_and(|name| name.ends_with(".json") && !name.ends_with(&ending)) {
            // Another shard may have been quicker.
            let _ = std::fs::remove_file(path);
        }
    }
    let outcomes = Vec::from_iter(summary.outcomes.iter().filter(|own| !own.action.is_stocked()));
    let left_out = serde_json::json!({ "outcomes": outcomes, "problems": if shard.number == 1 { &summary.problems[..] } else { &[] } });
    Ok(staged::write(&folder.join(format!("{}{ending}", shard.number)), &serde_json::to_vec(&left_out)?)?)
}
