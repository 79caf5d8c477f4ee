//! What a shop's own catalogue says of a garment.

use serde::{Deserialize, Serialize};

/// A product in one colour, as the shop's feed last described it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Article {
    /// The product's id in the feed, which its colours share.
    pub product: String,
    pub title: String,
    pub colour: Option<String>,
    /// The lowest among its sizes, as shoppers read it.
    pub price: Option<String>,
    /// Those that are in stock.
    pub sizes: Vec<String>,
    pub skus: Vec<String>,
    pub barcodes: Vec<String>,
    /// Its address in the web shop.
    pub page: Option<String>,
    pub categories: Vec<String>,
    /// Plain text.
    pub description: String,
    #[serde(rename = "sold_out")]
    pub is_sold_out: bool,
}

impl Article {
    pub fn new(product: &str, title: &str) -> Self {
        Self { product: product.to_owned(), title: title.to_owned(), ..Self::default() }
    }
}
