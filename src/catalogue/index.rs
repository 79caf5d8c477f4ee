//! The file that lists a catalogue's garments, and how pushes that run at once each add to it.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use fitroom_db::{Article, Label};
use object_store::UpdateVersion;
use serde::{Deserialize, Serialize};

use super::shelf::Shelf;

pub const INDEX: &str = "catalogue.json";
/// The second version added articles and doubts, and the third size charts. An index is written as the oldest that holds it.
const VERSION: u64 = 3;
const LARGEST_GARMENT_BYTES: u64 = 20 << 30;
/// After losing to another push, each waits a random share of this, and tries again for as long as the second.
const LONGEST_PAUSE: Duration = Duration::from_millis(500);
const PATIENCE: Duration = Duration::from_secs(300);

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub name: String,
    pub sha256: String,
    pub size_bytes: u64,
    /// Apart from the file, so that a new price moves no pictures.
    pub label: Label,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub article: Option<Article>,
    /// Why it waits for review.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub doubt: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub size_chart: Option<String>,
}

impl Entry {
    fn version(&self) -> u64 {
        match self {
            Self { size_chart: Some(_), .. } => VERSION,
            Self { article: None, doubt: None, .. } => 1,
            _ => 2,
        }
    }

    pub fn object(&self) -> String {
        format!("garments/{}.garment", self.sha256)
    }
}

pub fn read(shelf: &Shelf) -> Result<Option<(Vec<Entry>, UpdateVersion)>> {
    let Some((bytes, version)) = shelf.read(INDEX)? else { return Ok(None) };
    let mut index: serde_json::Value = serde_json::from_slice(&bytes).with_context(|| format!("{INDEX} is damaged"))?;
    let format = index["version"].as_u64().with_context(|| format!("{INDEX} is not a fitroom catalogue"))?;
    ensure!(format <= VERSION, "catalogue version {format} needs a newer fitroom");
    let entries: Vec<Entry> =
        serde_json::from_value(index["garments"].take()).with_context(|| format!("{INDEX} is damaged"))?;
    let is_sound = |entry: &Entry| {
        entry.sha256.len() == 64
            && entry.sha256.bytes().all(|digit| digit.is_ascii_hexdigit())
            && entry.size_bytes < LARGEST_GARMENT_BYTES
    };
    ensure!(entries.iter().all(is_sound), "{INDEX} is damaged: a checksum or size is impossible");
    Ok(Some((entries, version)))
}

/// Changes the index as it is now, again and again until no other push has come between. Returns its entries before
/// and after.
pub fn change(shelf: &Shelf, edit: impl Fn(&[Entry]) -> Vec<Entry>) -> Result<[Vec<Entry>; 2]> {
    let started = Instant::now();
    let _turn = shelf.take_turn()?;
    loop {
        crate::stop::check()?;
        let (before, read_version) = read(shelf)?.unzip();
        let before = before.unwrap_or_default();
        let after = edit(&before);
        let version = after.iter().map(Entry::version).max().unwrap_or(1);
        let bytes = serde_json::to_vec_pretty(&serde_json::json!({ "version": version, "garments": after }))?;
        if after == before || shelf.try_replace(INDEX, bytes, read_version)? {
            return Ok([before, after]);
        }
        ensure!(started.elapsed() < PATIENCE, "other pushes kept changing {INDEX}; push again");
        crate::stop::sleep(LONGEST_PAUSE.mul_f64(rand::random()))?;
    }
}
