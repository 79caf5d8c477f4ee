//! A made-up person is scanned by the simulated sensor three times, with one more garment on each time.

use std::path::Path;

use anyhow::{Context, Result};
use fitroom_capture::Vec3;
use fitroom_capture::picture::Rgb;
use fitroom_capture::source::SourceSpec;

use crate::body::Rigged;
use crate::body::shape::{Model, Sex, Tailor, WantedMeasurements};
use crate::body::skeleton::{Paired, middle};
use crate::body::tape::Measurement;
use crate::booth::{Booth, fit_and_measure};
use crate::dress::{ImportedGarment, MeshDresser, MeshOutfit, MeshWearer, samples};
use crate::mesh::{CLAY, Influence, Mesh};
use crate::render::{Framing, Photo};
use crate::scan::Scan;
use crate::scan::layers::Peeler;
use crate::simulate::{SimulationSettings, Subject, simulate};
use crate::wardrobe::Progress;

const GARMENTS: [&str; 2] = ["t-shirt", "skirt"];
const FRAMES: usize = 200;

/// What a visit to the booth leaves.
pub struct BoothVisit {
    pub readings: Vec<(&'static str, Measurement)>,
    pub report_html: String,
    pub outfit: MeshOutfit,
    /// Each scan, and each garment that was cut out of one.
    pub tiles: Vec<(Rgb, String)>,
}

fn scanned(mesh: &Mesh, seed: u64, scratch: &Path, progress: Progress) -> Result<Scan> {
    let path = scratch.join("turn.mcap");
    let settings = SimulationSettings {
        frames: FRAMES,
        fps: 12.0,
        colour_px: 540,
        sway_m: 0.005,
        seed,
        ..SimulationSettings::default()
    };
    simulate(&Subject::Turning(mesh, 1.03), &settings, &path, &mut |done| progress("simulating", done, Some(FRAMES)))?;
    Ok(Booth::default().scan(&SourceSpec::new(path), &mut |done, total| progress("scanning", done, total))?.scan)
}

/// Paints on the close-fitting clothes that a first scan is taken in.
fn in_sportswear(mut body: Rigged) -> Rigged {
    let [hips_m, shoulders_m] = [Paired::Thigh, Paired::UpperArm].map(|pair| middle(&body.joints_m(), pair).y);
    let colour = |(point, four): (&Vec3, &Influence)| {
        let is_arm = matches!(Paired::of(four[0].0.into()), Some(Paired::UpperArm | Paired::Forearm | Paired::Hand));
        if !is_arm && (-0.4..0.88).contains(&((point.y - hips_m) / (shoulders_m - hips_m))) {
            [96, 70, 120]
        } else {
            CLAY
        }
    };
    body.mesh.colours = body.mesh.points.iter().zip(&body.influences).map(colour).collect();
    body
}

pub fn visit_booth(model: &Model, scratch: &Path, progress: Progress) -> Result<BoothVisit> {
    let body = in_sportswear(
        Tailor::new(model).make(&WantedMeasurements { sex: Some(Sex::Female), ..WantedMeasurements::default() })?,
    );
    let patterns =
        GARMENTS.into_iter().map(|name| Ok(ImportedGarment::on_template(model, samples::make(model, name)?)));
    let patterns = patterns.collect::<Result<Vec<_>>>()?;
    let wearer = MeshWearer::new(model, body, None)?;
    let tile =
        |mesh: &Mesh, label: &str| (Photo::take(mesh, &Framing::of(mesh, 0.35), (360, 440)).picture, label.to_owned());
    let mut first = scanned(&wearer.body.mesh, 0, scratch, progress)?;
    let fitting = fit_and_measure(&mut first, model)?;
    let report_html = fitting.report_html(&first, "A simulated visit");
    let mut peeler = Peeler::new(fitting.body.with_context(|| fitting.problems.join("; "))?);
    let mut tiles = vec![tile(&first.mesh, "scan 1")];
    for (n, pattern) in patterns.iter().enumerate() {
        let dressed = MeshDresser::new(model).dress(&wearer, &patterns[..=n])?.outfit.whole();
        let scan = scanned(&dressed, n as u64 + 1, scratch, progress)?.mesh;
        let cutout = peeler.accept(peeler.begin(&scan, pattern.garment.kind)?, GARMENTS[n])?;
        tiles.extend([tile(&scan, &format!("scan {}", n + 2)), tile(&cutout, &format!("its {}", GARMENTS[n]))]);
    }
    Ok(BoothVisit { readings: fitting.readings, report_html, outfit: peeler.finish(), tiles })
}
