//! Reads a web shop's product export, and tells by its columns which shop system wrote it.

mod google;
mod html;
mod magento;
mod product;
mod shopify;
mod table;
mod values;
mod woocommerce;

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use fitroom_capture::text;

pub use product::{Feed, Photo, Price, Product, Variant};
use table::Table;

const LARGEST_BYTES: u64 = 256 << 20;
const GZIP_MAGIC: &[u8] = b"\x1f\x8b";
/// ZIP, as of .xlsx and .ods, and the container of .xls.
const WORKBOOK_MAGICS: [&[u8]; 2] = [b"PK\x03\x04", b"\xd0\xcf\x11\xe0"];

/// A system's name, whether a table is its export, and how to read that.
type Dialect = (&'static str, fn(&Table) -> bool, fn(&Table, &mut Feed) -> Result<()>);

const DIALECTS: [Dialect; 4] = [
    ("Shopify", shopify::recognises, shopify::read),
    ("Magento", magento::recognises, magento::read),
    ("WooCommerce", woocommerce::recognises, woocommerce::read),
    (google::NAME, google::recognises, google::read_table),
];

fn within_limit(from: impl Read) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    from.take(LARGEST_BYTES + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() as u64 <= LARGEST_BYTES, too_large());
    Ok(bytes)
}

fn too_large() -> String {
    format!("a feed can be {} MiB at most; export it in parts, and import each with --partial", LARGEST_BYTES >> 20)
}

fn text_of(path: &Path) -> Result<String> {
    let file = std::fs::File::open(path)?;
    ensure!(file.metadata()?.len() <= LARGEST_BYTES, too_large());
    let mut bytes = within_limit(file)?;
    if bytes.starts_with(GZIP_MAGIC) {
        bytes = within_limit(flate2::read::MultiGzDecoder::new(&bytes[..])).context("it cannot be unpacked")?;
    }
    ensure!(
        !WORKBOOK_MAGICS.iter().any(|magic| bytes.starts_with(magic)),
        "it is a workbook or a ZIP archive; save or unpack it as CSV"
    );
    Ok(text::decode(&bytes))
}

pub(super) fn parse(text: &str) -> Result<Feed> {
    ensure!(!text.trim().is_empty(), "the file is empty");
    let mut feed = Feed::default();
    if text.trim_start().starts_with('<') {
        feed.system = google::NAME;
        google::read_xml(text, &mut feed)?;
    } else {
        let dialect_of = |table: &Table| DIALECTS.into_iter().find(|(_, recognises, _)| recognises(table));
        let Some((table, (system, _, read))) =
            Table::readings(text).find_map(|table| dialect_of(&table).map(|dialect| (table, dialect)))
        else {
            bail!(
                "its columns are not those of a product export from Shopify, Magento 2, WooCommerce or Google Merchant; \
                 it starts with {:?}",
                format!("{:.80}", text.trim_start().lines().next().unwrap_or_default())
            );
        };
        feed.system = system;
        read(&table, &mut feed)?;
    }
    match feed.problems.first() {
        Some(problem) => ensure!(!feed.products.is_empty(), "it lists no product that can be read; {problem}"),
        None => ensure!(!feed.products.is_empty(), "it lists no products"),
    }
    Ok(feed)
}

