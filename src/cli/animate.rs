use std::io::Write;
use std::ops::Range;
use std::path::PathBuf;

use anyhow::{Context, Result};
use serde_json::json;

use super::mesh_options::{ModelOption, Preview, Reading, read_motion};
use super::options::{Places, ReportOption, check_distinct, parse_frames, parse_positive, parse_size};
use super::progress::Passes;
use crate::body::Skinning;
use crate::body::motion::Retargeter;
use crate::studio::{Animation, Target};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Blend {
    /// Keeps the volume of bent and twisted joints
    #[value(alias = "dqs", alias = "dual")]
    DualQuaternion,
    /// As glTF players do
    #[value(alias = "lbs")]
    Linear,
}

/// Move a body as a BVH file does
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fitroom animate body.glb --motion walk.bvh -o walk.mp4")]
pub struct Arguments {
    /// A GLB from `body make` or `body fit`; any other human mesh is fitted first
    body: PathBuf,
    #[arg(long, value_name = "FILE.bvh")]
    motion: PathBuf,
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
    preview: Preview,
    #[command(flatten)]
    model: ModelOption,
    #[command(flatten)]
    report: ReportOption,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(places: &Places, arguments: &Arguments) -> Result<()> {
    check_distinct(&arguments.body, arguments.output.as_deref())?;
    let (report, (bvh, mapping)) =
        (arguments.report.begin()?, read_motion(&arguments.motion, arguments.mapping.as_deref())?);
    if arguments.show_mapping {
        write!(std::io::stdout(), "{}", mapping.describe(&bvh))?;
    }
    let Some(output) = &arguments.output else { return Ok(()) };
    let (target, body) =
        (Target::create(output, arguments.size)?, arguments.reading.body(places, &arguments.model, &arguments.body)?);
    let is_linear = matches!(arguments.skinning, Blend::Linear) || matches!(target, Target::Glb(_));
    let (skinning, frames) = (
        if is_linear { Skinning::Linear } else { Skinning::DualQuaternion },
        arguments.frames.clone().unwrap_or(0..usize::MAX),
    );
    let animation =
        Animation::new(&body, &Retargeter::new(&bvh, &mapping, &body), frames, arguments.fps as f32, skinning);
    let (animation, mut passes) = (animation.with_context(|| arguments.motion.display().to_string())?, Passes::new());
    animation.write(target, &mut |done| passes.tell("animating", done, Some(animation.frame_count())))?;
    report.write(json!({ "frames": animation.frame_count(), "pass_s": passes.finish() }))?;
    eprintln!("{}: {} frames", output.display(), animation.frame_count());
    arguments.preview.write(|| animation.contact_sheet())
}
