//! What an import remembers of each garment that it was asked for, so that the next does only what has changed.

use fitroom_db::Article;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// The key under which the shop's own facts are remembered. Every other key holds a line end.
pub const FACTS_KEY: &str = "shop";

pub fn key_of(article: &Article) -> String {
    format!("{}\n{}", article.product, article.colour.as_deref().unwrap_or_default().to_lowercase())
}

pub fn digest(text: &str) -> String {
    format!("{:x}", Sha256::digest(text))
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Record {
    pub name: String,
    /// The shop system whose feed listed it.
    pub system: String,
    /// A digest of its kind and its photos' addresses.
    pub recipe: String,
    /// Each photo that was asked for, and its SHA-256; or nothing, if it could not be had.
    pub photos: Vec<(String, Option<String>)>,
    /// A digest of what the garment was made from in the end.
    pub makings: String,
    /// That of the garment as the import stored it. Another one is staff's work.
    pub revision: Option<String>,
    /// Why its photos gave no garment.
    pub refusal: Option<String>,
}