pub fn read(path: &Path) -> Result<Feed> {
    text_of(path).and_then(|text| parse(&text)).with_context(|| path.display().to_string())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// A tee in two colours, whose blue is on sale and whose red is sold out, as each system exports it.
    const EXPORTS: [(&str, &str); 6] = [
        (
            "Shopify",
            "Handle,Title,Body (HTML),Type,Option1 Name,Option1 Value,Option2 Name,Option2 Value,Variant SKU,\
             Variant Inventory Tracker,Variant Inventory Qty,Variant Price,Variant Barcode,Image Src,Variant Image\n\
             tee,\"Été \"\"1\"\", tee\",\"<p>Soft</p>\n<p>&amp; light</p>\",,Size,M,Colour,Blue,T-B,shopify,3,19.5,'4006381333931,b.jpg,b.jpg\n\
             tee,,,,,M,,Red,T-R,shopify,0,25.00,,r.jpg,r.jpg\n",
        ),
        (
            "Shopify",
            "sep=;\nTitle;URL handle;Description;SKU;Barcode;Option1 name;Option1 value;Option2 name;Option2 value;Price;\
             Inventory tracker;Inventory quantity;Product image URL;Variant image URL\n\
             \"Été \"\"1\"\", tee\";tee;\"Soft<br>&amp; light\";T-B;4006381333931;Farbe;Blue;Größe;M;19,5;shopify;3;b.jpg;b.jpg\n\
             ;tee;;T-R;;;Red;;M;25;shopify;0;r.jpg;r.jpg\n",
        ),
        (
            "Magento",
            "sku,store_view_code,product_type,name,description,price,special_price,special_price_to_date,base_image,\
             additional_attributes,is_in_stock,configurable_variations\n\
             T-B,,simple,x,,25,19.5,,b.jpg,\"ean=4006381333931,color=Blue\",1,\n\
             T-R,,simple,x,,25,5,1/31/20,r.jpg,,0,\n\
             tee,fr,configurable,Autre,,,,,,,,\n\
             tee,,configurable,\"&Eacute;té \"\"1\"\", tee\",Soft &amp; light,,,,b.jpg,,1,\"sku=T-B,size=M,color=Blue|sku=T-R,size=M,color=Red\"\n",
        ),
        (
            "WooCommerce",
            "ID,Type,SKU,\"GTIN, UPC, EAN, or ISBN\",Name,Published,Description,In stock?,Sale price,Regular price,Images,Parent,\
             Attribute 1 name,Attribute 1 value(s),Attribute 2 name,Attribute 2 value(s)\n\
             8,variation,T-B,4006381333931,x,1,,1,19.5,25,b.jpg,id:7,Color,Blue,Size,\n\
             7,variable,tee,,\"Été \"\"1\"\", tee\",1,Soft\\n&amp; light,1,,,\"b.jpg, r.jpg\",,Color,\"Blue, Red\",Size,M\n\
             9,variation,T-R,,x,1,,0,,25,r.jpg,tee,Color,Red,Size,M\n",
        ),
        (
            "Google Merchant",
            "id\ttitle\tdescription\timage link\tavailability\tprice\tsale price\tgtin\tcolor\tsize\titem group id\n\
             T-B\tÉté \"1\", tee - Blue\tSoft & light\tb.jpg\tin stock\t25\t19.50\t4006381333931\tBlue\tM\ttee\n\
             T-R\tÉté \"1\", tee - Red\t\"Soft\" too\tr.jpg\tout_of_stock\t25\t\t\tRed\tM\ttee\n",
        ),
        (
            "Google Merchant",
            "<?xml version='1.0'?><rss xmlns:g='http://base.google.com/ns/1.0'><channel><title>Shop</title>\
             <item><g:id>T-B</g:id><title>&#201;té &quot;1&quot;, tee</title><description><![CDATA[<b>Soft</b> & light]]></description>\
             <g:image_link>b.jpg</g:image_link><g:shipping><g:price>4</g:price></g:shipping><g:price>19.50</g:price>\
             <g:gtin>4006381333931</g:gtin><g:color>Blue</g:color><g:size>M</g:size><g:item_group_id>tee</g:item_group_id></item>\
             <item><g:id>T-R</g:id><title>Été \"1\", tee</title><g:image_link>r.jpg</g:image_link><g:price>25</g:price>\
             <g:availability>out of stock</g:availability><g:color>Red</g:color><g:size>M</g:size>\
             <g:item_group_id>tee</g:item_group_id></item></channel></rss>",
        ),
    ];

    #[test]
    fn every_system_gives_the_same_product() {
        for (system, export) in EXPORTS {
            let feed = parse(export).unwrap();
            let [product] = &feed.products[..] else { panic!("{system}: {:?}", feed.products) };
            assert_eq!((feed.system, &feed.problems[..]), (system, &[][..]));
            assert_eq!([&product.id, &product.title, &product.description], ["tee", "Été \"1\", tee", "Soft & light"]);
            let brief = |own: &Variant| {
                let Variant { sku, colour, size, is_in_stock, barcodes, .. } = own;
                let amount = own.price.as_ref().unwrap().amount;
                format!("{sku} {colour} {size} {amount} {is_in_stock} {barcodes:?} {}", own.photos[0].address)
            };
            assert_eq!(
                Vec::from_iter(product.variants.iter().map(brief)),
                ["T-B Blue M 19.5 true [\"4006381333931\"] b.jpg", "T-R Red M 25 false [] r.jpg"],
                "{system}"
            );
        }
    }

    #[test]
    fn a_damaged_row_is_named_and_costs_no_other() {
        let rows = "Handle,Title,Body (HTML),Image Src\na,A,\"never closed,a.jpg\nb,B,\"two\nlines\",b.jpg\nc,C,x,y,z\nd,D,,d.jpg\ne,E,\"open\n";
        let feed = parse(rows).unwrap();
        assert_eq!(Vec::from_iter(feed.products.iter().map(|own| own.title.as_str())), ["B", "D"]);
        assert_eq!(
            Vec::from_iter(feed.problems.iter().map(|problem| &problem[..7])),
            ["line 2 ", "line 5 ", "line 7 "]
        );
    }

    #[test]
    fn a_feed_that_is_cut_off_or_foreign_is_refused() {
        let xml = EXPORTS[5].1;
        assert!(parse(&xml[..xml.len() - 16]).unwrap_err().to_string().contains("cut off"));
        assert!(parse("size,chest\nS,90").unwrap_err().to_string().contains("size,chest"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(18), ..ProptestConfig::default() })]
        #[test]
        fn no_damage_panics(which in 0..EXPORTS.len(), edits in prop::collection::vec((0..900usize, "[\",;\t\n<>&=|é0.-]{0,3}"), 1..6)) {
            let mut letters = Vec::from_iter(EXPORTS[which].1.chars());
            for (place, new) in edits {
                let place = place % letters.len();
                letters.splice(place..=place, new.chars());
            }
            if let Ok(feed) = parse(&String::from_iter(letters)) {
                prop_assert!(feed.products.iter().all(|product| !product.id.is_empty()));
            }
        }
    }
}
