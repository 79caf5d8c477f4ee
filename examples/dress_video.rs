//! Dresses the person in a video: `cargo run --release --example dress_video -- STORE ASSETS GARMENT IN.mp4 OUT.mp4`

use std::path::Path;

use anyhow::{Result, bail};
use fitroom::mirror::pipeline::Outputs;
use fitroom::{Fitroom, SourceSpec};

fn main() -> Result<()> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let [store, assets, garment, input, output] = &arguments[..] else { bail!("give STORE ASSETS GARMENT IN OUT") };
    let fitroom = Fitroom::open(store, assets)?;
    let mut video = Outputs::create(Some(Path::new(output)), None)?;
    let report = fitroom.dress(&SourceSpec::new(input), &[garment], |shown| video.write(shown))?;
    video.finish()?;
    println!("dressed {} of {} frames", report.frames_dressed(), report.frames);
    Ok(())
}
