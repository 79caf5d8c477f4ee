//! The rail as the station's threads share it. A thread of its own follows the store and keeps the worn garment's
//! neighbours loaded, so that the mirror never waits for a disk.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use anyhow::Result;
use crossbeam_channel::{Receiver, Sender, bounded};
use fitroom_capture::picture::Rgb;
use fitroom_db::Store;

use super::rail::{Chosen, Item, Rail};
use crate::mirror::Wearable;
use crate::mirror::pipeline::Outfit;
use crate::parallel::lock;
use crate::station::kiosk::{Offer, Wares};

const THUMBNAIL_PX: usize = 256;
/// Thumbnails are made ahead for this many of the first garments, and as many others are kept once they were asked for.
const KEPT_THUMBNAILS: usize = 100;
const MOST_TAGS: usize = 5;
pub(crate) const PAUSE: Duration = Duration::from_millis(200);

#[derive(Default)]
struct State {
    rail: Rail,
    chosen_at: Option<Instant>,
    /// By revision.
    loaded: HashMap<String, Arc<Wearable>>,
    /// `None` once the rail has changed.
    wares: Option<Wares>,
    /// The garments whose thumbnails the screen waits for.
    asked: VecDeque<String>,
    /// Those whose thumbnails were made on demand, oldest first.
    pictured: VecDeque<String>,
}

impl State {
    /// The most urgent first.
    fn wanted(&self) -> Vec<Item> {
        let rail = &self.rail;
        let near = [rail.beside(1), rail.beside(-1), rail.next_colour(), rail.offered().next()];
        rail.worn().into_iter().chain(near.into_iter().flatten()).cloned().collect()
    }

    fn ask_for_thumbnail(&mut self, name: &str) {
        if self.asked.iter().all(|own| own != name) {
            self.asked.push_back(name.to_owned());
        }
    }

    fn next_unpictured(&mut self) -> Option<Item> {
        let lacks = |item: &&Item| item.tag.thumbnail.is_none() && item.fault.is_none();
        let items = &self.rail.items;
        let asked = std::iter::from_fn(|| self.asked.pop_front())
            .find_map(|name| items.iter().filter(lacks).find(|item| item.name == name));
        asked.or_else(|| items.iter().take(KEPT_THUMBNAILS).find(lacks)).cloned()
    }

    fn keep_thumbnail(&mut self, revision: &str, thumbnail: Arc<Rgb>) {
        let items = &mut self.rail.items;
        let Some(place) = items.iter().position(|own| own.revision == revision) else { return };
        items[place].tag.thumbnail = Some(thumbnail);
        self.pictured.extend((place >= KEPT_THUMBNAILS).then(|| revision.to_owned()));
        if let Some(oldest) = (self.pictured.len() > KEPT_THUMBNAILS).then(|| self.pictured.pop_front()).flatten() {
            items.iter_mut().filter(|own| own.revision == oldest).for_each(|own| own.tag.thumbnail = None);
        }
    }
}

pub struct Carousel {
    state: Mutex<State>,
    pub(super) alarm: (Sender<()>, Receiver<()>),
}

impl Default for Carousel {
    fn default() -> Self {
        Self { state: Mutex::default(), alarm: bounded(1) }
    }
}

impl Carousel {
    /// The mirror waits while `read` runs.
    pub fn read<T>(&self, read: impl FnOnce(&Rail) -> T) -> T {
        read(&lock(&self.state).rail)
    }

    pub fn item(&self, name: &str) -> Option<Item> {
        self.read(|rail| rail.items.iter().find(|item| item.name == name).cloned())
    }

    pub fn worn(&self) -> Vec<String> {
        self.read(|rail| rail.worn().iter().map(|item| item.name.clone()).collect())
    }

    /// `None` until all of it is loaded.
    pub fn outfit(&self) -> Option<Outfit> {
        let state = lock(&self.state);
        state.rail.worn().iter().map(|item| state.loaded.get(&item.revision).cloned()).collect()
    }

