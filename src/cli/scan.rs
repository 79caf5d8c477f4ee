use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use fitroom_capture::staged;

use super::body::shopper::{ChartOptions, StatedOptions};
use super::complaints::warn;
use super::mesh_options::{ModelOption, PreviewOption};
use super::places::Places;
use super::progress::Passes;
use super::report::ReportOption;
use super::source::SourceOptions;
use super::values::{parse_length_m, parse_mesh_name};
use crate::booth::{Booth, BoothScreen, MeasuredScan, Scanned, fit_and_assess};
use crate::mesh::{self, Extras, tum_trajectory};
use crate::scan::Scan;
use crate::station::daemon::Config;
use crate::studio::preview;
use crate::ui::has_display;

/// Scan a person who turns once before a depth sensor, smoothly or in steps; rig and measure them
#[derive(clap::Args)]
#[command(
    after_help = "Beside MESH go the rigged body, as NAME.rigged.glb, and the report, as NAME.html.\n\nExamples:\n  fitroom scan kinect2 -o visit.ply\n  fitroom scan desk/ --scene --voxel 8mm -o desk.ply --trajectory desk.txt"
)]
pub struct Arguments {
    /// A depth sensor, a recording or an RGB-D folder
    source: PathBuf,
    /// OBJ, PLY or GLB
    #[arg(short, long, value_name = "MESH", value_parser = parse_mesh_name)]
    output: PathBuf,
    /// The size of the finest detail
    #[arg(long, value_name = "LENGTH", default_value = "4mm", value_parser = parse_voxel_m)]
    voxel: f32,
    /// Write the camera's path in TUM format
    #[arg(long, value_name = "FILE")]
    trajectory: Option<PathBuf>,
    /// Track a moving camera over everything in view, instead of a turning person
    #[arg(long)]
    scene: bool,
    /// Leave out what is further away [default: 3m for a scene, else 4.5m]
    #[arg(long, value_name = "LENGTH", value_parser = parse_length_m)]
    max_depth: Option<f32>,
    /// Write no rigged body and no report
    #[arg(long)]
    mesh_only: bool,
    /// Also keep the results in the store under this name
    #[arg(long, value_name = "NAME")]
    keep: Option<String>,
    /// Open no window. There is one for a sensor, or with --real-time
    #[arg(long)]
    headless: bool,
    /// A station's settings, whose [words] translate the window and the report
    #[arg(long, value_name = "FILE.toml")]
    words: Option<PathBuf>,
    #[command(flatten)]
    person: StatedOptions,
    #[command(flatten)]
    sizes: ChartOptions,
    #[command(flatten)]
    preview: PreviewOption,
    #[command(flatten)]
    model: ModelOption,
    #[command(flatten)]
    report: ReportOption,
    #[command(flatten)]
    options: SourceOptions,
}

fn parse_voxel_m(text: &str) -> Result<f32, String> {
    parse_length_m(text)
        .and_then(|m| (0.0019..0.051).contains(&m).then_some(m).ok_or_else(|| "use 2mm to 50mm".to_owned()))
}

/// Returns the files that it wrote. With no report, the scan was not fitted.
fn write_all(
    arguments: &Arguments,
    scan: &Scan,
    fitting: &MeasuredScan,
    report_html: Option<&str>,
) -> Result<Vec<PathBuf>> {
    let output = &arguments.output;
    let mut written = vec![arguments.output.clone()];
    mesh::write(&scan.mesh_for(&fitroom_capture::text::extension(output)), Extras::default(), output)?;
    if let Some(path) = &arguments.trajectory {
        staged::write(path, tum_trajectory(&scan.trajectory).as_bytes())?;
    }
    arguments.preview.write(|| preview(&scan.textured()))?;
    let Some(report_html) = report_html else { return Ok(written) };
    let [rigged, html] = ["rigged.glb", "html"].map(|extension| output.with_extension(extension));
    match &fitting.body {
        Some(body) => body.write(&rigged).map(|()| written.push(rigged))?,
        // One from an earlier scan would pass for this person's.
        None => drop(std::fs::remove_file(rigged)),
    }
    staged::write(&html, report_html.as_bytes())?;
    Ok([written, vec![html]].concat())
}

