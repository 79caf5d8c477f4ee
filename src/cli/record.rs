use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use serde_json::json;

use super::options::{Places, ReportOption, TrackRate, WrongCall, check_distinct};
use super::progress::Passes;
use super::source::{SourceOptions, parse_seconds};
use crate::station::{Recorded, Recorder};

/// Record a sensor, or convert any other source, to MCAP. Ctrl-C ends it
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fitroom record kinect2 -o turn.mcap --seconds 30\n  fitroom record azure.mkv -o azure.mcap"
)]
pub struct Arguments {
    /// kinect2[:SERIAL], k4a[:INDEX], webcam[:INDEX], a video, a recording, a skeleton CSV or a folder
    source: PathBuf,
    #[arg(short, long, value_name = "FILE.mcap")]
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
    if fitroom_capture::text::extension(output) != "mcap" {
        return Err(WrongCall(format!("{}: a recording's name must end in .mcap", output.display())).into());
    }
    check_distinct(source, Some(output))?;
    let (report, spec, mut passes) =
        (arguments.report.begin()?, arguments.options.spec(places, source)?, Passes::new());
    let tracker = (!arguments.no_track).then(|| places.tracker(arguments.rate.track_rate)).transpose()?;
    let recorder = Recorder { tracker, jpeg_quality: arguments.quality, length_s: arguments.seconds };
    let Recorded { frames, frames_with_person, key_frames, length_s, longest_lag, notes } =
        recorder.record(&spec, output, &mut |done, total| passes.tell("recording", done, total))?;
    let pass_s = passes.finish();
    notes.iter().for_each(|note| eprintln!("note: {note}"));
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
