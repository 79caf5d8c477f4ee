//! Turns each product into the garments that are wanted of it: one for each colour, with its photos and its article.

use std::collections::{HashMap, HashSet};

use fitroom_db::{Article, LONGEST_LABEL};
use serde::{Deserialize, Serialize};
use url::Url;

use super::feed::{Photo, Price, Product, Variant};
use super::kinds::words;
use super::views::photo_words;
use crate::wardrobe::parse_colour;

/// With room for a colour and a number, within the store's 100 letters.
const LONGEST_ID_IN_NAME: usize = 64;
const LONGEST_COLOUR_IN_NAME: usize = 24;
/// No more of a product's photos are considered.
const MOST_PHOTOS: usize = 250;
const WHOLE_CURRENCIES: [&str; 8] = ["JPY", "KRW", "VND", "CLP", "ISK", "¥", "円", "₩"];

/// What a feed does not say of its shop.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ShopFacts {
    /// A code or a symbol.
    pub currency: Option<String>,
    /// The web shop's home page, with a slash at its end.
    pub site: Option<String>,
}

impl ShopFacts {
    fn spell(&self, Price { amount, currency }: &Price) -> String {
        let currency = currency.as_deref().or(self.currency.as_deref()).unwrap_or_default();
        let decimals = if WHOLE_CURRENCIES.contains(&currency) { 0 } else { 2 };
        match currency.chars().all(char::is_alphabetic) {
            true => format!("{amount:.decimals$} {currency}").trim_end().to_owned(),
            false => format!("{currency}{amount:.decimals$}"),
        }
    }

    /// Only a web address will do, since a phone will follow it.
    pub fn address(&self, given: &str) -> Option<Url> {
        let site = self.site.as_deref().and_then(|site| Url::parse(site).ok());
        let address = Url::options().base_url(site.as_ref()).parse(given).ok();
        address.filter(|address| !given.is_empty() && ["http", "https"].contains(&address.scheme()))
    }
}

/// What a garment is made from.
#[derive(Clone, Debug, PartialEq)]
pub enum Source {
    Photos(Vec<Photo>),
    /// The product's first garment, dyed to the colour's name.
    Dye([u8; 3]),
    Nothing,
}

pub struct Wanted {
    pub article: Article,
    pub source: Source,
}

impl Wanted {
    /// What it is called, unless that is taken.
    pub fn name(&self) -> String {
        let is_awkward = |letter: char| letter.is_control() || letter.is_whitespace() || "/\\".contains(letter);
        let id = String::from_iter(self.article.product.replace(is_awkward, "-").chars().take(LONGEST_ID_IN_NAME));
        let id = if id.trim_matches('.').is_empty() { "product" } else { &id };
        let colour = words(self.article.colour.as_deref().unwrap_or_default()).join("-");
        if colour.is_empty() || id.to_lowercase().ends_with(&format!("-{colour}")) {
            id.to_owned()
        } else {
            format!("{id}-{colour:.LONGEST_COLOUR_IN_NAME$}")
        }
    }
}

/// The variants of one colour, and the photos that show it.
struct Colourway<'a> {
    name: &'a str,
    variants: Vec<&'a Variant>,
    photos: Vec<Photo>,
}

impl Colourway<'_> {
    fn add(&mut self, photo: &Photo) {
        if self.photos.len() < MOST_PHOTOS && self.photos.iter().all(|own| own.address != photo.address) {
            self.photos.push(photo.clone());
        }
    }
}

fn distinct<'a>(texts: impl Iterator<Item = &'a String>) -> Vec<String> {
    let mut seen = HashSet::new();
    texts.filter(|text| !text.is_empty() && seen.insert(*text)).cloned().collect()
}

fn by_colour(product: &Product) -> Vec<Colourway<'_>> {
    let mut places = HashMap::new();
    let mut colourways = Vec::<Colourway>::new();
    for variant in &product.variants {
        let place = *places.entry(variant.colour.to_lowercase()).or_insert_with(|| {
            colourways.push(Colourway { name: &variant.colour, variants: Vec::new(), photos: Vec::new() });
            colourways.len() - 1
        });
        colourways[place].variants.push(variant);
        variant.photos.iter().for_each(|photo| colourways[place].add(photo));
    }
    colourways
}

/// The colour whose name a photo's name or caption holds. Of "blue" and "navy blue", the longer.
fn named_in(photo: &Photo, colourways: &[Colourway]) -> Option<usize> {
    let said = format!(" {} ", photo_words(photo).join(" "));
    let is_named = |(_, own): &(usize, &Colourway)| {
        !own.name.is_empty() && said.contains(&format!(" {} ", words(own.name).join(" ")))
    };
    colourways.iter().enumerate().filter(is_named).max_by_key(|(_, own)| own.name.len()).map(|(place, _)| place)
}

/// Gives each photo of the gallery to the colour that it names, or else to the colour of the photo before it. Returns
/// those that belong to none.
fn share_out(gallery: &[Photo], colourways: &mut [Colourway]) -> Vec<Photo> {
    let mut unowned = Vec::new();
    // A photo that several colours begin with is the product's, and says nothing of any.
    let mut uses = HashMap::<String, usize>::new();
    colourways
        .iter()
        .filter_map(|own| own.photos.first())
        .for_each(|first| *uses.entry(first.address.clone()).or_default() += 1);
    let mut shared = Vec::new();
    for own in colourways.iter_mut().filter(|own| own.photos.first().is_some_and(|first| uses[&first.address] > 1)) {
        shared.append(&mut own.photos);
    }
    let mut seen = HashSet::new();
    let mut last = (colourways.len() == 1).then_some(0);
    for photo in gallery.iter().chain(&shared).filter(|photo| seen.insert(&photo.address)).take(MOST_PHOTOS) {
        let holder = colourways.iter().position(|own| own.photos.iter().any(|own| own.address == photo.address));
        last = holder.or_else(|| named_in(photo, colourways)).or(last);
        match last {
            Some(place) => colourways[place].add(photo),
            None => unowned.push(photo.clone()),
        }
    }
    unowned
}

