use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use fitroom_capture::sensor;
use serde_json::json;

use super::complaints::{WrongCall, check_distinct, warn};
use super::mesh_options::{KindedPath, ModelOption, PreviewOption, ReadingOptions};
use super::places::Places;
use super::progress::Passes;
use super::report::ReportOption;
use super::source::SourceOptions;
use super::values::{parse_mesh_name, parse_seconds};
use crate::booth::{Booth, BoothScreen, fit_and_measure};
use crate::mesh::{self, Extras, Mesh, is_mesh};
use crate::scan::Scan;
use crate::scan::layers::Peeler;
use crate::studio::{open_mesh, preview};
use crate::ui::{has_display, review_in_window};

/// Make one character with separate garments from scans of a person who puts them on one by one
#[derive(clap::Args)]
#[command(
    after_help = "Each scan is a mesh, or a sensor or recording that is scanned first. A window guides a sensor's scans.\n\nExamples:\n  fitroom layers body.glb jeans.glb:trousers tee.glb:t-shirt -o outfit.glb\n  fitroom layers kinect2 kinect2:trousers kinect2:coat -o outfit.glb --review"
)]
pub struct Arguments {
    /// The person in close-fitting clothes
    body_scan: PathBuf,
    /// The person after each added garment, innermost first
    #[arg(required = true, value_name = "SCAN:KIND")]
    scans: Vec<KindedPath>,
    #[arg(short, long, value_name = "FILE.glb", value_parser = parse_mesh_name)]
    output: PathBuf,
    /// Open a window to correct each cut-out with a brush
    #[arg(long)]
    review: bool,
    /// Also write each garment as it lay in its scan, as an OBJ of quads
    #[arg(long, value_name = "DIR/")]
    cutouts: Option<PathBuf>,
    /// The time to put each garment on, in the booth's window
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = parse_seconds)]
    pause: f64,
    #[command(flatten)]
    preview: PreviewOption,
    #[command(flatten)]
    model: ModelOption,
    #[command(flatten)]
    report: ReportOption,
    #[command(flatten)]
    reading: ReadingOptions,
    #[command(flatten)]
    options: SourceOptions,
}

/// Scans sources, all in one window.
struct Sitting<'a> {
    places: &'a Places,
    arguments: &'a Arguments,
    screen: Option<BoothScreen<'static>>,
    passes: Passes,
}

impl Sitting<'_> {
    /// A sensor is scanned again until the scan is sound.
    fn scan(&mut self, source: &Path, mut request: String) -> Result<Scan> {
        let spec = self.arguments.options.spec(self.places, source)?;
        let is_sensor = sensor::Device::parse(&source.to_string_lossy())?.is_some();
        if (is_sensor || spec.real_time) && has_display() && self.screen.is_none() {
            self.screen = Some(BoothScreen::open(false)?);
        }
        loop {
            let pause = Duration::from_secs_f64(self.arguments.pause.min(1e6));
            match &mut self.screen {
                Some(screen) => screen.ask(&request, pause)?,
                None if is_sensor => {
                    eprintln!("{request}; the scan starts in {} s", pause.as_secs());
                    crate::stop::sleep(pause)?;
                }
                None => {}
            }
            let scan = Booth::default()
                .scan_on(self.screen.as_mut(), &spec, &mut |done, total| self.passes.tell("scanning", done, total))?
                .scan;
            let problems = scan.quality.problems(false);
            warn(source, &problems);
            match problems.first().filter(|_| is_sensor && self.screen.is_some()) {
                Some(problem) => request = format!("Once more: {problem}"),
                None => return Ok(scan),
            }
        }
    }

    fn mesh(&mut self, path: &Path, request: String) -> Result<Mesh> {
        if !is_mesh(path) {
            return Ok(self.scan(path, request)?.textured());
        }
        let opened = open_mesh(path, self.arguments.reading.hints()?)?;
        warn(path, &opened.loaded.warnings);
        Ok(opened.loaded.mesh)
    }
}

pub fn run(places: &Places, arguments: &Arguments) -> Result<()> {
    let Arguments { body_scan, scans, output, .. } = arguments;
    let kind_of = |scan: &KindedPath| {
        scan.kind.ok_or_else(|| WrongCall(format!("{0}: say what was put on, as in {0}:coat", scan.path.display())))
    };
    let kinds = scans.iter().map(kind_of).collect::<Result<Vec<_>, _>>()?;
    scans.iter().map(|scan| &scan.path).chain([body_scan]).try_for_each(|input| check_distinct(input, Some(output)))?;
    anyhow::ensure!(!arguments.review || has_display(), "--review needs a window, and DISPLAY is not set");
    drop(fitroom_capture::staged::File::create(output)?);
    let report = arguments.report.begin()?;
    let mut sitting = Sitting { places, arguments, screen: None, passes: Passes::new() };
    let body = if is_mesh(body_scan) {
        arguments.reading.body(places, &arguments.model, body_scan)?
    } else {
        let model = arguments.model.load(places)?;
        let fitting = fit_and_measure(&mut sitting.scan(body_scan, "Wear close-fitting clothes".to_owned())?, &model)?;
        fitting.body.with_context(|| format!("{}: {}", body_scan.display(), fitting.problems.join("; ")))?
    };
    let mut peeler = Peeler::new(body);
    let mut cutouts = Vec::new();
    let mut figures = Vec::new();
    for (KindedPath { path, .. }, kind) in scans.iter().zip(kinds) {
        let scan = sitting.mesh(path, format!("Put on the {kind}"))?;
        let name =
            if path.exists() { path.file_stem().unwrap_or_default().to_string_lossy() } else { kind.name().into() };
        let mut cutout = peeler.begin(&scan, kind).with_context(|| path.display().to_string())?;
        if arguments.review {
            review_in_window(&name, &mut cutout)?;
        }
        let misfit_share = cutout.misfit_share;
        let garment = peeler.accept(cutout, &name).with_context(|| path.display().to_string())?;
        figures.push(json!({ "name": garment.name, "kind": kind, "vertices": garment.points.len(), "area_m2": garment.area(), "misfit_share": misfit_share }));
        cutouts.push(garment);
    }
    let outfit = peeler.finish();
    crate::stop::check()?;
    for (folder, cutout) in
        arguments.cutouts.iter().flat_map(|folder| cutouts.iter().map(move |cutout| (folder, cutout)))
    {
        mesh::write(cutout, Extras::default(), &folder.join(format!("{}.obj", cutout.name)))?;
    }
    outfit.write(output)?;
    arguments.preview.write(|| preview(&outfit.whole()))?;
    report.write(json!({ "garments": figures }))?;
    let line = |cutout: &Mesh| {
        writeln!(
            std::io::stdout(),
            "{}: {} vertices, {:.2} square metres",
            cutout.name,
            cutout.points.len(),
            cutout.area()
        )
    };
    Ok(cutouts.iter().try_for_each(line)?)
}
