use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crossbeam_channel::{Sender, bounded};
use lru::LruCache;

use crate::{Layout, Pack, Picture, Result, Sheet};

struct Shelf {
    pack: Pack,
    layout: Layout,
    sheets: Mutex<LruCache<usize, Picture>>,
    budget_bytes: usize,
    /// Held while decoding, so that a sheet being prefetched is waited for and not decoded twice.
    decoding: Mutex<()>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Shelf {
    fn fetch(&self, number: usize) -> Result<Picture> {
        let cached = || lock(&self.sheets).get(&number).cloned();
        if let Some(sheet) = cached() {
            return Ok(sheet);
        }
        let _decoding = lock(&self.decoding);
        if let Some(sheet) = cached() {
            return Ok(sheet);
        }
        let picture = self.pack.picture(number, &self.layout)?;
        let mut kept = lock(&self.sheets);
        kept.put(number, picture.clone());
        while kept.len() > 1 && kept.iter().map(|(_, own)| own.size_bytes()).sum::<usize>() > self.budget_bytes {
            kept.pop_lru();
        }
        Ok(picture)
    }
}

/// The most recently used sheets of one garment, decoded, within a budget of bytes.
pub struct SheetCache {
    shelf: Arc<Shelf>,
    wishes: Sender<usize>,
}

impl SheetCache {
    /// One sheet is kept even if it is over the budget.
    pub fn new(pack: Pack, layout: Layout, budget_bytes: usize) -> Self {
        let sheets = Mutex::new(LruCache::unbounded());
        let shelf = Arc::new(Shelf { pack, layout, sheets, budget_bytes, decoding: Mutex::new(()) });
        let (wishes, wished) = bounded(2);
        let shared = shelf.clone();
        // A damaged sheet is reported when it is really asked for.
        std::thread::spawn(move || wished.iter().for_each(|number| drop(shared.fetch(number))));
        Self { shelf, wishes }
    }

    pub fn picture(&self, number: usize) -> Result<Picture> {
        self.shelf.fetch(number)
    }

    /// As [`Pack::sheet`].
    pub fn get(&self, number: usize) -> Result<Arc<Sheet>> {
        Ok(self.picture(number)?.into_sheet(&self.shelf.layout))
    }

    /// Starts decoding a sheet in the background, unless that is busy.
    pub fn prefetch(&self, number: usize) {
        if !self.holds(number) {
            let _ = self.wishes.try_send(number);
        }
    }

    pub fn holds(&self, number: usize) -> bool {
        lock(&self.shelf.sheets).contains(&number)
    }
}
