use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use fitroom_capture::picture::save;
use fitroom_capture::tracking::DEFAULT_KEY_RATE_HZ;
use fitroom_db::Store;

use super::options::{Places, ReportOption, load_outfit};
use super::progress::Passes;
use crate::assets::{Set, install};
use crate::station::demo::{self, BeforeAndAfter};
use crate::station::{Outputs, Pace, Pipeline, Settings, has_display, show_mirror};

/// Film a garment from a dancer, dye it, and dress the rest of her dance in it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fitroom demo -o demo.mp4")]
pub struct Arguments {
    /// The video; a contact sheet goes beside it, as .png
    #[arg(short, long, value_name = "FILE", default_value = "fitroom-demo.mp4")]
    output: PathBuf,
    #[command(flatten)]
    report: ReportOption,
}

pub fn run(places: &Places, arguments: Arguments) -> Result<()> {
    let (report, mut outputs) = (arguments.report.begin()?, Outputs::create(Some(&arguments.output), None)?);
    let assets = places.assets()?;
    install(&assets, &[Set::Tracking, Set::Demo], &mut |step| eprintln!("{step}"))?;
    // Apart from the shop's own garments.
    let folder = tempfile::tempdir().context("cannot make a temporary store")?;
    let (store, mut passes) = (Store::open(folder.path())?, Passes::new());
    eprintln!("making a garment from the first {} frames", demo::FILMED_FRAMES.end);
    demo::stock(&store, &mut places.tracker(DEFAULT_KEY_RATE_HZ)?, &assets, &mut |pass, done, total| {
        passes.tell(pass, done, total)
    })?;

    let worn = vec![demo::GARMENT.to_owned()];
    let start = |pace| {
        Pipeline::start(
            &demo::clip(&assets, demo::WORN_FRAMES),
            places.tracker(DEFAULT_KEY_RATE_HZ)?,
            load_outfit(&store, &worn)?,
            Settings::new(pace),
        )
    };
    let mut pairs = BeforeAndAfter::default();
    let mut figures =
        super::replay::write_all(start(Pace::Replay)?, &mut outputs, &mut passes, |shown| pairs.offer(shown))?
            .to_json();
    figures["pass_s"] = passes.finish();
    outputs.finish()?;
    let sheet = arguments.output.with_extension("png");
    save(&pairs.sheet(), &sheet)?;
    report.write(figures)?;
    writeln!(std::io::stdout(), "{}\n{}", arguments.output.display(), sheet.display())?;
    if has_display()
        && let Err(error) = show_mirror(start(Pace::Live)?, &store, worn.clone(), None)
    {
        eprintln!("the video is written, but there is no live window: {error:#}");
    }
    Ok(())
}
