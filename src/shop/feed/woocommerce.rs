//! WooCommerce's product CSV, whose headings are in the shop's language. A variation's row names its parent.

use std::collections::HashMap;

use anyhow::Result;

use super::html::{description, unescaped};
use super::product::{Feed, Photo, Product, Variant};
use super::table::{Column, Row, Table};
use super::values::{self, Sale, bare, is_no};

// In English, German, French, Spanish, Italian, Dutch, Portuguese and Russian.
const TYPE: &str = "type typ tipo тип";
const SKU: &str = "sku artikelnummer ugs cod ref артикул";
const NAME: &str = "name nom nombre nome naam имя";
const PUBLISHED: &str = "published veröffentlicht publié publicado pubblicato gepubliceerd опубликован";
const DESCRIPTION: &str = "description beschreibung descripción descrizione beschrijving descrição описание";
const SUMMARY: &str = "shortdescription kurzbeschreibung descriptioncourte descripcióncorta brevedescrizione kortebeschrijving descriçãocurta";
const IN_STOCK: &str = "instock vorrätig enstock eninventario existencias opvoorraad emestoque вналичии";
const PRICE: &str = "regularprice regulärerpreis tarifrégulier precionormal prezzodilistino reguliereprijs preço preçonormal базоваяцена";
const SALE_PRICE: &str =
    "saleprice angebotspreis tarifpromo preciorebajado prezzoinofferta actieprijs preçopromocional акционнаяцена";
const SALE_FROM: &str =
    "datesalepricestarts datumandemangebotspreisbeginnt datededébutdepromo díaenqueempiezaelpreciorebajado";
const SALE_UNTIL: &str =
    "datesalepriceends datumandemangebotspreisendet datedefindepromo díaenqueterminaelpreciorebajado";
const CATEGORIES: &str = "categories kategorien catégories categorías categorias categorie categorieën категории";
const TAGS: &str = "tags schlagwörter étiquettes etiquetas tag метки";
const IMAGES: &str = "images bilder imágenes immagine immagini afbeeldingen imagens изображения";
const PARENT: &str = "parent übergeordnetesprodukt superior genitore hoofd ascendente родительский";
const ATTRIBUTE_WORDS: [&str; 4] = ["attribu", "atribut", "eigenschap", "атрибут"];
const NAME_WORDS: [&str; 4] = ["name", "nom", "naam", "назван"];
const VALUE_WORDS: [&str; 4] = ["val", "wert", "waarde", "значен"];
/// WordPress keeps its uploads here, so what comes before is the shop's home page.
const UPLOADS: &str = "/wp-content/";

pub fn recognises(table: &Table) -> bool {
    table.has(NAME) && table.has(TYPE) && (table.has(IMAGES) || table.has(PRICE))
}

/// The items of a list in which `\,` is a comma.
fn items(cell: &str) -> Vec<String> {
    values::list(&cell.replace("\\,", "\0"), ',').map(|item| unescaped(&item.replace('\0', ","))).collect()
}

/// Each attribute's name and values.
fn attribute_columns(table: &Table) -> Vec<[Column; 2]> {
    let column = |number: usize, words: [&str; 4]| {
        let has_any = |heading: &str, words: [&str; 4]| words.iter().any(|word| heading.contains(word));
        let is_it = |heading: &String| {
            let digits = String::from_iter(heading.chars().filter(char::is_ascii_digit));
            digits == number.to_string() && has_any(heading, ATTRIBUTE_WORDS) && has_any(heading, words)
        };
        Column(table.headings.iter().position(is_it))
    };
    (1..).map(|n| [column(n, NAME_WORDS), column(n, VALUE_WORDS)]).take_while(|pair| pair[0].0.is_some()).collect()
}

/// A product's own row: what it says of all its variants.
struct Parent {
    variant: Variant,
    colours: Vec<String>,
    sizes: Vec<String>,
}

impl Parent {
    /// A variant that leaves an attribute open stands for each of the product's values.
    fn spread(&self, variant: &Variant) -> Vec<Variant> {
        let either = |own: &String, all: &[String]| {
            if own.is_empty() && !all.is_empty() { all.to_vec() } else { vec![own.clone()] }
        };
        let sizes = either(&variant.size, &self.sizes);
        let pairs = either(&variant.colour, &self.colours)
            .into_iter()
            .flat_map(|colour| sizes.iter().map(move |size| (colour.clone(), size.clone())));
        pairs.take(MOST_SPREAD).map(|(colour, size)| Variant { colour, size, ..variant.clone() }).collect()
    }
}

