//! Google Merchant feeds: a table, RSS or Atom. Each item is a variant, and those of one product share a group.

use std::collections::HashMap;

use anyhow::{Result, anyhow, ensure};
use quick_xml::events::{BytesStart, Event};

use super::html::{description, unescaped};
use super::product::{Feed, MOST_ROWS, Photo, Product, Variant};
use super::table::{Table, folded};
use super::values::{self, Sale, bare, list};

pub const NAME: &str = "Google Merchant";

/// A category may be given as its number in Google's product taxonomy.
const TAXONOMY: [(&str, &str); 14] = [
    ("167", "Accessories"),
    ("187", "Shoes"),
    ("188", "Jewelry"),
    ("203", "Outerwear"),
    ("204", "Pants"),
    ("207", "Shorts"),
    ("212", "Tops"),
    ("213", "Underwear"),
    ("1581", "Skirts"),
    ("1594", "Suits"),
    ("1604", "Clothing"),
    ("2271", "Dresses"),
    ("3032", "Handbags"),
    ("5598", "Jackets"),
];

/// An item's attributes by their folded names, which may repeat.
#[derive(Default)]
struct Item(Vec<(String, String)>);

impl Item {
    fn all(&self, name: &'static str) -> impl Iterator<Item = &str> {
        self.0
            .iter()
            .filter(move |(own, _)| own == name)
            .map(|(_, value)| value.trim())
            .filter(|value| !value.is_empty())
    }

    fn get(&self, name: &'static str) -> &str {
        self.all(name).next().unwrap_or_default()
    }

    fn variant(&self, line: usize, feed: &mut Feed) -> Variant {
        let (from, until) = self.get("salepriceeffectivedate").split_once('/').unwrap_or_default();
        let sale = Sale { price: self.get("saleprice"), from: from.trim(), until: until.trim() };
        let more = self.all("additionalimagelink").flat_map(|links| list(links, ','));
        Variant {
            sku: bare(self.get("id")).to_owned(),
            barcodes: self.all("gtin").flat_map(|codes| values::barcodes(codes, line, feed)).collect(),
            colour: self.all("color").chain(self.all("colour")).next().unwrap_or_default().to_owned(),
            size: self.get("size").to_owned(),
            price: values::price(self.get("price"), sale, line, feed),
            is_in_stock: folded(self.get("availability")) != "outofstock",
            photos: self.all("imagelink").chain(more).filter_map(Photo::at).collect(),
            page: self.get("link").to_owned(),
        }
    }

    fn product(&self, id: &str) -> Product {
        let google = self.get("googleproductcategory");
        let google = TAXONOMY.iter().find(|(number, _)| *number == google).map_or(google, |(_, name)| name);
        Product {
            id: id.to_owned(),
            title: self.get("title").to_owned(),
            description: description(self.all("description").chain(self.all("summary")).next().unwrap_or_default()),
            categories: self.all("producttype").chain([google]).map(|path| values::category(path, '>')).collect(),
            ..Product::default()
        }
    }
}

/// Variants' titles often end in their colour and size. The product's is the words that they start with.
fn shared_title<'a>(title: &'a str, other: &str) -> &'a str {
    let pairs = title.char_indices().zip(other.chars().map(Some).chain([None]));
    let Some(((differs, _), next)) = pairs.into_iter().find(|&((_, own), other)| Some(own) != other) else {
        return title;
    };
    let is_whole_word = next.is_none() && title[differs..].starts_with(' ');
    let end = if is_whole_word { differs } else { title[..differs].rfind(' ').unwrap_or(0) };
    let shared = title[..end].trim_end_matches([' ', '-', '–', ',', '/', '|', '(']);
    if 3 * shared.len() >= title.len() { shared } else { title }
}

#[derive(Default)]
struct Groups(HashMap<String, usize>);

