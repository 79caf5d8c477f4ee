use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use fitroom_capture::{Joint, Skeleton, staged};
use serde_json::{Map, Value, json};

use super::options::{Places, ReportOption, SourceOptions, check_distinct, parse_positive};
use super::progress::Passes;

/// Write the joints of each frame as JSON lines
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fitroom track clip.mp4 -o joints.jsonl")]
pub struct Arguments {
    /// webcam[:INDEX], a video or a folder of pictures
    source: PathBuf,
    /// Where the lines go [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Run the pose network only this often, as the mirror does [default: on every frame]
    #[arg(long, value_name = "HZ", value_parser = parse_positive)]
    track_rate: Option<f64>,
    #[command(flatten)]
    report: ReportOption,
    #[command(flatten)]
    options: SourceOptions,
}

fn joints(skeleton: &Skeleton) -> Map<String, Value> {
    let round = |value: f32| (f64::from(value) * 1e4).round() / 1e4;
    let entries = Joint::NAMES.iter().zip(&skeleton.0).map(|(name, joint)| {
        let (px, m): ([f32; 2], [f32; 3]) = (joint.px.into(), joint.m.into());
        (name.to_string(), json!({ "px": px.map(round), "m": m.map(round), "confidence": round(joint.confidence) }))
    });
    entries.collect()
}

pub fn run(places: &Places, arguments: Arguments) -> Result<()> {
    check_distinct(&arguments.source, arguments.output.as_deref())?;
    let (report, mut source) = (arguments.report.begin()?, arguments.options.spec(&arguments.source).open()?);
    let mut tracker = places.tracker(arguments.track_rate.unwrap_or(f64::INFINITY))?;
    let (mut file, mut passes) = (arguments.output.as_deref().map(staged::File::create).transpose()?, Passes::new());
    let (mut frames, mut frames_with_person) = (0, 0);
    // Ctrl-C is how a camera's run ends.
    while !(source.is_live() && crate::stop::requested()) {
        crate::stop::check()?;
        let Some(frame) = source.next_frame()? else { break };
        let person = tracker.track(&frame)?;
        (frames, frames_with_person) = (frames + 1, frames_with_person + usize::from(person.is_some()));
        let line = json!({ "frame": frame.index, "time_s": frame.time_s, "joints": person.map(|person| joints(&person.skeleton)) });
        match file.as_mut().zip(arguments.output.as_ref()) {
            Some((file, path)) => writeln!(file, "{line}").with_context(|| path.display().to_string())?,
            None => writeln!(std::io::stdout(), "{line}")?,
        }
        passes.tell("tracking", frames, source.expected_frames());
    }
    file.map(staged::File::commit).transpose()?;
    let pass_s = passes.finish();
    eprintln!("{}: someone is in {frames_with_person} of {frames} frames", arguments.source.display());
    report.write(json!({ "frames": frames, "frames_with_person": frames_with_person, "pass_s": pass_s }))
}
