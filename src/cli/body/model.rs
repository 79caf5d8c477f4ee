use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::body::shape::from_scans;
use crate::cli::mesh_options::{ModelOption, PreviewOption, ReadingOptions};
use crate::cli::places::Places;
use crate::cli::report::ReportOption;
use crate::mesh;

/// Build a shape model from your own registered scans, for --model
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fitroom body model scans/ -o ours.model")]
pub struct Arguments {
    /// Three or more meshes with the same vertices and faces, standing in about the same pose
    folder: PathBuf,
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    preview: PreviewOption,
    #[command(flatten)]
    model: ModelOption,
    #[command(flatten)]
    report: ReportOption,
    #[command(flatten)]
    reading: ReadingOptions,
}

pub fn run(places: &Places, arguments: &Arguments) -> Result<()> {
    let name = || arguments.folder.display().to_string();
    let report = arguments.report.begin()?;
    let mut paths: Vec<PathBuf> =
        std::fs::read_dir(&arguments.folder).with_context(name)?.flatten().map(|entry| entry.path()).collect();
    paths.retain(|path| {
        mesh::is_mesh(path) && !path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
    });
    paths.sort();
    let scans = paths
        .iter()
        .map(|path| crate::stop::check().and_then(|()| Ok(mesh::read(path)?.mesh)))
        .collect::<Result<Vec<_>>>()?;
    let model = from_scans(&arguments.model.load(places)?, &scans, arguments.reading.hints()?).with_context(name)?;
    model.save(&arguments.output)?;
    arguments.preview.write(|| crate::studio::preview(&model.body(&[]).mesh))?;
    let output = arguments.output.display();
    let components = model.components();
    let percent = 100.0 * model.explained;
    report
        .write(serde_json::json!({ "scans": scans.len(), "components": components, "explained": model.explained }))?;
    Ok(writeln!(
        std::io::stdout(),
        "{output}: {components} components hold {percent:.1}% of the variation in {} scans",
        scans.len()
    )?)
}
