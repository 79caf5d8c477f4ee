//! What every feed is read into.

/// Past this many rows or items a feed is refused.
pub const MOST_ROWS: usize = 500_000;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Photo {
    /// A path or a web address, as the feed gives it.
    pub address: String,
    pub caption: String,
}

impl Photo {
    pub fn at(address: &str) -> Option<Self> {
        // Magento's word for an empty slot.
        let is_given = !address.trim().is_empty() && address != "no_selection";
        is_given.then(|| Self { address: address.trim().to_owned(), caption: String::new() })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Price {
    pub amount: f64,
    /// Only Google's feeds state one.
    pub currency: Option<String>,
}

/// A product in one colour and size. Text that the feed does not give is empty.
#[derive(Clone, Debug, Default)]
pub struct Variant {
    pub sku: String,
    pub barcodes: Vec<String>,
    pub colour: String,
    pub size: String,
    /// What it costs today.
    pub price: Option<Price>,
    pub is_in_stock: bool,
    pub photos: Vec<Photo>,
    /// Where it has a page of its own.
    pub page: String,
}

#[derive(Clone, Debug, Default)]
pub struct Product {
    pub id: String,
    pub title: String,
    /// Plain text.
    pub description: String,
    /// What the shop says that it is.
    pub product_type: String,
    /// Each from the broadest name to the narrowest.
    pub categories: Vec<Vec<String>>,
    pub tags: Vec<String>,
    /// A web address, or a path from the shop's home page.
    pub page: String,
    pub photos: Vec<Photo>,
    pub variants: Vec<Variant>,
    /// Why it is no garment on sale, whatever its words say.
    pub exclusion: Option<&'static str>,
}

#[derive(Debug, Default)]
pub struct Feed {
    /// The shop system that wrote it.
    pub system: &'static str,
    /// Where the web shop keeps pictures whose addresses are relative.
    pub media_folder: &'static str,
    pub products: Vec<Product>,
    /// Rows and cells that could not be read, each with its line.
    pub problems: Vec<String>,
    /// Whether whole rows were lost, so that a product which is missing may still be on sale.
    pub has_lost_rows: bool,
}

impl Feed {
    pub fn lose_row(&mut self, line: usize, cause: &str) {
        self.problems.push(format!("line {line} was left out: {cause}"));
        self.has_lost_rows = true;
    }
}
