//! Brings the garments of one product into line with the feed.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use fitroom_db::{Garment, Grade, Label, Listing, Store, WhenTaken};

use super::feed::Photo;
use super::kinds::Classified;
use super::outcome::{Action, Outcome};
use super::pictures::Pictures;
use super::plan::{Source, Wanted};
use super::record::{Record, digest, key_of};
use super::review;
use super::views::{Candidates, Workbench, is_fatal};
use crate::assets::sha256;
use crate::wardrobe::{KindHint, PhotoCutter, recolour};

/// A product that is taken for a garment, and each of its garments with its name.
pub struct Family {
    pub classified: Classified,
    pub garments: Vec<(String, Wanted)>,
}

/// What all workers share.
pub struct Run<'a> {
    pub data: &'a Path,
    pub assets: &'a Path,
    pub system: &'static str,
    pub pictures: Pictures,
    /// The store as it was when the run began: records by key, and garments by name.
    pub records: HashMap<String, Record>,
    pub listings: HashMap<String, Listing>,
    /// Whether to cut everything out again.
    pub is_again: bool,
}

/// One wanted garment, and what the store holds of it.
struct Case<'a> {
    name: &'a str,
    wanted: &'a Wanted,
    classified: &'a Classified,
    record: Option<&'a Record>,
    listing: Option<&'a Listing>,
    /// The family's first garment that is in the store.
    lead: Option<&'a str>,
}

enum Need {
    Making,
    /// Only its article, with what there is to say about that.
    Updating(Option<String>),
    Nothing(Action, String),
}

/// A garment that is ready to be stored.
struct Made {
    garment: Garment,
    photo: Option<PathBuf>,
    makings: String,
    doubts: Vec<String>,
}

impl Case<'_> {
    fn recipe(&self) -> String {
        digest(&format!("{:?} {:?}", self.classified.hint, self.wanted.source))
    }

    fn outcome(&self, action: Action, reason: Option<String>) -> Outcome {
        let kind = match (self.listing, self.classified.hint) {
            (Some(listing), _) => Some(listing.details.kind.name()),
            (None, KindHint::Listed(kind)) => Some(kind.name()),
            (None, KindHint::Top) => Some("top"),
            (None, _) => None,
        };
        Outcome {
            action,
            name: self.name.to_owned(),
            product: self.wanted.article.product.clone(),
            title: self.wanted.article.title.clone(),
            kind: kind.map(str::to_owned),
            awaits_review: self.listing.is_some_and(|own| own.doubt.is_some()),
            reason,
        }
    }

    /// What taking the feed's article does to a garment that is there.
    fn update(&self) -> Action {
        let article = &self.wanted.article;
        match self.listing.and_then(|own| own.article.as_ref()) {
            Some(old) if old == article => Action::Unchanged,
            Some(old) if article.is_sold_out && !old.is_sold_out => Action::Hidden,
            _ => Action::Updated,
        }
    }

    /// `file_of` gives a photo's file, if it can be had. One that cannot is no reason to lose a garment.
    fn need(&self, is_again: bool, file_of: impl Fn(&str) -> Option<PathBuf>) -> Need {
        let is_same = |(address, hash): &(String, Option<String>)| {
            file_of(address).and_then(|path| sha256(&path).ok()).is_none_or(|now| Some(now) == *hash)
        };
        let is_current =
            |record: &&Record| !is_again && record.recipe == self.recipe() && record.photos.iter().all(is_same);
        let current = self.record.filter(is_current);
        let is_staffs =
            |own: &Listing| self.record.is_none_or(|record| record.revision.as_ref() != Some(&own.revision));
        match (self.listing, current, &self.wanted.source) {
            (Some(_), Some(record), _) => {
                Need::Updating(record.refusal.as_ref().map(|cause| format!("its earlier photos stay, since {cause}")))
            }
            (Some(own), None, _) if is_staffs(own) => Need::Updating(Some(
                "its pictures were changed here, so they stay; remove it to take the feed's".to_owned(),
            )),
            (Some(_), None, Source::Nothing) => Need::Updating(None),
            (None, _, Source::Nothing) => Need::Nothing(Action::Skipped, "it has no photo".to_owned()),
            (None, Some(Record { refusal: Some(cause), .. }), _) => Need::Nothing(Action::Failed, cause.clone()),
            (None, Some(_), _) => {
                Need::Nothing(Action::Skipped, "it was removed here; --again brings it back".to_owned())
            }
            (_, None, Source::Dye(_)) if self.lead.is_none() => {
                Need::Nothing(Action::Skipped, "it has no photo".to_owned())
            }
            (_, None, _) => Need::Making,
        }
    }
}