fn article(product: &Product, colour: &str, variants: &[&Variant], facts: &ShopFacts) -> Article {
    let in_stock = Vec::from_iter(variants.iter().copied().filter(|own| own.is_in_stock));
    let priced = if in_stock.iter().any(|own| own.price.is_some()) { &in_stock } else { variants };
    let cheapest = priced.iter().filter_map(|own| own.price.as_ref()).min_by(|a, b| a.amount.total_cmp(&b.amount));
    let title = if product.title.is_empty() { &product.id } else { &product.title };
    let mut article = Article::new(&product.id, &format!("{:.LONGEST_LABEL$}", title.replace(char::is_control, " ")));
    article.colour = Some(colour.to_owned()).filter(|colour| !colour.is_empty());
    article.price = cheapest.map(|price| facts.spell(price).replace(char::is_control, ""));
    article.sizes = distinct(in_stock.iter().map(|own| &own.size));
    article.skus = distinct(variants.iter().map(|own| &own.sku));
    article.barcodes = distinct(variants.iter().flat_map(|own| &own.barcodes));
    article.page = variants
        .iter()
        .map(|own| &own.page)
        .chain([&product.page])
        .find_map(|page| facts.address(page))
        .map(String::from);
    article.categories =
        distinct(product.categories.iter().filter_map(|path| path.last()).filter(|name| *name != "Default Category"));
    article.description.clone_from(&product.description);
    article.is_sold_out = in_stock.is_empty() && !variants.is_empty();
    article
}

/// The last word of a name such as "Forest Green" that is a colour to dye to.
fn dye_for(colour: &str) -> Option<[u8; 3]> {
    let plain = words(colour).into_iter().filter(|word| word.chars().all(char::is_alphabetic));
    plain.rev().find_map(|word| parse_colour(if word == "gray" { "grey" } else { &word }).ok())
}

/// Those with photos come first, led by the colour that the product's own first photo shows.
pub fn garments_of(product: &Product, facts: &ShopFacts) -> Vec<Wanted> {
    let mut colourways = by_colour(product);
    let unowned = share_out(&product.photos, &mut colourways);
    if colourways.iter().all(|own| own.photos.is_empty()) {
        // Nothing says which colour the photos show, so they stand for the product as a whole.
        let whole = article(product, "", &Vec::from_iter(&product.variants), facts);
        return vec![Wanted {
            article: whole,
            source: if unowned.is_empty() { Source::Nothing } else { Source::Photos(unowned) },
        }];
    }
    let main = product.photos.first().map(|photo| &photo.address);
    colourways.sort_by_key(|own| (own.photos.is_empty(), own.photos.first().map(|photo| &photo.address) != main));
    let wanted = |own: Colourway| Wanted {
        article: article(product, own.name, &own.variants, facts),
        source: match own.photos.is_empty() {
            true => dye_for(own.name).map_or(Source::Nothing, Source::Dye),
            false => Source::Photos(own.photos),
        },
    };
    colourways.into_iter().map(wanted).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn planned(gallery: &str, variants: &[(&str, &str)]) -> Vec<String> {
        let photos = |names: &str| Vec::from_iter(names.split(' ').filter_map(Photo::at));
        let variant = |&(colour, own): &(&str, &str)| Variant {
            colour: colour.to_owned(),
            photos: photos(own),
            ..Variant::default()
        };
        let product = Product {
            id: "a/b".to_owned(),
            photos: photos(gallery),
            variants: variants.iter().map(variant).collect(),
            ..Product::default()
        };
        let brief = |wanted: Wanted| match &wanted.source {
            Source::Photos(own) => {
                format!("{} {}", wanted.name(), Vec::from_iter(own.iter().map(|own| own.address.as_str())).join(" "))
            }
            Source::Dye(_) => format!("{} dyed", wanted.name()),
            Source::Nothing => format!("{} none", wanted.name()),
        };
        garments_of(&product, &ShopFacts::default()).into_iter().map(brief).collect()
    }

    #[test]
    fn each_colour_gets_the_photos_that_show_it() {
        assert_eq!(
            planned("1 2 3 4", &[("Moss", ""), ("Dark Red", ""), ("Blue", "3"), ("Sand", "1")]),
            ["a-b-sand 1 2", "a-b-blue 3 4", "a-b-moss none", "a-b-dark-red dyed"]
        );
        assert_eq!(
            planned("x-navy-blue.jpg x-blue.jpg", &[("Blue", ""), ("Navy Blue", "")]),
            ["a-b-navy-blue x-navy-blue.jpg", "a-b-blue x-blue.jpg"]
        );
        assert_eq!(planned("1 2", &[("Red", "1"), ("Blue", "1")]), ["a-b 1 2"]);
        assert_eq!(planned("1 2", &[("Red", "")]), ["a-b-red 1 2"]);
    }

    #[test]
    fn only_web_addresses_become_pages() {
        let facts = ShopFacts { site: Some("https://shop.example/en/".to_owned()), currency: None };
        let address = |given: &str| facts.address(given).map(String::from);
        assert_eq!(address("products/tee").unwrap(), "https://shop.example/en/products/tee");
        assert_eq!([address("javascript:alert(1)"), address(""), address("file:///etc/passwd")], [None, None, None]);
    }
}
