//! The likeliest body that has some given measurements (Yan et al., section 3.1).
//!
//! Measurements are nearly linear in the shape. That linear map gives each step of the search, and also how far any
//! combination lies from real bodies; the tape itself then checks each step.

use anyhow::{Result, bail, ensure};
use nalgebra::{DMatrix, DVector, SVector};

use super::Model;
use crate::body::Rigged;
use crate::body::tape::{MAIN, MEASURES, Parts, Tape};
use crate::mesh::Mesh;

/// How many standard deviations a measurement may lie from what the others predict.
const PLAUSIBLE: f32 = 4.0;
const CLOSE_M: f32 = 3e-4;
const PROMISED_M: f32 = 5e-3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sex {
    Female,
    Male,
}

#[derive(Clone, Copy, Default)]
pub struct WantedMeasurements {
    /// In the order of [`MEASURES`].
    pub lengths_m: [Option<f32>; MAIN],
    /// Without one, whichever suits the measurements.
    pub sex: Option<Sex>,
}

pub struct Tailor<'a> {
    model: &'a Model,
    parts: Parts,
    mean_m: SVector<f32, MAIN>,
    /// How each measurement grows with each component.
    slopes_m: DMatrix<f32>,
}

/// The smallest shape that `slopes` takes to `wanted`.
fn least(slopes: &DMatrix<f32>, wanted: &DVector<f32>) -> DVector<f32> {
    let spread = slopes * slopes.transpose() + DMatrix::identity(wanted.len(), wanted.len()) * 1e-7;
    slopes.tr_mul(&spread.cholesky().map_or_else(|| wanted * 0.0, |spread| spread.solve(wanted)))
}

impl<'a> Tailor<'a> {
    pub fn new(model: &'a Model) -> Self {
        let mut tailor = Self {
            model,
            parts: Parts::of(&model.body(&[])),
            mean_m: SVector::zeros(),
            slopes_m: DMatrix::zeros(MAIN, model.components()),
        };
        let all = Vec::from_iter(0..MAIN);
        tailor.mean_m.copy_from(&tailor.measure_m(&[], &all));
        for component in 0..model.components() {
            let shape = [vec![0.0; component], vec![1.0]].concat();
            let slope = tailor.measure_m(&shape, &all) - tailor.mean_m;
            tailor.slopes_m.set_column(component, &slope);
        }
        tailor
    }

    fn measure_m(&self, shape: &[f32], which: &[usize]) -> DVector<f32> {
        let (points, joints_m) = self.model.shaped_m(shape);
        let mesh = Mesh::new("", points, self.model.triangles.clone());
        let tape = Tape::new(&mesh, joints_m, &self.parts);
        DVector::from_iterator(which.len(), which.iter().map(|&n| MEASURES[n].1(&tape).length_m))
    }

    /// Names the measurement that the others predict worst, if it is beyond belief.
    fn check(&self, given: &[usize], wanted_m: &DVector<f32>) -> Result<()> {
        /// The standard deviation of what the model cannot explain in a measurement.
        const UNMODELLED_SIGMA_M: f32 = 0.004;
        let slopes = self.slopes_m.select_rows(given);
        // People differ a little in ways that the model lacks.
        let spread =
            &slopes * slopes.transpose() + DMatrix::identity(given.len(), given.len()) * UNMODELLED_SIGMA_M.powi(2);
        let Some(precision) = spread.try_inverse().filter(|_| !given.is_empty()) else { return Ok(()) };
        let pulls = &precision * (wanted_m - self.mean_m.select_rows(given));
        let surprises = DVector::from_fn(given.len(), |n, _| pulls[n] / precision[(n, n)].sqrt());
        let worst = surprises.iamax();
        let name = |n: usize| MEASURES[given[n]].0.replace('_', " ");
        if surprises[worst].abs() <= PLAUSIBLE {
            return Ok(());
        }
        let [asked, low, high] = [surprises[worst], -PLAUSIBLE, PLAUSIBLE]
            .map(|at| 100.0 * (wanted_m[worst] + (at - surprises[worst]) / precision[(worst, worst)].sqrt()));
        let others: Vec<String> = (0..given.len()).filter(|&n| n != worst).map(name).collect();
        let company = if others.is_empty() { String::new() } else { format!(" with that {}", others.join(", ")) };
        bail!(
            "a {} of {asked:.1} cm is not plausible{company}; bodies have {:.0} to {high:.0} cm",
            name(worst),
            low.max(0.0)
        )
    }

    pub fn make(&self, order: &WantedMeasurements) -> Result<Rigged> {
        /// As a measurement, sex is this long for a man, and as far below zero for a woman.
        const SEX_SCALE_M: f32 = 0.1;

        const MOST_STEPS: usize = 20;
        const BROYDEN_DAMPING: f32 = 0.05;
        let (given, wanted_m): (Vec<usize>, Vec<f32>) =
            order.lengths_m.iter().enumerate().filter_map(|(n, length_m)| Some((n, (*length_m)?))).unzip();
        let mut wanted = DVector::from_vec(wanted_m);
        let count = given.len();
        self.check(&given, &wanted)?;
        let mut slopes = self.slopes_m.select_rows(&given);
        let mut reached = self.mean_m.select_rows(&given);
        let has_sexes = self.model.sex.len() == self.model.components();
        ensure!(has_sexes || order.sex.is_none(), "this body model does not know the sexes apart; leave --sex out");
        if has_sexes {
            // Sex joins as one more measurement, scaled to the size of the others. The mean of both is nobody.
            let sex = DVector::from_row_slice(&self.model.sex) * SEX_SCALE_M;
            let is_male = order.sex.map_or_else(
                || count > 0 && sex.dot(&least(&slopes, &(&wanted - &reached))) > 0.0,
                |sex| sex == Sex::Male,
            );
            wanted = wanted.push(if is_male { SEX_SCALE_M } else { -SEX_SCALE_M });
            reached = reached.push(0.0);
            slopes = slopes.insert_row(count, 0.0);
            slopes.set_row(count, &sex.transpose());
        }
        let mut shape = DVector::zeros(self.model.components());
        for _ in 0..MOST_STEPS {
            let step = if wanted.is_empty() || (&wanted - &reached).amax() < CLOSE_M {
                break;
            } else {
                least(&slopes, &(&wanted - &reached))
            };
            shape += &step;
            let predicted = reached + &slopes * &step;
            reached = predicted.clone();
            reached.rows_mut(0, count).copy_from(&self.measure_m(shape.as_slice(), &given));
            // Broyden's update: the slopes learn from what the step really did.
            slopes += (&reached - predicted) * step.transpose() / (step.norm_squared() + BROYDEN_DAMPING);
        }
        if let Some(missed) = (0..count).find(|&n| !(0.0..PROMISED_M).contains(&(wanted[n] - reached[n]).abs())) {
            bail!(
                "this body model cannot reach a {} of {:.1} cm",
                MEASURES[given[missed]].0.replace('_', " "),
                100.0 * wanted[missed]
            );
        }
        Ok(self.model.body(shape.as_slice()))
    }
}
