use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use super::places::Places;
use super::report::ReportOption;
use super::source::SourceOptions;
use super::tuning::Tuning;
use super::values::parse_size;
use crate::mirror::pipeline::load_outfit;
use crate::mirror::pipeline::{Pace, Pipeline};
use crate::ui::{has_display, show_mirror};

/// Show the live mirror in a window
#[derive(clap::Args)]
#[command(
    after_help = "Keys:\n  Left, Right, Space or 1-9 change the garment; 0 takes it off; Esc or Q quits\n\nExample:\n  fitroom mirror webcam --wear hoodie"
)]
pub struct Arguments {
    /// kinect2[:SERIAL], k4a[:INDEX] or webcam[:INDEX]; or a video, recording or folder to play in real time
    #[arg(default_value = "webcam")]
    source: PathBuf,
    /// A garment to start in; give several innermost first [default: the store's first]
    #[arg(long, value_name = "NAME")]
    wear: Vec<String>,
    /// Open a borderless window of this size, on top of all others
    #[arg(long, value_name = "WIDTHxHEIGHT", value_parser = parse_size)]
    kiosk: Option<(usize, usize)>,
    #[command(flatten)]
    report: ReportOption,
    #[command(flatten)]
    options: SourceOptions,
    #[command(flatten)]
    tuning: Tuning,
}

pub fn run(places: &Places, arguments: Arguments) -> Result<()> {
    let mut settings = arguments.tuning.settings(Pace::Live)?;
    settings.screen_height_px = arguments.kiosk.map(|(_, height)| height);
    let report = arguments.report.begin()?;
    let store = places.store()?;
    let mut worn = arguments.wear;
    if worn.is_empty() {
        worn.push(
            store
                .list()?
                .into_iter()
                .next()
                .context("the store has no garments; make one with `fitroom garment add`")?
                .name,
        );
    }
    let outfit = load_outfit(&store, &worn)?;
    ensure!(has_display(), "cannot open a window: DISPLAY is not set. `fitroom replay` writes a video instead");
    let pipeline = Pipeline::start(
        &arguments.options.spec(places, &arguments.source)?,
        places.tracker(arguments.tuning.rate.track_rate)?,
        outfit,
        settings,
    )?;
    report.write(show_mirror(pipeline, &store, worn, arguments.kiosk)?.to_json())
}
