//! One run of an import: reads the feed, plans its garments, and shares them out among the cores.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use anyhow::{Context, Result, bail};
use fitroom_db::{Listing, Store};

use super::feed::{self, Feed, Product};
use super::kinds::KindTable;
use super::outcome::{Action, Outcome, Summary};
use super::pictures::{Pictures, Whereabouts};
use super::plan::{ShopFacts, garments_of};
use super::record::{FACTS_KEY, Record, key_of};
use super::shard::Shard;
use super::stocker::{Family, Run, Stocker};

/// In the store's folder.
pub const KINDS_FILE: &str = "kinds.txt";
const CACHE: &str = "photos";
/// Each holds its own networks, in about 300 MB.
const MOST_WORKERS: usize = 4;

pub struct Import {
    pub feed: PathBuf,
    pub images: Option<PathBuf>,
    pub kinds: Option<PathBuf>,
    /// What is not given is as it was last time.
    pub facts: ShopFacts,
    pub shard: Shard,
    pub is_dry: bool,
    pub is_again: bool,
    /// Whether the feed lists only some of the shop's products.
    pub is_partial: bool,
}

/// Told each outcome, how many garments are done and how many there are.
pub type Listener<'a> = &'a mut dyn FnMut(&Outcome, usize, usize);

fn skipped(product: &Product, reason: String) -> Outcome {
    let id = product.id.clone();
    Outcome {
        action: Action::Skipped,
        name: id.clone(),
        product: id,
        title: product.title.clone(),
        kind: None,
        awaits_review: false,
        reason: Some(reason),
    }
}

/// Gives each garment the name that it had, or else its own with a number where that is taken.
struct Names {
    by_key: HashMap<String, String>,
    taken: HashSet<String>,
    repeats: HashMap<String, usize>,
}

impl Names {
    fn of(run: &Run) -> Self {
        let recorded = run.records.iter().map(|(key, record)| (key.clone(), record.name.clone()));
        // A garment that has taken the name of one which was refused or removed is staff's own.
        let is_free = |(_, name): &(String, String)| !run.listings.contains_key(name);
        let listed = run.listings.values().filter_map(|own| Some((key_of(own.article.as_ref()?), own.name.clone())));
        let by_key = HashMap::from_iter(recorded.filter(is_free).chain(listed));
        let taken = run.listings.keys().chain(by_key.values()).cloned().collect();
        Self { by_key, taken, repeats: HashMap::new() }
    }

    fn give(&mut self, key: &str, wished: String) -> String {
        if let Some(name) = self.by_key.remove(key) {
            return name;
        }
        let mut name = wished.clone();
        while !self.taken.insert(name.clone()) {
            let number = self.repeats.entry(wished.clone()).or_insert(1);
            *number += 1;
            name = format!("{wished}-{number}");
        }
        name
    }
}

impl Import {
    /// This shard's families, and the products that are no garments. Names are given over all shards, so that they agree.
    fn plan(&self, feed: &Feed, run: &Run, facts: &ShopFacts) -> Result<(Vec<Family>, Vec<Outcome>)> {
        let usual = Some(run.data.join(KINDS_FILE)).filter(|path| path.exists());
        let table = KindTable::load(self.kinds.as_deref().or(usual.as_deref()))?;
        let mut names = Names::of(run);
        let mut families = Vec::new();
        let mut left_out = Vec::new();
        for product in &feed.products {
            crate::stop::check()?;
            let is_own = self.shard.holds(&product.id);
            match product.exclusion.map_or_else(|| table.classify(product), |reason| Err(reason.to_owned())) {
                Ok(classified) => {
                    let named =
                        |wanted: super::plan::Wanted| (names.give(&key_of(&wanted.article), wanted.name()), wanted);
                    let garments = garments_of(product, facts).into_iter().map(named).collect();
                    families.extend(is_own.then_some(Family { classified, garments }));
                }
                Err(reason) => left_out.extend(is_own.then(|| skipped(product, reason))),
            }
        }
        Ok((families, left_out))
    }

