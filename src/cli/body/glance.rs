use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use serde_json::Value;

use super::measure::table;
use super::shopper::{ChartOptions, StatedOptions};
use crate::body::assessment::ranges_json;
use crate::body::texts::Texts;
use crate::booth::{Glance, measure_glances};
use crate::cli::mesh_options::ModelOption;
use crate::cli::places::Places;
use crate::cli::source::SourceOptions;

/// The source is watched for at most this long.
const PATIENCE_S: f64 = 30.0;

/// Estimate measurements from a few seconds of someone who faces a depth sensor, as a mirror does
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fitroom body glance kinect2 --size-chart shirts.csv --kind shirt")]
pub struct Arguments {
    /// A depth sensor, a recording or an RGB-D folder
    source: PathBuf,
    /// Print JSON in place of a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    person: StatedOptions,
    #[command(flatten)]
    sizes: ChartOptions,
    #[command(flatten)]
    model: ModelOption,
    #[command(flatten)]
    options: SourceOptions,
}

pub fn run(places: &Places, arguments: &Arguments) -> Result<()> {
    let chart = arguments.sizes.chart()?;
    let model = arguments.model.load(places)?;
    let mut tracker = places.tracker(f64::INFINITY)?;
    let mut source = arguments.options.spec(places, &arguments.source)?.open()?;
    let mut glances = Vec::new();
    let mut due_s = 0.0;
    while glances.len() < Glance::WANTED
        && let Some(frame) = source.next_frame()?.filter(|frame| frame.time_s < PATIENCE_S)
    {
        crate::stop::check()?;
        let person = tracker.track(&frame)?.filter(|_| frame.time_s >= due_s);
        if let Some(glance) = person.and_then(|person| Glance::of(&frame, &person.skeleton)) {
            glances.push(glance);
            due_s = frame.time_s + Glance::EVERY.as_secs_f64();
        }
    }
    let ranges = measure_glances(&model, glances, arguments.person.stated());
    let ranges = ranges.with_context(|| arguments.source.display().to_string())?;
    let advice = chart.map(|chart| chart.advice_for(&ranges, arguments.sizes.kind));
    let mut figures = Value::from(ranges_json(&ranges, false));
    for range in &ranges {
        figures[format!("{}_cm", range.name)] = ((f64::from(range.length_m) * 1000.0).round() / 10.0).into();
    }
    advice.iter().for_each(|advice| figures["size"] = advice.to_json(&Texts::default()));
    let text = if arguments.json { format!("{figures:#}\n") } else { table(&ranges, advice.as_ref(), false) };
    Ok(write!(std::io::stdout(), "{text}")?)
}
