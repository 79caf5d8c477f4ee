use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use fitroom_capture::picture::save;
use fitroom_db::Store;
use serde_json::json;

use crate::cli::values::parse_picture_name;
use crate::wardrobe;

/// Say which poses a garment has and lacks, and draw it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fitroom garment show hoodie -o hoodie.png")]
pub struct Arguments {
    name: String,
    /// Draw the source beside the garment on another body, and its poses
    #[arg(short, long, alias = "preview", value_name = "SHEET.png", value_parser = parse_picture_name)]
    output: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(store: &Store, Arguments { name, output, json }: &Arguments) -> Result<()> {
    let garment = store.load(name)?;
    let mut out = std::io::stdout();
    if let Some(path) = output {
        save(&wardrobe::contact_sheet(&garment)?, path)?;
    }
    let kind = garment.details.kind;
    let frames = garment.frames.len();
    let left_out = garment.details.frames_left_out;
    let poses = wardrobe::coverage(&garment.frames, kind);
    let lacking: Vec<_> = poses.iter().filter(|pose| pose.frames == 0).map(|pose| pose.pose).collect();
    let verdict = garment.sheets.verdict();
    if *json {
        let layers: Vec<_> = garment.details.layout.panels.iter().map(|panel| panel.part).collect();
        let shown = json!({ "name": name, "kind": kind, "frames": frames, "frames_left_out": left_out, "layers": layers, "poses": poses, "lacking": lacking,
            "verdict": verdict.map(|own| own.grade), "reasons": verdict.map_or(&[][..], |own| &own.reasons) });
        return Ok(writeln!(out, "{shown:#}")?);
    }
    writeln!(out, "{name}: {kind}, {frames} frames, {left_out} left out")?;
    verdict.map(|verdict| writeln!(out, "The verdict is {verdict}.")).transpose()?;
    poses
        .iter()
        .filter(|pose| pose.frames > 0)
        .try_for_each(|pose| writeln!(out, "  {:18}{:6} frames", pose.pose, pose.frames))?;
    if !lacking.is_empty() {
        writeln!(out, "The footage lacks: {}.", lacking.join(", "))?;
        writeln!(
            out,
            "The mirror bends the nearest frame instead. For true folds and views, film a slow full turn, then raise the arms."
        )?;
    }
    Ok(())
}