impl Groups {
    fn add(&mut self, item: &Item, line: usize, feed: &mut Feed) {
        let Some(id) = item.all("itemgroupid").chain(item.all("id")).next().map(bare) else {
            return feed.lose_row(line, "it has no id");
        };
        let variant = item.variant(line, feed);
        let place = *self.0.entry(id.to_owned()).or_insert_with(|| {
            feed.products.push(item.product(id));
            feed.products.len() - 1
        });
        let product = &mut feed.products[place];
        let shared = shared_title(&product.title, item.get("title")).len();
        product.title.truncate(shared);
        product.variants.push(variant);
    }
}

pub fn recognises(table: &Table) -> bool {
    table.has("id") && table.has("title") && table.has("imagelink")
}

pub fn read_table(table: &Table, feed: &mut Feed) -> Result<()> {
    let mut groups = Groups::default();
    table.each_row(feed, |row, feed| {
        let cell = |(place, name): (usize, &String)| (name.clone(), row[super::table::Column(Some(place))].to_owned());
        groups.add(&Item(table.headings.iter().enumerate().map(cell).collect()), row.line, feed);
    })
}

/// Atom gives an address as an attribute.
fn attribute_of(element: &BytesStart) -> (String, String) {
    let address = element.try_get_attribute("href").ok().flatten();
    let value = address.map(|address| unescaped(&String::from_utf8_lossy(&address.value)));
    (folded(&String::from_utf8_lossy(element.local_name().as_ref())), value.unwrap_or_default())
}

pub fn read_xml(text: &str, feed: &mut Feed) -> Result<()> {
    let mut reader = quick_xml::Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    reader.config_mut().allow_dangling_amp = true;
    let mut counted = 0;
    let mut line = 1;
    let mut line_at = |place: u64| {
        let place = (place as usize).clamp(counted, text.len());
        line += text.as_bytes()[std::mem::replace(&mut counted, place)..place]
            .iter()
            .filter(|&&byte| byte == b'\n')
            .count();
        line
    };
    let mut groups = Groups::default();
    let mut depth = 0;
    let mut count = 0;
    // The item that is open, its depth and its line.
    let mut open = None::<(Item, usize, usize)>;
    loop {
        let event = reader.read_event();
        let event = event.map_err(|cause| anyhow!("line {}: {cause}", line_at(reader.error_position())))?;
        let more = match event {
            Event::Eof => break,
            Event::Start(element) => {
                depth += 1;
                match &mut open {
                    Some((item, own_depth, _)) if depth == *own_depth + 1 => item.0.push(attribute_of(&element)),
                    None if matches!(element.local_name().as_ref(), b"item" | b"entry") => {
                        count += 1;
                        ensure!(count <= MOST_ROWS, "a feed can have {MOST_ROWS} items at most");
                        open = Some((Item::default(), depth, line_at(reader.buffer_position())));
                    }
                    _ => {}
                }
                continue;
            }
            Event::End(_) => {
                if let Some((item, _, line)) = open.take_if(|(_, own_depth, _)| *own_depth == depth) {
                    groups.add(&item, line, feed);
                }
                depth -= 1;
                continue;
            }
            Event::Text(piece) => String::from_utf8_lossy(&piece).into_owned(),
            Event::CData(piece) => String::from_utf8_lossy(&piece).into_owned(),
            // Only the standard entities are known, so a file can define none that reads another or multiplies.
            Event::GeneralRef(name) => {
                html_escape::decode_html_entities(&format!("&{};", String::from_utf8_lossy(&name))).into_owned()
            }
            _ => continue,
        };
        // What is nested deeper, such as the price of shipping, is not the item's own.
        if let Some((item, ..)) = open.as_mut().filter(|(_, own_depth, _)| depth == own_depth + 1) {
            item.0.last_mut().into_iter().for_each(|(_, value)| *value += &more);
        }
    }
    ensure!(depth == 0, "the file is cut off");
    Ok(())
}
