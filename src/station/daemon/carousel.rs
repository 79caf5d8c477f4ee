//! The garments on offer. A thread of its own follows the store and keeps the worn garment's neighbours loaded, so
//! that the mirror never waits for a disk.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use anyhow::Result;
use crossbeam_channel::{Receiver, Sender, bounded};
use fitroom_db::{Listing, Store};

use crate::mirror::Wearable;
use crate::mirror::pipeline::Outfit;
use crate::parallel::lock;
use crate::station::kiosk::{Offer, Tag};

const THUMBNAIL_PX: usize = 192;
const MOST_TAGS: usize = 5;
pub(crate) const PAUSE: Duration = Duration::from_millis(200);

#[derive(Clone)]
pub struct Item {
    pub name: String,
    pub tag: Tag,
    /// Why it cannot be worn.
    pub fault: Option<String>,
    /// Colourways of one garment share this.
    family: String,
    revision: String,
    is_hidden: bool,
}

#[derive(Default)]
struct State {
    items: Vec<Item>,
    /// `None` for the first garment on offer.
    chosen: Option<Vec<String>>,
    chosen_at: Option<Instant>,
    /// By revision.
    loaded: HashMap<String, Arc<Wearable>>,
}

impl State {
    fn offered(&self) -> impl Iterator<Item = &Item> {
        self.items.iter().filter(|item| !item.is_hidden && item.fault.is_none())
    }

    fn worn(&self) -> Vec<&Item> {
        let find = |name: &String| self.items.iter().find(|item| item.name == *name && item.fault.is_none());
        let chosen = self.chosen.as_ref().and_then(|names| names.iter().map(find).collect());
        chosen.unwrap_or_else(|| self.offered().take(1).collect())
    }

    /// One garment of each family, and the place among them of the outermost one that is worn.
    fn row(&self) -> (Vec<&Item>, usize) {
        let mut families = std::collections::HashSet::new();
        let worn = self.worn().pop();
        let mut row = Vec::from_iter(self.offered().filter(|item| families.insert(&item.family)));
        let Some(worn) = worn else { return (row, 0) };
        let place = row.iter().position(|item| item.family == worn.family).unwrap_or(row.len());
        row.splice(place..(place + 1).min(row.len()), [worn]);
        (row, place)
    }

    fn beside(&self, steps: isize) -> Option<&Item> {
        let (row, place) = self.row();
        row.get((place as isize + steps).checked_rem_euclid(row.len() as isize)? as usize).copied()
    }

    fn next_colour(&self) -> Option<&Item> {
        let worn = self.worn().pop()?;
        let family = Vec::from_iter(self.offered().filter(|item| item.family == worn.family));
        let next = family.iter().position(|item| item.name == worn.name).map_or(0, |place| (place + 1) % family.len());
        family.get(next).copied().filter(|item| item.name != worn.name)
    }