impl Run<'_> {
    /// Calls `settle` for each garment of a family in turn, and hands on what it says.
    fn each_case(
        &self,
        family: &Family,
        mut settle: impl FnMut(&Case) -> Result<Outcome>,
        mut tell: impl FnMut(Outcome),
    ) -> Result<()> {
        let mut lead =
            family.garments.iter().map(|(name, _)| name.as_str()).find(|name| self.listings.contains_key(*name));
        for (name, wanted) in &family.garments {
            crate::stop::check()?;
            let record = self.records.get(&key_of(&wanted.article));
            let outcome = settle(&Case {
                name,
                wanted,
                classified: &family.classified,
                record,
                listing: self.listings.get(name),
                lead,
            })?;
            lead = lead.or(outcome.action.is_stocked().then_some(name.as_str()));
            tell(outcome);
        }
        Ok(())
    }

    /// Says what [`Stocker::stock`] would do, with no download and no change.
    pub fn foresee(&self, family: &Family, tell: impl FnMut(Outcome)) -> Result<()> {
        let settle = |case: &Case| {
            let first_fault = |photos: &[Photo]| {
                let fault = |photo: &Photo| {
                    self.pictures.locate(&photo.address).err().map(|cause| format!("{:.200}: {cause:#}", photo.address))
                };
                photos.iter().map(fault).collect::<Option<Vec<_>>>()?.into_iter().next()
            };
            Ok(match (case.need(self.is_again, |address| self.pictures.at_hand(address)), &case.wanted.source) {
                (Need::Updating(note), _) => case.outcome(case.update(), note),
                (Need::Nothing(action, reason), _) => case.outcome(action, Some(reason)),
                (Need::Making, Source::Photos(photos)) if first_fault(photos).is_some() => {
                    case.outcome(Action::Failed, first_fault(photos))
                }
                (Need::Making, _) => case.outcome(
                    if case.listing.is_some() { Action::Remade } else { Action::Added },
                    case.classified.doubt.clone(),
                ),
            })
        };
        self.each_case(family, settle, tell)
    }

    /// Downloads ahead what a family's new garments will most likely need.
    pub fn prefetch(&self, family: &Family) {
        for (_, wanted) in family.garments.iter().filter(|(_, own)| !self.records.contains_key(&key_of(&own.article))) {
            if let Source::Photos(photos) = &wanted.source {
                Candidates::of(photos, &wanted.article.title)
                    .likeliest()
                    .for_each(|photo| drop(self.pictures.fetch(&photo.address)));
            }
        }
    }
}

/// One worker, with a connection and networks of its own.
pub struct Stocker<'a> {
    run: &'a Run<'a>,
    store: Store,
    /// Loaded for the first garment that needs it.
    cutter: Option<PhotoCutter>,
}

impl<'a> Stocker<'a> {
    pub fn new(run: &'a Run<'a>) -> Result<Self> {
        Ok(Self { run, store: Store::open(run.data)?, cutter: None })
    }

    /// Notes in `asked` each photo that it wanted. The inner error says why they give no garment.
    fn cut(
        &mut self,
        case: &Case,
        photos: &[Photo],
        asked: &mut Vec<(String, Option<String>)>,
    ) -> Result<Result<Made>> {
        let pictures = &self.run.pictures;
        let mut files = HashMap::new();
        let mut fetch = |photo: &Photo| {
            let path = pictures.fetch(&photo.address);
            let hash = path.as_ref().ok().and_then(|path| sha256(path).ok());
            path.iter().for_each(|path| drop(files.insert(path.clone(), (photo.address.clone(), hash.clone()))));
            asked.retain(|(address, _)| *address != photo.address);
            asked.push((photo.address.clone(), hash));
            path
        };
        let mut cutter = self.cutter.take().map_or_else(|| PhotoCutter::load(self.run.assets), Ok)?;
        let hint = case.classified.hint;
        let mut bench = Workbench {
            cutter: &mut cutter,
            store: &self.store,
            hint,
            must_be_worn: case.classified.doubt.is_some(),
            fetch: &mut fetch,
        };
        let work = std::panic::AssertUnwindSafe(|| Candidates::of(photos, &case.wanted.article.title).cut(&mut bench));
        let Ok(cut) = std::panic::catch_unwind(work) else { return Ok(Err(anyhow!("cutting it out crashed"))) };
        cutter.forget();
        self.cutter = Some(cutter);
        // Staff know a photo by its name in the feed, and not by its place in the cache.
        let renamed = |text: String| {
            files.iter().fold(text, |text, (path, (address, _))| {
                text.replace(&path.display().to_string(), &super::address::file_name(address))
            })
        };
        Ok(cut?.map_err(|cause| anyhow!(renamed(format!("{cause:#}")))).map(|cut| {
            let verdict = cut.verdict();
            let doubts = verdict.reasons.into_iter().filter(|_| verdict.grade != Grade::Good).map(renamed).collect();
            let hashes = Vec::from_iter(cut.photos.iter().map(|path| &files[path].1));
            Made {
                makings: digest(&format!("{hint:?} {hashes:?}")),
                photo: cut.photos.into_iter().next(),
                garment: cut.garment,
                doubts,
            }
        }))
    }

