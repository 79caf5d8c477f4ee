//! The garments on offer in their order, and which of them are worn.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use fitroom_db::{Article, Kind, Listing};

use crate::shop::{Keywords, plain_words};
use crate::station::kiosk::{Tag, Ware, Wares};

#[derive(Clone)]
pub struct Item {
    pub name: String,
    pub tag: Tag,
    pub kind: Kind,
    pub article: Option<Arc<Article>>,
    pub size_chart: Option<Arc<str>>,
    pub keywords: Keywords,
    /// Why it cannot be worn.
    pub fault: Option<String>,
    /// Colourways of one garment share this.
    family: String,
    pub revision: String,
    is_hidden: bool,
}

impl Item {
    pub fn new(listing: Listing) -> Self {
        let keywords = Keywords::of(&listing);
        let Listing { name, details, revision, is_hidden, article, size_chart, .. } = listing;
        let label = details.label;
        Self {
            tag: Tag { title: label.title.unwrap_or(name.clone()), price: label.price, thumbnail: None },
            kind: details.kind,
            article: article.map(Arc::new),
            size_chart: size_chart.map(Arc::from),
            keywords,
            fault: None,
            family: label.colourway_of.unwrap_or(name.clone()),
            name,
            revision,
            is_hidden,
        }
    }

    pub fn is_offered(&self) -> bool {
        !self.is_hidden && self.fault.is_none()
    }
}

/// What of the body a garment dresses, from the innermost on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Half {
    Lower,
    Upper,
    Both,
}

fn half_of(kind: Kind) -> Half {
    match kind {
        Kind::Shorts | Kind::Trousers | Kind::Skirt => Half::Lower,
        Kind::Vest | Kind::TShirt | Kind::Shirt | Kind::Coat => Half::Upper,
        Kind::Dress | Kind::Suit => Half::Both,
    }
}

/// What is worn.
#[derive(Clone)]
pub struct Chosen {
    /// Innermost first.
    pub names: Vec<String>,
    /// Of a top and a bottom that were chosen apart, the place of the later. Next and Back change only that one.
    pub latest: Option<usize>,
}

#[derive(Default)]
pub struct Rail {
    pub items: Vec<Item>,
    /// `None` for the first garment on offer.
    pub chosen: Option<Chosen>,
}

impl Rail {
    pub fn offered(&self) -> impl Iterator<Item = &Item> {
        self.items.iter().filter(|item| item.is_offered())
    }

    /// `None` if nothing was chosen, or a part of that has gone.
    fn chosen_items(&self) -> Option<Vec<&Item>> {
        let find = |name: &String| self.items.iter().find(|item| item.name == *name && item.fault.is_none());
        self.chosen.as_ref()?.names.iter().map(find).collect()
    }

    pub fn worn(&self) -> Vec<&Item> {
        self.chosen_items().unwrap_or_else(|| self.offered().take(1).collect())
    }

    /// The worn garment that the screen names, and whether it is one of a pair.
    fn focus(&self) -> Option<(&Item, bool)> {
        let latest = self.chosen.as_ref().and_then(|chosen| chosen.latest);
        let paired = latest.and_then(|place| self.chosen_items()?.get(place).copied());
        paired.map(|item| (item, true)).or_else(|| self.worn().pop().map(|item| (item, false)))
    }

    /// One garment of each family that could take the focus's place, and the focus's own place among them.
    pub fn row(&self) -> (Vec<&Item>, usize) {
        let mut families = HashSet::new();
        let focus = self.focus();
        let fits =
            |item: &&Item| focus.is_none_or(|(worn, is_paired)| !is_paired || half_of(worn.kind) == half_of(item.kind));
        let mut row = Vec::from_iter(self.offered().filter(fits).filter(|item| families.insert(&item.family)));
        let Some((worn, _)) = focus else { return (row, 0) };
        let place = row.iter().position(|item| item.family == worn.family).unwrap_or(row.len());
        row.splice(place..(place + 1).min(row.len()), [worn]);
        (row, place)
    }

