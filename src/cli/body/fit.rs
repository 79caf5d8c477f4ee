use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use serde_json::json;

use super::shopper::ClothedOptions;
use crate::body::fit::{Fitted, ModelFit, fit};
use crate::body::heat_influences;
use crate::cli::complaints::{check_distinct, warn};
use crate::cli::mesh_options::{ModelOption, PreviewOption, ReadingOptions};
use crate::cli::places::Places;
use crate::cli::report::ReportOption;
use crate::cli::values::parse_mesh_name;
use crate::mesh::{self, Extras};
use crate::studio::covers_of;
use crate::studio::rig_preview;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Weights {
    /// From the fitted model
    Transfer,
    /// By heat diffusion from the fitted skeleton
    Heat,
}

/// Fit the shape model to a human mesh in any pose, and give that mesh a skeleton
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fitroom body fit scan.ply -o rigged.glb --preview rig.png")]
pub struct Arguments {
    /// OBJ, PLY, STL, glTF or GLB
    mesh: PathBuf,
    /// The rigged mesh. OBJ and PLY cannot hold its skeleton
    #[arg(short, long, value_name = "FILE.glb", value_parser = parse_mesh_name)]
    output: PathBuf,
    /// Where the skin weights come from
    #[arg(long, default_value = "transfer")]
    weights: Weights,
    /// Also write the model's own mesh wrapped on to the body, as `body model` needs
    #[arg(long, value_name = "MESH", value_parser = parse_mesh_name)]
    registered: Option<PathBuf>,
    #[command(flatten)]
    preview: PreviewOption,
    #[command(flatten)]
    model: ModelOption,
    #[command(flatten)]
    report: ReportOption,
    #[command(flatten)]
    clothes: ClothedOptions,
    #[command(flatten)]
    reading: ReadingOptions,
}

pub fn run(places: &Places, arguments: &Arguments) -> Result<()> {
    let name = arguments.mesh.display();
    let output = &arguments.output;
    [Some(output), arguments.registered.as_ref()]
        .into_iter()
        .try_for_each(|output| check_distinct(&arguments.mesh, output.map(PathBuf::as_path)))?;
    let report = arguments.report.begin()?;
    let hints = arguments.reading.hints()?;
    let loaded = mesh::read(&arguments.mesh)?;
    warn(&arguments.mesh, &loaded.warnings);
    let model = arguments.model.load(places)?;
    let Fitted { mut body, placement, mut shape, mut registered, model_distance_m, registered_distance_m } =
        fit(&model, loaded.mesh, hints).with_context(|| name.to_string())?;
    eprintln!("{name}: read as {placement}");
    if arguments.clothes.clothed {
        let mut fit = ModelFit::on_surface(&model, &body, Some(shape));
        fit.go_under(&covers_of(&body, &places.assets()?)?, arguments.clothes.person.stated());
        shape = fit.shape().to_vec();
        body = fit.body();
        registered = body.mesh.clone();
        eprintln!("{name}: the output is the body that is estimated to be under its clothes");
    }
    if arguments.weights == Weights::Heat {
        body.influences = heat_influences(&body.mesh, &body.joints_m());
    }
    crate::stop::check()?;
    body.write(output)?;
    arguments.registered.as_ref().map(|path| mesh::write(&registered, Extras::default(), path)).transpose()?;
    arguments.preview.write(|| rig_preview(&body))?;
    let [model_mm, registered_mm] =
        [model_distance_m, registered_distance_m].map(|m| (f64::from(m) * 1e5).round() / 100.0);
    report.write(json!({ "mean_distance_mm": model_mm, "registered_distance_mm": registered_mm, "read_as": placement.to_string(), "shape": shape }))?;
    Ok(writeln!(
        std::io::stdout(),
        "{}: the fitted model lies a mean of {model_mm:.1} mm from the surface",
        output.display()
    )?)
}
