//! What becomes of a person's scan: a rigged body, measurements and a report, as files.

use anyhow::Result;
use fitroom_capture::Vec3;
use fitroom_db::Store;
use nalgebra::Isometry3;
use serde_json::{Value, json};

use crate::body::Rigged;
use crate::body::fit::fit;
use crate::body::shape::Model;
use crate::body::tape::{Measurement, in_units, measure};
use crate::mesh::axes::{Axis, Hints};
use crate::mesh::{Extras, Mesh, Skin, encode};
use crate::scan::Scan;
use crate::studio::scan_report;

/// What fitting the body model made of a scan.
#[derive(Default)]
#[non_exhaustive]
pub struct MeasuredScan {
    /// The scan with a skeleton, if the body model could be fitted to it.
    pub body: Option<Rigged>,
    /// Empty if there are problems.
    pub readings: Vec<(&'static str, Measurement)>,
    /// Why the scan cannot be trusted, in words for an operator.
    pub problems: Vec<String>,
}

/// Also turns the scan and its trajectory to face +Z, if the person began facing elsewhere.
pub fn fit_and_measure(scan: &mut Scan, model: &Model) -> Result<MeasuredScan> {
    let mut fitting = MeasuredScan::without_body(scan, false);
    match fit(model, scan.mesh.clone(), Hints { unit_m: Some(1.0), up: Some(Axis(Vec3::y())), facing: None }) {
        Ok(fitted) => {
            let turn = Isometry3::from_parts(Default::default(), fitted.placement.ours_from_file());
            scan.trajectory.iter_mut().for_each(|(_, pose)| *pose = turn * *pose);
            scan.mesh = fitted.body.mesh.clone();
            fitting.body = Some(fitted.body);
        }
        Err(cause) => fitting.problems.extend(fitting.problems.is_empty().then(|| cause.to_string())),
    }
    crate::stop::check()?;
    match fitting.body.as_ref().filter(|_| fitting.problems.is_empty()).map(measure) {
        Some(Ok(readings)) => fitting.readings = readings,
        Some(Err(cause)) => fitting.problems.push(cause.to_string()),
        None => {}
    }
    Ok(fitting)
}

impl MeasuredScan {
    /// For a scan that is not to be rigged or measured.
    pub fn without_body(scan: &Scan, is_scene: bool) -> Self {
        Self { problems: scan.quality.problems(is_scene), ..Self::default() }
    }

    /// The figures that are reported, and kept with the scan.
    pub fn summary(&self, scan: &Scan) -> Value {
        let measurements = (!self.readings.is_empty()).then(|| in_units(&self.readings, false));
        json!({ "complete": self.problems.is_empty(), "problems": self.problems, "measurements": measurements, "quality": scan.quality })
    }

    pub fn report_html(&self, scan: &Scan, title: &str) -> String {
        scan_report(title, &scan.mesh, &self.readings, &self.problems, &scan.quality)
    }

    /// Puts the scan in a store, as a mesh file with this extension, with its rigged body and report if there are any.
    pub fn keep(
        &self,
        scan: &Scan,
        store: &Store,
        name: &str,
        extension: &str,
        report_html: Option<&str>,
    ) -> Result<()> {
        let file = |name: &str, mesh: &Mesh, skin: Option<&Skin>| {
            (name.to_owned(), encode(mesh, Extras { skin, clip: None }, name))
        };
        let mut files = vec![file(&format!("scan.{extension}"), &scan.mesh, None)];
        files.extend(self.body.iter().map(|body| file("scan.rigged.glb", &body.mesh, Some(&body.skin()))));
        files.extend(report_html.map(|html| ("scan.html".to_owned(), html.into())));
        Ok(store.save_scan(name, &self.summary(scan), &files)?)
    }
}
