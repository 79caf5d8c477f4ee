//! What becomes of a person's scan: a rigged body, measurements and a report, as files.

use anyhow::Result;
use fitroom_capture::Vec3;
use nalgebra::Isometry3;

use crate::body::Rigged;
use crate::body::fit::fit;
use crate::body::shape::Model;
use crate::body::tape::{Reading, measure};
use crate::mesh::axes::{Axis, Hints};
use crate::scan::Scan;

#[derive(Default)]
#[non_exhaustive]
pub struct Fitting {
    pub body: Option<Rigged>,
    /// Empty if there are problems.
    pub readings: Vec<(&'static str, Reading)>,
    pub problems: Vec<String>,
}

/// Also turns the scan and its trajectory to face +Z, if the person began facing elsewhere.
pub fn fit_and_measure(scan: &mut Scan, model: &Model) -> Result<Fitting> {
    let mut fitting = Fitting { problems: scan.quality.problems(false), ..Fitting::default() };
    match fit(model, scan.mesh.clone(), Hints { unit_m: Some(1.0), up: Some(Axis(Vec3::y())), facing: None }) {
        Ok(fitted) => {
            let turn = Isometry3::from_parts(Default::default(), fitted.placement.ours_from_file());
            scan.trajectory.iter_mut().for_each(|(_, pose)| *pose = turn * *pose);
            (scan.mesh, fitting.body) = (fitted.body.mesh.clone(), Some(fitted.body));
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
