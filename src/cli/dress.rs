use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use fitroom_capture::picture::save;
use serde_json::{Value, json};

use super::complaints::check_distinct;
use super::mesh_options::{GarmentReading, KindedPath, ModelOption, PreviewOption, ReadingOptions};
use super::places::Places;
use super::report::ReportOption;
use super::values::{parse_mesh_name, parse_picture_name};
use crate::body::tape::measure;
use crate::cloth::Fabric;
use crate::dress::{GarmentFit, MeshDresser, MeshGarment, MeshWearer, Method, SizeChart, decides};
use crate::studio::{fit_sheet, preview, wearer_from_file};

const METHODS: [Method; 3] = [Method::Skeleton, Method::Refit, Method::Basis];

/// Put garment meshes on a body, and say how they fit
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fitroom dress body.glb jeans.obj:trousers coat.obj:coat -o dressed.glb --preview dressed.png\n  fitroom dress body.glb sample:dress -o dressed.glb"
)]
pub struct Arguments {
    /// A human mesh in any pose
    body: PathBuf,
    /// Innermost first. Without a KIND it is guessed. A dressed GLB gives all its garments; sample:NAME is one of ours
    #[arg(required = true, value_name = "MESH[:KIND]")]
    garments: Vec<KindedPath>,
    /// The body and its garments. OBJ and PLY cannot hold their skeleton
    #[arg(short, long, value_name = "FILE.glb", value_parser = parse_mesh_name)]
    output: PathBuf,
    /// skeleton keeps a garment's size; refit and basis resize it [default: refit where it has a reference body]
    #[arg(long, value_parser = PossibleValuesParser::new(METHODS.map(Method::name)).try_map(|name| METHODS.into_iter().find(|method| method.name() == name).ok_or("unknown")))]
    method: Option<Method>,
    /// cotton, denim, silk, knit, leather or wool [default: by each garment's kind]
    #[arg(long)]
    fabric: Option<Fabric>,
    /// Draw where the garments are tight and loose
    #[arg(long, value_name = "FILE.png", value_parser = parse_picture_name)]
    fit_map: Option<PathBuf>,
    /// Recommend a size from a shop's chart of body measurements, in cm or inches
    #[arg(long, alias = "sizes", value_name = "FILE.csv")]
    size_chart: Option<PathBuf>,
    #[command(flatten)]
    preview: PreviewOption,
    #[command(flatten)]
    model: ModelOption,
    #[command(flatten)]
    report: ReportOption,
    #[command(flatten)]
    reading: ReadingOptions,
    #[command(flatten)]
    garment_reading: GarmentReading,
}

/// A garment's line of the output, and its figures.
fn describe(
    garment: &MeshGarment,
    GarmentFit { method, fit, notes, inside_share, .. }: &GarmentFit,
) -> (String, Value) {
    let cm = |m: f32| (f64::from(m) * 1000.0).round() / 10.0;
    let eases = fit.eases.iter().map(|ease| (ease.name, cm(ease.garment_m - ease.body_m)));
    let mut line = format!("{}: {} in {}, by {}", garment.mesh.name, garment.kind, garment.fabric.name, method.name());
    line.extend(eases.clone().map(|(name, cm)| format!("; {name} ease {cm:+.1} cm")));
    if !fit.too_small_at.is_empty() {
        line += &format!("; too small at the {}, and shown stretched", fit.too_small_at.join(" and "));
    }
    let bare_arms = Vec::from_iter(fit.bare_arms.iter().map(|side| format!("{side:?}").to_lowercase()));
    if !bare_arms.is_empty() {
        let arms = bare_arms.join(" and the ");
        line += &format!(
            "; warning: the {arms} arm did not go into its sleeve, so no ease is given. Export it with its sleeves spread"
        );
    }
    if *inside_share > crate::dress::MOST_INSIDE_SHARE {
        line += &format!("; {:.1}% of its vertices are inside the body", 100.0 * inside_share);
    }
    let figures = json!({
        "arms_outside": bare_arms, "inside_share": inside_share,
        "name": garment.mesh.name, "kind": garment.kind, "fabric": garment.fabric.name, "method": method.name(),
        "ease_cm": Value::from_iter(eases), "too_small": !fit.too_small_at.is_empty(), "too_small_at": fit.too_small_at, "notes": notes,
    });
    (line, figures)
}

fn advise(chart: &SizeChart, wearer: &MeshWearer, garments: &[MeshGarment]) -> Result<(String, Value)> {
    let readings = measure(&wearer.rest)?;
    let counts = |name: &str| garments.iter().any(|garment| decides(garment.kind, name));
    let advice = chart.advise(|name| readings.iter().find(|own| own.0 == name).map(|own| own.1.length_m), counts);
    let size = advice.size.as_ref().map_or("no size is large enough".to_owned(), |size| format!("size {size}"));
    Ok((format!("{size}: {}", advice.why), json!({ "size": advice.size, "why": advice.why })))
}

pub fn run(places: &Places, arguments: &Arguments) -> Result<()> {
    let mut inputs = arguments.garments.iter().map(|garment| &garment.path).chain([&arguments.body]);
    inputs.try_for_each(|input| check_distinct(input, Some(&arguments.output)))?;
    let report = arguments.report.begin()?;
    let model = arguments.model.load(places)?;
    let chart = arguments.size_chart.as_deref().map(SizeChart::read).transpose()?;
    let patterns = arguments.garment_reading.patterns(&model, &arguments.garments)?;
    let say = &mut |news: &str| eprintln!("{}: {news}", arguments.body.display());
    let wearer = wearer_from_file(&arguments.body, arguments.reading.hints()?, &model, say)?;
    let mut dresser = MeshDresser::new(&model);
    dresser.method = arguments.method;
    dresser.fabric = arguments.fabric;
    dresser.bases = Some(places.bases()?);
    let dressed = dresser.dress(&wearer, &patterns).with_context(|| arguments.body.display().to_string())?;
    let mut lines = Vec::new();
    let mut figures = Vec::new();
    for (garment, fitting) in dressed.outfit.garments.iter().zip(&dressed.fittings) {
        fitting.notes.iter().for_each(|note| eprintln!("{}: {note}", garment.mesh.name));
        let (line, own) = describe(garment, fitting);
        lines.push(line);
        figures.push(own);
    }
    let advice = chart.map(|chart| advise(&chart, &wearer, &dressed.outfit.garments)).transpose()?;
    dressed.outfit.write(&arguments.output)?;
    arguments.preview.write(|| preview(&dressed.outfit.whole()))?;
    arguments.fit_map.as_ref().map(|path| save(&fit_sheet(&dressed), path)).transpose()?;
    report.write(json!({ "garments": figures, "size": advice.as_ref().map(|advice| &advice.1) }))?;
    lines.extend(advice.map(|advice| advice.0));
    Ok(writeln!(std::io::stdout(), "{}", lines.join("\n"))?)
}