    /// The most urgent first.
    fn wanted(&self) -> Vec<Item> {
        let near = [self.beside(1), self.beside(-1), self.next_colour(), self.offered().next()];
        self.worn().into_iter().chain(near.into_iter().flatten()).cloned().collect()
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
    pub fn item(&self, name: &str) -> Option<Item> {
        lock(&self.state).items.iter().find(|item| item.name == name).cloned()
    }

    pub fn worn(&self) -> Vec<String> {
        lock(&self.state).worn().iter().map(|item| item.name.clone()).collect()
    }

    /// `None` until all of it is loaded.
    pub fn outfit(&self) -> Option<Outfit> {
        let state = lock(&self.state);
        state.worn().iter().map(|item| state.loaded.get(&item.revision).cloned()).collect()
    }

    pub fn offer(&self) -> Offer {
        let state = lock(&self.state);
        let (row, place) = state.row();
        let count = row.len().min(MOST_TAGS);
        let has_colours = state.next_colour().is_some();
        let first = if row.len() > MOST_TAGS { place + row.len() - MOST_TAGS / 2 } else { 0 };
        let tags = (first..first + count).map(|n| row[n % row.len()].tag.clone()).collect();
        let worn = if state.worn().is_empty() {
            usize::MAX
        } else if row.len() > MOST_TAGS {
            MOST_TAGS / 2
        } else {
            place
        };
        Offer { tags, worn, has_colours, ..Offer::default() }
    }

    fn choose(&self, pick: impl FnOnce(&State) -> Option<Vec<String>>) {
        let mut state = lock(&self.state);
        state.chosen = pick(&state);
        state.chosen_at = Some(Instant::now());
        let _ = self.alarm.0.try_send(());
    }

    pub fn turn(&self, steps: isize) {
        self.choose(|state| Some(vec![state.beside(steps)?.name.clone()]));
    }

    pub fn next_colour(&self) {
        self.choose(|state| state.next_colour().map(|item| vec![item.name.clone()]).or(state.chosen.clone()));
    }

    pub fn reset(&self) {
        self.choose(|_| None);
    }

    /// Puts on garments by name, loading them here and now.
    pub fn wear(&self, store: &Store, names: Vec<String>) -> fitroom_db::Result<()> {
        self.refresh(store)?;
        let mut fresh = Vec::new();
        for name in &names {
            let revision = self.item(name).map(|item| item.revision).unwrap_or_default();
            let known = lock(&self.state).loaded.get(&revision).cloned();
            fresh.push((
                revision,
                known.map_or_else(|| store.load(name).map(|garment| Arc::new(Wearable::new(name, garment))), Ok)?,
            ));
        }
        let mut state = lock(&self.state);
        state.loaded.extend(fresh);
        state.chosen = Some(names);
        state.chosen_at = Some(Instant::now());
        let _ = self.alarm.0.try_send(());
        Ok(())
    }

    pub fn refresh(&self, store: &Store) -> fitroom_db::Result<()> {
        let listings = store.list()?;
        let mut state = lock(&self.state);
        let mut known = HashMap::<_, _>::from_iter(state.items.drain(..).map(|item| (item.revision.clone(), item)));
        let item = |Listing { name, details, revision, is_hidden, .. }: Listing| {
            let (thumbnail, fault) =
                known.remove(&revision).map(|item| (item.tag.thumbnail, item.fault)).unwrap_or_default();
            let tag = Tag { title: details.label.title.unwrap_or(name.clone()), price: details.label.price, thumbnail };
            Item { family: details.label.colourway_of.unwrap_or(name.clone()), name, tag, fault, revision, is_hidden }
        };
        state.items = listings.into_iter().map(item).collect();
        Ok(())
    }

    /// Runs `work` for a garment, and takes that off the rail if it fails.
    fn attempt<T>(&self, item: &Item, work: impl FnOnce() -> Result<T>) -> Option<T> {
        let cause = match super::panics::unpanicked(work) {
            Ok(done) => return Some(done),
            Err(cause) => format!("{cause:#}"),
        };
        tracing::warn!(garment = item.name, cause, "a garment was taken off the rail");
        lock(&self.state)
            .items
            .iter_mut()
            .filter(|own| own.revision == item.revision)
            .for_each(|own| own.fault = Some(cause.clone()));
        None
    }

    /// Makes the thumbnail now if it is not there yet.
    pub fn thumbnail(&self, store: &Store, item: &Item) -> Option<Arc<fitroom_capture::picture::Rgb>> {
        let make = || Ok(Arc::new(crate::wardrobe::thumbnail(&store.load(&item.name)?, THUMBNAIL_PX)?));
        let thumbnail = item.tag.thumbnail.clone().or_else(|| self.attempt(item, make));
        lock(&self.state)
            .items
            .iter_mut()
            .filter(|own| own.revision == item.revision)
            .for_each(|own| own.tag.thumbnail.clone_from(&thumbnail));
        thumbnail
    }

    /// Does the one most urgent thing. False if there is none.
    pub(super) fn tend(&self, store: &Store) -> bool {
        let mut state = lock(&self.state);
        let wanted = state.wanted();
        let worn = state.worn().len();
        let unwanted =
            Vec::from_iter(state.loaded.extract_if(|revision, _| wanted.iter().all(|item| item.revision != *revision)));
        let garments = Vec::from_iter(wanted.iter().map(|item| (item, state.loaded.get(&item.revision).cloned())));
        // The cores go first to showing the change.
        if state.chosen_at.is_some_and(|then| then.elapsed() < PAUSE)
            && garments.iter().take(worn).all(|(_, garment)| garment.is_some())
        {
            return false;
        }
        let unseen = state.items.iter().find(|item| item.tag.thumbnail.is_none() && item.fault.is_none()).cloned();
        drop((state, unwanted));
        let loaded = || garments.iter().filter_map(|(item, garment)| Some((*item, garment.as_ref()?)));
        if let Some((item, fault)) = loaded().find_map(|(item, garment)| Some((item, garment.fault.get()?))) {
            self.attempt::<()>(item, || anyhow::bail!("{fault}"));
        } else if let Some((item, _)) = garments.iter().find(|(_, garment)| garment.is_none()) {
            let garment = self.attempt(item, || Ok(Wearable::new(&item.name, store.load(&item.name)?)));
            lock(&self.state).loaded.extend(garment.map(|garment| (item.revision.clone(), Arc::new(garment))));
        } else if let Some((item, garment)) = loaded().take(worn).find(|(_, garment)| !garment.is_prepared()) {
            self.attempt(item, || garment.prepare());
        } else if let Some(item) = unseen {
            self.thumbnail(store, &item);
        } else {
            return false;
        }
        true
    }
}
