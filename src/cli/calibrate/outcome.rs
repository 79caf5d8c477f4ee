//! Where a calibration is written, and how it is described.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;
use fitroom_calibration::{Camera, Pose};
use fitroom_capture::staged;
use serde_json::Value;

use crate::cli::complaints::WrongCall;
use crate::cli::report::ReportOption;

/// Where a measurement goes.
#[derive(clap::Args)]
pub(super) struct Outcome {
    /// Write it as OpenCV YAML
    #[arg(short, long, value_name = "FILE.yml")]
    pub(super) output: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    pub(super) json: bool,
    #[command(flatten)]
    pub(super) report: ReportOption,
}

impl Outcome {
    /// Runs `measure`, which gives the YAML, the lines for a person and the figures for a program.
    pub(super) fn deliver(&self, measure: impl FnOnce() -> Result<(String, Vec<String>, Value)>) -> Result<()> {
        let is_yaml = |path: &&Path| ["yml", "yaml"].contains(&fitroom_capture::text::extension(path).as_str());
        if let Some(path) = self.output.as_deref().filter(|path| !is_yaml(path)) {
            return Err(WrongCall(format!("{}: a calibration's name must end in .yml or .yaml", path.display())).into());
        }
        let report = self.report.begin()?;
        let (yaml, lines, figures) = measure()?;
        self.output.as_deref().map(|path| staged::write(path, yaml.as_bytes())).transpose()?;
        writeln!(std::io::stdout(), "{}", if self.json { format!("{figures:#}") } else { lines.join("\n") })?;
        report.write(figures)
    }
}

pub(super) fn describe_camera(camera: &Camera) -> String {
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

pub(super) fn describe_pose(pose: &Pose) -> String {
    format!("the cameras are {:.1} mm and {:.2} degrees apart", 1000.0 * pose.translation_m.norm(), pose.angle_deg())
}
