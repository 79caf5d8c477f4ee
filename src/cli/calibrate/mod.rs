mod board;
mod floor;
mod lens;

use std::io::Write;
use std::path::{Path, PathBuf};

use crate::cli::complaints::WrongCall;
use crate::cli::places::Places;
use crate::cli::report::ReportOption;
use anyhow::Result;
use fitroom_calibration::{Calibration, Camera, Link, Pose};
use fitroom_capture::source::read_calibration;
use fitroom_capture::staged;
use serde_json::Value;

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

/// Where a measurement goes.
#[derive(clap::Args)]
struct Outcome {
    /// Write it as OpenCV YAML
    #[arg(short, long, value_name = "FILE.yml")]
    output: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    report: ReportOption,
}

impl Outcome {
    /// Runs `measure`, which gives the YAML, the lines for a person and the figures for a program.
    fn deliver(&self, measure: impl FnOnce() -> Result<(String, Vec<String>, Value)>) -> Result<()> {
        let is_yaml = |path: &&Path| ["yml", "yaml"].contains(&fitroom_capture::text::extension(path).as_str());
        if let Some(path) = self.output.as_deref().filter(|path| !is_yaml(path)) {
            return Err(WrongCall(format!("{}: a calibration's name must end in .yml or .yaml", path.display())).into());
        }
        let (report, (yaml, lines, figures)) = (self.report.begin()?, measure()?);
        self.output.as_deref().map(|path| staged::write(path, yaml.as_bytes())).transpose()?;
        writeln!(std::io::stdout(), "{}", if self.json { format!("{figures:#}") } else { lines.join("\n") })?;
        report.write(figures)
    }
}

fn describe_camera(camera: &Camera) -> String {
    let Camera { size: (width, height), focal_px, centre_px, distortion } = camera;
    let terms = &distortion[..distortion.iter().rposition(|&term| term != 0.0).map_or(0, |last| last + 1)];
    let lens = if terms.is_empty() {
        "none".to_owned()
    } else {
        terms.iter().map(|term| format!("{term:.4}")).collect::<Vec<_>>().join(" ")
    };
    format!(
        "{width}x{height}, fx {:.2}, fy {:.2}, cx {:.2}, cy {:.2}, distortion {lens}",
        focal_px.x, focal_px.y, centre_px.x, centre_px.y
    )
}

fn describe_pose(pose: &Pose) -> String {
    format!("the cameras are {:.1} mm and {:.2} degrees apart", 1000.0 * pose.translation_m.norm(), pose.angle_deg())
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
