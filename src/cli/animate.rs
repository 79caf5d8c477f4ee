use std::io::Write;
use std::ops::Range;
use std::path::PathBuf;

use anyhow::{Context, Result};
use fitroom_capture::source::SourceSpec;
use fitroom_capture::text;
use fitroom_capture::tracking::DEFAULT_KEY_RATE_HZ;
use serde_json::json;

use super::complaints::check_distinct;
use super::mesh_options::{ModelOption, PreviewOption, ReadingOptions, read_motion};
use super::places::Places;
use super::progress::Passes;
use super::report::ReportOption;
use super::values::{parse_frames, parse_positive, parse_size};
use crate::body::Skinning;
use crate::dress::DrapeMode;
use crate::studio::{Animation, AnimationTarget, MotionSource, Style};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Blend {
    /// Keeps the volume of bent and twisted joints
    #[value(alias = "dqs", alias = "dual")]
    DualQuaternion,
    /// As glTF players do
    #[value(alias = "lbs")]
    Linear,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Cloth {
    /// Skinning and simulation, weighted by how loose each garment is
    Blend,
    #[value(alias = "physics", alias = "simulate")]
    Simulation,
    /// Each vertex follows the nearest triangles of the body
    Binding,
    /// Each vertex follows the bones; nothing keeps it out of the body
    Skinning,
}

/// Move a body, and the garments on it, as a motion file or a recorded person does
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fitroom animate body.glb --motion walk.bvh -o walk.mp4")]
pub struct Arguments {
    /// A GLB from `dress`, `layers`, `body make` or `body fit`; any other human mesh is fitted first
    body: PathBuf,
    /// A BVH file; a recording or a video of someone; or sample:fitting-room
    #[arg(long, value_name = "FILE.bvh|SOURCE")]
    motion: PathBuf,
    /// How garments move
    #[arg(long, default_value = "blend")]
    mode: Cloth,
    /// A video, an animated .glb, or a folder of OBJ files if it ends in /
    #[arg(short, long, value_name = "VIDEO|FILE.glb|DIR/", required_unless_present = "show_mapping")]
    output: Option<PathBuf>,
    /// Write only frames A up to, but not including, B, counted at --fps
    #[arg(long, value_name = "A..B", value_parser = parse_frames)]
    frames: Option<Range<usize>>,
    #[arg(long, value_name = "N", default_value_t = 30.0, value_parser = parse_positive)]
    fps: f64,
    /// How bones' motions are blended. A GLB is always played linearly
    #[arg(long, default_value = "dual-quaternion")]
    skinning: Blend,
    /// The video's size
    #[arg(long, value_name = "WIDTHxHEIGHT", default_value = "720x720", value_parser = parse_size)]
    size: (usize, usize),
    /// Lines such as `left_forearm = LeftElbow`, which override the automatic choice
    #[arg(long, alias = "map", value_name = "FILE")]
    mapping: Option<PathBuf>,
    /// Print which joint drives which bone, as a mapping file
    #[arg(long)]
    show_mapping: bool,
    #[command(flatten)]
    preview: PreviewOption,
    #[command(flatten)]
    model: ModelOption,
    #[command(flatten)]
    report: ReportOption,
    #[command(flatten)]
    reading: ReadingOptions,
}

/// Any other file is taken for BVH.
const FOOTAGE: [&str; 14] =
    ["mcap", "csv", "mp4", "m4v", "mkv", "mov", "avi", "webm", "wmv", "mpg", "mpeg", "mts", "m2ts", "3gp"];

fn motion(places: &Places, arguments: &Arguments, passes: &mut Passes) -> Result<MotionSource> {
    let path = &arguments.motion;
    if path.as_os_str() == "sample:fitting-room" {
        return Ok(MotionSource::Repertoire);
    }
    if path.is_dir() || FOOTAGE.contains(&text::extension(path).as_str()) {
        return MotionSource::track(
            &SourceSpec::new(path),
            &mut places.tracker(DEFAULT_KEY_RATE_HZ)?,
            &mut |done, total| passes.tell("tracking", done, total),
        );
    }
    let (bvh, mapping) = read_motion(path, arguments.mapping.as_deref())?;
    if arguments.show_mapping {
        write!(std::io::stdout(), "{}", mapping.describe(&bvh))?;
    }
    Ok(MotionSource::File(bvh.into(), mapping.into()))
}

pub fn run(places: &Places, arguments: &Arguments) -> Result<()> {
    check_distinct(&arguments.body, arguments.output.as_deref())?;
    check_distinct(&arguments.motion, arguments.output.as_deref())?;
    let report = arguments.report.begin()?;
    let mut passes = Passes::new();
    let motion = motion(places, arguments, &mut passes)?;
    let Some(output) = &arguments.output else { return Ok(()) };
    let target = AnimationTarget::create(output, arguments.size)?;
    let outfit = arguments.reading.outfit(places, &arguments.model, &arguments.body)?;
    let is_linear = matches!(arguments.skinning, Blend::Linear) || matches!(target, AnimationTarget::Glb(_));
    let style = Style {
        fps: arguments.fps as f32,
        skinning: if is_linear { Skinning::Linear } else { Skinning::DualQuaternion },
        mode: [DrapeMode::Blend, DrapeMode::Simulation, DrapeMode::Binding, DrapeMode::Skinning]
            [arguments.mode as usize],
    };
    let animation = Animation::new(&outfit, &motion, arguments.frames.clone().unwrap_or(0..usize::MAX), style);
    let mut animation = animation.with_context(|| arguments.motion.display().to_string())?;
    animation.measures_inside = arguments.report.is_wanted();
    let frames = animation.frame_count();
    let played = animation.write(target, &mut |done| passes.tell("animating", done, Some(frames)))?;
    let vertices: usize = outfit.garments.iter().map(|garment| garment.mesh.points.len()).sum();
    report.write(json!({ "frames": frames, "garment_vertices": vertices, "inside_share": played.inside_share, "frames_per_s": frames as f64 / played.moving_s, "pass_s": passes.finish() }))?;
    eprintln!("{}: {frames} frames", output.display());
    arguments.preview.write(|| animation.contact_sheet(&played))
}
