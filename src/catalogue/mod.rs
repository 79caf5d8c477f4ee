//! Shares garments between stations. Each garment file is named by its SHA-256, and an index that is written last
//! lists them, so a reader sees a whole catalogue or the one before.

mod index;
mod shelf;

use std::collections::{HashMap, HashSet};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use fitroom_db::{Listing, Store, WhenTaken};
use serde::Serialize;

use crate::assets::sha256;
use crate::wardrobe::Progress;
use index::{Entry, INDEX};
pub use shelf::Shelf;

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

/// Writes a garment's file as a catalogue holds it.
fn pack(store: &Store, name: &str, path: &Path) -> Result<Entry> {
    let Listing { mut article, doubt, is_sold_out, size_chart, .. } = store.listing(name)?;
    let mut garment = store.load(name)?;
    let label = std::mem::take(&mut garment.details.label);
    article.iter_mut().for_each(|article| article.is_sold_out = is_sold_out);
    Store::write_bundle(name, garment, path)?;
    Ok(Entry {
        name: name.to_owned(),
        sha256: sha256(path)?,
        size_bytes: path.metadata()?.len(),
        label,
        article,
        doubt,
        size_chart,
    })
}

/// Sends the files that the catalogue lacks.
fn upload(store: &Store, shelf: &Shelf, names: &[String], progress: Progress) -> Result<(Vec<Entry>, Tally)> {
    let scratch = store.scratch()?;
    let path = scratch.path().join("garment");
    let mut entries = Vec::new();
    let mut tally = Tally::default();
    for (done, name) in names.iter().enumerate() {
        progress("pushing", done, Some(names.len()));
        let entry = pack(store, name, &path)?;
        let is_there = shelf.size_bytes(&entry.object())? == Some(entry.size_bytes);
        if is_there { &mut tally.unchanged } else { &mut tally.transferred }.push(name.clone());
        (!is_there).then(|| shelf.upload(&entry.object(), &path)).transpose()?;
        entries.push(entry);
    }
    Ok((entries, tally))
}

/// `kept` with each of `pushed` added, or put by `merge` in the place of its namesake.
fn merged(kept: &[Entry], pushed: &[Entry], merge: impl Fn(&Entry, &Entry) -> Entry) -> Vec<Entry> {
    let mut entries = kept.to_vec();
    let mut places = HashMap::<_, _>::from_iter(kept.iter().enumerate().map(|(place, entry)| (&entry.name, place)));
    for entry in pushed {
        match *places.entry(&entry.name).or_insert(entries.len()) {
            place if place < entries.len() => entries[place] = merge(&entries[place], entry),
            _ => entries.push(entry.clone()),
        }
    }
    entries
}

/// Adds or updates some garments, or with no `names` all that staff have not hidden. `prune` removes all others.
pub fn push(store: &Store, shelf: &Shelf, names: &[String], prune: bool, progress: Progress) -> Result<Tally> {
    let shown = Vec::from_iter(store.list()?.into_iter().filter(|own| !own.is_hidden_by_staff).map(|own| own.name));
    let names = if names.is_empty() { &shown } else { names };
    ensure!(!names.is_empty(), "the store has no garments to push");
    // A catalogue that is damaged or too new should not cost the uploads.
    index::read(shelf)?;
    let (pushed, mut tally) = upload(store, shelf, names, progress)?;
    let [before, after] =
        index::change(shelf, |old| merged(if prune { &[] } else { old }, &pushed, |_, new| new.clone()))?;
    let used = HashSet::<_>::from_iter(after.iter().map(|entry| &entry.sha256));
    for old in before.iter().filter(|old| prune && !used.contains(&old.sha256)) {
        // Nothing names it any more, so a failure costs only space.
        let _ = shelf.delete(&old.object());
        tally.removed.extend((!names.contains(&old.name)).then(|| old.name.clone()));
    }
    Ok(tally)
}

/// As [`push`], for an import that nobody attends: what staff have accepted or relabelled in the catalogue stays so.
pub(crate) fn push_imported(store: &Store, shelf: &Shelf, names: &[String], progress: Progress) -> Result<Tally> {
    let merge = |old: &Entry, new: &Entry| {
        let mut entry = Entry { size_chart: new.size_chart.clone().or_else(|| old.size_chart.clone()), ..new.clone() };
        entry.doubt.take_if(|_| old.sha256 == new.sha256 && old.doubt.is_none());
        let is_as_imported = |article: &&fitroom_db::Article| {
            new.label.title.as_ref() == Some(&article.title) && new.label.price == article.price
        };
        if let Some(article) = new.article.as_ref().filter(is_as_imported) {
            entry.label.clone_from(&old.label);
            entry.label.follow(old.article.as_ref(), article);
        }
        entry
    };
    let (pushed, tally) = upload(store, shelf, names, progress)?;
    index::change(shelf, |old| merged(old, &pushed, merge)).map(|_| tally)
}

/// Takes what a catalogue says of a garment. A garment that was accepted here stays so until its pictures change.
fn describe(store: &Store, entry: &Entry, is_fetched: bool) -> fitroom_db::Result<()> {
    entry.article.iter().try_for_each(|article| store.set_article(&entry.name, article))?;
    store.set_size_chart(&entry.name, entry.size_chart.as_deref())?;
    store.relabel(&entry.name, |label| label.clone_from(&entry.label))?;
    if is_fetched || entry.doubt.is_none() { store.set_doubt(&entry.name, entry.doubt.as_deref()) } else { Ok(()) }
}

/// Downloads and checks all that is new, and then makes every change to the store at once. Garments that came from
/// this catalogue and have left it are removed. The station's own are replaced only with `replace`.
pub fn pull(store: &Store, shelf: &Shelf, replace: bool, progress: Progress) -> Result<Tally> {
    let (entries, _) = index::read(shelf)?.with_context(|| format!("there is no {INDEX}; push to it first"))?;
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
                let is_accepted = own.doubt.is_some() && entry.doubt.is_none();
                let is_changed = own.details.label != entry.label
                    || own.article != entry.article
                    || own.size_chart != entry.size_chart
                    || is_accepted;
                relabelled.extend(is_changed.then_some(entry));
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
            describe(store, entry, true)?;
        }
        relabelled.iter().try_for_each(|entry| describe(store, entry, false))?;
        tally.removed.iter().try_for_each(|name| store.remove(name))
    })?;
    Ok(tally)
}