    /// The stocked garments that this feed no longer offers. A product that it lacks counts only if the feed is the
    /// whole shop, which it is taken to be if it has at least half of the products that came from such a feed.
    fn withdrawn<'a>(
        &self,
        feed: &Feed,
        families: &[Family],
        run: &'a Run,
        problems: &mut Vec<String>,
    ) -> Vec<&'a Listing> {
        let planned = HashSet::<_>::from_iter(families.iter().flat_map(|own| &own.garments).map(|(name, _)| name));
        let listed = HashSet::<_>::from_iter(feed.products.iter().map(|own| own.id.as_str()));
        let is_own = |(article, _): &(&fitroom_db::Article, &Listing)| {
            let is_of_system = run.records.get(&key_of(article)).is_some_and(|record| record.system == feed.system);
            is_of_system && !article.is_sold_out && self.shard.holds(&article.product)
        };
        let stocked =
            Vec::from_iter(run.listings.values().filter_map(|own| own.article.as_ref().zip(Some(own))).filter(is_own));
        let products = HashSet::<_>::from_iter(stocked.iter().map(|(article, _)| article.product.as_str()));
        let missing = products.difference(&listed).count();
        let is_whole = !self.is_partial && !feed.has_lost_rows && 2 * missing <= products.len();
        if missing > 0 && !is_whole && !self.is_partial {
            problems.push(format!(
                "{missing} stocked products are not in this feed; they stay, since it seems not to be the whole shop"
            ));
        }
        let is_gone = |(article, own): &&(&fitroom_db::Article, &Listing)| {
            !planned.contains(&own.name)
                && (is_whole || (!feed.has_lost_rows && listed.contains(article.product.as_str())))
        };
        let mut gone = Vec::from_iter(stocked.iter().filter(is_gone).map(|(_, own)| *own));
        gone.sort_by_key(|own| &own.name);
        gone
    }

    pub fn run(&self, data: &Path, assets: &Path, listen: Listener) -> Result<Summary> {
        let mut feed = feed::read(&self.feed)?;
        // A dry run makes no store.
        let store = (!self.is_dry || Store::exists(data)).then(|| Store::open(data)).transpose()?;
        let mut remembered = store.as_ref().map(Store::remembered).transpose()?.unwrap_or_default();
        let known: ShopFacts =
            remembered.remove(FACTS_KEY).and_then(|facts| serde_json::from_str(&facts).ok()).unwrap_or_default();
        let facts = ShopFacts {
            currency: self.facts.currency.clone().or(known.currency),
            site: self.facts.site.clone().or(known.site),
        };
        let parsed = |(key, json): (String, String)| Some((key, serde_json::from_str::<Record>(&json).ok()?));
        let listings = store.as_ref().map(Store::list).transpose()?.unwrap_or_default();
        let whereabouts = Whereabouts {
            feed: &self.feed,
            images: self.images.as_deref(),
            facts: &facts,
            media_folder: feed.media_folder,
            cache: data.join(CACHE),
        };
        let run = Run {
            data,
            assets,
            system: feed.system,
            pictures: Pictures::new(whereabouts, self.is_again)?,
            records: remembered.into_iter().filter_map(parsed).collect(),
            listings: listings.into_iter().map(|own| (own.name.clone(), own)).collect(),
            is_again: self.is_again,
        };
        let (families, left_out) = self.plan(&feed, &run, &facts)?;
        let mut problems = std::mem::take(&mut feed.problems);
        let withdrawn = self.withdrawn(&feed, &families, &run, &mut problems);
        let products = families.len() + left_out.len();
        let total = left_out.len() + withdrawn.len() + families.iter().map(|own| own.garments.len()).sum::<usize>();
        drop(feed);
        let mut outcomes = Vec::new();
        let mut tell = |outcome: Outcome| {
            listen(&outcome, outcomes.len() + 1, total);
            outcomes.push(outcome);
        };
        left_out.into_iter().for_each(&mut tell);
        let store = store.filter(|_| !self.is_dry);
        store.iter().try_for_each(|store| store.remember(FACTS_KEY, &facts))?;
        withdrawn.into_iter().try_for_each(|own| withdraw(store.as_ref(), own).map(&mut tell))?;
        if self.is_dry {
            families.iter().try_for_each(|family| run.foresee(family, &mut tell))?;
        } else {
            stock_on_all_cores(&run, &families, &mut tell)?;
            store.iter().try_for_each(|store| order_as_listed(store, &run, &families))?;
            super::download::prune(&data.join(CACHE));
        }
        Ok(Summary { system: run.system.to_owned(), products, outcomes, problems })
    }
}

/// Workers finish in any order, so the new garments are put into the feed's, after those that were there.
fn order_as_listed(store: &Store, run: &Run, families: &[Family]) -> fitroom_db::Result<()> {
    let planned = families.iter().flat_map(|own| &own.garments).map(|(name, _)| name);
    let places = HashMap::<_, _>::from_iter(planned.filter(|name| !run.listings.contains_key(*name)).zip(1..));
    store.atomically(|| {
        let mut names = Vec::from_iter(store.list()?.into_iter().map(|own| own.name));
        let place = |name: &String| places.get(name).copied().unwrap_or(0);
        if names.is_sorted_by_key(place) {
            return Ok(());
        }
        names.sort_by_key(place);
        store.reorder(&names)
    })
}

fn withdraw(store: Option<&Store>, listing: &Listing) -> Result<Outcome> {
    let mut article = listing.article.clone().context("only imported garments are withdrawn")?;
    article.is_sold_out = true;
    store.map(|store| store.set_article(&listing.name, &article)).transpose()?;
    Ok(Outcome {
        action: Action::Hidden,
        name: listing.name.clone(),
        product: article.product,
        title: article.title,
        kind: Some(listing.details.kind.to_string()),
        awaits_review: listing.doubt.is_some(),
        reason: Some("the feed no longer offers it".to_owned()),
    })
}

fn stock_on_all_cores(run: &Run, families: &[Family], tell: &mut dyn FnMut(Outcome)) -> Result<()> {
    let next = AtomicUsize::new(0);
    let is_over = AtomicBool::new(false);
    let goes_on = |_: &&Family| !is_over.load(Ordering::Relaxed) && !crate::stop::requested();
    let work = |outcomes: crossbeam_channel::Sender<Outcome>| {
        let claimed = std::iter::from_fn(|| families.get(next.fetch_add(1, Ordering::Relaxed))).take_while(goes_on);
        let stock = |mut stocker: Stocker| {
            claimed.into_iter().try_for_each(|family| stocker.stock(family, |outcome| drop(outcomes.send(outcome))))
        };
        Stocker::new(run).and_then(stock).inspect_err(|_| is_over.store(true, Ordering::Relaxed))
    };
    let count = std::thread::available_parallelism().map_or(1, usize::from).min(MOST_WORKERS);
    let done: Result<()> = std::thread::scope(|scope| {
        let (sender, outcomes) = crossbeam_channel::bounded(count);
        let workers = Vec::from_iter(std::iter::repeat_n(sender, count).map(|sender| scope.spawn(|| work(sender))));
        scope.spawn(|| families.iter().take_while(goes_on).for_each(|family| run.prefetch(family)));
        outcomes.into_iter().for_each(tell);
        is_over.store(true, Ordering::Relaxed);
        workers
            .into_iter()
            .try_for_each(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    });
    if crate::stop::requested() {
        bail!("interrupted; what was stocked stays, and the same command goes on from there");
    }
    done
}
