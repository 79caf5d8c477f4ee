mod board;
mod floor;
mod lens;
mod outcome;

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use fitroom_calibration::{Calibration, Link};
use fitroom_capture::source::read_calibration;

use super::places::Places;
use outcome::{describe_camera, describe_pose};

#[derive(clap::Subcommand)]
pub enum Command {
    Board(board::Arguments),
    #[command(alias = "intrinsics")]
    Camera(lens::CameraArguments),
    Stereo(lens::StereoArguments),
    Floor(floor::Arguments),
    /// Print a calibration file as fitroom reads it
    #[command(after_help = "Example:\n  fitroom calibrate show camera.yml")]
    Show {
        /// OpenCV YAML or Open3D JSON
        file: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
}

pub fn describe(calibration: &Calibration) -> Vec<String> {
    let Some(depth) = &calibration.depth else { return vec![describe_camera(&calibration.colour)] };
    let link = match &depth.link {
        Link::ColourFromDepth(pose) => describe_pose(pose),
        _ => "joined by the sensor's factory mapping".to_owned(),
    };
    vec![
        format!("colour {}", describe_camera(&calibration.colour)),
        format!("depth {}", describe_camera(&depth.camera)),
        link,
    ]
}

pub fn run(places: &Places, command: Command) -> Result<()> {
    match command {
        Command::Board(arguments) => board::run(&arguments),
        Command::Camera(arguments) => lens::camera(places, &arguments),
        Command::Stereo(arguments) => lens::stereo(places, &arguments),
        Command::Floor(arguments) => floor::run(places, &arguments),
        Command::Show { file, json } => {
            let calibration = read_calibration(&file)?.0;
            let text =
                if json { serde_json::to_string_pretty(&calibration)? } else { describe(&calibration).join("\n") };
            Ok(writeln!(std::io::stdout(), "{text}")?)
        }
    }
}
