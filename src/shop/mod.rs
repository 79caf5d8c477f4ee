//! Stocks the store from a web shop's product export.
//!
//! `feed` reads the products, `kinds` tells which are garments, and `plan` makes one of each colour. For each, `stocker`
//! decides what has changed, `pictures` finds its photos and `views` chooses among them. `import` runs it all.

mod address;
mod download;
mod feed;
mod import;
mod kinds;
mod outcome;
mod pictures;
mod plan;
mod record;
pub mod review;
mod search;
mod shard;
mod stocker;
mod views;

pub use import::{Import, KINDS_FILE};
pub use kinds::STANDARD as STANDARD_KINDS;
pub use outcome::{Action, Outcome, Summary};
pub use plan::ShopFacts;
pub use search::{Keywords, Search, plain_words};
pub use shard::Shard;
