use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crossbeam_channel::{Sender, bounded};
use lru::LruCache;

use crate::{Layout, Pack, Result, Sheet};

struct Shelf {
    pack: Pack,
    layout: Layout,
    sheets: Mutex<LruCache<usize, Arc<Sheet>>>,
    /// Held while decoding, so that a sheet being prefetched is waited for and not decoded twice.
    decoding: Mutex<()>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Shelf {
    fn fetch(&self, number: usize) -> Result<Arc<Sheet>> {
        let cached = || lock(&self.sheets).get(&number).cloned();
        if let Some(sheet) = cached() {
            return Ok(sheet);
        }
        let _decoding = lock(&self.decoding);
        if let Some(sheet) = cached() {
            return Ok(sheet);
        }
        let sheet = Arc::new(self.pack.sheet(number, &self.layout)?);
        lock(&self.sheets).put(number, sheet.clone());
        Ok(sheet)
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
        let (width, height) = layout.size();
        let capacity =
            (budget_bytes / (5 * width * height).max(1)).try_into().unwrap_or(std::num::NonZero::<usize>::MIN);
        let shelf =
            Arc::new(Shelf { pack, layout, sheets: Mutex::new(LruCache::new(capacity)), decoding: Mutex::new(()) });
        let (wishes, wished) = bounded(2);
        let shared = shelf.clone();
        // A damaged sheet is reported when it is really asked for.
        std::thread::spawn(move || wished.iter().for_each(|number| drop(shared.fetch(number))));
        Self { shelf, wishes }
    }

    pub fn get(&self, number: usize) -> Result<Arc<Sheet>> {
        self.shelf.fetch(number)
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
