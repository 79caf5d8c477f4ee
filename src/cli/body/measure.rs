use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use fitroom_capture::picture::save;
use fitroom_capture::{staged, text};
use serde_json::Value;

use crate::body::tape::{in_units, measure, unit};
use crate::cli::complaints::WrongCall;
use crate::cli::mesh_options::{self, ModelOption, PreviewOption};
use crate::cli::places::Places;
use crate::cli::report::ReportOption;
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
    reading: mesh_options::ReadingOptions,
}

pub fn run(places: &Places, arguments: &Arguments) -> Result<()> {
    let Arguments { mesh, output, .. } = arguments;
    let kind = output.as_deref().map(text::extension);
    if kind.as_ref().is_some_and(|kind| !["json", "csv", "png", "jpg"].contains(&kind.as_str())) {
        return Err(WrongCall("-o must name a .json, .csv or .png file".to_owned()).into());
    }
    let report = arguments.report.begin()?;
    let body = arguments.reading.body(places, &arguments.model, mesh)?;
    let readings = measure(&body).with_context(|| mesh.display().to_string())?;
    let (unit, unit_m) = unit(arguments.inches);
    let figures = in_units(&readings, arguments.inches);
    let spell = |length_m: f32| format!("{:.1} {unit}", f64::from(length_m) / unit_m);
    let json = format!("{:#}\n", Value::from(figures.clone()));
    let csv =
        figures.iter().fold("measurement,value\n".to_owned(), |csv, (name, value)| csv + &format!("{name},{value}\n"));
    let sheet = || measurement_sheet(&body.mesh, &readings, spell);
    match output.as_ref().zip(kind.as_deref()) {
        Some((path, "json")) => staged::write(path, json.as_bytes())?,
        Some((path, "csv")) => staged::write(path, csv.as_bytes())?,
        Some((path, _)) => save(&sheet(), path)?,
        None => {}
    }
    arguments.preview.write(sheet)?;
    report.write(figures.into())?;
    let table = || {
        readings
            .iter()
            .map(|(name, reading)| format!("{:18}{:>9}\n", name.replace('_', " "), spell(reading.length_m)))
            .collect()
    };
    Ok(write!(
        std::io::stdout(),
        "{}",
        if arguments.json {
            json
        } else if arguments.csv {
            csv
        } else {
            table()
        }
    )?)
}