    pub fn offer(&self) -> Offer {
        let mut state = lock(&self.state);
        let (row, place) = state.rail.row();
        let count = row.len().min(MOST_TAGS);
        let has_colours = state.rail.next_colour().is_some();
        let first = if row.len() > MOST_TAGS { place + row.len() - MOST_TAGS / 2 } else { 0 };
        let shown = || (first..first + count).map(|n| row[n % row.len()]);
        let tags = shown().map(|item| item.tag.clone()).collect();
        let unpictured =
            Vec::from_iter(shown().filter(|item| item.tag.thumbnail.is_none()).map(|item| item.name.clone()));
        let worn = if state.rail.worn().is_empty() {
            usize::MAX
        } else if row.len() > MOST_TAGS {
            MOST_TAGS / 2
        } else {
            place
        };
        unpictured.iter().for_each(|name| state.ask_for_thumbnail(name));
        Offer { tags, worn, has_colours, ..Offer::default() }
    }

    pub fn wares(&self) -> Wares {
        let State { rail, wares, .. } = &mut *lock(&self.state);
        wares.get_or_insert_with(|| rail.wares()).clone()
    }

    /// False, with no change, if `pick` finds nothing.
    fn choose(&self, pick: impl FnOnce(&Rail) -> Option<Chosen>) -> bool {
        let mut state = lock(&self.state);
        let Some(chosen) = pick(&state.rail) else { return false };
        state.rail.chosen = Some(chosen);
        state.chosen_at = Some(Instant::now());
        let _ = self.alarm.0.try_send(());
        true
    }

    pub fn turn(&self, steps: isize) {
        self.choose(|rail| Some(rail.instead(rail.beside(steps)?)));
    }

    pub fn next_colour(&self) {
        self.choose(|rail| Some(rail.instead(rail.next_colour()?)));
    }

    /// Keeps what is worn on the other half of the body. False if the garment is not on offer.
    pub fn put_on(&self, name: &str) -> bool {
        self.choose(|rail| Some(rail.with(rail.offered().find(|item| item.name == name)?)))
    }

    /// As [`put_on`](Self::put_on), by what a scanner has read.
    pub fn put_on_scanned(&self, code: &str) -> bool {
        self.choose(|rail| Some(rail.with(rail.scanned(code)?)))
    }

    /// The last garment stays on.
    pub fn take_off(&self, name: &str) {
        self.choose(|rail| {
            let names = Vec::from_iter(rail.worn().iter().map(|item| item.name.clone()).filter(|own| own != name));
            (!names.is_empty()).then_some(Chosen { names, latest: None })
        });
    }

    pub fn reset(&self) {
        lock(&self.state).rail.chosen = None;
        let _ = self.alarm.0.try_send(());
    }

    /// Puts on garments by name, loading them here and now.
    pub fn wear(&self, store: &Store, names: Vec<String>) -> fitroom_db::Result<()> {
        let mut fresh = Vec::new();
        for name in &names {
            let revision = self.current(store, name)?.revision;
            let known = lock(&self.state).loaded.get(&revision).cloned();
            fresh.push((
                revision,
                known.map_or_else(|| store.load(name).map(|garment| Arc::new(Wearable::new(name, garment))), Ok)?,
            ));
        }
        let mut state = lock(&self.state);
        state.loaded.extend(fresh);
        state.rail.chosen = Some(Chosen { names, latest: None });
        state.chosen_at = Some(Instant::now());
        let _ = self.alarm.0.try_send(());
        Ok(())
    }

    /// A garment as the store has it now, although the rail may be a moment behind.
    pub fn current(&self, store: &Store, name: &str) -> fitroom_db::Result<Item> {
        let listing = store.listing(name)?;
        let known = || self.item(name).filter(|item| item.revision == listing.revision);
        if known().is_none() {
            self.refresh(store)?;
        }
        Ok(known().unwrap_or_else(|| Item::new(listing)))
    }

