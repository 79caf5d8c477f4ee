//! The store: an SQLite catalogue of garments, with their pictures in pack files beside it.

mod article;
mod bundle;
mod cache;
mod cutout;
mod error;
mod garment;
mod imports;
mod kind;
mod pack;
mod rail;
mod scans;
mod sheet;
mod store;
mod try_ons;
mod verdict;

pub use article::Article;
pub use cache::SheetCache;
pub use cutout::{Cutout, ModelBody, Picture, Piece, SECTIONS};
pub use error::{Error, Result};
pub use garment::{BodySize, Details, FrameRecord, Garment, Label, Lighting, Stroke};
pub use kind::Kind;
pub use pack::{Pack, PackWriter};
pub use rail::LONGEST_LABEL;
pub use scans::ScanListing;
pub use sheet::{Layout, Panel, Part, Sheet};
pub use store::{Listing, Store, WhenTaken};
pub use try_ons::TryOns;
pub use verdict::{Grade, Verdict};
