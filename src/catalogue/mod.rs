//! Shares garments between stations. Each garment file is named by its SHA-256, and an index that is written last
//! lists them, so a reader sees a whole catalogue or the one before.

mod shelf;

use std::path::Path;

use anyhow::{Context, Result, ensure};
use fitroom_db::{Label, Listing, Store, WhenTaken};
use object_store::UpdateVersion;
use serde::{Deserialize, Serialize};

use crate::assets::sha256;
use crate::wardrobe::Progress;
pub use shelf::Shelf;

const INDEX: &str = "catalogue.json";
const VERSION: u64 = 1;
const LARGEST_GARMENT_BYTES: u64 = 20 << 30;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Entry {
    name: String,
    sha256: String,
    size_bytes: u64,
    /// Apart from the file, so that a new price moves no pictures.
    label: Label,
}

impl Entry {
    fn object(&self) -> String {
        format!("garments/{}.garment", self.sha256)
    }
}

/// The names of the garments that each thing happened to.
#[derive(Default, Serialize)]
#[non_exhaustive]
pub struct Tally {
    pub transferred: Vec<String>,
    pub unchanged: Vec<String>,
    pub removed: Vec<String>,
    /// A station's own garments that have the name of one in the catalogue.
    pub kept_own: Vec<String>,
}

fn read_index(shelf: &Shelf) -> Result<Option<(Vec<Entry>, UpdateVersion)>> {
    let Some((bytes, version)) = shelf.read(INDEX)? else { return Ok(None) };
    let mut index: serde_json::Value = serde_json::from_slice(&bytes).with_context(|| format!("{INDEX} is damaged"))?;
    let format = index["version"].as_u64().with_context(|| format!("{INDEX} is not a fitroom catalogue"))?;
    ensure!(format <= VERSION, "catalogue version {format} needs a newer fitroom");
    let entries: Vec<Entry> =
        serde_json::from_value(index["garments"].take()).with_context(|| format!("{INDEX} is damaged"))?;
    let is_sound = |entry: &Entry| {
        entry.sha256.len() == 64
            && entry.sha256.bytes().all(|digit| digit.is_ascii_hexdigit())
            && entry.size_bytes < LARGEST_GARMENT_BYTES
    };
    ensure!(entries.iter().all(is_sound), "{INDEX} is damaged: a checksum or size is impossible");
    Ok(Some((entries, version)))
}

/// Writes a garment's file as a catalogue holds it.
fn pack(store: &Store, name: &str, path: &Path) -> Result<Entry> {
    let mut garment = store.load(name)?;
    let label = std::mem::take(&mut garment.details.label);
    Store::write_bundle(name, garment, path)?;
    Ok(Entry { name: name.to_owned(), sha256: sha256(path)?, size_bytes: path.metadata()?.len(), label })
}

/// Adds or updates some garments, or with no `names` all that are not hidden. `prune` removes all others.
pub fn push(store: &Store, shelf: &Shelf, names: &[String], prune: bool, progress: Progress) -> Result<Tally> {
    let visible = Vec::from_iter(store.list()?.into_iter().filter(|own| !own.is_hidden).map(|own| own.name));
    let names = if names.is_empty() { &visible } else { names };
    let scratch = store.scratch()?;
    let mut tally = Tally::default();
    ensure!(!names.is_empty(), "the store has no garments to push");
    let (before, version) = read_index(shelf)?.unzip();
    let path = scratch.path().join("garment");
    let before = before.unwrap_or_default();
    let mut entries = if prune { Vec::new() } else { before.clone() };
    for (done, name) in names.iter().enumerate() {
        progress("pushing", done, Some(names.len()));
        let entry = pack(store, name, &path)?;
        let is_there = shelf.size_bytes(&entry.object())? == Some(entry.size_bytes);
        if is_there { &mut tally.unchanged } else { &mut tally.transferred }.push(name.clone());
        (!is_there).then(|| shelf.upload(&entry.object(), &path)).transpose()?;
        match entries.iter_mut().find(|own| own.name == *name) {
            Some(own) => *own = entry,
            None => entries.push(entry),
        }
    }
    crate::stop::check()?;
    if entries != before {
        shelf.replace(
            INDEX,
            serde_json::to_vec_pretty(&serde_json::json!({ "version": VERSION, "garments": entries }))?,
            version,
        )?;
    }
    for old in before.iter().filter(|old| prune && entries.iter().all(|entry| entry.sha256 != old.sha256)) {
        // Nothing names it any more, so a failure costs only space.
        let _ = shelf.delete(&old.object());
        tally.removed.extend((!names.contains(&old.name)).then(|| old.name.clone()));
    }
    Ok(tally)
}

/// Downloads and checks all that is new, and then makes every change to the store at once. Garments that came from
/// this catalogue and have left it are removed. The station's own are replaced only with `replace`.
pub fn pull(store: &Store, shelf: &Shelf, replace: bool, progress: Progress) -> Result<Tally> {
    let (entries, _) = read_index(shelf)?.with_context(|| format!("there is no {INDEX}; push to it first"))?;
    let listings = store.list()?;
    let scratch = store.scratch()?;
    let mut tally = Tally::default();
    let origin_of = |entry: &Entry| format!("{} {}", entry.sha256, shelf.identity);
    let is_pulled = |own: &Listing| {
        own.origin.as_ref().and_then(|origin| origin.split_once(' ')).is_some_and(|(_, from)| from == shelf.identity)
    };
    let path_of = |entry: &Entry| scratch.path().join(&entry.sha256);
    let mut fetched = Vec::new();
    let mut relabelled = Vec::new();
    for (done, entry) in entries.iter().enumerate() {
        progress("pulling", done, Some(entries.len()));
        let is_same =
            || pack(store, &entry.name, &scratch.path().join("own")).is_ok_and(|own| own.sha256 == entry.sha256);
        let outcome = match listings.iter().find(|own| own.name == entry.name) {
            Some(own) if own.origin == Some(origin_of(entry)) && store.load(&own.name).is_ok() => {
                relabelled.extend((own.details.label != entry.label).then_some(entry));
                &mut tally.unchanged
            }
            Some(own) if !is_pulled(own) && is_same() => &mut tally.unchanged,
            Some(own) if !is_pulled(own) && !replace => &mut tally.kept_own,
            _ => {
                shelf
                    .download(&entry.object(), entry.size_bytes, &path_of(entry))
                    .with_context(|| entry.name.clone())?;
                ensure!(
                    sha256(&path_of(entry))? == entry.sha256,
                    "{}: its checksum does not match; nothing was changed",
                    entry.name
                );
                fetched.push(entry);
                &mut tally.transferred
            }
        };
        outcome.push(entry.name.clone());
    }
    let gone = listings.iter().filter(|own| is_pulled(own) && entries.iter().all(|entry| entry.name != own.name));
    tally.removed = gone.map(|own| own.name.clone()).collect();
    crate::stop::check()?;
    store.atomically(|| {
        for entry in &fetched {
            store.save(&entry.name, &store.read_bundle(&path_of(entry))?.1, WhenTaken::Replace)?;
            store.set_origin(&entry.name, &origin_of(entry))?;
        }
        fetched
            .iter()
            .chain(&relabelled)
            .try_for_each(|entry| store.relabel(&entry.name, |label| label.clone_from(&entry.label)))?;
        tally.removed.iter().try_for_each(|name| store.remove(name))
    })?;
    Ok(tally)
}
