//! The options of every command that reads a source.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::places::Places;
use super::values::{parse_frames, parse_positive, parse_seconds};
use anyhow::Result;
use fitroom_capture::source::{Intrinsics, SourceSpec};
use fitroom_capture::text;

#[derive(clap::Args)]
#[command(next_help_heading = "Source")]
pub struct SourceOptions {
    /// Use only frames A up to, but not including, B
    #[arg(long, value_name = "A..B", value_parser = parse_frames)]
    frames: Option<Range<usize>>,
    /// Begin this many seconds in
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    start: Option<f64>,
    /// Play a file again when it ends, for ever or N times in all
    #[arg(long = "loop", value_name = "N", num_args = 0..=1, require_equals = true)]
    rounds: Option<Option<std::num::NonZeroUsize>>,
    /// Play a file no faster than it was filmed; the mirror always does
    #[arg(long, alias = "realtime")]
    real_time: bool,
    /// Track the pictures again instead of using stored skeletons
    #[arg(long)]
    retrack: bool,
    /// Turn the pictures clockwise to set them upright, for a sensor on its side: 0, 90, 180 or 270
    #[arg(long, value_name = "DEGREES", value_parser = parse_turns, allow_negative_numbers = true)]
    rotate: Option<u8>,
    /// The source's pictures are mirrored, and are flipped back. A Kinect v2 needs no telling
    #[arg(long, value_name = "yes|no", num_args = 0..=1, require_equals = true, default_missing_value = "yes", value_parser = clap::builder::BoolishValueParser::new(), hide_possible_values = true)]
    mirrored: Option<bool>,
    /// The colour camera in pixels, where the source has no calibration
    #[arg(long, value_name = "fx,fy,cx,cy", value_parser = parse_intrinsics, conflicts_with = "calibration")]
    intrinsics: Option<[f32; 4]>,
    /// OpenCV YAML or Open3D JSON, in place of the source's own calibration
    #[arg(long, value_name = "FILE")]
    calibration: Option<PathBuf>,
    /// Units per metre in a folder's depth pictures [default: 5000 for TUM, else 1000]
    #[arg(long, value_name = "N", value_parser = parse_positive)]
    depth_scale: Option<f64>,
    /// The frame rate of a folder of pictures [default: the folder's own, or 30]
    #[arg(long, value_name = "N", value_parser = parse_positive)]
    fps: Option<f64>,
    /// The mains frequency, against bands under lamps: 50 or 60 [default: as usual in this time zone]
    #[arg(long, value_name = "HZ", value_parser = parse_mains)]
    mains: Option<u8>,
}

fn parse_mains(text: &str) -> Result<u8, String> {
    text.parse().ok().filter(|hz| [50, 60].contains(hz)).ok_or_else(|| "use 50 or 60".to_owned())
}

fn parse_turns(text: &str) -> Result<u8, String> {
    let degrees = text.parse::<i32>().ok().filter(|degrees| degrees % 90 == 0);
    degrees.map(|degrees| (degrees / 90).rem_euclid(4) as u8).ok_or_else(|| "use 0, 90, 180 or 270".to_owned())
}

fn parse_intrinsics(text: &str) -> Result<[f32; 4], String> {
    let numbers: Option<Vec<f32>> =
        text::cells(text).into_iter().map(|cell| text::number(cell).map(|number| number as f32)).collect();
    numbers
        .and_then(|numbers| numbers.try_into().ok())
        .ok_or_else(|| "use four numbers, as in 525,525,319.5,239.5".to_owned())
}

impl SourceOptions {
    pub fn spec(&self, places: &Places, name: &Path) -> Result<SourceSpec> {
        let mut spec = SourceSpec::new(name).with_frames(self.frames.clone().unwrap_or(0..usize::MAX));
        spec.start_s = self.start.unwrap_or(0.0);
        spec.real_time = self.real_time;
        spec.retrack = self.retrack;
        spec.rounds = self.rounds.map_or(1, |rounds| rounds.map_or(usize::MAX, usize::from));
        spec.quarter_turns = self.rotate;
        spec.mirrored = self.mirrored;
        spec.folder_fps = self.fps.unwrap_or(spec.folder_fps);
        spec.forces_folder_fps = self.fps.is_some();
        spec.mains_hz = self.mains;
        spec.intrinsics = self.intrinsics.map(Intrinsics::Pinhole);
        self.calibration.iter().try_for_each(|path| spec.calibrate_from(path))?;
        spec.depth_scale = self.depth_scale.map(|scale| scale as f32).or(spec.depth_scale);
        spec.libraries = places.assets()?;
        spec.notify = |news| eprintln!("{news}");
        Ok(spec)
    }
}
