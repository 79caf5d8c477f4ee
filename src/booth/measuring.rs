//! What becomes of a person's scan: a rigged body, measurements and a report, as files.

use std::path::Path;

use anyhow::Result;
use fitroom_capture::Vec3;
use fitroom_db::Store;
use nalgebra::Isometry3;
use serde_json::{Value, json};

use crate::body::Rigged;
use crate::body::assessment::{Assessment, Clothes, Known};
use crate::body::fit::{Stated, fit};
use crate::body::shape::Model;
use crate::body::tape::{Measurement, in_units};
use crate::body::texts::Texts;
use crate::mesh::axes::{Axis, Hints};
use crate::mesh::{Extras, Mesh, Skin, encode};
use crate::scan::Scan;
use crate::studio::{ScanReport, covers_of};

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
    pub(crate) assessment: Assessment,
}

/// Also turns the scan and its trajectory to face +Z, if the person began facing elsewhere.
pub fn fit_and_measure(scan: &mut Scan, model: &Model) -> Result<MeasuredScan> {
    fit_and_assess(scan, model, None, Stated::default())
}

/// As [`fit_and_measure`]. The parser in `assets` tells skin from cloth.
pub(crate) fn fit_and_assess(
    scan: &mut Scan,
    model: &Model,
    assets: Option<&Path>,
    stated: Stated,
) -> Result<MeasuredScan> {
    let mut fitting = MeasuredScan::without_body(scan, false);
    let mut shape = None;
    match fit(model, scan.textured(), Hints { unit_m: Some(1.0), up: Some(Axis(Vec3::y())), facing: None }) {
        Ok(fitted) => {
            let turn = Isometry3::from_parts(Default::default(), fitted.placement.ours_from_file());
            scan.trajectory.iter_mut().for_each(|(_, pose)| *pose = turn * *pose);
            scan.mesh.points.clone_from(&fitted.body.mesh.points);
            fitting.body = Some(fitted.body);
            shape = Some(fitted.shape);
        }
        Err(cause) => fitting.problems.extend(fitting.problems.is_empty().then(|| cause.to_string())),
    }
    crate::stop::check()?;
    let covers = |body: &Rigged| assets.map_or(Ok(Vec::new()), |assets| covers_of(body, assets));
    let known = Known { shape, covers: Some(&covers), stated, is_crown_guessed: scan.quality.is_crown_guessed };
    let assess = |body| Assessment::of(model, body, Clothes::Detected, known);
    match fitting.body.as_ref().filter(|_| fitting.problems.is_empty()).map(assess) {
        Some(Ok(assessment)) => {
            fitting.readings = assessment.readings.clone();
            fitting.assessment = assessment;
        }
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
        let mut summary = json!({ "complete": self.problems.is_empty(), "problems": self.problems, "measurements": measurements, "quality": scan.quality });
        self.assessment.to_json(false).into_iter().for_each(|(name, value)| summary[name] = value);
        summary
    }

    pub fn report_html(&self, scan: &Scan, title: &str) -> String {
        self.report_with(scan, title, &[], &Texts::default())
    }

    /// `sizes` has each garment's title and the sentences on its size.
    pub(crate) fn report_with(
        &self,
        scan: &Scan,
        title: &str,
        sizes: &[(String, Vec<String>)],
        texts: &Texts,
    ) -> String {
        let Self { readings, problems, assessment, .. } = self;
        ScanReport {
            title,
            mesh: &scan.textured(),
            readings,
            assessment,
            problems,
            quality: &scan.quality,
            sizes,
            texts,
        }
        .html()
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
        let mut files = vec![file(&format!("scan.{extension}"), &scan.mesh_for(extension), None)];
        files.extend(self.body.iter().map(|body| file("scan.rigged.glb", &body.mesh, Some(&body.skin()))));
        files.extend(report_html.map(|html| ("scan.html".to_owned(), html.into())));
        Ok(store.save_scan(name, &self.summary(scan), &files)?)
    }
}
