use std::path::PathBuf;

use anyhow::Result;
use fitroom_calibration::yaml;
use serde_json::json;

use super::outcome::Outcome;
use crate::cli::places::Places;
use crate::cli::source::SourceOptions;
use crate::sensor::calibration_views;

/// Find the floor in depth, and with it the sensor's height and tilt
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fitroom calibrate floor kinect2")]
pub struct Arguments {
    /// A depth sensor, a recording or an RGB-D folder
    source: PathBuf,
    #[command(flatten)]
    outcome: Outcome,
    #[command(flatten)]
    options: SourceOptions,
}

pub fn run(places: &Places, arguments: &Arguments) -> Result<()> {
    arguments.outcome.deliver(|| {
        let floor = calibration_views::floor(&arguments.options.spec(places, &arguments.source)?)?;
        let height_m = floor.height_m;
        let tilt_deg = floor.tilt_deg();
        let roll_deg = floor.roll_deg();
        let lines = vec![
            format!("height  {height_m:.3} m above the floor"),
            format!("tilt    {:.1} degrees {}", tilt_deg.abs(), if tilt_deg < 0.0 { "up" } else { "down" }),
            format!("roll    {:.1} degrees {}", roll_deg.abs(), if roll_deg < 0.0 { "anticlockwise" } else { "clockwise" }),
            format!("error   {:.1} mm RMS, over {:.0}% of the points", 1000.0 * floor.rms_m, 100.0 * floor.share),
        ];
        let figures = json!({ "height_m": height_m, "tilt_deg": tilt_deg, "roll_deg": roll_deg, "up": floor.up, "rms_m": floor.rms_m });
        Ok((yaml::write_floor(&floor)?, lines, figures))
    })
}