    fn dye(&self, case: &Case, colour: [u8; 3]) -> Result<Result<Made>> {
        let lead = case.lead.unwrap_or_default();
        let garment = self.store.load(lead).map_err(|cause| anyhow!("{cause}"));
        Ok(match garment.and_then(|garment| recolour(&self.store, garment, colour, &mut |_, _, _| {})) {
            Err(cause) if is_fatal(&cause) => return Err(cause),
            garment => garment.map(|garment| {
                let doubts = vec![format!("this colour has no photo, so {lead} was dyed by the colour's name")];
                Made { garment, photo: None, makings: case.recipe(), doubts }
            }),
        })
    }

    /// Stores the garment, its article and its record at once, so that a kill leaves all of them or none.
    fn keep(
        &self,
        case: &Case,
        Made { mut garment, photo, makings, mut doubts }: Made,
        record: Record,
    ) -> Result<Outcome> {
        let store = &self.store;
        let name = case.name;
        doubts.extend(case.classified.doubt.clone());
        let doubt = Some(doubts.join("; ")).filter(|doubt| !doubt.is_empty());
        review::write_comparison(self.run.data, name, photo.as_deref(), &garment)?;
        let lead = case.lead.filter(|lead| *lead != name).map(|lead| store.listing(lead)).transpose().ok().flatten();
        let colourway_of = lead.map(|lead| lead.details.label.colourway_of.unwrap_or(lead.name));
        store.atomically(|| {
            let old = store.listing(name).ok().map(|own| own.details.label);
            garment.details.label = old.unwrap_or(Label { colourway_of, ..Label::default() });
            store.save(name, &garment, WhenTaken::Replace)?;
            store.set_article(name, &case.wanted.article)?;
            store.set_doubt(name, doubt.as_deref())?;
            let revision = Some(store.listing(name)?.revision);
            store.remember(&key_of(&case.wanted.article), &Record { makings, revision, ..record })
        })?;
        let action = if case.listing.is_some() { Action::Remade } else { Action::Added };
        Ok(Outcome {
            kind: Some(garment.details.kind.to_string()),
            awaits_review: doubt.is_some(),
            ..case.outcome(action, doubt)
        })
    }

    fn update(&self, case: &Case, note: Option<String>) -> Result<Outcome> {
        let action = case.update();
        match (action != Action::Unchanged).then(|| self.store.set_article(case.name, &case.wanted.article)) {
            Some(Err(fitroom_db::Error::UnknownGarment { .. })) => {
                Ok(case.outcome(Action::Skipped, Some("it was removed meanwhile".to_owned())))
            }
            done => Ok(done.transpose().map(|_| case.outcome(action, note))?),
        }
    }

    fn make(&mut self, case: &Case) -> Result<Outcome> {
        let mut photos = Vec::new();
        let made = match &case.wanted.source {
            Source::Photos(own) => self.cut(case, own, &mut photos)?,
            Source::Dye(colour) => self.dye(case, *colour)?,
            Source::Nothing => Err(anyhow!("it has no photo")),
        };
        let old = case.record.cloned().unwrap_or_default();
        let is_unreached = photos.iter().all(|(_, hash)| hash.is_none());
        let record = Record {
            name: case.name.to_owned(),
            system: self.run.system.to_owned(),
            recipe: case.recipe(),
            photos,
            refusal: None,
            ..old
        };
        let is_same = |made: &Made| case.listing.is_some() && !self.run.is_again && made.makings == record.makings;
        let refusal = match made {
            Ok(made) if !is_same(&made) => return self.keep(case, made, record),
            Ok(_) => None,
            Err(cause) => Some(format!("{cause:#}")),
        };
        // A photo that was out of reach is asked for again next time, and the cause may then be another.
        if !is_unreached {
            self.store.remember(&key_of(&case.wanted.article), &Record { refusal: refusal.clone(), ..record })?;
        }
        match case.listing {
            Some(_) => self.update(case, refusal.map(|cause| format!("its earlier photos stay, since {cause}"))),
            None => Ok(case.outcome(Action::Failed, refusal)),
        }
    }

    /// Each outcome is told once it is on disk.
    pub fn stock(&mut self, family: &Family, tell: impl FnMut(Outcome)) -> Result<()> {
        let run = self.run;
        let settle = |case: &Case| match case.need(run.is_again, |address| run.pictures.fetch(address).ok()) {
            Need::Making => self.make(case),
            Need::Updating(note) => self.update(case, note),
            Need::Nothing(action, reason) => Ok(case.outcome(action, Some(reason))),
        };
        run.each_case(family, settle, tell)
    }
}
