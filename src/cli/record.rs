use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use serde_json::json;

use super::complaints::check_distinct;
use super::places::Places;
use super::progress::Passes;
use super::report::ReportOption;
use super::source::SourceOptions;
use super::tuning::TrackRate;
use super::values::{parse_recording_name, parse_seconds};
use crate::sensor::{Recorded, Recorder};

/// Record a sensor, or convert any other source, to MCAP. Ctrl-C ends it
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fitroom record kinect2 -o turn.mcap --seconds 30\n  fitroom record azure.mkv -o azure.mcap"
)]
pub struct Arguments {
    /// kinect2[:SERIAL], k4a[:INDEX], webcam[:INDEX], a video, a recording, a skeleton CSV or a folder
    source: PathBuf,
    #[arg(short, long, value_name = "FILE.mcap", value_parser = parse_recording_name)]
    output: PathBuf,
    /// Stop after this long
    #[arg(long, alias = "duration", value_name = "SECONDS", value_parser = parse_seconds)]
    seconds: Option<f64>,
    /// Store no skeletons; this needs no models
    #[arg(long)]
    no_track: bool,
    /// The JPEG quality of colour that the source has not compressed itself
    #[arg(long, value_name = "1-100", default_value_t = 90, value_parser = clap::value_parser!(u8).range(1..=100))]
    quality: u8,
    #[command(flatten)]
    report: ReportOption,
    #[command(flatten)]
    options: SourceOptions,
    #[command(flatten)]
    rate: TrackRate,
}

pub fn run(places: &Places, arguments: Arguments) -> Result<()> {
    let Arguments { source, output, .. } = &arguments;
    check_distinct(source, Some(output))?;
    let report = arguments.report.begin()?;
    let spec = arguments.options.spec(places, source)?;
    let mut passes = Passes::new();
    let tracker = (!arguments.no_track).then(|| places.tracker(arguments.rate.track_rate)).transpose()?;
    let recorder = Recorder { tracker, jpeg_quality: arguments.quality, length_s: arguments.seconds };
    let Recorded { frames, frames_with_person, key_frames, length_s, longest_lag, notes } =
        recorder.record(&spec, output, &mut |done, total| passes.tell("recording", done, total))?;
    let pass_s = passes.finish();
    notes.iter().for_each(|note| eprintln!("{}: {note}", source.display()));
    report.write(json!({
        "frames": frames,
        "frames_with_person": frames_with_person,
        "key_frames": key_frames,
        "length_s": length_s,
        "longest_lag_ms": longest_lag.as_millis() as u64,
        "notes": notes,
        "pass_s": pass_s,
    }))?;
    Ok(writeln!(
        std::io::stdout(),
        "{}: {frames} frames, {length_s:.1} s, {frames_with_person} with a skeleton",
        output.display()
    )?)
}
