use std::path::PathBuf;

use anyhow::Result;

use super::complaints::{check_distinct, warn};
use super::places::Places;
use super::progress::Passes;
use super::report::ReportOption;
use super::source::SourceOptions;
use super::tuning::Tuning;
use crate::mirror::pipeline::load_outfit;
use crate::mirror::pipeline::{Outputs, Pace, Pipeline, Report, Shown};

/// Dress the person in a video, a recording or a folder of pictures
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fitroom replay clip.mp4 --wear jeans --wear hoodie -o dressed.mp4")]
pub struct Arguments {
    /// A video, a recording or a folder of pictures; or a camera, with --frames
    source: PathBuf,
    /// A garment to wear; give several innermost first
    #[arg(long, value_name = "NAME", required = true)]
    wear: Vec<String>,
    /// An H.264 video (.mp4, .mov, .mkv), or a folder of PNGs if it ends in /
    #[arg(short, long, value_name = "VIDEO|DIR/")]
    output: Option<PathBuf>,
    /// Write the garment's coverage of each frame as an 8-bit PNG
    #[arg(long, value_name = "DIR/")]
    matte: Option<PathBuf>,
    /// Swap left and right, as a mirror does
    #[arg(long)]
    flip: bool,
    #[command(flatten)]
    report: ReportOption,
    #[command(flatten)]
    options: SourceOptions,
    #[command(flatten)]
    tuning: Tuning,
}

/// Runs a replay to its end. `prepare` sees each frame before it is written.
pub fn write_all(
    pipeline: Pipeline,
    outputs: &mut Outputs,
    passes: &mut Passes,
    mut prepare: impl FnMut(&mut Shown),
) -> Result<Report> {
    let mut done = 0;
    pipeline.run(|pipeline, shown| {
        crate::stop::check()?;
        if let Some(shown) = shown {
            prepare(shown);
            outputs.write(shown)?;
            done += 1;
            passes.tell("dressing", done, pipeline.expected_frames());
        }
        Ok(true)
    })
}

pub fn run(places: &Places, arguments: Arguments) -> Result<()> {
    let pictures = arguments.output.as_deref();
    let mattes = arguments.matte.as_deref();
    [pictures, mattes].into_iter().try_for_each(|output| check_distinct(&arguments.source, output))?;
    let report = arguments.report.begin()?;
    let settings = arguments.tuning.settings(Pace::Replay)?;
    let outfit = load_outfit(&places.store()?, &arguments.wear)?;
    let pipeline = Pipeline::start(
        &arguments.options.spec(places, &arguments.source)?,
        places.tracker(arguments.tuning.rate.track_rate)?,
        outfit,
        settings,
    )?;
    let mut outputs = Outputs::create(pictures, mattes)?;
    let mut passes = Passes::new();
    let figures = write_all(pipeline, &mut outputs, &mut passes, |shown| {
        if arguments.flip {
            shown.result.picture.mirror();
            shown.result.matte.flip();
        }
    })?;
    let json = figures.to_json();
    let speed = figures.frames_per_s();
    outputs.finish()?;
    drop(passes);
    match figures.frames_dressed() {
        0 if figures.frames_with_person() > 0 => {
            warn(&arguments.source, ["the person is too small or too unclear to dress, so the picture is unchanged"])
        }
        0 => warn(&arguments.source, ["nobody was found in any frame, so the picture is unchanged"]),
        dressed => eprintln!("dressed {dressed} of {} frames at {speed:.1} frames/s", figures.frames),
    }
    report.write(json)
}
