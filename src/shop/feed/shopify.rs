//! Shopify's product CSV, with its older headings or its newer ones. Rows with one handle are one product: the first
//! has the product's own cells, and each may add a variant and a photo.

use std::collections::HashMap;

use anyhow::Result;

use super::html::description;
use super::product::{Feed, Photo, Product, Variant};
use super::table::{Column, Row, Table};
use super::values::{self, Sale, bare, is_no, is_yes, list};

const HANDLE: &str = "handle urlhandle";
const IMAGE: &str = "imagesrc productimageurl";
const PRICE: &str = "variantprice price";

pub fn recognises(table: &Table) -> bool {
    table.has(HANDLE) && table.has("title") && (table.has(IMAGE) || table.has(PRICE))
}

struct Columns {
    handle: Column,
    title: Column,
    description: Column,
    product_type: Column,
    categories: [Column; 2],
    tags: Column,
    published: Column,
    status: Column,
    gift_card: Column,
    /// Each option's name and value.
    options: [[Column; 2]; 3],
    sku: Column,
    barcode: Column,
    price: Column,
    tracker: Column,
    quantity: Column,
    policy: Column,
    image: Column,
    position: Column,
    caption: Column,
    variant_image: Column,
}

/// What only reading needs of a product.
struct Draft {
    option_names: [String; 3],
    /// Each photo's place in the gallery.
    positions: Vec<f64>,
}

impl Columns {
    fn of(table: &Table) -> Self {
        Self {
            handle: table.column(HANDLE),
            title: table.column("title"),
            description: table.column("bodyhtml description"),
            product_type: table.column("type customproducttype producttype"),
            categories: [
                "productcategory standardproducttype standardizedproducttype",
                "googleshoppinggoogleproductcategory",
            ]
            .map(|names| table.column(names)),
            tags: table.column("tags"),
            published: table.column("published publishedononlinestore"),
            status: table.column("status"),
            gift_card: table.column("giftcard"),
            options: [1, 2, 3].map(|n| ["name", "value"].map(|part| table.column(&format!("option{n}{part}")))),
            sku: table.column("variantsku sku"),
            barcode: table.column("variantbarcode variantbarcodes barcode barcodes"),
            price: table.column(PRICE),
            tracker: table.column("variantinventorytracker inventorytracker"),
            quantity: table.column("variantinventoryqty inventoryquantity"),
            policy: table.column("variantinventorypolicy continuesellingwhenoutofstock"),
            image: table.column(IMAGE),
            position: table.column("imageposition"),
            caption: table.column("imagealttext"),
            variant_image: table.column("variantimage variantimageurl"),
        }
    }

    fn describe(&self, row: &Row, product: &mut Product) {
        product.title = row[self.title].to_owned();
        product.description = description(&row[self.description]);
        product.product_type = row[self.product_type].to_owned();
        product.categories = self.categories.iter().map(|&column| values::category(&row[column], '>')).collect();
        product.tags = list(&row[self.tags], ',').map(str::to_owned).collect();
        // Something active that is not in the web shop is sold on the shop floor alone, which is where the mirror is.
        let is_active = match row[self.status].to_lowercase().as_str() {
            "" => !is_no(&row[self.published]),
            status => !["draft", "archived"].contains(&status),
        };
        let is_gift_card = is_yes(&row[self.gift_card]);
        product.exclusion =
            is_gift_card.then_some("it is a gift card").or((!is_active).then_some("it is not published"));
    }

    /// `None` for a row that only adds a photo.
    fn variant(&self, row: &Row, draft: &Draft, feed: &mut Feed) -> Option<Variant> {
        [self.options[0][1], self.sku, self.price].iter().find(|&&column| !row[column].is_empty())?;
        let is_counted = self.tracker.0.is_none() || !row[self.tracker].is_empty();
        let policy = row[self.policy].to_lowercase();
        let is_gone = values::count(&row[self.quantity]).is_some_and(|left| left <= 0.0);
        let mut variant = Variant {
            sku: bare(&row[self.sku]).to_owned(),
            barcodes: values::barcodes(&row[self.barcode], row.line, feed),
            price: values::price(&row[self.price], Sale::default(), row.line, feed),
            is_in_stock: !is_counted || !is_gone || (policy != "deny" && is_yes(&policy)),
            photos: Vec::from_iter(Photo::at(&row[self.variant_image])),
            ..Variant::default()
        };
        for (name, [_, value]) in draft.option_names.iter().zip(self.options) {
            variant.set_option(name, &row[value]);
        }
        Some(variant)
    }
}

pub fn read(table: &Table, feed: &mut Feed) -> Result<()> {
    let columns = Columns::of(table);
    let mut places = HashMap::<String, usize>::new();
    let mut drafts = Vec::new();
    table.each_row(feed, |row, feed| {
        let handle = bare(&row[columns.handle]);
        if handle.is_empty() {
            return feed.lose_row(row.line, "it has no handle");
        }
        let place = *places.entry(handle.to_owned()).or_insert_with(|| {
            feed.products.push(Product {
                id: handle.to_owned(),
                page: format!("products/{handle}"),
                ..Product::default()
            });
            drafts.push(Draft { option_names: Default::default(), positions: Vec::new() });
            drafts.len() - 1
        });
        let draft = &mut drafts[place];
        for (name, [column, _]) in
            draft.option_names.iter_mut().zip(columns.options).filter(|(name, _)| name.is_empty())
        {
            *name = row[column].to_owned();
        }
        let variant = columns.variant(row, draft, feed);
        let product = &mut feed.products[place];
        product.variants.extend(variant);
        if product.title.is_empty() {
            columns.describe(row, product);
        }
        if let Some(photo) = Photo::at(&row[columns.image]) {
            product.photos.push(Photo { caption: row[columns.caption].to_owned(), ..photo });
            draft.positions.push(values::count(&row[columns.position]).unwrap_or(product.photos.len() as f64));
        }
    })?;
    for (product, draft) in feed.products.iter_mut().zip(drafts) {
        let mut gallery = Vec::from_iter(draft.positions.into_iter().zip(product.photos.drain(..)));
        gallery.sort_by(|a, b| a.0.total_cmp(&b.0));
        product.photos = gallery.into_iter().map(|(_, photo)| photo).collect();
    }
    Ok(())
}
