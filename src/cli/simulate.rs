use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use serde_json::json;

use super::complaints::warn;
use super::mesh_options::{ModelOption, ReadingOptions, read_motion};
use super::places::Places;
use super::progress::Passes;
use super::report::ReportOption;
use super::values::{parse_length_m, parse_positive, parse_recording_name, parse_seconds};
use crate::body::motion::Retargeter;
use crate::simulate::{SimulationSettings, Subject, folder_beside, simulate};
use crate::studio::open_mesh;

/// Record a mesh on a turntable, or a body in motion, as a Kinect v2 would. The ground truth goes beside it
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fitroom simulate body.glb --sway 10mm -o turn.mcap\n  fitroom simulate body.glb --motion wave.bvh -o wave.mcap"
)]
pub struct Arguments {
    /// OBJ, PLY, STL, glTF or GLB
    mesh: PathBuf,
    #[arg(short, long, value_name = "FILE.mcap", value_parser = parse_recording_name)]
    output: PathBuf,
    /// Move the body so, instead of turning it
    #[arg(long, value_name = "FILE.bvh")]
    motion: Option<PathBuf>,
    /// Overrides for the motion's joints, as for `animate`
    #[arg(long, value_name = "FILE", requires = "motion")]
    mapping: Option<PathBuf>,
    /// [default: 30 on a turntable, else the motion's length]
    #[arg(long, alias = "duration", value_name = "SECONDS", value_parser = parse_seconds)]
    seconds: Option<f64>,
    /// The length as a number of frames
    #[arg(long, value_name = "N", conflicts_with = "seconds")]
    frames: Option<std::num::NonZeroU32>,
    #[arg(long, value_name = "N", default_value_t = 30.0, value_parser = parse_positive)]
    fps: f64,
    /// How many times the turntable goes round in all
    #[arg(long, value_name = "N", default_value_t = 1.0, value_parser = parse_amount, conflicts_with = "motion")]
    turns: f32,
    /// How far the head strays as the body sways, such as 10mm
    #[arg(long, value_name = "LENGTH", value_parser = parse_sway_m)]
    sway: Option<f32>,
    /// How far the hands drift on the turntable; the chest breathes by a third of it
    #[arg(long, value_name = "LENGTH", value_parser = parse_sway_m, conflicts_with = "motion")]
    fidget: Option<f32>,
    /// 1 for a real sensor's noise, flying pixels and drop-outs; 0 for exact depth
    #[arg(long, value_name = "N", default_value_t = 1.0, value_parser = parse_amount)]
    noise: f32,
    /// From the sensor to the subject [default: so that all of it shows]
    #[arg(long, value_name = "LENGTH", value_parser = parse_length_m)]
    distance: Option<f32>,
    /// [default: level with the subject's middle]
    #[arg(long, value_name = "LENGTH", value_parser = parse_length_m)]
    sensor_height: Option<f32>,
    /// Lay the sensor on its side
    #[arg(long)]
    portrait: bool,
    /// The colour picture's shorter side; smaller is quicker
    #[arg(long, value_name = "PIXELS", default_value_t = 1080, value_parser = clap::value_parser!(u16).range(90..=2160))]
    colour_size: u16,
    /// The same seed gives the same noise and sway
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Add exact depth and part labels for each frame to the truth
    #[arg(long)]
    truth_pictures: bool,
    #[command(flatten)]
    model: ModelOption,
    #[command(flatten)]
    report: ReportOption,
    #[command(flatten)]
    reading: ReadingOptions,
}

fn parse_amount(text: &str) -> Result<f32, String> {
    text.parse()
        .ok()
        .filter(|amount| (0.0..=1000.0).contains(amount))
        .ok_or_else(|| "use a number from 0 to 1000".to_owned())
}

fn parse_sway_m(text: &str) -> Result<f32, String> {
    if text.trim_end_matches(char::is_alphabetic).parse() == Ok(0.0) { Ok(0.0) } else { parse_length_m(text) }
}

impl Arguments {
    fn film(&self, subject: &Subject, usual_s: f64) -> Result<()> {
        let frames = self
            .frames
            .map_or((self.seconds.unwrap_or(usual_s) * self.fps).round().clamp(1.0, 4e9) as usize, |frames| {
                frames.get() as usize
            });
        let settings = SimulationSettings {
            frames,
            fps: self.fps as f32,
            distance_m: self.distance,
            sensor_height_m: self.sensor_height,
            portrait: self.portrait,
            colour_px: self.colour_size.into(),
            noise: self.noise,
            sway_m: self.sway.unwrap_or(0.0),
            fidget_m: self.fidget.unwrap_or(0.0),
            seed: self.seed,
            truth_pictures: self.truth_pictures,
        };
        let report = self.report.begin()?;
        let mut passes = Passes::new();
        simulate(subject, &settings, &self.output, &mut |done| passes.tell("simulating", done, Some(frames)))?;
        report.write(json!({ "frames": frames, "pass_s": passes.finish() }))?;
        Ok(writeln!(
            std::io::stdout(),
            "{}: {frames} frames; the truth is in {}",
            self.output.display(),
            folder_beside(&self.output).display()
        )?)
    }
}

pub fn run(places: &Places, arguments: &Arguments) -> Result<()> {
    let Arguments { mesh, reading, .. } = arguments;
    let Some(motion) = &arguments.motion else {
        let opened = open_mesh(mesh, reading.hints()?)?;
        warn(mesh, &opened.loaded.warnings);
        eprintln!("{}: read as {}", mesh.display(), opened.placement);
        return arguments.film(&Subject::Turning(&opened.loaded.mesh, arguments.turns), 30.0);
    };
    let (bvh, mapping) = read_motion(motion, arguments.mapping.as_deref())?;
    let body = reading.body(places, &arguments.model, mesh)?;
    let motion = Retargeter::new(&bvh, &mapping, &body);
    arguments.film(&Subject::Moving(&body, &motion), motion.length_s().into())
}
