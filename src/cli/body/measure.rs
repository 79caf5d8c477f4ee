use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use fitroom_capture::picture::save;
use fitroom_capture::{staged, text};
use serde_json::Value;

use super::shopper::{ChartOptions, ClothedOptions};
use crate::body::Rigged;
use crate::body::assessment::{Assessment, Clothes, Known, Range};
use crate::body::tape::{in_units, unit};
use crate::body::texts::Texts;
use crate::cli::complaints::WrongCall;
use crate::cli::complaints::warn;
use crate::cli::mesh_options::{self, ModelOption, PreviewOption};
use crate::cli::places::Places;
use crate::cli::report::ReportOption;
use crate::dress::SizeAdvice;
use crate::studio::covers_of;
use crate::studio::measurement_sheet;

/// Take the tape to a standing body
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fitroom body measure scan.ply -o sizes.csv --preview tapes.png")]
pub struct Arguments {
    /// OBJ, PLY, STL, glTF or GLB
    mesh: PathBuf,
    /// Print JSON
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Print CSV
    #[arg(long)]
    csv: bool,
    /// Give inches instead of centimetres
    #[arg(long)]
    inches: bool,
    /// Also write a .json, a .csv, or a .png of the tapes
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    preview: PreviewOption,
    #[command(flatten)]
    model: ModelOption,
    #[command(flatten)]
    report: ReportOption,
    #[command(flatten)]
    clothes: ClothedOptions,
    #[command(flatten)]
    sizes: ChartOptions,
    #[command(flatten)]
    reading: mesh_options::ReadingOptions,
}

pub fn table(ranges: &[Range], advice: Option<&SizeAdvice>, inches: bool) -> String {
    let (unit, unit_m) = unit(inches);
    let row = |&Range { name, length_m, bounds_m, doubt }: &Range| {
        let [length, least, most] = [length_m, bounds_m[0], bounds_m[1]].map(|m| f64::from(m) / unit_m);
        let doubt = doubt.map(|reason| format!("  doubtful: {}", Texts::english(reason))).unwrap_or_default();
        format!("{:18}{length:6.1} {unit}   {least:.1} to {most:.1}{doubt}\n", name.replace('_', " "))
    };
    let sentences = advice.iter().flat_map(|advice| advice.sentences(&Texts::default()));
    ranges.iter().map(row).chain(sentences.map(|sentence| sentence + "\n")).collect()
}

pub fn run(places: &Places, arguments: &Arguments) -> Result<()> {
    let Arguments { mesh, output, .. } = arguments;
    let kind = output.as_deref().map(text::extension);
    if kind.as_ref().is_some_and(|kind| !["json", "csv", "png", "jpg"].contains(&kind.as_str())) {
        return Err(WrongCall("-o must name a .json, .csv or .png file".to_owned()).into());
    }
    let report = arguments.report.begin()?;
    let chart = arguments.sizes.chart()?;
    let body = arguments.reading.body(places, &arguments.model, mesh)?;
    let clothes = if arguments.clothes.clothed { Clothes::Removed } else { Clothes::Measured };
    let covers = |scan: &Rigged| covers_of(scan, &places.assets()?);
    let known = Known { covers: Some(&covers), stated: arguments.clothes.person.stated(), ..Known::default() };
    let assessment = Assessment::of(&arguments.model.load(places)?, &body, clothes, known);
    let assessment = assessment.with_context(|| mesh.display().to_string())?;
    let readings = &assessment.readings;
    let body = assessment.under_clothes.as_ref().unwrap_or(&body);
    let (unit, unit_m) = unit(arguments.inches);
    let figures = in_units(readings, arguments.inches);
    let spell = |length_m: f32| format!("{:.1} {unit}", f64::from(length_m) / unit_m);
    let texts = Texts::default();
    let advice = chart.map(|chart| chart.advice_for(&assessment.ranges, arguments.sizes.kind));
    let size = advice.as_ref().map(|advice| ("size".to_owned(), advice.to_json(&texts)));
    let whole = Value::from_iter(figures.clone().into_iter().chain(assessment.to_json(arguments.inches)).chain(size));
    let json = format!("{whole:#}\n");
    let csv =
        figures.iter().fold("measurement,value\n".to_owned(), |csv, (name, value)| csv + &format!("{name},{value}\n"));
    let sheet = || measurement_sheet(&body.mesh, readings, spell);
    match output.as_ref().zip(kind.as_deref()) {
        Some((path, "json")) => staged::write(path, json.as_bytes())?,
        Some((path, "csv")) => staged::write(path, csv.as_bytes())?,
        Some((path, _)) => save(&sheet(), path)?,
        None => {}
    }
    arguments.preview.write(sheet)?;
    report.write(whole)?;
    if arguments.csv {
        warn(mesh, assessment.doubts_in_words());
    }
    Ok(write!(
        std::io::stdout(),
        "{}",
        if arguments.json {
            json
        } else if arguments.csv {
            csv
        } else {
            table(&assessment.ranges, advice.as_ref(), arguments.inches)
        }
    )?)
}