/// Bounds what one row can grow to.
const MOST_SPREAD: usize = 100;

fn product_reader(table: &Table) -> impl Fn(&Row, Vec<Photo>) -> Product {
    let [id, kind, sku, name, published] = ["id", TYPE, SKU, NAME, PUBLISHED].map(|names| table.column(names));
    let [about, summary, categories, tags] = [DESCRIPTION, SUMMARY, CATEGORIES, TAGS].map(|names| table.column(names));
    move |row, photos| {
        let first_of = |columns: &[Column]| {
            columns.iter().map(|&column| bare(&row[column])).find(|cell| !cell.is_empty()).unwrap_or_default()
        };
        let home = photos
            .first()
            .and_then(|photo| photo.address.split_once(UPLOADS))
            .map_or(String::new(), |(home, _)| format!("{home}/"));
        let exclusion = match &row[kind] {
            kind if kind.contains("virtual") => Some("it is not a thing to wear"),
            kind if kind.contains("grouped") => Some("it is a set of other products"),
            _ => is_no(&row[published]).then_some("it is not published"),
        };
        Product {
            id: first_of(&[sku, id, name]).to_owned(),
            title: unescaped(bare(&row[name])),
            description: description(&first_of(&[about, summary]).replace("\\n", " ")),
            categories: items(&row[categories]).iter().map(|path| values::category(path, '>')).collect(),
            tags: items(&row[tags]),
            page: if row[id].is_empty() { String::new() } else { format!("{home}?post_type=product&p={}", &row[id]) },
            photos,
            exclusion,
            ..Product::default()
        }
    }
}

pub fn read(table: &Table, feed: &mut Feed) -> Result<()> {
    let column = |names: &str| table.column(names);
    let [id, kind, sku, published, in_stock, images, parent] =
        ["id", TYPE, SKU, PUBLISHED, IN_STOCK, IMAGES, PARENT].map(column);
    let [price, sale_price, from, until] = [PRICE, SALE_PRICE, SALE_FROM, SALE_UNTIL].map(column);
    let barcode = Column(table.headings.iter().position(|heading| heading.contains("gtin") || heading == "ean"));
    let attributes = attribute_columns(table);
    let product_of = product_reader(table);
    let mut places = HashMap::new();
    let mut parents = Vec::new();
    let mut variations = Vec::new();
    table.each_row(feed, |row, feed| {
        let sale = Sale { price: &row[sale_price], from: &row[from], until: &row[until] };
        let photos = Vec::from_iter(values::list(&row[images], ',').filter_map(Photo::at));
        let mut variant = Variant {
            sku: bare(&row[sku]).to_owned(),
            barcodes: values::barcodes(&row[barcode], row.line, feed),
            price: values::price(&row[price], sale, row.line, feed),
            is_in_stock: !is_no(&row[in_stock]) && !is_no(&row[published]),
            ..Variant::default()
        };
        if row[kind].contains("variation") {
            attributes.iter().for_each(|&[name, value]| variant.set_option(&row[name], &items(&row[value]).join(", ")));
            return variations.push((row.line, bare(&row[parent]).to_owned(), Variant { photos, ..variant }));
        }
        let product = product_of(row, photos);
        if product.id.is_empty() || places.contains_key(&product.id) {
            return feed.lose_row(row.line, "it has no SKU, ID or name of its own");
        }
        let values_of = |is_it: fn(&str) -> bool| {
            attributes.iter().find(|pair| is_it(&row[pair[0]])).map(|pair| items(&row[pair[1]]))
        };
        places.insert(product.id.clone(), parents.len());
        places.insert(format!("id:{}", &row[id]), parents.len());
        let [colours, sizes] = [values::is_colour, values::is_size].map(|is_it| values_of(is_it).unwrap_or_default());
        parents.push(Parent { variant, colours, sizes });
        feed.products.push(product);
    })?;
    for (line, name, mut variant) in variations {
        let Some(&place) = places.get(&name).or_else(|| places.get(&format!("id:{name}"))) else {
            feed.lose_row(line, "its parent is not in the feed");
            continue;
        };
        let parent = &parents[place];
        variant.price = variant.price.or_else(|| parent.variant.price.clone());
        feed.products[place].variants.extend(parent.spread(&variant));
    }
    for (product, mut parent) in
        feed.products.iter_mut().zip(parents).filter(|(product, _)| product.variants.is_empty())
    {
        // With no variations to choose from, several colours describe one garment.
        parent.variant.colour = parent.colours.join(" / ");
        parent.colours.clear();
        product.variants = parent.spread(&parent.variant);
    }
    Ok(())
}