pub fn run(places: &Places, arguments: &Arguments) -> Result<()> {
    let report = arguments.report.begin()?;
    let spec = arguments.options.spec(places, &arguments.source)?;
    // Whatever can fail does so before anyone is asked to turn.
    drop(staged::File::create(&arguments.output)?);
    let keep = arguments
        .keep
        .as_ref()
        .map(|name| places.store().and_then(|store| Ok(store.check_scan_name(name).map(|()| (store, name))?)))
        .transpose()?;
    let model = (!arguments.scene && !arguments.mesh_only).then(|| arguments.model.load(places)).transpose()?;
    let chart = arguments.sizes.chart()?;
    let texts = arguments
        .words
        .as_deref()
        .map(Config::read)
        .transpose()?
        .map(|config| config.words.texts())
        .unwrap_or_default();
    let is_timed = spec.real_time || fitroom_capture::sensor::Device::parse(&spec.name.to_string_lossy())?.is_some();
    let farthest_m = arguments.max_depth.unwrap_or(if arguments.scene { 3.0 } else { 4.5 });
    let booth = Booth {
        voxel_m: arguments.voxel,
        farthest_m,
        is_scene: arguments.scene,
        has_window: is_timed && !arguments.headless && has_display(),
    };
    let mut screen = booth.has_window.then(|| BoothScreen::open(arguments.scene)).transpose()?;
    screen.iter_mut().for_each(|screen| screen.texts = texts.clone());
    let mut passes = Passes::new();
    let Scanned { mut scan, frames_per_s, last_frame, .. } =
        booth.scan_on(screen.as_mut(), &spec, &mut |done, total| passes.tell("scanning", done, total))?;
    drop((passes, screen));
    let fitting = match &model {
        Some(model) => fit_and_assess(&mut scan, model, Some(&places.assets()?), arguments.person.stated())?,
        None => MeasuredScan::without_body(&scan, arguments.scene),
    };
    warn(&spec.name, &fitting.problems);
    if fitting.assessment.under_clothes.is_some() {
        eprintln!("{}: clothes were found, so the body under them was estimated and measured", spec.name.display());
    }
    warn(&spec.name, fitting.assessment.doubts_in_words());
    let chart = chart.filter(|_| !fitting.readings.is_empty());
    let advice = chart.map(|chart| chart.advice_for(&fitting.assessment.ranges, arguments.sizes.kind));
    let sizes = Vec::from_iter(advice.iter().map(|advice| (arguments.sizes.name(), advice.sentences(&texts))));
    sizes.iter().for_each(|(name, sentences)| eprintln!("{name}: {}", sentences.join(" ")));
    let title = arguments
        .keep
        .as_deref()
        .map_or(arguments.output.file_stem().unwrap_or_default().to_string_lossy(), Into::into);
    let report_html = model.map(|_| fitting.report_with(&scan, &title, &sizes, &texts));
    let written = write_all(arguments, &scan, &fitting, report_html.as_deref())?;
    if let Some((store, name)) = keep {
        fitting.keep(
            &scan,
            &store,
            name,
            &fitroom_capture::text::extension(&arguments.output),
            report_html.as_deref(),
        )?;
    }
    let mut figures = fitting.summary(&scan);
    figures["frames"] = scan.quality.frames.into();
    figures["frames_per_s"] = frames_per_s.into();
    figures["finishing_s"] = last_frame.elapsed().as_secs_f64().into();
    advice.iter().for_each(|advice| figures["size"] = advice.to_json(&texts));
    report.write(figures)?;
    written.iter().try_for_each(|path| Ok(writeln!(std::io::stdout(), "{}", path.display())?))
}
