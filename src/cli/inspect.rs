use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use fitroom_capture::picture::save;

use super::calibrate::describe;
use super::places::Places;
use super::progress::Passes;
use super::report::ReportOption;
use super::source::SourceOptions;
use super::values::parse_picture_name;
use crate::sensor::inspection::{Inspection, inspect};

const GAPS_SHOWN: usize = 8;

/// Describe a source: its streams, calibration and dropped frames
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fitroom inspect turn.mcap -o turn.png")]
pub struct Arguments {
    /// A recording, a video, a skeleton CSV or a folder; or a camera, to watch for three seconds
    source: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Draw a few frames, with their depth laid over them
    #[arg(short, long, alias = "preview", value_name = "SHEET.png", value_parser = parse_picture_name)]
    output: Option<PathBuf>,
    #[command(flatten)]
    report: ReportOption,
    #[command(flatten)]
    options: SourceOptions,
}

fn rows(found: &Inspection) -> Vec<(&'static str, String)> {
    let rate = found.fps.map(|fps| format!(" in {:.2} s, {fps:.2} frames/s", found.duration_s)).unwrap_or_default();
    let mut rows = vec![
        ("format", found.format.to_owned()),
        ("frames", format!("{}{rate}", found.frames)),
        ("dropped", found.dropped_frames.to_string()),
    ];
    let gaps = found.gaps.iter().take(GAPS_SHOWN);
    rows.extend(gaps.map(|gap| ("", format!("{} after frame {} ({:.2} s)", gap.frames, gap.after_frame, gap.time_s))));
    rows.extend(
        (found.gaps.len() > GAPS_SHOWN).then(|| ("", format!("and in {} more places", found.gaps.len() - GAPS_SHOWN))),
    );
    for (name, stream) in [("colour", &found.colour), ("depth", &found.depth)] {
        rows.push((
            name,
            stream.as_ref().map_or("none".to_owned(), |stream| {
                format!("{}x{}, {} pictures", stream.width, stream.height, stream.pictures)
            }),
        ));
    }
    if let Some(([near, _, far], share)) = found.depth_range_m.zip(found.depth_share) {
        rows.push(("", format!("{near:.2} to {far:.2} m, in {:.0}% of the first picture", 100.0 * share)));
    }
    rows.push(("skeletons", format!("stored for {} frames", found.frames_with_skeleton)));
    let calibration = found.calibration.as_ref().map_or_else(|| vec!["none".to_owned()], describe);
    rows.extend(calibration.into_iter().enumerate().map(|(n, line)| (if n == 0 { "calibration" } else { "" }, line)));
    rows.extend(found.mounting.mirrored.then(|| ("mirrored", "yes; flipped back when read".to_owned())));
    rows.extend(
        (found.mounting.quarter_turns > 0)
            .then(|| ("rotate", format!("{} degrees", 90 * u32::from(found.mounting.quarter_turns)))),
    );
    rows.extend(found.notes.iter().map(|note| ("note", note.clone())));
    rows
}

pub fn run(places: &Places, arguments: Arguments) -> Result<()> {
    let report = arguments.report.begin()?;
    let mut passes = Passes::new();
    let found = inspect(&arguments.options.spec(places, &arguments.source)?, &mut |done, total| {
        passes.tell("reading", done, total)
    })?;
    drop(passes);
    if let Some(path) = &arguments.output {
        save(&found.contact_sheet().with_context(|| found.notes.join("; "))?, path)?;
    }
    let json = serde_json::to_string_pretty(&found)?;
    let mut out = std::io::stdout();
    match arguments.json {
        true => writeln!(out, "{json}")?,
        false => rows(&found).iter().try_for_each(|(name, text)| writeln!(out, "{name:13}{text}"))?,
    }
    report.write(serde_json::from_str(&json)?)
}
