use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use fitroom_capture::tracking::Person;
use fitroom_capture::{Joint, staged};
use serde_json::{Map, Value, json};

use super::complaints::check_distinct;
use super::places::Places;
use super::progress::Passes;
use super::report::ReportOption;
use super::source::SourceOptions;
use super::values::parse_positive;

/// Write the joints of each frame as JSON lines
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fitroom track clip.mp4 -o joints.jsonl")]
pub struct Arguments {
    /// A camera, a video, a recording, a skeleton CSV or a folder of pictures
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

fn joints(person: &Person) -> Map<String, Value> {
    let round = |value: f32| (f64::from(value) * 1e4).round() / 1e4;
    let entries = Joint::NAMES.iter().zip(&person.skeleton.0).enumerate().map(|(n, (name, joint))| {
        let m = person.metric.as_ref().map_or(joint.m, |metric| metric.joints_m[n]);
        let (px, m): ([f32; 2], [f32; 3]) = (joint.px.into(), m.into());
        (name.to_string(), json!({ "px": px.map(round), "m": m.map(round), "confidence": round(joint.confidence) }))
    });
    entries.collect()
}

pub fn run(places: &Places, arguments: Arguments) -> Result<()> {
    check_distinct(&arguments.source, arguments.output.as_deref())?;
    let report = arguments.report.begin()?;
    let mut source = arguments.options.spec(places, &arguments.source)?.open()?;
    let mut tracker = places.tracker(arguments.track_rate.unwrap_or(f64::INFINITY))?;
    let mut file = arguments.output.as_deref().map(staged::File::create).transpose()?;
    let mut passes = Passes::new();
    let mut frames = 0;
    let mut frames_with_person = 0;
    let expected_frames = source.about().expected_frames;
    while source.wait_while(|| !crate::stop::requested())
        && let Some(frame) = source.next_frame()?
    {
        let person = tracker.track(&frame)?;
        frames += 1;
        frames_with_person += usize::from(person.is_some());
        let metric = person.as_ref().is_some_and(|person| person.metric.is_some());
        let line = json!({ "frame": frame.index, "time_s": frame.time_s, "joints": person.as_ref().map(joints), "metric": metric });
        match file.as_mut().zip(arguments.output.as_ref()) {
            Some((file, path)) => writeln!(file, "{line}").with_context(|| path.display().to_string())?,
            None => writeln!(std::io::stdout(), "{line}")?,
        }
        passes.tell("tracking", frames, expected_frames);
    }
    // Ctrl-C is how a camera's run ends.
    if !source.is_live() {
        crate::stop::check()?;
    }
    file.map(staged::File::commit).transpose()?;
    let pass_s = passes.finish();
    eprintln!("{}: someone is in {frames_with_person} of {frames} frames", arguments.source.display());
    report.write(json!({ "frames": frames, "frames_with_person": frames_with_person, "pass_s": pass_s }))
}
