use std::io::Write;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde_json::json;

use crate::body::shape::{Sex, Tailor, WantedMeasurements};
use crate::body::tape::{MAIN, in_units, measure};
use crate::cli::mesh_options::{ModelOption, PreviewOption};
use crate::cli::places::Places;
use crate::cli::report::ReportOption;
use crate::cli::values::{parse_length_m, parse_mesh_name};
use crate::studio::preview;

/// Make the likeliest body with some measurements, such as 172cm, 38in or 5ft8in
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fitroom body make --height 172cm --chest 96cm --waist 31in -o body.glb")]
pub struct Arguments {
    #[arg(long, value_name = "LENGTH", value_parser = parse_length_m)]
    height: Option<f32>,
    /// From one shoulder point to the other, across the back
    #[arg(long, aliases = ["shoulder", "shoulders"], value_name = "LENGTH", value_parser = parse_length_m)]
    shoulder_width: Option<f32>,
    /// Round the fullest part
    #[arg(long, alias = "bust", value_name = "LENGTH", value_parser = parse_length_m)]
    chest: Option<f32>,
    /// Round the body midway between ribs and hip bones
    #[arg(long, value_name = "LENGTH", value_parser = parse_length_m)]
    waist: Option<f32>,
    /// Round the fullest part
    #[arg(long, alias = "hips", value_name = "LENGTH", value_parser = parse_length_m)]
    hip: Option<f32>,
    /// From the shoulder point to the wrist
    #[arg(long, alias = "arm", value_name = "LENGTH", value_parser = parse_length_m)]
    arm_length: Option<f32>,
    /// From the crotch to the floor
    #[arg(long, aliases = ["leg", "inseam"], value_name = "LENGTH", value_parser = parse_length_m)]
    leg_length: Option<f32>,
    /// [default: whichever suits the measurements]
    #[arg(long, value_parser = PossibleValuesParser::new(["female", "male"]).map(|sex| if sex == "male" { Sex::Male } else { Sex::Female }))]
    sex: Option<Sex>,
    /// OBJ, PLY, or GLB with a skeleton
    #[arg(short, long, value_name = "MESH", value_parser = parse_mesh_name)]
    output: PathBuf,
    #[command(flatten)]
    preview: PreviewOption,
    #[command(flatten)]
    model: ModelOption,
    #[command(flatten)]
    report: ReportOption,
}

pub fn run(places: &Places, arguments: &Arguments) -> Result<()> {
    let Arguments { height, shoulder_width, chest, waist, hip, arm_length, leg_length, sex, .. } = *arguments;
    let report = arguments.report.begin()?;
    let model = arguments.model.load(places)?;
    let tailor = Tailor::new(&model);
    let started = Instant::now();
    let body = tailor.make(&WantedMeasurements {
        lengths_m: [height, shoulder_width, chest, waist, hip, arm_length, leg_length],
        sex,
    })?;
    let make_ms = started.elapsed().as_secs_f64() * 1000.0;
    let readings = measure(&body)?;
    body.write(&arguments.output)?;
    arguments.preview.write(|| preview(&body.mesh))?;
    report.write(json!({ "make_ms": make_ms, "measurements": in_units(&readings, false) }))?;
    let main = readings
        .iter()
        .take(MAIN)
        .map(|(name, reading)| format!("{} {:.1}", name.replace('_', " "), 100.0 * reading.length_m));
    Ok(writeln!(std::io::stdout(), "{}: {} cm", arguments.output.display(), main.collect::<Vec<_>>().join(", "))?)
}
