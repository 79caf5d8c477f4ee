//! Magento 2's product CSV. Each variant is a simple product's row, and a configurable product's row names them.

use std::collections::{HashMap, HashSet};

use anyhow::Result;

use super::html::{description, unescaped};
use super::product::{Feed, Photo, Product, Variant};
use super::table::{Column, Row, Table};
use super::values::{self, Sale, bare, is_no, is_yes, list};

const BARCODE_ATTRIBUTES: &str = "ean gtin barcode upc ean13";

pub fn recognises(table: &Table) -> bool {
    table.has("sku") && table.has("name") && table.has("producttype attributesetcode baseimage")
}

/// The pairs of `size=M,color=Blue`.
fn attributes(cell: &str) -> impl Iterator<Item = (&str, &str)> {
    list(cell, ',').filter_map(|pair| pair.split_once('=')).map(|(name, value)| (name, value.trim_matches('"')))
}

/// One row, before it is known whether a configurable product names it.
struct Entry {
    line: usize,
    product: Product,
    variant: Variant,
    variations: String,
}

fn photos(table: &Table) -> impl Fn(&Row) -> Vec<Photo> {
    let [base, base_label, more, more_labels] =
        ["baseimage image", "baseimagelabel", "additionalimages", "additionalimagelabels"]
            .map(|names| table.column(names));
    move |row| {
        let first = [(&row[base], &row[base_label])];
        let others = row[more].split(',').zip(row[more_labels].split(',').chain(std::iter::repeat("")));
        let photo = |(address, label): (&str, &str)| Some(Photo { caption: label.to_owned(), ..Photo::at(address)? });
        first.into_iter().chain(others).filter_map(photo).collect()
    }
}

fn stock(table: &Table) -> impl Fn(&Row) -> bool {
    let [is_in_stock, quantity, backorders, managed, managed_by_default] =
        ["isinstock", "qty", "allowbackorders", "managestock", "useconfigmanagestock"].map(|names| table.column(names));
    let variations = table.column("configurablevariations");
    move |row| {
        // A configurable product has no quantity of its own.
        let is_counted = row[variations].is_empty() && !(is_no(&row[managed]) && is_no(&row[managed_by_default]));
        let has_run_out = is_counted && is_no(&row[quantity]) && !is_yes(&row[backorders]);
        !is_no(&row[is_in_stock]) && !has_run_out
    }
}

fn entries(table: &Table, feed: &mut Feed) -> Result<Vec<Entry>> {
    let column = |names: &str| table.column(names);
    let [sku, view, kind, name, about] = ["sku", "storeviewcode", "producttype", "name", "description"].map(column);
    let [categories, url_key, online, visibility] = ["categories", "urlkey", "productonline", "visibility"].map(column);
    let [price, special, from, until] =
        ["price", "specialprice", "specialpricefromdate", "specialpricetodate"].map(column);
    let [more, variations, barcode] =
        ["additionalattributes", "configurablevariations", BARCODE_ATTRIBUTES].map(column);
    let options: [(&str, Column); 2] = [("color", column("color colour")), ("size", column("size"))];
    let photos = photos(table);
    let is_in_stock = stock(table);
    let mut entries = Vec::new();
    table.each_row(feed, |row, feed| {
        if row[sku].is_empty() {
            return feed.lose_row(row.line, "it has no SKU");
        }
        let is_enabled = !is_no(&row[online]) && &row[online] != "2";
        let sale = Sale { price: &row[special], from: &row[from], until: &row[until] };
        let is_barcode = |name: &str| BARCODE_ATTRIBUTES.split(' ').any(|own| own == name);
        let code = attributes(&row[more]).find(|(name, _)| is_barcode(name)).map_or(&row[barcode], |(_, code)| code);
        let mut variant = Variant {
            sku: bare(&row[sku]).to_owned(),
            barcodes: values::barcodes(code, row.line, feed),
            price: values::price(&row[price], sale, row.line, feed),
            is_in_stock: is_enabled && is_in_stock(row),
            photos: photos(row),
            ..Variant::default()
        };
        let given = options.iter().map(|&(name, column)| (name, &row[column]));
        attributes(&row[more]).chain(given).for_each(|(name, value)| variant.set_option(name, value));
        let exclusion = match &row[kind] {
            "virtual" | "downloadable" | "giftcard" => Some("it is not a thing to wear"),
            "bundle" | "grouped" => Some("it is a set of other products"),
            _ if !is_enabled => Some("it is not published"),
            _ if row[visibility].starts_with("Not Visible") => Some("it is a variant whose product is not in the feed"),
            _ => None,
        };
        let mut product =
            Product { id: variant.sku.clone(), title: unescaped(&row[name]), exclusion, ..Product::default() };
        if exclusion.is_none() {
            product.description = description(&row[about]);
            product.categories = list(&row[categories], ',').map(|path| values::category(path, '/')).collect();
            product.page = if row[url_key].is_empty() { String::new() } else { format!("{}.html", &row[url_key]) };
        }
        let entry = Entry { line: row.line, product, variant, variations: row[variations].to_owned() };
        entries.push((row[view].is_empty(), entry));
    })?;
    // A store view's row only overrides the default one, unless it is all that was exported.
    let mut seen =
        HashSet::<String>::from_iter(entries.iter().filter(|own| own.0).map(|own| own.1.variant.sku.clone()));
    entries.retain(|(is_default, entry)| *is_default || seen.insert(entry.variant.sku.clone()));
    Ok(entries.into_iter().map(|(_, entry)| entry).collect())
}

pub fn read(table: &Table, feed: &mut Feed) -> Result<()> {
    feed.media_folder = "media/catalog/product/";
    let entries = entries(table, feed)?;
    let by_sku = HashMap::<_, _>::from_iter(entries.iter().map(|entry| (entry.variant.sku.as_str(), entry)));
    let sku_of = |variation| attributes(variation).find(|(name, _)| *name == "sku").map(|(_, sku)| sku);
    let children =
        HashSet::<_>::from_iter(entries.iter().flat_map(|own| list(&own.variations, '|').filter_map(sku_of)));
    for entry in entries.iter().filter(|entry| !children.contains(entry.variant.sku.as_str())) {
        if !std::ptr::eq(by_sku[entry.variant.sku.as_str()], entry) {
            feed.problems.push(format!("line {} was left out: a later one has the same SKU", entry.line));
            continue;
        }
        let own = &entry.variant;
        let child = |variation| {
            let sku = sku_of(variation)?;
            let mut variant = Variant {
                sku: sku.to_owned(),
                price: own.price.clone(),
                is_in_stock: own.is_in_stock,
                ..Variant::default()
            };
            attributes(variation).for_each(|(name, value)| variant.set_option(name, &unescaped(value)));
            if let Some(Entry { variant: listed, .. }) = by_sku.get(sku) {
                variant.barcodes.clone_from(&listed.barcodes);
                variant.photos.clone_from(&listed.photos);
                variant.price = listed.price.clone().or(variant.price);
                variant.is_in_stock &= listed.is_in_stock;
                variant.set_option("color", &listed.colour);
            }
            Some(variant)
        };
        let mut variants = Vec::from_iter(list(&entry.variations, '|').filter_map(child));
        if variants.is_empty() {
            variants.push(Variant { photos: Vec::new(), ..own.clone() });
        }
        feed.products.push(Product { photos: own.photos.clone(), variants, ..entry.product.clone() });
    }
    Ok(())
}
