//! Adds a garment from a shop's photos: `cargo run --release --example add_garment -- STORE ASSETS NAME PHOTO...`

use std::path::PathBuf;

use anyhow::{Result, bail};
use fitroom::Fitroom;

fn main() -> Result<()> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let [store, assets, name, photos @ ..] = &arguments[..] else { bail!("give STORE ASSETS NAME PHOTO...") };
    let photos = Vec::from_iter(photos.iter().map(PathBuf::from));
    let verdict = Fitroom::open(store, assets)?.add_photos(name, &photos, None)?;
    println!("{name}: {verdict}");
    Ok(())
}