    pub fn refresh(&self, store: &Store) -> fitroom_db::Result<()> {
        // The slow parts are done before the mirror has to wait.
        let fresh = Rail { items: store.list()?.into_iter().map(Item::new).collect(), chosen: None };
        let wares = fresh.wares();
        let mut state = lock(&self.state);
        state.rail.restock(fresh.items);
        state.wares = state.rail.items.iter().all(|item| item.fault.is_none()).then_some(wares);
        Ok(())
    }

    /// Runs `work` for a garment, and takes that off the rail if it fails.
    fn attempt<T>(&self, item: &Item, work: impl FnOnce() -> Result<T>) -> Option<T> {
        let cause = match super::panics::unpanicked(work) {
            Ok(done) => return Some(done),
            Err(cause) => format!("{cause:#}"),
        };
        tracing::warn!(garment = item.name, cause, "a garment was taken off the rail");
        let mut state = lock(&self.state);
        state
            .rail
            .items
            .iter_mut()
            .filter(|own| own.revision == item.revision)
            .for_each(|own| own.fault = Some(cause.clone()));
        state.wares = None;
        None
    }

    /// Makes the thumbnail now if it is not there yet.
    pub fn thumbnail(&self, store: &Store, item: &Item) -> Option<Arc<Rgb>> {
        let make = || Ok(Arc::new(crate::wardrobe::thumbnail(&store.load(&item.name)?, THUMBNAIL_PX)?));
        let keep = |made: &Arc<Rgb>| lock(&self.state).keep_thumbnail(&item.revision, made.clone());
        item.tag.thumbnail.clone().or_else(|| self.attempt(item, make).inspect(keep))
    }

    /// The thumbnail if it is there. Otherwise it is made soon.
    pub fn thumbnail_soon(&self, name: &str) -> Option<Arc<Rgb>> {
        let mut state = lock(&self.state);
        let thumbnail = state.rail.offered().find(|item| item.name == name)?.tag.thumbnail.clone();
        if thumbnail.is_none() {
            state.ask_for_thumbnail(name);
            let _ = self.alarm.0.try_send(());
        }
        thumbnail
    }

    fn next_unpictured(&self) -> Option<Item> {
        lock(&self.state).next_unpictured()
    }

    /// Does the one most urgent thing. False if there is none.
    pub(super) fn tend(&self, store: &Store) -> bool {
        let mut state = lock(&self.state);
        let wanted = state.wanted();
        let worn = state.rail.worn().len();
        let unwanted =
            Vec::from_iter(state.loaded.extract_if(|revision, _| wanted.iter().all(|item| item.revision != *revision)));
        let garments = Vec::from_iter(wanted.iter().map(|item| (item, state.loaded.get(&item.revision).cloned())));
        // The cores go first to showing the change.
        if state.chosen_at.is_some_and(|then| then.elapsed() < PAUSE)
            && garments.iter().take(worn).all(|(_, garment)| garment.is_some())
        {
            return false;
        }
        drop((state, unwanted));
        let loaded = || garments.iter().filter_map(|(item, garment)| Some((*item, garment.as_ref()?)));
        if let Some((item, fault)) = loaded().find_map(|(item, garment)| Some((item, garment.fault.get()?))) {
            self.attempt::<()>(item, || anyhow::bail!("{fault}"));
        } else if let Some((item, _)) = garments.iter().find(|(_, garment)| garment.is_none()) {
            let garment = self.attempt(item, || Ok(Wearable::new(&item.name, store.load(&item.name)?)));
            lock(&self.state).loaded.extend(garment.map(|garment| (item.revision.clone(), Arc::new(garment))));
        } else if let Some((item, garment)) = loaded().take(worn).find(|(_, garment)| !garment.is_prepared()) {
            self.attempt(item, || garment.prepare());
        } else if let Some(item) = self.next_unpictured() {
            self.thumbnail(store, &item);
        } else {
            return false;
        }
        true
    }
}
