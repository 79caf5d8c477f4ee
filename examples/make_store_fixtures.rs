//! Writes today's versions of the store and the garment file into a folder, for `fixtures/`.
//!
//! Arguments: a store that holds `shirt` and a mesh garment `skirt`, and the folder. Only a few frames are kept.

use std::path::PathBuf;

use anyhow::{Context, Result};
use fitroom::mesh::{self, Extras, Mesh};
use fitroom_db::{Garment, Pack, Store, WhenTaken};

fn shortened(store: &Store, mut garment: Garment, frames: usize) -> Result<Garment> {
    let first = |pack: &Pack| -> Result<Pack> {
        let mut writer = store.pack_writer()?;
        (0..frames).try_for_each(|n| writer.push(&pack.encoded(n)?))?;
        Ok(writer.finish_with(pack.verdict())?)
    };
    garment.frames.truncate(frames);
    Ok(Garment {
        sheets: first(&garment.sheets)?,
        footage: garment.footage.as_ref().map(first).transpose()?,
        ..garment
    })
}

fn main() -> Result<()> {
    let [from, to] = [1, 2].map(|n| std::env::args_os().nth(n).map(PathBuf::from).context("give a store and a folder"));
    let from = Store::open(&from?)?;
    let to = to?;
    let store = Store::open(&to.join("store-v2"))?;
    store.save("shirt", &shortened(&from, from.load("shirt")?, 2)?, WhenTaken::Refuse)?;
    let ball = mesh::encode(&Mesh::sphere(Default::default(), 0.5, 4), Extras::default(), "scan.ply");
    store.save_scan("visit", &serde_json::json!({ "complete": false }), &[("scan.ply".to_owned(), ball)])?;
    store.export("shirt", &to.join("shirt-v2.garment"))?;
    Ok(Store::write_bundle("skirt", shortened(&from, from.load("skirt")?, 1)?, &to.join("skirt-v2.garment"))?)
}
