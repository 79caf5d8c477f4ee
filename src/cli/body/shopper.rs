//! The options for what a shopper says of themselves, and for advising them a size.

use std::path::PathBuf;

use anyhow::Result;
use fitroom_db::Kind;

use crate::body::fit::Stated;
use crate::cli::values::parse_length_m;
use crate::dress::SizeChart;

#[derive(clap::Args)]
pub struct StatedOptions {
    /// The person's height without shoes, such as 172cm, which helps an estimate under clothes
    #[arg(long, value_name = "LENGTH", value_parser = parse_height_m)]
    height: Option<f32>,
    /// Their weight, such as 68kg or 150lb, which does too
    #[arg(long, value_name = "WEIGHT", value_parser = parse_weight_kg)]
    weight: Option<f32>,
}

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("stated").args(["height", "weight"]).multiple(true).requires("clothed"))]
pub struct ClothedOptions {
    /// Estimate the body under the scan's clothes
    #[arg(long)]
    pub clothed: bool,
    #[command(flatten)]
    pub person: StatedOptions,
}

#[derive(clap::Args)]
pub struct ChartOptions {
    /// Advise a size from a shop's chart
    #[arg(long, value_name = "FILE.csv")]
    size_chart: Option<PathBuf>,
    /// What the chart is for, such as shirt or trousers [default: every girth in it counts]
    #[arg(long, requires = "size_chart")]
    pub kind: Option<Kind>,
}

fn parse_height_m(text: &str) -> Result<f32, String> {
    let height_m = Some(parse_length_m(text)?).filter(|m| Stated::HEIGHTS_M.contains(m));
    height_m.ok_or_else(|| "use a height from 100cm to 240cm".to_owned())
}

fn parse_weight_kg(text: &str) -> Result<f32, String> {
    const UNITS_KG: [(&str, f64); 4] = [("kg", 1.0), ("lbs", 0.4536), ("lb", 0.4536), ("", 1.0)];
    let text = text.to_lowercase();
    let read =
        |(unit, kg): &(&str, f64)| Some((kg * fitroom_capture::text::number(text.strip_suffix(unit)?.trim())?) as f32);
    let weight_kg = UNITS_KG.iter().find_map(read).filter(|kg| Stated::WEIGHTS_KG.contains(kg));
    weight_kg.ok_or_else(|| "use a weight from 20kg to 300kg, or in lb".to_owned())
}

impl StatedOptions {
    pub fn stated(&self) -> Stated {
        Stated { height_m: self.height, weight_kg: self.weight }
    }
}

impl ChartOptions {
    pub fn name(&self) -> String {
        self.size_chart.iter().filter_map(|path| path.file_stem()).map(|stem| stem.to_string_lossy()).collect()
    }

    pub fn chart(&self) -> Result<Option<SizeChart>> {
        self.size_chart.as_deref().map(SizeChart::read).transpose()
    }
}