    pub fn beside(&self, steps: isize) -> Option<&Item> {
        let (row, place) = self.row();
        row.get((place as isize + steps).checked_rem_euclid(row.len() as isize)? as usize).copied()
    }

    pub fn next_colour(&self) -> Option<&Item> {
        let (worn, _) = self.focus()?;
        let family = Vec::from_iter(self.offered().filter(|item| item.family == worn.family));
        let next = family.iter().position(|item| item.name == worn.name).map_or(0, |place| (place + 1) % family.len());
        family.get(next).copied().filter(|item| item.name != worn.name)
    }

    /// A garment over or under whatever dresses the other half of the body.
    pub fn with(&self, item: &Item) -> Chosen {
        let half = half_of(item.kind);
        let is_partner = |other: &&Item| half != half_of(other.kind) && half.max(half_of(other.kind)) != Half::Both;
        let mut worn = Vec::from_iter(self.worn().into_iter().rfind(is_partner).into_iter().chain([item]));
        worn.sort_by_key(|own| half_of(own.kind));
        let latest = worn.iter().position(|own| own.name == item.name).filter(|_| worn.len() > 1);
        Chosen { names: worn.iter().map(|own| own.name.clone()).collect(), latest }
    }

    /// A garment in the focus's place.
    pub fn instead(&self, item: &Item) -> Chosen {
        match self.focus() {
            Some((_, true)) => self.with(item),
            _ => Chosen { names: vec![item.name.clone()], latest: None },
        }
    }

    pub fn wares(&self) -> Wares {
        let ware = |item: &Item| Ware {
            name: item.name.clone(),
            title: item.tag.title.clone(),
            kind: item.kind,
            price: item.tag.price.clone(),
        };
        let mut wares = Vec::from_iter(self.offered().map(ware));
        wares.sort_by_cached_key(|ware| (ware.kind as usize, plain_words(&ware.title)));
        wares.into()
    }

    /// The garment on offer that a scanner's text names: by its barcode, its SKU, its page or its own name.
    pub fn scanned(&self, text: &str) -> Option<&Item> {
        let code = gtin(text.trim());
        let is_listed = |item: &&Item| {
            item.article.as_ref().is_some_and(|own| {
                own.barcodes.iter().chain(&own.skus).any(|own| gtin(own).eq_ignore_ascii_case(code))
                    || own.page.as_deref() == Some(code)
            })
        };
        self.offered()
            .find(is_listed)
            .or_else(|| self.offered().find(|item| item.name.eq_ignore_ascii_case(text.trim())))
    }

    /// Takes the store's garments as they are now, and keeps what was learnt of those that have not changed.
    pub fn restock(&mut self, items: Vec<Item>) {
        let mut known = HashMap::<_, _>::from_iter(self.items.drain(..).map(|item| (item.revision.clone(), item)));
        self.items = items;
        for item in &mut self.items {
            if let Some(old) = known.remove(&item.revision) {
                item.tag.thumbnail = old.tag.thumbnail;
                item.fault = old.fault;
            }
        }
    }
}

/// A trade item's number, which is the same with any leading zeros: as UPC-A, as EAN-13, and in a GS1 Digital Link.
/// Other text is returned as it is.
fn gtin(code: &str) -> &str {
    const SHORTEST: usize = 7;
    let linked = code
        .split_once("/01/")
        .filter(|_| code.starts_with("http"))
        .and_then(|(_, rest)| rest.split(['/', '?']).next());
    let digits = linked.unwrap_or(code);
    if digits.len() >= SHORTEST && digits.bytes().all(|byte| byte.is_ascii_digit()) {
        digits.trim_start_matches('0')
    } else {
        code
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_number_is_the_same_in_every_symbology() {
        for code in ["036000291452", "0036000291452", "36000291452", "https://id.example/01/00036000291452/10/A?x"] {
            assert_eq!(super::gtin(code), "36000291452");
        }
        assert_eq!(["007", "0MH01-XS"].map(super::gtin), ["007", "0MH01-XS"]);
    }
}
